"""The normal form of diffusions: a finite sum of cosines with matrices as amplitudes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from randem import arguments, arrays
from randem.arrays import Array
from randem.drifts import waves
from randem.options import NOISES
from randem.threads import Shared


@dataclass(frozen=True, eq=False, repr=False)
class CosineDiffusion(Shared):
    """g[i, j](t, x) = sum over l of amplitude[l, i, j] cos(omega[l] t + xi[l] . x + phase[l]).

    Shapes: amplitude (L, d, m); xi (L, d); omega and phase (L,). It is called as a drift is, and
    like a drift it is equal by value and hashable. `noise` names a kind that it belongs to.
    """

    amplitude: Array
    omega: Array
    xi: Array
    phase: Array
    noise: str = "general"

    def __post_init__(self) -> None:
        a, omega, xi, phase = shapes = waves.freeze(self)
        if len(a) != 3 or xi != a[:2] or omega != a[:1] or phase != a[:1]:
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
        """(rows, d, m), or (d, m) for one point."""
        return arrays.by_rows("diffusion", self.dim, t, x, lambda *at: waves.value(self, *at))

    def jacobian(self, t: Any, x: Any) -> Any:
        """(rows, d, m, d), with the derivative's axis last."""
        return arrays.by_rows("diffusion", self.dim, t, x, lambda *at: waves.jacobian(self, *at))

    def terms(self, keep: Any) -> "CosineDiffusion":
        """The sum of the terms that the index `keep` picks."""
        return replace(self, **{name: getattr(self, name)[keep] for name in waves.ARRAYS})

    @cached_property
    def _key(self) -> tuple[object, ...]:
        tables = (getattr(self, name).tobytes() for name in waves.ARRAYS)
        return self.noise, self.amplitude.shape, *tables

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CosineDiffusion) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"g(t, x) = {waves.formula(self)}"


def constant(matrix: Any, noise: str = "constant") -> CosineDiffusion:
    """The diffusion that is always this (d, m) matrix."""
    amplitude = np.array([matrix], dtype=float)
    zero = np.zeros(1)
    return CosineDiffusion(amplitude, zero, np.zeros(amplitude.shape[:2]), zero, noise)
