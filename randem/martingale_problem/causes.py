"""Which of many faults explains the others, so that one mistake gives one failure."""

from randem.martingale_problem.cells import WHOLE
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.dependence import LAG, SHARED, TWINS
from randem.martingale_problem.martingales import (
    CORRELATION,
    DRIFT,
    JITTER,
    MEMORY,
    PULL,
    TOTALS,
    VARIANCE,
)
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.near_boundary import NEAR_BOUNDARY
from randem.martingale_problem.outliers import JUMPS

# A fault of each kind can cause defects of the kinds after it. A step in log x with a wrong
# variance, for one, also has a wrong drift.
_CAUSES_FIRST = (
    (TWINS, SHARED),
    (LAG,),
    (JUMPS,),
    (JITTER,),
    (VARIANCE,),
    (CORRELATION,),
    (DRIFT, PULL),
    TOTALS,
    (MEMORY,),
    (NEAR_BOUNDARY,),
)
# A drift that is seen to cause this share of a defect in the noise is taken to cause all of it,
# since only a lower bound on its effect is known.
_CAUSED_SHARE = 0.25
# A fault is reported for the whole run if its score there reaches this share of the highest cell's.
_NEARLY_AS_PLAIN = 0.85


def root_cause(faults: list[Defect], measured: MeasuredRun) -> Defect | None:
    """The one fault to report, or None if there is no fault."""
    plainest_by_kind = []
    for quantities in _CAUSES_FIRST:
        of_this_kind = [fault for fault in faults if fault.quantity in quantities]
        if of_this_kind:
            plainest_by_kind.append(_plainest(of_this_kind, measured))
    if not plainest_by_kind:
        return None
    first = plainest_by_kind[0]
    for fault in plainest_by_kind:
        if fault.quantity in (DRIFT, PULL) and _accounts_for(fault, first, measured):
            return fault
    if first.quantity in TOTALS:
        return _located(first, measured)
    return first


def _plainest(faults: list[Defect], measured: MeasuredRun) -> Defect:
    """The fault with the highest score, or that of the whole run if its score is nearly as high.

    Over the whole run, the drift is simpler to explain than the pull. A gross fault in few steps
    scatters them so much that the whole run may not prove it, where a cell of one step does.
    """
    best = max(faults, key=lambda fault: fault.score)
    simpler = [
        fault
        for fault in faults
        if fault.point == WHOLE
        and fault.indices == best.indices
        and fault.score >= _NEARLY_AS_PLAIN * best.score
    ]
    if not simpler:
        whole = measured.defects.get((best.quantity, best.indices, WHOLE))
        return whole if whole and whole.score >= _NEARLY_AS_PLAIN * best.score > 0 else best
    return next((fault for fault in simpler if fault.quantity != PULL), simpler[0])


def _located(total: Defect, measured: MeasuredRun) -> Defect:
    """The defect to report for a fault in the total drift: that of the cell which shows it best.

    It is the total itself if the variable meets a boundary, or if no cell's drift stands out.
    """
    if measured.meets_a_boundary(total.indices[0]):
        return total
    in_cells = [
        defect
        for defect in measured.defects.values()
        if defect.quantity == DRIFT and defect.indices == total.indices and defect.stands_out
    ]
    return _plainest(in_cells, measured) if in_cells else total


def _accounts_for(drift: Defect, other: Defect, measured: MeasuredRun) -> bool:
    """Whether a wrong drift is so large that it causes what seems wrong with the noise.

    A mean m in each z adds m^2 to z^2 and to each product of two steps, and so 3 m^2 to the
    variance's term. Steps that share a draw make the drift seem wrong too, but leave z^2 as it is.
    """
    if other.quantity in (TWINS, SHARED):
        return False
    (i,) = drift.indices
    steps = measured.outliers.regular[i]
    # A mean m in each of n steps has a score of at most m sqrt(n).
    least_m_squared = drift.score**2 / steps
    stated_square = 1 if measured.survey.noisy[i] else 0
    excess_of_squares = measured.outliers.squares[i] / steps - stated_square
    if not excess_of_squares > least_m_squared / 2:
        return False
    if other.quantity == LAG:
        return bool(least_m_squared > _CAUSED_SHARE * other.size)
    variance = measured.defects.get((VARIANCE, drift.indices, WHOLE))
    return bool(variance and 3 * least_m_squared > _CAUSED_SHARE * variance.size)
