"""Whether paths follow one of the schemes of schemes.py, and what bias that scheme has.

They *follow* it if no defect stands out beside its steps, with nothing allowed for the step's size.
That can only make a pass. Paths that follow none may come from another right scheme, and are judged
with the allowances.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.martingale_problem import widths
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.martingales import DRIFT, VARIANCE
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.reach import LEAST_REGULAR_SHARE
from randem.martingale_problem.schemes import Scheme, exact_solution, usual_schemes
from randem.martingale_problem.segments import Grid, as_segments
from randem.martingale_problem.tally import tallied

# A scheme is first tried on samples of so many values. The first refutes most wrong ones at little
# cost, and the second shows a variance that is 3% off.
_TRIAL_VALUES = (2**13, 2**17)
# A scheme's bias is averaged over a sample of this many values. It needs only two digits.
_BIAS_VALUES = 2**12


class SchemeBias(NamedTuple):
    """How far one variable's steps lie from the solution's, in their mean or their variance."""

    size: float  # as a share of the solution's value
    quantity: str  # DRIFT or VARIANCE
    variable: int


def schemes_for(measured: MeasuredRun) -> Iterator[Scheme]:
    """The schemes to set these paths beside."""
    return usual_schemes(measured.sde, measured.survey.noisy, *_some_starts(measured))


def _some_starts(measured: MeasuredRun) -> tuple[Array, Array, Array]:
    """t, h and x for a few of the steps, as `Scheme.law` takes them."""
    states, times, _ = as_segments(*measured.sample(_BIAS_VALUES))
    return times[:, :-1], np.diff(times), states[..., :-1]


class Trial(NamedTuple):
    """What some of the paths show beside a scheme."""

    defects: list[Defect]
    regular_share: float  # of the steps, in the variable that has the least

    @property
    def refutes(self) -> bool:
        return any(defect.stands_out for defect in self.defects)


def tried(
    scheme: Scheme, measured: MeasuredRun, states: Array, times: Array, level: float
) -> Trial:
    """Sets some of the paths (paths, times, d) beside a scheme."""
    survey = replace(measured.survey, scheme=scheme)
    grid = Grid(times, first_step=0, total_steps=measured.steps)
    tally = tallied(measured.sde, survey, states, grid)
    assert tally.outliers
    defects = list(widths.defects(tally, survey, level, measured.is_even))
    return Trial(defects, float(tally.outliers.regular.min() / tally.steps))


def is_plausible(scheme: Scheme, measured: MeasuredRun) -> bool:
    """Whether samples of the paths do not refute the scheme, and its law holds in enough steps."""
    for values in _TRIAL_VALUES:
        trial = tried(scheme, measured, *measured.sample(values), measured.level)
        if trial.refutes:
            return False
    return trial.regular_share >= LEAST_REGULAR_SHARE


def follows_its_scheme(measured: MeasuredRun) -> bool:
    """Whether paths that were set beside a scheme show no defect."""
    return not any(defect.stands_out for defect in measured.defects.values())


@np.errstate(all="ignore")
def largest_bias(measured: MeasuredRun) -> SchemeBias | None:
    """The largest bias in one step of the scheme that these paths follow, where they go.

    None if the step is too long for the exact law to be worked out.
    """
    scheme = measured.survey.scheme
    assert scheme
    biases = [SchemeBias(0.0, DRIFT, variable=0)]
    if scheme.is_exact:
        return biases[0]
    starts = _some_starts(measured)
    solution = exact_solution(measured.sde, *starts)
    if solution is None:
        return None
    found = scheme.law(measured.sde, *starts)
    exact = solution.law(measured.sde, *starts)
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
