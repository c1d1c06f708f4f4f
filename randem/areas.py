"""Lévy areas of a step of size h, with W measured from the step's start.

dH (paths, n, m): the integral of W ds is h (dW/2 + dH).
dA (paths, n, m, m): dA[i, j] is half of the integral of W_i dW_j - W_j dW_i.
"""

from typing import NamedTuple

import numpy as np

from randem.arrays import Array


class Levy(NamedTuple):
    dW: Array
    dH: Array
    dA: Array


def wedge(a: Array, b: Array) -> Array:
    """a_i b_j - b_i a_j."""
    outer = a[..., :, None] * b[..., None, :]
    return outer - outer.swapaxes(-1, -2)


def draw(dW: Array, times: Array, rng: np.random.Generator) -> Levy:
    """Areas to go with these increments.

    dH has its exact law. Given both, dA has its exact mean, and the rest of it is a normal of the
    right variance, h^2/12. So all moments agree with Brownian motion's up to the size h^2.5.
    """
    h, m = np.diff(times)[:, None], dW.shape[-1]
    dH = np.sqrt(h / 12) * rng.standard_normal(dW.shape)
    rest = np.zeros((*dW.shape, m))
    i, j = np.triu_indices(m, 1)
    rest[..., i, j] = h / np.sqrt(12) * rng.standard_normal((*dW.shape[:-1], len(i)))
    return Levy(dW, dH, wedge(dH, dW) + rest - rest.swapaxes(-1, -2))


def coarsen(fine: Levy, factor: int) -> Levy:
    """The same paths with each `factor` equal steps joined into one, by Chen's relation."""
    dW, dH, dA = (part.reshape(len(part), -1, factor, *part.shape[2:]) for part in fine)
    before, whole = dW.cumsum(axis=2) - dW, dW.sum(axis=2)
    mean_height = (before + dW / 2 + dH).mean(axis=2)
    return Levy(whole, mean_height - whole / 2, (dA + wedge(before, dW) / 2).sum(axis=2))
