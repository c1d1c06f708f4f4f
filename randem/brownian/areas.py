"""The Lévy areas dH and dA, which go with the increments dW."""

from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import noise


class Levy(NamedTuple):
    """The noise of each step. An area is None where it is not known."""

    dW: Array  # (paths, n, m)
    dH: Any = None  # (paths, n, m)
    dA: Any = None  # (paths, n, m, m), antisymmetric

    def scaled(self, ratio: Array) -> "Levy":
        """By Brownian scaling, the noise of steps that are `ratio` times as long, (..., n)."""
        root = np.sqrt(ratio)[..., None]
        dH = None if self.dH is None else root * self.dH
        dA = None if self.dA is None else ratio[..., None, None] * self.dA
        return Levy(root * self.dW, dH, dA)

    def part(self, index: Any) -> "Levy":
        """The noise of the paths, or of the paths and steps, that `index` picks."""
        return Levy._make(None if values is None else values[index] for values in self)


def wedge(a: Array, b: Array) -> Array:
    """The matrix a_i b_j - b_i a_j, (..., m, m), of two vectors (..., m)."""
    outer = a[..., :, None] * b[..., None, :]
    return outer - outer.swapaxes(-1, -2)


def draw(dW: Array, times: Array, rng: np.random.Generator) -> Levy:
    """These increments, with areas drawn to go with them.

    dH has its exact law. Given dW and dH, dA has its exact mean, wedge(dH, dW). The rest of dA is
    taken as an independent normal with the true rest's overall variance, h^2/12. So all moments
    agree with Brownian motion's up to the size h^2.5.
    """
    h = np.diff(times)[:, None]
    dH = np.sqrt(h / 12) * rng.standard_normal(dW.shape)

    m = dW.shape[-1]
    i, j = np.triu_indices(m, 1)
    upper = np.zeros((*dW.shape, m))
    upper[..., i, j] = h / np.sqrt(12) * rng.standard_normal((*dW.shape[:-1], len(i)))
    dA = wedge(dH, dW) + upper - upper.swapaxes(-1, -2)
    return Levy(dW, dH, dA)


def completed(known: Levy, times: Array, rng: np.random.Generator) -> Levy:
    """The noise with a draw in place of each area that is not known.

    A drawn area goes with dW alone. If the other area is known, the two lack their joint law.
    """
    if known.dH is not None and known.dA is not None:
        return known
    drawn = draw(known.dW, times, rng)
    dH = drawn.dH if known.dH is None else known.dH
    dA = drawn.dA if known.dA is None else known.dA
    return Levy(known.dW, dH, dA)


def coarsen(fine: Levy, factor: int, h: Array | None = None) -> Levy:
    """The same paths with each `factor` steps joined into one.

    The fine steps have the sizes `h`, or else are equal. With B_k the sum of the increments before
    fine step k, within its joined step, Chen's relation gives

        dW = sum of dW_k,
        dH = the mean over time of (B_k + dW_k/2 + dH_k), less dW/2,
        dA = sum of (dA_k + wedge(B_k, dW_k)/2).

    `fine` must have both areas or neither.
    """
    if fine.dH is None:
        return Levy(noise.coarsen(fine.dW, factor))

    def grouped(values: Array) -> Array:
        """As (paths, joined steps, factor, ...)."""
        return values.reshape(len(values), -1, factor, *values.shape[2:])

    dW, dH, dA = map(grouped, fine)
    before = dW.cumsum(axis=2) - dW
    joined_dW = dW.sum(axis=2)
    durations = None if h is None else np.broadcast_to(h.reshape(-1, factor, 1), dW.shape)
    mean_height = np.average(before + dW / 2 + dH, axis=2, weights=durations)
    joined_dA = (dA + wedge(before, dW) / 2).sum(axis=2)
    return Levy(joined_dW, mean_height - joined_dW / 2, joined_dA)
