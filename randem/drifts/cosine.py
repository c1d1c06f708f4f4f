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
        shapes = self._freeze()
        matrix = self.amplitude.shape
        vector = matrix[:1]
        if len(matrix) != 2 or shapes != [matrix, vector, matrix, vector]:
            raise arguments.UsageError(
                f"amplitude, omega, xi and phase must be (K, d), (K,), (K, d), (K,), not {shapes}"
            )
        arguments.exponent("alpha", self.alpha)
        arguments.exponent("beta", self.beta)
        object.__setattr__(self, "dim", matrix[1])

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

    def _swing(self, angle_changes: Array) -> Array:
        """A bound on the change of f, (..., d), when the terms' angles change so, (..., K).

        It follows from |cos u - cos v| <= min(2, |u - v|).
        """
        return np.minimum(2, angle_changes) @ np.abs(self.amplitude)

    def modulus(self, dt: float, dx: float, eps: float) -> Array:
        angle_changes = np.abs(self.omega) * dt + np.abs(self.xi).sum(axis=1) * dx
        rounding = eps * (1 + np.abs(self.phase))
        return self._swing(angle_changes + rounding)

    @cached_property
    def seminorms(self) -> tuple[float, float]:
        in_time = self._seminorm(np.abs(self.omega), self.alpha)
        in_space = self._seminorm(np.linalg.norm(self.xi, axis=1), self.beta)
        return in_time, in_space

    def _seminorm(self, frequencies: Array, exponent: float) -> float:
        """The largest swing over a distance s, divided by s^exponent.

        A term's swing stops growing at s = 2 / frequency. Between two such distances the ratio is a
        convex function over a concave one, so it peaks at one of them.
        """
        distances = 2 / np.unique(frequencies[frequencies > 0])
        swings = np.linalg.norm(self._swing(np.outer(distances, frequencies)), axis=1)
        return float((swings / distances**exponent).max(initial=0))

    def time_integral(self, s: Any, t: Any, x: Any = None) -> Array:
        """The exact integral of f(r, x) over r in [s, t], (..., d), with x held fixed (or 0).

        Each cosine gives its value in the middle, times (t - s) sin(z)/z for z = omega (t - s)/2.
        """
        s = np.asarray(s)[..., None]
        t = np.asarray(t)[..., None]
        middle = self.omega * (s + t) / 2 + self.phase
        weight = (t - s) * np.sinc(self.omega * (t - s) / (2 * np.pi))
        at_origin = weight * np.cos(middle)
        if x is None:
            return at_origin @ self.amplitude

        has_x = self.xi.any(axis=1)  # the other terms are the same for every x, and cost less
        free_of_x = at_origin[..., ~has_x] @ self.amplitude[~has_x]
        angles = middle[..., has_x] + x @ self.xi[has_x].T
        return free_of_x + (weight[..., has_x] * np.cos(angles)) @ self.amplitude[has_x]

    def step_variances(self, times: Array) -> Array:
        """The variance of h f(t[j] + tau h, 0) for a uniform tau, in each step, (n, d).

        It is h times the step's integral of f^2, less the square of that of f.
        """
        h = np.diff(times)[:, None]
        of_square = (self * self).time_integral(times[:-1], times[1:])
        of_f = self.time_integral(times[:-1], times[1:])
        return (h * of_square - of_f**2).clip(0)

    def __add__(self, other: "CosineDrift") -> "CosineDrift":
        return CosineDrift(
            np.concatenate([self.amplitude, other.amplitude]),
            np.concatenate([self.omega, other.omega]),
            np.concatenate([self.xi, other.xi]),
            np.concatenate([self.phase, other.phase]),
            min(self.alpha, other.alpha),
            min(self.beta, other.beta),
        )

    def __mul__(self, other: "CosineDrift | float") -> "CosineDrift":
        """The product with a number, or coordinate by coordinate with another drift."""
        if not isinstance(other, CosineDrift):
            return replace(self, amplitude=self.amplitude * other)
        # For each pair of terms, cos u cos v = cos(u + v)/2 + cos(u - v)/2.
        i, j = np.indices((len(self.omega), len(other.omega))).reshape(2, -1)

        def half(sign: int) -> CosineDrift:
            return CosineDrift(
                self.amplitude[i] * other.amplitude[j] / 2,
                self.omega[i] + sign * other.omega[j],
                self.xi[i] + sign * other.xi[j],
                self.phase[i] + sign * other.phase[j],
                min(self.alpha, other.alpha),
                min(self.beta, other.beta),
            )

        return half(+1) + half(-1)

    __rmul__ = __mul__

    def __repr__(self) -> str:
        return f"f(t, x) = {waves.formula(self)}"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Makes Hypothesis show the formula in place of the fields."""
        printer.text(f"<{self!r}; alpha={self.alpha:g}, beta={self.beta:g}>")


class PlainDrift(CosineDrift):
    """A cosine drift that NumPy evaluates, which spares starting Numba.

    For a few terms, that is not much slower than the kernel.
    """

    @classmethod
    def from_drift(cls, drift: CosineDrift) -> "PlainDrift":
        return cls(drift.amplitude, drift.omega, drift.xi, drift.phase, drift.alpha, drift.beta)

    def _evaluate(self, xp: Any, t: Any, x: Any) -> Any:
        return waves.value(self, xp, t, x)


def mode(amplitude: Any, omega: float = 0.0, xi: Any = 0.0, phase: float = 0.0) -> CosineDrift:
    """The drift amplitude cos(omega t + xi . x + phase), with `amplitude` (d,).

    A number as `xi` stands for every coordinate.
    """
    amplitudes = np.array([amplitude], dtype=float)
    xis = np.broadcast_to(xi, amplitudes.shape)
    return CosineDrift(amplitudes, np.array([omega]), xis, np.array([phase]))


def zero(d: int) -> CosineDrift:
    """The drift 0 in d dimensions, as a sum of no terms."""
    return mode(np.ones(d)).terms(slice(0))
