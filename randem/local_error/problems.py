"""The test problems of single steps: a sweep of awkward ones, and some that Hypothesis draws.

Their coefficients are sums of cosines, on which no term of the Itô-Taylor series vanishes. Most
have values of about the size 1. A few are *remote*: the state is far from the origin, or the
increments are extreme, or space is magnified, and f and g with it. Those set off any clip.

A problem's `length` is not used, since each is stepped at many sizes of h.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from randem.arguments import MAX_SEED
from randem.equations import SDE, Problem, generic
from randem.options import POSITIVE
from randem.probing import PATHS, Solver

ORDINARY = 2  # problems at the head of the sweep, on which a pass states its sensitivity

# The steps of a long run, which shows whether errors accumulate.
WARM_UP = 16  # for a start-up error to die away: BDF2's falls threefold in each step
WATCHED = 48  # these are judged; an error of the period 2, 3, 4, 6 or 8 fits them evenly
LAST = 3  # these are not judged, since a method may end a run in another way
LONG = WARM_UP + WATCHED + LAST  # a prime, so that work in blocks of any size leaves a remainder

_TAIL = 5.5  # standard deviations; a truncation at sqrt(2 |log h|) lets this through at small h

# Distances of a start from the origin.
_NEAR = 2.0  # up to here a problem is not remote
_FAR = 12.0  # that of the sweep's nearer remote start
_FARTHEST = 200.0  # the farthest that single precision allows
_LARGE = 256.0  # the largest magnification of space, f and g that single precision allows
# In double precision both are past a bound of 1,000, which prices and counts may well exceed.
# Further out, rounding would keep an iteration from ever meeting a tolerance of 1e-12.
_FARTHEST_IN_DOUBLE = 16 * _FARTHEST
_LARGE_IN_DOUBLE = 16 * _LARGE
# In single precision a step's lower digits survive only near the origin. So starts that are not
# meant to be far are this many times nearer.
_NEARER_IN_SINGLE = 32


def milder(problem: Problem) -> Problem:
    """The problem with its start halved if that is far out, and its magnification if it has one.

    A problem with neither comes back unchanged.
    """
    x0 = problem.x0
    if np.abs(problem.centre).max() > _NEAR:
        x0 = tuple(x / 2 for x in x0)
    size = problem.size / 2 if problem.size > 1 else problem.size
    return replace(problem, x0=x0, size=size)


def is_remote(problem: Problem) -> bool:
    """Whether the state, f, g or the noise is so large that a tamed method may alter its step."""
    return bool(problem.extreme) or milder(problem) != problem


def is_outermost(problem: Problem) -> bool:
    """Whether the start or the magnification is beyond what single precision allows."""
    is_too_far = bool(np.abs(problem.centre).max() > generic.LARGEST * _FARTHEST)
    return problem.size > _LARGE or is_too_far


def distance(problem: Problem) -> float:
    """How far the start is from the origin, in t or in any coordinate, and at least 1.

    Rounding grows with that distance, as does the step of a relative finite difference.
    """
    return max(1, abs(problem.start), *map(abs, problem.x0))


def described(problem: Problem) -> str:
    """The problem in words, with its start time in place of an interval."""
    return problem.described(f"from t={problem.start:g}")


def _problem(
    solver: Solver, sde: SDE, rng: np.random.Generator, radius: float, **fields: Any
) -> Problem:
    """A problem on this equation, from a random start about `radius` from the origin."""
    if solver.single and radius < _FAR:
        radius /= _NEARER_IN_SINGLE
    draw_numbers = generic.numbers_from(rng)
    x0 = radius * draw_numbers(sde.shape[0])
    fields = {"paths": PATHS, "seed": int(rng.integers(MAX_SEED)), **fields}
    return solver.fitted(Problem(sde, x0=tuple(x0.tolist()), **fields))


def _with_negative_noise(solver: Solver, problem: Problem) -> Problem:
    """The problem with g[0, 0] <= 0 at its start, so that a lost sign of g shows on it."""
    g = problem.sde.diffusion
    if g is None or POSITIVE in solver.assumed:
        return problem
    if g(problem.start, problem.centre)[0, 0] <= 0:
        return problem
    return replace(problem, sde=replace(problem.sde, diffusion=-1 * g))


def sweep(solver: Solver, rng: np.random.Generator) -> list[Problem]:
    """The problems that are always tried, since faults hide in shapes and ranges.

    The first ORDINARY of them have nothing awkward.
    """

    def problem(d: int, m: int, radius: float = 0.5, **fields: Any) -> Problem:
        return _problem(solver, solver.equation(d, m, rng), rng, radius, **fields)

    always = [
        problem(3, 2),
        _with_negative_noise(solver, problem(3, 2, start=0.5)),
        problem(3, 2, radius=_FAR, start=-3.0),
        problem(3, 2, radius=_FARTHEST if solver.single else _FARTHEST_IN_DOUBLE),
        problem(3, 2, spread=1.0),
        problem(3, 2, extreme=_TAIL),
        problem(2, 3),
        problem(2, 2),
    ]
    if solver.kind != generic.IDENTITY:  # g = I cannot be magnified
        always.append(problem(3, 2, size=_LARGE if solver.single else _LARGE_IN_DOUBLE))
    # A traced solver is spared these, since each new shape costs it a compilation.
    further = [
        problem(1, 1),
        problem(1, 2),
        problem(2, 1, start=64.0),
        problem(5, 4),
        problem(3, 3, paths=3, spread=1.0),  # paths, d and m are equal, so axes can be confused
        problem(2, 2, paths=1),
        problem(17, 5, paths=8),  # past a block of 16 coordinates
        problem(2, 2, paths=solver.budget.samples(1030), spread=1.0),  # past one of 1,024 paths
    ]
    return solver.budget.shapes(always, further)


def drawn(solver: Solver, rng: np.random.Generator, count: int) -> list[Problem]:
    """`count` problems on equations that Hypothesis draws, with d and m from 1 to 4."""
    # Hypothesis is slow to import, and a brief search does without it.
    from hypothesis import strategies as st

    from randem import strategies

    dims = st.sampled_from(solver.budget.shapes([3], range(1, 5)))
    noises = st.sampled_from(solver.budget.shapes([2], range(1, 5)))
    equations = strategies.equations(solver.kind, solver.only_dim or dims, noises, solver.assumed)
    sdes = strategies.examples(equations, rng, count)
    return [_problem(solver, sde, rng, radius=1.0) for sde in sdes]
