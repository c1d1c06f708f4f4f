"""The checks that involve no statistics: `interface.output` and `step.replay`."""

from dataclasses import dataclass
from functools import partial

from randem.checks import cases, shrink
from randem.checks.cases import Case
from randem.checks.explain import explain
from randem.checks.finding import Finding, Verdict, inconclusive
from randem.checks.replay import Trial, examine
from randem.checks.session import NOISE_UNKNOWN, Session, shared
from randem.observe.subject import Subject
from randem.options import RANDOMISED, RATE


def output(session: Session) -> Finding:
    """A candidate that misbehaves raises from here, as it would from any other check."""
    for subject in session.subjects:
        if session.options.claim == RATE:  # no replay will take it through these shapes
            items = ((subject, case) for case in cases.sweep(session, subject) if _mild(case))
            list(session.pool.map(_run, items))
    kind = "end states" if session.subjects[0].ends_only else "states"
    precision = "single" if session.subjects[0].single else "double"
    return Finding(Verdict.PASS, f"It returns finite {kind}, in {precision} precision.")


def _mild(case: Case) -> bool:
    """Any convergent method can take it: an implicit one may not, with huge drifts or steps."""
    return bool(case.drift.sup_norm * case.length / case.n < 10)


def _run(subject: Subject, case: Case) -> None:
    subject.states(case.problem(subject))


@dataclass(frozen=True)
class Search:
    passed: list[Trial]
    failure: Finding | None = None


@shared
def search(session: Session, subject: Subject) -> Search:
    """Replay cases until one fails."""
    randomised = session.options.claim == RANDOMISED
    stored = [session.stored_case] if session.stored_case else []
    todo = cases.sweep(session, subject) + cases.drawn(session, subject) + stored
    trials = session.pool.map(examine, ((subject, c, randomised) for c in todo))
    passed: list[Trial] = []
    for case, trial in zip(todo, trials, strict=True):
        if trial.failed:
            return Search(passed, _failure(subject, case, trial, randomised))
        passed.append(trial)
    return Search(passed)


def _failure(subject: Subject, case: Case, trial: Trial, randomised: bool) -> Finding:
    attempt = partial(examine, subject, randomised=randomised)
    stage, case, trial = shrink.simplest_drift(case, trial, attempt)
    free_dim = subject.candidate.traits.dim is None
    small = shrink.smallest(case, attempt, 10 if subject.traced else 60, free_dim)
    if subject.ends_only and small.n == 1:  # one step shows more than the end of many
        trial = next((t for t in [attempt(small)] if t.failed), trial)
    message = explain(subject, stage, trial, small, randomised)
    return Finding(Verdict.FAIL, message, counterexample=small.to_data())


def replay(session: Session) -> Finding:
    trials = []
    for subject in session.subjects:
        if subject.noise_known:
            if failure := search(session, subject).failure:
                return failure
            trials += search(session, subject).passed
    if not all(subject.noise_known for subject in session.subjects):
        return inconclusive(NOISE_UNKNOWN)
    first, shapes = trials[0], [trial.problem.shape for trial in trials]
    paths, n, d = map(max, zip(*shapes, strict=True))
    share = (first.tolerance / abs(first.expected).max(axis=(0, 1))).min()
    what = "end states" if session.subjects[0].ends_only else "steps"
    return Finding(
        Verdict.PASS,
        f"All {sum(trial.seen[..., 0].size for trial in trials):,} {what} of {len(trials)} "
        "problems match the scheme to rounding.",
        sensitivity=f"a drift wrong by {share:.0e} of its size, at shapes up to {paths:,} paths, "
        f"{n:,} steps and {d} coordinates",
    )
