"""Runs a function as its user does, and at coarser and finer steps."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import SDE
from randem.martingale_problem import losses, survey
from randem.martingale_problem.losses import Loss
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.survey import Survey
from randem.martingale_problem.tally import Tally, tallied
from randem.own_run.plan import USUAL_STEPS, Plan
from randem.own_run.refinement import RATIO
from randem.probing import Solver
from randem.runner import Pool
from randem.simulators.simulator import Simulator
from randem.solvers.base import Inputs


class SampleBudget(NamedTuple):
    """Of one sample in the standard profile: about a second's work."""

    values: int  # states
    fewest_paths: int
    most_paths: int
    narrowest_call: (
        int  # paths. In a batch, a loop over the steps costs no more for these than for 1
    )


_IN_A_BATCH = SampleBudget(2**21, 8, 2**16, 64)
_ONE_BY_ONE = SampleBudget(2**18, 2, 2**13, 8)
_ONE_BY_ONE_WITH_OUR_COEFFICIENTS = SampleBudget(2**17, 2, 2**12, 8)
ENDS_ALONE = 4  # times that sample, where no steps are analysed
_CALLS = 4  # in a sample, so that workers can share it
_FEWEST_ENDS = 64
_VERY_LONG = 2**17  # steps. Code that takes a number of paths may still make them one by one
_FINEST_AT_FIRST, _FINEST = 2**13, 2**20  # steps
_RARELY_LOST = 0.01  # of the paths. At drawn values, so few may leave the domain


class Task(NamedTuple):
    """What to do with the states of a call."""

    seen: int  # keep the first so many variables
    sde: SDE
    survey: Survey | None  # with one, their martingales are tallied


class CallShare(NamedTuple):
    """Of one call."""

    ends: Array  # (paths, variables seen)
    lost: int  # paths
    loss: Loss | None
    tally: Tally | None
    states: Array | None  # (paths, times, variables seen)


@dataclass
class Batch:
    """All calls on one grid."""

    times: Array
    parts: list[CallShare]
    factor: float

    @property
    def steps(self) -> int:
        return len(self.times) - 1

    @cached_property
    def ends(self) -> Array:
        return np.concatenate([part.ends for part in self.parts])

    @property
    def loss(self) -> Loss | None:
        return losses.earliest([part.loss for part in self.parts])

    @property
    def lost_share(self) -> float:
        return sum(part.lost for part in self.parts) / len(self.ends)

    @property
    def states(self) -> Array:
        """Of its first call."""
        assert self.parts[0].states is not None
        return self.parts[0].states


def _part(solver: Solver, inputs: Inputs, task: Task, keeps_states: bool) -> CallShare:
    """A worker may run this, so it returns the sums, and the paths only if they are asked for."""
    part = _summed(solver.states(inputs)[..., : task.seen], inputs.times, task)
    return part if keeps_states else part._replace(states=None)


def _summed(states: Array, times: Array, task: Task) -> CallShare:
    is_ends = states.shape[1] < len(times)
    loss = losses.first_loss(states, times[[0, -1]] if is_ends else times)
    if loss and is_ends:
        loss = loss._replace(before=())
    count = int(losses.lost(states).any(axis=(1, 2)).sum()) if loss else 0
    tally = tallied(task.sde, task.survey, states, Grid.whole(times)) if task.survey else None
    return CallShare(states[:, -1].copy(), count, loss, tally, states)


