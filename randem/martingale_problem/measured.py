"""All that one set of paths, on one grid, shows beside an equation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem import dependence, near_boundary, outliers, widths
from randem.martingale_problem.defects import Defects, by_key
from randem.martingale_problem.dependence import Residuals
from randem.martingale_problem.outliers import Outliers
from randem.martingale_problem.response import Response, responses
from randem.martingale_problem.schemes import EULER
from randem.martingale_problem.segments import as_segments
from randem.martingale_problem.survey import Survey
from randem.martingale_problem.tally import Tally

# No check makes more kinds of test than this. Each kind gets an equal share of the check's level.
KINDS_OF_TEST = 4
# If a smaller share of the steps is regular (see steps.py), a report mentions the others.
NEARLY_ALL_STEPS = 0.99
# A response is averaged over a sample of this many values. It needs only two digits.
_RESPONSE_VALUES = 2**12

# Gives the first states (paths, steps + 1, d) of some of the paths. Its arguments are the number of
# steps, about how many values to give in all, and whether the paths must have been made together.
# If they need not, they are typical of the whole set.
PathSampler = Callable[[int, int, bool], Array]


@dataclass
class MeasuredRun:
    """The tally of a set of paths, with a way back to some of the paths themselves."""

    sde: SDE
    survey: Survey
    times: Array
    paths: int
    tally: Tally
    sampler: PathSampler
    level: float  # the chance of a false alarm in each check

    @property
    def steps(self) -> int:
        """The number of steps in each path."""
        return len(self.times) - 1

    @property
    def h(self) -> float:
        """The mean step."""
        return float(self.times[-1] - self.times[0]) / self.steps

    @property
    def outliers(self) -> Outliers:
        assert self.tally.outliers
        return self.tally.outliers

    def sample(
        self, values: int, steps: int | None = None, made_together: bool = False
    ) -> tuple[Array, Array]:
        """The first states (paths, times, d) of some paths, and their times.

        They hold about so many values. By default they are whole paths, or as much of one as fits.
        """
        if steps is None:
            steps = max(1, values // len(self.survey.variables))
        steps = min(self.steps, steps)
        return self.sampler(steps, values, made_together), self.times[: steps + 1]

    @cached_property
    def _many_paths(self) -> Residuals:
        """The first steps of many paths, for the tests between paths."""
        values = dependence.SAMPLE_VALUES
        # Few paths are followed for longer, until they fill an eighth of the sample.
        steps = max(dependence.STEPS_COMPARED, values // 8 // self.paths // self.sde.shape[0])
        states, times = self.sample(values, steps, made_together=True)
        return Residuals.from_states(self.sde, self.survey, states, times)

    @property
    def is_even(self) -> bool:
        """Whether the paths are more even than independent ones, as antithetic pairs are."""
        return self._many_paths.is_even

    @cached_property
    def defects(self) -> Defects:
        """The defect of every test, however small."""
        level = self.level / KINDS_OF_TEST
        states, times = self.sample(dependence.SAMPLE_VALUES)
        long_paths = Residuals.from_states(self.sde, self.survey, states, times)
        return by_key(
            [
                *widths.defects(self.tally, self.survey, level, self.is_even),
                *outliers.defects(self.outliers, self.tally.sum_of_h, level),
                *near_boundary.defects(self.tally.near_boundary, level),
                *self._many_paths.between_paths(level),
                *long_paths.between_steps(level),
            ]
        )

    @cached_property
    def responses(self) -> list[Response]:
        """For each variable, the share of an error in its drift that shows in its steps."""
        scheme = self.survey.scheme
        if scheme in (None, EULER):
            return [Response()] * len(self.survey.variables)
        return responses(self.sde, self.survey, as_segments(*self.sample(_RESPONSE_VALUES)))

    @property
    def regular_share(self) -> Array:
        """For each variable, the share of its steps that are tested by region and period."""
        return self.outliers.regular / self.tally.steps

    def meets_a_boundary(self, i: int) -> bool:
        """Whether some steps of variable i are not regular, and its noise ends somewhere."""
        has_irregular_steps = self.regular_share[i] < NEARLY_ALL_STEPS
        return bool(has_irregular_steps and np.isfinite(self.survey.boundary[i]))
