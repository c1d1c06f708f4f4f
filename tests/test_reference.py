"""The reference solution of the user's own equation: its order, its error and its refinement."""

from dataclasses import replace

import numpy as np
import pytest

import randem
from examples import equations, milstein, runge_kutta
from examples.equations import cart, gbm
from randem import Equation
from randem.brownian import Levy, areas, noise
from randem.convergence import reference, taylor
from randem.equations.validation import prepare
from randem.solver import standard_with_diffusion as euler
from randem.solver import with_diffusion

STEPS = [16, 32, 64, 128]


# X = sinh(t^2 + 0.3 W_1 + 0.6 W_2) is nonlinear, depends on time, and has two commuting noises.
SINH = Equation(
    lambda t, x: 2 * t * np.sqrt(1 + x**2),
    lambda t, x: np.sqrt(1 + x**2)[:, :, None] * [0.3, 0.6],
    [0.0],
    calculus="stratonovich",
    exact=lambda t, x0, W: np.sinh(t**2 + W @ [[0.3], [0.6]]),
)


def test_the_reference_has_order_one_and_a_half_and_knows_its_error(rng):
    problem, errors = prepare(SINH), []
    sde, x0, times = problem.sde, problem.starts(512, rng), np.linspace(0, 1, 257)
    levy = areas.draw(noise.increments(times, 512, 2, rng), times, rng)
    right = reference.exact(sde, x0, times, levy).states
    for join in (16, 1):
        X = taylor.solve(sde.in_calculus("ito"), x0, times[::join], areas.coarsen(levy, join), rng)
        errors.append(reference.distance(X, right[:, ::join]))
    assert np.log(errors[0] / errors[1]) / np.log(16) > 1.25  # nearer to 1.5 than to 1
    coarse = Levy(noise.coarsen(levy.dW, 16))
    run = reference.fine_run(sde, x0, times[::16], coarse, rng, True, factor=16)
    assert 1 < run.error / reference.distance(run.states, right[:, ::16]) < 10


def test_the_fine_reference_agrees_with_the_exact_solution(seed):
    solvers, options = [euler, milstein.solve], {"steps": STEPS, "seed": seed}
    exact, fine = (
        randem.compare(solvers, equation, paths=256, **options).solvers
        for equation in (gbm, replace(gbm, exact=None))
    )
    for one, other in zip(exact, fine, strict=True):
        assert other.order.errors == pytest.approx(one.order.errors, rel=0.1)


def without_areas(drift, diffusion, x0, times, dW):
    return milstein.solve(drift, diffusion, x0, times, dW, np.zeros((*dW.shape, dW.shape[2])))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "equation", "order"),
    [
        (milstein.solve, cart, 1),
        (without_areas, cart, 0.5),
        (runge_kutta.solve, replace(gbm, exact=None, interval=(2, 2.5)), 1.5),
        (milstein.solve, equations.cir, 1),
    ],
)
def test_the_reference_shares_the_areas(solver, equation, order, seed):
    found = randem.measure_order(solver, equation=equation, steps=STEPS, paths=512, seed=seed)
    assert found.verdict == "pass"
    assert found.estimate == pytest.approx(order, abs=0.1)


def test_a_coarse_reference_is_said(seed):
    def closed_form(drift, diffusion, x0, times, dW):
        return gbm.exact(times[:, None], x0[:, None], noise.path(dW))

    equation = replace(gbm, exact=None)
    found = randem.measure_order(closed_form, equation=equation, steps=[4, 8], paths=16, seed=seed)
    assert found.verdict == "inconclusive"
    assert "reference is too coarse" in found.fit.problem


def rough_in_time(base):
    """dX = (w(t) - tanh X) dt + dW, with a Weierstrass sum w that is 1/4-Hölder."""
    scales = float(base) ** np.arange(14)
    return Equation(
        lambda t, x: sum(s**-0.25 * np.cos(s * np.pi * t) for s in scales) - np.tanh(x), x0=[0.0]
    )


def rough_in_text(base):
    w = " + ".join(f"{base}^(-{k}/4) cos({base}^{k} pi t)" for k in range(14))
    return f"dX = ({w} - tanh(X)) dt + dW"


@pytest.mark.slow
@pytest.mark.parametrize("base", [2, 3])
def test_a_rough_drift_shows_the_papers_order_on_any_scales(base, seed):
    options = {"steps": [16, 32, 64, 128, 256], "paths": 1024, "seed": seed}
    alone = randem.measure_order(equation=rough_in_time(base), **options)
    text = rough_in_text(base)
    [compared] = randem.compare([with_diffusion], text, bind={"X0": 1}, **options).solvers
    for found in (alone, compared):
        assert found.fit.problem is None
        assert 0.65 < found.low < found.high < 0.85  # 1/2 + 1/4, to within 0.1


@pytest.mark.slow
def test_a_reference_that_proves_too_coarse_is_made_finer(seed):
    """At order 3/4, the first one, of 4,096 steps, has over a third of the last level's error."""
    options = {"steps": [64, 256, 1024], "paths": 128, "seed": seed}
    found = randem.measure_order(equation=rough_in_time(3), **options)
    assert found.verdict == "pass"
    assert found.estimate == pytest.approx(0.75, abs=0.1)
    assert not any("4,096 steps" in note for note in found.notes)


@pytest.mark.slow
def test_an_interval_allows_for_the_error_that_the_references_paths_share(seed):
    """With a drift w(t), Euler's error is that of a Riemann sum on every path, with no scatter."""
    scales, steps = 3.0 ** np.arange(14), [16, 32, 64, 128, 256]

    def error(n):
        angles = np.outer(np.arange(n + 1) / n, np.pi * scales)
        sums = np.cumsum(np.cos(angles[:-1]) @ scales**-0.25) / n
        return np.abs(sums - np.sin(angles[1:]) @ scales**-1.25 / np.pi).max()

    order = -np.polyfit(np.log(steps), np.log([error(n) for n in steps]), 1)[0]
    equation = Equation(lambda t, x: np.cos(np.pi * scales * t) @ scales**-0.25 + 0 * x)
    found = randem.measure_order(equation=equation, claim="euler", steps=steps, paths=16, seed=seed)
    # A 95% interval misses now and then, but hardly by twice its own half-width.
    assert abs(found.estimate - order) < 3 * (found.high - found.estimate) < 0.2


def test_an_exact_solution_of_the_other_calculus_is_said():
    found = randem.measure_order(equation=replace(SINH, calculus="ito"), steps=[4, 8], paths=16)
    assert "exact solution lies about" in found.fit.problem
    assert randem.measure_order(equation=SINH, steps=[4, 8], paths=16).verdict == "pass"
