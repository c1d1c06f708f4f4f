"""A table whose columns are paths, or whose rows are, with what else stands around them.

The work goes inwards. Columns that a name shows to be no paths go first. The direction of time is
then found from the inside of the table. That tells what a regular line on its edge is: along time
an index or the times, and across time a header or the starts.

A line is *regular* if its numbers are evenly spaced. A *corner* is a cell of the header that stands
above an index or the times. margins.py says what a margin and a series are.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from randem.arguments import UsageError
from randem.recorded import margins, names, stacked
from randem.recorded.grids import even_grid, is_count, is_whole, rises
from randem.recorded.numbering import numbers_the_paths
from randem.recorded.sheets import Sheet, header_numbers
from randem.recorded.stored import Contents, InMemory, Times
from randem.recorded.time_options import TimeOptions
from randem.tables.numerals import is_number, quoted

# The two axes of a sheet.
_DOWN = 0
_ACROSS = 1


@dataclass
class _Body:
    """The cells that may be states, and what has been learnt from those around them."""

    values: NDArray[Any]
    rows: list[int]  # their positions in the sheet
    columns: list[int]
    # By the axis that they run along: times that a name shows, and times that only look like it.
    named_times: dict[int, Times] = field(default_factory=dict)
    guessed_times: dict[int, Times] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def drop(self, axis: int, positions: list[int]) -> None:
        """Leave out the rows or the columns at these positions along `axis`."""
        if not positions:
            return
        lines = self.rows if axis == _DOWN else self.columns
        for position in sorted(positions, reverse=True):
            del lines[position]
        self.values = np.delete(self.values, positions, axis=axis)

    def series(self, time_axis: int) -> NDArray[Any]:
        """The values as (states, paths)."""
        return self.values if time_axis == _DOWN else self.values.T

    def times(self, time_axis: int) -> Times | None:
        return self.named_times.get(time_axis) or self.guessed_times.get(time_axis)


def from_wide(sheet: Sheet, variables: tuple[str, ...], options: TimeOptions) -> Contents:
    """The paths of one variable, or else one path of several variables that have no names."""
    body = _without_named_margins(sheet)
    if body.values.size == 0:
        raise _no_paths()
    header = [sheet.names[column] for column in body.columns]
    has_other_names = not all(map(names.is_automatic, header)) and _ACROSS not in body.named_times
    if len(variables) > 1 and has_other_names:
        raise names.missing(variables, sheet.names, sheet.word_for_column)

    time_axis = _time_axis(body, sheet, variables, options)
    if sheet.is_text and (time_axis == _ACROSS or not any(header)):
        _drop_path_numbers(body, sheet, time_axis, options)
    if len(body.series(time_axis)) < 2:
        raise UsageError("the table has one state for each path. Record at least 2 states.")
    _drop_straight_lines(body, sheet, time_axis, options)
    if body.series(time_axis).shape[1] > len(variables):
        _drop_uneven_times(body, sheet, time_axis, options)

    states, lines = body.series(time_axis).shape
    if len(variables) > 1 and lines != len(variables):
        raise UsageError(
            f"the equation has the variables {', '.join(variables)}, but the table has "
            f"{lines:,} series without names. Name a column after each variable. For "
            "several paths, give each state a row, and add the columns path and t."
        )
    times = body.times(time_axis)
    if times is not None and len(times.values) == states + 1:  # its first cell was a corner
        times = replace(times, values=times.values[1:], line_numbers=None)
    notes = (*sheet.notes, *body.notes)
    if sheet.turned:
        return Contents((InMemory(body.values.T),), times, _other(time_axis), notes)
    return Contents((InMemory(body.values),), times, time_axis, notes)


def _other(axis: int) -> int:
    return _ACROSS if axis == _DOWN else _DOWN


def _without_named_margins(sheet: Sheet) -> _Body:
    """The table without its text, and without the columns and rows that are named as no paths."""
    _require_no_numbers_as_text(sheet)
    numeric = {k: name for k, name in enumerate(sheet.names) if k not in sheet.labels}
    time_column = names.find_time(numeric)
    counters = {k for k, name in numeric.items() if _counts(name, sheet.values[:, k])}
    if numeric.get(0) in names.OF_AN_INDEX and any(sheet.names[1:]):
        counters.add(0)
    kept = [
        k
        for k, name in numeric.items()
        if not (k in counters or names.is_time(name) or names.is_summary(name))
    ]
    body = _Body(sheet.columns(kept), rows=list(range(len(sheet.values))), columns=kept)

    for name, values in sheet.index.items():
        if names.is_time(name):
            body.named_times[_DOWN] = Times(values, "the index")
    if time_column is not None:
        body.named_times[_DOWN] = sheet.times_in(time_column)
    if 0 in counters and not is_whole(sheet.values[:, 0]) and rises(sheet.values[:, 0]):
        body.guessed_times[_DOWN] = sheet.times_in(0)
    _read_header(body, sheet, corner_is_time=time_column == 0)

    _drop_summaries_and_note(body, sheet, time_column)
    return body


def _drop_summaries_and_note(body: _Body, sheet: Sheet, time_column: int | None) -> None:
    """Leave out rows such as "mean", and note their names with those of the unused columns."""
    kept = set(body.columns)
    name_of_times = None if time_column is None else sheet.names[time_column]
    unused = [name for k, name in enumerate(sheet.names) if k not in kept]
    unused = [name for name in unused if name and name != name_of_times]

    row_names = sheet.row_names or []
    summaries = [row for row, name in enumerate(row_names) if names.is_summary(name)]
    unused += [row_names[row] for row in summaries]
    body.drop(_DOWN, summaries)
    body.notes += names.ignored(unused)


def _counts(name: str, values: NDArray[Any]) -> bool:
    """Whether a column counts steps or paths. One named path may also be a path."""
    return names.is_counter(name) or (names.is_path(name) and is_whole(values))


def _require_no_numbers_as_text(sheet: Sheet) -> None:
    """Refuse a column of text, but for the first, that holds numbers: it may be a path.

    A DataFrame's column counts as text for its type alone, or for a few cells that are no numbers.
    """
    for column, labels in sheet.labels.items():
        if column > 0 and any(map(is_number, labels[:10])):
            raise UsageError(
                f"{sheet.describe(column)} holds numbers as text, such as {quoted(labels[0])}. "
                "Convert it to numbers."
            )


def _read_header(body: _Body, sheet: Sheet, *, corner_is_time: bool) -> None:
    """Note the times that a header of numbers may be."""
    header = [sheet.names[k] for k in body.columns]
    numbers = header_numbers(header)
    if numbers is None or len(numbers) < 2:
        return
    times = Times(numbers, "the header")
    # A t in the corner can name the row on its right as well as the column below it.
    if names.is_time(sheet.header_name) or header[0].startswith("t=") or corner_is_time:
        body.named_times[_ACROSS] = times
    elif not is_whole(numbers):
        body.guessed_times[_ACROSS] = times


def _time_axis(body: _Body, sheet: Sheet, variables: tuple[str, ...], options: TimeOptions) -> int:
    """The axis of the sheet along which time runs: by its names, by --bind, or by its values."""
    axes = list(body.named_times)
    if axes == [_DOWN]:
        sheet.require_time_down(options.time_axis)
        return _DOWN
    if options.time_axis is not None:
        if options.time_axis not in (-2, -1, 0, 1):
            raise UsageError(
                "a table has two axes. Use --bind time_axis=0 if time runs down it, or "
                "--bind time_axis=1 if it runs across."
            )
        bound_axis = options.time_axis % 2
        return _other(bound_axis) if sheet.turned else bound_axis
    if len(axes) == 1:
        return axes[0]
    return _time_axis_by_values(body, sheet, variables, options)


def _time_axis_by_values(
    body: _Body, sheet: Sheet, variables: tuple[str, ...], options: TimeOptions
) -> int:
    """The axis that the inside of the table shows, or else the only one that may have times."""
    inside = _inside(body.values, sheet)
    if len(variables) == 1 and not body.guessed_times and min(inside.shape) <= 2:
        # If only one line is inside, the regular line before it may be the starts, so include that.
        rows, columns = np.maximum(inside.shape, 2)
        stacked.require_not_two_states(InMemory(body.values[-rows:, -columns:]))
    if inside.size == 1:
        raise UsageError("the table has one state. Record at least 2 states of each path.")
    try:
        return stacked.find_time_axis(
            InMemory(inside), variables, None, options.expected_states(None)
        )
    except UsageError:
        candidates = body.named_times or body.guessed_times
        axes = [axis for axis, times in candidates.items() if not is_count(times.values)]
        if len(axes) == 1:
            return axes[0]
        raise


def _inside(values: NDArray[Any], sheet: Sheet) -> NDArray[Any]:
    """`values` without the first rows and columns, if those are regular."""
    # A header's first cells may stand above margins, so they are skipped if a grid is left.
    beyond_corner = values[:, margins.MOST_MARGINS :]
    top = _regular_rows(beyond_corner if beyond_corner.shape[1] > 2 else values)
    left = _regular_rows(values[top:].T)
    # Two numbers are too few for a grid, but may still be the header or the index of two paths.
    rows, columns = values.shape
    if top == 0 and sheet.is_text and rows > 2 and is_count(values[0, left:]):
        top = 1
    if left == 0 and sheet.is_text and columns > 2 and is_count(values[top:, 0]):
        left = 1
    return values[top:, left:]


def _regular_rows(values: NDArray[Any]) -> int:
    """How many of the first rows are an even grid that the last row is not a copy of."""
    count = 0
    for row in values[: min(margins.MOST_MARGINS, len(values) - 1)]:
        if len(row) < 3 or even_grid(row) is None or np.array_equal(row, values[-1]):
            break
        count += 1
    return count


def _drop_path_numbers(body: _Body, sheet: Sheet, time_axis: int, options: TimeOptions) -> None:
    """Leave out a first line across time that numbers the paths, perhaps after a corner."""
    series = body.series(time_axis)
    if len(series) > margins.MOST_EVEN_BY_CHANCE and even_grid(series[:, 0]) is not None:
        return  # the index or the times begin on this line, so it is a state

    corners = _corner_cells(series)
    kind = "row" if time_axis == _DOWN else "column"
    lines = body.rows if time_axis == _DOWN else body.columns
    is_outermost = lines[0] == 0
    in_digits = is_outermost and sheet.edge_in_digits[time_axis]
    states = options.expected_states(body.times(time_axis))
    if corners and in_digits and is_count(series[0]):
        is_header = True  # the index or the times begin below it
    else:
        is_header = numbers_the_paths(series[:, corners:], kind, in_digits, states, options)
    if is_header:
        body.drop(time_axis, [0])
        body.notes.append(f"ignored: the first {kind}, which numbers paths")


def _corner_cells(series: NDArray[Any]) -> int:
    """How many first cells of (states, lines) stand above an index or times that begin below."""
    if len(series) <= margins.MOST_EVEN_BY_CHANCE:
        return 0
    most = min(margins.MOST_MARGINS, series.shape[1] - 1)
    corners = 0
    while corners < most and even_grid(series[1:, corners]) is not None:
        corners += 1
    return corners


def _drop_straight_lines(body: _Body, sheet: Sheet, time_axis: int, options: TimeOptions) -> None:
    """Leave out unnamed indexes and even grids. A grid that is no index may be the times."""
    series = body.series(time_axis)
    straight = margins.straight_lines(series)
    if len(straight) == series.shape[1]:
        raise _no_paths()
    start = np.delete(series[0], straight)[0]
    for position in straight:
        line = series[:, position]
        label = _describe(body, sheet, time_axis, position)
        if body.times(time_axis) is None and margins.is_grid_of_times(line, start, options):
            body.guessed_times[time_axis] = Times(line, label)
        else:
            body.notes.append(margins.ignored(line, label))
    body.drop(_other(time_axis), straight)


def _drop_uneven_times(body: _Body, sheet: Sheet, time_axis: int, options: TimeOptions) -> None:
    """Leave out a first or last line that holds uneven times, and keep it as the times."""
    series = body.series(time_axis)
    describe = partial(_describe, body, sheet, time_axis)
    position = margins.uneven_times(series, body.times(time_axis), options, describe)
    if position is not None:
        body.guessed_times.setdefault(time_axis, Times(series[:, position], describe(position)))
        body.drop(_other(time_axis), [position])


def _describe(body: _Body, sheet: Sheet, time_axis: int, position: int) -> str:
    """The line along time at `position`, as a message names it."""
    if time_axis == _DOWN:
        return sheet.describe(body.columns[position])
    return sheet.describe_row(body.rows[position])


def _no_paths() -> UsageError:
    return UsageError(
        "the table holds no paths, only text or evenly spaced numbers, such as an index or times. "
        "Add the states. If one of these is a path, name it after its variable."
    )
