"""Exact and implicit steps that are too long for the allowances, and integer arrays at those."""

import numpy as np
import pytest

import randem
from tests.small_recordings import said
from tests.zoo.recordings import CIR, OU, exact_rates, reverting

pytestmark = pytest.mark.slow

LEVEL = "dx = k (theta - x) dt + sigma dW"


def judged_as_ou(paths, h):
    return randem.check(paths, equation=OU, bind={"k": 1, "sigma": 1, "dt": h, "time_axis": 1})


@pytest.mark.parametrize("h", [0.5, 1.5])
def test_exact_steps_pass(h, rng):
    result = judged_as_ou(reverting(rng, 4000, 50, h), h)
    assert result.verdict == "pass" and "as in the exact solution" in said(result), result


@pytest.mark.parametrize("h", [0.5, 1.5, 4])
@pytest.mark.parametrize("k, variance", [(1.12, 1.12), (0.88, 0.88)])
def test_wrong_values_do_not_pass_though_the_stationary_law_is_right(k, variance, h, rng):
    result = judged_as_ou(reverting(rng, 4000, 50, h, k, variance**0.5), h)
    assert result.verdict != "pass", result


def test_a_step_that_forgets_its_start_cannot_show_the_rate(rng):
    assert judged_as_ou(reverting(rng, 4000, 50, 4), 4).verdict == "inconclusive"


@pytest.mark.parametrize("wrong", [None, "k", "theta", "sigma"])
def test_exact_square_root_steps_pass_though_they_touch_zero(wrong, rng):
    values = {"k": 0.8, "theta": 0.04, "sigma": 0.35}
    used = values | ({wrong: 1.15 * values[wrong]} if wrong else {})
    rates = exact_rates(rng, 10_000, 20, 20.0, **used)
    result = randem.check(rates, equation=CIR, bind=values | {"dt": 1, "time_axis": 0})
    assert result.verdict == ("inconclusive" if wrong else "pass"), result


@pytest.mark.parametrize("friction", [1.0, 1.2])
def test_a_spring_that_is_saved_once_in_many_steps(friction, rng):
    x, v = rng.normal(0, 0.5, (2, 3000))
    saved = [(x, v)]
    for _ in range(60):
        for dW in rng.normal(0, 0.002**0.5, (200, len(x))):
            x = x + v * 0.001
            v = v - (4 * x + friction * v) * 0.002 + dW
            x = x + v * 0.001
        saved.append((x, v))
    paths = tuple(np.transpose(saved, (1, 0, 2)))
    equation = "dx = v dt; dv = (-4 x - g v) dt + dW"
    result = randem.check(paths, equation=equation, bind={"g": 1, "dt": 0.4, "time_axis": 0})
    assert (result.verdict == "pass") == (friction == 1), result


@pytest.mark.parametrize("k", [1, 1.15])
def test_implicit_steps_pass_with_their_bias(k, rng):
    x = [np.zeros(4000)]
    for dW in rng.normal(0, 0.3**0.5, (100, 4000)):
        x.append((x[-1] + dW) / (1 + 0.3 * k))
    result = judged_as_ou(np.transpose(x), 0.3)
    assert (result.verdict == "pass") == (k == 1), result
    assert k != 1 or "the implicit Euler scheme" in said(result)


def stock(rng, scheme, theta, kept, saved):
    """Judges steps of k h = 0.5. `kept` makes the next start of a state, and `saved` its record."""
    decay, spread = (0.5, 6) if scheme == "euler" else (np.exp(-0.5), 6 * (1 - np.exp(-1)) ** 0.5)
    x = [np.full(8000, float(theta))]
    for z in rng.standard_normal((40, 8000)):
        x.append(kept(theta + decay * (x[-1] - theta) + spread * z))
    values = {"k": 0.5, "theta": theta, "sigma": 6, "dt": 1, "time_axis": 0}
    return randem.check(saved(np.array(x)), equation=LEVEL, bind=values)


@pytest.mark.parametrize("scheme, theta", [("euler", 80), ("exact", -5)])
def test_states_in_an_array_of_integers_fail(scheme, theta, rng):
    result = stock(rng, scheme, theta, kept=np.trunc, saved=np.asarray)
    assert result.verdict == "fail" and "dtype=float" in said(result), result


@pytest.mark.parametrize("scheme, theta", [("euler", 80), ("exact", -5)])
@pytest.mark.parametrize("saved", [np.trunc, np.rint])
def test_whole_numbers_in_the_record_alone_do_not_fail(scheme, theta, saved, rng):
    assert stock(rng, scheme, theta, kept=np.asarray, saved=saved).verdict != "fail"


@pytest.mark.parametrize(
    "h, rate, kick, verdict",
    [(4, 0.1, 0, "inconclusive"), (0.01, 0, 5, "fail"), (0.01, 0, 0, "pass")],
)
def test_jumps_do_not_pass_where_nothing_could_show_them(h, rate, kick, verdict, rng):
    paths = reverting(rng, 200, 50, h)
    paths[::4, 25:] += kick
    equation = f"{OU} + dN; dN ~ Poisson(rate dt)"
    values = {"k": 1, "sigma": 1, "rate": rate, "dt": h, "time_axis": 1}
    result = randem.check(paths, equation=equation, bind=values, only="paths.jumps")
    (jumps,) = [check for check in result.checks if check.id == "paths.jumps"]
    assert jumps.verdict == verdict, result
