"""The scheme of the fine reference: Itô-Taylor, with differences in place of derivatives.

With L_j = g_j . grad and L_0 the generator, a step adds to Euler's

    L_j g_k I_jk + L_j f I_j0 + L_0 g_k I_0k + L_0 f h^2/2 + L_j L_k g_l I_jkl.

The increment W, the space-time Lévy area H and the Lévy area A of the step give

    I_jk = (W_j W_k - h [j = k]) / 2 + A_jk,    I_j0 = h (W_j/2 + H_j),    I_0k = h (W_k/2 - H_k).

Of I_jkl they give only the symmetric part. So the strong order is 1.5 where the noise commutes,
and 1 elsewhere.

The drift is read at a random time, which costs no order and keeps the paper's on a drift that is
rough in time. All paths share that time, since a user's drift may take only one. Differences span
one step's noise, so they stay bounded where a derivative does not, as for a square root near zero.

Inside this module the paths are the last axis, where NumPy's loops are long. In `einsum`, d is a
coordinate, j, k and l are noises, and p is a path.
"""

import numpy as np

from randem.arrays import Array
from randem.brownian import Levy
from randem.equations import SDE
from randem.options import ADDITIVE

_SIDES = np.array([1.0, -1.0])[:, None, None]


def solve(sde: SDE, x0: Array, times: Array, levy: Levy, rng: np.random.Generator) -> Array:
    """The states (paths, n + 1, d) of an Itô equation on a uniform grid. `levy` has all areas."""
    h = times[1] - times[0]
    d, m = sde.shape
    equation = _Coefficients(sde)
    dW, dH, dA = (np.ascontiguousarray(np.moveaxis(part, 0, -1)) for part in levy)
    I_jk = (dW[:, :, None] * dW[:, None] - h * np.eye(m)[..., None]) / 2 + dA
    X = np.empty((len(times), d, len(x0)))
    X[0] = x0.T
    for j, tau in enumerate(rng.random(len(times) - 1)):
        X[j + 1] = _step(equation, times[j], h, tau, X[j], dW[j], dH[j], I_jk[j])
    return X.transpose(2, 0, 1)


class _Coefficients:
    """f and g at states (d, ..., paths), as (d, ..., paths) and (d, m, ..., paths)."""

    def __init__(self, sde: SDE) -> None:
        self._drift = sde.drift
        self._diffusion = sde.diffusion
        self.is_additive = sde.noise in ADDITIVE

    def f(self, t: float, x: Array) -> Array:
        rows = x.reshape(len(x), -1).T
        return self._drift(t, rows).T.reshape(x.shape)

    def g(self, t: float, x: Array) -> Array:
        d, *axes = x.shape
        if self._diffusion is None:
            identity = np.eye(d).reshape(d, d, *[1] * len(axes))
            return np.broadcast_to(identity, (d, d, *axes))
        values = self._diffusion(t, x.reshape(d, -1).T)
        return np.ascontiguousarray(values.transpose(1, 2, 0)).reshape(d, -1, *axes)


def _step(
    equation: _Coefficients,
    t: float,
    h: float,
    tau: float,
    x: Array,
    W: Array,
    H: Array,
    I_jk: Array,
) -> Array:
    """The state (d, paths) after one step from x, with the drift read at t + tau h."""
    m = len(W)
    root_h = np.sqrt(h)
    f = equation.f(t + tau * h, x)
    g = equation.g(t, x)
    g_dW = np.einsum("djp,jp->dp", g, W)

    # The supporting values are x + f h/m +- sqrt(h) g_j. Their central difference gives L_j. Their
    # second differences add up over the m noises to h L_0, which is why each takes an m-th of f h.
    supports = _either_side((x + f * (h / m))[:, None], root_h * g)
    f_around = equation.f(t + tau * h, supports)
    g_around = equation.g(t + h / m, supports)
    L_f = (f_around[:, 0] - f_around[:, 1]) / (2 * root_h)
    h_L0_f = f_around.sum(axis=(1, 2)) / 2 - m * f
    h_L0_g = g_around.sum(axis=(2, 3)) / 2 - m * g

    beyond_euler = h * (np.einsum("djp,jp->dp", L_f, W / 2 + H) + h_L0_f / 2)
    beyond_euler += np.einsum("dkp,kp->dp", h_L0_g, W / 2 - H)
    if not equation.is_additive:
        L_g = (g_around[:, :, 0] - g_around[:, :, 1]) / (2 * root_h)  # [d, k, j] is L_j g_k
        milstein = np.einsum("dkjp,jkp->dp", L_g, I_jk)
        beyond_euler += milstein + _triple_term(equation, t, h, x, g, L_g, g_dW, W)

    # A difference may reach outside the equation's domain while the path is still inside.
    return x + h * f + g_dW + np.where(np.isfinite(beyond_euler), beyond_euler, 0)


def _triple_term(
    equation: _Coefficients,
    t: float,
    h: float,
    x: Array,
    g: Array,
    L_g: Array,
    g_dW: Array,
    W: Array,
) -> Array:
    """The term of I_jkl where the noise commutes: L_j L_k g_l (W_j W_k - 3 h [j = k]) W_l / 6.

    For a direction v of the noise, L_v L_v g is the second difference of g along the flow of g v.
    To second order that flow leads to x +- g v + L_v (g v) / 2. The first direction is v = W, and
    the other m are v = sqrt(h) e_j.
    """
    arms = np.concatenate([g_dW[:, None], np.sqrt(h) * g], axis=1)
    bend_along_W = np.einsum("dkjp,jp,kp->dp", L_g, W, W)
    bends_along_axes = h * np.einsum("djjp->djp", L_g)
    bends = np.concatenate([bend_along_W[:, None], bends_along_axes], axis=1)
    supports = _either_side(x[:, None] + bends / 2, arms)
    second_differences = equation.g(t, supports).sum(axis=2) - 2 * g[:, :, None]
    along_W = second_differences[:, :, 0]
    along_axes = second_differences[:, :, 1:].sum(axis=2)
    return np.einsum("dlp,lp->dp", along_W - 3 * along_axes, W) / 6


def _either_side(centre: Array, arms: Array) -> Array:
    """The points centre + arm and centre - arm for each arm, as (d, 2, arms, paths)."""
    return centre[:, None] + _SIDES * arms[:, None]
