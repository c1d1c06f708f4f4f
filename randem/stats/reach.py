"""The steps that an accuracy takes, from the errors measured at other step counts."""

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
    """`enough` allows for sampling and for the reference."""

    least: int
    likely: int
    enough: int
    extrapolated: bool
    fewest_tried: bool = False  # so fewer may do


def steps_to_reach(fit: OrderFit, accuracy: float) -> StepsForAccuracy | None:
    """Read off the levels themselves, so that it holds where they are not on a line.

    It is never below the fewest steps tried, where a method may be unstable.
    """
    steps, errors = fit.steps, fit.errors
    if not len(errors) or not np.isfinite(errors).all():
        return None
    margin = np.exp(_MARGIN * fit.spread)
    low, estimate, high = fit.low or 0.0, fit.estimate or 0.0, fit.high or 0.0
    last = fit.local_slopes[-1] if fit.slope else 0.0
    if fit.problem:  # only the last levels say how the errors go on
        estimate = last
    if fit.slope and last < fit.local_slopes[0]:  # a term of a lower order is taking over
        high, estimate = min(high, last), min(estimate, last)
        low = min(low, _order_beyond(steps, errors, accuracy))
    least = _crossing(steps, errors / margin, accuracy, high)
    likely = _crossing(steps, errors, accuracy, estimate)
    enough = _crossing(steps, errors * margin + fit.reference_error, accuracy, min(low, last))
    if least is None or likely is None or enough is None:
        return None
    if enough > steps[-1] and fit.reference_error > COARSE_REFERENCE * errors.min():
        return None
    return StepsForAccuracy(
        least, likely, enough, bool(enough > steps[-1]), bool(enough == steps[0])
    )


def _crossing(steps: Array, errors: Array, accuracy: float, order: float) -> int | None:
    """From where these errors stay within `accuracy`, going on at `order` past the last."""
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
    log = np.log(steps[k]) + np.log(errors[k] / accuracy) / order
    return int(np.ceil(np.exp(min(log, _LARGEST_LOG))))


def _order_beyond(steps: Array, errors: Array, accuracy: float) -> float:
    """The mean slope from the last level down to `accuracy`, if the squared error is a sum of the
    _POWERS of h with no negative weight."""
    if accuracy >= errors[-1] or len(steps) < FEWEST_ROWS:
        return np.inf
    design = (steps[-1] / steps[:, None]) ** _POWERS * (errors[-1] / errors[:, None]) ** 2
    weights = optimize.nnls(design, np.ones(len(steps)))[0]
    fall = np.log(errors[-1] / accuracy)

    def excess(order: float) -> float:
        return special.logsumexp(-_POWERS * fall / order, b=weights / weights.sum()) + 2 * fall

    return float(optimize.brentq(excess, _FLAT, _POWERS[-1]))
