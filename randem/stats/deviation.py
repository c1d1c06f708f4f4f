"""A quantity as it was measured and as it should be, and the test of their difference.

A measurement comes with a width: its half-width at the check's level, some six standard errors.
With the difference, the width and the floor all in one unit, a deviation is

    suspect   if   difference > floor + width / 2,    which calls for fresh draws;
    proved    if   difference > floor + width.

It is a fault once fresh draws prove what an earlier sample left in doubt.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from randem.stats.confirmation import confirm
from randem.stats.evidence import threshold

STAGES = 3  # samples that `settled` takes at most
_GROWTH = 4  # of a sample that was too small, which halves its widths
FALLS = 0.7  # a bias of order 1/4 falls to this share in four times the steps


@dataclass(frozen=True)
class Deviation:
    """One measured quantity, beside the value that it should have."""

    quantity: str  # such as "drift"
    indices: tuple[int, ...]  # of one variable, or of a pair
    point: Any  # where it was measured
    found: float  # the measured value
    stated: float  # the value that it should have
    width: float  # `found` is right to within this, at the check's level
    unit: float  # the usual size of such a quantity there
    floor: float  # in that unit: a smaller difference is no fault
    certain: bool = True  # false if the width is only a guess, which can prove nothing

    @property
    def key(self) -> tuple[str, tuple[int, ...]]:
        """What identifies the quantity from one sample to the next."""
        return self.quantity, self.indices

    @property
    def size(self) -> float:
        """The difference between the measured and the stated value, in the unit."""
        return abs(self.found - self.stated) / self.unit

    @property
    def unseen(self) -> float:
        """The largest difference that could have gone unseen, in the unit."""
        return max(self.floor, self.width / self.unit)

    @property
    def proved(self) -> bool:
        """Whether the difference exceeds the floor by the whole width."""
        return self.certain and self.size > self.width / self.unit + self.floor

    @property
    def suspect(self) -> bool:
        """Whether the difference exceeds the floor by half the width: three standard errors."""
        return self.size > self.width / self.unit / 2 + self.floor

    def may_reach(self, size: float) -> bool:
        """Whether the true difference could be as large as `size`, which is in the unit.

        It could if `size` is under the measured difference plus half of `unseen`, which is at least
        three standard errors. A size within the floor is no fault, and gives False.
        """
        return self.floor < size < self.size + self.unseen / 2


def mean_of(sample: Any, level: float) -> tuple[Any, Any]:
    """The mean over thousands of independent rows, and its half-width at `level`.

    That rests on the central limit theorem, so what it shows must be confirmed on fresh draws.
    """
    half_width = threshold(level) * sample.std(axis=0) / np.sqrt(len(sample))
    return sample.mean(axis=0), half_width


def settled(
    measure: Callable[[int], list[Deviation]], wanted: float = np.inf
) -> tuple[Deviation | None, list[Deviation]]:
    """The first deviation that fresh draws confirm, or None, and all that were last measured.

    Args:
        measure: Takes a factor on its sample size, and measures on fresh draws.
        wanted: The size of a fault that should not go unseen. The sample grows while any deviation
            is suspect, or could still be that large.
    """

    def in_doubt(sample: list[Deviation]) -> set[object]:
        return {
            deviation.key
            for deviation in sample
            if deviation.suspect or deviation.may_reach(wanted)
        }

    def draw(samples: list[list[Deviation]]) -> list[Deviation]:
        factor = 1
        for sample in samples:
            # A sample that proved a deviation was large enough to prove it again.
            if not any(deviation.proved for deviation in sample):
                factor *= _GROWTH
        return measure(factor)

    def repeated(earlier: list[list[Deviation]], fresh: list[Deviation]) -> Deviation | None:
        suspects = in_doubt(earlier[-1])
        for deviation in fresh:
            if deviation.proved and deviation.key in suspects:
                return deviation
        return None

    outcome = confirm(
        [measure(1)],
        draw=draw,
        repeated=repeated,
        clears=lambda samples: not in_doubt(samples[-1]),
        most_draws=STAGES - 1,
    )
    return outcome.fault, outcome.samples[-1]
