"""Replays a solver's steps from its own states, and compares them to rounding."""

from dataclasses import dataclass, replace

import numpy as np

from randem import solver as built_in
from randem.arrays import Array
from randem.brownian import stream
from randem.drifts.base import HolderDrift
from randem.drifts.cosine import CosineDrift
from randem.equations import SDE, Problem
from randem.equations.generic import smooth_drift
from randem.probing import Solver, recovery, tau
from randem.solvers.base import Inputs
from randem.stats.law import RANDOM_BITS

_TAU_SLACK = 2.0**-RANDOM_BITS
_MOST_TAU_CALLS = 4  # to read tau off end states; a longer grid is replayed without its tau
_LONG_RUN = 4096  # steps, from which a second call would take much of a check's time
_GUESS_ROOM = 4  # tolerances: a guess at the fault rounds too, and so does the fit of its factor
_MOST_GROWTH = 99  # as an exponent: by then nothing can fail, and more would overflow


@dataclass(frozen=True)
class ReplayedCall:
    """One call beside its replay. Arrays are (paths, steps, d); end states make one step."""

    inputs: Inputs
    X: Array
    dW: Array  # (paths, steps, m)
    noise_terms: Array  # g dW, as each step should have it
    tau: Array
    tau_error: float | None  # where tau was recovered
    seen: Array  # what the drift contributed to each step
    expected: Array
    tolerance: Array  # (d,)
    own_tau: bool = False  # tau was read off this very call

    @property
    def stepwise(self) -> bool:
        return self.seen.shape[1] == self.inputs.shape[1]

    @property
    def wrong(self) -> np.ndarray:
        return ~(np.abs(self.seen - self.expected) <= self.tolerance)

    @property
    def wrong_start(self) -> bool:
        return bool((np.abs(self.X[:, 0] - self.inputs.x0) > self.tolerance).any())

    @property
    def failed(self) -> bool:
        return self.wrong_start or bool(self.wrong.any())

    @property
    def worst(self) -> tuple[int, ...]:
        errors = np.abs(self.seen - self.expected) * self.wrong
        return tuple(map(int, np.unravel_index(errors.argmax(), errors.shape)))

    @property
    def added(self) -> Array:
        """The noise terms that it used, if its drift is right."""
        return self.seen - self.expected + self.noise_terms

    def fits(self, seen: Array, guess: Array) -> bool:
        """A guess at the fault reproduces every wrong value."""
        return bool((np.abs(seen - guess) <= _GUESS_ROOM * self.tolerance)[self.wrong].all())

    def first_fitting(self, seen: Array, guesses: dict[str, Array]) -> str:
        return next((name for name, guess in guesses.items() if self.fits(seen, guess)), "")

    def common_factor(self, seen: Array, expected: Array) -> float | None:
        a, b = seen[self.wrong], expected[self.wrong]
        factor = float(a @ b / (b @ b)) if b.any() else 1.0
        return factor if self.fits(seen, factor * expected) else None

    def mistaken_states(self) -> dict[str, Array]:
        """Where a step may read f or g, in place of X[j]."""
        X, h_f, g_dW = self.X[:, :-1], self.expected, self.noise_terms
        return {
            "X[j] + dW[j], after the noise is added": X + g_dW,
            "X[j] + h f, after the drift's move": X + h_f,
            "X[j + 1], the end of the step": self.X[:, 1:],
            "a prediction of X[j + 1]": X + h_f + g_dW,
            "X[j - 1], one step late": np.concatenate([X[:, :1], X[:, :-1]], axis=1),
            "x0 in every step": X[:, :1],
            "X[j] without its noise": X - g_dW.cumsum(axis=1) + g_dW,
            "X[j] + dW[j] / 2": X + g_dW / 2,
            "a prediction of the midpoint": X + (h_f + g_dW) / 2,
            "the state of the first path": X[:1],
            "the mean state of all paths": X.mean(axis=0),
            "the state with its coordinates reversed": X[..., ::-1],
            "x = 0": 0 * X,
        }


def contribution(inputs: Inputs, taus: Array, states: Array) -> Array:
    """h f(t[j] + tau[j] h, states[j]) for all steps at once."""
    h = inputs.steps
    return h[:, None] * inputs.drift(inputs.times[:-1] + taus * h, states)


def whole_run(inputs: Inputs, dW: Array, taus: Array) -> Array:
    """The states of the built-in scheme."""
    f, g = inputs.drift, inputs.diffusion
    if g is None:
        return built_in.run(f, inputs.x0, inputs.times, dW, taus)
    return built_in.with_diffusion(f, g, inputs.x0, inputs.times, dW, taus)


