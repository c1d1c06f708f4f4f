"""`quadrature.*` and `martingale.increments`: the quadrature error has the paper's mean and
variance, and nothing in the past predicts it."""

import numpy as np

from randem.brownian import noise
from randem.draws.quadrature import Running, Stepwise, running, stepwise
from randem.options import RANDOMISED
from randem.runner import Check, Finding, judged
from randem.stats import martingale
from randem.stats.evidence import among, mean_zero

_FIX = "If step.replay passes, the cause is tau: draw a new uniform one for each path and step."
_MEDIAN_SIZE = 0.675  # of a standard normal


@Check("quadrature.unbiased", [RANDOMISED], running, premises=["step.replay", "tau.*"])
def unbiased(run: Running, level: float) -> Finding:
    errors, steps = run.errors, run.steps
    found = among(
        mean_zero(errors, steps * run.bound, steps * run.slack),
        lambda k: (
            f"after step {steps[k]} of {steps[-1]} its error has mean {errors[:, k].mean():.3g}, "
            f"expected 0 +- {errors[:, k].std() / np.sqrt(len(errors)):.2g}"
        ),
    )
    holds = f"On a drift free of x, the mean error is zero at each node ({len(errors):,} paths)."
    return judged(found, level, holds, "The quadrature is biased", _FIX)


@Check("quadrature.variance", [RANDOMISED], running, ["step.replay", "tau.*", "*.unbiased"])
def variance(run: Running, level: float) -> Finding:
    squares, steps = run.errors**2, run.steps
    bound, slack = (steps * run.bound) ** 2, 3 * steps**2 * run.bound * run.slack
    ratios = squares.mean(axis=0) / run.variances
    found = among(
        mean_zero(squares - run.variances, bound, slack),
        lambda k: f"after step {steps[k]} its mean square error is {ratios[k]:.3f} times it",
    )
    holds = f"The quadrature's mean square error is {ratios[-1]:.3f} times the exact variance."
    return judged(found, level, holds, "The quadrature misses its exact variance", _FIX)


@Check(
    "martingale.increments",
    [RANDOMISED],
    stepwise,
    ["step.replay", "noise.*", "tau.*", "quadrature.*"],
)
def increments(run: Stepwise, level: float) -> Finding:
    errors, earlier = run.errors.clip(-run.bound, run.bound), martingale.earlier(run.dW)
    past = {
        "the previous noise": earlier,
        "the previous |dW| less its median": np.abs(earlier)
        - _MEDIAN_SIZE / np.sqrt(earlier.shape[1]),
        "the state": run.X,
        "the cosine of twice the state": np.cos(2 * run.X),
    }
    sums = noise.path(run.errors[..., None])[..., 0]
    plot = {"paths": sums[:24].round(5).tolist(), "mean": sums.mean(axis=0).round(6).tolist()}
    found = martingale.increments(errors, run.bound, past, run.slack)
    holds = f"No function of the past predicts the error's increments ({errors.size:,} of them)."
    wrong = "The quadrature error is not a martingale"
    return judged(found, level, holds, wrong, _FIX, figure={"kind": "martingale", **plot})
