"""Which time each state of a read function belongs to.

Under a small constant drift c, and less a run without it, a state has moved by c times the time
that has passed. That shows how many steps the function takes, and how long each is.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.solvers.reading.calling import Caller
from randem.solvers.reading.probes import STEP, STEPS, Misread, Probe
from randem.solvers.reading.reading import Reading

# From this start, neither a taming nor a step in log X distorts this drift. Float32 resolves it.
_START, _DRIFT, _FAINT = 1 / 4, 2.0**-9, 2.0**-60
_SAME = 0.05  # of a step: ample for those two, and far from the whole step that a slip costs
# T and dt. In floating point 0.3 / 0.1 is below 3, 2.1 / 0.3 above 7, and ten times 0.1 below 1.
_EXACT, _INEXACT = (1.0, 1 / 8), ((0.3, 0.1), (2.1, 0.3), (1.0, 0.1), (0.7, 0.1))


class Run(NamedTuple):
    probe: Probe
    passed: Array  # the time of each returned state, if the drift has the weight 1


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
    caller = Caller(function, replace(reading, fewest=_fewest(Caller(function, reading))))
    return caller.reading, _fault(caller) if fitting else None  # else its drift has a wrong weight


def _fewest(caller: Caller) -> int:
    first = max(1, 1 - caller.reading.more_steps)
    for n in range(first, STEPS[0] if "n" in caller.reading.layout.axes else 0):
        with suppress(Exception):
            if np.isfinite(Probe(caller, n).states).all():
                return n
    return 0


def _fault(caller: Caller) -> str:
    reading, names = caller.reading, caller.reading.names
    trials = [_EXACT, *_INEXACT]
    for end, h in trials if names.keys() & {"T", "span", "dt", "times"} else []:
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
            run = _run(caller, max(n, reading.fewest), h, end if n >= reading.fewest else None)
        except Misread as trouble:
            return f"With {given} it {trouble}"
        passed, stated = run.passed, reading.layout.times_of(run.probe.result)
        if stated is None:
            wrong = abs(passed[-1] - max(n, reading.fewest) * h) > h / 2
            said = f"it stops at {passed[-1]:.3g}, not at {end:.3g}"
        else:
            count = min(len(stated), len(passed))
            off = np.abs(stated[-count:] - passed[-count:])
            k, wrong = off.argmax() - count, off.max() > h / 2
            said = f"it returns the time {stated[k]:.3g} for the state of {passed[k]:.3g}"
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