@dataclass
class OwnRun:
    """Making one runs the function at the plan's step."""

    simulator: Simulator
    plan: Plan
    pool: Pool
    survey: Survey | None = None  # from its first call, if it returns all states
    lossy: Batch | None = None  # a later sample at its own step and values, if that lost a path
    trouble: Misbehaviour | None = None  # if it raises in that run. Otherwise there is `own`

    def __post_init__(self) -> None:
        self.sde = self.plan.point.sde.with_its_diffusion()
        self.shows_paths = not self.simulator.solver.ends_only and self.simulator.seen == len(
            self.plan.point.x0
        )
        self._first_factor = 1 if self.shows_paths else ENDS_ALONE
        try:
            self.own = self._run(self.plan.steps, self._first_factor, self.shows_paths)
        except Misbehaviour as trouble:
            if not trouble.may_be_refusal:
                raise
            self.trouble = trouble

    @property
    def gets_through(self) -> bool:
        return self.trouble is None and self.own.lost_share < _RARELY_LOST

    @cached_property
    def first_batches(self) -> list[Batch]:
        """At the plan's step and at two or three others that it can take, the coarsest first."""
        finest = own = self.plan.steps
        # Where the step is long beside the equation's time scale, its allowance could hide a fault.
        resolving = min(self.plan.resolving_steps, RATIO**2 * own, _FINEST_AT_FIRST)
        while 2 * finest < max(USUAL_STEPS, resolving):
            finest *= RATIO
        counts = {round(finest / RATIO**k) for k in range(3)} - {own}
        others = (self.other(n, self._first_factor, self.shows_paths) for n in sorted(counts))
        return sorted([self.own, *filter(None, others)], key=lambda batch: batch.steps)

    def other(self, steps: int, factor: float, summed: bool) -> Batch | None:
        """A fresh sample. None if it fails on that grid, which is not its user's."""
        if steps > _FINEST:
            return None
        try:
            batch = self._run(steps, factor, summed)
        except Misbehaviour as trouble:
            if not trouble.may_be_refusal:
                raise
            return None
        if steps == self.plan.steps and batch.loss and not self.plan.drawn:
            self.lossy = batch
        return batch if steps >= self.plan.steps or not batch.loss else None

    def _sizes(self, steps: int, factor: float) -> tuple[int, int]:
        """The paths in a call, and the number of calls. Sobol points come in powers of two."""
        traits = self.simulator.solver.traits
        budget = _IN_A_BATCH
        if traits.per_path or traits.own.per_path:
            budget = _ONE_BY_ONE if traits.built_in else _ONE_BY_ONE_WITH_OUR_COEFFICIENTS
        paths = min(budget.values / (steps * len(self.plan.point.x0)), budget.most_paths)
        fewest = budget.fewest_paths if steps <= _VERY_LONG else _ONE_BY_ONE.fewest_paths
        paths = max(self.simulator.effort * paths, fewest if self.shows_paths else _FEWEST_ENDS)
        width = max(paths / _CALLS, min(paths, budget.narrowest_call))
        width = 2 ** round(np.log2(width))
        return width, max(1, round(factor * paths / width))

    def _run(self, steps: int, factor: float, summed: bool) -> Batch:
        simulator, plan = self.simulator, self.plan
        width, calls = self._sizes(steps, factor)
        times = plan.times(steps)

        def posed() -> Inputs:
            paths = width // 2 if simulator.pairs else width  # `pose` counts a pair as one
            inputs = simulator.pose(plan.point, steps, plan.length / steps, paths)
            return replace(inputs.on_grid(times), as_own=True, may_blow_up=True)

        parts = []
        if summed and self.survey is None:
            states = simulator.solver.states(posed())
            self.survey = self._surveyed(states, times)
            parts.append(_summed(states, times, Task(simulator.seen, self.sde, self.survey)))
        task = Task(simulator.seen, self.sde, self.survey if summed else None)
        items = ((simulator.solver, posed(), task, k == 0) for k in range(len(parts), calls))
        return Batch(times, [*parts, *self.pool.map(_part, items)], factor)

    def _surveyed(self, states: Array, times: Array) -> Survey:
        """Whole numbers that an integer start has caused are a fault, and no rounding."""
        paths, when = survey.thinned(*states.shape)
        variables, eps = self.plan.point.stated.variables, self.simulator.solver.eps
        rounded = self.simulator.rounding is not None
        return Survey.of(self.sde, variables, states[paths, when], times[when], eps, rounded)

    def measured(self, batch: Batch, level: float) -> MeasuredRun:
        assert self.survey
        total = Tally()
        for part in batch.parts:
            assert part.tally
            total += part.tally

        def sample(steps: int, values: int, together: bool) -> Array:
            states = batch.states[:, : steps + 1]
            return states[: max(1, values // states[0].size)]

        return MeasuredRun(
            self.sde, self.survey, batch.times, len(batch.ends), total, sample, level
        )
