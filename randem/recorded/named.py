"""A table whose columns are the variables: one path, or many in long form, a state a row."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from randem.arguments import UsageError
from randem.arrays import Array
from randem.recorded import names, ragged
from randem.recorded.grids import even_grid, is_whole, run_numbers
from randem.recorded.sheets import Sheet
from randem.recorded.stored import Contents, InMemory, Times
from randem.recorded.time_options import TimeOptions
from randem.tables.numerals import quoted

_ENDED = -1  # in place of a row, where a path has no more states


@dataclass(frozen=True, eq=False)
class _Key:
    """A column or an index that may say to which path or time a row belongs."""

    name: str
    values: Array
    origin: str  # how a message names it
    labels: list[str] | None = None  # if it holds text, whose codes are the values


def has_named_columns(sheet: Sheet, variables: tuple[str, ...]) -> bool:
    """Whether some column holds a variable, so that the table is one for `from_named_columns`."""
    return bool(_columns_of_variables(sheet, variables))


def _columns_of_variables(sheet: Sheet, variables: tuple[str, ...]) -> dict[str, list[int]]:
    """The columns of each variable. An only variable may have any name, as in (path, t, value)."""
    by_name = names.find_variables(sheet.names, variables)
    if by_name:
        return by_name
    others = [column for column, name in enumerate(sheet.names) if not names.is_key(name)]
    if len(others) > 1 and sheet.names[0] == "":
        others.remove(0)  # pandas' index
    has_keys = any(map(names.is_key, [*sheet.names, *sheet.index]))
    if len(variables) == 1 and len(others) == 1 and has_keys:
        return {variables[0]: others}
    return {}


def from_named_columns(sheet: Sheet, variables: tuple[str, ...], options: TimeOptions) -> Contents:
    """One array (times, paths) for each variable, with the times if the table has them."""
    sheet.require_time_down(options.time_axis)
    positions = _columns_of_variables(sheet, variables)
    _require_variables(sheet, variables, positions)
    keys = _keys(sheet, used={column for columns in positions.values() for column in columns})
    time = _time_key(keys)
    path_keys = [key for key in keys if _tells_paths(key)]
    order = time or _counting_key(keys, has_path_key=bool(path_keys))
    path, used = _key_of_paths(path_keys, order)
    rows = _rows_by_time_and_path(sheet, path, order)

    arrays = []
    for variable in variables:
        values = sheet.columns(positions[variable])
        lengths = None
        if rows is not None:
            lengths = np.repeat((rows != _ENDED).sum(axis=0), values.shape[1])
            values = np.where(rows[..., None] == _ENDED, np.nan, values[rows])
            values = values.reshape(len(rows), -1)
        arrays.append(InMemory(values.T if sheet.turned else values, lengths))
    times = None
    if time is not None:
        longest = slice(None) if rows is None else rows[:, _longest(rows)]
        lines = None if sheet.line_numbers is None else sheet.line_numbers[longest]
        times = Times(time.values[longest], time.origin, lines)
    unused = [key.name for key in keys if key.name and key not in (time, *used)]
    notes = (*sheet.notes, *names.ignored(unused))
    return Contents(tuple(arrays), times, sheet.own_time_axis, notes)


def _key_of_paths(path_keys: list[_Key], order: _Key | None) -> tuple[_Key | None, list[_Key]]:
    """A key that tells all paths apart, and those of the `path_keys` that went into it.

    While a path has some time twice, it is parted further: by another key, as a run is by its
    particles, and then wherever its time starts again.
    """
    path = path_keys[0] if path_keys else None
    used = path_keys[:1]
    if order is None or any(np.isnan(key.values).any() for key in (order, *path_keys)):
        return path, used
    identities = np.zeros(len(order.values)) if path is None else path.values

    def has_a_time_twice() -> bool:
        return bool(_pair_numbers(identities, order.values).max() + 1 < len(identities))

    for key in path_keys[1:]:
        finer = _pair_numbers(identities, key.values)
        if has_a_time_twice() and finer.max() + 1 < len(finer):  # else it numbers the rows
            identities = finer
            used.append(key)
    by_path = np.argsort(identities, kind="stable")
    runs = run_numbers(order.values[by_path])
    if runs is not None and has_a_time_twice():
        identities = _pair_numbers(identities, runs[np.argsort(by_path)])
    elif len(used) < 2:
        return path, used
    return replace(path or order, values=identities, labels=None), used


def _pair_numbers(first: NDArray[Any], second: NDArray[Any]) -> Array:
    """For each row, the rank of its pair of values among the distinct pairs."""
    first_ranks, second_ranks = (np.unique(key, return_inverse=True)[1] for key in (first, second))
    pairs = first_ranks * len(second) + second_ranks
    return np.unique(pairs, return_inverse=True)[1].astype(float)


def _longest(rows: NDArray[np.intp]) -> int:
    """The first path of (times, paths) that lasts to the end."""
    return int((rows[-1] != _ENDED).argmax())


def _counting_key(keys: list[_Key], *, has_path_key: bool) -> _Key | None:
    """The key that puts the states of a path in order, in a table without times."""
    for key in keys:
        if names.is_counter(key.name):
            return key
    # Beside a key of the paths, an unnamed index counts the rows of all paths together.
    if keys and keys[0].name == "" and keys[0].labels is None and not has_path_key:
        return keys[0]
    return None


def _require_variables(
    sheet: Sheet, variables: tuple[str, ...], positions: dict[str, list[int]]
) -> None:
    """Refuse a table that lacks numbers for some variable on some path, or a second state."""
    absent = [variable for variable in variables if variable not in positions]
    if absent:
        raise names.missing(absent, sheet.names, sheet.word_for_column)
    for variable, columns in positions.items():
        for column in columns:
            if column in sheet.labels:
                raise UsageError(
                    f"{sheet.describe(column)} holds {names.listed(sheet.labels[column][:1])}, "
                    "which is not a number. Give plain numbers, without units."
                )
        if len(columns) != len(positions[variables[0]]):
            raise UsageError(
                f"{variable} and {variables[0]} are named a different number of times. Give "
                "every variable for every path."
            )
    if len(sheet.values) < 2:
        raise UsageError("the table has one state for each path. Record at least 2 states.")


def _keys(sheet: Sheet, used: set[int]) -> list[_Key]:
    """The indexes, and the columns that are not `used` for variables."""
    keys = [_Key(name, values, "the index") for name, values in sheet.index.items()]
    for column, name in enumerate(sheet.names):
        if column not in used:
            values = sheet.values[:, column]
            keys.append(_Key(name, values, sheet.describe(column), sheet.labels.get(column)))
    return keys


def _tells_paths(key: _Key) -> bool:
    """Whether the key says to which path a row belongs. A column named sim may hold states."""
    return names.is_path(key.name) and is_whole(key.values[~np.isnan(key.values)])


def _time_key(keys: list[_Key]) -> _Key | None:
    """The key that is named as the times, or else an unnamed even grid that is no index."""
    numeric = {k: key.name for k, key in enumerate(keys) if key.labels is None}
    position = names.find_time(numeric)
    if position is not None:
        return keys[position]
    for key in keys:
        if key.name not in names.OF_AN_INDEX or key.labels is not None:
            continue
        if not is_whole(key.values) and even_grid(np.unique(key.values)) is not None:
            return key
    return None


def _rows_by_time_and_path(
    sheet: Sheet, path: _Key | None, order: _Key | None
) -> NDArray[np.intp] | None:
    """The row of each state, as (times, paths). None if the table is one path as it stands.

    The key `path` says to which path a row belongs, and `order` where it stands in that path.
    """
    if path is None:
        return None if order is None else _without_path_column(order.values)
    for key in (path, order):
        if key is not None and not np.isfinite(key.values).all():
            place = sheet.describe_row(int(np.isfinite(key.values).argmin()))
            raise UsageError(f"{place} has no value in {key.origin}. Fill it in or remove the row.")
    identities, counts = np.unique(path.values, return_counts=True)
    if counts.max() == 1:
        raise UsageError(
            f"no value of {path.origin} comes twice, so each path has one state. Record at least "
            "2 states of each, or remove that column if the rows are one path."
        )
    in_order = np.lexsort((path.values,) if order is None else (order.values, path.values))
    rows = np.nan_to_num(ragged.in_rows(in_order, counts), nan=_ENDED).astype(np.intp).T
    if order is None:
        return rows
    longest = rows[:, _longest(rows)]
    differs = (order.values[rows] != order.values[longest, None]) & (rows != _ENDED)
    if names.is_time(order.name) and differs.any():
        state, other = np.argwhere(differs)[0]
        row = rows[state, other]
        raise UsageError(
            f"{sheet.describe_row(row)}: path {_label(path, identities[other])} has the time "
            f"{order.values[row]:.10g} where path "
            f"{_label(path, identities[_longest(rows)])} has {order.values[longest[state]]:.10g}. "
            "Record every path at the same times."
        )
    return rows


def _without_path_column(times: Array) -> NDArray[np.intp] | None:
    """The rows of paths that take turns, with the same times."""
    distinct = np.unique(times)
    paths, left_over = divmod(len(times), len(distinct))
    if paths == 1 or left_over or len(distinct) == 1:
        return None
    rows = np.arange(len(times)).reshape(-1, paths)
    return rows if (times[rows] == distinct[:, None]).all() else None


def _label(path: _Key, identity: float) -> str:
    """A value of the key of paths, as the user wrote it."""
    return f"{identity:.10g}" if path.labels is None else quoted(path.labels[int(identity)])
