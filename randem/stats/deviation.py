"""A quantity as it was found and as it should be, and the test of their difference."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from randem.stats.evidence import threshold

STAGES, _GROWTH = 3, 4
FALLS = 0.7  # a bias of order 1/4 falls to this share in four times the steps


@dataclass(frozen=True)
class Deviation:
    quantity: str  # such as "drift"
    of: tuple[int, ...]  # one variable, or a pair
    point: Any  # where it was measured
    found: float
    stated: float
    width: float  # it is found to within this, at the check's level
    unit: float  # the usual size of such a quantity there
    floor: float  # in that unit: a smaller difference is no fault
    certain: bool = True  # unless the width is only a guess

    @property
    def key(self) -> tuple[str, tuple[int, ...]]:
        return self.quantity, self.of

    @property
    def size(self) -> float:
        return abs(self.found - self.stated) / self.unit

    @property
    def unseen(self) -> float:
        """The largest difference that could have gone unseen."""
        return max(self.floor, self.width / self.unit)

    @property
    def proved(self) -> bool:
        return self.certain and self.size > self.width / self.unit + self.floor

    @property
    def suspect(self) -> bool:
        """It is some three standard errors out."""
        return self.size > self.width / self.unit / 2 + self.floor


def mean_of(sample: Any, level: float) -> tuple[Any, Any]:
    """Over thousands of independent rows, with its half-width by the central limit theorem."""
    return sample.mean(axis=0), threshold(level) * sample.std(axis=0) / np.sqrt(len(sample))


def settled(
    measure: Callable[[int], list[Deviation]], wanted: float = np.inf
) -> tuple[Deviation | None, list[Deviation]]:
    """The first deviation that fresh draws confirm, and all that were last measured.

    `measure` takes a factor on its sample size. That grows while any deviation is suspect, or
    could still be as large as the size that is `wanted`.
    """
    factor, suspects = 1, set[object]()
    for _ in range(STAGES):
        found = measure(factor)
        if confirmed := [each for each in found if each.proved and each.key in suspects]:
            return confirmed[0], found
        suspects = {d.key for d in found if d.suspect or d.floor < wanted < d.size + d.unseen / 2}
        if not suspects:
            break
        factor *= 1 if any(each.proved for each in found) else _GROWTH
    return None, found
