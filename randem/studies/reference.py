"""The reference solution: the randomised scheme on a finer grid, through Brownian bridges."""

from functools import lru_cache
from typing import Any

import numpy as np

from randem import noise, solver, threads
from randem.arrays import Array
from randem.drifts import kernel
from randem.drifts.cosine import CosineDrift

REFINEMENT = 32
_GROUP = kernel.TILE_PATHS // 2  # paths of one thread, so that a check's sample fills two
_CHUNK_VALUES = 2**16  # of fine noise at a time, which stays in cache


def solution(
    drift: Any,
    x0: Array,
    times: Array,
    dW: Array,
    rng: np.random.Generator,
    doubt: bool = False,
    refinement: int = REFINEMENT,
) -> tuple[Array, float]:
    """The states at `times` for the noise `dW`, and, with `doubt`, an estimate of their own
    error: the root mean square of the largest gap to a solution half as fine."""
    exact: Any = 0.0
    width, n = len(x0), len(times) - 1
    fine = np.interp(np.arange(n * refinement + 1) / refinement, np.arange(n + 1), times)
    if isinstance(drift, CosineDrift):
        # Terms free of x are integrated exactly and join the noise.
        free = ~drift.xi.any(axis=1)
        if free.all():
            return x0[:, None] + noise.path(dW + drift.time_integral(times[:-1], times[1:])), 0.0
        exact = _integrals(drift.terms(free), fine.tobytes())
        drift, width = drift.terms(~free), _GROUP
    firsts = range(0, len(x0), width)
    seeds = rng.integers(2**63, size=len(firsts)).tolist()

    def group(k: int) -> list[Array]:
        rows, rng = slice(firsts[k], firsts[k] + width), noise.stream(seeds[k])
        return _march(drift, exact, x0[rows], fine, dW[rows], rng, doubt and k == 0)

    groups = threads.each(group, range(len(firsts)))
    gaps = np.linalg.norm(groups[0][0] - groups[0][-1], axis=2).max(axis=1)
    return np.concatenate([states[0] for states in groups]), float(np.sqrt((gaps**2).mean()))


@lru_cache(maxsize=8)
def _integrals(drift: CosineDrift, grid: bytes) -> Array:
    fine = np.frombuffer(grid)
    return drift.time_integral(fine[:-1], fine[1:])


def _march(
    drift: Any,
    exact: Any,
    x0: Array,
    fine_times: Array,
    dW: Array,
    rng: np.random.Generator,
    also_half: bool,
) -> list[Array]:
    paths, n, d = dW.shape
    m = (len(fine_times) - 1) // n
    solutions = [np.repeat(x0[:, None], n + 1, axis=1) for _ in range(1 + also_half)]
    span = max(1, _CHUNK_VALUES // (paths * d * m))
    timeless = isinstance(drift, CosineDrift) and not drift.omega.any()
    for start in range(0, n, span):
        stop = min(n, start + span)
        times = fine_times[start * m : stop * m + 1]
        h: Any = np.diff(times[::m]).repeat(m)[:, None]  # of the step that each fine one lies in
        fine = noise.refine(dW[:, start:stop], h, m, rng)
        if np.ndim(exact):
            fine += exact[start * m : stop * m]
        for X, stride in zip(solutions, (m, m // 2), strict=False):
            moves = fine if stride == m else noise.coarsen(fine, 2)
            grid = times[:: m // stride]
            tau = np.zeros(moves.shape[:2]) if timeless else rng.random(moves.shape[:2])
            states = solver.run(drift, X[:, start].copy(), grid, moves, tau)
            X[:, start : stop + 1] = states[:, ::stride]
    return solutions
