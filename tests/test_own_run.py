"""A function is run as its user runs it: with its own types, horizon, grid and output."""

import os
import re

import numpy as np
import pytest

import randem
from examples import milstein
from tests.small_recordings import said
from tests.small_simulators import FORCED, OU, quick, reverting, step


def run_of(solve, equation, seed, **options):
    """How the run was made, in words."""
    return quick(solve, equation, seed, only="paths.finite", **options).checks[0].message


@pytest.mark.parametrize(
    ("solve", "bind", "made"),
    [
        (reverting, {}, "of 50 steps, from t = 0 to 1, at its own values"),
        (reverting, {"T": 10, "n_steps": 120, "n_paths": 3}, "of 120 steps, from t = 0 to 10,"),
        (reverting, {"k": "1:2"}, "to 1, at the drawn k = "),
        (step, {"x": 2}, "of 256 steps, from t = 0 to 1, at its own values"),
        (step, {"x": 2, "T": 3, "dt": 0.4}, "of 7 steps, from t = 0 to 2.8,"),
        (milstein.solve, {"k": 1, "s": 1, "x0": 1, "T": 4}, "from t = 0 to 4, at its own values"),
    ],
)
def test_the_run_has_its_own_values_horizon_and_step(solve, bind, made, seed):
    assert made in run_of(solve, OU, seed, bind=bind)


def test_the_horizon_is_an_equation_s_interval_or_long_enough_to_show_its_time(seed):
    def forced(x0, w, s, T, n_steps, n_paths, rng):
        dt, X = T / n_steps, [np.full(n_paths, x0)]
        for i, dW in enumerate(rng.normal(0, dt**0.5, (n_steps, n_paths))):
            X.append(X[-1] + (np.cos(w * i * dt) - X[-1]) * dt + s * dW)
        return np.array(X)

    def end(equation, solve=forced, **bind):
        return float(re.search(r"to ([\d.]+),", run_of(solve, equation, seed, bind=bind))[1])

    assert end(FORCED, w=5, s=1) == 1
    # The integral of (1 - cos(w t))^2 is w^4 t^5 / 20 at first, and reaches 1/4 near t = 55.
    assert 45 < end(FORCED, w=0.01, s=1) < 65
    assert end("dx = -0.01 x / (2 - t) dt + dW", milstein.solve) == 1  # it has a pole at 2
    assert end(randem.Equation(lambda t, x: -x, interval=(2, 5)), milstein.solve) == 5


def test_a_fault_counts_only_within_the_horizon(seed):
    assert quick(reverting, OU, seed, bind={"until": 5.0, "T": 4})
    late = quick(reverting, OU, seed, bind={"until": 5.0, "T": 10, "n_steps": 400})
    assert late.checks[0].id == "paths.drift" and late.verdict == "fail", late


def test_its_own_grid_may_be_uneven_and_may_end_at_0(seed):
    def on_a_grid(x0, k, s, times, n_paths, rng, first_only=False):
        steps, X = np.diff(times), [np.full(n_paths, x0)]
        for dt in steps[[0] * len(steps)] if first_only else steps:
            X.append(step(X[-1], dt, rng, k, s))
        return np.array(X)

    bind = {"x0": 1.0, "k": 1, "s": 1, "times": -np.geomspace(2, 0.5, 51) + 0.5}
    assert "50 steps, from t = -1.5 to 0," in said(result := quick(on_a_grid, OU, seed, bind=bind))
    assert result
    assert quick(on_a_grid, OU, seed, bind=bind | {"first_only": True}).verdict == "fail"


def test_a_bound_start_keeps_its_type(seed):
    assert "With x0 = 1 its states are integers" in said(quick(reverting, OU, seed, bind={"x0": 1}))

    def harmless(x0=1, k=1, s=1, T=1, n_steps=50, rng=None):
        X = [x0]
        for dW in rng.normal(0, (T / n_steps) ** 0.5, (n_steps, *np.shape(x0))):
            x0 = x0 + s * dW - k * x0 * T / n_steps
            X.append(x0)
        return X

    assert quick(harmless, OU, seed)


