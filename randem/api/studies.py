"""The study that `randem order` or `randem compare` runs on an equation."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from randem import arguments
from randem.api import own_equation
from randem.api.study_options import StudyOptions
from randem.arguments import UsageError
from randem.brownian import noise
from randem.convergence import multiplicative, reference
from randem.convergence.study import BLOCK_VALUES, Study, last_distance
from randem.equations import Problem
from randem.equations.equation import Equation
from randem.options import OWN_EQUATION
from randem.probing import Solver
from randem.reading.bindings import Bind, Drawn
from randem.simulators.problems import Point
from randem.simulators.stated import StatedEquation

# The number of paths may grow by this factor from the first stage, and by less where each path
# takes more work.
MOST_GROWTH = 16
_LEAST_GROWTH = 2
# A fine run, or a solver that takes a call for each path, is about as much work as three solvers.
_HEAVY = 3
_MOST_VALUES = 4 * BLOCK_VALUES  # for one path: 128 MiB


class PosedStudy(NamedTuple):
    """A study, with what a report calls it and what its solvers are opened with."""

    study: Study
    on: str  # the equation in words
    calling: dict[str, Any]  # further arguments of `open_candidate`


def on_equation(
    equation: Equation | str,
    calculus: str | None,
    bind: Bind,
    dim: int | None,
    options: StudyOptions,
) -> PosedStudy:
    """The study on the user's own equation."""
    stated = own_equation.stated(equation, calculus, bind, dim, options.seed)
    study = with_reference(_problem_of(stated, options.seed), options)
    on = equation if isinstance(equation, str) else OWN_EQUATION
    return PosedStudy(study, on, own_equation.calling_for(stated, options.seed))


def on_multiplicative_noise(
    alpha: float | None, beta: float | None, kind: str, dim: int | None, options: StudyOptions
) -> PosedStudy:
    """The study on a rough drift with this kind of multiplicative noise."""
    if alpha is None or beta is None:
        raise UsageError(f"noise={kind!r} needs both alpha and beta")
    fewest = 2 if kind == "general" else 1  # a single noise commutes with itself
    d = fewest if dim is None else arguments.integer("dim", dim, fewest, arguments.MAX_DIM)
    study = with_reference(multiplicative.problem(alpha, beta, kind, d), options)
    on = f"a rough drift with alpha={alpha:g}, beta={beta:g} and {kind} noise"
    return PosedStudy(study, on, {})


def _problem_of(stated: StatedEquation, seed: int) -> Problem:
    """The equation at one value of each of its names. A range of values is drawn from once."""
    if stated.has_jumps or stated.has_a_domain:
        feature = "jumps" if stated.has_jumps else "a domain"
        raise UsageError(
            f"no order is measured on an equation with {feature}. `randem check` takes it"
        )
    if len(stated.variables) > arguments.MAX_DIM:
        raise UsageError(f"an order is measured on up to {arguments.MAX_DIM} coordinates")
    stated.require_bound(
        stated.names, "an order is measured at one value of each of the equation's names"
    )
    values = {
        name: value.draw(noise.stream(seed, name)) if isinstance(value, Drawn) else value
        for name, value in stated.bound.items()
    }
    # An `Equation` object brings its interval, and a text is taken on [0, 1].
    problem = stated.source if isinstance(stated.source, Problem) else Problem(stated.sde(values))
    with np.errstate(all="ignore"):
        start = Point(stated, values, stated.start)
        if not np.isfinite(start.drift + start.covariance).all():
            raise UsageError(f"the equation has no value at {start}")
    return replace(problem, x0=tuple(start.x0.tolist()))


def with_reference(problem: Problem, options: StudyOptions) -> Study:
    """The study of a problem beside its exact solution, or else beside a fine run."""
    finest = options.steps[-1]
    solution: reference.Reference = reference.exact
    if problem.sde.exact is None:
        solution = reference.FineReference.for_study(problem.sde, finest)
    seeded = replace(problem, seed=options.seed)
    study = Study(seeded, options.steps, solution, areas=True, may_blow_up=True)
    if study.values_per_path > _MOST_VALUES:
        raise UsageError(
            f"one path of {finest:,} steps with {problem.sde.shape[1]} noises and their areas "
            f"takes {study.values_per_path:,} values. The limit is {_MOST_VALUES:,}: take fewer"
        )
    return study


def for_solvers(study: Study, solvers: Iterable[Solver]) -> Study:
    """The study with all errors taken at the last time, if any solver returns only end states."""
    if any(solver.ends_only for solver in solvers):
        return replace(study, error=last_distance)
    return study


def growth(study: Study, solvers: Sequence[Solver]) -> int:
    """The factor by which the number of paths may grow, so that all jobs take about as long."""
    work = 0 if study.problem.sde.exact else _HEAVY
    for solver in solvers:
        work += _HEAVY if solver.with_independent_paths().budget.per_path else 1
    return max(_LEAST_GROWTH, MOST_GROWTH // max(1, work))
