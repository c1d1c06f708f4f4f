"""The noise of a diffrax solver: a table for the steps of the grid, and a path that has that noise.

The *fields* of a step are its increment W and its areas H and K, which diffrax_bridge.py defines.
Each has a table (paths, n, m), which is `given` by randem or is diffrax's `own`. A solver may ask
for the noise of any interval, and `Path` answers from one Brownian path that has those tables.
"""

import math
from functools import partial, reduce
from typing import Any, NamedTuple

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from randem.arrays import Array
from randem.brownian import stream
from randem.calling.misbehaviour import Misbehaviour
from randem.solvers.adapters.diffrax_bridge import VARIANCES, chen_matrix, split

# diffrax's types of increment, the simplest first, each with the names of its fields.
_FIELDS = {
    diffrax.BrownianIncrement: "W",
    diffrax.SpaceTimeLevyArea: "WH",
    diffrax.SpaceTimeTimeLevyArea: "WHK",
}

# A `VirtualBrownianTree` has the exact law at times that are more than its tolerance apart. So that
# tolerance is this share of the grid's smallest step.
_TREE_TOLERANCE = 1 / 2
# With these two fixed, the reading of trees is compiled once.
_COLUMNS = 64  # coordinates of one tree
_READS = 256  # steps that are read in one call

_ULPS = 8  # a time such as t0 - (t1 - t0) is off by a few roundings
_HALVINGS = 6  # in a bridge. Its law is exact at times over 2^-6 of a step apart
_BRIDGE_KEY = 2**31  # above every seed, and unlike any key that a solver is likely to hold


def levy_area(solvers: list[Any]) -> Any:
    """The simplest type of increment that serves all of these solvers."""
    needs = [_minimal_levy_area(solver) for solver in solvers]
    return next(kind for kind in _FIELDS if all(issubclass(kind, need) for need in needs))


def _minimal_levy_area(solver: Any) -> Any:
    """The class of increments that a solver needs. A user's own that does not say may want H."""
    if declared := getattr(solver, "minimal_levy_area", None):
        return declared
    is_built_in = type(solver).__module__.partition(".")[0] == "diffrax"
    return object if is_built_in else diffrax.AbstractSpaceTimeLevyArea


def given(levy: Any, times: Array, seed: int, dW: Array, dH: Array | None = None) -> list[Array]:
    """The tables of randem's noise. K is independent of W and H, and is drawn here if needed."""
    tables = [dW] if dH is None else [dW, dH]
    if "K" in _FIELDS[levy]:
        deviation = np.sqrt(np.diff(times)[:, None] * VARIANCES[2])
        tables.append(deviation * stream(seed, "K").standard_normal(dW.shape))
    return tables


def own(levy: Any, times: Array, seed: int, paths: int, m: int) -> list[Array]:
    """The tables of diffrax's own noise, from `VirtualBrownianTree`s over the whole grid.

    The paths need paths * m coordinates of Brownian motion. Each tree gives _COLUMNS of them.
    """
    n = len(times) - 1
    trees = math.ceil(paths * m / _COLUMNS)
    extent = (times[0], times[-1], _TREE_TOLERANCE * np.diff(times).min())
    parts = []
    for first in range(0, trees * n, _READS):
        tree, j = divmod(first + np.arange(_READS), n)
        ends = np.column_stack([times[j], times[j + 1]])
        count = min(_READS, trees * n - first)
        parts.append(np.asarray(_read_trees(levy, seed, extent, tree, ends, count))[:count])

    by_read = np.concatenate(parts).reshape(trees, n, -1, _COLUMNS)
    by_field = by_read.transpose(2, 0, 3, 1)  # (fields, trees, columns, n)
    coordinates = by_field.reshape(-1, trees * _COLUMNS, n)[:, : paths * m]
    return list(coordinates.reshape(-1, paths, m, n).swapaxes(2, 3))


@partial(jax.jit, static_argnums=0, compiler_options={"xla_backend_optimization_level": 1})
def _read_trees(levy: Any, seed: Any, extent: Any, trees: Any, ends: Any, count: Any) -> Any:
    """The first `count` reads, in an array (reads, fields, columns).

    Read k is of the tree with the number trees[k], between the two times ends[k]. `extent` is the
    first time, the last time and the tolerance of every tree.
    """

    def read(k: Any, reads: Any) -> Any:
        key = jax.random.fold_in(jax.random.key(seed), trees[k])
        tree = diffrax.VirtualBrownianTree(*extent, (_COLUMNS,), key, levy)
        increment = tree.evaluate(*ends[k], use_levy=True)
        return reads.at[k].set(jnp.stack([getattr(increment, name) for name in _FIELDS[levy]]))

    return jax.lax.fori_loop(0, count, read, jnp.zeros((_READS, len(_FIELDS[levy]), _COLUMNS)))


class NeedsBridge(Exception):
    """The solver may be asking for other noise than that of its whole step."""


class _Bisection(NamedTuple):
    """The part [a, b] of a step in which a bisection has found its time so far."""

    a: Any
    b: Any
    fields: Any  # of [a, b]
    total: Any  # what the step up to a adds to the fields that were asked for


