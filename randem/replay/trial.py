"""The trial of one problem: calls the solver, finds the tau that it used, and replays its steps.

The replay needs tau, which comes from the first of these that applies:

1. Tau is 0, as in Euler-Maruyama, or is given, or does not matter since the drift is free of t.
2. A second call would be costly, or draw another tau. So one coordinate of the call itself gets a
   rising drift, and gives the tau of the others.
3. A second call, with the same seed and a rising drift, gives it.
4. Tau is out of reach, so the drift is made free of t.

A *rising drift* ignores x and grows with t, so that a step shows when it was read: probing/tau.py.
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.brownian import stream
from randem.drifts.cosine import CosineDrift
from randem.equations import SDE, Problem
from randem.equations.generic import smooth_drift
from randem.probing import Solver, recovery, tau
from randem.replay.comparison import ReplayedCall, compare
from randem.solvers.inputs import Inputs

_MOST_TAU_CALLS = 4  # to read tau off end states; a longer grid is replayed without its tau
_LONG_RUN = 4096  # steps, from which a second call would take much of a check's time


def examine(solver: Solver, problem: Problem, randomised: bool) -> ReplayedCall:
    """The trial of this problem, or that of the call which reads tau, if that already fails.

    `randomised` picks the scheme: the randomised one, or else Euler-Maruyama.

    A first call at a new shape may draw differently, as when it warms up a compiler or fills a
    workspace. So after a failure tau is read again.
    """
    first = _examine_once(solver, problem, randomised)
    tau_is_from_another_call = first.tau_error is not None and not first.own_tau
    if not (first.failed and tau_is_from_another_call):
        return first
    second = _examine_once(solver, problem, randomised)
    return first if np.allclose(first.tau, second.tau) else second


def _examine_once(solver: Solver, problem: Problem, randomised: bool) -> ReplayedCall:
    inputs = solver.pose(problem)
    dW = recovery.increments(solver, inputs)
    if _hides_steps(solver, inputs) and not solver.given_dW:
        inputs = _free_of_x(inputs)  # only the sum of the noise is known, so x cannot be followed
    if randomised and inputs.tau is not None:
        return compare(solver, inputs, solver.states(inputs), dW, inputs.tau, tau_error=None)
    if randomised and _depends_on_t(inputs):
        return _with_recovered_tau(solver, problem, inputs, dW)
    return _with_zero_tau(solver, inputs, dW)


def _with_zero_tau(solver: Solver, inputs: Inputs, dW: Array) -> ReplayedCall:
    zeros = np.zeros(inputs.shape[:2])
    return compare(solver, inputs, solver.states(inputs), dW, zeros, tau_error=None)


def _with_recovered_tau(
    solver: Solver, problem: Problem, inputs: Inputs, dW: Array
) -> ReplayedCall:
    """The trial of a solver that draws its own tau, on a drift that depends on t."""
    _, n, d = inputs.shape
    if _hides_steps(solver, inputs):
        can_read_tau = solver.tau_repeats and n <= _MOST_TAU_CALLS * d
    else:
        can_read_tau = True
        should_call_once = solver.traced or n > _LONG_RUN or not solver.tau_repeats
        if should_call_once and d > 1 and isinstance(inputs.drift, CosineDrift):
            return _with_tau_coordinate(solver, inputs, dW, coordinate=problem.seed % d)

    if can_read_tau:
        reading = tau.read(solver, inputs, dW)
        failure = _failure_of_the_reading(solver, inputs, dW, reading)
        if failure is not None:
            return failure
        if solver.tau_repeats:
            return compare(solver, inputs, solver.states(inputs), dW, reading.tau, reading.error)
    return _with_zero_tau(solver, _free_of_t(inputs, problem), dW)


def _failure_of_the_reading(
    solver: Solver, inputs: Inputs, dW: Array, reading: tau.RecoveredTau
) -> ReplayedCall | None:
    """The trial of the call that read tau, if it fails, as when tau lies outside its step."""
    if reading.states is None:
        return None
    rising = tau.rising_drift(solver, inputs)
    call = replace(inputs.with_selector(), drift=rising, x0=0 * inputs.x0)
    trial = compare(solver, call, reading.states, dW, reading.tau, reading.error)
    return replace(trial, own_tau=True) if trial.failed else None


def _with_tau_coordinate(
    solver: Solver, inputs: Inputs, dW: Array, coordinate: int
) -> ReplayedCall:
    """The trial of one call, in which this coordinate has a rising drift and so gives tau."""
    is_chosen = np.arange(inputs.shape[2]) == coordinate
    rising = tau.rising_drift(solver, inputs)
    rising = replace(rising, amplitude=np.where(is_chosen, rising.amplitude, 0.0))
    others = replace(inputs.drift, amplitude=np.where(is_chosen, 0.0, inputs.drift.amplitude))
    inputs = replace(inputs, drift=others + rising)
    X = solver.states(inputs)
    reading = tau.inverted(solver, inputs, rising, X, dW, coordinate)
    return replace(compare(solver, inputs, X, dW, reading.tau, reading.error), own_tau=True)


def _hides_steps(solver: Solver, inputs: Inputs) -> bool:
    """Whether the call takes several steps, and returns only their end."""
    return solver.ends_only and inputs.shape[1] > 1


def _depends_on_t(inputs: Inputs) -> bool:
    seminorm_in_t, _ = inputs.drift.seminorms
    return seminorm_in_t > 0


def _free_of_x(inputs: Inputs) -> Inputs:
    """The same call, with a drift that depends on t alone and a constant diffusion."""
    drift = replace(inputs.drift, xi=0 * inputs.drift.xi)
    diffusion = None if inputs.diffusion is None else inputs.diffusion.frozen()
    return inputs.for_equation(SDE(drift, diffusion))


def _free_of_t(inputs: Inputs, problem: Problem) -> Inputs:
    """The same call, with a drift that depends on x alone."""
    drift = inputs.drift
    if not isinstance(drift, CosineDrift):
        _, n, d = inputs.shape
        drift = smooth_drift(d, n, problem.length, stream(problem.seed))
    return replace(inputs, drift=replace(drift, omega=0 * drift.omega))
