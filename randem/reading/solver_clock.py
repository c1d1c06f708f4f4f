"""Reads a solver's clock off its states.

The solver is run with a small constant drift c, and again with none. The time that has passed at
its state j is then

    (X_j with the drift - X_j without it) / c.

That shows how many steps the solver takes, and how long each is.
"""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from randem.arguments import UsageError
from randem.code.base import Code
from randem.reading import clock
from randem.reading.caller import Caller
from randem.reading.clock import ClockRun
from randem.reading.misread import Misread
from randem.reading.names import COEFFICIENTS
from randem.reading.probes import FEWER_STEPS, MORE_STEPS, STEP, STEP_COUNTS, Probe
from randem.reading.reading import Reading
from randem.solvers.clocks import Clock, LastTime, Timing

# From this start, neither a taming nor a step in log X distorts this drift. Float32 resolves it.
_START = 1 / 4
_DRIFT = 2.0**-9
_LATER_TIME = 1.0  # a first time after which a probe still ends before probes.py takes t for x
_FAINT_NOISE = 2.0**-60  # below the rounding of a state
_SAME_TIME = 0.05  # of a step: ample for a taming or a step in log X, and far below a whole step


def counted(code: Code, reading: Reading) -> tuple[Reading, Clock | None]:
    """The reading with the solver's way of counting, and its clock if that can be read."""
    if reading.one_step:
        return reading, None
    runs = [_run(Caller(code, reading), n) for n in STEP_COUNTS]
    if not reading.any_interval:
        _refuse_a_fixed_step(runs)
    if reading.layout.has_time_axis:
        spare_rows = len(runs[0].passed) - FEWER_STEPS
        layout = replace(reading.layout, has_start=_has_start(runs, spare_rows))
        reading = replace(reading, layout=layout)
        possible_more_steps = [spare_rows - layout.start_rows]
        unexplained = (possible_more_steps[0], 0)
    else:
        possible_more_steps = [-1, 0] if _calls_f_too_seldom(runs) else [0, -1, 1]
        unexplained = (0, 0)
    pairs = list(product(possible_more_steps, clock.possible_more_parts(reading)))
    fitting = next((pair for pair in pairs if _explains(runs, *pair)), None)
    only_its_last_is_off = False
    if fitting is None and reading.layout.has_time_axis and reading.any_interval:
        fitting = next((pair for pair in pairs if _explains_all_but_the_last(runs, *pair)), None)
        only_its_last_is_off = fitting is not None

    reading = clock.with_counts(reading, *(fitting or unexplained))
    reading = clock.with_fewest_steps(reading, partial(Probe, Caller(code, reading)))
    if fitting is None:  # its drift has a wrong weight, which other checks will show
        return reading, None
    measured = clock.measured(code, reading, partial(_run, Caller(code, reading)))
    if only_its_last_is_off:
        if not _ends_at_a_wrong_time(measured.timings[0]):  # then the other checks must see it
            return reading, None
        reading = replace(reading, spoils_last_state=True)
    if timing := _of_an_ignored_first_time(Caller(code, reading)):
        measured = measured._replace(timings=[timing, *measured.timings])
    return reading, measured


def _of_an_ignored_first_time(caller: Caller) -> Timing | None:
    """The timing of a run from a later first time, if that lasts as long as one from 0 does."""
    reading = caller.reading
    if not (reading.takes("t0") and reading.takes("T")):
        return None
    length = MORE_STEPS * STEP
    end = _LATER_TIME + length
    try:
        from_zero = _run(caller, MORE_STEPS).passed[-1]
        passed = _run(caller.changed(first_time=_LATER_TIME), MORE_STEPS).passed[-1]
    except Misread:
        return None
    if abs(passed - from_zero - _LATER_TIME) > _LATER_TIME / 4:  # a slip in counting is far less
        return None
    t0 = reading.names["t0"]
    T = reading.names["T"]
    trouble = (
        f"runs for the time {passed:.3g}, and not {length:.3g}, as if it began at 0.\n"
        f"Begin its times at {t0}, and divide {T} - {t0} into steps."
    )
    given = f"{t0} = {_LATER_TIME:g} and {T} = {end:.3g}"
    return Timing(given, end, STEP, is_exact=True, due=length, trouble=trouble)


