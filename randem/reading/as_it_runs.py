"""Reads code that can only be run as it is, since its step or its start cannot be set.

It is called at its own values, and only its seed and its number of paths are changed. What it
returns is read as recorded paths are. Code that takes one step a call is looped.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from randem import recorded
from randem.arguments import UsageError
from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.code.base import Code, Outputs, is_a_number, numbers_among
from randem.code.signatures import Required
from randem.reading import (
    holders_of_paths,
    limits,
    model,
    own,
    own_times,
    refusals,
    repeating,
    roles,
    variants,
)
from randem.reading.caller import Caller
from randem.reading.layout import places_in_words
from randem.reading.misread import FOUND_STATES, LACKS_ONLY_TIMES, NEARLY_READ, RAN, Misread
from randem.reading.names import NOISES, parameter_role
from randem.reading.own_times import KnownClock, TimesOfStates
from randem.reading.reading import Offered, Reading, WholeRun
from randem.recorded import Recording
from randem.solvers.how_to_call import Calling

# The paths in two probes. Both are even, for antithetic pairs.
_PATHS = 8
_MORE_PATHS = 14
# The steps of a run, where the code has no count of its own, and the bounds on the calls in a run
# of single steps. These trade a run's cost against its length.
_USUAL_STEPS = 256
_FEWEST_LOOPS = 16
_MOST_LOOPS = 2**13
# A file may call its code for one long path. A pass needs thousands of paths, in 16 million states.
_MOST_STEPS_OF_A_CALL = 1000
_FEWEST_OWN_STEPS = 8  # with fewer, holders_of_paths.py cannot tell a path from independent draws
# If a count sets the step, a diffusion's moves are half as large with _FINER times the steps, and
# else as large as before. _SMALLER_MOVES is the geometric mean of the two.
_FINER = 4
_SMALLER_MOVES = 0.7
_FAR = 0.25  # relative: more than a count that is off by one, or a first time, accounts for
_SAME_START = 1e-6  # relative: above float32's rounding


@dataclass
class AsItRuns:
    """The form of a simulator whose own run is all that can be had."""

    code: Code
    calling: Calling
    heading = "To judge its whole run as it is"

    def proposals(self) -> Iterator[Reading]:
        code = self.code
        equation = self.calling.model
        assert equation
        bound = model.with_objects(code, equation, self.calling.bind)
        bound = model.with_named_roles(code, equation, bound)
        roles.require_names(code, bound)
        choices = roles.choices(
            code, bound, built_in=True, has_equation=True, variables=equation.variables
        )
        for name, its_roles in choices.items():  # noise cannot be drawn for an unknown grid
            choices[name] = [role for role in its_roles if role not in NOISES]
        assignments = roles.likeliest(roles.assignments(code, choices, bound))
        if not assignments:
            raise refusals.for_doubtful_roles(code, choices, [], len(equation.variables))
        trial = equation.trials[0]
        readings = [model.bare_reading(code, each, bound, equation) for each in assignments]
        # A run under a wrong count of steps may take long, as the count may be that of the paths.
        for reading in sorted(readings, key=lambda reading: _has_a_wrong_count(code, reading)):
            values = {**trial.values, **own.defaults(reading, equation), **reading.constants}
            reading = replace(reading, trial=trial._replace(values=values))
            if reading.names.get("n") not in bound.values:
                reading = _with_a_fit_length(code, reading)
            if len(equation.variables) == 1:
                yield from variants.of_the_key(replace(reading, is_scalar=True))
            yield from variants.of_the_key(reading)

    def settled(self, reading: Reading) -> Reading:
        try:
            return self._probed(reading)
        except Misbehaviour as trouble:
            raise Misread(str(trouble)) from None

    def _probed(self, reading: Reading) -> Reading:
        equation = self.calling.model
        stated_clock = self.calling.stated_clock
        assert equation and reading.trial
        offered = _offered(Caller(self.code, reading), stated_clock)
        results = _results_of_two_seeds(Caller(self.code, reading), offered)

        code = self.code
        if isinstance(results[0], Outputs):  # a constructor may work out further constants
            code = replace(code, constants={**code.constants, **numbers_among(results[0].before)})
        values = reading.trial.values | model.constants(code, equation)
        reading = replace(reading, constants={name: values[name] for name in equation.parameters})
        clock = own_times.known_clock(code, reading, offered, equation.has_time)

        if places := holders_of_paths.places(results, reading.variables, over_time=True):
            run = WholeRun(offered, places)
        else:
            run = _of_single_steps(offered, results, reading, clock | stated_clock)
            reading = replace(reading, one_step=True)
        reader = _RunReader(Caller(code, reading), run, results, clock, stated_clock)
        return replace(reading, whole_run=reader.completed_run())


def _has_a_wrong_count(code: Code, reading: Reading) -> bool:
    """Whether what is read as the number of steps is far from the end time over the step."""
    clock = own_times.known_clock(code, reading, dict(reading.own_values), has_time=False)
    if not (reading.takes("n") and {"n", "dt", "T"} <= clock.keys()):
        return False
    return not math.isclose(clock["n"] * clock["dt"], clock["T"], rel_tol=_FAR)


def _with_a_fit_length(code: Code, reading: Reading) -> Reading:
    """The reading with another number of steps, if its own would serve badly.

    A toy run shows no paths. And where the step is fixed, the file's own call may ask for so many
    steps that the sample would have too few paths.
    """
    clock = own_times.known_clock(code, reading, dict(reading.own_values), has_time=False)
    is_of_the_call = isinstance(code.parameters.get(reading.names.get("n", "")), Required)
    sets_only_the_length = "dt" in clock and "T" not in clock
    if "n" not in reading.own_values or "n" not in clock or ("dt" in clock and "T" in clock):
        return reading
    if clock["n"] < _FEWEST_OWN_STEPS:
        return replace(reading, own_values={**reading.own_values, "n": _USUAL_STEPS})
    if is_of_the_call and sets_only_the_length and clock["n"] > _MOST_STEPS_OF_A_CALL:
        return replace(reading, own_values={**reading.own_values, "n": _MOST_STEPS_OF_A_CALL})
    return reading


def _offered(caller: Caller, stated_clock: dict[str, float]) -> Offered:
    """The code's own value for each of its roles, or else one that randem chooses."""
    reading = caller.reading
    assert reading.trial
    clock = own.clock_of(reading)
    first = clock.start or (reading.first_time if reading.starts_anytime else 0.0)
    step = clock.step or stated_clock.get("dt")
    end = clock.end or stated_clock.get("T")
    steps = clock.steps
    if not steps:
        steps = max(1, round((end - first) / step)) if end and step else _USUAL_STEPS
    if not end:
        end = first + (steps * step if step else 1.0)

    values = reading.trial.values
    offered: Offered = {parameter_role(name): value for name, value in values.items()}
    offered |= caller.clock(np.linspace(first, end, steps + 1), steps, (end - first) / steps, end)
    offered |= caller.start(np.array([values[name] for name in reading.variables]))
    offered |= reading.own_values
    return {role: value for role, value in offered.items() if reading.takes(role)}


