"""The checks `interface.output` and `step.replay`."""

from typing import NamedTuple

import numpy as np

from randem.brownian import grids
from randem.equations import Problem
from randem.options import ORDER, PAPER, RATE, SCHEMES
from randem.probing import Solver
from randem.replay import clock, explanation, problems
from randem.replay.comparison import ReplayedCall
from randem.replay.search import Replayed, replayed
from randem.runner import Check, Finding, Session, Verdict, passed

# The most that the drift may move a state in one step of a problem that any method must take. An
# implicit method may fail to solve for a larger move.
_MILD_MOVE = 10


class Returned(NamedTuple):
    """What `interface.output` judges."""

    description: str  # such as "states, in double precision"
    clock_gain: clock.ClockGain | None  # sought only under the claims that have no replay


class StepsAndClock(NamedTuple):
    """What `step.replay` judges."""

    steps: Replayed
    clock_gain: clock.ClockGain | None  # sought only if all steps match


def _returned(session: Session, solver: Solver) -> Returned:
    claim = session.options.claim
    if claim == RATE:
        _run_at_awkward_shapes(session, solver)
    states = "end states" if solver.ends_only else "states"
    precision = "single" if solver.single else "double"
    clock_gain = None if claim in SCHEMES else clock.gained(session, solver)
    return Returned(f"{states}, in {precision} precision", clock_gain)


def _run_at_awkward_shapes(session: Session, solver: Solver) -> None:
    """Take the solver through the replay's sweep, only to see whether it misbehaves there."""
    mild = [
        problem
        for problem in problems.sweep(session, solver)
        if problem.sde.drift.sup_norm * problem.length / problem.n < _MILD_MOVE
    ]
    list(session.pool.map(_run, ((solver, problem) for problem in mild)))


def _run(solver: Solver, problem: Problem) -> None:
    solver.states(solver.pose(problem))


@Check("interface.output", (*PAPER, ORDER), _returned)
def returns_states(returned: Returned, level: float) -> Finding:
    """A solver that gives no usable answer never gets here: `runner/run.py` fails it."""
    if returned.clock_gain:
        cause = clock.described(returned.clock_gain)
        return Finding(Verdict.FAIL, f"Its states do not belong to their times. {cause}")
    return passed(f"It returns finite {returned.description}.")


def _steps_and_clock(session: Session, solver: Solver) -> StepsAndClock:
    steps = replayed(session, solver)
    clock_gain = None if steps.mismatch else clock.gained(session, solver)
    return StepsAndClock(steps, clock_gain)


@Check(
    "step.replay", SCHEMES, _steps_and_clock, premises=["interface.output", "noise.interpolation"]
)
def replay(measured: StepsAndClock, level: float) -> Finding:
    """Every step must match the claimed scheme to rounding."""
    if measured.clock_gain:
        cause = clock.described(measured.clock_gain)
        return Finding(Verdict.FAIL, f"{explanation.WRONG_TIME} {cause}")
    mismatch = measured.steps.mismatch
    if mismatch:
        message = explanation.explain(mismatch)
        return Finding(Verdict.FAIL, message, counterexample=mismatch.smallest.to_data())
    return _all_matched(measured.steps.matched)


def _all_matched(matched: list[tuple[Problem, ReplayedCall]]) -> Finding:
    """A pass, which says what was covered and how small a fault would have shown."""
    trials = [trial for _, trial in matched]
    first = trials[0]
    count = sum(trial.drifted[..., 0].size for trial in trials)
    compared = "steps" if first.stepwise else "end states"
    extras = _extras([problem for problem, _ in matched])
    also = f", with {' and '.join(extras)}" if extras else ""
    relative_tolerance = (first.tolerance / abs(first.expected).max(axis=(0, 1))).min()
    paths, n, d = np.max([trial.inputs.shape for trial in trials], axis=0)
    return passed(
        f"All {count:,} {compared} of {len(trials)} problems match the scheme to rounding{also}.",
        sensitivity=f"a drift wrong by {relative_tolerance:.0e} of its size, at shapes up to "
        f"{paths:,} paths, {n:,} steps and {d} coordinates",
    )


def _extras(tried: list[Problem]) -> list[str]:
    """In words, what the problems held beyond g = I and uniform grids."""
    extras = []
    noises = [problem.sde.shape[1] for problem in tried if problem.sde.diffusion]
    if noises:
        most = max(noises)
        extras.append(f"diffusions of up to {most} noises" if most > 1 else "diffusions")
    if any(problem.spacing != grids.UNIFORM for problem in tried):
        extras.append("uneven grids")
    return extras
