"""A candidate's steps on many problems: replayed until one is wrong, which is then shrunk."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import tee
from typing import NamedTuple

from randem.candidates import runtime
from randem.candidates.process import ProcessCandidate
from randem.observe import cases, clock, shrink
from randem.observe.cases import Case
from randem.observe.replay import Trial, examine
from randem.observe.session import Session, observation, require_noise
from randem.observe.subject import Subject
from randem.options import RANDOMISED, RATE

_MILD = 10  # the most that the drift moves a state in a step which an implicit method must take
_TRIES, _TRACED_TRIES = 60, 10  # to shrink a case; each costs a traced candidate a compilation


def output(session: Session, subject: Subject) -> str:
    """What it returns, also at awkward shapes if no replay will take it through them."""
    if session.options.claim == RATE:
        sweep = cases.sweep(session, subject)
        mild = [case for case in sweep if case.drift.sup_norm * case.length / case.n < _MILD]
        list(session.pool.map(_run, ((subject, case) for case in mild)))
    kind = "end states" if subject.ends_only else "states"
    return f"{kind}, in {'single' if subject.single else 'double'} precision"


def _run(subject: Subject, case: Case) -> None:
    subject.states(case.problem(subject))


class Mismatch(NamedTuple):
    stage: str  # the part of a step that is wrong
    trial: Trial  # on the simplest equation that shows it
    smallest: Case
    clocks: list[clock.Reading]  # for a wrong time: that of the first and of the last coordinate
    randomised: bool  # the scheme that it was compared with
    manner: str


class Replayed(NamedTuple):
    matched: list[tuple[Case, Trial]]
    mismatch: Mismatch | None = None


@observation
def replayed(session: Session, subject: Subject) -> Replayed:
    require_noise(subject)
    randomised = session.options.claim == RANDOMISED
    stored = [session.stored_case] if session.stored_case else []

    def in_turn() -> Iterator[Case]:
        """Hypothesis is slow to start, and most faults show before it is needed."""
        # It seeds the global generators, so it may overlap only with a solver in another process.
        apart = isinstance(session.candidate, ProcessCandidate)
        with runtime.meanwhile([partial(cases.drawn, session, subject)] if apart else []):
            yield from cases.sweep(session, subject)
        yield from cases.drawn(session, subject)
        yield from stored

    todo, sent = tee(in_turn())
    trials = session.pool.map(examine, ((subject, case, randomised) for case in sent))
    matched: list[tuple[Case, Trial]] = []
    for case, trial in zip(todo, trials, strict=True):
        if trial.failed:
            return Replayed(matched, _shrunk(subject, case, trial, randomised))
        matched.append((case, trial))
    return Replayed(matched)


def _shrunk(subject: Subject, case: Case, trial: Trial, randomised: bool) -> Mismatch:
    attempt = partial(examine, subject, randomised=randomised)
    stage, case, trial = shrink.simplest_equation(case, trial, attempt)
    traits = subject.candidate.traits
    tries = _TRACED_TRIES if subject.traced else _TRIES
    small = shrink.smallest(case, attempt, tries, traits.dim is None)
    if not traits.any_interval:
        small = replace(small, start=0.0, length=1.0)
    if subject.ends_only and small.n == 1 and (one_step := attempt(small)).failed:
        trial = one_step  # it shows more than the end of many
    stage, clocks = "start" if trial.wrong_start else stage, []
    if stage == "time" and trial.stepwise:
        timer = clock.slow(subject, trial.problem)
        X = subject.states(replace(trial.problem, drift=timer))
        clocks = [clock.read_slow(subject, trial.problem, timer, X, trial.dW, i) for i in (0, -1)]
    return Mismatch(stage, trial, small, clocks, randomised, subject.manner)
