"""Equations with a rough drift and multiplicative noise, on which to study Milstein-type methods.

    dX = f(t, X) dt + g(X) dW,    with each entry of g of the form 1 + sin(x / 2) / 2.

g is smooth, bounded and away from zero, so all roughness is the drift's. A method without
Milstein's term errs by about |g g'| h^(1/2), and one with it by about |g (g g')'| h. The sine's
long wave makes the second far smaller than the first. For a randomised method, the drift's error
has an order between 1/2 and 1. It can then show above the second without hiding the first.
"""

from dataclasses import replace

import numpy as np

from randem.convergence import rough
from randem.drifts.cosine import CosineDrift
from randem.drifts.series import sharp_for_both
from randem.equations import SDE, Problem
from randem.equations.diffusion import CosineDiffusion

KINDS = ("scalar", "diagonal", "general")
NOTE = (
    "The noise is multiplicative, of the size 1 + sin(x / 2) / 2 in each coordinate. The paper's "
    "theorem is for additive noise, so no order is given from theory."
)
_SWING = 0.5  # the size of the sine in g
_WAVE_NUMBER = 0.5  # of that sine
_LARGEST_IN_TIME = 0.125  # the first term of the sum in t: a larger one would hide Euler's error


def problem(alpha: float, beta: float, kind: str, dim: int) -> Problem:
    """The problem on [0, 1] with this kind of noise, and a drift of these Hölder exponents."""
    drift = _quieter_in_time(sharp_for_both(alpha, beta, dim))
    return replace(rough.on_drift(drift), sde=SDE(drift, diffusion(kind, dim)))


def _quieter_in_time(drift: CosineDrift) -> CosineDrift:
    """The drift with its sum in t scaled down, so that its first term is within the limit."""
    is_in_time = ~drift.xi.any(axis=1)
    first_term = drift.amplitude[is_in_time][0, 0]
    gains = np.where(is_in_time, min(1.0, _LARGEST_IN_TIME / first_term), 1)
    return replace(drift, amplitude=drift.amplitude * gains[:, None])


def diffusion(kind: str, d: int) -> CosineDiffusion:
    """The matrix g, whose row i has a single entry. By the kind of noise, that entry is

    scalar      g[i, 0], a function of x[i]
    diagonal    g[i, i], a function of x[i]
    general     g[i, i], a function of x[i + 1], so that the noises do not commute
    """
    axes = np.eye(d)
    # entries[i] is the matrix with a 1 at the entry of row i, and arguments[i] picks its x.
    entries = axes[:, :, None] if kind == "scalar" else axes[:, :, None] * axes[:, None, :]
    arguments = np.roll(axes, 1, axis=1) if kind == "general" else axes
    # The first term is the constant 1. The other d are the sines, as cos(x / 2 - pi / 2).
    return CosineDiffusion(
        amplitude=np.concatenate([[entries.sum(axis=0)], _SWING * entries]),
        omega=np.zeros(d + 1),
        xi=np.vstack([np.zeros(d), _WAVE_NUMBER * arguments]),
        phase=np.array([0.0, *[-np.pi / 2] * d]),
        noise=kind,
    )
