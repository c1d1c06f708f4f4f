"""The checks `quadrature.*`: on a drift free of x, the error has the paper's mean and variance."""

import numpy as np

from randem.checks.declare import Check
from randem.checks.finding import Finding, judged
from randem.observe.quadrature import Running, running
from randem.options import RANDOMISED
from randem.stats.evidence import among, mean_zero

FIX = "If step.replay passes, the cause is tau: draw a new uniform one for each path and step."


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
    return judged(found, level, holds, "The quadrature is biased", FIX)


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
    return judged(found, level, holds, "The quadrature misses its exact variance", FIX)
