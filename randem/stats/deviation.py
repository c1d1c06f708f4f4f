"""A quantity as it was found and as it should be, and the test of their difference."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from randem.stats.confirmation import confirm
from randem.stats.evidence import threshold

STAGES, _GROWTH = 3, 4
FALLS = 0.7  # a bias of order 1/4 falls to this share in four times the steps


@dataclass(frozen=True)
class Deviation:
    quantity: str  # such as "drift"
    indices: tuple[int, ...]  # of one variable, or of a pair
    point: Any  # where it was measured
    found: float
    stated: float
    width: float  # it is found to within this, at the check's level
    unit: float  # the usual size of such a quantity there
    floor: float  # in that unit: a smaller difference is no fault
    certain: bool = True  # unless the width is only a guess

    @property
    def key(self) -> tuple[str, tuple[int, ...]]:
        return self.quantity, self.indices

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

    def may_reach(self, size: float) -> bool:
        """Whether it could be of this size, which lies within some three standard errors of it."""
        return self.floor < size < self.size + self.unseen / 2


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

    def in_doubt(found: list[Deviation]) -> set[object]:
        return {each.key for each in found if each.suspect or each.may_reach(wanted)}

    def draw(samples: list[list[Deviation]]) -> list[Deviation]:
        # A sample that proved a deviation was large enough to prove it again.
        too_small = [found for found in samples if not any(each.proved for each in found)]
        return measure(_GROWTH ** len(too_small))

    def repeated(earlier: list[list[Deviation]], fresh: list[Deviation]) -> Deviation | None:
        suspects = in_doubt(earlier[-1])
        return next((each for each in fresh if each.proved and each.key in suspects), None)

    outcome = confirm(
        [measure(1)],
        draw=draw,
        repeated=repeated,
        clears=lambda samples: not in_doubt(samples[-1]),
        most_draws=STAGES - 1,
    )
    return outcome.fault, outcome.samples[-1]
