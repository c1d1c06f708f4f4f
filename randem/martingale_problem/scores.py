"""Estimating equations for the equation's parameters, from the martingales' terms.

Write y for a term of the drift, the variance or a correlation, and J for the rate at which the mean
of y falls as a parameter grows. The parameter's *score* is

    sum of J(one step earlier) y / Var y.

It has the mean zero at the true values, since J is known before the step. This is the score of
quasi-likelihood, and has nothing to do with `Defect.score`.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem import martingales, segments
from randem.martingale_problem.coefficients import coefficients
from randem.martingale_problem.martingales import CORRELATION, DRIFT, VARIANCE, Terms
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.steps import Steps
from randem.martingale_problem.survey import Survey
from randem.martingale_problem.tally import TERM_LAWS
from randem.simulators.stated import Values

# The relative change of a parameter in the forward difference for J.
_NUDGE = 1e-6


class Scores(NamedTuple):
    """Sums over all steps, for P parameters."""

    score: Array  # (P,)
    information: Array  # (P, P): minus the score's derivative
    covariance: Array  # (P, P): that of the score, from its scatter between segments
    allowance: Array  # (P,): the bound on what the step's own bias puts into the score
    segments: int
    quantities_moved: Array  # (P,): on how many of drift, variance and correlation each acts


def scores_at(
    equation: Callable[[Values], SDE], values: Values, survey: Survey, states: Array, times: Array
) -> Scores:
    """The scores of the paths (paths, times, d), where the parameters have these values."""
    sde = equation(values)
    nudges = {name: _NUDGE * (abs(value) or 1) for name, value in values.items()}
    nudged_sdes = [equation(values | {name: values[name] + nudges[name]}) for name in values]
    nudge_sizes = np.reshape(list(nudges.values()), (-1, 1, 1, 1))

    parameters = len(values)
    information = np.zeros((parameters, parameters))
    allowance = np.zeros(parameters)
    scores_by_block = []
    is_moved: dict[str, Any] = {}
    for block in segments.blocks(states, Grid.whole(times)):
        steps = Steps(sde, block, survey.scales, survey.scheme)
        score = np.zeros((parameters, len(block.times)))
        for quantity, terms, changes in _changes(steps, nudged_sdes):
            # J, as (parameters, variables or pairs, segments, steps).
            slopes = changes / nudge_sizes
            slopes = np.where(terms.counted & np.isfinite(slopes), slopes, 0)
            is_moved[quantity] = is_moved.get(quantity, False) | slopes.any(axis=(1, 2, 3))
            weights = steps.known_before(slopes) * terms.counted / TERM_LAWS[quantity].variance
            score += np.einsum("pisk,isk->ps", weights, terms.error)
            flat_weights = weights.reshape(parameters, -1)
            information += flat_weights @ slopes.reshape(parameters, -1).T
            allowance += np.abs(flat_weights) @ terms.allowance.ravel()
        scores_by_block.append(score)

    by_segment = np.concatenate(scores_by_block, axis=1)
    centred = by_segment - by_segment.mean(axis=1, keepdims=True)
    return Scores(
        score=by_segment.sum(axis=1),
        information=information,
        covariance=centred @ centred.T,
        allowance=allowance,
        segments=by_segment.shape[1],
        quantities_moved=np.sum(list(is_moved.values()), axis=0),
    )


def _changes(steps: Steps, nudged_sdes: list[SDE]) -> Iterator[tuple[str, Terms, Array]]:
    """Each quantity, its terms, and by how much their means fall under each nudged equation."""
    starts = steps.starts
    if steps.law and steps.scheme and steps.scheme.is_long:
        # Over a long step, a parameter of the drift moves the mean less, and the variance too.
        stated = steps.law
        nudged = [steps.scheme.law(other, starts.t, starts.h, starts.x) for other in nudged_sdes]
    else:
        stated = starts.stated
        nudged = [coefficients(other, starts.t, starts.x) for other in nudged_sdes]

    drift = martingales.drift_terms(steps)
    changes = [(other.f - stated.f) * drift.weight for other in nudged]
    yield DRIFT, drift, np.array(changes)

    variance = martingales.variance_terms(steps)
    weight = np.where(starts.scales.noisy, 1 / stated.a, variance.weight)
    changes = [(other.a - stated.a) * weight for other in nudged]
    yield VARIANCE, variance, np.array(changes)

    if len(steps.starts.x) == 1:
        return
    rho = stated.correlations()
    changes = []
    for other in nudged:
        if np.array_equal(other.g, stated.g):
            changes.append(np.zeros_like(rho))
        else:
            changes.append(other.correlations() - rho)
    yield CORRELATION, martingales.correlation_terms(steps), np.array(changes)
