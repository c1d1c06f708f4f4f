"""Rows and columns that count or time the states, and are no paths.

Such a margin has no noise, so among the paths it would fail a simulator that is right. A *line* is
a row or a column that runs along time, and a *series* is some of them, as (states, lines).
"""

from collections.abc import Callable

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.recorded.grids import COARSEST_ROUNDING, even_grid, is_count, is_whole, rises
from randem.recorded.stored import Times
from randem.recorded.time_options import TimeOptions

MOST_MARGINS = 2  # on one side: an index and the times
HEAD = 64  # states, which tell a straight line from a path
MOST_EVEN_BY_CHANCE = 3  # so few rounded states of a path can be evenly spaced
FEWEST_RISING_BEYOND_CHANCE = (
    12  # a path without drift rises through so many states with probability 2^-11
)
_PRINTED = 1e-4  # the relative error of a last time that was printed with few digits


def straight_lines(series: Array) -> list[int]:
    """The columns of (states, columns) that are an index or an even grid, rather than paths."""
    with np.errstate(invalid="ignore", over="ignore"):
        moves = np.diff(series[:HEAD].astype(float), axis=0)
        # `even_grid` lets each time be off by a share r of the step. Then each move is off by up
        # to 2 r, and two moves differ by up to 4 r. Only columns within that need `even_grid`.
        steady = np.ptp(moves, axis=0) < 4 * COARSEST_ROUNDING * moves.mean(axis=0)
    columns = series.shape[1]
    suspects = [int(k) for k in np.flatnonzero(steady)]
    if len(suspects) > MOST_MARGINS + 1:  # then these are paths with little noise
        suspects = [k for k in suspects if k < MOST_MARGINS or k == columns - 1]
    straight = [k for k in suspects if even_grid(series[:, k]) is not None]
    if len(series) <= MOST_EVEN_BY_CHANCE:
        straight = [k for k in straight if _is_short_margin(series, k)]
    elif columns > 1 and steady[-2:].all():
        # Paths without noise may be straight too. They are known by being alike.
        step = moves[0, -1]
        if np.abs(series[:, -1] - series[:, -2]).max() < step:
            return [k for k in straight if np.abs(series[:, k] - series[:, -1]).max() >= step]
    return straight


def _is_short_margin(series: Array, column: int) -> bool:
    """Whether an even column of two or three states is a margin, by its place and its start."""
    values = series[:, column]
    is_first = column == 0 or (column == 1 and is_count(series[:, 0]))
    return is_first and (is_count(values) or (len(values) > 2 and values[0] == 0))


def is_grid_of_times(line: Array, start: float, options: TimeOptions) -> bool:
    """Whether a straight line beside paths that begin at `start` gives their times.

    Whole numbers are an index. A line from the paths' own start may be a path without noise, as
    the first Sobol point gives, and that must not overrule the options.
    """
    may_be_path = line[0] == start and (options.gives_the_times or start != 0)
    return not (may_be_path or is_whole(line))


def uneven_times(
    series: Array, held: Times | None, options: TimeOptions, describe: Callable[[int], str]
) -> int | None:
    """The first column of (states, columns) or the last, if it holds times that are not even.

    Such times only rise, which a path may do too. So a rising column is taken for the times where
    more speaks for it, is refused where it merely stands out, and is otherwise a path. `held` are
    the times that the source has elsewhere, and `describe` names a column in a message.
    """
    if series.shape[1] < 2:
        return None
    known = held or options.times
    for column in (0, series.shape[1] - 1):
        line = series[:, column]
        if not rises(line):
            continue
        if known is not None:
            if known.values.shape == line.shape and np.allclose(known.values, line):
                return column
            continue

        others = np.delete(series, column, axis=1)
        starts = others[0]
        starts_on_time = line[0] == options.first_time
        ends_on_time = options.T is not None and np.isclose(
            line[-1], options.T, rtol=_PRINTED, atol=0
        )
        starts_apart = (starts != line[0]).all()
        others_start_together = len(starts) > 1 and (starts == starts[0]).all()
        others_rise = (others[1:] > others[:-1]).all(axis=0).any()
        rises_alone = len(line) >= FEWEST_RISING_BEYOND_CHANCE and not others_rise

        stands_out = starts_apart and (others_start_together or rises_alone)
        if starts_on_time and (ends_on_time or (stands_out and not options.gives_the_times)):
            return column
        if stands_out or (starts_on_time and (starts_apart or rises_alone)):
            raise UsageError(
                f"{describe(column)} rises all the way from {line[0]:g} to {line[-1]:g}, so it "
                "could be the times or a path. If it is the times, name it t in a table, or give "
                "it apart from an array, as in (t, paths) or numpy.savez(file, t=t, paths=paths). "
                "If it is a path, move it away from the edge, or give the times in that way too."
            )
    return None


def ignored(line: Array, label: str) -> str:
    """The note that an index or a copy of the times was left out."""
    return f"ignored: {label}, which rises from {line[0]:g} to {line[-1]:g}"
