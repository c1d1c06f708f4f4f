"""Measures the quadrature error of a solver's steps, in its first coordinate:

    e[j] = h f(t[j] + tau[j] h, X[j]) - integral of f(t, X[j]) over the step.

With a uniform tau[j] that is independent of the past, e[j] has the mean zero given that past. Both
terms are at most h sup|f| in size, so |e[j]| <= 2 h sup|f|. The tests rest on that bound.
"""

from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.drifts.cosine import mode
from randem.probing import Solver, recovery
from randem.runner import Session, Skipped, require_noise, shared
from randem.stats.law import RANDOM_BITS

_FEWEST_PATHS = 64  # however many coordinates there are, so that a mean still says something
_SHARE = 4  # each measurement takes one in so many of the profile's draws


class QuadratureErrors(NamedTuple):
    """The error of each step. End states alone make one long step."""

    errors: Array  # (paths, steps)
    X: Array  # at the start of each step, (paths, steps)
    dW: Array  # (paths, steps)
    variances: Array  # of a true step's error, (n,). Empty unless the drift is free of x
    bound: float  # on the size of a true step's error, with the slack
    slack: float  # what rounding can add to a step's error


class QuadratureSums(NamedTuple):
    """The errors, summed up to each node of the grid that the solver's output shows."""

    sums: Array  # (paths, nodes), clipped to what a true scheme can reach
    steps: np.ndarray  # up to each of those nodes
    variances: Array  # of a true scheme's sum there
    bound: float  # for one step, like the slack
    slack: float


@shared
def summed(session: Session, solver: Solver) -> QuadratureSums:
    """The sums over a few steps, on a drift that is free of x, and so has exact variances."""
    session.first_way_only(solver)
    n = 4
    measured = _measure(session, solver, n, wavenumber=0.0)
    nodes = measured.errors.shape[1]
    steps = np.arange(1, n + 1)[-nodes:]
    largest = steps * measured.bound
    return QuadratureSums(
        sums=measured.errors.cumsum(axis=1).clip(-largest, largest),
        steps=steps,
        variances=measured.variances.cumsum()[steps - 1],
        bound=measured.bound,
        slack=measured.slack,
    )


def stepwise(session: Session, solver: Solver) -> QuadratureErrors:
    """The error of each step, on a drift that depends on x."""
    session.first_way_only(solver)
    if solver.ends_only:
        raise Skipped("It returns end states only, which show no increments.")
    require_noise(solver)
    return _measure(session, solver, n=16, wavenumber=2.0)


def _measure(session: Session, solver: Solver, n: int, wavenumber: float) -> QuadratureErrors:
    """The errors of n steps of [0, 1]. `wavenumber` says how fast the drift varies with x."""
    d = solver.dim(1)
    times = solver.grid(n)
    first_axis = np.eye(d)[0]
    # Waves that swing within a step make the error depend strongly on where tau falls.
    in_time = mode(first_axis, omega=2 * np.pi * n, phase=1.0)
    in_both = mode(first_axis / 2, omega=3 * np.pi * n + 1, xi=wavenumber * first_axis, phase=2.0)
    drift = solver.drift_gain * (in_time + in_both)

    paths = max(_FEWEST_PATHS, session.draws(solver) // (_SHARE * n * d))
    inputs = solver.inputs(drift, np.zeros((paths, d)), times, session.rng("quadrature", n))
    X = solver.states(inputs)
    dW = recovery.increments(solver, inputs)

    nodes = times[[0, -1]] if solver.ends_only else times
    errors = solver.drifted(X, dW) - drift.time_integral(nodes[:-1], nodes[1:], X[:, :-1])
    slack = solver.rounding(inputs, X, dW, tau_error=2.0**-RANDOM_BITS)[0]
    return QuadratureErrors(
        errors=errors[..., 0],
        X=X[:, :-1, 0],
        dW=dW[..., 0],
        variances=np.empty(0) if wavenumber else drift.step_variances(times)[:, 0],
        bound=2 * drift.sup_norm / n + slack,
        slack=slack,
    )
