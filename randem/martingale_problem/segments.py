"""Cuts paths into segments of a few hundred steps, so that one long path is treated as many.

The segments are handed out in blocks that are small enough for the processor's cache.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from randem.arrays import Array

# A segment's first step has no earlier state, and so is left out of some tests. With this many
# steps in a segment, that is 0.2% of them.
_SEGMENT_STEPS = 512
# The values in one array of a block, so that its few dozen arrays stay in the cache.
_BLOCK_VALUES = 2**15
# With fewer steps in a block, the calls of NumPy cost more than their work.
_FEWEST_BLOCK_STEPS = 2**12


class Grid(NamedTuple):
    """The times of a stretch of some paths, and the place of that stretch in the whole run."""

    times: Array
    first_step: int  # the index of the stretch's first step in the whole run
    total_steps: int  # in the whole run

    @classmethod
    def whole(cls, times: Array) -> "Grid":
        """The grid of a stretch that is the whole run."""
        return cls(times, first_step=0, total_steps=len(times) - 1)


class Segments(NamedTuple):
    """Pieces of paths that all have the same number of steps."""

    states: Array  # (d, segments, steps + 1)
    times: Array  # (segments, steps + 1)
    step_index: np.ndarray  # (segments, steps): the index of each step in its path


def earlier(values: np.ndarray) -> np.ndarray:
    """For each step, the value of the step before. A segment's first step keeps its own."""
    return np.concatenate([values[..., :1], values[..., :-1]], axis=-1)


def as_segments(states: Array, times: Array) -> Segments:
    """Each of the paths (paths, times, d) as one segment, however long it is."""
    paths, time_count, _ = states.shape
    steps = time_count - 1
    return Segments(
        states=np.ascontiguousarray(states.transpose(2, 0, 1)),
        times=np.broadcast_to(times, (paths, time_count)),
        step_index=np.broadcast_to(np.arange(steps), (paths, steps)),
    )


def blocks(states: Array, grid: Grid) -> Iterator[Segments]:
    """All steps of the paths (paths, times, d), each once, in blocks of modest size.

    A segment that is NaN from its start is left out: its path has stopped.
    """
    d = states.shape[2]
    block_steps = max(_FEWEST_BLOCK_STEPS, _BLOCK_VALUES // d)
    for segments in _cut(states, grid):
        has_stopped = np.isnan(segments.states[..., 0]).all(axis=0)
        if has_stopped.any():
            kept = ~has_stopped
            segments = Segments(
                segments.states[:, kept], segments.times[kept], segments.step_index[kept]
            )
        count, length = segments.step_index.shape
        block_segments = max(1, block_steps // length)
        for first in range(0, count, block_segments):
            rows = slice(first, first + block_segments)
            yield Segments(
                states=np.ascontiguousarray(segments.states[:, rows]),
                times=segments.times[rows],
                step_index=segments.step_index[rows],
            )


def _cut(states: Array, grid: Grid) -> Iterator[Segments]:
    """The segments of the full length, and then the shorter one that is left of each path."""
    times = grid.times
    steps = len(times) - 1
    length = min(steps, _SEGMENT_STEPS)
    left_over = steps % length
    covered = steps - left_over
    yield _cut_evenly(states[:, : covered + 1], times[: covered + 1], grid.first_step, length)
    if left_over:
        first_step = grid.first_step + covered
        yield _cut_evenly(states[:, covered:], times[covered:], first_step, left_over)


def _cut_evenly(states: Array, times: Array, first_step: int, length: int) -> Segments:
    """Segments of `length` steps, from paths whose number of steps is a multiple of that."""
    paths, _, d = states.shape
    # Neighbouring segments share the state between them.
    state_windows = sliding_window_view(states, length + 1, axis=1)[:, ::length]
    time_windows = sliding_window_view(times, length + 1)[::length]
    step_index = first_step + np.arange(len(times) - 1).reshape(-1, length)
    return Segments(
        states=state_windows.transpose(2, 0, 1, 3).reshape(d, -1, length + 1),
        times=_for_each_path(time_windows, paths),
        step_index=_for_each_path(step_index, paths),
    )


def _for_each_path(rows: np.ndarray, paths: int) -> np.ndarray:
    """The rows of one path's segments, repeated for all paths."""
    return np.broadcast_to(rows, (paths, *rows.shape)).reshape(-1, rows.shape[1])
