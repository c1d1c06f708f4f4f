"""Strong errors on the drifts of the order checks, in stages of fresh paths."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from randem.drifts.cosine import mode
from randem.drifts.series import chorus
from randem.noise import stream
from randem.observe import cases
from randem.observe.session import Session, Skipped, require_noise
from randem.observe.subject import Subject
from randem.options import EULER, RANDOMISED, RATE
from randem.scheme import strong_order
from randem.studies import order, strong
from randem.studies.strong import Errors, Study

STAGES = 6
_STAGES_TO_FAIL = 3  # two in a row must reject, and the first may be too small
_FEWEST_PATHS = 32  # for a jackknife interval
_SLOW_SHARE = 8  # a call for each path gets this many times fewer
_SUBSTEPS = 100  # roundings that a method may make in a step; float32's floor leaves no such room
# A correct solver's slope has the scheme's own expectation, so a tolerance is only what a small
# sample can resolve: about four standard errors of the first stage, as measured on the zoo.
_PAIRED = 0.01  # the draws that make the error are the same for both
_OWN_TAU = 0.03  # the solver's own tau makes the error
_OWN_TAU_SLOW = 0.05  # and each path costs a call
_QUICK = 1.5  # times those two, on half the paths and a shorter range of steps
_PAIRED_SHARE = 4  # a paired comparison gets this many times fewer paths
_VOICES = 8  # coordinates of the drift that measures a solver's own tau
_VOICES_SAMPLE = 4  # times the profile's paths, counting each coordinate as one


@dataclass(frozen=True)
class Staged:
    study: Study
    on: str  # the drift, in words
    theory: float
    stages: Iterator[Errors]  # each is sampled when it is asked for
    exact_within: float = 0.0  # so many rounding floors count as no error, on a constant drift
    tolerance: float | None = None  # around the scheme's slope, where the claim is that scheme


def rough(alpha: float, beta: float, session: Session, subject: Subject) -> Staged:
    claim, per_path = session.options.claim, subject.candidate.traits.per_path
    randomised, finest = claim != EULER, session.profile.finest // (2 if per_path else 1)
    study = order.sharp_study(subject, alpha, beta, randomised, finest, subject.dim(1))
    study = replace(study, beside=RANDOMISED if randomised else EULER)
    on = f"a drift rough in {'time' if beta == 1 else 'space'} (alpha={alpha:g}, beta={beta:g})"
    theory, paths = strong_order(alpha, beta, randomised), session.profile.paths
    if claim == RATE:
        return _staged(session, subject, study, on, theory, beta < 1, paths)
    session.first_way_only(subject)
    if beta < 1 or not randomised or subject.given_tau:
        paired = _staged(session, subject, study, on, theory, beta < 1, paths // _PAIRED_SHARE)
        # In time all draws are shared, so a correct solver is settled at once.
        stages = paired.stages if beta < 1 else islice(paired.stages, _STAGES_TO_FAIL)
        return replace(paired, stages=stages, tolerance=_PAIRED)
    d = subject.dim(_VOICES)
    study = replace(study, drift=chorus(alpha, d), dim=d, spread=0.0)
    paths = paths if per_path else paths * _VOICES_SAMPLE // min(d, _VOICES)
    seen = _staged(session, subject, study, on, theory, False, paths)
    tolerance = _OWN_TAU_SLOW if _slow(subject, seen.study) else _OWN_TAU
    return replace(
        seen, tolerance=tolerance * (_QUICK if session.options.profile == "quick" else 1)
    )


def smooth(session: Session, subject: Subject) -> Staged:
    d = subject.dim(3)
    drift = cases.generic(d, 4, 1.5, stream(0, "smooth"))  # part of the check, so fixed
    study = Study(drift, d, (15, 45, 135, 405), start=-0.5, length=1.5, spread=2.0)
    study = replace(study, graded=session.options.grid == "any", beside=RANDOMISED)
    on = "a smooth, coupled drift"
    return _staged(session, subject, study, on, 1.0, True, session.profile.paths)


def constant(session: Session, subject: Subject) -> Staged:
    """Any error in the drift, the start or the noise stalls here, where little else hides it."""
    d, spread = subject.dim(3), 3.0 if subject.single else 100.0
    drift = mode(np.resize([-13.0, 0.7, 1e-3], d) + np.arange(d) // 3)
    study = Study(drift, d, (250, 500, 1000, 2000), start=3.0, length=0.5, spread=spread)
    study = replace(study, graded=session.options.grid == "any")
    paths = session.profile.paths // 16
    seen = _staged(session, subject, study, "a constant drift", 1.0, False, paths)
    # Here rounding may add up along a line instead of a random walk.
    floors = np.sqrt(study.steps[-1]) * (1 if subject.single else _SUBSTEPS)
    return replace(seen, exact_within=floors)


def _slow(subject: Subject, study: Study) -> bool:
    return subject.candidate.traits.per_path or study.one_by_one


def _staged(
    session: Session,
    subject: Subject,
    study: Study,
    on: str,
    theory: float,
    in_x: bool,
    paths: int,
) -> Staged:
    require_noise(subject)
    if in_x and not order.follows_x(subject):
        raise Skipped("End states show too little of its own noise for a drift in x.")
    on += " and uneven grids" if study.graded else ""
    return staged(session, subject, study, on, theory, paths)


def staged(
    session: Session,
    subject: Subject,
    study: Study,
    on: str,
    theory: float,
    paths: int,
    block: Callable[..., Errors] = strong.block,
) -> Staged:
    """Each stage after the first doubles the paths so far."""
    seed = session.options.seed
    study, on = order.adapted(subject, study, seed), on + subject.manner
    paths = max(_FEWEST_PATHS, paths // (_SLOW_SHARE if _slow(subject, study) else 1))
    sizes = (paths * 2 ** max(0, k - 1) for k in range(STAGES))
    stages = (
        strong.sample(session.pool, subject, study, size, seed, on, k, block=block)
        for k, size in enumerate(sizes)
    )
    return Staged(study, on, theory, stages)
