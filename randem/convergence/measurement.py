"""A measured order, as `randem order` and `randem fit` return it, and when there is none."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from randem.convergence.study import Study
from randem.equations import Problem
from randem.probing import Solver, probe, recovery
from randem.stats import law
from randem.stats.evidence import strongest
from randem.stats.lazy import special
from randem.stats.order import HasOrder, OrderFit
from randem.stats.reach import StepsForAccuracy

# The built-in schemes' slopes on the ranges used lie within 0.04 of theory. The rest is room for
# sampling error, and for other methods' own approach to their limit.
EPSILON = 0.1
_STEPS, _PATHS = 4, 512
_FALSE_ALARM = 1e-9
_RECOVERY_ERROR = 1e-3  # ample for float32, and far below what so small a sample can see


class Unmeasurable(ValueError):
    """The candidate's output does not show its strong error. The text says what would."""


def require_measurable(solver: Solver, study: Study) -> None:
    """Its increments must be Brownian, fixed by the seed, and all that the reference needs."""
    if not solver.given_dW and (fault := _fault(solver, study.problem)):
        raise Unmeasurable(f"It draws its own noise, {fault}")


def _fault(solver: Solver, problem: Problem) -> str | None:
    exact = problem.sde.exact is not None
    if solver.ends_only and not exact:
        return "and returns only end states, which do not give that noise away. Take dW."
    if not solver.noise_known:
        return "and one seed gives other draws on another equation. Take dW, or rng or seed."
    sample = Problem(problem.sde, _PATHS, _STEPS, problem.start, problem.length, seed=problem.seed)
    z = recovery.unit_noise(solver, solver.pose(sample)).dW.reshape(-1, 1)
    tests = law.uniform(special.ndtr(z), _RECOVERY_ERROR), law.unit_scale(z, "", _RECOVERY_ERROR)
    if not np.isfinite(z).all() or strongest(tests).rejects(_FALSE_ALARM):
        return "whose increments are not Brownian, so it has no strong error. Run randem check."
    needed = ("dH",) if problem.sde.commutes else ("dH", "dA")
    if not exact and probe.drawn_areas(solver, needed, problem.seed):
        return (
            "and its steps may use more of that than the increments, which are all that a "
            "reference can share. Take dW, dH and dA, or give the equation's exact solution."
        )
    return None


@dataclass(frozen=True)
class Measurement(HasOrder):
    fit: OrderFit = field(repr=False)
    theory: float | None
    title: str = field(default="", repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    accuracy: float | None = field(default=None, repr=False)
    verdict: str = "pass"
    comparison: str = ""  # with the theory, where that decides the verdict
    reach: StepsForAccuracy | None = field(default=None, repr=False)  # of `accuracy`
    of_sizes: bool = field(default=False, repr=False)  # the fit's steps are 1/h, of given sizes h

    def against_expectation(self) -> "Measurement":
        """An equivalence test: a vague interval cannot pass."""
        if self.fit.problem or self.low is None or self.high is None:
            return replace(self, verdict="inconclusive")
        if self.theory is None:
            return self
        least, most = self.theory - EPSILON, self.theory + EPSILON
        verdict, words = "inconclusive", "is too wide to say if the order is"
        if least <= self.low and self.high <= most:
            verdict, words = "pass", "lies"
        elif self.high < least or self.low > most:
            verdict, words = "fail", "does not come"
        more = " Add levels or paths." if verdict == "inconclusive" else ""
        said = f"{verdict.upper()}: the interval {words} within {EPSILON:g} of it.{more}"
        return replace(self, verdict=verdict, comparison=said)

    def __repr__(self) -> str:
        names = ("estimate", "low", "high", "theory")
        return f"Measurement({', '.join(f'{name}={getattr(self, name)}' for name in names)})"


@dataclass(frozen=True)
class Measurements:
    """The orders of a table's several methods."""

    title: str
    columns: dict[str, Measurement]
    notes: tuple[str, ...]

    @property
    def verdict(self) -> str:
        verdicts = {column.verdict for column in self.columns.values()}
        return min(verdicts, key=["fail", "inconclusive", "pass"].index)


def figure(fit: OrderFit, theory: float | None) -> dict[str, Any]:
    """A fit as plain data."""
    return {
        "kind": "order",
        "order": {"estimate": fit.estimate, "low": fit.low, "high": fit.high},
        "theory": theory,
        "steps": fit.steps.tolist(),
        "errors": fit.errors.tolist(),
        "relative_standard_errors": fit.spread.tolist(),
        "local_slopes": fit.local_slopes.tolist(),
        "problem": fit.problem,
    }
