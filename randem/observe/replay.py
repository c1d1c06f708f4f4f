"""Replays a candidate's steps from its own states, and compares them to rounding."""

from dataclasses import dataclass, replace

import numpy as np

from randem import solver
from randem.arrays import Array
from randem.candidates.base import Problem
from randem.drifts.base import HolderDrift
from randem.drifts.cosine import CosineDrift
from randem.noise import stream
from randem.observe import clock, diffusions, grids
from randem.observe.cases import Case, generic
from randem.observe.subject import Subject
from randem.stats.law import RANDOM_BITS
from randem.studies import schemes

_TAU_SLACK = 2.0**-RANDOM_BITS
_MOST_RAMP_CALLS = 4  # to read tau off end states; a longer grid is replayed without its tau
_MOST_GROWTH = 99  # as an exponent: by then nothing can fail, and more would overflow


@dataclass(frozen=True)
class Trial:
    """One call beside its replay. Arrays are (paths, steps, d); end states make one step."""

    problem: Problem
    X: Array
    dW: Array  # (paths, steps, m)
    kicks: Array  # the noise term that each step should have
    tau: Array
    blur: float | None  # of tau, where it was recovered
    seen: Array  # what the drift contributed to each step
    expected: Array
    tolerance: Array  # (d,)
    own_clock: bool = False  # tau was read off this very call

    @property
    def stepwise(self) -> bool:
        return self.seen.shape[1] == self.problem.shape[1]

    @property
    def wrong(self) -> np.ndarray:
        return ~(np.abs(self.seen - self.expected) <= self.tolerance)

    @property
    def wrong_start(self) -> bool:
        return bool((np.abs(self.X[:, 0] - self.problem.x0) > self.tolerance).any())

    @property
    def failed(self) -> bool:
        return self.wrong_start or bool(self.wrong.any())


def contribution(problem: Problem, tau: Array, states: Array) -> Array:
    """h f(t[j] + tau[j] h, states[j]) for all steps at once."""
    h = grids.sizes(problem.times)
    return h[:, None] * problem.drift(problem.times[:-1] + tau * h, states)


def whole_run(problem: Problem, dW: Array, tau: Array) -> Array:
    """The states of the built-in scheme."""
    if problem.diffusion is None:
        return solver.run(problem.drift, problem.x0, problem.times, dW, tau)
    parts = problem.drift, problem.diffusion, problem.x0, problem.times
    return schemes.randomised_euler(*parts, dW, tau)


def _growth(problem: Problem, dW: Array) -> float:
    """The most by which a whole run magnifies an error in a state."""

    def lipschitz(f: HolderDrift) -> float:
        return f.modulus(0, 1e-30, 0).max() * 1e30

    exponent = lipschitz(problem.drift) * problem.shape[1] * problem.h
    if problem.diffusion is not None:
        by_step = lipschitz(diffusions.envelope(problem.diffusion)) * np.abs(dW).max(axis=2)
        exponent += np.log1p(by_step).sum(axis=1).max()
    return np.exp(min(_MOST_GROWTH, exponent))


def _compare(
    subject: Subject, problem: Problem, X: Array, dW: Array, tau: Array, blur: float | None
) -> Trial:
    """Step by step, since a rough drift magnifies rounding along a path."""
    (paths, n, d), h = problem.shape, grids.sizes(problem.times)
    inside = tau.clip(-_TAU_SLACK, 1 + _TAU_SLACK)
    if blur is None:
        unsure = _TAU_SLACK * subject.given_tau
    else:  # tau matters most in the longest step, where it is read best
        unsure = blur * (h.min() / h.max()) ** (1 if subject.ends_only else 2)
    tolerance = subject.rounding(problem.drift, problem.times, X, dW, unsure, problem.diffusion)
    if subject.ends_only and n > 1:
        moves = dW if subject.given_dW else np.zeros((paths, n, problem.noises))
        whole = whole_run(problem, moves, inside)
        expected = subject.drifted(whole[:, ::n], diffusions.kicks(problem, whole, moves))
        kicks = diffusions.kicks(problem, whole, dW)
        tolerance = np.full(d, n * tolerance.max() * _growth(problem, dW))
    else:
        expected, kicks = contribution(problem, inside, X[:, :-1]), diffusions.kicks(problem, X, dW)
    return Trial(problem, X, dW, kicks, tau, blur, subject.drifted(X, kicks), expected, tolerance)


def examine(subject: Subject, case: Case, randomised: bool) -> Trial:
    """The trial of this case, or that of its clock if the clock already fails.

    Tau is read off a call of its own. A first call at a new shape may draw differently, as when it
    warms up a compiler or fills a workspace, so after a failure tau is read again.
    """
    first = _examine(subject, case, randomised)
    if not first.failed or first.blur is None or first.own_clock:
        return first
    again = _examine(subject, case, randomised)
    return first if np.allclose(first.tau, again.tau) else again


def _examine(subject: Subject, case: Case, randomised: bool) -> Trial:
    problem = case.problem(subject)
    (paths, n, d), dW = problem.shape, subject.noise(problem)
    whole = subject.ends_only and n > 1
    if whole and not subject.given_dW:  # only the noise's sum is known, so x cannot be followed
        problem = replace(problem, drift=replace(case.drift, xi=0 * case.drift.xi))
        if problem.diffusion is not None:
            problem = replace(problem, diffusion=diffusions.frozen(problem.diffusion))
    drift, tau, blur = problem.drift, np.zeros((paths, n)), None
    if randomised and problem.tau is not None:
        tau = problem.tau
    elif randomised and drift.seminorms[0] > 0:
        if whole:
            if subject.tau_repeats and n <= _MOST_RAMP_CALLS * d:
                reading = clock.read(subject, problem, dW)
                tau, blur = reading.tau, reading.blur
        elif (
            (subject.traced or not subject.tau_repeats) and d > 1 and isinstance(drift, CosineDrift)
        ):
            return _with_clock_coordinate(subject, problem, dW, case.seed % d)
        else:
            reading = clock.read(subject, problem, dW)
            timer = clock.slow(subject, problem)
            timed = replace(diffusions.bare(problem), drift=timer, x0=0 * problem.x0)
            assert reading.states is not None
            trial = _compare(subject, timed, reading.states, dW, reading.tau, reading.blur)
            if trial.failed:
                return replace(trial, own_clock=True)
            if subject.tau_repeats:
                tau, blur = reading.tau, reading.blur
        if blur is None:  # tau is out of reach, so make it irrelevant
            if not isinstance(drift, CosineDrift):
                drift = generic(d, n, case.length, stream(case.seed))
            problem = replace(problem, drift=replace(drift, omega=0 * drift.omega))
    return _compare(subject, problem, subject.states(problem), dW, tau, blur)


def _with_clock_coordinate(subject: Subject, problem: Problem, dW: Array, i: int) -> Trial:
    """Coordinate `i` tells the time of the others, where tau differs at every call or a second
    call would cost a compilation."""
    chosen = np.arange(problem.shape[2]) == i
    timer = clock.slow(subject, problem)
    timer = replace(timer, amplitude=timer.amplitude * chosen)
    drift = replace(problem.drift, amplitude=problem.drift.amplitude * ~chosen) + timer
    problem = replace(problem, drift=drift)
    X = subject.states(problem)
    reading = clock.read_slow(subject, problem, timer, X, dW, i)
    return replace(_compare(subject, problem, X, dW, reading.tau, reading.blur), own_clock=True)
