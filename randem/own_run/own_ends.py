"""A function's end states at several steps, beside the solution's."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from randem.end_states import end_states, reference
from randem.end_states.bias import COARSE, StepBias
from randem.end_states.end_states import ReferenceLaw
from randem.martingale_problem import causes
from randem.martingale_problem.defects import Defect, Defects
from randem.martingale_problem.dependence import SHARED
from randem.martingale_problem.losses import lost
from randem.own_run import plan
from randem.own_run.own_run import ENDS_ALONE, Batch, OwnRun
from randem.own_run.refinement import RATIO, Ladder, Refined, Rung

_REFERENCE_WORK = 2**23  # path-steps, at the standard profile
_SHARPER = 8  # times the usual sample, to measure a bias that the first samples suggest
_FAR_SMALLER = 1 / 4  # of a defect: a right scheme's bias may be a few times Euler's
_EULER_PATHS = 2**11
_PATHS_OF_A_SLIP, _MOST_STEPS_OF_A_SLIP = 2**13, 2**10
_BIASES = 0.1  # of a defect


def _solution(run: OwnRun, steps: int, factor: float) -> ReferenceLaw | None:
    point, simulator = run.plan.point, run.simulator
    span = (point.t0, run.plan.end)
    work = factor * _REFERENCE_WORK * simulator.effort
    starts, precision = point.x0[None], simulator.solver.eps
    return end_states.solution(
        run.sde, starts, span, steps, simulator.seen, precision, work, simulator.rng
    )


def _are_alike(one: Defect, other: Defect) -> bool:
    """To within four standard errors, and what two schemes' biases add to a large defect."""
    chance = 4 * np.hypot(one.standard_error, other.standard_error)
    return bool(abs(one.error - other.error) < chance + _BIASES * other.size)


