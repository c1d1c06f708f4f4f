"""The user's own equation: what is refused, what candidates get, and the reference."""

import math
import pickle
from dataclasses import replace

import cloudpickle
import numpy as np
import pytest

import randem
from examples import equations, milstein, runge_kutta
from examples.equations import MU, SIGMA, cart, gbm
from randem import Equation
from randem.arguments import UsageError
from randem.brownian import Levy, areas, noise
from randem.convergence import reference, taylor
from randem.equations.validation import prepare
from randem.solver import standard_with_diffusion as euler
from randem.solver import with_diffusion

STEPS = [16, 32, 64, 128]


def matrix(rows):
    """A diffusion from its entries, as functions of t and the coordinates."""

    def diffusion(t, x):
        entries = [[entry + 0 * x[:, 0] for entry in row] for row in rows(t, *x.T)]
        return np.moveaxis(entries, -1, 0)

    return diffusion


def plane(rows, kind):
    return Equation(lambda t, x: -x, matrix(rows), [1, 2], noise=kind)


KINDS = {  # each with a diffusion of that kind, one that is not, and what gives it away
    "constant": (lambda t, u, v: [[1, 2], [0, 1]], lambda t, u, v: [[1], [t]], "on t"),
    "additive": (lambda t, u, v: [[1], [t]], lambda t, u, v: [[1], [u]], r"g\[1, 0\] depends on x"),
    "scalar": (lambda t, u, v: [[v], [u]], lambda t, u, v: [[1, 0], [0, 1]], "m = 2"),
    "diagonal": (lambda t, u, v: [[u, 0], [0, t * v]], lambda t, u, v: [[v, 0], [0, v]], r"x\[1\]"),
    "commutative": (
        lambda t, u, v: [[u, -v], [v, u]],
        lambda t, u, v: [[u, -v], [v, 1.01 * u + 0.01]],
        "do not commute",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_of_noise_is_held_to(kind):
    fitting, unfit, says = KINDS[kind]
    assert prepare(plane(fitting, kind)).sde.noise == kind
    with pytest.raises(UsageError, match=f"{kind}.*{says}"):
        prepare(plane(unfit, kind))


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"diffusion": lambda t, x: x}, r"diffusion returned shape \(3, 1\).*\(rows, d, m\)"),
        ({"drift": lambda t, x: x[:, 0]}, r"drift returned shape \(3,\)"),
        ({"drift": lambda t, x: x[0]}, "than for each alone"),
        ({"drift": lambda t, x: x[:, 5]}, "drift raised IndexError"),
        ({"drift": lambda t, x: None}, "not real numbers"),
        ({"drift": lambda t, x: x.astype("float32")}, "float32"),
        ({"drift": lambda t, x: np.log(-x)}, "NaN or infinite at the start"),
        ({"drift": 3}, "must be a function"),
        ({"exact": lambda t, x0, W: W[:, 0]}, "exact solution returned shape"),
        ({"exact": lambda t, x0, W: W}, "but x0 is"),
        ({"x0": [[1.0]]}, "x0 has shape"),
        ({"x0": [np.nan]}, "finite"),
        ({"interval": (1, 1)}, "later end"),
        ({"noise": "white"}, "noise='white'"),
        ({"calculus": "Ito"}, "calculus='Ito'"),
    ],
)
def test_a_faulty_equation_is_refused(changes, says):
    with pytest.raises(UsageError, match=says):
        randem.measure_order(equation=replace(gbm, **changes))


@pytest.mark.parametrize(
    "drift",
    [
        lambda t, x: math.cos(t) * x,
        lambda t, x: np.cos(t[:, 0])[:, None] * x,
        lambda t, x: np.stack([np.cos(t) * x[:, 0], np.cos(t) * x[:, 1]], axis=1),
        lambda t, x: np.multiply(np.cos(t), x, out=x),
    ],
    ids=["number", "column", "flat", "in place"],
)
def test_times_may_come_in_any_shape(drift, rng):
    given = pickle.loads(cloudpickle.dumps(prepare(Equation(drift, x0=[1, 2])).sde.drift))
    t, x = rng.random((2, 1)), rng.random((2, 2))
    expected = np.cos(t) * x
    assert given(t, x) == pytest.approx(expected)
    assert given(t[:, 0], x) == pytest.approx(expected)
    assert given(t[0, 0], x[0]) == pytest.approx(expected[0])
    assert given.jacobian(0.5, x) == pytest.approx(np.cos(0.5) * np.array([np.eye(2)] * 2))


