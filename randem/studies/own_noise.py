"""Recovers the increments of a solver that draws its own, and says when they are not enough."""

from dataclasses import replace

import numpy as np

from randem import noise
from randem.arrays import Array
from randem.candidates.base import Problem
from randem.drifts.cosine import mode
from randem.equations.diffusion import CosineDiffusion, constant
from randem.equations.model import Model
from randem.stats.lazy import special
from randem.studies.entrants import Entrant
from randem.studies.order import Unmeasurable

_FAINT = 2.0**-100  # a drift of exactly zero might take a shortcut that draws differently
_STEPS = 4
_PATHS = 512
_MOST_NOISES = 16  # a quadratic in more has too many terms for that many paths
_BEND = 1e-3  # of the trial equation: its square and float32's rounding are both far smaller
_SAME_NOISE = 50 * _BEND  # more than that bend can move a path
_HIDDEN = 5e-3 * _BEND  # H or A would leave over ten times this, and the bend's square a fifth
_FALSE_ALARM = 1e-9


def increments(entrant: Entrant, problem: Problem) -> Array:
    """(paths, n, m), or (paths, 1, m) from end states: runs of dX = dW under the same seed."""
    d, m = problem.shape[2], problem.noises
    free = replace(problem, drift=mode(np.full(d, _FAINT)), x0=np.zeros_like(problem.x0))
    runs = [free]
    if problem.diffusion is not None:
        shown = [np.eye(d, m, first) for first in range(0, m, d)]  # d of the noises at a time
        runs = [replace(free, diffusion=constant(g, problem.diffusion.noise)) for g in shown]
    return np.concatenate([np.diff(entrant.states(run), axis=1) for run in runs], axis=2)[..., :m]


def require_measurable(entrant: Entrant, model: Model, seed: int) -> None:
    """Its increments must be Brownian, fixed by the seed, and all that the reference needs."""
    if fault := _fault(entrant, model, noise.stream(seed, "own noise")):
        raise Unmeasurable(f"It draws its own noise, {fault}")


def _fault(entrant: Entrant, model: Model, rng: np.random.Generator) -> str | None:
    if entrant.ends_only and model.exact is None:
        return "and end states show too little of that for a reference. Take dW."
    problem = _bent(entrant.fresh_problem(model, _PATHS, _STEPS, rng), model, rng)
    dW, X = increments(entrant, problem), entrant.states(problem)
    h = np.ptp(problem.times) / dW.shape[1]
    rest = (np.diff(X, axis=1) - dW @ np.eye(model.noises, model.dim)) / np.sqrt(h)
    if not np.sqrt(np.mean(rest**2)) < _SAME_NOISE:
        return "which one seed does not repeat on another equation. Take dW, or rng or seed."
    if not _standard_normal(dW.ravel() / np.sqrt(h)):
        return "whose increments are not Brownian, so it has no strong error. Run randem check."
    if model.exact is None and (model.noises > _MOST_NOISES or _hides_areas(dW[:, 0], rest[:, 0])):
        return (
            "and its steps may use more of that than the increments, which are all that a "
            "reference can share. Take dW, dH and dA, or give the equation's exact solution."
        )
    return None


def _bent(problem: Problem, model: Model, rng: np.random.Generator) -> Problem:
    """dX = dW, slightly bent by terms that are linear in x, through which H and A would act."""
    d, m, root = model.dim, model.noises, np.sqrt(np.ptp(problem.times))
    xi = _BEND * np.linspace(1, 2, d) / (root * np.sqrt(d))
    drift = mode(np.full(d, 1 / root), 0.0, xi, -np.pi / 2)
    diffusion = None if model.diffusion is None else constant(np.eye(d, m), model.noise)
    if model.noise == "general":
        amplitude = np.array([np.eye(d, m), rng.standard_normal((d, m))])
        diffusion = CosineDiffusion(
            amplitude, np.zeros(2), np.array([0 * xi, xi]), np.array([0, -np.pi / 2])
        )
    return replace(problem, drift=drift, diffusion=diffusion, x0=np.zeros_like(problem.x0))


def _standard_normal(draws: Array) -> bool:
    """Kolmogorov's distance against Massart's bound, and the sum of squares against its law."""
    ranks = (np.arange(len(draws)) + 0.5) / len(draws)
    distance = np.abs(special.ndtr(np.sort(draws)) - ranks).max()
    tail = special.chdtr(len(draws), draws @ draws)
    return min(np.exp(-2 * len(draws) * distance**2), tail, 1 - tail) > _FALSE_ALARM


def _hides_areas(dW: Array, rest: Array) -> bool:
    """What the bend adds to the first step is no quadratic in that step's increments."""
    linear = np.column_stack([np.ones(len(dW)), dW / dW.std()])
    i, j = np.triu_indices(linear.shape[1])
    terms = linear[:, i] * linear[:, j]
    left = rest - terms @ np.linalg.lstsq(terms, rest)[0]
    return bool(np.sqrt(np.mean(left**2)) > _HIDDEN)
