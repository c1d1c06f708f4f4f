"""Which time each state of read code belongs to.

Under a small constant drift c, and less a run without it, a state has moved by c times the time
that has passed. That shows how many steps the function takes, and how long each is. A simulator
takes no drift, so there the mean square of a tiny move shows the time, as it grows with it.
runner/clock.py judges what is measured here.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.code.base import Code
from randem.reading import own
from randem.reading.caller import Caller
from randem.reading.parts import INDEX
from randem.reading.probes import STEP, STEPS, Misread, Probe
from randem.reading.reading import Reading
from randem.reading.solving import SIMULATOR_BITS, shortened
from randem.solvers.base import MANY_STEPS, Clock, LastTime, OwnCount, Timing

# From this start, neither a taming nor a step in log X distorts this drift. Float32 resolves it.
_START, _DRIFT, _FAINT = 1 / 4, 2.0**-9, 2.0**-60
_SAME = 0.05  # of a step: ample for those two, and far from the whole step that a slip costs
# T and dt. In floating point 0.3 / 0.1 is below 3, 2.1 / 0.3 above 7, and ten times 0.1 below 1.
_EXACT, _INEXACT = (1.0, 1 / 8), ((0.3, 0.1), (2.1, 0.3), (1.0, 0.1), (0.7, 0.1))
# Two mean squares over this many paths differ by 2.2%, so by under _SCATTER at six deviations.
_PATHS, _SCATTER = 8192, 0.14
_JUMP = 5  # times the size that nine moves in ten stay under: 8 standard deviations
_LONGEST = 2**21  # steps: so many multiples of a shortened step are exact
_OF_A_MOVE = 0.01  # a step more moves an end state by far more, and a shortened step by far less
Moves = Callable[[int, Array], Array | None]  # of a simulator, for a number of paths and a grid


class ClockRun(NamedTuple):
    probe: Probe
    passed: Array  # the time of each returned state, if the drift has the weight 1
    unit: float = 1.0  # of those times


def _run(caller: Caller, n: int, h: float = STEP, end: float | None = None) -> ClockRun:
    moved, still = (Probe(caller, n, _START, drift, _FAINT, h, end) for drift in (_DRIFT, 0.0))
    return ClockRun(moved, (moved.states - still.states)[0, :, 0] / _DRIFT)


def _ends_as(runs: list[ClockRun], more_steps: int, more_parts: int) -> bool:
    """It takes N + more_steps steps of the size T / (N + more_parts)."""
    ends = [STEP * n * (n + more_steps) / (n + more_parts) for n in STEPS]
    return np.allclose([run.passed[-1] for run in runs], ends, rtol=0, atol=_SAME * STEP)


def with_counts(reading: Reading, **counts: Any) -> Reading:
    """If N is its number of points, and it is given dt too, its end time is to be (N - 1) dt."""
    reading = replace(reading, **counts)
    if reading.may_count_points and reading.more_steps == -1:
        return replace(reading, more_parts=-1)
    return reading


def counted(code: Code, reading: Reading) -> tuple[Reading, Clock | None]:
    """The reading with the solver's way of counting, and its clock if that can be read."""
    if reading.one_step:
        return reading, None
    runs = [_run(Caller(code, reading), n) for n in STEPS]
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
    reading = with_counts(reading, more_steps=steps, more_parts=extra)
    reading = replace(reading, fewest=fewest(lambda r, n: Probe(Caller(code, r), n), reading))
    run = partial(_run, Caller(code, reading))
    if not fitting:  # its drift has a wrong weight
        return reading, None
    return reading, measured(code, reading, run)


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
    return float(np.nanmax([0, *_mean_square(moves) / _mean_square(others)]))


def _mean_square(moves: Array) -> Array:
    """Without the rare path that has jumped, which would outweigh all others."""
    sizes = np.abs(moves)
    return np.mean(np.where(sizes > _JUMP * np.quantile(sizes, 0.9, axis=0), 0, sizes) ** 2, axis=0)


def simulator_run(
    reading: Reading, probe: Callable[..., Probe], n: int, h: float, end: Any
) -> ClockRun:
    """In units of its tiny step, which is a power of two and so keeps T / dt as inexact."""
    found = probe(reading, n, h, end)
    steps = n + reading.more_steps
    step = h if "dt" in reading.names else h * n / (n + reading.more_parts)
    if "n" in reading.layout.axes:
        rows: Any = np.arange(found.states.shape[1]) + (not reading.layout.has_start)
        return ClockRun(found, step * rows, found.h / h)
    is_inexact = end and (end, h) != _EXACT
    if is_inexact and _counts_from_its_end(reading) and not reading.more_steps:
        counts = (n, n - 1, n + 1)
        steps = next((k for k in counts if _takes_so_many_steps(reading, probe, end, h, k)), n)
    return ClockRun(found, np.array([steps * step]), found.h / h)


def last_times(code: Code, reading: Reading) -> dict[str, LastTime]:
    """By coefficient, the latest t that a solver gives it in a run."""
    if reading.one_step or reading.variables or "tol" in reading.names:
        return {}
    probe, found = Probe(Caller(code, reading), STEPS[1]), {}
    end = float(probe.times[-1]) if reading.any_interval else 1.0
    for role in ("drift", "diffusion"):
        key = reading.arguments.get(role, (None, None))[0]
        if given := [float(np.max(call[key])) for call in probe.calls[role] if key in call]:
            found[role] = LastTime(max(given), min(given) == max(given), end, STEPS[1])
    return found


