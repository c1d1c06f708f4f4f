"""The law of tiny steps, each of which is sqrt(h) g times a draw.

It needs no smoothness in h, so it serves samplers that reject too. Verlet-like thermostats share a
draw between two steps U and V, and so we measure what a further step adds to a run:

    Cov(U + V) - Cov(U) = Cov(V) + Cov(U, V) + Cov(V, U),    which must be g g^T h.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array, rms
from randem.simulators.problems import Point, groups
from randem.simulators.simulator import Simulator
from randem.stats.deviation import Deviation, mean_of
from randem.stats.evidence import threshold

VARIANCE, CORRELATION, FIRST_STEP = "variance", "correlation", "variance of the first step"
MEAN, SKEWNESS, KURTOSIS = "mean", "skewness", "excess kurtosis"
RESTING = "share of steps without noise"
STEPS, PATHS, COPIES = "steps", "paths", "copies"  # what may be dependent
_LONG, _SHORT = 32, 9  # steps of a run: where all states are returned, and where only the last is
# From end states alone: one run of a step, and one short run, for so many steps of a sample. The
# short run's variance is nine times as large, and so it needs more of them.
_ONE_STEP_SHARE, _SHORT_RUN_SHARE = 16, 4
_FEWEST_RUNS = 256  # for the central limit theorem
_LAGS = (2, 3, 4, 8, 16)
# Far below what a sample can see. A scheme's higher terms skew a tiny step by about 0.01.
_FLOOR, _SHAPE_FLOOR = 2e-3, 0.05
_STILL, _MOST_RESTING = 0.01, 0.9  # three-point draws rest in two steps of three
_SHARED = 0.25  # a mean correlation of all steps. One draw in two steps gives under 0.1
_JUMP, _FEWEST_JUMPS = 15, 8  # times the median step, which is 10 standard deviations
_WHITE = 0.125  # steps that share a draw are off by 0.25 or more


@dataclass
class _Tally:
    """The sums of independent samples and of their squares, so that no sample need be kept."""

    count: int = 0
    total: Any = 0.0
    squares: Any = 0.0

    def add(self, samples: Array) -> None:
        """One sample a row."""
        self.count += len(samples)
        self.total += samples.sum(axis=0)
        self.squares += np.einsum("p...,p...->...", samples, samples)

    def add_products(self, rows: Array) -> None:
        """The outer product of each row with itself, none of which is formed."""
        squared = rows * rows
        self.count += len(rows)
        self.total += rows.T @ rows
        self.squares += squared.T @ squared

    def mean(self, level: float) -> tuple[Any, Any]:
        """With its half-width by the central limit theorem."""
        mean = self.total / self.count
        variance = np.maximum(self.squares / self.count - mean**2, 0)
        return mean, threshold(level) * np.sqrt(variance / self.count)


class Covariance(NamedTuple):
    added: Array  # (d, d), by a further step
    width: Array
    first_mean: Array  # (d,): of the first step
    steps: Array  # (samples, d): some steps that are independent


def _steps(it: Simulator, point: Point, unit: Array, n: int, paths: int) -> Iterator[Array]:
    """Tiny steps over sqrt(h) and `unit`, (paths, steps, d), for one call at a time.

    A run of which only the end is returned counts as one step.
    """
    h = it.tiny * point.time
    for inputs in it.blocks(point, n, h, paths):
        steps = np.diff(it.quiet_moves(point, inputs), axis=1)
        steps /= unit * h**0.5
        yield steps


def _runs(it: Simulator, point: Point, unit: Array, factor: float) -> Iterator[Array]:
    """The `_steps` of runs that show single steps: long ones, or else runs of one step."""
    count = _sample_size(it, factor)
    if it.solver.ends_only:
        return _steps(it, point, unit, 1, count // _ONE_STEP_SHARE)
    return _steps(it, point, unit, _LONG, max(_FEWEST_RUNS, count // _LONG))


def _sample_size(it: Simulator, factor: float) -> int:
    """In steps."""
    return int(factor * it.samples(2**17, 2**15))


def _independent(steps: Array) -> Array:
    """Every second step, (samples, d), since neighbours may share a draw."""
    return steps[:, ::2].reshape(-1, steps.shape[-1])


def _added_by_each_run(steps: Array) -> Array:
    """The mean of V V^T + V U^T + U V^T over the steps V of each run, (paths, d, d).

    U is the step before V. The first step is left out, since a method may start otherwise.
    """
    centred = steps - steps.mean(axis=0).mean(axis=0)
    later = centred[:, 2:]
    half = later.mT @ (later / 2 + centred[:, 1:-1])
    return (half + half.mT) / later.shape[1]


def covariance(it: Simulator, point: Point, unit: Array, factor: float, level: float) -> Covariance:
    """Of steps over sqrt(h) and `unit`."""
    products, first_steps = _Tally(), _Tally()
    some_steps = None
    for steps in _runs(it, point, unit, factor):
        first_steps.add(steps[:, 0])
        if some_steps is None:
            some_steps = _independent(steps)
        if it.solver.ends_only:
            products.add_products(steps[:, 0] - steps[:, 0].mean(axis=0))
        else:
            products.add(_added_by_each_run(steps))
    assert some_steps is not None
    first_mean, _ = first_steps.mean(level)
    if not it.solver.ends_only:
        return Covariance(*products.mean(level), first_mean, some_steps)

    of_short_runs = _Tally()
    for ends in _steps(it, point, unit, _SHORT, _sample_size(it, factor) // _SHORT_RUN_SHARE):
        of_short_runs.add_products(ends[:, 0] - ends[:, 0].mean(axis=0))
    one, width_of_one = products.mean(level)
    whole, width_of_whole = of_short_runs.mean(level)
    further = _SHORT - 1
    width = np.hypot(width_of_one, width_of_whole) / further
    return Covariance((whole - one) / further, width, first_mean, some_steps)


def _rounding(it: Simulator, point: Point) -> float:
    """The share of a tiny step's variance that can be due to rounding."""
    h = it.tiny * point.time
    of_states = (it.solver.eps * np.abs(point.x0) / point.noise).max() ** 2 / h
    return float(of_states + 4 * it.solver.eps / it.tiny)  # the second as in 1 - exp(-h)


