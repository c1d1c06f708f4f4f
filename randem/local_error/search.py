"""The order that a solver reaches: that of the worst violated condition on any test problem.

Each condition is tried on each problem, first in single steps and then in long runs. It is violated
if its coefficient

    1. is not zero, and for a mean also not on fresh draws (`_repeats`), and
    2. persists as h -> 0 (`_persists`).

The order that is left then depends on whether the error accumulates (`_over_many_steps`).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from randem.arguments import MAX_SEED
from randem.arrays import rms
from randem.brownian import grids, noise
from randem.equations import Problem
from randem.local_error import accumulation, conditions, estimates, problems, rescaling, restart
from randem.local_error.conditions import MOMENTS, PATHWISE, STRONG, Condition
from randem.local_error.estimates import FEWEST_SAMPLES, SAMPLES_PER_CONTROL, Estimate
from randem.local_error.expansion import Expansion
from randem.local_error.problems import LONG, ORDINARY
from randem.local_error.stepping import ORIGINAL, Rescaling, expand
from randem.local_error.violations import Reached, Violation
from randem.options import Profile
from randem.probing import PATHS, Solver
from randem.stats.confirmation import confirm

# A mean that is no polynomial is sampled again with more paths, if its upper bound is this far
# above the floor. The main problem sets the sensitivity of a pass, and so gets most of the draws.
_VAGUE_ON_MAIN = 1e-3
_VAGUE_ON_OTHERS = 0.05
_DRAWS_PER_PATH_ON_MAIN = 64  # the paths are the profile's draws over this
_DRAWS_PER_PATH_ON_OTHERS = 1024

_DISCRETE_PATHS = 512  # for draws that may take a few values: a sample should hold them all
_MORE_PATHS = 8  # times, where a long run cannot tell whether an error accumulates
_DRAWS_PER_MORE = 2**18  # that factor is at least the profile's draws over this: 32 in `thorough`


@dataclass
class Search:
    """Tries the order conditions on one solver, and keeps each expansion that it has made."""

    solver: Solver
    profile: Profile
    seed: int
    level: float  # the chance that a bound on a mean fails
    spacing: str = grids.UNIFORM  # of its long runs
    stored: Problem | None = None  # a stored report's counterexample
    brief: bool = False  # few problems: enough to describe a solver, though not to gate on it
    later: bool = True  # whether to look beyond the first step
    faster: float = 1.0  # `Rescaling.faster`, for every expansion of this search
    _expansions: dict[object, Expansion | None] = field(default_factory=dict, init=False)
    _run_differs: dict[Problem, bool] = field(default_factory=dict, init=False)

    def reached(self, sense: str, order: float) -> Reached:
        """Tries the conditions of a STRONG or WEAK order. First steps go first: they cost least."""
        claim = conditions.of_claim(sense, order)
        reached = Reached(order)

        first_steps = [self._with_enough_paths(problem, claim[-1]) for problem in self.problems]
        if self.stored:
            first_steps.append(self.stored)
        self._examine(reached, claim, first_steps)

        is_settled = reached.violation and reached.violation.accumulates
        if not is_settled:
            self._examine(reached, claim, list(self._long_runs()))
        if sense == STRONG:
            reached.plateau = self._plateau(first_steps[0])
        return reached

    def expansion(self, problem: Problem, rescaled: Rescaling = ORIGINAL) -> Expansion | None:
        """The solver's steps on the problem, or None if its clock resolves none of them."""
        if (problem, rescaled) not in self._expansions:
            sped_up = rescaled._replace(faster=self.faster)
            self._expansions[problem, rescaled] = expand(self.solver, problem, sped_up)
        return self._expansions[problem, rescaled]

    def estimate(
        self, problem: Problem, condition: Condition, rescaled: Rescaling = ORIGINAL
    ) -> Estimate | None:
        """The condition's coefficient on the problem, or None if that cannot show it."""
        expansion = self.expansion(problem, rescaled)
        return accumulation.estimate(expansion, condition, self.level) if expansion else None

    @cached_property
    def problems(self) -> list[Problem]:
        """The problems of single steps. The first is the main one."""
        rng = noise.stream(self.seed, "problems", self.solver.kind)
        swept = problems.sweep(self.solver, rng)
        if self.brief:
            return swept[:ORDINARY]
        count = self.solver.budget.samples(self.profile.drawn_cases // 4, least=2)
        return swept + problems.drawn(self.solver, rng, count)

    @cached_property
    def runs(self) -> list[Problem]:
        """The runs that are compared with their own steps taken afresh."""
        runs = restart.runs(self.solver, self.problems, self.spacing)
        return runs[:1] if self.brief else runs

    @cached_property
    def differing(self) -> list[Problem] | None:
        """The first short run that differs from its own steps taken afresh, and the longest run if
        that does. The list is empty for a one-step method, and None if that cannot be tried."""
        if not restart.possible(self.solver):
            return None
        *short_runs, longest = self.runs
        differing = []
        for run in short_runs:
            if self._differs(run):
                differing.append(run)
                break
        if self._differs(longest):
            differing.append(longest)
        return differing

    def _examine(self, reached: Reached, claim: list[Condition], planned: list[Problem]) -> None:
        """Tries each condition on the planned problems, and notes in `reached` what it shows.

        Conditions come by the order that they leave, so the first that accumulates is the worst.
        """
        for condition in claim:
            if condition.order() >= reached.order:
                continue
            for k, problem in enumerate(planned):
                is_ordinary = k < ORDINARY and problem.n == 1
                violation = self._violation(reached, problem, condition, k == 0, is_ordinary)
                if violation is None:
                    continue
                reached.add_violation(violation)
                if violation.accumulates:
                    return
                if is_ordinary:
                    break  # it would telescope on the other problems too, at a long run's cost each

    def _violation(
        self,
        reached: Reached,
        problem: Problem,
        condition: Condition,
        is_main: bool,
        is_ordinary: bool,
    ) -> Violation | None:
        """The condition's violation on this problem. Anything less is noted in `reached`.

        `is_main` says that the problem is the first of those planned, which gets the most paths.
        `is_ordinary` says that it is a single step with nothing awkward: see `problems.sweep`.
        """
        problem, estimate = self._sharpened(problem, condition, is_main)
        if estimate is None:
            return None

        is_nonzero = estimate.nonzero and self._repeats(problem, condition, estimate)
        if not (is_nonzero and self._persists(problem, condition, estimate)):
            if is_nonzero and problems.is_remote(problem):
                reached.pre_asymptotic = True
            if is_ordinary:
                reached.add_bound(condition, estimate.most)
            return None

        local = Violation(condition, problem, estimate.least, estimate.accumulates, is_ordinary)
        violation = self._over_many_steps(local, estimate)
        if violation is None:
            reached.undecided = condition
        return violation

    def _sharpened(
        self, problem: Problem, condition: Condition, is_main: bool
    ) -> tuple[Problem, Estimate | None]:
        """The problem and its estimate, with more paths where a mean is sampled and still vague."""
        if is_main and problem.n == restart.LONGEST and condition.kind != PATHWISE:
            problem = replace(problem, paths=FEWEST_SAMPLES)
        estimate = self.estimate(problem, condition)
        if estimate is None or estimate.nonzero or condition.kind == PATHWISE or problem.n > 1:
            return problem, estimate

        budget = self.solver.budget
        if is_main:
            vague = _VAGUE_ON_MAIN
            paths = budget.samples(self.profile.draws // _DRAWS_PER_PATH_ON_MAIN)
        elif budget.ample:
            vague = _VAGUE_ON_OTHERS
            paths = budget.samples(self.profile.draws // _DRAWS_PER_PATH_ON_OTHERS)
        else:
            return problem, estimate
        if estimate.most - estimate.floor < vague or paths <= problem.paths:
            return problem, estimate
        problem = replace(problem, paths=paths)
        return problem, self.estimate(problem, condition)

    def _repeats(self, problem: Problem, condition: Condition, suspect: Estimate) -> bool:
        """Whether a mean that seems not to be zero shows again on fresh draws, with the same sign.

        A pathwise coefficient has no sampling error, and needs no second look.
        """
        if condition.kind == PATHWISE:
            return True
        reseeded = replace(problem, seed=(problem.seed + 1) % MAX_SEED)

        def repeated(earlier: list[Estimate], fresh: Estimate) -> Estimate | None:
            if fresh.nonzero and np.vdot(fresh.values, earlier[-1].values) > 0:
                return fresh
            return None

        outcome = confirm(
            [suspect],
            draw=lambda _: self.estimate(reseeded, condition),
            repeated=repeated,
            clears=lambda samples: not samples[-1].nonzero,
            most_draws=1,
        )
        return outcome.fault is not None

    def _persists(self, problem: Problem, condition: Condition, estimate: Estimate) -> bool:
        def estimator(problem: Problem, rescaled: Rescaling) -> Estimate | None:
            return self.estimate(problem, condition, rescaled)

        return rescaling.persists(estimator, problem, estimate, can_stretch=self.solver.any_step)

    def _over_many_steps(self, local: Violation, estimate: Estimate) -> Violation | None:
        """The violation, with whether its error accumulates over the steps.

        An error is taken to accumulate unless a long run shows that it does not. The result is None
        if the solver's runs differ from fresh calls, and the error seems to accumulate, but even
        the larger sample cannot be sure of that.
        """
        solver = self.solver
        problem, condition = local.problem, local.condition
        is_known = problem.n > 1 and estimate.certain
        if is_known or not self.later or solver.ends_only:
            return local
        can_restart = restart.possible(solver)
        has_memory = can_restart and self._differs(self.runs[0])
        if can_restart and not has_memory and problem.n == 1:
            return local  # a one-step method, to which Milstein's theorem applies

        for factor in (1, max(_MORE_PATHS, self.profile.draws // _DRAWS_PER_MORE)):
            run = self._long_run(problem, factor)
            in_run = self.estimate(run, condition)
            if in_run is None:
                return local
            if in_run.nonzero and in_run.certain:
                if has_memory and in_run.accumulates:
                    is_the_same_error = 1 / 2 < in_run.least / local.size < 2
                    if not is_the_same_error:  # the first step's was that of the method's starter
                        return Violation(condition, run, in_run.least)
                return replace(local, accumulates=in_run.accumulates)
            if not in_run.nonzero and in_run.bounds.upper < local.size / 2:
                return replace(local, accumulates=False)

        # Even the larger sample is not sure, so its best estimate decides.
        assert in_run
        if not in_run.nonzero:
            return replace(local, accumulates=True)
        if has_memory and in_run.accumulates:
            return None
        return replace(local, accumulates=in_run.accumulates)

    def _plateau(self, problem: Problem) -> float:
        """The level at which the local error stops falling with h, or 0 if it goes on falling.

        It has stopped if at the smallest node it is over half of what it is at the next larger one.
        """
        expansion = self.expansion(problem)
        if expansion is None:
            return 0.0
        larger, smallest = map(rms, expansion.errors[-2:])
        return smallest if smallest > larger / 2 else 0.0

    def _differs(self, run: Problem) -> bool:
        if run not in self._run_differs:
            self._run_differs[run] = restart.differs(self.solver, run)
        return self._run_differs[run]

    def _with_enough_paths(self, problem: Problem, highest: Condition) -> Problem:
        """The problem with enough paths to fit all control variates of the highest condition, so
        that the means of polynomials are exact."""
        if problem.paths != PATHS:
            return problem  # its number of paths is what it tests
        m = problem.sde.shape[1]
        degrees = [1] * m  # of dW
        if self.solver.used_areas:
            degrees += [1] * m  # of dH
        if "dA" in self.solver.used_areas:
            degrees += [2] * (m * (m - 1) // 2)
        controls = len(estimates.control_exponents(tuple(degrees), highest.power))
        for_controls = SAMPLES_PER_CONTROL * controls + FEWEST_SAMPLES

        may_be_discrete = highest.kind == MOMENTS and not self.solver.given_dW
        usual = self.solver.budget.samples(_DISCRETE_PATHS if may_be_discrete else PATHS)
        return replace(problem, paths=max(for_controls, usual))

    def _long_run(self, problem: Problem, factor: int = 1) -> Problem:
        """The problem as a run of LONG steps, with `factor` times the usual paths."""
        paths = factor * self.solver.budget.samples(PATHS, FEWEST_SAMPLES)
        # A clock in single precision resolves the smallest steps only near t = 0.
        start = 0.0 if self.solver.single else problem.start
        return replace(problem, n=LONG, paths=paths, start=start, spacing=self.spacing)

    def _long_runs(self) -> Iterator[Problem]:
        """The runs whose later steps may differ from the first, and can be seen."""
        if not self.later or self.differing == []:
            return
        if self.solver.ends_only:  # the error of a whole run counts, though not its growth
            for run in self.differing or []:
                yield replace(run, start=0.0, spacing=grids.UNIFORM)
            return
        # Where fresh calls cannot be tried, one ordinary problem stands for all.
        for problem in self.differing or self.problems[1:2]:
            if problem.n == restart.LONGEST:
                yield replace(problem, start=0.0)
                continue
            run = self._long_run(problem)
            yield replace(run, paths=max(run.paths, problem.paths))
            if self.spacing != grids.UNIFORM:
                yield replace(run, spacing=grids.UNIFORM)
