"""Reference solutions: what counts as the true solution on given Brownian paths.

    exact           the formula that the user states
    series_scheme   the Itô-Taylor series of a test equation, on the solver's own grid
    bridged         for g = I: the randomised Euler scheme on a finer grid
    FineReference   for any equation: the scheme of `taylor.py` on a finer grid

A finer grid needs the Brownian path between the given times, which Brownian bridges fill in.
"""

import math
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

# `bridged` splits each step in this many. At order 3/4 its error is then a thirteenth of the
# scheme's on the grid itself, and its cost grows in proportion.
BRIDGED_REFINEMENT = 32
# A fine run has order 1.5 where the noise commutes, and 1 elsewhere. So these many times the steps
# leave an eighth of the error of a solver that is as good as the reference: 4^1.5 = 8^1 = 8.
COMMUTING_REFINEMENT = 4
GENERAL_REFINEMENT = 8
# A coarse study can afford more than that, which is why fewer steps mend a coarse reference.
LEAST_FINE_STEPS = 4096
# On a rough drift the reference has no higher order than the solver, and as little as 1/2. Where
# it proves too coarse, it gets this many times the steps, which at least halves its error.
_FINER = 4
_MOST_TIMES_FINER = 2  # a third time would cost 64 times the first run

_CHUNK_VALUES = 2**16  # of fine noise at a time, which stay in cache
_GROUP_PATHS = kernel.TILE_PATHS // 2  # a thread solves so many, so that 128 paths keep two busy
_ESTIMATE_PATHS = 256  # so many paths give the reference's own error to about a tenth
# Bounds on 2^order - 1 in Richardson's estimate. Distances show the order only roughly, so it is
# taken to lie between about 0.14 and 1.
_LEAST_GAIN = 0.1
_MOST_GAIN = 1.0

# A stated exact solution is tried against a fine run of this size. A wrong formula is wrong by
# far, so a small and cheap run shows it.
_TRIAL_PATHS = 32
_TRIAL_STEPS = 16
_TRIAL_REFINEMENT = 16
_SURELY_APART = 10  # times a fine run's own error, which is known only roughly
_ROUNDING = 1e-6  # relative: above what differenced derivatives leave in a fine run


class ReferencePaths(NamedTuple):
    """A reference solution on a grid of n steps."""

    states: Array  # (paths, n + 1, d); NaN or huge from where a path is lost
    noise: Levy  # that drove it, on the same grid
    error: float = 0.0  # an estimate of its own error in L^2, or 0 if none was made


# reference(sde, x0, times, noise, rng, estimate), where `estimate` asks for its own error.
Reference = Callable[[SDE, Array, Array, Levy, np.random.Generator, bool], ReferencePaths]
# scheme(x0, times, noise, rng) gives the states (paths, n + 1, d).
_Scheme = Callable[[Array, Array, Levy, np.random.Generator], Array]


def largest_distance(X: Array, Y: Array) -> Array:
    """The largest Euclidean distance over time between two sets of paths, (paths,)."""
    apart = X - Y
    return np.sqrt(np.einsum("pnd,pnd->pn", apart, apart).max(axis=1))


def distance(X: Array, Y: Array) -> float:
    """The root mean square of the largest distance, over the paths that both runs keep."""
    largest = largest_distance(X, Y)
    kept = largest[np.isfinite(largest)]
    return rms(kept) if len(kept) else np.inf


def exact(sde: SDE, x0: Array, times: Array, driving: Levy, *_: object) -> ReferencePaths:
    """The equation's stated solution, as a function of W(t). All paths start at x0[0]."""
    assert sde.exact
    W = noise.path(driving.dW)
    later = [sde.exact(times[j], x0[0], W[:, j]) for j in range(1, len(times))]
    return ReferencePaths(np.stack([x0, *later], axis=1), driving)


