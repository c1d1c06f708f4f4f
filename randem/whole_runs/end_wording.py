"""A wrong law of the end states in words, with its numbers at each step and what to change."""

import numpy as np

from randem.arrays import Array
from randem.end_states.law import MEAN, SPREAD
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.losses import lost
from randem.martingale_problem.martingales import CORRELATION
from randem.own_run.ends import OwnEnds
from randem.own_run.refinement import RUNGS_COMPARED
from randem.simulators.problems import listed
from randem.whole_runs.diagnosis import advice_on_integers


def _plainest(defects: list[Defect]) -> Defect:
    """The defect that is largest beside what chance explains."""
    return max(defects, key=lambda defect: defect.size / defect.margin)


def _to_name(comparison: OwnEnds, defects: list[Defect]) -> Defect:
    """The plainest defect, or its variable's mean or spread, which a user can check more easily."""
    plainest = _plainest(defects)
    finest = comparison.outcome.rungs[-1].defects
    for quantity in (MEAN, SPREAD):
        moment = finest[quantity, plainest.indices[:1], plainest.point]
        if moment.stands_out:
            return moment
    return plainest


def _statistic(defect: Defect, ends: Array) -> str:
    """The plain number that stands for a defect's quantity. For a wrong shape, it is the median."""
    x = ends[~lost(ends).any(axis=1)][:, defect.indices]
    if defect.quantity == CORRELATION:
        return f"{np.corrcoef(x.T).flat[1]:.3g}"
    if defect.quantity == SPREAD:
        return f"{x.std():.4g}"
    if defect.quantity == MEAN:
        return f"{x.mean():.4g}"
    return f"{np.median(x):.4g}"


def wrong_law(comparison: OwnEnds, defects: list[Defect]) -> tuple[str, str]:
    """What is wrong with the law, as a clause, and a sentence with its numbers at each step."""
    plan = comparison.run.plan
    defect = _to_name(comparison, defects)
    by_step = [
        f"{_statistic(defect, comparison.batches[rung.steps].ends)} with {rung.steps:,} steps"
        for rung in comparison.outcome.rungs[-RUNGS_COMPARED:]
    ]
    stated = _statistic(defect, comparison.solution.fine)
    numbers = f"is {listed(by_step)}, where the equation gives {stated}."
    names = listed([plan.variables[i] for i in defect.indices])
    subject = f"{names} at t = {plan.end:.4g}"
    if defect.quantity in (MEAN, SPREAD, CORRELATION):
        direction = "large" if defect.error > 0 else "small"
        return f"The {defect.quantity} of {subject} is too {direction}", f"It {numbers}"
    return f"The law of {subject} has the wrong shape", f"Its median {numbers}"


def advice(comparison: OwnEnds) -> str:
    """What to change, for a law whose defects last: the most specific advice that fits."""
    run = comparison.run
    integer_starts = run.simulator.solver.traits.own.integer_starts
    on_integers = advice_on_integers(run.own_batch.ends, integer_starts)
    if on_integers:
        return on_integers
    slip = comparison.explaining(_plainest(comparison.outcome.lasting))
    if slip:
        return slip.advice
    hidden = run.plan.variables[run.simulator.seen :]
    if hidden:
        return (
            f"The fault may be in {listed(list(hidden))}, which it does not return. "
            "Return every variable, and randem can name the term."
        )
    return (
        "Look at the drift and the noise for a time or a coefficient that is not updated, a branch "
        "that is taken only near a boundary, or a bound that the equation lacks."
    )
