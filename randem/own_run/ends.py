"""A function's end states at several steps, beside the solution's.

The defects are those of end_states/, and refinement.py decides which of them last. Unlike a step's
residual, an end state has no bound on its bias. So Euler's method serves as a yardstick for the
bias that a right scheme may have.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from randem.end_states import comparison, law, reference
from randem.end_states.bias import COARSE, StepBias
from randem.end_states.law import ReferenceLaw
from randem.equations import SDE
from randem.martingale_problem import slips
from randem.martingale_problem.defects import Defect, Defects
from randem.martingale_problem.dependence import SHARED
from randem.martingale_problem.losses import lost
from randem.own_run.batches import Batch
from randem.own_run.plan import USUAL_STEPS
from randem.own_run.refinement import RATIO, RUNGS_COMPARED, Ladder, Refined, Rung
from randem.own_run.runs import ENDS_FACTOR, OwnRun

# The reference's paths times its steps, in the standard profile.
_REFERENCE_WORK = 2**23
# A sample is this many times the usual one where the first samples suggest a defect or a bias.
_SHARPER = 8
# A right scheme's bias may be a few times Euler's. So Euler's must be under this share of a defect
# for the defect to be no such bias.
_FAR_SMALLER = 1 / 4
# If the steps of the paths were judged too, an unsettled defect of up to this many times Euler's
# bias is taken for a bias.
_LIKE_EULER = 2
# The paths on which Euler's bias is measured.
_EULER_PATHS = 2**11
# The paths, and the most steps, of the Euler run of each slip's equation.
_SLIP_PATHS = 2**13
_MOST_SLIP_STEPS = 2**10
# A slip's defect is like the function's to within so many standard errors, and this share of it
# for the biases of the two schemes.
_ALIKE_ERRORS = 4
_ALIKE_SHARE = 0.1


def _solution_law(run: OwnRun, steps: int, factor: float) -> ReferenceLaw | None:
    """The solution's law at the end of this run, from `factor` times the usual work."""
    simulator = run.simulator
    return law.solution_law(
        run.sde,
        run.plan.starts(1),
        span=run.plan.span,
        steps=steps,
        variables=simulator.seen,
        precision=simulator.solver.eps,
        work=factor * _REFERENCE_WORK * simulator.effort,
        rng=simulator.rng,
    )


def _are_alike(of_the_slip: Defect, of_the_function: Defect) -> bool:
    """Whether two measures of a defect differ by no more than chance and two schemes' biases."""
    chance = _ALIKE_ERRORS * np.hypot(of_the_slip.standard_error, of_the_function.standard_error)
    difference = abs(of_the_slip.error - of_the_function.error)
    return bool(difference < chance + _ALIKE_SHARE * of_the_function.size)


