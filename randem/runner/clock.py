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

from randem.options import ADAPTIVE, ORDER, PAPER
from randem.probing import Solver
from randem.runner import Check, Finding, Session, Skipped, Verdict, clock_slips, failed, passed
from randem.runner.session import Inconclusive
from randem.solvers.clocks import MANY_STEPS, Clock, StepNumbers, Timing
from randem.solvers.traits import Read, Traits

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
    wrong = clock_slips.first_fault(read, clock)
    if not wrong:
        return None
    if _has_only_another_end(clock):
        if shortfall := _material_shortfall(clock, own_steps):
            return Finding(Verdict.FAIL, f"{shortfall}\n{wrong}")
        return passed(
            f"Its states are those of the times 0, dt, 2 dt and so on.\n{wrong}",
            caveat="its last state need not be that of the end time",
        )
    is_one_step = all(clock_slips.is_within_a_step(timing) for timing in clock.timings)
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
    exact_runs = clock._replace(timings=exact_timings)
    if not clock.is_a_simulators or clock_slips.first_fault(read, exact_runs):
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