def sizes(it: Simulator, point: Point, factor: float, level: float) -> list[Deviation]:
    """Of the variances, then the correlations, and then the share of steps that have no noise."""
    unit = point.noise[: it.seen]
    h = it.tiny * point.time
    found = covariance(it, point, unit, factor, level)
    rounding = _rounding(it, point)
    deviations = []
    for group in groups(it.seen):
        i, j = group[0], group[-1]
        scale = unit[i] * unit[j]
        along = np.isin(np.arange(len(point.x0)), group) / point.noise
        deviations.append(
            Deviation(
                VARIANCE if i == j else CORRELATION,
                group,
                point,
                found=found.added[i, j] * scale,
                stated=point.covariance[i, j],
                width=found.width[i, j] * scale,
                unit=scale,
                floor=_FLOOR + rounding + point.change_of_the_variance(along, h, _LONG),
            )
        )
    for i in np.flatnonzero(point.noisy[: it.seen]).tolist():
        steps = found.steps[:, i]
        share, width = mean_of(np.abs(steps - np.median(steps)) < _STILL, level)
        floor = _MOST_RESTING + rounding
        deviations.append(Deviation(RESTING, (i,), point, share, 0, width, 1, floor))
    return deviations


def shapes(it: Simulator, point: Point, factor: float, level: float) -> list[Deviation]:
    """Of each variable's draws: their mean, skewness and kurtosis, and the first one's variance."""
    unit = point.noise[: it.seen]
    drift = point.drift[: it.seen] * (it.tiny * point.time) ** 0.5 / unit
    tallies = defaultdict[tuple[str, int], _Tally](_Tally)
    for steps in _runs(it, point, unit, factor):
        for i in np.flatnonzero(point.noisy[: it.seen]).tolist():
            z = steps[:, ::2, i].ravel() - drift[i]
            u = (z - z.mean()) / (z.std() or 1)
            square = u * u
            tallies[MEAN, i].add(z)
            tallies[SKEWNESS, i].add(u * (square - 3))
            tallies[KURTOSIS, i].add(square * (square - 6) + 3)
            tallies[FIRST_STEP, i].add((steps[:, 0, i] - z.mean()) ** 2 - 1)
    floor = _SHAPE_FLOOR + _rounding(it, point)
    deviations = []
    for (name, i), tally in tallies.items():
        value, width = tally.mean(level)
        deviations.append(Deviation(name, (i,), point, value, 0, width, 1, floor))
    return deviations


def is_white(it: Simulator, point: Point) -> bool:
    """Each step has a draw of its own, and so the first has all of its variance."""
    first = it.tiny_steps(point, 1, 2**12)[:, -1] / point.noise[: it.seen]
    variances = first.var(axis=0) / (it.tiny * point.time)
    return bool((np.abs(variances - 1)[point.noisy[: it.seen]] < _WHITE).all())


