"""Errors on drifts that are built against those evaluation times that repeat across seeds.

Dyadic drifts are sharp only against dyadic times. A solver that reads the drift at other fixed
times, such as the golden section of each step, passes on them, and yet has only the order alpha.

So the solver runs under two seeds, and the N times that both runs read are collected. A Fejér
kernel at each of them makes a drift with integral zero that is large at all of them. Scaled into
the unit ball of the Hölder norm, that drift leaves an error of order N^-alpha.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import grids
from randem.convergence import rough
from randem.convergence.shapes import ProblemShape, described, halved, nearest_problem
from randem.drifts.cosine import CosineDrift, mode
from randem.equations import Problem
from randem.probing import Solver, recovery, tau
from randem.runner import Inconclusive, Session

ALPHA = 0.25  # the drifts' Hölder exponent in t

# Each tuple is (d, n, start, length, spacing) of a `ProblemShape`, or the first few of them. It
# also labels that shape's random stream. Each shape is tried at its own n and at coarser levels.
_SHAPES: list[tuple[Any, ...]] = [(1, 256), (5, 257, -1.25, 2.5)]
_FURTHER = [(2, 320, 0.5, 0.75)]  # unless each new shape costs the solver a compilation
_UNEVEN = (3, 384, -0.5, 1.5, grids.IRREGULAR)
_LEVELS = 7
_FEWEST_LEVELS = 3  # for a slope and its scatter

_FEW = 1 / 8  # with fewer repeated times than this for each step, no drift is built against them
MOST_TIMES = 4096  # the work of building and evaluating a drift grows as their square
_WIDTH = 4  # the kernels have this many times N frequencies
# On a grid of 32 points a wave, a trigonometric polynomial's maximum is missed by under 1%.
_POINTS_PER_WAVE = 32
_GRID_MARGIN = 1.01

# A kernel is never negative and peaks at 4 N. So the mean of N kernels, less its constant term 1,
# is at least 3 at each repeated time. At random times that drift has mean 0 and, at 256 steps, an
# error of standard deviation about 0.1. So an error of this size is no chance.
_HARM = 0.6
_RUNS = 3  # each must show the harm
# What rounding may do, in units of the solver's eps.
_SAME_TIME = 100  # to a time, which is a sum of some terms
_SAME_ERROR = 1e4  # to an error, which is a sum of some hundreds


class WorstCase(NamedTuple):
    """A solver's errors on the drifts that are built against it, at ascending step counts."""

    on: str  # the drifts, in words
    steps: list[int]  # empty if no times repeat, or if they do no harm
    errors: list[float]  # each over the Hölder norm of its level's drift


def search(session: Session, solver: Solver) -> WorstCase:
    """The errors at the first shape where such drifts do harm. There are none if no shape does."""
    rough.require_time(solver)
    shapes = solver.budget.shapes(_SHAPES, _FURTHER)
    if session.options.grid == "any":
        shapes.append(_UNEVEN)
    for fields in shapes:
        problem = nearest_problem(solver, ProblemShape(*fields))
        case = _at_shape(solver, problem, session.rng("worst case", fields))
        if case.errors:
            break
    return case


def _at_shape(solver: Solver, problem: Problem, rng: np.random.Generator) -> WorstCase:
    on = f"drifts built against its own evaluation times (alpha={ALPHA:g}), {described(problem)}"
    steps: list[int] = []
    errors: list[float] = []
    for n, times in _repeated_times_by_level(solver, problem, rng).items():
        drift, holder_norm = _drift_against(times, problem)
        runs = _quadrature_errors(solver, drift, replace(problem, n=n), rng)
        is_finest = not steps
        if is_finest and runs.min() < _HARM:
            _require_random_quadrature(solver, runs)
            break
        steps.insert(0, n)
        errors.insert(0, runs.mean() / holder_norm)
    return WorstCase(on + solver.way, steps, errors)


def _repeated_times_by_level(
    solver: Solver, problem: Problem, rng: np.random.Generator
) -> dict[int, Array]:
    """The repeated times at each step count, from the finest down. Empty if few repeat there."""
    by_level = {}
    for n in reversed(halved(problem.n, _LEVELS)):
        times = _repeated_times(solver, replace(problem, n=n), rng)
        if n == problem.n and len(times) < n * _FEW:
            return {}
        if 0 < len(times) <= MOST_TIMES:
            by_level[n] = times
    if len(by_level) < _FEWEST_LEVELS:
        raise Inconclusive(
            f"It reads the drift at over {MOST_TIMES:,} fixed times, too many to build a drift "
            "against. Use fewer substeps."
        )
    return by_level


