"""The law of tiny steps, each of which should be sqrt(h) g times a draw of mean 0 and variance 1.

This needs no smoothness in h, so it also serves samplers that reject. Verlet-like thermostats share
a draw between two steps U and V, so that neither has the variance of the equation. What is measured
is therefore what a further step adds to the covariance of a run:

    Cov(U + V) - Cov(U) = Cov(V) + Cov(U, V) + Cov(V, U),    which must be g g^T h.

From end states alone, it is the covariance of a run of 9 steps less that of one step, over 8.

Shapes: d counts the variables that the simulator returns.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.simulators.problems import Point, groups
from randem.simulators.simulator import Simulator
from randem.solvers.inputs import Inputs
from randem.stats.deviation import Deviation, mean_of
from randem.stats.evidence import threshold

# The quantities that are measured, as a message names them.
VARIANCE = "variance"
CORRELATION = "correlation"
RESTING = "share of steps without noise"
MEAN = "mean"
SKEWNESS = "skewness"
KURTOSIS = "excess kurtosis"
FIRST_STEP = "variance of the first step"

LONG_RUN = 32  # steps of a run, where all states are returned
_SHORT_RUN = 9  # steps of a run, where only the last state is
# Where only end states are returned, a sample of N steps is replaced by N / 16 runs of one step and
# N / 4 short runs. A short run's variance is nine times as large, and so more of those are needed.
_ONE_STEP_SHARE = 16
_SHORT_RUN_SHARE = 4
_FEWEST_RUNS = 256  # for the central limit theorem
_ROUGH_SAMPLE = 2**12  # paths, which give a variance to sqrt(2 / 4096), or 2%

FLOOR = 2e-3  # of a variance or a correlation: far below what a sample can see
_SHAPE_FLOOR = 0.05  # a scheme's higher terms skew a tiny step by about 0.01
_STILL = 0.01  # standard deviations: a step so near to the median has no noise
_MOST_RESTING = 0.9  # of the steps. Three-point draws rest in two steps of three, and are right
# Each step has a draw of its own if the first step's variance is off by less than this share. A
# first step that shares its draw lacks 0.25 of its variance or more.
_WHITE = 0.125
_JUMP = 15  # times the median size of a step, which makes 10 standard deviations
_FEWEST_JUMPS = 8  # so that a stray outlier is not called a jump
_STEPS_PER_JUMP = 20  # if more than one step in so many is large, the noise is wrong instead


@dataclass
class _Tally:
    """The sums of independent samples and of their squares, so that no sample need be kept."""

    count: int = 0
    total: Any = 0.0
    squares: Any = 0.0

    def add(self, samples: Array) -> None:
        """Count each row as one sample."""
        self.count += len(samples)
        self.total += samples.sum(axis=0)
        self.squares += np.einsum("p...,p...->...", samples, samples)

    def add_products(self, rows: Array) -> None:
        """Count the outer product of each row with itself as one sample, without forming it."""
        squared = rows * rows
        self.count += len(rows)
        self.total += rows.T @ rows
        self.squares += squared.T @ squared

    def mean(self, level: float) -> tuple[Any, Any]:
        """The mean, and the half-width of its confidence interval by the central limit theorem."""
        mean = self.total / self.count
        variance = np.maximum(self.squares / self.count - mean**2, 0)
        return mean, threshold(level) * np.sqrt(variance / self.count)


class Covariance(NamedTuple):
    """What a sample of tiny steps shows, with each step divided by sqrt(h) and by its unit."""

    added: Array  # (d, d): the covariance that a further step adds to a run
    width: Array  # (d, d): the half-width of that estimate
    first_mean: Array  # (d,): the mean of the first step
    steps: Array  # (samples, d): some steps that are independent of each other


def _scaled_steps(
    simulator: Simulator, point: Point, unit: Array, n: int, paths: int
) -> Iterator[Array]:
    """Tiny steps divided by sqrt(h) and by `unit`, (paths, steps, d), for one call at a time.

    A run of which only the end is returned counts as one step.
    """
    h = simulator.tiny_step(point)
    for inputs in simulator.blocks(point, n, h, paths):
        steps = np.diff(simulator.quiet_moves(point, inputs), axis=1)
        steps /= unit * h**0.5
        yield steps


def _single_steps(
    simulator: Simulator, point: Point, unit: Array, factor: float
) -> Iterator[Array]:
    """The `_scaled_steps` of runs that show single steps: long runs, or else runs of one step."""
    count = _steps_in_a_sample(simulator, factor)
    if simulator.solver.ends_only:
        return _scaled_steps(simulator, point, unit, 1, count // _ONE_STEP_SHARE)
    return _scaled_steps(simulator, point, unit, LONG_RUN, max(_FEWEST_RUNS, count // LONG_RUN))


def _steps_in_a_sample(simulator: Simulator, factor: float) -> int:
    return int(factor * simulator.samples(batched=2**17, per_path=2**15))


def _independent(steps: Array) -> Array:
    """Every second step, (samples, d), since neighbours may share a draw."""
    return steps[:, ::2].reshape(-1, steps.shape[-1])


def _added_by_each_run(steps: Array) -> Array:
    """The mean of V V^T + V U^T + U V^T over the steps V of each run, (paths, d, d).

    U is the step before V. The first step is left out, since a method may start otherwise.
    """
    centred = steps - steps.mean(axis=0).mean(axis=0)
    V = centred[:, 2:]
    U = centred[:, 1:-1]
    half = V.mT @ (V / 2 + U)
    return (half + half.mT) / V.shape[1]


def covariance(
    simulator: Simulator, point: Point, unit: Array, factor: float, level: float
) -> Covariance:
    """Sample tiny steps in the given `unit` (d,), with `factor` times the usual sample size."""
    ends_only = simulator.solver.ends_only
    products = _Tally()
    first_steps = _Tally()
    some_steps = None
    for steps in _single_steps(simulator, point, unit, factor):
        first_steps.add(steps[:, 0])
        if some_steps is None:
            some_steps = _independent(steps)
        if ends_only:
            products.add_products(steps[:, 0] - steps[:, 0].mean(axis=0))
        else:
            products.add(_added_by_each_run(steps))
    assert some_steps is not None
    first_mean, _ = first_steps.mean(level)
    added, width = products.mean(level)

    if ends_only:  # so far, `added` is the covariance of the first step alone
        of_a_run, width_of_a_run = _of_short_runs(simulator, point, unit, factor).mean(level)
        further_steps = _SHORT_RUN - 1
        added = (of_a_run - added) / further_steps
        width = np.hypot(width, width_of_a_run) / further_steps
    return Covariance(added, width, first_mean, some_steps)


def _of_short_runs(simulator: Simulator, point: Point, unit: Array, factor: float) -> _Tally:
    """The tally of the covariance of the end states of short runs."""
    products = _Tally()
    paths = _steps_in_a_sample(simulator, factor) // _SHORT_RUN_SHARE
    for ends in _scaled_steps(simulator, point, unit, _SHORT_RUN, paths):
        products.add_products(ends[:, 0] - ends[:, 0].mean(axis=0))
    return products


def _share_of_rounding(simulator: Simulator, point: Point) -> float:
    """The share of a tiny step's variance that can be due to rounding.

    Each state is off by up to eps |x|. And a variance that is worked out as 1 - exp(-h) is off by
    some eps / h of itself.
    """
    eps = simulator.solver.eps
    of_the_states = (eps * np.abs(point.x0) / point.noise).max() ** 2 / simulator.tiny_step(point)
    of_the_variance = 4 * eps / simulator.tiny
    return float(of_the_states + of_the_variance)


def _noisy_variables(simulator: Simulator, point: Point) -> list[int]:
    return np.flatnonzero(point.noisy[: simulator.seen]).tolist()


def sizes(simulator: Simulator, point: Point, factor: float, level: float) -> list[Deviation]:
    """The deviations of the variances, the covariances, and the shares of steps without noise."""
    unit = point.noise[: simulator.seen]
    h = simulator.tiny_step(point)
    sample = covariance(simulator, point, unit, factor, level)
    rounding = _share_of_rounding(simulator, point)
    deviations = []
    for group in groups(simulator.seen):
        i, j = group[0], group[-1]
        scale = unit[i] * unit[j]
        # The floor allows for the change of the variance within a run, in this direction.
        along = np.isin(np.arange(len(point.x0)), group) / point.noise
        deviations.append(
            Deviation(
                VARIANCE if i == j else CORRELATION,
                group,
                point,
                found=sample.added[i, j] * scale,
                stated=point.covariance[i, j],
                width=sample.width[i, j] * scale,
                unit=scale,
                floor=FLOOR + rounding + point.change_of_the_variance(along, h, LONG_RUN),
            )
        )
    for i in _noisy_variables(simulator, point):
        steps = sample.steps[:, i]
        share, width = mean_of(np.abs(steps - np.median(steps)) < _STILL, level)
        floor = _MOST_RESTING + rounding
        deviations.append(from_zero(RESTING, (i,), point, share, width, floor))
    return deviations


def shapes(simulator: Simulator, point: Point, factor: float, level: float) -> list[Deviation]:
    """The deviations of the draws' mean, skewness and kurtosis, and of the first step's variance.

    Skewness and excess kurtosis are the means of the Hermite polynomials He_3 and He_4.
    """
    unit = point.noise[: simulator.seen]
    drift = point.drift[: simulator.seen] * simulator.tiny_step(point) ** 0.5 / unit
    tallies = defaultdict[tuple[str, int], _Tally](_Tally)
    for steps in _single_steps(simulator, point, unit, factor):
        for i in _noisy_variables(simulator, point):
            draws = steps[:, ::2, i].ravel() - drift[i]
            standard = (draws - draws.mean()) / (draws.std() or 1)
            square = standard * standard
            tallies[MEAN, i].add(draws)
            tallies[SKEWNESS, i].add(standard * (square - 3))
            tallies[KURTOSIS, i].add(square * (square - 6) + 3)
            tallies[FIRST_STEP, i].add((steps[:, 0, i] - draws.mean()) ** 2 - 1)
    floor = _SHAPE_FLOOR + _share_of_rounding(simulator, point)
    deviations = []
    for (quantity, i), tally in tallies.items():
        value, width = tally.mean(level)
        deviations.append(from_zero(quantity, (i,), point, value, width, floor))
    return deviations


def from_zero(
    quantity: str, indices: tuple[int, ...], point: Any, value: Any, width: Any, floor: Any
) -> Deviation:
    """The deviation of a quantity that has no unit, and that should be 0."""
    return Deviation(quantity, indices, point, value, stated=0, width=width, unit=1, floor=floor)


def is_white(simulator: Simulator, point: Point) -> bool:
    """Whether each step has a draw of its own, which shows in the first having all its variance."""
    first = simulator.tiny_steps(point, 1, _ROUGH_SAMPLE)[:, -1] / point.noise[: simulator.seen]
    variances = first.var(axis=0) / simulator.tiny_step(point)
    return bool((np.abs(variances - 1)[point.noisy[: simulator.seen]] < _WHITE).all())


def growth(simulator: Simulator, point: Point, i: int, *, of_mean: bool) -> float:
    """The power of h with which the mean of a tiny step of variable i grows, or else its scatter.

    The same draws are taken with the steps h and 16 h. The power is NaN if either gives 0.
    """

    def size(inputs: Inputs) -> float:
        moves = simulator.quiet_moves(point, inputs)[:, -1, i]
        return abs(moves.mean()) if of_mean else moves.std()

    shorter = simulator.pose(point, 1, simulator.tiny_step(point), _ROUGH_SAMPLE)
    longer = shorter.on_grid(point.t0 + 16 * (shorter.times - point.t0))
    small = size(shorter)
    large = size(longer)
    return float(np.log2(large / small) / 4) if min(small, large) > 0 else np.nan


def jumps_unstated(simulator: Simulator, point: Point) -> int | None:
    """The index of a variable that jumps though its equation has no jump term, or None.

    Tiny steps seldom meet a jump, and would blame the drift that makes up for the jumps. So this
    takes longer steps.
    """
    if point.stated.has_jumps or point.stated.has_a_domain:
        return None
    seen = simulator.seen
    paths = simulator.samples(batched=2**16, per_path=2**12)
    inputs = replace(simulator.pose(point, 4, point.time / 256, paths), may_blow_up=True)
    steps = np.diff(simulator.moves(inputs), axis=1).reshape(-1, seen)
    distances = np.abs(steps - np.median(steps, axis=0))
    # The median distance is 0 if most steps rest, as those of three-point draws do.
    usual = np.maximum(np.median(distances, axis=0), point.noise[:seen] * inputs.h**0.5 / 2)
    counts = np.where(point.noisy[:seen], (distances > _JUMP * usual).sum(axis=0), 0)
    if _FEWEST_JUMPS <= counts.max() < len(steps) / _STEPS_PER_JUMP:
        return int(counts.argmax())
    return None
