"""The local error method, on steps whose local error is known in closed form."""

import numpy as np
import pytest

from randem.drifts.cosine import mode
from randem.equations import SDE, CosineDiffusion, Problem
from randem.equations.diffusion import constant
from randem.local_error import conditions, rescaling
from randem.local_error.conditions import MEAN, MOMENTS, PATHWISE, STRONG, WEAK, Condition
from randem.local_error.estimates import moment_size
from randem.local_error.problems import LONG
from randem.local_error.rescaling import SMALLER_STEPS, Limit
from randem.local_error.search import Search
from randem.local_error.stepping import ORIGINAL
from randem.opening.candidates import open_candidate
from randem.options import PROFILES
from randem.probing import probe
from tests.zoo.general.parts import dot, euler, takes_dW

# dX = cos X dt + sin X dW from X0, where f = g' = COS, and f' = g'' = -g = -SIN.
X0 = 0.7
COS, SIN = np.cos(X0), np.sin(X0)
SINE = CosineDiffusion([[[1.0]]], [0.0], [[1.0]], [-np.pi / 2], "scalar")
SMOOTH = Problem(SDE(mode([1.0], 0.0, 1.0), SINE), paths=128, x0=(X0,))
# Extrapolation to the power e^4 leaves about this much of a coefficient of the size 1.
DIGITS = {"abs": 1e-5}


def with_constant_drift(f, **rest):
    """dX = f dt + dW, whose true step is f h + dW."""
    return Problem(SDE(mode([f]), constant([[1.0]], "scalar")), paths=128, **rest)


def search_for(step):
    """A search of the solver that repeats this step, for scalar noise."""
    candidate = open_candidate(takes_dW(step), noise="scalar")
    (solver,) = probe.on_general_equations(candidate, "scalar", "ito", (), 0)
    return Search(solver, PROFILES["quick"], seed=0, level=1e-9)


def persists(search, problem, condition):
    first = search.estimate(problem, condition)
    assert first.nonzero

    def estimate(problem, rescaled):
        return search.estimate(problem, condition, rescaled)

    return rescaling.persists(estimate, problem, first, can_stretch=True)


@pytest.mark.parametrize(
    ("sense", "order", "highest"),
    [
        (STRONG, 0.5, {PATHWISE: 1, MEAN: 2}),
        (STRONG, 1, {PATHWISE: 2, MEAN: 3}),
        (STRONG, 1.5, {PATHWISE: 3, MEAN: 4}),
        (WEAK, 1, {MOMENTS: 3}),
        (WEAK, 2, {MOMENTS: 5}),
    ],
)
def test_a_claim_has_the_conditions_of_milsteins_theorem(sense, order, highest):
    assert {c.kind: c.power for c in conditions.of_claim(sense, order)} == highest


def test_euler_lacks_milsteins_term_path_by_path():
    search = search_for(euler)
    W = search.expansion(SMOOTH).unit_noise.dW
    assert not search.estimate(SMOOTH, Condition(PATHWISE, 1)).nonzero
    c_2 = search.estimate(SMOOTH, Condition(PATHWISE, 2))
    assert c_2.nonzero
    assert c_2.values == pytest.approx(-COS * SIN * (W**2 - 1) / 2, **DIGITS)


def test_eulers_mean_is_first_wrong_by_half_the_generator_of_the_drift():
    search = search_for(euler)
    L0_f = -SIN * COS - SIN**2 * COS / 2
    assert not any(search.estimate(SMOOTH, Condition(MEAN, k)).nonzero for k in (2, 3))
    assert search.estimate(SMOOTH, Condition(MEAN, 4)).values == pytest.approx(-L0_f / 2, **DIGITS)


def test_eulers_second_moment_is_first_wrong_at_h_squared():
    search = search_for(euler)
    L0_g = COS**2 - SIN**3 / 2
    lacking = (COS * SIN) ** 2 / 2 + SIN * (-SIN * SIN + L0_g)  # (g'g)^2/2 + g (f'g + L0 g)
    assert not search.estimate(SMOOTH, Condition(MOMENTS, 3)).nonzero
    _, second, *_ = search.estimate(SMOOTH, Condition(MOMENTS, 4)).values
    assert second * moment_size(2) == pytest.approx(-lacking, **DIGITS)


def tamed(s):
    return s.x + s.h * s.f / (1 + s.h * np.abs(s.f)) + dot(s.g, s.w)


