"""Smooth equations of each kind of noise on which no term of the series vanishes.

Autonomous, linear, diagonal or square equations hide faults, so these are none of that unless their
kind demands it. All derivatives have about the size 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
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
LARGEST = 1.25  # of the numbers from which equations and their starts are made
TERMS = 3  # of a drift, and of a diffusion that couples its coordinates

Numbers = Callable[..., Array]  # an array of the given shape, with entries of about the size 1


def numbers_from(rng: np.random.Generator) -> Numbers:
    """Sizes from 0.5 to 1.25 in steps of 1/64, with either sign."""
    return lambda *shape: rng.integers(32, 81, shape) / 64 * rng.choice([-1, 1], shape)


def noises_for(kind: str, d: int, wanted: int, assumed: Assumed = ()) -> int:
    free = d if assumptions.is_square(assumed, wanted) else wanted
    return {"scalar": 1, "diagonal": d, IDENTITY: d}.get(kind, free)


@dataclass(frozen=True)
class _Source:
    numbers: Numbers
    d: int

    def angles(self, terms: int) -> tuple[Array, Array, Array]:
        """omega, xi and phase."""
        xi = self.numbers(terms, self.d) / np.sqrt(self.d)
        return 1.5 * self.numbers(terms), xi, 2 * self.numbers(terms) + np.arange(terms)

    def diagonal(self, each: int) -> CosineDiffusion:
        """A constant, and `each` waves in (t, x[i]) for every entry g[i, i]."""
        axes = np.tile(np.eye(self.d), (each, 1))
        omega, _, phase = self.angles(len(axes))
        entries = np.einsum("l,li,lj->lij", self.numbers(len(axes)) / each**0.5, axes, axes)
        amplitude = np.concatenate([[np.diag(self.numbers(self.d) / 2)], entries])
        xi = np.vstack([np.zeros(self.d), axes * self.numbers(len(axes), 1)])
        return CosineDiffusion(amplitude, np.r_[0, omega], xi, np.r_[0, phase], "diagonal")

    def commutative(self, m: int) -> CosineDiffusion:
        """Diagonal noise, with its coordinates turned and its noises mixed."""
        g = self.diagonal(1)
        turn = np.linalg.qr(self.numbers(self.d, self.d) + np.eye(self.d) / 3)[0]
        amplitude = turn @ g.amplitude @ self.numbers(self.d, m) / np.sqrt(m)
        return replace(g, amplitude=amplitude, xi=g.xi @ turn.T, noise="commutative")


def equation(kind: str, d: int, m: int, numbers: Numbers, assumed: Assumed = ()) -> SDE:
    """`m` counts only where the kind and the assumptions leave it free."""
    m = noises_for(kind, d, m, assumed)
    sde = _equation(kind, d, m, numbers, assumptions.is_diagonal(assumed, m))
    return assumptions.narrowed(sde, assumed) if assumed else sde


def _equation(kind: str, d: int, m: int, numbers: Numbers, diagonal: bool) -> SDE:
    source = _Source(numbers, d)
    drift = CosineDrift(numbers(TERMS, d) * 0.75, *source.angles(TERMS))
    if kind == IDENTITY:
        return SDE(drift)
    if kind == "constant":
        return SDE(drift, constant(numbers(d, m) / np.sqrt(m)))
    if kind == "diagonal" or (kind == "commutative" and diagonal):
        return SDE(drift, replace(source.diagonal(2), noise=kind))
    if kind == "commutative":
        return SDE(drift, source.commutative(m))
    omega, xi, phase = source.angles(TERMS)
    amplitude = numbers(TERMS, d, m) * 0.75 / np.sqrt(m)
    return SDE(drift, CosineDiffusion(amplitude, omega, xi * (kind != "additive"), phase, kind))


def smooth_drift(d: int, n: int, length: float, rng: np.random.Generator) -> CosineDrift:
    """A constant, a term in t, one in x, and one in both, for n steps of an interval this long."""

    def signed() -> Array:
        return rng.uniform(0.5, 1, d) * rng.choice([-1, 1], d)

    fast = min(n, 16) / length  # so that it bends within a short grid's steps
    terms = ((0, 0), (fast, 0), (0, 1), (3 / length, 1))
    return reduce(add, (mode(signed(), w, in_x * signed() / d, rng.random()) for w, in_x in terms))
