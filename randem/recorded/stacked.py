"""A 2-D array in which an index or the times were stacked beside the paths, as by np.c_[t, X].

Only the few lines on each edge are read, since the array may be larger than memory. margins.py says
what a line, a series and a margin are.
"""

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.recorded.axes import AxisRoles, ambiguous, find_layout
from randem.recorded.grids import even_grid, rises
from randem.recorded.margins import (
    FEWEST_RISING_BEYOND_CHANCE,
    HEAD,
    MOST_EVEN_BY_CHANCE,
    MOST_MARGINS,
    ignored,
    is_grid_of_times,
    straight_lines,
    uneven_times,
)
from randem.recorded.memory import has_memory
from randem.recorded.stored import Contents, Stored, Times, along, load
from randem.recorded.time_options import TimeOptions

_NEIGHBOURS = 8  # lines on each edge of an array, with which the outermost are compared


def without_margins(
    contents: Contents, variables: tuple[str, ...], options: TimeOptions
) -> Contents:
    """`contents` without the index or the times that were stacked beside a 2-D array's paths."""
    array = contents.arrays[0]
    if len(contents.arrays) > 1 or len(array.shape) != 2 or min(array.shape) < 2:
        return contents
    if len(variables) > 1 and len(variables) in array.shape:
        return contents
    if len(variables) == 1 and options.time_axis is None and contents.times is None:
        require_not_two_states(array)
    time_axis = find_time_axis(
        array, variables, options.time_axis, options.expected_states(contents.times)
    )

    def describe(position: int) -> str:
        line = "column" if time_axis == 0 else "row"
        return f"{line} {position} of the array"

    times = contents.times
    notes = list(contents.notes)
    lines = range(array.shape[1 - time_axis])
    edges = _edges(lines)
    heads = _series(array, time_axis, edges, HEAD)
    straight = [edges[k] for k in straight_lines(heads)]
    kept = _between(lines, straight)
    for position in straight:
        if position in kept:
            continue
        line = _series(array, time_axis, [position])[:, 0]
        start = _series(array, time_axis, [kept[0]], states=1).item()
        if times is None and is_grid_of_times(line, start, options):
            times = Times(line, describe(position))
        else:
            notes.append(ignored(line, describe(position)))

    if _without_rising_ends(array, time_axis, kept) != kept:  # else no long line need be read
        edges = _edges(kept)
        series = _series(array, time_axis, edges)
        column = uneven_times(series, times, options, lambda k: describe(edges[k]))
        if column is not None:
            times = times or Times(series[:, column], describe(edges[column]))
            kept = _between(kept, [edges[column]])
    if kept == lines:
        return contents
    paths = _part(array, time_axis, kept)
    return Contents((paths,), times, time_axis, tuple(notes))


def require_not_two_states(array: Stored) -> None:
    """Refuse an array of two lines, the first an even grid, if it has two readings.

    It may be the times and one path. Or it may be the evenly spaced starts of many paths, and their
    states after one step. The second reading is possible if each state is near its start or roughly
    in proportion to it, and if the deviations from a straight line have no memory.
    """
    if min(array.shape) != 2 or max(array.shape) < 3:
        return
    long_axis = int(np.argmax(array.shape))
    starts, ends = _series(array, long_axis, [0, 1], HEAD).T
    if even_grid(starts) is None or starts[0] == ends[0] or not np.isfinite(ends).all():
        return
    offsets = starts - starts[0]
    fitted_line = np.polyval(np.polyfit(offsets, ends, 1), offsets)
    noise = ends - fitted_line
    are_near = np.abs(ends - starts).mean() < np.ptp(starts) / 2
    are_scaled = starts[0] != 0 and np.ptp(noise) < np.ptp(ends)
    # `has_memory` takes out the mean over paths, which a path beside its mirror image survives.
    mirrored = np.stack([noise, -noise])[..., None]
    if (are_near or are_scaled) and not has_memory(mirrored):
        raise ambiguous([AxisRoles(0, 1, None), AxisRoles(1, 0, None)], array.shape)


def find_time_axis(
    array: Stored, variables: tuple[str, ...], bound_axis: int | None, states: int | None
) -> int:
    """The axis of time in a 2-D array that may have margins.

    Those hide a common start. So if the whole array leaves doubt, its inner lines are asked.
    """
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
        starts = _series(array, time_axis, _edges(inner), states=1)
        return bool((starts == starts[0, 0]).all())
    # One path has no start to compare, so its margins must be beyond chance.
    outer = _series(array, time_axis, [k for k in lines if k not in inner], HEAD)
    are_even = len(outer) > MOST_EVEN_BY_CHANCE and len(straight_lines(outer)) == outer.shape[1]
    rise_long_from_zero = len(outer) >= FEWEST_RISING_BEYOND_CHANCE and outer[0, -1] == 0
    return are_even or rise_long_from_zero


def _without_rising_ends(array: Stored, time_axis: int, lines: range) -> range:
    """`lines` without those at its ends whose first states rise."""
    edges = _edges(lines)
    head = _series(array, time_axis, edges, HEAD)
    rising = [position for position, line in zip(edges, head.T, strict=True) if rises(line)]
    return _between(lines, rising)


def _edges(lines: range) -> list[int]:
    """The first few lines and the last few."""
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
    """These lines of the array, still unread."""
    return array.part(along(2, {1 - time_axis: slice(lines.start, lines.stop)}))


def _series(array: Stored, time_axis: int, lines: list[int], states: int | None = None) -> Array:
    """The first `states` of these lines along time, as (states, lines)."""
    head = array.part(along(2, {time_axis: slice(states)}))
    return np.column_stack(
        [load(_part(head, time_axis, range(line, line + 1))).ravel() for line in lines]
    )
