"""Solves a candidate's inputs with read code, on a grid and in units that the code can take.

A check may ask for any interval, any number of steps and many starts. Read code may know only
[0, 1], need a few steps at least, count them wrongly, or take one start for all its paths. This
module asks it for a run that contains the one that is wanted, and converts the states back.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.calling.seeds import path_seeds
from randem.code.base import Code
from randem.reading import batching
from randem.reading.batching import BatchCall, Turns
from randem.reading.caller import Caller
from randem.reading.coefficients import Units
from randem.reading.names import parameter_role
from randem.reading.probes import TOLERANCE
from randem.reading.reading import LOOP, Offered, Reading
from randem.solvers.inputs import Inputs

# The value for a solver that takes a number sigma in place of g. With 1, a mix-up of sigma and its
# square would not show. `_with_space` scales the state so that the equation stays the same.
_SIGMA = 0.25
# The significant bits of a step. With few, its multiples and sums are exact, and so is T / dt.
_SOLVER_BITS = 12
SIMULATOR_BITS = 32  # its time cannot be rescaled, so its step changes by only 2^-32 of itself
_NEARBY = 64  # such steps to try. Over half of them have a rate 1 / h that counts exactly too
_POWER_OF_TIME = {"dW": 0.5, "dH": 0.5, "dA": 1}  # with which each kind of noise grows


def shortened(h: float, bits: int) -> float:
    """The number nearest to h that has only so many significant bits."""
    fraction, exponent = math.frexp(h)
    return math.ldexp(round(fraction * 2**bits), exponent - bits)


class _AskedGrid(NamedTuple):
    """The grid to ask the code for, so that its steps are those of the inputs."""

    times: Array  # in the code's own time
    h: float
    units: Units


def _asked_grid(reading: Reading, inputs: Inputs) -> _AskedGrid:
    _, n, _ = inputs.shape
    if reading.spoils_last_state:
        n += 1
    asked = max(n - reading.more_steps, reading.fewest_steps)
    if reading.one_step or reading.takes("times") or reading.is_a_simulator:
        return _in_true_time(reading, inputs, asked)
    return _in_scaled_time(reading, inputs, asked)


def _in_true_time(reading: Reading, inputs: Inputs, asked: int) -> _AskedGrid:
    """The inputs' own grid, cut or continued to so many steps."""
    times = inputs.times
    _, n, _ = inputs.shape
    further = times[-1] + inputs.steps[-1] * np.arange(1, asked - n + 1)
    grid = np.concatenate([times, further])[: asked + 1]
    if reading.is_a_simulator and not reading.starts_anytime:
        grid = grid - times[0]
    h = float(times[1] - times[0])
    # Code may floor T / dt. `interface.clock` judges that, so here the ratio must be exact.
    may_divide = reading.takes("dt") and reading.takes_an_end and not reading.takes("times")
    if may_divide and not _counts_exactly(reading, grid[-1] - grid[0], h, asked):
        h = exact_step(reading, h, asked)
        grid = grid[0] + h * np.arange(asked + 1)
    return _AskedGrid(grid, h, Units())


def _counts_exactly(reading: Reading, length: float, h: float, steps: int) -> bool:
    """Whether the code gets just this count from the length and the step, or else its rate."""
    if not reading.takes_a_rate:
        return length / h == steps
    rate = 1 / h
    return length * rate == steps and length / (1 / rate) == steps


def exact_step(reading: Reading, h: float, steps: int) -> float:
    """A step next to h, so many of which a simulator counts without a rounding error."""
    nearby = [shortened(h * (1 + k * 2.0**-SIMULATOR_BITS), SIMULATOR_BITS) for k in range(_NEARBY)]
    exact = (step for step in nearby if _counts_exactly(reading, steps * step, step, steps))
    return next(exact, nearby[0])


def _in_scaled_time(reading: Reading, inputs: Inputs, asked: int) -> _AskedGrid:
    """A uniform grid that a solver can compute without rounding, and the units that stretch it."""
    first = inputs.times[0]
    h = shortened(inputs.h, _SOLVER_BITS)
    if not reading.any_interval:
        h = 1 / (asked + reading.more_parts)
    origin = h * round(first / h) if reading.starts_anytime else 0.0
    units = Units(start=float(first), origin=origin, time=inputs.h / h)
    return _AskedGrid(origin + h * np.arange(asked + 1), h, units)


class Solving:
    """Read code as a function from inputs to states.

    With `as_own`, a value that equals the user's own is passed in that one's type.
    """

    def __init__(self, code: Code, reading: Reading, as_own: bool = False) -> None:
        self.reading = reading if reading.batched else batching.transformed(reading, LOOP)
        self.caller = Caller(code, self.reading, as_own)
        self.batch_call = BatchCall(self.caller)

    def states(self, inputs: Inputs, on_path: Callable[[], None]) -> Array:
        """(paths, n + 1, d), or the end states (paths, d), in the code's own precision."""
        x0 = inputs.x0
        X = _BatchRun(self, inputs, x0, on_path).states()
        if self.reading.many_starts:
            return X
        # All paths of a call share the first start, so each other start takes a call of its own.
        is_elsewhere = (x0 != x0[0]).any(axis=1)
        if is_elsewhere.any():
            for start in np.unique(x0[is_elsewhere], axis=0):
                rows = (x0 == start).all(axis=1)
                from_there = _BatchRun(self, inputs, np.broadcast_to(start, x0.shape), on_path)
                X[rows] = from_there.states()[rows]
        return X


