"""diffrax's solvers and those built on it, stepped over the real grid in float64.

`diffeqsolve` compiles anew for each number of paths and steps. So it only vets the solver's terms
here, and a loop over `init` and `step` then solves blocks of one size: a solver compiles once for
each dimension. The states are those that `diffeqsolve` gives with `StepTo(times)`.
"""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import product
from typing import Any, NamedTuple

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.options import ADDITIVE, ITO, STRATONOVICH
from randem.solvers import pytrees
from randem.solvers.adapters import diffrax_noise
from randem.solvers.adapters.base import Adapter

# Paths and steps in a block: enough to hide the cost of a call, and few enough to pad one step to.
_BLOCK = 32, 64
_WIDE_BLOCK, _MANY_PATHS = (2048, 4), 2**14  # from there on, a second compilation pays


def adapt(solver: Any, calculus: str | None) -> Adapter:
    solver = _instance(solver) if isinstance(solver, type) else solver
    inner = solver
    while isinstance(inner, diffrax.AbstractWrappedSolver):
        inner = inner.solver
    bases = {ITO: diffrax.AbstractItoSolver, STRATONOVICH: diffrax.AbstractStratonovichSolver}
    marked = [name for name, base in bases.items() if isinstance(inner, base)]
    levy = diffrax_noise.levy_area(inner)
    noise = ("dW",) if levy is diffrax.BrownianIncrement else ("dW", "dH")
    declared = marked[0] if len(marked) == 1 else None
    return Adapter(partial(_solve, solver, levy), noise, declared, "VirtualBrownianTree", traced=True)


def _instance(kind: type) -> Any:
    try:
        takes_key = "key" in inspect.signature(kind).parameters
        return kind(key=jax.random.key(0)) if takes_key else kind()
    except TypeError as error:
        raise UsageError(
            f"{kind.__name__} cannot be made without arguments ({error}). Name an instance"
        ) from None


class _Call(NamedTuple):
    """What all paths of a call share."""

    fields: Any  # the solver's arrays
    drift: Any
    diffusion: Any
    seed: Any
    first_step: int  # of the block


def _for_path(field: Any, call: _Call, row: Any) -> Any:
    """A random key, of either of JAX's kinds, becomes the path's own. Other arrays stay."""
    is_raw_key = field.dtype == jnp.uint32 and field.shape == (2,)
    if is_raw_key or jnp.issubdtype(field.dtype, jax.dtypes.prng_key):
        return jax.random.fold_in(jax.random.fold_in(field, call.seed), row)
    return field


class _Stepper:
    """One solver's functions, written for one path. `noise` is a list of (steps, m) tables."""

    def __init__(self, structure: Any, levy: Any, additive: bool) -> None:
        self.structure, self.levy, self.additive = structure, levy, additive
        self.vetted = False
        # Most calls are small, so XLA's optimisations would cost more time than they save. But a
        # wrapped solver may ask for parts of a step, and a Brownian bridge is slow without them.
        level = int(isinstance(structure, diffrax.AbstractWrappedSolver))
        jit = partial(jax.jit, compiler_options={"xla_backend_optimization_level": level})
        self.start = jit(jax.vmap(self._start, (None, None, 0, 0, 0)))
        self.advance = jit(jax.vmap(self._advance, (None, None, 0, 0, 0, 0, None)))

    def _at(self, j: Any, call: _Call, times: Any, row: Any, noise: Any, x: Any) -> Any:
        """The solver, the terms, and the ends of step j."""
        fields = jax.tree.map(lambda field: _for_path(field, call, row), call.fields)
        t0, t1 = times[j], times[j + 1]
        place = call.seed, row, call.first_step + j
        brownian = diffrax_noise.Step(t0, t1, [table[j] for table in noise], place, self.levy)

        def g(t: Any, y: Any, args: None) -> Any:
            # diffrax takes noise as additive only if g never touches y.
            return call.diffusion(t, jnp.zeros(y.shape) if self.additive else y)

        f = diffrax.ODETerm(lambda t, y, args: call.drift(t, y))
        terms = diffrax.MultiTerm(f, diffrax.ControlTerm(g, brownian))
        return eqx.combine(fields, self.structure), terms, t0, t1

    def vet(self, call: _Call, times: Any, row: Any, noise: Any, x: Any) -> None:
        """Raise what `diffeqsolve` does, if the solver is not one for these terms."""
        solver, terms, t0, t1 = self._at(0, call, times, row, noise, x)
        diffrax.diffeqsolve(terms, solver, t0, t1, t1 - t0, x, adjoint=_NoLoop())

    def _start(self, call: _Call, times: Any, row: Any, noise: Any, x: Any) -> Any:
        solver, terms, t0, t1 = self._at(0, call, times, row, noise, x)
        state = solver.init(terms, t0, t1, x, None)
        # Weak types would change in the first block, and so cost a second compilation.
        return jax.tree.map(lambda leaf: jnp.asarray(leaf, jnp.asarray(leaf).dtype), state)

    def _advance(
        self, call: _Call, times: Any, row: Any, noise: Any, x: Any, state: Any, steps: Any
    ) -> Any:
        """The states after each step, the solver's last state, and whether all went well."""

        def step(j: Any, carried: Any) -> Any:
            x, X, state, okay = carried
            solver, terms, t0, t1 = self._at(j, call, times, row, noise, x)
            x, _, _, state, result = solver.step(terms, t0, t1, x, None, state, False)
            X = jax.lax.dynamic_update_index_in_dim(X, x, j, 0)
            return x, X, state, okay & diffrax.is_okay(result)

        X = jnp.zeros((len(times) - 1, len(x)))
        return jax.lax.fori_loop(0, steps, step, (x, X, state, True))[1:]


