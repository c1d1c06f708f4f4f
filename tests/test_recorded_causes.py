"""Walls, clocks and powers of the step in recorded paths, and figures that must say something."""

import re

import numpy as np
import pytest

import randem
from randem.equations.text.numeric import _correlated
from randem.recorded.memory import wander_alike
from tests.small_recordings import draws, euler, said, walk
from tests.zoo.recordings import GBM, OU, USUAL, prices, reverting

BOX = "dx = dW1; dq = 0.01 dW2; while 0 < x < L"


def boxed(rng, L, wall, size=0.01, kick=0.0, paths=1, steps=300):
    """x moves between walls. q has a noise of this size, and gets a kick at each touch."""
    x, q = [rng.uniform(0, L, paths)], [np.zeros(paths)]
    for dW in rng.normal(0, 0.1, (steps, 2, paths)):
        free = x[-1] + dW[0]
        x.append(free % L if wall == "periodic" else L - np.abs(L - np.abs(free)))
        q.append(q[-1] + size * dW[1] + kick * ((free < 0) | (free > L)))
    bind = {"L": L, "dt": 0.01, "time_axis": 0}
    return randem.check((np.array(x), np.array(q)), equation=BOX, bind=bind)


@pytest.mark.parametrize("wall", ["periodic", "reflecting"])
def test_a_gross_noise_fails_though_another_variable_is_always_near_a_wall(wall, rng):
    assert "The steps of q are far too large" in said(boxed(rng, 0.7, wall, size=0.5))
    assert boxed(rng, 0.7, wall, kick=1, paths=50).verdict == "inconclusive"


@pytest.mark.slow
@pytest.mark.parametrize("wall", ["periodic", "reflecting"])
def test_walls_that_are_far_from_most_steps_leave_the_others_to_be_judged(wall, rng):
    result = boxed(rng, 10, wall, kick=1, paths=6000, steps=100)
    assert result.verdict == "pass", result
    assert "variance of q" in said(boxed(rng, 10, wall, size=0.011, paths=1000, steps=100))


def test_a_gross_variance_in_a_short_path_is_named_for_the_whole_run(rng):
    for z in draws(rng, 5, 100):
        text = said(randem.check(walk(z[None])[0], equation="dx = 0.02 dW", bind={"T": 1}))
        value, width = re.search(r"Along the paths it is (\S+) ± (\S+)", text).groups()
        assert abs(float(value) - 1) < 3 * float(width), text


@pytest.mark.parametrize(
    ("size", "cause"), [(1 / 8, "dt in place of sqrt(dt)"), (8, "lacks its sqrt(dt)")]
)
def test_a_wrong_power_of_the_step_is_named_and_not_a_parameter(size, cause, rng):
    X = euler(rng, lambda t, x: -x, lambda t, x: size, paths=200)
    text = said(randem.check(X, equation=OU, bind={"k": 1, "sigma": 1, "T": 1}))
    assert cause in text and "sigma =" not in text.split("Again")[0], text
    value, width = map(float, re.search(r"it is (\S+) ± (\S+)", text).groups())
    assert abs(value - size**2) < 3 * width < size**2


@pytest.mark.slow
def test_a_fast_clock_is_named_where_the_drift_bears_it_out(rng):
    bind = {"k": 1, "sigma": 1, "dt": 0.01}
    fast = said(randem.check(reverting(rng, 2000, 500, 0.012), equation=OU, bind=bind))
    assert "The drift is off alike, so the clock runs fast" in fast, fast
    loud = said(randem.check(reverting(rng, 2000, 500, 0.01, sigma=1.1), equation=OU, bind=bind))
    assert "the code uses sigma" in loud and "off alike" not in loud, loud


@pytest.mark.slow
def test_a_clock_is_a_second_suspect_where_the_drift_cannot_tell(rng):
    text = said(randem.check(prices(rng, 1000, T=1.1), equation=GBM, bind=USUAL))
    assert "the code uses sigma" in text and "Or else the clock runs fast" in text, text


@pytest.mark.slow
def test_a_parameter_that_the_paths_leave_open_gets_no_figure(rng):
    X = prices(rng, 6000, 50, mu=0.001)
    text = said(randem.check(X, equation=GBM, bind=USUAL | {"mu": 0.001}))
    assert "They do not determine mu." in text, text


def test_a_few_long_paths_that_begin_by_rising_show_their_time_axis(rng):
    t = np.arange(1, 5001) / 100
    X = np.sin(t) + np.cumsum(0.002 * draws(rng, 8, 5000), axis=1)
    result = randem.check(X, equation="dx = cos(t) dt + 0.02 dW", bind={"dt": 0.01, "t0": 0.01})
    assert "8 recorded paths" in said(result), result


@pytest.mark.parametrize("first", [0, 1])
def test_starts_on_a_curve_are_not_taken_for_a_path(first, rng):
    X = np.sin(np.arange(5000) / 100) + 0.02 * walk(draws(rng, 5000, 8)).T
    assert not wander_alike(X[first:, :, None])


def test_a_correlation_matrix_that_changes_is_taken_at_each_state_s_own_time():
    rho = np.array([0.0, 0.6])
    matrix = np.array([[np.ones(2), rho], [rho, np.ones(2)]])
    first_noise = np.array([[1.0], [0.0]])
    assert np.allclose(_correlated(matrix, first_noise), [[1, 1], rho])


def capped(S0=100.0, mu=0.3, sigma=0.2, T=2.0, n_steps=100, n_paths=1000, rng=None):
    h = T / n_steps
    S = [np.full(n_paths, S0)]
    for dW in rng.normal(0, h**0.5, (n_steps, n_paths)):
        S.append(S[-1] + mu * np.minimum(S[-1], 150) * h + sigma * S[-1] * dW)
    return np.array(S)


@pytest.mark.slow
@pytest.mark.parametrize("sample", range(1, 7))
def test_a_slip_that_is_too_slight_for_the_fault_is_not_named(sample):
    """The finest run only just shows the cap, which is far larger than the Itô correction."""
    text = said(randem.check(capped, equation=GBM, seed=sample, only="paths.drift"))
    assert "drift of S is too small" in text and "Itô correction" not in text, text
