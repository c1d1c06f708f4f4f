"""Reads the paths of code that is run as it is, and finds the time of each state.

as_it_runs.py has found where the result holds them. Here they are read as a recording, and must
prove to be the states: as many paths as were asked for, which begin at the start that was given.
"""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from randem import recorded
from randem.arguments import UsageError
from randem.arrays import Array
from randem.code.base import Outputs, is_a_number
from randem.reading import (
    holders_of_paths,
    names,
    own,
    own_times,
    repeating,
    step_numbers,
)
from randem.reading.caller import Caller
from randem.reading.layout import places_in_words
from randem.reading.misread import FOUND_STATES, LACKS_ONLY_TIMES, NEARLY_READ, RAN, Misread
from randem.reading.own_times import KnownClock, TimesOfStates
from randem.reading.reading import WholeRun
from randem.recorded import Recording
from randem.recorded.recording import ENTRIES_AS_PATHS

# The paths in two probes. Both are even, for antithetic pairs.
PROBED_PATHS = 8
_MORE_PATHS = 14
# Each path that is asked for may be a point in space, whose coordinates are paths of their own.
_COORDINATES = (2, 3)
# With _FINER times the steps, a diffusion's moves are half as large if the count sets the step, and
# else as large as before. _SMALLER_MOVES lies between, at the geometric mean of 1/2 and 1.
_FINER = 4
_SMALLER_MOVES = 0.7
_SAME_START = 1e-6  # relative: above float32's rounding
_STOPPED = "each path is judged up to its stop, or else up to that time"


class _ReadPaths(NamedTuple):
    recording: Recording
    options: dict[str, Any]  # those of the reader of recordings, under which it could be read
    has_times: bool  # its times are real ones, and no mere count of the states


