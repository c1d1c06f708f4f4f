"""The drift and the covariance that a simulator really has at its start, with no equation.

The measurements of the checks are deviations from an equation. So they are taken from one with
constant coefficients: first dX = dW for the covariance, and then one with that covariance.
"""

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
from randem.simulators import branches, increments, moments, points
from randem.simulators.problems import Point, time_scale_of
from randem.simulators.simulator import Simulator
from randem.simulators.stated import StatedEquation
from randem.solvers.how_to_call import Bindings
from randem.stats.deviation import Deviation

LEVEL = 0.0027  # the chance that a normal estimate is more than three standard errors off
# A variable has no noise of its own if its step's scatter grows with a higher power of h. Such a
# noise gives the power 0.5, and one that comes through the drift gives 1.5.
_SMOOTH = 0.75
_ACCURATE = 0.005  # of a drift: a larger error is worth a larger sample
_SAMPLE = 8  # the factor on the sample size that a check takes at one point


@dataclass(frozen=True)
class FittedCoefficients:
    """What `identify` reports of a simulator. Each error is three standard errors."""

    candidate: Target
    variables: tuple[str, ...]
    start: list[float]
    drift: list[float]  # (d,), in Itô's sense
    covariance: list[list[float]]  # (d, d), for each unit of time
    drift_error: list[float]
    covariance_error: list[list[float]]
    notes: tuple[str, ...] = ()
    verdict: Verdict = Verdict.PASS  # it reports, and does not judge


def measured(
    session: Session, target: Target, kind: type[FittedCoefficients]
) -> FittedCoefficients:
    """The coefficients of the session's simulator, as an instance of `kind`."""
    built_in = session.candidate.traits.built_in
    assert built_in
    variables = built_in.variables
    d = len(variables)
    x0 = np.array([built_in.accepted.values[name] for name in variables])
    session.stated = _constant(variables, x0, np.zeros(d), np.eye(d))
    try:
        simulator = points.prepared(session, session.probed()[0], notes_its_values=False)
    except Inconclusive as why:
        raise UsageError(str(why)) from None
    point = simulator.points[0]
    simulator.jumps = branches.jumps(simulator, point)
    point = replace(point, longest=_time_scale(simulator, point))

    sample = increments.covariance(simulator, point, np.ones(d), _SAMPLE, LEVEL)
    powers = np.array([increments.growth(simulator, point, i, of_mean=False) for i in range(d)])
    has_no_noise = powers > _SMOOTH
    covariance = np.where(has_no_noise | has_no_noise[:, None], 0, sample.added)

    # The rough drift serves only to give each variable a spread.
    rough_drift = np.abs(sample.first_mean) / simulator.tiny_step(point) ** 0.5
    variances, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(variances.clip(0))
    point = replace(point, stated=_constant(variables, point.x0, rough_drift, root))
    drifts = _drifts(simulator, point)
    return kind(
        candidate=target,
        variables=variables,
        start=point.x0.tolist(),
        drift=[drift.found for drift in drifts],
        covariance=covariance.tolist(),
        drift_error=[drift.width for drift in drifts],
        covariance_error=sample.width.tolist(),
        notes=session.notes,
    )


def _constant(variables: tuple[str, ...], x0: Array, f: Array, g: Array) -> StatedEquation:
    """The equation with the constant coefficients f and g, and the start x0."""
    return StatedEquation(
        source=Problem(SDE(mode(f), constant(g)), x0=tuple(x0)),
        calculus=ITO,
        variables=variables,
        parameters=(),
        noises=len(x0),
        bound=dict(zip(variables, x0.tolist(), strict=True)),
        others=Bindings({}, {}),
    )


def _time_scale(simulator: Simulator, point: Point) -> float:
    """A time, of at most 1, in which the noise moves no variable by more than its own size."""
    sizes = np.where(point.x0, np.abs(point.x0), np.inf)
    moves = simulator.tiny_steps(point, 1, 256)[:, -1] / sizes
    return time_scale_of(max(1, moves.var(axis=0).max() / simulator.tiny_step(point)))


def _drifts(simulator: Simulator, point: Point) -> list[Deviation]:
    """The drift of each variable, from a larger sample if the first is not accurate."""
    for factor in (_SAMPLE, _SAMPLE**2):
        # The covariance is known only roughly, so the draws alone serve as control variates.
        drifts = moments.deviations(
            simulator, point, [moments.DRIFT], white=False, factor=factor, level=LEVEL
        )
        if all(
            drift.width < _ACCURATE * abs(drift.found) + drift.floor * drift.unit
            for drift in drifts
        ):
            break
    return drifts
