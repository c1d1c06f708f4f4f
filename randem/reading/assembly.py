"""From some code to its candidate: read it, measure its clock, and find how to call it fastest."""

from dataclasses import replace

import numpy as np

from randem.calling.scratch import SCRATCH
from randem.code.base import Code
from randem.reading import (
    evidence,
    fastest,
    hidden_loop,
    in_words,
    optional_clock,
    own,
    parts,
    search,
    simulator_clock,
    solver_clock,
    traits,
    trial_inputs,
)
from randem.reading.caller import Caller
from randem.reading.candidate import ReadCandidate
from randem.reading.optional_clock import OtherWay
from randem.reading.parts import INDEX
from randem.reading.probes import FEWER_STEPS, tiny_run
from randem.reading.reading import NUMPY, Reading
from randem.reading.repeating import RepeatedCandidate
from randem.reading.solving import Solving
from randem.solvers.clocks import Clock, Timing
from randem.solvers.function import FunctionCandidate
from randem.solvers.how_to_call import Calling
from randem.solvers.traits import Read

_SAME_STATES = 1e-8  # of the largest move: two ways to compute one grid differ by rounding alone
_NUMBA_NOTE = "It is compiled by Numba, which cannot call our f and g, so its py_func was run."


@np.errstate(all="ignore")  # a wrong reading may overflow
def candidate_of(code: Code, calling: Calling) -> FunctionCandidate:
    """Raises UsageError if the code cannot be read."""
    read_code = search.read(code, calling)
    code = read_code.code
    reading = read_code.reading
    if reading.whole_run:
        return RepeatedCandidate(code, reading, read_code.passed_over)

    # The ways that leave out an optional T, dt or N come first. Whether N counts steps or points
    # there says what it means where all three are given.
    others = {
        way.left_out: _completed(code, way.reading, calling)
        for way in read_code.other_ways
        if way.reading
    }
    other_readings = [other.reading for other in others.values()]
    may_count_points = optional_clock.may_count_points(code, reading, other_readings)
    candidate = _completed(code, replace(reading, may_count_points=may_count_points), calling)
    for way in read_code.other_ways:
        if way.reading:
            _add_way(candidate, way, others[way.left_out])
        else:
            _add_failed_way(candidate, way)
    return candidate


def _completed(code: Code, reading: Reading, calling: Calling) -> ReadCandidate:
    """The candidate for one way to call the code, with all its traits.

    It calls the code in the fastest way. Its traits describe the code as its author wrote it.
    """
    complete = _of_a_simulator if reading.is_a_simulator else _of_a_solver
    candidate, counted = complete(code, reading, calling)
    own_values = own.values(counted, calling.model)
    candidate.traits = replace(candidate.traits, own=own_values)
    if candidate.reading.library == NUMPY:  # the other libraries are given arrays of their own
        as_its_user_calls_it = counted if own_values.per_path else candidate.reading
        candidate.solving_as_own = Solving(code, as_its_user_calls_it, as_own=True)
    if fastest.is_faster(candidate.reading, than=counted):
        candidate.as_written = candidate.under(counted)
        if counted.library == NUMPY:
            candidate.as_written.solving_as_own = Solving(code, counted, as_own=True)
    return candidate


def _of_a_solver(code: Code, reading: Reading, calling: Calling) -> tuple[ReadCandidate, Reading]:
    """The candidate, and the reading with the solver's way of counting."""
    reading, clock = solver_clock.counted(code, reading)
    candidate = fastest.candidate(code, reading, calling)
    read = _read(code, reading, clock)._replace(last_times=solver_clock.last_times(code, reading))
    if traits.has_one_noise(code, reading):
        read = read._replace(widest="scalar", has_one_noise=True)
    notes = (_NUMBA_NOTE,) if hasattr(code.holders[0], "py_func") else ()
    candidate.traits = replace(candidate.traits, read=read, notes=notes)
    return candidate, reading


