"""The user's own equation, as they state it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from randem import arguments
from randem.arguments import UsageError
from randem.arrays import Array
from randem.options import CALCULI, ITO, NOISES


@dataclass(frozen=True, eq=False)
class Equation:
    """dX = drift(t, X) dt + diffusion(t, X) dW.

    Args:
        drift: A function f(t, x) that returns (rows, d) for the NumPy states x (rows, d).
        diffusion: A function g(t, x) that returns (rows, d, m). None stands for g = I.
        x0: The start, (d,).
        interval: The first and the last time.
        noise: The kind of noise: "constant", "additive", "scalar", "diagonal", "commutative" or
            "general". A narrow kind admits more solvers.
        calculus: "ito" or "stratonovich".
        exact: Where W(t) fixes the solution, exact(t, x0, W) gives it as (rows, d), for a number t
            and W (rows, m), which is measured from the interval's start.

    >>> Equation(lambda t, x: -x, lambda t, x: x[:, :, None] / 2, x0=1, noise="scalar").x0.shape
    (1,)
    """

    drift: Callable[[Any, Any], Any]
    diffusion: Callable[[Any, Any], Any] | None = None
    x0: ArrayLike = (1.0,)
    interval: tuple[float, float] = (0, 1)
    noise: str = "general"
    calculus: str = ITO
    exact: Callable[[float, Array, Array], Any] | None = None

    def __post_init__(self) -> None:
        _require_function("drift", self.drift)
        if self.diffusion is not None:
            _require_function("diffusion", self.diffusion)
        if self.exact is not None:
            _require_function("exact", self.exact)
        x0 = _finite("x0", self.x0)
        interval = _finite("interval", self.interval)
        if x0.ndim != 1 or not 1 <= len(x0) <= arguments.MAX_DIM:
            raise UsageError(
                f"x0 has shape {x0.shape}. Give one start, (d,), with d up to {arguments.MAX_DIM}"
            )
        if interval.shape != (2,) or interval[0] >= interval[1]:
            raise UsageError(f"interval={self.interval!r:.80} must be a start and a later end")
        arguments.choice("noise", self.noise, NOISES)
        arguments.choice("calculus", self.calculus, CALCULI)
        object.__setattr__(self, "x0", x0)
        object.__setattr__(self, "interval", tuple(interval.tolist()))


def _require_function(name: str, function: object) -> None:
    if not callable(function):
        raise UsageError(f"{name}={function!r:.80} must be a function")


def _finite(name: str, values: Any) -> Array:
    """The argument `name` as an array of finite floats, with at least one axis."""
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if not np.isfinite(array).all():
        raise UsageError(f"{name}={values!r:.80} must hold finite real numbers")
    return array
