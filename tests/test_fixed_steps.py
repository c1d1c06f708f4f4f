"""Drawn values suit a fixed step of 1, and growth over many such steps is no blow-up."""

import numpy as np
import pytest

from tests.small_simulators import OU, quick

pytestmark = pytest.mark.slow


GROWTH = "dN = r N dt + s N dW"


def yearly(gain):
    def herd(N0, r, s, n_steps, n_paths):
        dt = 1.0
        logs = (r - s * s / 2) * dt + gain * s * np.random.randn(n_paths, n_steps)
        return N0 * np.exp(np.pad(logs, ((0, 0), (1, 0))).cumsum(axis=1))

    return herd


@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
def test_drawn_values_suit_a_fixed_step(gain, verdict, seed):
    result = quick(yearly(gain), GROWTH, seed)
    assert result.verdict == verdict, result
    assert "1e+100" not in str(result)


@pytest.mark.parametrize("gain", [1.0, 1.3])
def test_the_solution_s_own_growth_is_no_blow_up(gain, seed):
    result = quick(yearly(gain), GROWTH, seed, bind={"r": 0.25, "s": 0.2, "n_steps": 1000})
    assert (result.verdict == "pass") == (gain == 1), result
    assert "turn infinite" not in str(result)


def test_such_growth_is_no_blow_up_where_the_step_can_be_set(seed):
    def herd(N0, r, s, n_paths, T=1000.0, n_steps=1000):
        dt = T / n_steps
        logs = (r - s * s / 2) * dt + s * dt**0.5 * np.random.randn(n_paths, n_steps)
        return N0 * np.exp(np.pad(logs, ((0, 0), (1, 0))).cumsum(axis=1))

    result = quick(herd, GROWTH, seed, bind={"r": 0.5, "s": 0.2, "N0": 1.0})
    assert result.verdict != "fail", result


def test_an_unstable_step_is_still_a_blow_up(seed):
    def stiff(x0, n_steps, n_paths, k=5.0, s=0.5):
        dt = 1.0
        X = [np.full(n_paths, x0)]
        for _ in range(n_steps):
            X.append(X[-1] * (1 - k * dt) + s * np.random.randn(n_paths))
        return np.array(X)

    assert "turn infinite" in str(quick(stiff, OU, seed))
