"""The scheme of the fine reference: Itô-Taylor, with differences in place of derivatives.

With L_j = g_j . grad and L_0 the generator, a step adds to Euler's

    L_j g_k I_jk + L_j f I_j0 + L_0 g_k I_0k + L_0 f h^2/2 + L_j L_k g_l I_jkl.

W, H and A fix all these integrals but the last, of which they give the symmetric part. So the
strong order is 1.5 where the noise commutes, and 1 elsewhere. The drift is read at a random time,
which costs no order and keeps the paper's on a drift that is rough in time. All paths share that
time, since a user's drift may take only one. Differences span one step's noise, so they stay
bounded where a derivative does not, as for a square root near zero.
"""

import numpy as np

from randem.arrays import Array
from randem.brownian import Levy
from randem.equations import SDE
from randem.options import ADDITIVE

_SIDES = np.array([1.0, -1.0])[:, None, None]


def solve(sde: SDE, x0: Array, times: Array, levy: Levy, rng: np.random.Generator) -> Array:
    """The states (paths, n + 1, d) of an Itô equation."""
    h, equation = times[1] - times[0], _Coefficients(sde)
    # Paths come last from here on, where NumPy's loops are long.
    dW, dH, dA = (np.ascontiguousarray(np.moveaxis(part, 0, -1)) for part in levy)
    iterated = (dW[:, :, None] * dW[:, None] - h * np.eye(sde.shape[1])[..., None]) / 2 + dA
    X = np.empty((len(times), sde.shape[0], len(x0)))
    X[0] = x0.T
    for j, tau in enumerate(rng.random(len(times) - 1)):
        X[j + 1] = _step(equation, times[j], h, tau, X[j], dW[j], dH[j], iterated[j])
    return X.transpose(2, 0, 1)


class _Coefficients:
    """f and g at states (d, ..., paths), as (d, ..., paths) and (d, m, ..., paths)."""

    def __init__(self, sde: SDE) -> None:
        self._drift, self._diffusion = sde.drift, sde.diffusion
        self.additive = sde.noise in ADDITIVE

    def f(self, t: float, x: Array) -> Array:
        return self._drift(t, x.reshape(len(x), -1).T).T.reshape(x.shape)

    def g(self, t: float, x: Array) -> Array:
        d, *axes = x.shape
        if self._diffusion is None:
            return np.broadcast_to(np.eye(d).reshape(d, d, *[1] * len(axes)), (d, d, *axes))
        values = self._diffusion(t, x.reshape(d, -1).T)
        return np.ascontiguousarray(values.transpose(1, 2, 0)).reshape(d, -1, *axes)


def _step(
    of: _Coefficients, t: float, h: float, tau: float, x: Array, W: Array, H: Array, I2: Array
) -> Array:
    m, root = len(W), np.sqrt(h)
    f, g = of.f(t + tau * h, x), of.g(t, x)
    g_dW = np.einsum("djp,jp->dp", g, W)
    around = _either_side((x + f * (h / m))[:, None], root * g)
    f_around, g_around = of.f(t + tau * h, around), of.g(t + h / m, around)
    L_f = (f_around[:, 0] - f_around[:, 1]) / (2 * root)
    h_L0_f = f_around.sum(axis=(1, 2)) / 2 - m * f
    h_L0_g = g_around.sum(axis=(2, 3)) / 2 - m * g
    higher = h * (np.einsum("djp,jp->dp", L_f, W / 2 + H) + h_L0_f / 2)
    higher += np.einsum("dkp,kp->dp", h_L0_g, W / 2 - H)
    if not of.additive:
        L_g = (g_around[:, :, 0] - g_around[:, :, 1]) / (2 * root)  # [d, k, j] is L_j g_k
        higher += np.einsum("dkjp,jkp->dp", L_g, I2) + _triple(of, t, h, x, g, L_g, g_dW, W)
    # A difference may reach outside the equation's domain while the path is still inside.
    return x + h * f + g_dW + np.where(np.isfinite(higher), higher, 0)


def _triple(
    of: _Coefficients, t: float, h: float, x: Array, g: Array, L_g: Array, g_dW: Array, W: Array
) -> Array:
    """L_j L_k g_l (W_j W_k - 3 h [j = k]) W_l / 6.

    L_v L_v g is the second difference of g along the flow of g v. It is taken for v = W, and for
    v = sqrt(h) e_j.
    """
    arms = np.concatenate([g_dW[:, None], np.sqrt(h) * g], axis=1)
    along_W = np.einsum("dkjp,jp,kp->dp", L_g, W, W)
    curved = np.concatenate([along_W[:, None], h * np.einsum("djjp->djp", L_g)], axis=1)
    second = of.g(t, _either_side(x[:, None] + curved / 2, arms)).sum(axis=2) - 2 * g[:, :, None]
    return np.einsum("dlp,lp->dp", second[:, :, 0] - 3 * second[:, :, 1:].sum(axis=2), W) / 6


def _either_side(centre: Array, arms: Array) -> Array:
    """(d, 2, arms, paths)."""
    return centre[:, None] + _SIDES * arms[:, None]
