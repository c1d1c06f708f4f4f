"""The studies of the checks on the paper's equation, most of them on rough drifts."""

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

STAGES = 6
SPREAD = 3.0  # of the start points: about half the longest wave of a sharp drift
_STAGES_TO_FAIL = 3  # two in a row must reject, and the first may be too small
_SUBSTEPS = 100  # roundings that a method may make in a step; float32's floor leaves no such room
# A correct solver's slope has the scheme's own expectation, so a tolerance is only what a small
# sample can resolve: about four standard errors of the first stage, as measured on the zoo.
_PAIRED = 0.01  # the draws that make the error are the same for both
_OWN_TAU = 0.03  # the solver's own tau makes the error
_OWN_TAU_PER_PATH = 0.05  # and each path costs a call
_QUICK = 1.5  # times those two, on half the paths and a shorter range of steps
_PAIRED_SHARE = 4  # a paired comparison gets this many times fewer paths
_COORDINATES = 8  # of the drift that measures a solver's own tau
_OWN_TAU_SAMPLE = 4  # times the profile's paths, counting each coordinate as one


@dataclass(frozen=True)
class Planned:
    on: str  # the drift, in words
    theory: float
    stages: Iterator[Errors]  # each is sampled when it is asked for
    exact_within: float = 0.0  # so many rounding floors count as no error, on a constant drift
    tolerance: float | None = None  # around the scheme's slope, where the claim is that scheme


def follows_x(solver: Solver) -> bool:
    """End states show only the sum of a solver's own noise, too little for a drift in x."""
    return solver.given_dW or not solver.ends_only


def on_drift(drift: CosineDrift) -> Problem:
    """On [0, 1], from scattered points if they matter."""
    return Problem(SDE(drift), spread=SPREAD if drift.xi.any() else 0.0)


def sharp_drift(
    solver: Solver, alpha: float, beta: float, randomised: bool, dim: int
) -> CosineDrift:
    # Float32 resolves 16 terms, and the grid must stay well above the last of them.
    drift = sharp(alpha, beta, dim, randomised, time_terms=16 if solver.single else 24)
    return drift if follows_x(solver) else drift.terms(~drift.xi.any(axis=1))


def planned(
    session: Session, solver: Solver, study: Study, on: str, paths: int, count: int = STAGES
) -> Iterator[Errors]:
    require_noise(solver)
    sde = assumptions.in_time(study.problem.sde, solver.assumed)
    problem = replace(study.problem, sde=sde, seed=session.seed(on, solver.way))
    return sampling.planned(session.pool, solver, replace(study, problem=problem), paths, count)


def require_time(solver: Solver) -> None:
    require_noise(solver)
    if solver.autonomous:
        raise Skipped("It needs a drift that is rough in time, and the equations are autonomous.")


def _require_x(solver: Solver) -> None:
    require_noise(solver)
    if not follows_x(solver):
        raise Skipped(
            "It returns end states only, so its own noise cannot be recovered step by step."
        )


def rough(alpha: float, beta: float, session: Session, solver: Solver) -> Planned:
    claim, budget = session.options.claim, solver.with_independent_paths().budget
    randomised, paths = claim != EULER, session.profile.paths
    if claim != RATE:
        session.first_way_only(solver)
    (_require_x if beta < 1 else require_time)(solver)
    drift = sharp_drift(solver, alpha, beta, randomised, solver.dim(1))
    count, tolerance = STAGES, None
    if claim != RATE and (beta < 1 or not randomised or solver.given_tau):
        # In time all draws are shared, so a correct solver is settled at once.
        count = STAGES if beta < 1 else _STAGES_TO_FAIL
        paths, tolerance = paths // _PAIRED_SHARE, _PAIRED
    elif claim != RATE:
        drift = uncorrelated_sums(alpha, solver.dim(_COORDINATES))
        paths = paths * _OWN_TAU_SAMPLE // min(drift.dim, _COORDINATES)
        tolerance = _OWN_TAU_PER_PATH if budget.per_path else _OWN_TAU
        tolerance *= _QUICK if session.options.profile == "quick" else 1
    finest = budget.samples(session.profile.finest, least=session.profile.finest // 2)
    study = Study(on_drift(drift), levels(16, finest), baseline=RANDOMISED if randomised else EULER)
    on = f"a drift rough in {'time' if beta == 1 else 'space'} (alpha={alpha:g}, beta={beta:g})"
    stages = planned(session, solver, study, on, paths, count)
    return Planned(on + solver.way, strong_order(alpha, beta, randomised), stages, 0, tolerance)


def _of_order_one(session: Session, solver: Solver, study: Study, on: str, paths: int) -> Planned:
    if session.options.grid == "any":
        study = replace(study, problem=replace(study.problem, spacing=grids.GRADED))
        on += " and uneven grids"
    return Planned(on + solver.way, 1.0, planned(session, solver, study, on, paths))


def smooth(session: Session, solver: Solver) -> Planned:
    _require_x(solver)
    drift = generic.smooth_drift(solver.dim(3), 4, 1.5, stream(0, "smooth"))  # part of the check
    problem = Problem(SDE(drift), start=-0.5, length=1.5, spread=2.0)
    study = Study(problem, (15, 45, 135, 405), baseline=RANDOMISED)
    return _of_order_one(session, solver, study, "a smooth, coupled drift", session.profile.paths)


def constant(session: Session, solver: Solver) -> Planned:
    """Any error in the drift, the start or the noise stalls here, where little else hides it."""
    d, spread = solver.dim(3), 3.0 if solver.single else 100.0
    drift = mode(np.resize([-13.0, 0.7, 1e-3], d) + np.arange(d) // 3)
    problem = Problem(SDE(drift), start=3.0, length=0.5, spread=spread)
    study, paths = Study(problem, (250, 500, 1000, 2000)), session.profile.paths // 16
    # Here rounding may add up along a line instead of a random walk.
    floors = np.sqrt(study.steps[-1]) * (1 if solver.single else _SUBSTEPS)
    plan = _of_order_one(session, solver, study, "a constant drift", paths)
    return replace(plan, exact_within=floors)
