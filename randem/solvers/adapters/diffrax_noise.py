"""The noise of a diffrax solver, as tables (paths, n, m) of W and of the areas that it needs."""

from functools import partial, reduce
from typing import Any

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from randem.arrays import Array
from randem.brownian import stream
from randem.solvers.base import Misbehaviour

_FIELDS = {
    diffrax.BrownianIncrement: "W",
    diffrax.SpaceTimeLevyArea: "WH",
    diffrax.SpaceTimeTimeLevyArea: "WHK",
}
_VARIANCES = np.array([1, 1 / 12, 1 / 720])  # of W, H and K, over the step's length
_ULPS = 8  # a time such as t0 - (t1 - t0) is off by a few roundings
# A tree's law is exact at times that are over its tolerance apart. These are in steps.
_GRID_TOLERANCE, _BRIDGE_TOLERANCE = 1 / 2, 1 / 64
# Coordinates of a tree, and steps read in one call. With both fixed, a tree is compiled once.
_COLUMNS, _READS = 64, 256
_BRIDGE_KEY = 2**31  # above every seed, and unlike any key that a solver is likely to hold


def levy_area(solvers: list[Any]) -> Any:
    """The type of increment that serves them all. A user's solver that does not say may want H."""

    def needs(solver: Any) -> Any:
        is_built_in = type(solver).__module__.partition(".")[0] == "diffrax"
        usual = object if is_built_in else diffrax.AbstractSpaceTimeLevyArea
        return getattr(solver, "minimal_levy_area", None) or usual

    return next(kind for kind in _FIELDS if all(issubclass(kind, needs(s)) for s in solvers))


def given(levy: Any, times: Array, seed: int, dW: Array, dH: Array | None = None) -> list[Array]:
    tables = [dW] if dH is None else [dW, dH]
    if "K" in _FIELDS[levy]:  # it is independent of W and H
        spread = np.sqrt(np.diff(times)[:, None] * _VARIANCES[2])
        tables.append(spread * stream(seed, "K").standard_normal(dW.shape))
    return tables


def _increment(tree: Any, start: Any, end: Any) -> Any:
    found = tree.evaluate(start, end, use_levy=True)
    return jnp.stack([getattr(found, name) for name in _FIELDS[tree.levy_area]])


@partial(jax.jit, static_argnums=0, compiler_options={"xla_backend_optimization_level": 1})
def _read(levy: Any, seed: Any, extent: Any, trees: Any, ends: Any, count: Any) -> Any:
    """(reads, fields, columns): read k is of tree number trees[k], between the times ends[k]."""

    def read(k: Any, found: Any) -> Any:
        key = jax.random.fold_in(jax.random.key(seed), trees[k])
        tree = diffrax.VirtualBrownianTree(*extent, (_COLUMNS,), key, levy)
        return found.at[k].set(_increment(tree, *ends[k]))

    return jax.lax.fori_loop(0, count, read, jnp.zeros((_READS, len(_FIELDS[levy]), _COLUMNS)))


