"""What a source of paths gives the checks: its `Output`, and the `Judgement` of its paths."""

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
from randem.martingale_problem.implied import Implied, ParameterFit
from randem.martingale_problem.losses import Loss
from randem.martingale_problem.martingales import VARIANCE
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.widths import ANTITHETIC_VARIANCE
from randem.simulators.stated import StatedEquation, Values


@dataclass
class Output:
    """What a run gave, before any statistics."""

    description: str  # such as "10,000 paths of 252 steps, from t = 0 to 1"
    variables: tuple[str, ...]
    trouble: Misbehaviour | None = None  # why it gave no paths
    loss: Loss | None = None  # the first state that is not finite
    lost_share: float = 0.0  # of the paths
    is_loss_excused: bool = False  # it is rare at drawn values, or the solution's own growth
    states: Any = None  # (..., variables): some that span the range that the paths cover
    caveat: str | None = None  # such as that the run did not reach the horizon
    doubt: str | None = None  # why it is not known whether some paths are lost or stopped
    early_stops: str | None = None  # in words, if paths stop short of the stated boundary
    may_miss_a_time: bool = False  # the run stopped short, and the equation changes with t
    figure: dict[str, Any] | None = None


def run_in_words(paths: int | None, steps: int, start: float, end: float) -> str:
    """A phrase such as "10,000 paths of 252 steps, from t = 0 to 1". `paths` may be unknown."""
    grid = f"{steps:,} steps, from t = {start:.4g} to {end:.4g}"
    if paths is None:
        return grid
    noun = "path" if paths == 1 else "paths"
    return f"{paths:,} {noun} of {grid}"


@dataclass
class Judgement:
    """The samples of some paths, and which of their defects are faults."""

    stated: StatedEquation
    values: Values  # of the equation's parameters
    own: MeasuredRun  # the sample at the user's own step
    samples: list[MeasuredRun]  # one for each step size, the coarsest first
    faults: list[Defect]  # as the finest sample shows them
    unsettled: list[Defect] = field(default_factory=list)  # they may be the step's own bias
    is_only_evidence: bool = True  # no tiny steps were judged
    integer_starts: tuple[str, ...] = ()  # the starts that the function got as integers
    is_cut_off: bool = False  # the faults are those of states that are cut off to whole numbers
    how_to_get_paths: str | None = None  # advice, where the user does not set their number
    # Measures the bias at the user's step, unless order.simulated does. It may find no reference.
    measure_bias: Callable[[], StepBias | None] | None = None
    # Sets the end states beside those of the scheme that the paths follow, if they follow one.
    measure_beside_the_scheme: Callable[[], StepBias | None] | None = None

    @property
    def finest(self) -> MeasuredRun:
        """The sample with the smallest step."""
        return self.samples[-1]

    @cached_property
    def cause(self) -> Defect | None:
        """The fault that explains the others, or None if there is no fault."""
        return causes.root_cause(self.faults, self.finest)

    def equation_at(self, values: Values) -> SDE:
        """The stated equation in Itô's form, with other values for some of its parameters."""
        first_states, _ = self.own.sample(1, steps=1)
        start = np.nan_to_num(first_states[0, 0]).tolist()
        starts = dict(zip(self.stated.variables, start, strict=True))
        return self.stated.in_ito_form(starts | self.values | values)

    @cached_property
    def fit(self) -> ParameterFit:
        """The values of the parameters that the paths imply.

        They are fitted at the user's own step. But if there is a fault, or that step's bias could
        be large, they are fitted at the finest.
        """
        is_own_step_coarse = reach.reach(self.own, VARIANCE).allowance > reach.NEEDED / 2
        measured = self.finest if self.faults or is_own_step_coarse else self.own
        steps = implied.sample_size(measured.sde, len(self.values), measured.survey.scheme)
        states, times = measured.sample(len(self.stated.variables) * steps)
        fit = implied.fitted(self.equation_at, self.values, measured.survey, states, times)
        if not measured.is_even:
            return fit
        factor = np.sqrt(ANTITHETIC_VARIANCE)
        widened = [
            parameter._replace(standard_error=factor * parameter.standard_error)
            for parameter in fit.implied
        ]
        return ParameterFit(widened, fit.held)

    @cached_property
    def bias(self) -> StepBias | None:
        """The bias of the end states at the user's step, if it is measured here."""
        return self.measure_bias() if self.measure_bias else None

    @cached_property
    def is_materially_off(self) -> bool:
        """Whether an implied parameter or the end states are off by more than a pass allows.

        An error that is small beside the whole drift can be a material one in those, as in a weak
        friction. End states are excused if the scheme that the paths follow ends where they do.
        """
        if any(_is_material(parameter) for parameter in self.fit.implied):
            return True
        if not _may_be_material(self.bias):
            return False
        unexplained = self.measure_beside_the_scheme() if self.measure_beside_the_scheme else None
        return unexplained is None or _may_be_material(unexplained)

    @property
    def is_settled(self) -> bool:
        """Whether the paths at the user's step suffice for a failure or for a pass."""
        if self.faults:
            return True
        return reach.poorest_size(self.own) <= reach.NEEDED and not self.is_materially_off

    def remarks(self) -> Iterator[str]:
        """The notes for the report on what is unusual about the paths, but no fault."""
        if any(sample.is_even for sample in self.samples):
            yield (
                "Its paths are more even than independent ones, as antithetic, stratified and "
                "quasi-random paths are. That is no fault."
            )
        survey = self.own.survey
        for name, rounding in zip(survey.variables, survey.roundings, strict=True):
            if rounding and not self.is_cut_off:
                yield f"The states of {name} are rounded to {rounding}, which was allowed for."


def _is_material(parameter: Implied) -> bool:
    distance = abs(parameter.value - parameter.stated)
    return distance > reach.NEEDED * abs(parameter.stated) and parameter.differs


def _may_be_material(bias: StepBias | None) -> bool:
    worst = bias.worst if bias else None
    return bool(worst and worst.size + 2 * worst.standard_error > reach.NEEDED)
