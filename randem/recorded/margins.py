"""Rows and columns that count or time the states, and are no paths.

Such a margin has no noise, so among the paths it would fail a simulator that is right. A *line* is
a row or a column that runs along time, and a *series* is some of them, as (states, lines).
"""

from collections.abc import Callable

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.recorded.axes import AxisRoles, ambiguous, find_layout, has_memory
from randem.recorded.grids import COARSEST_ROUNDING, even_grid, is_count, is_whole, rises
from randem.recorded.stored import Contents, Stored, Times, along, load
from randem.recorded.times import Given

MOST_MARGINS = 2  # on one side: an index and the times
_HEAD = 64  # states, which tell a straight line from a path
_EVEN_BY_CHANCE = 3  # so few rounded states of a path can be evenly spaced
_RISING_BY_CHANCE = 12  # a path without drift rises through so many states once in 2,000
_NEIGHBOURS = 8  # lines on each edge of an array, with which the outermost are compared
_PRINTED = 1e-4  # the relative error of a last time that was printed with few digits


def straight_lines(series: Array) -> list[int]:
    """The columns of (states, columns) that are an index or an even grid, rather than paths."""
    with np.errstate(invalid="ignore", over="ignore"):
        moves = np.diff(series[:_HEAD].astype(float), axis=0)
        steady = np.ptp(moves, axis=0) < 4 * COARSEST_ROUNDING * moves.mean(axis=0)
    columns = series.shape[1]
    suspects = [int(k) for k in np.flatnonzero(steady)]
    if len(suspects) > MOST_MARGINS + 1:  # then these are paths with little noise
        suspects = [k for k in suspects if k < MOST_MARGINS or k == columns - 1]
    straight = [k for k in suspects if even_grid(series[:, k]) is not None]
    if len(series) <= _EVEN_BY_CHANCE:
        straight = [k for k in straight if _is_short_margin(series, k)]
    elif columns > 1 and steady[-2:].all():
        # Paths without noise may be straight too. They are known by being alike.
        step = moves[0, -1]
        if np.abs(series[:, -1] - series[:, -2]).max() < step:
            return [k for k in straight if np.abs(series[:, k] - series[:, -1]).max() >= step]
    return straight


def _is_short_margin(series: Array, column: int) -> bool:
    """With two or three states, evenness needs the support of where the column begins."""
    values = series[:, column]
    is_first = column == 0 or (column == 1 and is_count(series[:, 0]))
    return is_first and (is_count(values) or (len(values) > 2 and values[0] == 0))


def is_grid_of_times(line: Array, start: float, given: Given) -> bool:
    """Whether a straight line beside paths that begin at `start` gives their times.

    Whole numbers are an index. A line from the paths' own start may be a path without noise, as
    the first Sobol point gives, and that must not overrule the options.
    """
    may_be_path = line[0] == start and (given.states_the_times or start != 0)
    return not (may_be_path or is_whole(line))


def uneven_times(
    series: Array, held: Times | None, given: Given, describe: Callable[[int], str]
) -> int | None:
    """The first column of (states, columns) or the last, if it holds times that are not even.

    Such times only rise, which a path may do too. So a rising column is taken for the times where
    more speaks for it, is refused where it merely stands out, and is otherwise a path.
    """
    known = held or given.times
    for column in (0, series.shape[1] - 1):
        line = series[:, column]
        if series.shape[1] < 2 or not rises(line):
            continue
        if known is not None:
            if known.values.shape == line.shape and np.allclose(known.values, line):
                return column
            continue

        others = np.delete(series, column, axis=1)
        starts = others[0]
        starts_on_time = line[0] == given.first_time
        ends_on_time = given.T is not None and np.isclose(line[-1], given.T, rtol=_PRINTED, atol=0)
        starts_apart = (starts != line[0]).all()
        others_start_together = len(starts) > 1 and (starts == starts[0]).all()
        others_rise = (others[1:] > others[:-1]).all(axis=0).any()
        rises_alone = len(line) >= _RISING_BY_CHANCE and not others_rise

        stands_out = starts_apart and (others_start_together or rises_alone)
        if starts_on_time and (ends_on_time or (stands_out and not given.states_the_times)):
            return column
        if stands_out or (starts_on_time and (starts_apart or rises_alone)):
            raise UsageError(
                f"{describe(column)} rises all the way from {line[0]:g} to {line[-1]:g}, so it "
                "could be the times or a path. If it is the times, name it t in a table, or give "
                "it apart from an array, as in (t, paths) or numpy.savez(file, t=t, paths=paths). "
                "If it is a path, move it away from the edge, or give the times in that way too."
            )
    return None


def require_not_two_states(array: Stored) -> None:
    """Refuse what looks like one path beside its times, if it may be even starts and one step.

    A step leaves each path near its start, or scales it. And the steps of different paths are
    independent, where one path has memory.
    """
    if min(array.shape) != 2 or max(array.shape) < 3:
        return
    starts, ends = _series(array, int(np.argmax(array.shape)), [0, 1], _HEAD).T
    if even_grid(starts) is None or starts[0] == ends[0] or not np.isfinite(ends).all():
        return
    noise = ends - np.polyval(np.polyfit(starts - starts[0], ends, 1), starts - starts[0])
    are_near = np.abs(ends - starts).mean() < np.ptp(starts) / 2
    are_scaled = starts[0] != 0 and np.ptp(noise) < np.ptp(ends)
    if (are_near or are_scaled) and not has_memory(np.stack([noise, -noise])[..., None]):
        raise ambiguous([AxisRoles(0, 1, None), AxisRoles(1, 0, None)], array.shape)


