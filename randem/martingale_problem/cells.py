"""Where and when a step is counted.

The time is cut into bins, and so is each variable's range. A *cell* is one bin, or all bins up to
it, or all from it on: "for S above 500". A step's bin is that of the state one step earlier, since
the state of a Verlet-like scheme already holds a part of the next draw.

Arrays of bins have the bins of the time first, and then those of each variable in turn.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from randem.martingale_problem.segments import Segments
from randem.martingale_problem.survey import BINS, Survey

# The axis of the time, in place of a variable's index.
TIME = -1
LAST_BIN = BINS - 1
# The first and the last step have a bin each, and the other bins are periods of equal length.
_PERIODS = BINS - 2
_NO_BIN = -1


class Cell(NamedTuple):
    """Some neighbouring bins along one axis."""

    axis: int  # TIME, or the index of the variable whose value decides
    low: int  # the first bin
    high: int  # the last bin


WHOLE = Cell(TIME, 0, LAST_BIN)


@cache
def all_cells(variables: int) -> list[Cell]:
    """The whole run, and then the cells of the time and of the first so many variables."""
    single = [(k, k) for k in range(BINS)]
    up_to = [(0, k) for k in range(1, LAST_BIN)]
    from_on = [(k, LAST_BIN) for k in range(1, LAST_BIN)]
    cells = [WHOLE]
    for axis in range(TIME, variables):
        cells += [Cell(axis, low, high) for low, high in single + up_to + from_on]
    return cells


@cache
def bins_of_cells(variables: int) -> np.ndarray:
    """The matrix (bins, cells) that has a 1 where a bin is part of one of `all_cells`."""
    cells = all_cells(variables)
    is_part = np.zeros((1 + variables, BINS, len(cells)))
    for column, cell in enumerate(cells):
        is_part[cell.axis - TIME, cell.low : cell.high + 1, column] = 1
    return is_part.reshape(-1, len(cells))


def period_of(step_index: np.ndarray, total_steps: int) -> np.ndarray:
    """The bin in time of the steps with these indices, in a run of `total_steps`."""
    # The middle of step k lies at the share (2 k + 1) / (2 n) of the run.
    period = 1 + _PERIODS * (2 * step_index + 1) // (2 * total_steps)
    period = np.where(step_index == total_steps - 1, LAST_BIN, period)
    return np.where(step_index == 0, 0, period)


def bins_of_steps(segments: Segments, survey: Survey, total_steps: int) -> np.ndarray:
    """The array (segments, bins, steps) that has a 1 for a step's bin along each axis."""
    count, length = segments.step_index.shape
    axes = 1 + len(survey.variables)
    bin_index = np.full((count, axes, length), _NO_BIN, np.int8)
    bin_index[:, 0] = period_of(segments.step_index, total_steps)
    # A segment's first step has no earlier state, and counts by its time alone.
    for i, edges in enumerate(survey.edges):
        is_above = segments.states[i, :, None, :-2] > edges[:, None]
        bin_index[:, 1 + i, 1:] = is_above.sum(axis=1, dtype=np.int8)
    is_in_bin = bin_index[:, :, None] == np.arange(BINS, dtype=np.int8)[:, None]
    return is_in_bin.reshape(count, -1, length).astype(float)
