"""Sorts the `--bind` values into those of the equation's names and those that are for the code."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.code.base import parameter
from randem.reading import bindings, model, names, own
from randem.reading.bindings import Drawn
from randem.solvers.how_to_call import Bindings

_WHOLE_STARTS = ("x0", "y0", "X0")  # names that may hold the starts of all variables, in order


def as_number(name: str, value: Any) -> float:
    """The value of one of the equation's names. Raises UsageError unless it is a finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise UsageError(
            f"{name} is a name in the equation, so it takes a number, not {value!r:.80}"
        )
    return float(value)


def as_floats(values: Mapping[str, Any]) -> dict[str, float | Drawn]:
    """The values with each number as a float. A range to draw from stays as it is."""
    return {
        name: value if isinstance(value, Drawn) else as_number(name, value)
        for name, value in values.items()
    }


def is_an_array(value: Any) -> bool:
    """Whether the value holds more than one number, or has more than one axis."""
    if isinstance(value, Drawn | str) or callable(value):
        return False
    count = len(own.numbers(value))
    return count > 1 or (count == 1 and np.ndim(value) > 1)


def split(
    bind: Bindings, variables: tuple[str, ...], parameters: tuple[str, ...]
) -> tuple[dict[str, Any], Bindings]:
    """The values that are for the equation, under its own names, and all other bindings.

    The start of a variable S may be bound as S, S0 or S_0. A name such as x0 gives all starts,
    and so does any name that is bound to the role x0 as well.
    """
    for_the_equation: dict[str, Any] = {}
    for_the_code: dict[str, Any] = {}
    symbols = {name: _symbol(name, bind, variables, parameters) for name in bind.values}
    whole_start = _whole_start(bind, symbols, variables)
    for name, value in bind.values.items():
        symbol = symbols[name]
        has_no_start = value is None and symbol not in parameters  # as in x0=None
        if has_no_start or not (symbol or name == whole_start):
            for_the_code[name] = value
            continue
        as_bound = value
        value = bindings.loaded(value)
        is_named_loosely = not symbol and name not in (*bind.roles, *_WHOLE_STARTS)
        if is_named_loosely and _lacks_some_variables(value, variables):
            for_the_code[name] = as_bound  # such as the positions, beside which it draws momenta
            continue
        # In an equation of x and y, x0 is the start of x. But x0 = [1, 2] holds both starts.
        has_one_for_each = _is_a_sequence(value) and np.shape(value) == (len(variables),)
        holds_all_starts = has_one_for_each and name in _WHOLE_STARTS
        if symbol and (symbol in parameters or not holds_all_starts):
            for_the_equation[symbol] = value
        else:
            for_the_equation |= _starts(name, value, variables)

    for name in variables:
        start: Any = for_the_equation.get(name)
        if _is_a_sequence(start) and np.shape(start) == (1,):
            for_the_equation[name] = np.ravel(start)[0]
    return for_the_equation, Bindings(bind.roles, for_the_code)


def _symbol(
    name: str, bind: Bindings, variables: tuple[str, ...], parameters: tuple[str, ...]
) -> str | None:
    """The equation's one parameter or variable whose value is bound under this name, if any."""
    role = bind.roles.get(name)
    if role is None:
        return model.parameter_of(name, parameters) or model.variable_of(name, variables)
    if coordinate := names.COORDINATE.fullmatch(role):
        return variables[int(coordinate[1]) % len(variables)]
    return role if role == "sigma" and role in parameters else None


def _whole_start(
    bind: Bindings, symbols: Mapping[str, str | None], variables: tuple[str, ...]
) -> str | None:
    """The bound name that holds the starts of all variables, though it is named after none.

    A name only suggests that. The X and y of a sampler are its data, and so a single letter counts
    only if nothing else may be the start.
    """
    others = [name for name, symbol in symbols.items() if symbol is None]
    for name in others:
        if bind.roles.get(name) == "x0":
            return name
    unsettled = [name for name in others if name not in (*bind.roles, *bind.no_starts)]
    likely = list(filter(_names_a_start, unsettled))
    if spelt_out := [name for name in likely if len(name) > 1]:
        return spelt_out[0]
    has_a_start = "x0" in bind.roles.values() or not set(variables).isdisjoint(symbols.values())
    return likely[0] if len(likely) == 1 and not has_a_start else None


def _is_a_sequence(value: Any) -> bool:
    return type(value) in (list, tuple, np.ndarray)


def _lacks_some_variables(value: Any, variables: tuple[str, ...]) -> bool:
    """Whether the value has too few entries or rows, as positions by (particle, axis) may."""
    if not _is_a_sequence(value) or np.ndim(value) == 0:
        return False
    return len(value) < len(variables)


def _names_a_start(name: str) -> bool:
    """Whether a function's parameter of this name would be taken for its start."""
    return name.isidentifier() and "x0" in names.proposed(parameter(name, None), ())


def _starts(name: str, value: Any, variables: tuple[str, ...]) -> dict[str, Any]:
    """The start of each variable, from one value that is bound for all of them."""
    if len(variables) == 1 and is_an_array(value):
        return {variables[0]: value}
    if not _is_a_sequence(value):
        return dict.fromkeys(variables, value)
    starts = list(value)
    if len(starts) != len(variables):
        raise UsageError(
            f"--bind {name} needs a start for each of {', '.join(variables)}. If it is that of "
            f"{variables[0]} alone, add --bind '{name}=x0[0]'"
        )
    return dict(zip(variables, starts, strict=True))
