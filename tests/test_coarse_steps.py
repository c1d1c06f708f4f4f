"""Recorded paths at a coarse step pass if they follow a known scheme, and only then."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

import randem
from tests.small_recordings import said
from tests.zoo.recordings import GBM, OU, prices, reverting

pytestmark = pytest.mark.slow

H = 0.2
REVERTING = {"k": 1, "sigma": 1, "dt": H}
SPRING = "dx = v dt; dv = (-4 x - g v) dt + dW"


def linear(rng, decay=1 - H, variance=H, steps=200_000):
    """One path of x' = decay x + noise. By default it is Euler's for OU."""
    return lfilter([1], [1, -decay], np.sqrt(variance) * rng.standard_normal(steps))


def well(rng, scheme="euler", cap=np.inf, paths=150, steps=2000, h=0.1):
    """A double well. With a `cap` on the force it is faulty."""
    X = [rng.normal(0, 0.5, paths)]

    def force(x):
        return np.clip(x - x**3, -cap, cap)

    for dW in rng.normal(0, h**0.5, (steps, paths)):
        x = X[-1]
        new = x + force(x) * h + dW
        X.append(new if scheme == "euler" else x + (force(x) + force(new)) * h / 2 + dW)
    return np.array(X)


def spring(rng, friction=0.5, in_turn=True, paths=5000, steps=100, h=0.05):
    x, v = [np.ones(paths)], [np.zeros(paths)]
    for dW in rng.normal(0, h**0.5, (steps, paths)):
        v.append(v[-1] - (4 * x[-1] + friction * v[-1]) * h + dW)
        x.append(x[-1] + (v[-1] if in_turn else v[-2]) * h)
    return randem.check((np.array(x), np.array(v)), equation=SPRING, bind={"g": 0.5, "dt": h})


def test_euler_s_steps_pass_with_their_bias_as_a_caveat(rng):
    result = randem.check(linear(rng), equation=OU, bind=REVERTING)
    assert result.verdict == "pass", result
    # 2 h / (1 - exp(-2 h)) = 1.21
    assert re.search(
        r"But the step of 0.2 is coarse: .* variance of x is about 2[12]%", said(result)
    )


def test_exact_steps_pass_without_a_caveat(rng):
    result = randem.check(reverting(rng, 1, 200_000, H)[0], equation=OU, bind=REVERTING)
    assert result.verdict == "pass" and "exact solution" in said(result), result
    assert "But" not in said(result)


@pytest.mark.parametrize("scheme", ["euler", "heun"])
def test_a_nonlinear_drift_passes_and_one_that_is_capped_does_not(scheme, rng):
    options = {"equation": "dx = (x - x^3) dt + dW", "bind": {"dt": 0.1, "time_axis": 0}}
    result = randem.check(well(rng, scheme), **options)
    assert result.verdict == "pass", result
    # Heun's steps lie too near the solution's for these paths to tell them apart.
    assert ("Euler's scheme" in said(result)) == (scheme == "euler"), result
    assert randem.check(well(rng, scheme, cap=2), **options).verdict != "pass"


@pytest.mark.parametrize("factor", [0.8, 0.88, 1.12, 1.25])
@pytest.mark.parametrize("wrong", ["drift", "variance", "clock"])
@pytest.mark.parametrize("steps", [80_000, 300_000])
def test_a_material_fault_in_euler_s_steps_does_not_pass(wrong, factor, steps, rng):
    decay = 1 - H * (1 if wrong == "variance" else factor)
    variance = H * (1 if wrong == "drift" else factor)
    result = randem.check(linear(rng, decay, variance, steps), equation=OU, bind=REVERTING)
    assert result.verdict != "pass", result


@pytest.mark.parametrize("in_turn", [True, False])
def test_a_spring_passes_however_biased_its_ends_but_not_with_a_wrong_friction(in_turn, rng):
    result = spring(rng, in_turn=in_turn)
    assert result.verdict == "pass", result
    assert in_turn or "is too coarse" in said(result)
    assert spring(rng, friction=0.6, in_turn=in_turn).verdict != "pass"


def test_a_missing_ito_correction_does_not_pass_at_a_coarse_step(rng):
    values = {"mu": 0.3, "sigma": 0.3, "T": 5.0}
    assert randem.check(prices(rng, 10_000, 20, **values), equation=GBM, bind=values)
    faulty = prices(rng, 10_000, 20, ito=0, **values)
    assert randem.check(faulty, equation=GBM, bind=values).verdict != "pass"


@pytest.mark.parametrize("h", [0.004, 0.1])
def test_the_advised_number_of_paths_suffices(h, rng):
    options = {"equation": "dx = (x - x^3) dt + dW", "bind": {"dt": h, "time_axis": 0}}
    steps = round(40 / h)
    few = randem.check(well(rng, paths=8, steps=steps, h=h), **options)
    advised = re.search(r"settled by about ([\d,]+) paths", said(few))
    assert advised, few
    enough = well(rng, paths=int(advised[1].replace(",", "")), steps=steps, h=h)
    assert randem.check(enough, **options).verdict == "pass"
