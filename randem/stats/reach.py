"""The steps that an accuracy takes, from the errors measured at other step counts.

Between two measured levels, log error is interpolated in log steps, so the answer holds also where
the levels are not on a line. Past the last level, the errors are taken to fall at a fitted order.
"""

from dataclasses import dataclass

import numpy as np

from randem.arrays import Array
from randem.stats.lazy import optimize, special
from randem.stats.order import COARSE_REFERENCE, FEWEST_ROWS, OrderFit

# A named step count allows for this many standard errors: 2.3 for a chance of 1%, times sqrt(2)
# because fresh paths have their own sampling error.
_MARGIN = 3.3
_POWERS = np.arange(1, 5)  # of h in a squared error, from the strong orders 1/2 to 2
_FLAT = 0.01  # an order below this reaches no accuracy in a number of steps worth naming
_LARGEST_LOG = 700  # of a float


@dataclass(frozen=True)
class StepsForAccuracy:
    """Three step counts for one accuracy, from the most hopeful to the safest."""

    least: int  # if sampling has overstated the errors
    likely: int  # by the errors as they were measured
    enough: int  # if sampling and the reference have understated them
    extrapolated: bool  # `enough` is beyond the last level
    fewest_tried: bool = False  # `enough` is the first level, so fewer may do


def steps_to_reach(fit: OrderFit, accuracy: float) -> StepsForAccuracy | None:
    """The steps from which the errors stay within `accuracy`, or None if the fit cannot say.

    They are never below the fewest steps tried, where a method may be unstable.
    """
    steps, errors = fit.steps, fit.errors
    if not len(errors) or not np.isfinite(errors).all():
        return None
    lowest_order, likely_order, highest_order = _orders_past_the_last_level(fit, accuracy)
    margin = np.exp(_MARGIN * fit.spread)
    least = _crossing(steps, errors / margin, accuracy, highest_order)
    likely = _crossing(steps, errors, accuracy, likely_order)
    enough = _crossing(steps, errors * margin + fit.reference_error, accuracy, lowest_order)
    if least is None or likely is None or enough is None:
        return None

    extrapolated = bool(enough > steps[-1])
    if extrapolated and fit.reference_error > COARSE_REFERENCE * errors.min():
        return None
    fewest_tried = bool(enough == steps[0])
    return StepsForAccuracy(least, likely, enough, extrapolated, fewest_tried)


def _orders_past_the_last_level(fit: OrderFit, accuracy: float) -> tuple[float, float, float]:
    """The lowest, the likely and the highest order at which the errors go on to `accuracy`."""
    lowest = fit.low or 0.0
    likely = fit.estimate or 0.0
    highest = fit.high or 0.0
    last_slope = fit.local_slopes[-1] if fit.slope else 0.0
    if fit.problem:  # only the last levels say how the errors go on
        likely = last_slope
    if fit.slope and last_slope < fit.local_slopes[0]:  # a term of a lower order is taking over
        highest = min(highest, last_slope)
        likely = min(likely, last_slope)
        lowest = min(lowest, _order_of_sum_of_powers(fit.steps, fit.errors, accuracy))
    return min(lowest, last_slope), likely, highest


def _crossing(steps: Array, errors: Array, accuracy: float, order: float) -> int | None:
    """The step count from which these errors stay within `accuracy`.

    Past the last level they fall at `order`. None if that is too slow.
    """
    above = np.flatnonzero(errors > accuracy)
    if not len(above):
        return int(steps[0])
    k = above[-1]
    if k + 1 < len(errors):
        if errors[k + 1] == 0:
            return int(steps[k + 1])
        order = np.log(errors[k] / errors[k + 1]) / np.log(steps[k + 1] / steps[k])
    elif order <= _FLAT:
        return None
    log_steps = np.log(steps[k]) + np.log(errors[k] / accuracy) / order
    return int(np.ceil(np.exp(min(log_steps, _LARGEST_LOG))))


def _order_of_sum_of_powers(steps: Array, errors: Array, accuracy: float) -> float:
    """The mean slope from the last level down to `accuracy`, by a model of how the errors bend.

    With h and the error relative to those of the last level, error^2 = sum of w_k h^k over the
    _POWERS, with no negative weight. If the error must still fall by the factor exp(-F), and does
    so at the mean slope q, then h = exp(-F/q). So q solves

        log(sum of w_k exp(-k F/q)) + 2 F = 0.
    """
    if accuracy >= errors[-1] or len(steps) < FEWEST_ROWS:
        return np.inf
    # Each row is divided by its own squared error, so that the fit is in relative terms.
    design = (steps[-1] / steps[:, None]) ** _POWERS * (errors[-1] / errors[:, None]) ** 2
    weights, _ = optimize.nnls(design, np.ones(len(steps)))
    weights = weights / weights.sum()
    fall = np.log(errors[-1] / accuracy)

    def excess(order: float) -> float:
        return special.logsumexp(-_POWERS * fall / order, b=weights) + 2 * fall

    return float(optimize.brentq(excess, _FLAT, _POWERS[-1]))
