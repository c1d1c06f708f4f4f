"""`interface.clock`: each state of code that was read belongs to the time that it stands for.

Under a constant drift, a state shows how much time has really passed. `reading/clock.py` measures
that while the code is read, and it comes here as a `Clock` with one `Timing` for each run. Code
that is known to take a step too few or too many is asked for as many more or fewer in the other
checks, so a wrong clock is one failure.

A simulator's path that comes without times belongs to the times k dt, wherever it ends. So there a
last state that is short of T gets a remark, unless the user's own run lacks a material share of its
horizon. Wrong times, or a lone end state that is not that of T, are a fault.

Such a fault gets only a remark if it is known to do the user's own run no harm: it is one step of
many, in code that states no time or has its clock built in, or it comes only from rounding T / dt.
A step too many, in code that states no time, is inconclusive until the user's count is known.
"""

import numpy as np

from randem.options import ADAPTIVE, ORDER, PAPER
from randem.probing import Solver
from randem.runner import Check, Finding, Session, Skipped, Verdict, failed, passed
from randem.runner.session import Inconclusive
from randem.solvers.clocks import MANY_STEPS, Clock, StepNumbers, Timing
from randem.solvers.traits import Read, Traits

# Bounds on the error of a time, in steps. A slip in counting costs whole steps, so each bound lies
# halfway between two counts.
_NO_STEP = 0.5
_ONE_STEP = 1.5
_TWO_STEPS = 2.5
# A path that lacks more than this share of its horizon fails. Whoever takes its last state for that
# of T gets a variance and a drift that are too small by that share. Whole runs show faults of a few
# per cent, and fail a variance that is this far off for any other cause.
_MATERIAL_SHORTFALL = 0.05


def measured(session: Session, solver: Solver) -> Traits:
    """The solver's traits, which hold the clock of each way of calling it."""
    read = solver.traits.read
    if read and read.steps_a_call > 1:
        raise Inconclusive(_doubt_on_a_hidden_loop(read))
    if read is None or read.one_step:
        raise Skipped("It takes one step a call, so randem keeps its clock.")
    if not _ways_with_a_clock(read):
        raise Skipped("Its states do not follow a constant drift, so they do not show the time.")
    return solver.traits


@Check(
    "interface.clock",
    (*PAPER, ORDER, ADAPTIVE),
    measured,
    premises=["interface.output"],
    when=lambda options: options.read,
)
def keeps_time(traits: Traits, level: float) -> Finding:
    """The first of the worst findings among the ways of calling the code, or a plain pass."""
    assert traits.read
    ways = _ways_with_a_clock(traits.read)
    findings = [_finding_on_a_slip(read, clock, traits.own.steps or 0) for read, clock in ways]
    for _, clock in ways:
        if clock.step_numbers:
            findings.append(_finding_on_step_numbers(clock.step_numbers, traits.own.step))
    for verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.PASS):
        for finding in findings:
            if finding and finding.verdict == verdict:
                return finding
    message = "Its states belong to their times"
    if not any(clock.is_built_in for _, clock in ways):
        message += ", also where T / dt is inexact"
    for read, _ in ways:
        if read.without:
            message += f", and without {read.without}"
    return passed(f"{message}.")


def fault(read: Read) -> str:
    """What is wrong with the clock in this way of calling the code. Empty if nothing is."""
    return _first_fault(read, read.clock) if read.clock else ""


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


def _doubt_on_a_hidden_loop(read: Read) -> str:
    """A run of k steps of dt behaves just as k substeps do that forget to divide dt by k."""
    dt = read.names["dt"]
    steps = read.steps_a_call
    return (
        f"A call takes {steps:,} steps of {dt}, and nothing says what time it should cover. The "
        f"other checks take that to be {steps} {dt}.\n"
        f"If it should cover only {dt}, it is wrong: divide {dt} by {steps} in its loop.\n"
        "Otherwise have it take the number of steps as a parameter, or return its path."
    )


def _ways_with_a_clock(read: Read) -> list[tuple[Read, Clock]]:
    """The ways of calling the code whose clock could be measured."""
    return [(way, way.clock) for way in (read, *read.other_ways) if way.clock]


