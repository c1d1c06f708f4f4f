"""Recovers tau, the offset into each step at which a solver reads the drift.

Under a drift f(t) that ignores x, a step of the randomised Euler scheme gives

    f(t[j] + tau[j] h) = (X[j + 1] - X[j] - dW[j]) / h.

Where f is monotone, that can be solved for tau[j]. An error e in the step becomes one of
e / (h^2 |f'|) in tau.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem import arrays
from randem.arrays import Array
from randem.drifts.base import HolderDrift
from randem.drifts.cosine import CosineDrift, mode
from randem.probing.solver import Solver
from randem.solvers.inputs import Inputs

_LEAST_SLOPE = np.cos(0.5)  # of sin(s) for |s| <= 1/2, which is the rising drift on its interval


@dataclass(frozen=True)
class RecoveredTau:
    """The tau of each path and step of one call."""

    tau: Array  # (paths, n)
    error: float  # a bound on the error of tau, which is largest in the shortest step
    states: Array | None = None  # under the rising drift, where that was used


def read(solver: Solver, inputs: Inputs, dW: Array, gain: float = 1.0) -> RecoveredTau:
    """The tau that the solver draws for this seed and noise.

    The call has `gain` times the usual drift, and starts at gain - 1. Neither should change tau.
    """
    inputs = replace(inputs.with_selector(), x0=(gain - 1) + 0 * inputs.x0)
    if solver.ends_only and inputs.shape[1] > 1:
        return _read_end_states(solver, inputs, dW, gain)
    rising = rising_drift(solver, inputs, gain)
    X = solver.states(replace(inputs, drift=rising))
    return inverted(solver, inputs, rising, X, dW)


def rising_drift(solver: Solver, inputs: Inputs, gain: float = 1.0) -> CosineDrift:
    """A multiple of sin((t - middle) / length), for the middle and the length of the interval.

    The sine rises for a whole length on either side of the interval too, so a time from outside
    the step is read as such. It moves the state about as far as the noise does, and each
    coordinate has an amplitude of its own.
    """
    start = inputs.times[0]
    end = inputs.times[-1]
    length = end - start
    d = inputs.shape[2]
    # Over half of the interval the sine moves the state by size * length * (1 - cos(1/2)), and
    # 1 - cos(1/2) is about 1/8. The noise moves it by about sqrt(length).
    size = gain * solver.drift_gain * 8 / np.sqrt(length)
    amplitudes = size * (1 - np.arange(d) / (2 * d))
    phase = -(start + end) / 2 / length - np.pi / 2
    return mode(amplitudes, omega=1 / length, phase=phase)


def inverted(
    solver: Solver, inputs: Inputs, rising: CosineDrift, X: Array, dW: Array, coordinate: int = 0
) -> RecoveredTau:
    """Tau from one coordinate of the states `X`, which the `rising` drift drove."""
    times = inputs.times
    h = inputs.steps
    amplitude = rising.amplitude[0, coordinate]
    frequency = rising.omega[0]
    middle = (times[0] + times[-1]) / 2
    sine = solver.drifted(X, inputs.noise_terms(X, dW))[..., coordinate] / (h * amplitude)

    # tau = (arcsin(sine) / frequency + middle - t[j]) / h, in place since samples are large.
    tau = np.arcsin(sine.clip(-1, 1, out=sine), out=sine)
    tau /= frequency
    tau += middle - times[:-1]
    tau /= h

    rounding = solver.rounding(replace(inputs, drift=rising), X, dW)[coordinate]
    error = rounding / (h.min() ** 2 * amplitude * frequency * _LEAST_SLOPE)
    return RecoveredTau(tau, float(error), X)


def read_by_step(solver: Solver, inputs: Inputs, dW: Array) -> RecoveredTau:
    """Tau from a drift that is a multiple of (-1)^j cos(pi tau) in step j of a uniform grid.

    That resolves long grids in float32, where the rising drift changes too little within a step.
    But it folds a time from outside the step back into it.
    """
    _, n, d = inputs.shape
    h = inputs.h
    amplitude = solver.drift_gain * 4 / np.sqrt(h)
    swinging = mode(np.full(d, amplitude), omega=np.pi / h, phase=-np.pi * inputs.times[0] / h)
    inputs = replace(inputs.with_selector(), drift=swinging)
    X = solver.states(inputs)
    drifted = solver.drifted(X, inputs.noise_terms(X, dW))[..., 0]
    cosine = drifted / (h * amplitude) * (-1) ** np.arange(n)
    cosine_error = solver.rounding(inputs, X, dW)[0] / (h * amplitude)
    # The error is largest at the ends of a step, where arccos(1 - e) is about sqrt(2 e).
    error = np.sqrt(2 * cosine_error) / np.pi
    return RecoveredTau(np.arccos(cosine.clip(-1, 1)) / np.pi, float(error))


@dataclass(frozen=True)
class _Ramps(HolderDrift):
    """A drift whose coordinate i rises from 0 to `size` in the step that begins at starts[i]."""

    starts: tuple[float, ...]
    h: tuple[float, ...]  # the sizes of those steps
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
    """Tau from end states alone. Each coordinate of a call reads the tau of one step.

    A ramp in step j adds up to size * (tau[j] h + T - t[j + 1]) by the end time T.
    """
    paths, n, d = inputs.shape
    times = inputs.times
    h = inputs.steps
    size = gain * solver.drift_gain / np.sqrt(n * inputs.h)
    tau = np.empty((paths, n))
    error = 0.0
    for first in range(0, n, d):
        steps = np.minimum(first + np.arange(d), n - 1)
        ramps = _Ramps(tuple(times[steps].tolist()), tuple(h[steps].tolist()), size, d)
        call = replace(inputs, drift=ramps)
        X = solver.states(call)
        total = solver.drifted(X, call.noise_terms(X, dW))[:, 0] / size
        tau[:, steps] = (total - (times[-1] - times[steps + 1])) / h[steps]
        rounding_of_all_steps = n * solver.rounding(call, X, dW)[0]
        error = max(error, rounding_of_all_steps / (size * h[steps].min()))
    return RecoveredTau(tau, float(error))
