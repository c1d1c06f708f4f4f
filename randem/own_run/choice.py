"""Finds the run by which a function is judged: the first plan that it gets through.

At the user's own values there is one plan, and any trouble in it is the function's. Drawn values
may be ones that no user would give, so trouble there leads to another plan.
"""

import numpy as np

from randem.own_run import planning, refinement
from randem.own_run.runs import OwnRun
from randem.probing import Solver
from randem.runner import Inconclusive, Session, Skipped, shared
from randem.simulators.points import simulator_of
from randem.simulators.simulator import Simulator

# A horizon that is not the function's own is halved this often at most.
_HALVINGS = 6
# A run rests on a bound if more than this share of its states equal that bound exactly.
_SHARE_ON_A_BOUND = 1e-3


@shared
def own_run(session: Session, solver: Solver) -> OwnRun:
    """The run of the first plan that the function gets through, or one that shows its trouble."""
    simulator = simulator_of(session, solver)
    if _repeats_its_draws(simulator):
        raise Inconclusive("Each call gives the same paths, so no sample of them is fresh.")
    tried = []
    for plan in planning.plans(simulator, session.stated, dict(solver.traits.own.defaults)):
        run = OwnRun(simulator, plan, session.pool)
        if not plan.drawn:
            return run
        if run.gets_through and not _rests_on_a_drawn_bound(run):
            return run
        tried.append(run)
    next_best = _next_best(tried)
    if next_best is None:
        raise Inconclusive(
            "At all values that were drawn, it refuses the run or its paths leave the equation's "
            "domain.\nGive the values at which you run it, each as --bind NAME=VALUE."
        )
    return next_best


def completed_run(session: Session, solver: Solver) -> OwnRun:
    """The own run, for a check that needs its paths and is skipped if there are none."""
    run = own_run(session, solver)
    if run.trouble:
        raise Skipped("Its own run gave no paths.", follows="paths.finite")
    return run


def level_of_a_sample(session: Session) -> float:
    """The chance of a false alarm that each verdict on whether a defect lasts may have.

    The check's level is shared between the ways of calling the function, and between the verdicts.
    There is one after the first samples, and one after each further sample.
    """
    return session.level / len(session.solvers) / (1 + refinement.FURTHER_SAMPLES)


def _next_best(tried: list[OwnRun]) -> OwnRun | None:
    """The run to judge when none at drawn values went well, or None if all would mislead."""
    if not tried:
        return None
    for run in tried:
        if run.gets_through:
            return run
    first = tried[0]
    if first.plan.is_clear:
        # The solution meets no boundary there, so the trouble is the function's.
        return first
    if first.plan.is_own_horizon:
        return None
    for halvings in range(1, _HALVINGS + 1):
        shorter = OwnRun(first.simulator, first.plan.shortened(2**-halvings), first.pool)
        if shorter.gets_through:
            return shorter
    return None


def _repeats_its_draws(simulator: Simulator) -> bool:
    """Whether two short calls give the same moves. The steps are not tiny, in case it rounds."""
    point = simulator.points[0]

    def moves_of_a_call() -> np.ndarray:
        return simulator.moves(simulator.pose(point, 4, point.time / 64, 8))

    first = moves_of_a_call()
    second = moves_of_a_call()
    return bool(first.any() and np.array_equal(first, second))


def _rests_on_a_drawn_bound(run: OwnRun) -> bool:
    """Whether many states sit on a bound, such as a population's size N or a share's 1.

    Starts that are drawn one by one can reach those, where the starts of a real run could not.
    """
    point = run.plan.point
    bounds = [1.0, *(point.values[name] for name in point.stated.parameters)]
    return bool(np.isin(run.own_batch.states[:, 1:], bounds).mean() > _SHARE_ON_A_BOUND)
