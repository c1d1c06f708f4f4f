"""Runs a study on one block of paths: the unit of work that a worker is sent.

A strong error compares two solutions on the same Brownian path, which is had in one of two ways.

- A solver that takes all its noise is given ours. That noise is drawn on the finest grid and added
  up for the coarser ones, so that all levels and all such solvers share one reference solution.
- A solver that draws some noise itself has it recovered first, and gets a reference of its own.

A block's draws depend only on the study's seed and on the number of its first path. So the errors
are the same on any number of workers.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from randem import solver as built_in
from randem import threads
from randem.arrays import Array
from randem.brownian import Levy, areas, noise
from randem.calling.misbehaviour import Misbehaviour
from randem.convergence.reference import FineReference, ReferencePaths
from randem.convergence.study import Errors, LostPaths, Study, side_by_side
from randem.options import EULER
from randem.probing import recovery
from randem.probing.solver import ROUNDINGS, Solver
from randem.solvers.inputs import Inputs

# A state of this size counts as lost, since higher powers of larger errors would overflow.
_BLOWN_UP = 1e60
# The baseline runs this often with fresh tau, so that its own scatter adds little to a comparison.
_BASELINE_RUNS = 3


@np.errstate(all="ignore")
def run_block(
    solvers: Sequence[Solver], study: Study, counts: Sequence[int], first_path: int
) -> list[Errors | Misbehaviour]:
    """Each solver's errors at all levels, or else how it misbehaved.

    Solver k runs on the first counts[k] paths of the block that starts at number `first_path`.
    """
    by_level: list[dict[int, Errors]] = [{} for _ in solvers]
    troubles: dict[int, Misbehaviour] = {}
    sharing = [count for count, solver in zip(counts, solvers, strict=True) if not solver.recovered]
    # If a solver takes one start for all paths, each further start would cost it a whole call.
    leader = next((solver for solver in solvers if solver.traits.one_start), solvers[0])
    for n, shared in _shared_solutions(leader, study, max(sharing, default=0), first_path):
        for k, solver in enumerate(solvers):
            if k in troubles:
                continue
            try:
                by_level[k][n] = _errors_at_level(solver, study, n, shared, counts[k], first_path)
            except Misbehaviour as trouble:
                troubles[k] = trouble
    return [
        troubles.get(k) or side_by_side([errors[n] for n in study.steps])
        for k, errors in enumerate(by_level)
    ]


def _shared_solutions(
    leader: Solver, study: Study, paths: int, first_path: int
) -> Iterator[tuple[int, ReferencePaths | None]]:
    """Each step count, with the solution for the solvers that are given all their noise.

    The solution's noise is on that level's grid, and its states may be on a finer one. It is None
    if no solver needs it. The starts and the grids are such as the `leader` can take.
    """
    for family in study.families:
        if paths:
            yield from _solutions_of_family(leader, study, family, paths, first_path)
        else:
            yield from ((n, None) for n in family)


def _solutions_of_family(
    leader: Solver, study: Study, family: list[int], paths: int, first_path: int
) -> Iterator[tuple[int, ReferencePaths]]:
    rng = noise.stream(study.problem.seed, "noise", first_path, family[0])
    common = math.lcm(*family)  # the steps of the grid that holds all of the family's
    x0, drawn = study.draw(leader, paths, common, rng)
    sde = study.sde(family[0])
    estimate = first_path == 0 and study.steps[-1] in family  # once is enough for a study
    solution = study.reference(sde, x0, study.grid(leader, common), drawn, rng, estimate)
    finest = solution.noise
    driving = finest
    for n in family:
        # Adding up the noise of the level before is cheapest, where its grid holds this one.
        if driving.dW.shape[1] % n != 0:
            driving = finest
        if n < common:
            h = np.diff(study.grid(leader, driving.dW.shape[1]))
            driving = areas.coarsen(driving, len(h) // n, h)
            if not study.one_reference:
                solution = study.reference(sde, x0, study.grid(leader, n), driving, rng, False)
        yield n, solution._replace(noise=driving)


def _errors_at_level(
    solver: Solver, study: Study, n: int, shared: ReferencePaths | None, paths: int, first_path: int
) -> Errors:
    rng = noise.stream(study.problem.seed, "solver", first_path, n)
    if shared is not None and not solver.recovered:
        driving = shared.noise.part(np.s_[:paths])
        solution = ReferencePaths(shared.states[:paths], driving, shared.error)
        inputs = study.inputs(solver, n, solution.states[:, 0], driving, rng)
    else:
        x0, offered = study.draw(solver, paths, n, rng)
        inputs = study.inputs(solver, n, x0, offered, rng)
        driving = _own_noise(solver, inputs, rng) if solver.noise_known else offered
        estimate = first_path == 0 and n == study.steps[-1]
        solution = study.reference(study.sde(n), x0, inputs.times, driving, rng, estimate)

    X, baseline_runs = threads.both(
        lambda: solver.states(inputs),
        lambda: _baseline_runs(solver, study, inputs, solution.noise, rng),
    )
    stride = (solution.states.shape[1] - 1) // (X.shape[1] - 1)
    true = solution.states[:, ::stride]
    errors = study.error(X, true)

    losses = []
    if study.may_blow_up:
        for in_solver, states in ((False, solution.states), (True, X)):
            rows, time = _lost_rows(states, solver, study)
            if len(rows):
                errors[rows] = np.nan
                losses.append(LostPaths(in_solver, n, first_path + rows, time))

    baseline = None
    if baseline_runs:
        squares = [study.error(states, true) ** 2 for states in baseline_runs]
        baseline = np.sqrt(np.mean(squares, axis=0))[:, None]

    bias = None
    if isinstance(study.reference, FineReference):
        bias = study.error(X.mean(axis=0, keepdims=True), true.mean(axis=0, keepdims=True))

    # The roundings of n steps add up as a random walk, on top of those of a single step.
    size = np.linalg.norm(true[:, [0, -1]]) / np.sqrt(paths)
    floor = solver.eps * (ROUNDINGS + np.sqrt(n)) * size
    return Errors(
        steps=(n,),
        by_path=errors[:, None],
        floor=np.array([floor]),
        reference_error=solution.error,
        baseline=baseline,
        losses=tuple(losses),
        bias=bias,
    )


def _lost_rows(states: Array, solver: Solver, study: Study) -> tuple[np.ndarray, float]:
    """The paths that become NaN or huge, and the time by which the first of them has."""
    is_lost = ~(np.abs(states).max(axis=2) < _BLOWN_UP)
    rows = np.flatnonzero(is_lost.any(axis=1))
    if not len(rows):
        return rows, math.nan
    times = study.grid(solver, states.shape[1] - 1)
    return rows, float(times[is_lost[rows[0]].argmax()])


def _own_noise(solver: Solver, inputs: Inputs, rng: np.random.Generator) -> Levy:
    """The noise that a solver draws for itself in this call.

    End states show only the sum of the increments, so then a Brownian bridge leads to that sum.
    """
    if solver.ends_only:
        return Levy(noise.bridge(recovery.increments(solver, inputs), inputs.times, rng))
    return recovery.unit_noise(solver, inputs).scaled(inputs.steps)


def _baseline_runs(
    solver: Solver, study: Study, inputs: Inputs, driving: Levy, rng: np.random.Generator
) -> list[Array]:
    """Runs of the study's baseline scheme, each at the times at which the solver shows its states.

    If the solver is given its tau, the scheme gets the same.
    """
    if study.baseline is None:
        return []
    paths, n, _ = inputs.shape
    dW = driving.dW
    if solver.ends_only and not solver.given_dW:
        # The solver did not follow the reference's bridge, so the scheme must not know it either.
        dW = noise.bridge(dW.sum(axis=1, keepdims=True), inputs.times, rng)
    if study.baseline == EULER:
        taus = [np.zeros((paths, n))]
    elif inputs.tau is None:
        taus = list(rng.random((_BASELINE_RUNS, paths, n)))
    else:
        taus = [inputs.tau]
    stride = n if solver.ends_only else 1
    runs = (built_in.run(inputs.drift, inputs.x0, inputs.times, dW, tau) for tau in taus)
    return [X[:, ::stride] for X in runs]
