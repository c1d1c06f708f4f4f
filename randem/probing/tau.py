"""Recovers tau, by drifts that ignore x and so tell the time at which a step reads them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem import arrays
from randem.arrays import Array
from randem.drifts.base import HolderDrift
from randem.drifts.cosine import CosineDrift, mode
from randem.probing.solver import Solver
from randem.solvers.base import Inputs


@dataclass(frozen=True)
class RecoveredTau:
    tau: Array  # (paths, n)
    error: float  # a bound, which is largest in the shortest step
    states: Array | None = None  # under the rising drift, where that was used


def rising_drift(solver: Solver, inputs: Inputs, gain: float = 1.0) -> CosineDrift:
    """A sine that rises through the interval and for as long again on either side. It moves the
    state about as far as the noise does."""
    start, end, d = inputs.times[0], inputs.times[-1], inputs.shape[2]
    size = gain * solver.drift_gain * 8 / np.sqrt(end - start)
    phase = -(start + end) / 2 / (end - start) - np.pi / 2
    return mode(size * (1 - np.arange(d) / (2 * d)), 1 / (end - start), 0.0, phase)


def inverted(
    solver: Solver, inputs: Inputs, rising: CosineDrift, X: Array, dW: Array, i: int = 0
) -> RecoveredTau:
    """Tau from coordinate `i` of the states, which the `rising` drift drove."""
    times, h, size, speed = inputs.times, inputs.steps, rising.amplitude[0, i], rising.omega[0]
    value = solver.drifted(X, inputs.noise_terms(X, dW))[..., i] / (h * size)
    tau = np.arcsin(value.clip(-1, 1, out=value), out=value)  # in place, as samples are large
    tau /= speed
    tau += (times[0] + times[-1]) / 2 - times[:-1]
    tau /= h
    rounding = solver.rounding(replace(inputs, drift=rising), X, dW)[i]
    return RecoveredTau(tau, float(rounding / (h.min() ** 2 * size * speed * np.cos(0.5))), X)


def read(solver: Solver, inputs: Inputs, dW: Array, gain: float = 1.0) -> RecoveredTau:
    """The tau that the solver draws for this seed and noise. `gain` changes the drift and the start
    of the call, neither of which should matter."""
    inputs = replace(inputs.with_selector(), x0=(gain - 1) + 0 * inputs.x0)
    if solver.ends_only and inputs.shape[1] > 1:
        return _read_end_states(solver, inputs, dW, gain)
    rising = rising_drift(solver, inputs, gain)
    return inverted(solver, inputs, rising, solver.states(replace(inputs, drift=rising)), dW)


def read_by_step(solver: Solver, inputs: Inputs, dW: Array) -> RecoveredTau:
    """By a cosine that swings once in each step. It resolves long uniform grids in float32, but
    folds a time from outside the step back into it."""
    (_, n, d), h = inputs.shape, inputs.h
    size = solver.drift_gain * 4 / np.sqrt(h)
    swinging = mode(np.full(d, size), np.pi / h, 0.0, -np.pi * inputs.times[0] / h)
    inputs = replace(inputs.with_selector(), drift=swinging)
    X = solver.states(inputs)
    value = solver.drifted(X, inputs.noise_terms(X, dW))[..., 0] / (h * size) * (-1) ** np.arange(n)
    rounding = solver.rounding(inputs, X, dW)[0] / (h * size)
    return RecoveredTau(np.arccos(value.clip(-1, 1)) / np.pi, float(np.sqrt(2 * rounding) / np.pi))


@dataclass(frozen=True)
class _Ramps(HolderDrift):
    """Coordinate i rises from 0 to `size` during the step that begins at starts[i]."""

    starts: tuple[float, ...]
    h: tuple[float, ...]
    size: float
    dim: int
    alpha: float = 1.0
    beta: float = 1.0

    def _evaluate(self, xp: Any, t: Any, x: Any) -> Any:
        rise = (t[:, None] - arrays.convert(xp, self.starts)) / arrays.convert(xp, self.h)
        return self.size * xp.clip(rise, 0, 1) + xp.zeros_like(x)

    def _jacobian(self, xp: Any, t: Any, x: Any) -> Any:
        return xp.zeros_like(x[:, :, None] * x[:, None])

    @property
    def sup(self) -> Array:
        return np.full(self.dim, self.size)

    @property
    def seminorms(self) -> tuple[float, float]:
        return self.size / min(self.h) * self.dim**0.5, 0.0


def _read_end_states(solver: Solver, inputs: Inputs, dW: Array, gain: float) -> RecoveredTau:
    """Each coordinate of a call reads the tau of one step."""
    (paths, n, d), times, h = inputs.shape, inputs.times, inputs.steps
    size = gain * solver.drift_gain / np.sqrt(n * inputs.h)
    tau, error = np.empty((paths, n)), 0.0
    for first in range(0, n, d):
        steps = np.minimum(first + np.arange(d), n - 1)
        ramps = _Ramps(tuple(times[steps].tolist()), tuple(h[steps].tolist()), size, d)
        X = solver.states(inputs := replace(inputs, drift=ramps))
        risen = solver.drifted(X, inputs.noise_terms(X, dW))[:, 0] / size
        tau[:, steps] = (risen - (times[-1] - times[steps + 1])) / h[steps]
        error = max(error, n * solver.rounding(inputs, X, dW)[0] / (size * h[steps].min()))
    return RecoveredTau(tau, float(error))
