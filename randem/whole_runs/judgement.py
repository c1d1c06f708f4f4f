"""What whole runs show, from either source of paths."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from randem.calling.misbehaviour import Misbehaviour
from randem.end_states.bias import StepBias
from randem.equations import SDE
from randem.martingale_problem import causes, implied, reach
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.implied import Implied
from randem.martingale_problem.losses import Loss
from randem.martingale_problem.martingales import VARIANCE
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.tally import EVEN_PATHS
from randem.simulators.stated import Stated, Values


@dataclass
class Output:
    """What a run gave, before any statistics."""

    made: str  # as in "10,000 paths of 252 steps, from t = 0 to 1"
    variables: tuple[str, ...]
    trouble: Misbehaviour | None = None  # if it gave no paths
    loss: Loss | None = None
    lost_share: float = 0.0
    is_excused: bool = False  # the loss is no fault, since it is rare and the values were drawn
    states: Any = None  # (..., variables): some that span the range covered
    caveat: str | None = None  # such as that it did not reach the horizon
    may_miss_a_time: bool = False  # it did not, and the equation changes with t
    figure: dict[str, Any] | None = None


def run_in_words(paths: int | None, steps: int, start: float, end: float) -> str:
    span = f"{steps:,} steps, from t = {start:.4g} to {end:.4g}"
    if paths is None:
        return span
    return f"{paths:,} {'path' if paths == 1 else 'paths'} of {span}"


@dataclass
class Judgement:
    stated: Stated
    values: Values  # of the equation's parameters
    own: MeasuredRun  # at the user's own step
    samples: list[MeasuredRun]  # at each step size, the coarsest first
    faults: list[Defect]  # as the finest sample shows them
    unsettled: list[Defect] = field(default_factory=list)  # they may be the step's own bias
    is_only_evidence: bool = True  # no tiny steps were judged
    integer_starts: tuple[str, ...] = ()
    # Measures the bias at that step, unless order.simulated does. It may find no reference.
    bias: Callable[[], StepBias | None] | None = None

    @property
    def finest(self) -> MeasuredRun:
        return self.samples[-1]

    @cached_property
    def cause(self) -> Defect | None:
        """The fault that explains the others."""
        return causes.root(self.faults, self.finest)

    def equation_at(self, values: Values) -> SDE:
        start = np.nan_to_num(self.own.some(1, steps=1)[0][0, 0]).tolist()
        starts = dict(zip(self.stated.variables, start, strict=True))
        return self.stated.in_ito_form(starts | self.values | values)

    @cached_property
    def implied(self) -> tuple[list[Implied], list[str]]:
        """The parameters that the paths imply, and the names of those that were held."""
        is_coarse = reach.reach(self.own, VARIANCE).allowance > reach.NEEDED / 2
        paths = self.finest if self.faults or is_coarse else self.own
        d = len(self.stated.variables)
        states, times = paths.some(d * implied.sample_size(paths.sde, len(self.values)))
        found, held = implied.implied(self.equation_at, self.values, paths.survey, states, times)
        wider = np.sqrt(EVEN_PATHS) if paths.is_even else 1
        return [each._replace(standard_error=wider * each.standard_error) for each in found], held

    def remarks(self) -> Iterator[str]:
        if any(each.is_even for each in self.samples):
            yield (
                "Its paths are more even than independent ones, as antithetic, stratified and "
                "quasi-random paths are. That is no fault."
            )
        survey = self.own.survey
        for name, rounding in zip(survey.variables, survey.roundings, strict=True):
            if rounding:
                yield f"The states of {name} are rounded to {rounding}, which was allowed for."
