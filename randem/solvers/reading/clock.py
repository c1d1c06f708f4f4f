"""Which time each state of a read function belongs to.

Under a small constant drift c, and less a run without it, a state has moved by c times the time
that has passed. That shows how many steps the function takes, and how long each is. A simulator
takes no drift, so there the mean square of a tiny move shows the time, as it grows with it.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.solvers.reading.calling import Caller
from randem.solvers.reading.probes import STEP, STEPS, Misread, Probe
from randem.solvers.reading.reading import Reading

# From this start, neither a taming nor a step in log X distorts this drift. Float32 resolves it.
_START, _DRIFT, _FAINT = 1 / 4, 2.0**-9, 2.0**-60
_SAME = 0.05  # of a step: ample for those two, and far from the whole step that a slip costs
_STEPS_OFF = 2.5  # the last step starts one step before the end, and a slip in counting adds one
# T and dt. In floating point 0.3 / 0.1 is below 3, 2.1 / 0.3 above 7, and ten times 0.1 below 1.
_EXACT, _INEXACT = (1.0, 1 / 8), ((0.3, 0.1), (2.1, 0.3), (1.0, 0.1), (0.7, 0.1))
# Two mean squares over this many paths differ by 2.2%, so by under _SCATTER at six deviations.
_PATHS, _SCATTER = 8192, 0.14
Moves = Callable[[int, Array], Array | None]  # of a simulator, for a number of paths and a grid


class Run(NamedTuple):
    probe: Probe
    passed: Array  # the time of each returned state, if the drift has the weight 1
    unit: float = 1.0  # of those times


def _run(caller: Caller, n: int, h: float = STEP, end: float | None = None) -> Run:
    moved, still = (Probe(caller, n, _START, drift, _FAINT, h, end) for drift in (_DRIFT, 0.0))
    return Run(moved, (moved.states - still.states)[0, :, 0] / _DRIFT)


def _ends_as(runs: list[Run], more_steps: int, more_parts: int) -> bool:
    """It takes N + more_steps steps of the size T / (N + more_parts)."""
    ends = [STEP * n * (n + more_steps) / (n + more_parts) for n in STEPS]
    return np.allclose([run.passed[-1] for run in runs], ends, rtol=0, atol=_SAME * STEP)


def counted(function: Any, reading: Reading) -> tuple[Reading, str | None]:
    """The reading with the function's way of counting, and what is wrong with its clock. That is
    empty if nothing is, and None if its clock cannot be read."""
    if reading.one_step:
        return reading, None
    runs = [_run(Caller(function, reading), n) for n in STEPS]
    if "n" in reading.layout.axes:
        rows = len(runs[0].passed) - STEPS[0]
        # A first row that is not x0 is still meant for it, if there is no step to account for it.
        has_start = abs(runs[0].passed[0]) < _SAME * STEP or (rows and not _ends_as(runs, rows, 0))
        reading = replace(reading, layout=replace(reading.layout, has_start=bool(has_start)))
        options = [rows - bool(has_start)]
    else:
        fewer, more = (len(run.probe.calls["drift"]) for run in runs)
        too_few = fewer * (STEPS[1] - STEPS[0]) < (more - fewer) * STEPS[0]
        options = [-1, 0] if too_few else [0, -1, 1]
    parts = (0,) if reading.names.keys() & {"dt", "times"} else (0, -1, 1)
    fitting = [(e, j) for e in options for j in parts if _ends_as(runs, e, j)]
    steps, extra = fitting[0] if fitting else (options[0] * ("n" in reading.layout.axes), 0)
    reading = replace(reading, more_steps=steps, more_parts=extra)
    reading = replace(reading, fewest=fewest(lambda r, n: Probe(Caller(function, r), n), reading))
    run = partial(_run, Caller(function, reading))
    return reading, fault(reading, run) if fitting else None  # else its drift has a wrong weight


def of_simulator(reading: Reading, moves: Moves) -> dict[str, Any] | None:
    """Its way of counting, if one explains how a run of 2 steps compares with one of 16."""
    ends_only, few, many = "n" not in reading.layout.axes, max(2, reading.fewest), 16
    parts = (0,) if reading.names.keys() & {"dt", "times"} else (0, -1, 1)
    if not (ends_only or parts[1:]):
        return {"more_parts": 0}
    ratio = _ratio(*(moves(_PATHS, np.arange(n + reading.more_steps + 1.0)) for n in (few, many)))

    def misfit(steps: float, extra: int) -> float:
        short, long = (n / (n + extra) * (n + steps if ends_only else 1) for n in (few, many))
        return abs(np.log(ratio * long / short))

    # Where neighbouring steps share a draw, a run lacks half a step's variance.
    ways = [(0, 0), (-1, 0), (1, 0), (-0.5, 0), (0, -1)] if ends_only else product([0], parts)
    steps, extra = min((way for way in ways if way[1] in parts), key=lambda way: misfit(*way))
    if not misfit(steps, extra) < _SCATTER:
        return None
    return {"more_parts": extra} | ({"more_steps": int(steps)} if ends_only else {})


def _ratio(moves: Array | None, others: Array | None) -> float:
    """Of the mean squares, for the variable in which it is largest. One that has no noise of its
    own moves more slowly."""
    if moves is None or others is None or len(np.unique(moves, axis=0)) == 1:
        return np.nan
    return float(np.nanmax([0, *np.mean(moves**2, axis=0) / np.mean(others**2, axis=0)]))


def simulator_run(
    reading: Reading, probe: Callable[..., Probe], moves: Moves, n: int, h: float, end: Any
) -> Run:
    """In units of its tiny step, which is a power of two and so keeps T / dt as inexact."""
    found = probe(reading, n, h, end)
    steps, step = n + reading.more_steps, h * n / (n + reading.more_parts)
    if "n" in reading.layout.axes:
        rows: Any = np.arange(found.states.shape[1]) + (not reading.layout.has_start)
        return Run(found, step * rows, found.h / h)
    if end and {"T", "dt"} <= reading.names.keys() and not reading.more_steps:
        grids = np.r_[h * np.arange(n), end], np.arange(n + 1.0)
        ratio = _ratio(*(moves(_PATHS, grid)[:, -1:] for grid in grids)) / h  # type: ignore[index]
        steps = round(n * ratio) if abs(ratio - 1) > _SCATTER else steps
    return Run(found, np.array([steps * step]), found.h / h)


def wrong_times(function: Any, reading: Reading) -> dict[str, str]:
    """By coefficient, where the latest t that it gets is not near the end of the run."""
    if reading.one_step or reading.variables or "tol" in reading.names:
        return {}
    probe, found = Probe(Caller(function, reading), STEPS[1]), {}
    end = probe.times[-1] if reading.any_interval else 1.0
    for role in ("drift", "diffusion"):
        key = reading.arguments.get(role, (None, None))[0]
        read = [np.max(call[key]) for call in probe.calls[role] if key in call]
        if read and abs(max(read) - end) > _STEPS_OFF * end / STEPS[1]:
            what = "the same in every step" if min(read) == max(read) else "not the time"
            found[role] = (
                f"The t that it passes to {reading.names[role]} is {what}.\nIn {STEPS[1]} steps up "
                f"to the time {end:.3g}, the last is {max(read):.3g}.\nIn step j, pass the first "
                "time plus j steps. If nothing is to depend on t, pass --assume autonomous."
            )
    return found


def fewest(probe: Callable[[Reading, int], Probe], reading: Reading) -> int:
    for n in range(max(1, 1 - reading.more_steps), STEPS[0] if "n" in reading.layout.axes else 0):
        with suppress(Exception):
            if np.isfinite(probe(reading, n).states).all():
                return n
    return 0


def fault(reading: Reading, running: Callable[[int, float, float | None], Run]) -> str:
    names = reading.names
    trials = [_EXACT, *_INEXACT]
    for end, h in trials if reading.any_interval else []:
        n = round(end / h)
        values = {
            "T": end,
            "span": (0, end),
            "dt": h,
            "n": n,
            "times": f"linspace(0, {end}, {n + 1})",
        }
        given = " and ".join(f"{names[k]} = {value}" for k, value in values.items() if k in names)
        try:
            run = running(max(n, reading.fewest), h, end if n >= reading.fewest else None)
        except Misread as trouble:
            return f"With {given} it {trouble}"
        passed, stated = run.passed, reading.layout.times_of(run.probe.result)
        if stated is None:
            steps = max(n, reading.fewest) - (reading.counts_points and not reading.more_parts)
            wrong = abs(passed[-1] - steps * h) > h / 2
            said = f"it stops at {passed[-1]:.3g}, not at {end:.3g}"
        else:
            stated = (stated - run.probe.times[0]) / run.unit
            count = min(len(stated), len(passed))
            off = np.abs(stated[-count:] - passed[-count:])
            k, wrong = off.argmax() - count, off.max() > h / 2
            said = f"it returns the time {stated[k]:.3g} for the state of {passed[k]:.3g}"
            if abs(len(stated) - len(passed)) == 1 and wrong:
                said = f"it returns {len(stated)} times for {len(passed)} states"
        if wrong:
            return f"With {given} {said}.\n{_cause(reading, end, h)}"
    return ""


def _cause(reading: Reading, end: float, h: float) -> str:
    N, T, dt = (reading.names.get(role, role) for role in ("n", "T", "dt"))
    N = N if "n" in reading.names else "N"
    if (end, h) != _EXACT:
        return (
            f"In floating point {T} / {dt} is {end / h!r}, and a sum of steps rounds too. So a "
            f"floored count or a test against {T} takes a step too few or too many. Count "
            f"round({T} / {dt}) steps."
        )
    if reading.more_parts:
        parts = f"{N} {reading.more_parts:+}".replace("+", "+ ").replace("-", "- ")
        return f"Its step is the interval over {parts}. Divide it by the number of steps taken."
    if reading.more_steps < 0:
        return f"It has {N} points for {N} steps, and so takes one too few. Keep {N} + 1 points."
    if reading.more_steps > 0:
        return f"It takes a step too many: {N} + 1 points need only {N} steps."
    return f"State j belongs to the first time plus j steps, and {N} steps have {N} + 1 such times."
