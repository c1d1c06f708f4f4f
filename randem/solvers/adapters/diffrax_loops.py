"""Two ways to the states of a diffrax solver: `diffeqsolve`, and a loop over `init` and `step`.

JAX compiles anew for each shape. So the loop cuts the paths and the steps into *blocks* of one
size, pads the last ones, and compiles only once for each dimension. A solver that needs a Brownian
bridge may ask for any step's noise, so its block holds the whole grid, padded to one of a few
sizes. Where a step fails, the loop's states are NaN.
"""

from functools import lru_cache, partial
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

# The paths and the steps in a block: enough to hide the cost of a call, and few enough to pad a
# single step to.
_BLOCK_SIZE = (32, 64)
_WIDE_BLOCK_SIZE = (2048, 4)
_MANY_PATHS = 2**14  # from so many on, the second compilation for wide blocks pays
_GROWTH = 16  # between the lengths of blocks that hold a whole grid: padding against compilations
_MOST_COMPILED = 32  # solvers whose compiled functions are kept


class DiffraxProblem(NamedTuple):
    """One call of a solver."""

    solver: Any
    levy: Any  # the type of its Brownian increments
    drift: Any
    diffusion: Any
    x0: Array  # (paths, d)
    times: Array  # (n + 1,), increasing
    seed: int
    tables: list[Array]  # W and the areas of `levy`, each (paths, n, m)
    direction: int  # 1 or -1. The solver's own times are direction * times


class _Call(NamedTuple):
    """What all paths of a call share. JAX traces all of it, so new values cost no compilation."""

    solver_arrays: Any
    drift: Any
    diffusion: Any
    seed: Any
    interval: Any  # the first and the last time of the whole grid


class _Block(NamedTuple):
    """Some paths over some steps. Under `vmap` it is one path, and lacks the first axis."""

    times: Any  # (steps + 1,), the same for all paths
    row: Any  # (paths,): the number of each path in the call
    table: Any  # (paths, steps, fields, m): W and the areas of each step
    sums: Any  # (paths, steps, m): W at the end of each step. None without a bridge
    x0: Any  # (paths, d)


_BY_PATH = _Block(times=None, row=0, table=0, sums=0, x0=0)  # the axes that `vmap` runs over


def by_diffeqsolve(problem: DiffraxProblem, bridged: bool = True) -> Array:
    """The states, (paths, n + 1, d), from `diffeqsolve` with StepTo(times) and SaveAt(ts=times)."""
    compiled, call = _prepared(problem, bridged)
    paths = len(problem.x0)
    n = len(problem.times) - 1
    width, _ = _block_size(paths)
    states = []
    for first in range(0, paths, width):
        block = _block(problem, slice(first, first + width), slice(0, n), bridged)
        states.append(states_of(call_solver(compiled.solve, call, block)))
    return np.concatenate(states)[:paths]


def by_steps(problem: DiffraxProblem, bridged: bool) -> Array:
    """The states, (paths, n + 1, d), from a loop over the solver's `step`."""
    compiled, call = _prepared(problem, bridged)
    paths, d = problem.x0.shape
    n = len(problem.times) - 1
    width, length = _block_size(paths)
    while bridged and length < n:
        length *= _GROWTH

    X = np.empty((paths, n + 1, d))
    X[:, 0] = problem.x0
    for first in range(0, paths, width):
        rows = slice(first, first + width)
        for j in range(0, n, length):
            block = _block(problem, rows, slice(j, j + length), bridged)
            if j == 0:
                carried = compiled.start(call, block)
            steps = min(length, n - j)
            padded, carried = compiled.advance(call, block, carried, steps)
            X[rows, j + 1 : j + 1 + steps] = np.asarray(padded)[: paths - first, :steps]
    return X


def terms_of(drift: Any, diffusion: Any, brownian: Any) -> tuple[Any, Any]:
    """The terms f dt and g dW, as diffrax takes them."""

    def f(t: Any, y: Any, args: None) -> Any:
        return drift(t, y)

    def g(t: Any, y: Any, args: None) -> Any:
        # diffrax takes noise as additive only if g never touches y.
        return diffusion(t, jnp.zeros(y.shape) if diffusion.noise in ADDITIVE else y)

    return diffrax.ODETerm(f), diffrax.ControlTerm(g, brownian)


