"""Says how the times of some code's states are wrong, and the likely cause.

A *slip* is a state that belongs to another time than the code states or implies. Whether it does
the user's own run any harm is for clock.py to judge.
"""

import numpy as np

from randem.solvers.clocks import Clock, Timing
from randem.solvers.traits import Read

# Bounds on the error of a time, in steps. A slip in counting costs whole steps, so each bound lies
# halfway between two counts.
_NO_STEP = 0.5
_ONE_STEP = 1.5
_TWO_STEPS = 2.5


def fault(read: Read) -> str:
    """What is wrong with the clock in this way of calling the code. Empty if nothing is."""
    return first_fault(read, read.clock) if read.clock else ""


def wrong_time(read: Read, role: str) -> str | None:
    """A message if the latest t that the "drift" or the "diffusion" gets is far from the end.

    The last step starts one step before the end, and a slip in counting adds another.
    """
    last = read.last_times.get(role)
    if last is None or abs(last.t - last.end) <= _TWO_STEPS * last.end / last.steps:
        return None
    what = "the same in every step" if last.is_constant else "not the time"
    return (
        f"The t that it passes to {read.names[role]} is {what}.\nIn {last.steps} steps up to the "
        f"time {last.end:.3g}, the last is {last.t:.3g}.\nIn step j, pass the first time plus j "
        "steps. If nothing is to depend on t, pass --assume autonomous."
    )


def has_moved_at_its_first_time(timing: Timing) -> bool:
    """Whether the code returns the first time for a state that has already taken a step."""
    if timing.stated is None or len(timing.stated) != len(timing.passed):
        return False
    return bool(abs(timing.stated[0]) < _NO_STEP * timing.h < timing.passed[0])


def is_within_a_step(timing: Timing) -> bool:
    """Whether the run's last state is off its time by one step at most."""
    if timing.trouble:
        return False
    last_time = timing.due if timing.stated is None else timing.stated[-1]
    return bool(abs(timing.passed[-1] - last_time) < _ONE_STEP * timing.h)


def first_fault(read: Read, clock: Clock) -> str:
    """The message on the first of the clock's runs that is wrong. Empty if all are right."""
    for timing in clock.timings:
        called = f"With {timing.given}" if timing.given else "With its other arguments"
        if timing.trouble:
            without = f", and without {read.without}," if read.without else ""
            return f"{called}{without} it {timing.trouble}"
        slip = _slip(timing, clock)
        if slip:
            lines = [f"{called} {slip}.", _cause(read.names, clock, timing)]
            if read.without:
                lines.insert(0, _effect_of_leaving_out(read, timing))
            return "\n".join(lines)
    return ""


def _effect_of_leaving_out(read: Read, timing: Timing) -> str:
    """The opening line, where the slip shows in a call without an optional parameter."""
    end = read.names.get("T", "its end time")
    if timing.passed[-1] > timing.due + _NO_STEP * timing.h:
        return f"Called without {read.without} it runs past {end}."
    if timing.passed[-1] < timing.due - _NO_STEP * timing.h:
        return f"Called without {read.without} it stops short of {end}."
    return f"Called without {read.without} it returns wrong times."


def _slip(timing: Timing, clock: Clock) -> str | None:
    """How the true times of a run's states differ from those that the code states or implies."""
    true = timing.passed
    stated = timing.stated
    if stated is None:
        if abs(true[-1] - timing.due) > _NO_STEP * timing.h:
            return f"it stops at {true[-1]:.3g}, not at {timing.end:.3g}"
        return None
    # Either list may leave out the start, so they are lined up at their ends.
    count = min(len(stated), len(true))
    errors = np.abs(stated[-count:] - true[-count:])
    if errors.max() <= _NO_STEP * timing.h:
        return None
    # A simulator may keep only the times at which its steps begin, as in `for t in arange(...)`.
    lacks_the_last = clock.is_a_simulators and len(stated) == len(true) - 1
    if lacks_the_last and np.abs(stated - true[:-1]).max() <= _NO_STEP * timing.h:
        return None
    if abs(len(stated) - len(true)) == 1:
        return f"it returns {len(stated)} times for {len(true)} states"
    worst = errors.argmax() - count  # counted from the end
    has = "its index is not the times of its states: it has" if clock.in_an_index else "it returns"
    return f"{has} the time {stated[worst]:.3g} for the state of {true[worst]:.3g}"


def _cause(names: dict[str, str], clock: Clock, timing: Timing) -> str:
    """The likely cause of a slip and its mend, in the code's own names."""
    N = names.get("n", "N")
    T = names.get("T", "T")
    dt = names.get("dt", "dt")
    if not timing.is_exact:
        return (
            f"In floating point {T} / {dt} is {timing.end / timing.h!r}, and a sum of steps rounds "
            f"too. So a floored count or a test against {T} takes a step too few or too many. "
            f"Count round({T} / {dt}) steps."
        )
    if has_moved_at_its_first_time(timing):
        return (
            f"Its first state already has a step's noise. Put the start before it: {N} steps have "
            f"{N} + 1 states and times."
        )
    if clock.more_steps < 0 and timing.stated is not None and not clock.more_parts:
        return (
            f"Its {N} times are {T} / ({N} - 1) apart, but its steps are {T} / {N}. "
            f"Keep {N} + 1 points, or return the multiples of its step."
        )
    if clock.more_parts:
        sign = "+" if clock.more_parts > 0 else "-"
        parts = f"{N} {sign} {abs(clock.more_parts)}"
        return f"Its step is the interval over {parts}. Divide it by the number of steps taken."
    if clock.more_steps < 0:
        return f"It has {N} points for {N} steps, and so takes one too few. Keep {N} + 1 points."
    if clock.more_steps > 0:
        return f"It takes a step too many: {N} + 1 points need only {N} steps."
    return f"State j belongs to the first time plus j steps, and {N} steps have {N} + 1 such times."
