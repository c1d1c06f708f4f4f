"""The checks `quadrature.*` and `martingale.increments`.

The quadrature error must have the paper's mean and variance, and nothing in the past may predict
it. Each test is one of a mean of zero, for values with a known bound.
"""

import numpy as np

from randem.brownian import noise
from randem.draws.quadrature import QuadratureErrors, QuadratureSums, stepwise, summed
from randem.options import RANDOMISED
from randem.runner import Check, Finding, judged
from randem.stats import martingale
from randem.stats.evidence import among, mean_zero

_FIX = "If step.replay passes, the cause is tau: draw a new uniform one for each path and step."
_MEDIAN_SIZE = 0.675  # the median of |z| for a standard normal z
_SHOWN_PATHS = 24  # in the figure


@Check("quadrature.unbiased", [RANDOMISED], summed, premises=["step.replay", "tau.*"])
def unbiased(measured: QuadratureSums, level: float) -> Finding:
    """The sum of the errors must have the mean zero at each node."""
    sums = measured.sums
    steps = measured.steps
    paths = len(sums)

    def described(node: int) -> str:
        standard_error = sums[:, node].std() / np.sqrt(paths)
        return (
            f"after step {steps[node]} of {steps[-1]} its error has mean "
            f"{sums[:, node].mean():.3g}, expected 0 +- {standard_error:.2g}"
        )

    log_p = mean_zero(sums, steps * measured.bound, steps * measured.slack)
    holds = f"On a drift free of x, the mean error is zero at each node ({paths:,} paths)."
    return judged(among(log_p, described), level, holds, "The quadrature is biased", _FIX)


@Check("quadrature.variance", [RANDOMISED], summed, premises=["step.replay", "tau.*", "*.unbiased"])
def variance(measured: QuadratureSums, level: float) -> Finding:
    """The square of that sum must have the exact variance as its mean."""
    squares = measured.sums**2
    steps = measured.steps
    # After k steps the sum is at most B = k bound, and rounding moves it by s = k slack <= B. So
    # its square and its variance both lie in [0, B^2], and rounding moves the square by at most
    # 2 B s + s^2 <= 3 B s.
    bound = (steps * measured.bound) ** 2
    slack = 3 * steps**2 * measured.bound * measured.slack
    ratios = squares.mean(axis=0) / measured.variances

    def described(node: int) -> str:
        return f"after step {steps[node]} its mean square error is {ratios[node]:.3f} times it"

    log_p = mean_zero(squares - measured.variances, bound, slack)
    holds = f"The quadrature's mean square error is {ratios[-1]:.3f} times the exact variance."
    wrong = "The quadrature misses its exact variance"
    return judged(among(log_p, described), level, holds, wrong, _FIX)


@Check(
    "martingale.increments",
    [RANDOMISED],
    stepwise,
    premises=["step.replay", "noise.*", "tau.*", "quadrature.*"],
)
def increments(measured: QuadratureErrors, level: float) -> Finding:
    """No function of the earlier errors, noise or states may predict the next error."""
    errors = measured.errors.clip(-measured.bound, measured.bound)
    previous_dW = martingale.earlier(measured.dW)
    n = previous_dW.shape[1]
    predictors = {
        "the previous noise": previous_dW,
        "the previous |dW| less its median": np.abs(previous_dW) - _MEDIAN_SIZE / np.sqrt(n),
        "the state": measured.X,
        "the cosine of twice the state": np.cos(2 * measured.X),
    }
    evidence = martingale.increments(errors, measured.bound, predictors, measured.slack)

    sums = noise.path(measured.errors[..., None])[..., 0]
    figure = {
        "kind": "martingale",
        "paths": sums[:_SHOWN_PATHS].round(5).tolist(),
        "mean": sums.mean(axis=0).round(6).tolist(),
    }
    holds = f"No function of the past predicts the error's increments ({errors.size:,} of them)."
    wrong = "The quadrature error is not a martingale"
    return judged(evidence, level, holds, wrong, _FIX, figure=figure)
