"""The bias of the end states at one step size: its largest part, or else a bound on it.

A bias is no fault, but a user wants to know it. So it is measured at a few standard errors, where a
fault needs the far smaller chance of a false alarm.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from randem.end_states.comparison import FLOOR
from randem.end_states.law import MEAN, SPREAD, ReferenceLaw
from randem.martingale_problem.defects import Defect, Defects

# A step whose bias is a larger share of the spread than this is too coarse.
COARSE = 0.01
# A bias is seen at this many standard errors, which a run's few dozen seldom reach by chance.
_SEEN_ERRORS = 3.5
# A defect's floor takes the whole difference between the reference's two runs as its error, which
# holds at order 1/2. At order 1 the coarse run has four times the error of the fine one, whose
# error is then a third of that difference.
_FLOOR_DIVISOR = 3
# A variable that has next to no noise counts as having this share of its scale as its deviation.
_LEAST_DEVIATION = 1e-3
# A bias above this share of the spread is measured again with the tails, which law.py cuts off.
_UNDERSTATED = 0.3


class StepBias(NamedTuple):
    """The errors in the means and the standard deviations, each as a share of the spread."""

    h: float
    defects: list[Defect]

    @classmethod
    def from_defects(cls, h: float, defects: Defects, solution: ReferenceLaw) -> Self:
        """The bias at the step h, from the defects of its end states beside the solution."""
        in_means = [defect for defect in defects.values() if defect.quantity == MEAN]
        in_deviations = [
            _as_a_deviation(defect) for defect in defects.values() if defect.quantity == SPREAD
        ]
        return cls(h, [_with_its_tails(defect, solution) for defect in in_means + in_deviations])

    @property
    def worst(self) -> Defect | None:
        """The largest error that neither chance nor the reference's own error explains."""
        return self._largest_beyond(_SEEN_ERRORS)

    @property
    def may_be_coarse(self) -> bool:
        """Whether no bias is seen, though a larger sample could show one that matters."""
        suspect = self._largest_beyond(_SEEN_ERRORS / 2)
        return self.worst is None and suspect is not None and suspect.size > COARSE

    def _largest_beyond(self, standard_errors: float) -> Defect | None:
        beyond = [
            defect
            for defect in self.defects
            if defect.size > defect.floor / _FLOOR_DIVISOR + standard_errors * defect.standard_error
        ]
        return max(beyond, key=lambda defect: defect.size, default=None)

    def bound(self, *quantities: str) -> float:
        """An upper bound on the errors of these quantities, in all variables."""
        return max(
            defect.size + defect.floor + _SEEN_ERRORS * defect.standard_error
            for defect in self.defects
            if defect.quantity in quantities
        )

    @property
    def size(self) -> float:
        """The size of the worst error, or else a bound on all."""
        return self.worst.size if self.worst else self.bound(MEAN, SPREAD)


def _as_a_deviation(half_variance: Defect) -> Defect:
    """A defect of half the variance, as the share by which the standard deviation is off."""
    found = np.sqrt(2 * np.maximum(0, half_variance.found))
    stated = np.sqrt(2 * np.maximum(0, half_variance.stated))
    unit = max(stated, _LEAST_DEVIATION)
    # For deviations s and s0, (s - s0) / s0 is this times the difference of s^2 / 2 and s0^2 / 2.
    slope = 2 / (found + unit) / unit
    return replace(
        half_variance,
        found=found / unit,
        stated=stated / unit,
        floor=FLOOR + slope * (half_variance.floor - FLOOR),
        standard_error=slope * half_variance.standard_error,
    )


def _with_its_tails(defect: Defect, solution: ReferenceLaw) -> Defect:
    """The same defect, measured on the states as they are if cutting them off hid some of it."""
    if defect.size < _UNDERSTATED:
        return defect
    (i,) = defect.indices
    true_ends = solution.fine[:, i]
    if defect.quantity == MEAN:
        error = (defect.measured - true_ends.mean()) / solution.scale[i]
    else:
        unit = max(true_ends.std(), _LEAST_DEVIATION * solution.scale[i])
        error = (defect.measured - true_ends.std()) / unit
    if abs(error) > defect.size:
        return replace(defect, found=defect.stated + error)
    return defect
