"""Carries a plan out: runs the function at the plan's step, and at coarser and finer ones."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.martingale_problem import survey
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.survey import Survey
from randem.own_run.batches import Batch, Reduction, call_and_reduce, reduced
from randem.own_run.plan import USUAL_STEPS, Plan
from randem.own_run.refinement import RATIO, RUNGS_COMPARED
from randem.runner import Pool
from randem.simulators.refusals import MayRefuse
from randem.simulators.simulator import Simulator
from randem.solvers.inputs import Inputs


class SampleBudget(NamedTuple):
    """The size of one sample in the standard profile, which is about a second's work."""

    values: int  # over all paths, steps and variables
    fewest_paths: int
    most_paths: int
    # A call has at least this many paths, unless the whole sample has fewer. In code that steps all
    # paths at once, a loop over the steps costs no more for these than for one.
    fewest_in_a_call: int


# For code that steps all paths at once, for code that makes them one by one, and for code that
# also calls randem's coefficients in each step of each path.
_ALL_AT_ONCE = SampleBudget(values=2**21, fewest_paths=8, most_paths=2**16, fewest_in_a_call=64)
_ONE_BY_ONE = SampleBudget(values=2**18, fewest_paths=2, most_paths=2**13, fewest_in_a_call=8)
_ONE_BY_ONE_WITH_OUR_COEFFICIENTS = SampleBudget(
    values=2**17, fewest_paths=2, most_paths=2**12, fewest_in_a_call=8
)
# A sample is this many times as large where only its end states are analysed, which costs less.
ENDS_FACTOR = 4
# Such a sample has at least this many paths, before that factor.
_FEWEST_ENDS = 64
# A sample is cut into this many calls, so that workers can share it.
_CALLS = 4
# Code that takes a number of paths may still make them one by one. So beyond this many steps, any
# code may get as few paths as such code does.
_VERY_MANY_STEPS = 2**17
# Bounds on the time: the steps to which the first samples are refined for the equation's sake, and
# the most steps of any further sample.
_MOST_FIRST_STEPS = 2**13
_MOST_STEPS = 2**20
# At drawn values, this share of the paths may leave the domain with no blame on the code.
_RARELY_LOST = 0.01


