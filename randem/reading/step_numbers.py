"""What a simulator means by the 0, 1, 2 and so on that it returns beside its states.

As the numbers of its steps they are right. As times they are wrong, unless its step is 1. Nothing
that the code does can tell the two apart, so the user is believed only where both the name and the
type of that array say the same.
"""

import ast
import re
from typing import Any

import numpy as np

from randem.code import function, uses
from randem.code.base import RETURNED, Code, Outputs
from randem.reading import names, parts
from randem.reading.parts import FEWEST_STATES, INDEX, Place
from randem.solvers.clocks import StepNumbers


def find(code: Code, result: Any, states: int) -> StepNumbers | None:
    """The part of a result that counts so many states from 0 or from 1, if there is one."""
    for place, values in parts.arrays_in(result).items():
        has_their_length = values.ndim == 1 and abs(len(values) - states) <= 1
        if INDEX in place or not has_their_length or len(values) < FEWEST_STATES:
            continue
        if values[0] not in (0, 1) or (np.diff(values) != 1).any():
            continue
        name = _name_of(code, result, place)
        return StepNumbers(name, _are_times(result, place, name))
    return None


def _are_times(result: Any, place: Place, name: str) -> bool | None:
    """Whether the numbers at this place are meant as times. None if they may be, or may not."""
    roles = names.all_proposed(re.findall(r"^[A-Za-z_]+", name))  # as Time, of "Time (s)"
    if "n" in roles and "times" not in roles:
        return False
    is_named_as_times = "times" in roles and "n" not in roles
    is_of_floats = parts.as_array(parts.at(result, place)).dtype.kind == "f"
    # What an object or a script only keeps may be a factor of its real times.
    is_only_kept = isinstance(result, Outputs) and place[0] != RETURNED
    if is_named_as_times and is_of_floats:
        return None if is_only_kept else True
    if is_only_kept or not (is_named_as_times or is_of_floats):
        return False
    return None


def _name_of(code: Code, result: Any, place: Place) -> str:
    """The key or the attribute of a part, or else its name in the code's `return t, X`."""
    name = parts.name_of(result, place)
    if name not in ("", RETURNED):
        return name
    functions = [function.plain(holder) for holder in code.holders if callable(holder)]
    for tree in filter(None, map(uses.tree_of, functions)):
        for node in ast.walk(tree):
            match node, place:
                case ast.Return(ast.Tuple(entries)), (*_, int(i)) if i < len(entries):
                    return _name_in(entries[i])
    return ""


def _name_in(expression: ast.expr) -> str:
    """The name t in `t`, `self.t` or `np.array(t)`. Empty for any other expression."""
    match expression:
        case ast.Name(name) | ast.Attribute(attr=name):
            return name
        case ast.Call(ast.Attribute(attr="array" | "asarray"), [argument, *_]):
            return _name_in(argument)
    return ""
