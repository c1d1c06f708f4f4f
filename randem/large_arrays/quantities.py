"""The quantities that are measured on tiny steps of large arrays.

The comment on each says what the `indices` of its `Deviation` are. Some names appear in messages.
"""

import numpy as np

from randem.arrays import Array
from randem.large_arrays.sites import Site
from randem.stats.deviation import Deviation

# Pooled over the coordinates of a variable.
VARIANCE = "variance"  # (variable,)
DRIFT = "drift"  # (variable, 0) along the signs of f, and (variable, 1) as it is
NEIGHBOURS = "neighbours"  # (variable, axis): the correlation of adjacent entries
PAIRED = "two variables"  # (variable, variable): the correlation of their matching entries
LAG = "steps 2 apart"  # (variable,)
PATHS = "paths"  # (variable,): the correlation of adjacent paths
# Of the whole state.
COPIES = "copies"  # the share of paths that repeat another
DIRECTION = "direction"  # (direction,): the variance along it. Direction 0 is the sum of all
# Of single coordinates.
ONE_VARIANCE = "variance of a coordinate"  # (coordinate,)
ONE_DRIFT = "drift of a coordinate"  # (coordinate,)
ONE_PAIR = "correlation of two coordinates"  # (coordinate, coordinate)

# An entry is kept if it lies this share of its width beyond the floor. The usual share is a half.
# But among thousands of coordinates many reach that by chance, and each would enlarge the sample.
_NEARLY_PROVED = 0.9
_MOST_SUSPECTS = 64  # one confirmed coordinate is enough for a failure


def suspects(
    quantity: str,
    site: Site,
    *,
    measured: Array,
    stated: Array,
    widths: Array,
    units: Array,
    floor: float,
) -> list[Deviation]:
    """The deviations of those entries of the arrays that come near a fault, the plainest first."""
    excess = np.abs(measured - stated) - floor * units
    scores = excess / np.maximum(widths, np.finfo(float).tiny)
    return [
        Deviation(quantity, (i,), site, measured[i], stated[i], widths[i], units[i], floor)
        for i in np.argsort(-scores)[:_MOST_SUSPECTS].tolist()
        if scores[i] > _NEARLY_PROVED
    ]
