"""The backstop: the law of the end state, beside that of a fine Euler run.

It rests on no expansion, and so judges samplers that are not smooth in their step, and all that
goes wrong only later in a run. A difference must stand out, and must not fall as the steps shrink.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.convergence.reference import series_scheme
from randem.convergence.study import Errors
from randem.simulators.expansion import driving
from randem.simulators.problems import Point, groups
from randem.simulators.simulator import Simulator
from randem.solvers.base import Misbehaviour
from randem.stats.deviation import FALLS, Deviation, mean_of

MEAN, SPREAD = "mean", "spread"  # which the sine and the cosine of a standardised state show
STEPS, COARSE_STEPS = (16, 64, 256, 1024), (1, 4)
_FINE, _RATIO = 128, 4  # steps of the reference; times as many as in the run that shows its bias
_LOST = 0.01  # of the paths may leave the domain. Beyond it the equation does not say what is right
_FLOOR = 2e-3
# Of the spread. In a finer unit, the bias under weak noise would not seem to fall.
_LEAST_SCALE = 0.25
_LATER = 4  # time scales, over which a clock that is not advanced shows
_HALVINGS = 6


class Reference(NamedTuple):
    time: float
    fine: Array  # the moves, (paths, d)
    coarse: Array  # on the same noise
    lost: float


class Level(NamedTuple):
    n: int
    reference: Reference
    moves: Array
    deviations: list[Deviation]


def reference(it: Simulator, point: Point, time: float, paths: int) -> Reference:
    """A coefficient counts as 0 where it has no value, as in the method of full truncation."""
    sde, h, lost = point.sde, time / _FINE, np.zeros(paths, bool)

    def step(t: float, x: Array, h: float, dW: Array) -> Array:
        noise = dW if sde.diffusion is None else np.einsum("pij,pj->pi", sde.diffusion(t, x), dW)
        drift = h * sde.drift(t, x)
        if np.isfinite((moved := x + drift + noise).sum()):
            return moved
        lost[:] |= ~np.isfinite(moved).all(axis=1) & (h < 2 * time / _FINE)
        return (
            x + np.nan_to_num(drift, posinf=0, neginf=0) + np.nan_to_num(noise, posinf=0, neginf=0)
        )

    fine = coarse = np.tile(point.x0, (paths, 1))
    for t in point.t0 + h * np.arange(0, _FINE, _RATIO):
        dW = h**0.5 * it.rng.standard_normal((_RATIO, paths, sde.shape[1]))
        coarse = step(t, coarse, _RATIO * h, dW.sum(axis=0))
        for k in range(_RATIO):
            fine = step(t + k * h, fine, h, dW[k])
    return Reference(
        time, (fine - point.x0)[:, : it.seen], (coarse - point.x0)[:, : it.seen], lost.mean()
    )


def horizon(it: Simulator, point: Point) -> float | None:
    """The longest time in which few paths leave the domain, and of which it refuses none."""
    longest = point.time * (_LATER if point.depends_on_t and point is not it.points[0] else 1)
    for time in longest / 2.0 ** np.arange(_HALVINGS):
        if reference(it, point, time, 1024).lost < _LOST:
            with suppress(Misbehaviour):
                _ends(it, point, time, STEPS[0], 1024)
                return float(time)
    return None


def _ends(it: Simulator, point: Point, time: float, n: int, paths: int) -> Array:
    calls = (replace(each, may_blow_up=True) for each in it.blocks(point, n, time / n, paths))
    return np.concatenate([it.moves(inputs)[:, -1] for inputs in calls])


def compared(
    it: Simulator, point: Point, true: Reference, n: int, paths: int, level: float
) -> Level:
    moves, found = _ends(it, point, true.time, n, paths), []
    low, centre, high = np.percentile(true.fine, [16, 50, 84], axis=0)
    least = _LEAST_SCALE * point.spread[: it.seen] * true.time / point.time
    scale = np.maximum((high - low) / 2, least)
    for group in groups(it.seen):
        runs = (
            ((x - centre) / scale)[:, group].sum(axis=1) / len(group) ** 0.5
            for x in (moves, *true[1:3])
        )
        own, fine, coarse = (np.nan_to_num(np.column_stack([np.sin(u), np.cos(u)])) for u in runs)
        # Richardson's correction is right at order 1. What it leaves at order 1/2 is allowed for.
        bias = (fine - coarse).mean(axis=0) / (_RATIO - 1)
        (value, error), (stated, width) = mean_of(own, level), mean_of(fine, level)
        floors = _FLOOR + 2 * np.abs(bias) + true.lost
        for k, name in enumerate((MEAN, SPREAD)):
            numbers = value[k], stated[k] + bias[k], np.hypot(error[k], width[k]), 1, floors[k]
            found.append(Deviation(name, group, point, *numbers))
    return Level(n, true, moves, found)


def settled(
    it: Simulator, point: Point, time: float, share: float, level: float
) -> tuple[Deviation | None, Level]:
    """With finer steps and fresh paths for as long as any difference is suspect."""
    paths, earlier = max(1024, int(share * it.samples(2**16, 2**13))), list[Deviation]()
    true = reference(it, point, time, max(4096, int(share * it.effort * 2**16)))
    for n in STEPS:
        found = compared(it, point, true, n, paths, level)
        pairs = zip(earlier, found.deviations, strict=False)
        level_ones = [b for a, b in pairs if a.suspect and b.proved and b.size > FALLS * a.size]
        if level_ones and n > STEPS[1]:
            return level_ones[0], found
        if not any(each.suspect for each in found.deviations):
            break
        earlier = found.deviations
        if not any(each.proved for each in earlier):
            paths, true = 2 * paths, reference(it, point, time, 2 * len(true.fine))
    return None, found


def strong_errors(
    it: Simulator, point: Point, time: float, steps: tuple[int, ...]
) -> Iterator[Errors]:
    """Stages of them, in the variables' spreads, beside the Itô-Taylor series as a scheme."""
    for paths in (128, 128, 256, 512):
        errors = []
        for n in steps:
            inputs = replace(it.pose(point, n, time / n, paths).with_areas(), may_blow_up=True)
            given = inputs.x0, inputs.times, driving(it, point, inputs), it.rng, False
            true = series_scheme(point.sde, *given).states[:, -1] - point.x0
            apart = (it.moves(inputs)[:, -1] - true[:, : it.seen]) / point.spread[: it.seen]
            errors.append(np.linalg.norm(apart, axis=1))
        by_path = np.column_stack(errors)
        floor = it.solver.eps * np.sqrt(steps) * (1 + np.abs(point.x0 / point.spread).max())
        yield Errors(steps, by_path[np.isfinite(by_path).all(axis=1)], floor)
