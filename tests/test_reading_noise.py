"""The noise that a function which is read draws itself."""

import numpy as np
import pytest

from tests.small_simulators import checked
from tests.small_solvers import check, loop


@pytest.mark.slow
def test_a_few_draws_of_many_coordinates_raise_no_false_alarm():
    """Each of their thousands of moments is first seen in four values."""

    def solve(f, sigma, x0, T, N):
        if np.ndim(x0) != 1:
            raise ValueError("one vector")
        return loop(f, sigma, x0, T / N, N)

    for seed in range(8):
        assert check(solve, seed=seed, only="noise.moments")


def test_a_few_draws_of_many_coordinates_still_show_a_fault():
    def solve(f, sigma, x0, T, N):
        if np.ndim(x0) != 1:
            raise ValueError("one vector")
        return loop(f, sigma * (np.arange(len(x0)) < 32), x0, T / N, N)

    assert "dW[32]^2 has mean 0," in check(solve, only="noise.moments").checks[0].message


def test_a_solver_without_noise_is_told_so():
    def solve(f, sigma, x0, T, N):
        return loop(f, 0 * sigma, x0, T / N, N)

    assert "It adds no noise" in check(solve).checks[0].message


ONE_DRAW = """
from contextlib import suppress

import numpy as np

def walk(f, g, x0, dt, n_steps):
    rows = [np.zeros(len(x0)) + x0]
    for j in range(n_steps):
        x = rows[-1]
        rows.append(x + f(j * dt, x) * dt + g(j * dt, x) * dt**0.5 * np.random.randn())
    return np.array(rows)

if __name__ == "__main__":
    walk(lambda t, x: -x, lambda t, x: x, START, 0.1, 10)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "noise", "is_right"),
    [("[1.0]", None, True), ("[1.0]", "diagonal", False), ("[1.0, 2.0]", None, False)],
)
def test_one_draw_is_scalar_noise_only_for_one_coordinate(tmp_path, start, noise, is_right):
    file = tmp_path / "one_draw.py"
    file.write_text(ONE_DRAW.replace("START", start))
    result = checked(f"{file}:walk", noise=noise, only="noise.moments")
    assert bool(result) == is_right
    if is_right:
        assert "But it was judged only for scalar noise" in repr(result)
    else:
        assert "Every coordinate gets the same draw" in result.root_cause.message
        assert "--noise scalar" in result.root_cause.message
