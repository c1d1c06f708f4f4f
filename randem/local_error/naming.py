"""Finds the simplest equation that shows a violation, and reads its step as a polynomial."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from randem.arrays import Array, rms
from randem.brownian import Levy
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import Problem, Series, assumptions, generic
from randem.local_error import estimates, extrapolation, location
from randem.local_error.conditions import MEAN, PATHWISE, Condition
from randem.local_error.elementary import EQUATIONS, ElementaryEquation
from randem.local_error.estimates import Estimate
from randem.local_error.expansion import Expansion
from randem.local_error.problems import LONG
from randem.local_error.search import Search, Violation
from randem.options import Assumed
from randem.probing import PATHS
from randem.stats import hermite

Monomial = tuple[int, tuple[tuple[str, int], ...]]  # its power of sqrt(h), and each noise's
Polynomial = dict[Monomial, float]

_MOST_LONG_RUNS = 8


@dataclass(frozen=True)
class Example:
    """One step on an elementary equation, as it is and as it should be."""

    equation: ElementaryEquation
    start: float
    embedded: bool  # it shows only within the larger system
    coordinate: int
    should: Polynomial
    gives: Polynomial
    precision: float  # of the weights
    moment: int | None = None  # None for the step itself
    remainder: float = 0.0  # the size of what is no polynomial in this step's noise


@dataclass(frozen=True)
class _Embedded:
    """An elementary equation as a test problem, at these coordinates and noises."""

    equation: ElementaryEquation
    problem: Problem
    rows: list[int]
    columns: list[int]

    def meets(self, assumed: Assumed) -> bool:
        near = self.problem.start, self.problem.centre
        return assumptions.hold(self.problem.sde, assumed, near)

    def example(self, row: int, should: Polynomial, error: Polynomial, **rest: Any) -> Example:
        gives = should | {key: should.get(key, 0) + weight for key, weight in error.items()}
        embedded = self.problem.sde.shape != self.equation.shape
        return Example(self.equation, self.problem.start, embedded, row, should, gives, **rest)


def _candidates(search: Search, violation: Violation) -> Iterator[_Embedded]:
    """First each equation as it is, and then within a system of the failing shape."""
    solver, (d, m) = search.solver, violation.problem.sde.shape
    equations = [equation for equation in EQUATIONS if equation.is_of(solver.kind)]
    plain = replace(violation.problem, spread=0.0, size=1.0)
    plain = replace(plain, paths=max(plain.paths, PATHS))

    def embedded(equation: ElementaryEquation, shape: tuple[int, int], last: int) -> _Embedded:
        rows = [(last - k) % shape[0] for k in reversed(range(equation.shape[0]))]
        columns = list(range(shape[1] - equation.shape[1], shape[1]))
        diagonal = assumptions.is_diagonal(solver.assumed, shape[1]) and len(rows) == len(columns)
        if diagonal or solver.kind in ("diagonal", generic.IDENTITY):
            columns = rows
        sde = equation.sde(solver.kind, shape, rows, columns, plain.start)
        problem = replace(plain, sde=sde, x0=(equation.start,) * shape[0])
        return _Embedded(equation, problem, rows, columns)

    alone = [] if solver.only_dim else solver.budget.shapes([], equations)
    yield from (embedded(equation, equation.shape, equation.shape[0] - 1) for equation in alone)
    last = (location.locate(search, violation).coordinates or [d - 1])[-1]
    for equation in equations:
        fits = equation.shape[0] <= d and equation.shape[1] <= m
        if fits and not (alone and equation.shape == (d, m)):
            yield embedded(equation, (d, m), last)


def simplest(search: Search, violation: Violation, pathwise: bool) -> Example | None:
    """`pathwise` says that the claim needs the step itself to be right at this power."""
    if (n := violation.problem.n) > LONG:
        return None
    condition = Condition(PATHWISE, violation.condition.power) if pathwise else violation.condition
    allowed = (each for each in _candidates(search, violation) if each.meets(search.solver.assumed))
    for each in islice(allowed, _MOST_LONG_RUNS if n > 1 else None):
        with suppress(Misbehaviour):
            expansion = search.expansion(each.problem)
            found = search.estimate(each.problem, condition)
            if not (expansion and found and found.nonzero):
                continue
            if found.least > violation.size * location.AFFECTED:
                if condition.kind == PATHWISE:
                    return _step(each, expansion, found, condition.power)
                return _moment(each, expansion, condition, search.level)
    return None


def _true_coefficients(expansion: Expansion, unit: Levy) -> Array:
    """Those of e to e^4 in the true step, (4, paths, d)."""
    problem, roots = expansion.problem, np.arange(1.0, 5)
    series = Series(expansion.sde, problem.start, problem.centre[None])
    moves = [series.step(e * e, unit.scaled(np.array([e * e])))[:, 0] for e in roots]
    return np.tensordot(np.linalg.inv(roots[:, None] ** roots), moves, 1)


def _fit(noises: dict[str, Array], values: Array, power: int) -> tuple[Polynomial, float, float]:
    """The monomials of this size that best give the values, the rest, and their error."""
    degrees = tuple(2 if name.startswith("dA") else 1 for name in noises)
    powers = np.vstack([np.zeros(len(degrees), int), hermite.exponents(degrees, power)])
    design = np.prod(np.column_stack(list(noises.values()))[:, None] ** powers, axis=2)
    inverse, found = np.linalg.pinv(design), {}
    for row, weight in zip(powers.tolist(), inverse @ values, strict=True):
        factors = tuple((name, k) for name, k in zip(noises, row, strict=True) if k)
        found[power - int(np.dot(row, degrees)), factors] = float(weight)
    rest = rms(values - design @ (inverse @ values))
    return found, rest, float(rest * np.linalg.norm(inverse, axis=1).max())


def _step(each: _Embedded, expansion: Expansion, found: Estimate, power: int) -> Example:
    """The worst step of the worst coordinate."""
    errors, columns = found.values[..., each.rows], each.columns
    errors = errors / expansion.steps[:, None] ** (power / 2)
    step, row = map(int, np.unravel_index(np.mean(errors**2, axis=0).argmax(), errors.shape[1:]))
    unit = expansion.unit.part(np.s_[:, step : step + 1])
    numbered = dict(zip(("1", "2") if len(columns) == 2 else ("",), columns, strict=True))
    noises = {f"dW{k}": unit.dW[:, 0, j] for k, j in numbered.items()}
    noises |= {f"dH{k}": unit.dH[:, 0, j] for k, j in numbered.items()}
    if len(columns) == 2:
        noises["dA12"] = unit.dA[:, 0, columns[0], columns[1]]
    should: Polynomial = {(0, ()): each.equation.start}
    for k, values in enumerate(_true_coefficients(expansion, unit)[:power, :, each.rows[row]], 1):
        should |= _fit(noises, values, k)[0]
    wrong, rest, error = _fit(noises, errors[:, step, row], power)
    width = max(found.floor, found.bounds.upper - found.least)
    remainder = rest if rest > max(width, found.least / location.MOSTLY) else 0.0
    precision = max(width, extrapolation.SAFETY * error)
    return each.example(row, should, wrong, precision=precision, remainder=remainder)


def _moment(
    each: _Embedded, expansion: Expansion, condition: Condition, level: float
) -> Example | None:
    """The lowest moment of one coordinate's move that is wrong."""
    problem, rows, power = each.problem, each.rows, condition.power
    along = replace(expansion, directions=np.eye(problem.sde.shape[0])[:, rows])
    sample = estimates.sample(along, condition)
    if condition.kind == MEAN:
        sample = sample[..., rows]
    series = Series(expansion.sde, problem.start, problem.centre)
    step = np.mean(expansion.steps[expansion.watched] ** (power / 2))
    for output in range(sample.shape[-1]):
        found = estimates.mean(expansion, sample[..., output : output + 1], power, level)
        if found.nonzero:
            moment, row = output // len(rows) + 1, output % len(rows)
            along = np.eye(len(series.f.value))[rows[row]]
            true = zip((2, 4), series.moments(along).get(moment, (0.0, 0.0)), strict=True)
            should: Polynomial = {(k, ()): weight for k, weight in true if k <= power}
            error = found.values[0] * estimates.moment_size(moment) / step
            precision = max(found.floor, (found.bounds.upper - found.least) / 2)
            wrong: Polynomial = {(power, ()): float(error)}
            return each.example(row, should, wrong, precision=precision, moment=moment)
    return None