def own(levy: Any, times: Array, seed: int, paths: int, m: int) -> list[Array]:
    """From `VirtualBrownianTree`s over the whole grid, whose coordinates the paths share out."""
    n, trees = len(times) - 1, -(-paths * m // _COLUMNS)
    extent = times[0], times[-1], _GRID_TOLERANCE * np.diff(times).min()
    parts = []
    for first in range(0, trees * n, _READS):
        tree, j = divmod(first + np.arange(_READS), n)
        ends, count = np.column_stack([times[j], times[j + 1]]), min(_READS, trees * n - first)
        parts.append(np.asarray(_read(levy, seed, extent, tree, ends, count))[:count])
    found = np.concatenate(parts).reshape(trees, n, -1, _COLUMNS).transpose(2, 0, 3, 1)
    columns = found.reshape(-1, trees * _COLUMNS, n)[:, : paths * m]
    return list(columns.reshape(-1, paths, m, n).swapaxes(2, 3))


def _moments(start: Any, end: Any, t0: Any, t1: Any) -> Any:
    """Chen's relation: the matrix by which W, H and K of [start, end] add to those of [t0, t1].

    They are the integrals of 1, -v and v^2/2 - 1/24 against dW, as v goes from -1/2 to 1/2.
    """
    share, centre = (end - start) / (t1 - t0), ((start - t0) + (end - t1)) / (2 * (t1 - t0))
    last = [centre**2 / 2 + (share**2 - 1) / 24, -centre * share, share**2]
    return jnp.array([[1, 0, 0], [-centre, share, 0], last])


class NeedsBridge(Exception):
    """The solver may be asking for other noise than that of its whole step."""


class Path(diffrax.AbstractBrownianPath):  # type: ignore[misc]
    """A Brownian path on [t0, t1], known over the steps of `times`. What it cannot tell is NaN."""

    t0: Any
    t1: Any
    times: Any
    table: Any  # (steps, fields, m)
    place: tuple[Any, ...]  # the seed, the path, and the number of the step at times[0]
    levy_area: Any = eqx.field(static=True)
    bridged: bool = eqx.field(static=True)  # if not, it tells single steps only, and compiles fast
    step: tuple[Any, ...] = ()  # if set, the only tracers that may be asked for without a bridge

    def evaluate(self, t0: Any, t1: Any = None, left: bool = True, use_levy: bool = False) -> Any:
        if jnp.ndim(t0) or jnp.ndim(t1 if t1 is not None else t0):
            raise Misbehaviour("asked for the noise at an array of times. Ask for one at a time.")
        t0, t1 = (self.t0, t0) if t1 is None else (t0, t1)
        if self.bridged:
            fields = jax.jit(Path._between)(self, t0, t1)  # so it is traced once
        elif self.step and not (t0 is self.step[0] and t1 is self.step[1]):
            raise NeedsBridge
        else:
            asked = (self.times[:-1] == t0) & (self.times[1:] == t1)
            fields = jnp.where(asked.any(), self.table[asked.argmax()], jnp.nan)
        return self.levy_area(t1 - t0, *fields) if use_levy else fields[0]

    def _on_grid(self, t: Any) -> Any:
        """t within [t0, t1], or the time of the grid that it misses only by rounding."""
        rounding = _ULPS * jnp.spacing(jnp.maximum(abs(self.t0), abs(self.t1)))
        near = self.times[jnp.searchsorted(self.times[:-1], t - rounding)]
        return jnp.where(abs(t - near) <= rounding, near, jnp.clip(t, self.t0, self.t1))

    def _between(self, t0: Any, t1: Any) -> Any:
        t0, t1 = self._on_grid(t0), self._on_grid(t1)
        low, high, size = jnp.minimum(t0, t1), jnp.maximum(t0, t1), self.table.shape[1]

        def add(j: Any, total: Any) -> Any:
            start, end = jnp.maximum(low, self.times[j]), jnp.minimum(high, self.times[j + 1])
            whole = (start == self.times[j]) & (end == self.times[j + 1])
            part = jax.lax.cond(whole, lambda: self.table[j], lambda: self._bridge(j, start, end))
            return total + _moments(start, end, low, high)[:size, :size] @ part

        first, last = jnp.searchsorted(self.times, low, "right"), jnp.searchsorted(self.times, high)
        total = jax.lax.fori_loop(first - 1, last, add, jnp.zeros(self.table.shape[1:]))
        total *= jnp.sign(t1 - t0) ** np.array([[1], [0], [1]])[:size]  # H is even in time
        known = (self.times[0] <= low) & (high <= self.times[-1])
        return jnp.where(low == high, 0, jnp.where(known, total, jnp.nan))

    def _bridge(self, j: Any, start: Any, end: Any) -> Any:
        """Part of a fresh path over step j, conditioned on that step's W, H and K."""
        (seed, row, first), t0, t1 = self.place, self.times[j], self.times[j + 1]
        key = reduce(jax.random.fold_in, (seed, row, first + j), jax.random.key(_BRIDGE_KEY))
        size, m = self.table.shape[1:]
        tolerance = _BRIDGE_TOLERANCE * (t1 - t0)
        tree = diffrax.VirtualBrownianTree(t0, t1, tolerance, (m,), key, self.levy_area)
        whole, part = _increment(tree, t0, t1), _increment(tree, start, end)
        regression = _VARIANCES[:, None] * _moments(start, end, t0, t1).T / _VARIANCES
        return part + (end - start) / (t1 - t0) * regression[:size, :size] @ (self.table[j] - whole)
