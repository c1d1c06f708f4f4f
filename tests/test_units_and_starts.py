"""Another unit of time, one draw for all coordinates, and starts with odd names or shapes."""

import shlex
from contextlib import suppress

import numpy as np
import pytest

import randem
from randem.arguments import UsageError

pytestmark = pytest.mark.slow

REVERTING = "dx = k (1 - x) dt + s dW"
PAIR = "dx = -x dt + y dW1; dy = -y dt + s dW2"


def with_factors(on_drift, on_variance):
    def simulate(x0, k, s, dt, n_steps, n_paths, rng):
        x = np.full((n_steps + 1, n_paths), x0)
        for j in range(n_steps):
            noise = s * np.sqrt(on_variance * dt) * rng.standard_normal(n_paths)
            x[j + 1] = x[j] + on_drift * k * (1 - x[j]) * dt + noise
        return x

    return simulate


def checked(code, equation=None, **options):
    return randem.check(code, equation=equation, profile="quick", **options)


@pytest.mark.parametrize(
    ("factor", "words"),
    [(1 / 365, "of 365,"), (365, "of 365,"), (1 / 365.25, "365.25,"), (1000, "of 1000,")],
)
def test_a_usual_unit_is_inconclusive_until_it_is_stated(factor, words):
    simulate = with_factors(factor, factor)
    result = checked(simulate, REVERTING)
    assert result.verdict == "inconclusive"
    (message,) = (check.message for check in result.checks if check.verdict == "inconclusive")
    assert words in message
    _, advised = shlex.split(next(line for line in message.splitlines() if "--equation" in line))
    assert checked(simulate, advised)


def test_another_common_factor_fails_and_is_named():
    result = checked(with_factors(0.01, 0.01), REVERTING, only="order.weak")
    assert "too small by a factor of 100, as is all" in result.root_cause.message


@pytest.mark.parametrize("factors", [(1 / 365, 1), (1, 1 / 365), (0, 1 / 12), (1 / 252, 1 / 365)])
def test_unequal_factors_fail(factors):
    result = checked(with_factors(*factors), REVERTING, only="order.weak")
    assert "as is all" not in result.root_cause.message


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


def steps_of_a_pair(start, s, dt, n_steps, n_paths, rng):
    rows = [np.zeros((n_paths, 2)) + start]
    for _ in range(n_steps):
        state = rows[-1]
        g = np.stack([state[:, 1], np.full(n_paths, s)], axis=1)
        rows.append(state - state * dt + g * dt**0.5 * rng.standard_normal((n_paths, 2)))
    return np.array(rows)


@pytest.mark.parametrize("gain", [1, 1.3])
@pytest.mark.parametrize("form", ["renamed", "matrix"])
def test_odd_starts_are_read(form, gain):
    def renamed(x0, level, s, dt, n_steps, n_paths, rng):
        return steps_of_a_pair([x0, level], gain * s, dt, n_steps, n_paths, rng)

    def matrix(initial_state, s, dt, n_steps, rng):
        copies, _ = initial_state.shape
        return steps_of_a_pair(initial_state, gain * s, dt, n_steps, copies, rng)

    code = {"renamed": renamed, "matrix": matrix}[form]
    result = checked(code, PAIR, only="order.weak")
    assert result.verdict == ("pass" if gain == 1 else "fail")


def test_no_value_is_made_up_for_a_number_that_moves_the_start():
    def simulate(turn, s, dt, n_steps, n_paths, rng):
        return steps_of_a_pair([np.cos(turn), np.sin(turn)], turn * s, dt, n_steps, n_paths, rng)

    with pytest.raises(UsageError, match="--bind turn=VALUE"):
        checked(simulate, PAIR, only="interface.output")


def test_a_start_that_another_number_sets_is_no_fault():
    def simulate(spot, s, dt, n_steps, rng, level=3.0):
        return np.cumsum(np.append(level**2, s * dt**0.5 * rng.standard_normal(n_steps)))

    with suppress(UsageError):
        assert checked(simulate, "dv = s dW").verdict != "fail"


def test_a_constant_of_the_model_is_not_taken_for_a_start():
    def simulate(x0, level, s, dt, n_steps, n_paths, rng):
        return steps_of_a_pair([x0, 0.5], level * s, dt, n_steps, n_paths, rng)

    with pytest.raises(UsageError, match="level"):
        checked(simulate, PAIR, only="interface.output")


class Copies:
    def __init__(self, initial_state, s=0.5, offset=0.0):
        self.copies, self.d = initial_state.shape
        self.state = initial_state
        self.s = s

    def run(self, dt, n_steps, offset):
        rows = [self.state + offset]
        for _ in range(n_steps):
            dW = dt**0.5 * np.random.randn(self.copies, self.d)
            rows.append(rows[-1] * (1 - dt) + self.s * dW)
        return np.array(rows)


def test_one_variable_may_start_from_a_matrix():
    assert checked(Copies.run, "dx = -x dt + s dW", only="order.weak")
    assert checked(Copies.run, "dx = -x dt + 2 s dW", only="order.weak").verdict == "fail"
