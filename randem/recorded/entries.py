"""Paths in an array, in a tuple of variables, or in entries with names."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Number
from typing import Any

from randem.arguments import UsageError
from randem.recorded import names, ragged
from randem.recorded.grids import even_grid, rises
from randem.recorded.stored import (
    Contents,
    InMemory,
    Stored,
    as_numbers,
    as_stored,
    load,
    long_axes,
)
from randem.recorded.time_options import as_times
from randem.tables.numerals import quoted

_WHOLE_STATE = re.compile("(?i)paths?|states?|trajectory|trajectories|arr_0")
# So many arrays are a path each. Fewer may be the times and some variables that the equation lacks.
FEWEST_PATHS = 8


def from_array(values: Any, variables: tuple[str, ...]) -> Contents:
    """One array for all variables. The fields of a structured one are like entries."""
    if ragged.is_ragged(values):
        return from_paths(list(values), variables)
    array = as_stored(values, "the array")
    if array.dtype.names:
        return from_entries({name: array.field(name) for name in array.dtype.names}, variables)
    return Contents((as_numbers(array, "the array"),))


def from_paths(items: Sequence[object], variables: tuple[str, ...]) -> Contents:
    """One array for each path, of any length. Its first column may be its times.

    The times of all may also come first, as one more array.
    """
    shapes = {as_numbers(item, f"path {k}").shape for k, item in enumerate(items)}
    if len(shapes) > 1 and _is_an_even_grid(items[0]) and not _is_an_even_grid(items[1]):
        paths = ragged.padded(items[1:])
        times = as_times(items[0], "the first row")
        longest = paths.shape[1]
        if len(times.values) >= longest:
            return Contents((paths,), replace(times, values=times.values[:longest]))
    paths = ragged.padded(items)
    array = paths.array
    if array.shape[2:] == (len(variables) + 1,):
        clocks = array[..., 0]
        if not (clocks[:, 1:] < clocks[:, :-1]).any():
            times = ragged.shared_times(clocks, "the first column of each path")
            return Contents((InMemory(array[..., 1:], paths.lengths),), times)
    return Contents((paths,))


def _is_an_even_grid(item: object) -> bool:
    """Whether it rises in even steps, as no path with noise does. Any two values would."""
    values = load(as_numbers(item, "a path"))
    return values.ndim == 1 and len(values) > 2 and rises(values) and even_grid(values) is not None


def _padded(values: Any) -> object:
    """The values, as one array if they are paths of unequal lengths."""
    return ragged.padded(values) if ragged.is_ragged(values) else values


def from_entries(entries: Mapping[str, object], variables: tuple[str, ...]) -> Contents:
    """An entry for each variable, and perhaps one for the times. Others are not looked at."""
    keys = list(entries)
    chosen = _state_entries(keys, variables)
    others = {position: key for position, key in enumerate(keys) if key not in chosen}
    # A single number named T is an end time or a temperature.
    may_be_times = {
        position: key
        for position, key in others.items()
        if names.is_time(key) and _is_list(entries[key])
    }
    position = names.find_time(may_be_times)
    times = None
    if position is not None:
        key = others.pop(position)
        origin = f"the entry {quoted(key)}"
        if ragged.is_ragged(entries[key]):
            times = ragged.shared_times(load(as_stored(_padded(entries[key]), origin)), origin)
        else:
            times = as_times(entries[key], origin)
    arrays = _alike({f"the entry {quoted(key)}": _padded(entries[key]) for key in chosen})
    return Contents(arrays, times, notes=names.ignored(list(others.values())))


def _is_list(values: object) -> bool:
    return math.prod(as_stored(_padded(values), "the entry of the times").shape) > 1


def _state_entries(keys: list[str], variables: tuple[str, ...]) -> list[str]:
    """The key of each variable, or the one key, such as X or paths, of them all."""
    positions = names.find_variables(keys, variables)
    for variable, matches in positions.items():
        if len(matches) > 1:
            rivals = names.listed([keys[k] for k in matches])
            raise UsageError(f"the entries {rivals} could each hold {variable}. Keep one of them.")
    if len(positions) == len(variables):
        return [keys[positions[variable][0]] for variable in variables]
    if not positions:
        stems = {variable.partition("[")[0] for variable in variables}  # X, for X[0] and X[1]
        whole = [key for key in keys if {key} == stems or _WHOLE_STATE.fullmatch(key)]
        if len(whole) == 1:
            return whole
    absent = [variable for variable in variables if variable not in positions]
    raise names.missing(absent, keys, "entry")


def from_tuple(items: Sequence[object], variables: tuple[str, ...]) -> Contents:
    """The variables in order, or one array of them all, perhaps with the times first or last."""
    if all(isinstance(item, Number) for item in items):
        return from_array(items, variables)
    if len(items) > len(variables) + 1:
        if len(items) >= FEWEST_PATHS:
            return from_paths(items, variables)
        raise _wrong_count(len(items), variables)
    labels = [f"array {k + 1} of {len(items)}" for k in range(len(items))]
    arrays = [as_numbers(_padded(item), label) for item, label in zip(items, labels, strict=True)]
    position = _times_among(arrays, len(variables))
    times = None
    if position is not None:
        times = as_times(arrays.pop(position), labels.pop(position))
    if len(arrays) not in (1, len(variables)):
        raise _wrong_count(len(arrays), variables)
    return Contents(_alike(dict(zip(labels, arrays, strict=True))), times)


def _times_among(arrays: list[Stored], variable_count: int) -> int | None:
    """The position of the first array or the last, if it holds the times."""
    if len(arrays) == 1:
        return None
    ends = [k for k in (0, len(arrays) - 1) if len(long_axes(arrays[k].shape)) == 1]
    if len(ends) == 1:  # its shape sets it apart
        return ends[0]
    rising = [k for k in ends if rises(load(arrays[k]).ravel())]
    even = [k for k in rising if even_grid(load(arrays[k]).ravel()) is not None]
    if len(arrays) == variable_count:  # one path, which lacks a variable if it has its times
        return even[0] if len(even) == 1 else None
    likeliest = even or rising
    if len(likeliest) > 1:
        raise UsageError(
            "both the first array and the last could be the times. Give each its name, in a dict "
            "or a .npz, with t for the times."
        )
    return likeliest[0] if likeliest else None


def _wrong_count(count: int, variables: tuple[str, ...]) -> UsageError:
    return UsageError(
        f"there are {count:,} arrays, but the equation has {len(variables)} variable(s). Give "
        f"({', '.join(variables)}) or (t, {', '.join(variables)}), where t rises and each "
        "variable's array holds all its paths."
    )


def _alike(by_label: Mapping[str, object]) -> tuple[Stored, ...]:
    """The arrays, which must be of one shape. Their labels name them in messages."""
    arrays = {label: as_numbers(values, label) for label, values in by_label.items()}
    first_label, first = next(iter(arrays.items()))
    for label, array in arrays.items():
        if array.shape != first.shape:
            raise UsageError(
                f"{label} has shape {array.shape}, but {first_label} has {first.shape}. Record "
                "every variable on the same paths and times, with its axes in the same order."
            )
    return tuple(arrays.values())
