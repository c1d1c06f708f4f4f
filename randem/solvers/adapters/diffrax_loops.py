"""Two ways to the states of a diffrax solver: `diffeqsolve`, and a loop over `init` and `step`.

The loop solves blocks of one size, so it compiles once for each dimension. With a bridge, a block
holds the whole grid, padded to one of a few sizes. Where a step fails, its states are NaN.
"""

from functools import lru_cache, partial
from itertools import product
from typing import Any, NamedTuple

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from diffrax._term import WrapTerm

from randem.arrays import Array
from randem.calling.calls import call_solver
from randem.calling.misbehaviour import Misbehaviour
from randem.options import ADDITIVE
from randem.solvers import pytrees
from randem.solvers.adapters.diffrax_noise import Path, Reversed

# Paths and steps in a block: enough to hide the cost of a call, and few enough to pad one step to.
_BLOCK = 32, 64
_WIDE_BLOCK, _MANY_PATHS = (2048, 4), 2**14  # from there on, a second compilation pays


class DiffraxProblem(NamedTuple):
    solver: Any
    levy: Any
    drift: Any
    diffusion: Any
    x0: Array
    times: Array
    seed: int
    tables: list[Array]  # W and the areas of `levy`, each (paths, n, m)
    direction: int  # the solver's own time is this times `times`, which increase


class _Call(NamedTuple):
    """What all paths of a call share."""

    fields: Any  # the solver's arrays
    drift: Any
    diffusion: Any
    seed: Any
    interval: Any


def _for_path(field: Any, call: _Call, row: Any) -> Any:
    """A random key, of either of JAX's kinds, becomes the path's own. Other arrays stay."""
    is_raw_key = field.dtype == jnp.uint32 and field.shape == (2,)
    if is_raw_key or jnp.issubdtype(field.dtype, jax.dtypes.prng_key):
        return jax.random.fold_in(jax.random.fold_in(field, call.seed), row)
    return field


def terms_of(drift: Any, diffusion: Any, brownian: Any) -> tuple[Any, Any]:
    def g(t: Any, y: Any, args: None) -> Any:
        # diffrax takes noise as additive only if g never touches y.
        return diffusion(t, jnp.zeros(y.shape) if diffusion.noise in ADDITIVE else y)

    return diffrax.ODETerm(lambda t, y, args: drift(t, y)), diffrax.ControlTerm(g, brownian)


def states_of(solution: Any) -> Array:
    """From the states and the results of `diffeqsolve` for a batch."""
    states, results = call_solver(jax.device_get, solution)
    if why := diffrax.RESULTS[jax.tree.map(jnp.max, results)]:  # success is 0, with no text
        raise Misbehaviour(f"made diffeqsolve stop early: {why}", raised="RuntimeError")
    return states


class _Forward(WrapTerm):  # type: ignore[misc]
    def contr(self, t0: Any, t1: Any, **kwargs: Any) -> Any:
        return self.term.contr(t0, t1, **kwargs)  # the same tracers, by which `Path` knows its step


class _CompiledSolver:
    """One solver's functions, written for one path. `noise` is the table and sums of `Path`."""

    def __init__(self, tree: Any, leaves: Any, levy: Any, bridged: bool, direction: int) -> None:
        self.structure, self.levy, self.direction = tree.unflatten(leaves), levy, direction
        # Most calls are small, so XLA's optimisations would cost more time than they save. But a
        # Brownian bridge is slow without them.
        jit = partial(jax.jit, compiler_options={"xla_backend_optimization_level": int(bridged)})
        self.solve = jit(jax.vmap(self._solve, (None, None, 0, 0, 0)))
        self.start = jit(jax.vmap(self._start, (None, None, 0, 0, 0)))
        self.advance = jit(jax.vmap(self._advance, (None, None, 0, 0, 0, 0, None)))

    def _parts(self, call: _Call, times: Any, row: Any, noise: Any, *step: Any) -> Any:
        """The solver, and the terms of the drift and the diffusion."""
        fields = jax.tree.map(lambda field: _for_path(field, call, row), call.fields)
        forwards = self.direction == 1
        path = Path(*call.interval, times, *noise, (call.seed, row), self.levy, step * forwards)
        brownian = path if forwards else Reversed(-path.t1, -path.t0, path, self.levy)
        return eqx.combine(fields, self.structure), terms_of(call.drift, call.diffusion, brownian)

    def _solve(self, call: _Call, times: Any, row: Any, noise: Any, x: Any) -> Any:
        solver, terms = self._parts(call, times, row, noise)
        times = self.direction * times
        solution = call_solver(
            diffrax.diffeqsolve,
            *(diffrax.MultiTerm(*terms), solver, times[0], times[-1], None, x),
            saveat=diffrax.SaveAt(ts=times),
            stepsize_controller=diffrax.StepTo(times),
            max_steps=len(times) - 1,
            throw=False,
        )
        return solution.ys, solution.result

    def _at(self, j: Any, call: _Call, times: Any, row: Any, noise: Any) -> Any:
        """The solver, the terms as `diffeqsolve` wraps them, and the ends of step j."""
        t0, t1 = ends = times[j + np.arange(2)]
        if noise[1] is None:  # only this step can be asked for, so spare the search
            times, noise = ends, (noise[0][j][None], None)
        solver, terms = self._parts(call, times, row, noise, t0, t1)
        wrap = _Forward if self.direction == 1 else WrapTerm
        return solver, diffrax.MultiTerm(*(wrap(term, self.direction) for term in terms)), t0, t1

    def _start(self, call: _Call, times: Any, row: Any, noise: Any, x: Any) -> Any:
        solver, terms, t0, t1 = self._at(0, call, times, row, noise)
        state = solver.init(terms, t0, t1, x, None)
        # Weak types would change in the first block, and so cost a second compilation.
        return x, jax.tree.map(lambda leaf: jnp.asarray(leaf, jnp.asarray(leaf).dtype), state)

    def _advance(
        self, call: _Call, times: Any, row: Any, noise: Any, _: Any, carried: Any, steps: Any
    ) -> Any:
        """The saved states, and the last y and solver state. A saved state need not be y."""

        def step(j: Any, before: Any) -> Any:
            X, (y, state) = before
            solver, terms, t0, t1 = self._at(j, call, times, row, noise)
            y, _, dense, state, result = solver.step(terms, t0, t1, y, None, state, False)
            saved = solver.interpolation_cls(t0=t0, t1=t1, **dense).evaluate(t1)
            saved = jnp.where(diffrax.is_successful(result), saved, jnp.nan)
            return jax.lax.dynamic_update_index_in_dim(X, saved, j, 0), (y, state)

        X = jnp.zeros((len(times) - 1, len(carried[0])))
        return jax.lax.fori_loop(0, steps, step, (X, carried))


