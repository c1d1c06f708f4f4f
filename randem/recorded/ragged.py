"""Paths of unequal lengths, as when each is stopped at a bound. They are padded with NaN."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from randem.arguments import MAX_RECORDED_BYTES, UsageError
from randem.arrays import Array, to_numpy
from randem.recorded.stored import InMemory, Lengths, Times, as_numbers, load
from randem.recorded.time_options import TimeOptions

_NAN_BYTES = 8
# A limit on the steps shows as at least this many paths of the greatest length, beyond twice those
# that are one state shorter. Paths that all stop by themselves thin out towards that length.
_FEWEST_AT_THE_LIMIT = 5


def is_ragged(values: object) -> bool:
    """Whether this is a list of paths, or an array of objects, whose shapes differ."""
    is_of_objects = isinstance(values, np.ndarray) and values.dtype == object and values.ndim == 1
    if not (isinstance(values, list | tuple) or is_of_objects):
        return False
    items: Any = values
    try:
        shapes = {to_numpy(item).shape for item in items}
    except (ValueError, TypeError, RuntimeError):
        return False
    return len(shapes) > 1 and () not in shapes


def padded(items: Sequence[object]) -> InMemory:
    """One array (paths, times, ...) of these paths. Time is the axis in which they differ."""
    paths = [load(as_numbers(item, f"path {k}")) for k, item in enumerate(items)]
    if len({path.shape[1:] for path in paths}) > 1:
        paths = [path.T for path in paths]
    if len({path.shape[1:] for path in paths}) > 1 or not all(path.ndim for path in paths):
        raise UsageError(
            "the arrays differ in more than their lengths. Give each path as (times, variables), "
            "and give times with them as a tuple: (t, paths)."
        )
    lengths = np.array([len(path) for path in paths])
    only_shrink = lengths[-1] < lengths[0] and (np.diff(lengths) <= 0).all()
    if only_shrink and (paths[0] == paths[0][0]).all():
        raise UsageError(
            "the arrays seem to be the paths that are left at each time, which does not say which "
            "is which. Keep each path in its place, with NaN once it has stopped."
        )
    return InMemory(in_rows(np.concatenate(paths), lengths), lengths)


def in_rows(states: NDArray[Any], lengths: Lengths) -> Array:
    """The states of paths that follow each other, as (paths, times, ...)."""
    most_states = MAX_RECORDED_BYTES // (_NAN_BYTES * len(lengths) * states[0].size)
    if lengths.max() > most_states:
        raise UsageError(
            f"the longest of the {len(lengths):,} paths has {lengths.max():,} states, and so many "
            f"paths may have {most_states:,}. Save only the first {most_states:,} states of each."
        )
    rows = np.full((len(lengths), lengths.max(), *states.shape[1:]), np.nan)
    rows[np.arange(lengths.max()) < lengths[:, None]] = states
    return rows


def of_the_length(states: Array, length: int, axis: int) -> Array:
    """The states with so many times along this axis: cut, or else padded with NaN."""
    shape = list(states.shape)
    shape[axis] = length
    kept = (slice(None),) * axis + (slice(min(length, states.shape[axis])),)
    fitted = np.full(shape, np.nan, np.result_type(states, np.float32))
    fitted[kept] = states[kept]
    return fitted


def shared_times(times: Array, origin: str) -> Times:
    """The times of the longest path, from those of each, (paths, times), padded with NaN."""
    longest = times[np.isfinite(times).sum(axis=1).argmax()]
    differs = np.isfinite(times) & (times != longest)
    if differs.any():
        path, state = np.argwhere(differs)[0]
        raise UsageError(
            f"in {origin}, path {path} has the time {times[path, state]:.10g} where the longest "
            f"has {longest[state]:.10g}. Record every path at the same times."
        )
    return Times(longest, origin)


def require_a_bound(lengths: Lengths, *, may_stop: bool) -> None:
    """Refuse paths of unequal lengths unless the equation says where they stop.

    The step that crosses a bound is often dropped or clipped, which would pass for a wrong drift.
    """
    if not may_stop:
        raise UsageError(
            f"path {lengths.argmin()}, counted from 0, has {lengths.min():,} state(s), but the "
            f"longest has {lengths.max():,}. If they stop at a bound, end the equation with their "
            "domain, as in '; while x < 1'. Otherwise give every path the same number of states."
        )


def up_to_the_longest(
    lengths: Lengths, held: Times | None, options: TimeOptions
) -> tuple[Times | None, TimeOptions]:
    """The source's times and the options, without what lies after the end of the longest path."""
    states = int(lengths.max())

    def cut(times: Times | None) -> Times | None:
        return times and replace(times, values=times.values[:states])

    if options.T is not None and options.expected_states(held) is not None:
        options = replace(options, T=None)
    at_the_limit = np.sum(lengths == states) - 2 * np.sum(lengths == states - 1)
    if options.T is not None and at_the_limit < _FEWEST_AT_THE_LIMIT:
        raise UsageError(
            "the longest path may have stopped before T, so T alone does not give the step. Add "
            "--bind dt=... with the time from one state to the next."
        )
    return cut(held), replace(options, times=cut(options.times))
