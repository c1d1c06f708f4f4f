"""The difference between two orders that were measured on the same paths."""

from typing import Any

import numpy as np

from randem.arrays import Array
from randem.stats.order import Slope, line_weights

_TINY = 1e-300  # keeps a logarithm or a division finite


def _slopes(steps: Any, errors: Array) -> Array:
    """The order in L^2 on all paths, followed by that without each path in turn."""
    squares = errors**2
    sums = squares.sum(axis=0) - np.vstack([0 * squares[0], squares])
    return np.log(np.maximum(sums, _TINY)) @ line_weights(np.asarray(steps, float)) / 2


def slope_gap(steps: Any, errors: Array, others: Array) -> Slope:
    """The order of `errors` less that of `others`, both (paths, levels).

    The jackknife drops a path from both at once, so the scatter that they share cancels. As for a
    single order, the degrees of freedom come from the kurtosis.
    """
    gaps, count = _slopes(steps, errors) - _slopes(steps, others), len(errors)
    squares = (gaps[1:] - gaps[1:].mean()) ** 2 * (count - 1) / count
    unsteadiness = count * squares.var() / max(squares.sum() ** 2, _TINY)
    dof = np.clip(2 / max(unsteadiness, _TINY), 1, count - 1)
    return Slope(float(gaps[0]), float(np.sqrt(squares.sum())), float(dof))
