"""A solver's steps on many problems: replayed until one is wrong, which is then simplified."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import tee
from typing import Any, NamedTuple

import numpy as np

from randem import threads
from randem.brownian import grids
from randem.drifts.cosine import CosineDrift, mode, zero
from randem.equations import SDE, Problem
from randem.equations.shrink import shrink
from randem.options import RANDOMISED, RATE
from randem.probing import Solver, tau
from randem.replay import problems
from randem.replay.comparison import ReplayedCall, examine
from randem.runner import Session, require_noise, shared
from randem.solvers.process import ProcessCandidate

DIFFUSION_PARTS = ("g", "g-time", "g-state", "g-mixed", "g-drift")
_MILD = 10  # the most that the drift moves a state in a step which an implicit method must take
_SHRINK_TRIES = 64


def output(session: Session, solver: Solver) -> str:
    """What it returns, also at awkward shapes if no replay will take it through them."""
    if session.options.claim == RATE:
        sweep = problems.sweep(session, solver)
        mild = [each for each in sweep if each.sde.drift.sup_norm * each.length / each.n < _MILD]
        list(session.pool.map(_run, ((solver, problem) for problem in mild)))
    kind = "end states" if solver.ends_only else "states"
    return f"{kind}, in {'single' if solver.single else 'double'} precision"


def _run(solver: Solver, problem: Problem) -> None:
    solver.states(solver.pose(problem))


class Mismatch(NamedTuple):
    part: str  # of a step, that is wrong
    trial: ReplayedCall  # on the simplest equation that shows it
    smallest: Problem
    taus: list[tau.RecoveredTau]  # for a wrong time: that of the first and of the last coordinate
    randomised: bool  # the scheme that it was compared with
    way: str


class Replayed(NamedTuple):
    matched: list[tuple[Problem, ReplayedCall]]
    mismatch: Mismatch | None = None


@shared
def replayed(session: Session, solver: Solver) -> Replayed:
    require_noise(solver)
    randomised = session.options.claim == RANDOMISED

    def in_turn() -> Iterator[Problem]:
        """Hypothesis is slow to start, and most faults show before it is needed."""
        # It seeds the global generators, so it may overlap only with a solver in another process.
        apart = isinstance(session.candidate, ProcessCandidate)
        with threads.meanwhile([partial(problems.drawn, session, solver)] if apart else []):
            yield from problems.sweep(session, solver)
        yield from problems.drawn(session, solver)
        yield from [session.stored] if session.stored else []

    todo, sent = tee(in_turn())
    trials = session.pool.map(examine, ((solver, problem, randomised) for problem in sent))
    matched: list[tuple[Problem, ReplayedCall]] = []
    for problem, trial in zip(todo, trials, strict=True):
        if trial.failed:
            return Replayed(matched, _simplified(solver, problem, trial, randomised))
        matched.append((problem, trial))
    return Replayed(matched)


def _simplified(
    solver: Solver, problem: Problem, trial: ReplayedCall, randomised: bool
) -> Mismatch:
    def attempt(problem: Problem) -> ReplayedCall:
        return examine(solver, solver.fitted(problem), randomised)

    part, problem, trial = _wrong_part(problem, trial, attempt)
    problem = solver.fitted(problem)
    free = ["paths", "n", "m"] + ([] if solver.only_dim else ["d"])
    tries = solver.budget.compilations(_SHRINK_TRIES)
    small = shrink(problem, lambda simpler: attempt(simpler).failed, tries, free, solver.assumed)
    if solver.ends_only and small.n == 1 and (one_step := attempt(small)).failed:
        trial = one_step  # it shows more than the end of many
    part, taus = "start" if trial.wrong_start else part, []
    if part == "time" and trial.stepwise:
        rising = tau.rising_drift(solver, trial.inputs)
        X = solver.states(replace(trial.inputs, drift=rising))
        taus = [tau.inverted(solver, trial.inputs, rising, X, trial.dW, i) for i in (0, -1)]
    return Mismatch(part, trial, small, taus, randomised, solver.way)


def _wrong_part(
    problem: Problem, trial: ReplayedCall, attempt: Callable[[Problem], ReplayedCall]
) -> tuple[str, Problem, ReplayedCall]:
    """Equations of rising complexity are tried, and the first to fail says which part of the step
    is wrong. An uneven grid and a diffusion stay only if the fault needs them."""
    for plain in ({"spacing": grids.UNIFORM}, {"sde": SDE(problem.sde.drift)}):
        simpler = replace(problem, **plain)
        if simpler != problem and (found := attempt(simpler)).failed:
            problem, trial = simpler, found
    g = problem.sde.diffusion
    for part, sde in _diffusions(g) if g else _drifts(trial):
        if (found := attempt(simpler := replace(problem, sde=sde))).failed:
            return part, simpler, found
    return "g-drift" if g else "mixed", problem, trial


def _drifts(trial: ReplayedCall) -> Iterator[tuple[str, SDE]]:
    drift, d = trial.inputs.drift, trial.inputs.shape[2]
    sizes = np.cos(np.pi * np.arange(d)) * np.sqrt(np.arange(d) % 7 + 2) / (2 + np.arange(d) // 7)
    yield "increment", SDE(zero(d))
    for scale in dict.fromkeys([1, -1, 2 * drift.sup.max(), -2 * drift.sup.max()]):
        yield "drift", SDE(mode(scale * sizes))
    yield "time", SDE(mode(sizes, 1 / trial.inputs.h, 0.0, 1.0))
    yield "state", SDE(mode(sizes, 0.0, sizes[::-1] + 0.25, 1.0))
    if isinstance(drift, CosineDrift):
        yield "time", SDE(replace(drift, xi=0 * drift.xi))
        yield "state", SDE(replace(drift, omega=0 * drift.omega))


def _diffusions(g: Any) -> Iterator[tuple[str, SDE]]:
    yield "g", SDE(zero(g.dim), g.frozen())
    if g.omega.any():
        yield "g-time", SDE(zero(g.dim), replace(g, xi=0 * g.xi))
    if g.xi.any():
        yield "g-state", SDE(zero(g.dim), replace(g, omega=0 * g.omega))
        yield "g-mixed", SDE(zero(g.dim), g)
    yield "g-drift", SDE(mode(np.ones(g.dim)), g)
