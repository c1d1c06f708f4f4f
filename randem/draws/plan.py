"""The problems on which a solver's draws are sampled. All are dX = dW.

One main sample has most of the draws, and so most of the power. The others are smaller. They cover
short and long grids, few and many coordinates, and other intervals, where faults hide. Their shares
of the profile's draws are choices, which trade power at those shapes against time.
"""

from dataclasses import replace
from typing import NamedTuple

from randem.brownian import grids
from randem.equations import Problem
from randem.options import ORDER
from randem.probing import PATHS, USUAL_STEP, Solver
from randem.replay import problems
from randem.runner import Session

MAIN_STEPS = 16  # of the main sample. In float32, a longer one needs `tau.read_by_step`

_CALL_DRAWS = 2**19  # the most paths times steps in one call, under the claims of PAPER
_GENERAL_CALL_PATHS = 4096  # the most paths in one call on general equations
_GENERAL_SHARE = 8  # their steps cost more, so they get so many times fewer draws
# The steps of the long sample. Both would show a generator that starts again after 4,096 steps.
_LONG = 8200
_LONG_AND_COSTLY = 4500

_AREA_SHAPES = ((1, 2), (2, 2), (2, 3), (4, 4))  # d and m
_ONE_NOISE_SHAPES = ((1, 1), (2, 1))  # which have a dH, but no dA
_FEWEST_AREA_PATHS = 512  # at each of those shapes
_AREA_SHARE = 512  # each gets one path for so many of the profile's draws


class SamplingPlan(NamedTuple):
    """The problems to sample. Their seeds are still to be set."""

    main: Problem
    main_calls: int  # so many calls of that problem make up the main sample
    others: list[Problem]  # each is one call


class _SampleShape(NamedTuple):
    draws: int  # paths times steps
    n: int
    d: int
    start: float = 0.0
    length: float = 1.0


def longest(session: Session, solver: Solver) -> int:
    """The number of steps of the longest sample."""
    is_costly = session.options.claim == ORDER and not solver.ends_only
    return min(problems.longest(session, solver), _LONG_AND_COSTLY if is_costly else _LONG)


def for_draws(session: Session, solver: Solver, with_tau: bool) -> SamplingPlan:
    """The plan for the solver's noise, and for its tau too if that is asked for."""
    draws = session.draws(solver) // solver.dim(1)
    draws_a_call = _CALL_DRAWS // solver.dim(1)
    if session.options.claim == ORDER:
        is_costly = solver.budget.per_path or solver.drawn_areas
        draws //= 2 * _GENERAL_SHARE if is_costly else _GENERAL_SHARE
        draws_a_call = MAIN_STEPS * (PATHS if solver.traced else _GENERAL_CALL_PATHS)

    shapes = _shapes(session, solver, with_tau, draws, main_draws=min(draws, draws_a_call))
    main, *others = [_problem(session, solver, shape) for shape in shapes]
    if session.options.grid == "any":
        others += _on_uneven_grids(session, solver, main, with_tau)
        if session.options.claim != ORDER:
            main = replace(main, spacing=grids.JITTERED)
    return SamplingPlan(main, max(1, draws // draws_a_call), others)


def _shapes(
    session: Session, solver: Solver, with_tau: bool, draws: int, main_draws: int
) -> list[_SampleShape]:
    """The shape of one call of the main sample, and then those of the other samples."""
    is_general = session.options.claim == ORDER
    takes_any_dim = solver.only_dim is None
    long_n = longest(session, solver)

    if solver.ends_only and with_tau:
        # The tau of each step takes a coordinate or a call of its own, so the grids are short.
        n = 8 if solver.tau_repeats else min(8, solver.dim(8))
        shapes = [_SampleShape(main_draws // 4, n, d=8)]
    elif solver.ends_only and is_general:
        # One step shows the law of dW, and sums show any dependence. A path gives only one sum.
        long_draws = draws if solver.budget.per_path else 32 * draws
        shapes = [
            _SampleShape(main_draws // MAIN_STEPS, n=1, d=3),
            _SampleShape(draws // 4, n=MAIN_STEPS, d=3),
            _SampleShape(long_draws, n=long_n, d=1),
        ]
    else:
        long_length = problems.binary_length(long_n)
        shapes = [
            _SampleShape(main_draws, n=MAIN_STEPS, d=3 if is_general else 1),
            _SampleShape(draws // 8, n=32, d=3, start=-1.0, length=4.0),
            _SampleShape(draws // 8, n=long_n, d=1 if is_general else 2, length=long_length),
        ]

    single_steps = solver.budget.samples(draws // 16, least=draws // 64)
    shapes.append(_SampleShape(single_steps, n=1, d=2, start=0.5, length=0.25))
    if takes_any_dim and not solver.given_dW:
        shapes.append(_SampleShape(draws // 512, n=2, d=33))
    if takes_any_dim and solver.ends_only and with_tau:
        shapes.append(_SampleShape(draws // 64, n=64, d=64, start=-1.0, length=4.0))

    if not is_general:
        return shapes
    if solver.given_dW:  # it draws only areas, which the main sample alone holds
        return shapes[:1]
    return solver.budget.shapes(always=shapes[:2], further=shapes[2:])


def _problem(session: Session, solver: Solver, shape: _SampleShape) -> Problem:
    """The equation dX = dW at this shape, or as near to it as the solver takes."""
    # Three coordinates get two noises, unless dA is drawn: then three areas can be compared.
    m = 2 if shape.d == 3 and "dA" not in solver.drawn_areas else shape.d
    kind, m = problems.noise_for(session, solver, shape.d) or (solver.kind, m)
    sde = replace(solver, kind=kind).pure_noise(shape.d, m)
    if session.options.claim == ORDER:
        shape = shape._replace(start=0.0, length=shape.n * USUAL_STEP)
    paths = max(2, shape.draws // shape.n)
    return solver.fitted(Problem(sde, paths, shape.n, shape.start, shape.length))


def _on_uneven_grids(
    session: Session, solver: Solver, main: Problem, with_tau: bool
) -> list[Problem]:
    """The main problem on uneven grids. A traced solver has compiled that shape already."""
    is_general = session.options.claim == ORDER
    paths = main.paths if solver.traced or is_general else max(2, main.paths // 4)
    spacings = [grids.GRADED]
    if not (with_tau or is_general):  # a tiny step would hide its tau
        spacings.append(grids.TINY_STEP)
    return [replace(main, paths=paths, n=max(main.n, 8), spacing=spacing) for spacing in spacings]


def for_areas(session: Session, solver: Solver) -> list[Problem]:
    """Single steps at other shapes than the main sample's, since code often treats some apart."""
    if not solver.drawn_areas:
        return []
    draws_dA = "dA" in solver.drawn_areas
    if draws_dA:
        shapes = solver.budget.shapes(always=[(1, 2)], further=_AREA_SHAPES)
    else:
        shapes = solver.budget.shapes(always=[], further=_AREA_SHAPES + _ONE_NOISE_SHAPES)

    # The solver may take several of those shapes as one and the same.
    by_shape = {}
    for d, m in shapes:
        sde = solver.pure_noise(d, m)
        if sde.shape[1] > 1 or not draws_dA:
            by_shape[sde.shape] = sde
    paths = max(_FEWEST_AREA_PATHS, session.draws(solver) // _AREA_SHARE)
    return [solver.fitted(Problem(sde, paths, length=USUAL_STEP)) for sde in by_shape.values()]