def ignored(line: Array, label: str) -> str:
    """The note that an index or a copy of the times was left out."""
    return f"ignored: {label}, which rises from {line[0]:g} to {line[-1]:g}"


def without_margins(contents: Contents, variables: tuple[str, ...], given: Given) -> Contents:
    """`contents` without the index or the times that were stacked beside a 2-D array's paths."""
    array = contents.arrays[0]
    if len(contents.arrays) > 1 or len(array.shape) != 2 or min(array.shape) < 2:
        return contents
    if len(variables) > 1 and len(variables) in array.shape:
        return contents
    if len(variables) == 1 and given.time_axis is None and contents.times is None:
        require_not_two_states(array)
    time_axis = find_time_axis(
        array, variables, given.time_axis, given.expected_states(contents.times)
    )

    def describe(position: int) -> str:
        line = "column" if time_axis == 0 else "row"
        return f"{line} {position} of the array"

    times = contents.times
    notes = list(contents.notes)
    lines = range(array.shape[1 - time_axis])
    edges = _edges(lines)
    straight = [edges[k] for k in straight_lines(_series(array, time_axis, edges, _HEAD))]
    kept = _between(lines, straight)
    for position in straight:
        if position in kept:
            continue
        line = _series(array, time_axis, [position])[:, 0]
        start = _series(array, time_axis, [kept[0]], 1).item()
        if times is None and is_grid_of_times(line, start, given):
            times = Times(line, describe(position))
        else:
            notes.append(ignored(line, describe(position)))

    if _without_rising_ends(array, time_axis, kept) != kept:  # else no long line need be read
        edges = _edges(kept)
        series = _series(array, time_axis, edges)
        column = uneven_times(series, times, given, lambda k: describe(edges[k]))
        if column is not None:
            times = times or Times(series[:, column], describe(edges[column]))
            kept = _between(kept, [edges[column]])
    if kept == lines:
        return contents
    return Contents((_part(array, time_axis, kept),), times, time_axis, tuple(notes))


def find_time_axis(
    array: Stored, variables: tuple[str, ...], bound_axis: int | None, states: int | None
) -> int:
    """The axis of time in a 2-D array, whose margins may hide that its paths start together."""
    if len(variables) > 1 and len(variables) not in array.shape:
        return int(np.argmax(array.shape))  # one path, with more states than variables and margins
    try:
        return find_layout((array,), variables, bound_axis, states).time
    except UsageError:
        hidden = [axis for axis in (0, 1) if _starts_together_inside(array, axis)]
        if len(hidden) != 1 or bound_axis is not None:
            raise
        return hidden[0]


def _starts_together_inside(array: Stored, time_axis: int) -> bool:
    """Whether the outermost lines rise, as margins do, and the others have a common start."""
    lines = range(array.shape[1 - time_axis])
    inner = _without_rising_ends(array, time_axis, lines)
    if inner == lines:
        return False
    if len(inner) > 1:
        starts = _series(array, time_axis, _edges(inner), 1)
        return bool((starts == starts[0, 0]).all())
    # One path has no start to compare, so its margins must be beyond chance.
    outer = _series(array, time_axis, [k for k in lines if k not in inner], _HEAD)
    are_even = len(outer) > _EVEN_BY_CHANCE and len(straight_lines(outer)) == outer.shape[1]
    return are_even or (len(outer) >= _RISING_BY_CHANCE and outer[0, -1] == 0)


def _without_rising_ends(array: Stored, time_axis: int, lines: range) -> range:
    edges = _edges(lines)
    head = _series(array, time_axis, edges, _HEAD)
    rising = [position for position, line in zip(edges, head.T, strict=True) if rises(line)]
    return _between(lines, rising)


def _edges(lines: range) -> list[int]:
    return sorted({*lines[:_NEIGHBOURS], *lines[-_NEIGHBOURS:]})


def _between(lines: range, margins: list[int]) -> range:
    """`lines` without those `margins` that are at its ends. One line always stays."""
    for _ in range(MOST_MARGINS):
        if len(lines) > 1 and lines[0] in margins:
            lines = lines[1:]
    if len(lines) > 1 and lines[-1] in margins:
        lines = lines[:-1]
    return lines


def _part(array: Stored, time_axis: int, lines: range) -> Stored:
    return array.part(along(2, {1 - time_axis: slice(lines.start, lines.stop)}))


def _series(array: Stored, time_axis: int, lines: list[int], states: int | None = None) -> Array:
    """The first `states` of these lines along time, as (states, lines)."""
    head = array.part(along(2, {time_axis: slice(states)}))
    return np.column_stack(
        [load(_part(head, time_axis, range(line, line + 1))).ravel() for line in lines]
    )
