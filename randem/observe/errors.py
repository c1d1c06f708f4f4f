"""Strong errors on the drifts of the order checks, in stages of fresh paths."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from randem.drifts.cosine import mode
from randem.noise import stream
from randem.observe import cases
from randem.observe.session import Session, Skipped, require_noise
from randem.observe.subject import Subject
from randem.options import EULER, SCHEMES
from randem.scheme import strong_order
from randem.studies import order, strong
from randem.studies.strong import Errors, Study

STAGES = 5
_FEWEST_PATHS = 32  # for a jackknife interval
_SLOW_SHARE = 8  # a call for each path gets this many times fewer
_SUBSTEPS = 100  # roundings that a method may make in a step; float32's floor leaves no such room


@dataclass(frozen=True)
class Staged:
    study: Study
    on: str  # the drift, in words
    theory: float
    or_better: bool  # the claim names no scheme, so a higher order will do
    stages: Iterator[Errors]  # each is sampled when it is asked for
    exact_within: float  # so many rounding floors count as no error; 0 unless the drift is constant


def rough(alpha: float, beta: float, session: Session, subject: Subject) -> Staged:
    randomised = session.options.claim != EULER
    finest = session.profile.finest // (2 if subject.candidate.traits.per_path else 1)
    study = order.sharp_study(subject, alpha, beta, randomised, finest, subject.dim(1))
    on = f"a drift rough in {'time' if beta == 1 else 'space'} (alpha={alpha:g}, beta={beta:g})"
    return _staged(session, subject, study, on, strong_order(alpha, beta, randomised), beta < 1)


def smooth(session: Session, subject: Subject) -> Staged:
    d = subject.dim(3)
    drift = cases.generic(d, 4, 1.5, stream(0, "smooth"))  # part of the check, so fixed
    study = Study(drift, d, (15, 45, 135, 405), start=-0.5, length=1.5, spread=2.0)
    return _staged(session, subject, study, "a smooth, coupled drift", 1.0, in_x=True)


def constant(session: Session, subject: Subject) -> Staged:
    """Any error in the drift, the start or the noise stalls here, where little else hides it."""
    d, spread = subject.dim(3), 3.0 if subject.single else 100.0
    drift = mode(np.resize([-13.0, 0.7, 1e-3], d) + np.arange(d) // 3)
    study = Study(drift, d, (250, 500, 1000, 2000), start=3.0, length=0.5, spread=spread)
    return _staged(session, subject, study, "a constant drift", 1.0, in_x=False, share=16)


def _staged(
    session: Session,
    subject: Subject,
    study: Study,
    on: str,
    theory: float,
    in_x: bool,
    share: int = 1,
) -> Staged:
    seed, replayed = session.options.seed, session.options.claim in SCHEMES
    if replayed:
        session.first_way_only(subject)
    require_noise(subject)
    if in_x and not order.follows_x(subject):
        raise Skipped("End states show too little of its own noise for a drift in x.")
    study, on = order.adapted(subject, study, seed), on + subject.manner
    slow = subject.candidate.traits.per_path or study.one_by_one
    paths = max(_FEWEST_PATHS, session.profile.paths // share // (_SLOW_SHARE if slow else 1))
    stages = (
        strong.sample(session.pool, subject, study, paths * 2 ** max(0, k - 1), seed, on, k)
        for k in range(STAGES)
    )
    # On a constant drift, rounding may add up along a line instead of a random walk.
    floors = np.sqrt(study.steps[-1]) * (1 if subject.single else _SUBSTEPS)
    exact_within = 0.0 if any(study.drift.seminorms) else floors
    return Staged(study, on, theory, not replayed, stages, exact_within)