def series_scheme(
    sde: SDE, x0: Array, times: Array, driving: Levy, rng: np.random.Generator, _: bool
) -> ReferencePaths:
    """The Itô-Taylor series as a scheme on the given grid, for equations with known derivatives.

    It needs no finer noise, and so can follow any that a solver draws.
    """
    driving = areas.completed(driving, times, rng)
    ito = sde.in_calculus(ITO)
    X = [x0]
    for j, h in enumerate(np.diff(times)):
        move = Series(ito, times[j], X[j]).step(h, driving.part(np.s_[:, j]))
        X.append(X[j] + move)
    return ReferencePaths(np.stack(X, axis=1), driving)


def bridged(
    sde: SDE,
    x0: Array,
    times: Array,
    driving: Levy,
    rng: np.random.Generator,
    estimate: bool,
    factor: int = BRIDGED_REFINEMENT,
) -> ReferencePaths:
    """For g = I: the randomised Euler scheme, with each step split in `factor`.

    Of a sum of cosines, the terms that are free of x are integrated exactly. The `estimate` of the
    error is the distance from a run half as fine, on the first group of paths.
    """
    drift = sde.drift
    free_of_x = None
    group_paths = len(x0)
    if isinstance(drift, CosineDrift):
        reads_x = drift.xi.any(axis=1)
        free_of_x = drift.terms(~reads_x)
        drift = drift.terms(reads_x)
        group_paths = _GROUP_PATHS
        if not reads_x.any():
            moves = driving.dW + _step_integrals(free_of_x, times.tobytes())
            return ReferencePaths(x0[:, None] + noise.path(moves), driving)

    def scheme(x0: Array, times: Array, fine: Levy, rng: np.random.Generator) -> Array:
        moves = fine.dW
        if free_of_x:
            moves = moves + _step_integrals(free_of_x, times.tobytes())
        if free_of_x and not drift.omega.any():
            tau = np.zeros(moves.shape[:2])  # the other terms are free of t, and need no draws
        else:
            tau = rng.random(moves.shape[:2])
        return solver.run(drift, x0, times, moves, tau)

    seed = int(rng.integers(2**63))

    def runs_of_group(first_path: int) -> list[Array]:
        rows = np.s_[first_path : first_path + group_paths]
        starts = [x0[rows]]
        if estimate and first_path == 0:
            starts.append(x0[rows])
        groups_rng = noise.stream(seed, first_path)
        return _refined_runs(scheme, starts, times, Levy(driving.dW[rows]), factor, groups_rng)

    groups = threads.map_on_cores(runs_of_group, range(0, len(x0), group_paths))
    states = np.concatenate([runs[0] for runs in groups])
    return ReferencePaths(states, driving, distance(groups[0][0], groups[0][-1]))


@lru_cache(maxsize=256)
def _step_integrals(drift: CosineDrift, grid: bytes) -> Array:
    """The integral over each step of a drift that is free of x. Bytes make the grid hashable."""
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
    """For any equation on a uniform grid: the scheme of `taylor.py`, `factor` times as fine.

    Runs a half and a quarter as fine give the `estimate` of its error.
    """
    driving = areas.completed(driving, times, rng)
    scheme = partial(taylor.solve, sde.in_calculus(ITO))
    if not estimate:
        (states,) = _refined_runs(scheme, [x0], times, driving, factor, rng)
        return ReferencePaths(states, driving)
    few = x0[:_ESTIMATE_PATHS]
    states, half, quarter = _refined_runs(scheme, [x0, few, few], times, driving, factor, rng)
    return ReferencePaths(states, driving, _own_error(states[: len(few)], half, quarter))


@dataclass(frozen=True)
class FineReference:
    """`fine_run` as the reference of a study, with at least `least_steps` steps."""

    least_steps: int
    times_made_finer: int = 0

    @classmethod
    def for_study(cls, sde: SDE, finest: int) -> "FineReference":
        """A reference that is fine enough for a smooth equation, at up to `finest` steps."""
        refinement = COMMUTING_REFINEMENT if sde.commutes else GENERAL_REFINEMENT
        return cls(max(LEAST_FINE_STEPS, refinement * finest))

    def finer(self) -> "FineReference | None":
        """The next finer reference, or None if that would take too long."""
        if self.times_made_finer == _MOST_TIMES_FINER:
            return None
        return FineReference(_FINER * self.least_steps, self.times_made_finer + 1)

    def factor(self, n: int) -> int:
        """The fine steps in each of n steps: a multiple of 4, so that it can be halved twice."""
        return 4 * math.ceil(self.least_steps / (4 * n))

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


