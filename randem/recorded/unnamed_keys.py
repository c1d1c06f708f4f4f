"""Times that repeat, and numbers of paths, in the first columns of a table that has no names.

margins.py knows only times that rise. These would be taken for paths, and fail right code.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from randem.arguments import MAX_RECORDED_BYTES, UsageError
from randem.arrays import Array
from randem.recorded.grids import coarsely_rounded_grid, even_grid, is_whole, run_numbers
from randem.recorded.sheets import Sheet
from randem.recorded.stacked import find_time_axis
from randem.recorded.stored import Contents, InMemory, Stored, along, load

_FEWEST_TICKS = 8  # a path hardly climbs through so many evenly spaced values by chance
_MOST_COPIES = 0.1  # of the states. A path of counts rests in far more of its steps


def named(sheet: Sheet, variables: tuple[str, ...]) -> Sheet:
    """The table, with names for such columns if it has none."""
    if sheet.labels or any(sheet.names):
        return sheet
    key_names = _unnamed_keys(InMemory(sheet.values), 0, variables)
    return replace(sheet, names=key_names + sheet.names[len(key_names) :])


def as_table(contents: Contents, variables: tuple[str, ...]) -> Sheet | None:
    """A 2-D array as a table, if it was stacked beside times that repeat."""
    [array, *others] = contents.arrays
    shape = array.shape
    if others or contents.times or len(shape) != 2 or 8 * shape[0] * shape[1] > MAX_RECORDED_BYTES:
        return None
    for turned in (False, True):
        if key_names := _unnamed_keys(array, 1 if turned else 0, variables):
            values = load(array).T if turned else load(array)
            header = key_names + [""] * (values.shape[1] - len(key_names))
            dtypes = [array.dtype] * len(header)
            return Sheet(values, header, turned=turned, dtypes=dtypes)
    return None


def _unnamed_keys(array: Stored, time_axis: int, variables: tuple[str, ...]) -> list[str]:
    """Names for the first lines along this axis of a 2-D array, if they are times that repeat.

    The lines are all named if the others are just the variables.
    """
    lines = array.shape[1 - time_axis]
    if lines <= len(variables):
        return []
    first, second = (
        load(array.part(along(2, {1 - time_axis: slice(k, k + 1)}))).ravel() for k in (0, 1)
    )
    key_names = _names_of_keys(first, second)
    if not key_names:
        return []
    if lines == len(key_names) + len(variables):
        return [*key_names, *variables]
    # A grid of starts may repeat just so, but it runs across time.
    others = array.part(along(2, {1 - time_axis: slice(len(key_names), None)}))
    with suppress(UsageError):
        if key_names == ["t"] and find_time_axis(others, variables, None, None) == time_axis:
            return key_names
    return []


def _names_of_keys(first: Array, second: Array) -> list[str]:
    """Names for the first two columns of a table without any, if they say where each row belongs.

    They may be times or steps that repeat, before or after the number of the path.
    """
    for clock, other in ((first, second), (second, first)):
        if not _is_clock(clock):
            continue
        name = "step" if is_whole(clock) else "t"
        clock_is_first = clock is first
        runs = run_numbers(clock)
        if runs is not None and is_whole(other) and np.array_equal(_ranks(other), runs):
            return [name, "path"] if clock_is_first else ["path", name]
        if clock_is_first:
            return [name]
    return []


def _ranks(values: Array) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1]


def _is_clock(line: Array) -> bool:
    """Whether the line goes through an even grid, with values that repeat for one of the causes."""
    ticks = np.unique(line)
    if not _FEWEST_TICKS <= len(ticks) < len(line) or even_grid(ticks) is None:
        return False
    runs = run_numbers(line)
    if runs is not None:
        line = line[runs == np.bincount(runs).argmax()]
    moves = np.diff(_ranks(line))
    if not np.isin(moves, (0, 1)).all():
        return False
    if is_whole(line):
        return runs is not None and bool(moves.all())
    return np.mean(moves == 0) <= _MOST_COPIES or coarsely_rounded_grid(line) is not None
