"""One call of the solver under test, and what can be read from its output."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pytest
from numpy.random import Generator

from randem import scheme
from randem.arrays import Array
from randem.brownian import noise
from randem.drifts import CosineDrift
from randem.drifts.base import HolderDrift
from randem.probing import Solver, recovery, tau
from randem.solvers.inputs import Inputs


@dataclass(frozen=True)
class Run:
    solver: Solver
    inputs: Inputs
    X: Array
    dW: Array

    @property
    def drifted(self) -> Array:
        """h f(t[j] + tau[j] h, X[j]), as the solver took it, (paths, n, d)."""
        return self.solver.drifted(self.X, self.dW)

    @cached_property
    def reading(self) -> tau.RecoveredTau:
        """The tau that the solver used, also where it was offered one."""
        if not self.solver.tau_repeats:
            pytest.skip("the solver's tau differs between calls, so it cannot be recovered")
        return tau.read(self.solver, self.inputs, self.dW)

    def rounding(self, tau_error: float = 0.0) -> float:
        """A bound on the length of one step's rounding error."""
        return float(np.linalg.norm(self.solver.rounding(self.inputs, self.X, self.dW, tau_error)))

    def between(self, m: int, rng: Generator, d: int | None = None) -> tuple[Array, Array]:
        """The continuous version and its noise at `m` times a step, in the first d coordinates."""
        B = noise.path(noise.refine(self.dW[..., :d], self.inputs.h, m, rng))
        return scheme.continuous(self.X[..., :d], B), B


def run(solver: Solver, drift: HolderDrift, x0: Array, times: Array, rng: Generator) -> Run:
    """On `times`, or on as many steps of [0, 1] if the solver knows no other interval."""
    grid = solver.grid(len(times) - 1, times[0], times[-1] - times[0])
    inputs = solver.inputs(drift, x0, grid, rng)
    return Run(solver, inputs, solver.states(inputs), recovery.increments(solver, inputs))


def carry(solver: Solver, f: CosineDrift, g: CosineDrift, x0: Array, n: int, rng: Generator) -> Run:
    """The scheme for a scalar `f` on [0, 1], with a second coordinate that only rides along.

    Its drift is `g` of the first, so `drifted[..., 1]` is h g(kappa^tau, X(kappa)) as the solver
    itself read it, and tau need not be recovered.
    """
    first, second = np.eye(2)
    drift = replace(f, amplitude=f.amplitude * first, xi=f.xi * first)
    drift += replace(g, amplitude=g.amplitude * second, xi=g.xi * first)
    return run(solver, drift, x0 * first, unit(n), rng)


def unit(n: int) -> Array:
    return np.linspace(0, 1, n + 1)


def scattered(paths: int, rng: Generator) -> Array:
    """Start points over one period, so that no path sits where all terms of a sum peak."""
    return rng.uniform(-np.pi, np.pi, (paths, 1))


def quadrature(
    solver: Solver, g: CosineDrift, times: Array, paths: int, rng: Generator
) -> tuple[Array, Run]:
    """Each step's quadrature error, (paths, n). On a drift free of x the scheme is that rule."""
    found = run(solver, g, np.zeros((paths, 1)), times, rng)
    times = found.inputs.times
    return (g.time_integral(times[:-1], times[1:]) - found.drifted)[..., 0], found


def step_limit(g: CosineDrift, h: float) -> float:
    """No step's quadrature error is larger, wherever in the step g is read."""
    return h * min(2 * g.sup_norm, g.seminorms[0] * h**g.alpha)


def largest(steps: Array) -> Array:
    """The largest partial sum of each path, in size."""
    return np.abs(steps.cumsum(axis=1)).max(axis=1)
