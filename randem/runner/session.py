"""What the measurements of one run share, and the two ways in which one may have no answer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from randem.arguments import MAX_SEED
from randem.brownian import noise
from randem.equations import Problem
from randem.options import ADAPTIVE, ITO, ORDER, PROFILES, Options, Profile
from randem.probing import Solver, probe
from randem.probing.budget import PER_PATH_SHARE
from randem.runner.pool import Pool
from randem.solvers import ways
from randem.solvers.base import Candidate

Value = TypeVar("Value")

NOISE_UNKNOWN = (
    "The noise cannot be recovered: two calls with one seed draw different noise. "
    "Take dW, or draw the noise from rng or seed."
)


@dataclass
class Skipped(Exception):
    """The measurement does not apply to this way of calling the solver."""

    reason: str
    follows: str | None = None  # the check whose failure is in the way


class Inconclusive(Exception):
    """The measurement applies, but cannot be made. The text says why."""


def require_noise(solver: Solver) -> None:
    if not solver.noise_known:
        raise Inconclusive(NOISE_UNKNOWN)


@dataclass
class Session:
    candidate: Candidate
    options: Options
    level: float  # each check's share of the false-alarm budget
    pool: Pool
    stored: Problem | None = None  # a stored report's counterexample, to be tried as well
    stated: Any = None  # the user's own equation, if it is judged on that alone
    remarks: dict[str, None] = field(default_factory=dict)  # notes that measurements have left
    solvers: list[Solver] = field(default_factory=list)  # empty until the probe has succeeded
    refines: bool = False  # the probe saw it take smaller steps on a harder equation
    cache: dict[object, Any] = field(default_factory=dict)

    def probed(self) -> list[Solver]:
        if not self.solvers:
            # A way that leaves a parameter of the clock out takes only a uniform grid.
            is_uniform = self.options.grid in (None, "uniform")
            called = ways.of_calling(self.candidate) if is_uniform else [self.candidate]
            solvers = [solver for candidate in called for solver in self._probe(candidate)]
            self.refines = not self.has_own_probe and probe.refines(solvers[0])
            self.solvers = solvers
        return self.solvers

    def _probe(self, candidate: Candidate) -> list[Solver]:
        options = self.options
        seed, assumed = options.seed, options.assume or ()
        if self.has_own_probe:
            return [Solver(candidate, max(candidate.traits.dW), min(candidate.traits.tau))]
        if options.claim != ORDER:
            return probe.on_paper_equation(candidate, seed, assumed)
        calculus = options.calculus or candidate.traits.calculus or ITO
        return probe.on_general_equations(
            candidate, self.noise, calculus, options.needed_areas, seed, assumed
        )

    @property
    def has_own_probe(self) -> bool:
        """Its method runs the candidate on equations of its own alone."""
        return bool(self.stated) or self.options.claim == ADAPTIVE

    @property
    def noise(self) -> str:
        return self.options.noise or "general"

    @property
    def profile(self) -> Profile:
        return PROFILES[self.options.profile]

    def draws(self, solver: Solver) -> int:
        """Path-steps in the largest sample."""
        return solver.budget.samples(self.profile.draws)

    def rng(self, *labels: object) -> np.random.Generator:
        return noise.stream(self.options.seed, *labels)

    def seed(self, *labels: object) -> int:
        return int(self.rng(*labels).integers(MAX_SEED))

    def first_way_only(self, solver: Solver) -> None:
        if solver is not self.solvers[0]:
            raise Skipped("This was measured once, for its first way of being called.")

    @property
    def notes(self) -> tuple[str, ...]:
        """The limits that the way of calling the solver puts on this run."""
        solvers, traits, general = self.solvers, self.candidate.traits, self.options.claim == ORDER
        if self.has_own_probe:
            return (
                *self.remarks,
                *(self.stated.remarks() if self.stated else ()),
                *traits.notes,
                *self.pool.notes,
            )
        declared = general and solvers and self.options.calculus is None and traits.calculus
        notes = {
            "It computes in single precision (float32), so tolerances, frequencies and grids are "
            "fitted to that.": any(solver.single for solver in solvers),
            "It cannot be seeded, so a second run of randem may give other figures.": not all(
                solver.repeats for solver in solvers
            ),
            "It returns end states only, so few of its single steps are seen, and errors only at "
            "the last time.": any(solver.ends_only for solver in solvers),
            "It is traced and compiled for each shape, so fewer shapes are tried.": (
                any(solver.budget.traced for solver in solvers)
            ),
            f"It solves one path a call, so its samples are {PER_PATH_SHARE} times smaller.": (
                traits.per_path
            ),
            "It refines its steps where the equation is harder, and that went untested: small "
            "steps are never rejected. To test it, pass --adaptive.": self.refines,
            "It takes no times, so only the interval [0, 1] is tried.": not traits.any_interval,
            "It takes no diffusion, so only constant noise in each coordinate is tried.": (
                general and "diffusion" not in traits.takes
            ),
            f"Its library declares the calculus {traits.calculus}.": declared,
            f"Only dimension {traits.dim} is tried.": traits.dim is not None,
        }
        limits = (note for note, applies in notes.items() if applies)
        return (*limits, *traits.notes, *self.pool.notes)


def shared(measure: Callable[..., Value]) -> Callable[..., Value]:
    """Make a measurement once in a session, however many checks need it."""

    @wraps(measure)
    def once(session: Session, *key: Any) -> Value:
        if (measure, key) not in session.cache:
            session.cache[measure, key] = measure(session, *key)
        return session.cache[measure, key]

    return once
