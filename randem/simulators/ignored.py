"""Finds what a wrong variance ignores, as a thermostat's kick may ignore a changing temperature.

One thing is changed so that the equation's variance changes. If the function's stays as it was, it
uses a fixed value in its place. This explains a failure, and makes none.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.simulators.problems import Point
from randem.simulators.simulator import Simulator
from randem.stats.deviation import Deviation

_CHANGED = 1.4  # a factor on the equation's variance that sampling error cannot hide
_UNCHANGED = 1.12  # a factor on the function's that sampling error and the step's bias can make
_FACTORS = (0.5, 0.7, 2.0)  # on a value
_MOST_NAMES = 6  # that are tried
_LATER = 2.0 ** np.arange(-2, 6.5, 0.5)  # times at which to look, in time scales
_STEPS_PER_SCALE, _WINDOW = 64, 16  # a variance is measured over a window of steps


def _differs(one: float, other: float, factor: float) -> bool:
    return bool(max(one, other) > factor * min(one, other))


def _variances(point: Point, i: int, t: float, x: Array) -> Array:
    """The equation's, at the states x (rows, d)."""
    return (point.sde.with_its_diffusion().diffusion(t, x)[:, i] ** 2).sum(axis=-1)


def time(simulator: Simulator, fault: Deviation) -> tuple[str, str] | None:
    """What is wrong and advice, if the variance is the same early and late in a run."""
    point, (i,) = fault.point, fault.indices
    if simulator.solver.ends_only or simulator.seen < len(point.x0) or point.jump_rate:
        return None
    if not (point.noisy[i] and fault.found > fault.width):
        return None
    x0 = point.x0[None]
    later = (_variances(point, i, point.t0 + each * point.time, x0)[0] for each in _LATER)
    changed = [_differs(each, fault.stated, _CHANGED) for each in later]
    if not any(changed):
        return None
    length = _LATER[changed.index(True)]
    n = max(16 * _WINDOW, int(_STEPS_PER_SCALE * length))
    inputs = simulator.pose(point, n, length * point.time / n, simulator.samples(2**10, 2**8))
    try:
        X = point.x0 + simulator.moves(inputs)
    except Misbehaviour:
        return None

    def share(first: int) -> float:
        """A step's variance, over the equation's at the same state but at the first time."""
        squares, stated = 0.0, 0.0
        for j in range(first, first + _WINDOW):
            drift = point.sde.drift(inputs.times[j], X[:, j])[:, i]
            squares += np.sum((X[:, j + 1, i] - X[:, j, i] - drift * inputs.h) ** 2)
            stated += np.nansum(_variances(point, i, point.t0, X[:, j])) * inputs.h
        return squares / stated

    if not 1 / _UNCHANGED < share(n - _WINDOW) / share(1) < _UNCHANGED:
        return None
    return (
        "does not change with t, though the equation's does",
        "Its noise uses a fixed value. Work it out afresh in each step, at that step's time.",
    )


def name(
    simulator: Simulator, fault: Deviation, measured: Callable[[Point], Deviation | None]
) -> tuple[str, str] | None:
    """What is wrong and advice, if the variance ignores a variable, or else a parameter."""
    point, (i,) = fault.point, fault.indices
    if not (point.noisy[i] and fault.found > fault.width):
        return None
    built_in = simulator.solver.traits.built_in
    settable = {*(built_in.settable if built_in else point.stated.variables)}
    settable |= {*point.stated.parameters} - dict(simulator.solver.traits.own.fixed).keys()
    others = {each: _changed(point, i, each) for each in point.names_for((i,)) if each in settable}
    for each, other in [pair for pair in others.items() if pair[1]][:_MOST_NAMES]:
        assert other
        there = measured(other)
        if there and there.found > 0 and not _differs(there.found, fault.found, _UNCHANGED):
            when = " in each step" if each in point.stated.variables else ""
            return (
                f"does not change with {each}, though the equation's does",
                f"Its noise uses a fixed value in place of {each}. Work it out from {each}{when}.",
            )
    return None


def _changed(point: Point, i: int, name: str) -> Point | None:
    """With a value of this name under which the equation's variance is plainly another."""
    for factor in _FACTORS:
        other = replace(point, values=point.values | {name: factor * point.values[name]})
        if other.smooth and _differs(other.covariance[i, i], point.covariance[i, i], _CHANGED):
            return other
    return None
