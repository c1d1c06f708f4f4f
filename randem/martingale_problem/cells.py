"""Where and when a step is counted.

The time is cut into bins, and so is each variable's range. A cell is one bin, or all bins up to it,
or all from it on: "for S above 500". A step's bin is that of the state one step earlier, since the
state of a Verlet-like scheme already holds a part of the next draw.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from randem.martingale_problem.segments import Segments
from randem.martingale_problem.survey import BINS, Survey

TIME = -1  # in place of a variable's index
PERIODS = BINS - 2  # the first and the last step have a bin each


class Cell(NamedTuple):
    axis: int  # TIME, or the index of the variable whose value decides
    low: int  # its first bin
    high: int  # its last bin


WHOLE = Cell(TIME, 0, BINS - 1)


@cache
def cells(variables: int) -> list[Cell]:
    """The whole run, and then the cells of the time and of the first so many variables."""
    spans = [(k, k) for k in range(BINS)]
    spans += [(0, k) for k in range(1, BINS - 1)]
    spans += [(k, BINS - 1) for k in range(1, BINS - 1)]
    return [WHOLE, *(Cell(axis, *span) for axis in range(TIME, variables) for span in spans)]


@cache
def bins_of_cells(variables: int) -> np.ndarray:
    """(bins, cells): 1 where a bin is part of a cell."""
    listed = cells(variables)
    table = np.zeros((1 + variables, BINS, len(listed)))
    for k, cell in enumerate(listed):
        table[cell.axis - TIME, cell.low : cell.high + 1, k] = 1
    return table.reshape(-1, len(listed))


def period_of(index: np.ndarray, steps: int) -> np.ndarray:
    """The bin in time of the steps with these indices, in a run of so many steps."""
    period = 1 + PERIODS * (2 * index + 1) // (2 * steps)
    period = np.where(index == steps - 1, BINS - 1, period)
    return np.where(index == 0, 0, period)


def bins_of_steps(segments: Segments, survey: Survey, steps: int) -> np.ndarray:
    """(segments, bins, steps): 1 where a step lies in a bin. It has one for each axis."""
    count, length = segments.number.shape
    d = len(survey.variables)
    chosen = np.full((count, 1 + d, length), -1, np.int8)
    chosen[:, 0] = period_of(segments.number, steps)
    # A segment's first step has no earlier state, and counts by its time alone.
    for i, edges in enumerate(survey.edges):
        above = segments.states[i, :, None, :-2] > edges[:, None]
        chosen[:, 1 + i, 1:] = above.sum(axis=1, dtype=np.int8)
    is_in = chosen[:, :, None] == np.arange(BINS, dtype=np.int8)[:, None]
    return is_in.reshape(count, -1, length).astype(float)
