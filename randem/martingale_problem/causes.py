"""Which of many defects explains the others, where it lies, and which usual slip would cause it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem import tally
from randem.martingale_problem.cells import TIME, WHOLE, Cell
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.dependence import LAG, SHARED, TWINS
from randem.martingale_problem.jumps import JUMPS
from randem.martingale_problem.martingales import (
    BOUNDED_TOTAL,
    CORRELATION,
    DRIFT,
    JITTER,
    MEMORY,
    PULL,
    TOTAL,
    VARIANCE,
)
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.survey import BINS
from randem.options import ADDITIVE

# Each can cause defects of the kinds after it. A step in log x with a wrong variance, for one, also
# has a wrong drift.
_CAUSES_FIRST = (
    (TWINS, SHARED),
    (LAG,),
    (JUMPS,),
    (JITTER,),
    (VARIANCE,),
    (CORRELATION,),
    (DRIFT, PULL),
    (TOTAL, BOUNDED_TOTAL),
    (MEMORY,),
)
_CAUSED = 0.25  # of a defect in the noise: a drift that is seen to cause this share causes all
_AS_PLAIN = 0.85  # of the best score: the whole run explains a defect about as well as any cell
_NEGLIGIBLE = 0.1  # of a defect: a bin with less of it lies outside
_SAMPLE_VALUES = (2**18, 2**22)  # the least and the most states on which slips are tried
_AMPLE_SCORE = 50  # of the defect in that sample, to tell one slip from another
_STARTS = 2**12
_EXPLAINED = 0.1  # of a defect's score: a slip that leaves less explains it
_NUDGE = 0.1  # of a start, to see whether a noise depends on that variable
_CLOCK = "Advance the time in each step, and pass it to each coefficient."


def root(faults: list[Defect], measured: MeasuredRun) -> Defect | None:
    kinds = ([each for each in faults if each.quantity in names] for names in _CAUSES_FIRST)
    found = [_plainest(each) for each in kinds if each]
    drift = next((each for each in found if each.quantity in (DRIFT, PULL)), None)
    if drift and _accounts_for(drift, found[0], measured):
        return drift
    if found and found[0].quantity in (TOTAL, BOUNDED_TOTAL):
        return _located(found[0], measured)
    return found[0] if found else None


def _located(total: Defect, measured: MeasuredRun) -> Defect:
    """Away from any boundary, the cell in which the total drift goes wrong, if one shows that."""
    if measured.meets_a_boundary(total.indices[0]):
        return total
    cells = (
        d for d in measured.defects.values() if (d.quantity, d.indices) == (DRIFT, total.indices)
    )
    shown = [each for each in cells if each.stands_out]
    return _plainest(shown) if shown else total


def _plainest(faults: list[Defect]) -> Defect:
    best = max(faults, key=lambda each: each.score)
    whole = (each for each in faults if each.point == WHOLE and each.indices == best.indices)
    simpler = [each for each in whole if each.score >= _AS_PLAIN * best.score]
    return min(simpler, key=lambda each: each.quantity == PULL, default=best)


def _accounts_for(drift: Defect, other: Defect, measured: MeasuredRun) -> bool:
    """Whether a wrong drift is so large that it causes what seems wrong with the noise.

    A mean m in each z adds m^2 to z^2 and to each product of two steps, and so 3 m^2 to the
    variance's term. Steps that share a draw make the drift seem wrong too, but leave z^2 as it is.
    """
    outliers, (i,) = measured.tally.outliers, drift.indices
    if other.quantity in (TWINS, SHARED) or not outliers:
        return False
    least = drift.score**2 / outliers.regular[i]  # the mean of m^2 is at least this
    excess = outliers.squares[i] / outliers.regular[i] - measured.survey.noisy[i]
    if other.quantity == LAG:
        return bool(least > _CAUSED * other.size and excess > least / 2)
    variance = measured.defects.get((VARIANCE, drift.indices, WHOLE))
    return bool(variance and 3 * least > _CAUSED * variance.size and excess > least / 2)


def extent(fault: Defect, measured: MeasuredRun, axis: int) -> Cell | None:
    """The neighbouring bins along this axis in which a fault shows. None if that is all of them."""
    quantity = DRIFT if fault.quantity == PULL else fault.quantity
    bins = [measured.defects.get((quantity, fault.indices, Cell(axis, k, k))) for k in range(BINS)]
    sign = np.sign(fault.error)
    shown = {k: each for k, each in enumerate(bins) if each and each.stands_out}
    shown = {k: each for k, each in shown.items() if sign * each.error > _NEGLIGIBLE * fault.size}
    if not shown:
        return fault.point if fault.point.axis == axis and fault.point != WHOLE else None

    def is_outside(k: int) -> bool:
        """A bin with few steps may not tell."""
        defect = bins[k]
        if defect is None or k in shown:
            return False
        shows_a_little = sign * defect.error > defect.margin / 2 + defect.floor
        return not shows_a_little and sign * defect.error + defect.margin < shown[plainest].size

    low = high = plainest = max(shown, key=lambda k: shown[k].score)
    while low > 0 and not is_outside(low - 1):
        low -= 1
    while high < BINS - 1 and not is_outside(high + 1):
        high += 1
    return None if (low, high) == (0, BINS - 1) else Cell(axis, low, high)


def place(fault: Defect, measured: MeasuredRun) -> tuple[Cell | None, Cell | None]:
    """Where a fault lies, along the axis that shows it best, and where it shows along another."""
    if fault.point == WHOLE:
        return None, None
    other = fault.indices[0] if fault.point.axis == TIME else TIME
    return extent(fault, measured, fault.point.axis), extent(fault, measured, other)


class Slip(NamedTuple):
    """The equation that the paths would solve if their code had one of the usual faults."""

    sde: SDE
    said: str


def explaining(fault: Defect, measured: MeasuredRun, slips: Iterable[Slip]) -> Slip | None:
    """The first under whose equation the defect is gone."""
    share = (_AMPLE_SCORE / fault.score) ** 2
    values = share * measured.tally.steps * len(measured.survey.variables)
    states, times = measured.some(int(np.clip(values, *_SAMPLE_VALUES)))

    def worst(sde: SDE) -> float:
        """The score of its plainest defect in any coefficient, or 0 if none stands out."""
        sums = tally.tallied(sde, measured.survey, states, Grid(times, 0, measured.steps))
        found = tally.defects(sums, measured.survey, measured.level, even=False)
        judged = [each for each in found if each.quantity in (DRIFT, PULL, VARIANCE, CORRELATION)]
        if not any(each.indices == fault.indices for each in judged):
            return np.inf
        return max((each.score for each in judged if each.stands_out), default=0)

    as_stated = worst(measured.sde)
    if not 0 < as_stated < np.inf:
        return None
    return next((each for each in slips if worst(each.sde) < _EXPLAINED * as_stated), None)


def usual_slips(fault: Defect, measured: MeasuredRun) -> Iterator[Slip]:
    sde, variables = measured.sde, measured.survey.variables
    t0 = float(measured.times[0])
    x0 = measured.some(_STARTS, steps=1)[0][:, 0].mean(axis=0)
    if fault.quantity in (DRIFT, PULL):
        return slips_in_the_drift(sde, variables[fault.indices[0]], t0)
    return slips_in_the_noise(sde, variables, fault.indices[0], t0, x0)


def slips_in_the_drift(sde: SDE, name: str, t0: float) -> Iterator[Slip]:
    f, g = sde.drift, sde.diffusion
    yield Slip(
        replace(sde, drift=lambda t, x: f(t0, x)),
        f"At all times the drift is that of t = {t0:g}. {_CLOCK}",
    )
    for weight in () if sde.noise in ADDITIVE else (0.5, -0.5):
        yield Slip(
            replace(sde, drift=g.corrected(f, weight)),
            f"That is the Itô correction: a step in log {name} needs it, and a step in {name} "
            "must not have it. If the equation is meant in the other calculus, pass "
            "--calculus.",
        )


def slips_in_the_noise(
    sde: SDE, variables: tuple[str, ...], i: int, t0: float, x0: Array
) -> Iterator[Slip]:
    """For a fault in variable i of paths that start from x0 at t0."""
    g, name = sde.diffusion, variables[i]

    def at_the_start(t: Any, x: Array) -> Array:
        return g(t0, np.broadcast_to(x0, x.shape))

    def in_its_row(frozen: Callable[[Any, Array], Array]) -> SDE:
        """The other variables keep their noise."""
        is_its_row = (np.arange(len(x0)) == i)[:, None]
        return replace(sde, diffusion=lambda t, x: np.where(is_its_row, frozen(t, x), g(t, x)))

    def with_the_start_of(j: int) -> Callable[[Any, Array], Array]:
        return lambda t, x: g(t, np.where(np.arange(len(x0)) == j, x0, x))

    at_the_first_time = f"At all times the noise is that of t = {t0:g}. {_CLOCK}"
    afresh = "Work it out afresh in each step."
    yield Slip(replace(sde, diffusion=lambda t, x: g(t0, x)), at_the_first_time)
    if len(x0) > 1:
        yield Slip(in_its_row(lambda t, x: g(t0, x)), at_the_first_time)
    # Row j has variable j moved.
    nudged = g(t0, x0 + np.diag(_NUDGE * np.where(x0, x0, 1)))[:, i]
    matters = (nudged != g(t0, x0[None])[:, i]).any(axis=1)
    for j in np.flatnonzero(matters).tolist():
        if j != i:
            said = f"The noise of {name} ignores that {variables[j]} changes: it is frozen at the"
            yield Slip(in_its_row(with_the_start_of(j)), f"{said} start. {afresh}")
    yield Slip(replace(sde, diffusion=at_the_start), f"The noise is frozen at the start. {afresh}")
    yield Slip(
        replace(sde, diffusion=lambda t, x: at_the_start(t, x) * (x / x0)[..., None]),
        f"The volatility, which is the noise over {name}, is frozen at the start. {afresh}",
    )