def _of_a_simulator(
    code: Code, reading: Reading, calling: Calling
) -> tuple[ReadCandidate, Reading]:
    """The candidate, and the reading with the simulator's way of counting.

    It takes thousands of paths to find how it counts, so the fastest way to call it is found first.
    """
    assert calling.model
    reading = simulator_clock.with_fewest_steps(code, reading)
    candidate = fastest.candidate(code, reading, calling)
    if (steps := hidden_loop.steps_a_call(candidate)) > 1:
        reading = replace(reading, steps_a_call=steps)
        candidate = candidate.under(replace(candidate.reading, steps_a_call=steps))
    counts = None if reading.one_step else simulator_clock.counts(reading, candidate)
    clock = None
    if counts is not None:
        reading = counts.applied_to(reading)
        candidate = candidate.under(counts.applied_to(candidate.reading))
        clock = simulator_clock.measured(code, reading)
    function_times = evidence.function_times(Caller(code, reading), dict(calling.model.times_of))
    candidate.traits = replace(
        candidate.traits,
        read=_read(code, reading, clock)._replace(function_times=tuple(function_times)),
        loops_over_paths=hidden_loop.loops_over_paths(Caller(code, candidate.reading)),
        has_costly_calls=candidate.traits.per_path and _has_costly_calls(code, reading),
    )
    return candidate, reading


def _read(code: Code, reading: Reading, clock: Clock | None) -> Read:
    return Read(
        lines=in_words.lines(code, reading),
        names=reading.names_in_words,
        widest=traits.widest_noise(reading),
        clock=clock,
        last_times={},
        one_step=reading.one_step,
        left_alone=reading.left_alone(code.parameters),
        steps_a_call=reading.steps_a_call,
    )


def _has_costly_calls(code: Code, reading: Reading) -> bool:
    """Whether each call of a simulator hides a loop, writes a file or makes a DataFrame.

    Each may take as long as a thousand steps. To time the call would tell that too, but then no
    seed would fix the findings.
    """
    if reading.steps_a_call > 1:
        return True
    writes_before = SCRATCH.writes
    result = tiny_run(Caller(code, reading), FEWER_STEPS).result
    if SCRATCH.writes > writes_before:
        return True
    return any(INDEX in place for place in parts.arrays_in(result))


def _add_way(candidate: ReadCandidate, way: OtherWay, other: ReadCandidate) -> None:
    """Adds another way to call the code, whose candidate is `other`, to what the checks judge.

    Its clock is always judged. The other checks get it only if it gives other states.
    """
    assert other.traits.read
    without = " and ".join(way.left_out)
    read = other.traits.read._replace(without=without)
    if not _give_the_same_states(candidate, other):
        candidate.other_ways.append(other)
        other_ways = (*candidate.traits.other_ways, replace(other.traits, read=read))
        candidate.traits = replace(candidate.traits, other_ways=other_ways)
        _add_note(candidate, f"Without {without} it gives other states.")
    _add_clock(candidate, read)


def _add_failed_way(candidate: ReadCandidate, way: OtherWay) -> None:
    """Records a way to call the code under which it could not be read.

    A way that the code refuses gets a note. One in which it breaks gets a clock that holds only the
    trouble, with placeholders for its numbers, so that the check `interface.clock` fails.
    """
    assert candidate.traits.read
    without = " and ".join(way.left_out)
    if not way.is_a_fault:
        cause = way.trouble.splitlines()[0]
        _add_note(candidate, f"It was not judged without {without}: it {cause}")
        return
    broken = Timing(given="", end=1.0, h=1.0, is_exact=True, due=1.0, trouble=way.trouble)
    clock = Clock([broken], more_steps=0, more_parts=0, in_an_index=False, is_built_in=False)
    read = candidate.traits.read._replace(clock=clock, without=without, other_ways=())
    _add_clock(candidate, read)


def _add_note(candidate: ReadCandidate, note: str) -> None:
    candidate.traits = replace(candidate.traits, notes=(*candidate.traits.notes, note))


def _add_clock(candidate: ReadCandidate, of_another_way: Read) -> None:
    read = candidate.traits.read
    assert read
    read = read._replace(other_ways=(*read.other_ways, of_another_way))
    candidate.traits = replace(candidate.traits, read=read)


def _give_the_same_states(candidate: ReadCandidate, other: ReadCandidate) -> bool:
    for inputs in trial_inputs.with_one_path_apart(candidate):
        X = candidate.states_or_none(inputs)
        Y = other.states_or_none(inputs)
        if X is None or Y is None or X.shape != Y.shape:
            return False
        moves = X - (inputs.x0 if X.ndim == 2 else inputs.x0[:, None])
        if not np.abs(X - Y).max() <= _SAME_STATES * np.abs(moves).max():  # or NaN
            return False
    return True
