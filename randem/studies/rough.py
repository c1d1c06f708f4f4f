"""One drift on which both of the paper's schemes show their orders."""

from dataclasses import replace

import numpy as np

from randem.drifts.series import set_by_time, sharp
from randem.equations.model import Model
from randem.studies.order import SPREAD

# The sum in x costs either scheme about 0.12 n^-(1 + beta)/2, as measured for beta from 0.1 to 1.
# Three times that constant lets the sum in t lead for the standard scheme from 16 steps on.
_TIME_ERROR = 0.36


def model(alpha: float, beta: float, dim: int) -> Model:
    """Where one sum limits both schemes, the randomised scheme's sharp drift will do.

    Elsewhere the sum in t must limit the standard scheme, and yet not the randomised one, which it
    costs sqrt(n) times less. It is scaled to cost the first `_TIME_ERROR` times n^-alpha.
    """
    drift = sharp(alpha, beta, dim)
    if set_by_time(alpha, beta, randomised=False) and not set_by_time(alpha, beta, randomised=True):
        in_time = ~drift.xi.any(axis=1)
        gain = _TIME_ERROR * (1 - 2**-alpha) / drift.amplitude[in_time][0, 0]
        drift = replace(drift, amplitude=drift.amplitude * np.where(in_time, gain, 1)[:, None])
    return Model(drift, None, np.zeros(drift.dim), spread=SPREAD, compiled=True)
