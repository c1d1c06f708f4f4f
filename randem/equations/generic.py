"""Smooth equations of each kind of noise on which no term of the Itô-Taylor series vanishes.

Autonomous, linear, diagonal or square equations hide faults, so these are none of that unless their
kind demands it. Each coefficient is a sum of terms amplitude cos(omega t + xi . x + phase). The
numbers in those are scaled so that f, g and all their derivatives have about the size 1, whatever d
and m are. Then no term of the series drowns another.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from randem.arrays import Array
from randem.drifts.cosine import CosineDrift, mode
from randem.equations import assumptions
from randem.equations.diffusion import CosineDiffusion, constant
from randem.equations.sde import SDE
from randem.options import Assumed

IDENTITY = "identity"  # the kind of a candidate that takes no diffusion: g = I
# Equations and their starts are made from random numbers whose sizes lie between these two.
LARGEST = 1.25
_SMALLEST = 0.5  # none may be so small that its term is lost
_PARTS = 64  # those numbers are multiples of 1/64, which floats hold exactly
TERMS = 3  # of a drift, and of a diffusion that couples its coordinates
_AMPLITUDE = 0.75  # of each of those terms, so that their sum has about the size 1
_FASTEST = 16  # radians over the whole interval, in the fast term of `smooth_drift`

Numbers = Callable[..., Array]  # an array of the given shape, with entries of about the size 1


def numbers_from(rng: np.random.Generator) -> Numbers:
    """A source of random numbers from 0.5 to 1.25 in size, with either sign."""

    def numbers(*shape: int) -> Array:
        parts = rng.integers(int(_SMALLEST * _PARTS), int(LARGEST * _PARTS) + 1, shape)
        return parts / _PARTS * rng.choice([-1, 1], shape)

    return numbers


def noises_for(kind: str, d: int, m: int, assumed: Assumed = ()) -> int:
    """The number of noises: `m`, unless the kind of noise or the assumptions fix another."""
    if kind == "scalar":
        return 1
    if kind in ("diagonal", IDENTITY) or assumptions.is_square(assumed, m):
        return d
    return m


def equation(kind: str, d: int, m: int, numbers: Numbers, assumed: Assumed = ()) -> SDE:
    """A test equation with this kind of noise. `m` counts only where `noises_for` lets it."""
    m = noises_for(kind, d, m, assumed)
    amplitude = numbers(TERMS, d) * _AMPLITUDE
    omega, xi, phase = _angles(TERMS, d, numbers)
    drift = CosineDrift(amplitude, omega, xi, phase)
    sde = SDE(drift, _diffusion(kind, d, m, numbers, assumed))
    return assumptions.narrowed(sde, assumed) if assumed else sde


def _angles(terms: int, d: int, numbers: Numbers) -> tuple[Array, Array, Array]:
    """omega (terms,), xi (terms, d) and phase (terms,). Each xi has about the length 1."""
    xi = numbers(terms, d) / np.sqrt(d)
    omega = 1.5 * numbers(terms)
    phase = 2 * numbers(terms) + np.arange(terms)
    return omega, xi, phase


def _diffusion(
    kind: str, d: int, m: int, numbers: Numbers, assumed: Assumed
) -> CosineDiffusion | None:
    """A diffusion of this kind, or None for g = I.

    A full matrix is divided by sqrt(m), so that each coordinate of g dW has about the variance dt.
    """
    if kind == IDENTITY:
        return None
    if kind == "constant":
        return constant(numbers(d, m) / np.sqrt(m))
    if kind == "diagonal" or (kind == "commutative" and assumptions.is_diagonal(assumed, m)):
        return replace(_diagonal(d, numbers, waves=2), noise=kind)
    if kind == "commutative":
        return _commutative(d, m, numbers)
    omega, xi, phase = _angles(TERMS, d, numbers)
    if kind == "additive":
        xi = 0 * xi
    amplitude = numbers(TERMS, d, m) * _AMPLITUDE / np.sqrt(m)
    return CosineDiffusion(amplitude, omega, xi, phase, kind)


def _diagonal(d: int, numbers: Numbers, waves: int) -> CosineDiffusion:
    """Diagonal noise, in which each g[i, i] is a constant plus so many `waves` in (t, x[i])."""
    axes = np.tile(np.eye(d), (waves, 1))  # for each term, the unit vector of its coordinate
    terms = len(axes)
    omega, _, phase = _angles(terms, d, numbers)
    amplitude = np.einsum("l,li,lj->lij", numbers(terms) / waves**0.5, axes, axes)
    level = np.diag(numbers(d) / 2)
    xi = axes * numbers(terms, 1)
    return CosineDiffusion(
        amplitude=np.concatenate([[level], amplitude]),
        omega=np.r_[0, omega],
        xi=np.vstack([np.zeros(d), xi]),
        phase=np.r_[0, phase],
        noise="diagonal",
    )


def _commutative(d: int, m: int, numbers: Numbers) -> CosineDiffusion:
    """Q g(t, Q^T x) M, for diagonal noise g, an orthogonal Q and a constant M of the shape (d, m).

    The columns of diagonal noise commute. They still do in turned coordinates, and so do their
    combinations with constant weights. But no entry vanishes any longer.
    """
    g = _diagonal(d, numbers, waves=1)
    Q, _ = np.linalg.qr(numbers(d, d) + np.eye(d) / 3)
    amplitude = Q @ g.amplitude @ numbers(d, m) / np.sqrt(m)
    return replace(g, amplitude=amplitude, xi=g.xi @ Q.T, noise="commutative")


def smooth_drift(d: int, n: int, length: float, rng: np.random.Generator) -> CosineDrift:
    """A constant, a term in t, one in x, and one in both, for n steps of an interval this long."""

    def signed() -> Array:
        return rng.uniform(0.5, 1, d) * rng.choice([-1, 1], d)

    def term(omega: float, size_of_xi: float) -> CosineDrift:
        amplitude = signed()
        xi = size_of_xi * signed() / d
        return mode(amplitude, omega, xi, rng.random())

    fast = min(n, _FASTEST) / length  # a radian a step on a short grid, so that it bends in each
    slow = 3 / length
    terms = [
        term(omega=0, size_of_xi=0),
        term(omega=fast, size_of_xi=0),
        term(omega=0, size_of_xi=1),
        term(omega=slow, size_of_xi=1),
    ]
    return reduce(add, terms)
