"""The terms whose sums are martingales if the paths solve the equation.

Write z for a step's residual over its standard deviation, and z' for that of the step before. Given
the state one step earlier, and up to the allowances of steps.py, each of these has the mean zero:

    drift          z
    pull           z times the sign of the drift: it shows a drift that is off by a factor
    memory         z times the sum of all earlier z but z'
    jitter         -2 z z', which may be negative but not positive
    variance       z^2 + 2 z z' - 1
    correlation    z_i z_j + z_i z_j' + z_i' z_j - rho_ij
    total          the residual over the usual standard deviation, in every step
    bounded total  the same, with an allowance that holds at a boundary too

The products with z' make the variance that which a step adds to a run. Verlet-like thermostats need
that, since two of their steps share a draw, and so do states that are rounded for the output.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.martingale_problem.steps import K, Steps, earlier, pairs

DRIFT, PULL, TOTAL, BOUNDED_TOTAL = "drift", "pull", "total", "bounded total"
MEMORY, JITTER = "memory", "jitter"
VARIANCE, CORRELATION = "variance", "correlation"
_LONGEST_PAST = 3  # standard deviations, at which the sum of the earlier steps is cut off
_TOTAL_LIMIT = 32  # usual standard deviations. Steps near a boundary are skewed, but smaller


class Terms(NamedTuple):
    """One quantity in each step: (variables or pairs, segments, steps), and 0 where not counted.

    What the paths show of the quantity is (stated + unbounded) / weight, of the sums.
    """

    error: Array  # of mean zero, and with no heavy tail
    counted: Array
    allowance: Array  # the bound on the error's mean
    unbounded: Array  # the error as it is
    weight: Array  # the error that one unit too much of the quantity would cause
    stated: Array  # the equation's value, times the weight


def martingales(steps: Steps) -> Iterator[tuple[str, Terms]]:
    drift = drift_terms(steps)
    yield DRIFT, drift
    yield PULL, pull_terms(steps, drift)
    yield from zip((TOTAL, BOUNDED_TOTAL), _totals(steps), strict=True)
    yield MEMORY, _memory(steps)
    variance = variance_terms(steps)
    yield VARIANCE, variance
    yield JITTER, _jitter(steps, variance)
    if len(steps.x) > 1:
        yield CORRELATION, correlation_terms(steps)


def drift_terms(steps: Steps) -> Terms:
    """In the unit of the step before, which has no part of this step's draw."""
    counted = steps.regular & earlier(steps.regular)
    root = np.sqrt(steps.h)
    old_unit = earlier(steps.unit / root) * root
    factor = np.where(counted, steps.unit / old_unit, 0)
    weight = np.where(counted, steps.h / old_unit, 0)
    allowance = steps.mean_allowance
    if steps.sde.jumps:  # those within the limit are allowed for to first order in their chance
        allowance = allowance + 2 * steps.jumps.chance * np.abs(
            steps.jumps.hidden(steps.jumps.drawn)
        )
    return Terms(
        error=factor * steps.bounded,
        counted=counted,
        allowance=factor * steps.only_regular(allowance),
        unbounded=factor * steps.standardised,
        weight=weight,
        stated=weight * steps.only_regular(steps.stated.f),
    )


def pull_terms(steps: Steps, drift: Terms) -> Terms:
    sign = np.sign(earlier(steps.only_regular(steps.stated.f)))
    return drift._replace(
        error=sign * drift.error, unbounded=sign * drift.unbounded, stated=sign * drift.stated
    )


