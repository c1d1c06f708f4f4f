"""The strong error of a function that is given its noise, beside the Itô-Taylor series.

It is expanded in e = sqrt(h) on tiny steps, and measured at finite ones as a backstop.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.brownian import Levy, stream
from randem.calling.misbehaviour import Misbehaviour
from randem.convergence.reference import series_scheme
from randem.convergence.study import Errors
from randem.local_error import extrapolation
from randem.simulators.expansion import SHORT_RUN, MomentExpansion, least_fault, within_the_domain
from randem.simulators.problems import Point
from randem.simulators.simulator import Simulator
from randem.solvers.base import Inputs
from randem.stats.deviation import Deviation

_LONG_RUN = 32
_GROWTH = (_LONG_RUN / SHORT_RUN) ** 0.25  # halfway to a random walk's, in the logarithm
_PATHS = (128, 128, 256, 512)  # in each stage
_LOST = 0.01  # of the paths may leave the domain, where the equation does not say what is right
_HALVINGS = 6


def driving(it: Simulator, point: Point, inputs: Inputs) -> Levy:
    """The noise of the equation itself. Where it correlates two noises, the function may mix its
    independent ones by any root, which we find by orthogonal Procrustes analysis."""
    noise = inputs.with_areas().noise
    if not (point.stated.correlated and it.solver.traits.built_in):
        return noise
    trial = it.pose(point, 1, it.tiny**1.5 * point.time, 64)
    moves = it.moves(trial)[:, -1] - point.drift[: it.seen] * trial.h
    own = np.linalg.lstsq(trial.noise.dW[:, 0], moves)[0].T
    left, _, right = np.linalg.svd(
        (point.series.g.value[: it.seen].T / point.noise[: it.seen] ** 2) @ own
    )
    Q = left @ right
    return Levy(noise.dW @ Q.T, noise.dH @ Q.T, Q @ noise.dA @ Q.T)


@within_the_domain
def pathwise(it: Simulator, point: Point, order: float) -> Deviation | None:
    """The first coefficient of the error that the strong order rules out, and that accumulates."""

    def errors(n: int) -> tuple[MomentExpansion, Array]:
        run = MomentExpansion.of(it, point, n, 64, 4)
        run = replace(run, nodes=run.nodes / (n // SHORT_RUN) ** (1 / 3))
        noise, true = driving(it, point, run.inputs), []
        for e in run.nodes:
            at, scaled = run.at(e), noise.scaled(np.full(n, e**2))
            true.append(series_scheme(point.sde, at.x0, at.times, scaled, stream(0), False).states)
        true_moves = (np.array(true)[:, :, -1] - point.x0) / point.spread
        return run, run.moves[:, :, -1] - true_moves[..., : it.seen]

    short = errors(SHORT_RUN)
    for power, i in np.ndindex(round(2 * order), it.seen):

        def size(
            run: MomentExpansion, values: Array, power: int = power + 1, i: int = i
        ) -> extrapolation.Bounds:
            return extrapolation.size(run.nodes, values[..., i], power, run.rounding)

        few, floor = size(*short), least_fault(it, 3)
        if few.exceeds(floor) and size(*errors(_LONG_RUN)).lower > _GROWTH * few.lower:
            found = few.lower / SHORT_RUN**0.5
            return Deviation(str(power + 1), (i,), point, found, 0, 0, 1, floor / 2, True)
    return None


def stages(it: Simulator, point: Point, steps: tuple[int, ...]) -> Iterator[Errors]:
    """In the variables' spreads, over the equation's time scale or as much as paths stay inside."""
    time = point.time
    for _ in range(_HALVINGS):
        if np.isnan(_errors(it, point, time, steps[0], _PATHS[0])).mean() < _LOST:
            break
        time /= 2
    floor = it.solver.eps * np.sqrt(steps) * (1 + np.abs(point.x0 / point.spread).max())
    for paths in _PATHS:
        by_path = np.column_stack([_errors(it, point, time, n, paths) for n in steps])
        yield Errors(steps, by_path[np.isfinite(by_path).all(axis=1)], floor)


def _errors(it: Simulator, point: Point, time: float, n: int, paths: int) -> np.ndarray:
    """At the last time. NaN for a path that leaves the domain, and for all if it raises."""
    inputs = replace(it.pose(point, n, time / n, paths).with_areas(), may_blow_up=True)
    noise = driving(it, point, inputs)
    true = series_scheme(point.sde, inputs.x0, inputs.times, noise, it.rng, False).states[:, -1]
    try:
        moves = it.moves(inputs)[:, -1]
    except Misbehaviour as trouble:
        if not trouble.raised:
            raise
        return np.full(paths, np.nan)
    apart = (moves - (true - point.x0)[:, : it.seen]) / point.spread[: it.seen]
    return np.linalg.norm(apart, axis=1)
