"""The terms whose sums are martingales if the paths solve the equation.

Write z for a step's residual over its standard deviation, and z' for that of the step before. Given
the state one step earlier, and up to the bounds of allowances.py, each of these has the mean zero:

    drift          z
    pull           z times the sign of the drift: it shows a drift that is off by a factor
    memory         z times the sum of all earlier z but z'
    jitter         -2 z z', whose mean may be negative but not positive
    variance       z^2 + 2 z z' - 1
    correlation    z_i z_j + z_i z_j' + z_i' z_j - rho_ij
    total          like the drift, but in all steps: also those near a boundary, or too long
    bounded total  the same, with an allowance that is a bound even there, and not an estimate

With the products with z', the variance is Var(z' + z) - Var(z'): what a step adds to that of a run.
That is needed wherever two steps share a draw, as in Verlet-like thermostats, or share an error, as
with states that are rounded for the output.

The array `counted` is the indicator of the steps that count. A product with it drops the others.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.martingale_problem.allowances import OUTLIER, K
from randem.martingale_problem.coefficients import pairs
from randem.martingale_problem.segments import earlier
from randem.martingale_problem.steps import Steps

DRIFT = "drift"
PULL = "pull"
TOTAL = "total"
BOUNDED_TOTAL = "bounded total"
MEMORY = "memory"
JITTER = "jitter"
VARIANCE = "variance"
CORRELATION = "correlation"

TOTALS = (TOTAL, BOUNDED_TOTAL)
# The quantities that measure the drift.
DRIFTS = (DRIFT, PULL, *TOTALS)
# The quantities that show a wrong coefficient in the regular steps.
COEFFICIENTS = (DRIFT, PULL, VARIANCE, CORRELATION)

# The sum of the earlier steps is cut off at this many of its standard deviations, so that its
# product with z has no heavy tail.
_PAST_LIMIT = 3
# The total's terms are cut off at this many usual standard deviations. Steps near a boundary are
# skewed, but smaller than that.
_TOTAL_LIMIT = 32


class Terms(NamedTuple):
    """One quantity in each step, as (variables or pairs, segments, steps), and 0 where not counted.

    With each field summed over some steps, the paths show the value (stated + unclipped) / weight.
    """

    error: Array  # of mean zero, and with no heavy tail
    counted: Array
    allowance: Array  # the bound on the error's mean
    unclipped: Array  # the error with its tails
    weight: Array  # the error that one unit too much of the quantity would cause
    stated: Array  # the equation's value, times the weight


def martingales(steps: Steps) -> Iterator[tuple[str, Terms]]:
    """The name and the terms of each quantity in this module's docstring."""
    drift = drift_terms(steps)
    yield DRIFT, drift
    yield PULL, pull_terms(steps, drift)
    total, bounded_total = _total_terms(steps)
    yield TOTAL, total
    yield BOUNDED_TOTAL, bounded_total
    yield MEMORY, _memory_terms(steps)
    variance = variance_terms(steps)
    yield VARIANCE, variance
    yield JITTER, _jitter_terms(steps, variance)
    if len(steps.starts.x) > 1:
        yield CORRELATION, correlation_terms(steps)


def drift_terms(steps: Steps) -> Terms:
    """The terms of the drift: z, but with g taken at the start of the step before.

    That g holds no part of this step's draw, even in a Verlet-like scheme.
    """
    starts = steps.starts
    counted = steps.regular & earlier(steps.regular)
    root_h = np.sqrt(starts.h)
    earlier_unit = earlier(starts.unit / root_h) * root_h
    to_earlier_unit = np.where(counted, starts.unit / earlier_unit, 0)
    weight = np.where(counted, starts.h / earlier_unit, 0)
    allowance = steps.allowances.mean
    if steps.jumps:
        # The mean of the hidden jumps was taken off to first order in their chance only.
        allowance = allowance + 2 * steps.jumps.chance * np.abs(steps.jumps.hidden_mean)
    return Terms(
        error=to_earlier_unit * steps.clipped,
        counted=counted,
        allowance=to_earlier_unit * steps.only_regular(allowance),
        unclipped=to_earlier_unit * steps.standardised,
        weight=weight,
        stated=weight * steps.only_regular(starts.stated.f),
    )


