"""What is no fault in recorded paths: the step's own bias, boundaries, odd grids and even paths."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import binom

import randem
from tests.small_recordings import draws, euler, said
from tests.zoo.recordings import (
    CIR,
    OU,
    RIGHT,
    WITHOUT_FELLER,
    reverting,
    truncated_rates,
)


@pytest.mark.slow
@pytest.mark.parametrize("weight", [0, 0.5, 1], ids=["Euler", "trapezoidal", "implicit"])
@pytest.mark.parametrize("h", [0.05, 0.2, 1])
def test_what_the_step_s_own_bias_explains_is_no_fault(weight, h, rng):
    kicks = np.sqrt(h) * draws(rng, 5000, 65)
    X = lfilter([1], [1 + weight * h, (1 - weight) * h - 1], kicks, axis=1)
    bind = {"k": 1, "sigma": 1, "dt": h, "time_axis": 1}
    result = randem.check(X, equation=OU, bind=bind)
    # The trapezoidal rule is nearly exact at a small step.
    follows_a_known_scheme = weight != 0.5 or h < 1
    if follows_a_known_scheme:
        assert result.verdict == "pass", result
    else:
        assert result.verdict == "inconclusive" and f"in place of {h:g}" in said(result), result


def test_a_floor_is_not_told_from_the_step_s_bias_at_one_step(rng):
    values = WITHOUT_FELLER | {"sigma": 0.6}
    X = truncated_rates(rng, 10_000, 200, **values, floor=True)
    result = randem.check(X, equation=CIR, bind=values)
    assert result.verdict == "inconclusive" and "Near r = 0 it gains drift" in said(result), result


def test_paths_that_stop_at_a_boundary_fail(rng):
    X = truncated_rates(rng, 2000, 2000, **WITHOUT_FELLER)
    X *= np.logical_and.accumulate(X > 0)
    result = randem.check(X, equation=CIR, bind=WITHOUT_FELLER)
    assert result.verdict == "fail" and "Near r = 0 it loses drift" in said(result), result


def test_a_friction_that_the_step_s_allowance_hides_does_not_pass(rng):
    h, x, v = 0.02, [np.ones(10_000)], [np.zeros(10_000)]
    for dW in rng.normal(0, h**0.5, (500, 10_000)):
        v.append(v[-1] - (4 * x[-1] + 0.7 * v[-1]) * h + dW)
        x.append(x[-1] + v[-1] * h)
    equation, bind = "dx = v dt; dv = (-4 x - g v) dt + dW", {"g": 0.5, "dt": h}
    assert randem.check((np.array(x), np.array(v)), equation=equation, bind=bind).verdict != "pass"


def test_one_long_path_will_do(rng):
    X, bind = reverting(rng, 1, 2**21, 0.01)[0], {"k": 1, "sigma": 1, "dt": 0.01}
    assert randem.check(X, equation=OU, bind=bind).verdict == "pass"
    assert "variance of x" in said(
        randem.check(X[:20_000], equation=OU, bind=bind | {"sigma": 1.2})
    )


def test_uneven_times_and_a_stratonovich_equation(rng):
    times = np.sort(np.r_[2, 3, rng.uniform(2, 3, 100)])
    dW = np.diff(times) ** 0.5 * draws(rng, 8000, 101)
    W = np.cumulative_sum(dW, axis=1, include_initial=True)
    options = {"equation": "dS = 0.5 S dW", "bind": {"times": times}}
    assert randem.check(np.exp(W / 2), calculus="stratonovich", **options).verdict == "pass"
    assert "the Itô correction" in said(randem.check(np.exp(W / 2), **options))


def test_noise_in_a_short_pulse_is_no_fault(rng):
    X = euler(rng, lambda t, x: 1, lambda t, x: max(0, 1 - 500 * abs(t - 0.503)), 1000, 1000)
    equation = "dX = dt + max(0, 1 - 500 abs(t - 0.503)) dW"
    assert randem.check(X, equation=equation, bind={"T": 1}).verdict != "fail"


def test_even_paths_get_a_note(rng):
    make, equation, bind = RIGHT["antithetic pairs"]
    assert "more even" in said(randem.check(make(rng), equation=equation, bind=bind))


@pytest.mark.slow
def test_the_false_alarm_rate_holds(rng):
    rate, runs, kinds = 0.05, 200, list(RIGHT.values())
    alarms = 0
    for run in range(runs):
        make, equation, bind = kinds[run % len(kinds)]
        result = randem.check(make(rng), equation=equation, bind=bind, false_alarm=rate)
        alarms += result.verdict == "fail"
    assert alarms <= binom.ppf(1 - 1e-4, runs, rate)
