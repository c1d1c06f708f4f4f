"""A convergence study, and the global errors of solvers in one block of its paths."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from randem import solver as built_in
from randem import threads
from randem.arrays import Array
from randem.brownian import Levy, areas, noise
from randem.calling.misbehaviour import Misbehaviour
from randem.convergence import reference
from randem.convergence.reference import Reference, ReferencePaths, largest_distance
from randem.equations import SDE, Problem
from randem.options import EULER
from randem.probing import recovery
from randem.probing.solver import ROUNDINGS, Solver
from randem.solvers.base import Inputs
from randem.stats.order import OrderFit, fit_paths

BLOCK_VALUES = 2**22  # of states and noise in one call at the finest level
_BLOCK_PATHS = 1024  # enough to hide the cost of a Python loop's step
_BLOWN_UP = 1e60  # higher powers of larger errors would overflow
# Levels share their paths while one grid holds them all in at most this many times the steps
# of the finest.
_COMMON_GRID = 4
_BASELINE_RUNS = 3  # with fresh tau, so that the scheme's own scatter adds little to a comparison


def levels(coarsest: int, finest: int) -> tuple[int, ...]:
    return tuple(2**k for k in range(coarsest.bit_length() - 1, finest.bit_length()))


def last_distance(X: Array, true: Array) -> Array:
    return np.linalg.norm(X[:, -1] - true[:, -1], axis=1)


@dataclass(frozen=True)
class Study:
    problem: Problem  # but for its numbers of paths and steps
    steps: tuple[int, ...]  # ascending
    reference: Reference = reference.bridged
    error: Callable[[Array, Array], Array] = largest_distance  # of each path
    areas: bool = False  # the reference uses the Lévy areas
    one_reference: bool = True  # for levels that share their noise; or else one on each grid
    drift_for: Callable[[Problem], Any] | None = None  # a drift and a noise for each level
    baseline: str | None = None  # the claim whose scheme is measured too, on the same noise
    may_blow_up: bool = False  # lost paths are counted, and are no fault of the solver

    @property
    def families(self) -> list[list[int]]:
        """The levels, in groups that share their Brownian paths. The first holds the finest."""
        groups: list[list[int]] = []
        most = 0 if self.drift_for else _COMMON_GRID * self.steps[-1]
        for n in reversed(self.steps):
            if group := next((g for g in groups if math.lcm(n, *g) <= most), None):
                group.append(n)
            else:
                groups.append([n])
        return groups

    @property
    def values_per_path(self) -> int:
        d, m = self.problem.sde.shape
        steps = max(math.lcm(*family) for family in self.families)
        return steps * (d + m + self.areas * m * (m + 1))

    @property
    def block_paths(self) -> int:
        d, m = self.problem.sde.shape
        supports = self.areas * 4 * (m + 1) * d * m  # values of g in one step of the reference
        return max(1, min(_BLOCK_PATHS, BLOCK_VALUES // max(self.values_per_path, supports)))

    def grid(self, solver: Solver, n: int) -> Array:
        return solver.grid(n, self.problem.start, self.problem.length, self.problem.spacing)

    def sde(self, n: int) -> SDE:
        if self.drift_for is None:
            return self.problem.sde
        return SDE(self.drift_for(replace(self.problem, n=n)))

    def fresh(
        self, solver: Solver, paths: int, n: int, rng: np.random.Generator
    ) -> tuple[Array, Levy]:
        """Starts, and the noise of n steps."""
        times, x0 = self.grid(solver, n), solver.starts(self.problem, paths, rng)
        driving = solver.fresh_noise(self.problem.sde, times, paths, rng)
        return x0, areas.completed(driving, times, rng) if self.areas else driving

    def inputs(
        self,
        solver: Solver,
        n: int,
        x0: Array,
        offered: Levy | None,
        rng: np.random.Generator,
    ) -> Inputs:
        """With the drift of the solver's calculus."""
        sde = self.sde(n).in_calculus(solver.calculus)
        if offered and not solver.used_areas and not solver.recovered:
            offered = Levy(offered.dW)
        inputs = solver.inputs(sde.drift, x0, self.grid(solver, n), rng, sde.diffusion, offered)
        return replace(inputs, may_blow_up=self.may_blow_up)


