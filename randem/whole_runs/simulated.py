"""A function as a source of paths: finds a plan that it gets through, and judges those runs."""

from dataclasses import dataclass

import numpy as np

from randem.martingale_problem.defects import Defect, Defects
from randem.martingale_problem.martingales import TOTAL
from randem.own_run import plan, refinement
from randem.own_run.own_run import OwnRun
from randem.own_run.refinement import Ladder, Rung
from randem.probing import Solver
from randem.runner import Inconclusive, Session, Skipped, shared
from randem.simulators.points import simulator_of
from randem.simulators.simulator import Simulator
from randem.whole_runs import figures
from randem.whole_runs.judgement import Judgement, Output, run_in_words

_HALVINGS = 6  # of a horizon that is not its own
_ON_A_BOUND = 1e-3  # of the states


@shared
def own_run(session: Session, solver: Solver) -> OwnRun:
    """The first plan that it gets through, or else one that shows its trouble."""
    simulator = simulator_of(session, solver)
    if _repeats_its_draws(simulator):
        raise Inconclusive("Each call gives the same paths, so no sample of them is fresh.")
    runs = []
    for each in plan.plans(simulator, session.stated, dict(solver.traits.own.defaults)):
        run = OwnRun(simulator, each, session.pool)
        if not each.drawn or (run.gets_through and not _rests_on_a_drawn_bound(run)):
            return run
        runs.append(run)
    if through := [run for run in runs if run.gets_through]:
        return through[0]
    if runs and runs[0].plan.is_clear:
        return runs[0]
    if runs and not runs[0].plan.is_own_horizon:
        for halvings in range(1, _HALVINGS + 1):
            run = OwnRun(simulator, runs[0].plan.shortened(2**-halvings), session.pool)
            if run.gets_through:
                return run
    raise Inconclusive(
        "At all values that were drawn, it refuses the run or its paths leave the equation's "
        "domain.\nGive the values at which you run it, each as --bind NAME=VALUE."
    )


def _repeats_its_draws(simulator: Simulator) -> bool:
    """Its steps are long enough here to show through any rounding."""
    point = simulator.points[0]
    one, other = (simulator.moves(simulator.pose(point, 4, point.time / 64, 8)) for _ in range(2))
    return bool(one.any() and np.array_equal(one, other))


def _rests_on_a_drawn_bound(run: OwnRun) -> bool:
    """Such as a population's size N, or a share's 1.

    Starts that are drawn one by one can reach those, where the starts of a real run could not.
    """
    point = run.plan.point
    bounds = [1.0, *(point.values[name] for name in point.stated.parameters)]
    return bool(np.isin(run.own.states[:, 1:], bounds).mean() > _ON_A_BOUND)


def completed_run(session: Session, solver: Solver) -> OwnRun:
    run = own_run(session, solver)
    if run.trouble:
        raise Skipped("Its own run gave no paths.", follows="paths.finite")
    return run


def level_of_a_sample(session: Session) -> float:
    """A defect can be found to last after the first samples, and after each further one."""
    return session.level / len(session.solvers) / (1 + refinement.ROUNDS)


@dataclass
class SimulatedRuns:
    session: Session
    solver: Solver

    def output(self) -> Output:
        run, variables = own_run(self.session, self.solver), self.session.stated.variables
        chosen = run.plan
        paths = None if run.trouble else len(run.own.ends)
        made = run_in_words(paths, chosen.steps, chosen.point.t0, chosen.end)
        output = Output(f"{made}, at {chosen.values_in_words}", variables, run.trouble)
        if run.trouble:
            return output
        batch = run.own
        output.states = batch.states
        output.loss, output.lost_share = batch.loss, batch.lost_share
        output.is_excused = bool(chosen.drawn) and run.gets_through
        output.caveat = chosen.caveat
        if chosen.length < chosen.wanted:
            output.may_miss_a_time = chosen.is_own_horizon and chosen.depends_on_t
            wanted = chosen.point.t0 + chosen.wanted
            output.caveat = f"whole runs were judged up to t = {chosen.end:.3g}, not {wanted:.3g}"
        if not run.simulator.solver.ends_only:
            when = figures.every(batch.times)
            output.figure = figures.paths(batch.states[:, when], batch.times[when], variables)
        return output

    def judgement(self) -> Judgement:
        run = completed_run(self.session, self.solver)
        if not run.shows_paths:
            what = "end states only" if run.simulator.solver.ends_only else "only some variables"
            why = f"It returns {what}, so its whole runs were judged by their last states alone."
            self.session.remarks[why] = None
            raise Skipped(why)
        level = level_of_a_sample(self.session)
        measured = {batch.steps: run.measured(batch, level) for batch in run.first_batches}
        own = measured[run.plan.steps]

        def measure(steps: int, factor: float) -> Defects | None:
            if (batch := run.other(steps, factor, summed=True)) is None:
                return None
            measured[steps] = run.measured(batch, level)
            return measured[steps].defects

        def is_fine_enough(defect: Defect, rungs: list[Rung]) -> bool:
            """All but the total have a bound on the step's bias."""
            fewest = max(plan.USUAL_STEPS, run.plan.resolving_steps)
            return defect.quantity != TOTAL or rungs[-1].steps >= fewest

        first = [Rung(steps, 1, each.defects) for steps, each in measured.items()]
        outcome = Ladder(measure, 1, is_fine_enough).climbed(first)
        # What is beyond a bound on the step's bias and does not fall would fail recorded paths too.
        beyond_a_bound = [each for each in outcome.unsettled if each.quantity != TOTAL]
        point = run.plan.point
        return Judgement(
            point.stated,
            values={name: point.values[name] for name in point.stated.parameters},
            own=own,
            samples=[measured[rung.steps] for rung in outcome.rungs],
            faults=outcome.lasting or beyond_a_bound,
            unsettled=outcome.unsettled,
            is_only_evidence=run.simulator.rounding is not None,
            integer_starts=run.simulator.solver.traits.own.integer_starts,
        )