class Path(diffrax.AbstractBrownianPath):  # type: ignore[misc]
    """One Brownian path on [t0, t1], whose steps have the fields in `table`.

    With `sums` it tells the noise of any interval, through a Brownian bridge inside a step. Without
    them it compiles fast, but tells only whole single steps. For any other interval it then raises
    `NeedsBridge` if `step` is set, and else gives NaN.
    """

    t0: Any
    t1: Any
    times: Any  # (steps + 1,)
    table: Any  # (steps, fields, m)
    sums: Any  # W at the end of each step, (steps, m), or None
    place: tuple[Any, ...]  # the seed and the number of the path, which fix its bridges
    levy_area: Any = eqx.field(static=True)
    step: tuple[Any, ...] = ()  # the two tracers that are the ends of the solver's current step

    def evaluate(self, t0: Any, t1: Any = None, left: bool = True, use_levy: bool = False) -> Any:
        """The increment over [t0, t1], or from the start up to t0. `use_levy` adds its areas."""
        if jnp.ndim(t0) or (t1 is not None and jnp.ndim(t1)):
            raise Misbehaviour("asked for the noise at an array of times. Ask for one at a time.")
        if t1 is None:
            t0, t1 = self.t0, t0
        if self.sums is not None:
            # Under `jit` it is traced once, however often the solver asks.
            fields = jax.jit(Path._between, static_argnums=3)(self, t0, t1, use_levy)
        elif self.step and not (t0 is self.step[0] and t1 is self.step[1]):
            raise NeedsBridge
        else:
            is_asked_for = (self.times[:-1] == t0) & (self.times[1:] == t1)
            fields = jnp.where(is_asked_for.any(), self.table[is_asked_for.argmax()], jnp.nan)
        return self.levy_area(t1 - t0, *fields) if use_levy else fields[0]

    def _between(self, t0: Any, t1: Any, with_areas: bool) -> Any:
        """The fields of any interval. H and K are right only `with_areas`.

        Let the earlier time lie in step `first`, and the later in step `last`. The interval is the
        whole steps first, ..., last - 1, plus step `last` up to the later time, less step `first`
        up to the earlier time.
        """
        ends, steps = self._located(jnp.array([t0, t1]).sort().clip(self.t0, self.t1))
        first, last = steps
        size = self.table.shape[1]
        zero = jnp.zeros(self.table.shape[1:])

        def add_step(j: Any, total: Any) -> Any:
            matrix = chen_matrix(size, self.times[j], self.times[j + 1], ends[0], ends[1])
            return total + matrix @ self.table[j]

        def step_up_to(time_and_step: Any) -> Any:
            t, j = time_and_step
            return jax.lax.cond(t == self.times[j], lambda: zero, lambda: self._bridge(j, t, ends))

        # W of the whole steps comes from the sums. Only the areas need a loop over those steps.
        W = jnp.where(
            first < last, self.sums[last - 1] - self.sums[first] + self.table[first, 0], 0
        )
        looped = jax.lax.fori_loop(first, last, add_step, zero) if with_areas else zero
        whole_steps = jnp.vstack([W, looped[1:]])
        before, after = jax.lax.map(step_up_to, (ends, steps))
        # If t1 < t0, then W and K change their signs, and H does not.
        signs = jnp.sign(t1 - t0) ** np.array([[1], [0], [1]])[:size]
        return jnp.where(ends[0] == ends[1], 0, signs * (whole_steps + after - before))

    def _located(self, t: Any) -> Any:
        """The times t, each moved to a grid time that it misses by rounding, and their steps."""
        rounding = _ULPS * jnp.spacing(jnp.maximum(abs(self.t0), abs(self.t1)))
        j = jnp.searchsorted(self.times, t - rounding)
        on_grid = self.times[j] - t <= rounding
        return jnp.where(on_grid, self.times[j], t), jnp.where(on_grid, j, j - 1)

    def _bridge(self, j: Any, t: Any, ends: Any) -> Any:
        """What step j up to the time t adds to the fields of the interval between `ends`.

        The step is halved towards t, and then cut at t itself. The normals for that depend only on
        the path and the step, so all requests see the same Brownian path.
        """
        key = reduce(jax.random.fold_in, (*self.place, j), jax.random.key(_BRIDGE_KEY))
        normals = jax.random.normal(key, (_HALVINGS + 1, 2, *self.table.shape[1:]))
        # From here on, time is counted from the start of the step.
        start = self.times[j]
        t = t - start
        ends = ends - start
        h = self.times[j + 1] - start

        def halve(k: Any, part: _Bisection) -> _Bisection:
            cut = jnp.where(k < _HALVINGS, (part.a + part.b) / 2, t)
            left, right = split(part.fields, normals[k], jnp.array([part.a, cut, part.b]))
            added = chen_matrix(len(left), part.a, cut, ends[0], ends[1]) @ left
            right_part = _Bisection(cut, part.b, right, part.total + added)
            left_part = _Bisection(part.a, cut, left, part.total)
            return jax.tree.map(partial(jnp.where, cut <= t), right_part, left_part)

        whole_step = _Bisection(0.0, h, self.table[j], jnp.zeros(self.table.shape[1:]))
        return jax.lax.fori_loop(0, _HALVINGS + 1, halve, whole_step).total


class Reversed(diffrax.AbstractBrownianPath):  # type: ignore[misc]
    """The Brownian path whose value at t is that of `path` at -t."""

    t0: Any
    t1: Any
    path: Path
    levy_area: Any = eqx.field(static=True)

    def evaluate(self, t0: Any, t1: Any = None, left: bool = True, use_levy: bool = False) -> Any:
        if t1 is None:
            t0, t1 = self.t0, t0
        mirrored = self.path.evaluate(-t1, -t0, left, use_levy)
        if not use_levy:
            return -mirrored
        # dW changes its sign. So does the weight -v of H, while those of W and K are even in v.
        signs = {"W": -1, "H": 1, "K": -1}
        names = _FIELDS[self.levy_area]
        fields = [jnp.multiply(getattr(mirrored, name), signs[name]) for name in names]
        return self.levy_area(mirrored.dt, *fields)
