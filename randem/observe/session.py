"""What the observations of one run share, and the two ways in which one may have no answer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from randem import noise
from randem.candidates.base import Candidate
from randem.observe import driving, probe
from randem.observe.stepper import Stepper
from randem.observe.subject import Subject
from randem.options import ITO, ORDER, PROFILES, Options, Profile
from randem.studies.pool import Pool

Value = TypeVar("Value")

PER_PATH_SHARE = 16  # a per-path candidate gets samples this many times smaller
NOISE_UNKNOWN = (
    "The noise cannot be recovered: two calls with one seed draw different noise. "
    "Take dW, or draw the noise from rng or seed."
)


@dataclass
class Skipped(Exception):
    """The observation does not apply to this way of calling the candidate."""

    reason: str
    follows: str | None = None  # the check whose failure is in the way


class Inconclusive(Exception):
    """The observation applies, but cannot be made. The text says why."""


def require_noise(subject: Subject) -> None:
    if not subject.noise_known:
        raise Inconclusive(NOISE_UNKNOWN)


@dataclass
class Session:
    candidate: Candidate
    options: Options
    level: float  # each check's share of the false-alarm budget
    pool: Pool
    stored_case: Any = None  # a stored report's counterexample, to be tried as well
    subjects: list[Subject] = field(default_factory=list)  # empty until the probe has succeeded
    steppers: dict[Subject, Stepper] = field(default_factory=dict)  # under the claim `order`
    cache: dict[object, Any] = field(default_factory=dict)

    def probed(self) -> list[Subject]:
        if self.subjects:
            return self.subjects
        if self.options.claim == ORDER:
            found = driving.steppers(self.candidate, self.noise, self.calculus, self.options.seed)
            self.steppers = {stepper.subject: stepper for stepper in found}
        self.subjects = list(self.steppers) or probe.subjects(self.candidate, self.options.seed)
        return self.subjects

    @property
    def noise(self) -> str:
        return self.options.noise or "general"

    @property
    def calculus(self) -> str:
        return self.options.calculus or self.candidate.traits.calculus or ITO

    def first_way_only(self, subject: Subject) -> None:
        if subject is not self.subjects[0]:
            raise Skipped("Its steps are replayed, so one way of calling it stands for all.")

    @property
    def profile(self) -> Profile:
        return PROFILES[self.options.profile]

    @property
    def draws(self) -> int:
        return self.profile.draws // (PER_PATH_SHARE if self.candidate.traits.per_path else 1)

    def rng(self, *labels: object) -> np.random.Generator:
        return noise.stream(self.options.seed, *labels)

    @property
    def notes(self) -> tuple[str, ...]:
        """The limits that the way of calling the candidate puts on this run."""
        subjects, traits = self.subjects, self.candidate.traits
        notes = {
            "It computes in single precision (float32), so tolerances, frequencies and grids are "
            "fitted to that.": any(subject.single for subject in subjects),
            "It draws fresh entropy at each call and cannot be seeded, so this run will not "
            "repeat.": not all(subject.repeats for subject in subjects),
            "It returns end states only, so few of its single steps are seen, and errors only at "
            "the last time.": any(subject.ends_only for subject in subjects),
            "It is traced and compiled for each shape, so fewer shapes are tried.": (
                any(subject.traced for subject in subjects)
            ),
            f"It solves one path a call, so its samples are {PER_PATH_SHARE} times smaller.": (
                traits.per_path
            ),
            "It takes no times, so only the interval [0, 1] is tried.": not traits.any_interval,
            "It takes no diffusion, so only g = I is tried.": (
                self.options.claim == ORDER and "diffusion" not in traits.takes
            ),
            f"Its library declares the calculus {traits.calculus}.": (
                bool(self.steppers)
                and self.options.calculus is None
                and traits.calculus is not None
            ),
            f"Only dimension {traits.dim} is tried.": traits.dim is not None,
        }
        return (*(note for note, applies in notes.items() if applies), *self.pool.notes)


def observation(measure: Callable[..., Value]) -> Callable[..., Value]:
    """Make an observation once in a session, however many checks need it."""

    @wraps(measure)
    def once(session: Session, *key: Any) -> Value:
        if (measure, key) not in session.cache:
            session.cache[measure, key] = measure(session, *key)
        return session.cache[measure, key]

    return once
