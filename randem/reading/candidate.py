"""Code that was read, as a candidate like any other."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.brownian import noise, stream
from randem.calling.files import SCRATCH
from randem.calling.seeds import path_seeds
from randem.code.base import Code
from randem.equations import generic
from randem.options import AUTONOMOUS, AUTONOMOUS_G, DIAGONAL, SQUARE
from randem.reading import (
    as_it_runs,
    as_simulator,
    as_solver,
    batching,
    clock,
    optional_clock,
    own,
    parts,
    probes,
    search,
)
from randem.reading.caller import Caller
from randem.reading.evidence import TINY, function_times, tiny_run
from randem.reading.optional_clock import OtherWay
from randem.reading.parts import INDEX
from randem.reading.probes import Misread
from randem.reading.reading import JAX, JIT, MATRIX, NUMPY, STATIC, VMAP, Reading
from randem.reading.refusals import Refusal
from randem.reading.solving import Solving
from randem.solvers.base import (
    Answer,
    BuiltIn,
    Calling,
    Clock,
    FixedRun,
    Inputs,
    OwnValues,
    Read,
    Timing,
    Traits,
)
from randem.solvers.function import FunctionCandidate

_FAR = 1e3  # times a usual state: it trips any bound that is taken over a whole batch
_FEWEST_POOLED = 16  # pairs of paths, where the coordinates of an array make up the sample
_NUDGE = 1e-6  # of a start: it shows in a norm over the batch, and changes no rejection
_SAME_STATES = 1e-8  # of the largest move: two ways to compute one grid differ by rounding alone


@np.errstate(all="ignore")
def candidate_of(code: Code, calling: Calling) -> FunctionCandidate:
    found = search.read(code, calling)
    if found.reading.as_it_runs:
        return RepeatedCandidate(found.code, found.reading, found.passed_over)
    others = {
        way.left_out: ReadCandidate(found.code, way.reading, calling)
        for way in found.other_ways
        if way.reading
    }
    counted = [other.fastest for other in others.values()]
    may_count_points = optional_clock.may_count_points(found.code, found.reading, counted)
    reading = replace(found.reading, may_count_points=may_count_points)
    candidate = ReadCandidate(found.code, reading, calling)
    for way in found.other_ways:
        candidate.add(way, others.get(way.left_out))
    return candidate


def _lines(code: Code, reading: Reading) -> tuple[str, ...]:
    return (*code.words, *reading.lines())


class RepeatedCandidate(FunctionCandidate):
    """It answers with its own run, whatever the times and the starts that it is given."""

    def __init__(self, code: Code, reading: Reading, why: Refusal | None) -> None:
        self.caller, self.kernel = Caller(code, reading), False
        run, why = reading.as_it_runs, why or Refusal()
        paths = 0 if "paths" in reading.names else run.first.paths
        self.traits = Traits(
            dW=(False,),
            read=Read(_lines(code, reading), reading.names, None, None, {}, reading.one_step),
            fixed_run=FixedRun(run.times, len(reading.variables), paths, run.repeats_itself),
            own=OwnValues(fixed=tuple(reading.fixed.items())),
            notes=(
                f"{why.obstacle}, so only whole runs were judged. They show faults of a few per "
                f"cent. For a far sharper check, {why.remedy}.",
            ),
        )

    def _solved(self, inputs: Inputs, answer: Answer, on_path: Callable[[], None]) -> Array:
        assert self.traits.fixed_run
        wanted = len(inputs.x0)
        calls = -(-wanted // (self.traits.fixed_run.paths_a_call or wanted))
        runs = []
        with self.caller.controlled(inputs.seed):
            for seed in path_seeds(inputs.seed, calls):
                runs.append(as_it_runs.states(self.caller, wanted, seed))
                on_path()
        answer.single = self.caller.reading.as_it_runs.first.precision > np.finfo(float).eps
        return np.concatenate(runs)


class ReadCandidate(FunctionCandidate):
    def __init__(self, code: Code, reading: Reading, calling: Calling) -> None:
        self.code, self.calling = code, calling
        self.kernel, self.takes_pytrees = calling.kernel, False
        self.other_ways: list[ReadCandidate] = []
        reading, measured = self._counted(reading)
        last_times = clock.last_times(code, reading)
        lines = _lines(code, reading)
        read = Read(lines, reading.names, _widest(reading), measured, last_times, reading.one_step)
        if reading.variables and calling.model:
            found = function_times(Caller(code, reading), dict(calling.model.times_of))
            read = read._replace(function_times=tuple(found))
        values = own.values(reading, calling.model)
        self.traits = replace(self.traits, read=read, own=values, notes=_notes(code, reading))
        if reading.variables and self.traits.per_path:
            self.traits = replace(self.traits, has_costly_calls=self._has_costly_calls(reading))
        self.solving_as_own = self.solving
        if self.fastest.library == NUMPY:  # the other libraries are given arrays of their own
            literal = reading if values.per_path else self.solving.reading
            self.solving_as_own = Solving(code, literal, as_own=True)

    def add(self, way: OtherWay, other: "ReadCandidate | None") -> None:
        """The clock of another way is always judged, and its steps too unless they are the same."""
        traits, without = self.traits, " and ".join(way.left_out)
        assert traits.read
        if other is None and not way.is_a_fault:
            note = f"It was not judged without {without}: it {way.trouble.splitlines()[0]}"
            self.traits = replace(traits, notes=(*traits.notes, note))
            return
        if other is None:
            broken = Timing("", 1.0, 1.0, is_exact=True, due=1.0, trouble=way.trouble)
            read = traits.read._replace(clock=Clock([broken], 0, 0, False, False), other_ways=())
        else:
            assert other.traits.read
            read = other.traits.read
        read = read._replace(without=without)
        if other and not self._gives_the_states_of(other):
            self.other_ways.append(other)
            traits = replace(
                traits,
                other_ways=(*traits.other_ways, replace(other.traits, read=read)),
                notes=(*traits.notes, f"Without {without} it gives other states."),
            )
        assert traits.read
        reads = (*traits.read.other_ways, read)
        self.traits = replace(traits, read=traits.read._replace(other_ways=reads))

    def _gives_the_states_of(self, other: "ReadCandidate") -> bool:
        for inputs in self._trials(self.fastest):
            X, Y = self._states(inputs), other._states(inputs)
            if X is None or Y is None or X.shape != Y.shape:
                return False
            moves = X - (inputs.x0 if X.ndim == 2 else inputs.x0[:, None])
            if not np.abs(X - Y).max() <= _SAME_STATES * np.abs(moves).max():
                return False
        return True

    def answer(self, inputs: Inputs, on_path: Callable[[], None]) -> Answer:
        if inputs.way is None:
            return super().answer(inputs, on_path)
        return self.other_ways[inputs.way].answer(replace(inputs, way=None), on_path)

    def _has_costly_calls(self, reading: Reading) -> bool:
        """Either takes a millisecond, as long as a thousand steps. A clock would tell that too, but
        then no seed would fix the findings."""
        writes = SCRATCH.writes
        result = self._tiny_run(reading, probes.STEPS[0]).result
        return SCRATCH.writes > writes or any(INDEX in place for place, _ in parts.of(result))

    def _counted(self, reading: Reading) -> tuple[Reading, Clock | None]:
        """Adopts the reading with its way of counting steps, and returns that with its clock."""
        if not reading.variables:
            reading, measured = clock.counted(self.code, reading)
            self._adopt_fastest(reading)
            return reading, measured
        reading = replace(reading, fewest=clock.fewest(self._tiny_run, reading))
        self._adopt_fastest(reading)
        if reading.one_step or (counts := clock.of_simulator(reading, self._moves)) is None:
            return reading, None
        reading = clock.with_counts(reading, **counts)
        self._adopt(clock.with_counts(self.fastest, **counts))
        run = partial(clock.simulator_run, reading, self._tiny_run)
        measured = clock.measured(self.code, reading, run)
        return reading, clock.with_own_count(measured, reading, self._tiny_run)

    def _adopt(self, reading: Reading) -> None:
        self.fastest, self.solving = reading, Solving(self.code, reading)
        self.traits = _traits(self.code, reading, self.calling)

    def _adopt_fastest(self, reading: Reading) -> None:
        """Code for one path gets a whole batch, if that is shown to change nothing."""
        self._adopt(reading)
        in_jax, calling = reading.library == JAX, self.calling
        is_as_fast_as_can_be = (
            reading.batched or calling.per_path or calling.adaptive or reading.symbols
        )
        if is_as_fast_as_can_be and not in_jax:
            return
        tries = [(inputs, self._states(inputs)) for inputs in self._trials(reading)]
        ways = _in_jax(self.code, reading) if in_jax else self._as_batches(reading)
        if not in_jax and reading.variables and "key" in reading.names:
            # JAX takes NumPy's arrays too. Path by path, each call may compile for a second.
            ways = chain(_in_jax(self.code, replace(reading, library=JAX)), ways)
        for faster in ways:
            with suppress(Exception):
                self._adopt(faster)
                if all(self._keeps_paths_apart(reading, *each) for each in tries):
                    return
        self._adopt(reading)

    def _as_batches(self, reading: Reading) -> Iterator[Reading]:
        form: Any = as_simulator if reading.variables else as_solver
        for batch in probes.noise_layouts(replace(reading, starts=True)):
            with suppress(Misread):
                yield form.as_a_batch(self.code, batch)

    def _states(self, inputs: Inputs) -> Array | None:
        with suppress(Exception):
            return self.answer(inputs.completed(self.traits), lambda: None).states
        return None

    def _keeps_paths_apart(self, of_one: Reading, inputs: Inputs, alone: Array | None) -> bool:
        """`alone` are the states under the reading `of_one` path a call."""
        X = self.answer(inputs.completed(self.traits), lambda: None).states
        if inputs.dW is not None and of_one.scalar and of_one.noise_axes == "mn":
            # Its one path came as a row of dW, so it is written for many. It may draw more than dW.
            copies = replace(inputs.rows([0] * len(X)), tau=inputs.tau).completed(self.traits)
            return np.array_equal(X[0], self.answer(copies, lambda: None).states[0])
        if inputs.dW is not None:
            return alone is not None and np.allclose(X, alone, rtol=1e-5, atol=1e-5)
        alike = replace(inputs, x0=inputs.x0[[0] * len(X)]).completed(self.traits)
        near = self.answer(alike, lambda: None).states
        distinct = {len(np.unique(near[..., i], axis=0)) for i in range(near.shape[-1])}
        return np.array_equal(X[0], near[0]) and distinct - {1} == {len(X)}

    def _trials(self, reading: Reading) -> Iterator[Inputs]:
        """For each way of calling it, paths of which the last starts elsewhere."""
        if reading.variables:
            inputs = self._tiny_inputs(6, np.arange(8.0))
            inputs.x0[-1] *= 1 + _NUDGE
            yield inputs
            return
        rng, d, times = stream(0, "batch"), reading.dim or 3, np.linspace(0, 7 * probes.STEP, 8)
        kind, numbers = _widest(reading) or generic.IDENTITY, generic.numbers_from(rng)
        sde = generic.equation(kind, d, 2, numbers, self.traits.assumed)
        x0 = rng.uniform(0.5, 1, (5, d)) * np.array([[1], [1], [1], [1], [_FAR]])
        for given in self.traits.dW:
            dW = noise.increments(times, len(x0), sde.shape[1], rng) if given else None
            yield Inputs(sde.drift, x0, times, dW, rng.random((len(x0), 7)), 0, sde.diffusion)

    def _tiny_run(self, reading: Reading, *clock: Any, seed: int = 0) -> probes.Probe:
        return tiny_run(Caller(self.code, reading), *clock, seed=seed)

    def _tiny_inputs(self, paths: int, times: Array) -> Inputs:
        """For a simulator, with the times in units of the tiny step."""
        reading, rng = self.fastest, stream(0, "simulator")
        assert reading.trial
        values, time = reading.trial
        times = reading.start + TINY * time * times
        x0 = np.tile([values[name] for name in reading.variables], (paths, 1))
        dW = noise.increments(times, paths, reading.noises, rng) if self.traits.dW[0] else None
        return Inputs(
            None,
            x0,
            times,
            dW,
            None,
            0,
            parameters={k: v for k, v in values.items() if "[" not in k},
        )

    def _moves(self, paths: int, times: Array) -> Array | None:
        """To the first state after the start, or else to the end state."""
        pooled = len(self.fastest.variables) if self.fastest.symbols else 1
        inputs = self._tiny_inputs(2 * max(_FEWEST_POOLED, paths // (2 * pooled)), times)
        if (X := self._states(inputs)) is None:
            return None
        moves = X - inputs.x0 if X.ndim == 2 else X[:, 1] - X[:, 0]
        return moves.reshape(-1, 1) if self.fastest.symbols else moves

    def _solved(self, inputs: Inputs, answer: Answer, on_path: Callable[[], None]) -> Array:
        reading = self.solving.reading
        compiled = bool({JIT, VMAP} & {*reading.transforms})
        answer.traced = reading.traced or compiled
        inputs = self._prepared(replace(inputs, watch=inputs.watch and not compiled), answer)
        states = (self.solving_as_own if inputs.as_own else self.solving).states(inputs, on_path)
        answer.single = states.dtype == np.float32
        return states.astype(float)


def _notes(code: Code, reading: Reading) -> tuple[str, ...]:
    if not reading.variables and hasattr(code.holders[0], "py_func"):
        return ("It is compiled by Numba, which cannot call our f and g, so its py_func was run.",)
    return ()


def _in_jax(code: Code, reading: Reading) -> Iterator[Reading]:
    """A trace would freeze any draw that does not come in through an argument, and any top-level
    name."""
    takes_its_draws = reading.noise or reading.names.keys() & {"key", "seed"}
    if not takes_its_draws or not code.top_level.isdisjoint(reading.roles):
        return
    vmap = [] if reading.batched else [VMAP]
    can_be_compiled = reading.traced or reading.one_step or reading.variables
    for mode in [[JIT], [JIT, STATIC], []] if can_be_compiled else [[]]:
        yield batching.transformed(reading, *vmap, *mode)


def _widest(reading: Reading) -> str | None:
    """The kind of noise that its shapes admit, or None if it takes no diffusion."""
    if "diffusion" not in reading.names:
        return None
    if reading.ignores("diffusion", "x"):
        return "additive"
    return "general" if reading.g == MATRIX else "scalar" if reading.dim == 1 else "diagonal"


def _built_in(reading: Reading) -> BuiltIn | None:
    if reading.trial is None:
        return None
    names, variables = reading.names, reading.variables
    settable = [v for i, v in enumerate(variables) if "x0" in names or f"x0[{i}]" in names]
    return BuiltIn(variables, tuple(settable), reading.seen, reading.trial, reading.noises)


def _traits(code: Code, reading: Reading, calling: Calling) -> Traits:
    names = reading.names

    def ways(role: str | None) -> tuple[bool, ...]:
        if role not in names:
            return (False,)
        given = code.parameters.get(names[role])
        return (True, False) if given and given.default is None else (True,)

    timeless = reading.one_step and not names.keys() & {"t0", "span"}
    assumptions = {
        AUTONOMOUS: reading.ignores("drift", "t") or timeless,
        AUTONOMOUS_G: reading.ignores("diffusion", "t"),
        SQUARE: reading.square,
        DIAGONAL: reading.g != MATRIX and "diffusion" in names,
    }
    return Traits(
        dW=ways(reading.noise),
        tau=ways("tau"),
        any_interval=reading.any_interval,
        per_path=not reading.batched,
        dim=reading.dim,
        takes=tuple(role for role in ("diffusion", "dH", "dA") if role in names),
        noise=calling.noise or "constant",
        assumed=() if reading.variables else tuple(k for k, holds in assumptions.items() if holds),
        one_start=reading.batched and not reading.starts,
        built_in=_built_in(reading),
    )
