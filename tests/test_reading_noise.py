"""The noise that a function which is read draws itself."""

import numpy as np
import pytest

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
