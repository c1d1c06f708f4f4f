"""Reads code that has its model built in, and whose step can be set.

It calls no f or g of ours, so its reading rests on its result alone. The probes take tiny steps,
which leave each variable near its start. A result that is not near may be a fault, or may be no
state at all, such as a payoff. It is read only if evidence.py shows that it is a state.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

from randem.arrays import Array
from randem.code.base import Code, is_a_number
from randem.reading import (
    counts,
    evidence,
    flattened,
    guessing,
    limits,
    model,
    one_start,
    own,
    refusals,
    roles,
    simulator_states,
    substeps,
    unnamed,
    variants,
)
from randem.reading.caller import Caller
from randem.reading.misread import FOUND_STATES, Misread, SamplesEndStates, Undecidable
from randem.reading.probes import FEWER_STEPS, tiny_run, tiny_step
from randem.reading.reading import ELEMENTWISE, JAX, Reading
from randem.reading.roles import Roles
from randem.reading.variants import ArrayType
from randem.solvers.how_to_call import Bindings, Calling, Model, TrialValues

# Where nothing else gives a time scale, it is taken to be so many of the code's own steps.
_OWN_STEPS = 64
# These are tried last, for code whose own constants may make its equation very fast.
_SHORTER_TIME_SCALES = (2.0**-12, 2.0**-24, 2.0**-36)


@dataclass
class AsSimulator:
    """The form of code that can be asked for a few tiny steps of its own equation."""

    code: Code
    calling: Calling
    # The assignments that are known to set the end time, which is costly to show again.
    with_a_set_horizon: list[Roles] = field(default_factory=list)
    heading = "If its model is built in"

    def proposals(self) -> Iterator[Reading]:
        equation = self.calling.model
        assert equation
        if equation.guessed:
            for guess, bound in guessing.models(self.code, self.calling):
                yield from self._proposals_for(guess, bound)
            return
        bound = model.with_objects(self.code, equation, self.calling.bind)
        if any(equation.shapes):
            self.code, bound = flattened.with_one_vector(self.code, equation, bound)
        bound = model.with_named_roles(self.code, equation, bound)
        for bindings in one_start.each_way(bound, self.calling):
            yield from self._proposals_for(equation, bindings)

    def _proposals_for(self, equation: Model, bound: Bindings) -> Iterator[Reading]:
        code = self.code
        roles.require_names(code, bound)
        choices = roles.choices(
            code,
            bound,
            built_in=True,
            has_equation=not equation.guessed,
            variables=() if equation.guessed else equation.variables,
        )
        ranked = list(roles.assignments(code, choices, bound))
        complete = roles.complete(ranked, built_in=True)
        if not complete:
            raise refusals.for_doubtful_roles(code, choices, ranked, len(equation.variables))
        readings = [
            model.bare_reading(code, assignment, bound, equation) for assignment in complete
        ]
        trials = _trials(readings[0], equation)
        for array_types, trial, bare in product(variants.array_types(code), trials, readings):
            for shaped in _with_each_shape(replace(bare, trial=trial), self.calling.per_path):
                yield from variants.of_the_call(shaped, self._likeliest_first(array_types, shaped))

    def _likeliest_first(self, array_types: list[ArrayType], reading: Reading) -> list[ArrayType]:
        """The array types in the order to try: JAX first, if code for one path takes a JAX key.

        It would take NumPy's arrays too. But only in JAX can it be mapped over a batch, and path by
        path each call may compile for a second.
        """
        may_be_mapped = not (reading.batched or reading.symbols or self.calling.per_path)
        if reading.takes("key") and may_be_mapped:
            return [ArrayType(JAX), *(kind for kind in array_types if kind.library != JAX)]
        return array_types

    def settled(self, reading: Reading) -> Reading:
        code = self.code
        equation = self.calling.model
        assert equation
        self._require_cheap_probes(Caller(code, reading))
        reading = substeps.held_fixed(code, reading, self.calling.bind)
        stated = [name for name, value in equation.given if is_a_number(value)]
        located, is_near = simulator_states.locate(code, reading, equation.guessed, stated)
        one_start.require_all_starts(located, self.calling, partial(self._states_from, located))
        evidence.require_effects(Caller(code, located))
        counts.require_paths_apart(Caller(code, located))
        if equation.has_time:
            evidence.require_a_free_end(Caller(code, located))
        if not is_near:
            is_faulty = not equation.guessed and evidence.returns_states(Caller(code, located))
            raise Misread(
                "returns values that do not begin at its start, and may not be its states.",
                FOUND_STATES,
                is_far=True,
                last_resort=located if is_faulty else None,
                advice="Return the states themselves, or name the variable that holds them.",
            )
        unnamed.require_real_counts(code, located)  # a mass M must not leave its steps in doubt
        located = self._as_single_steps(located) or located
        counts.require_a_state_for_each_path(Caller(code, located))
        self._require_a_walk(located)
        return self._in_the_exact_form(located) or located

    def _states_from(self, reading: Reading, value: float) -> Array:
        """The states of a tiny run in which all variables start at this value."""
        assert reading.trial
        values = reading.trial.values | dict.fromkeys(reading.variables, value)
        caller = Caller(self.code, replace(reading, trial=reading.trial._replace(values=values)))
        return tiny_run(caller, FEWER_STEPS).states

    def _as_single_steps(self, reading: Reading) -> Reading | None:
        """The reading as one step a call, if the code is told of a run and takes one step of it.

        Raises Undecidable if that may as well be a whole run which stops after its first step.
        """
        if reading.one_step or reading.layout.has_time_axis:
            return None
        if reading.noise_role or reading.takes("times"):  # whose shapes are those of a whole run
            return None
        caller = Caller(self.code, reading)
        if not counts.takes_a_single_step(caller):
            return None
        returns_all = reading.returned_variables == len(reading.variables)
        if returns_all and counts.is_meant_to_be_looped(caller):
            return replace(reading, one_step=True)
        raise _undecidable(
            reading,
            "takes a single step, however many it is asked for.",
            "If it should take them all, see whether it leaves its loop too early.\n"
            "If it is one step of a run, check the function that has the loop.",
        )

    def _require_a_walk(self, reading: Reading) -> None:
        """Raises Undecidable if the steps do not add up, and N may count something else."""
        name = reading.names.get("n")
        if name is None or reading.one_step or name in self.calling.bind.roles:
            return
        caller = Caller(self.code, reading)
        if counts.may_divide_its_step(caller):
            raise _undecidable(
                reading,
                f"gets no further in many steps than in a few, so {name} may divide its step.",
                f"If it does, pass --bind {reading.names['dt']}=T. Otherwise add its steps up.",
            )
        if counts.may_count_paths(caller):
            as_paths = {name: "paths"}
            if reading.takes("T") and not reading.takes("dt"):  # it reaches its end in one step
                as_paths[reading.names["T"]] = "dt"
            options = " ".join(f"--bind {other}={role}" for other, role in as_paths.items())
            doubt = _undecidable(
                reading,
                f"returns independent values, so {name} may count paths, and not steps.",
                f"If it counts paths, pass {options}. If it counts steps, add them up.",
            )
            if "dt" in as_paths.values() and counts.has_one_law(caller):
                raise SamplesEndStates(str(doubt), as_paths)
            raise doubt

    def _require_cheap_probes(self, caller: Caller) -> None:
        reading = caller.reading
        limits.require_small_counts(caller, lambda lowered: tiny_run(lowered, FEWER_STEPS).result)
        if not reading.takes("dt") or reading.roles in self.with_a_set_horizon:
            return
        tiny = tiny_step(reading)
        own_step = own.clock_of(reading).step
        coarsest = _OWN_STEPS * own_step if own_step else 1.0
        has_shown_it = limits.require_a_set_horizon(
            lambda h: tiny_run(caller, FEWER_STEPS, h / tiny).result, coarsest, tiny
        )
        if has_shown_it:
            self.with_a_set_horizon.append(reading.roles)

    def _in_the_exact_form(self, reading: Reading) -> Reading | None:
        """The reading for a batch of starts, if the code has the exact form's names and shapes.

        Those are x0 and times, with states by (paths, times, ...). Such code is meant for a batch,
        so it gets one even if its paths then share their draws, which is a fault to be found.
        """
        if reading.roles.get("x0") != "x0" or reading.roles.get("times") != "times":
            return None
        with suppress(Misread):
            batch = replace(reading, many_starts=not self.calling.per_path, is_scalar=False)
            batch = as_a_batch(self.code, batch)
            if batch.layout.axes in ("pnd", "pn"):
                return batch
        return None


def _undecidable(reading: Reading, cause: str, advice: str) -> Undecidable:
    misread = Misread(cause, advice=advice)
    refusal = refusals.for_failed_probes([(misread, reading.roles)])
    return Undecidable(f"randem cannot read the code.\n{refusal}")


def as_a_batch(code: Code, reading: Reading) -> Reading:
    """Settles a reading of one path again, which has been changed to take many starts."""
    return simulator_states.locate(code, reading, is_guessed=False).reading


def _trials(reading: Reading, equation: Model) -> list[TrialValues]:
    """The values to probe at. The code may refuse some, so a few are tried, and then its defaults.

    The time scale of a trial is the equation's at drawn values, which the code's constants may
    make far shorter.
    """
    first = equation.trials[0]
    at_defaults = first._replace(values=first.values | own.defaults(reading, equation))
    trials = [*equation.trials, at_defaults]
    if reading.constants:
        if own_step := own.clock_of(reading).step:
            power_of_two = 2.0 ** math.floor(math.log2(_OWN_STEPS * own_step))
            trials.append(at_defaults._replace(time=power_of_two))
        trials += [at_defaults._replace(time=time) for time in _SHORTER_TIME_SCALES]
    return [trial._replace(values={**trial.values, **reading.constants}) for trial in trials]


def _with_each_shape(reading: Reading, per_path: bool) -> Iterator[Reading]:
    """The reading with each shape of the start, in the order in which they are tried.

    A single start comes before a batch of them, and a number before a vector of one entry.
    """
    d = len(reading.variables)
    takes_a_start = bool(reading.start_roles)
    many_starts = [False]
    if takes_a_start and not (per_path or reading.symbols):
        many_starts.append(True)
    scalar = [d == 1]
    if takes_a_start and d == 1:
        scalar.append(False)
    for many, is_scalar in product(many_starts, scalar):
        yield replace(reading, dim=d, g_shape=ELEMENTWISE, many_starts=many, is_scalar=is_scalar)
