"""A defect of whole runs in words: which variable, which term, where and when."""

import numpy as np

from randem.martingale_problem import causes, cells
from randem.martingale_problem.causes import Slip
from randem.martingale_problem.cells import TIME, Cell
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.dependence import LAG, SHARED, TWINS
from randem.martingale_problem.implied import Implied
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
from randem.martingale_problem.survey import BINS
from randem.simulators.problems import listed
from randem.whole_runs.judgement import Judgement

_ERRORS = 3  # standard errors in an interval
_MOST_NAMED = 6  # parameters in one sentence
_SAMPLE_VALUES = 2**12
_MOST_DECIMALS = 6
_FIXES = {
    DRIFT: "Compare each term of its step with the equation's drift.",
    VARIANCE: "A step's noise must be g sqrt(h) times a draw of variance 1.",
    CORRELATION: "Mix independent draws as z2 = rho z1 + sqrt(1 - rho^2) z.",
    SHARED: "Draw a new normal for each path, in each step.",
    TWINS: "Give each batch of paths a seed of its own, or draw all from one generator.",
    LAG: "Draw afresh for each step, and save states without interpolating them.",
    MEMORY: "Draw afresh for each step, and do not centre or scale the draws along a path.",
    JITTER: "Add the noise to the state that the next step starts from, and not only to the copy "
    "that is saved.",
    JUMPS: "Look for a reset, a jump term or a glitch in the record.",
}
_FIXES |= dict.fromkeys([PULL, TOTAL, BOUNDED_TOTAL], _FIXES[DRIFT])
_GAINS = (
    "A floor or a reflection of the state adds drift at each touch. Keep the state as it is, and "
    "cut it off only inside the coefficients, as full truncation does."
)
_LOSES = "Look for paths that stop at the boundary, where the equation's drift would carry them on."
_LOCAL = "Look for a cap, a floor, a branch or a table that ends there."


def _plain(value: float) -> str:
    """In three digits, and with no exponent from 0.001 to 999,000."""
    return f"{float(f'{value:.3g}'):g}"


def with_error(value: float, width: float) -> str:
    """Up to the first digit of its interval's half-width."""
    if not 0 < width < np.inf:
        return f"{value:.3g}"
    width = float(f"{width:.1g}")
    decimals = -int(np.floor(np.log10(width)))
    if abs(decimals) <= _MOST_DECIMALS:
        shown = max(0, decimals)
        return f"{round(value, decimals):z.{shown}f} ± {width:.{shown}f}"
    return f"{round(value, decimals):.{_MOST_DECIMALS}g} ± {width:.1g}"


def fault(found: Defect, judgement: Judgement) -> str:
    """What is wrong, the evidence, and what to change, a line each."""
    measured = judgement.finest
    states = judgement.own.some(_SAMPLE_VALUES)[0]
    if cause := integers(states, judgement.integer_starts):
        return f"{in_brief(found, judgement)}\n{cause}"
    if found.quantity in (TOTAL, BOUNDED_TOTAL) and measured.meets_a_boundary(found.indices[0]):
        return f"{in_brief(found, judgement)}\n{_GAINS if found.error > 0 else _LOSES}"
    if found.quantity not in (DRIFT, PULL, VARIANCE, CORRELATION):
        return f"{in_brief(found, judgement)}\n{_FIXES[found.quantity]}"
    slip = causes.explaining(found, measured, causes.usual_slips(found, measured))
    wrong = [each for each in judgement.implied[0] if each.differs]
    by_parameters = _by_parameters(found, judgement, wrong)
    where, also = causes.place(found, measured)
    lines = [_coefficient(found, measured, where), _numbers(found, judgement, where)]
    if also and not by_parameters:
        lines.append(f"It shows {span(also, measured)}.")
    if len(judgement.samples) > 1:
        sizes = _sizes(_there(found, measured, where), judgement)
        lines.append(f"Smaller steps do not mend it: {sizes}.")
    # Parameters that are fitted to a fault in one place, or of another kind, would mislead.
    if wrong and (by_parameters or not (where or slip)):
        each = [f"{p.name} = {with_error(p.value, p.width)}, not {p.stated:g}" for p in wrong]
        lines.append(f"The paths imply {', and '.join(each[:_MOST_NAMED])}.")
    if cause_found := slip or by_parameters:
        return "\n".join([*lines, cause_found.said])
    return "\n".join([*lines, _LOCAL if where else _FIXES[found.quantity]])


