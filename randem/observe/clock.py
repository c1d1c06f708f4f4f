"""Drifts that ignore x and tell the time, so that tau can be read off a candidate's output."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem import arrays
from randem.arrays import Array
from randem.candidates.base import Problem
from randem.drifts.base import HolderDrift
from randem.drifts.cosine import CosineDrift, mode
from randem.observe import diffusions, grids
from randem.observe.subject import Subject

SHARP = 1e-3  # tau counts as well resolved below this blur


@dataclass(frozen=True)
class Reading:
    tau: Array  # (paths, n)
    blur: float  # a bound on its error, which is largest in the shortest step
    states: Array | None = None  # under the slow clock, where that was used


def slow(subject: Subject, problem: Problem, gain: float = 1.0) -> CosineDrift:
    """A sine that rises through the interval and for as long again on either side.

    It is loud enough to move the state about as far as the noise does.
    """
    start, end, d = problem.times[0], problem.times[-1], problem.shape[2]
    size = gain * subject.loudness * 8 / np.sqrt(end - start)
    phase = -(start + end) / 2 / (end - start) - np.pi / 2
    return mode(size * (1 - np.arange(d) / (2 * d)), 1 / (end - start), 0.0, phase)


def read_slow(
    subject: Subject, problem: Problem, clock: CosineDrift, X: Array, dW: Array, i: int = 0
) -> Reading:
    """Tau from coordinate `i` of the states, which the slow `clock` drove."""
    times, size, speed = problem.times, clock.amplitude[0, i], clock.omega[0]
    h = grids.sizes(times)
    value = subject.drifted(X, diffusions.kicks(problem, X, dW))[..., i] / (h * size)
    tau = np.arcsin(value.clip(-1, 1, out=value), out=value)  # in place, as samples are large
    tau /= speed
    tau += (times[0] + times[-1]) / 2 - times[:-1]
    tau /= h
    slip = subject.rounding(clock, times, X, dW, diffusion=problem.diffusion)[i]
    blur = slip / (h.min() * size * speed * np.cos(0.5) * h.min())
    return Reading(tau, float(blur), X)


def read(subject: Subject, problem: Problem, dW: Array, gain: float = 1.0) -> Reading:
    """The tau that the candidate draws for this problem's seed and noise."""
    problem = diffusions.bare(problem)
    if subject.ends_only and problem.shape[1] > 1:
        return _read_ramps(subject, problem, dW, gain)
    clock = slow(subject, problem, gain)
    X = subject.states(replace(problem, drift=clock, x0=(gain - 1) + 0 * problem.x0))
    return read_slow(subject, problem, clock, X, dW)


def read_fast(subject: Subject, problem: Problem, dW: Array) -> Reading:
    """By a cosine that swings once in each step. It resolves long uniform grids in float32, but
    folds a time from outside the step back into it."""
    (_, n, d), h, problem = problem.shape, problem.h, diffusions.bare(problem)
    size = subject.loudness * 4 / np.sqrt(h)
    clock = mode(np.full(d, size), np.pi / h, 0.0, -np.pi * problem.times[0] / h)
    X = subject.states(replace(problem, drift=clock))
    value = subject.drifted(X, diffusions.kicks(problem, X, dW))[..., 0]
    value = value / (h * size) * (-1) ** np.arange(n)
    slip = subject.rounding(clock, problem.times, X, dW)[0] / (h * size)
    return Reading(np.arccos(value.clip(-1, 1)) / np.pi, float(np.sqrt(2 * slip) / np.pi))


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

    @property
    def sup(self) -> Array:
        return np.full(self.dim, self.size)

    @property
    def seminorms(self) -> tuple[float, float]:
        return self.size / min(self.h) * self.dim**0.5, 0.0


def _read_ramps(subject: Subject, problem: Problem, dW: Array, gain: float) -> Reading:
    """From end states alone: each coordinate of a call reads the tau of one step."""
    (paths, n, d), times, h = problem.shape, problem.times, grids.sizes(problem.times)
    size = gain * subject.loudness / np.sqrt(n * problem.h)
    tau, blur = np.empty((paths, n)), 0.0
    for first in range(0, n, d):
        steps = np.minimum(first + np.arange(d), n - 1)
        ramps = _Ramps(tuple(times[steps].tolist()), tuple(h[steps].tolist()), size, d)
        X = subject.states(replace(problem, drift=ramps, x0=(gain - 1) + 0 * problem.x0))
        risen = subject.drifted(X, diffusions.kicks(problem, X, dW))[:, 0] / size
        tau[:, steps] = (risen - (times[-1] - times[steps + 1])) / h[steps]
        blur = max(blur, n * subject.rounding(ramps, times, X, dW)[0] / (size * h[steps].min()))
    return Reading(tau, float(blur))