class _BatchRun:
    """One run of a batch from the starts x0: a single call of the code, or one for each step."""

    def __init__(
        self, solving: Solving, inputs: Inputs, x0: Array, on_path: Callable[[], None]
    ) -> None:
        self.reading = solving.reading
        self.caller = solving.caller
        self.batch_call = solving.batch_call
        self.inputs = inputs
        self.x0 = x0
        self.paths, self.n, self.d = inputs.shape
        self.times, self.h, units = _asked_grid(self.reading, inputs)
        self.units = self._with_space(units)
        self.noise = self._noise()
        self.turns = Turns(self.reading, inputs.seed, self.paths, on_path)
        self.shared = self._shared()

    @property
    def sigma(self) -> float:
        """The size of the noise, where the code takes no diffusion."""
        if not self.reading.takes("sigma"):
            return 1
        return self.reading.bound_values.get(self.reading.names["sigma"], _SIGMA)

    def _with_space(self, units: Units) -> Units:
        """The units with the scale of the state, for a solver that takes no diffusion.

        Such a solver adds sigma dW. By `Units`, that stands for g dW if sigma = sqrt(time) space g.
        """
        if self.reading.takes("diffusion") or self.reading.is_a_simulator:
            return units
        diffusion = self.inputs.diffusion
        g = 1 if diffusion is None else diffusion(self.times[0], self.x0[0])[0, 0]
        return units._replace(space=self.sigma / g / units.time**0.5)

    def _noise(self) -> dict[str, Array]:
        """The noise by role, in the code's own time. Any further steps repeat the last one's."""
        steps = np.arange(len(self.times) - 1).clip(max=self.n - 1)
        return {
            role: values[:, steps] / self.units.time ** _POWER_OF_TIME.get(role, 0)
            for role, values in self.caller.noise(self.inputs).items()
        }

    def _shared(self) -> Offered:
        """The values that serve all paths and steps."""
        inputs = self.inputs
        shared = {
            "sigma": self.sigma,
            "paths": self.paths,
            "d": self.d,
            "m": inputs.noises,
            "tol": inputs.tol or TOLERANCE,
            **self.caller.generators(inputs.seed),
        }
        if self.reading.is_a_simulator:
            shared |= {parameter_role(name): value for name, value in inputs.values.items()}
        return shared

    def states(self) -> Array:
        start = self.x0[:, None] * self.units.space
        with self.caller.controlled(self.inputs.seed):
            blocks = self._step_by_step(start) if self.reading.one_step else [self._at_once(start)]
        return self._on_the_grid(start, blocks) / float(self.units.space)

    def _at_once(self, start: Array) -> Array:
        end = self.times[-1] + self.reading.more_parts * self.h
        clock = self.caller.clock(self.times, len(self.times) - 1, self.h, end)
        return self._call(start[:, 0], slice(None), clock, self.inputs.seed)

    def _step_by_step(self, start: Array) -> list[Array]:
        step_sizes = self.inputs.steps
        state = start
        blocks = []
        for j, seed in enumerate(path_seeds(self.inputs.seed, self.n)):
            clock = self.caller.clock(self.times[j : j + 2], 1, step_sizes[j], self.times[j + 1])
            state = self._call(state[:, 0], slice(j, j + 1), clock, seed)
            blocks.append(state)
        return blocks

    def _call(self, x: Array, steps: slice, clock: Offered, seed: int) -> Array:
        """The states (paths, times, d) of one call from x, with the noise of these steps."""
        reading = self.reading
        caller = self.caller
        by_path = caller.start(x if reading.many_starts else x[0])
        by_path |= caller.seeds(seed, self.paths)
        for role, values in self.noise.items():
            by_path[role] = caller.arranged_noise(role, values[:, steps])
        equation = () if reading.is_a_simulator else (self.inputs.drift, self.inputs.diffusion)
        parts = self.batch_call(equation, self.units, by_path, self.shared | clock, self.turns)

        X = reading.layout.arranged(parts, self.paths, reading.returned_variables or self.d)
        if reading.layout.is_move:
            X = (x[:, None] + X).astype(X.dtype)
        paths, times, returned = X.shape
        if returned == self.d:
            return X
        # Variables that a simulator does not return stand at their starts.
        hidden = np.broadcast_to(x[:, None, returned:], (paths, times, self.d - returned))
        return np.concatenate([X, hidden], axis=2, dtype=X.dtype)

    def _on_the_grid(self, start: Array, blocks: list[Array]) -> Array:
        """The states of the calls as those of the inputs' grid, or else the end states."""
        layout = self.reading.layout
        last = blocks[-1] if blocks else start
        if not (self.reading.one_step or layout.has_time_axis):
            return last[:, 0]
        if self.reading.one_step or not layout.has_start:
            blocks = [start, *blocks]
        states = np.concatenate(blocks, axis=1, dtype=np.result_type(last, np.float32))
        if self.reading.has_a_domain:  # all paths may have stopped
            return batching.held(states, self.n + 1, axis=1)
        if states.shape[1] <= self.n:
            cause = f"returned {last.shape[1]} states for {self.n} steps."
            raise Misbehaviour(cause, raised="ValueError")
        return states[:, : self.n + 1]
