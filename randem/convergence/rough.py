"""The studies that the checks run on the paper's equation, dX = f(t, X) dt + dW.

The functions `rough`, `smooth` and `constant` each plan one study, which `rough_checks.py` samples
and judges. A solver that claims only the rate must come near the theorem's order. One that claims
to be the randomised or the standard Euler scheme must have that scheme's own slope on the same
noise, which is a far sharper test.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from randem.brownian import grids, stream
from randem.convergence import sampling
from randem.convergence.study import Errors, Study, levels
from randem.drifts.cosine import CosineDrift, mode
from randem.drifts.series import sharp, uncorrelated_sums
from randem.equations import SDE, Problem, assumptions, generic
from randem.options import EULER, RANDOMISED, RATE
from randem.probing import Solver
from randem.runner import Session, Skipped, require_noise
from randem.scheme import strong_order

STAGES = 6  # so a check gives up at 32 times the paths of its first stage
_STAGES_TO_FAIL = 3  # two in a row must reject, and the first may be too small
SPREAD = 3.0  # of the start points: about half the longest wave of a sharp drift
_COARSEST = 16  # steps

# The terms of a sharp drift's sum in t. Float32 resolves fewer, and the grid must stay well above
# the last of them.
_TIME_TERMS = 24
_TIME_TERMS_SINGLE = 16

# How far a solver's slope may lie from the claimed scheme's. A correct solver's has the scheme's
# own expectation, so a tolerance is only what a small sample can resolve: about four standard
# errors of the first stage, as measured on the solvers in tests/zoo.
_PAIRED = 0.01  # the draws that make the error are the same for both
_OWN_TAU = 0.03  # the solver's own tau makes the error
_OWN_TAU_PER_PATH = 0.05  # and each path costs a call
_QUICK = 1.5  # times the last two in the profile `quick`, which has half the paths and fewer levels

_PAIRED_SHARE = 4  # a paired comparison gets this many times fewer paths
_COORDINATES = 8  # of the drift that measures a solver's own tau
_OWN_TAU_SAMPLE = 4  # times the profile's paths, counting each coordinate as one
_SUBSTEPS = 100  # roundings that a method may make in a step; float32's floor leaves no such room


@dataclass(frozen=True)
class PlannedStudy:
    """A study that is ready to be sampled, and what its slope is held to.

    Attributes:
        on: The drift in words, as in "the order on ...".
        theory: The order that the theorem gives there.
        stages: The solver's errors. Each stage is sampled when it is asked for.
        exact_within: If positive, an error up to this times `Errors.floor` counts as none.
        tolerance: How far the slope may lie from the claimed scheme's. It is None if the slope is
            held only to `theory`.
    """

    on: str
    theory: float
    stages: Iterator[Errors]
    exact_within: float = 0.0
    tolerance: float | None = None


def follows_x(solver: Solver) -> bool:
    """Whether the solver's error can be measured on a drift that depends on x.

    That needs the whole Brownian path, and end states show only the sum of a solver's own noise.
    """
    return solver.given_dW or not solver.ends_only


def require_time(solver: Solver) -> None:
    """Skips the check unless the solver's error can be measured on a drift that depends on t."""
    require_noise(solver)
    if solver.autonomous:
        raise Skipped("It needs a drift that is rough in time, and the equations are autonomous.")


def _require_x(solver: Solver) -> None:
    require_noise(solver)
    if not follows_x(solver):
        raise Skipped(
            "It returns end states only, so its own noise cannot be recovered step by step."
        )


def on_drift(drift: CosineDrift) -> Problem:
    """The paper's equation with this drift on [0, 1]. The starts scatter if the drift reads x."""
    return Problem(SDE(drift), spread=SPREAD if drift.xi.any() else 0.0)


def sharp_drift(
    solver: Solver, alpha: float, beta: float, randomised: bool, dim: int
) -> CosineDrift:
    """A drift on which a scheme shows its order and no better, as far as the solver can take it."""
    time_terms = _TIME_TERMS_SINGLE if solver.single else _TIME_TERMS
    drift = sharp(alpha, beta, dim, randomised, time_terms=time_terms)
    if follows_x(solver):
        return drift
    return drift.terms(~drift.xi.any(axis=1))


