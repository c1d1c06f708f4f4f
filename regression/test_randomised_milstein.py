"""With multiplicative noise too, a random time wins half an order on a drift that is rough in time.

The equation is dX = a(t) X dt + SIGMA X dW, where a is a Weierstrass function, alpha-Hölder and no
better. Its solution from 1 is exp(integral of a - SIGMA^2 t/2 + SIGMA W).
"""

import numpy as np
import pytest

from examples import milstein, randomised_milstein
from randem.drifts import weierstrass
from randem.testing import assert_order
from regression.orders import EPSILON

SIGMA = 0.8
# The multiple of a, for each alpha. Both methods err by about SIGMA^3 h from the noise, and by
# size h^alpha or size h^(1/2 + alpha) from the drift. The lower power must lead at these steps. At
# alpha = 1/4 that is the drift's under both methods, and at 3/4 only under the plain one.
SIZES = {0.25: 0.3, 0.75: 0.067}
STEPS = [64, 128, 256, 512, 1024]
PATHS = 4096


class Diffusion:
    def __call__(self, t, x):
        return SIGMA * x[:, :, None]

    def jacobian(self, t, x):
        return np.full((len(x), 1, 1, 1), SIGMA)


def end_errors(solve, alpha, rng):
    """(paths, levels), with the same Brownian paths at every level.

    They are errors of log X, or the few largest of the lognormal solutions would decide the fit.
    """
    a = weierstrass(alpha, 1, space_terms=0, time_terms=32) * SIZES[alpha]
    fine = rng.standard_normal((PATHS, STEPS[-1], 1)) / np.sqrt(STEPS[-1])
    exact = np.exp(a.time_integral(0, 1) - SIGMA**2 / 2 + SIGMA * fine.sum(axis=1))
    errors = []
    for n in STEPS:
        states = solve(
            drift=lambda t, x: a(t, x) * x,
            diffusion=Diffusion(),
            x0=np.ones((PATHS, 1)),
            times=np.linspace(0, 1, n + 1),
            dW=fine.reshape(PATHS, n, -1, 1).sum(axis=2),
            dA=np.zeros((PATHS, n, 1, 1)),
        )
        errors.append(np.log(states[:, -1] / exact))
    return np.hstack(errors)


@pytest.mark.parametrize("alpha", SIZES)
def test_randomised_milstein_gains_up_to_half_an_order(alpha, rng):
    errors = end_errors(lambda **given: randomised_milstein.solve(**given, rng=rng), alpha, rng)
    assert_order(STEPS, errors, min(0.5 + alpha, 1), EPSILON)


@pytest.mark.parametrize("alpha", SIZES)
def test_plain_milstein_has_order_alpha(alpha, rng):
    assert_order(STEPS, end_errors(milstein.solve, alpha, rng), alpha, EPSILON)
