"""A convergence study as a value, and the errors that running it gives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import Levy, areas
from randem.convergence.reference import Reference, bridged, largest_distance
from randem.equations import SDE, Problem
from randem.probing.solver import Solver
from randem.solvers.inputs import Inputs
from randem.stats.order import OrderFit, fit_paths

# A block of paths holds at most this many numbers of states and noise, which is 32 MiB.
BLOCK_VALUES = 2**22
# More paths in a block gain no speed: these already hide the cost of a Python loop's step.
_BLOCK_PATHS = 1024
# Levels can share their Brownian paths only through a grid that holds all of theirs. That grid may
# have at most this many times the steps of the finest level.
_COMMON_GRID = 4


def levels(coarsest: int, finest: int) -> tuple[int, ...]:
    """The powers of 2 from `coarsest` to `finest`, both included."""
    return tuple(2**k for k in range(coarsest.bit_length() - 1, finest.bit_length()))


def last_distance(X: Array, true: Array) -> Array:
    """The Euclidean distance between two sets of paths at the last time, (paths,)."""
    return np.linalg.norm(X[:, -1] - true[:, -1], axis=1)


@dataclass(frozen=True)
class Study:
    """An equation, the step counts at which it is solved, and how a solver's error is taken.

    Attributes:
        problem: The equation, its interval and its starts. Its `paths` and `n` are not used.
        steps: The step count of each level, ascending.
        reference: Gives the solution that counts as true.
        error: Each path's error, from the solver's and the true states, both (paths, times, d).
        areas: Whether the reference needs the Lévy areas beside the increments.
        one_reference: Whether levels that share their noise also share one run of the reference.
            If not, the reference runs again on each level's own grid.
        drift_for: If given, each level has the drift that this builds for it, and its own noise.
        baseline: A claim whose built-in scheme is measured too, on the same noise.
        may_blow_up: Whether paths that blow up are only counted, and are no fault of the solver.
    """

    problem: Problem
    steps: tuple[int, ...]
    reference: Reference = bridged
    error: Callable[[Array, Array], Array] = largest_distance
    areas: bool = False
    one_reference: bool = True
    drift_for: Callable[[Problem], Any] | None = None
    baseline: str | None = None
    may_blow_up: bool = False

    @property
    def families(self) -> list[list[int]]:
        """The step counts in groups that share their Brownian paths, from the finest down."""
        if self.drift_for:
            return [[n] for n in reversed(self.steps)]
        families: list[list[int]] = []
        for n in reversed(self.steps):
            for family in families:
                if math.lcm(n, *family) <= _COMMON_GRID * self.steps[-1]:
                    family.append(n)
                    break
            else:
                families.append([n])
        return families

    @property
    def values_per_path(self) -> int:
        """How many numbers the states and the noise of one path take on the finest grid."""
        d, m = self.problem.sde.shape
        per_step = d + m
        if self.areas:
            per_step += m + m * m  # dH and dA
        return per_step * max(math.lcm(*family) for family in self.families)

    @property
    def block_paths(self) -> int:
        """How many paths may be solved at once."""
        d, m = self.problem.sde.shape
        values = self.values_per_path
        if self.areas:
            # A step of the Itô-Taylor reference reads the (d, m) matrix g at some 4 (m + 1) points.
            values = max(values, 4 * (m + 1) * d * m)
        return max(1, min(_BLOCK_PATHS, BLOCK_VALUES // values))

    def grid(self, solver: Solver, n: int) -> Array:
        """The n + 1 times of a level, as this solver can be given them."""
        return solver.grid(n, self.problem.start, self.problem.length, self.problem.spacing)

    def sde(self, n: int) -> SDE:
        """The equation of the level with n steps."""
        if self.drift_for is None:
            return self.problem.sde
        return SDE(self.drift_for(replace(self.problem, n=n)))

    def draw(
        self, solver: Solver, paths: int, n: int, rng: np.random.Generator
    ) -> tuple[Array, Levy]:
        """Fresh starts (paths, d), and fresh noise for n steps from them."""
        times = self.grid(solver, n)
        x0 = solver.starts(self.problem, paths, rng)
        driving = solver.fresh_noise(self.problem.sde, times, paths, rng)
        if self.areas:
            driving = areas.completed(driving, times, rng)
        return x0, driving

    def inputs(
        self, solver: Solver, n: int, x0: Array, offered: Levy, rng: np.random.Generator
    ) -> Inputs:
        """The call of a solver at the level with n steps, with the drift in its own calculus.

        The solver gets the `offered` noise unless it draws its own.
        """
        sde = self.sde(n).in_calculus(solver.calculus)
        if not solver.used_areas and not solver.recovered:
            offered = Levy(offered.dW)
        inputs = solver.inputs(sde.drift, x0, self.grid(solver, n), rng, sde.diffusion, offered)
        return replace(inputs, may_blow_up=self.may_blow_up)

    def fresh_inputs(self, solver: Solver, paths: int, n: int, rng: np.random.Generator) -> Inputs:
        """The call of a solver at the level with n steps, on fresh starts and noise."""
        x0, offered = self.draw(solver, paths, n, rng)
        return self.inputs(solver, n, x0, offered, rng)


class LostPaths(NamedTuple):
    """Paths that blew up or left the equation's domain at one level."""

    in_solver: bool  # or else in the reference
    n: int
    paths: np.ndarray  # their numbers
    time: float  # by which the first of them was lost


@dataclass(frozen=True)
class Errors:
    """The errors of one solver, for each of some paths and at each level."""

    steps: tuple[int, ...]
    by_path: Array  # (paths, levels, ...); NaN where the solver or the reference lost the path
    floor: Array  # (levels,): the error that rounding alone could give
    reference_error: float = 0.0  # an estimate of the reference's own error, in L^2
    baseline: Any = None  # (paths, levels): the errors of the study's baseline, if it has one
    losses: tuple[LostPaths, ...] = ()
    bias: Any = None  # (levels,): the error of the mean path, if the reference is a fine run

    def fit(self, p: float = 2.0, levels: slice = slice(None)) -> OrderFit:
        """The order in L^p over these levels."""
        by_path = self.by_path[:, levels]
        return fit_paths(self.steps[levels], by_path, p, self.floor[levels], self.reference_error)


def joined(parts: Sequence[Errors]) -> Errors:
    """The errors of several sets of paths at the same levels, as those of one set."""
    baselines = [part.baseline for part in parts if part.baseline is not None]
    biases = [part.bias for part in parts if part.bias is not None]
    return Errors(
        steps=parts[0].steps,
        by_path=np.concatenate([part.by_path for part in parts]),
        floor=reduce(np.fmax, [part.floor for part in parts]),
        reference_error=max(part.reference_error for part in parts),
        baseline=np.concatenate(baselines) if baselines else None,
        losses=tuple(loss for part in parts for loss in part.losses),
        bias=reduce(np.fmax, biases) if biases else None,
    )


def side_by_side(parts: Sequence[Errors]) -> Errors:
    """The errors of the same paths at several levels, as those of one study."""
    baselines = [part.baseline for part in parts if part.baseline is not None]
    biases = [part.bias for part in parts if part.bias is not None]
    return Errors(
        steps=tuple(n for part in parts for n in part.steps),
        by_path=np.concatenate([part.by_path for part in parts], axis=1),
        floor=np.concatenate([part.floor for part in parts]),
        reference_error=max(part.reference_error for part in parts),
        baseline=np.concatenate(baselines, axis=1) if baselines else None,
        losses=tuple(loss for part in parts for loss in part.losses),
        bias=np.concatenate(biases) if biases else None,
    )
