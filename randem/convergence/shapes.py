"""A search for the dimension, interval or step count at which a solver loses the rate.

To measure an order at every such *shape* would cost too much. So one small call at each sets the
solver's error beside the randomised scheme's. The order is measured only where it stands out most.

A dyadic drift is sharp only on dyadic grids: on others, fixed times sample it as well as random
ones. The theorem's constant depends on the drift only through its Hölder norm, so each grid may
have a drift of its own, rough at the scale of its steps, with a norm that does not grow with n.
"""

from dataclasses import replace
from functools import partial, reduce
from itertools import islice
from operator import add
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import grids, noise
from randem.convergence import reference, rough, sampling
from randem.convergence.rough import PlannedStudy
from randem.convergence.study import Study, joined
from randem.drifts.cosine import CosineDrift, mode, zero
from randem.equations import SDE, Problem
from randem.options import RANDOMISED
from randem.probing.solver import LONGEST_SINGLE, Solver
from randem.runner import Session
from randem.scheme import strong_order


class ProblemShape(NamedTuple):
    """A problem without its equation: d coordinates, and n steps over [start, start + length]."""

    d: int
    n: int
    start: float = 0.0
    length: float = 1.0
    spacing: str = grids.UNIFORM


# The Hölder exponents of the drifts. Either roughness alone gives the order 3/4.
ALPHA = 0.25
BETA = 0.5

# Most shapes differ from the unit problem in several ways, so that a fault which needs two is met.
_SHAPES = (
    ProblemShape(d=1, n=511),
    ProblemShape(d=2, n=512),
    ProblemShape(d=3, n=500),
    ProblemShape(d=4, n=384, start=-1.0, length=2.0),
    ProblemShape(d=5, n=405, start=0.25, length=0.75),
    ProblemShape(d=33, n=390, start=-3.5, length=2.5),
    ProblemShape(d=3, n=509, start=2.0, length=10.0),
    ProblemShape(d=2, n=1025, start=0.0, length=0.01),
)
# These are tried too, unless each new shape costs the solver a compilation.
_FURTHER = (
    ProblemShape(d=1, n=512, start=1000.0, length=1.0),
    ProblemShape(d=1, n=450, start=-0.75, length=0.75),
    ProblemShape(d=3, n=512, start=-2.0, length=1.0),
    ProblemShape(d=6, n=400, start=0.0, length=4.0),
    ProblemShape(d=7, n=441),
    ProblemShape(d=8, n=512, start=0.3, length=1.8),
    ProblemShape(d=16, n=2048),
)
# The irregular grid repeats every 8 steps, which hold a whole number of each of the tuned drift's
# rough waves. So a bias within those steps adds up.
_UNEVEN = (
    ProblemShape(d=1, n=512, spacing=grids.IRREGULAR),
    ProblemShape(d=3, n=501, start=-0.5, length=2.0, spacing=grids.IRREGULAR),
)
_FARTHEST_SINGLE = 2.0  # lengths from zero; further out, float32 blurs the steps

# The screening of one shape.
_STANDS_OUT = 1.8  # an order that is 0.1 too low costs about this factor: 512^0.1 = 1.87
_PATHS = 12
_FEW_PATHS = 3  # on a long grid, or if each path costs a call
_LOOKS = 3  # stages at a shape while it stands out, since paths may be few or share their tau

# The study at a shape that stands out.
_SHORT = 512  # steps: the worst grid up to this is measured first, and then the worst longer one
_LEVELS = 5
_FIRST_STAGE = 128  # at this many steps, the first stage has the profile's paths; at more, fewer
# The reference splits each step in this many, so its error is one share of the scheme's at every n.
_REFINEMENT = 8

# The tuned drift. Frequencies in time are in waves for each step.
_WAVES_IN_TIME = 2.0 ** np.arange(-2, 6)
_WAVES_IN_PRODUCT = (0.25, 1.0, 2.0, 4.0)
_WAVE_NUMBER = 1.5  # radians for each sqrt(h), near which a step's error in space is largest
# These sizes give the three rough parts errors of a like size under the randomised scheme.
_TIME_SIZE = 0.15
_PRODUCT_SIZE = 0.35
_SPACE_SIZE = 1.0
_SMOOTH_SIZE = 0.5


class Screened(NamedTuple):
    """The outcome of the search over all shapes."""

    tried: str  # the shapes, in words
    ratio: float  # the solver's error over the scheme's, where that is largest
    suspects: list[PlannedStudy]  # at the shapes where it stands out most


def screen(session: Session, solver: Solver) -> Screened:
    """Sets the solver's error beside the scheme's at each shape, and plans studies of the worst."""
    rough.require_time(solver)
    always = [*_SHAPES, ProblemShape(d=2, n=session.profile.longest, start=-0.5, length=1.5)]
    if session.options.grid == "any":
        always += _UNEVEN
    problems = [nearest_problem(solver, shape) for shape in solver.budget.shapes(always, _FURTHER)]
    ratios = {problem: _ratio(session, solver, problem) for problem in dict.fromkeys(problems)}

    standing_out = [problem for problem, ratio in ratios.items() if ratio >= _STANDS_OUT]
    short = [problem for problem in standing_out if problem.n <= _SHORT]
    long = [problem for problem in standing_out if problem.n > _SHORT]
    suspects = []
    for group in (short, long):
        if group:
            worst = max(group, key=lambda problem: ratios[problem])
            suspects.append(_planned_study(session, solver, worst))

    most_d = max(problem.sde.shape[0] for problem in ratios)
    most_n = max(problem.n for problem in ratios)
    tried = f"{len(ratios)} shapes, up to d={most_d} and n={most_n:,}{solver.way},"
    return Screened(tried, max(ratios.values()), suspects)


