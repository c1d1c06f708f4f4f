"""Gives all read code one interface, that of a batch of paths.

Code for many paths is called as it is. Code for one path is looped, or is mapped by JAX's `vmap`.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from randem.calling.misbehaviour import Misbehaviour
from randem.calling.seeds import path_seeds
from randem.reading.caller import Caller, Turn
from randem.reading.coefficients import Units, shaped
from randem.reading.names import CALLABLES
from randem.reading.parts import are_paths_of_unequal_lengths, as_array
from randem.reading.reading import JIT, LOOP, STATIC, VMAP, Offered, Reading
from randem.solvers import pytrees

_SIZES = {"n", "paths", "d", "m"}  # roles that set the shapes of arrays, which JAX cannot trace
_SINGLE_TIMES = {"t0", "T", "span", "dt"}
_COMPILER_OPTIONS = {"xla_backend_optimization_level": 0}  # most calls are too small to repay more


def transformed(reading: Reading, *transforms: str) -> Reading:
    """The reading of the code inside these transforms. LOOP and VMAP add a first axis of paths."""
    reading = replace(reading, transforms=transforms)
    if LOOP not in transforms and VMAP not in transforms:
        return reading
    return replace(
        reading,
        many_starts=True,
        noise_axes=f"p{reading.noise_axes}",
        layout=replace(reading.layout, axes=f"p{reading.layout.axes}"),
    )


class Turns:
    """The runs that make one batch: one for each path in a loop, and otherwise a single one."""

    def __init__(
        self, reading: Reading, seed: int, paths: int, on_path: Callable[[], None]
    ) -> None:
        seeds = path_seeds(seed, paths) if LOOP in reading.transforms else [seed]
        self.turns = [Turn(seed) for seed in seeds]
        self.on_path = on_path  # tells that a loop is getting on, which renews its time limit


class BatchCall:
    """Calls the code for a batch, and returns the parts of its result that hold the states.

    A call takes the `equation`, which is the drift and the diffusion or else empty, the `units` in
    which the code is to see those, the values that differ `by_path` and those that are `shared`.
    """

    def __init__(self, caller: Caller) -> None:
        self.caller = caller
        self.reading = reading = caller.reading
        # An object may change its state in place, and code may fill one buffer again and again.
        is_reused = reading.one_step or LOOP in reading.transforms or reading.layout.in_outputs
        self._convert = _copied if is_reused else as_array
        self._may_stop = (
            reading.has_a_domain and reading.layout.has_time_axis and not reading.one_step
        )
        if self._may_stop:
            self._convert = _held_at_their_stops
        self._traced = _traced(caller) if reading.is_compiled_or_mapped else None

    def __call__(
        self, equation: Any, units: Units, by_path: Offered, shared: Offered, turns: Turns
    ) -> list[Any]:
        if self._traced:
            return self._in_jax(self._traced, equation, units, by_path, shared)
        shared = shared | _coefficients(self.reading, equation, units)
        if LOOP in self.reading.transforms:
            return self._in_a_loop(by_path, shared, turns)
        result = self.caller(shared | by_path, turns.turns[0])
        return self.reading.layout.select(result, self._convert)

    def _in_a_loop(self, by_path: Offered, shared: Offered, turns: Turns) -> list[Any]:
        caller = self.caller
        select = self.reading.layout.select
        roles = [role for role in by_path if role in self.reading.names]
        columns = [_with_plain_numbers(by_path[role]) for role in roles]
        # A later step of a path is a short call, of which randem's part must stay small too. So
        # the shared arguments are worked out once.
        shared_arguments = caller.arguments(shared)
        names = [self.reading.names[role] for role in roles]
        parts_by_path = []
        for turn, *values in zip(turns.turns, *columns, strict=True):
            if turn.run is None:
                result = caller(shared | dict(zip(roles, values, strict=True)), turn)
                turns.on_path()
            else:
                result = caller.run(shared_arguments | dict(zip(names, values, strict=True)), turn)
            parts_by_path.append(select(result, self._convert))
        turns.on_path()
        if self._may_stop:
            axis = self.reading.layout.axes.index("n") - 1  # the loop has added the first
            return [_to_one_length(part, axis) for part in zip(*parts_by_path, strict=True)]
        shapes = {getattr(parts[0], "shape", ()) for parts in parts_by_path}
        if len(shapes) > 1:
            raise Misbehaviour(f"returned the shapes {sorted(shapes)[:2]} for paths on one grid.")
        return [np.array(part) for part in zip(*parts_by_path, strict=True)]

    def _in_jax(
        self, traced: Any, equation: Any, units: Units, by_path: Offered, shared: Offered
    ) -> list[Any]:
        static_roles = _SIZES | _SINGLE_TIMES if STATIC in self.reading.transforms else _SIZES
        dynamic = {role: value for role, value in shared.items() if role in self.reading.names}
        static = tuple((role, dynamic.pop(role)) for role in sorted(static_roles & dynamic.keys()))
        as_pytrees = [coefficient and pytrees.as_pytree(coefficient) for coefficient in equation]
        return [as_array(part) for part in traced(as_pytrees, units, by_path, dynamic, static)]


def _traced(caller: Caller) -> Callable[..., Any]:
    """The code under `vmap`, `jit` or both.

    The coefficients are arguments, so that one compilation serves all equations of a shape.
    """
    jax = sys.modules["jax"]
    reading = caller.reading

    def call(equation: Any, units: Units, by_path: Offered, dynamic: Offered, static: Any) -> Any:
        def run(varying: Offered) -> Any:
            offered = _coefficients(reading, equation, units) | varying | dynamic | dict(static)
            return reading.layout.select(caller(offered, Turn(0)), jax.numpy.asarray)

        return jax.vmap(run)(by_path) if VMAP in reading.transforms else run(by_path)

    if JIT in reading.transforms:
        return jax.jit(call, static_argnames="static", compiler_options=_COMPILER_OPTIONS)
    return call


def _coefficients(reading: Reading, equation: Any, units: Units) -> Offered:
    """f, g and their derivatives, as far as the code takes them."""
    offered = {}
    for role in filter(reading.takes, CALLABLES):
        drift, diffusion = equation
        name, function = ("drift", drift) if role.endswith("drift") else ("diffusion", diffusion)
        # A derivative that no probe saw called takes its arguments as its function does.
        keys = reading.argument_keys.get(role) or reading.argument_keys[name]
        offered[role] = shaped(function, role, reading, keys, units)
    return offered


def _with_plain_numbers(values: Any) -> Any:
    """A vector with one number a path as a list of Python's numbers, as a user would pass them."""
    return values.tolist() if type(values) is np.ndarray and values.ndim == 1 else values


def _copied(part: Any) -> Any:
    return part if isinstance(part, float) else np.array(as_array(part))


def held(states: Any, length: int, axis: int) -> Any:
    """The states of stopped paths, with the last one kept until there are so many."""
    return states.take(np.arange(length), axis, mode="clip")


def _to_one_length(paths: Sequence[Any], axis: int) -> Any:
    """One array of paths that stop at several times. `axis` is that of time in each."""
    longest = max(path.shape[axis] for path in paths)
    return np.array([held(path, longest, axis) for path in paths])


def _held_at_their_stops(part: Any) -> Any:
    """A copy of a part, which may be a list of stopped paths."""
    if are_paths_of_unequal_lengths(part):
        return _to_one_length([as_array(path) for path in part], axis=0)
    return _copied(part)
