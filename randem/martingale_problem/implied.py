"""The values of the equation's parameters that the paths imply, with intervals.

They make the martingales' terms y vanish on average, each weighted by its parameter's score J:

    sum of J(one step earlier) y / Var y = 0.

That is solved by Newton's method, from the stated values. The interval is three standard errors,
by the sandwich formula over segments, plus what the allowances for the step could move the value.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem import martingales, segments
from randem.martingale_problem.martingales import CORRELATION, DRIFT, VARIANCE, Terms
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.steps import CoefficientValues, Steps, coefficients, earlier
from randem.martingale_problem.survey import Survey
from randem.martingale_problem.tally import LAWS
from randem.simulators.stated import Values

_MOST_WORK = 2**24  # steps, times entries of g, times evaluations of it
_SMALL_SHARE = 1 / 16  # of that, for the iterations before the last
_ITERATIONS = 12
_NUDGE = 1e-6  # relative, for a forward difference
_COLLINEAR = 1e-4  # a score that others explain but for this share tells nothing of its own
_ERRORS, _BEYOND_CHANCE = 3, 5  # standard errors: in an interval, and to differ
_FEWEST_SEGMENTS = 32  # for a variance from segments alone


class Implied(NamedTuple):
    name: str
    value: float
    standard_error: float
    allowance: float  # how far the step's own bias could move it
    stated: float

    @property
    def width(self) -> float:
        return _ERRORS * self.standard_error + self.allowance

    @property
    def differs(self) -> bool:
        return abs(self.value - self.stated) > _BEYOND_CHANCE * self.standard_error + self.allowance


class Scores(NamedTuple):
    """Sums over all steps, for P parameters."""

    score: Array  # (P,)
    information: Array  # (P, P): minus the score's derivative
    scatter: Array  # (P, P): the score's covariance
    allowance: Array  # (P,)
    segments: int
    kinds: Array  # (P,): how many of the drift, the variance and the correlation each one moves


def sample_size(sde: SDE, parameters: int) -> int:
    """The steps that are worth giving to `implied`."""
    d, m = sde.shape
    return _MOST_WORK // (d * m * (parameters + 5))


@np.errstate(all="ignore")
def implied(
    equation: Callable[[Values], SDE], stated: Values, survey: Survey, states: Array, times: Array
) -> tuple[list[Implied], list[str]]:
    """Those that the paths (paths, times, d) determine, and the names of those that were held.

    A parameter is held at its value if others have the same effect, as k and m have in k / m.
    """
    if not stated:
        return [], []
    large = sample_size(equation(stated), len(stated))
    small = _part(states, times, int(_SMALL_SHARE * large))
    scores = _scores(equation, stated, survey, *small)
    free = _determined(scores)
    names = [list(stated)[k] for k in free]
    values = dict(stated)
    for _ in range(_ITERATIONS):
        move, errors, allowances = _newton(scores, free)
        if not (np.abs(move) > _ERRORS * errors + allowances).any():
            break
        # Far from the solution a step of Newton's method overshoots.
        sizes = np.array([max(abs(values[name]), abs(stated[name])) or np.inf for name in names])
        move = np.clip(move, -sizes, sizes)
        values |= {name: values[name] + move[k] for k, name in enumerate(names)}
        scores = _scores(equation, values, survey, *small)
    else:
        return [], []
    if small[0].size < states.size:
        scores = _scores(equation, values, survey, *_part(states, times, large))
    numbers = np.column_stack(_newton(scores, free))
    if not np.isfinite(numbers).all():
        return [], []
    found = [
        Implied(name, values[name] + move, error, allowance, stated[name])
        for name, (move, error, allowance) in zip(names, numbers.tolist(), strict=True)
    ]
    held = [name for name in stated if name not in names]
    return found, held


def _part(states: Array, times: Array, steps: int) -> tuple[Array, Array]:
    """Some paths from all over the sample, with about so many steps in all."""
    count = min(len(times), steps + 1)
    every = max(1, round(len(states) / max(1, steps // count)))
    return states[::every, :count], times[:count]


def _determined(scores: Scores) -> list[int]:
    """The parameters whose scores are not collinear.

    One that the paths reject is kept first. One that acts on several terms, as a mass does, is
    kept last.
    """
    information = (scores.information + scores.information.T) / 2
    sizes = np.sqrt(np.diag(information))
    rejected = np.abs(scores.score) > _BEYOND_CHANCE * np.sqrt(np.diag(scores.scatter))
    correlations = information / np.outer(sizes, sizes)
    free: list[int] = []
    for k in np.lexsort([scores.kinds, ~rejected]).tolist():
        if not 0 < sizes[k] < np.inf:
            continue
        shared = correlations[free, k]
        explained = shared @ np.linalg.solve(correlations[np.ix_(free, free)], shared)
        if explained < 1 - _COLLINEAR:
            free.append(k)
    return sorted(free)


def _newton(scores: Scores, free: list[int]) -> tuple[Array, Array, Array]:
    """How far each free parameter moves, its standard error, and the allowance for the step."""
    chosen = np.ix_(free, free)
    try:
        inverse = np.linalg.inv(scores.information[chosen])
    except np.linalg.LinAlgError:
        inverse = np.full((len(free), len(free)), np.nan)
    variance = np.diag(inverse @ scores.scatter[chosen] @ inverse.T)
    if scores.segments < _FEWEST_SEGMENTS:
        variance = np.maximum(variance, np.diag(inverse))
    return inverse @ scores.score[free], np.sqrt(variance), np.abs(inverse) @ scores.allowance[free]


def _scores(
    equation: Callable[[Values], SDE], values: Values, survey: Survey, states: Array, times: Array
) -> Scores:
    sde = equation(values)
    nudges = {name: _NUDGE * (abs(value) or 1) for name, value in values.items()}
    nudged = {name: equation(values | {name: values[name] + by}) for name, by in nudges.items()}
    size = len(values)
    information, allowance, by_segment = np.zeros((size, size)), np.zeros(size), []
    moved: dict[str, Any] = {}
    for block in segments.blocks(states, Grid.whole(times)):
        steps = Steps(sde, block, survey.scales)
        others = [coefficients(other, steps.t, steps.x) for other in nudged.values()]
        score = np.zeros((size, len(steps.t)))
        for name, terms, changes in _changes(steps, others):
            slopes = changes / np.reshape(list(nudges.values()), (-1, 1, 1, 1))
            slopes = np.where(terms.counted & np.isfinite(slopes), slopes, 0)
            weights = earlier(slopes) * terms.counted / LAWS[name].variance
            score += np.einsum("pisk,isk->ps", weights, terms.error)
            moved[name] = moved.get(name, False) | slopes.any(axis=(1, 2, 3))
            flat = weights.reshape(size, -1)
            information += flat @ slopes.reshape(size, -1).T
            allowance += np.abs(flat) @ terms.allowance.ravel()
        by_segment.append(score)
    scores = np.concatenate(by_segment, axis=1)
    centred = scores - scores.mean(axis=1, keepdims=True)
    kinds = np.sum(list(moved.values()), axis=0)
    scatter = centred @ centred.T
    return Scores(scores.sum(axis=1), information, scatter, allowance, scores.shape[1], kinds)


def _changes(steps: Steps, others: list[CoefficientValues]) -> Iterator[tuple[str, Terms, Array]]:
    """Each kind of term, and by how much its mean falls under each of the other coefficients."""
    stated = steps.stated
    drift = martingales.drift_terms(steps)
    yield DRIFT, drift, np.array([(other.f - stated.f) * drift.weight for other in others])
    variance = martingales.variance_terms(steps)
    yield VARIANCE, variance, np.array([(other.a - stated.a) * variance.weight for other in others])
    if len(steps.x) > 1:
        rho = stated.correlations()
        changes = [
            np.zeros_like(rho) if np.array_equal(other.g, stated.g) else other.correlations() - rho
            for other in others
        ]
        yield CORRELATION, martingales.correlation_terms(steps), np.array(changes)
