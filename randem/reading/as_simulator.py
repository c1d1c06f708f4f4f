"""Reads code that has its model built in, and whose step can be set.

It calls no f or g of ours, so its reading rests on its result alone. The probes take tiny steps,
which leave each variable near its start. A result that is not near may be a fault, or may be no
state at all, such as a payoff. It is read only if evidence.py shows that it is one.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from randem.arrays import Array, rms
from randem.code.base import Code, Outputs, is_a_number
from randem.reading import (
    evidence,
    flattened,
    layout,
    limits,
    model,
    own,
    parts,
    probes,
    refusals,
    roles,
)
from randem.reading.caller import Caller
from randem.reading.evidence import TINY, tiny_run
from randem.reading.probes import STEPS, Misread, Probe
from randem.reading.reading import ELEMENTWISE, Reading
from randem.solvers.base import Bindings, Calling, Model, Trial

_NEAR = 0.25  # of the start: ample for 11 tiny steps
_AT_THE_START = 0.01  # of a step's move: above float32's rounding
_OWN_STEPS = 64  # in which its own step is taken to be resolved, if nothing else gives a time scale
_SHORTER = (2.0**-12, 2.0**-24, 2.0**-36)  # time scales to try, for code with constants of its own
_HUGE_RESULT = 2**13  # values for each variable, where a probe's states are under a hundred
_THINNED = "If it saves only every so many steps, switch that off: --bind NAME=1."
_NO_START: Any = {"obstacle": "Its start cannot be set", "remedy": "take the start as a parameter"}


@dataclass
class AsSimulator:
    code: Code
    calling: Calling
    with_a_horizon: list[roles.Roles] = field(default_factory=list)  # shown to set it
    heading = "If its model is built in"

    def proposals(self) -> Iterator[Reading]:
        code, calling = self.code, self.calling
        assert calling.model
        if not calling.model.guessed:
            bound = model.with_objects(code, calling.model, calling.bind)
            if any(calling.model.shapes):
                self.code, bound = flattened.of(code, calling.model, bound)
            yield from self._of(calling.model, model.named(self.code, calling.model, bound))
            return
        for guess, bound in model.guessed(code, calling):
            yield from self._of(guess, bound)

    def _of(self, equation: Model, bound: Bindings) -> Iterator[Reading]:
        code = self.code
        roles.require_names(code, bound)
        choices = roles.choices(
            code,
            bound,
            built_in=True,
            has_equation=not equation.guessed,
            variables=() if equation.guessed else equation.variables,
        )
        found = list(roles.assignments(code, choices, bound))
        if not (complete := roles.likeliest(r for r in found if not roles.lacks(r.values(), True))):
            raise refusals.doubt(code, choices, found, len(equation.variables))
        readings = [model.reading(code, assigned, bound, equation) for assigned in complete]
        trials = _trials(readings[0], equation)
        for libraries, trial, reading in product(probes.libraries(code), trials, readings):
            yield from _shapes(replace(reading, trial=trial), libraries, self.calling.per_path)

    def settled(self, reading: Reading) -> Reading:
        code, calling = self.code, self.calling
        assert calling.model and reading.trial
        caller = Caller(code, reading)
        limits.require_small_counts(caller, lambda lowered: tiny_run(lowered, STEPS[0]).result)
        if "dt" in reading.names and reading.roles not in self.with_a_horizon:
            tiny = TINY * reading.trial.time
            coarsest = _OWN_STEPS * (own.clock_of(reading).step or 1 / _OWN_STEPS)

            def with_step(h: float) -> Any:
                return tiny_run(caller, STEPS[0], h / tiny).result

            if limits.require_a_set_horizon(with_step, coarsest, tiny):
                self.with_a_horizon.append(reading.roles)
        found, is_near = _settled(code, reading, calling.model.guessed)
        evidence.require_effects(Caller(code, found))
        if calling.model.has_time:
            evidence.require_a_free_end(Caller(code, found))
        if not is_near:
            is_a_state = not calling.model.guessed and evidence.is_a_state(Caller(code, found))
            raise Misread(
                "returns values that do not begin at its start, and may not be its states.",
                progress=2,
                is_far=True,
                last_resort=found if is_a_state else None,
                advice="Return the states themselves, or name the variable that holds them.",
            )
        if (found.names.get("x0"), found.names.get("times")) == ("x0", "times"):
            # The exact form gets a batch, even if its paths share draws.
            with suppress(Misread):
                batch = as_a_batch(code, replace(found, starts=not calling.per_path, scalar=False))
                return batch if batch.layout.axes in ("pnd", "pn") else found
        return found


def as_a_batch(code: Code, reading: Reading) -> Reading:
    return _settled(code, reading, is_guessed=False)[0]


def _trials(reading: Reading, equation: Model) -> list[Trial]:
    """It may refuse some values, so each of a few is tried, and then its own defaults.

    The time scale of a trial is the equation's at drawn values, which the code's constants may
    make far shorter.
    """
    first = equation.trials[0]
    at_defaults = first._replace(values=first.values | own.defaults(reading, equation))
    trials = [*equation.trials, at_defaults]
    if reading.fixed:
        step = own.clock_of(reading).step
        times = [2.0 ** math.floor(math.log2(_OWN_STEPS * step))] if step else []
        trials += [at_defaults._replace(time=time) for time in (*times, *_SHORTER)]
    return [each._replace(values=each.values | dict(reading.fixed)) for each in trials]


def _shapes(
    reading: Reading, libraries: list[tuple[str, bool]], per_path: bool
) -> Iterator[Reading]:
    d = len(reading.variables)
    starts = [False] if per_path or reading.symbols or not reading.start_roles else [False, True]
    scalars = [True, False] if d == 1 and reading.start_roles else [d == 1]
    steps = probes.one_step_or_not(reading)
    for many, scalar, one_step, (library, tensors) in product(starts, scalars, steps, libraries):
        changes: Any = {"starts": many, "scalar": scalar, "one_step": one_step, "library": library}
        shaped = replace(reading, dim=d, g=ELEMENTWISE, tensor_times=tensors, **changes)
        for keyed in probes.key_kinds(shaped):
            yield from probes.noise_layouts(keyed)


def _known_start(reading: Reading, x0: Array) -> Array:
    """NaN for each variable whose start it does not take, and has not shown."""
    names, variables = reading.names, enumerate(reading.variables)
    known = ["x0" in names or f"x0[{i}]" in names or name in reading.fixed for i, name in variables]
    return np.where(known, x0, np.nan)


def _layout(runs: list[Probe], x0: Array, is_guessed: bool) -> layout.Layout:
    first, reading = runs[0], runs[0].caller.reading
    results, end = [each.result for each in runs], first.times[-1]

    def search(x0: Array) -> layout.Layout | None:
        shape = STEPS, first.paths, x0, end, reading.one_step
        return layout.found_in(results, *shape, _NEAR, () if reading.symbols else reading.variables)

    found = search(x0)
    if not (found or np.isnan(x0).any() or reading.one_step or is_guessed or reading.symbols):
        found = search(x0[:1])  # it may return its first variable alone, as Heston's price
    if not found or (reading.one_step and "n" in found.axes):
        is_huge = parts.size_of(first.result) > _HUGE_RESULT * len(x0)
        advice = _THINNED if _may_thin(first.caller, 1) else ""
        cause = "returns no array with the shape of its states."
        raise Misread(cause, 1, of_the_roles=is_huge and not reading.starts, advice=advice)
    return found


def _settled(code: Code, reading: Reading, is_guessed: bool) -> tuple[Reading, bool]:
    """With the layout of its result, and whether its states begin near the start."""
    runs = [tiny_run(Caller(code, reading), n) for n in STEPS]
    _require_its_constants(reading, runs[0].result)
    x0 = _known_start(reading, runs[0].x0)
    found = _layout(runs, x0, is_guessed)
    seen = len(x0) if "d" in found.axes else len(found.places)
    reading = replace(reading, layout=found, seen=seen)
    caller = Caller(code, reading)
    X, Y = (tiny_run(caller, STEPS[1], seed=seed).states for seed in (0, 1))
    if not np.isfinite(X).all():
        raise Misread("returns NaN or infinity.", 2)
    # In float32, since some readings pass the start so.
    is_the_start = (X == Y).all() and (X.astype("float32") == x0[:seen].astype("float32")).all()
    if "n" not in found.axes and is_the_start and _may_thin(caller, STEPS[1]):
        raise Misread("returns only its start from a short run.", 3, advice=_THINNED)
    if "n" in found.axes:
        _require_time_along_its_axis(caller, X)
        reading = _with_its_rows(caller, X, Y, x0[:seen])
    shows_its_start = reading.layout.has_start and "n" in found.axes and (X[:, 0] == Y[0, 0]).all()
    if np.isnan(x0).any() and not shows_its_start:
        reading = _with_its_own_start(Caller(code, reading), runs[0].result)
        assert reading.trial
        x0 = np.array([reading.trial.values[name] for name in reading.variables])
    sizes = _NEAR * np.where(x0[:seen], np.abs(x0[:seen]), 1)
    if reading.symbols:  # some coordinates of an array may lie at 0
        sizes = np.maximum(sizes, _NEAR * rms(x0))
    is_near = not (np.abs(X[0, 0] - x0[:seen]) > sizes).any()
    if reading.one_step and not is_near and (np.abs(X) < _AT_THE_START * sizes / _NEAR).all():
        return replace(reading, layout=replace(found, is_move=True)), True
    return reading, is_near


def _require_its_constants(reading: Reading, result: Any) -> None:
    """An attribute may be worked out from the constructor's arguments."""
    built = result.before if isinstance(result, Outputs) else {}
    for name, value in reading.fixed.items():
        if name not in reading.variables and is_a_number(built.get(name)) and built[name] != value:
            raise Misread(
                f"changes its {name} along with other values.",
                progress=3,
                obstacle=f"Its {name} is worked out from other values",
                remedy="state the equation in the names of its parameters",
            )