def test_a_root_is_differentiated_near_and_at_its_edge():
    root = prepare(Equation(lambda t, x: np.sqrt(x), x0=[0.04])).sde.drift
    assert root.jacobian(0, [1e-5]).item() == pytest.approx(0.5 / 1e-5**0.5, rel=1e-5)
    assert np.isfinite(root.jacobian(0, [0.0])).all()


@pytest.mark.slow
@pytest.mark.parametrize("library", ["jax", "torch"])
@pytest.mark.parametrize("power", [np.power, pow], ids=["numpy", "arithmetic"])
def test_jax_and_torch_differentiate_twice(library, power, need):
    need(module=library)
    g = prepare(replace(gbm, diffusion=lambda t, x: (t * power(x, 3))[:, :, None])).sde.diffusion
    x = np.array([[0.5], [2.0]])
    if library == "jax":
        import jax

        with jax.enable_x64():
            second = jax.jit(jax.vmap(jax.hessian(lambda x: g(3.0, x))))(x)
            slope, rate = jax.jit(g.jacobian)(3.0, x), jax.jacfwd(g)(3.0, x)
    else:
        import torch

        at, t = torch.tensor(x, requires_grad=True), torch.tensor(3.0).double()
        [slope] = torch.autograd.grad(g(t, at).sum(), at, create_graph=True)
        [second] = torch.autograd.grad(slope.sum(), at)
        slope, rate = slope.detach(), torch.func.jacfwd(g)(t, at.detach())
    # A second difference keeps about five digits.
    assert np.asarray(second).ravel() == pytest.approx(18 * x.ravel(), rel=1e-4)
    assert np.asarray(slope).ravel() == pytest.approx(9 * x.ravel() ** 2)
    assert np.asarray(rate).ravel() == pytest.approx(x.ravel() ** 3)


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


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "order"), [(euler, 0.5), (milstein.solve, 1)])
def test_euler_and_milstein_read_their_orders(solver, order, seed):
    found = randem.measure_order(solver, equation=gbm, seed=seed)
    assert found.estimate == pytest.approx(order, abs=0.05)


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


def test_lost_paths_are_counted_and_give_no_order(seed):
    def capped(drift, diffusion, x0, times, dW):
        X = euler(drift, diffusion, x0, times, dW)
        if len(x0) > 10 and len(times) == 9:
            X[[5, 7], 2:] = np.nan
        return X

    found = randem.measure_order(capped, equation=gbm, steps=[4, 8], paths=1100, seed=seed)
    assert (found.estimate, found.verdict) == (None, "inconclusive")
    assert "solver, 4 of 1,100 paths" in found.fit.problem  # two in each block
    assert "path 5, by t = 0.25 with n = 8" in found.fit.problem
    assert np.isfinite(found.fit.errors).tolist() == [True, False]


def test_an_equation_that_blows_up_is_no_fault_of_the_solver():
    """dX = X^2 dt from 1 ends at t = 1, which the finer grid first shows at 16/15."""
    equation = Equation(lambda t, x: x**2, lambda t, x: 0 * x[:, :, None], interval=(0, 2))
    found = randem.measure_order(equation=equation, steps=[5, 15], paths=16)
    assert found.estimate is None
    assert "reference, 16 of 16 paths" in found.fit.problem
    assert "path 0, by t = 1.067" in found.fit.problem


@pytest.mark.parametrize("steps", [[16], [16, 16], "16,x", [0, 4], [4, 2**17], [4.5, 8], 7])
def test_bad_steps_are_named(steps):
    with pytest.raises(UsageError, match="steps"):
        randem.measure_order(equation=gbm, steps=steps)


def test_steps_need_not_divide_each_other(seed, rng):
    def error(n):
        dW = rng.standard_normal((8192, n)) / np.sqrt(n)
        growth = 1 + MU / n + SIGMA * dW + SIGMA**2 * (dW**2 - 1 / n) / 2
        right = gbm.exact(np.arange(1, n + 1) / n, 1.0, dW.cumsum(axis=1))
        return np.sqrt(((growth.cumprod(axis=1) - right) ** 2).max(axis=1).mean())

    steps = [17, 50, 100, 131]
    found = randem.measure_order(milstein.solve, equation=gbm, steps=steps, seed=seed)
    # Each side has a standard error of 2.5%, so this is four of their difference's.
    assert found.fit.errors == pytest.approx([error(n) for n in steps], rel=0.14)
