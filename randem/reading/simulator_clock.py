"""Reads a simulator's clock off the spread of its paths.

A simulator takes no drift of ours. But over tiny steps the mean square of a move is proportional
to the time that has passed. A slip by one step is half of a run of 2 steps, and little in one of
16, so the ratio of those two mean squares shows how the simulator counts.

If it is asked for N steps up to T = N h, and takes N + a steps of the size T / (N + b), then

    E (first move)^2 = g^2 h N / (N + b),    E (X(end) - x0)^2 = g^2 h N (N + a) / (N + b).

The first serves if it returns all its states, and else the second. The unknown g^2 h cancels in the
ratio of the two runs. The pair (a, b) that fits best is (more_steps, more_parts), as in clock.py.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.code.base import Code
from randem.reading import clock, step_numbers, trial_inputs
from randem.reading.caller import Caller
from randem.reading.candidate import ReadCandidate
from randem.reading.clock import ClockRun, EndAndStep
from randem.reading.misread import Misread
from randem.reading.probes import FEWER_STEPS, Probe, tiny_run
from randem.reading.reading import Reading
from randem.reading.solving import exact_step
from randem.solvers.clocks import Clock, OwnCount

_SHORT_RUN = 2
_LONG_RUN = 16
# The logarithm of the ratio of two mean squares, each of so many independent normal moves, has the
# standard deviation sqrt(4 / _PATHS) = 0.022. _SCATTER is six of those.
_PATHS = 8192
_SCATTER = 0.14
_FEWEST_PAIRS = 16  # of paths, where the coordinates of an array make up the sample
# A move is a jump if it exceeds so many times the size that nine moves in ten stay under. For a
# normal move that is 8 standard deviations.
_JUMP = 5
_SAME_END = 0.01  # of a step's move: a step more changes far more, and a shortened step far less

# The pairs (more_steps, more_parts) to try for an end state. If each step takes the mean of two
# successive draws, as Leimkuhler and Matthews' method does, N steps have the variance of N - 1/2.
# That is no slip, so the -0.5 is cut to 0 afterwards.
_COUNTS_FOR_AN_END_STATE = ((0, 0), (-1, 0), (1, 0), (-0.5, 0), (0, -1))


class SimulatorCounts(NamedTuple):
    """A simulator takes N + more_steps steps of the size T / (N + more_parts)."""

    more_steps: int | None  # None if the rows of its result have shown that already
    more_parts: int

    def applied_to(self, reading: Reading) -> Reading:
        more_steps = reading.more_steps if self.more_steps is None else self.more_steps
        return clock.with_counts(reading, more_steps, self.more_parts)


def with_fewest_steps(code: Code, reading: Reading) -> Reading:
    """The reading with the smallest N that the simulator accepts."""
    return clock.with_fewest_steps(reading, partial(_tiny_run, code, reading))


def counts(reading: Reading, fastest: ReadCandidate) -> SimulatorCounts | None:
    """The simulator's way of counting, or None if none explains the spread of its paths.

    `fastest` is the same code, called so that thousands of paths are cheap.
    """
    has_rows = reading.layout.has_time_axis
    if has_rows and reading.takes_its_step:
        return SimulatorCounts(more_steps=None, more_parts=0)
    short = max(_SHORT_RUN, reading.fewest_steps)
    ratio = _ratio_of_mean_squares(
        _moves(fastest, short + reading.more_steps),
        _moves(fastest, _LONG_RUN + reading.more_steps),
    )

    def misfit(pair: tuple[float, int]) -> float:
        """|log| of the measured ratio over the one that this (more_steps, more_parts) predicts."""
        more_steps, more_parts = pair

        def time_of_a_move(n: int) -> float:
            """In tiny steps: that of the first step, or else that of the whole run."""
            step = n / (n + more_parts)
            return step if has_rows else step * (n + more_steps)

        return abs(np.log(ratio * time_of_a_move(_LONG_RUN) / time_of_a_move(short)))

    possible_parts = clock.possible_more_parts(reading)
    pairs: list[tuple[float, int]] = [(0, more_parts) for more_parts in possible_parts]
    if not has_rows:
        pairs = [
            (steps, parts) for steps, parts in _COUNTS_FOR_AN_END_STATE if parts in possible_parts
        ]
    best = min(pairs, key=misfit)
    if not misfit(best) < _SCATTER:  # or NaN
        return None
    more_steps, more_parts = best
    return SimulatorCounts(None if has_rows else int(more_steps), more_parts)


def _moves(candidate: ReadCandidate, steps: int) -> Array | None:
    """A sample (paths, variables) of the first move, or else of the move to the end state."""
    reading = candidate.reading
    pooled = len(reading.variables) if reading.symbols else 1
    pairs = max(_FEWEST_PAIRS, _PATHS // (2 * pooled))  # its paths may be antithetic
    return first_moves(candidate, steps, 2 * pairs)


def first_moves(candidate: ReadCandidate, steps: int, paths: int, h: float = 1) -> Array | None:
    """The sample of `_moves` for so many paths, whose step is h tiny steps. None if it fails."""
    reading = candidate.reading
    inputs = trial_inputs.of_tiny_steps(candidate, paths, steps, h)
    X = candidate.states_or_none(inputs)
    if X is None:
        return None
    moves = X - inputs.x0 if X.ndim == 2 else X[:, 1] - X[:, 0]
    return moves.reshape(-1, 1) if reading.symbols else moves


def _ratio_of_mean_squares(short: Array | None, long: Array | None) -> float:
    """The ratio for the variable in which it is largest, or NaN if the moves are not random.

    It is the mean square of the `short` run's moves over that of the `long` run's. For a variable
    with no noise of its own, a mean square grows like t^2 or faster, and its ratio is smaller.
    """
    if short is None or long is None or len(np.unique(short, axis=0)) == 1:
        return np.nan
    return float(np.nanmax([0, *(mean_square(short) / mean_square(long))]))


def mean_square(moves: Array) -> Array:
    """The mean square move of each variable. A jump counts as 0, or it would outweigh the rest."""
    sizes = np.abs(moves)
    has_jumped = sizes > _JUMP * np.quantile(sizes, 0.9, axis=0)
    return np.mean(np.where(has_jumped, 0, sizes) ** 2, axis=0)


def measured(code: Code, reading: Reading) -> Clock:
    """The record of the simulator's times. The reading must have its counts by now."""
    record = clock.measured(code, reading, partial(_run, code, reading))
    counts_its_rows = reading.layout.has_time_axis and not reading.more_parts
    record = record._replace(
        is_a_simulators=True,
        counts_its_rows=counts_its_rows,
        is_open_ended=not reading.takes("T", "span", "times"),
    )
    if reading.layout.has_time_axis and reading.layout.times is None:
        probe = _tiny_run(code, reading, max(FEWER_STEPS, reading.fewest_steps))
        numbers = step_numbers.find(code, probe.result, probe.states.shape[1])
        record = record._replace(step_numbers=numbers)
    # A simulator that miscounts where T / dt is inexact may still be right at its own values.
    own_grid = clock.own_end_and_step(reading)
    miscounts = any(
        timing.trouble or abs(timing.passed[-1] - timing.due) > timing.h / 2
        for timing in record.timings
        if not timing.is_exact
    )
    if own_grid is None or not miscounts:
        return record
    try:
        is_right = _takes_so_many_steps(code, reading, own_grid, own_grid.steps)
    except Misread:
        is_right = False
    arguments = clock.arguments_in_words(reading, own_grid, own_grid.steps)
    return record._replace(own_count=OwnCount(arguments, is_right))


