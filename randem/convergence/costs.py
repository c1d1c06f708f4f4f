"""What each solver costs: its time at each level, and which reaches an accuracy soonest."""

import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from randem import progress
from randem.arrays import Array
from randem.brownian import noise
from randem.calling.misbehaviour import Misbehaviour
from randem.convergence.study import Study
from randem.probing import Solver
from randem.stats.order import HasOrder, OrderFit
from randem.stats.reach import StepsForAccuracy

_MOST_ROUNDS = 6
_LEVEL_SECONDS = 0.3  # of calls after the first: noise matters less in longer ones
TIE = 1.15  # times closer than this swap places from one run or machine to the next


class CallSeconds(NamedTuple):
    """Seconds for one call at each level."""

    best: Array
    median: Array


def timings(
    solvers: dict[int, Solver], study: Study, paths: int
) -> dict[int, CallSeconds | Misbehaviour]:
    """The solvers take turns, so that a busy machine slows them alike. Each is called as its user
    would call it: with all paths at once, even if they then share its draws. One that solves only
    one path a call is timed on a few, and scaled up."""
    seconds: dict[int, list[list[float]]] = {k: [] for k in solvers}
    failed: dict[int, CallSeconds | Misbehaviour] = {}
    for level, n in enumerate(study.steps):
        progress.tell(f"timing {n:,} steps", sum(study.steps[:level]) / sum(study.steps))
        rng, calls, spent = noise.stream(study.problem.seed, "timing", n), {}, 0.0
        for k, solver in solvers.items():
            rows = min(paths, 2) if solver.traits.per_path else paths
            calls[k] = study.inputs(solver, n, *study.fresh(solver, rows, n, rng), rng)
            seconds[k].append([])
        for done in range(_MOST_ROUNDS):
            for k in (k for k in solvers if k not in failed):
                began = time.perf_counter()
                try:
                    solvers[k].states(calls[k])
                except Misbehaviour as trouble:
                    failed[k] = trouble
                taken = time.perf_counter() - began
                seconds[k][-1].append(taken * paths / len(calls[k].x0))
                spent += taken if done else 0.0
            if spent > _LEVEL_SECONDS:
                break
    return {k: failed.get(k) or _summary(levels) for k, levels in seconds.items()}


def _summary(levels: list[list[float]]) -> CallSeconds:
    """The first call of each size may compile, so it counts only if it is the best."""
    best, median = [min(calls) for calls in levels], [np.median(calls[1:]) for calls in levels]
    return CallSeconds(np.array(best), np.array(median))


class StepCount(NamedTuple):
    n: int
    error: float
    seconds: float


@dataclass(frozen=True)
class SolverResult(HasOrder):
    """`problem` says why its order is missing, or not to be trusted."""

    name: str
    fit: OrderFit = field(repr=False)
    timing: CallSeconds | None = field(default=None, repr=False)
    paths: int = 0
    calculus: str | None = None
    reach: StepsForAccuracy | None = None  # of the comparison's accuracy

    @property
    def order(self) -> OrderFit:
        return self.fit

    @property
    def problem(self) -> str | None:
        return self.fit.problem

    @property
    def levels(self) -> list[StepCount]:
        if self.timing is None:
            return []
        columns = zip(self.fit.steps, self.fit.errors, self.timing.best, strict=True)
        return [StepCount(int(n), float(error), float(seconds)) for n, error, seconds in columns]

    def seconds_for(self, n: int, typical: bool = False) -> float:
        """Between the levels by interpolation, and beyond them in proportion to the steps."""
        assert self.timing is not None
        steps, seconds = self.fit.steps, self.timing.median if typical else self.timing.best
        within = np.exp(np.interp(np.log(float(n)), np.log(steps), np.log(seconds)))
        return float(within * max(1, n / steps[-1]))


@dataclass(frozen=True)
class Comparison:
    solvers: tuple[SolverResult, ...]
    title: str = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    accuracy: float | None = None
    warning: str | None = None  # on the equation itself
    verdict: str = field(default="pass", repr=False)  # it reports, and does not judge

    @property
    def soonest(self) -> list[SolverResult]:
        """The solver that reaches the accuracy first, and then any that tie with it."""
        able = [(solver, solver.reach) for solver in self.solvers if solver.reach]
        if not able:
            return []
        able.sort(key=lambda pair: pair[0].seconds_for(pair[1].enough))
        leader, reach = able[0]
        slowest = TIE * leader.seconds_for(reach.enough, typical=True)
        return [solver for solver, reach in able if solver.seconds_for(reach.least) <= slowest]
