"""Cuts paths into segments of a few hundred steps, so that one long path is treated as many."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from randem.arrays import Array

_LONGEST = 512  # steps. A segment's first step has no earlier state, and this makes that 0.2%
_BLOCK_VALUES = 2**15  # in one array of a block, so that its few dozen arrays stay in the cache
_FEWEST_STEPS = 2**12  # in a block: with fewer, the calls of NumPy cost more than their work


class Grid(NamedTuple):
    """The times of a stretch of some paths, and its place in the whole run."""

    times: Array
    first: int  # the index of its first step
    steps: int  # in the whole run

    @classmethod
    def whole(cls, times: Array) -> "Grid":
        return cls(times, 0, len(times) - 1)


class Segments(NamedTuple):
    states: Array  # (d, segments, steps + 1)
    times: Array  # (segments, steps + 1)
    number: np.ndarray  # (segments, steps): the index of each step in its path


def as_segments(states: Array, times: Array) -> Segments:
    """Each of these paths (paths, times, d) as one segment."""
    paths, count, _ = states.shape
    return Segments(
        np.ascontiguousarray(states.transpose(2, 0, 1)),
        np.broadcast_to(times, (paths, count)),
        np.broadcast_to(np.arange(count - 1), (paths, count - 1)),
    )


def blocks(states: Array, grid: Grid) -> Iterator[Segments]:
    """All steps of these paths (paths, times, d), each once, in blocks of modest size."""
    d = states.shape[2]
    for segments in _cut(states, grid):
        count, length = segments.number.shape
        height = max(1, max(_FEWEST_STEPS, _BLOCK_VALUES // d) // length)
        for top in range(0, count, height):
            rows = slice(top, top + height)
            yield Segments(
                np.ascontiguousarray(segments.states[:, rows]),
                segments.times[rows],
                segments.number[rows],
            )


def _cut(states: Array, grid: Grid) -> Iterator[Segments]:
    """Segments of the full length, and then what is left of each path."""
    steps = len(grid.times) - 1
    length = min(steps, _LONGEST)
    covered = steps - steps % length
    yield _of_length(states[:, : covered + 1], grid.times[: covered + 1], grid.first, length)
    if covered < steps:
        rest = steps - covered
        yield _of_length(states[:, covered:], grid.times[covered:], grid.first + covered, rest)


def _of_length(states: Array, times: Array, first: int, length: int) -> Segments:
    paths, _, d = states.shape
    # Neighbouring segments share the state between them.
    windows = sliding_window_view(states, length + 1, axis=1)[:, ::length]
    clocks = sliding_window_view(times, length + 1)[::length]
    index = first + np.arange(len(times) - 1).reshape(-1, length)
    return Segments(
        windows.transpose(2, 0, 1, 3).reshape(d, -1, length + 1),
        _for_each_path(clocks, paths),
        _for_each_path(index, paths),
    )


def _for_each_path(rows: np.ndarray, paths: int) -> np.ndarray:
    return np.broadcast_to(rows, (paths, *rows.shape)).reshape(-1, rows.shape[1])
