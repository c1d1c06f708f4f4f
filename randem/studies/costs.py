"""What each solver costs: its time at each level, and which reaches an accuracy soonest."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from randem import areas, noise
from randem.arrays import Array
from randem.candidates.base import Misbehaviour, Problem
from randem.stats.order import OrderFit
from randem.stats.reach import Reach
from randem.studies import truth
from randem.studies.contest import Contest
from randem.studies.entrants import Entrant

_MOST_ROUNDS = 6
_LEVEL_SECONDS = 0.3  # of calls after the first: noise matters less in longer ones
_SLOW_PATHS = 2  # a solver that takes a call for each path is timed on these, and scaled up
TIE = 1.15  # times closer than this swap places from one run or machine to the next


class Timing(NamedTuple):
    """Seconds for one call at each level."""

    best: Array
    median: Array


def timings(
    entrants: dict[int, Entrant], contest: Contest, paths: int, progress: Callable[[str], None]
) -> dict[int, Timing | Misbehaviour]:
    """The solvers take turns, so that a busy machine slows them alike."""
    rows = {k: min(paths, _SLOW_PATHS) if one.slow else paths for k, one in entrants.items()}
    seconds: dict[int, list[list[float]]] = {k: [] for k in entrants}
    failed: dict[int, Timing | Misbehaviour] = {}
    for n in contest.steps:
        progress(f"timing {n:,} steps")
        rng, times = noise.stream(contest.seed, "timing", n), contest.model.grid(n)
        levy = areas.draw(noise.increments(times, paths, contest.model.noises, rng), times, rng)
        x0, spent = contest.model.starts(paths, rng), 0.0
        for k in entrants:
            seconds[k].append([])
        for done in range(_MOST_ROUNDS):
            for k in (k for k in entrants if k not in failed):
                mine = x0[: rows[k]], truth.first_paths(levy, rows[k])
                try:
                    taken = _timed(entrants[k], entrants[k].problem(contest.model, *mine, rng))
                except Misbehaviour as trouble:
                    failed[k] = trouble
                else:
                    seconds[k][-1].append(taken * paths / rows[k])
                    spent += taken if done else 0.0
            if spent > _LEVEL_SECONDS:
                break
    return {k: failed.get(k) or _summary(levels) for k, levels in seconds.items()}


def _timed(entrant: Entrant, problem: Problem) -> float:
    began = time.perf_counter()
    entrant.states(problem)
    return time.perf_counter() - began


def _summary(levels: list[list[float]]) -> Timing:
    """The first call of each size may compile, so it counts only if it is the best."""
    best, median = [min(calls) for calls in levels], [np.median(calls[1:]) for calls in levels]
    return Timing(np.array(best), np.array(median))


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
