"""The normal form of drifts: a finite sum of cosines, as plain data."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from randem import arguments
from randem.arrays import Array
from randem.drifts import kernel, waves
from randem.drifts.base import HolderDrift


@dataclass(frozen=True, eq=False, repr=False)
class CosineDrift(waves.CosineSum, HolderDrift):
    """f_i(t, x) = sum over k of amplitude[k, i] cos(omega[k] t + xi[k] . x + phase[k]).

    Args:
        amplitude, omega, xi, phase: Of the shapes (K, d), (K,), (K, d) and (K,).
        alpha, beta: The sum is smooth, so these only say which Hölder norm is meant.

    >>> CosineDrift([[2]], [3], [[1]], [0])
    f(t, x) = 2 cos(3 t + x)
    """

    amplitude: Array
    omega: Array
    xi: Array
    phase: Array
    alpha: float = 1.0
    beta: float = 1.0

    def __post_init__(self) -> None:
        a, omega, xi, phase = shapes = self._freeze()
        if len(a) != 2 or xi != a or omega != a[:1] or phase != a[:1]:
            raise arguments.UsageError(
                f"amplitude, omega, xi and phase must be (K, d), (K,), (K, d), (K,), not {shapes}"
            )
        arguments.exponent("alpha", self.alpha)
        arguments.exponent("beta", self.beta)
        object.__setattr__(self, "dim", a[1])

    def _evaluate(self, xp: Any, t: Any, x: Any) -> Any:
        if xp is np:
            return kernel.evaluate(self.chains, t, x)
        return waves.value(self, xp, t, x)

    def _jacobian(self, xp: Any, t: Any, x: Any) -> Any:
        return waves.jacobian(self, xp, t, x)

    @cached_property
    def chains(self) -> kernel.Chains:
        """The terms as the compiled kernel takes them."""
        return kernel.chains(self.amplitude, self.omega, self.xi, self.phase)

    @property
    def sup(self) -> Array:
        return np.abs(self.amplitude).sum(axis=0)

    def _swing(self, angles: Array) -> Array:
        """From |cos u - cos v| <= min(2, |u - v|), for moves of the terms' angles (..., K)."""
        return np.minimum(2, angles) @ np.abs(self.amplitude)

    def modulus(self, dt: float, dx: float, eps: float) -> Array:
        moves = np.abs(self.omega) * dt + np.abs(self.xi).sum(axis=1) * dx
        return self._swing(moves + eps * (1 + np.abs(self.phase)))

    @cached_property
    def seminorms(self) -> tuple[float, float]:
        def bound(speeds: Array, exponent: float) -> float:
            # Between the scales at which terms saturate, the ratio is a convex function
            # over a concave one, so it peaks at one of those scales.
            scales = 2 / np.unique(speeds[speeds > 0])
            swings = np.linalg.norm(self._swing(np.outer(scales, speeds)), axis=1)
            return float((swings / scales**exponent).max(initial=0))

        in_space = np.linalg.norm(self.xi, axis=1)
        return bound(np.abs(self.omega), self.alpha), bound(in_space, self.beta)

    def time_integral(self, s: Any, t: Any, x: Any = None) -> Array:
        """The exact integral of f(r, x) over r in [s, t], (..., d), with x held fixed (or 0)."""
        s, t = np.asarray(s)[..., None], np.asarray(t)[..., None]
        middle = self.omega * (s + t) / 2 + self.phase
        weight = (t - s) * np.sinc(self.omega * (t - s) / (2 * np.pi))
        if x is None:
            return (weight * np.cos(middle)) @ self.amplitude
        moves = self.xi.any(axis=1)  # the other terms are the same for every x
        still = (weight * np.cos(middle))[..., ~moves] @ self.amplitude[~moves]
        angles = middle[..., moves] + x @ self.xi[moves].T
        return still + (weight[..., moves] * np.cos(angles)) @ self.amplitude[moves]

    def step_variances(self, times: Array) -> Array:
        """The variance of h f(t[j] + tau h, 0) for each step, (n, d)."""
        squares, integrals = (f.time_integral(times[:-1], times[1:]) for f in (self * self, self))
        return (np.diff(times)[:, None] * squares - integrals**2).clip(0)

    def __add__(self, other: "CosineDrift") -> "CosineDrift":
        pairs = ([getattr(self, name), getattr(other, name)] for name in waves.ARRAYS)
        a, omega, xi, phase = map(np.concatenate, pairs)
        alpha, beta = min(self.alpha, other.alpha), min(self.beta, other.beta)
        return CosineDrift(a, omega, xi, phase, alpha, beta)

    def __mul__(self, other: "CosineDrift | float") -> "CosineDrift":
        """The product with a number, or coordinate by coordinate with another drift."""
        if not isinstance(other, CosineDrift):
            return replace(self, amplitude=self.amplitude * other)
        i, j = np.indices((len(self.omega), len(other.omega))).reshape(2, -1)
        plus, minus = (
            CosineDrift(
                self.amplitude[i] * other.amplitude[j] / 2,
                self.omega[i] + sign * other.omega[j],
                self.xi[i] + sign * other.xi[j],
                self.phase[i] + sign * other.phase[j],
                min(self.alpha, other.alpha),
                min(self.beta, other.beta),
            )
            for sign in (1, -1)
        )
        return plus + minus

    __rmul__ = __mul__

    def __repr__(self) -> str:
        return f"f(t, x) = {waves.formula(self)}"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Makes Hypothesis show the formula in place of the fields."""
        printer.text(f"<{self!r}; alpha={self.alpha:g}, beta={self.beta:g}>")


class PlainDrift(CosineDrift):
    """One that NumPy evaluates. For a few terms, that is not much slower than the kernel."""

    @classmethod
    def from_drift(cls, drift: CosineDrift) -> "PlainDrift":
        return cls(drift.amplitude, drift.omega, drift.xi, drift.phase, drift.alpha, drift.beta)

    def _evaluate(self, xp: Any, t: Any, x: Any) -> Any:
        return waves.value(self, xp, t, x)


def mode(amplitude: Any, omega: float = 0.0, xi: Any = 0.0, phase: float = 0.0) -> CosineDrift:
    """One term, with `amplitude` (d,)."""
    a = np.array([amplitude], dtype=float)
    return CosineDrift(a, np.array([omega]), np.broadcast_to(xi, a.shape), np.array([phase]))


def zero(d: int) -> CosineDrift:
    return mode(np.ones(d)).terms(slice(0))