@dataclass
class OwnEnds:
    """The comparison of one run's end states with the solution's. `compare` makes one.

    Attributes:
        batches: The latest sample at each number of steps.
        outcome: Which defects last, and which are unsettled.
    """

    run: OwnRun
    solution: ReferenceLaw
    level: float  # of each sample

    def __post_init__(self) -> None:
        self.batches: dict[int, Batch] = {}
        self.outcome = Refined(rungs=[], lasting=[], unsettled=[])
        self._is_reference_enlarged = False
        self._euler_biases: dict[int, float] = {}

    @classmethod
    def compare(cls, run: OwnRun, order: float, level: float) -> "OwnEnds | None":
        """Follows the defects to finer steps, at which a bias should fall at this weak order.

        Returns None if the run is too long for enough paths, or if no reference is good enough.
        """
        if max(len(batch.ends) for batch in run.first_batches) < comparison.FEWEST_PATHS:
            return None
        solution = _solution_law(run, run.plan.resolving_steps, factor=1)
        if solution is None:
            return None
        ends = cls(run, solution, level)
        rungs = ends._first_rungs()
        if not rungs:
            return None
        if any(defect.stands_out for defect in rungs[-1].defects.values()):
            ends._enlarge_the_reference()
            rungs = ends._first_rungs()
        ends.outcome = ends._refined(rungs, order)
        return ends

    def _refined(self, first_rungs: list[Rung], order: float) -> Refined:
        ladder = Ladder(self._fresh_defects, order, self._is_fine_enough, least_factor=ENDS_FACTOR)
        outcome = ladder.climbed(first_rungs)
        if not self.run.shows_paths:
            return outcome
        steps = outcome.rungs[-1].steps
        beyond_euler = [
            defect
            for defect in outcome.unsettled
            if defect.size > _LIKE_EULER * self._euler_bias(steps)
        ]
        return outcome._replace(unsettled=beyond_euler)

    def _enlarge_the_reference(self) -> None:
        """Gives the reference more paths, once, so that its own error does not waste a sample."""
        if self._is_reference_enlarged:
            return
        steps = self.solution.reference.steps
        work = _SHARPER * _REFERENCE_WORK * self.run.simulator.effort
        if reference.affordable_paths(self.run.sde, steps, work) > len(self.solution.fine):
            self._is_reference_enlarged = True
            self.solution = _solution_law(self.run, steps, _SHARPER) or self.solution

    def _first_rungs(self) -> list[Rung]:
        """The rungs of those of the run's first samples that have paths enough."""
        rungs = [
            Rung(batch.steps, batch.factor, self._defects(batch))
            for batch in self.run.first_batches
        ]
        return [rung for rung in rungs if rung.defects]

    def _defects(self, batch: Batch) -> Defects:
        """The defects of a sample, which is kept as the latest at its steps."""
        self.batches[batch.steps] = batch
        is_even = bool(self.run.simulator.pairs)
        return comparison.compared(self.solution, batch.ends, self.level, is_even, len(batch.calls))

    def _fresh_defects(self, steps: int, factor: float) -> Defects | None:
        batch = self.run.fresh_batch(steps, factor, is_tallied=False)
        return self._defects(batch) if batch else None

    def _is_fine_enough(self, defect: Defect, rungs: list[Rung]) -> bool:
        """Whether a right scheme's bias would be seen to fall at these steps.

        A very large one would not, since the states are cut off. So either the function's own law
        has stopped changing, or Euler's method has a far smaller bias at the finest step.
        """
        if defect.quantity == SHARED:
            return True
        *coarser, finest = rungs[-RUNGS_COMPARED:]
        if finest.steps < USUAL_STEPS:
            return False
        small = _FAR_SMALLER * min(1, defect.size)
        change = max(self._change_of_law(rung.steps, finest.steps, defect) for rung in coarser)
        return change < small or self._euler_bias(finest.steps) < small

    def _change_of_law(self, coarse_steps: int, fine_steps: int, defect: Defect) -> float:
        """How far the means and spreads of a defect's variables move, in their own spreads."""
        coarse = self.batches[coarse_steps].ends[:, defect.indices]
        fine = self.batches[fine_steps].ends[:, defect.indices]
        if lost(coarse).any() or lost(fine).any():
            return np.inf
        least_spread = self.solution.scale[list(defect.indices)] * comparison.FLOOR
        coarse_spread = np.maximum(coarse.std(axis=0), least_spread)
        fine_spread = np.maximum(fine.std(axis=0), least_spread)
        shift = np.abs(coarse.mean(axis=0) - fine.mean(axis=0))
        in_means = shift / np.minimum(coarse_spread, fine_spread)
        in_spreads = np.abs(np.log(coarse_spread / fine_spread))
        return float(max(in_means.max(), in_spreads.max()))

    def _defects_of_euler(self, sde: SDE, paths: int, steps: int) -> Defects:
        """The defects, beside the solution, of Euler's method for the equation `sde`."""
        plan, simulator = self.run.plan, self.run.simulator
        ends = reference.euler(sde, plan.starts(paths), plan.span, steps, simulator.rng)
        return comparison.compared(self.solution, ends[:, : simulator.seen], self.level)

    def _euler_bias(self, steps: int) -> float:
        """The largest bias of Euler's method at so many steps, less what may be chance."""
        if steps not in self._euler_biases:
            defects = self._defects_of_euler(self.run.sde, _EULER_PATHS, min(steps, law.MOST_STEPS))
            sizes = [defect.size - defect.margin / 2 for defect in defects.values()]
            self._euler_biases[steps] = max(sizes, default=np.inf)
        return self._euler_biases[steps]

    def explaining(self, fault: Defect) -> slips.Slip | None:
        """The first usual slip whose equation has the law that the function has, or None."""
        sde, point, variables = self.run.sde, self.run.plan.point, self.run.plan.variables
        i = fault.indices[0]
        finest = self.outcome.rungs[-1]
        steps = min(max(finest.steps, USUAL_STEPS), _MOST_SLIP_STEPS)
        usual_slips = chain(
            slips.in_the_noise(sde, variables, i, point.t0, point.x0),
            slips.in_the_drift(sde, variables[i], point.t0),
        )
        for slip in usual_slips:
            defects = self._defects_of_euler(slip.sde, _SLIP_PATHS, steps)
            # The slip's own sample must prove the fault, or the stated equation would fit as well.
            if fault.key not in defects or not defects[fault.key].proved:
                continue
            if all(_are_alike(defects[key], finest.defects[key]) for key in defects):
                return slip
        return None

    def has_the_law_of(self, longer: OwnRun) -> bool:
        """Whether a longer run at the same step ends as this one does, as a stationary one must."""

        def defects_of(run: OwnRun) -> Defects:
            is_even = bool(run.simulator.pairs)
            return comparison.compared(self.solution, run.own_batch.ends, self.level, is_even)

        sooner = defects_of(self.run)
        later = defects_of(longer)
        if longer.plan.depends_on_t or not (sooner and later):
            return False
        return all(
            abs(defect.error - later[key].error) < np.hypot(defect.margin, later[key].margin)
            for key, defect in sooner.items()
        )

    def _bias(self, steps: int, defects: Defects) -> StepBias:
        return StepBias.from_defects(self.run.plan.length / steps, defects, self.solution)

    def biases(self) -> dict[int, StepBias]:
        """The bias on each rung, by its number of steps, from the fewest on."""
        return {rung.steps: self._bias(rung.steps, rung.defects) for rung in self.outcome.rungs}

    def bias_at_its_own_step(self) -> StepBias | None:
        """The bias that is seen there, or else the least bound at that step or at a larger one.

        It is measured on a larger sample if the first ones suggest that it matters. There is none
        if the function has no step of its own.
        """
        if not self.run.plan.is_own_step:
            return None
        own_steps = self.run.plan.steps
        biases = self.biases()
        bias = biases.get(own_steps)
        if _needs_a_sharper_look(bias, coarser=biases.get(round(own_steps / RATIO))):
            self._enlarge_the_reference()
            sharper = self._fresh_defects(own_steps, _SHARPER)
            if sharper:
                bias = self._bias(own_steps, sharper)
        if bias and bias.worst:
            return bias
        bounds = [bias] if bias else []
        bounds += [
            other for steps, other in biases.items() if steps < own_steps and not other.worst
        ]
        return min(bounds, key=lambda bound: bound.size, default=None)


def _needs_a_sharper_look(own: StepBias | None, coarser: StepBias | None) -> bool:
    """Whether no bias is seen at the own step, though it or the next coarser one suggests one."""
    if own and own.worst:
        return False
    if own and own.may_be_coarse:
        return True
    # At order 1, such a bias would still be too coarse at the own step.
    return bool(coarser and coarser.worst and coarser.size > RATIO * COARSE)
