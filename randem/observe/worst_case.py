"""Errors on drifts built against those evaluation times that repeat across seeds.

Dyadic drifts are sharp only against dyadic times. A Fejér kernel at each of N repeated times makes
a drift with integral zero that is large at all of them. Scaled into the unit ball of the Hölder
norm, it leaves an error of order N^-alpha.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.drifts.cosine import CosineDrift, mode
from randem.observe import clock
from randem.observe.session import Inconclusive, Session
from randem.observe.subject import Subject
from randem.studies.shapes import Shape

ALPHA = 0.25
# Each is attacked at its n and at coarser levels. A traced solver gets the first two.
_SHAPES = (Shape(1, 256), Shape(5, 257, -1.25, 2.5), Shape(2, 320, 0.5, 0.75))
_UNEVEN = Shape(3, 384, -0.5, 1.5, uneven=True)
_LEVELS = 7
MOST_TIMES = 4096
_WIDTH = 4  # the kernels have this many times N frequencies
# Unscaled, the drift is at least 3 at each repeated time. At random times it has mean 0 and, at
# 256 steps, an error of standard deviation about 0.1.
_BITE = 0.6
_RUNS = 3  # each must be bitten, which chance does not do
_FEW = 1 / 8  # fewer repeated times for each step carry too little weight to build on
_SAME_TIME, _SAME_ERROR = 100, 1e4  # in units of eps: a sum of some terms, and of some hundreds


class Attacked(NamedTuple):
    on: str  # the drifts, in words
    steps: list[int]  # empty if no times repeat, or if they do no harm
    errors: list[float]  # over the Hölder norm of each level's drift


def _repeated_times(subject: Subject, shape: Shape, rng: np.random.Generator) -> Array:
    """Those of one path under two seeds and noises, as shares of the interval: as seen by the
    drift, or else by the clock."""
    d, times = shape.dim, shape.times
    found, blur = [], _SAME_TIME * subject.eps
    for _ in range(2):
        problem = subject.problem(mode(np.ones(d), 1.0), np.zeros((1, d)), times, rng)
        if seen := subject.candidate(replace(problem, watch=True)).times_read:
            found.append((np.unique(np.concatenate(seen)) - shape.start) / shape.length)
        elif subject.ends_only:
            raise Inconclusive("Its evaluation times cannot be seen. Return all states.")
        else:
            read = clock.read_fast if subject.single else clock.read
            reading = read(subject, problem, subject.noise(problem))
            read_at = times[:-1] + reading.tau[0] * np.diff(times)
            found.append((np.sort(read_at) - shape.start) / shape.length)
            blur = 2 * reading.blur / shape.n
    gaps = np.searchsorted(found[1], found[0] + blur) - np.searchsorted(found[1], found[0] - blur)
    return found[0][gaps > 0]


def _against(times: Array, shape: Shape) -> tuple[CosineDrift, float]:
    """The drift, and a bound on the Hölder norm of a coordinate, with the interval as the unit."""
    top = _WIDTH * len(times)
    k: np.ndarray = np.arange(1, top)
    spikes = np.array([np.exp(-2j * np.pi * wave * times).mean() for wave in k])
    weights = 2 * (1 - k / top) * spikes
    amplitude = np.outer(np.abs(weights), np.ones(shape.dim))
    omega = 2 * np.pi * k / shape.length
    drift = CosineDrift(
        amplitude, omega, 0 * amplitude, np.angle(weights) - omega * shape.start, ALPHA
    )
    # On a grid of 32 points a wave, the maximum is missed by under 1%. Bernstein's inequality
    # turns it into a bound on the slope.
    sup = 1.01 * np.abs(np.fft.irfft([0, *weights], 32 * top, norm="forward") / 2).max()
    return drift, sup + (2 * sup) ** (1 - ALPHA) * (2 * np.pi * top * sup) ** ALPHA


def _errors(subject: Subject, drift: CosineDrift, shape: Shape, rng: np.random.Generator) -> Array:
    x0, loud = np.zeros((1, drift.dim)), subject.loudness
    problems = [subject.problem(loud * drift, x0, shape.times, rng) for _ in range(_RUNS)]
    ends = [subject.drifted(subject.states(p), subject.noise(p)).sum(axis=(0, 1)) for p in problems]
    return np.abs(ends).max(axis=1) / (loud * shape.length)


def errors(session: Session, subject: Subject) -> Attacked:
    """At the first shape where such drifts do harm."""
    shapes = [*_SHAPES[: 2 if subject.traced else None]]
    shapes += [_UNEVEN] if session.options.grid == "any" else []
    for shape in shapes:
        found = _attacked(subject, shape.fitted(subject), session.rng("worst case", shape))
        if found.errors:
            break
    return found


def _attacked(subject: Subject, shape: Shape, rng: np.random.Generator) -> Attacked:
    on = f"drifts built against its own evaluation times (alpha={ALPHA:g}), {shape}"
    found, repeated = Attacked(on + subject.manner, [], []), {}
    for n in reversed(shape.levels(_LEVELS)):
        times = _repeated_times(subject, replace(shape, n=n), rng)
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
        runs = _errors(subject, drift, replace(shape, n=n), rng)
        if not found.steps and runs.min() < _BITE:
            if np.ptp(runs) <= _SAME_ERROR * subject.eps < runs.min():
                raise Inconclusive(
                    "Its quadrature is the same under every seed, but its evaluation times could "
                    "not be located. Fixed times reach only order alpha: draw them at random."
                )
            break
        found.steps.insert(0, n)
        found.errors.insert(0, runs.mean() / norm)
    return found
