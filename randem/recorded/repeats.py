"""Times that repeat, for one of three causes.

    runs       the time falls back to the first, since several runs follow each other
    copies     a state is stored twice, such as the start, or the joint of two stretches
    rounding   neighbouring times are printed alike, though their states differ

The first two are undone here, and `times.py` finds the grid that was rounded.
"""

from dataclasses import replace

import numpy as np

from randem.arguments import MAX_RECORDED_BYTES, UsageError
from randem.arrays import Array
from randem.recorded import ragged
from randem.recorded.axes import AxisRoles
from randem.recorded.grids import run_numbers
from randem.recorded.recording import gather
from randem.recorded.stored import Contents, InMemory, Times, along
from randem.recorded.time_options import TimeOptions

_ALL = slice(None)
_IN_ROWS = AxisRoles(path=0, time=1, variable=2)


def undone(contents: Contents, layout: AxisRoles) -> tuple[Contents, AxisRoles]:
    """The contents with each run as paths of their own, and each state once, and their layout."""
    times = contents.times
    shape = contents.arrays[0].shape
    if times is None or len(times.values) != shape[layout.time]:
        return contents, layout
    values = times.values.astype(float)
    size = 8 * len(contents.arrays) * np.prod(shape, dtype=float)
    if not (np.diff(values) <= 0).any() or size > MAX_RECORDED_BYTES:
        return contents, layout

    states = gather(contents.arrays, layout, _ALL, _ALL)
    lengths = contents.lengths
    notes = list(contents.notes)
    runs = run_numbers(values)
    if runs is not None and lengths is None:
        run_lengths = np.bincount(runs)
        times = ragged.shared_times(ragged.in_rows(values, run_lengths), times.origin)
        by_run = ragged.in_rows(states.swapaxes(0, 1), run_lengths)  # (runs, times, paths, d)
        lengths = np.repeat(run_lengths, len(states))
        states = by_run.swapaxes(1, 2).reshape(len(lengths), len(times.values), -1)
        notes.append(f"{len(run_lengths):,} runs, as the time starts again")

    is_copy = np.r_[False, (np.diff(times.values) == 0) & _rest(states)]
    if is_copy.any() and (np.diff(times.values[~is_copy]) > 0).all():
        states = states[:, ~is_copy]
        times = Times(times.values[~is_copy], times.origin)
        if lengths is not None:
            lengths = np.cumsum(~is_copy)[lengths - 1]
        notes.append(f"ignored: {is_copy.sum():,} state(s) of each path, stored twice")
    if times is contents.times:
        return contents, layout
    if contents.arrays[0].dtype == np.float32:
        states = states.astype(np.float32)  # so that their precision is known
    return Contents((InMemory(states, lengths),), times, _IN_ROWS.time, tuple(notes)), _IN_ROWS


def _rest(states: Array) -> np.ndarray:
    """Whether each step leaves all of (paths, times, variables) as they were, or has no end."""
    ends = states[:, 1:]
    return np.asarray(((ends == states[:, :-1]) | np.isnan(ends)).all(axis=(0, 2)))


def without_second_start(
    contents: Contents, layout: AxisRoles, options: TimeOptions, *, refuse_if_in_doubt: bool
) -> Contents:
    """The contents without a copy of the start, if the times are one fewer than the states.

    If nothing tells their number, it may also be a first step in which the code does not move.
    """
    shape = contents.arrays[0].shape
    states = shape[layout.time]
    first = gather(contents.arrays, layout, _ALL, slice(3))
    if len(first) < 2 or _rest(first).tolist() != [True, False]:
        return contents
    expected = options.expected_states(contents.times)
    if expected is None and refuse_if_in_doubt and options.gives_the_times:
        raise UsageError(
            "the first two states are the same on every path. If the start is stored twice, add "
            f"{options.binding_for(states - 2)}. If the first step does not move, add "
            f"{options.binding_for(states - 1)}"
        )
    if expected != states - 1 or contents.lengths is not None:
        return contents
    after_the_first = along(len(shape), {layout.time: slice(1, None)})
    return replace(
        contents,
        arrays=tuple(array.part(after_the_first) for array in contents.arrays),
        notes=(*contents.notes, "ignored: the start, stored twice"),
    )
