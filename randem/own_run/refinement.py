"""Tells a step's bias, which falls with the step, from a fault, which stays.

The same defects are measured with n, 4 n and 16 n steps, on fresh paths each time. Each such sample
is a *rung* of a ladder. At weak order q, a bias falls to the share r = 4^-q from each rung to the
next. A defect *lasts* if either of these holds:

- It keeps more than sqrt(r) of its size, and the finest rung proves that it keeps more than r.
- It is *level*: about the same on three rungs, while the allowance for the step's bias falls. Then
  it may even be smaller than that allowance.

While a defect neither lasts nor vanishes, the sample is enlarged or the step is refined.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from randem.martingale_problem.defects import Defect, Defects
from randem.stats.confirmation import confirm

# The factor between the steps of one rung and of the next.
RATIO = 4
# A defect is judged on this many rungs.
RUNGS_COMPARED = 3
# The most samples after those of the first rungs.
FURTHER_SAMPLES = 4
# No sample has more than this many times the usual work, which bounds a check's time.
_LARGEST_FACTOR = 16
# A defect is level if it keeps this share of its size over three rungs. A bias of order 1/2 keeps
# a quarter.
_LEVEL_SHARE = 0.8
# A defect of this many times its width needs no larger sample.
_WELL_PROVED = 2


class Rung(NamedTuple):
    """The defects of one sample."""

    steps: int
    factor: float  # on the usual work of a sample, which is its paths times its steps
    defects: Defects


class Refined(NamedTuple):
    """How the refinement ended. Each defect is as the finest rung shows it."""

    rungs: list[Rung]  # from the coarsest on
    lasting: list[Defect]
    unsettled: list[Defect]  # they are proved, but were seen neither to fall nor to last


class _Doubt(NamedTuple):
    """A defect that may stay as h falls."""

    defect: Defect  # as the finest rung shows it
    limit: float  # its size, extrapolated to h = 0


@dataclass
class Ladder:
    """The rule by which defects are followed to finer steps."""

    # Measures a fresh sample, given its steps and its factor. It gives no defects if it cannot.
    measure: Callable[[int, float], Defects | None]
    order: float  # the weak order of a right scheme's bias
    # Whether the rungs are so fine that a right scheme's bias of this kind falls at that order.
    is_fine_enough: Callable[[Defect, list[Rung]], bool]
    least_factor: float = 1  # the least `Rung.factor` of a sample at finer steps

    def climbed(self, first_rungs: list[Rung]) -> Refined:
        """Takes further samples, after these with rising steps, while any defect is in doubt."""

        def lasting(earlier: list[Rung], latest: Rung) -> list[Defect] | None:
            return self._lasting(_current([*earlier, latest])) or None

        outcome = confirm(
            first_rungs,
            draw=lambda samples: self._next_rung(_current(samples)),
            repeated=lasting,
            clears=lambda samples: not self._doubts(_current(samples)),
            most_draws=FURTHER_SAMPLES,
        )
        rungs = _current(outcome.samples)
        if outcome.fault:
            return Refined(rungs, lasting=outcome.fault, unsettled=[])
        if outcome.is_cleared:
            return Refined(rungs, lasting=[], unsettled=[])
        doubted = [doubt.defect for doubt in self._doubts(rungs)]
        unsettled = [defect for defect in doubted if self._is_unsettled(defect, rungs)]
        return Refined(rungs, lasting=[], unsettled=unsettled)

    @property
    def _fall(self) -> float:
        """r: the share of a right scheme's bias that is left on the next rung."""
        return RATIO**-self.order

    @property
    def _slowest_fall(self) -> float:
        """sqrt(r): a defect that keeps a larger share falls too slowly for a bias."""
        return np.sqrt(self._fall)

    def _lasting(self, rungs: list[Rung]) -> list[Defect]:
        """The defects that last over the three finest rungs."""
        if len(rungs) < RUNGS_COMPARED:
            return []
        lasting = []
        for key, fine in rungs[-1].defects.items():
            middle = rungs[-2].defects.get(key)
            if middle is None:
                continue
            coarse = rungs[-3].defects.get(key)
            stays = self._falls_slowly(coarse, middle, fine) or self._is_level(coarse, middle, fine)
            if stays and self.is_fine_enough(fine, rungs):
                lasting.append(fine)
        return lasting

    def _falls_slowly(self, coarse: Defect | None, middle: Defect, fine: Defect) -> bool:
        """Whether a defect keeps over sqrt(r) of its size, and is proved to keep over r."""
        has_one_sign = fine.error * middle.error > 0
        if not (fine.proved and middle.stands_out and has_one_sign):
            return False
        margin = np.hypot(fine.margin, self._fall * middle.margin)
        is_beyond_its_order = fine.size - self._fall * middle.size > margin
        size_before = middle.size
        if coarse:
            # Two terms of a bias may cancel on the middle rung, so the coarse one counts too.
            size_before = max(size_before, self._slowest_fall * coarse.size)
        return bool(is_beyond_its_order and fine.size > self._slowest_fall * size_before)

    def _is_level(self, coarse: Defect | None, middle: Defect, fine: Defect) -> bool:
        """Whether a defect is the same on three rungs while its allowance falls.

        The step's bias then does not explain it, so it is judged without the allowance.
        """
        if coarse is None or fine.allowance > self._slowest_fall * middle.allowance:
            return False
        # A bias keeps the share r^2 over two rungs.
        beyond_a_bias = fine.size - self._fall**2 * coarse.size
        is_proved = beyond_a_bias > fine.margin + fine.without_allowance.floor
        if not is_proved:
            return False
        for defect in (coarse, middle, fine):
            if not defect.without_allowance.stands_out:
                return False
            if not _LEVEL_SHARE < fine.error / defect.error < 1 / _LEVEL_SHARE:
                return False
        return True

    def _doubts(self, rungs: list[Rung]) -> list[_Doubt]:
        doubts = [self._doubt(key, rungs) for key in rungs[-1].defects]
        return [doubt for doubt in doubts if doubt]

    def _doubt(self, key: Any, rungs: list[Rung]) -> _Doubt | None:
        """The doubt about one defect, or None if it never stands out or is seen to vanish."""
        series = [rung.defects[key] for rung in rungs if key in rung.defects]
        standing_out = [k for k, defect in enumerate(series) if defect.stands_out]
        if not standing_out:
            return None
        k = standing_out[-1]
        last = series[k]
        sign = np.sign(last.error)
        limit = last.size
        if k > 0:
            # Richardson's extrapolation to h = 0: the later falls add up to r / (1 - r) times this.
            fallen = sign * series[k - 1].error - last.size
            limit -= max(0, fallen) * self._fall / (1 - self._fall)
        # As for a `suspect` deviation, half of a margin is about three standard errors.
        if limit < last.floor + last.margin / 2:
            return None
        for finer in series[k + 1 :]:
            # A third of a margin is about two standard errors. A finer rung that is so far short
            # of the limit, and under half of it, refutes the limit.
            shortfall = limit - sign * finer.error
            if shortfall > max(limit / 2, finer.margin / 3):
                return None
        return _Doubt(series[-1], limit)

    def _next_rung(self, rungs: list[Rung]) -> Rung | None:
        """A sample with more paths if the plainest doubt needs them, or else with finer steps.

        None if neither is affordable, or the function gives no such sample.
        """
        finest = rungs[-1]
        # The factor on the finest rung's paths with which the plainest doubt would be well proved,
        # since a margin falls as 1 / sqrt(paths).
        growth = min(
            (_WELL_PROVED * doubt.defect.margin / doubt.limit) ** 2 for doubt in self._doubts(rungs)
        )
        if growth > 1 and finest.factor < _LARGEST_FACTOR:
            steps = finest.steps
            factor = finest.factor * max(2, growth)
        else:
            steps = RATIO * finest.steps
            factor = max(self.least_factor, RATIO * finest.factor * growth)
            if factor > 2 * _LARGEST_FACTOR:
                return None
        factor = min(_LARGEST_FACTOR, factor)
        defects = self.measure(steps, factor)
        return Rung(steps, factor, defects) if defects else None

    def _is_unsettled(self, defect: Defect, rungs: list[Rung]) -> bool:
        """Whether a defect is proved, and was not seen to fall from the rung before."""
        before = rungs[-2].defects.get(defect.key) if len(rungs) > 1 else None
        if before and defect.size <= self._slowest_fall * before.size + defect.margin / 4:
            return False
        return defect.proved


def _current(samples: list[Rung]) -> list[Rung]:
    """The rungs that count: a larger sample takes the place of an earlier one at the same steps."""
    return list({rung.steps: rung for rung in samples}.values())
