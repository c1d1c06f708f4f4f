"""Further probes of a simulator, for a reading that its shapes alone leave in doubt.

None of them looks at the equation, so none can favour the reading under which the code passes.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.reading import model, names, own
from randem.reading.caller import Caller
from randem.reading.probes import STEPS, Misread, Probe
from randem.reading.refusals import NO_STEP, Refusal

TINY = 2.0**-16  # of the equation's time scale: a step moves by 0.4% of the spread
_SAMPLE = 32  # paths. Two mean squares of so many differ by a factor of _CHANCE once in 10^6 times
_CHANCE = 6.0
_FEW, _MANY = 2, 72  # steps, in the ratio _CHANCE^2
_MOST_NUDGED = 16  # coordinates
_NUDGE = 1 / 8  # of a start
_FOLLOWS = 0.05  # of the nudge: less of it is left in a move, and none in a choice
_STEADY = 1.25  # a payoff's distance from the start changes by less with the number of steps
_BRIDGE_STEPS = 128
_MET_AGAIN = 1 / 4  # of the variance halfway. Free paths end with 2, and Euler's bridge with 1/32
_INSTANTS = (2.0**-48, 2.0**-64)  # of a tiny step: the noise is then 10^-9 and 10^-12 of the spread


def tiny_run(caller: Caller, n: int, h: float = 1, end: float | None = None, **more: Any) -> Probe:
    """Times are in units of the tiny step."""
    assert caller.reading.trial
    unit = TINY * caller.reading.trial.time
    return Probe(caller, n, h=h * unit, end=end and end * unit, **more)


def _sample(caller: Caller, n: int) -> Array:
    """(paths, states, variables), from enough calls."""
    runs = [tiny_run(caller, n)]
    runs += [tiny_run(caller, n, seed=seed) for seed in range(1, -(-_SAMPLE // runs[0].paths))]
    return np.concatenate([each.states for each in runs])


def is_scattered_at_first(caller: Caller) -> bool:
    """Whether its first states differ by far more than one step explains, in some variable."""
    X = _sample(caller, STEPS[1])
    of_a_step = np.diff(X, axis=1).var(axis=0).max(axis=0)
    return bool((X[:, 0].var(axis=0) > _CHANCE * of_a_step).any())


def _slopes(caller: Caller) -> Array:
    """For each variable whose start it takes, the share of a nudge that its first state keeps."""
    reading = caller.reading
    assert reading.trial
    slopes = []
    before = tiny_run(caller, STEPS[0]).states[:, 0]
    for i, name in enumerate(reading.variables[: min(reading.seen, _MOST_NUDGED)]):
        if reading.names.keys() & {"x0", f"x0[{i}]"}:
            nudge = -_NUDGE * (reading.trial.values[name] or -1)
            values = reading.trial.values | {name: reading.trial.values[name] + nudge}
            nudged = replace(reading, trial=reading.trial._replace(values=values))
            after = tiny_run(replace(caller, reading=nudged), STEPS[0]).states[:, 0]
            slopes.append(np.median((after - before)[:, i]) / nudge)
    return np.array(slopes)


def _growth(caller: Caller) -> float:
    """Of the mean square distance from the start, from a few steps to many."""
    x0 = tiny_run(caller, _FEW).x0[: caller.reading.seen]
    few, many = (np.mean((_sample(caller, n)[:, -1] - x0) ** 2, axis=0) for n in (_FEW, _MANY))
    return float(np.nanmax([0, *many / few]))


def is_a_state(caller: Caller) -> bool:
    """Of a result that does not begin near the start. Faulty code may still return its states."""
    reading, slopes = caller.reading, _slopes(caller)
    if "n" in reading.layout.axes and reading.layout.has_start:
        # It may have lost its start, or shifted it. A logarithm or another unit would scale it.
        return bool((np.isclose(slopes, 0) | np.isclose(slopes, 1, atol=_FOLLOWS)).all())
    if not (np.abs(slopes) > _FOLLOWS).all():
        return False
    return (
        reading.one_step
        or "n" in reading.layout.axes
        or not 1 / _STEADY < _growth(caller) < _STEADY
    )


def require_effects(caller: Caller) -> None:
    """Raises Misread unless the step has an effect, and top-level names do as they were read to."""
    reading = caller.reading
    one, longer = (tiny_run(caller, STEPS[1], h).states for h in (1, 4))
    if np.array_equal(one, longer) and not np.array_equal(
        one, tiny_run(caller, STEPS[1], seed=1).states
    ):
        cause = "returns the same states whatever its step is."
        raise Misread(cause, 3, of_the_roles=True, obstacle=NO_STEP, remedy=Refusal.remedy)
    top_level = {role for name, role in reading.roles.items() if name in caller.code.top_level}
    if not top_level.isdisjoint(reading.start_roles) and (np.abs(_slopes(caller)) < _FOLLOWS).any():
        raise Misread("does not begin at the start that it is given.", 2, of_the_roles=True)
    if "n" in top_level and "n" not in reading.layout.axes and not _growth(caller) > _CHANCE:
        raise Misread("gets no further in many steps than in a few.", 2, of_the_roles=True)
    if _end_may_be_the_time(caller) and not _growth(caller) > _CHANCE:
        raise Misread("gets no further by a later end time.", 2, of_the_roles=True)
    if not (reading.takes_a_seed or reading.noise):
        _require_fresh_draws(caller, one)


def _end_may_be_the_time(caller: Caller) -> bool:
    """The t of step(x, t, dt) may be the end of a run, or the time at which one step begins."""
    reading = caller.reading
    roles = reading.names.keys()
    if not {"T", "dt"} <= roles or roles & {"t0", "n", "times"} or "n" in reading.layout.axes:
        return False
    return "t0" in names.all_proposed([reading.names["T"]])


def _require_fresh_draws(caller: Caller, states: Array) -> None:
    """Compiled code may set a seed that cannot be replaced. One run is then all that there is."""
    moves = np.diff(states, axis=1)
    is_rough = moves.size and (np.sign(moves[:, 1:]) != np.sign(moves[:, :-1])).mean() > 1 / 8
    if is_rough and np.array_equal(states, tiny_run(caller, STEPS[1], seed=1).states):
        raise Misread(
            "gives the same paths in each call.",
            progress=3,
            of_the_roles=True,
            obstacle="It sets a seed that cannot be replaced",
            remedy="take the seed as a parameter",
        )


def require_a_free_end(caller: Caller) -> None:
    """A bridge is pinned at any end time that it is given, so a short run is of another one."""
    if "n" not in caller.reading.layout.axes:
        return
    variances = _sample(caller, _BRIDGE_STEPS).var(axis=0)
    if (variances[-1] < _MET_AGAIN * variances[_BRIDGE_STEPS // 2]).any():
        raise Misread(
            "pins its paths at the end of each run.",
            progress=3,
            of_the_roles=True,
            obstacle="Its paths are pinned at its end time",
            remedy="take the time of the pin and the end of the run as two parameters",
        )


def function_times(
    caller: Caller, places: Mapping[str, int]
) -> Iterator[tuple[str, tuple[float, ...], float]]:
    """The first few t with which it calls each function of t that it is given, and the step."""
    for name, function in caller.reading.values.items():
        if (known := model.parameter_of(name, tuple(places))) and callable(function):
            times: list[float] = []

            def spy(
                *given: Any,
                place: int = places[known],
                function: Any = function,
                times: list[float] = times,
            ) -> Any:
                times.extend(own.numbers(given[place]))
                return function(*given)

            spying = replace(caller.reading, values={**caller.reading.values, name: spy})
            with suppress(Misread):
                h = tiny_run(replace(caller, reading=spying), STEPS[0]).h
                yield name, tuple(sorted(set(times))[: STEPS[1]]), h


def start_of(caller: Caller) -> Array | None:
    """The limit of its first state as the step falls to 0, unless that is random."""
    sooner, soonest = (
        tiny_run(caller, STEPS[0], h, seed=k).states for k, h in enumerate(_INSTANTS)
    )
    start = soonest[0, 0]
    start = np.where(np.abs(start) < np.abs(sooner).max(axis=(0, 1)) / 2, 0, start)
    usual = np.abs(_sample(caller, STEPS[0])[:, 0] - start).max(axis=0)
    if (np.abs(sooner[:, 0] - start) > 1e-3 * usual).any():
        return None
    return np.array([float(f"{value:.11g}") for value in start])


def keeps_its_start(caller: Caller, start: Array) -> bool:
    """At other values of the equation's parameters."""
    reading = caller.reading
    assert reading.trial
    values = dict(reading.trial.values)
    for name in (role[1:] for role in reading.names if role.startswith("=")):
        values[name] *= 1 - _NUDGE
    elsewhere = replace(reading, trial=reading.trial._replace(values=values))
    other = start_of(replace(caller, reading=elsewhere))
    return other is not None and np.array_equal(start, other)
