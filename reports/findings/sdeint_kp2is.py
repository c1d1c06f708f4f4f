"""sdeint 0.3.0: `stratKP2iS` has strong order 0.5, not 1, when the noise depends on x.

It takes g' g from a one-sided difference over f h + g sqrt(h), times J = dW^2 / 2. That leaves
(g' f + g'' g^2 / 2) sqrt(h) J in each step, whose mean adds up to the size sqrt(h).
dX = X dt + X o dW / 2 has X = exp(t + W / 2) from 1. A tight `rtol` rules out the implicit solve,
and `stratSRS2` is the control. Exits with 0 if the fault shows.
"""

import sys
from functools import partial

import numpy as np
import sdeint

PATHS = 12


def error(integrator, n):
    rng, times, gaps = np.random.default_rng(0), np.linspace(0, 1, n + 1), []
    for dW in rng.normal(0, n**-0.5, (PATHS, n, 1)):
        noise = {"dW": dW, "J": dW[..., None] ** 2 / 2}
        X = integrator(lambda x, t: x, lambda x, t: x[:, None] / 2, np.ones(1), times, **noise)
        gaps.append(np.log(X[-1, 0]) - (1 + dW.sum() / 2))
    return np.sqrt(np.mean(np.square(gaps)))


def order(integrator):
    return np.log2(error(integrator, 64) / error(integrator, 1024)) / 4


found, control = order(partial(sdeint.stratKP2iS, rtol=1e-8)), order(sdeint.stratSRS2)
print(f"stratKP2iS has strong order {found:.2f}, and stratSRS2 {control:.2f}.")
sys.exit(0 if found < 0.75 < control else 1)
