"""The bias of the end states at one step size: its largest part, or else a bound on it."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from randem.end_states.end_states import FLOOR, MEAN, SPREAD, ReferenceLaw
from randem.martingale_problem.defects import Defect, Defects

COARSE = 0.01  # of the spread: a step with a larger bias is too coarse
_ERRORS = 3.5  # standard errors: a run's few dozen biases seldom reach this by chance
_LEAST_DEVIATION = 1e-3  # of a variable's scale, for one that has next to no noise
_CUT_SHORT = 0.3  # of the spread. A larger bias is understated by states that were cut off


class StepBias(NamedTuple):
    """The errors in the means and the standard deviations, each as a share of the spread."""

    h: float
    defects: list[Defect]

    @classmethod
    def of(cls, h: float, defects: Defects, solution: ReferenceLaw) -> Self:
        means = [each for each in defects.values() if each.quantity == MEAN]
        squares = (each for each in defects.values() if each.quantity == SPREAD)
        found = [*means, *map(_of_the_deviation, squares)]
        return cls(h, [_uncut(each, solution) for each in found])

    @property
    def worst(self) -> Defect | None:
        """The largest that neither chance nor the reference's error explains."""
        return self._beyond(_ERRORS)

    @property
    def may_be_coarse(self) -> bool:
        """A larger sample could show a bias that matters."""
        suspect = self._beyond(_ERRORS / 2)
        return self.worst is None and suspect is not None and suspect.size > COARSE

    def _beyond(self, errors: float) -> Defect | None:
        """The floor is for a reference that converges at order 1/2. At order 1, a third will do."""
        seen = (d for d in self.defects if d.size > d.floor / 3 + errors * d.standard_error)
        return max(seen, key=lambda defect: defect.size, default=None)

    def bound(self, *quantities: str) -> float:
        chosen = (each for each in self.defects if each.quantity in quantities)
        return max(each.size + each.floor + _ERRORS * each.standard_error for each in chosen)

    @property
    def size(self) -> float:
        """That of the worst, or else a bound on all."""
        return self.worst.size if self.worst else self.bound(MEAN, SPREAD)

    def __str__(self) -> str:
        return f"{'' if self.worst else 'under '}{per_cent(self.size)} with a step of {self.h:.3g}"


def per_cent(share: float) -> str:
    return f"{share:.1%}" if share < 1 else f"{float(f'{100 * share:.3g}'):g}%"


def _of_the_deviation(half_variance: Defect) -> Defect:
    """The same defect, as the share by which the standard deviation is off."""
    found, stated = np.sqrt(2 * np.maximum(0, [half_variance.found, half_variance.stated]))
    unit = max(stated, _LEAST_DEVIATION)
    slope = 2 / (found + unit) / unit
    return replace(
        half_variance,
        found=found / unit,
        stated=stated / unit,
        floor=FLOOR + slope * (half_variance.floor - FLOOR),
        standard_error=slope * half_variance.standard_error,
    )


def _uncut(defect: Defect, solution: ReferenceLaw) -> Defect:
    """A large bias, from the states as they are."""
    if defect.size < _CUT_SHORT:
        return defect
    (i,) = defect.indices
    true, scale = solution.fine[:, i], solution.scale[i]
    if defect.quantity == MEAN:
        error = (defect.measured - true.mean()) / scale
    else:
        error = (defect.measured - true.std()) / max(true.std(), _LEAST_DEVIATION * scale)
    return replace(defect, found=defect.stated + error) if abs(error) > defect.size else defect
