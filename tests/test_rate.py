"""The order checks on the paper's equation: across shapes, and beside the claimed scheme."""

import re
from dataclasses import replace

import numpy as np
import pytest

import randem
from randem.brownian import Levy, grids, noise
from randem.convergence import reference
from randem.convergence.rough import PlannedStudy
from randem.convergence.rough_checks import reaches_theory
from randem.convergence.shapes import tuned
from randem.convergence.study import Errors
from randem.drifts.cosine import mode, zero
from randem.drifts.series import uncorrelated_sums
from randem.equations import SDE, Problem
from randem.stats.order import fit_paths, slope_difference
from regression.orders import randomised_error
from tests.zoo.paper import correct, correct_methods, faulty_rate_shapes
from tests.zoo.paper.parts import even_march, march, uniforms

STEPS = np.array([16, 32, 64, 128, 256])


def finding(solve, id, seed, claim=None, **options):
    return randem.check(solve, claim, "quick", seed, only=id, **options).checks[0]


def test_a_rate_lost_at_some_shapes_fails_and_one_of_them_is_named(seed):
    solve = faulty_rate_shapes.left_end_in_the_last_of_three_coordinates
    found = finding(solve, "order.shapes", seed, "rate")
    assert found.verdict == "fail"
    assert "at d=3 " in found.message


@pytest.mark.slow
def test_a_large_constant_is_measured_and_passes(seed):
    solve = correct_methods.tau_held_for_sixteen_steps_in_systems
    found = finding(solve, "order.shapes", seed, "rate")
    assert found.verdict == "pass"
    assert "Order 0." in found.message


@pytest.mark.slow
@pytest.mark.parametrize("id", ["order.smooth", "order.shapes"])
def test_grids_are_uneven_only_on_request(id, seed):
    def one_step_size(drift, x0, times, dW, rng):
        return even_march(drift, x0, times, dW, uniforms(dW, rng))

    assert finding(one_step_size, id, seed, "rate").verdict == "pass"
    assert finding(one_step_size, id, seed, "rate", grid="any").verdict == "fail"
    assert finding(correct.plain, id, seed, "rate", grid="any").verdict == "pass"


@pytest.mark.parametrize("spacing", [grids.UNIFORM, grids.IRREGULAR])
def test_tuned_drifts_stay_in_one_holder_ball(spacing):
    """Else the theorem would promise no order across them."""
    shapes = [Problem(SDE(zero(3)), 1, n, -2.0, 5.0, spacing) for n in (31, 500, 10_007, 10**5)]
    norms = [tuned(shape).holder_norm for shape in shapes]
    assert max(norms) <= 1.1 * norms[0]


def test_the_reference_follows_an_uneven_grid(seed):
    """Under cos(t) + a faint term in x, the solution is sin(t) + B."""
    times, rng = grids.grid(9, -1.0, 3.0, grids.IRREGULAR), noise.stream(seed)
    dW, faint = noise.increments(times, 4, 1, rng), 1e-9
    drift = mode([1.0], 1.0) + mode([faint], 0.0, 1.0)
    X = reference.bridged(SDE(drift), np.zeros((4, 1)), times, Levy(dW), rng, False).states
    expected = (np.sin(times) - np.sin(times[0]))[:, None] + noise.path(dW)
    assert np.abs(X - expected).max() <= faint * np.ptp(times)


def test_the_coordinates_of_uncorrelated_sums_have_uncorrelated_errors():
    g, times = uncorrelated_sums(0.25, 2), np.linspace(0, 1, 65)
    total = replace(g, amplitude=g.amplitude.sum(axis=1, keepdims=True), xi=g.xi[:, :1])
    apart, together = (randomised_error(each, times) for each in (g, total))
    assert together == pytest.approx(apart, rel=0.05)  # equal errors would give sqrt(2) times it


def test_a_pass_shows_the_scheme_beside_the_solver(seed):
    """Given the same draws, they are the same."""
    found = finding(correct.given_everything, "order.time", seed)
    own, scheme = re.search(r"Order (\S+) .* scheme measures (\S+) ", found.message).groups()
    assert (found.verdict, own) == ("pass", scheme)


@pytest.mark.parametrize("given", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_an_order_within_a_tenth_of_theory_but_not_the_schemes_fails(given, seed):
    def with_tau(drift, x0, times, dW, tau):
        """Its error is the scheme's times (n / 16)^0.06."""
        X, free = march(drift, x0, times, dW, tau), drift.terms(~drift.xi.any(axis=1))
        truth = x0[:, None] + noise.path(dW + free.time_integral(times[:-1], times[1:]))
        if drift.xi.any():
            truth = reference.bridged(
                SDE(drift), x0, times, Levy(dW), noise.stream(0), False
            ).states
        return truth + (X - truth) * (dW.shape[1] / 16) ** 0.06

    def with_rng(drift, x0, times, dW, rng):
        return with_tau(drift, x0, times, dW, uniforms(dW, rng))

    assert (
        randem.check(with_tau if given else with_rng, seed=seed, only="order.time").verdict
        == "fail"
    )


def test_the_interval_of_a_difference_covers_it_and_shared_scatter_cancels(seed):
    rng, difference, runs = noise.stream(seed), 0.02, 400
    found = []
    for _ in range(runs):
        others = rng.lognormal(0, 0.4, (64, len(STEPS))) * STEPS**-0.75
        errors = others * rng.lognormal(0, 0.02, others.shape) * STEPS**-difference
        found.append(slope_difference(STEPS, errors, others))
    misses = sum(not low <= difference <= high for low, high in (each.interval() for each in found))
    assert 2 <= misses <= 45  # 20 are expected, and either side has a chance below 1e-6
    assert found[-1].standard_error < fit_paths(STEPS, errors).slope.standard_error / 5


def test_an_interval_said_to_be_widened_is_printed_widened(seed):
    bent = np.array([1, 2**-2, 2**-4, 2**-5, 2**-6])  # local slopes 2, 2, 1, 1
    by_path = bent * noise.stream(seed).lognormal(0, 1e-4, (64, len(STEPS)))
    stages = iter([Errors(tuple(STEPS), by_path, 0 * bent)])
    said = reaches_theory(PlannedStudy("it", 1.0, stages), 1e-6).message
    assert "[1.00, 2.00]" in said
    assert "widened" in said
