"""`martingale.increments`: nothing in the past predicts the quadrature's next error."""

import numpy as np

from randem import noise
from randem.checks.declare import Check
from randem.checks.finding import Finding, judged
from randem.checks.quadrature import FIX
from randem.observe.quadrature import Stepwise, stepwise
from randem.options import RANDOMISED
from randem.stats import martingale

_PREMISES = ["step.replay", "noise.*", "tau.*", "quadrature.*"]
_MEDIAN_SIZE = 0.675  # of a standard normal


@Check("martingale.increments", [RANDOMISED], stepwise, _PREMISES)
def increments(run: Stepwise, level: float) -> Finding:
    errors, kicks = run.errors.clip(-run.bound, run.bound), martingale.earlier(run.dW)
    past = {
        "the previous noise": kicks,
        "the previous noise's excess size": np.abs(kicks) - _MEDIAN_SIZE / np.sqrt(kicks.shape[1]),
        "the state": run.X,
        "the cosine of twice the state": np.cos(2 * run.X),
    }
    sums = noise.path(run.errors[..., None])[..., 0]
    plot = {"paths": sums[:24].round(5).tolist(), "mean": sums.mean(axis=0).round(6).tolist()}
    found = martingale.increments(errors, run.bound, past, run.slack)
    holds = f"No function of the past predicts the error's increments ({errors.size:,} of them)."
    wrong = "The quadrature error is not a martingale"
    return judged(found, level, holds, wrong, FIX, figure={"kind": "martingale", **plot})