class LostPaths(NamedTuple):
    """Paths that blew up or left the equation's domain at one level."""

    in_solver: bool  # or else in the reference
    n: int
    paths: np.ndarray  # their numbers
    time: float  # by which the first of them was lost


@dataclass(frozen=True)
class Errors:
    """Of one solver on some paths."""

    steps: tuple[int, ...]
    by_path: Array  # (paths, levels, ...); NaN where the solver or the reference lost the path
    floor: Array  # (levels,): what rounding alone could give
    reference_error: float = 0.0
    baseline: Any = None  # as `by_path`, for the study's baseline
    losses: tuple[LostPaths, ...] = ()
    bias: Any = None  # (levels,): the error of the mean path, if the reference is a fine run

    def fit(self, p: float = 2.0, levels: slice = slice(None)) -> OrderFit:
        steps, by_path = self.steps[levels], self.by_path[:, levels]
        return fit_paths(steps, by_path, p, self.floor[levels], self.reference_error)


def joined(parts: Sequence[Errors], axis: int = 0) -> Errors:
    """Of further paths (axis 0), or of further levels (axis 1)."""
    floors = [part.floor for part in parts]
    baselines = [part.baseline for part in parts if part.baseline is not None]
    biases = [part.bias for part in parts if part.bias is not None]
    bias = None
    if biases:
        bias = np.concatenate(biases) if axis else reduce(np.fmax, biases)
    return Errors(
        sum((part.steps for part in parts), ()) if axis else parts[0].steps,
        np.concatenate([part.by_path for part in parts], axis),
        np.concatenate(floors) if axis else reduce(np.fmax, floors),
        max(part.reference_error for part in parts),
        np.concatenate(baselines, axis) if baselines else None,
        tuple(loss for part in parts for loss in part.losses),
        bias,
    )


@np.errstate(all="ignore")
def block(
    solvers: Sequence[Solver], study: Study, counts: Sequence[int], first: int
) -> list[Errors | Misbehaviour]:
    """Runs solver k on counts[k] paths of the block that starts at path number `first`."""
    found: list[dict[int, Errors]] = [{} for _ in solvers]
    troubles: dict[int, Misbehaviour] = {}
    sharing = [count for count, solver in zip(counts, solvers, strict=True) if not solver.recovered]
    # If a solver takes one start for all paths, each further start would cost it a whole call.
    leader = next((solver for solver in solvers if solver.traits.one_start), solvers[0])
    for n, shared in _shared_solutions(leader, study, max(sharing, default=0), first):
        for k, solver in enumerate(solvers):
            try:
                if k not in troubles:
                    found[k][n] = _level(solver, study, n, shared, counts[k], first)
            except Misbehaviour as trouble:
                troubles[k] = trouble
    return [
        troubles.get(k) or joined([errors[n] for n in study.steps], axis=1)
        for k, errors in enumerate(found)
    ]