def _by_parameters(found: Defect, judgement: Judgement, wrong: list[Implied]) -> Slip | None:
    """If the paths solve the equation with these other values."""
    if not wrong:
        return None
    values = {each.name: each.value for each in judgement.implied[0]}
    names = listed([each.name for each in wrong[:_MOST_NAMED]])
    said = (
        f"That accounts for it. Look at each place where the code uses {names}, and at its units."
    )
    return causes.explaining(found, judgement.finest, [Slip(judgement.equation_at(values), said)])


def in_brief(found: Defect, judgement: Judgement) -> str:
    """What is wrong, with no search for its cause."""
    measured = judgement.finest
    if found.quantity in (SHARED, TWINS, LAG, MEMORY, JITTER):
        return _dependence(found, measured)
    if found.quantity == JUMPS:
        return _jumps(found, measured)
    if found.quantity in (TOTAL, BOUNDED_TOTAL):
        return total(found, judgement)
    where = causes.place(found, measured)[0]
    return f"{_coefficient(found, measured, where)}\n{_numbers(found, judgement, where)}"


def named(found: Defect, measured: MeasuredRun) -> str:
    names = listed([measured.survey.variables[i] for i in found.indices])
    return (
        f"{DRIFT if found.quantity in (PULL, TOTAL, BOUNDED_TOTAL) else found.quantity} of {names}"
    )


def _coefficient(found: Defect, measured: MeasuredRun, where: Cell | None) -> str:
    wrong = f"is too {'large' if found.error > 0 else 'small'}"
    if found.quantity == PULL:
        wrong = f"is too {'strong' if found.error > 0 else 'weak'}"
    is_opposite = abs(found.measured + found.stated) < abs(found.stated) / 4
    if found.quantity != VARIANCE and is_opposite:
        wrong = "has the wrong sign"
    if where is None and measured.sde.jumps:
        return f"Between jumps, the {named(found, measured)} {wrong}."
    if where is None:
        return f"The {named(found, measured)} {wrong}."
    place = span(where, measured)
    return f"{place[0].upper()}{place[1:]} the {named(found, measured)} {wrong}."


def _there(found: Defect, measured: MeasuredRun, where: Cell | None) -> Defect:
    return measured.defects.get((found.quantity, found.indices, where), found)


def _in_which_run(judgement: Judgement) -> str:
    """Numbers are of the finest run, which may not be the user's own."""
    steps = judgement.finest.steps
    return "" if steps == judgement.own.steps else f" in a run of {steps:,} steps"


def _numbers(found: Defect, judgement: Judgement, where: Cell | None) -> str:
    measured = judgement.finest
    found = _there(found, measured, where)
    value = with_error(found.measured, _ERRORS * found.standard_error)
    lead = "Along the paths" if found.point == cells.WHOLE else span(found.point, measured)
    lead = "There" if where == found.point else lead[0].upper() + lead[1:]
    lead += ", in the direction of the equation's drift," if found.quantity == PULL else ""
    said = f"{lead} it is {value} on average{_in_which_run(judgement)}"
    said += f", where the equation has {_plain(found.stated)}"
    if found.quantity == VARIANCE and found.stated:
        return f"{said}: a factor of {found.measured / found.stated:.3g}."
    return f"{said}."


def span(cell: Cell, measured: MeasuredRun) -> str:
    """Such as "for S above 500", or "from t = 5 on"."""
    last = BINS - 1
    if cell.axis != TIME:
        name = measured.survey.variables[cell.axis]
        edges = measured.survey.edges[cell.axis]
        if cell.low == 0:
            return f"for {name} up to {edges[cell.high]:.6g}"
        if cell.high == last:
            return f"for {name} above {edges[cell.low - 1]:.6g}"
        return f"for {name} from {edges[cell.low - 1]:.6g} to {edges[cell.high]:.6g}"
    if cell.high == 0:
        return "in the first step"
    if cell.low == last:
        return "in the last step"
    periods = cells.period_of(np.arange(measured.steps), measured.steps)
    first, stop = np.searchsorted(periods, [cell.low, cell.high + 1])
    if cell.high >= last - 1:
        return f"from t = {measured.times[first]:.3g} on"
    if cell.low <= 1:
        return f"up to t = {measured.times[stop]:.3g}"
    return f"from t = {measured.times[first]:.3g} to {measured.times[stop]:.3g}"


