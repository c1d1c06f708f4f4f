"""Where and when a fault lies: the range of bins around the one that shows it best."""

from typing import NamedTuple

import numpy as np

from randem.martingale_problem.cells import LAST_BIN, TIME, WHOLE, Cell
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.martingales import DRIFT, PULL
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.survey import BINS

# A bin with less than this share of a fault's size does not count as showing it.
_NEGLIGIBLE_SHARE = 0.1


class FaultPlace(NamedTuple):
    """A fault's extent along two axes. None stands for the whole of an axis."""

    main: Cell | None  # along the axis that shows the fault best
    other: Cell | None  # along the time, or along the fault's variable if the main axis is the time


def place(fault: Defect, measured: MeasuredRun) -> FaultPlace:
    """Where the fault lies, in the states and in the time."""
    if fault.point == WHOLE:
        return FaultPlace(None, None)
    main_axis = fault.point.axis
    other_axis = fault.indices[0] if main_axis == TIME else TIME
    return FaultPlace(_extent(fault, measured, main_axis), _extent(fault, measured, other_axis))


def _extent(fault: Defect, measured: MeasuredRun, axis: int) -> Cell | None:
    """The neighbouring bins along this axis in which a fault shows. None if that is all of them."""
    quantity = DRIFT if fault.quantity == PULL else fault.quantity
    by_bin = [
        measured.defects.get((quantity, fault.indices, Cell(axis, k, k))) for k in range(BINS)
    ]
    sign = np.sign(fault.error)
    showing = {
        k: defect
        for k, defect in enumerate(by_bin)
        if defect and defect.stands_out and sign * defect.error > _NEGLIGIBLE_SHARE * fault.size
    }
    if not showing:
        # No single bin has steps enough, so the fault's own cell is all that is known.
        return fault.point if fault.point.axis == axis else None
    plainest = max(showing, key=lambda k: showing[k].score)

    def is_outside(k: int) -> bool:
        """Whether bin k is shown to be free of the fault. One with few steps may not tell."""
        defect = by_bin[k]
        if defect is None or k in showing:
            return False
        shows_a_little = sign * defect.error > defect.margin / 2 + defect.floor
        is_surely_smaller = sign * defect.error + defect.margin < showing[plainest].size
        return is_surely_smaller and not shows_a_little

    low = plainest
    while low > 0 and not is_outside(low - 1):
        low -= 1
    high = plainest
    while high < LAST_BIN and not is_outside(high + 1):
        high += 1
    if low == 0 and high == LAST_BIN:
        return None
    return Cell(axis, low, high)