def states_of(solution: Any) -> Array:
    """The states out of the pair (states, results) of a batch, unless a path has stopped early."""
    states, results = call_solver(jax.device_get, solution)
    worst = jax.tree.map(jnp.max, results)
    reason = diffrax.RESULTS[worst]  # success is 0, and has no text
    if reason:
        raise Misbehaviour(f"made diffeqsolve stop early: {reason}", raised="RuntimeError")
    return states


def _block_size(paths: int) -> tuple[int, int]:
    return _WIDE_BLOCK_SIZE if paths >= _MANY_PATHS else _BLOCK_SIZE


def _block(problem: DiffraxProblem, rows: slice, steps: slice, bridged: bool) -> _Block:
    """The block of these paths and steps. It is padded where they reach beyond the problem's."""
    width = rows.stop - rows.start
    length = steps.stop - steps.start
    table = np.stack([field[rows, steps] for field in problem.tables], axis=2)
    table = _filled(table, width, length)
    return _Block(
        times=_filled(problem.times[steps.start : steps.stop + 1], length + 1),
        row=np.arange(rows.start, rows.stop, dtype=np.uint32),
        table=table,
        sums=table[:, :, 0].cumsum(axis=1) if bridged else None,
        x0=_filled(problem.x0[rows], width),
    )


def _filled(values: Array, *sizes: int) -> Array:
    """The array with its first axes brought to these sizes, by repeating the last entry."""
    for axis, size in enumerate(sizes):
        if values.shape[axis] < size:
            values = values.take(np.arange(size), axis, mode="clip")
    return values


def _prepared(problem: DiffraxProblem, bridged: bool) -> tuple["_CompiledSolver", _Call]:
    """The functions that are compiled for the solver's structure, and the values to pass them."""
    solver_arrays, structure = eqx.partition(problem.solver, eqx.is_array)
    leaves, tree = jax.tree.flatten(structure)  # these can be hashed even if a field is a list
    call_solver(hash, tuple(leaves))  # as diffeqsolve demands
    call = _Call(
        solver_arrays=solver_arrays,
        drift=pytrees.as_pytree(problem.drift),
        diffusion=pytrees.as_pytree(problem.diffusion),
        seed=np.uint32(problem.seed),
        interval=problem.times[[0, -1]],
    )
    return _compiled(tree, tuple(leaves), problem.levy, bridged, problem.direction), call


class _Forward(WrapTerm):  # type: ignore[misc]
    """A `WrapTerm` for increasing times, which hands them on as they are.

    `Path` knows a request for the whole step by the identity of these two tracers.
    """

    def contr(self, t0: Any, t1: Any, **kwargs: Any) -> Any:
        return self.term.contr(t0, t1, **kwargs)


