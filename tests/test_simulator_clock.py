"""The clocks that simulators come with: which are right, and how a wrong one is named."""

import numpy as np
import pytest

import randem
from randem.arguments import UsageError
from tests.small_simulators import OU, quick

GBM = "dS = mu S dt + sigma S dW"


def points(x0, k, s, dt, count, n_paths):
    """So many states of Euler's method, with the start."""
    X = np.full((count, n_paths), x0)
    for j, z in enumerate(np.random.randn(count - 1, n_paths)):
        X[j + 1] = X[j] - k * X[j] * dt + s * dt**0.5 * z
    return X


def half_open(x0, k, s, n_paths, T=2.3, dt=0.01):
    return points(x0, k, s, dt, int(T / dt), n_paths)


def a_step_beyond(x0, k, s, n_paths, T, dt):
    return points(x0, k, s, dt, round(T / dt) + 2, n_paths)


def n_points(x0, k, s, n_paths, T=1.0, N=201):
    return points(x0, k, s, T / N, N, n_paths)


def times_of_its_steps(x0, k, s, n_paths, T=1.0, N=200):
    return np.arange(N) * T / N, points(x0, k, s, T / N, N + 1, n_paths)


def stretched_times(x0, k, s, n_paths, T=1.0, N=201):
    return np.linspace(0, T, N), points(x0, k, s, T / N, N, n_paths)


def early_noise(x0, k, s, n_paths, T=1.0, N=200):
    return np.arange(N) * T / N, points(x0, k, s, T / N, N + 1, n_paths)[1:]


def early_end(x0, k, s, n_paths, T=1.0, N=201):
    return points(x0, k, s, T / N, N, n_paths)[-1]


def clock_of(code):
    (finding,) = randem.check(code, equation=OU, profile="quick", only="interface.clock").checks
    return finding


@pytest.mark.parametrize("code", [half_open, a_step_beyond, n_points, times_of_its_steps])
def test_a_path_is_right_wherever_it_ends(code):
    assert clock_of(code).verdict == "pass"


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (stretched_times, "times are T / (N - 1) apart"),
        (early_noise, "first state already has a step's noise"),
        (early_end, "it stops at 0.875"),
    ],
)
def test_a_wrong_time_is_named_and_sized_at_its_own_steps(code, cause):
    finding = clock_of(code)
    assert finding.verdict == "fail"
    assert cause in finding.message
    assert "At its own 200 steps, one step is 0.5% of the run" in finding.message


@pytest.mark.slow
@pytest.mark.parametrize("has_two_grids", [True, False])
def test_a_drift_on_another_grid_is_told_from_a_wrong_term(has_two_grids, seed):
    def prices(S0, mu, sigma, n_paths, T=1.0, N=500):
        dW = np.random.normal(0, (T / N) ** 0.5, (N - 1, n_paths))
        W = np.vstack([np.zeros(n_paths), dW.cumsum(axis=0)])
        t = np.linspace(0, T, N) if has_two_grids else 1.2 * np.arange(N) * T / N
        return S0 * np.exp((mu - sigma**2 / 2) * t[:, None] + sigma * W)

    (finding,) = quick(prices, GBM, seed, only="order.weak").checks
    assert finding.verdict == "fail"
    assert ("not the multiples of its step" in finding.message) == has_two_grids
    assert ("With its own 499 steps" in finding.message) == has_two_grids


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.5, "fail")])
def test_a_count_alone_may_set_the_step(gain, verdict, seed):
    def simulate(k, s, n, n_paths):
        return points(0.0, k, gain * s, 2.0 / n, n + 1, n_paths)

    result = quick(simulate, OU, seed)
    assert result.verdict == verdict
    assert "from t = 0 to 2" in str(result)


def test_a_quotient_that_does_not_set_the_step_is_no_horizon(seed):
    def simulate(k, s, n, n_paths):
        print(f"each step is {1 / n:.1%} of the work")
        return points(0.0, k, s, 0.01, n + 1, n_paths)

    with pytest.raises(UsageError, match="nothing says when"):
        quick(simulate, OU, seed)


@pytest.mark.slow
def test_a_last_step_that_is_taken_twice_is_not_blamed_on_a_power_of_h(seed):
    def simulate(x0, n_paths, dt=0.01, n=100):
        return np.delete(points(x0, 1.0, 0.5, dt, n + 2, n_paths), n, axis=0)

    (finding,) = quick(simulate, "dx = -x dt + 0.5 dW", seed, only="order.weak").checks
    assert "last state is a step late" in finding.message