def _shared_solutions(
    solver: Solver, study: Study, paths: int, first: int
) -> Iterator[tuple[int, ReferencePaths | None]]:
    """Each level, with the solution for the solvers that are given all their noise."""
    for family in study.families:
        if not paths:
            yield from ((n, None) for n in family)
            continue
        rng, common = noise.stream(study.problem.seed, "noise", first, family[0]), math.lcm(*family)
        x0, finest = study.fresh(solver, paths, common, rng)
        sde, estimate = study.sde(family[0]), first == 0 and study.steps[-1] in family
        solution = study.reference(sde, x0, study.grid(solver, common), finest, rng, estimate)
        driving = finest = solution.noise
        for n in family:
            finer = driving if driving.dW.shape[1] % n == 0 else finest
            h = np.diff(study.grid(solver, finer.dW.shape[1]))
            driving = areas.coarsen(finer, len(h) // n, h) if n < common else finer
            if n < common and not study.one_reference:
                solution = study.reference(sde, x0, study.grid(solver, n), driving, rng, False)
            yield n, solution._replace(noise=driving)


def _level(
    solver: Solver, study: Study, n: int, shared: ReferencePaths | None, paths: int, first: int
) -> Errors:
    rng = noise.stream(study.problem.seed, "solver", first, n)
    if shared and not solver.recovered:
        solution = ReferencePaths(
            shared.states[:paths], shared.noise.part(np.s_[:paths]), shared.error
        )
        inputs = study.inputs(solver, n, solution.states[:, 0], solution.noise, rng)
    else:
        x0, offered = study.fresh(solver, paths, n, rng)
        inputs = study.inputs(solver, n, x0, offered, rng)
        driving = _own_noise(solver, inputs, rng) if solver.noise_known else offered
        estimate = first == 0 and n == study.steps[-1]
        solution = study.reference(study.sde(n), x0, inputs.times, driving, rng, estimate)
    X, scheme = threads.both(
        lambda: solver.states(inputs), lambda: _baseline(solver, study, inputs, solution.noise, rng)
    )
    true = solution.states[:, :: (solution.states.shape[1] - 1) // (X.shape[1] - 1)]
    errors, losses = study.error(X, true), []
    for in_solver, states in ((False, solution.states), (True, X)) if study.may_blow_up else ():
        lost = ~(np.abs(states).max(axis=2) < _BLOWN_UP)
        if len(rows := np.flatnonzero(lost.any(axis=1))):
            time = study.grid(solver, states.shape[1] - 1)[lost[rows[0]].argmax()]
            errors[rows] = np.nan
            losses.append(LostPaths(in_solver, n, first + rows, float(time)))
    size = np.linalg.norm(true[:, [0, -1]]) / np.sqrt(paths)
    floor = solver.eps * (ROUNDINGS + np.sqrt(n)) * size  # it adds up as a random walk
    squares = [study.error(states, true) ** 2 for states in scheme]
    baseline = np.sqrt(np.mean(squares, axis=0))[:, None] if scheme else None
    bias = None
    if isinstance(study.reference, reference.FineReference):
        bias = study.error(X.mean(axis=0, keepdims=True), true.mean(axis=0, keepdims=True))
    return Errors(
        (n,), errors[:, None], np.array([floor]), solution.error, baseline, (*losses,), bias
    )


def _own_noise(solver: Solver, inputs: Inputs, rng: np.random.Generator) -> Levy:
    """End states show only the sum of the increments, so then a Brownian bridge leads to it."""
    if solver.ends_only:
        return Levy(noise.bridge(recovery.increments(solver, inputs), inputs.times, rng))
    return recovery.unit_noise(solver, inputs).scaled(inputs.steps)


def _baseline(
    solver: Solver, study: Study, inputs: Inputs, driving: Levy, rng: np.random.Generator
) -> list[Array]:
    """The built-in scheme's states where the solver shows its own, with any given tau."""
    if study.baseline is None:
        return []
    (paths, n, _), dW = inputs.shape, driving.dW
    if solver.ends_only and not solver.given_dW:  # it must not know the reference's bridge either
        dW = noise.bridge(dW.sum(axis=1, keepdims=True), inputs.times, rng)
    if study.baseline == EULER:
        taus = [np.zeros((paths, n))]
    else:
        taus = list(rng.random((_BASELINE_RUNS, paths, n))) if inputs.tau is None else [inputs.tau]
    runs = (built_in.run(inputs.drift, inputs.x0, inputs.times, dW, tau) for tau in taus)
    return [X[:, :: n if solver.ends_only else 1] for X in runs]