def _repeated_times(solver: Solver, problem: Problem, rng: np.random.Generator) -> Array:
    """The times at which one path reads the drift under both of two seeds and noises."""
    first, _ = _evaluation_times(solver, problem, rng)
    second, error = _evaluation_times(solver, problem, rng)
    below, above = np.searchsorted(second, [first - error, first + error])
    return first[above > below]


def _evaluation_times(
    solver: Solver, problem: Problem, rng: np.random.Generator
) -> tuple[Array, float]:
    """The times at which one fresh path reads the drift, ascending, as shares of the interval.

    The drift itself notes them if it can. If not, they come from each step's recovered tau. The
    second value is how far two readings of the same time may differ.
    """
    d = problem.sde.shape[0]
    grid = solver.grid(problem.n, problem.start, problem.length, problem.spacing)
    inputs = solver.inputs(mode(np.ones(d), omega=1.0), np.zeros((1, d)), grid, rng)
    noted = solver.answer(replace(inputs, watch=True)).times_read
    if noted:
        times = np.unique(np.concatenate(noted))
        error = _SAME_TIME * solver.eps
    elif solver.ends_only:
        raise Inconclusive("Its evaluation times cannot be seen. Return all states.")
    else:
        read = tau.read_by_step if solver.single else tau.read
        recovered = read(solver, inputs, recovery.increments(solver, inputs))
        times = np.sort(grid[:-1] + recovered.tau[0] * np.diff(grid))
        error = 2 * recovered.error / problem.n
    return (times - problem.start) / problem.length, error


def _drift_against(times: Array, problem: Problem) -> tuple[CosineDrift, float]:
    """The mean of Fejér kernels at these times, less its constant term, and its Hölder norm.

    The norm is a bound for one coordinate, with the interval as the unit of time. With M the
    maximum and K the top frequency, Bernstein's inequality bounds the slope by 2 pi K M. So

        |f(t) - f(s)| <= min(2 M, 2 pi K M |t - s|) <= (2 M)^(1 - alpha) (2 pi K M |t - s|)^alpha.
    """
    top = _WIDTH * len(times)
    waves: np.ndarray = np.arange(1, top)
    spikes = np.array([np.exp(-2j * np.pi * wave * times).mean() for wave in waves])
    coefficients = 2 * (1 - waves / top) * spikes
    amplitude = np.outer(np.abs(coefficients), np.ones(problem.sde.shape[0]))
    omega = 2 * np.pi * waves / problem.length
    phase = np.angle(coefficients) - omega * problem.start
    drift = CosineDrift(amplitude, omega, 0 * amplitude, phase, ALPHA)

    values = np.fft.irfft([0, *coefficients], _POINTS_PER_WAVE * top, norm="forward") / 2
    maximum = _GRID_MARGIN * np.abs(values).max()
    seminorm = (2 * maximum) ** (1 - ALPHA) * (2 * np.pi * top * maximum) ** ALPHA
    return drift, maximum + seminorm


def _quadrature_errors(
    solver: Solver, drift: CosineDrift, problem: Problem, rng: np.random.Generator
) -> Array:
    """The solver's error in the drift's mean over the interval, which is zero, in each run."""
    x0 = np.zeros((1, drift.dim))
    gain = solver.drift_gain
    grid = solver.grid(problem.n, problem.start, problem.length, problem.spacing)
    integrals = []
    for _ in range(_RUNS):
        inputs = solver.inputs(gain * drift, x0, grid, rng)
        moves = solver.drifted(solver.states(inputs), recovery.increments(solver, inputs))
        integrals.append(moves.sum(axis=(0, 1)))
    return np.abs(integrals).max(axis=1) / (gain * problem.length)


def _require_random_quadrature(solver: Solver, runs: Array) -> None:
    """Raises Inconclusive if all runs have the same error, although the drift did no harm."""
    rounding = _SAME_ERROR * solver.eps
    if np.ptp(runs) <= rounding < runs.min():
        raise Inconclusive(
            "Its quadrature is the same under every seed, but its evaluation times could "
            "not be located. Fixed times reach only order alpha: draw them at random."
        )
