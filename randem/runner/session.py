"""What the measurements of one run share, and what one of them raises if it has no answer."""

from collections.abc import Callable, Iterator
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
    """Raise `Inconclusive` unless the solver's dW is given or can be recovered."""
    if not solver.noise_known:
        raise Inconclusive(NOISE_UNKNOWN)


@dataclass
class Session:
    """The candidate of one run, with its options, random streams and shared measurements."""

    candidate: Candidate
    options: Options
    level: float  # each check's share of the false-alarm budget
    pool: Pool
    stored: Problem | None = None  # a stored report's counterexample, to be tried as well
    stated: Any = None  # the user's own equation, if it is judged on that alone
    remarks: dict[str, None] = field(default_factory=dict)  # measurements' notes, as an ordered set
    solvers: list[Solver] = field(default_factory=list)  # empty until the probe has succeeded
    refines: bool = False  # the probe saw the solver take smaller steps on a harder equation
    cache: dict[object, Any] = field(default_factory=dict)  # of the `shared` measurements

    def probed(self) -> list[Solver]:
        """A solver for each way of calling the candidate. The first call makes the probe."""
        if not self.solvers:
            # A way that leaves a parameter of the clock out takes only a uniform grid.
            is_uniform = self.options.grid in (None, "uniform")
            candidates = ways.of_calling(self.candidate) if is_uniform else [self.candidate]
            solvers = [solver for candidate in candidates for solver in self._probe(candidate)]
            self.refines = not self.has_own_probe and probe.refines(solvers[0])
            self.solvers = solvers
        return self.solvers

    def _probe(self, candidate: Candidate) -> list[Solver]:
        options = self.options
        traits = candidate.traits
        if self.has_own_probe:  # it is given dW if it can be, and tau only if it must be
            given_dW = True in traits.dW  # wherever it can be given
            given_tau = False not in traits.tau  # only where it must be
            return [Solver(candidate, given_dW=given_dW, given_tau=given_tau)]
        assumed = options.assume or ()
        if options.claim != ORDER:
            return probe.on_paper_equation(candidate, options.seed, assumed)
        calculus = options.calculus or traits.calculus or ITO
        return probe.on_general_equations(
            candidate, self.noise, calculus, options.needed_areas, options.seed, assumed
        )

    @property
    def has_own_probe(self) -> bool:
        """Whether the claim's method probes the candidate itself, on equations of its own."""
        return bool(self.stated) or self.options.claim == ADAPTIVE

    @property
    def noise(self) -> str:
        """The kind of noise that the solver is claimed to handle."""
        return self.options.noise or "general"

    @property
    def profile(self) -> Profile:
        return PROFILES[self.options.profile]

    def draws(self, solver: Solver) -> int:
        """The size of the largest sample that this solver is asked for, in paths times steps."""
        return solver.budget.samples(self.profile.draws)

    def rng(self, *labels: object) -> np.random.Generator:
        """A generator that only the run's seed and these labels fix, whichever checks run."""
        return noise.stream(self.options.seed, *labels)

    def seed(self, *labels: object) -> int:
        """A seed that only the run's seed and these labels fix."""
        return int(self.rng(*labels).integers(MAX_SEED))

    def first_way_only(self, solver: Solver) -> None:
        """Skip a measurement, except for the first way of calling the candidate."""
        if solver is not self.solvers[0]:
            raise Skipped("This was measured once, for its first way of being called.")

    @property
    def notes(self) -> tuple[str, ...]:
        """For the report: the limits that the way of calling the solver puts on this run."""
        if self.has_own_probe:
            limits = list(self.remarks)
            if self.stated:
                limits += self.stated.remarks()
        else:
            limits = [*self._limits_from_probe(), *self._limits_from_signature()]
        return (*limits, *self.candidate.traits.notes, *self.pool.notes)

    def _limits_from_probe(self) -> Iterator[str]:
        solvers = self.solvers
        if any(solver.single for solver in solvers):
            yield (
                "It computes in single precision (float32), so tolerances, frequencies and grids "
                "are fitted to that."
            )
        if not all(solver.repeats for solver in solvers):
            yield "It cannot be seeded, so a second run of randem may give other figures."
        if any(solver.ends_only for solver in solvers):
            yield (
                "It returns end states only, so few of its single steps are seen, and errors only "
                "at the last time."
            )
        if any(solver.traced for solver in solvers):
            yield "It is traced and compiled for each shape, so fewer shapes are tried."
        if self.candidate.traits.per_path:
            yield f"It solves one path a call, so its samples are {PER_PATH_SHARE} times smaller."
        if self.refines:
            yield (
                "It refines its steps where the equation is harder, and that went untested: small "
                "steps are never rejected. To test it, pass --adaptive."
            )

    def _limits_from_signature(self) -> Iterator[str]:
        traits = self.candidate.traits
        if not traits.any_interval:
            yield "It takes no times, so only the interval [0, 1] is tried."
        if self.options.claim == ORDER:
            if "diffusion" not in traits.takes:
                yield "It takes no diffusion, so only constant noise in each coordinate is tried."
            if self.solvers and self.options.calculus is None and traits.calculus:
                yield f"Its library declares the calculus {traits.calculus}."
        if traits.dim is not None:
            yield f"Only dimension {traits.dim} is tried."


def shared(measure: Callable[..., Value]) -> Callable[..., Value]:
    """Make a measurement once in a session for each set of arguments, however many ask for it."""

    @wraps(measure)
    def once(session: Session, *arguments: Any) -> Value:
        key = (measure, arguments)
        if key not in session.cache:
            session.cache[key] = measure(session, *arguments)
        return session.cache[key]

    return once
