"""A short summary of a value, which changes when the numbers in it do."""

import zlib
from collections import deque
from collections.abc import Hashable, Mapping
from contextlib import suppress
from itertools import islice
from types import ModuleType
from typing import Any

import numpy as np

from randem import arrays

_MOST_VALUES, _MOST_ITEMS, _DEEPEST = 2**18, 64, 4  # they keep it to about a millisecond


def fingerprint_of(value: Any, depth: int = 0) -> Hashable:
    if value is None or isinstance(value, int | float | complex | str | bytes | np.number):
        return repr(value) if value != value else value  # NaN does not equal itself
    if depth == _DEEPEST or callable(value) or isinstance(value, ModuleType):
        return None
    if isinstance(value, Mapping):
        return len(value), *(
            fingerprint_of(each, depth + 1) for each in islice(value.values(), _MOST_ITEMS)
        )
    if isinstance(value, list | tuple | deque):
        stride = 1 + len(value) // _MOST_ITEMS
        some = [*islice(value, 0, None, stride), *islice(reversed(value), 1)]
        return len(value), *(fingerprint_of(each, depth + 1) for each in some)
    if hasattr(type(value), "__array__"):
        with suppress(Exception):
            values = arrays.to_numpy(value)
            stride = (
                values.size // _MOST_VALUES * 2 + 1
            )  # odd, so that it meets each of 2^k columns
            return values.shape, zlib.crc32(values.flat[::stride].tobytes())
    return fingerprint_of(getattr(value, "__dict__", None), depth)
