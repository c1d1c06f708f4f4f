"""Writes a wrong coefficient in the equation's own symbols: "too large by sigma^2 S / 2".

The difference between the measured and the stated value is known at several points. A *slip* is a
usual mistake, such as a wrong sign, and predicts that difference as a weight times an expression.
The slips are tried from the simplest on, and the first that fits at every point is reported. This
picks words, and never a verdict.

This module needs SymPy, which is slow to import, and so is imported only where it is used.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import sympy

from randem.arrays import Array
from randem.equations.text.formula import ito_terms
from randem.equations.text.names import symbol
from randem.equations.text.printing import written
from randem.options import ITO
from randem.simulators.findings import StepCause, large_or_small
from randem.simulators.moments import DRIFT, END_STEPS
from randem.simulators.stated import StatedEquation
from randem.stats.deviation import Deviation

FEWEST_POINTS = 3  # at fewer, too many slips fit
MOST_OPERATIONS = 150  # a longer formula is slow to work on, and no help to read
_DENOMINATOR = 4  # the largest of a fraction that counts as simple
_ROUGHLY = 0.03  # of a difference: how far a slip may miss it, beyond the sampling error
# A factor is said to hold "to within sampling error" if the width exceeds this share of the
# difference. In so wide an interval, a factor that varies can look constant.
_SHARP = 0.2

_BY_A_DIFFERENCE = "is too {size} by {difference}"
_BY_A_FACTOR = "is {factor}"
_ITO_CORRECTION = (
    "That is the Itô correction: a step in log {0} needs it, and a step in {0} must not have it.\n"
    "If the equation is meant in the other calculus, pass --calculus."
)
_TOO_EARLY = "A step must take g at its start. Is a variable updated before another one uses it?"


class Explanation(NamedTuple):
    """A slip under which the measured value less the stated one is a weight times `basis`."""

    basis: Any
    wording: str  # with {size}, {difference} and {factor}, which follow from the weight
    weight: float | None = 1.0  # None if it is to be fitted
    advice: str = ""
    remark: str = ""  # what the difference amounts to


def explained(deviations: list[Deviation]) -> StepCause | None:
    """The simplest slip that gives these deviations of one quantity, or None.

    There is one deviation for each point. The first is the one that the message shows.
    """
    shown = deviations[0]
    stated = shown.point.stated
    if stated.parsed is None or len(deviations) < FEWEST_POINTS:
        return None
    if stated.has_arrays:
        return _of_arrays(deviations)

    points = [deviation.point for deviation in deviations]
    known = [stated.evaluator.at(point.t0, point.x0[None], point.values) for point in points]
    errors = np.array([deviation.found - deviation.stated for deviation in deviations])
    widths = np.array(
        [deviation.width + deviation.floor * deviation.unit for deviation in deviations]
    )
    widths += _ROUGHLY * np.abs(errors)
    errors = errors / widths  # from here on, in the unit of the widths
    for slip in _slips(deviations):
        basis = np.array([_value(stated, slip.basis, there) for there in known]) / widths
        if not 0 < np.abs(basis).max() < np.inf:
            continue
        weights = _fitted(basis, errors) if slip.weight is None else [slip.weight]
        for weight in weights:
            if np.abs(weight * basis - errors).max() <= 1:
                return _in_words(slip, weight, shown)
    return None


def _slips(deviations: list[Deviation]) -> Iterator[Explanation]:
    """All slips that could give such deviations, from the simplest on."""
    shown = deviations[0]
    stated = shown.point.stated
    parsed = stated.parsed
    i, j = shown.indices[0], shown.indices[-1]
    covariance = parsed.diffusion[i, :].dot(parsed.diffusion[j, :])

    # `ito` is sum_j L_j g_ij, by half of which the drifts of the two calculi differ.
    coefficient = covariance
    ito = sympy.S.Zero
    if shown.quantity in (DRIFT, *END_STEPS):
        coefficient = parsed.drift[i]
        ito = ito_terms(stated.source)[i]
        if stated.calculus != ITO:
            coefficient += ito / 2
        elif ito.has(sympy.Derivative):  # of a function of the user's, which has no formula
            ito = sympy.S.Zero
    if sympy.count_ops(coefficient + ito) > MOST_OPERATIONS or ito.has(sympy.Derivative):
        return iter(())

    factored = sympy.factor_terms(sympy.expand_mul(coefficient))
    usual = _slips_of_every_step(factored, ito, _varied_symbols(deviations), stated.variables)
    if shown.quantity == DRIFT:
        return chain(_lacking_compensators(coefficient, parsed), usual)
    if shown.quantity not in END_STEPS:
        return usual
    of_one_step = _slips_of_one_step(coefficient, ito, covariance, symbol(stated.variables[i]))
    # The usual advice is about every step, and so is left out.
    return chain(of_one_step, (slip._replace(advice="") for slip in usual))


def _lacking_compensators(drift: Any, parsed: Any) -> Iterator[Explanation]:
    """The slips that leave out the part of the drift which has the rate of some jumps."""
    for jump in parsed.jumps:
        if jump.rate.is_Symbol:
            part = sympy.factor_terms(sympy.expand_mul(drift - drift.subs(jump.rate, 0)))
            text = written(part, parsed.variables)
            yield Explanation(-part, f"lacks the compensator of its jumps, {text}")


def _varied_symbols(deviations: list[Deviation]) -> list[Any]:
    """The symbols whose values differ between the points, with the parameters first."""
    shown = deviations[0]
    names = shown.point.names_for(shown.indices)
    return [
        symbol(name)
        for name in reversed(names)
        if len({deviation.point.values[name] for deviation in deviations}) > 1
    ]


def _slips_of_every_step(
    coefficient: Any, ito: Any, varied: list[Any], variables: tuple[str, ...]
) -> Iterator[Explanation]:
    """The slips in a coefficient, which is the drift or an entry of the covariance."""

    def text(expression: Any) -> str:
        return written(expression, variables)

    yield Explanation(-coefficient, "is missing")
    yield Explanation(-2 * coefficient, "has the wrong sign")

    # The Itô correction, or one of its terms, is there when it should not be, or the reverse.
    yield Explanation(ito, _BY_A_DIFFERENCE, 0.5, _ITO_CORRECTION)
    yield Explanation(ito, _BY_A_DIFFERENCE, -0.5, _ITO_CORRECTION)
    yield Explanation(ito, _BY_A_DIFFERENCE, 1)
    yield Explanation(ito, _BY_A_DIFFERENCE, -1)
    for term in _terms(ito):
        yield Explanation(term, _BY_A_DIFFERENCE, 0.5, _ITO_CORRECTION)
        yield Explanation(term, _BY_A_DIFFERENCE, -0.5, _ITO_CORRECTION)
        yield Explanation(term, _BY_A_DIFFERENCE, advice=_TOO_EARLY)

    # A constant factor, on the whole or on one term.
    terms = [term for term in _terms(coefficient) if term != coefficient]
    yield Explanation(coefficient, _BY_A_FACTOR, weight=None)
    for term in terms:
        yield Explanation(-term, f"lacks the term {text(term)}")
        yield Explanation(-2 * term, f"has the wrong sign on the term {text(term)}")
    for term in terms:
        yield Explanation(term, f"has the term {text(term)} {{factor}}", weight=None)

    # A factor that a value of 1 hides.
    for power in (1, -1, 2, -2, sympy.S.Half, -sympy.S.Half):
        for part in (coefficient, *terms):
            for name in varied:
                own = part * name**power
                factor = text(name ** abs(power))
                lacking = f"1 / {factor}" if power > 0 else factor
                yield Explanation(
                    own - part,
                    f"is wrong, unless {name} = 1: it has {text(own)} in place of {text(part)}",
                    advice=f"It lacks a factor {lacking}.",
                )

    # A name that means something else, as a variance does in place of a standard deviation.
    for name in varied:
        for other in (-name, name**2, sympy.sqrt(name), 2 * name, name / 2, 1 / name):
            yield Explanation(
                coefficient.xreplace({name: other}) - coefficient,
                f"is that of the equation with {text(other)} in place of {name}",
            )


def _terms(expression: Any) -> tuple[Any, ...]:
    return sympy.Add.make_args(sympy.expand_mul(expression))


def _slips_of_one_step(drift: Any, ito: Any, variance: Any, variable: Any) -> Iterator[Explanation]:
    """The slips in which one step has its drift twice, or not at all."""
    yield Explanation(-drift, "is missing")
    in_the_logarithm = drift - variance / (2 * variable)
    in_stratonovich_form = drift - ito / 2
    for form in (drift, in_the_logarithm, in_stratonovich_form):
        added = sympy.expand_mul(form)
        yield Explanation(added, _BY_A_DIFFERENCE, remark="that step has the drift of two")
        yield Explanation(-added, _BY_A_DIFFERENCE, remark="that step adds no drift")


@np.errstate(all="ignore")
def _value(stated: StatedEquation, expression: Any, known: dict[Any, Any]) -> float:
    """The expression at one point, or NaN."""
    try:
        return float(stated.evaluator.value(sympy.sympify(expression), known)[0])
    except TypeError:  # a constant that is not real
        return np.nan


def _of_arrays(deviations: list[Deviation]) -> StepCause | None:
    """With arrays, the slips that are tried are a transposed matrix and a constant factor."""
    shown = deviations[0]
    stated = shown.point.stated
    i, j = shown.indices[0], shown.indices[-1]
    measured = np.array([deviation.found for deviation in deviations])
    right = np.array([deviation.stated for deviation in deviations])
    widths = np.array([deviation.width for deviation in deviations])
    widths += _ROUGHLY * np.abs(measured - right)

    for name, matrix in stated.objects.items():
        if np.ndim(matrix) != 2 or matrix.shape[0] != matrix.shape[1]:
            continue
        if symbol(name) in stated.parsed.relations.values():  # it is a matrix of correlations
            root = np.linalg.cholesky(matrix)
            slipped = root.T @ root
            transposed = f"the root of {name}"
        else:
            slipped = matrix.T
            transposed = name
        with_the_slip = replace(stated, objects={**stated.objects, name: slipped})
        points = [replace(deviation.point, stated=with_the_slip) for deviation in deviations]
        if shown.quantity == DRIFT:
            predicted = [point.drift[i] for point in points]
        else:
            predicted = [point.covariance[i, j] for point in points]
        if (np.abs(predicted - measured) <= widths).all():
            return StepCause(
                f"is wrong: {transposed} is transposed",
                "Rows of draws z are mixed as z @ L.T, and columns as L @ z.",
            )

    if right.any():
        for weight in _fitted(right / widths, (measured - right) / widths):
            if (np.abs(right * (1 + weight) - measured) <= widths).all():
                return _in_words(Explanation(sympy.S.One, _BY_A_FACTOR), weight, shown)
    return None


def _fitted(basis: Array, errors: Array) -> list[float]:
    """Weights w to try in errors = w basis, the simplest first.

    Each is that of least squares, rounded to a simple fraction or to one, two or three digits.
    """
    weight = float(basis @ errors / (basis @ basis))
    rounded = [float(Fraction(weight).limit_denominator(_DENOMINATOR))]
    rounded += [float(f"{weight:.{digits}g}") for digits in (1, 2, 3)]
    if -1 < weight < -2 / 3:  # it is said as the factor 1 / (1 + weight), which needs the digits
        factor = float(f"{1 / (1 + weight):.2g}")
        rounded.insert(0, 1 / factor - 1)
    return [value for value in rounded if value != 0]


def _in_words(slip: Explanation, weight: float, shown: Deviation) -> StepCause:
    variables = shown.point.stated.variables
    extra = sympy.Rational(weight) * slip.basis
    difference = written(extra * (1 if shown.found > shown.stated else -1), variables)
    if difference.startswith("-") and "{size}" in slip.wording:  # the sign is that of a parameter
        wrong = f"has the extra term {written(extra, variables)}"
    else:
        wrong = slip.wording.format(
            size=large_or_small(shown.found, shown.stated),
            difference=difference,
            factor=_as_a_factor(1 + weight, shown),
        )
    if slip.remark:
        wrong += f": {slip.remark}"
    advice = slip.advice
    if advice == _ITO_CORRECTION:
        advice = advice.format(variables[shown.indices[0]])
    return StepCause(wrong, advice)


def _as_a_factor(ratio: float, shown: Deviation) -> str:
    """The ratio of the measured value to the stated one, as in "too small by a factor of 2"."""
    if ratio > 0:
        words = f"too {large_or_small(ratio, 1)} by a factor of {max(ratio, 1 / ratio):.4g}"
    else:
        words = f"wrong by a factor of {ratio:.4g}"
    if shown.width > _SHARP * abs(shown.found - shown.stated):
        words += ", to within sampling error"
    return words
