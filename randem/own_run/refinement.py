"""Tells a step's bias, which falls with the step, from a fault, which stays.

The same defects are measured with n, 4 n and 16 n steps, on fresh paths each time. At weak order q
a bias falls by 4^-q from each to the next. A defect *lasts* if it falls by less than the root of
that, and if the finest sample proves that it is larger than order q would leave it. So does one
that is level at all three steps, even within the allowance for the step. While a defect neither
lasts nor vanishes, the sample is enlarged or the step is refined.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from randem.martingale_problem.defects import Defect, Defects

RATIO = 4
ROUNDS = 4  # further samples, after those of the first steps
_LARGEST_FACTOR = 16  # on the path-steps of one sample
_LEVEL = 0.8  # of a defect's size at 16 times the step. A bias of order 1/2 keeps a quarter
_WELL_PROVED = 2  # times its width: a defect of this size needs no larger sample


class Rung(NamedTuple):
    """The defects at one number of steps."""

    steps: int
    factor: float  # on the usual path-steps of a sample
    defects: Defects


class Refined(NamedTuple):
    rungs: list[Rung]  # from the coarsest on
    lasting: list[Defect]  # as the finest shows them
    unsettled: list[Defect]


@dataclass
class Ladder:
    # From the steps and a factor on the sample. Nothing if it cannot be had at so many steps.
    measure: Callable[[int, float], Defects | None]
    order: float
    # Whether the steps are so fine that a right scheme's bias of this kind falls at its order.
    is_fine_enough: Callable[[Defect, list[Rung]], bool]
    least_factor: float = 1

    def climbed(self, rungs: list[Rung]) -> Refined:
        """From the first rungs, for as long as any defect is in doubt."""
        for rounds_left in range(ROUNDS, -1, -1):
            finest = rungs[-1]
            lasting = [each for key, each in finest.defects.items() if self._lasts(key, rungs)]
            if lasting:
                return Refined(rungs, lasting, [])
            doubts = [doubt for key in finest.defects if (doubt := self._doubt(key, rungs))]
            if not doubts:
                return Refined(rungs, [], [])
            steps, factor = self._next(finest, doubts)
            defects = self.measure(steps, factor) if rounds_left and factor else None
            if not defects:
                break
            rungs = [*(rung for rung in rungs if rung.steps < steps), Rung(steps, factor, defects)]
        unsettled = [defect for defect, _ in doubts if self._is_unsettled(defect, rungs)]
        return Refined(rungs, [], unsettled)

    @property
    def _fall(self) -> float:
        return RATIO**-self.order

    def _lasts(self, key: Any, rungs: list[Rung]) -> bool:
        if len(rungs) < 3 or key not in rungs[-2].defects:
            return False
        coarse, middle, fine = (rung.defects.get(key) for rung in rungs[-3:])
        assert middle and fine
        stays = self._falls_slowly(coarse, middle, fine) or self._is_level(coarse, middle, fine)
        return stays and self.is_fine_enough(fine, rungs)

    def _falls_slowly(self, coarse: Defect | None, middle: Defect, fine: Defect) -> bool:
        if not (fine.proved and middle.stands_out and fine.error * middle.error > 0):
            return False
        margin = np.hypot(fine.margin, self._fall * middle.margin)
        beyond_its_order = fine.size - self._fall * middle.size > margin
        # The coarsest is looked at since two terms of a bias may cancel at the middle step.
        largest_before = max(middle.size, np.sqrt(self._fall) * (coarse.size if coarse else 0))
        return bool(beyond_its_order and fine.size > np.sqrt(self._fall) * largest_before)

    def _is_level(self, coarse: Defect | None, middle: Defect, fine: Defect) -> bool:
        """It is the same at three steps while its allowance falls, and so needs no allowance."""
        if coarse is None or fine.allowance > np.sqrt(self._fall) * middle.allowance:
            return False
        bare = [each.without_allowance for each in (coarse, middle, fine)]
        is_proved = fine.size - self._fall**2 * coarse.size > fine.margin + bare[-1].floor
        are_alike = all(_LEVEL < fine.error / (each.error or np.inf) < 1 / _LEVEL for each in bare)
        return bool(is_proved and are_alike and all(each.stands_out for each in bare))

    def _doubt(self, key: Any, rungs: list[Rung]) -> tuple[Defect, float] | None:
        """The finest measure of a defect that may stay as h falls, and the size that may stay."""
        series = [rung.defects[key] for rung in rungs if key in rung.defects]
        standing = [k for k, defect in enumerate(series) if defect.stands_out]
        if not standing:
            return None
        last = series[standing[-1]]
        sign = np.sign(last.error)
        limit = last.size
        if standing[-1]:  # Richardson's extrapolation to h = 0
            fallen = sign * series[standing[-1] - 1].error - last.size
            limit -= max(0, fallen) * self._fall / (1 - self._fall)
        if limit < last.floor + last.margin / 2:
            return None
        for finer in series[standing[-1] + 1 :]:
            # It is about two standard errors short of that limit, and under half of it.
            if limit - sign * finer.error > max(limit / 2, finer.margin / 3):
                return None
        return series[-1], limit

    def _next(self, finest: Rung, doubts: list[tuple[Defect, float]]) -> tuple[int, float]:
        """More paths if the plainest doubt needs them, or else finer steps. 0 if neither fits."""
        needs = min((_WELL_PROVED * defect.margin / size) ** 2 for defect, size in doubts)
        if needs > 1 and finest.factor < _LARGEST_FACTOR:
            return finest.steps, min(_LARGEST_FACTOR, finest.factor * max(2, needs))
        factor = max(self.least_factor, RATIO * finest.factor * needs)
        if factor > 2 * _LARGEST_FACTOR:
            return finest.steps, 0
        return RATIO * finest.steps, min(_LARGEST_FACTOR, factor)

    def _is_unsettled(self, defect: Defect, rungs: list[Rung]) -> bool:
        """It is proved, and was not seen to fall."""
        before = rungs[-2].defects.get(defect.key) if len(rungs) > 1 else None
        falls = before and defect.size <= np.sqrt(self._fall) * before.size + defect.margin / 4
        return defect.proved and not falls