def _tiny_run(
    code: Code, reading: Reading, n: int, h: float = 1, end: float | None = None, seed: int = 0
) -> Probe:
    return tiny_run(Caller(code, reading), n, h, end, seed=seed)


def _run(code: Code, reading: Reading, n: int, h: float, end: float | None) -> ClockRun:
    """A run with the time of each state. Those times, h and `end` are in units of the tiny step.

    That unit is a power of two, so T / dt is rounded just as end / h is.
    """
    probe = _tiny_run(code, reading, n, h, end)
    unit = probe.h / h
    step = h if reading.takes("dt") else h * n / (n + reading.more_parts)
    if reading.layout.has_time_axis:
        steps_taken = np.arange(1, probe.states.shape[1] + 1) - reading.layout.start_rows
        return ClockRun(probe, step * steps_taken.astype(float), unit)
    steps = n + reading.more_steps
    may_miscount = clock.counts_from_its_end(reading) and not reading.more_steps
    if end and (end, h) != clock.EXACT and may_miscount:
        grid = EndAndStep(end, h)
        fitting = (k for k in (n, n - 1, n + 1) if _takes_so_many_steps(code, reading, grid, k))
        steps = next(fitting, n)
    return ClockRun(probe, np.array([steps * step]), unit)


def _takes_so_many_steps(code: Code, reading: Reading, grid: EndAndStep, steps: int) -> bool:
    """Whether a simulator that is given this end time and step takes so many steps.

    An end state does not show its time. So it is compared, under the same seed, with that of a run
    that cannot miscount, since its step is rounded to so few bits that T / dt is exactly `steps`.
    """
    run = partial(_tiny_run, code, reading)
    if reading.layout.has_time_axis:
        rows = steps + reading.more_steps + reading.layout.start_rows
        return bool(run(grid.steps, grid.h, grid.end).states.shape[1] == rows)
    seeds = (0, 1)
    ends = np.array([run(grid.steps, grid.h, grid.end, seed).states[0] for seed in seeds])
    exact_h = exact_step(reading, grid.h, steps)
    exact_runs = [run(steps, exact_h, steps * exact_h, seed) for seed in seeds]
    due = np.array([probe.states[0] for probe in exact_runs])
    x0 = exact_runs[0].x0[: reading.returned_variables]
    move_of_a_step = np.abs(due - x0).max() / steps**0.5
    return bool(np.abs(ends - due).max() <= _SAME_END * move_of_a_step)
