"""Finds what a wrong variance ignores, as a thermostat's kick may ignore a changing temperature.

One thing is changed so that the equation's variance changes. If the simulator's stays as it was,
it uses something else in that thing's place: a name that it follows though the equation's does not,
or else a fixed value. This explains a failure, and makes none.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.simulators.findings import StepCause
from randem.simulators.problems import Point
from randem.simulators.simulator import Simulator
from randem.solvers.inputs import Inputs
from randem.stats.deviation import Deviation

_CHANGED = 1.4  # a factor on the equation's variance that sampling error cannot hide
_UNCHANGED = 1.12  # a factor on the simulator's that sampling error and the step's bias can make
_FACTORS = (0.5, 0.7, 2.0)  # on a value, which are tried until one changes the equation's variance
_MOST_NAMES = 6  # that are tried, since each costs a fresh sample
_LATER = 2.0 ** np.arange(-2, 6.5, 0.5)  # times at which to look for a change, in time scales
_STEPS_PER_SCALE = 64  # so that the step's bias is far below _UNCHANGED
_WINDOW = 16  # steps over which a variance is measured
_FEWEST_STEPS = 16 * _WINDOW  # so that the equation's variance hardly changes within a window


def time(simulator: Simulator, fault: Deviation) -> StepCause | None:
    """The cause of a wrong variance that is the same early and late in a run, or else None."""
    point = fault.point
    (i,) = fault.indices
    shows_all_states = not simulator.solver.ends_only and simulator.seen >= len(point.x0)
    if not shows_all_states or point.jump_rate or not _has_noise(fault):
        return None
    scales = _time_of_a_change(fault)
    if scales is None:
        return None

    n = max(_FEWEST_STEPS, int(_STEPS_PER_SCALE * scales))
    paths = simulator.samples(batched=2**10, per_path=2**8)
    inputs = simulator.pose(point, n, scales * point.time / n, paths)
    try:
        X = point.x0 + simulator.moves(inputs)
    except Misbehaviour:
        return None
    late = _relative_variance(point, i, inputs, X, first=n - _WINDOW)
    early = _relative_variance(point, i, inputs, X, first=1)
    if not 1 / _UNCHANGED < late / early < _UNCHANGED:
        return None
    return StepCause(
        "does not change with t, though the equation's does",
        "Its noise uses a fixed value. Work it out afresh in each step, at that step's time.",
    )


def name(
    simulator: Simulator, fault: Deviation, measured: Callable[[Point], Deviation | None]
) -> StepCause | None:
    """The cause of a wrong variance that ignores a variable or a parameter, or else None.

    `measured` gives the same variance at another point.
    """
    point = fault.point
    (i,) = fault.indices
    if not _has_noise(fault):
        return None
    traits = simulator.solver.traits
    settable = set(traits.built_in.settable if traits.built_in else point.stated.variables)
    settable |= set(point.stated.parameters) - dict(traits.own.fixed).keys()

    changes = []
    for symbol in point.names_for((i,)):
        changed = _with_another_variance(point, i, symbol) if symbol in settable else None
        if changed:
            changes.append((symbol, changed))
    for symbol, changed in changes[:_MOST_NAMES]:
        there = measured(changed)
        if there and there.found > 0 and not _differ(there.found, fault.found, _UNCHANGED):
            others = [other for other in point.stated.names if other in settable - {symbol}]
            return StepCause(
                f"does not change with {symbol}, though the equation's does",
                _advice_on(symbol, others, fault, measured),
            )
    return None


def _advice_on(
    ignored: str,
    others: list[str],
    fault: Deviation,
    measured: Callable[[Point], Deviation | None],
) -> str:
    """What to change in a noise that ignores a name, after a search of `others` for its stand-in.

    A fixed value is named only if the variance is seen to follow none of them wrongly.
    """
    point = fault.point
    (i,) = fault.indices
    variables = point.stated.variables
    when = " in each step" if ignored in variables else ""
    remedy = f"Work it out from {ignored}{when}."
    # A slip most often puts a variable for a variable, or a parameter for a parameter.
    others = sorted(others, key=lambda other: (other in variables) != (ignored in variables))
    suspects = [other for other in others if not _with_another_variance(point, i, other)]
    are_all_cleared = len(suspects) <= _MOST_NAMES
    for suspect in suspects[:_MOST_NAMES]:
        changed = _scaled(point, suspect, _FACTORS[0])
        there = measured(changed) if changed.smooth and point.values[suspect] else None
        if there is None:
            are_all_cleared = False
        elif _differ(there.found, fault.found, _CHANGED):
            return f"It changes with {suspect} instead. Look for {suspect} in place of {ignored}."
    if are_all_cleared:
        return f"Its noise uses a fixed value in place of {ignored}. {remedy}"
    return remedy


def _scaled(point: Point, symbol: str, factor: float) -> Point:
    return replace(point, values=point.values | {symbol: factor * point.values[symbol]})


def _has_noise(fault: Deviation) -> bool:
    """Whether both the equation and the simulator give the faulty variable some noise."""
    return bool(fault.point.noisy[fault.indices[0]] and fault.found > fault.width)


def _differ(one: float, other: float, factor: float) -> bool:
    return bool(max(one, other) > factor * min(one, other))


def _stated_variances(point: Point, i: int, t: float, x: Array) -> Array:
    """The equation's variance of variable i at each of the states x (rows, d)."""
    return (point.sde.with_its_diffusion().diffusion(t, x)[:, i] ** 2).sum(axis=-1)


def _time_of_a_change(fault: Deviation) -> float | None:
    """After how many time scales the equation's variance at the start has plainly changed."""
    point = fault.point
    for scales in _LATER:
        t = point.t0 + scales * point.time
        later = _stated_variances(point, fault.indices[0], t, point.x0[None])[0]
        if _differ(later, fault.stated, _CHANGED):
            return scales
    return None


def _relative_variance(point: Point, i: int, inputs: Inputs, X: Array, first: int) -> float:
    """The variance of _WINDOW steps of the paths X, divided by the equation's with t held at t0.

    The window begins with the step `first`. If the noise ignores t, all windows give one value.
    """
    squares = 0.0
    stated = 0.0
    for j in range(first, first + _WINDOW):
        drift = point.sde.drift(inputs.times[j], X[:, j])[:, i]
        squares += np.sum((X[:, j + 1, i] - X[:, j, i] - drift * inputs.h) ** 2)
        stated += np.nansum(_stated_variances(point, i, point.t0, X[:, j])) * inputs.h
    return squares / stated


def _with_another_variance(point: Point, i: int, symbol: str) -> Point | None:
    """The point with a value of this symbol that plainly changes the equation's variance."""
    for factor in _FACTORS:
        other = _scaled(point, symbol, factor)
        if other.smooth and _differ(other.covariance[i, i], point.covariance[i, i], _CHANGED):
            return other
    return None
