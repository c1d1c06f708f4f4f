"""Calls code under a reading.

Whoever calls *offers* a value for each role, in randem's own shapes. A `Caller` turns those into
the types and shapes of the reading, and hands each to the parameter that has its role.
"""

import copy
import math
import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.calling import calls, own_seeds
from randem.calling.held import Held
from randem.calling.scratch import SCRATCH
from randem.calling.seeds import path_seeds
from randem.code.base import RETURNED, Code, Outputs, Run
from randem.reading.names import COORDINATE, NOISES
from randem.reading.reading import JAX, LOOP, NUMPY, VMAP, Offered, Reading
from randem.solvers.inputs import Inputs

_SAME_TIME = 1e-12  # relative: the rounding in an end time that is a multiple of a step


class _Generator(np.random.Generator):
    """NumPy's generator, with the methods of its older RandomState too. An `rng` may be either."""

    def randn(self, *shape: int) -> Any:
        return self.standard_normal(shape or None)

    def rand(self, *shape: int) -> Any:
        return self.random(shape or None)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.random.RandomState(self.bit_generator), name)


@dataclass
class Turn:
    """One run of the code, for a batch or for one path.

    Code that takes single steps is set up once in a turn, as by building its object, and is then
    called for each step.
    """

    seed: int
    run: Run | None = None  # the call for the next step, once such code is set up


