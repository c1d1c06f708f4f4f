"""What each solver costs: its time at each level, and which reaches an accuracy soonest."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from randem import noise
from randem.arrays import Array
from randem.candidates.base import Misbehaviour
from randem.stats.order import OrderFit, Reach
from randem.studies.contest import Contest
from randem.studies.entrants import Entrant

_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 5
_LEVEL_SECONDS = 0.5  # after this long on one level, the fewest rounds will do
_SLOW_PATHS = 2  # a solver that takes a call for each path is timed on these, and scaled up
TIE = 1.15  # times closer than this swap places from one run or machine to the next


class Timing(NamedTuple):
    """Seconds for one call at each level."""

    best: Array
    median: Array


def timings(
    entrants: dict[int, Entrant], contest: Contest, paths: int, progress: Callable[[str], None]
) -> dict[int, Timing | Misbehaviour]:
    """A first call of each size compiles, and is not counted. Then the solvers take turns, so that
    a busy machine slows them alike."""
    rows = {k: min(paths, _SLOW_PATHS) if one.slow else paths for k, one in entrants.items()}
    seconds: dict[int, list[list[float]]] = {k: [] for k in entrants}
    failed: dict[int, Timing | Misbehaviour] = {}

    def timed(k: int, n: int) -> float:
        rng = noise.stream(contest.seed, "timing", n)
        problem = entrants[k].fresh_problem(contest.model, rows[k], n, rng)
        began = time.perf_counter()
        try:
            if k not in failed:
                entrants[k].states(problem)
        except Misbehaviour as trouble:
            failed[k] = trouble
        return (time.perf_counter() - began) * paths / rows[k]

    for n in contest.steps:
        progress(f"timing {n:,} steps")
        for k in entrants:
            timed(k, n)
            seconds[k].append([])
        began = time.perf_counter()
        for done in range(_MOST_ROUNDS):
            if done < _FEWEST_ROUNDS or time.perf_counter() - began < _LEVEL_SECONDS:
                for k in entrants:
                    seconds[k][-1].append(timed(k, n))
    found = {
        k: Timing(np.array([*map(min, levels)]), np.array([*map(np.median, levels)]))
        for k, levels in seconds.items()
    }
    return found | failed


class Level(NamedTuple):
    n: int
    error: float
    seconds: float


@dataclass(frozen=True)
class Standing:
    """One solver's `order`, with `estimate`, `low` and `high`, and its `levels`.

    `problem` says why the order is missing, or not to be trusted.
    """

    name: str
    order: OrderFit = field(repr=False)
    timing: Timing | None = field(default=None, repr=False)
    paths: int = 0
    calculus: str | None = None
    reach: Reach | None = None  # of the comparison's accuracy

    @property
    def estimate(self) -> float | None:
        return self.order.estimate

    @property
    def low(self) -> float | None:
        return self.order.low

    @property
    def high(self) -> float | None:
        return self.order.high

    @property
    def problem(self) -> str | None:
        return self.order.problem

    @property
    def levels(self) -> list[Level]:
        if self.timing is None:
            return []
        columns = zip(self.order.steps, self.order.errors, self.timing.best, strict=True)
        return [Level(int(n), float(error), float(seconds)) for n, error, seconds in columns]

    def seconds_for(self, n: int, typical: bool = False) -> float:
        """Between the levels by interpolation, and beyond them in proportion to the steps."""
        assert self.timing is not None
        steps, seconds = self.order.steps, self.timing.median if typical else self.timing.best
        within = np.exp(np.interp(np.log(float(n)), np.log(steps), np.log(seconds)))
        return float(within * max(1, n / steps[-1]))


@dataclass(frozen=True)
class Comparison:
    solvers: tuple[Standing, ...]
    title: str = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    accuracy: float | None = None
    warning: str | None = None  # on the equation itself
    verdict: str = field(default="pass", repr=False)  # it reports, and does not judge

    @property
    def soonest(self) -> list[Standing]:
        """The solver that reaches the accuracy first, and then any that tie with it."""
        able = [(solver, solver.reach) for solver in self.solvers if solver.reach]
        if not able:
            return []
        able.sort(key=lambda pair: pair[0].seconds_for(pair[1].enough))
        leader, reach = able[0]
        slowest = TIE * leader.seconds_for(reach.enough, typical=True)
        return [solver for solver, reach in able if solver.seconds_for(reach.least) <= slowest]
