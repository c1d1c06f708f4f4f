"""Measures for `order.simulated`: which runs' end states are set beside the solution's.

The first is the function's own run, or its beginning if the whole is too long for a reference.
Further runs make up for what the other checks could not see.
"""

from dataclasses import dataclass

from randem.end_states.bias import StepBias
from randem.martingale_problem import reach
from randem.martingale_problem.martingales import DRIFT
from randem.own_run import planning
from randem.own_run.choice import completed_run, level_of_a_sample
from randem.own_run.ends import OwnEnds
from randem.own_run.runs import OwnRun
from randem.probing import Solver
from randem.runner import Finding, Inconclusive, Session, Skipped
from randem.simulators import checks as tiny_steps
from randem.whole_runs.checks import judged

# Runs also end at these shares of the horizon, since at its end a periodic forcing may be back
# where it began.
_EARLIER_ENDS = (0.37, 0.71)
# Of a run that is too long for a reference, only the beginning is compared. That has at most this
# many steps, and is at most this share of the run.
_SHORT_STEPS = 1024
_LARGEST_SHORT_SHARE = 1 / 4


@dataclass
class EndEvidence:
    """All that the verdict of `order.simulated` rests on."""

    own_run: OwnRun
    comparisons: list[OwnEnds]  # the own run's first. Empty if no reference is good enough
    is_covered: bool  # the comparisons or `paths.drift` could show a fault at any time of the run
    # These three are measured only if no defect lasts.
    bias: StepBias | None = None  # at the user's own step
    slope: Finding | None = None  # of the strong error, if an order is claimed
    is_vague_in_h2: bool = False  # tiny steps could not show the terms that weak order 2 needs


def measure(session: Session, solver: Solver) -> EndEvidence:
    """Compares the end states of one run after another, until a defect lasts in one."""
    own_run = completed_run(session, solver)
    _require_a_reference(session, own_run)
    further_runs = _further_runs(session, own_run)
    order = session.options.weak_order or 1
    # Half of the check's level is for the strong slope.
    level = level_of_a_sample(session) / 2 / (1 + len(further_runs))

    first = OwnEnds.compare(own_run, order, level)
    is_covered = True
    if first is None:
        first = _beginning_compared(own_run, order, level)
        is_stationary = first is not None and first.has_the_law_of(own_run)
        is_covered = is_stationary or _steps_show_the_drift(session, solver, own_run)

    comparisons = []
    if first:
        comparisons.append(first)
        for run in further_runs:
            if comparisons[-1].outcome.lasting:
                break
            comparison = OwnEnds.compare(run, order, level)
            if comparison:
                comparisons.append(comparison)

    evidence = EndEvidence(own_run, comparisons, is_covered)
    if not any(comparison.outcome.lasting for comparison in comparisons):
        evidence.bias = first.bias_at_its_own_step() if first else None
        evidence.slope = tiny_steps.strong_slope(session, solver)
        evidence.is_vague_in_h2 = tiny_steps.is_vague_in_h2(session, solver)
    return evidence


def _require_a_reference(session: Session, own_run: OwnRun) -> None:
    """Ends the check if the equation is of a kind that the reference does not solve."""
    if not (session.stated.has_jumps or session.stated.has_a_domain):
        return
    why = "No reference solves an equation with jumps or a domain."
    if not own_run.shows_paths and own_run.plan.depends_on_t:
        raise Inconclusive(
            f"{why} So nothing shows whether it follows the equation's change with t.\n"
            "Return every variable at every step."
        )
    raise Skipped(why)


def _further_runs(session: Session, own_run: OwnRun) -> list[OwnRun]:
    """The runs that must make up for what other checks could not see."""
    simulator = own_run.simulator
    plans = []
    if not own_run.shows_paths and own_run.plan.depends_on_t:
        plans += [own_run.plan.shortened(share) for share in _EARLIER_ENDS]
    # Where a function's paths jump as h changes, tiny steps show its drift only vaguely, and a
    # default of 1 may hide a factor.
    defaults = simulator.solver.traits.own.defaults
    if simulator.jumps and defaults:
        nearby = planning.near(simulator, session.stated, dict(defaults))
        if nearby and nearby.is_clear:
            plans.append(nearby)
    runs = [OwnRun(simulator, plan, session.pool) for plan in plans]
    return [run for run in runs if run.gets_through]


def _beginning_compared(own_run: OwnRun, order: float, level: float) -> OwnEnds | None:
    """The comparison of a run that is too long, over its beginning. None if that fails too."""
    plan = own_run.plan
    share = min(_LARGEST_SHORT_SHARE, _SHORT_STEPS / max(plan.resolving_steps, plan.steps))
    beginning = OwnRun(own_run.simulator, plan.shortened(share), own_run.pool)
    return OwnEnds.compare(beginning, order, level) if beginning.gets_through else None


def _steps_show_the_drift(session: Session, solver: Solver, own_run: OwnRun) -> bool:
    """Whether the steps of the whole run could have shown a drift that is off by its own size."""
    if not own_run.shows_paths:
        return False
    samples = judged(session, solver).samples
    return any(reach.reach(sample, DRIFT, is_only_evidence=False).size <= 1 for sample in samples)
