"""A short summary of a value, which changes when the numbers in it do.

The source of `simulate(X)` does not show that it fills X. The fingerprints of X before and after
the statement do.
"""

import zlib
from collections import deque
from collections.abc import Hashable, Mapping
from contextlib import suppress
from itertools import islice
from types import ModuleType
from typing import Any

import numpy as np

from randem import arrays

# Of a large value only a part is looked at, which keeps a fingerprint to about a millisecond.
_MOST_VALUES = 2**18  # entries of an array
_MOST_ITEMS = 64  # items of a container
_DEEPEST = 4  # levels of containers inside containers


def fingerprint_of(value: Any, depth: int = 0) -> Hashable:
    """The fingerprint of a value that lies inside `depth` containers. That of code is None."""
    if value is None or isinstance(value, int | float | complex | str | bytes | np.number):
        is_nan = value != value
        return repr(value) if is_nan else value  # so that two fingerprints of NaN are equal
    if depth == _DEEPEST or callable(value) or isinstance(value, ModuleType):
        return None
    if isinstance(value, Mapping | list | tuple | deque):
        items = [fingerprint_of(item, depth + 1) for item in _some_items(value)]
        return len(value), *items
    if hasattr(type(value), "__array__"):
        with suppress(Exception):
            return _of_an_array(arrays.to_numpy(value))
    return fingerprint_of(getattr(value, "__dict__", None), depth)


def _some_items(container: Any) -> list[Any]:
    """The first values of a mapping, or evenly spaced items of a sequence and its last one."""
    if isinstance(container, Mapping):
        return list(islice(container.values(), _MOST_ITEMS))
    stride = 1 + len(container) // _MOST_ITEMS
    spaced = islice(container, 0, None, stride)
    last = islice(reversed(container), 1)
    return [*spaced, *last]


def _of_an_array(values: Any) -> Hashable:
    """The shape, and a checksum of evenly spaced entries."""
    # An odd stride meets every column of an array that has 2^k of them.
    stride = 2 * (values.size // _MOST_VALUES) + 1
    return values.shape, zlib.crc32(values.flat[::stride].tobytes())