def direction_of_the_drift(steps: Steps) -> Array:
    """The sign of the equation's drift, as it is known before each step."""
    return np.sign(steps.known_before(steps.only_regular(steps.starts.stated.f)))


def pull_terms(steps: Steps, drift: Terms) -> Terms:
    """The drift's terms, each in the direction of the equation's drift."""
    sign = direction_of_the_drift(steps)
    return drift._replace(
        error=sign * drift.error,
        unclipped=sign * drift.unclipped,
        stated=sign * drift.stated,
    )


def _total_terms(steps: Steps) -> tuple[Terms, Terms]:
    """The total and the bounded total: the drift's terms in all steps, regular (steps.py) or not.

    A residual is divided by at least the usual standard deviation of a step. So near a boundary,
    where the noise is weak, all steps have the same weight, and the errors of a hidden state
    cancel. The total's allowance only estimates the bias of the sum, with its sign. That of the
    bounded total is a bound.
    """
    starts = steps.starts
    root_h = np.sqrt(starts.h)
    unit = np.fmax(earlier(starts.unit / root_h), starts.scales.noise) * root_h
    residual = steps.residual / unit
    counted = np.isfinite(residual)
    unclipped = np.where(counted, residual, 0)
    estimated_bias = steps.allowances.likely_mean / unit
    estimated_bias = np.where(np.isfinite(estimated_bias), estimated_bias, 0)
    limit = _TOTAL_LIMIT + np.abs(estimated_bias)
    weight = np.where(counted, starts.h / unit, 0)
    total = Terms(
        error=np.clip(unclipped, -limit, limit),
        counted=counted,
        allowance=estimated_bias,
        unclipped=unclipped,
        weight=weight,
        stated=np.where(counted, weight * starts.stated.f, 0),
    )
    bound = np.where(counted, _bias_bound_in_any_step(steps) / unit, 0)
    return total, total._replace(allowance=bound)


def _bias_bound_in_any_step(steps: Steps) -> Array:
    """A bound on the mean of the residual, in the variable's own unit, also at a boundary.

    A floor or a reflection moves a step's mean by less than the step's standard deviation.
    """
    starts = steps.starts
    drift_change = starts.drift_change.mean
    drift_change = np.where(np.isfinite(drift_change), drift_change, np.abs(starts.stated.f))
    if_irregular = (
        K * starts.h * drift_change
        + np.nan_to_num(starts.standard_deviation)
        + starts.scales.rounding.at(starts.x)
    )
    return np.where(steps.regular, steps.allowances.mean * starts.unit, if_irregular)


def _pure_number(error: Array, counted: Array, allowance: Array, stated: Array) -> Terms:
    """The terms of a quantity that has no unit, so that each counted step has the weight 1."""
    return Terms(error, counted, allowance, unclipped=error, weight=counted, stated=stated)


def _memory_terms(steps: Steps) -> Terms:
    """z times the sum of the earlier z but z', which is scaled to have the variance 1."""
    z = steps.clipped
    summands = np.arange(1, z.shape[-1] - 1)
    past = np.zeros_like(z)
    past[..., 2:] = z[..., :-2].cumsum(axis=-1) / np.sqrt(summands)
    past = np.clip(past, -_PAST_LIMIT, _PAST_LIMIT)
    counted = steps.regular & steps.starts.scales.noisy & (past != 0)
    past *= counted
    allowance = steps.only_regular(steps.allowances.mean) * np.abs(past)
    return _pure_number(z * past, counted, allowance, stated=np.zeros_like(z))


