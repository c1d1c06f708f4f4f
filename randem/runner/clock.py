"""`interface.clock`: each state of read code belongs to the time that it stands for.

The times are measured while the code is read. The other checks then ask for the steps they need.
"""

import numpy as np

from randem.options import ADAPTIVE, ORDER, PAPER
from randem.probing import Solver
from randem.runner import Check, Finding, Session, Skipped, Verdict, passed
from randem.solvers.base import MANY_STEPS, Clock, Read, Timing, Traits

_STEPS_OFF = 2.5  # the last step starts one step before the end, and a slip in counting adds one


def measured(session: Session, solver: Solver) -> Traits:
    if (read := solver.traits.read) is None or read.one_step:
        raise Skipped("It takes one step a call, so randem keeps its clock.")
    if not _with_a_clock(read):
        raise Skipped("Its states do not follow a constant drift, so they do not show the time.")
    return solver.traits


@Check(
    "interface.clock",
    (*PAPER, ORDER, ADAPTIVE),
    measured,
    ["interface.output"],
    lambda options: options.read,
)
def keeps_time(traits: Traits, level: float) -> Finding:
    assert traits.read
    ways = _with_a_clock(traits.read)
    findings = [_of_one_way(read, clock, traits.own.steps or 0) for read, clock in ways]
    faults = [finding for finding in findings if finding is not None]
    if faults:
        return next((each for each in faults if each.verdict == Verdict.FAIL), faults[0])
    said = "Its states belong to their times"
    if not any(clock.is_built_in for _, clock in ways):
        said += ", also where T / dt is inexact"
    said += "".join(f", and without {read.without}" for read, _ in ways if read.without)
    return passed(f"{said}.")


def _with_a_clock(read: Read) -> list[tuple[Read, Clock]]:
    """The ways of calling it whose clock could be read."""
    return [(way, way.clock) for way in (read, *read.other_ways) if way.clock]


def _of_one_way(read: Read, clock: Clock, own_steps: int) -> Finding | None:
    """None if its clock is right. A slip that does its user's own run no harm gets a note."""
    if not (wrong := _fault(read, clock)):
        return None
    is_long = clock.is_built_in and own_steps >= MANY_STEPS
    if is_long and all(map(_is_within_a_step, clock.timings)):
        return passed(wrong, caveat=f"its clock is off by one of its {own_steps:,} steps")
    exact = clock._replace(timings=[timing for timing in clock.timings if timing.is_exact])
    if clock.own_count is None or _fault(read, exact):
        return Finding(Verdict.FAIL, wrong)
    if not clock.own_count.is_right:
        return Finding(
            Verdict.FAIL, f"It miscounts its steps at its own {clock.own_count.given}.\n{wrong}"
        )
    return passed(
        f"At its own {clock.own_count.given} its states belong to their times.\n{wrong}",
        caveat="it miscounts its steps at some other values of the end time and the step",
    )


def fault(read: Read) -> str:
    """What is wrong with its clock in this way of calling it, if anything."""
    return _fault(read, read.clock) if read.clock else ""


def _fault(read: Read, clock: Clock) -> str:
    for timing in clock.timings:
        called = f"With {timing.given}" if timing.given else "With its other arguments"
        if timing.trouble:
            without = f", and without {read.without}," if read.without else ""
            return f"{called}{without} it {timing.trouble}"
        if slip := _slip(timing, clock):
            lines = [f"{called} {slip}.", _cause(read.names, clock, timing)]
            return "\n".join([_of_the_way(read, timing), *lines] if read.without else lines)
    return ""


def _of_the_way(read: Read, timing: Timing) -> str:
    end = read.names.get("T", "its end time")
    if timing.passed[-1] > timing.due + timing.h / 2:
        return f"Called without {read.without} it runs past {end}."
    if timing.passed[-1] < timing.due - timing.h / 2:
        return f"Called without {read.without} it stops short of {end}."
    return f"Called without {read.without} it returns wrong times."


def _is_within_a_step(timing: Timing) -> bool:
    if timing.trouble:
        return False
    last = timing.due if timing.stated is None else timing.stated[-1]
    return bool(abs(timing.passed[-1] - last) < 1.5 * timing.h)


def _slip(timing: Timing, clock: Clock) -> str | None:
    """A slip in counting costs a whole step, so half of one is the bound."""
    true, stated = timing.passed, timing.stated
    if stated is None:
        is_off = abs(true[-1] - timing.due) > timing.h / 2
        return f"it stops at {true[-1]:.3g}, not at {timing.end:.3g}" if is_off else None
    count = min(len(stated), len(true))
    off = np.abs(stated[-count:] - true[-count:])
    if off.max() <= timing.h / 2:
        return None
    if abs(len(stated) - len(true)) == 1:
        return f"it returns {len(stated)} times for {len(true)} states"
    k = off.argmax() - count
    has = "its index is not the times of its states: it has" if clock.in_an_index else "it returns"
    return f"{has} the time {stated[k]:.3g} for the state of {true[k]:.3g}"


def _cause(names: dict[str, str], clock: Clock, timing: Timing) -> str:
    N, T, dt = names.get("n", "N"), names.get("T", "T"), names.get("dt", "dt")
    if not timing.is_exact:
        return (
            f"In floating point {T} / {dt} is {timing.end / timing.h!r}, and a sum of steps rounds "
            f"too. So a floored count or a test against {T} takes a step too few or too many. "
            f"Count round({T} / {dt}) steps."
        )
    if clock.more_parts:
        parts = f"{N} {clock.more_parts:+}".replace("+", "+ ").replace("-", "- ")
        return f"Its step is the interval over {parts}. Divide it by the number of steps taken."
    if clock.more_steps < 0:
        return f"It has {N} points for {N} steps, and so takes one too few. Keep {N} + 1 points."
    if clock.more_steps > 0:
        return f"It takes a step too many: {N} + 1 points need only {N} steps."
    return f"State j belongs to the first time plus j steps, and {N} steps have {N} + 1 such times."


def wrong_time(read: Read, role: str) -> str | None:
    """Where the latest t that the drift or the diffusion gets is not near the end of the run."""
    last = read.last_times.get(role)
    if last is None or abs(last.t - last.end) <= _STEPS_OFF * last.end / last.steps:
        return None
    what = "the same in every step" if last.is_constant else "not the time"
    return (
        f"The t that it passes to {read.names[role]} is {what}.\nIn {last.steps} steps up to the "
        f"time {last.end:.3g}, the last is {last.t:.3g}.\nIn step j, pass the first time plus j "
        "steps. If nothing is to depend on t, pass --assume autonomous."
    )