def _refined_runs(
    scheme: _Scheme,
    starts: list[Array],
    times: Array,
    driving: Levy,
    factor: int,
    rng: np.random.Generator,
) -> list[Array]:
    """Runs of a scheme on finer grids and the same noise, each as its states at `times`.

    Run k starts from starts[k], which may hold only the first few paths. It splits each step in
    factor / 2^k. The fine noise is drawn for a few steps at a time, so that it takes little memory.

    If `driving` has areas, they are overwritten by those that the fine ones add up to.
    """
    paths, n, m = driving.dW.shape
    runs = [np.repeat(x0[:, None], n + 1, axis=1) for x0 in starts]
    all_fine_times = np.interp(np.arange(n * factor + 1) / factor, np.arange(n + 1), times)
    chunk_steps = max(1, _CHUNK_VALUES // (paths * factor * m))
    for start in range(0, n, chunk_steps):
        stop = min(n, start + chunk_steps)
        fine_times = all_fine_times[start * factor : stop * factor + 1]
        h: Any = np.diff(times[start : stop + 1]).repeat(factor)[:, None]
        fine = Levy(noise.refine(driving.dW[:, start:stop], h, factor, rng))
        if driving.dH is not None:
            fine = areas.draw(fine.dW, fine_times, rng)
            added_up = areas.coarsen(fine, factor)
            driving.dH[:, start:stop] = added_up.dH
            driving.dA[:, start:stop] = added_up.dA
        for k, X in enumerate(runs):
            stride = 2**k
            runs_noise = fine if stride == 1 else areas.coarsen(fine.part(np.s_[: len(X)]), stride)
            states = scheme(X[:, start], fine_times[::stride], runs_noise, rng)
            X[:, start : stop + 1] = states[:, :: factor // stride]
    return runs


def _own_error(full: Array, half: Array, quarter: Array) -> float:
    """Richardson's estimate of a run's error: its distance from one half as fine, over 2^order - 1.

    Usually 2^order is the ratio of the distances |half - quarter| and |full - half|. But all paths
    of a run share its random times. So on a drift that is rough in time, each distance is that of a
    single random walk, and their ratio says little. A walk has many steps, so 2^order is taken as
    the ratio of the two walks' typical steps instead.
    """
    near = _parting_per_step(full, half)
    far = _parting_per_step(half, quarter)
    if not 0 < near < np.inf:
        return near
    return distance(full, half) / np.clip(far / near - 1, _LEAST_GAIN, _MOST_GAIN)


def _parting_per_step(X: Array, Y: Array) -> float:
    """The root mean square of what one step adds to X - Y, over the paths that both runs keep."""
    added = np.diff(X - Y, axis=1)
    kept = added[np.isfinite(added).all(axis=(1, 2))]
    return rms(kept) if len(kept) else np.inf


@np.errstate(all="ignore")
def error_of_exact(problem: Problem) -> float | None:
    """How far the stated exact solution lies from a fine run, or None if the two may agree."""
    sde = problem.sde
    rng = noise.stream(problem.seed, "exact")
    times = np.linspace(problem.start, problem.start + problem.length, _TRIAL_STEPS + 1)
    x0 = problem.starts(_TRIAL_PATHS, rng)
    driving = Levy(noise.increments(times, _TRIAL_PATHS, sde.shape[1], rng))
    stated = exact(sde, x0, times, driving).states
    run = fine_run(sde, x0, times, driving, rng, estimate=True, factor=_TRIAL_REFINEMENT)
    apart = distance(stated, run.states)
    size = distance(stated, 0 * x0[0])
    allowed = _SURELY_APART * run.error + _ROUNDING * size
    return apart if allowed < apart < np.inf else None
