"""A defect: how far a quantity of the paths lies from the equation's, in one cell.

Every test gives a defect, however small. A defect *stands out* if chance seldom explains it, and it
is *proved* if it lies beyond its width and its floor. Only then can it be a fault.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from randem.martingale_problem.cells import WHOLE
from randem.stats.deviation import Deviation

# This share of a width is about four standard errors, which few of a run's hundreds of tests reach
# by chance.
_STANDS_OUT = 0.7


@dataclass(frozen=True)
class Defect(Deviation):
    """A deviation whose `point` is a cell, and whose `floor` holds the allowance for the step."""

    allowance: float = 0.0  # the part of the floor that is for the step's own bias
    standard_error: float = 0.0  # of `found`
    measured: float = np.nan  # the number for a message: `found` with no tail cut off
    error_of_measured: float = np.nan  # its standard error, for the sums of tally.py
    score: float = 0.0  # the excess over the floor, in the standard errors of right paths
    lag: int = 0  # of a correlation between steps

    @property
    def key(self) -> Any:
        """What names the same defect in another sample: quantity, variables and cell."""
        return self.quantity, self.indices, self.point

    @property
    def error(self) -> float:
        """The measured value less the stated one, in the defect's unit."""
        return (self.found - self.stated) / self.unit

    @property
    def margin(self) -> float:
        """The width, in the defect's unit."""
        return self.width / self.unit

    @property
    def without_allowance(self) -> Self:
        """The same defect, as it would be judged if the step had no bias of its own."""
        return replace(self, floor=self.floor - self.allowance, allowance=0.0)

    @property
    def stands_out(self) -> bool:
        """Whether it lies about four standard errors beyond its floor."""
        return self.size > _STANDS_OUT * self.margin + self.floor


def of_the_whole_run(
    quantity: str, variable: int, found: float, width: float = 0.0, floor: float = 0.0, **more: Any
) -> Defect:
    """The defect of a pure number that should be 0. `more` sets further fields of `Defect`."""
    return Defect(
        quantity, (variable,), WHOLE, found, stated=0, width=width, unit=1, floor=floor, **more
    )


# Defects by their keys.
Defects = dict[Any, Defect]


def by_key(defects: Iterable[Defect]) -> Defects:
    return {defect.key: defect for defect in defects}
