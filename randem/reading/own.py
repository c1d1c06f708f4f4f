"""The run that the code's user makes: the values that are bound, or else the code's defaults.

Some faults show only there, such as an integer start that truncates each state. So under
--equation a reading keeps those values, each in its own type, beside the roles.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from randem.code.base import Code
from randem.reading.names import COORDINATE, TIMES, parameter_in, value_to_keep_every_state
from randem.reading.reading import NUMPY, Reading
from randem.reading.roles import Roles
from randem.solvers.how_to_call import Model
from randem.solvers.traits import OwnValues

INEXACT = 1e-9  # of a step: by rounding, T / dt may fall this far short of a whole number


def numbers(value: Any) -> list[float]:
    """The numbers that a value holds, as a flat list. It is empty unless all are finite."""
    try:
        values = np.array(value, dtype=float).ravel()
    except (TypeError, ValueError, RuntimeError):
        return []
    return values.tolist() if np.isfinite(values).all() else []


def bare_reading(
    code: Code, roles: Roles, bound: Mapping[str, Any], model: Model | None
) -> Reading:
    """A reading with these roles, and with the user's own value for each role that has one.

    A value that is bound to a parameter with a role is the user's own. Other calls vary it.
    """
    if "W" in roles.values():  # the Brownian path is made from the increments, after a row of zeros
        increments = {name: "dW" if role == "W" else role for name, role in roles.items()}
        reading = bare_reading(code, increments, bound, model)
        return replace(reading, takes_the_path=True, spare_row=True)
    if model is None:
        return Reading(roles, bound)
    bound_values = {
        name: value for name, value in bound.items() if roles.get(name) in (None, "sigma")
    }
    for name in code.parameters:
        keeps_every_state = value_to_keep_every_state(name, code.own(name))
        if name not in roles and name not in bound and keeps_every_state is not None:
            bound_values[name] = keeps_every_state
    own_values = {}
    for name, role in roles.items():
        stands_for = _names_taken_by(role, model)
        value = bound[name] if name in bound else _unbound_value(code, name, stands_for, model)
        if (stands_for or role in TIMES) and numbers(value):
            own_values[role] = value
    return Reading(roles, bound_values, own_values)


def _unbound_value(code: Code, name: str, stands_for: tuple[str, ...], model: Model) -> Any:
    """A parameter's default, unless the equation's name that it stands for is bound."""
    if model.bound.isdisjoint(stands_for):
        return code.own(name)
    if len(stands_for) == 1:
        return dict(model.given).get(stands_for[0])
    return None


def _names_taken_by(role: str, model: Model) -> tuple[str, ...]:
    """The equation's variables or parameter whose values a role takes."""
    if role == "x0":
        return model.variables
    if coordinate := COORDINATE.fullmatch(role):
        index = int(coordinate[1])
        return model.variables[index : index + 1]
    if parameter := parameter_in(role):
        return (parameter,)
    return ()


def defaults(reading: Reading, model: Model) -> dict[str, float]:
    """A simulator's own values for those of the equation's names that are not bound."""
    by_name: dict[str, float] = {}
    for role, value in reading.own_values.items():
        names = _names_taken_by(role, model)
        if len(names) == len(numbers(value)):
            by_name.update(zip(names, numbers(value), strict=True))
    return {name: value for name, value in by_name.items() if name not in model.bound}


def values(reading: Reading, model: Model | None) -> OwnValues:
    """All that is known of the user's own run, for the candidate's traits."""
    if model is None:
        return OwnValues()
    integer_starts = []
    has_another_type = False  # some start is not a float64
    for role in reading.start_roles:
        if role not in reading.own_values:
            continue
        start = reading.own_values[role]
        dtype = np.asarray(start).dtype
        has_another_type |= dtype != np.float64
        if dtype.kind in "iu":
            integer_starts.append(f"{reading.names[role]} = {start!r:.40}")
    # A batch of starts is an array of floats, so only a call for one path can keep that type.
    is_for_one_path = not (reading.batched or reading.one_step)
    return clock_of(reading)._replace(
        fixed=tuple(reading.constants.items()),
        times=tuple(numbers(reading.own_values.get("times"))),
        defaults=tuple(defaults(reading, model).items()) if reading.is_a_simulator else (),
        integer_starts=tuple(integer_starts),
        per_path=reading.library == NUMPY and has_another_type and is_for_one_path,
    )


def numbers_of(reading: Reading, role: str) -> list[float]:
    """The numbers in the user's own value for a role. For a rate that is its step."""
    entries = numbers(reading.own_values.get(role))
    if role == "dt" and reading.takes_a_rate:
        return [1 / rate for rate in entries if rate]
    return entries


def _stated_clock(reading: Reading) -> dict[str, float]:
    """The user's own "t0", "T", "dt" and "n", as far as single values or a grid give them."""
    by_role = {role: numbers_of(reading, role) for role in reading.own_values if role in TIMES}
    clock = {role: entries[0] for role, entries in by_role.items() if len(entries) == 1}
    for role in ("span", "times"):
        grid = by_role.get(role, [])
        if len(grid) > 1:
            clock.setdefault("t0", grid[0])
            clock.setdefault("T", grid[-1])
    if "times" in by_role:
        clock.setdefault("n", len(by_role["times"]) - 1)
    return clock


def clock_of(reading: Reading) -> OwnValues:
    """The first time, end, step and steps of the user's own run.

    The steps are those that the code really takes, which may be more or fewer than its N.
    """
    stated = _stated_clock(reading)
    start = stated.get("t0")
    first = start or 0.0
    end = stated.get("T")
    if end is not None and end <= first:
        end = None
    step = stated.get("dt")
    if step is not None and step <= 0:
        step = None
    if step:
        step *= reading.steps_a_call
    asked = stated.get("n")
    if end is not None and step:
        asked = math.floor((end - first) / step + INEXACT) - reading.more_parts
    if not asked or asked + min(reading.more_steps, reading.more_parts) < 1:
        return OwnValues(start=start, end=end, step=step)
    steps = int(asked) + reading.more_steps
    if end is not None and not step:
        step = (end - first) / (int(asked) + reading.more_parts)
    reached = first + steps * step if step else None
    return OwnValues(start=start, end=reached, step=step, steps=steps)