def _results_of_two_seeds(caller: Caller, offered: Offered) -> list[Any]:
    reading = caller.reading
    # Only a start that randem has chosen can have the wrong shape, and only a key the wrong type.
    has_a_chosen_start = "x0" in offered and "x0" not in reading.own_values
    another_variant_may_work = has_a_chosen_start or reading.takes("key")

    def result(of_caller: Caller, seed: int = 0) -> Any:
        try:
            with of_caller.controlled(seed):
                return repeating.result_of_a_call(of_caller, offered, _PATHS, seed)
        except Misbehaviour as trouble:
            raise Misread(str(trouble), of_the_roles=not another_variant_may_work) from None

    limits.require_small_counts(caller, result, limits.FOR_A_WHOLE_RUN)
    return [result(caller, seed) for seed in (0, 1)]


def _of_single_steps(
    offered: Offered, results: list[Any], reading: Reading, clock: KnownClock
) -> WholeRun:
    """The run of code that returns no paths, if it takes one step a call. Raises Misread if not."""
    places = holders_of_paths.places(results, reading.variables, over_time=False)
    takes_many_steps = "n" in clock or reading.takes("T", "span", "times")
    keeps_its_state = isinstance(results[0], Outputs) and bool(results[0].before)
    can_go_on = bool(reading.start_roles) or keeps_its_state
    if takes_many_steps or not (can_go_on and places):
        raise Misread(
            "returns no paths, which whole runs need.",
            RAN,
            of_the_roles=True,
            advice="Have it keep the state of each step.",
        )
    if "dt" not in clock:
        raise Misread(
            "returns one state, and nothing says when that is.",
            LACKS_ONLY_TIMES,
            of_the_roles=True,
            advice="If it takes one step a call, state that step with --bind dt=VALUE.",
        )
    loops = math.floor(clock.get("T", 1.0) / clock["dt"] + own.INEXACT)
    fewest = 2 if "T" in clock else _FEWEST_LOOPS
    return WholeRun(offered, places, loops=min(max(loops, fewest), _MOST_LOOPS), step=clock["dt"])


