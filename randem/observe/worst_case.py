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

ALPHA = 0.25
LEVELS = (4, 8, 16, 32, 64, 128, 256)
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


def _repeated_times(subject: Subject, n: int, rng: np.random.Generator) -> Array:
    """Those of one path under two seeds and noises: as seen by the drift, or else by the clock."""
    d = subject.dim(1)
    found, blur = [], _SAME_TIME * subject.eps
    for _ in range(2):
        problem = subject.problem(mode(np.ones(d), 1.0), np.zeros((1, d)), subject.grid(n), rng)
        if seen := subject.candidate(replace(problem, watch=True)).times_read:
            found.append(np.unique(np.concatenate(seen)))
        elif subject.ends_only:
            raise Inconclusive("Its evaluation times cannot be seen. Return all states.")
        else:
            read = clock.read_fast if subject.single else clock.read
            reading = read(subject, problem, subject.noise(problem))
            found.append(np.sort(problem.times[:-1] + reading.tau[0] / n))
            blur = 2 * reading.blur / n
    gaps = np.searchsorted(found[1], found[0] + blur) - np.searchsorted(found[1], found[0] - blur)
    return found[0][gaps > 0]


def _against(times: Array, d: int) -> tuple[CosineDrift, float]:
    """The drift, and a bound on its Hölder norm."""
    top = _WIDTH * len(times)
    k: np.ndarray = np.arange(1, top)
    spikes = np.array([np.exp(-2j * np.pi * wave * times).mean() for wave in k])
    weights = 2 * (1 - k / top) * spikes
    amplitude = np.outer(np.abs(weights), np.eye(d)[0])
    drift = CosineDrift(amplitude, 2 * np.pi * k, 0 * amplitude, np.angle(weights), ALPHA)
    # On a grid of 32 points a wave, the maximum is missed by under 1%. Bernstein's inequality
    # turns it into a bound on the slope.
    sup = 1.01 * np.abs(np.fft.irfft([0, *weights], 32 * top, norm="forward") / 2).max()
    return drift, sup + (2 * sup) ** (1 - ALPHA) * (2 * np.pi * top * sup) ** ALPHA


def _errors(subject: Subject, drift: CosineDrift, n: int, rng: np.random.Generator) -> Array:
    x0, loud = np.zeros((1, drift.dim)), subject.loudness
    problems = [subject.problem(loud * drift, x0, subject.grid(n), rng) for _ in range(_RUNS)]
    ends = [subject.drifted(subject.states(p), subject.noise(p))[..., 0].sum() for p in problems]
    return np.abs(ends) / loud


def errors(session: Session, subject: Subject) -> Attacked:
    rng, repeated = session.rng("worst case"), {}
    on = f"drifts built against its own evaluation times (alpha={ALPHA:g}){subject.manner}"
    found = Attacked(on, [], [])
    for n in reversed(LEVELS):
        times = _repeated_times(subject, n, rng)
        if n == LEVELS[-1] and len(times) < n * _FEW:
            return found
        if 0 < len(times) <= MOST_TIMES:
            repeated[n] = times
    if len(repeated) < 3:
        raise Inconclusive(
            f"It reads the drift at over {MOST_TIMES:,} fixed times, too many to build a drift "
            "against. Use fewer substeps."
        )
    for n, times in repeated.items():
        drift, norm = _against(times, subject.dim(1))
        runs = _errors(subject, drift, n, rng)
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
