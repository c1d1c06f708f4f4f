"""Measures an order, adding paths in planned stages until its interval is narrow."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from randem import noise, solver
from randem.arrays import Array
from randem.drifts.cosine import mode
from randem.drifts.series import sharp
from randem.observe.subject import Subject
from randem.stats.order import OrderFit
from randem.stats.reach import Reach
from randem.studies import strong
from randem.studies.pool import Pool
from randem.studies.strong import Study

FINEST = 1024  # steps
PRECISION = 0.01  # the half-width of the 95% interval at which a measurement stops
# The built-in schemes' slopes on the ranges used lie within 0.04 of theory. The rest is room for
# sampling error, and for other methods' own approach to their limit.
EPSILON = 0.1
STALLED = 0.25  # half of the least order that a solver of smooth equations has
_SAME_DRAWS = 1e-4  # above float32's rounding, and far below what another tau does to a swing
SPREAD = 3.0  # of the start points: about half the longest wave of a sharp drift


class Unmeasurable(ValueError):
    """The candidate's output does not show its strong error. The text says what would."""


def euler(drift: Any, x0: Array, times: Array, dW: Array) -> Array:
    """Standard Euler-Maruyama as a candidate."""
    return solver.solve(drift, x0, times, dW, np.zeros(dW.shape[:2]))


def levels(coarsest: int, finest: int) -> tuple[int, ...]:
    return tuple(2**k for k in range(coarsest.bit_length() - 1, finest.bit_length()))


def sharp_study(
    subject: Subject, alpha: float, beta: float, randomised: bool, finest: int, dim: int = 1
) -> Study:
    # Float32 resolves 16 terms, and the grid must stay well above the last of them.
    drift = sharp(alpha, beta, dim, randomised, time_terms=16 if subject.single else 24)
    if subject.ends_only and not subject.given_dW:  # see `follows_x`
        drift = drift.terms(~drift.xi.any(axis=1))
    return Study(drift, dim, levels(16, finest), spread=0.0 if not drift.xi.any() else SPREAD)


def follows_x(subject: Subject) -> bool:
    """End states show only the sum of a candidate's own noise, too little for a drift in x."""
    return subject.given_dW or not subject.ends_only


def adapted(subject: Subject, study: Study, seed: int) -> Study:
    """The interval needs independent paths. Where all paths of a call share their random times,
    each path gets a call of its own."""
    d, rng = study.dim, noise.stream(seed, "shared draws")
    swinging = mode(np.ones(d), 50.0)
    problems = [subject.problem(swinging, np.zeros((4, d)), subject.grid(8), rng) for _ in "ab"]
    a, b = (subject.drifted(subject.states(p), subject.noise(p)) for p in problems)
    return replace(study, one_by_one=np.ptp(a, axis=0).max() < _SAME_DRAWS < np.abs(a - b).max())


@dataclass(frozen=True)
class Measurement:
    """An order with its 95% interval. All three are None if the errors have no slope."""

    fit: OrderFit = field(repr=False)
    theory: float | None
    title: str = field(default="", repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    accuracy: float | None = field(default=None, repr=False)
    verdict: str = "pass"
    comparison: str = ""  # with the theory, where that decides the verdict
    reach: Reach | None = field(default=None, repr=False)  # of `accuracy`, on the user's equation

    @property
    def estimate(self) -> float | None:
        return self.fit.estimate

    @property
    def low(self) -> float | None:
        return self.fit.low

    @property
    def high(self) -> float | None:
        return self.fit.high

    @property
    def needed(self) -> list[int] | None:
        """The fewest, the likeliest and the most steps that `accuracy` takes."""
        if self.reach:
            return [self.reach.least, self.reach.likely, self.reach.enough]
        return self.fit.steps_for(self.accuracy) if self.accuracy else None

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


def measure(
    pool: Pool,
    subject: Subject,
    study: Study,
    first: int,
    most: int,
    seed: int,
    p: float = 2.0,
    progress: Callable[[str], None] = lambda _: None,
) -> tuple[OrderFit, int]:
    """The fit and its number of paths, which doubles from `first` up to `most`.

    Stopping depends on the interval's width, never on where it lies, so coverage is kept.
    """
    parts, total = [], 0
    while True:
        progress(f"{total + (more := total or first):,} paths")
        parts.append(strong.sample(pool, subject, study, more, seed, "order", total))
        total += more
        fit = strong.fit(study, strong.merge(parts), p)
        if settled(fit) or 2 * total > most:
            return fit, total


def settled(fit: OrderFit) -> bool:
    """More paths would add nothing that is asked for."""
    return fit.slope is None or bool(np.ptp(fit.slope.interval()) <= 2 * PRECISION)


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
