"""An equation, in the form that every method takes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.equations.diffusion import constant
from randem.equations.events import Jumps
from randem.options import ADDITIVE, ITO


@dataclass(frozen=True)
class SDE:
    """dX = drift(t, X) dt + diffusion(t, X) dW, perhaps with jumps and within a domain.

    The drift is one of `drifts/` or a `Coefficient`, and the diffusion a `CosineDiffusion` or a
    `Coefficient`. For x (rows, d), they return (rows, d) and (rows, d, m).
    """

    drift: Any
    diffusion: Any = None  # None stands for g = I
    calculus: str = ITO
    exact: Callable[[float, Array, Array], Array] | None = None  # the solution, from t, x0 and W
    jumps: Jumps | None = None
    margins: Any = None  # from t and x to values (rows, k) that are positive in the domain

    @property
    def shape(self) -> tuple[int, int]:
        """The number of coordinates d, and the number of noises m."""
        d = self.drift.dim
        m = d if self.diffusion is None else self.diffusion.noises
        return d, m

    @property
    def noise(self) -> str:
        """The kind of its noise, which is one of `options.NOISES`."""
        return "constant" if self.diffusion is None else self.diffusion.noise

    @property
    def commutes(self) -> bool:
        """Whether the columns of g are known to commute, so that Lévy areas do not matter."""
        return self.noise != "general" or self.shape[1] == 1

    def in_calculus(self, calculus: str) -> "SDE":
        """The equation with the same solutions in this calculus.

        Itô's drift is Stratonovich's plus half the sum of g_j' g_j over the columns of g.
        """
        if calculus == self.calculus or self.noise in ADDITIVE:
            return self
        drift = self.diffusion.corrected(self.drift, 0.5 if calculus == ITO else -0.5)
        return replace(self, drift=drift, calculus=calculus)

    def with_its_diffusion(self) -> "SDE":
        """The same equation, with g = I written out if it has no diffusion."""
        if self.diffusion:
            return self
        return replace(self, diffusion=constant(np.eye(self.shape[0])))

    def rescaled(self, space: float, time: float, t0: float, x0: Array) -> "SDE":
        """The equation whose solutions are this one's, stretched by these factors about (t0, x0).

        Its drift is space / time times as large, and its diffusion space / sqrt(time) times. Both
        must be sums of cosines. Where there is no diffusion, g stays I, so the solutions are the
        stretched ones only if time = space^2.
        """
        if space == time == 1:
            return self

        def stretch(waves: Any, gain: float) -> Any:
            omega = waves.omega / time
            xi = waves.xi / space
            # Each term keeps its angle at (t0, x0).
            phase = waves.phase + (waves.omega - omega) * t0 + (waves.xi - xi) @ x0
            return replace(waves, amplitude=gain * waves.amplitude, omega=omega, xi=xi, phase=phase)

        drift = stretch(self.drift, space / time)
        if self.diffusion is None:
            return replace(self, drift=drift)
        return replace(self, drift=drift, diffusion=stretch(self.diffusion, space / time**0.5))

    def stretched(self, factor: float, t0: float = 0.0, x0: Array | None = None) -> "SDE":
        """The equation with space stretched by `factor`, and time by its square.

        That is Brownian scaling, which keeps the size of g. By default it is about the origin.
        """
        centre = np.zeros(self.shape[0]) if x0 is None else x0
        return self.rescaled(factor, factor**2, t0, centre)

    def __repr__(self) -> str:
        return ", ".join(repr(part) for part in (self.drift, self.diffusion) if part is not None)
