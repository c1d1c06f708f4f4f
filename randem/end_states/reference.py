"""The solution's end states, with a measure of their own error.

The method is Euler's in the noise, and Heun's in the drift:

    Y = X + f(t, X) h + g(t, X) dW,        X' = Y + (f(t + h, Y) - f(t, X)) h / 2.

It has weak order 1, and order 2 for additive noise, so it keeps an oscillator's energy far longer
than Euler's. Each path is also run with four times the step, on the same noise. If the bias of a
mean falls at an order of 1/2 or more, that of the fine run is at most the difference of the two.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem.losses import lost

# The fine steps in one coarse step.
RATIO = 4
# Whatever work is allowed, a reference has between so many paths. Their sampling error is then
# between 2% and 0.2% of the spread.
_FEWEST_PATHS = 2**11
_MOST_PATHS = 2**18
# This many entries of g cost as much as one variable does.
_ENTRIES_PER_VARIABLE = 4

# The first and the last time of a run.
Span = tuple[float, float]


@dataclass(frozen=True)
class ReferenceRun:
    """The end states of the same paths at two step sizes, and the shares that met trouble."""

    steps: int  # of the fine run
    fine: Array  # (paths, d)
    coarse: Array  # (paths, d)
    left_the_domain: float  # the share that came to where f or g has no value
    stranded: float  # the share that left the domain of f, or blew up. Their ends mean nothing
    lost_their_noise: float  # the share that ends where a noise has ceased, as in sqrt(max(v, 0))

    @classmethod
    @np.errstate(all="ignore")
    def integrate(
        cls, sde: SDE, starts: Array, span: Span, steps: int, rng: np.random.Generator
    ) -> Self:
        """Runs one path from each of the starts (paths, d). `steps` is a multiple of RATIO."""
        fine = _Integrator(sde, starts)
        coarse = _Integrator(sde, starts)
        times, h = np.linspace(*span, steps + 1, retstep=True)
        for first in range(0, steps, RATIO):
            dW = np.sqrt(h) * rng.standard_normal((RATIO, sde.shape[1], len(starts)))
            coarse.heun_step(times[first], RATIO * h, dW.sum(axis=0))
            for k in range(RATIO):
                fine.heun_step(times[first + k], h, dW[k])
        is_stranded = fine.is_stranded | lost(fine.x).any(axis=0)
        had_noise = sde.diffusion(span[0], starts).any(axis=2)
        has_noise = sde.diffusion(times[-2], fine.x.T).any(axis=2)
        return cls(
            steps,
            fine=fine.x.T,
            coarse=coarse.x.T,
            left_the_domain=float(fine.has_left.mean()),
            stranded=float(is_stranded.mean()),
            lost_their_noise=float((had_noise & ~has_noise).any(axis=1).mean()),
        )


@np.errstate(all="ignore")
def euler(sde: SDE, starts: Array, span: Span, steps: int, rng: np.random.Generator) -> Array:
    """The end states (paths, d) of Euler's method: a yardstick for the bias of a right scheme."""
    integrator = _Integrator(sde, starts)
    times, h = np.linspace(*span, steps + 1, retstep=True)
    noises = sde.diffusion(span[0], starts[:1]).shape[-1]
    for t in times[:-1]:
        dW = np.sqrt(h) * rng.standard_normal((noises, len(starts)))
        integrator.euler_step(t, h, dW)
    return integrator.x.T


def affordable_paths(sde: SDE, steps: int, work: float) -> int:
    """How many paths of so many steps the work pays for. Its unit is one step of one variable."""
    d, m = sde.shape
    cost_of_a_step = max(d, d * m / _ENTRIES_PER_VARIABLE)
    return int(np.clip(work / steps / cost_of_a_step, _FEWEST_PATHS, _MOST_PATHS))


class _Integrator:
    """The current states of some paths, which each step moves on.

    A coefficient counts as 0 where it has no value, as in the method of full truncation.
    """

    def __init__(self, sde: SDE, starts: Array) -> None:
        self.sde = sde
        self.x = np.array(starts.T, order="C")  # (d, paths)
        self.has_left = np.zeros(len(starts), bool)  # the domain of f or of g
        self.is_stranded = np.zeros(len(starts), bool)  # it has left the domain of f

    def euler_step(self, t: float, h: float, dW: Array) -> Array:
        """Takes Euler's step with the increments (m, paths), and returns the drift at its start."""
        f = self.sde.drift(t, self.x.T).T
        g = np.moveaxis(self.sde.diffusion(t, self.x.T), 0, -1)
        move = f * h + np.einsum("imp,mp->ip", g, dW)
        # One sum is the cheapest test of whether all are finite.
        if not np.isfinite(move.sum()):
            self.has_left |= ~np.isfinite(move).all(axis=0)
            self.is_stranded |= ~np.isfinite(f).all(axis=0)
            move = _finite_or_zero(f) * h + np.einsum("imp,mp->ip", _finite_or_zero(g), dW)
        self.x = self.x + move
        return f

    def heun_step(self, t: float, h: float, dW: Array) -> None:
        """Takes Euler's step, and corrects its drift by the trapezoidal rule."""
        first_drift = self.euler_step(t, h, dW)
        change = self.sde.drift(t + h, self.x.T).T - first_drift
        if not np.isfinite(change.sum()):
            change = _finite_or_zero(change)
        self.x += h / 2 * change


def _finite_or_zero(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0)
