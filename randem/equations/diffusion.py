"""The diffusion of a test equation: a finite sum of cosines, with matrices as amplitudes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem import arguments, arrays
from randem.arrays import Array
from randem.drifts import waves
from randem.drifts.cosine import CosineDrift
from randem.options import NOISES
from randem.threads import Shared

_NO_TERM = 1e-14  # a product this small beside the largest is zero but for rounding


@dataclass(frozen=True, eq=False, repr=False)
class CosineDiffusion(waves.CosineSum, Shared):
    """g[i, j](t, x) = sum over l of amplitude[l, i, j] cos(omega[l] t + xi[l] . x + phase[l]).

    Shapes: amplitude (L, d, m); xi (L, d); omega and phase (L,). It is called as a drift is, and
    like a drift it is equal by value and hashable. `noise` is its kind, one of `options.NOISES`.
    """

    amplitude: Array
    omega: Array
    xi: Array
    phase: Array
    noise: str = "general"

    def __post_init__(self) -> None:
        shapes = self._freeze()
        amplitude, omega, xi, phase = shapes
        terms = amplitude[:1]
        if len(amplitude) != 3 or xi != amplitude[:2] or omega != terms or phase != terms:
            raise arguments.UsageError(
                "amplitude, omega, xi and phase must be (L, d, m), (L,), (L, d), (L,), "
                f"not {shapes}"
            )
        arguments.choice("noise", self.noise, NOISES)

    @property
    def dim(self) -> int:
        return self.amplitude.shape[1]

    @property
    def noises(self) -> int:
        return self.amplitude.shape[2]

    def __call__(self, t: Any, x: Any) -> Any:
        """The values (rows, d, m) at x (rows, d), or (d, m) at one point."""
        return arrays.by_rows("diffusion", self.dim, t, x, lambda *at: waves.value(self, *at))

    def jacobian(self, t: Any, x: Any) -> Any:
        """The derivative in x, (rows, d, m, d), whose axis comes last."""
        return arrays.by_rows("diffusion", self.dim, t, x, lambda *at: waves.jacobian(self, *at))

    def times(self, t: Array, x: Array, dW: Array) -> Array:
        """g(t, x) dW, (paths, n, d), term by term: g itself would be m times as large."""
        total = np.zeros((*dW.shape[:2], self.dim))
        terms = zip(self.amplitude, self.omega, self.xi, self.phase, strict=True)
        for amplitude, omega, xi, phase in terms:
            angle = phase  # which stays small in shape if the term is constant in t or in x
            if omega:
                angle = angle + omega * t
            if xi.any():
                angle = angle + x @ xi
            total += np.cos(angle)[..., None] * (dW @ amplitude.T)
        return total

    def envelope(self) -> CosineDrift:
        """A drift with the same angles, whose amplitudes are the sums of |amplitude| over j.

        Its bounds on size and on continuity also hold for g dW, if each |dW_j| <= 1.
        """
        return CosineDrift(np.abs(self.amplitude).sum(axis=2), self.omega, self.xi, self.phase)

    def frozen(self) -> "CosineDiffusion":
        """The constant diffusion that has this one's value at t = 0 and x = 0."""
        return constant(self(0.0, np.zeros(self.dim)), self.noise)

    def corrected(self, drift: CosineDrift, weight: float) -> CosineDrift:
        """The drift plus `weight` times the sum of g_j' g_j, again as a sum of cosines.

        Term k, with the angle a, differentiated along term l, with the angle b, has the factor
        -sin(a) cos(b) = (cos(a + b + pi/2) + cos(a - b + pi/2)) / 2.
        """
        products = np.einsum("kdm,ke,lem->kld", self.amplitude, self.xi, self.amplitude)
        amplitudes = products * weight / 2
        sizes = np.abs(amplitudes).max(axis=2)
        first, second = np.nonzero(sizes > _NO_TERM * sizes.max(initial=0))
        for sign in (1, -1):
            omega = self.omega[first] + sign * self.omega[second]
            xi = self.xi[first] + sign * self.xi[second]
            phase = self.phase[first] + sign * self.phase[second]
            drift += CosineDrift(amplitudes[first, second], omega, xi, phase + np.pi / 2)
        return drift

    def __rmul__(self, factor: float) -> "CosineDiffusion":
        return replace(self, amplitude=factor * self.amplitude)

    def __repr__(self) -> str:
        return f"g(t, x) = {waves.formula(self)}"


def constant(matrix: Any, noise: str = "constant") -> CosineDiffusion:
    """The diffusion that is always this (d, m) matrix."""
    amplitude = np.array([matrix], dtype=float)
    xi = np.zeros(amplitude.shape[:2])
    return CosineDiffusion(amplitude, omega=np.zeros(1), xi=xi, phase=np.zeros(1), noise=noise)


def selector(d: int, m: int, noise: str, first: int = 0) -> CosineDiffusion:
    """The constant diffusion that gives coordinate i the noise first + i, counted modulo m."""
    return constant(np.eye(m)[(first + np.arange(d)) % m], noise)
