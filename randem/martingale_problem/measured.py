"""All that one set of paths, on one grid, shows beside an equation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem import dependence, jumps, tally
from randem.martingale_problem.defects import Defects, by_key
from randem.martingale_problem.dependence import Residuals
from randem.martingale_problem.survey import Survey
from randem.martingale_problem.tally import Tally

# No check makes more kinds of test than this. Each kind gets an equal share of the check's level.
_KINDS = 4
MOSTLY = 0.99  # of the steps


@dataclass
class MeasuredRun:
    sde: SDE
    survey: Survey
    times: Array
    paths: int
    tally: Tally
    # The states (paths, times, d) of some paths up to so many steps, with about so many values in
    # all. The last argument asks for paths that were made together, and not for typical ones.
    sample: Callable[[int, int, bool], Array]
    level: float  # of each check

    @property
    def steps(self) -> int:
        return len(self.times) - 1

    @property
    def h(self) -> float:
        """The mean step."""
        return float(self.times[-1] - self.times[0]) / self.steps

    def some(self, values: int, steps: int = 0, together: bool = False) -> tuple[Array, Array]:
        """The first states of some paths, and their times. By default whole paths, if they fit."""
        d = len(self.survey.variables)
        steps = min(self.steps, steps or max(1, values // d))
        return self.sample(steps, values, together), self.times[: steps + 1]

    @cached_property
    def _many_paths(self) -> Residuals:
        values = dependence.SAMPLE_VALUES
        steps = max(dependence.STEPS_COMPARED, values // 8 // self.paths // self.sde.shape[0])
        return Residuals.of(self.sde, self.survey, *self.some(values, steps, together=True))

    @property
    def is_even(self) -> bool:
        return self._many_paths.is_even

    @cached_property
    def defects(self) -> Defects:
        assert self.tally.outliers
        level, survey = self.level / _KINDS, self.survey
        long_paths = Residuals.of(self.sde, survey, *self.some(dependence.SAMPLE_VALUES))
        return by_key(
            [
                *tally.defects(self.tally, survey, level, self.is_even),
                *jumps.defects(self.tally.outliers, self.tally.time, survey.noisy, level),
                *self._many_paths.between_paths(level),
                *long_paths.between_steps(level),
            ]
        )

    def meets_a_boundary(self, i: int) -> bool:
        """Whether some steps of a variable are not regular, and its noise ends somewhere."""
        return bool(self.regular_share[i] < MOSTLY and np.isfinite(self.survey.boundary[i]))

    @property
    def regular_share(self) -> Array:
        """For each variable, the share of its steps that count in conditional tests."""
        assert self.tally.outliers
        return self.tally.outliers.regular / self.tally.steps