def _finding_on_a_slip(read: Read, clock: Clock, own_steps: int) -> Finding | None:
    """The finding on a slip, by the harm that it does the user's own run. None without a slip."""
    wrong = _first_fault(read, clock)
    if not wrong:
        return None
    if _has_only_another_end(clock):
        if shortfall := _material_shortfall(clock, own_steps):
            return Finding(Verdict.FAIL, f"{shortfall}\n{wrong}")
        return passed(
            f"Its states are those of the times 0, dt, 2 dt and so on.\n{wrong}",
            caveat="its last state need not be that of the end time",
        )
    is_one_step = all(_is_within_a_step(timing) for timing in clock.timings)
    if is_one_step and clock.is_built_in and own_steps >= MANY_STEPS:
        return passed(wrong, caveat=f"its clock is off by one of its {own_steps:,} steps")
    states_no_time = clock.is_open_ended and all(timing.stated is None for timing in clock.timings)
    if is_one_step and states_no_time:
        if own_steps * _MATERIAL_SHORTFALL >= 1:
            caveat = "its end state is one step off the number that it is asked for"
            return passed(wrong, caveat=caveat)
        if not own_steps and clock.more_steps > 0 and "n" in read.names:
            advice = (
                "Whether that matters depends on your number of steps. State it with "
                f"--bind {read.names['n']}=VALUE."
            )
            return Finding(Verdict.INCONCLUSIVE, f"{wrong}\n{advice}")

    exact_timings = [timing for timing in clock.timings if timing.is_exact]
    if not clock.is_a_simulators or _first_fault(read, clock._replace(timings=exact_timings)):
        return Finding(Verdict.FAIL, wrong + _size_of_a_step(own_steps))
    # The simulator slips only where T / dt is inexact, so the user's own T and dt decide.
    if clock.own_count is None:
        return passed(
            f"Where T / dt is exact, its states belong to their times.\n{wrong}",
            caveat="it miscounts its steps at some values of the end time and the step",
        )
    own_values = clock.own_count.given
    if not clock.own_count.is_right:
        opening = f"It miscounts its steps at its own {own_values}."
        return Finding(Verdict.FAIL, f"{opening}\n{wrong}{_size_of_a_step(own_steps)}")
    return passed(
        f"At its own {own_values} its states belong to their times.\n{wrong}",
        caveat="it miscounts its steps at some other values of the end time and the step",
    )


def _finding_on_step_numbers(numbers: StepNumbers, own_step: float | None) -> Finding:
    """The finding on a returned 0, 1, 2 and so on, which are right as times only at the step 1."""
    place = f" in {numbers.name}" if numbers.name else ""
    returned = f"Beside its states it returns 0, 1, 2 and so on{place}, whatever its step is."
    if numbers.are_times is False:
        return passed(f"{returned} Those were taken for the numbers of its steps.")
    if own_step == 1:
        return passed(returned, caveat="its times are right only at its own step of 1")
    spacing = f"{own_step:.3g}" if own_step else "one step"
    wrong = f"{returned}\nIts states are {spacing} apart in time, and not 1."
    if numbers.are_times:
        return failed(wrong, "Multiply those times by the step.")
    return Finding(
        Verdict.INCONCLUSIVE,
        f"{wrong}\nIf those are times, multiply them by the step. If they only count the steps, "
        "name the array `steps`.",
    )


def _has_only_another_end(clock: Clock) -> bool:
    """Whether each run gives a path without times, which is right wherever it ends."""
    states_no_times = all(timing.stated is None and not timing.trouble for timing in clock.timings)
    return clock.counts_its_rows and states_no_times


def _material_shortfall(clock: Clock, own_steps: int) -> str:
    """A sentence on how much of its horizon the user's own run lacks. Empty if that is little."""

    def steps_short(timing: Timing) -> int:
        return round(float(timing.due - timing.passed[-1]) / timing.h)

    lacking = max((steps_short(timing) for timing in clock.timings if timing.is_exact), default=0)
    due = own_steps + lacking
    if clock.own_count and not clock.own_count.is_right:  # it also rounds its own T / dt wrongly
        lacking = max(map(steps_short, clock.timings))
    if not own_steps or lacking <= _MATERIAL_SHORTFALL * due:
        return ""
    return (
        f"At its own values it takes {due - lacking} of {due} steps, so its path lacks the last "
        f"{lacking / due:.0%} of the horizon."
    )


def _size_of_a_step(own_steps: int) -> str:
    """A further line on how much one step matters in the user's own run, if that is known."""
    if not own_steps:
        return ""
    return f"\nAt its own {own_steps:,} steps, one step is {100 / own_steps:.3g}% of the run."


def has_moved_at_its_first_time(timing: Timing) -> bool:
    """Whether the code returns the first time for a state that has already taken a step."""
    if timing.stated is None or len(timing.stated) != len(timing.passed):
        return False
    return bool(abs(timing.stated[0]) < _NO_STEP * timing.h < timing.passed[0])


def _is_within_a_step(timing: Timing) -> bool:
    """Whether the run's last state is off its time by one step at most."""
    if timing.trouble:
        return False
    last_time = timing.due if timing.stated is None else timing.stated[-1]
    return bool(abs(timing.passed[-1] - last_time) < _ONE_STEP * timing.h)


def _first_fault(read: Read, clock: Clock) -> str:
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
