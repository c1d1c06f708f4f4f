"""Code that draws its end states at once, so that its count is that of the paths."""

import numpy as np
import pytest

from randem.arguments import UsageError
from tests.small_simulators import OU, quick

pytestmark = pytest.mark.slow


def ends(x0, k, s, t, z):
    return x0 * np.exp(-k * t) + s * np.sqrt(-np.expm1(-2 * k * t) / (2 * k)) * z


@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
def test_a_count_that_leaves_the_law_alone_counts_paths(gain, verdict, seed):
    def sample(x0, k, s, T, N):
        return ends(x0, k, gain * s, T, np.random.randn(N))

    result = quick(sample, OU, seed, only=["order.weak"])
    assert "N as the number of paths" in str(result)
    assert result.verdict == verdict, result


def test_states_that_are_drawn_afresh_for_each_time_are_no_end_states(seed):
    def marginals(x0, k, s, T, N):
        return ends(x0, k, s, T * np.arange(1, N + 1) / N, np.random.randn(N))

    with pytest.raises(UsageError, match="may count paths"):
        quick(marginals, OU, seed)


def test_end_states_whose_law_holds_only_at_first_do_not_pass(seed):
    def sample(x0, k, s, T, N):
        return x0 * np.exp(-k * T) + s * T**0.5 * np.random.randn(N)

    with pytest.raises(UsageError, match="may count paths"):
        quick(sample, OU, seed)


def test_end_states_are_tried_at_their_own_horizon(seed):
    def sample(x0=1.0, k=1.0, s=0.5, T=30.0, N=1000):
        return ends(x0, k, s if T < 6 else 1.3 * s, T, np.random.randn(N))

    with pytest.raises(UsageError, match="may count paths"):
        quick(sample, OU, seed)


@pytest.mark.parametrize("is_exact", [True, False])
def test_end_states_need_the_right_correlation(is_exact, seed):
    def sample(x0=1.0, y0=2.0, a=0.2, b=4.0, T=3.0, N=1000):
        rates = np.add.outer([a, b], [a, b])
        covariance = -np.expm1(-rates * T) / rates
        if not is_exact:
            covariance[0, 1] = covariance[1, 0] = np.sqrt(covariance[0, 0] * covariance[1, 1])
        covariance *= [[1, 0.6], [0.6, 1]]
        u, v = np.linalg.cholesky(covariance) @ np.random.randn(2, N)
        return x0 * np.exp(-a * T) + u, y0 * np.exp(-b * T) + v

    equation = "dx = -a x dt + dW1; dy = -b y dt + 0.6 dW1 + 0.8 dW2"
    if is_exact:
        assert quick(sample, equation, seed, only=["interface.output"]).verdict == "pass"
    else:
        with pytest.raises(UsageError, match="may count paths"):
            quick(sample, equation, seed)
