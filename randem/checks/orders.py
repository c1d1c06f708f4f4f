"""The checks `order.*`: strong orders against the theorem, with its epsilon stated."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from randem.checks import cases
from randem.checks.finding import Finding, Verdict, inconclusive, skipped
from randem.checks.session import NOISE_UNKNOWN, Session
from randem.drifts.cosine import mode
from randem.noise import stream
from randem.observe.subject import Subject
from randem.options import EULER, RATE
from randem.scheme import strong_order
from randem.stats.order import OrderFit
from randem.studies import order, strong
from randem.studies.order import EPSILON
from randem.studies.strong import Errors, Study

# Under the claim `rate`, a stall shows first at the finest levels, whose slope is noisier.
STALL = 0.3
STAGES = 5
_FINE = slice(-3, None)


def _finest(session: Session) -> int:
    return session.profile.finest // (2 if session.candidate.traits.per_path else 1)


def rough(session: Session, alpha: float, beta: float) -> Finding:
    randomised = session.options.claim != EULER

    def study(subject: Subject) -> Study:
        return order.sharp_study(subject, alpha, beta, randomised, _finest(session), subject.dim(1))

    theory, where = strong_order(alpha, beta, randomised), "time" if beta == 1 else "space"
    on = f"a drift rough in {where} (alpha={alpha:g}, beta={beta:g})"
    return _check(session, study, theory, on, needs_x=where == "space")


def smooth(session: Session) -> Finding:
    def study(subject: Subject) -> Study:
        d = subject.dim(3)
        drift = cases.generic(d, 4, 1.5, stream(0, "smooth"))  # part of the check, so fixed
        return Study(drift, d, (15, 45, 135, 405), start=-0.5, length=1.5, spread=2.0)

    return _check(session, study, 1.0, "a smooth, coupled drift", needs_x=True)


def constant(session: Session) -> Finding:
    """Any error in the drift, the start or the noise stalls here, where little else hides it."""

    def study(subject: Subject) -> Study:
        d = subject.dim(3)
        drift = mode(np.resize([-13.0, 0.7, 1e-3], d) + np.arange(d) // 3)
        return Study(
            drift,
            d,
            (250, 500, 1000, 2000),
            start=3.0,
            length=0.5,
            spread=3.0 if subject.single else 100.0,
        )

    return _check(session, study, 1.0, "a constant drift", needs_x=False, share=16)


def _check(
    session: Session,
    make: Callable[[Subject], Study],
    theory: float,
    on: str,
    needs_x: bool,
    share: int = 1,
) -> Finding:
    # Where the steps are replayed, one way of calling shows the order of all.
    subjects = session.subjects if session.options.claim == RATE else session.subjects[:1]
    findings = []
    for subject in subjects:
        if not subject.noise_known:
            findings.append(inconclusive(NOISE_UNKNOWN))
        elif needs_x and not order.follows_x(subject):
            findings.append(
                skipped("End states show too little of its own noise for a drift in x.")
            )
        else:
            study = order.adapted(subject, make(subject), session.options.seed)
            findings.append(_staged(session, subject, study, theory, on + subject.manner, share))
    return worst(findings)


def worst(findings: list[Finding]) -> Finding:
    rank = [Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.PASS, Verdict.SKIPPED]
    return min(findings, key=lambda finding: rank.index(finding.verdict))


def _staged(
    session: Session, subject: Subject, study: Study, theory: float, on: str, share: int
) -> Finding:
    """Passing is an equivalence test on all paths so far. Failing takes two stages in a row that
    each reject on their own fresh paths, at the check's level."""
    one_sided, level = session.options.claim == RATE, session.level / STAGES
    slow = session.candidate.traits.per_path or study.one_by_one
    paths = max(32, session.profile.paths // share // (8 if slow else 1))
    parts: list[Errors] = []

    def rejects(errors: Errors) -> bool:
        whole, fine = (strong.fit(study, errors, levels=k).slope for k in (slice(None), _FINE))
        if whole is None or fine is None:
            return not one_sided
        low, high = whole.interval(level)
        odd = fine.interval(level)[1] < theory - STALL if one_sided else low > theory + EPSILON
        return high < theory - EPSILON or odd

    for stage in range(STAGES):
        more = paths * 2 ** max(0, stage - 1)
        parts.append(
            strong.sample(session.pool, subject, study, more, session.options.seed, on, stage)
        )
        errors = strong.merge(parts)
        fit, fine = strong.fit(study, errors), strong.fit(study, errors, levels=_FINE)
        said = _describe(fit, theory, on, len(errors.by_path))
        finding = Finding(Verdict.PASS, said, figure={**order.figure(fit, theory), "title": on})
        # On a constant drift, rounding may also add up along a line, and over a method's substeps.
        negligible = errors.floor[-1] * np.sqrt(study.steps[-1]) * (1 if subject.single else 100)
        if not any(study.drift.seminorms) and fit.errors[-1] <= negligible:
            return replace(
                finding, message=f"On {on}, its error is at rounding level.", figure=None
            )
        if stage and rejects(parts[-1]) and rejects(parts[-2]):
            return replace(
                finding, verdict=Verdict.FAIL, message=f"{said}\n{_advice(fine, theory)}"
            )
        if fit.slope is None or fine.slope is None:
            if one_sided and fit.errors[-1] <= errors.floor[-1]:
                return finding
            continue
        low, high = fit.slope.interval(0.05 / STAGES)
        steady = fine.slope.value > theory - STALL if one_sided else high <= theory + EPSILON
        if low >= theory - EPSILON and steady:
            return finding
    more_paths = "Try --profile thorough, or `randem order` with more --paths."
    return replace(finding, verdict=Verdict.INCONCLUSIVE, message=f"{said}\n{more_paths}")


def _describe(fit: OrderFit, theory: float, on: str, paths: int) -> str:
    if fit.slope is None:
        return f"On {on}, its error is at rounding level."
    low, high = fit.slope.interval()
    return (
        f"Order {fit.slope.value:z.2f} [{low:z.2f}, {high:z.2f}] on {on}, against {theory:g} with "
        f"a tolerance of {EPSILON:g} (n = {fit.steps[0]:g} to {fit.steps[-1]:g}, {paths:,} paths). "
        f"{fit.problem or ''}"
    ).strip()


def _advice(fine: OrderFit, theory: float) -> str:
    if fine.estimate is None or fine.estimate > theory:
        return "It converges faster than the claimed scheme can. Try --claim rate."
    if fine.estimate < 0.1:
        return (
            f"The error stalls near {fine.errors[-1]:.2g}, so it does not converge to the true "
            "solution. Check x0, the step size, the drift's value and the noise."
        )
    return (
        "It converges too slowly. On a drift rough in time, only evaluation times drawn afresh "
        "for each step beat order alpha; in space, each step must read the current state."
    )
