"""The list of checks, and a run through it."""

import difflib
import platform
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version

import numpy as np

from randem.arguments import UsageError
from randem.candidates.base import Misbehaviour
from randem.checks import distribution, draws, orders, quadrature, steps, worst_case
from randem.checks.finding import Finding, Result, Target, Verdict, inconclusive
from randem.checks.session import PER_PATH_SHARE, Session
from randem.options import EULER, RANDOMISED, RATE, Options
from randem.version import VERSION

_OPTIONS = (
    "\nIt is given drift(t, x), x0 of shape (paths, d) and dW of shape (paths, n, d). "
    "If it solves one path a call, pass --per-path. If it knows one dimension, pass --dim."
)
_ALL = (RANDOMISED, EULER, RATE)
# Causes come before their consequences. Each entry holds the check and the claims that need it.
CHECKS: dict[str, tuple[Callable[[Session], Finding], Sequence[str]]] = {
    "interface.output": (steps.output, _ALL),
    "step.replay": (steps.replay, (RANDOMISED, EULER)),
    **{
        id: (partial(draws.check, id=id), (RANDOMISED,) if id.startswith("tau") else _ALL)
        for id in draws.WORDS
    },
    "quadrature.unbiased": (quadrature.unbiased, (RANDOMISED,)),
    "quadrature.variance": (quadrature.variance, (RANDOMISED,)),
    "martingale.increments": (quadrature.increments, (RANDOMISED,)),
    "order.constant": (orders.constant, (RATE,)),
    "order.smooth": (orders.smooth, (RATE,)),
    "solution.law": (distribution.law, _ALL),
    "order.time": (partial(orders.rough, alpha=0.25, beta=1.0), _ALL),
    "order.space": (partial(orders.rough, alpha=1.0, beta=0.5), _ALL),
    "order.worst-case": (worst_case.check, (RATE,)),
}


def _of_claim(claim: str) -> list[str]:
    return [id for id, (_, claims) in CHECKS.items() if claim in claims]


def selected(options: Options) -> list[str]:
    known = _of_claim(options.claim)
    for id in (*options.only, *options.expect_fail):
        if id not in known:
            close = difflib.get_close_matches(id, known, 1)
            hint = f"Did you mean {close[0]}? " if close else ""
            raise UsageError(
                f"the claim {options.claim} has no check {id!r}. {hint}It has: {', '.join(known)}"
            )
    return [id for id in known if id in options.only or not options.only]


def level(options: Options) -> float:
    """Every check of the claim gets an equal share, whichever of them run, and wherever."""
    return options.false_alarm / len(_of_claim(options.claim))


def one(session: Session, id: str) -> Finding:
    try:
        if session.broken_by is None:
            with np.errstate(all="ignore"):  # a faulty candidate's numbers may be wild
                finding = CHECKS[id][0](session)
        else:
            finding = inconclusive(f"Not run: first mend what {session.broken_by} reports.")
        if finding.verdict == Verdict.FAIL:
            session.first_failure = root = session.first_failure or finding.follows or id
            finding = replace(finding, follows=None if root == id else root)
    except Misbehaviour as error:
        session.broken_by = id
        first_call = "subjects" not in vars(session) and str(error).startswith("raised")
        hint = _OPTIONS * (first_call and not session.candidate.traits.per_path)
        finding = Finding(Verdict.FAIL, f"The candidate {error}{hint}")
    return replace(finding, id=id, expected_failure=session.options.expect_fail.get(id))


def result(session: Session, target: Target, findings: Sequence[Finding]) -> Result:
    o = session.options
    return Result(
        o.claim,
        o.profile,
        o.seed,
        o.false_alarm,
        target,
        _ordered(findings),
        _notes(session),
        _versions(),
    )


def join(parts: Sequence[Result]) -> Result:
    """One result from those of single checks."""
    notes = dict.fromkeys(note for part in parts for note in part.notes)
    findings = [finding for part in parts for finding in part.checks]
    return replace(parts[0], checks=_ordered(findings), notes=tuple(notes))


def _ordered(findings: Sequence[Finding]) -> tuple[Finding, ...]:
    listed = sorted(findings, key=lambda finding: list(CHECKS).index(finding.id))
    blocking = [finding for finding in listed if finding.blocks]
    root = min(blocking, key=lambda finding: finding.follows is not None, default=None)
    return tuple(sorted(listed, key=lambda finding: finding is not root))


def _notes(session: Session) -> tuple[str, ...]:
    subjects, traits = vars(session).get("subjects", []), session.candidate.traits
    notes = {
        "It computes in single precision (float32), so tolerances, frequencies and grids are "
        "fitted to that.": any(subject.single for subject in subjects),
        "It draws fresh entropy at each call and cannot be seeded, so this run will not repeat.": (
            not all(subject.repeats for subject in subjects)
        ),
        "It returns end states only: tau is seen on grids of up to 64 steps, and errors at the "
        "last time.": any(subject.ends_only for subject in subjects),
        "It is traced and compiled for each shape, so fewer shapes are tried.": (
            any(subject.traced for subject in subjects)
        ),
        f"It solves one path a call, so its samples are {PER_PATH_SHARE} times smaller.": (
            traits.per_path
        ),
        "It takes no times, so only the interval [0, 1] is tried.": not traits.any_interval,
        f"Only dimension {traits.dim} is tried.": traits.dim is not None,
    }
    return tuple(note for note, applies in notes.items() if applies)


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "hypothesis")}
    return {"randem": VERSION, "python": platform.python_version(), **libraries}