def _totals(steps: Steps) -> tuple[Terms, Terms]:
    """Near a boundary all steps have one weight, so the errors of a hidden state cancel.

    The total's allowance only estimates the bias of the sum, with its sign. The other's is a bound:
    a floor or a reflection moves a step's mean by less than the step's standard deviation.
    """
    scales, root = steps.scales, np.sqrt(steps.h)
    old_unit = np.fmax(earlier(steps.unit / root), scales.noise) * root
    residual = steps.residual / old_unit
    counted = np.isfinite(residual)
    unbounded = np.where(counted, residual, 0)
    estimate = K * steps.drift_change.signed * steps.h / old_unit
    estimate = np.where(np.isfinite(estimate), estimate, 0)
    limit = _TOTAL_LIMIT + np.abs(estimate)
    weight = np.where(counted, steps.h / old_unit, 0)
    stated = np.where(counted, weight * steps.stated.f, 0)
    total = Terms(np.clip(unbounded, -limit, limit), counted, estimate, unbounded, weight, stated)

    in_drift = steps.drift_change.mean
    in_drift = K * steps.h * np.where(np.isfinite(in_drift), in_drift, np.abs(steps.stated.f))
    irregular = in_drift + np.nan_to_num(steps.deviation) + scales.rounding.at(steps.x)
    bound = np.where(steps.regular, steps.mean_allowance * steps.unit, irregular) / old_unit
    return total, total._replace(allowance=np.where(counted, bound, 0))


def _memory(steps: Steps) -> Terms:
    """The sum is over the root of its number of steps, so that it has the variance 1."""
    z = steps.bounded
    past = np.zeros_like(z)
    past[..., 2:] = z[..., :-2].cumsum(axis=-1) / np.sqrt(np.arange(1, z.shape[-1] - 1))
    past = np.clip(past, -_LONGEST_PAST, _LONGEST_PAST)
    counted = steps.regular & steps.scales.noisy & (past != 0)
    past *= counted
    error = z * past
    allowance = steps.only_regular(steps.mean_allowance) * np.abs(past)
    return Terms(error, counted, allowance, error, counted, np.zeros_like(z))


def _previous_or_zero(z: Array) -> Array:
    """z', which is 0 in a segment's first step."""
    return np.concatenate([np.zeros_like(z[..., :1]), z[..., :-1]], axis=-1)


def _has_a_step_before(steps: Steps) -> np.ndarray:
    counted = steps.regular & earlier(steps.regular)
    counted[..., 0] = False
    return counted


def variance_terms(steps: Steps) -> Terms:
    counted = _has_a_step_before(steps)
    stated = counted & steps.scales.noisy

    hidden, for_jumps = steps.hidden_jumps(..., ..., steps.scales.noisy)

    def error(z: Array) -> Array:
        return counted * (z * (z + 2 * _previous_or_zero(z)) - hidden) - stated

    return Terms(
        error=error(steps.bounded),
        counted=counted,
        allowance=np.where(counted, steps.variance_allowance + for_jumps, 0),
        unbounded=error(steps.standardised),
        weight=np.where(counted, steps.h / steps.unit**2, 0),
        stated=stated,
    )


def _jitter(steps: Steps, variance: Terms) -> Terms:
    """Noise in the saved states that the next step does not carry on cancels in the variance.

    Rounding to q is such a noise, of the variance q^2 / 12, and adds twice that here.
    """
    counted, z = variance.stated, steps.bounded
    error = -2 * counted * z * _previous_or_zero(z)
    allowance = np.where(counted, variance.allowance + K * steps.rounded**2 / 6, 0)
    return Terms(error, counted, allowance, error, counted, np.zeros_like(z))


def correlation_terms(steps: Steps) -> Terms:
    """Of the pairs of variables that both have noise."""
    i, j = pairs(len(steps.x))
    each = _has_a_step_before(steps) & steps.scales.noisy
    counted = each[i] & each[j]
    rho = steps.stated.correlations()
    stated = np.where(counted, rho, 0)
    z = steps.bounded
    old = _previous_or_zero(z)
    hidden, for_jumps = steps.hidden_jumps(i, j, 0)
    error = counted * (z[i] * (z + old)[j] + old[i] * z[j] - hidden) - stated
    # A covariance's terms in h^2 are bounded by those of the two variances, and by its own change.
    variances = np.where(each, steps.variance_allowance, 0)
    change = np.abs(stated - earlier(np.where(np.isfinite(rho), rho, 0)))
    allowance = counted * ((variances[i] + variances[j]) / 2 + K * change + for_jumps)
    return Terms(error, counted, allowance, error, counted, stated)