def test_a_bound_number_takes_no_role_that_the_clock_does_not_need(seed):
    def with_a_dividend(x0, k, s, T, n_steps, n_paths, rng, delta):
        return reverting(x0, k + delta, s, T, n_steps, n_paths, rng)

    equation = "dx = -(k + 0.3) x dt + s dW"
    assert quick(with_a_dividend, equation, seed, bind={"delta": 0.3}, only="order.weak")


def test_a_function_that_thins_its_states_gets_a_verdict(seed):
    def thinned(x0=1.0, k=1.0, s=0.5, T=1.0, n_steps=400, every=4, n_paths=1, seed=None, gain=1.0):
        return reverting(x0, k, gain * s, T, n_steps, n_paths, seed)[::every]

    result = quick(thinned, OU, seed)
    assert result and "every = 1" in repr(result)
    result = randem.check(thinned, equation=OU, seed=seed, bind={"every": 4})
    assert result and "of which it saves one in 4" in repr(result)
    assert quick(thinned, OU, seed, bind={"every": 4, "gain": 1.1}).verdict == "fail"


def test_an_end_time_that_the_equation_holds_is_judged_by_whole_runs(seed):
    def forward(F0=1.0, s=0.5, T=2.0, n_steps=400, n_paths=1, seed=None, gain=1.0):
        t, dt = np.linspace(0, T, n_steps, endpoint=False)[:, None], T / n_steps
        dW = np.random.default_rng(seed).normal(0, dt**0.5, (n_steps, n_paths))
        return F0 + np.cumsum(s * np.exp(gain * (t - T)) * dW, axis=0)

    equation = "dF = s exp(t - T) dW"
    assert randem.check(forward, equation=equation, seed=seed)
    assert quick(forward, equation, seed, bind={"gain": 0.8}).verdict == "fail"


@pytest.mark.slow
def test_a_bridge_to_its_end_time_is_judged_by_whole_runs(seed):
    def bridge(x0=0.0, s=0.5, T=1.0, n_steps=200, n_paths=1, seed=None):
        W = reverting(0.0, 0.0, s, T, n_steps, n_paths, seed)
        return W + x0 - np.linspace(0, 1, n_steps + 1)[:, None] * (W[-1] + x0)

    result = quick(bridge, "dx = -x / (1 - t) dt + s dW", seed)
    assert result.verdict == "pass", (
        result
    )  # the exact law of a step needs no allowance at the pole
    assert "pinned at its end time" in repr(result) and "the exact solution" in repr(result)
    assert quick(bridge, "dx = -1.12 x / (1 - t) dt + s dW", seed).verdict != "pass"
    assert quick(bridge, "dx = -2 x / (1 - t) dt + s dW", seed).verdict == "fail"
    assert quick(bridge, "dx = s dW", seed).verdict == "fail"


def test_rounded_states_with_a_fault_fail_and_with_a_fixed_seed_pass(seed):
    def rounded(x0=1.0, k=1.0, s=0.5, T=1.0, n_steps=200, n_paths=1, seed=None, gain=1.0):
        return reverting(x0, k, gain * s, T, n_steps, n_paths, seed).round(3)

    def seeded(x0=1.0, k=1.0, s=0.5, T=1.0, n_steps=200, n_paths=1):
        return rounded(x0, k, s, T, n_steps, n_paths, 42)

    assert quick(rounded, OU, seed, bind={"gain": 1.1}).checks[0].id == "paths.covariance"
    assert randem.check(seeded, equation=OU, seed=seed)


@pytest.mark.slow
def test_workers_run_a_simulator_and_change_no_finding(seed):
    here = os.getpid()

    def noting(x0, k, s, T, n_steps, n_paths, seed):
        if stays and os.getpid() != here:
            raise KeyError("in a worker")
        return reverting(x0, k, s, T, n_steps, n_paths, seed)

    stays = False
    assert repr(quick(noting, OU, seed, workers=2)) == repr(quick(noting, OU, seed))
    stays = True
    with pytest.raises(Exception, match="in a worker"):
        quick(noting, OU, seed, workers=2)
