"""What one call of a candidate is given.

The equation is dX = f(t, X) dt + g(t, X) dW, where X has d coordinates and W has m. The grid has
n steps.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.brownian import Levy, areas, grids, stream
from randem.equations import SDE
from randem.equations.diffusion import constant, selector
from randem.solvers.traits import Traits


@dataclass(frozen=True)
class Inputs:
    """An equation, the starts, the grid and the noise of one call."""

    drift: Any  # f(t, x)
    x0: Array  # (paths, d)
    times: Array  # (n + 1,)
    dW: Array | None  # (paths, n, m), or None if the candidate is to draw it
    tau: Array | None  # (paths, n): f is read at t[j] + tau[j] h. None if it is to draw that too
    seed: int  # for all that the candidate draws itself
    diffusion: Any = None  # g(t, x). None stands for g = I
    dH: Array | None = None  # space-time Lévy areas, (paths, n, m)
    dA: Array | None = None  # Lévy areas, (paths, n, m, m)
    tol: float | None = None  # for an adaptive solver, whose calls of the drift are then counted
    watch: bool = False  # asks for the times of the calls of the drift to be recorded
    may_blow_up: bool = False  # NaN may be the equation's doing, and is let through
    parameters: dict[str, float] | None = None  # for a simulator, unless the drift has them
    # A value that equals one of the user's is passed in its type there: 100, and not 100.0.
    as_own: bool = False
    way: int | None = None  # the index of one of the candidate's `other_ways`

    @property
    def shape(self) -> tuple[int, int, int]:
        """The sizes (paths, n, d)."""
        return len(self.x0), len(self.times) - 1, self.x0.shape[1]

    @property
    def values(self) -> dict[str, float]:
        """The values of the parameters, if the equation was stated in text."""
        if self.parameters:
            return self.parameters
        formula = getattr(self.drift, "function", None)
        return getattr(formula, "values", {})

    @property
    def noises(self) -> int:
        """The dimension m of W."""
        return self.x0.shape[1] if self.diffusion is None else self.diffusion.noises

    @property
    def noise(self) -> Levy:
        """The increments and their areas together."""
        return Levy(self.dW, self.dH, self.dA)  # type: ignore[arg-type]

    @property
    def h(self) -> float:
        """The mean step."""
        return float(self.times[-1] - self.times[0]) / (len(self.times) - 1)

    @property
    def steps(self) -> Array:
        """The size of each step."""
        return grids.sizes(self.times)

    def for_equation(self, sde: SDE) -> "Inputs":
        """These inputs with the drift and the diffusion of another equation."""
        return replace(self, drift=sde.drift, diffusion=sde.diffusion)

    def rows(self, index: Any) -> "Inputs":
        """These inputs for only the paths that `index` picks."""
        tau = None if self.tau is None else self.tau[index]
        noise = self.noise.part(index)
        return replace(self, x0=self.x0[index], tau=tau, **noise._asdict())

    def on_grid(self, times: Array) -> "Inputs":
        """These inputs on another grid of as many steps, with the noise scaled to the new steps."""
        if self.dW is None:
            return replace(self, times=times)
        noise = self.noise.scaled(np.diff(times) / np.diff(self.times))
        return replace(self, times=times, **noise._asdict())

    def with_areas(self) -> "Inputs":
        """These inputs with dH and dA drawn to go with dW, if they have dW and lack those."""
        if self.dW is None or self.dH is not None:
            return self
        noise = areas.draw(self.dW, self.times, stream(self.seed, "areas"))
        return replace(self, **noise._asdict())

    def with_selector(self, first: int = 0) -> "Inputs":
        """These inputs with a constant g that gives coordinate i the noise first + i, modulo m.

        The shapes stay as they are, so the candidate draws the same noise, which then shows.
        """
        g = self.diffusion
        if g is None:
            return self
        return replace(self, diffusion=selector(g.dim, g.noises, g.noise, first))

    def completed(self, traits: Traits) -> "Inputs":
        """These inputs with whatever a candidate takes and they lack: g = I, and the areas."""
        inputs = self
        if "dH" in traits.takes or "dA" in traits.takes:
            inputs = self.with_areas()
        if "diffusion" in traits.takes and self.diffusion is None:
            identity = constant(np.eye(self.shape[2]), traits.noise)
            return replace(inputs, diffusion=identity)
        return inputs

    def noise_terms(self, X: Array, dW: Array) -> Array:
        """The terms g(t[j], X[j]) dW[j] of Euler's scheme, (paths, n, d).

        `X` has all states. The end states alone serve only for a constant g.
        """
        if self.diffusion is None:
            return dW
        return self.diffusion.times(self.times[:-1], X[:, :-1], dW)

    def __str__(self) -> str:
        paths, n, d = self.shape
        interval = f"[{self.times[0]:.10g}, {self.times[-1]:.10g}]"
        parts = [f"paths={paths}, n={n}, d={d}, on {interval}, seed={self.seed}"]
        if self.values:
            parts += [f"{name}={value:g}" for name, value in self.values.items()]
            return ", ".join(parts)
        parts.append(repr(self.drift))
        if self.tol is not None:
            parts.append(f"tol={self.tol:g}")
        if self.diffusion is not None:
            parts.append(f"m={self.noises}, {self.diffusion!r}")
        return ", ".join(parts)