def clipped(s):
    return s.x + s.h * s.f.clip(-10, 10) + dot(s.g, s.w)


def rising_bound(s):
    bound = 10 * s.h**-0.05
    return s.x + s.h * s.f.clip(-bound, bound) + dot(s.g, s.w)


def test_taming_moves_the_error_to_h_squared():
    search = search_for(tamed)
    problem = with_constant_drift(5.0)
    assert not search.estimate(problem, Condition(MEAN, 2)).nonzero
    assert search.estimate(problem, Condition(MEAN, 4)).values == pytest.approx(-25, rel=1e-4)


def test_a_fixed_bound_leaves_the_same_coefficient_at_every_step_size():
    search = search_for(clipped)
    problem = with_constant_drift(50.0)
    mean = Condition(MEAN, 2)
    first = search.estimate(problem, mean, ORIGINAL)
    finer = search.estimate(problem, mean, SMALLER_STEPS)
    assert [first.values, finer.values] == pytest.approx([-40, -40], **DIGITS)
    assert rescaling.limit(first, finer, tolerance=1e-3) == Limit.CONVERGED
    assert persists(search, problem, mean)


def test_a_taming_that_looks_like_a_fixed_bound_does_not_persist():
    def tamed_by_the_state(s):
        """From 200 its step is all but 0, so that c_1 seems to be -W."""
        return s.x + (euler(s) - s.x) / (1 + s.h * s.x**6)

    problem = with_constant_drift(1.0, x0=(200.0,))
    assert not persists(search_for(tamed_by_the_state), problem, Condition(PATHWISE, 1))


@pytest.mark.parametrize(("step", "order"), [(tamed, 0.5), (rising_bound, 0.5), (clipped, 0)])
def test_only_a_fixed_bound_costs_the_order(step, order):
    assert search_for(step).reached(STRONG, 0.5).order == order


@pytest.mark.parametrize(("weight", "difference", "stays"), [(0.5, 1e-3, False), (0.501, 0, True)])
def test_stretching_tells_a_differenced_derivative_from_a_wrong_weight(weight, difference, stays):
    def milstein(s):
        """A forward difference of g is its derivative halfway."""
        slope = s.diffusion.jacobian(s.t, s.x + difference / 2)[..., 0]
        return euler(s) + weight * dot(slope * s.g, s.w**2 - s.h)

    assert persists(search_for(milstein), SMOOTH, Condition(PATHWISE, 2)) == stays


@pytest.mark.parametrize("telescopes", [True, False])
def test_a_pathwise_error_accumulates_unless_the_next_step_takes_it_back(telescopes):
    def step(s):
        error = s.w**2 - s.h
        taken_back = s.previous("error", error) if telescopes else 0
        return euler(s) + error - taken_back

    estimate = search_for(step).estimate(with_constant_drift(1.0, n=LONG), Condition(PATHWISE, 2))
    assert (estimate.nonzero, estimate.accumulates) == (True, not telescopes)


@pytest.mark.parametrize(("own", "before", "accumulates"), [(0.5, 0.5, False), (0.5**0.5, 0, True)])
def test_half_the_variance_is_made_up_by_a_covariance_with_the_next_step(own, before, accumulates):
    """Both steps have the variance h/2. The first is that of Leimkuhler and Matthews."""

    def step(s):
        return s.x + s.h * s.f + dot(s.g, own * s.w + before * s.previous("w", s.w))

    estimate = search_for(step).estimate(with_constant_drift(1.0, n=LONG), Condition(MOMENTS, 2))
    assert estimate.values[1] * moment_size(2) == pytest.approx(-0.5, abs=0.05)  # some are sampled
    assert (estimate.nonzero, estimate.accumulates, estimate.certain) == (True, accumulates, True)


def test_the_edge_of_a_taming_is_found_past_a_state_where_the_drift_vanishes():
    def stopped_ever_further_out(s):
        return s.x + (np.abs(s.x) < np.exp(np.sqrt(-np.log(s.h)))) * (euler(s) - s.x)

    drift = mode([1.0], 0.0, np.pi / 3200)  # -1 at the start, and 0 halfway to the origin
    problem = Problem(SDE(drift, constant([[1.0]], "scalar")), paths=128, x0=(3200.0,))
    assert not persists(search_for(stopped_ever_further_out), problem, Condition(MEAN, 2))