def _sizes(found: Defect, judgement: Judgement) -> str:
    """Its error at each step size."""
    each = ((m.steps, m.defects.get(found.key)) for m in judgement.samples[-3:])
    errors = [f"{_plain(d.measured - d.stated)} with {steps:,} steps" for steps, d in each if d]
    return f"the error is {listed(errors)}"


def total(found: Defect, judgement: Judgement) -> str:
    """Of a defect in the drift over all steps, which the regular ones do not account for."""
    measured, i = judgement.finest, found.indices[0]
    wrong = _coefficient(found, measured, None)
    if measured.meets_a_boundary(i):
        edge = measured.survey.boundary[i]
        edge = 0 if abs(edge) < np.ptp(measured.survey.edges[i]) / 100 else edge
        gains = "gains" if found.error > 0 else "loses"
        wrong = f"Near {measured.survey.variables[i]} = {edge:.3g} it {gains} drift."
    value = with_error(found.measured, _ERRORS * found.standard_error)
    lines = [
        wrong,
        f"Over all steps the {named(found, measured)} is {value} on average"
        f"{_in_which_run(judgement)}, where the equation has {_plain(found.stated)}.",
    ]
    if len(judgement.samples) > 1:
        before = judgement.samples[-2].defects.get(found.key)
        falls = before is not None and found.size < before.size
        mend = "hardly mend" if falls else "do not mend"
        lines.append(f"Smaller steps {mend} that: {_sizes(found, judgement)}.")
    return "\n".join(lines)


def _dependence(found: Defect, measured: MeasuredRun) -> str:
    name = measured.survey.variables[found.indices[0]]
    if found.quantity == SHARED:
        return (
            f"Its paths share their noise: a step of {name} has the correlation "
            f"{min(1, found.measured):.2g} between paths."
        )
    if found.quantity == TWINS:
        return (
            f"Its paths share their noise: in {name}, {found.measured:.0%} of them repeat another."
        )
    if found.quantity == JITTER:
        return (
            f"Each step of {name} undoes a part of the step before, as if the states carried a "
            f"noise of their own, with {found.measured / 2:.2g} times the variance of a step."
        )
    if found.quantity == LAG:
        return (
            f"Its steps share their noise: in {name}, steps {found.lag:,} apart have the "
            f"correlation {found.measured:.2g}."
        )
    return (
        f"Its steps share their noise: a step of {name} has the correlation {found.measured:.2g} "
        "with the sum of the earlier ones."
    )


def _jumps(found: Defect, measured: MeasuredRun) -> str:
    outliers, i = measured.tally.outliers, found.indices[0]
    assert outliers
    name, largest = measured.survey.variables[i], outliers.largest[i]
    return (
        f"{name} jumps, and the equation has no jump term: {outliers.beyond[i]:,.0f} of its "
        f"{measured.tally.steps:,} steps are too large for its noise.\n"
        f"The largest is at t = {largest.t:.4g}, from {name} = {largest.state:.4g} by "
        f"{largest.move:.3g}, which is {largest.deviations:.0f} standard deviations."
    )


def integers(states: np.ndarray, starts: tuple[str, ...]) -> str | None:
    """Advice, if an integer start may have made some variable's states whole numbers."""
    whole = (states == np.rint(states)).all(axis=tuple(range(states.ndim - 1)))
    if not (starts and whole.any()):
        return None
    return (
        f"With {listed(list(starts))} its states are integers: an array that is made from an "
        "integer cuts off each state that is stored in it. Make that array with dtype=float."
    )


def parameters(found: list[Implied], held: list[str]) -> list[str]:
    each = [f"{p.name} = {with_error(p.value, p.width)}" for p in found]
    given = f", given {listed(held)}" if held else ""
    return [f"The paths imply {listed(each)}{given}."] if found else []


def covered(states: np.ndarray, variables: tuple[str, ...]) -> str:
    """The range of some states (..., variables), as in "S from 45.1 to 212"."""
    finite = np.where(np.isfinite(states), states, np.nan).reshape(-1, states.shape[-1])
    ranges = [
        f"{name} from {_plain(np.nanmin(column))} to {_plain(np.nanmax(column))}"
        for name, column in zip(variables, finite.T, strict=False)
    ]
    more = [f"{len(ranges) - _MOST_NAMED} more variables"] if ranges[_MOST_NAMED:] else []
    return listed(ranges[:_MOST_NAMED] + more)
