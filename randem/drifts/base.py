"""What every drift offers: the calling convention of a candidate, and certified bounds."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from randem import arrays
from randem.arrays import Array
from randem.threads import Shared


class HolderDrift(Shared, ABC):
    """A drift f(t, x), for x (rows, d) or (d,), and t a scalar, (rows,) or (rows, 1).

    It answers in the array library and float type of x. Drifts are equal by value and
    hashable, so they can be static arguments of a JIT.
    """

    alpha: float
    beta: float
    dim: int

    @abstractmethod
    def _evaluate(self, xp: Any, t: Any, x: Any) -> Any:
        """The values (rows, d), for t (1,) or (rows,) and x (rows, d) in the library `xp`."""

    @abstractmethod
    def _jacobian(self, xp: Any, t: Any, x: Any) -> Any:
        """The derivatives in x, (rows, d, d), for the same arguments as `_evaluate`."""

    @property
    @abstractmethod
    def sup(self) -> Array:
        """A bound on each coordinate, (d,)."""

    @property
    @abstractmethod
    def seminorms(self) -> tuple[float, float]:
        """Upper bounds on the alpha-Hölder seminorm in t and the beta-Hölder one in x."""

    def modulus(self, dt: float, dx: float, eps: float) -> Array:
        """How far each coordinate of f can move, (d,), when t moves by `dt`, each coordinate of x
        by `dx`, and the arithmetic has precision `eps`.

        This is the Hölder bound, with |x - y| <= d dx, plus one rounding of the value.
        """
        in_t, in_x = self.seminorms
        return in_t * dt**self.alpha + in_x * (dx * self.dim) ** self.beta + eps * self.sup

    @property
    def sup_norm(self) -> float:
        """An upper bound on the Euclidean length of f."""
        return float(np.linalg.norm(self.sup))

    @property
    def holder_norm(self) -> float:
        """An upper bound on the paper's norm: the sup norm plus both seminorms."""
        return self.sup_norm + sum(self.seminorms)

    def __call__(self, t: Any, x: Any) -> Any:
        return arrays.by_rows("drift", self.dim, t, x, self._evaluate)

    def jacobian(self, t: Any, x: Any) -> Any:
        """df_i/dx_j at [row, i, j]. It is finite also where f has a corner."""
        return arrays.by_rows("drift", self.dim, t, x, self._jacobian)
