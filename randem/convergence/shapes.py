"""A search for the dimension, interval or step count at which a solver loses the rate.

A call at each shape sets its error beside the randomised scheme's. Where it stands out most, the
order is measured.

A dyadic drift is sharp only on dyadic grids: on others, fixed times sample it as well as random
ones. The theorem's constant depends on the drift only through its Hölder norm, so each grid may
have a drift of its own, rough at the scale of its steps, with a norm that does not grow with n.
"""

from dataclasses import replace
from functools import partial, reduce
from itertools import islice
from operator import add
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import grids, noise
from randem.convergence import reference, rough, sampling
from randem.convergence.rough import Planned
from randem.convergence.study import Study, joined
from randem.drifts.cosine import CosineDrift, mode, zero
from randem.equations import SDE, Problem
from randem.options import RANDOMISED
from randem.probing.solver import LONGEST_SINGLE, Solver
from randem.runner import Session
from randem.scheme import strong_order

ALPHA, BETA = 0.25, 0.5  # either roughness alone gives the order 3/4
# Each is d, n, and perhaps a start, a length and a spacing. Most differ from the unit problem in
# several ways, so that a fault which needs two is met too.
_SHAPES = (
    (1, 511),
    (2, 512),
    (3, 500),
    (4, 384, -1.0, 2.0),
    (5, 405, 0.25, 0.75),
    (33, 390, -3.5, 2.5),
    (3, 509, 2.0, 10.0),
    (2, 1025, 0.0, 0.01),
)
_FURTHER = (
    (1, 512, 1000.0, 1.0),
    (1, 450, -0.75, 0.75),
    (3, 512, -2.0, 1.0),
    (6, 400, 0.0, 4.0),
    (7, 441),
    (8, 512, 0.3, 1.8),
    (16, 2048),
)
# This grid's period is a whole number of the drift's waves, so a bias within its steps adds up.
_UNEVEN = ((1, 512, 0.0, 1.0, grids.IRREGULAR), (3, 501, -0.5, 2.0, grids.IRREGULAR))
_FARTHEST_SINGLE = 2.0  # lengths from zero; further out, float32 blurs the steps
_STANDS_OUT = 1.8  # over 512 steps, an order that is 0.1 too low costs about this factor
_PATHS, _FEW_PATHS = 12, 3
_LOOKS = 3  # stages at a shape while it stands out, since paths may be few or share their tau
_SHORT = 512  # steps: the worst grid up to this is measured first, and then the worst longer one
_LEVELS = 5
_FIRST_STAGE = 128  # steps at the finest level, over all paths, for each path of the profile
_REFINEMENT = 8  # the reference's error is the same share of the scheme's at every n

_IN_TIME = 2.0 ** np.arange(-2, 6)  # waves in a step
_IN_PRODUCT = (0.25, 1.0, 2.0, 4.0)
_WAVE_NUMBER = 1.5  # radians for each sqrt(h), near which a step's error in space is largest
# The sizes give the three rough parts errors of a like size under the randomised scheme.
_TIME_SIZE, _PRODUCT_SIZE, _SPACE_SIZE = 0.15, 0.35, 1.0


def shaped(
    solver: Solver,
    d: int,
    n: int,
    start: float = 0.0,
    length: float = 1.0,
    spacing: str = grids.UNIFORM,
) -> Problem:
    """The nearest problem to this that the solver can be given, as yet without a drift."""
    if solver.single:
        far = _FARTHEST_SINGLE * length
        start, n = min(max(start, -far), far), min(n, LONGEST_SINGLE)
    return solver.fitted(Problem(SDE(zero(solver.dim(d))), 1, n, start, length, spacing))


def halved(n: int, count: int) -> tuple[int, ...]:
    """Step counts that about double up to n, and are odd or even as it is."""
    return tuple((n >> k) + (n - (n >> k)) % 2 for k in reversed(range(count)))


def described(shape: Problem) -> str:
    said = f"at d={shape.sde.shape[0]} on [{shape.start:g}, {shape.start + shape.length:g}]"
    return said if shape.spacing == grids.UNIFORM else f"{said} in uneven steps"


