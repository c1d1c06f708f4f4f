"""How much of an error in the drift shows in the mean of a scheme's step.

Euler's step takes in all of it. But the exact step of dx = -k x dt + dW has the mean exp(-k h) x,
so an error in k moves it only by the share exp(-k h) of what Euler's would. After a long step the
start is forgotten, and k with it. The reach of a test is divided by this share, the *response*.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem import martingales
from randem.martingale_problem.segments import Segments
from randem.martingale_problem.steps import Steps
from randem.martingale_problem.survey import Survey

# The size of the error that is tried, as a share of the drift. It is the one that a pass rules out.
_ERROR = 0.1
# No response counts as less, so that a reach stays finite.
_LEAST = 1e-3


class Response(NamedTuple):
    """The shares that show of two errors in one variable's drift. Neither is above 1."""

    to_a_shift: float = 1.0
    to_a_factor: float = 1.0


@np.errstate(all="ignore")
def responses(sde: SDE, survey: Survey, segments: Segments) -> list[Response]:
    """The response of each variable on these steps, beside a scheme other than Euler's."""
    scheme = survey.scheme
    assert scheme
    steps = Steps(sde, segments, survey.scales, scheme)
    starts = steps.starts
    weight = martingales.drift_terms(steps).weight
    direction = martingales.direction_of_the_drift(steps)
    law = scheme.law(sde, starts.t, starts.h, starts.x)

    def share_shown(i: int, shift: float, factor: float, weights: Array) -> float:
        error = partial(_error_in_the_drift, sde, i, shift, factor)
        wrong = scheme.law(sde, starts.t, starts.h, starts.x, error)
        shown = weights * (wrong.f[i] - law.f[i])
        made = weights * (shift + factor * starts.stated.f[i])
        counts = np.isfinite(shown)
        share = abs(shown[counts].sum() / made[counts].sum())
        # Without a drift there is no factor to get wrong.
        return float(np.clip(share, _LEAST, 1)) if np.isfinite(share) else 1.0

    return [
        Response(
            to_a_shift=share_shown(i, _ERROR * usual_drift, 0.0, weight[i]),
            to_a_factor=share_shown(i, 0.0, _ERROR, weight[i] * direction[i]),
        )
        for i, usual_drift in enumerate(survey.scales.drift.ravel().tolist())
    ]


def _error_in_the_drift(sde: SDE, i: int, shift: float, factor: float, t: Array, x: Array) -> Array:
    """shift + factor f in variable i, and 0 in the others, as (rows, d)."""
    error = np.zeros_like(x)
    error[:, i] = shift + factor * sde.drift(t, x)[:, i]
    return error