class OwnRun:
    """A function's runs under one plan. Making the object runs it at the plan's own step.

    Attributes:
        shows_paths: Whether the function returns every variable at every step.
        trouble: What went wrong, if the function refused that run.
        own_batch: The sample of that run. It is there only if there is no trouble.
        lossy_batch: A later sample at the user's own step and values, if that lost a path.
        survey: The scales and the bins that its first call shows, if it `shows_paths`.
    """

    def __init__(self, simulator: Simulator, plan: Plan, pool: Pool) -> None:
        self.simulator = simulator
        self.plan = plan
        self.pool = pool
        self.sde = plan.point.sde.with_its_diffusion()
        returns_all_variables = simulator.seen == len(plan.point.x0)
        self.shows_paths = returns_all_variables and not simulator.solver.ends_only
        self.survey: Survey | None = None
        self.lossy_batch: Batch | None = None
        self._first_factor = 1 if self.shows_paths else ENDS_FACTOR
        with MayRefuse() as attempt:
            self.own_batch = self._batch(plan.steps, self._first_factor, self.shows_paths)
        self.trouble: Misbehaviour | None = attempt.refusal

    @property
    def gets_through(self) -> bool:
        """Whether the function takes the plan, and loses next to none of its paths."""
        return self.trouble is None and self.own_batch.lost_share < _RARELY_LOST

    @cached_property
    def first_batches(self) -> list[Batch]:
        """The samples at the plan's step and at two or three others, the coarsest first."""
        own_steps = self.plan.steps
        # Where the step is long beside the equation's time scale, its allowance could hide a fault.
        resolving = min(self.plan.resolving_steps, RATIO**2 * own_steps, _MOST_FIRST_STEPS)
        finest = own_steps
        while 2 * finest < max(USUAL_STEPS, resolving):
            finest *= RATIO
        other_steps = {round(finest / RATIO**k) for k in range(RUNGS_COMPARED)} - {own_steps}
        batches = [self.own_batch]
        for steps in sorted(other_steps):
            batch = self.fresh_batch(steps, self._first_factor, is_tallied=self.shows_paths)
            if batch:
                batches.append(batch)
        return sorted(batches, key=lambda batch: batch.steps)

    def fresh_batch(self, steps: int, factor: float, is_tallied: bool) -> Batch | None:
        """A new sample, of `factor` times the usual size, or None if it cannot be had.

        The grid need not be the user's. So it is no fault if the function refuses it, or blows up
        on one that is coarser than its own.
        """
        if steps > _MOST_STEPS:
            return None
        with MayRefuse() as attempt:
            batch = self._batch(steps, factor, is_tallied)
        if attempt.refusal is not None:
            return None
        if batch.loss and steps < self.plan.steps:
            return None
        if batch.loss and steps == self.plan.steps and not self.plan.drawn:
            self.lossy_batch = batch
        return batch

    def measured(self, batch: Batch, level: float) -> MeasuredRun:
        """What a tallied batch shows beside the equation, with each check at this level."""
        assert self.survey

        def sampler(steps: int, values: int, made_together: bool) -> Array:
            """A `PathSampler`. The first call's paths were made together, and are typical too."""
            states = batch.states[:, : steps + 1]
            return states[: max(1, values // states[0].size)]

        return MeasuredRun(
            self.sde,
            self.survey,
            batch.times,
            paths=len(batch.ends),
            tally=batch.tally(),
            sampler=sampler,
            level=level,
        )

    @property
    def _budget(self) -> SampleBudget:
        traits = self.simulator.solver.traits
        if not (traits.per_path or traits.own.per_path):
            return _ALL_AT_ONCE
        return _ONE_BY_ONE if traits.built_in else _ONE_BY_ONE_WITH_OUR_COEFFICIENTS

    def _sizes(self, steps: int, factor: float) -> tuple[int, int]:
        """The paths in each call of a sample, and the number of its calls."""
        budget = self._budget
        if not self.shows_paths:
            fewest = _FEWEST_ENDS
        elif steps > _VERY_MANY_STEPS:
            fewest = _ONE_BY_ONE.fewest_paths
        else:
            fewest = budget.fewest_paths
        affordable = min(budget.values / (steps * len(self.plan.point.x0)), budget.most_paths)
        paths = max(self.simulator.effort * affordable, fewest)
        in_a_call = max(paths / _CALLS, min(paths, budget.fewest_in_a_call))
        # Sobol points come in powers of two.
        in_a_call = 2 ** round(np.log2(in_a_call))
        return in_a_call, max(1, round(factor * paths / in_a_call))

    def _batch(self, steps: int, factor: float, is_tallied: bool) -> Batch:
        """Calls the function for one sample. Its refusal is raised."""
        simulator = self.simulator
        paths, call_count = self._sizes(steps, factor)
        if simulator.pairs:
            paths //= 2  # `pose` counts an antithetic pair as one
        times = self.plan.times(steps)

        def fresh_inputs() -> Inputs:
            inputs = simulator.pose(self.plan.point, steps, self.plan.length / steps, paths)
            return replace(inputs.on_grid(times), as_own=True, may_blow_up=True)

        calls = []
        if is_tallied and self.survey is None:
            # All tallies need the same bins, so the call that fixes them cannot go to a worker.
            states = simulator.solver.states(fresh_inputs())
            self.survey = self._surveyed(states, times)
            calls.append(reduced(states, times, Reduction(simulator.seen, self.sde, self.survey)))
        reduction = Reduction(simulator.seen, self.sde, self.survey if is_tallied else None)
        # Only the first call keeps its states.
        arguments = (
            (simulator.solver, fresh_inputs(), reduction, k == 0)
            for k in range(len(calls), call_count)
        )
        calls += self.pool.map(call_and_reduce, arguments)
        return Batch(times, calls, factor)

    def _surveyed(self, states: Array, times: Array) -> Survey:
        """The survey of one call's paths."""
        some_paths, some_times = survey.thinned(*states.shape)
        return Survey.from_states(
            self.sde,
            self.plan.variables,
            states[some_paths, some_times],
            times[some_times],
            precision=self.simulator.solver.eps,
            # Whole numbers that an integer start has caused are a fault, and no rounding.
            may_be_rounded=self.simulator.rounding is not None,
        )
