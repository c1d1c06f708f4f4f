"""A user's drift or diffusion, with all that a candidate expects of one."""

import uuid
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from randem import arrays
from randem.arrays import Array
from randem.equations import callbacks
from randem.equations.calling import Function

# Central differences balance rounding against truncation at this relative step.
_STEP = float(np.finfo(float).eps) ** (1 / 3)
# The step shrinks with the coordinate, as a square root near zero needs, down to this share of
# its usual size. Rounding then costs about 1e-8.
_SMALLEST = 1e-3


@dataclass(frozen=True, repr=False)
class Coefficient:
    """It answers in NumPy, JAX and torch, which can differentiate it, and has a `jacobian`.

    `function` gets t (1,) or (rows,) and x (rows, d), and returns (rows, *shape). Copies in other
    processes are equal by their `key`, so a JIT compiles for them only once.
    """

    name: str
    function: Function = field(compare=False)
    shape: tuple[int, ...]  # of the value at one point
    sizes: tuple[float, ...]  # the usual size of each coordinate
    duration: float = 1.0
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
        if xp is np:
            return self.function(t, x)
        if xp.__name__ == "torch":
            return callbacks.in_torch(self, t, x)
        return callbacks.in_jax(self, t, x)

    def in_space(self) -> "Coefficient":
        function = self._exact("derivative", "x") or partial(_space_derivative, self)
        shape = (*self.shape, self.dim)
        return replace(self, function=function, shape=shape, key=f"{self.key} by x")

    def in_time(self) -> "Coefficient":
        function = self._exact("derivative", "t") or partial(_time_derivative, self)
        return replace(self, function=function, key=f"{self.key} by t")

    def corrected(self, drift: "Coefficient", weight: float) -> "Coefficient":
        """Of a diffusion: the drift plus `weight` times the sum of g_j' g_j."""
        function = drift._exact("corrected", weight) or partial(_corrected, drift, self, weight)
        return replace(drift, function=function, key=f"{drift.key} + {weight} g'g")

    def _exact(self, operation: str, argument: object) -> Function | None:
        """A formula does its own algebra. Any other function is differenced."""
        method = getattr(self.function, operation, None)
        return method(argument) if method else None

    def __repr__(self) -> str:
        return f"your {self.name}"


def _corrected(drift: Coefficient, diffusion: Coefficient, weight: float, t: Any, x: Any) -> Any:
    xp = arrays.library(t, x)
    f, g, dg = (part.evaluate(xp, t, x) for part in (drift, diffusion, diffusion.in_space()))
    return f + weight * xp.einsum("rijk,rkj->ri", dg, g)


def _space_derivative(of: Coefficient, t: Any, x: Any) -> Any:
    if arrays.library(t, x) is not np:
        return callbacks.traced_jacobian(of, t, x)
    steps = _STEP * np.maximum(np.abs(x), _SMALLEST * np.array(of.sizes))
    slopes = np.empty((len(x), *of.shape, of.dim))
    for k, unit in enumerate(np.eye(of.dim)):
        slopes[..., k] = _slope(of, t, x, 0.0, unit * steps, steps[:, k])
    return slopes


def _time_derivative(of: Coefficient, t: Array, x: Array) -> Array:
    step = _STEP * of.duration
    return _slope(of, t, x, step, 0.0, np.array([step]))


def _slope(of: Coefficient, t: Array, x: Array, dt: float, dx: Any, step: Array) -> Array:
    """A central difference, or a one-sided one at the edge of the function's domain."""
    step = step.reshape(-1, *[1] * len(of.shape))
    with np.errstate(all="ignore"):
        above, below = of.function(t + dt, x + dx), of.function(t - dt, x - dx)
        central = (above - below) / (2 * step)
        if np.isfinite(central).all():
            return central
        here = of.function(t, x)
        one_sided = np.where(np.isfinite(above), above - here, here - below) / step
    return np.where(np.isfinite(central), central, one_sided)
