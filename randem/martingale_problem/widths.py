"""Turns each sum of a tally into a defect, with the width that chance explains.

A sum S with the variance V and the allowance A proves a defect at the level p if

    |S| > A + z_p sqrt(V) + c log(2 / p),

where z_p is the normal quantile. The last term is Bernstein's, for the skewness that a sum of few
terms still has. The quantity's `TermLaw` gives the constant c, and a floor that is added to A.
"""

from collections.abc import Iterator

import numpy as np

from randem.martingale_problem.cells import WHOLE, Cell, all_cells
from randem.martingale_problem.coefficients import pairs
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.martingales import CORRELATION, DRIFTS, VARIANCE
from randem.martingale_problem.survey import Survey
from randem.martingale_problem.tally import TERM_LAWS, Sums, Tally
from randem.stats.evidence import threshold

# Antithetic paths raise the variance of a sum by this factor if its terms are even in the noise,
# since a path and its mirror image then have the same terms.
ANTITHETIC_VARIANCE = 2


@np.errstate(all="ignore")
def defects(tally: Tally, survey: Survey, level: float, is_even: bool) -> Iterator[Defect]:
    """The defect of each quantity, in each variable or pair and in each cell that has steps.

    Each quantity has the chance `level` of proving a false one. Half of that goes to the whole run,
    and the cells share the rest. `is_even` says that the paths may be antithetic.
    """
    d = len(survey.variables)
    for quantity, table in tally.sums.items():
        law = TERM_LAWS[quantity]
        sums = Sums(*table)
        outputs, cell_count = sums.error.shape
        variances = sums.variance(law)
        if is_even and not law.is_odd:
            variances = variances * ANTITHETIC_VARIANCE
        is_tested = (sums.counted > 0) & (sums.weight > 0)
        if law.is_one_sided:
            is_tested &= sums.error > 0
        indices_by_output = _indices_by_output(quantity, d)
        whole_run_level = level / 2 / outputs
        for output, column in np.argwhere(is_tested):
            indices = indices_by_output[output]
            cell = all_cells(d)[column]
            in_cell = Sums(*table[:, output, column].tolist())
            yield _defect(
                quantity,
                indices,
                cell,
                in_cell,
                variance=variances[output, column],
                unit_sum=_unit_sum(quantity, indices[0], in_cell, survey, tally),
                level=whole_run_level if cell == WHOLE else whole_run_level / cell_count,
            )


def _indices_by_output(quantity: str, d: int) -> list[tuple[int, ...]]:
    """The variable, or the pair of variables, that each row of a quantity's sums is of."""
    if quantity == CORRELATION:
        first, second = pairs(d)
        return list(zip(first.tolist(), second.tolist(), strict=True))
    return [(i,) for i in range(d)]


def _unit_sum(quantity: str, variable: int, sums: Sums, survey: Survey, tally: Tally) -> float:
    """The sum of errors that makes a defect of the size 1.

    For the drift of a noisy variable, that is an error which is as large as the drift and also
    moves the variable by its spread. For all else, it is an error of 1 in each step.
    """
    if quantity not in DRIFTS or not survey.noisy[variable]:
        return float(sums.counted)
    mean_root_h = tally.sum_of_root_h / tally.steps
    return float(max(abs(sums.stated), sums.counted * mean_root_h * survey.drift_unit[variable]))


def _defect(
    quantity: str,
    indices: tuple[int, ...],
    cell: Cell,
    sums: Sums,
    *,
    variance: float,
    unit_sum: float,
    level: float,
) -> Defect:
    """The defect that one cell's sums show.

    Divided by the sum of the weights, a sum is in the user's units, as a drift or a variance is.
    """
    law = TERM_LAWS[quantity]
    weight = float(sums.weight)
    width = threshold(level) * np.sqrt(variance) + law.tail * np.log(2 / level)
    floor = law.floor + abs(sums.allowance) / unit_sum
    excess = abs(sums.error) - floor * unit_sum
    return Defect(
        quantity=quantity,
        indices=indices,
        point=cell,
        found=float(sums.stated + sums.error) / weight,
        stated=float(sums.stated) / weight,
        width=width / weight,
        unit=unit_sum / weight,
        floor=float(floor),
        allowance=float(floor - law.floor),
        standard_error=np.sqrt(variance) / weight,
        measured=float(sums.stated + sums.unclipped) / weight,
        error_of_measured=_error_of_measured(quantity, sums, variance) / weight,
        score=float(excess / np.sqrt(law.variance * sums.counted)),
    )


def _error_of_measured(quantity: str, sums: Sums, variance: float) -> float:
    """The standard error of the sum with its tails, at the value that the paths show.

    A test's `variance` is at least that of right paths, and is of terms that are cut off. But the
    estimate of a variance scatters in proportion to that variance itself.
    """
    of_the_test = float(np.sqrt(variance))
    if quantity != VARIANCE or not sums.stated:
        return of_the_test
    factor = float(abs(1 + sums.unclipped / sums.stated))
    if factor < 1:
        return factor * of_the_test
    return max(of_the_test, factor * float(np.sqrt(TERM_LAWS[VARIANCE].variance * sums.counted)))
