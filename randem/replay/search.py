"""Replays a solver's steps on one problem after another, until a step is wrong."""

from collections.abc import Iterator
from functools import partial
from itertools import tee
from typing import NamedTuple

from randem import threads
from randem.equations import Problem
from randem.options import RANDOMISED
from randem.probing import Solver
from randem.replay import problems
from randem.replay.comparison import ReplayedCall
from randem.replay.mismatch import Mismatch, simplified
from randem.replay.trial import examine
from randem.runner import Session, require_noise, shared
from randem.solvers.process import ProcessCandidate


class Replayed(NamedTuple):
    """How the search ended."""

    matched: list[tuple[Problem, ReplayedCall]]  # the problems whose steps were all right
    mismatch: Mismatch | None = None  # the fault that the next one showed


@shared
def replayed(session: Session, solver: Solver) -> Replayed:
    """The trials of all problems, or of those up to the first that fails."""
    require_noise(solver)
    randomised = session.options.claim == RANDOMISED
    to_collect, to_send = tee(_problems_in_turn(session, solver))
    trials = session.pool.map(examine, ((solver, problem, randomised) for problem in to_send))
    matched: list[tuple[Problem, ReplayedCall]] = []
    for problem, trial in zip(to_collect, trials, strict=True):
        if trial.failed:
            return Replayed(matched, simplified(solver, problem, trial, randomised))
        matched.append((problem, trial))
    return Replayed(matched)


def _problems_in_turn(session: Session, solver: Solver) -> Iterator[Problem]:
    """The fixed sweep, then the problems from Hypothesis, and then a stored counterexample.

    Hypothesis is slow to start, and most faults show before it is needed. It seeds the global
    generators, so it may draw during the sweep only if the solver runs in another process.
    """
    chores = []
    if isinstance(session.candidate, ProcessCandidate):
        chores.append(partial(problems.drawn, session, solver))
    with threads.meanwhile(chores):
        yield from problems.sweep(session, solver)
    yield from problems.drawn(session, solver)
    if session.stored:
        yield session.stored
