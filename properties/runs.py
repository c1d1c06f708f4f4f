"""One call of the solver under test, and what can be read from its output."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pytest
from numpy.random import Generator

from randem import noise, scheme
from randem.arrays import Array
from randem.candidates.base import Problem
from randem.drifts import CosineDrift, exact
from randem.drifts.base import HolderDrift
from randem.observe import clock
from randem.observe.subject import Subject


@dataclass(frozen=True)
class Run:
    subject: Subject
    problem: Problem
    X: Array
    dW: Array

    @property
    def drifted(self) -> Array:
        """h f(t[j] + tau[j] h, X[j]), as the solver took it, (paths, n, d)."""
        return self.subject.drifted(self.X, self.dW)

    @cached_property
    def reading(self) -> clock.Reading:
        """The tau that the solver used, also where it was offered one."""
        if not self.subject.tau_repeats:
            pytest.skip("the solver's tau differs between calls, so it cannot be recovered")
        return clock.read(self.subject, self.problem, self.dW)

    def rounding(self, blur: float = 0.0) -> float:
        """A bound on the length of one step's rounding error."""
        drift, times = self.problem.drift, self.problem.times
        return float(np.linalg.norm(self.subject.rounding(drift, times, self.X, self.dW, blur)))

    def between(self, m: int, rng: Generator, d: int | None = None) -> tuple[Array, Array]:
        """The continuous version and its noise at `m` times a step, in the first d coordinates."""
        B = noise.path(noise.refine(self.dW[..., :d], self.problem.h, m, rng))
        return scheme.continuous(self.X[..., :d], B), B


def run(subject: Subject, drift: HolderDrift, x0: Array, times: Array, rng: Generator) -> Run:
    """On `times`, or on as many steps of [0, 1] if the solver knows no other interval."""
    grid = subject.grid(len(times) - 1, times[0], times[-1] - times[0])
    problem = subject.problem(drift, x0, grid, rng)
    return Run(subject, problem, subject.states(problem), subject.noise(problem))


def carry(
    subject: Subject, f: CosineDrift, g: CosineDrift, x0: Array, n: int, rng: Generator
) -> Run:
    """The scheme for a scalar `f` on [0, 1], with a second coordinate that only rides along.

    Its drift is `g` of the first, so `drifted[..., 1]` is h g(kappa^tau, X(kappa)) as the solver
    itself read it, and tau need not be recovered.
    """
    first, second = np.eye(2)
    drift = replace(f, amplitude=f.amplitude * first, xi=f.xi * first)
    drift += replace(g, amplitude=g.amplitude * second, xi=g.xi * first)
    return run(subject, drift, x0 * first, unit(n), rng)


def unit(n: int) -> Array:
    return np.linspace(0, 1, n + 1)


def scattered(paths: int, rng: Generator) -> Array:
    """Start points over one period, so that no path sits where all terms of a sum peak."""
    return rng.uniform(-np.pi, np.pi, (paths, 1))


def quadrature(
    subject: Subject, g: CosineDrift, times: Array, paths: int, rng: Generator
) -> tuple[Array, Run]:
    """Each step's quadrature error, (paths, n). On a drift free of x the scheme is that rule."""
    found = run(subject, g, np.zeros((paths, 1)), times, rng)
    return (exact.integrals(g, found.problem.times) - found.drifted)[..., 0], found


def step_limit(g: CosineDrift, h: float) -> float:
    """No step's quadrature error is larger, wherever in the step g is read."""
    return h * min(2 * g.sup_norm, g.seminorms[0] * h**g.alpha)


def largest(steps: Array) -> Array:
    """The largest partial sum of each path, in size."""
    return np.abs(steps.cumsum(axis=1)).max(axis=1)
