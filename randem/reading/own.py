"""The run that the code's user makes: the values that are bound, or else its defaults."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from randem.code.base import Code
from randem.reading.names import COORDINATE, TIMES, thins
from randem.reading.reading import NUMPY, Reading
from randem.reading.roles import Roles
from randem.solvers.base import Model, OwnValues

INEXACT = 1e-9  # of a step: T / dt may fall this far short of a whole number


def numbers(value: Any) -> list[float]:
    """Those that a value holds, or none unless all are finite."""
    try:
        values = np.array(value, dtype=float).ravel()
    except (TypeError, ValueError, RuntimeError):
        return []
    return values.tolist() if np.isfinite(values).all() else []


def reading(code: Code, roles: Roles, bound: Mapping[str, Any], model: Model | None) -> Reading:
    """A bare reading. A bound value of a parameter with a role is the user's own, and not fixed."""
    if model is None:
        return Reading(roles, bound)
    fixed = {name: value for name, value in bound.items() if roles.get(name) in (None, "sigma")}
    free = (name for name in code.parameters if name not in {*roles, *bound})
    fixed |= {name: 1 for name in free if thins(name, code.own(name))}
    given, own = dict(model.given), {}
    for name, role in roles.items():
        stands_for = _names_in(role, model)
        if name in bound:
            value = bound[name]
        elif model.bound.isdisjoint(stands_for):
            value = code.own(name)
        else:
            value = given.get(stands_for[0]) if len(stands_for) == 1 else None
        if (stands_for or role in TIMES) and numbers(value):
            own[role] = value
    return Reading(roles, fixed, own=own)


def _names_in(role: str, model: Model) -> tuple[str, ...]:
    """The equation's names whose values a role takes."""
    if coordinate := COORDINATE.fullmatch(role):
        return model.variables[int(coordinate[1]) :][:1]
    if role == "x0":
        return model.variables
    return (role[1:],) if role.startswith("=") else ()


def defaults(reading: Reading, model: Model) -> dict[str, float]:
    """A simulator's own values of the equation's names that are not bound."""
    found: dict[str, float] = {}
    for role, value in reading.own.items():
        names = _names_in(role, model)
        if len(names) == len(numbers(value)):
            found |= dict(zip(names, numbers(value), strict=True))
    return {name: value for name, value in found.items() if name not in model.bound}


def values(reading: Reading, model: Model | None) -> OwnValues:
    if model is None:
        return OwnValues()
    starts = {role: reading.own[role] for role in reading.start_roles if role in reading.own}
    types = {role: np.asarray(start).dtype for role, start in starts.items()}
    integers = (role for role in starts if types[role].kind in "iu")
    # A batch of starts is an array of floats, whatever the type of the user's one start.
    is_typed = reading.library == NUMPY and any(kind != np.float64 for kind in types.values())
    return clock_of(reading)._replace(
        fixed=tuple(reading.fixed.items()),
        times=tuple(numbers(reading.own.get("times"))),
        defaults=tuple(defaults(reading, model).items()) if reading.variables else (),
        integer_starts=tuple(f"{reading.names[role]} = {starts[role]!r:.40}" for role in integers),
        per_path=is_typed and not (reading.batched or reading.one_step),
    )


def clock_of(reading: Reading) -> OwnValues:
    """In the steps that it really takes, which its N may count otherwise."""
    own = {role: numbers(value) for role, value in reading.own.items() if role in TIMES}
    single = {role: values[0] for role, values in own.items() if len(values) == 1}
    for grid in (own.get("span", []), own.get("times", [])):
        if len(grid) > 1:
            single = {"t0": grid[0], "T": grid[-1]} | single
    if "times" in own:
        single.setdefault("n", len(own["times"]) - 1)
    start, end, step, asked = (single.get(role) for role in ("t0", "T", "dt", "n"))
    first = start or 0.0
    if end is not None and end <= first:
        end = None
    if step is not None and step <= 0:
        step = None
    if end is not None and step:
        asked = math.floor((end - first) / step + INEXACT) - reading.more_parts
    if not asked or asked + min(reading.more_steps, reading.more_parts) < 1:
        return OwnValues(start=start, end=end, step=step)
    steps = int(asked) + reading.more_steps
    if end is not None and not step:
        step = (end - first) / (int(asked) + reading.more_parts)
    return OwnValues(
        start=start, end=first + steps * step if step else None, step=step, steps=steps
    )
