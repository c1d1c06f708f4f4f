"""Reads code that can only be run as it is, since its step or its start cannot be set.

It is called at its own values, and only its seed and its number of paths are changed. What it
returns is read as recorded paths are, by run_reader.py. Code that takes one step a call is looped.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.code.base import Code, Outputs, numbers_among
from randem.reading import (
    holders_of_paths,
    limits,
    model,
    one_start,
    own,
    own_times,
    parts,
    refusals,
    repeating,
    roles,
    run_values,
    variants,
)
from randem.reading.caller import Caller
from randem.reading.misread import LACKS_ONLY_TIMES, RAN, Misread
from randem.reading.names import NOISES
from randem.reading.own_times import KnownClock
from randem.reading.reading import Offered, Reading, WholeRun
from randem.reading.run_reader import PROBED_PATHS, RunReader
from randem.solvers.how_to_call import Bindings, Calling, Model

# The bounds on the calls in a run of single steps. These trade a run's cost against its length.
_FEWEST_LOOPS = 16
_MOST_LOOPS = 2**13
# Stopped paths are cut to the longest of so many runs. One in nine is longer, and loses its tail.
_SEEDS_FOR_STOPS = 8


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
        for bindings in one_start.each_way(bound, self.calling):
            yield from self._proposals_for(equation, bindings)

    def _proposals_for(self, equation: Model, bound: Bindings) -> Iterator[Reading]:
        code = self.code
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
        for reading in sorted(readings, key=partial(run_values.has_a_wrong_count, code)):
            values = {**trial.values, **own.defaults(reading, equation), **reading.constants}
            reading = replace(reading, trial=trial._replace(values=values))
            if reading.names.get("n") not in bound.values:
                reading = run_values.with_a_fit_length(code, reading)
            if len(equation.variables) == 1:
                yield from variants.of_the_key(replace(reading, is_scalar=True))
            yield from variants.of_the_key(reading)

    def settled(self, reading: Reading) -> Reading:
        try:
            probed = self._probed(reading)
            assert self.calling.model and probed.whole_run
            slower = run_values.slowed_down(reading, self.calling.model, probed.whole_run.times)
            return self._probed(slower) if slower else probed
        except Misbehaviour as trouble:
            raise Misread(str(trouble)) from None

    def _probed(self, reading: Reading) -> Reading:
        equation = self.calling.model
        stated_clock = self.calling.stated_clock
        assert equation and reading.trial
        offered = run_values.to_offer(Caller(self.code, reading), stated_clock)
        try:
            results = _results_of_two_seeds(Caller(self.code, reading), offered)
        except Misread:
            if not _may_need_a_whole_end(offered):
                raise
            offered = offered | {"T": int(offered["T"])}
            results = _results_of_two_seeds(Caller(self.code, reading), offered)

        if equation.has_a_domain:
            results = _with_longer_runs(Caller(self.code, reading), offered, results)

        code = self.code
        if isinstance(results[0], Outputs):  # a constructor may work out further constants
            code = replace(code, constants={**code.constants, **numbers_among(results[0].before)})
        values = reading.trial.values | model.constants(code, equation)
        reading = replace(reading, constants={name: values[name] for name in equation.parameters})
        clock = own_times.known_clock(code, reading, offered, equation.has_time)

        if places := holders_of_paths.places(results, reading.variables, over_time=True):
            ends_by_chance = equation.has_a_domain and _differ_in_length(results, places[0])
            run = WholeRun(offered, places, ends_by_chance=ends_by_chance)
        else:
            run = _of_single_steps(offered, results, reading, clock | stated_clock)
            reading = replace(reading, one_step=True)
        reader = RunReader(Caller(code, reading), run, results, clock, stated_clock)
        run = reader.completed_run()
        states_from = partial(_states_from, Caller(code, reading), run)
        one_start.require_all_starts(reading, self.calling, states_from)
        return replace(reading, whole_run=run)


def _states_from(caller: Caller, run: WholeRun, value: float) -> Array | None:
    """The states of a run in which all variables start at this value, if it is like the first."""
    assert run.first
    offered = run.offered | caller.start(np.full(len(caller.reading.variables), value))
    with caller.controlled(0):
        source = repeating.paths_of_a_run(caller, replace(run, offered=offered), PROBED_PATHS, 0)
    recording = run.first.alike(source)
    return None if recording is None else recording.states(slice(None), slice(None))


def _may_need_a_whole_end(offered: Offered) -> bool:
    """Whether the end time is a float such as 1.0, which code refuses for a size or a range."""
    end = offered.get("T")
    return isinstance(end, float) and end.is_integer()


def _results_of_two_seeds(caller: Caller, offered: Offered) -> list[Any]:
    reading = caller.reading
    # Only a start that randem has chosen can have the wrong shape, and only a key the wrong type.
    has_a_chosen_start = "x0" in offered and "x0" not in reading.own_values
    another_variant_may_work = has_a_chosen_start or reading.takes("key")

    def result(of_caller: Caller, seed: int = 0) -> Any:
        try:
            with of_caller.controlled(seed):
                return repeating.result_of_a_call(of_caller, offered, PROBED_PATHS, seed)
        except Misbehaviour as trouble:
            raise Misread(str(trouble), of_the_roles=not another_variant_may_work) from None

    limits.require_small_counts(caller, result, limits.FOR_A_WHOLE_RUN)
    return [result(caller, seed) for seed in (0, 1)]


def _with_longer_runs(caller: Caller, offered: Offered, results: list[Any]) -> list[Any]:
    """These results and those of further seeds, the largest first, since a path may stop early."""
    results = list(results)
    for seed in range(len(results), _SEEDS_FOR_STOPS):
        with caller.controlled(seed):
            results.append(repeating.result_of_a_call(caller, offered, PROBED_PATHS, seed))
    return sorted(results, key=parts.size_of, reverse=True)


def _differ_in_length(results: list[Any], place: parts.Place) -> bool:
    """Whether the paths at this place do. Other parts, such as the times of spikes, always may."""
    return len({parts.size_of(parts.at(result, place)) for result in results}) > 1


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