def nearest_problem(solver: Solver, shape: ProblemShape) -> Problem:
    """The problem nearest to this shape that the solver can be given, as yet without a drift."""
    start = shape.start
    n = shape.n
    if solver.single:
        farthest = _FARTHEST_SINGLE * shape.length
        start = min(max(start, -farthest), farthest)
        n = min(n, LONGEST_SINGLE)
    sde = SDE(zero(solver.dim(shape.d)))
    return solver.fitted(Problem(sde, n=n, start=start, length=shape.length, spacing=shape.spacing))


def halved(n: int, count: int) -> tuple[int, ...]:
    """`count` step counts that about double up to n, and are all odd or all even, as n is."""
    counts = []
    for halvings in reversed(range(count)):
        steps = n // 2**halvings
        if steps % 2 != n % 2:
            steps += 1
        counts.append(steps)
    return tuple(counts)


def described(problem: Problem) -> str:
    """A problem's shape in words, such as "at d=3 on [0, 1]"."""
    end = problem.start + problem.length
    words = f"at d={problem.sde.shape[0]} on [{problem.start:g}, {end:g}]"
    return words if problem.spacing == grids.UNIFORM else f"{words} in uneven steps"


def tuned(problem: Problem, follows_x: bool = True) -> CosineDrift:
    """A drift for this grid: rough in t, in x and in a product of both, with a smooth part.

    Every term moves and reads every coordinate, and Brownian scaling makes all intervals alike. A
    term's size is its wavelength to the Hölder exponent, so the Hölder norm does not grow with n.

    The rough terms average out whatever the path. So without the smooth term in x, which is left
    out unless `follows_x`, a reference that knows only the end of the noise is still right to the
    order 3/4.
    """
    d = problem.sde.shape[0]
    h = 1 / grids.nodes(problem.spacing, problem.n)[-1]  # as a share of the interval
    root_length = np.sqrt(problem.length)
    fixed_rng = noise.stream(0, "tuned")  # the drift is part of the check, whatever the user's seed
    signs, slow_direction, fast_direction = fixed_rng.choice([-1.0, 1.0], (3, d))

    def term(size: float, waves: float, xi: Array | float, phase: float = 0.0) -> CosineDrift:
        """A cosine with so many waves in a step, moved from [0, 1] to the problem's interval."""
        omega = 2 * np.pi * waves / (h * problem.length)
        return mode(
            amplitude=size * signs / root_length,
            omega=omega,
            xi=xi / (root_length * d**0.5),
            phase=phase - omega * problem.start,
        )

    in_time = [term(_TIME_SIZE * (h / waves) ** ALPHA, waves, xi=0.0) for waves in _WAVES_IN_TIME]
    in_product = [
        term(_PRODUCT_SIZE * (h / waves) ** ALPHA, waves, xi=slow_direction)
        for waves in _WAVES_IN_PRODUCT
    ]
    fast_xi = fast_direction * _WAVE_NUMBER / h**0.5
    in_space = term(_SPACE_SIZE * h ** (BETA / 2), waves=0, xi=fast_xi)
    smooth = term(_SMOOTH_SIZE, waves=h / 2, xi=slow_direction if follows_x else 0.0, phase=1.0)
    constant = term(_SMOOTH_SIZE, waves=0, xi=0.0)
    drift = reduce(add, [*in_time, *in_product, in_space, smooth, constant])
    return replace(drift, alpha=ALPHA, beta=BETA)


def _largest_coordinate(X: Array, true: Array) -> Array:
    """Each path's largest error in any one coordinate, which sound coordinates cannot dilute."""
    return np.abs(X - true).max(axis=(1, 2))


def _study(solver: Solver, problem: Problem, levels: int) -> Study:
    """The study on tuned drifts whose finest level is the problem's own."""
    return Study(
        problem=replace(problem, spread=problem.length**0.5),
        steps=halved(problem.n, levels),
        reference=partial(reference.bridged, factor=_REFINEMENT),
        error=_largest_coordinate,
        drift_for=partial(tuned, follows_x=rough.follows_x(solver)),
        baseline=RANDOMISED,
    )


def _ratio(session: Session, solver: Solver, problem: Problem) -> float:
    """The solver's error on this problem over the randomised scheme's, both in L^2."""
    study = _study(solver, replace(problem, seed=session.seed(problem.described())), levels=1)
    is_long = problem.n > 2 * session.profile.finest
    paths = _FEW_PATHS if is_long else solver.budget.samples(_PATHS, _FEW_PATHS)
    looks = []
    for stage in islice(sampling.stages(session.pool, solver, study, paths), _LOOKS):
        looks.append(stage)
        errors = joined(looks)
        ratio = float(np.linalg.norm(errors.by_path) / np.linalg.norm(errors.baseline))
        if ratio < _STANDS_OUT:
            break
    return ratio


def _planned_study(session: Session, solver: Solver, problem: Problem) -> PlannedStudy:
    on = f"drifts tuned to each grid (alpha={ALPHA:g}, beta={BETA:g}), {described(problem)}"
    paths = session.profile.paths * _FIRST_STAGE // problem.n
    stages = rough.stages_of(session, solver, _study(solver, problem, _LEVELS), on, paths)
    return PlannedStudy(on + solver.way, strong_order(ALPHA, BETA), stages)
