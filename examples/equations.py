"""Three equations to measure solvers on.

    randem compare examples/milstein.py:solve --equation examples/equations.py:gbm

Shapes: x (rows, d), the drift (rows, d), the diffusion (rows, d, m), W (rows, m).
"""

import numpy as np

import randem

# Geometric Brownian motion, dX = mu X dt + sigma X dW. W(t) fixes its solution.
MU, SIGMA = 0.1, 0.5
gbm = randem.Equation(
    drift=lambda t, x: MU * x,
    diffusion=lambda t, x: SIGMA * x[:, :, None],
    x0=[1.0],
    noise="scalar",
    exact=lambda t, x0, W: x0 * np.exp((MU - SIGMA**2 / 2) * t + SIGMA * W),
)

# Cox-Ingersoll-Ross, dX = kappa (theta - X) dt + xi sqrt(X) dW. The solution stays positive, since
# 2 kappa theta > xi^2, but a solver's step may not. The maximum defines the root there too.
KAPPA, THETA, XI = 1.5, 0.04, 0.15
cir = randem.Equation(
    drift=lambda t, x: KAPPA * (THETA - x),
    diffusion=lambda t, x: XI * np.sqrt(np.maximum(x, 0))[:, :, None],
    x0=[0.03],
    interval=(0, 2),
    noise="scalar",
)


def _heading(t, x):
    """The first noise moves a cart along its heading, and the second turns it."""
    g = np.zeros((len(x), 3, 2))
    g[:, 0, 0], g[:, 1, 0], g[:, 2, 1] = np.cos(x[:, 2]), np.sin(x[:, 2]), 1
    return g


# Moving and turning do not commute, so only a solver that takes dA gets past order 1/2.
cart = randem.Equation(drift=lambda t, x: -x / 2, diffusion=_heading, x0=[0.0, 0.0, 0.5])