@dataclass
class RunReader:
    """Reads the paths of a run whose places are known, and makes sure that they are its states."""

    caller: Caller
    run: WholeRun
    results: list[Any]  # of two seeds or more
    clock: KnownClock
    stated_clock: dict[str, Any]  # by --bind

    def completed_run(self) -> WholeRun:
        """The run with its first recording and its times. Raises Misread."""
        run = self.run
        reading = self.caller.reading
        stated = dict(self.stated_clock)
        if run.loops:
            stated = {"dt": run.step, "t0": run.step, "time_axis": 0}
        first, options, has_times = self._read(PROBED_PATHS, 0, stated)
        second = self._read(PROBED_PATHS, 1, options).recording
        if reading.takes("paths"):
            larger = self._read(_MORE_PATHS, 0, options).recording
            spare = 0 if repeating.unfilled_path(first, PROBED_PATHS) is None else 1
            counts = [(PROBED_PATHS + spare, _MORE_PATHS + spare)]
            if first.has_further_axes:
                counts = [(d * PROBED_PATHS, d * _MORE_PATHS) for d in _COORDINATES]
            if (first.paths, larger.paths) not in counts:
                cause = "makes another number of paths than it is asked for."
                raise Misread(cause, RAN, of_the_roles=True, disproves="paths")
        if run.ends_by_chance and "T" in stated and "dt" not in stated:
            raise _without_a_step()
        if len(first.times) != len(second.times) and not reading.has_a_domain:
            cause = "returns another number of states in each call."
            raise Misread(cause, NEARLY_READ, of_the_roles=True, advice=self._for_equal_lengths())

        X = first.states(slice(PROBED_PATHS), slice(None))
        Y = second.states(slice(PROBED_PATHS), slice(None))
        if not run.loops:
            self._require_its_start(np.concatenate([X[:, 0], Y[:, 0]]))
        elif not holders_of_paths.has_memory(X):
            cause = "returns states that do not go on from one call to the next."
            raise Misread(cause, FOUND_STATES, of_the_roles=True)

        if has_times and stated:
            times = TimesOfStates(first.times, "--bind" if self.stated_clock else "its step")
        else:
            times = self._own_times(first, has_times)
        if first.lengths is not None or first.alike(self._paths(PROBED_PATHS, 0)):
            options = options | {"time_axis": first.time_axis}
        return replace(
            run,
            options=options,
            first=first,
            times=times.times,
            repeats_itself=np.array_equal(X, Y, equal_nan=True),
            lines=self._lines(times, first),
        )

    def _for_equal_lengths(self) -> str:
        """The advice for runs of unequal lengths, with each switch that may be their cause."""
        values = self.caller.values_without_a_role
        options = [f"--bind {name}=False" for name, value in values.items() if value is True]
        advice = (
            "If it stops a path at a bound, end the equation with its domain, as in "
            "'; while x < 1'. If it adds a state at each reset, switch that off"
        )
        return f"{advice}: {' or '.join(options)}" if options else f"{advice}."

    def _paths(self, paths: int, seed: int) -> Any:
        if not self.run.loops and paths == PROBED_PATHS:  # that call has been made already
            variables = self.caller.reading.variables
            return holders_of_paths.paths_at(self.results[seed], self.run.places, variables)
        with self.caller.controlled(seed):
            return repeating.paths_of_a_run(self.caller, self.run, paths, seed)

    def _read(self, paths: int, seed: int, stated: dict[str, Any]) -> _ReadPaths:
        """One run as a recording. Paths that come without times are read with the step 1."""
        return self._recording_of(self._paths(paths, seed), paths, stated)

    def _recording_of(self, source: Any, paths: int, stated: dict[str, Any]) -> _ReadPaths:
        clocks = [(stated, True), *((clock, True) for clock in self._late_clocks(stated))]
        if stated.keys().isdisjoint({"dt", "T", "times"}):
            clocks.append((stated | {"dt": 1.0}, False))
        variables = self.caller.reading.variables
        may_stop = self.caller.reading.has_a_domain
        causes = []
        for (clock, has_times), axis in product(clocks, [{}, *self._time_axes(source, paths)]):
            options = axis | clock
            try:
                recording = recorded.read(source, variables, options, may_stop=may_stop)
            except UsageError as error:
                if clock is stated or not has_times:  # the user knows nothing of a late clock
                    causes.append(str(error).removeprefix("The recorded paths: "))
            else:
                return _ReadPaths(recording, options, has_times)
        raise Misread(
            f"returns paths that cannot be read: {causes[-1]}", FOUND_STATES, of_the_roles=True
        )

    def _late_clocks(self, stated: dict[str, Any]) -> list[dict[str, Any]]:
        """The clocks of paths that lack their start, if a stated end time is parted into steps.

        Their number is the code's count of steps, or of a unit of time, such as ndays.
        """
        if "T" not in stated or not stated.keys().isdisjoint({"dt", "t0", "times"}):
            return []
        values = {**self.caller.code.constants, **self.caller.values_without_a_role}
        counts = [value for name, value in values.items() if names.is_a_unit_of_time(name)]
        counts.append(self.clock.get("n"))
        steps = [stated["T"] / count for count in counts if is_a_number(count) and count > 1]
        return [stated | {"dt": step, "t0": step} for step in steps]

    def _time_axes(self, source: Any, paths: int) -> list[dict[str, int]]:
        """The option for the axis of time, if the number of paths that was asked for shows it.

        A few paths may leave the values in doubt. Time then runs along the other axis.
        """
        array = next(iter(source.values())) if isinstance(source, dict) else source
        if not (self.caller.reading.takes("paths") and isinstance(array, np.ndarray)):
            return []
        if array.ndim != 2 or array.shape.count(paths) != 1:
            return []
        return [{"time_axis": 1 - array.shape.index(paths)}]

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
                    disproves=f"x0[{i}]" if f"x0[{i}]" in offered else "x0",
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
        if self.run.ends_by_chance:
            clock = own_times.without_its_end(clock)
            if returned is None and "dt" not in clock:
                raise _without_a_step()
        times = own_times.of_states(states, first.paths, clock, returned, numbers)
        if returned is not None:
            return times
        counted = step_numbers.find(self.caller.code, self.results[0], states)
        return own_times.beside_step_numbers(times, counted)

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
            source = repeating.paths_of_a_run(self.caller, finer_run, PROBED_PATHS, 0)
        second = self._recording_of(source, PROBED_PATHS, {}).recording

        def usual_move(recording: Recording) -> float:
            X = recording.states(slice(None), slice(None))
            return float(np.median(np.abs(np.diff(X, axis=1))))

        return {"T": horizon} if usual_move(second) < _SMALLER_MOVES * usual_move(first) else {}

    def _lines(self, times_of_states: TimesOfStates, first: Recording) -> tuple[str, ...]:
        times, origin = times_of_states
        where = places_in_words(self.run.places, isinstance(self.results[0], Outputs))
        may_be_coordinates = first.has_further_axes or first.paths in _COORDINATES
        return (
            f"{'one step' if self.run.loops else 'a whole run'} a call, with its states in {where}",
            f"{len(times):,} states a path, from t = {times[0]:g} to {times[-1]:g}, by {origin}",
            *([_STOPPED] if self.run.ends_by_chance or first.lengths is not None else []),
            *([ENTRIES_AS_PATHS] if may_be_coordinates else []),
        )


def _without_a_step() -> Misread:
    return Misread(
        "returns paths that may stop before its end time, so that does not give their step.",
        LACKS_ONLY_TIMES,
        advice="State its step with --bind dt=VALUE.",
    )