class _CompiledSolver:
    """One solver's functions `solve`, `start` and `advance`, compiled for a block.

    Each is written below for one path. `tree` and `leaves` are the solver without its arrays.
    """

    def __init__(self, tree: Any, leaves: Any, levy: Any, bridged: bool, direction: int) -> None:
        self.structure = tree.unflatten(leaves)
        self.levy = levy
        self.direction = direction
        # Most calls are small, so XLA's optimisations would cost more time than they save. But a
        # Brownian bridge is slow without them.
        level = 1 if bridged else 0
        jit = partial(jax.jit, compiler_options={"xla_backend_optimization_level": level})
        self.solve = jit(jax.vmap(self._solve, (None, _BY_PATH)))
        self.start = jit(jax.vmap(self._start, (None, _BY_PATH)))
        self.advance = jit(jax.vmap(self._advance, (None, _BY_PATH, 0, None)))

    def _solve(self, call: _Call, block: _Block) -> Any:
        """The states and the result of `diffeqsolve`."""
        solver = self._solver(call, block)
        terms = diffrax.MultiTerm(*self._terms(call, block))
        times = self.direction * block.times
        solution = call_solver(
            diffrax.diffeqsolve,
            terms,
            solver,
            t0=times[0],
            t1=times[-1],
            dt0=None,
            y0=block.x0,
            saveat=diffrax.SaveAt(ts=times),
            stepsize_controller=diffrax.StepTo(times),
            max_steps=len(times) - 1,
            throw=False,
        )
        return solution.ys, solution.result

    def _start(self, call: _Call, block: _Block) -> Any:
        """What is carried into the first step: the state y, and the solver's own state."""
        solver = self._solver(call, block)
        terms, t0, t1 = self._terms_of_step(0, call, block)
        solver_state = solver.init(terms, t0, t1, block.x0, None)
        # Weak types would change in the first block, and so cost a second compilation.
        return block.x0, jax.tree.map(_strongly_typed, solver_state)

    def _advance(self, call: _Call, block: _Block, carried: Any, steps: Any) -> Any:
        """Take the first `steps` steps. Returns the saved states, and what is carried on.

        As in `diffeqsolve`, a saved state comes from the dense output, and need not be y.
        """

        def step(j: Any, before: Any) -> Any:
            X, (y, solver_state) = before
            solver = self._solver(call, block)
            terms, t0, t1 = self._terms_of_step(j, call, block)
            y, _, dense, solver_state, result = solver.step(
                terms, t0, t1, y, None, solver_state, False
            )
            saved = solver.interpolation_cls(t0=t0, t1=t1, **dense).evaluate(t1)
            saved = jnp.where(diffrax.is_successful(result), saved, jnp.nan)
            X = jax.lax.dynamic_update_index_in_dim(X, saved, j, 0)
            return X, (y, solver_state)

        y, _ = carried
        X = jnp.zeros((len(block.times) - 1, len(y)))
        return jax.lax.fori_loop(0, steps, step, (X, carried))

    def _solver(self, call: _Call, block: _Block) -> Any:
        """The solver, in which each random key is replaced by one of the path's own."""

        def for_the_path(array: Any) -> Any:
            is_raw_key = array.dtype == jnp.uint32 and array.shape == (2,)
            if is_raw_key or jnp.issubdtype(array.dtype, jax.dtypes.prng_key):
                return jax.random.fold_in(jax.random.fold_in(array, call.seed), block.row)
            return array

        return eqx.combine(jax.tree.map(for_the_path, call.solver_arrays), self.structure)

    def _terms(self, call: _Call, block: _Block, step: tuple[Any, ...] = ()) -> tuple[Any, Any]:
        """The terms f dt and g dW on the path's noise. `step` has the ends of the current step."""
        forwards = self.direction == 1
        first, last = call.interval
        path = Path(
            t0=first,
            t1=last,
            times=block.times,
            table=block.table,
            sums=block.sums,
            place=(call.seed, block.row),
            levy_area=self.levy,
            step=step if forwards else (),  # backwards, `WrapTerm` makes new tracers of them
        )
        brownian = path if forwards else Reversed(-last, -first, path, self.levy)
        return terms_of(call.drift, call.diffusion, brownian)

    def _terms_of_step(self, j: Any, call: _Call, block: _Block) -> tuple[Any, Any, Any]:
        """The terms as `diffeqsolve` wraps them, and the ends t0 and t1 of step j."""
        ends = block.times[j + np.arange(2)]
        t0, t1 = ends
        if block.sums is None:  # only this step can be asked for, so spare the search for it
            block = block._replace(times=ends, table=block.table[j][None])
        wrap = _Forward if self.direction == 1 else WrapTerm
        wrapped = [wrap(term, self.direction) for term in self._terms(call, block, (t0, t1))]
        return diffrax.MultiTerm(*wrapped), t0, t1


_compiled = lru_cache(maxsize=_MOST_COMPILED)(_CompiledSolver)


def _strongly_typed(leaf: Any) -> Any:
    return jnp.asarray(leaf, jnp.asarray(leaf).dtype)
