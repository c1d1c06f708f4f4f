"""The mean and the covariance of the solution itself after one step, however long that is.

With a = g g^T, Itô's formula gives the mean m and the covariance C the equations

    m' = E f(X),        C' = Cov(f(X), X) + Cov(X, f(X)) + E a(X).

They are solved by the classical Runge-Kutta method. The expectations are taken at the *sigma
points* m +- s L_j, for the columns L_j of a root of C, as in the unscented Kalman filter. That is
exact if f is linear and a is at most quadratic in x: for Ornstein and Uhlenbeck's process,
geometric Brownian motion, and the models of Cox, Ingersoll and Ross, and of Wright and Fisher.
Otherwise it is as good as X is normal.

Shapes: t and h (rows,), means (rows, d), and covariances (rows, d, d).
"""

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.options import ADDITIVE

# s for f. This is Gauss-Hermite's rule, which is exact for a cubic drift of a normal variable.
_DRIFT_SPREAD = 3**0.5
# s for a. Any s is exact for a quadratic, and a small one keeps clear of a boundary.
_NOISE_SPREAD = 0.1
# A variable adds no direction to a covariance if the earlier ones explain all but this share of its
# variance, which is then rounding.
_DEPENDENT = 1e-12
# A root misses a part of C if it is off by more than this share, which rounding does not reach.
_MISSED = 1e-9


def after_a_step(sde: SDE, t: Array, h: Array, x: Array, substeps: int) -> tuple[Array, Array]:
    """The mean and the covariance of X(t + h) given X(t) = x, for an equation in Itô's form."""
    rows, d = x.shape
    length = h / substeps
    # The mean is the first row of each matrix, and the covariance is the rest.
    moments = np.concatenate([x[:, None], np.zeros((rows, d, d))], axis=1)
    step = length[:, None, None]
    for k in range(substeps):
        start = t + k * length
        k1 = _rates(sde, start, moments)
        k2 = _rates(sde, start + length / 2, moments + step / 2 * k1)
        k3 = _rates(sde, start + length / 2, moments + step / 2 * k2)
        k4 = _rates(sde, start + length, moments + step * k3)
        moments = moments + step / 6 * (k1 + 2 * (k2 + k3) + k4)
    return moments[:, 0], moments[:, 1:]


def root(covariance: Array) -> Array:
    """Cholesky's factor L, with L L^T = C. It has a column of zeros for each rank that C lacks."""
    factor = np.zeros_like(covariance)
    for j in range(covariance.shape[1]):
        explained = np.einsum("rik,rk->ri", factor[:, j:, :j], factor[:, j, :j])
        column = covariance[:, j:, j] - explained
        pivot = column[:, 0]
        is_dependent = pivot <= _DEPENDENT * np.abs(covariance[:, j, j])
        factor[:, j:, j] = column / np.sqrt(np.where(is_dependent, np.inf, pivot))[:, None]
    return factor


def _rates(sde: SDE, t: Array, moments: Array) -> Array:
    """m' and C', stacked as the moments are."""

    def variance_at(x: Array) -> Array:
        g = sde.diffusion(t, x)
        return np.einsum("rim,rjm->rij", g, g)

    mean = moments[:, 0]
    f = sde.drift(t, mean)
    a = variance_at(mean)
    mean_rate = f
    covariance_rate = a
    covariance = moments[:, 1:]
    factor = root(covariance)
    if len(mean.T) > 1:
        # A stage of Runge-Kutta's may hold a C that has no root, where noise reaches a variable
        # through its drift. The part that the sigma points miss enters by the Jacobian of f.
        missed = covariance - np.einsum("rik,rjk->rij", factor, factor)
        if (np.abs(missed) > _MISSED * np.abs(covariance)).any():
            with_x = sde.drift.jacobian(t, mean) @ missed
            covariance_rate = covariance_rate + with_x + with_x.mT
    for column in np.moveaxis(factor, 2, 0):
        if not column.any():
            continue
        above = sde.drift(t, mean + _DRIFT_SPREAD * column)
        below = sde.drift(t, mean - _DRIFT_SPREAD * column)
        mean_rate = mean_rate + (above + below - 2 * f) / (2 * _DRIFT_SPREAD**2)
        with_x = (above - below)[:, :, None] / (2 * _DRIFT_SPREAD) * column[:, None]
        covariance_rate = covariance_rate + with_x + with_x.mT
        if sde.noise not in ADDITIVE:
            offset = _NOISE_SPREAD * column
            bend = variance_at(mean + offset) + variance_at(mean - offset) - 2 * a
            covariance_rate = covariance_rate + bend / (2 * _NOISE_SPREAD**2)
    return np.concatenate([mean_rate[:, None], covariance_rate], axis=1)
