"""A smooth function that stands for one that was not given, such as a curve or a force."""

import math
from dataclasses import dataclass
from typing import Any

from randem import arrays

# Its values lie within _LEVEL ± _SWING, from 0.2 to 1: positive, as a variance or a rate must be.
_LEVEL = 0.6
_SWING = 0.4


@dataclass(frozen=True)
class Smooth:
    """f(x_1, ..., x_k) = 0.6 + 0.4 mean of cos(w_j asinh(x_j) + p_j), entry by entry.

    With the asinh, it changes as much over a price of 100 to 200 as over one of 1 to 2.
    """

    waves: tuple[tuple[float, float], ...]  # w and p, for each argument

    def __call__(self, *positional: Any, **named: Any) -> Any:
        values = (*positional, *named.values())
        if len(values) != len(self.waves):
            raise TypeError(
                f"it was given {len(values)} arguments, and the equation gives it {len(self.waves)}"
            )
        total: Any = 0.0
        for value, (w, p) in zip(values, self.waves, strict=True):
            if isinstance(value, float | int):
                total = total + math.cos(w * math.asinh(value) + p)
            else:
                xp = arrays.library(None, value)
                total = total + xp.cos(w * xp.arcsinh(value) + p)
        return _LEVEL + _SWING * total / len(values)

    def __repr__(self) -> str:
        return "a drawn smooth function"
