"""`order.worst-case`: a drift built against the evaluation times that repeat across seeds.

Dyadic drifts are sharp only against dyadic times. A Fejér kernel at each of N repeated times makes
a drift with integral zero that is large at all of them. Scaled into the unit ball of the Hölder
norm, it leaves an error of order N^-alpha.
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.checks.finding import Finding, Verdict, inconclusive
from randem.checks.orders import worst
from randem.checks.session import Session
from randem.drifts.cosine import CosineDrift, mode
from randem.observe import clock
from randem.observe.subject import Subject
from randem.scheme import strong_order
from randem.stats.order import fit_table
from randem.studies.order import EPSILON, figure

ALPHA = 0.25
LEVELS = (4, 8, 16, 32, 64, 128, 256)
MOST_TIMES = 4096
_WIDTH = 4  # the kernels have this many times N frequencies
# Unscaled, the drift is at least 3 at each repeated time. At random times it has mean 0 and, at
# 256 steps, an error of standard deviation about 0.1.
_BITE = 0.6
_RUNS = 3


def check(session: Session) -> Finding:
    return worst([_check(s, session.rng("worst case")) for s in session.subjects])


def _repeated_times(subject: Subject, n: int, rng: np.random.Generator) -> Array | None:
    """Those of one path under two seeds and noises: as seen by the drift, or else by the clock."""
    d = subject.dim(1)
    found, blur = [], 100 * subject.eps
    for _ in range(2):
        problem = subject.problem(mode(np.ones(d), 1.0), np.zeros((1, d)), subject.grid(n), rng)
        if seen := subject.candidate(replace(problem, watch=True)).times_read:
            found.append(np.unique(np.concatenate(seen)))
        elif subject.ends_only:
            return None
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


def _check(subject: Subject, rng: np.random.Generator) -> Finding:
    repeated = {}
    for n in reversed(LEVELS):
        if (times := _repeated_times(subject, n, rng)) is None:
            return inconclusive("Its evaluation times cannot be seen. Return all states.")
        if n == LEVELS[-1] and len(times) < n / 8:
            return Finding(Verdict.PASS, "Its evaluation times do not repeat across seeds.")
        if 0 < len(times) <= MOST_TIMES:
            repeated[n] = times
    if len(repeated) < 3:
        return inconclusive(
            f"It reads the drift at over {MOST_TIMES:,} fixed times, too many to build a drift "
            "against. Use fewer substeps."
        )
    steps, scaled = np.array(list(repeated), dtype=float), list[float]()
    for n, times in repeated.items():
        drift, norm = _against(times, subject.dim(1))
        errors = _errors(subject, drift, n, rng)
        if not scaled and errors.min() < _BITE:
            rounding = 1e4 * subject.eps
            if np.ptp(errors) <= rounding < errors.min():
                return inconclusive(
                    "Its quadrature is the same under every seed, but its evaluation times could "
                    "not be located. Fixed times reach only order alpha: draw them at random."
                )
            return Finding(Verdict.PASS, "A drift built against its repeated times does no harm.")
        scaled.append(errors.mean() / norm)
    fit, theory = fit_table(steps[::-1], np.array(scaled[::-1])), strong_order(ALPHA, 1)
    on = f"drifts built against its own evaluation times (alpha={ALPHA:g}){subject.manner}"
    plot = {**figure(fit, theory), "title": on}
    said = f"Order {fit.estimate or 0:.2f} on {on}, against {theory:g}."
    if (fit.estimate or 0) >= theory - EPSILON:
        return Finding(Verdict.PASS, said, figure=plot)
    advice = "Its evaluation times repeat under different seeds. Draw them afresh from rng or seed."
    return Finding(Verdict.FAIL, f"{said}\n{advice}", figure=plot)
