"""A defect of whole runs in words: which variable, which term, where and when, and how much."""

import numpy as np

from randem.end_states.bias import COARSE
from randem.martingale_problem import following, places
from randem.martingale_problem.allowances import OUTLIER
from randem.martingale_problem.cells import WHOLE, Cell
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.dependence import LAG, SHARED, TWINS
from randem.martingale_problem.martingales import (
    DRIFT,
    DRIFTS,
    JITTER,
    MEMORY,
    PULL,
    TOTALS,
    VARIANCE,
)
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.near_boundary import NEAR_BOUNDARY
from randem.martingale_problem.outliers import JUMPS
from randem.own_run.refinement import RUNGS_COMPARED
from randem.simulators.problems import listed
from randem.whole_runs.judgement import Judgement
from randem.whole_runs.phrases import capitalised, cell_in_words, in_three_digits, with_error

# The quantities that show steps or paths which are not independent.
DEPENDENCES = (SHARED, TWINS, LAG, MEMORY, JITTER)
# The half-width of an interval, in standard errors.
_INTERVAL_ERRORS = 3
# A value "has the wrong sign" if it lies within this share of minus the stated one.
_OPPOSITE_SHARE = 1 / 4


def in_brief(defect: Defect, judgement: Judgement) -> str:
    """What is wrong and the evidence, with no search for the cause."""
    measured = judgement.finest
    if defect.quantity in DEPENDENCES:
        return _dependence(defect, measured)
    if defect.quantity == JUMPS:
        return _jumps(defect, measured)
    if defect.quantity == NEAR_BOUNDARY:
        return _near_the_boundary(defect, measured)
    if defect.quantity in TOTALS:
        return total_drift(defect, judgement)
    where = places.place(defect, measured).main
    return f"{headline(defect, measured, where)}\n{numbers(defect, judgement, where)}"


def _subject(defect: Defect, measured: MeasuredRun) -> str:
    """A phrase such as "drift of S", or "correlation of X and Y"."""
    quantity = DRIFT if defect.quantity in DRIFTS else defect.quantity
    names = listed([measured.survey.variables[i] for i in defect.indices])
    return f"{quantity} of {names}"


def _predicate(defect: Defect) -> str:
    """A phrase such as "is too large"."""
    is_opposite = abs(defect.measured + defect.stated) < _OPPOSITE_SHARE * abs(defect.stated)
    if is_opposite and defect.quantity != VARIANCE:
        return "has the wrong sign"
    if defect.quantity == PULL:
        return "is too strong" if defect.error > 0 else "is too weak"
    return "is too large" if defect.error > 0 else "is too small"


def headline(defect: Defect, measured: MeasuredRun, where: Cell | None) -> str:
    """A sentence such as "For S above 500 the drift of S is too small."."""
    claim = f"the {_subject(defect, measured)} {_predicate(defect)}."
    if where is not None:
        return capitalised(f"{cell_in_words(where, measured)} {claim}")
    if measured.sde.jumps:
        return f"Between jumps, {claim}"
    return capitalised(claim)


def measured_in(where: Cell | None, defect: Defect, measured: MeasuredRun) -> Defect:
    """The same quantity's defect in the cell `where`, or this one if that cell is not tested."""
    return measured.defects.get((defect.quantity, defect.indices, where), defect)


def _found_and_stated(defect: Defect, judgement: Judgement) -> str:
    """A phrase such as "0.31 ± 0.05 on average, where the equation has 0"."""
    found = f"{with_error(defect.measured, _INTERVAL_ERRORS * defect.error_of_measured)} on average"
    # The numbers are of the finest run, which may not be the user's own.
    if judgement.finest.steps != judgement.own.steps:
        found += f" in a run of {judgement.finest.steps:,} steps"
    return f"{found}, where the equation has {in_three_digits(defect.stated)}"


def numbers(defect: Defect, judgement: Judgement, where: Cell | None) -> str:
    """The sentence after the headline, with the measured value beside the equation's."""
    defect = measured_in(where, defect, judgement.finest)
    if defect.point == where:
        opening = "There"
    elif defect.point == WHOLE:
        opening = "Along the paths"
    else:
        opening = capitalised(cell_in_words(defect.point, judgement.finest))
    if defect.quantity == PULL:
        opening += ", in the direction of the equation's drift,"
    sentence = f"{opening} it is {_found_and_stated(defect, judgement)}"
    if defect.quantity == VARIANCE and defect.stated:
        sentence += f": a factor of {defect.measured / defect.stated:.3g}"
    return f"{sentence}."


