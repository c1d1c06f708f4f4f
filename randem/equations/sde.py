"""An equation whose drift and diffusion are both sums of cosines."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.drifts.cosine import CosineDrift
from randem.equations.diffusion import CosineDiffusion
from randem.options import ITO

_NO_TERM = 1e-14  # of the largest: products that are zero but for rounding


@dataclass(frozen=True)
class SDE:
    drift: CosineDrift
    diffusion: CosineDiffusion

    @property
    def shape(self) -> tuple[int, int]:
        return self.diffusion.dim, self.diffusion.noises

    @property
    def commutes(self) -> bool:
        return self.diffusion.noise != "general" or self.diffusion.noises == 1

    def as_ito(self, calculus: str) -> "SDE":
        """The Itô equation with the same solutions. Stratonovich's adds g_j' g_j / 2 to f."""
        if calculus == ITO:
            return self
        g, drift = self.diffusion, self.drift
        # Term k, differentiated along term l: -sin a cos b = (cos(a + b + pi/2) + ...) / 2.
        sizes = np.einsum("kdm,ke,lem->kld", g.amplitude, g.xi, g.amplitude) / 4
        largest = np.abs(sizes).max(axis=2)
        a, b = np.nonzero(largest > _NO_TERM * largest.max(initial=0))
        for sign in (1, -1):
            omega, xi, phase = (part[a] + sign * part[b] for part in (g.omega, g.xi, g.phase))
            drift += CosineDrift(sizes[a, b], omega, xi, phase + np.pi / 2)
        return SDE(drift, g)

    def rescaled(self, space: float, time: float, t0: float, x0: Array) -> "SDE":
        """The equation whose solutions are these, stretched about (t0, x0) by the two factors."""

        def stretch(waves: Any, gain: float) -> Any:
            omega, xi = waves.omega / time, waves.xi / space
            phase = waves.phase + (waves.omega - omega) * t0 + (waves.xi - xi) @ x0
            return replace(waves, amplitude=gain * waves.amplitude, omega=omega, xi=xi, phase=phase)

        return SDE(stretch(self.drift, space / time), stretch(self.diffusion, space / time**0.5))

    def zoomed(self, zoom: float, t0: float, x0: Array) -> "SDE":
        """Brownian scaling, which keeps the size of g."""
        return self if zoom == 1 else self.rescaled(zoom, zoom**2, t0, x0)

    def __repr__(self) -> str:
        return f"{self.drift!r}, {self.diffusion!r}"