class _ReadPaths(NamedTuple):
    recording: Recording
    options: dict[str, Any]  # those of the reader of recordings, under which it could be read
    has_times: bool  # its times are real ones, and no mere count of the states


@dataclass
class _RunReader:
    """Reads the paths of a run whose places are known, and makes sure that they are its states."""

    caller: Caller
    run: WholeRun
    results: list[Any]  # of the seeds 0 and 1
    clock: KnownClock
    stated_clock: dict[str, Any]  # by --bind

    def completed_run(self) -> WholeRun:
        """The run with its first recording and its times. Raises Misread."""
        run = self.run
        reading = self.caller.reading
        stated = dict(self.stated_clock)
        if run.loops:
            stated = {"dt": run.step, "t0": run.step, "time_axis": 0}
        first, options, has_times = self._read(_PATHS, 0, stated)
        second = self._read(_PATHS, 1, options).recording
        if reading.takes("paths"):
            larger = self._read(_MORE_PATHS, 0, options).recording
            spare = 0 if repeating.unfilled_path(first, _PATHS) is None else 1
            if (first.paths, larger.paths) != (_PATHS + spare, _MORE_PATHS + spare):
                cause = "makes another number of paths than it is asked for."
                raise Misread(cause, RAN, of_the_roles=True)
        if len(first.times) != len(second.times):
            cause = "returns another number of states in each call."
            raise Misread(cause, NEARLY_READ, of_the_roles=True)

        X = first.states(slice(_PATHS), slice(None))
        Y = second.states(slice(_PATHS), slice(None))
        if not run.loops:
            self._require_its_start(np.concatenate([X[:, 0], Y[:, 0]]))
        elif not holders_of_paths.has_memory(X):
            cause = "returns states that do not go on from one call to the next."
            raise Misread(cause, FOUND_STATES, of_the_roles=True)

        if has_times and stated:
            times = TimesOfStates(first.times, "--bind" if self.stated_clock else "its step")
        else:
            times = self._own_times(first, has_times)
        if first.alike(self._paths(_PATHS, 0)):
            options = options | {"time_axis": first.time_axis}
        return replace(
            run,
            options=options,
            first=first,
            times=times.times,
            repeats_itself=np.array_equal(X, Y, equal_nan=True),
            lines=self._lines(times),
        )

    def _paths(self, paths: int, seed: int) -> Any:
        if not self.run.loops and paths == _PATHS:  # that call has been made already
            variables = self.caller.reading.variables
            return holders_of_paths.paths_at(self.results[seed], self.run.places, variables)
        with self.caller.controlled(seed):
            return repeating.paths_of_a_run(self.caller, self.run, paths, seed)

    def _read(self, paths: int, seed: int, stated: dict[str, Any]) -> _ReadPaths:
        """One run as a recording. Paths that come without times are read with the step 1."""
        return self._recording_of(self._paths(paths, seed), stated)

    def _recording_of(self, source: Any, stated: dict[str, Any]) -> _ReadPaths:
        attempts = [stated]
        if stated.keys().isdisjoint({"dt", "T", "times"}):
            attempts.append(stated | {"dt": 1.0})
        for options in attempts:
            try:
                recording = recorded.read(source, self.caller.reading.variables, options)
            except UsageError as error:
                cause = str(error).removeprefix("The recorded paths: ")
            else:
                return _ReadPaths(recording, options, has_times=options is stated)
        raise Misread(
            f"returns paths that cannot be read: {cause}", FOUND_STATES, of_the_roles=True
        )

    def _require_its_start(self, first_states: Array) -> None:
        """Raises Misread if all paths begin at one value, and that is not the start they got.

        Such values may be a logarithm or a rate of return, and not the states.
        """
        offered = self.run.offered
        for i, firsts in enumerate(first_states.T[: len(self.caller.reading.variables)]):
            starts = own.numbers(offered.get(f"x0[{i}]")) or own.numbers(offered.get("x0"))[i:]
            if not starts or np.ptp(firsts) != 0:
                continue
            if not math.isclose(firsts[0], starts[0], rel_tol=_SAME_START):
                raise Misread(
                    f"returns values that begin at {firsts[0]:.4g}, "
                    f"not at its start {starts[0]:.4g}.",
                    FOUND_STATES,
                    advice="Return the states themselves, or name the variable that holds them.",
                )

    def _own_times(self, first: Recording, has_times: bool) -> TimesOfStates:
        states = len(first.times)
        returned = first.times if has_times else holders_of_paths.times(self.results, states)
        values = [*self.caller.values_without_a_role.values(), *self.caller.code.constants.values()]
        numbers = [float(value) for value in values if is_a_number(value)]
        clock = self.clock
        if returned is None and clock.keys().isdisjoint({"dt", "T"}):
            clock = clock | self._clock_of_its_count(first)
        return own_times.of_states(states, first.paths, clock, returned, numbers)

    def _clock_of_its_count(self, first: Recording) -> KnownClock:
        """The end time of code whose count alone sets its step, as `dt = 1 / n` does. Or nothing.

        The source proposes that end time. The moves must then be smaller if there are more steps.
        """
        count = self.caller.reading.names.get("n")
        horizon = own_times.written_horizon(self.caller.code, count) if count else None
        if not horizon:
            return {}
        offered = self.run.offered
        finer_run = replace(self.run, offered=offered | {"n": _FINER * int(offered["n"])})
        with self.caller.controlled(0):
            source = repeating.paths_of_a_run(self.caller, finer_run, _PATHS, 0)
        second = self._recording_of(source, {}).recording

        def usual_move(recording: Recording) -> float:
            X = recording.states(slice(None), slice(None))
            return float(np.median(np.abs(np.diff(X, axis=1))))

        return {"T": horizon} if usual_move(second) < _SMALLER_MOVES * usual_move(first) else {}

    def _lines(self, times_of_states: TimesOfStates) -> tuple[str, ...]:
        times, origin = times_of_states
        where = places_in_words(self.run.places, isinstance(self.results[0], Outputs))
        return (
            f"{'one step' if self.run.loops else 'a whole run'} a call, with its states in {where}",
            f"{len(times):,} states a path, from t = {times[0]:g} to {times[-1]:g}, by {origin}",
        )