class _NoLoop(diffrax.AbstractAdjoint):  # type: ignore[misc]
    """Makes `diffeqsolve` take no step."""

    def loop(self, *, init_state: Any, **_: Any) -> Any:
        return init_state, {}


_stepper = lru_cache(maxsize=32)(_Stepper)


@contextmanager
def _in_float64() -> Iterator[None]:
    """For this thread, and globally too, since XLA runs callbacks on threads of its own."""
    before = jax.enable_x64.get_global()
    jax.config.update("jax_enable_x64", True)
    try:
        with jax.enable_x64(True):
            yield
    finally:
        jax.config.update("jax_enable_x64", before)


def _filled(values: Array, *sizes: int) -> Array:
    """With its first axes brought to these sizes, by repeating the last entry."""
    for axis, size in enumerate(sizes):
        if values.shape[axis] < size:
            values = values.take(np.arange(size), axis, mode="clip")
    return values


def _solve(
    solver: Any,
    levy: Any,
    drift: Any,
    diffusion: Any,
    x0: Array,
    times: Array,
    seed: int,
    dW: Array | None = None,
    dH: Array | None = None,
) -> Array:
    fields, structure = eqx.partition(solver, eqx.is_array)
    stepper = _stepper(structure, levy, diffusion.noise in ADDITIVE)
    paths, n = len(x0), len(times) - 1
    width, length = _WIDE_BLOCK if paths >= _MANY_PATHS else _BLOCK
    X = np.empty((paths, n + 1, x0.shape[1]))
    X[:, 0] = x0
    with _in_float64():
        if dW is None:
            tables = diffrax_noise.own(levy, times, seed, paths, diffusion.noises)
        else:
            tables = diffrax_noise.given(levy, times, seed, dW, dH)
        call = _Call(fields, pytrees.of(drift), pytrees.of(diffusion), np.uint32(seed), 0)
        if not stepper.vetted:
            jax.eval_shape(stepper.vet, call, times, 0, [table[0] for table in tables], x0[0])
            stepper.vetted = True
        for first, j in product(range(0, paths, width), range(0, n, length)):
            rows, steps = slice(first, first + width), min(length, n - j)
            block = (
                _filled(times[j : j + length + 1], length + 1),
                np.arange(first, first + width, dtype=np.uint32),
                [_filled(table[rows, j : j + length], width, length) for table in tables],
                _filled(X[rows, j], width),
            )
            if j == 0:
                state = stepper.start(call, *block)
            states, state, okay = stepper.advance(call._replace(first_step=j), *block, state, steps)
            if not np.asarray(okay).all():
                raise RuntimeError(f"the solver reports a failed step after t = {times[j]:g}")
            X[rows, j + 1 : j + 1 + steps] = np.asarray(states)[: paths - first, :steps]
    return X
