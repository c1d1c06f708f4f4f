"""Paths that do not span the run that was asked for: they end or begin elsewhere."""

import numpy as np
import pytest

import randem
from tests.euler_paths import finding, path

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("points", "verdict"), [(12, "fail"), (20, "pass"), (1000, "pass")])
def test_a_short_path_fails_if_it_lacks_much_of_its_horizon(points, verdict, seed):
    def monthly(x0, k, s, T=1.0, N=points):
        return path(x0, k, s, T / N, N - 1)

    clock = finding(monthly, "interface.clock", seed)
    assert clock.verdict == verdict
    assert ("11 of 12 steps" in clock.message) == (verdict == "fail")


@pytest.mark.parametrize(("end", "verdict"), [(0.7, "fail"), (0.8, "pass")])
def test_a_floored_count_fails_if_it_loses_one_of_a_few_steps(end, verdict, seed):
    def floored(x0, k, s, T=end, dt=0.1):
        return path(x0, k, s, dt, int(T / dt))

    assert finding(floored, "interface.clock", seed).verdict == verdict


@pytest.mark.parametrize(("heeded", "verdict"), [(1, "pass"), (0, "fail")])
def test_a_solver_that_ignores_its_first_time_fails_the_clock(heeded, verdict, seed):
    def solve(f, g, x, t0, T, n_steps):
        dt = (T - heeded * t0) / n_steps
        for t in heeded * t0 + dt * np.arange(n_steps):
            x = x + f(t, x) * dt + g(t, x) * dt**0.5 * np.random.randn()
        return x

    (clock,) = randem.check(solve, only="interface.clock", seed=seed).checks
    assert clock.verdict == verdict
    assert ("as if it began at 0" in clock.message) == (verdict == "fail")


@pytest.mark.parametrize(("more", "verdict"), [(-1, "fail"), (1, "inconclusive")])
def test_a_step_off_does_not_pass_if_its_count_is_unknown(more, verdict, seed):
    def miscounted(x0, k, s, dt, n_steps):
        return path(x0, k, s, dt, n_steps + more)[-1]

    clock = finding(miscounted, "interface.clock", seed)
    assert clock.verdict == verdict
    assert ("--bind n_steps=" in clock.message) == (verdict == "inconclusive")


def test_a_lost_start_is_not_blamed_on_the_step(seed):
    def from_zero(x0, k, s, dt, n_steps):
        return np.append(x0, path(0.0, k, s, dt, n_steps)[1:])

    assert "The start of x is lost" in finding(from_zero, "order.weak", seed).message
