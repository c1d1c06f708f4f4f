"""The order estimator, `randem order` and `randem fit`."""

import json

import numpy as np
import pytest
from scipy import stats

import randem
from randem.api import fitting
from randem.stats.order import fit_paths
from randem.stats.table_fits import fit_table
from tests.zoo.paper import correct

STEPS = 2.0 ** np.arange(4, 11)


def coupled_errors(rng, paths, norms=STEPS**-0.75):
    """Heavy-tailed errors that share a part across levels, with L^p norms in these ratios."""
    return (
        np.exp(0.4 * rng.standard_normal((paths, 1)) + 0.4 * rng.standard_normal((paths, 7)))
        * norms
    )


@pytest.mark.parametrize("p", [1, 2, 3.5])
def test_interval_covers_the_true_slope(p, rng):
    fits = [fit_paths(STEPS, coupled_errors(rng, 256), p) for _ in range(1000)]
    # 95% of 1000 has a standard deviation of 7, and the aim is 92% to 98%.
    assert 900 <= sum(fit.low <= 0.75 <= fit.high for fit in fits) <= 995
    if p < 3:
        assert sum(fit.low <= 0.82 <= fit.high for fit in fits) < 500


def test_a_bend_a_coarse_reference_and_rounding_are_said(rng):
    bent = fit_paths(STEPS, coupled_errors(rng, 1000, 1 / STEPS + 0.005))
    assert "not on a line" in bent.problem
    assert bent.low < 0.4 and bent.high > 0.75
    coarse = fit_paths(STEPS, coupled_errors(rng, 1000), reference_error=0.01)
    assert "reference is too coarse" in coarse.problem
    flat = fit_paths(STEPS, np.zeros((100, 7)))
    assert "rounding level" in flat.problem
    assert flat.estimate is flat.low is flat.high is None


def test_table_fit_is_least_squares():
    errors = STEPS**-0.5 * np.exp([0.02, -0.03, 0.01, 0.04, -0.02, 0.0, -0.01])
    fit, line = fit_table(STEPS, errors), stats.linregress(np.log(STEPS), np.log(errors))
    assert fit.estimate == pytest.approx(-line.slope)
    assert fit.high - fit.estimate == pytest.approx(stats.t.ppf(0.975, 5) * line.stderr)


@pytest.mark.parametrize(
    ("errors", "expect", "verdict"),
    [
        ("0.5 0.25 0.125", 0.5, "pass"),
        ("0.5 0.25 0.125", 1.0, "fail"),
        ("0.5 0.27 0.125", 0.5, "inconclusive"),
        ("0.5 0.01 0.01", None, "inconclusive"),
        ("0 0 0", 0.5, "inconclusive"),
    ],
)
def test_fit_verdicts(tmp_path, errors, expect, verdict):
    table = tmp_path / "errors.txt"
    table.write_text("".join(f"{4**k} {e}\n" for k, e in enumerate(errors.split(), 1)))
    assert fitting.fit_table(str(table), expect).verdict == verdict


@pytest.mark.parametrize(
    "errors",
    [
        np.maximum(1 / STEPS, 0.005),
        np.hypot(1 / STEPS, 0.004),
        np.maximum(1 / STEPS, STEPS * 2e-5),
        np.where(STEPS < 500, 1 / STEPS, 0),
    ],
    ids=["sharp", "gradual", "rising again", "zero"],
)
def test_a_floor_is_said_and_left_out(errors):
    found = randem.fit(STEPS, errors, expect=1)
    assert "level off at a floor" in found.fit.problem
    assert found.estimate == pytest.approx(1, abs=0.1)
    assert found.verdict == "inconclusive"  # the floor may be the method's own


def test_scatter_and_a_slow_start_are_no_floor(rng):
    scattered = STEPS**-0.5 * np.exp(0.05 * rng.standard_normal((100, 7)))
    for errors in [*scattered, np.minimum(1 / STEPS, 0.02), STEPS**0]:
        assert "floor" not in (randem.fit(STEPS, errors).fit.problem or "")


def test_arrays_may_hold_sizes_in_any_order():
    assert randem.fit([0.01, 0.1, 0.001], [0.1, 0.1**0.5, 0.001**0.5]).estimate == pytest.approx(
        0.5
    )


