"""The solution's end states, on a grid that is shown to be fine enough.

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

RATIO = 4
FEWEST_STEPS = 128
_LEAST_PATHS, _MOST_PATHS = 2**11, 2**18
Span = tuple[float, float]


@dataclass(frozen=True)
class ReferenceRun:
    steps: int
    fine: Array  # the end states, (paths, d)
    coarse: Array
    left: float  # the share of the paths that left the domain of f or of g
    stranded: float  # the share that left the domain of f, or blew up. Their ends mean nothing
    stilled: float  # the share that end where some noise has ceased, as beyond max(v, 0)

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, sde: SDE, starts: Array, span: Span, steps: int, rng: np.random.Generator) -> Self:
        """From these starts (paths, d). `steps` is a multiple of RATIO."""
        fine, coarse = _Paths(sde, starts), _Paths(sde, starts)
        times, h = np.linspace(*span, steps + 1, retstep=True)
        for first in range(0, steps, RATIO):
            dW = np.sqrt(h) * rng.standard_normal((RATIO, sde.shape[1], len(starts)))
            coarse.heun_step(times[first], RATIO * h, dW.sum(axis=0))
            for k in range(RATIO):
                fine.heun_step(times[first + k], h, dW[k])
        stranded = fine.stranded | lost(fine.x).any(axis=0)
        had_noise = sde.diffusion(span[0], starts).any(axis=2)
        stilled = (had_noise & ~sde.diffusion(times[-2], fine.x.T).any(axis=2)).any(axis=1)
        shares = (float(paths.mean()) for paths in (fine.left, stranded, stilled))
        return cls(steps, fine.x.T, coarse.x.T, *shares)


@np.errstate(all="ignore")
def euler(sde: SDE, starts: Array, span: Span, steps: int, rng: np.random.Generator) -> Array:
    """The end states of Euler's method: a yardstick for the bias of a right scheme."""
    paths = _Paths(sde, starts)
    times, h = np.linspace(*span, steps + 1, retstep=True)
    noises = sde.diffusion(span[0], starts[:1]).shape[-1]
    for t in times[:-1]:
        paths.euler_step(t, h, np.sqrt(h) * rng.standard_normal((noises, len(starts))))
    return paths.x.T


def affordable_paths(sde: SDE, steps: int, work: float) -> int:
    """`work` counts the path-steps of one variable. Four entries of g cost as much as one."""
    d, m = sde.shape
    return int(np.clip(work / steps / max(d, d * m / 4), _LEAST_PATHS, _MOST_PATHS))


class _Paths:
    """A coefficient counts as 0 where it has no value, as in the method of full truncation."""

    def __init__(self, sde: SDE, starts: Array) -> None:
        self.sde = sde
        self.x = np.array(starts.T, order="C")  # (d, paths)
        self.left = np.zeros(len(starts), bool)
        self.stranded = np.zeros(len(starts), bool)

    def euler_step(self, t: float, h: float, dW: Array) -> Array:
        """Returns the drift at its start."""
        f = self.sde.drift(t, self.x.T).T
        g = np.moveaxis(self.sde.diffusion(t, self.x.T), 0, -1)
        move = f * h + np.einsum("imp,mp->ip", g, dW)
        if not np.isfinite(move.sum()):
            self.left |= ~np.isfinite(move).all(axis=0)
            self.stranded |= ~np.isfinite(f).all(axis=0)
            move = _or_zero(f) * h + np.einsum("imp,mp->ip", _or_zero(g), dW)
        self.x = self.x + move
        return f

    def heun_step(self, t: float, h: float, dW: Array) -> None:
        f = self.euler_step(t, h, dW)
        change = self.sde.drift(t + h, self.x.T).T - f
        self.x += h / 2 * (change if np.isfinite(change.sum()) else _or_zero(change))


def _or_zero(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0)