@dataclass
class OwnEnds:
    run: OwnRun
    solution: ReferenceLaw
    level: float  # of each sample
    is_enlarged: bool = False  # the reference's sample

    def __post_init__(self) -> None:
        self.batches: dict[int, Batch] = {}  # the latest at each number of steps
        self.outcome = Refined([], [], [])
        self._euler_biases: dict[int, float] = {}

    @classmethod
    def of(cls, run: OwnRun, order: float, level: float) -> "OwnEnds | None":
        """None if no reference is good enough, or if the run is too long for enough paths."""
        if max(len(batch.ends) for batch in run.first_batches) < end_states.FEWEST_PATHS:
            return None
        solution = _solution(run, run.plan.resolving_steps, 1)
        if solution is None:
            return None
        found = cls(run, solution, level)
        if not (rungs := found._first_rungs()):
            return None
        if any(each.stands_out for each in rungs[-1].defects.values()):
            found._enlarge_the_reference()
            rungs = found._first_rungs()
        found.outcome = Ladder(found._measure, order, found._is_fine_enough, ENDS_ALONE).climbed(
            rungs
        )
        if run.shows_paths:  # its steps were judged, so a bias as large as Euler's leaves no doubt
            finest = found.outcome.rungs[-1].steps
            doubts = [d for d in found.outcome.unsettled if d.size > 2 * found._euler_bias(finest)]
            found.outcome = found.outcome._replace(unsettled=doubts)
        return found

    def _enlarge_the_reference(self) -> None:
        """Once, before larger samples are drawn, which its own noise would undo."""
        steps = self.solution.reference.steps
        work = _SHARPER * _REFERENCE_WORK * self.run.simulator.effort
        is_larger = reference.affordable_paths(self.run.sde, steps, work) > len(self.solution.fine)
        if is_larger and not self.is_enlarged:
            self.is_enlarged = True
            self.solution = _solution(self.run, steps, _SHARPER) or self.solution

    def _first_rungs(self) -> list[Rung]:
        rungs = (Rung(b.steps, b.factor, self._defects(b)) for b in self.run.first_batches)
        return [rung for rung in rungs if rung.defects]

    def _defects(self, batch: Batch) -> Defects:
        self.batches[batch.steps] = batch
        is_even = bool(self.run.simulator.pairs)
        return self.solution.defects(batch.ends, self.level, is_even, calls=len(batch.parts))

    def _measure(self, steps: int, factor: float) -> Defects | None:
        batch = self.run.other(steps, factor, summed=False)
        return self._defects(batch) if batch else None

    def _is_fine_enough(self, defect: Defect, rungs: list[Rung]) -> bool:
        """Whether a right scheme's bias would be seen to fall at these steps.

        A very large one would not, since the states are cut off. So either the function's own law
        has stopped changing, or Euler's method has a far smaller bias at its finest step.
        """
        if defect.quantity == SHARED:
            return True
        if rungs[-1].steps < plan.USUAL_STEPS:
            return False
        small = _FAR_SMALLER * min(1, defect.size)
        changes = [self._change(rung.steps, rungs[-1].steps, defect) for rung in rungs[-3:-1]]
        return max(changes) < small or self._euler_bias(rungs[-1].steps) < small

    def _change(self, steps: int, finer: int, defect: Defect) -> float:
        """In the means and the spreads of a defect's variables, as a share of their own spread."""
        coarse, fine = (self.batches[n].ends[:, defect.indices] for n in (steps, finer))
        if lost(coarse).any() or lost(fine).any():
            return np.inf
        least = self.solution.scale[list(defect.indices)] * end_states.FLOOR
        spreads = np.maximum(coarse.std(axis=0), least), np.maximum(fine.std(axis=0), least)
        in_means = np.abs(coarse.mean(axis=0) - fine.mean(axis=0)) / np.minimum(*spreads)
        return float(max(in_means.max(), np.abs(np.log(np.divide(*spreads))).max()))

    def _euler_bias(self, steps: int) -> float:
        """The largest that is seen beyond chance."""
        if steps not in self._euler_biases:
            point, simulator = self.run.plan.point, self.run.simulator
            starts = np.tile(point.x0, (_EULER_PATHS, 1))
            span = (point.t0, self.run.plan.end)
            steps_taken = min(steps, end_states.MOST_STEPS)
            ends = reference.euler(self.run.sde, starts, span, steps_taken, simulator.rng)[
                :, : simulator.seen
            ]
            defects = self.solution.defects(ends, self.level, even=False).values()
            sizes = (each.size - each.margin / 2 for each in defects)
            self._euler_biases[steps] = max(sizes, default=np.inf)
        return self._euler_biases[steps]

    def explaining(self, fault: Defect) -> causes.Slip | None:
        """The first usual slip whose equation has the law that the function has."""
        point, simulator, sde = self.run.plan.point, self.run.simulator, self.run.sde
        variables, i = point.stated.variables, fault.indices[0]
        finest = self.outcome.rungs[-1]
        steps = min(max(finest.steps, plan.USUAL_STEPS), _MOST_STEPS_OF_A_SLIP)
        starts, span = np.tile(point.x0, (_PATHS_OF_A_SLIP, 1)), (point.t0, self.run.plan.end)
        slips = chain(
            causes.slips_in_the_noise(sde, variables, i, point.t0, point.x0),
            causes.slips_in_the_drift(sde, variables[i], point.t0),
        )
        for slip in slips:
            ends = reference.euler(slip.sde, starts, span, steps, simulator.rng)
            found = self.solution.defects(ends[:, : simulator.seen], self.level, even=False)
            pairs = [(each, finest.defects[key]) for key, each in found.items()]
            # Its own sample must prove the fault, or the stated equation would fit as well.
            has_the_fault = fault.key in found and found[fault.key].proved
            if has_the_fault and all(_are_alike(*pair) for pair in pairs):
                return slip
        return None

    def has_the_law_of(self, longer: OwnRun) -> bool:
        """Whether a longer run at the same step ends as this one does, as a stationary one must."""
        now, later = (
            self.solution.defects(run.own.ends, self.level, bool(run.simulator.pairs))
            for run in (self.run, longer)
        )
        if longer.plan.depends_on_t or not (now and later):
            return False
        return all(
            abs(each.error - later[key].error) < np.hypot(each.margin, later[key].margin)
            for key, each in now.items()
        )

    def biases(self) -> dict[int, StepBias]:
        """By the number of steps, from the fewest on."""
        length, rungs = self.run.plan.length, self.outcome.rungs
        return {r.steps: StepBias.of(length / r.steps, r.defects, self.solution) for r in rungs}

    def bias_at_its_own_step(self) -> StepBias | None:
        """The bias that is seen there, or else the least bound at that step or at a larger one.

        It is measured on a larger sample if the first ones suggest that it matters.
        """
        own, biases = self.run.plan.steps, self.biases()
        if not self.run.plan.is_own_step:
            return None
        bias, coarser = biases.get(own), biases.get(round(own / RATIO))
        is_suggested = coarser and coarser.worst and coarser.size > RATIO * COARSE
        is_seen = bias and bias.worst
        if not is_seen and (is_suggested or (bias and bias.may_be_coarse)):
            self._enlarge_the_reference()
            if sharper := self._measure(own, _SHARPER):
                bias = StepBias.of(self.run.plan.length / own, sharper, self.solution)
        if bias and bias.worst:
            return bias
        larger = (each for steps, each in biases.items() if steps < own and not each.worst)
        return min(filter(None, [bias, *larger]), key=lambda each: each.size, default=None)
