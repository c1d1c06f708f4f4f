"""Solves a candidate's inputs with read code, on a grid and in units that it can take."""

import math
from collections.abc import Callable

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.calling.seeds import path_seeds
from randem.code.base import Code
from randem.reading import batching
from randem.reading.batching import Offered, Turns
from randem.reading.caller import Caller
from randem.reading.coefficients import Units
from randem.reading.probes import TOL
from randem.reading.reading import LOOP, Reading
from randem.solvers.base import Inputs

SIGMA = 0.25  # a size of 1 would hide a missing square. Space is scaled by it, so that g = I
_STEP_BITS = 12  # with so few, multiples and sums of a step are exact, and so is T / dt
SIMULATOR_BITS = 32  # its time cannot be rescaled, so its step may change only by 1e-10
_POWERS = {"dW": 0.5, "dH": 0.5, "dA": 1}  # of h, in their sizes


def shortened(h: float, bits: int) -> float:
    fraction, exponent = math.frexp(h)
    return math.ldexp(round(fraction * 2**bits), exponent - bits)


def _counts_its_steps(reading: Reading) -> bool:
    """From T / dt, which it may floor. `interface.clock` judges that, so here it must be exact."""
    names = reading.names.keys()
    return "dt" in names and not names.isdisjoint({"T", "span"}) and "times" not in names


def _own_grid(reading: Reading, inputs: Inputs) -> tuple[Units, Array, float]:
    """The grid to ask for, so that its steps are those of the inputs, and the size of its steps."""
    times, n, names = inputs.times, inputs.shape[1], reading.names
    asked = max(n - reading.more_steps, reading.fewest)
    if reading.one_step or "times" in names or reading.variables:
        further = times[-1] + inputs.steps[-1] * np.arange(1, asked - n + 1)
        origin = times[0] * (bool(reading.variables) and not reading.starts_anytime)
        grid, h = np.r_[times, further][: asked + 1] - origin, float(times[1] - times[0])
        if _counts_its_steps(reading) and (grid[-1] - grid[0]) / h != asked:
            h = shortened(h, SIMULATOR_BITS)
            grid = grid[0] + h * np.arange(asked + 1)
        return Units(), grid, h
    h = shortened(inputs.h, _STEP_BITS)
    if not names.keys() & {"T", "span", "dt"}:
        h = 1 / (asked + reading.more_parts)
    origin = h * round(times[0] / h) if names.keys() & {"t0", "span"} else 0.0
    return Units(float(times[0]), origin, inputs.h / h), origin + h * np.arange(asked + 1), h


class Solving:
    def __init__(self, code: Code, reading: Reading, as_own: bool = False) -> None:
        self.reading = reading if reading.batched else batching.transformed(reading, LOOP)
        self.caller = Caller(code, self.reading, as_own)
        self.batched = batching.batched(self.caller)

    def states(self, inputs: Inputs, on_path: Callable[[], None]) -> Array:
        """In the function's own precision: (paths, n + 1, d), or the end states (paths, d)."""
        X = self._from(inputs.x0, inputs, on_path)
        # If all paths of a call share their start, each other start takes a call of its own.
        others = inputs.x0[(inputs.x0 != inputs.x0[0]).any(axis=1)]
        for start in [] if self.reading.starts or not len(others) else np.unique(others, axis=0):
            mine = (inputs.x0 == start).all(axis=1)
            X[mine] = self._from(np.broadcast_to(start, inputs.x0.shape), inputs, on_path)[mine]
        return X

    def _from(self, x0: Array, inputs: Inputs, on_path: Callable[[], None]) -> Array:
        reading, caller, (paths, n, d) = self.reading, self.caller, inputs.shape
        units, times, h = _own_grid(reading, inputs)
        sigma = reading.values.get(reading.names["sigma"], SIGMA) if "sigma" in reading.names else 1
        if "diffusion" not in reading.names and not reading.variables:
            size = 1 if inputs.diffusion is None else inputs.diffusion(times[0], x0[0])[0, 0]
            units = units._replace(space=sigma / size / units.time**0.5)
        steps = np.arange(len(times) - 1).clip(max=n - 1)
        noise = caller.noise(inputs)
        noise = {k: v[:, steps] / units.time ** _POWERS.get(k, 0) for k, v in noise.items()}
        turns = Turns(reading, inputs.seed, paths, on_path)
        common = {
            "sigma": sigma,
            "paths": paths,
            "d": d,
            "m": inputs.noises,
            "tol": inputs.tol or TOL,
            **caller.generators(inputs.seed),
        }
        if reading.variables:
            common |= {f"={name}": value for name, value in inputs.values.items()}

        def call(x: Array, which: slice, clock: Offered, seed: int) -> Array:
            own = caller.start(x if reading.starts else x[0]) | caller.seeds(seed, paths)
            own |= {role: caller.arranged(role, values[:, which]) for role, values in noise.items()}
            equation = () if reading.variables else (inputs.drift, inputs.diffusion)
            parts = self.batched(equation, units, own, common | clock, turns)
            seen = reading.layout.arranged(parts, paths, reading.seen or d)
            seen = (x[:, None] + seen).astype(seen.dtype) if reading.layout.is_move else seen
            hidden = np.broadcast_to(
                x[:, None, seen.shape[2] :], (*seen.shape[:2], d - seen.shape[2])
            )
            return np.concatenate([seen, hidden], 2, dtype=seen.dtype) if hidden.size else seen

        X = [x0[:, None] * units.space]
        with caller.controlled(inputs.seed):
            if not reading.one_step:
                clock = caller.clock(times, len(steps), h, times[-1] + reading.more_parts * h)
                X.append(call(X[0][:, 0], np.s_[:], clock, inputs.seed))
            sizes = inputs.steps
            for j, seed in enumerate(path_seeds(inputs.seed, n * reading.one_step)):
                clock = caller.clock(times[j : j + 2], 1, sizes[j], times[j + 1])
                X.append(call(X[j][:, 0], np.s_[j : j + 1], clock, seed))
        return self._on_the_grid(X, n) / float(units.space)

    def _on_the_grid(self, X: list[Array], n: int) -> Array:
        layout, one_step = self.reading.layout, self.reading.one_step
        if not (one_step or "n" in layout.axes):
            return X[1][:, 0]
        parts = X[layout.has_start and not one_step :]
        states = np.concatenate(parts, axis=1, dtype=np.result_type(X[-1], np.float32))
        if states.shape[1] <= n:
            said = f"returned {X[-1].shape[1]} states for {n} steps."
            raise Misbehaviour(said, raised="ValueError")
        return states[:, : n + 1]
