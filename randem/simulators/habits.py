"""Detects what a right simulator may do that would mislead the tests of tiny steps.

It may clip or round its states, or draw its paths in antithetic pairs.
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array, rms
from randem.simulators.problems import Point
from randem.simulators.refusals import MayRefuse
from randem.simulators.simulator import APART, FEW_PATHS, TOGETHER, Simulator
from randem.stats.rounding import Rounding, rounding_of

# Paths are antithetic if the sum of a pair's moves is under this share of one move, in the root
# mean square. For independent paths the share is sqrt(2).
_MIRRORED = 0.1
# A start lies on a clip if a larger share of the paths rests there. From a clip, each step points
# outwards with the chance 1/2, so a quarter of the paths stay on it for two steps.
_PINNED = 1 / 8
# The draws count as continuous if more than this share of the end states are distinct.
_DISTINCT = 1 / 4
_FAR = 100  # standard deviations of a tiny step, which no draw reaches
_OFF_ANY_LATTICE = np.pi / 1000  # of the spread: a nudge that gives a start all of its digits


def is_clipped(simulator: Simulator, point: Point) -> bool:
    """Whether the start lies on or beyond a bound to which the simulator clips some variable.

    Then many of its paths rest on that bound, or all leap to it in the first step alone.
    """
    h = simulator.tiny_step(point)
    two_steps = simulator.pose(point, 2, h, FEW_PATHS)
    if simulator.solver.ends_only:
        after_one = simulator.moves(simulator.pose(point, 1, h, FEW_PATHS))[:, -1]
        after_two = simulator.moves(two_steps)[:, -1]
        share_resting = _share_on_an_edge(after_two)
    else:
        _, after_one, after_two = simulator.moves(two_steps).swapaxes(0, 1)
        share_resting = np.mean(after_two == after_one, axis=0)

    far = _FAR * (point.noise * np.sqrt(h))[: simulator.seen]
    only_the_first_is_far = (np.abs(after_one) > far) & (np.abs(after_two - after_one) < far)
    leaps = only_the_first_is_far.all(axis=0) & (np.ptp(after_one, axis=0) == 0)
    rests = (share_resting > _PINNED) & point.noisy[: simulator.seen]
    return bool((leaps | rests).any())


def _share_on_an_edge(ends: Array) -> Array:
    """For each variable, the share of the `ends` (paths, d) at its least or its largest value.

    It is 0 for a variable with few distinct values, since two-point draws repeat their extremes.
    """
    at_the_least = np.mean(ends == ends.min(axis=0), axis=0)
    at_the_largest = np.mean(ends == ends.max(axis=0), axis=0)
    distinct = np.array([len(np.unique(variable)) for variable in ends.T])
    return np.where(distinct > _DISTINCT * len(ends), np.maximum(at_the_least, at_the_largest), 0.0)


def rounding(simulator: Simulator, point: Point) -> Rounding | None:
    """How the simulator rounds some variable, such as to cents, or None if it rounds none.

    A lattice of states need not come from rounding. But a walk of whole jumps keeps the digits of
    its start, and the lattice of two-point draws changes with the step. So the start is nudged,
    and two unrelated steps must show the same rounding.
    """
    built_in = simulator.solver.traits.built_in
    if not built_in:
        return None
    starts = zip(point.stated.variables, point.x0 + _OFF_ANY_LATTICE * point.spread, strict=True)
    nudged = {name: float(start) for name, start in starts if name in built_in.settable}
    point = replace(point, values=point.values | nudged)
    with MayRefuse():
        at_one_step = _roundings(simulator, point, point.time / 64)
        at_another = _roundings(simulator, point, point.time / 99)
        for one, other in zip(at_one_step, at_another, strict=True):
            if one and one == other:
                return one
    return None


def _roundings(simulator: Simulator, point: Point, h: float) -> list[Rounding | None]:
    """The rounding that each variable shows in a short run with the step h."""
    inputs = replace(simulator.pose(point, 16, h, 2 * FEW_PATHS), may_blow_up=True)
    states = simulator.solver.states(inputs)
    return [rounding_of(states[:, 1:, i], simulator.solver.eps) for i in range(simulator.seen)]


def antithetic_pairs(simulator: Simulator) -> str | None:
    """Where the simulator puts the mirror image of each path, or None if it makes none."""
    point = simulator.points[0]
    z = simulator.tiny_steps(point, 2, FEW_PATHS)[:, -1] / point.noise[: simulator.seen]
    z -= z.mean(axis=0)
    if rms(z[: FEW_PATHS // 2] + z[FEW_PATHS // 2 :]) < _MIRRORED * rms(z):
        return APART
    if rms(z[::2] + z[1::2]) < _MIRRORED * rms(z):
        return TOGETHER
    return None
