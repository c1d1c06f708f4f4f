"""Whether the first line of a text table, such as 0,1,2, is a header or the start."""

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.recorded.grids import even_grid, is_count
from randem.recorded.time_options import TimeOptions

_JUMP = 5  # no first step of a path is this many times the largest of its next moves
_FEWEST_MOVES = 6  # the largest of fewer can be that small by chance
_MOST_MOVES = 64  # later moves may be of another size, and say little about the first


def numbers_the_paths(
    series: Array, kind: str, in_digits: bool, states: int | None, options: TimeOptions
) -> bool:
    """Whether the first row of (states, paths) is a header, and no state. Raises if in doubt.

    In the user's table it is a `kind`, a row or a column. `in_digits` says that it is written as 0
    and not as 0.0, and `states` is the number of states in a path, if the times tell it.
    """
    if len(series) < 3:
        return False
    first, second = series[:2]
    like_header = in_digits and is_count(first)
    is_even = len(first) > 2 and even_grid(first) is not None
    counts_two_paths = len(first) == 2 and is_count(first)
    if not (like_header or is_even or counts_two_paths):
        return False
    start_comes_second = len(first) > 1 and (second == second[0]).all()
    if start_comes_second or _jumps(series):
        return True
    if not like_header or first.tolist() == [1]:  # no program heads a single column with a 1
        return False
    if states == len(series):
        return False
    if states == len(series) - 1:
        return True
    if (first == second).all() and (series[2] != second).all():  # a header 0 above a start at 0
        return True
    raise _header_or_start(first, kind, len(series) - 1, options)


def _jumps(series: Array) -> bool:
    """Whether half the paths or more would begin with a step that is unlike all their others."""
    if len(series) < 2 + _FEWEST_MOVES:
        return False
    with np.errstate(invalid="ignore", over="ignore"):
        moves = np.abs(np.diff(series[: 2 + _MOST_MOVES], axis=0))
        largest = np.where(np.isfinite(moves[1:]), moves[1:], 0).max(axis=0)
        return bool(np.mean(moves[0] > _JUMP * largest) >= 0.5)


def _header_or_start(first: Array, kind: str, steps: int, options: TimeOptions) -> UsageError:
    """The refusal of a first line that may be a header or the start, with `steps` lines after it.

    It asks for dt and T together, since those give the number of states.
    """
    shown = ", ".join(f"{number:g}" for number in first[:3])
    if len(first) > 3:
        shown += ", ..."
    return UsageError(
        f"the first {kind} ({shown}) could number the paths, as pandas does, or be the start. If "
        f"it numbers them, add {options.binding_for(steps - 1)}. If it is the start, add "
        f"{options.binding_for(steps)}"
    )
