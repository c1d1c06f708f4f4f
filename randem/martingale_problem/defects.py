"""A defect: how far a quantity of the paths lies from the equation's, in one cell."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from randem.martingale_problem.cells import WHOLE
from randem.stats.deviation import Deviation

# Of the width: about four standard errors, which few of a run's hundreds of tests reach by chance.
_STANDS_OUT = 0.7


@dataclass(frozen=True)
class Defect(Deviation):
    """Its `floor` holds the allowance for the step, and its `point` is its cell."""

    allowance: float = 0.0  # the part of the floor that is for the step's own bias
    standard_error: float = 0.0
    steps: float = 0.0  # that were counted
    measured: float = np.nan  # the number to show: `found` with nothing cut off, in plain units
    score: float = 0.0  # its excess, in the standard errors that right paths would have
    lag: int = 0  # of a correlation between steps

    @property
    def key(self) -> Any:
        return self.quantity, self.indices, self.point

    @property
    def error(self) -> float:
        """With its sign, in its unit."""
        return (self.found - self.stated) / self.unit

    @property
    def margin(self) -> float:
        """The width, in its unit."""
        return self.width / self.unit

    @property
    def without_allowance(self) -> Self:
        return replace(self, floor=self.floor - self.allowance, allowance=0.0)

    @property
    def stands_out(self) -> bool:
        return self.size > _STANDS_OUT * self.margin + self.floor


def of_the_whole_run(
    quantity: str, variable: int, size: float, width: float = 0.0, floor: float = 0.0, **more: Any
) -> Defect:
    """Of a pure number that should be 0."""
    return Defect(quantity, (variable,), WHOLE, size, 0, width, 1, floor, **more)


Defects = dict[Any, Defect]  # by their keys


def by_key(defects: list[Defect]) -> Defects:
    return {defect.key: defect for defect in defects}