@pytest.mark.parametrize(
    ("steps", "errors", "says"),
    [
        ([1, 2], [1, 2], "number of steps"),
        ([1, 2, 4], [1, 2], "errors has shape"),
        ([1, 2, 2], [1, 2, 3], "twice"),
        ([0, 1, 2], [1, 2, 3], "whole counts"),
        ([1, 2, 4], [1, np.nan, 3], r"errors\[1\] is nan"),
        ("abc", [1, 2, 3], "must hold numbers"),
    ],
)
def test_bad_arrays_are_named(steps, errors, says):
    with pytest.raises(ValueError, match=says):
        randem.fit(steps, errors)


def test_each_method_of_a_table_is_judged(tmp_path):
    table, report, page = (tmp_path / name for name in ("t.csv", "r.json", "r.html"))
    table.write_text("dt,euler,$\\bad$ x\n" + "".join(f"{h},{h**0.5},{h}\n" for h in 1 / STEPS))
    assert fitting.fit_table(str(table), 0.5, json=report, html=page).verdict == "fail"
    columns = json.loads(report.read_text())["columns"]
    assert [column["order"]["estimate"] for column in columns] == pytest.approx([0.5, 1])
    assert "euler: 0.50" in page.read_text()
    assert fitting.fit_table(str(table), 0.5, column="euler").verdict == "pass"


def test_fit_on_the_command_line(project):
    project.write("t.csv", "My run\nH;Error\n0,25;0,5\n0,0625;0,25\n0,015625;0,125\n")
    said = project.randem(
        "fit", "t.csv", "--expect", "1", "--accuracy", "0.011", "--json", "o", code=1
    )
    assert "takes 8,265 steps" in said  # 1 / 0.011^2, rounded up
    assert "assumes" in said
    assert json.loads(project.read("o"))["order"]["estimate"] == pytest.approx(0.5)


@pytest.mark.slow
def test_order_on_the_command_line(project):
    project.randem(
        "order", "bad.py:solve", "--alpha", "0.25", "--beta", "1", "--paths", "256", "--json", "o"
    )
    found = json.loads(project.read("o"))
    assert found["theory"] == 0.75
    assert found["order"]["estimate"] == pytest.approx(0.25, abs=0.05)


@pytest.mark.parametrize(
    ("candidate", "claim", "theory"),
    [
        (None, "randomized-euler", 0.75),
        (None, "euler", 0.25),
        (correct.draws_everything, "randomised-euler", 0.75),
        (correct.single_precision, "rate", 0.75),
    ],
)
def test_measured_orders(candidate, claim, theory, seed):
    found = randem.measure_order(candidate, 0.25, 1, claim, paths=256, seed=seed)
    assert found.theory == theory
    assert theory - 0.1 < found.low <= found.estimate <= found.high < theory + 0.1


@pytest.mark.slow
def test_a_drift_of_ones_own(seed):
    """Euler's method has order 1 on the Ornstein-Uhlenbeck equation."""
    found = randem.measure_order(drift=lambda t, x: -x, paths=128, seed=seed)
    assert found.theory is None
    assert found.estimate == pytest.approx(1, abs=0.1)
    exact = randem.measure_order(drift=lambda t, x: 1 + 0 * x, paths=16)
    assert (exact.estimate, exact.verdict) == (None, "inconclusive")


@pytest.mark.filterwarnings("ignore:overflow")
def test_a_drift_that_blows_up_is_no_fault_of_a_candidate():
    with pytest.raises(ValueError, match="unbounded drift"):
        randem.measure_order(drift=lambda t, x: -1000 * x**3, paths=16)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"alpha": 0.5}, "both alpha and beta"),
        ({"alpha": 2, "beta": 1}, "alpha=2"),
        ({"alpha": 1, "beta": 1, "p": 0.5}, "p=0.5"),
        ({"alpha": 1, "beta": 1, "paths": 10**12}, "paths="),
        ({"drift": lambda t, x: 1 / 0}, "ZeroDivisionError"),
        ({"drift": lambda t, x: np.zeros(99)}, "shape"),
    ],
)
def test_bad_arguments_are_named(options, says):
    with pytest.raises(ValueError, match=says):
        randem.measure_order(**options)
