"""The order that a solver reaches: that of the worst violated condition on any test problem."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from itertools import islice

import numpy as np

from randem.arguments import MAX_SEED
from randem.arrays import rms
from randem.brownian import grids, noise
from randem.equations import Problem
from randem.local_error import accumulation, conditions, estimates, problems, rescaling, restart
from randem.local_error.conditions import MOMENTS, PATHWISE, STRONG, Condition
from randem.local_error.estimates import FEWEST_SAMPLES, Estimate
from randem.local_error.expansion import Expansion, Rescaling, expand
from randem.local_error.problems import LONG, ORDINARY
from randem.local_error.rescaling import ORIGINAL
from randem.options import Profile
from randem.probing import PATHS, Solver

# Beside coefficients of size 1, a condition counts as tested once one of this size would show.
RESOLVED = 0.2
# A mean whose upper bound is above these is sampled again, with these shares of the profile's
# draws as its paths: on the main problem, and on any other.
_MAIN_BOUND, _OTHER_BOUND = 1e-3, 0.05
_MAIN_SHARE, _OTHER_SHARE = 64, 1024
_DISCRETE_PATHS = 512  # for draws that may take a few values: a sample should hold them all
_MORE_PATHS = 8  # times, where a long run cannot tell whether an error accumulates
_DRAWS_PER_MORE = 2**18  # so that `thorough` takes four times as many again


@dataclass(frozen=True)
class Violation:
    """Of an order condition."""

    condition: Condition
    problem: Problem
    size: float  # a lower bound on the coefficient
    accumulates: bool = True
    ordinary: bool = False  # it shows in the first step of an ordinary problem

    @property
    def order(self) -> float:
        return self.condition.order(self.accumulates)


@dataclass
class Reached:
    """What the conditions of a claim showed."""

    order: float  # the claimed one, or else that of the violation
    violation: Violation | None = None
    unseen: dict[Condition, float] = field(default_factory=dict)  # upper bounds on coefficients
    telescopes: bool = False  # some coefficient is not zero, but does not accumulate
    pre_asymptotic: bool = False  # some coefficient on a remote problem did not persist
    undecided: Condition | None = None  # single steps violate it, and that may or may not add up
    plateau: float = 0.0  # the local error of the smallest step, if it no longer falls with h

    def note(self, violation: Violation) -> None:
        if violation.order < self.order:
            self.order, self.violation = violation.order, violation
        self.telescopes |= not violation.accumulates

    @property
    def too_vague(self) -> list[Condition]:
        return [condition for condition, most in self.unseen.items() if most > RESOLVED]


@dataclass
class Search:
    """Expands one solver's steps, and keeps what it has expanded."""

    solver: Solver
    profile: Profile
    seed: int
    level: float  # the chance that a bound on a mean fails
    spacing: str = grids.UNIFORM  # of its long runs
    stored: Problem | None = None  # a stored report's counterexample
    brief: bool = False  # few problems: enough to describe a solver, though not to gate on it
    later: bool = True  # whether to look beyond the first step
    faster: float = 1.0  # every equation is sped up so: see `Rescaling`
    _expansions: dict[object, Expansion | None] = field(default_factory=dict, init=False)

    def reached(self, sense: str, order: float) -> Reached:
        """First steps are examined first, since they cost least."""
        claim, result = conditions.of_claim(sense, order), Reached(order)
        first = [self._with_enough_paths(problem, claim[-1]) for problem in self.problems]
        self._examine(result, claim, first + ([self.stored] if self.stored else []))
        if not (result.violation and result.violation.accumulates):
            self._examine(result, claim, list(self._long_runs()))
        if sense == STRONG and (main := self.expansion(first[0])):
            larger, smallest = map(rms, main.errors[-2:])
            result.plateau = smallest if smallest > larger / 2 else 0.0
        return result

    def _examine(self, result: Reached, claim: list[Condition], tried: list[Problem]) -> None:
        """Conditions come by the order that they leave, so the first to accumulate is the worst."""
        for condition in (c for c in claim if c.order() < result.order):
            for k, planned in enumerate(tried):
                ordinary = k < ORDINARY and planned.n == 1
                problem, found = self._sampled(planned, condition, main=k == 0)
                if found is None:
                    continue
                nonzero = found.nonzero and self._repeats(problem, condition, found)
                if not (nonzero and self._persists(problem, condition, found)):
                    result.pre_asymptotic |= nonzero and problems.is_remote(problem)
                    if ordinary:
                        most = result.unseen.get(condition, np.inf)
                        result.unseen[condition] = min(most, found.most)
                    continue
                first = Violation(condition, problem, found.least, found.accumulates, ordinary)
                if (violation := self._over_many_steps(first, found)) is None:
                    result.undecided = condition
                    continue
                result.note(violation)
                if violation.accumulates:
                    return
                if ordinary:
                    break  # it would telescope on the other problems too, at a long run's cost each

    def _repeats(self, problem: Problem, condition: Condition, found: Estimate) -> bool:
        """A mean must show again on fresh draws."""
        if condition.kind == PATHWISE:
            return True
        fresh = self.estimate(replace(problem, seed=(problem.seed + 1) % MAX_SEED), condition)
        return bool(fresh and fresh.nonzero and np.vdot(fresh.values, found.values) > 0)

    def _persists(self, problem: Problem, condition: Condition, found: Estimate) -> bool:
        def again(problem: Problem, rescaled: Rescaling) -> Estimate | None:
            return self.estimate(problem, condition, rescaled)

        return rescaling.persists(again, problem, found, stretch=self.solver.any_step)

    def _over_many_steps(self, first: Violation, found: Estimate) -> Violation | None:
        """An error is taken to accumulate, unless a long run shows that it does not. None if the
        solver has a memory, and the samples cannot tell."""
        solver, problem, condition = self.solver, first.problem, first.condition
        if (problem.n > 1 and found.certain) or not self.later or solver.ends_only:
            return first
        remembers = restart.possible(solver) and self._differs(self.runs[0])
        if restart.possible(solver) and not remembers and problem.n == 1:
            return first
        for more in (1, max(_MORE_PATHS, self.profile.draws // _DRAWS_PER_MORE)):
            later = self.estimate(long := self._long(problem, more), condition)
            if later is None:
                return first
            if later.nonzero and later.certain:
                if remembers and later.accumulates and not 1 / 2 < later.least / first.size < 2:
                    return Violation(condition, long, later.least)  # the first was its starter's
                return replace(first, accumulates=later.accumulates)
            if not later.nonzero and later.bounds.upper < first.size / 2:
                return replace(first, accumulates=False)
        if later and later.nonzero and remembers and later.accumulates:
            return None
        return replace(first, accumulates=not later or not later.nonzero or later.accumulates)

    def expansion(self, problem: Problem, rescaled: Rescaling = ORIGINAL) -> Expansion | None:
        if (problem, rescaled) not in self._expansions:
            sped_up = rescaled._replace(faster=self.faster)
            self._expansions[problem, rescaled] = expand(self.solver, problem, sped_up)
        return self._expansions[problem, rescaled]

    def estimate(
        self, problem: Problem, condition: Condition, rescaled: Rescaling = ORIGINAL
    ) -> Estimate | None:
        expansion = self.expansion(problem, rescaled)
        return accumulation.estimate(expansion, condition, self.level) if expansion else None

    @cached_property
    def problems(self) -> list[Problem]:
        rng = noise.stream(self.seed, "problems", self.solver.kind)
        swept = problems.sweep(self.solver, rng)
        if self.brief:
            return swept[:ORDINARY]
        count = self.solver.budget.samples(self.profile.drawn_cases // 4, least=2)
        return swept + problems.drawn(self.solver, rng, count)

    @cached_property
    def runs(self) -> list[Problem]:
        return restart.runs(self.solver, self.problems, self.spacing)[: 1 if self.brief else None]

    @cached_property
    def differing(self) -> list[Problem] | None:
        """Runs that differ from their own steps taken afresh, or None if that cannot be tried."""
        if not restart.possible(self.solver):
            return None
        *short, longest = self.runs
        return [*islice(filter(self._differs, short), 1), *filter(self._differs, [longest])]

    @cached_property
    def _differs(self) -> Callable[[Problem], bool]:
        return cache(partial(restart.differs, self.solver))

    def _with_enough_paths(self, problem: Problem, highest: Condition) -> Problem:
        """For the means of polynomials to be exact."""
        if problem.paths != PATHS:
            return problem
        m, used = problem.sde.shape[1], self.solver.used_areas
        degrees = (1,) * m * (2 if used else 1) + (2,) * (m * (m - 1) // 2 if "dA" in used else 0)
        paths = 2 * len(estimates.control_exponents(degrees, highest.power)) + FEWEST_SAMPLES
        least = PATHS if self.solver.given_dW or highest.kind != MOMENTS else _DISCRETE_PATHS
        return replace(problem, paths=max(paths, self.solver.budget.samples(least)))

    def _sampled(
        self, problem: Problem, condition: Condition, main: bool
    ) -> tuple[Problem, Estimate | None]:
        """The estimate, from more paths where its mean is not exact."""
        if problem.n == restart.LONGEST and condition.kind != PATHWISE and main:
            problem = replace(problem, paths=FEWEST_SAMPLES)
        found, budget = self.estimate(problem, condition), self.solver.budget
        if found is None or found.nonzero or condition.kind == PATHWISE or problem.n > 1:
            return problem, found
        bound, share = (_MAIN_BOUND, _MAIN_SHARE) if main else (_OTHER_BOUND, _OTHER_SHARE)
        paths = budget.samples(self.profile.draws // share)
        if found.most - found.floor < bound or paths <= problem.paths or not (main or budget.ample):
            return problem, found
        problem = replace(problem, paths=paths)
        return problem, self.estimate(problem, condition)

    def _long(self, problem: Problem, more: int = 1) -> Problem:
        paths = more * self.solver.budget.samples(PATHS, FEWEST_SAMPLES)
        start = 0.0 if self.solver.single else problem.start
        return replace(problem, n=LONG, paths=paths, start=start, spacing=self.spacing)

    def _long_runs(self) -> Iterator[Problem]:
        """Those whose later steps may differ from the first, and can be seen."""
        if not self.later or self.differing == []:
            return
        if self.solver.ends_only:  # the error of a whole run counts, though not its growth
            for run in self.differing or []:
                yield replace(run, start=0.0, spacing=grids.UNIFORM)
            return
        for problem in self.differing or self.problems[1:2]:
            if problem.n == restart.LONGEST:
                yield replace(problem, start=0.0)
                continue
            long = self._long(problem)
            yield replace(long, paths=max(long.paths, problem.paths))
            if self.spacing != grids.UNIFORM:
                yield replace(long, spacing=grids.UNIFORM)