@dataclass(frozen=True)
class Caller:
    """Some code, and the reading under which it is called."""

    code: Code
    reading: Reading
    as_own: bool = False  # a value that equals the user's own is passed as the user has it

    def changed(self, **fields: Any) -> "Caller":
        """A caller of the same code, with these fields of the reading replaced."""
        return replace(self, reading=replace(self.reading, **fields))

    @cached_property
    def held(self) -> Held:
        """The generators that the code keeps."""
        return Held(*self.code.holders)

    @cached_property
    def values_without_a_role(self) -> dict[str, Any]:
        """What each parameter with no role has: its bound value, or else its own."""
        return {
            name: self.reading.bound_values.get(name, self.code.own(name))
            for name in self.code.parameters
            if name not in self.reading.roles
        }

    # Making a call.

    def controlled(self, seed: int) -> AbstractContextManager[None]:
        """The context for all calls: each generator is seeded, and no file is changed."""
        return calls.controlled(seed, self.held)

    def __call__(self, offered: Mapping[str, Any], turn: Turn) -> Any:
        """The code's result for these values of the roles."""
        return self.run(self.arguments(offered), turn)

    def arguments(self, offered: Mapping[str, Any]) -> dict[str, Any]:
        """The value for each parameter, from the value for each role."""
        reading = self.reading
        if self.as_own:
            offered = dict(offered)
            for role, own_value in reading.own_values.items():
                if role in offered and _is_equal(offered[role], own_value):
                    offered[role] = copy.copy(own_value)
        arguments = {name: offered[role] for name, role in reading.roles.items() if role in offered}
        arguments.update(reading.bound_values)
        return arguments

    def run(self, arguments: dict[str, Any], turn: Turn) -> Any:
        """The code's result for these values of its parameters.

        A seed that the code sets itself is shifted by the turn's, so that its runs differ. But code
        that is given a seed keeps any other that it sets: to ignore ours is a fault.
        """
        own_seeds.shift_by(0 if self.reading.takes_a_seed else turn.seed + 1)
        try:
            run = turn.run
            if run is None:
                run = self._set_up(arguments, turn)
            result = calls.call_solver(run, arguments)
        finally:
            own_seeds.shift_by(0)
        if type(result) is not Outputs:
            return self._holder_of_the_states(result, arguments)
        if RETURNED in result:
            result[RETURNED] = self._holder_of_the_states(result[RETURNED], arguments)
        return result

    def _set_up(self, arguments: dict[str, Any], turn: Turn) -> Run:
        SCRATCH.forget()
        self.held.renew_keys(turn.seed)
        run = calls.call_solver(self.code.prepare, arguments)
        if self.reading.one_step:
            turn.run = run
        return run

    def _holder_of_the_states(self, returned: Any, arguments: Mapping[str, Any]) -> Any:
        """What the code has returned, or the state that a single step has changed in place."""
        names = self.reading.names
        if "tol" in names and "times" not in names:
            return _at_the_end(returned)
        if returned is None and self.reading.one_step and "x0" in names:
            return arguments.get(names["x0"])
        return returned

    # The values to offer.

    def array(self, values: Any) -> Any:
        """A copy of the values in the code's library, with that library's usual precision."""
        if self.reading.library == NUMPY:
            return np.array(values, dtype=float, order="C") if np.ndim(values) else float(values)
        if self.reading.library == JAX:
            return sys.modules["jax"].numpy.asarray(values)
        torch = sys.modules["torch"]
        return torch.tensor(np.array(values), dtype=torch.get_default_dtype())

    def start(self, x0: Array) -> Offered:
        """The role x0, or else each role x0[i], from starts of the shape (paths, d) or (d,)."""
        names = self.reading.names
        if "x0" in names:
            return {"x0": self.array(x0 if self.reading.starts_from_a_vector else x0[..., 0])}
        offered = {}
        for role in names:
            if coordinate := COORDINATE.fullmatch(role):
                offered[role] = self.array(x0[..., int(coordinate[1])])
        return offered

    def clock(self, times: Array, n: int, dt: float, end: float) -> Offered:
        """All roles of the clock, for a run from times[0] to `end`."""
        if self.reading.steps_through_a_run:  # its step is T / N, so it is told of a run of one
            n = 1
            end = times[0] + dt if self.reading.starts_anytime else dt
        dt /= self.reading.steps_a_call
        as_a_time = self.array if self.reading.tensor_times else float
        first = as_a_time(times[0])
        last = as_a_time(end)
        offered = {"t0": first, "T": last, "span": (first, last), "dt": as_a_time(dt), "n": n}
        if self.reading.takes_a_rate:
            offered["dt"] = as_a_time(1 / dt)
        if "times" in self.reading.names:
            offered["times"] = self.array(times)
        return offered

    def noise(self, inputs: Inputs) -> dict[str, Array]:
        """Each kind of noise that the code takes, by role, with our axes (paths, steps, ...)."""
        by_role = {role: getattr(inputs, role, None) for role in NOISES}
        if inputs.dW is not None:
            by_role["normals"] = inputs.dW / np.sqrt(np.abs(np.diff(inputs.times)))[:, None]
        return {
            role: values
            for role, values in by_role.items()
            if values is not None and role in self.reading.names
        }

    def arranged_noise(self, role: str, values: Array) -> Any:
        """One of the arrays that `noise` returns, with its axes as the code takes them.

        Each axis that the code does not take must have the length 1.
        """
        noise_axes = self.reading.noise_axes
        if self.reading.spare_row:
            values = np.concatenate([0 * values[:, :1], values], axis=1)
        if self.reading.takes_the_path and role == "dW":
            values = values.cumsum(axis=1)
        our_axes = "pn" if values.ndim == 2 else "pnm"  # tau has no axis of noises
        taken = [our_axes.index(axis) for axis in noise_axes if axis in our_axes]
        others = [axis for axis in range(values.ndim) if axis not in taken]
        shape = [values.shape[axis] for axis in taken]
        if role == "dA" and "m" in noise_axes:  # an area belongs to two noises
            shape.append(values.shape[-1])
        return self.array(values.transpose(taken + others).reshape(shape))

    def generators(self, seed: int) -> Offered:
        """The roles rng and generator. One generator serves all paths and steps of a run."""
        # The 2 sets these draws apart from those of the global generators: see calling/seeds.py.
        offered = {"rng": _Generator(np.random.PCG64([seed, 2]))}
        if "generator" in self.reading.names:
            offered["generator"] = sys.modules["torch"].Generator().manual_seed(seed)
        return offered

    def seeds(self, seed: int, paths: int) -> Offered:
        """The roles seed and key. Each serves one call, so a loop or vmap gets one a path."""
        reading = self.reading
        is_by_path = LOOP in reading.transforms or VMAP in reading.transforms
        offered: Offered = {}
        if "seed" in reading.names:
            offered["seed"] = np.array(path_seeds(seed, paths), np.int32) if is_by_path else seed
        if "key" in reading.names:
            random = sys.modules["jax"].random
            key = random.key(seed) if reading.typed_key else random.PRNGKey(seed)
            offered["key"] = random.split(key, paths) if is_by_path else key
        return offered


def _at_the_end(result: Any) -> Any:
    """The end state, if an adaptive solver returns the times that it chose and its states there."""
    with suppress(TypeError, ValueError):
        times, states = result
        if len(times) == len(states) > 1 and np.ndim(times) == 1 and (np.diff(times) > 0).all():
            return states[-1]
    return result


def _is_equal(offered: Any, own_value: Any) -> bool:
    if isinstance(offered, float) and isinstance(own_value, int | float):
        return math.isclose(offered, own_value, rel_tol=_SAME_TIME)
    return np.shape(offered) == np.shape(own_value) and np.array_equal(offered, own_value)
