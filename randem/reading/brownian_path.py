"""Finds out whether code takes the Brownian path W itself, and not its increments.

The code is given a row of zeros and then the increments, and the first of those is doubled. Code
that adds increments up ends elsewhere. Code that takes a path forms W[j + 1] - W[j], in whose sum
that row cancels. A name such as dW is believed, since to take differences of it is a fault.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.reading import names
from randem.reading.misread import Misread
from randem.reading.reading import Reading

# Of the shift of the end, if it is given a path. Over 7 steps, code that adds up increments has 1/7
# or more. For code that takes a path, only the change of g over tiny steps is left, near 1/256.
_CANCELLED = 1 / 32


def with_a_path(reading: Reading, end: Callable[[Reading, float], Array]) -> Reading | None:
    """The reading under which the code gets the path, or None if it takes increments.

    end(reading, gain) is a late state of a short run, with that factor on its first increment.
    """
    if reading.noise_role != "dW" or reading.one_step:
        return None
    if "dW" in names.all_proposed([reading.names["dW"]]):
        return None
    padded = replace(reading, spare_row=True)
    summed = replace(padded, takes_the_path=True)

    def shift(variant: Reading) -> float:
        return float(np.abs(end(variant, 2) - end(variant, 1)).max())

    try:
        return summed if shift(padded) < _CANCELLED * shift(summed) else None
    except Misread:
        return None
