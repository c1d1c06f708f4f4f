"""A step on an elementary equation, and the true step, as polynomials in h and the noise.

Each coefficient of the series is a polynomial in W, H and A, and so is that of most solvers' steps.
The weights of its monomials are found by least squares over the paths.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array, rms
from randem.brownian import Levy
from randem.equations import Problem, Series
from randem.local_error import estimates, extrapolation
from randem.local_error.conditions import MEAN, Condition
from randem.local_error.elementary import ElementaryEquation
from randem.local_error.estimates import Estimate
from randem.local_error.expansion import Expansion
from randem.local_error.location import MOSTLY
from randem.stats import hermite


class StepMonomial(NamedTuple):
    """A product such as h dW^2, which is StepMonomial(2, (("dW", 2),))."""

    power: int  # of sqrt(h)
    noises: tuple[tuple[str, int], ...] = ()  # the name and the exponent of each noise in it


Polynomial = dict[StepMonomial, float]  # the weight of each monomial


@dataclass(frozen=True)
class Embedding:
    """An elementary equation as a test problem, whose system may be larger than the equation."""

    equation: ElementaryEquation
    problem: Problem
    rows: list[int]  # the system's coordinates that are the equation's
    columns: list[int]  # the system's noises that are the equation's


@dataclass(frozen=True)
class Example:
    """One coordinate of a step on an elementary equation, or the mean of a power of its move."""

    embedding: Embedding
    coordinate: int  # of the elementary equation
    should: Polynomial
    gives: Polynomial
    precision: float  # of the weights
    moment: int | None = None  # None for the step itself
    remainder: float = 0.0  # the size of what is no polynomial in this step's noise

    @property
    def equation(self) -> ElementaryEquation:
        return self.embedding.equation

    @property
    def start_time(self) -> float:
        return self.embedding.problem.start

    @property
    def needs_larger_system(self) -> bool:
        """Whether the error shows only where the equation is part of a larger system."""
        return self.embedding.problem.sde.shape != self.equation.shape


class _PolynomialFit(NamedTuple):
    polynomial: Polynomial
    residual: float  # the root mean square of what the polynomial leaves of the values
    weight_error: float  # the standard error of its least certain weight


def of_step(embedding: Embedding, expansion: Expansion, estimate: Estimate, power: int) -> Example:
    """The worst coordinate of the worst step, for a pathwise error in e^power."""
    errors = estimate.values[..., embedding.rows] / expansion.step_sizes[:, None] ** (power / 2)
    mean_squares = np.mean(errors**2, axis=0)
    step, coordinate = map(int, np.unravel_index(mean_squares.argmax(), mean_squares.shape))
    unit_noise = expansion.unit_noise.part(np.s_[:, step : step + 1])
    noises = _named_noises(unit_noise, embedding.columns)

    should: Polynomial = {StepMonomial(0): embedding.equation.start}
    true_coefficients = _true_coefficients(expansion, unit_noise)[..., embedding.rows[coordinate]]
    for k, values in enumerate(true_coefficients[:power], start=1):
        should |= _fit(noises, values, k).polynomial

    error = _fit(noises, errors[:, step, coordinate], power)
    width = max(estimate.floor, estimate.width)
    is_no_polynomial = error.residual > max(width, estimate.least / MOSTLY)
    return Example(
        embedding,
        coordinate,
        should,
        gives=_added(should, error.polynomial),
        precision=max(width, extrapolation.SAFETY * error.weight_error),
        remainder=error.residual if is_no_polynomial else 0.0,
    )


def of_moment(
    embedding: Embedding, expansion: Expansion, condition: Condition, level: float
) -> Example | None:
    """The lowest moment of one coordinate's move that is wrong, or None if only mixed ones are."""
    problem, rows = embedding.problem, embedding.rows
    power = condition.power
    axes = np.eye(problem.sde.shape[0])
    sample = estimates.sample(replace(expansion, directions=axes[:, rows]), condition)
    if condition.kind == MEAN:
        sample = sample[..., rows]
    series = Series(expansion.sde, problem.start, problem.centre)
    step_scale = np.mean(expansion.step_sizes[expansion.watched] ** (power / 2))

    for output in range(sample.shape[-1]):
        estimate = estimates.mean(expansion, sample[..., output : output + 1], power, level)
        if not estimate.nonzero:
            continue
        lower_moments, coordinate = divmod(output, len(rows))
        moment = lower_moments + 1
        at_h, at_h_squared = series.moments(axes[rows[coordinate]]).get(moment, (0.0, 0.0))
        should: Polynomial = {}
        if power >= 2:
            should[StepMonomial(2)] = at_h
        if power >= 4:
            should[StepMonomial(4)] = at_h_squared
        error = estimate.values[0] * estimates.moment_size(moment) / step_scale
        return Example(
            embedding,
            coordinate,
            should,
            gives=_added(should, {StepMonomial(power): float(error)}),
            precision=max(estimate.floor, estimate.width / 2),
            moment=moment,
        )
    return None


def _added(should: Polynomial, error: Polynomial) -> Polynomial:
    total = dict(should)
    for monomial, weight in error.items():
        total[monomial] = should.get(monomial, 0) + weight
    return total


def _named_noises(noise: Levy, columns: list[int]) -> dict[str, Array]:
    """One step's noise in these one or two columns, each (paths,), by its name in a formula."""
    if len(columns) == 1:
        (j,) = columns
        return {"dW": noise.dW[:, 0, j], "dH": noise.dH[:, 0, j]}
    i, j = columns
    return {
        "dW1": noise.dW[:, 0, i],
        "dW2": noise.dW[:, 0, j],
        "dH1": noise.dH[:, 0, i],
        "dH2": noise.dH[:, 0, j],
        "dA12": noise.dA[:, 0, i, j],
    }


def _true_coefficients(expansion: Expansion, unit_noise: Levy) -> Array:
    """The coefficients of e to e^4 in the true step, (4, paths, d).

    The series is a polynomial of degree 4 in e, so its values at e = 1, 2, 3 and 4 fix them.
    """
    problem = expansion.problem
    series = Series(expansion.sde, problem.start, problem.centre[None])
    one_to_four = np.arange(1.0, 5)
    moves = [series.step(e * e, unit_noise.scaled(np.array([e * e])))[:, 0] for e in one_to_four]
    vandermonde = one_to_four[:, None] ** one_to_four
    return np.tensordot(np.linalg.inv(vandermonde), moves, 1)


def _fit(noises: dict[str, Array], values: Array, power: int) -> _PolynomialFit:
    """The least-squares fit of `values`, (paths,), by the monomials of the size e^power."""
    degrees = tuple(2 if name.startswith("dA") else 1 for name in noises)
    constant = np.zeros(len(degrees), int)
    exponents = np.vstack([constant, hermite.exponents(degrees, power)])  # (monomials, noises)
    design = np.prod(np.column_stack(list(noises.values()))[:, None] ** exponents, axis=2)
    inverse = np.linalg.pinv(design)
    weights = inverse @ values

    polynomial = {}
    for row, weight in zip(exponents.tolist(), weights, strict=True):
        factors = tuple((name, k) for name, k in zip(noises, row, strict=True) if k)
        power_of_noise = int(np.dot(row, degrees))  # sqrt(h) makes up the rest of the power
        polynomial[StepMonomial(power - power_of_noise, factors)] = float(weight)
    residual = rms(values - design @ weights)
    weight_error = float(residual * np.linalg.norm(inverse, axis=1).max())
    return _PolynomialFit(polynomial, residual, weight_error)