def errors_by_step(defect: Defect, judgement: Judgement) -> str:
    """A clause such as "the error is 0.012 with 65 steps and 0.0095 with 260 steps"."""
    errors = []
    for sample in judgement.samples[-RUNGS_COMPARED:]:
        same = sample.defects.get(defect.key)
        if same:
            error = in_three_digits(same.measured - same.stated)
            errors.append(f"{error} with {sample.steps:,} steps")
    return f"the error is {listed(errors)}"


def total_drift(defect: Defect, judgement: Judgement) -> str:
    """The lines for a defect in the drift over all steps, which the regular ones do not explain."""
    measured = judgement.finest
    if measured.meets_a_boundary(defect.indices[0]):
        lines = [_at_the_boundary(defect, measured)]
    else:
        lines = [headline(defect, measured, where=None)]
    subject = _subject(defect, measured)
    lines.append(f"Over all steps the {subject} is {_found_and_stated(defect, judgement)}.")
    if len(judgement.samples) > 1:
        coarser = judgement.samples[-2].defects.get(defect.key)
        falls = coarser is not None and defect.size < coarser.size
        verb = "hardly mend" if falls else "do not mend"
        lines.append(f"Smaller steps {verb} that: {errors_by_step(defect, judgement)}.")
    return "\n".join(lines)


def bias_of_the_scheme(measured: MeasuredRun) -> str | None:
    """The warning for the verdict's own line, if the paths follow a scheme whose step is coarse."""
    scheme = measured.survey.scheme
    if scheme is None:
        return None
    bias = following.largest_bias(measured)
    if bias is None:
        return f"the step of {measured.h:.3g} is so coarse that {scheme.name} may be far off"
    if bias.size <= COARSE:
        return None
    name = measured.survey.variables[bias.variable]
    return (
        f"the step of {measured.h:.3g} is coarse: in each step of {scheme.name}, the "
        f"{bias.quantity} of {name} is about {bias.size:.0%} off the exact solution's"
    )


def _at_the_boundary(defect: Defect, measured: MeasuredRun) -> str:
    """A sentence such as "Near r = 0 it gains drift."."""
    survey = measured.survey
    i = defect.indices[0]
    boundary = survey.boundary[i]
    # The boundary is one of the states, so a value within 1% of their range stands for 0.
    if abs(boundary) < np.ptp(survey.edges[i]) / 100:
        boundary = 0
    verb = "gains" if defect.error > 0 else "loses"
    return f"Near {survey.variables[i]} = {boundary:.3g} it {verb} drift."


def _near_the_boundary(defect: Defect, measured: MeasuredRun) -> str:
    """The lines for a noise that is far too large, where no step is far from the boundary."""
    i = defect.indices[0]
    near = measured.tally.near_boundary
    assert near
    return (
        f"The steps of {measured.survey.variables[i]} are far too large.\n"
        f"Of {near.steps[i]:,.0f} steps that are unlikely to touch the domain's boundary, "
        f"{near.beyond[i]:,.0f} lie over {OUTLIER} standard deviations out."
    )


def _dependence(defect: Defect, measured: MeasuredRun) -> str:
    """The sentence for one of the DEPENDENCES."""
    name = measured.survey.variables[defect.indices[0]]
    if defect.quantity == SHARED:
        return (
            f"Its paths share their noise: a step of {name} has the correlation "
            f"{min(1, defect.measured):.2g} between paths."
        )
    if defect.quantity == TWINS:
        return (
            f"Its paths share their noise: in {name}, {defect.measured:.0%} of them repeat another."
        )
    if defect.quantity == JITTER:
        # A noise of the variance v in the states gives -2 z z' the mean 2 v.
        return (
            f"Each step of {name} undoes a part of the step before, as if the states carried a "
            f"noise of their own, with {defect.measured / 2:.2g} times the variance of a step."
        )
    if defect.quantity == LAG:
        return (
            f"Its steps share their noise: in {name}, steps {defect.lag:,} apart have the "
            f"correlation {defect.measured:.2g}."
        )
    return (
        f"Its steps share their noise: a step of {name} has the correlation {defect.measured:.2g} "
        "with the sum of the earlier ones."
    )


def _jumps(defect: Defect, measured: MeasuredRun) -> str:
    """The lines for jumps that the equation lacks: how many, and the largest."""
    i = defect.indices[0]
    name = measured.survey.variables[i]
    largest = measured.outliers.largest[i]
    return (
        f"{name} jumps, and the equation has no jump term: {measured.outliers.beyond[i]:,.0f} of "
        f"its {measured.tally.steps:,} steps are too large for its noise.\n"
        f"The largest is at t = {largest.t:.4g}, from {name} = {largest.state:.4g} by "
        f"{largest.residual:.3g}, which is {largest.standard_deviations:.0f} standard deviations."
    )
