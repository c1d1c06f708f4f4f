"""Which time each state of read code belongs to.

Code that is asked for N steps up to T may take N + a steps of the size T / (N + b). The reading
holds a and b as `more_steps` and `more_parts`. They are both 0 for N steps, and both -1 for N
points. Any other pair is a mistake, which we call a *slip*. Once the pair is known, the other
checks can still get the steps that they need. solver_clock.py and simulator_clock.py each find it
in their own way.

This module then runs the code at a few values of T and dt, and records the times that really pass
beside those that the code states. runner/clock.py judges that record.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.code.base import Code
from randem.reading import own
from randem.reading.misread import Misread
from randem.reading.parts import INDEX
from randem.reading.probes import FEWER_STEPS, Probe
from randem.reading.reading import Reading
from randem.solvers.clocks import MANY_STEPS, Clock, Timing


class EndAndStep(NamedTuple):
    """The T and the dt of a run from the time 0."""

    end: float
    h: float

    @property
    def steps(self) -> int:
        return round(self.end / self.h)


EXACT = EndAndStep(1.0, 1 / 8)
# In floating point 0.3 / 0.1 < 3 and 0.7 / 0.1 < 7, which catches a floor of T / dt. Likewise
# 2.1 / 0.3 > 7 catches a ceiling. Ten steps of 0.1 add up to less than 1, which catches a loop
# `while t < T`.
_INEXACT = (EndAndStep(0.3, 0.1), EndAndStep(2.1, 0.3), EndAndStep(1.0, 0.1), EndAndStep(0.7, 0.1))
# A step that is rounded to 32 bits (solving.SIMULATOR_BITS) has 2^(53 - 32) exact multiples.
_MOST_OWN_STEPS = 2**21


class ClockRun(NamedTuple):
    """A run of the code, with the time of each state that it returns."""

    probe: Probe
    passed: Array  # the time that has really passed since the start, at each state
    unit: float = 1.0  # of those times, in the code's own time


# Makes a run from N, dt and T. With None for T, that is N dt.
TimedRun = Callable[[int, float, float | None], ClockRun]


def possible_more_parts(reading: Reading) -> tuple[int, ...]:
    """The values of b to try for the step T / (N + b), likeliest first.

    Code that is given its step does not work it out, so there b is 0.
    """
    return (0,) if reading.takes_its_step else (0, -1, 1)


def with_counts(reading: Reading, more_steps: int, more_parts: int) -> Reading:
    """The reading with the code's way of counting."""
    if reading.may_count_points and more_steps == -1:
        more_parts = -1  # N is its number of points, so its end time is to be (N - 1) dt
    return replace(reading, more_steps=more_steps, more_parts=more_parts)


def with_fewest_steps(reading: Reading, probe: Callable[[int], Probe]) -> Reading:
    """The reading with the smallest N for which `probe(N)` gives states.

    That is left at 0 for code that returns only its end state, where no further steps could be cut
    off again.
    """
    if reading.layout.has_time_axis:
        for n in range(max(1, 1 - reading.more_steps), FEWER_STEPS):
            with suppress(Exception):
                if np.isfinite(probe(n).states).all():
                    return replace(reading, fewest_steps=n)
    return replace(reading, fewest_steps=0)


def counts_from_its_end(reading: Reading) -> bool:
    """Whether the code is given an end time and a step, and neither their ratio nor a grid."""
    return reading.takes("dt") and reading.takes_an_end and not reading.takes("n", "times")


def own_end_and_step(reading: Reading) -> EndAndStep | None:
    """The user's own T and dt, if the code counts its steps from them and their ratio is whole."""
    own_numbers = partial(own.numbers_of, reading)
    interval = own_numbers("span")
    if not interval:
        interval = (own_numbers("t0") or [0.0]) + own_numbers("T")
    step = own_numbers("dt")
    if not counts_from_its_end(reading) or len(interval) != 2 or len(step) != 1 or step[0] <= 0:
        return None
    grid = EndAndStep(interval[1] - interval[0], step[0])
    is_whole = abs(grid.end / grid.h - grid.steps) <= own.INEXACT
    can_be_run = max(1, reading.fewest_steps) <= grid.steps <= _MOST_OWN_STEPS
    return grid if is_whole and can_be_run else None


def measured(code: Code, reading: Reading, run: TimedRun) -> Clock:
    """The record of the code's times, in one run with an exact T / dt and in some inexact ones."""
    is_built_in = any(reading.roles.get(name) in ("T", "dt", "n") for name in code.top_level)
    grids = [EXACT]
    if not is_built_in:
        grids += _INEXACT
    else:
        # Top-level names set its clock, so its user never gives it another T and dt. One step
        # that it loses at those matters only if it has few.
        own_grid = own_end_and_step(reading)
        if own_grid and own_grid.end / own_grid.h < MANY_STEPS and reading.layout.has_time_axis:
            grids.append(own_grid)
    return Clock(
        timings=[_timing(reading, run, grid) for grid in grids] if reading.any_interval else [],
        more_steps=reading.more_steps,
        more_parts=reading.more_parts,
        in_an_index=INDEX in (reading.layout.times or ()),
        is_built_in=is_built_in,
    )


def _timing(reading: Reading, run: TimedRun, grid: EndAndStep) -> Timing:
    """The times that are due, that pass and that the code states, in one run on this grid."""
    # N points that are the step h apart reach only (N - 1) h.
    keeps_its_step = reading.takes("dt") or not reading.more_parts
    takes_a_step_less = reading.counts_points and keeps_its_step
    n = grid.steps
    if takes_a_step_less and reading.more_parts:
        n += 1  # so that they reach the end
    asked = max(n, reading.fewest_steps)
    steps = asked - 1 if takes_a_step_less else asked
    timing = Timing(
        given=arguments_in_words(reading, grid, n),
        end=grid.end,
        h=grid.h,
        is_exact=grid == EXACT,
        due=steps * grid.h,
    )
    try:
        probe, passed, unit = run(asked, grid.h, grid.end if asked == n else None)
    except Misread as trouble:
        return timing._replace(trouble=str(trouble))
    stated = reading.layout.times_of(probe.result)
    if stated is not None:
        stated = (stated - probe.times[0]) / unit
    return timing._replace(passed=passed, stated=stated)


def arguments_in_words(reading: Reading, grid: EndAndStep, n: int) -> str:
    """The clock's arguments in the code's own names, such as "T = 0.3 and dt = 0.1"."""
    values = {
        "T": grid.end,
        "span": (0, grid.end),
        "dt": f"{1 / grid.h:g}" if reading.takes_a_rate else grid.h,
        "n": n,
        "times": f"linspace(0, {grid.end}, {n + 1})",
    }
    phrases = [f"{reading.names[role]} = {values[role]}" for role in filter(reading.takes, values)]
    return " and ".join(phrases)
