"""The test problems of single steps: a sweep of awkward ones, and some that Hypothesis draws.

Their `length` is not used, since each is stepped at many sizes of h.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from randem.arguments import MAX_SEED
from randem.equations import SDE, Problem, generic
from randem.options import POSITIVE
from randem.probing import PATHS, Solver

ORDINARY = 2  # problems at the head of the sweep, on which a pass states its sensitivity
# A long run has steps for a start-up error to die away (BDF2's falls threefold in each), then
# watched ones, whose number every short period divides, then a few that may be special. Their sum
# is prime, so that work in blocks of any size leaves a remainder.
WARM_UP, WATCHED, LAST = 16, 48, 3
LONG = WARM_UP + WATCHED + LAST
_TAIL = 5.5  # standard deviations; a truncation at sqrt(2 |log h|) lets this through at small h
_NEAR, _FAR, _FARTHEST = 2.0, 12.0, 200.0  # from the origin
_LARGE = 256.0  # the size of a large drift and diffusion
# In double precision both are past a bound of 1,000, which prices and counts may well exceed.
# Further out, rounding would keep an iteration from ever meeting a tolerance of 1e-12.
_FARTHEST_IN_DOUBLE, _LARGE_IN_DOUBLE = 16 * _FARTHEST, 16 * _LARGE


def milder(problem: Problem) -> Problem:
    """With a far start and large coefficients halved. It is the same problem if it has neither."""
    far = np.abs(problem.centre).max() > _NEAR
    x0 = tuple(x / 2 for x in problem.x0) if far else problem.x0
    return replace(problem, x0=x0, size=problem.size / 2 if problem.size > 1 else problem.size)


def is_remote(problem: Problem) -> bool:
    """Its state, coefficients or noise are so large that a tamed method may alter its step."""
    return bool(problem.extreme) or milder(problem) != problem


def is_outermost(problem: Problem) -> bool:
    """It lies beyond the range that single precision allows."""
    return problem.size > _LARGE or bool(np.abs(problem.centre).max() > generic.LARGEST * _FARTHEST)


def distance(problem: Problem) -> float:
    """From the origin. Rounding grows with it, as does a difference's step that is relative."""
    return max(1, abs(problem.start), *map(abs, problem.x0))


def _problem(
    solver: Solver, sde: SDE, rng: np.random.Generator, radius: float, **rest: Any
) -> Problem:
    # In single precision, a step's lower digits survive only near the origin.
    radius /= 32 if solver.single and radius < _FAR else 1
    x0 = tuple((radius * generic.numbers_from(rng)(sde.shape[0])).tolist())
    rest = {"paths": PATHS, "seed": int(rng.integers(MAX_SEED)), **rest}
    return solver.fitted(Problem(sde, x0=x0, **rest))


def _with_negative_noise(solver: Solver, problem: Problem) -> Problem:
    """With g[0, 0] <= 0 at its start, so that the sign of g matters on an ordinary problem."""
    g = problem.sde.diffusion
    if g is None or POSITIVE in solver.assumed or g(problem.start, problem.centre)[0, 0] <= 0:
        return problem
    return replace(problem, sde=replace(problem.sde, diffusion=-1 * g))


def sweep(solver: Solver, rng: np.random.Generator) -> list[Problem]:
    """Faults hide in shapes and ranges, so all of these are always tried."""

    def problem(d: int, m: int, radius: float = 0.5, **rest: Any) -> Problem:
        return _problem(solver, solver.equation(d, m, rng), rng, radius, **rest)

    always = [
        problem(3, 2),
        _with_negative_noise(solver, problem(3, 2, start=0.5)),
        problem(3, 2, _FAR, start=-3.0),
        problem(3, 2, _FARTHEST if solver.single else _FARTHEST_IN_DOUBLE),
        problem(3, 2, spread=1.0),
        problem(3, 2, extreme=_TAIL),
        problem(2, 3),
        problem(2, 2),
    ]
    if solver.kind != generic.IDENTITY:
        always.append(problem(3, 2, size=_LARGE if solver.single else _LARGE_IN_DOUBLE))
    further = [
        problem(1, 1),
        problem(1, 2),
        problem(2, 1, start=64.0),
        problem(5, 4),
        problem(3, 3, paths=3, spread=1.0),
        problem(2, 2, paths=1),
        problem(17, 5, paths=8),
        problem(2, 2, paths=solver.budget.samples(1030), spread=1.0),
    ]
    return solver.budget.shapes(always, further)


def drawn(solver: Solver, rng: np.random.Generator, count: int) -> list[Problem]:
    from hypothesis import strategies as st

    from randem import strategies

    dims, noises = (st.sampled_from(solver.budget.shapes([k], range(1, 5))) for k in (3, 2))
    equations = strategies.equations(solver.kind, solver.only_dim or dims, noises, solver.assumed)
    return [_problem(solver, sde, rng, 1.0) for sde in strategies.examples(equations, rng, count)]