def growth(it: Simulator, point: Point, i: int, of_mean: bool) -> float:
    """The power of h with which the mean of a tiny step grows, or else its scatter."""
    inputs = it.pose(point, 1, it.tiny * point.time, 2**12)
    longer = inputs.on_grid(point.t0 + 16 * (inputs.times - point.t0))
    moves = (it.quiet_moves(point, each)[:, -1, i] for each in (inputs, longer))
    small, large = (abs(move.mean()) if of_mean else move.std() for move in moves)
    return float(np.log2(large / small) / 4) if min(small, large) > 0 else np.nan


def jumps_unstated(it: Simulator, point: Point) -> int | None:
    """A variable that jumps, though its equation has no jump term.

    Tiny steps seldom meet a jump, and would blame the drift that makes up for them.
    """
    if point.stated.has_jumps or point.stated.has_a_domain:
        return None
    inputs = it.pose(point, 4, point.time / 256, it.samples(2**16, 2**12))
    steps = np.diff(it.moves(replace(inputs, may_blow_up=True)), axis=1).reshape(-1, it.seen)
    sizes = np.abs(steps - np.median(steps, axis=0))
    usual = np.maximum(np.median(sizes, axis=0), point.noise[: it.seen] * inputs.h**0.5 / 2)
    counts = (sizes > _JUMP * usual).sum(axis=0) * point.noisy[: it.seen]
    return int(counts.argmax()) if _FEWEST_JUMPS <= counts.max() < len(steps) / 20 else None


def ignores_the_seed(it: Simulator) -> bool:
    """Two calls agree, and move further than a drift alone would take them."""
    one, other = (it.tiny_steps(it.points[0], _LONG, 8)[:, -1] for _ in range(2))
    far = np.abs(one / it.points[0].spread[: it.seen]).max() > 4 * _LONG * it.tiny
    return bool(far and (one == other).all())


class TwoSeedDraws(NamedTuple):
    """Of two calls with different seeds, (paths, steps, variables that have noise)."""

    point: Point
    variables: np.ndarray
    one: Array
    other: Array
    first: Array | None  # if it returns end states only: runs of one step


def draws(it: Simulator) -> TwoSeedDraws:
    point, paths = it.points[0], it.samples(2**12, 2**9)
    counts = [_LONG, _LONG, 1][: 2 + it.solver.ends_only]
    runs = [np.diff(it.tiny_steps(point, n, paths), axis=1) for n in counts]
    unit = (it.tiny * point.time) ** 0.5 * point.noise[: it.seen]
    kept = np.flatnonzero(point.noisy[: it.seen])
    one, other, *first = (run[..., kept] / unit[kept] for run in runs)
    # Two scrambles of Sobol's points are related path by path, so the paths are paired at random.
    other = it.rng.permutation(other)
    return TwoSeedDraws(point, kept, one, other, first[0] if first else None)


def repeated_paths(seen: TwoSeedDraws, level: float) -> Deviation:
    """The share of the paths that are copies, as when each chunk of a call uses one seed.

    Draws of few values repeat a path by chance, but then as often between two calls.
    """
    paths = len(seen.one)
    rows = np.concatenate([seen.one, seen.other]).reshape(2 * paths, -1)
    labels = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
    one, other = labels[:paths], labels[paths:]
    within = float(np.mean(np.bincount(one)[one] > 1))
    between = float(np.mean(np.isin(one, other)))
    width = 2 * threshold(level) / np.sqrt(paths)  # a match moves each share by two paths at most
    of = (int(seen.variables[0]),)
    return Deviation(COPIES, of, seen.point, within, between, width, 1, _FLOOR)


def dependences(seen: TwoSeedDraws, level: float) -> Iterator[Deviation]:
    """As correlations. The difference of the two calls has no drift left in it."""
    for k, i in enumerate(seen.variables.tolist()):
        z = (seen.one - seen.other)[..., k]
        if not rms(z):
            continue
        z = z / rms(z)
        shared = np.mean(z.mean(axis=0) ** 2)  # 1 / paths on average, if they are independent
        yield Deviation(
            PATHS, (i,), seen.point, shared, 0, threshold(level) ** 2 / len(z), 1, _FLOOR
        )
        if seen.first is not None and (variance := seen.first[..., k].var()):
            ratio, width = mean_of(
                (seen.one - seen.other)[:, 0, k] ** 2 / (2 * _LONG * variance), level
            )
            mean = (ratio - 1) / (_LONG - 1), 0, 2 * width / _LONG
            yield Deviation(STEPS, (i,), seen.point, *mean, 1, _SHARED)
        for lag in (lag for lag in _LAGS if lag < z.shape[1]):
            value, width = mean_of((z[:, lag:] * z[:, :-lag]).mean(axis=1), level)
            yield Deviation(f"{STEPS} {lag} apart", (i,), seen.point, value, 0, width, 1, _FLOOR)
