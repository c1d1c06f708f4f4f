"""The equation's coefficients on a block of steps, with the variable as the first axis."""

from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.equations import SDE


class CoefficientValues(NamedTuple):
    """The drift and the noise at the start of each step."""

    f: Array  # (d, segments, steps)
    g: Array  # (d, m, segments, steps)
    a: Array  # (d, segments, steps): the diagonal of g g^T

    def correlations(self) -> Array:
        """The correlation of the noise in each of the `pairs`, as (pairs, segments, steps)."""
        normalised = self.g / np.sqrt(self.a)[:, None]
        matrices = np.ascontiguousarray(np.moveaxis(normalised, (0, 1), (2, 3)))
        first, second = pairs(len(self.a))
        return np.moveaxis((matrices @ matrices.mT)[..., first, second], 2, 0)


def pairs(d: int) -> tuple[np.ndarray, ...]:
    """The indices i and j of all pairs i < j among d variables, as two arrays."""
    return np.triu_indices(d, 1)


def as_rows(x: Array) -> Array:
    """States (d, segments, steps) as (segments * steps, d), which is how an SDE takes them."""
    return x.reshape(len(x), -1).T


def coefficients(sde: SDE, t: Array, x: Array) -> CoefficientValues:
    """The values of f and g at the times (segments, steps) and the states (d, segments, steps)."""
    times = t.ravel()
    states = as_rows(x)
    f = sde.drift(times, states).T.reshape(x.shape)
    g = np.moveaxis(sde.diffusion(times, states), 0, -1).reshape(len(x), -1, *t.shape)
    return CoefficientValues(f, g, a=np.einsum("im...,im...->i...", g, g))
