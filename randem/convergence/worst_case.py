"""Errors on drifts built against those evaluation times that repeat across seeds.

Dyadic drifts are sharp only against dyadic times. A Fejér kernel at each of N repeated times makes
a drift with integral zero that is large at all of them. Scaled into the unit ball of the Hölder
norm, it leaves an error of order N^-alpha.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import grids
from randem.convergence import rough
from randem.convergence.shapes import described, halved, shaped
from randem.drifts.cosine import CosineDrift, mode
from randem.equations import Problem
from randem.probing import Solver, recovery, tau
from randem.runner import Inconclusive, Session

ALPHA = 0.25
# As in `shapes.py`. Each is tried at its n and at coarser levels.
_SHAPES, _FURTHER = ((1, 256), (5, 257, -1.25, 2.5)), ((2, 320, 0.5, 0.75),)
_UNEVEN = (3, 384, -0.5, 1.5, grids.IRREGULAR)
_LEVELS = 7
MOST_TIMES = 4096
_WIDTH = 4  # the kernels have this many times N frequencies
# Unscaled, the drift is at least 3 at each repeated time. At random times it has mean 0 and, at
# 256 steps, an error of standard deviation about 0.1.
_HARM = 0.6
_RUNS = 3  # each must show it, which chance does not do
_FEW = 1 / 8  # fewer repeated times for each step carry too little weight to build on
_SAME_TIME, _SAME_ERROR = 100, 1e4  # in units of eps: a sum of some terms, and of some hundreds


class WorstCase(NamedTuple):
    on: str  # the drifts, in words
    steps: list[int]  # empty if no times repeat, or if they do no harm
    errors: list[float]  # over the Hölder norm of each level's drift


def _repeated_times(solver: Solver, shape: Problem, rng: np.random.Generator) -> Array:
    """Those of one path under two seeds and noises, as shares of the interval: as seen by the
    drift, or else by its tau."""
    d, times = shape.sde.shape[0], solver.grid(shape.n, shape.start, shape.length, shape.spacing)
    found, error = [], _SAME_TIME * solver.eps
    for _ in range(2):
        inputs = solver.inputs(mode(np.ones(d), 1.0), np.zeros((1, d)), times, rng)
        if seen := solver.answer(replace(inputs, watch=True)).times_read:
            found.append((np.unique(np.concatenate(seen)) - shape.start) / shape.length)
        elif solver.ends_only:
            raise Inconclusive("Its evaluation times cannot be seen. Return all states.")
        else:
            read = tau.read_by_step if solver.single else tau.read
            reading = read(solver, inputs, recovery.increments(solver, inputs))
            read_at = times[:-1] + reading.tau[0] * np.diff(times)
            found.append((np.sort(read_at) - shape.start) / shape.length)
            error = 2 * reading.error / shape.n
    below, above = np.searchsorted(found[1], [found[0] - error, found[0] + error])
    return found[0][above > below]


def _against(times: Array, shape: Problem) -> tuple[CosineDrift, float]:
    """The drift, and a bound on the Hölder norm of a coordinate, with the interval as the unit."""
    top = _WIDTH * len(times)
    k: np.ndarray = np.arange(1, top)
    spikes = np.array([np.exp(-2j * np.pi * wave * times).mean() for wave in k])
    weights = 2 * (1 - k / top) * spikes
    amplitude = np.outer(np.abs(weights), np.ones(shape.sde.shape[0]))
    omega = 2 * np.pi * k / shape.length
    phase = np.angle(weights) - omega * shape.start
    drift = CosineDrift(amplitude, omega, 0 * amplitude, phase, ALPHA)
    # On a grid of 32 points a wave, the maximum is missed by under 1%. Bernstein's inequality
    # turns it into a bound on the slope.
    sup = 1.01 * np.abs(np.fft.irfft([0, *weights], 32 * top, norm="forward") / 2).max()
    return drift, sup + (2 * sup) ** (1 - ALPHA) * (2 * np.pi * top * sup) ** ALPHA


def _errors(solver: Solver, drift: CosineDrift, shape: Problem, rng: np.random.Generator) -> Array:
    x0, gain = np.zeros((1, drift.dim)), solver.drift_gain
    times = solver.grid(shape.n, shape.start, shape.length, shape.spacing)
    calls = [solver.inputs(gain * drift, x0, times, rng) for _ in range(_RUNS)]
    moves = (solver.drifted(solver.states(c), recovery.increments(solver, c)) for c in calls)
    ends = [each.sum(axis=(0, 1)) for each in moves]
    return np.abs(ends).max(axis=1) / (gain * shape.length)


def errors(session: Session, solver: Solver) -> WorstCase:
    """At the first shape where such drifts do harm."""
    rough.require_time(solver)
    shapes = solver.budget.shapes(_SHAPES, _FURTHER)
    for shape in [*shapes, _UNEVEN] if session.options.grid == "any" else shapes:
        found = _at_shape(solver, shaped(solver, *shape), session.rng("worst case", shape))  # type: ignore[arg-type]
        if found.errors:
            break
    return found


def _at_shape(solver: Solver, shape: Problem, rng: np.random.Generator) -> WorstCase:
    on = f"drifts built against its own evaluation times (alpha={ALPHA:g}), {described(shape)}"
    found, repeated = WorstCase(on + solver.way, [], []), {}
    for n in reversed(halved(shape.n, _LEVELS)):
        times = _repeated_times(solver, replace(shape, n=n), rng)
        if n == shape.n and len(times) < n * _FEW:
            return found
        if 0 < len(times) <= MOST_TIMES:
            repeated[n] = times
    if len(repeated) < 3:
        raise Inconclusive(
            f"It reads the drift at over {MOST_TIMES:,} fixed times, too many to build a drift "
            "against. Use fewer substeps."
        )
    for n, times in repeated.items():
        drift, norm = _against(times, shape)
        runs = _errors(solver, drift, replace(shape, n=n), rng)
        if not found.steps and runs.min() < _HARM:
            if np.ptp(runs) <= _SAME_ERROR * solver.eps < runs.min():
                raise Inconclusive(
                    "Its quadrature is the same under every seed, but its evaluation times could "
                    "not be located. Fixed times reach only order alpha: draw them at random."
                )
            break
        found.steps.insert(0, n)
        found.errors.insert(0, runs.mean() / norm)
    return found
