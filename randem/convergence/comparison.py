"""The result of `randem compare`: what each solver costs, and which reaches an accuracy soonest."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from randem.convergence.timing import CallSeconds
from randem.stats.order import HasOrder, OrderFit
from randem.stats.reach import StepsForAccuracy

TIE = 1.15  # times within this factor swap places from one run or machine to the next


class StepCount(NamedTuple):
    """A solver's error at n steps, and the best time of a call there."""

    n: int
    error: float
    seconds: float


@dataclass(frozen=True)
class SolverResult(HasOrder):
    """One solver's order, errors and times in a comparison."""

    name: str
    fit: OrderFit = field(repr=False)
    timing: CallSeconds | None = field(default=None, repr=False)  # None if it was not measured
    paths: int = 0
    calculus: str | None = None
    reach: StepsForAccuracy | None = None  # the steps that the comparison's accuracy takes

    @property
    def order(self) -> OrderFit:
        return self.fit

    @property
    def problem(self) -> str | None:
        """Why the order is missing or not to be trusted, if that is so."""
        return self.fit.problem

    @property
    def levels(self) -> list[StepCount]:
        if self.timing is None:
            return []
        rows = zip(self.fit.steps, self.fit.errors, self.timing.best, strict=True)
        return [StepCount(int(n), float(error), float(seconds)) for n, error, seconds in rows]

    def seconds_for(self, n: int, typical: bool = False) -> float:
        """The best time of a call with n steps, or the median time if `typical`.

        Between the levels it is interpolated in the logarithms. Beyond the finest, it grows in
        proportion to the steps.
        """
        assert self.timing is not None
        steps = self.fit.steps
        seconds = self.timing.median if typical else self.timing.best
        within = np.exp(np.interp(np.log(float(n)), np.log(steps), np.log(seconds)))
        return float(within * max(1, n / steps[-1]))


@dataclass(frozen=True)
class Comparison:
    """Several solvers on the same equation and the same noise."""

    solvers: tuple[SolverResult, ...]
    title: str = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    accuracy: float | None = None
    warning: str | None = None  # about the equation itself, and so about all solvers
    verdict: str = field(default="pass", repr=False)  # a comparison reports, and does not judge

    @property
    def soonest(self) -> list[SolverResult]:
        """The solver that reaches the accuracy first, and then any that tie with it.

        A solver ties if its best time, at the fewest steps that sampling error allows, is within
        the factor TIE of the leader's median time.
        """
        able = [(solver, solver.reach) for solver in self.solvers if solver.reach]
        if not able:
            return []
        able.sort(key=lambda pair: pair[0].seconds_for(pair[1].enough))
        leader, leaders_reach = able[0]
        slowest = TIE * leader.seconds_for(leaders_reach.enough, typical=True)
        return [solver for solver, reach in able if solver.seconds_for(reach.least) <= slowest]