_compiled = lru_cache(maxsize=32)(_CompiledSolver)


def _prepared(p: DiffraxProblem, bridged: bool) -> tuple[_CompiledSolver, _Call]:
    fields, structure = eqx.partition(p.solver, eqx.is_array)
    leaves, tree = jax.tree.flatten(structure)  # these can be hashed even if a field is a list
    call_solver(hash, tuple(leaves))  # as diffeqsolve demands
    drift, diffusion = pytrees.as_pytree(p.drift), pytrees.as_pytree(p.diffusion)
    call = _Call(fields, drift, diffusion, np.uint32(p.seed), p.times[[0, -1]])
    return _compiled(tree, tuple(leaves), p.levy, bridged, p.direction), call


def _filled(values: Array, *sizes: int) -> Array:
    """With its first axes brought to these sizes, by repeating the last entry."""
    for axis, size in enumerate(sizes):
        if values.shape[axis] < size:
            values = values.take(np.arange(size), axis, mode="clip")
    return values


def _block(p: DiffraxProblem, first: int, j: int, width: int, length: int, bridged: bool) -> Any:
    """The times, the numbers of the paths, the noise and x0, from path `first` and step j on."""
    rows = slice(first, first + width)
    table = _filled(np.stack([t[rows, j : j + length] for t in p.tables], 2), width, length)
    return (
        _filled(p.times[j : j + length + 1], length + 1),
        np.arange(first, first + width, dtype=np.uint32),
        (table, table[:, :, 0].cumsum(1) if bridged else None),
        _filled(p.x0[rows], width),
    )


def by_diffeqsolve(p: DiffraxProblem, bridged: bool = True) -> Array:
    """The states, (paths, n + 1, d), with `StepTo(times)` and `SaveAt(ts=times)`."""
    compiled, call = _prepared(p, bridged)
    width, blocks = (_WIDE_BLOCK if len(p.x0) >= _MANY_PATHS else _BLOCK)[0], []
    for first in range(0, len(p.x0), width):
        block = _block(p, first, 0, width, len(p.times) - 1, bridged)
        blocks.append(states_of(call_solver(compiled.solve, call, *block)))
    return np.concatenate(blocks)[: len(p.x0)]


def by_steps(p: DiffraxProblem, bridged: bool) -> Array:
    compiled, call = _prepared(p, bridged)
    paths, n = len(p.x0), len(p.times) - 1
    width, length = _WIDE_BLOCK if paths >= _MANY_PATHS else _BLOCK
    while bridged and length < n:
        length *= 16
    X = np.empty((paths, n + 1, p.x0.shape[1]))
    X[:, 0] = p.x0
    for first, j in product(range(0, paths, width), range(0, n, length)):
        block, steps = _block(p, first, j, width, length, bridged), min(length, n - j)
        if j == 0:
            carried = compiled.start(call, *block)
        states, carried = compiled.advance(call, *block, carried, steps)
        X[first:, j + 1 :][:width, :steps] = np.asarray(states)[: paths - first, :steps]
    return X
