"""JAX and torch can call and differentiate every drift and diffusion, and their jacobians."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

import randem
from randem import drifts
from randem.calling import seeds
from randem.opening.candidates import open_candidate
from randem.solvers import pytrees
from tests import general

pytestmark = pytest.mark.slow

SMOOTH = general.problem("general", np.random.default_rng(0))
FUNCTIONS = {
    "drift": SMOOTH.drift,
    "diffusion": SMOOTH.diffusion,
    **{
        make.__name__: make(0.5, 0.5, 3)
        for make in (drifts.cusp, drifts.takagi, drifts.fractional_path)
    },
}
T, X = np.array([0.1, 0.7]), np.array([[0.21, -1.03, 0.57], [0.93, 3.01, -0.11]])
each_function = pytest.mark.parametrize("f", FUNCTIONS.values(), ids=FUNCTIONS)


@pytest.fixture
def jax(need):
    need(module="jax")
    import jax

    with jax.enable_x64(True):
        yield jax


@pytest.fixture
def torch(need):
    need(module="torch")
    import torch

    return torch


def same(found, expected):
    return np.asarray(found) == pytest.approx(expected, rel=1e-6, abs=1e-7)


def curvature(f):
    """At the first point, by differences that no corner comes between."""
    nudges = 1e-7 * np.eye(3)
    rises = [f.jacobian(T[0], X[0] + nudge) - f.jacobian(T[0], X[0] - nudge) for nudge in nudges]
    return np.stack(rises, -1) / 2e-7


@each_function
def test_jax(jax, f):
    for function in (f, f.jacobian):
        for answer in (jax.jit(function)(T, X), jax.vmap(function)(T, X)):
            assert isinstance(answer, jax.Array) and same(answer, function(T, X))
    assert same(jax.jit(jax.vmap(jax.jacrev(f, 1)))(T, X), f.jacobian(T, X))
    for second in (jax.hessian(f, 1), jax.jacfwd(f.jacobian, 1)):
        assert same(jax.jit(second)(T[0], X[0]), curvature(f))


@each_function
@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # torch.func's own use of torch.jit
def test_torch(torch, f):
    t, x, func = torch.tensor(T), torch.tensor(X), torch.func
    for function in (f, f.jacobian):
        for answer in (function(t, x), func.vmap(function)(t, x)):
            assert isinstance(answer, torch.Tensor) and same(answer, function(T, X))
        assert function(0.1, x.float()).dtype == torch.float32
    assert same(func.vmap(func.jacrev(f, 1))(t, x), f.jacobian(T, X))
    for second in (func.hessian(f, 1), func.jacfwd(f.jacobian, 1)):
        assert same(second(t[0], x[0]), curvature(f))
    by_autograd = partial(torch.autograd.functional.jacobian, create_graph=True)
    twice = by_autograd(lambda x: by_autograd(partial(f, t[0]), x), x[0])
    assert same(twice.detach(), curvature(f))


@each_function
def test_torch_is_answered_on_the_device_of_x(torch, f):
    here, there = torch.tensor(X), torch.tensor(X, device="meta")
    for function in (f, f.jacobian):
        for t in (0.1, torch.tensor(T), torch.tensor(T, device="meta")):
            assert function(t, there).device == there.device
        with there.device:
            assert same(function(0.1, here), function(0.1, X))


def test_the_generators_of_torchs_devices_are_seeded_and_restored(torch, monkeypatch):
    states = ["first", "second"]
    device = SimpleNamespace(
        is_available=lambda: True,
        device_count=lambda: len(states),
        get_rng_state=states.__getitem__,
        set_rng_state=lambda state, k: states.__setitem__(k, state),
        manual_seed_all=lambda seed: states.__setitem__(slice(None), [seed, seed]),
    )
    for name, function in vars(device).items():
        monkeypatch.setattr(torch.cuda, name, function)
    with seeds.restored():
        seeds.seed_all(1)
        assert states == [torch.initial_seed()] * 2
    assert states == ["first", "second"]


def test_a_jitted_solver_is_traced_once_a_shape(jax, rng):
    @jax.jit
    def solve(drift, diffusion, x0, times, dW):
        traces.append(diffusion.noise)
        assert diffusion.jacobian(0.0, np.zeros(3)).shape == (3, 2, 3)
        moved = jax.numpy.einsum("pim,pm->pi", diffusion(times[0], x0), dW[:, 0])
        return x0 + (times[1] - times[0]) * drift(times[0], x0) + moved

    traces, candidate = [], open_candidate(solve)
    for terms in (0, 1, 12):
        p = general.problem("general", rng, general.UNEVEN[:2], terms=terms)
        assert same(candidate(p).states, general.run(general.euler, p)[:, -1])
    assert traces == ["general"]
    assert candidate(replace(p, watch=True)).traced
    assert np.isfinite(candidate(replace(p, drift=FUNCTIONS["cusp"])).states).all()


@each_function
def test_a_pytree_can_still_be_static(jax, f):
    import equinox

    def call(f, x):
        traces.append(1)
        return f(0.1, x)

    traces, static = [], jax.jit(call, static_argnums=0)
    for _ in range(2):
        assert same(static(pytrees.as_pytree(f), X), f(0.1, X))
    assert len(traces) == 1
    assert same(equinox.filter_jit(lambda f, x: static(f, x))(pytrees.as_pytree(f), X), f(0.1, X))


@pytest.mark.slow
def test_a_targets_compilations_are_kept_until_it_ends(jax, project):
    project.write(
        "scan.py",
        """
        import os

        import jax
        import jax.numpy as jnp

        def solve(drift, x0, times, dW):
            def step(x, now):
                return x + (times[1] - times[0]) * drift(now[0], x) + now[1], None

            end = jax.lax.scan(step, jnp.asarray(x0), (times[:-1], dW.swapaxes(0, 1)))[0]
            assert "scan" in str(os.listdir(jax.config.jax_compilation_cache_dir))
            return end
        """,
    )
    (scratch := project.folder / "scratch").mkdir()
    words = ["check", "scan.py:solve", "--claim", "euler", "--only", "interface.output"]
    project.randem(*words, env={"TMPDIR": str(scratch)})
    assert not list(scratch.iterdir())


def test_a_simulator_with_a_key_is_traced_and_not_called_for_each_path(jax, seed):
    calls = []

    def chain(key, x0=0.0, k=1.5, dt=0.002, n_steps=200):
        def step(x, z):
            return x - k * x * dt + jax.numpy.sqrt(2 * dt) * z, x

        calls.append(key)
        assert len(calls) < 500  # each compiles, and a check needs thousands of paths
        return jax.lax.scan(step, jax.numpy.asarray(x0), jax.random.normal(key, (n_steps,)))[1]

    options = {"only": "order.weak", "profile": "quick", "seed": seed}
    assert (result := randem.check(chain, equation="dx = -k x dt + sqrt(2) dW", **options)), result
