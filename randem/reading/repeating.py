"""Repeats the run of code that can only be run as it is, with other seeds and numbers of paths."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from randem import recorded
from randem.arguments import UsageError
from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.calling.seeds import path_seeds
from randem.code.base import Code
from randem.reading import holders_of_paths, in_words, parts
from randem.reading.caller import Caller, Turn
from randem.reading.misread import NO_STEP
from randem.reading.reading import Offered, Reading, WholeRun
from randem.reading.refusals import Refusal
from randem.recorded import Recording, ragged
from randem.solvers.base import Answer
from randem.solvers.function import FunctionCandidate
from randem.solvers.inputs import Inputs
from randem.solvers.traits import FixedRun, OwnValues, Read, Traits


def result_of_a_call(caller: Caller, offered: Offered, paths: int, seed: int) -> Any:
    """What one call returns. The code gets `paths` only if it has such a parameter."""
    random = caller.seeds(seed, paths)
    if caller.reading.takes("rng", "generator"):
        random |= caller.generators(seed)
    return caller(offered | random | {"paths": paths}, Turn(seed))


def paths_of_a_run(caller: Caller, run: WholeRun, paths: int, seed: int) -> Any:
    """The paths of one run, in a form that the reader of recordings takes."""
    if run.loops:
        return _looped(caller, run, paths, seed)
    result = result_of_a_call(caller, run.offered, paths, seed)
    return holders_of_paths.paths_at(result, run.places, caller.reading.variables)


def _looped(caller: Caller, run: WholeRun, paths: int, seed: int) -> Any:
    """The states after each single step, with time along the first axis."""
    turn = Turn(seed)
    start_roles = caller.reading.start_roles
    offered = run.offered | caller.generators(seed) | {"paths": paths}
    rows = []
    for j, seed_of_the_step in enumerate(path_seeds(seed, run.loops)):
        offered["t0"] = j * run.step
        offered |= caller.seeds(seed_of_the_step, paths)
        result = caller(offered, turn)
        state = [parts.at(result, place) for place in run.places]
        rows.append([np.array(parts.as_array(part)) for part in state])
        offered |= _as_the_next_start(state, start_roles)
    columns = [np.array(column) for column in zip(*rows, strict=True)]
    return holders_of_paths.by_variable(columns, caller.reading.variables)


def _as_the_next_start(state: list[Any], start_roles: list[str]) -> Offered:
    """The state as the values of the start roles. It has one part in all, or one a variable."""
    if not start_roles:  # an object keeps its state itself
        return {}
    if start_roles == ["x0"]:
        return {"x0": state[0] if len(state) == 1 else np.array(state)}
    coordinates = state[0] if len(state) == 1 and np.ndim(state[0]) else state
    return {f"x0[{i}]": value for i, value in enumerate(coordinates)}


def unfilled_path(recording: Recording, asked: int) -> int | None:
    """The index of the one path too many, if no step is ever written to it. Otherwise None.

    That comes of an array with N + 1 rows, of which a loop fills N.
    """
    if recording.paths != asked + 1:
        return None
    after_the_start = recording.states(slice(None), slice(1, None))
    stands_still = (after_the_start == after_the_start[:, :1]).all(axis=(1, 2))
    return int(stands_still.argmax()) if stands_still.sum() == 1 else None


class RepeatedCandidate(FunctionCandidate):
    """A candidate that answers with the code's own run, whatever times and starts it is given.

    `passed_over` says why the code could not be read for tiny steps.
    """

    def __init__(self, code: Code, reading: Reading, passed_over: Refusal | None) -> None:
        assert reading.whole_run and reading.whole_run.first
        self.caller = Caller(code, reading)
        self.run = reading.whole_run
        self.first = reading.whole_run.first
        self.may_stop = reading.has_a_domain
        self.kernel = False
        self.paths_a_call = 0 if reading.takes("paths") else self.first.paths
        why = passed_over or Refusal()
        obstacle = why.obstacle
        if obstacle == NO_STEP and reading.takes("n") and not reading.takes("dt", "T"):
            obstacle = "It takes neither its step nor its end time"
        remedy = why.remedy
        if why.raised:
            error, roles = why.raised
            if left_out := " and ".join(name for name in roles if name not in reading.roles):
                obstacle = f"Given {left_out}, it {error}. It runs with {left_out} left out"
                remedy = f"let it take {left_out}"
        self.traits = Traits(
            dW=(False,),
            read=Read(
                lines=in_words.lines(code, reading),
                names=reading.names,
                widest=None,
                clock=None,
                last_times={},
                one_step=reading.one_step,
                left_alone=reading.left_alone(code.parameters),
            ),
            fixed_run=FixedRun(
                times=self.run.times,
                variables=len(reading.variables),
                paths_a_call=self.paths_a_call,
                repeats_itself=self.run.repeats_itself,
            ),
            own=OwnValues(fixed=tuple(reading.constants.items())),
            notes=(
                f"{obstacle}, so only whole runs were judged. They show only larger faults. "
                f"For a far sharper check, {remedy}.",
            ),
        )

    def _solved(self, inputs: Inputs, answer: Answer, on_path: Callable[[], None]) -> Array:
        paths = len(inputs.x0)
        calls = math.ceil(paths / self.paths_a_call) if self.paths_a_call else 1
        runs = []
        with self.caller.controlled(inputs.seed):
            for seed in path_seeds(inputs.seed, calls):
                runs.append(self._states_of_a_run(paths, seed))
                on_path()
        answer.single = bool(self.first.precision > np.finfo(float).eps)
        return np.concatenate(runs)

    def _states_of_a_run(self, paths: int, seed: int) -> Array:
        """The states of one run, (paths, times, variables).

        Raises Misbehaviour unless the run is shaped like the first.
        """
        run = self.run
        variables = self.caller.reading.variables
        source = paths_of_a_run(self.caller, run, paths, seed)
        if self.may_stop:
            source = self._as_long_as_the_first(source)
        recording = self.first.alike(source)
        if recording is None:
            try:
                recording = recorded.read(source, variables, run.options, may_stop=self.may_stop)
            except UsageError as error:
                cause = f"returned other shapes than before. {error}"
                raise Misbehaviour(cause, raised="ValueError") from None
        if not self.paths_a_call and (unfilled := unfilled_path(recording, paths)) is not None:
            raise Misbehaviour(
                f"returned {recording.paths} paths where {paths} were asked for, and path "
                f"{unfilled}, counted from 0, never moves.\nIt is never filled, and would bias any "
                "mean over the paths. Make the array one path smaller.",
                raised="ValueError",
            )
        X = recording.states(slice(None), slice(None))
        states = len(recording.times)
        if states == len(run.times):
            return X
        if self._may_be_so_long(states):
            return ragged.of_the_length(X, len(run.times), axis=1)
        cause = f"returned a shape of {states:,} states, not {len(run.times):,} as before."
        raise Misbehaviour(cause, raised="ValueError")

    def _may_be_so_long(self, states: int) -> bool:
        """Whether stops explain a run of so many states, where the first had another number."""
        return self.run.ends_by_chance or (self.may_stop and states < len(self.run.times))

    def _as_long_as_the_first(self, source: Any) -> Any:
        """Arrays of stopped paths at the first run's length, since a short one cannot be read."""
        if isinstance(source, dict):
            return {name: self._as_long_as_the_first(part) for name, part in source.items()}
        axis = self.first.time_axis
        if not (isinstance(source, np.ndarray) and axis < source.ndim):
            return source
        if not self._may_be_so_long(source.shape[axis]):
            return source
        return ragged.of_the_length(source, len(self.run.times), axis)