def stages_of(
    session: Session, solver: Solver, study: Study, on: str, paths: int, count: int = STAGES
) -> Iterator[Errors]:
    """`count` stages of a study for a check. The words `on` give it a seed of its own."""
    require_noise(solver)
    sde = assumptions.in_time(study.problem.sde, solver.assumed)
    problem = replace(study.problem, sde=sde, seed=session.seed(on, solver.way))
    return sampling.planned(session.pool, solver, replace(study, problem=problem), paths, count)


def rough(alpha: float, beta: float, session: Session, solver: Solver) -> PlannedStudy:
    """The study on a drift that is rough in time (beta = 1), or else in space."""
    claim = session.options.claim
    randomised = claim != EULER
    is_in_space = beta < 1
    if claim != RATE:
        session.first_way_only(solver)
    if is_in_space:
        _require_x(solver)
    else:
        require_time(solver)

    budget = solver.with_independent_paths().budget
    drift = sharp_drift(solver, alpha, beta, randomised, solver.dim(1))
    paths = session.profile.paths
    stage_count = STAGES
    if claim == RATE:
        tolerance = None
    elif is_in_space or not randomised or solver.given_tau:
        tolerance = _PAIRED
        paths //= _PAIRED_SHARE
        if not is_in_space:  # all draws are shared, so a correct solver is settled at once
            stage_count = _STAGES_TO_FAIL
    else:
        # Its own tau makes the error. Coordinates with uncorrelated errors each serve as a path.
        drift = uncorrelated_sums(alpha, solver.dim(_COORDINATES))
        paths = paths * _OWN_TAU_SAMPLE // min(drift.dim, _COORDINATES)
        tolerance = _OWN_TAU_PER_PATH if budget.per_path else _OWN_TAU
        if session.options.profile == "quick":
            tolerance *= _QUICK

    finest = budget.samples(session.profile.finest, least=session.profile.finest // 2)
    baseline = RANDOMISED if randomised else EULER
    study = Study(on_drift(drift), levels(_COARSEST, finest), baseline=baseline)
    on = f"a drift rough in {'space' if is_in_space else 'time'} (alpha={alpha:g}, beta={beta:g})"
    stages = stages_of(session, solver, study, on, paths, stage_count)
    theory = strong_order(alpha, beta, randomised)
    return PlannedStudy(on + solver.way, theory, stages, tolerance=tolerance)


def smooth(session: Session, solver: Solver) -> PlannedStudy:
    """The study on a smooth drift that couples three coordinates, at odd step counts."""
    _require_x(solver)
    fixed_rng = stream(0, "smooth")  # the drift is part of the check, whatever the user's seed
    drift = generic.smooth_drift(solver.dim(3), 4, 1.5, fixed_rng)
    problem = Problem(SDE(drift), start=-0.5, length=1.5, spread=2.0)
    study = Study(problem, (15, 45, 135, 405), baseline=RANDOMISED)
    return _of_order_one(session, solver, study, "a smooth, coupled drift", session.profile.paths)


def constant(session: Session, solver: Solver) -> PlannedStudy:
    """The study on a constant drift, which an Euler scheme solves exactly.

    Any error in the drift, the start or the noise stalls here, where little else hides it.
    """
    d = solver.dim(3)
    drift = mode(np.resize([-13.0, 0.7, 1e-3], d) + np.arange(d) // 3)  # no two coordinates alike
    problem = Problem(SDE(drift), start=3.0, length=0.5, spread=3.0 if solver.single else 100.0)
    study = Study(problem, (250, 500, 1000, 2000))
    plan = _of_order_one(session, solver, study, "a constant drift", session.profile.paths // 16)
    # Here rounding may add up along a line, which is sqrt(n) times the floor's random walk.
    floors = np.sqrt(study.steps[-1])
    if not solver.single:
        floors *= _SUBSTEPS
    return replace(plan, exact_within=floors)


def _of_order_one(
    session: Session, solver: Solver, study: Study, on: str, paths: int
) -> PlannedStudy:
    """The plan for a study on a smooth drift, on uneven grids if the claim covers those."""
    if session.options.grid == "any":
        study = replace(study, problem=replace(study.problem, spacing=grids.GRADED))
        on += " and uneven grids"
    return PlannedStudy(on + solver.way, 1.0, stages_of(session, solver, study, on, paths))
