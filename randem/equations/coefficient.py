"""A user's drift or diffusion, with all that a solver may expect of one.

That is a `jacobian`, and values in NumPy, JAX or torch. A formula in text has exact derivatives.
Any other function gets central differences, (f(x + s) - f(x - s)) / (2 s).
"""

import uuid
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from randem import arrays
from randem.arrays import Array
from randem.equations import callbacks
from randem.equations.calling import Function

# The relative step s of a central difference. Its rounding error is about eps / s, and its
# truncation error about s^2, so their sum is least near eps^(1/3).
_STEP = float(np.finfo(float).eps) ** (1 / 3)
# The step is s max(|x|, this share of the coordinate's usual size). It shrinks with x, as a square
# root near zero needs. At its smallest, rounding costs eps / (1e-3 s), which is about 4e-8.
_SMALLEST_SHARE = 1e-3


@dataclass(frozen=True, repr=False)
class Coefficient:
    """A function of (t, x) that answers in the array library of x, which can differentiate it.

    `function` gets t (1,) or (rows,) and x (rows, d), and returns (rows, *shape). Copies in other
    processes are equal by their `key`, so a JIT compiles for them only once.
    """

    name: str  # "drift" or "diffusion"
    function: Function = field(compare=False)
    shape: tuple[int, ...]  # of the value at one point
    sizes: tuple[float, ...]  # the usual size of each coordinate
    duration: float = 1.0  # of the interval, which sets the step of a difference in time
    noise: str | None = None  # a diffusion's kind
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def dim(self) -> int:
        return self.shape[0]

    @property
    def noises(self) -> int:
        return self.shape[1]

    def __call__(self, t: Any, x: Any) -> Any:
        return arrays.by_rows(self.name, self.dim, t, x, self.evaluate)

    def jacobian(self, t: Any, x: Any) -> Any:
        """The derivative in x, along a new last axis."""
        return self._jacobian(t, x)

    @cached_property
    def _jacobian(self) -> "Coefficient":
        return self.in_space()

    def evaluate(self, xp: Any, t: Any, x: Any) -> Any:
        """The values at t (1,) or (rows,) and x (rows, d), which are arrays of the library `xp`."""
        if xp is np:
            return self.function(t, x)
        if xp.__name__ == "torch":
            return callbacks.in_torch(self, t, x)
        return callbacks.in_jax(self, t, x)

    def in_space(self) -> "Coefficient":
        """The derivative in x, along a new last axis, as a coefficient of its own."""
        function = self._exact("derivative", "x") or partial(_space_derivative, self)
        shape = (*self.shape, self.dim)
        return replace(self, function=function, shape=shape, key=f"{self.key} by x")

    def in_time(self) -> "Coefficient":
        """The derivative in t, as a coefficient of its own."""
        function = self._exact("derivative", "t") or partial(_time_derivative, self)
        return replace(self, function=function, key=f"{self.key} by t")

    def corrected(self, drift: "Coefficient", weight: float) -> "Coefficient":
        """The `drift` plus `weight` times the sum of g_j' g_j, where g is this diffusion."""
        function = drift._exact("corrected", weight) or partial(_corrected, drift, self, weight)
        return replace(drift, function=function, key=f"{drift.key} + {weight} g'g")

    def _exact(self, operation: str, argument: object) -> Function | None:
        """The result of a formula's own method `operation`, or None if this is no formula."""
        method = getattr(self.function, operation, None)
        return method(argument) if method else None

    def __repr__(self) -> str:
        return f"your {self.name}"


def _corrected(drift: Coefficient, diffusion: Coefficient, weight: float, t: Any, x: Any) -> Any:
    xp = arrays.library(t, x)
    f = drift.evaluate(xp, t, x)
    g = diffusion.evaluate(xp, t, x)
    slopes = diffusion.in_space().evaluate(xp, t, x)
    return f + weight * xp.einsum("rijk,rkj->ri", slopes, g)


def _space_derivative(coefficient: Coefficient, t: Any, x: Any) -> Any:
    if arrays.library(t, x) is not np:
        return callbacks.traced_jacobian(coefficient, t, x)
    steps = _STEP * np.maximum(np.abs(x), _SMALLEST_SHARE * np.array(coefficient.sizes))
    slopes = np.empty((len(x), *coefficient.shape, coefficient.dim))
    for k, unit in enumerate(np.eye(coefficient.dim)):
        slopes[..., k] = _difference(coefficient, t, x, dt=0.0, dx=unit * steps, step=steps[:, k])
    return slopes


def _time_derivative(coefficient: Coefficient, t: Array, x: Array) -> Array:
    step = _STEP * coefficient.duration
    return _difference(coefficient, t, x, dt=step, dx=0.0, step=np.array([step]))


def _difference(
    coefficient: Coefficient, t: Array, x: Array, *, dt: float, dx: Any, step: Array
) -> Array:
    """The slope along (dt, dx), whose length is `step` (1,) or (rows,).

    It is a central difference, or a one-sided one at the edge of the function's domain.
    """
    function = coefficient.function
    step = step.reshape(-1, *[1] * len(coefficient.shape))
    with np.errstate(all="ignore"):
        above = function(t + dt, x + dx)
        below = function(t - dt, x - dx)
        central = (above - below) / (2 * step)
        if np.isfinite(central).all():
            return central
        here = function(t, x)
        one_sided = np.where(np.isfinite(above), above - here, here - below) / step
    return np.where(np.isfinite(central), central, one_sided)
