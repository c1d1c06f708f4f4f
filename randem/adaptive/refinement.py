"""`adaptive.tolerance`: as the tolerance falls, a solver must call the drift ever more often.

A floor under the step or the tolerance shows as a plateau: a range of tolerances over which the
calls hardly grow. A plateau is a fault unless the solver has done enough work by then.
"""

from dataclasses import replace

import numpy as np

from randem.adaptive.runs import ENOUGH_CALLS, Runs, Tolerance
from randem.calling.misbehaviour import Misbehaviour
from randem.runner import Finding, Verdict, failed, passed

# Over five levels the tolerance falls 100 times, so even a method of order 5 doubles its calls.
# They make a plateau if the calls grow by less than half.
_PLATEAU_LEVELS = 5
_PLATEAU_GROWTH = 1.5
_LEAST_GROWTH = 4  # times the calls: the least that shows what refinement does
# In this interval a solver must reach this many calls. A least step of 1e-4 allows 625 steps, which
# is enough at one call a step. One of 1e-3 allows 63, which is too few even at 8 calls a step. An
# explicit method with such a floor is unstable on dX = -k X dt from about k = 2,000 on.
_BRIEF_INTERVAL = 1 / 16
_BRIEF_CALLS = 512

_FIND_THE_FLOOR = (
    "Look for a floor under the tolerance or the step, and for an error estimate that is always 0 "
    "or that leaves out the drift."
)


def judge(runs: Runs) -> Finding:
    """The finding on how the solver's work grows as its tolerance falls."""
    levels = runs.levels
    loosest = levels[0]
    tightest = levels[-1]
    figure = {"kind": "tolerance", "levels": [list(level) for level in levels]}
    has_refined = tightest.calls >= _LEAST_GROWTH * loosest.calls
    has_done_enough = has_refined and tightest.calls >= ENOUGH_CALLS

    plateau = _plateau(levels)
    if plateau and not has_done_enough:
        below = "" if loosest in plateau else f" below {plateau[0].tol:g}"
        error = "" if tightest.error is None else f", and its error stays at {tightest.error:.2g}"
        return failed(
            f"It ignores its tolerance{below}: at {tightest.tol:g} it still calls the drift only "
            f"{tightest.calls:.0f} times a path{error}.",
            _FIND_THE_FLOOR,
            figure=figure,
        )

    growth = (
        f"As the tolerance falls from {loosest.tol:g} to {tightest.tol:g}, it calls the drift "
        f"{loosest.calls:.0f} to {tightest.calls:,.0f} times a path."
    )
    if not has_refined:
        message = f"{growth}\nThat is too little refinement to judge."
        return Finding(Verdict.INCONCLUSIVE, message, figure=figure)

    plateau = _plateau_in_a_brief_interval(runs)
    if plateau:
        return failed(
            f"It ignores its tolerance below {plateau[0].tol:g}: at {plateau[-1].tol:g} it still "
            f"calls the drift only {plateau[-1].calls:.0f} times a path in an interval of "
            f"{_BRIEF_INTERVAL:g}.",
            f"{_FIND_THE_FLOOR} Allow steps of 1e-4 or less, or raise an error where the floor is "
            "reached.",
            figure=figure,
        )
    return passed(growth, figure=figure)


def _plateau(levels: list[Tolerance]) -> list[Tolerance]:
    """The levels with nearly as many calls as the last, if they make a plateau. Else none."""
    near_the_last = [level for level in levels if level.calls * _PLATEAU_GROWTH >= levels[-1].calls]
    return near_the_last if len(near_the_last) >= _PLATEAU_LEVELS else []


def _plateau_in_a_brief_interval(runs: Runs) -> list[Tolerance]:
    """The levels that make a plateau in a brief interval, or none.

    A low floor under the step may allow enough calls in the whole interval, and go unseen there. In
    a brief interval it is reached with few calls.
    """
    start = runs.times[0]
    tightest = runs.levels[-1]
    calls_per_time = tightest.calls / (runs.times[-1] - start)
    if calls_per_time >= _BRIEF_CALLS / _BRIEF_INTERVAL:  # its steps are short enough already
        return []
    brief = replace(
        runs,
        times=np.linspace(start, start + _BRIEF_INTERVAL, len(runs.times)),
        tolerances=[tol for tol in runs.tolerances if tol <= tightest.tol],
    )
    try:
        levels = brief.up_to(_BRIEF_CALLS)
    except Misbehaviour as error:
        if error.raised:  # to refuse a tolerance is not to ignore it
            return []
        raise
    return [] if levels[-1].calls >= _BRIEF_CALLS else _plateau(levels)