def fewest(probe: Callable[[Reading, int], Probe], reading: Reading) -> int:
    for n in range(max(1, 1 - reading.more_steps), STEPS[0] if "n" in reading.layout.axes else 0):
        with suppress(Exception):
            if np.isfinite(probe(reading, n).states).all():
                return n
    return 0


def measured(
    code: Code, reading: Reading, running: Callable[[int, float, float | None], ClockRun]
) -> Clock:
    """Where top-level names set its clock, no other T and dt are ever given to it."""
    of_the_clock = [name for name, role in reading.roles.items() if role in ("T", "dt", "n")]
    is_built_in = not code.top_level.isdisjoint(of_the_clock)
    trials = [_EXACT, *_INEXACT]
    if is_built_in:
        pair = _own_end_and_step(reading)
        is_short = pair and pair[0] / pair[1] < MANY_STEPS and "n" in reading.layout.axes
        trials = [_EXACT, pair] if pair and is_short else [_EXACT]
    timings = [_timing(reading, running, *each) for each in trials if reading.any_interval]
    in_an_index = INDEX in (reading.layout.times or ())
    return Clock(timings, reading.more_steps, reading.more_parts, in_an_index, is_built_in)


def _counts_from_its_end(reading: Reading) -> bool:
    """It is given an end time and a step, and neither their ratio nor a grid."""
    roles = reading.names.keys()
    return (
        "dt" in roles and not roles.isdisjoint({"T", "span"}) and roles.isdisjoint({"n", "times"})
    )


def _own_end_and_step(reading: Reading) -> tuple[float, float] | None:
    """Its user's T and dt, if it counts its steps from them and their ratio is about whole."""
    ends = own.numbers(reading.own.get("span")) or [
        *(own.numbers(reading.own.get("t0")) or [0.0]),
        *own.numbers(reading.own.get("T")),
    ]
    steps = own.numbers(reading.own.get("dt"))
    if not _counts_from_its_end(reading) or len(ends) != 2 or len(steps) != 1 or steps[0] <= 0:
        return None
    end, h = ends[1] - ends[0], steps[0]
    is_whole = abs(end / h - round(end / h)) <= own.INEXACT
    return (end, h) if is_whole and max(1, reading.fewest) <= round(end / h) <= _LONGEST else None


def with_own_count(clock: Clock, reading: Reading, probe: Callable[..., Probe]) -> Clock:
    """A simulator that miscounts where T / dt is inexact may still be right at its own values."""
    pair = _own_end_and_step(reading)
    miscounts = any(
        each.trouble or abs(each.passed[-1] - each.due) > each.h / 2
        for each in clock.timings
        if not each.is_exact
    )
    if not (pair and miscounts):
        return clock
    steps = round(pair[0] / pair[1])
    try:
        is_right = _takes_so_many_steps(reading, probe, *pair, steps)
    except Misread:
        is_right = False
    given = _in_words(reading, *pair, steps)
    return clock._replace(own_count=OwnCount(given, is_right))


def _takes_so_many_steps(
    reading: Reading, probe: Callable[..., Probe], end: float, h: float, steps: int
) -> bool:
    """Whether a simulator does, for this end time and step.

    An end state does not show its time. But under one seed it is that of a run of as many steps,
    with the step shortened until its multiples are exact.
    """
    n = round(end / h)
    if "n" in reading.layout.axes:
        rows = steps + reading.more_steps + reading.layout.has_start
        return bool(probe(reading, n, h, end).states.shape[1] == rows)
    exact = shortened(h, SIMULATOR_BITS)
    ends = np.array([probe(reading, n, h, end, seed=seed).states[0] for seed in (0, 1)])
    runs = [probe(reading, steps, exact, steps * exact, seed=seed) for seed in (0, 1)]
    due = np.array([run.states[0] for run in runs])
    of_a_step = np.abs(due - runs[0].x0[: reading.seen]).max() / steps**0.5
    return bool(np.abs(ends - due).max() <= _OF_A_MOVE * of_a_step)


def _in_words(reading: Reading, end: float, h: float, n: int) -> str:
    values = {"T": end, "span": (0, end), "dt": h, "n": n, "times": f"linspace(0, {end}, {n + 1})"}
    names = reading.names
    return " and ".join(f"{names[k]} = {value}" for k, value in values.items() if k in names)


def _timing(
    reading: Reading, running: Callable[[int, float, float | None], ClockRun], end: float, h: float
) -> Timing:
    n = round(end / h)
    keeps_its_step = "dt" in reading.names or not reading.more_parts
    if reading.counts_points and reading.more_parts and keeps_its_step:
        n += 1  # so that N points with the step h reach the end
    given = _in_words(reading, end, h, n)
    steps = max(n, reading.fewest) - (reading.counts_points and keeps_its_step)
    timing = Timing(given, end, h, (end, h) == _EXACT, due=steps * h)
    try:
        run = running(max(n, reading.fewest), h, end if n >= reading.fewest else None)
    except Misread as trouble:
        return timing._replace(trouble=str(trouble))
    stated = reading.layout.times_of(run.probe.result)
    stated = None if stated is None else (stated - run.probe.times[0]) / run.unit
    return timing._replace(passed=run.passed, stated=stated)