def tuned(shape: Problem, follows_x: bool = True) -> CosineDrift:
    """Rough in t, in x and in a product of both, with a smooth part. Every term moves and reads
    every coordinate, and Brownian scaling makes all intervals alike.

    The rough terms average out whatever the path. So without the smooth term in x, a reference
    that knows only the end of the noise is still right to the order 3/4.
    """
    d, rng = shape.sde.shape[0], noise.stream(0, "tuned")  # part of the check, so fixed
    h, root = 1 / grids.nodes(shape.spacing, shape.n)[-1], np.sqrt(shape.length)
    signs, slow, fast = rng.choice([-1.0, 1.0], (3, d))

    def term(size: float, waves: float, xi: Array | float, phase: float = 0.0) -> CosineDrift:
        omega = 2 * np.pi * waves / (h * shape.length)
        return mode(size * signs / root, omega, xi / (root * d**0.5), phase - omega * shape.start)

    terms = [term(_TIME_SIZE * (h / waves) ** ALPHA, waves, 0.0) for waves in _IN_TIME]
    terms += [term(_PRODUCT_SIZE * (h / waves) ** ALPHA, waves, slow) for waves in _IN_PRODUCT]
    terms += [term(_SPACE_SIZE * h ** (BETA / 2), 0, fast * _WAVE_NUMBER / h**0.5)]
    terms += [term(0.5, h / 2, slow if follows_x else 0.0, 1.0), term(0.5, 0, 0.0)]
    return replace(reduce(add, terms), alpha=ALPHA, beta=BETA)


def _largest_coordinate(X: Array, true: Array) -> Array:
    """So that sound coordinates do not dilute a faulty one."""
    return np.abs(X - true).max(axis=(1, 2))


def _study(solver: Solver, shape: Problem, levels: int) -> Study:
    return Study(
        replace(shape, spread=shape.length**0.5),
        halved(shape.n, levels),
        partial(reference.bridged, factor=_REFINEMENT),
        _largest_coordinate,
        drift_for=partial(tuned, follows_x=rough.follows_x(solver)),
        baseline=RANDOMISED,
    )


def _ratio(session: Session, solver: Solver, shape: Problem) -> float:
    """Of its error to the scheme's."""
    study = _study(solver, replace(shape, seed=session.seed(shape.described())), levels=1)
    paths = solver.budget.samples(_PATHS, _FEW_PATHS)
    paths, parts = _FEW_PATHS if shape.n > 2 * session.profile.finest else paths, []
    for part in islice(sampling.stages(session.pool, solver, study, paths), _LOOKS):
        parts.append(part)
        so_far = joined(parts)
        ratio = float(np.linalg.norm(so_far.by_path) / np.linalg.norm(so_far.baseline))
        if ratio < _STANDS_OUT:
            break
    return ratio


class Screened(NamedTuple):
    tried: str  # the shapes, in words
    ratio: float  # the largest of its error over the scheme's
    suspects: list[Planned]


def screen(session: Session, solver: Solver) -> Screened:
    rough.require_time(solver)
    always: list[Any] = [*_SHAPES, (2, session.profile.longest, -0.5, 1.5)]
    always += _UNEVEN if session.options.grid == "any" else ()
    shapes = [shaped(solver, *shape) for shape in solver.budget.shapes(always, _FURTHER)]
    ratios = {shape: _ratio(session, solver, shape) for shape in dict.fromkeys(shapes)}
    out, suspects = [shape for shape in ratios if ratios[shape] >= _STANDS_OUT], []
    for group in ([s for s in out if s.n <= _SHORT], [s for s in out if s.n > _SHORT]):
        if worst := max(group, key=ratios.__getitem__, default=None):
            on = f"drifts tuned to each grid (alpha={ALPHA:g}, beta={BETA:g}), {described(worst)}"
            paths = session.profile.paths * _FIRST_STAGE // worst.n
            stages = rough.planned(session, solver, _study(solver, worst, _LEVELS), on, paths)
            suspects.append(Planned(on + solver.way, strong_order(ALPHA, BETA), stages))
    dim, n = max(shape.sde.shape[0] for shape in ratios), max(shape.n for shape in ratios)
    tried = f"{len(ratios)} shapes, up to d={dim} and n={n:,}{solver.way},"
    return Screened(tried, max(ratios.values()), suspects)
