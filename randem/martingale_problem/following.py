"""Whether paths follow one of the schemes of schemes.py, and what bias that scheme has.

They *follow* it if no defect stands out beside its steps, with nothing allowed for the step's size.
That can only make a pass. Paths that follow none may come from another right scheme, and are judged
with the allowances.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem.martingale_problem import widths
from randem.martingale_problem.martingales import DRIFT, VARIANCE
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.schemes import EXACT, usual_schemes
from randem.martingale_problem.segments import Grid, as_segments
from randem.martingale_problem.survey import Survey
from randem.martingale_problem.tally import tallied

# A scheme is first tried on a sample of this many values, which shows a variance that is 3% off.
_TRIAL_VALUES = 2**17
# A scheme's bias is averaged over a sample of this many values. It needs only two digits.
_BIAS_VALUES = 2**12


class SchemeBias(NamedTuple):
    """How far one variable's steps lie from the solution's, in their mean or their variance."""

    size: float  # as a share of the solution's value
    quantity: str  # DRIFT or VARIANCE
    variable: int


def plausible_surveys(measured: MeasuredRun) -> Iterator[Survey]:
    """The paths' survey with each scheme that a sample of them does not refute."""
    states, times = measured.sample(_TRIAL_VALUES)
    grid = Grid(times, first_step=0, total_steps=measured.steps)
    for scheme in usual_schemes(measured.sde, measured.survey.noisy):
        survey = replace(measured.survey, scheme=scheme)
        tally = tallied(measured.sde, survey, states, grid)
        defects = widths.defects(tally, survey, measured.level, measured.is_even)
        if not any(defect.stands_out for defect in defects):
            yield survey


def follows_its_scheme(measured: MeasuredRun) -> bool:
    """Whether paths that were set beside a scheme show no defect."""
    return not any(defect.stands_out for defect in measured.defects.values())


@np.errstate(all="ignore")
def largest_bias(measured: MeasuredRun) -> SchemeBias:
    """The largest bias in one step of the scheme that these paths follow, where they go."""
    scheme = measured.survey.scheme
    assert scheme
    states, times, _ = as_segments(*measured.sample(_BIAS_VALUES))
    starts = (times[:, :-1], np.diff(times), states[..., :-1])
    found = scheme.law(measured.sde, *starts)
    exact = EXACT.law(measured.sde, *starts)
    biases = [SchemeBias(0.0, DRIFT, variable=0)]
    for i, is_noisy in enumerate(measured.survey.noisy):
        compared = [(DRIFT, found.f[i], exact.f[i])]
        if is_noisy:
            compared.append((VARIANCE, found.a[i], exact.a[i]))
        for quantity, values, exact_values in compared:
            size = np.nansum(np.abs(values - exact_values)) / np.nansum(np.abs(exact_values))
            # A drift of 0 has no share, and the solution's is then only rounding.
            if np.isfinite(size) and values.any():
                biases.append(SchemeBias(float(size), quantity, i))
    return max(biases)
