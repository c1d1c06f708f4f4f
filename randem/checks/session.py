"""What the checks of one run share: the candidate, the budget and their measurements."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from randem import noise
from randem.candidates.base import Candidate
from randem.observe import probe
from randem.observe.subject import Subject
from randem.options import PROFILES, Options, Profile
from randem.studies.pool import Pool

Value = TypeVar("Value")

PER_PATH_SHARE = 16  # a per-path candidate gets samples this many times smaller
NOISE_UNKNOWN = (
    "The noise cannot be recovered: two calls with one seed draw different noise. "
    "Take dW, or draw the noise from rng or seed."
)


@dataclass
class Session:
    candidate: Candidate
    options: Options
    level: float  # each check's share of the false-alarm budget
    pool: Pool
    stored_case: Any = None  # a stored report's counterexample, to be tried as well
    broken_by: str | None = None  # the check in which the candidate misbehaved
    first_failure: str | None = None
    cache: dict[object, Any] = field(default_factory=dict)

    @cached_property
    def subjects(self) -> list[Subject]:
        return probe.subjects(self.candidate, self.options.seed)

    @property
    def profile(self) -> Profile:
        return PROFILES[self.options.profile]

    @property
    def draws(self) -> int:
        return self.profile.draws // (PER_PATH_SHARE if self.candidate.traits.per_path else 1)

    def rng(self, *labels: object) -> np.random.Generator:
        return noise.stream(self.options.seed, *labels)


def shared(measure: Callable[..., Value]) -> Callable[..., Value]:
    """Take a measurement once in a session, however many checks ask for it."""

    @wraps(measure)
    def once(session: Session, *key: Any) -> Value:
        if (measure, key) not in session.cache:
            session.cache[measure, key] = measure(session, *key)
        return session.cache[measure, key]

    return once
