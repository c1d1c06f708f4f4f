"""The law of tiny steps, each of which is sqrt(h) g times a draw.

It needs no smoothness in h, so it serves samplers that reject too. Verlet-like thermostats share a
draw between two steps U and V, and so we measure what a further step adds to a run:

    Cov(U + V) - Cov(U) = Cov(V) + Cov(U, V) + Cov(V, U),    which must be g g^T h.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from randem.arrays import Array, rms
from randem.simulators.problems import Point, groups
from randem.simulators.simulator import Simulator
from randem.stats.deviation import Deviation, mean_of
from randem.stats.evidence import threshold

VARIANCE, CORRELATION, FIRST_STEP = "variance", "correlation", "variance of the first step"
MEAN, SKEWNESS, KURTOSIS = "mean", "skewness", "excess kurtosis"
RESTING = "share of steps without noise"
STEPS, PATHS = "steps", "paths"  # what may be dependent
_LONG, _SHORT = 32, 9  # steps of a run: where all states are returned, and where only the last is
_LAGS = (2, 3, 4, 8, 16)
# Far below what a sample can see. A scheme's higher terms skew a tiny step by about 0.01.
_FLOOR, _SHAPE_FLOOR = 2e-3, 0.05
_STILL, _MOST_RESTING = 0.01, 0.9  # three-point draws rest in two steps of three
_SHARED = 0.25  # a mean correlation of all steps. One draw in two steps gives under 0.1
_WHITE = 0.125  # steps that share a draw are off by 0.25 or more


class Covariance(NamedTuple):
    added: Array  # (d, d), by a further step
    width: Array
    first: Array  # (paths, d): first steps
    steps: Array  # (samples, d): steps that are independent, or else the first


def covariance(it: Simulator, point: Point, unit: Array, factor: float, level: float) -> Covariance:
    """Of steps over sqrt(h) and `unit`."""
    count, unit = int(factor * it.samples(2**17, 2**15)), unit * (it.tiny * point.time) ** 0.5

    def products(a: Array, b: Array) -> Array:
        return np.einsum("pni,pnj->pij", a, b) / a.shape[1]

    if it.solver.ends_only:
        runs = [
            it.tiny_steps(point, n, count // k)[:, -1:] / unit for n, k in ((1, 16), (_SHORT, 4))
        ]
        centred = (run - run.mean(axis=0) for run in runs)
        (one, error), (all_, width) = (mean_of(products(z, z), level) for z in centred)
        further, first = _SHORT - 1, runs[0][:, 0]
        return Covariance((all_ - one) / further, np.hypot(error, width) / further, first, first)
    steps = np.diff(it.tiny_steps(point, _LONG, max(256, count // _LONG)), axis=1) / unit
    z = steps - steps.mean(axis=(0, 1))
    cross = products(z[:, 2:], z[:, 1:-1])
    added = products(z[:, 2:], z[:, 2:]) + cross + cross.mT
    return Covariance(*mean_of(added, level), steps[:, 0], steps[:, ::2].reshape(-1, it.seen))


def deviations(it: Simulator, point: Point, factor: float, level: float) -> list[Deviation]:
    """Variances before correlations, and both before the shape of a step."""
    unit, h = point.noise[: it.seen], it.tiny * point.time
    found, stated = covariance(it, point, unit, factor, level), point.covariance
    rounding = (it.solver.eps * np.abs(point.x0) / point.noise).max() ** 2 / h
    rounding += 4 * it.solver.eps / it.tiny  # as in 1 - exp(-h)
    scales, listed = np.outer(unit, unit), []
    for group in groups(it.seen):
        at = group[0], group[-1]
        numbers = found.added[at] * scales[at], stated[at], found.width[at] * scales[at], scales[at]
        name = CORRELATION if group[1:] else VARIANCE
        along = np.isin(np.arange(len(point.x0)), group) / point.noise
        floor = _FLOOR + rounding + point.change_of_the_variance(along, h, _LONG)
        listed.append(Deviation(name, group, point, *numbers, floor))
    for i in np.flatnonzero(point.noisy[: it.seen]).tolist():
        z = found.steps[:, i] - point.drift[i] * h**0.5 / unit[i]
        u, first = (z - z.mean()) / (z.std() or 1), found.first[:, i] - z.mean()
        shapes = {MEAN: z, SKEWNESS: u**3 - 3 * u, KURTOSIS: u**4 - 6 * u**2 + 3}
        for name, sample in (shapes | {FIRST_STEP: first**2 - 1}).items():
            value, width = mean_of(sample, level)
            listed.append(Deviation(name, (i,), point, value, 0, width, 1, _SHAPE_FLOOR + rounding))
        value, width = mean_of(np.abs(z - np.median(z)) < _STILL, level)
        listed.append(Deviation(RESTING, (i,), point, value, 0, width, 1, _MOST_RESTING + rounding))
    return listed


def is_white(it: Simulator, point: Point) -> bool:
    """Each step has a draw of its own, and so the first has all of its variance."""
    first = it.tiny_steps(point, 1, 2**12)[:, -1] / point.noise[: it.seen]
    variances = first.var(axis=0) / (it.tiny * point.time)
    return bool((np.abs(variances - 1)[point.noisy[: it.seen]] < _WHITE).all())


def growth(it: Simulator, point: Point, i: int, of_mean: bool) -> float:
    """The power of h with which the mean of a tiny step grows, or else its scatter."""
    inputs = it.pose(point, 1, it.tiny * point.time, 2**12)
    longer = inputs.on_grid(point.t0 + 16 * (inputs.times - point.t0))
    moves = (it.moves(each)[:, -1, i] for each in (inputs, longer))
    small, large = (abs(move.mean()) if of_mean else move.std() for move in moves)
    return float(np.log2(large / small) / 4) if min(small, large) > 0 else np.nan


def ignores_the_seed(it: Simulator) -> bool:
    """Two calls agree, and move further than a drift alone would take them."""
    one, other = (it.tiny_steps(it.points[0], _LONG, 8)[:, -1] for _ in range(2))
    far = np.abs(one / it.points[0].spread[: it.seen]).max() > 4 * _LONG * it.tiny
    return bool(far and (one == other).all())


class Draws(NamedTuple):
    """Of two calls with different seeds, (paths, steps, variables that have noise)."""

    point: Point
    variables: np.ndarray
    one: Array
    other: Array
    first: Array | None  # if it returns end states only: runs of one step


def draws(it: Simulator) -> Draws:
    point, paths = it.points[0], it.samples(2**12, 2**9)
    counts = [_LONG, _LONG, 1][: 2 + it.solver.ends_only]
    runs = [np.diff(it.tiny_steps(point, n, paths), axis=1) for n in counts]
    unit = (it.tiny * point.time) ** 0.5 * point.noise[: it.seen]
    kept = np.flatnonzero(point.noisy[: it.seen])
    one, other, *first = (run[..., kept] / unit[kept] for run in runs)
    return Draws(point, kept, one, other, first[0] if first else None)


def dependences(seen: Draws, level: float) -> Iterator[Deviation]:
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
