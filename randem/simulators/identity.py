"""The drift and the covariance that a simulator really has at its start, with no equation."""

from dataclasses import dataclass, replace

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.drifts.cosine import mode
from randem.equations import SDE, Problem
from randem.equations.diffusion import constant
from randem.options import ITO
from randem.runner import Session, Target, Verdict
from randem.runner.session import Inconclusive
from randem.simulators import branches, expansion, increments
from randem.simulators.points import simulator_of
from randem.simulators.problems import Point
from randem.simulators.simulator import Simulator
from randem.simulators.stated import Stated
from randem.solvers.base import Bindings

LEVEL = 0.0027  # three standard errors
_SMOOTH = 0.75  # a scatter that grows faster than h to this power is no noise of its own
_WANTED = 0.005  # of a drift: a larger error is worth a larger sample
_SAMPLE = 8  # times that of a check at one point


@dataclass(frozen=True)
class FittedCoefficients:
    candidate: Target
    variables: tuple[str, ...]
    start: list[float]
    drift: list[float]  # (d,), in Itô's sense
    covariance: list[list[float]]  # (d, d), for each unit of time
    drift_error: list[float]
    covariance_error: list[list[float]]
    notes: tuple[str, ...] = ()
    verdict: Verdict = Verdict.PASS  # it reports, and does not judge


def _constant(variables: tuple[str, ...], x0: Array, f: Array, g: Array) -> Stated:
    """An equation with these constant coefficients, from which a simulator's are measured."""
    problem = Problem(SDE(mode(f), constant(g)), x0=tuple(x0))
    bound = dict(zip(variables, x0.tolist(), strict=True))
    return Stated(problem, ITO, variables, (), len(x0), bound, Bindings({}, {}))


def _time_scale(it: Simulator, point: Point) -> float:
    """A time in which no variable moves by more than its own size."""
    h, sizes = it.tiny * point.time, np.where(point.x0, np.abs(point.x0), np.inf)
    moves = it.tiny_steps(point, 1, 256)[:, -1] / sizes
    return float(2.0 ** np.floor(-np.log2(max(1, moves.var(axis=0).max() / h))))


def measured(
    session: Session, target: Target, kind: type[FittedCoefficients]
) -> FittedCoefficients:
    built_in = session.candidate.traits.built_in
    assert built_in
    names, d = built_in.variables, len(built_in.variables)
    x0 = np.array([built_in.accepted.values[name] for name in names])
    session.stated = _constant(names, x0, np.zeros(d), np.eye(d))
    try:
        it = simulator_of(session, session.probed()[0])
    except Inconclusive as why:
        raise UsageError(str(why)) from None
    point, it.jumps = it.points[0], branches.jumps(it, it.points[0])
    point = replace(point, longest=_time_scale(it, point))
    found = increments.covariance(it, point, np.ones(d), _SAMPLE, LEVEL)
    silent = np.array([increments.growth(it, point, i, False) > _SMOOTH for i in range(d)])
    added = np.where(silent | silent[:, None], 0, found.added)
    # The covariance is known only roughly, so the draws alone serve as control variates.
    sizes, axes = np.linalg.eigh(added)
    moves = np.abs(found.first_mean) / (it.tiny * point.time) ** 0.5
    stated = _constant(names, point.x0, moves, axes * np.sqrt(sizes.clip(0)))
    point = replace(point, stated=stated)
    for factor in (_SAMPLE, _SAMPLE**2):
        drifts = expansion.deviations(it, point, [expansion.DRIFT], False, factor, LEVEL)
        if all(d.width < _WANTED * abs(d.found) + d.floor * d.unit for d in drifts):
            break
    notes = tuple(note for note in session.notes if not note.startswith("Its tiny steps were"))
    drift, errors = [each.found for each in drifts], [each.width for each in drifts]
    covariances = added.tolist(), errors, found.width.tolist()
    return kind(target, names, point.x0.tolist(), drift, *covariances, notes)