def _previous_or_zero(z: Array) -> Array:
    """z', which is 0 in a segment's first step."""
    return np.concatenate([np.zeros_like(z[..., :1]), z[..., :-1]], axis=-1)


def _follows_a_regular_step(steps: Steps) -> np.ndarray:
    """Whether a step is regular, and so is the one before it in its segment."""
    counted = steps.regular & earlier(steps.regular)
    counted[..., 0] = False
    return counted


def _hidden_jumps(steps: Steps, i: Any, j: Any, of_the_noise: Any) -> tuple[Any, Any]:
    """What hidden jumps add to the mean of z_i z_j, and the allowance for that estimate.

    `i` and `j` index the variables, and `of_the_noise` is the mean that the product of the drawn
    steps would have without their jump. The estimate holds to first order in the chance w of a
    jump. Two large jumps may also cancel within the limit, with a chance of about w^2 / 8.
    """
    jumps = steps.jumps
    if jumps is None:
        return 0.0, 0.0
    added = jumps.hidden(jumps.drawn[i] * jumps.drawn[j] - of_the_noise)
    allowance = 2 * jumps.chance * np.abs(added) + (jumps.chance * OUTLIER) ** 2 / 8
    both_can_jump = jumps.can_jump[i] & jumps.can_jump[j]
    return both_can_jump * added, both_can_jump * allowance


def variance_terms(steps: Steps) -> Terms:
    """z^2 + 2 z z' - 1. For a variable without noise, the stated variance is 0 in place of 1."""
    starts = steps.starts
    counted = _follows_a_regular_step(steps)
    stated = counted & starts.scales.noisy
    every = slice(None)
    from_jumps, for_jumps = _hidden_jumps(steps, every, every, of_the_noise=starts.scales.noisy)

    def error(z: Array) -> Array:
        return counted * (z * (z + 2 * _previous_or_zero(z)) - from_jumps) - stated

    return Terms(
        error=error(steps.clipped),
        counted=counted,
        allowance=np.where(counted, steps.allowances.variance + for_jumps, 0),
        unclipped=error(steps.standardised),
        weight=np.where(counted, starts.h / starts.unit**2, 0),
        stated=stated,
    )


def _jitter_terms(steps: Steps, variance: Terms) -> Terms:
    """-2 z z'. It shows noise in the saved states that the next step does not carry on.

    Such noise cancels in the variance's term. Rounding to q is one, of the variance q^2 / 12, and
    adds twice that here.
    """
    counted = variance.stated
    z = steps.clipped
    error = -2 * counted * z * _previous_or_zero(z)
    for_rounding = K * steps.starts.spacing**2 / 6
    allowance = np.where(counted, variance.allowance + for_rounding, 0)
    return _pure_number(error, counted, allowance, stated=np.zeros_like(z))


def correlation_terms(steps: Steps) -> Terms:
    """z_i z_j + z_i z_j' + z_i' z_j - rho_ij, for the pairs of variables that both have noise."""
    starts = steps.starts
    i, j = pairs(len(starts.x))
    variable_counts = _follows_a_regular_step(steps) & starts.scales.noisy
    counted = variable_counts[i] & variable_counts[j]
    rho = steps.correlations()
    stated = np.where(counted, rho, 0)

    z = steps.clipped
    previous = _previous_or_zero(z)
    from_jumps, for_jumps = _hidden_jumps(steps, i, j, of_the_noise=0)
    products = z[i] * (z + previous)[j] + previous[i] * z[j]
    error = counted * (products - from_jumps) - stated

    # A covariance's terms in h^2 are bounded by those of the two variances, and by its own change.
    variances = np.where(variable_counts, steps.allowances.variance, 0)
    change = np.abs(stated - earlier(np.where(np.isfinite(rho), rho, 0)))
    for_the_change = steps.allowances.for_a_change(change)
    allowance = counted * ((variances[i] + variances[j]) / 2 + for_the_change + for_jumps)
    return _pure_number(error, counted, allowance, stated)
