"""Reference solutions on given Brownian paths: exact, or from a much better run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from randem import solver, threads
from randem.arrays import Array, rms
from randem.brownian import Levy, areas, noise
from randem.convergence import taylor
from randem.drifts import CosineDrift, kernel
from randem.equations import SDE, Problem, Series
from randem.options import ITO

BRIDGED_REFINEMENT = 32
# These many times the steps leave an eighth of the error of a solver that is as good as the
# reference. A coarse study can afford more, which is why fewer steps mend a coarse reference.
COMMUTING_REFINEMENT, GENERAL_REFINEMENT = 4, 8
LEAST_FINE_STEPS = 4096
# On a rough drift the reference has no higher order than the solver, and as little as 1/2. Where
# it proves too coarse, it gets this many times the steps, which at least halves its error.
_FINER, _MOST_TIMES_FINER = 4, 2
_CHUNK_VALUES = 2**16  # of fine noise at a time, which stay in cache
_GROUP = kernel.TILE_PATHS // 2  # paths of one thread, so that a check's sample fills two
_ESTIMATE_PATHS = 256  # give the reference's own error to about a tenth
# The error of a run is its distance from one half as fine, divided by 2^order - 1. Distances show
# the order only roughly, so it is taken to lie between about 0.14 and 1.
_GAINS = (0.1, 1.0)
_TRIAL_PATHS, _TRIAL_STEPS, _TRIAL_REFINEMENT = 32, 16, 16
_SURELY_APART = 10  # times a fine run's own error, which is known only roughly
_ROUNDING = 1e-6  # relative: above what differenced derivatives leave in a fine run


class ReferencePaths(NamedTuple):
    states: Array  # (paths, n + 1, d); NaN or huge from where a path is lost
    noise: Levy  # that drove it, on the same grid
    error: float = 0.0  # an estimate of its own, in L^2


# From the equation, x0, the times, the noise, a generator, and whether to estimate its error.
Reference = Callable[[SDE, Array, Array, Levy, np.random.Generator, bool], ReferencePaths]


def exact(sde: SDE, x0: Array, times: Array, driving: Levy, *_: object) -> ReferencePaths:
    assert sde.exact
    W = noise.path(driving.dW)
    states = [sde.exact(t, x0[0], W[:, j]) for j, t in enumerate(times) if j]
    return ReferencePaths(np.stack([x0, *states], axis=1), driving)


def series_scheme(
    sde: SDE, x0: Array, times: Array, driving: Levy, rng: np.random.Generator, _: bool
) -> ReferencePaths:
    """For sums of cosines: the Itô-Taylor series as a scheme on the same grid. It needs no finer
    noise, and so can follow any that a solver draws."""
    driving, ito, X = areas.completed(driving, times, rng), sde.in_calculus(ITO), [x0]
    for j, h in enumerate(np.diff(times)):
        X.append(X[j] + Series(ito, times[j], X[j]).step(h, driving.part(np.s_[:, j])))
    return ReferencePaths(np.stack(X, axis=1), driving)


def _refined(
    scheme: Callable[..., Array],
    starts: list[Array],
    times: Array,
    noises: Levy,
    factor: int,
    rng: np.random.Generator,
) -> list[Array]:
    """Runs scheme(x0, times, noise, rng) with each step split in `factor` by Brownian bridges: from
    the first of `starts`, half as finely from the second, and so on. If `noises` has areas, they
    are overwritten by those that the fine ones add up to."""
    (paths, n, m), with_areas = noises.dW.shape, noises.dH is not None
    runs = [np.repeat(x0[:, None], n + 1, axis=1) for x0 in starts]
    fine_times = np.interp(np.arange(n * factor + 1) / factor, np.arange(n + 1), times)
    span = max(1, _CHUNK_VALUES // (paths * factor * m))
    for start in range(0, n, span):
        stop = min(n, start + span)
        grid = fine_times[start * factor : stop * factor + 1]
        h: Any = np.diff(times[start : stop + 1]).repeat(factor)[:, None]
        fine = Levy(noise.refine(noises.dW[:, start:stop], h, factor, rng))
        if with_areas:
            fine = areas.draw(fine.dW, grid, rng)
            _, noises.dH[:, start:stop], noises.dA[:, start:stop] = areas.coarsen(fine, factor)
        for k, X in enumerate(runs):
            joined = areas.coarsen(fine.part(np.s_[: len(X)]), 2**k) if k else fine
            states = scheme(X[:, start], grid[:: 2**k], joined, rng)
            X[:, start : stop + 1] = states[:, :: factor >> k]
    return runs


def bridged(
    sde: SDE,
    x0: Array,
    times: Array,
    driving: Levy,
    rng: np.random.Generator,
    estimate: bool,
    factor: int = BRIDGED_REFINEMENT,
) -> ReferencePaths:
    """For g = I: the randomised scheme on a finer grid. Of a sum of cosines, the terms that are
    free of x are integrated exactly. The `estimate` is the distance from a run half as fine."""
    drift, free, width, dW = sde.drift, None, len(x0), driving.dW
    if isinstance(drift, CosineDrift):
        in_x, width = drift.xi.any(axis=1), _GROUP
        drift, free = drift.terms(in_x), drift.terms(~in_x)
        if not in_x.any():
            moves = dW + _integrals(free, times.tobytes())
            return ReferencePaths(x0[:, None] + noise.path(moves), driving)

    def scheme(x0: Array, times: Array, fine: Levy, rng: np.random.Generator) -> Array:
        timeless, shape = free and not drift.omega.any(), fine.dW.shape[:2]
        moves = fine.dW + _integrals(free, times.tobytes()) if free else fine.dW
        tau = np.zeros(shape) if timeless else rng.random(shape)
        return solver.run(drift, x0, times, moves, tau)

    def group(first: int) -> list[Array]:
        rows, count = np.s_[first : first + width], 2 if estimate and not first else 1
        own = noise.stream(seed, first)
        return _refined(scheme, [x0[rows]] * count, times, Levy(dW[rows]), factor, own)

    seed = int(rng.integers(2**63))
    groups = threads.map_on_cores(group, range(0, len(x0), width))
    states = np.concatenate([runs[0] for runs in groups])
    return ReferencePaths(states, driving, distance(groups[0][0], groups[0][-1]))


@lru_cache(maxsize=256)
def _integrals(drift: CosineDrift, grid: bytes) -> Array:
    times = np.frombuffer(grid)
    return drift.time_integral(times[:-1], times[1:])


def fine_run(
    sde: SDE,
    x0: Array,
    times: Array,
    driving: Levy,
    rng: np.random.Generator,
    estimate: bool,
    factor: int,
) -> ReferencePaths:
    """For any equation, on a uniform grid: the scheme of `taylor.py`, with each step split in
    `factor`. Runs a half and a quarter as fine give the `estimate` of its error."""
    driving = areas.completed(driving, times, rng)
    scheme = partial(taylor.solve, sde.in_calculus(ITO))
    starts = [x0, *[x0[:_ESTIMATE_PATHS]] * 2] if estimate else [x0]
    runs = _refined(scheme, starts, times, driving, factor, rng)
    return ReferencePaths(runs[0], driving, _own_error(*runs) if estimate else 0.0)


@dataclass(frozen=True)
class FineReference:
    """`fine_run` as the reference of a study, with at least `least_steps` steps."""

    least_steps: int
    times_made_finer: int = 0

    @classmethod
    def for_study(cls, sde: SDE, finest: int) -> "FineReference":
        """Fine enough for a smooth equation, in a study up to `finest` steps."""
        refinement = COMMUTING_REFINEMENT if sde.commutes else GENERAL_REFINEMENT
        return cls(max(LEAST_FINE_STEPS, refinement * finest))

    def finer(self) -> "FineReference | None":
        """None once a finer one would take too long."""
        if self.times_made_finer == _MOST_TIMES_FINER:
            return None
        return FineReference(_FINER * self.least_steps, self.times_made_finer + 1)

    def factor(self, n: int) -> int:
        """Fine steps in each of n. It can be halved twice."""
        return 4 * -(-self.least_steps // (4 * n))

    def __call__(
        self,
        sde: SDE,
        x0: Array,
        times: Array,
        driving: Levy,
        rng: np.random.Generator,
        estimate: bool,
    ) -> ReferencePaths:
        return fine_run(sde, x0, times, driving, rng, estimate, self.factor(len(times) - 1))


def _own_error(full: Array, half: Array, quarter: Array) -> float:
    """Richardson's estimate: the distance from the run half as fine, over 2^order - 1.

    All paths of a run share its random times. So on a drift that is rough in time, a distance is
    that of a single random walk, and the ratio of two says little of the order. The walk's steps
    are many, so the order is taken from their sizes.
    """
    full = full[: len(half)]
    near, far = _parting(full, half), _parting(half, quarter)
    if not 0 < near < np.inf:
        return near
    return distance(full, half) / np.clip(far / near - 1, *_GAINS)


def _parting(X: Array, Y: Array) -> float:
    """The root mean square of what one step adds to X - Y, over the paths that both runs keep."""
    added = np.diff(X - Y, axis=1)
    kept = added[np.isfinite(added).all(axis=(1, 2))]
    return rms(kept) if len(kept) else np.inf


def largest_distance(X: Array, Y: Array) -> Array:
    apart = X - Y
    return np.sqrt(np.einsum("pnd,pnd->pn", apart, apart).max(axis=1))


def distance(X: Array, Y: Array) -> float:
    """The root mean square of the largest distance, over the paths that both runs keep."""
    largest = largest_distance(X, Y)
    kept = largest[np.isfinite(largest)]
    return rms(kept) if len(kept) else np.inf


@np.errstate(all="ignore")
def error_of_exact(problem: Problem) -> float | None:
    """How far the stated exact solution lies from a fine run, if it surely is not that run's."""
    sde, rng = problem.sde, noise.stream(problem.seed, "exact")
    times = np.linspace(problem.start, problem.start + problem.length, _TRIAL_STEPS + 1)
    x0 = problem.starts(_TRIAL_PATHS, rng)
    driving = Levy(noise.increments(times, _TRIAL_PATHS, sde.shape[1], rng))
    stated = exact(sde, x0, times, driving).states
    run = fine_run(sde, x0, times, driving, rng, True, factor=_TRIAL_REFINEMENT)
    apart, size = distance(stated, run.states), distance(stated, 0 * x0[0])
    return apart if _SURELY_APART * run.error + _ROUNDING * size < apart < np.inf else None
