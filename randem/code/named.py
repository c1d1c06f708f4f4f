"""States that are left under names: the variables of a script, or those inside a function."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from randem import arrays
from randem.code.base import Outputs, Values
from randem.recorded.names import find_variables

# Such as t, ts, time_grid or t_eval.
NAME_OF_TIMES = re.compile(
    r"(?i)(t|times?)_?(s|t|grid|points|eval|vec|arr(ay)?|val(ue)?s|list|axis|hist)?"
)
# The words that make a variable's name that of its path, as in hist_x or V_trace.
_KEPT = "(?i:his|hist|history|paths?|trajs?|trajectory|trace|track|series|list|vals|values|record)"
_NAME_OF_A_PATH = re.compile(rf"{_KEPT}_(.+)|(.+?)_?{_KEPT}")


def variable_of(name: str, variables: tuple[str, ...], over_time: bool = False) -> str | None:
    """The variable that a name such as x or _x stands for, and `over_time` also x_history."""
    spellings = [name, name.strip("_")]
    if over_time and (of_a_path := _NAME_OF_A_PATH.fullmatch(name.strip("_"))):
        spellings.append(of_a_path[1] or of_a_path[2])
    fitting = (variable for text in spellings for variable in find_variables([text], variables))
    return next(fitting, None)


def value_of(name: str, variables: Values) -> Any:
    """The value of a name such as X or sim.theta, or None. A dot may also lead into a dict."""
    value: Any = variables
    for part in name.split("."):
        value = value.get(part) if isinstance(value, Mapping) else getattr(value, part, None)
    return value


def as_outputs(states: Values, variables: tuple[str, ...]) -> Outputs:
    """The states by name. Arrays that hold several of the variables each are joined into one."""
    if 1 < len(states) < len(variables):
        with suppress(ValueError, TypeError):
            blocks = [arrays.to_numpy(block) for block in states.values()]
            return Outputs({" and ".join(states): _joined(blocks, len(variables))})
    outputs = Outputs(states)
    outputs.are_picked = True
    return outputs


def _joined(blocks: list[Any], d: int) -> Any:
    """The blocks side by side, along the axis on which they have d entries together."""
    axes = max(block.ndim for block in blocks)
    for axis in reversed(range(axes)):
        full = [block if block.ndim == axes else np.expand_dims(block, axis) for block in blocks]
        if sum(block.shape[axis] for block in full) == d:
            with suppress(ValueError):
                return np.concatenate(full, axis)
    raise ValueError(f"they do not hold {d} variables")


def holders_of_times(variables: Values, states: Values) -> list[str]:
    """The vectors that are named like times, and as long as an axis of the states, to within 1."""
    shape_of_paths = shape_of(next(iter(states.values())))
    lengths = {n + more for n in shape_of_paths for more in (-1, 0, 1)}
    holders = []
    for name, value in variables.items():
        if NAME_OF_TIMES.fullmatch(name) and name not in states:
            shape = shape_of(value)
            if len(shape) == 1 and shape[0] in lengths:
                holders.append(name)
    return holders


def shape_of(value: Any) -> tuple[int, ...]:
    """The shape of a value as an array, or () if it makes none."""
    try:
        return np.shape(value)
    except (ValueError, TypeError, RuntimeError):
        return ()
