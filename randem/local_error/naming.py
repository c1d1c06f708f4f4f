"""Finds the simplest elementary equation that shows a violation, and so names the wrong term."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from randem.calling.misbehaviour import Misbehaviour
from randem.equations import Problem, assumptions, generic
from randem.local_error import examples, location
from randem.local_error.conditions import PATHWISE, Condition
from randem.local_error.elementary import EQUATIONS, ElementaryEquation
from randem.local_error.examples import Embedding, Example
from randem.local_error.problems import LONG
from randem.local_error.search import Search
from randem.local_error.violations import Violation
from randem.probing import PATHS, Solver

_MOST_LONG_RUNS = 8  # equations that are tried where only a long run shows the error: each is slow


def simplest(search: Search, violation: Violation, pathwise: bool) -> Example | None:
    """The step on the first elementary equation that shows the violation, if any does.

    `pathwise` says that the claim needs the step itself to be right at this power, and not only
    its mean. The step is then shown, which says more.
    """
    if violation.problem.n > LONG:
        return None
    condition = violation.condition
    if pathwise:
        condition = Condition(PATHWISE, condition.power)
    embeddings = (
        embedding
        for embedding in _embeddings(search, violation)
        if _meets_assumptions(search.solver, embedding.problem)
    )
    most_tries = _MOST_LONG_RUNS if violation.problem.n > 1 else None

    for embedding in islice(embeddings, most_tries):
        with suppress(Misbehaviour):  # the solver may refuse an equation of this shape
            expansion = search.expansion(embedding.problem)
            estimate = search.estimate(embedding.problem, condition)
            if not (expansion and estimate and estimate.nonzero):
                continue
            if estimate.least > violation.size * location.AFFECTED:
                if condition.kind == PATHWISE:
                    return examples.of_step(embedding, expansion, estimate, condition.power)
                return examples.of_moment(embedding, expansion, condition, search.level)
    return None


def _meets_assumptions(solver: Solver, problem: Problem) -> bool:
    near = problem.start, problem.centre
    return assumptions.hold(problem.sde, solver.assumed, near)


def _embeddings(search: Search, violation: Violation) -> Iterator[Embedding]:
    """First each equation as it is, and then within a system of the shape that failed."""
    solver = search.solver
    equations = [equation for equation in EQUATIONS if equation.is_of(solver.kind)]
    paths = max(violation.problem.paths, PATHS)
    template = replace(violation.problem, spread=0.0, size=1.0, paths=paths)

    tried_alone = [] if solver.only_dim else solver.budget.shapes([], equations)
    for equation in tried_alone:
        yield _embed(solver, equation, template, equation.shape, last_row=equation.shape[0] - 1)

    d, m = violation.problem.sde.shape
    wrong_coordinates = location.locate(search, violation).coordinates
    last_row = wrong_coordinates[-1] if wrong_coordinates else d - 1
    for equation in equations:
        fits = equation.shape[0] <= d and equation.shape[1] <= m
        was_tried = bool(tried_alone) and equation.shape == (d, m)
        if fits and not was_tried:
            yield _embed(solver, equation, template, (d, m), last_row)


def _embed(
    solver: Solver,
    equation: ElementaryEquation,
    template: Problem,
    shape: tuple[int, int],
    last_row: int,
) -> Embedding:
    """The equation within a system of this shape, with its last coordinate at `last_row`."""
    d, m = shape
    coordinates, noises = equation.shape
    rows = [(last_row - k) % d for k in reversed(range(coordinates))]
    is_assumed_diagonal = assumptions.is_diagonal(solver.assumed, m) and coordinates == noises
    if is_assumed_diagonal or solver.kind in ("diagonal", generic.IDENTITY):
        columns = rows
    else:
        columns = list(range(m - noises, m))
    sde = equation.sde(solver.kind, shape, rows, columns, template.start)
    problem = replace(template, sde=sde, x0=(equation.start,) * d)
    return Embedding(equation, problem, rows, columns)