def _require_time_along_its_axis(caller: Caller, X: Array) -> None:
    reading = caller.reading
    in_time, across = (np.abs(np.diff(X, axis=k)).mean((0, 1)) for k in (1, int(len(X) == 1)))
    # Paths that all begin at one state show which axis is the time's, however far their steps go.
    begin_alike = len(X) > 1 and (X[:, 0] == X[0, 0]).all()
    if across.any() and not begin_alike and ((in_time > across).all() or not in_time.any()):
        raise Misread("seems to take the steps for the paths.", 1)
    may_broadcast = reading.noise and "n" not in reading.names and X.shape[1] == STEPS[1]
    if may_broadcast and (tiny_run(caller, STEPS[1], first_gain=2).states[:, -1] == X[:, -1]).all():
        raise Misread("takes each increment for a single step from the start.", 1)


def _may_thin(caller: Caller, steps: int) -> bool:
    """Whether some parameter with no role is a count of more than so many steps."""
    return any(isinstance(value, int) and value > steps for value in caller.unused.values())


def _with_its_rows(caller: Caller, X: Array, Y: Array, x0: Array) -> Reading:
    """A first row that is far from x0 is still meant for it, if no step accounts for that row."""
    reading = caller.reading
    step, spare = np.abs(np.diff(X, axis=1)).max(axis=(0, 1)), X.shape[1] - STEPS[1]
    off = np.abs(X[:, 0] - np.where(np.isnan(x0), Y[0, 0], x0)).max(axis=0)
    if step.any() and (X[:, 0] != Y[:, 0]).any() and evidence.is_scattered_at_first(caller):
        raise Misread("starts at random, or after a burn-in.", 3, of_the_roles=True, **_NO_START)
    has_start = (off <= _AT_THE_START * step).all() or (spare and (off > STEPS[1] * step).any())
    found = replace(reading.layout, has_start=bool(has_start))
    return replace(reading, layout=found, more_steps=spare - bool(has_start))


def _with_its_own_start(caller: Caller, result: Any) -> Reading:
    """For code that neither takes nor returns its start. Only a name can then vouch for a state."""
    reading = caller.reading
    assert reading.trial
    places = reading.layout.places
    is_named = all(layout.variable_at(result, place, reading.variables) for place in places)
    is_alone = isinstance(result, Outputs) and len(result) == 1  # as the X of script.py:X
    start = evidence.start_of(caller) if is_named or is_alone else None
    if start is not None and not evidence.keeps_its_start(caller, start):
        start = None  # it follows the parameters, as a start at the mean does
    if start is None or len(start) < len(reading.variables):
        cause = "takes no start for some variable, and returns no fixed one."
        raise Misread(cause, 1, **_NO_START)
    unset = np.isnan(_known_start(reading, start))
    own_start = {name: float(start[i]) for i, name in enumerate(reading.variables) if unset[i]}
    trial = reading.trial._replace(values=reading.trial.values | own_start)
    reading = replace(reading, fixed={**reading.fixed, **own_start}, trial=trial)
    if "n" not in reading.layout.axes:
        return reading
    more_steps = reading.more_steps + reading.layout.has_start
    return replace(reading, layout=replace(reading.layout, has_start=False), more_steps=more_steps)