def _run(caller: Caller, n: int, h: float = STEP, end: float | None = None) -> ClockRun:
    probe = partial(Probe, caller, n, h=h, length=end, start=_START, noise_size=_FAINT_NOISE)
    moved = probe(drift=_DRIFT)
    still = probe(drift=0.0)
    return ClockRun(moved, passed=(moved.states - still.states)[0, :, 0] / _DRIFT)


def _refuse_a_fixed_step(runs: list[ClockRun]) -> None:
    """Raises UsageError if a solver that takes only N has the same step at every N.

    It may well be right, but its order cannot be measured. A step of 1 is left to the checks, since
    that is how a drift looks whose factor dt was forgotten.
    """
    fewer, more = (float(run.passed[-1]) for run in runs)
    h = (more - fewer) / (MORE_STEPS - FEWER_STEPS)
    # N may count its points, or it may take a step too many.
    is_fixed = h > 0 and abs(fewer - FEWER_STEPS * h) < (1 + _SAME_TIME) * h
    if is_fixed and abs(h - 1) > _SAME_TIME:
        raise UsageError(
            f"its step is {h:.3g} however many steps it takes, and randem must vary it. "
            "Make the step or the end time a parameter, or save the paths of one equation and "
            "check that file with --equation"
        )


def _explains(runs: list[ClockRun], more_steps: int, more_parts: int) -> bool:
    """Whether the runs end where N + more_steps steps of the size T / (N + more_parts) do."""
    due = [STEP * n * (n + more_steps) / (n + more_parts) for n in STEP_COUNTS]
    return np.allclose([run.passed[-1] for run in runs], due, rtol=0, atol=_SAME_TIME * STEP)


def _explains_all_but_the_last(runs: list[ClockRun], more_steps: int, more_parts: int) -> bool:
    """Whether such steps explain the last state but one, as where the last is overwritten."""
    shortened = [run._replace(passed=run.passed[:-1]) for run in runs]
    return _explains(shortened, more_steps - 1, more_parts)


def _ends_at_a_wrong_time(timing: Timing) -> bool:
    """Whether the last state is about a step or more off its time, so that its clock will fail."""
    if timing.trouble:
        return False
    last_time = timing.due if timing.stated is None else timing.stated[-1]
    return bool(abs(timing.passed[-1] - last_time) > (1 - _SAME_TIME) * timing.h)


def _has_start(runs: list[ClockRun], spare_rows: int) -> bool:
    """Whether the first row is the start, of a result with so many rows more than N."""
    if abs(runs[0].passed[0]) < _SAME_TIME * STEP:
        return True
    # A first row that is not x0 is still meant for it, if there is no step to account for it.
    return spare_rows != 0 and not _explains(runs, more_steps=spare_rows, more_parts=0)


def _calls_f_too_seldom(runs: list[ClockRun]) -> bool:
    """Whether the solver calls f too seldom to have taken N steps.

    The difference between the two runs gives its calls for each step. This tells N points from N
    steps, which both end at T.
    """
    fewer_calls, more_calls = (len(run.probe.calls["drift"]) for run in runs)
    calls_a_step = (more_calls - fewer_calls) / (MORE_STEPS - FEWER_STEPS)
    return fewer_calls < calls_a_step * FEWER_STEPS


def last_times(code: Code, reading: Reading) -> dict[str, LastTime]:
    """The latest t that a solver gives to each coefficient, in a run of fixed steps."""
    if reading.one_step or reading.takes("tol"):
        return {}
    probe = Probe(Caller(code, reading), MORE_STEPS)
    end = float(probe.times[-1]) if reading.any_interval else 1.0
    by_coefficient = {}
    for role in COEFFICIENTS:
        if role not in reading.argument_keys:
            continue
        key = reading.argument_keys[role].t
        times = [float(np.max(call[key])) for call in probe.calls[role] if key in call]
        if times:
            is_constant = min(times) == max(times)
            by_coefficient[role] = LastTime(max(times), is_constant, end, MORE_STEPS)
    return by_coefficient