def _growth(inputs: Inputs, dW: Array) -> float:
    """The most by which a whole run magnifies an error in a state, by Gronwall's inequality."""

    def lipschitz(f: HolderDrift) -> float:
        return f.modulus(0, 1e-30, 0).max() * 1e30

    exponent = lipschitz(inputs.drift) * inputs.shape[1] * inputs.h
    if inputs.diffusion is not None:
        by_step = lipschitz(inputs.diffusion.envelope()) * np.abs(dW).max(axis=2)
        exponent += np.log1p(by_step).sum(axis=1).max()
    return np.exp(min(_MOST_GROWTH, exponent))


def _compare(
    solver: Solver, inputs: Inputs, X: Array, dW: Array, taus: Array, error: float | None
) -> ReplayedCall:
    (paths, n, d), h = inputs.shape, inputs.steps
    inside = taus.clip(-_TAU_SLACK, 1 + _TAU_SLACK)
    if error is None:
        allowed = _TAU_SLACK * solver.given_tau
    else:  # tau matters most in the longest step, where it is read best
        allowed = error * (h.min() / h.max()) ** (1 if solver.ends_only else 2)
    tolerance = solver.rounding(inputs, X, dW, allowed)
    if solver.ends_only and n > 1:
        moves = dW if solver.given_dW else np.zeros((paths, n, inputs.noises))
        whole = whole_run(inputs, moves, inside)
        expected = solver.drifted(whole[:, ::n], inputs.noise_terms(whole, moves))
        terms = inputs.noise_terms(whole, dW)
        tolerance = np.full(d, n * tolerance.max() * _growth(inputs, dW))
    else:
        expected, terms = contribution(inputs, inside, X[:, :-1]), inputs.noise_terms(X, dW)
    return ReplayedCall(
        inputs, X, dW, terms, taus, error, solver.drifted(X, terms), expected, tolerance
    )


def examine(solver: Solver, problem: Problem, randomised: bool) -> ReplayedCall:
    """The trial of this problem, or that of the call which reads tau, if that already fails.

    A first call at a new shape may draw differently, as when it warms up a compiler or fills a
    workspace. So after a failure tau is read again.
    """
    first = _examine(solver, problem, randomised)
    if not first.failed or first.tau_error is None or first.own_tau:
        return first
    again = _examine(solver, problem, randomised)
    return first if np.allclose(first.tau, again.tau) else again


def _examine(solver: Solver, problem: Problem, randomised: bool) -> ReplayedCall:
    inputs = solver.pose(problem)
    (paths, n, d), dW = inputs.shape, recovery.increments(solver, inputs)
    whole = solver.ends_only and n > 1
    if whole and not solver.given_dW:  # only the noise's sum is known, so x cannot be followed
        free_of_x = replace(inputs.drift, xi=0 * inputs.drift.xi)
        inputs = inputs.for_equation(SDE(free_of_x, inputs.diffusion and inputs.diffusion.frozen()))
    drift, taus, error = inputs.drift, np.zeros((paths, n)), None
    if randomised and inputs.tau is not None:
        taus = inputs.tau
    elif randomised and drift.seminorms[0] > 0:
        one_call = solver.budget.traced or n > _LONG_RUN or not solver.tau_repeats
        if not whole and one_call and d > 1 and isinstance(drift, CosineDrift):
            return _with_tau_coordinate(solver, inputs, dW, problem.seed % d)
        if not whole or (solver.tau_repeats and n <= _MOST_TAU_CALLS * d):
            reading = tau.read(solver, inputs, dW)
            if reading.states is not None:
                rising = tau.rising_drift(solver, inputs)
                timed = replace(inputs.with_selector(), drift=rising, x0=0 * inputs.x0)
                trial = _compare(solver, timed, reading.states, dW, reading.tau, reading.error)
                if trial.failed:
                    return replace(trial, own_tau=True)
            if solver.tau_repeats:
                taus, error = reading.tau, reading.error
        if error is None:  # tau is out of reach, so make it irrelevant
            if not isinstance(drift, CosineDrift):
                drift = smooth_drift(d, n, problem.length, stream(problem.seed))
            inputs = replace(inputs, drift=replace(drift, omega=0 * drift.omega))
    return _compare(solver, inputs, solver.states(inputs), dW, taus, error)


def _with_tau_coordinate(solver: Solver, inputs: Inputs, dW: Array, i: int) -> ReplayedCall:
    """Coordinate `i` gives the tau of the others, where tau differs at every call or a second call
    would cost too much."""
    chosen = np.arange(inputs.shape[2]) == i
    rising = tau.rising_drift(solver, inputs)
    rising = replace(rising, amplitude=rising.amplitude * chosen)
    drift = replace(inputs.drift, amplitude=inputs.drift.amplitude * ~chosen) + rising
    X = solver.states(inputs := replace(inputs, drift=drift))
    reading = tau.inverted(solver, inputs, rising, X, dW, i)
    return replace(_compare(solver, inputs, X, dW, reading.tau, reading.error), own_tau=True)
