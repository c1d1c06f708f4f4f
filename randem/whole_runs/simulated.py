"""A function as a source of paths: its own run, and the same run at other steps."""

from dataclasses import dataclass

import numpy as np

from randem.martingale_problem import barriers, losses
from randem.martingale_problem.defects import Defect, Defects
from randem.martingale_problem.martingales import TOTAL
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.stops import LastStates
from randem.own_run.choice import completed_run, level_of_a_sample, own_run
from randem.own_run.plan import USUAL_STEPS
from randem.own_run.refinement import Ladder, Refined, Rung
from randem.own_run.runs import OwnRun
from randem.probing import Solver
from randem.runner import Session, Skipped
from randem.whole_runs import figures
from randem.whole_runs.judgement import Judgement, Output, run_in_words


@dataclass
class SimulatedRuns:
    """The runs of a function whose step can be set."""

    session: Session
    solver: Solver

    def output(self) -> Output:
        """What the function gave at its own step."""
        run = own_run(self.session, self.solver)
        plan = run.plan
        variables = self.session.stated.variables
        paths = None if run.trouble else len(run.own_batch.ends)
        size = run_in_words(paths, plan.steps, plan.point.t0, plan.end)
        description = f"{size}, at {plan.values_in_words}"
        if run.trouble:
            return Output(description, variables, trouble=run.trouble)

        batch = run.own_batch
        output = Output(
            description,
            variables,
            loss=batch.loss,
            lost_share=batch.lost_share,
            is_loss_excused=bool(plan.drawn) and run.gets_through,
            states=batch.states,
            caveat=plan.caveat,
        )
        point = plan.point
        losses.require_no_complex_model(batch.loss, point.sde)
        if batch.loss and losses.is_growth(batch.loss, point.sde):
            output.is_loss_excused = True
            if not run.gets_through:
                cause = losses.growth_in_words(batch.loss, variables)
                output.doubt = f"{cause}.\nBind an earlier end time, or fewer steps."
        if self.session.stated.has_a_domain and not batch.loss:
            output.early_stops = _early_stops(run, self.session.level)
        if plan.length < plan.full_length:
            full_end = plan.point.t0 + plan.full_length
            output.caveat = f"whole runs were judged up to t = {plan.end:.3g}, not {full_end:.3g}"
            output.may_miss_a_time = plan.is_own_horizon and plan.depends_on_t
        if not run.simulator.solver.ends_only:
            shown = figures.shown_times(batch.times)
            output.figure = figures.paths(batch.states[:, shown], batch.times[shown], variables)
        return output

    def judgement(self) -> Judgement:
        """Follows the defects to finer steps. Those that last are faults."""
        run = completed_run(self.session, self.solver)
        if not run.shows_paths:
            returned = (
                "end states only" if run.simulator.solver.ends_only else "only some variables"
            )
            why = (
                f"It returns {returned}, so its whole runs were judged by their last states alone."
            )
            self.session.remarks[why] = None
            raise Skipped(why)

        level = level_of_a_sample(self.session)
        by_steps = {batch.steps: run.measured(batch, level) for batch in run.first_batches}
        own = by_steps[run.plan.steps]
        outcome = _refined(run, by_steps, level)
        # An unsettled defect is proved, and was not seen to fall. Unless it is the TOTAL, it is
        # beyond a bound on the step's bias. That fails recorded paths, and so is a fault here too.
        beyond_a_bound = [defect for defect in outcome.unsettled if defect.quantity != TOTAL]
        point = run.plan.point
        return Judgement(
            point.stated,
            values={name: point.values[name] for name in point.stated.parameters},
            own=own,
            samples=[by_steps[rung.steps] for rung in outcome.rungs],
            faults=outcome.lasting or beyond_a_bound,
            unsettled=outcome.unsettled,
            # Tiny steps do not show through a rounding.
            is_only_evidence=run.simulator.rounding is not None,
            integer_starts=run.simulator.solver.traits.own.integer_starts,
        )


def _early_stops(run: OwnRun, level: float) -> str | None:
    """In words, that too many paths of the own run end inside the domain. None if they do not.

    A path that the function returns short has been filled with its last state. That shows a stop
    only where the equation has noise, and if no path ever rests and then moves on.
    """
    states, times = run.own_batch.states, run.own_batch.times
    rests = (states[:, 1:] == states[:, :-1]).all(axis=2)
    if not (run.survey and rests.any()) or (rests[:, :-1] & ~rests[:, 1:]).any():
        return None
    paths, _, d = states.shape
    everything = slice(0, paths)
    grid = Grid.whole(times)
    ends = LastStates.of([(everything, states, grid)], paths, d)
    has_noise = run.sde.diffusion(times[ends.position], ends.state).any(axis=(1, 2))
    lengths = np.where(has_noise, ends.position + 1, len(times))
    stops = ends.stops(run.sde, run.survey.scales, times, lengths)
    has_ended = np.arange(len(times)) >= stops.lengths[:, None]
    up_to_the_stops = np.where(has_ended[..., None], np.nan, states)
    blocks = [(everything, up_to_the_stops, grid)]
    return barriers.early_stops(stops, blocks, run.sde, run.survey, level)


def _refined(run: OwnRun, by_steps: dict[int, MeasuredRun], level: float) -> Refined:
    """Climbs the ladder from these samples. Each further one is put into `by_steps`."""

    def measure(steps: int, factor: float) -> Defects | None:
        batch = run.fresh_batch(steps, factor, is_tallied=True)
        if batch is None:
            return None
        by_steps[steps] = run.measured(batch, level)
        return by_steps[steps].defects

    def is_fine_enough(defect: Defect, rungs: list[Rung]) -> bool:
        """Whether the finest step is small enough to judge this defect.

        Any step is, for a quantity with a bound on the step's bias. Only the TOTAL has none.
        """
        if defect.quantity != TOTAL:
            return True
        return rungs[-1].steps >= max(USUAL_STEPS, run.plan.resolving_steps)

    first_rungs = [
        Rung(steps, factor=1, defects=measured.defects) for steps, measured in by_steps.items()
    ]
    return Ladder(measure, order=1, is_fine_enough=is_fine_enough).climbed(first_rungs)
