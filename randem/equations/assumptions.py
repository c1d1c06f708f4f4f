"""What a solver may assume of its equations, beside their kind of noise.

    autonomous    f and g do not depend on t, or in its narrower form only g does not
    square        m = d
    diagonal      g is a diagonal matrix, whatever it depends on
    positive      g is diagonal or has one column, and those entries are positive

The equations here are sums of cosines.
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.equations.diffusion import CosineDiffusion
from randem.equations.sde import SDE
from randem.options import AUTONOMOUS, AUTONOMOUS_G, DIAGONAL, POSITIVE, SQUARE, Assumed

# An entry of g that is made positive stays above this. It keeps a solver that divides by g well
# away from 0, and is small enough that the entry's waves, of about the size 1, still matter.
_LEAST_ENTRY = 0.25


def is_square(assumed: Assumed, m: int = 1) -> bool:
    """Whether the assumptions force m = d on an equation that was to have m noises."""
    return SQUARE in assumed or DIAGONAL in assumed or (POSITIVE in assumed and m > 1)


def is_diagonal(assumed: Assumed, m: int) -> bool:
    """Whether the assumptions force g to be a diagonal matrix, if it has m columns."""
    return m > 1 and (DIAGONAL in assumed or POSITIVE in assumed)


def in_time(sde: SDE, assumed: Assumed) -> SDE:
    """The equation, with each coefficient that may not depend on t frozen at t = 0."""
    frozen = {}
    for name in _autonomous_coefficients(sde, assumed):
        coefficient = getattr(sde, name)
        frozen[name] = replace(coefficient, omega=0 * coefficient.omega)
    return replace(sde, **frozen)


def narrowed(sde: SDE, assumed: Assumed) -> SDE:
    """A similar equation that meets the assumptions. Its d and m must suit them already."""
    g = sde.diffusion
    if g is not None:
        g = replace(g, amplitude=g.amplitude * _allowed_entries(g, assumed))
        if POSITIVE in assumed:
            g = _made_positive(g, assumed)
    return in_time(replace(sde, diffusion=g), assumed)


def hold(sde: SDE, assumed: Assumed, near: tuple[float, Array] | None = None) -> bool:
    """Whether the equation meets the assumptions.

    If a time and a state are given as `near`, g need be positive only there.
    """
    if any(getattr(sde, name).omega.any() for name in _autonomous_coefficients(sde, assumed)):
        return False
    g = sde.diffusion
    if g is None:
        return True
    d, m = sde.shape
    if is_square(assumed, m) and m != d:
        return False
    if g.amplitude[:, _allowed_entries(g, assumed) == 0].any():
        return False
    if POSITIVE not in assumed:
        return True
    lowest = g(*near) if near else _lower_bound(g)
    is_used = g.amplitude.any(axis=0)
    return bool((lowest[is_used] > 0).all())


def _autonomous_coefficients(sde: SDE, assumed: Assumed) -> list[str]:
    """Those of "drift" and "diffusion" that the equation has, and that may not depend on t."""
    names = []
    if AUTONOMOUS in assumed and sde.drift:
        names.append("drift")
    if (AUTONOMOUS in assumed or AUTONOMOUS_G in assumed) and sde.diffusion:
        names.append("diffusion")
    return names


def _allowed_entries(g: CosineDiffusion, assumed: Assumed) -> Array:
    """A matrix (d, m) with 0 where g must vanish, and 1 elsewhere."""
    if is_diagonal(assumed, g.noises):
        return np.eye(g.dim, g.noises)
    return np.ones((g.dim, g.noises))


def _made_positive(g: CosineDiffusion, assumed: Assumed) -> CosineDiffusion:
    """Half of g, plus a constant that exceeds the sum of that half's amplitudes."""
    level = np.abs(g.amplitude).sum(axis=0) / 2 + _LEAST_ENTRY * _allowed_entries(g, assumed)
    return CosineDiffusion(
        amplitude=np.array([level, *g.amplitude / 2]),
        omega=np.r_[0, g.omega],
        xi=np.vstack([np.zeros(g.dim), g.xi]),
        phase=np.r_[0, g.phase],
        noise=g.noise,
    )


def _lower_bound(g: CosineDiffusion) -> Array:
    """For each entry of g, its constant terms less the amplitudes of all its other terms."""
    varies = (g.omega != 0) | g.xi.any(axis=1)
    constant = np.cos(g.phase[~varies]) @ g.amplitude[~varies].swapaxes(0, 1)
    return constant - np.abs(g.amplitude[varies]).sum(axis=0)
