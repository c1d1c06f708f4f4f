"""The user's own equation: what is refused, and the functions that candidates get."""

import math
import pickle
from dataclasses import replace

import cloudpickle
import numpy as np
import pytest

import randem
from examples.equations import gbm
from randem import Equation
from randem.arguments import UsageError
from randem.equations.validation import prepare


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
