"""Finds a simple form, in the equation's own symbols, that fits a difference at every point."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import sympy

from randem.equations.text.elementary import exp
from randem.equations.text.formula import ito_terms
from randem.equations.text.parser import symbol
from randem.equations.text.printing import written
from randem.options import ITO
from randem.simulators.expansion import DRIFT, END_STEPS
from randem.stats.deviation import Deviation

_FEWEST_POINTS = 3  # at fewer, too many forms fit
_MOST_OPERATIONS = 150
_DENOMINATOR = 4
_ROUGHLY = 0.03  # of a difference. This picks words, and no verdict
_SHARP = 0.2  # of a difference: in a wider interval, a factor that varies can look constant
_SHARPLY = 0.01  # of a term that is measured path by path
_HALF = sympy.Rational(1, 2)
_ITO = "That is the Itô correction: a step in log {0} needs it, and a step in {0} must not have it."
_TOO_EARLY = "A step must take g at its start. Is a variable updated before another one uses it?"
_CALCULUS = "If the equation is meant in the other calculus, pass --calculus."


class Explanation(NamedTuple):
    """The difference is a weight times `basis`."""

    basis: Any
    said: str  # with {size}, {difference} and {factor}, which follow from the weight
    weight: float | None = 1.0  # None if it is to be fitted
    advice: str = ""
    remark: str = ""  # what the difference amounts to


def _forms(
    stated: Any, ito: Any, varied: list[Any], variables: tuple[str, ...]
) -> Iterator[Explanation]:
    """From the simplest on."""

    def say(expression: Any) -> str:
        return written(expression, variables)

    terms = [term for term in sympy.Add.make_args(sympy.expand_mul(stated)) if term != stated]
    yield Explanation(-stated, "is missing")
    yield Explanation(-2 * stated, "has the wrong sign")
    for weight in (0.5, -0.5, 1, -1):
        yield Explanation(ito, "is too {size} by {difference}", weight, "ito" * (abs(weight) < 1))
    for term in sympy.Add.make_args(sympy.expand_mul(ito)):
        yield from (
            Explanation(term, "is too {size} by {difference}", w, "ito") for w in (0.5, -0.5)
        )
        yield Explanation(term, "is too {size} by {difference}", advice=_TOO_EARLY)
    yield Explanation(stated, "is {factor}", None)
    for term in terms:
        yield Explanation(-term, f"lacks the term {say(term)}")
        yield Explanation(-2 * term, f"has the wrong sign on the term {say(term)}")
    for term in terms:
        yield Explanation(term, f"has the term {say(term)} {{factor}}", None)
    for power in (1, -1, 2, -2, _HALF, -_HALF):
        for part, name in ((part, name) for part in (stated, *terms) for name in varied):
            own = part * name**power
            said = f"is wrong, unless {name} = 1: it has {say(own)} in place of {say(part)}"
            factor = "1 / " * bool(power > 0) + say(name ** abs(power))
            yield Explanation(own - part, said, advice=f"It lacks a factor {factor}.")
    for name in varied:
        for other in (-name, name**2, sympy.sqrt(name), 2 * name, name / 2, 1 / name):
            said = f"is that of the equation with {say(other)} in place of {name}"
            yield Explanation(stated.xreplace({name: other}) - stated, said)


def _whole_steps(drift: Any, ito: Any, variance: Any, variable: Any) -> Iterator[Explanation]:
    """One step has its drift twice, or not at all.

    The drift that the code adds may be Itô's, that of a step in the logarithm, or Stratonovich's.
    """
    yield Explanation(-drift, "is missing")
    for own in (drift, drift - variance / (2 * variable), drift - ito / 2):
        own = sympy.expand_mul(own)
        yield Explanation(
            own, "is too {size} by {difference}", remark="that step has the drift of two"
        )
        yield Explanation(-own, "is too {size} by {difference}", remark="that step adds no drift")


def explained(deviations: list[Deviation]) -> tuple[str, str] | None:
    """What is wrong with one quantity, and advice. The first deviation is the one to be shown."""
    first, stated = deviations[0], deviations[0].point.stated
    if (parsed := stated.parsed) is None or len(deviations) < _FEWEST_POINTS:
        return None
    i, j = first.indices[0], first.indices[-1]
    if stated.has_arrays:
        return _of_arrays(deviations)
    expression, ito = parsed.diffusion[i, :].dot(parsed.diffusion[j, :]), sympy.S.Zero
    variance = expression
    if first.quantity in (DRIFT, *END_STEPS):
        ito = ito_terms(stated.source)[i]
        ito = sympy.S.Zero if ito.has(sympy.Derivative) and stated.calculus == ITO else ito
        expression = parsed.drift[i] + (0 if stated.calculus == ITO else ito / 2)
    if sympy.count_ops(expression + ito) > _MOST_OPERATIONS or ito.has(sympy.Derivative):
        return None
    points = [each.point.values | {"t": each.point.t0} for each in deviations]
    names = first.point.names_for(first.indices)
    varied = [symbol(k) for k in names[::-1] if len({point[k] for point in points}) > 1]
    known = [
        stated.evaluator.at(each.point.t0, each.point.x0[None], each.point.values)
        for each in deviations
    ]
    errors = np.array([each.found - each.stated for each in deviations])
    widths = np.array([each.width + each.floor * each.unit for each in deviations])
    widths += _ROUGHLY * np.abs(errors)
    forms = _forms(sympy.factor_terms(sympy.expand_mul(expression)), ito, varied, stated.variables)
    if first.quantity in END_STEPS:
        # The usual advice is about every step.
        usual = (form._replace(advice="") for form in forms)
        forms = chain(_whole_steps(expression, ito, variance, symbol(stated.variables[i])), usual)
    for form in forms:
        basis = np.array([_value(stated, form.basis, each) for each in known]) / widths
        if not 0 < np.abs(basis).max() < np.inf:
            continue
        for weight in [form.weight] if form.weight else _fitted(basis, errors / widths):
            if np.abs(weight * basis - errors / widths).max() <= 1:
                wrong, advice = _in_words(form, weight, first)
                return f"{wrong}: {form.remark}" if form.remark else wrong, advice
    return None


class DriftPart(NamedTuple):
    """A part of one variable's drift, perhaps with a factor."""

    text: str
    factor: str  # the same, in brackets if it is a sum
    variable: str


@np.errstate(all="ignore")
def part_of_a_drift(
    stated: Any, index: int, known: list[Any], found: Any, widths: Any
) -> DriftPart | None:
    """The simplest that has the values `found` (points, coordinates), to within their `widths`.

    The drift of the variable with this index is tried first. `known` is the evaluator's.
    """
    parsed, evaluator = stated.parsed, stated.evaluator
    if found.size < _FEWEST_POINTS:
        return None
    widths = widths + _SHARPLY * np.abs(found)
    owners = sorted(range(len(parsed.variables)), key=lambda k: k != index)
    parts = [(part, k) for k in owners for part in _parts(parsed, k)]
    factors = [sympy.S.One]
    # Among many forms, one would fit vague values by chance.
    if np.median(widths / np.abs(found)) < _SHARP / 4:
        factors += [-sympy.S.One, _HALF, sympy.Integer(2)]
        factors += [symbol(name) ** power for name in stated.parameters for power in (1, -1)]

    def values(expression: Any) -> Any:
        shape = (*stated.shapes[index], 1)
        return np.array(
            [np.broadcast_to(evaluator.value(expression, each), shape).ravel() for each in known]
        )

    for factor in factors:
        for part, k in parts:
            if (np.abs(values(factor * part) - found) <= widths).all():
                text = written(factor * part, parsed.variables)
                bracketed = f"({text})" if (factor * part).is_Add or " / " in text else text
                return DriftPart(text, bracketed, parsed.variables[k])
    return None


def _parts(parsed: Any, k: int) -> list[Any]:
    """Of variable k: its drift, each term as it is written and multiplied out, and all but one.

    A term c x may also be solved exactly, which moves x by (exp(c h) - 1) x.
    """
    drift, x = parsed.drift[k], symbol(parsed.variables[k])
    if sympy.count_ops(drift) > _MOST_OPERATIONS:
        return [drift]
    terms = [*sympy.Add.make_args(drift), *sympy.Add.make_args(sympy.expand_mul(drift))]
    rests = [sympy.factor_terms(sympy.expand_mul(drift - term)) for term in terms]
    rates = [term / x for term in terms]
    if not parsed.needs_arrays:  # a step in log x has the Itô correction
        variance = parsed.diffusion[k, :].dot(parsed.diffusion[k, :])
        rates.append(sympy.expand_mul(drift / x - variance / (2 * x**2)))
    exact = [(exp(rate) - 1) * x for rate in rates if not rate.has(x)]
    return [part for part in dict.fromkeys([drift, *terms, *rests, *exact]) if part != 0]


@np.errstate(all="ignore")
def _value(stated: Any, expression: Any, known: dict[Any, Any]) -> float:
    try:
        return float(stated.evaluator.value(sympy.sympify(expression), known)[0])
    except TypeError:  # a constant that is not real
        return np.nan


def _of_arrays(deviations: list[Deviation]) -> tuple[str, str] | None:
    """A transposed root of a matrix, or else a factor."""
    first, stated = deviations[0], deviations[0].point.stated
    own, right, widths = (
        np.array([getattr(each, k) for each in deviations]) for k in ("found", "stated", "width")
    )
    widths += _ROUGHLY * np.abs(own - right)
    matrices = {
        name: thing
        for name, thing in stated.objects.items()
        if np.ndim(thing) == 2 and len({*thing.shape}) == 1
    }
    for name, matrix in matrices.items():
        is_a_correlation = symbol(name) in stated.parsed.relations.values()
        root = np.linalg.cholesky(matrix) if is_a_correlation else None
        other = replace(
            stated, objects={**stated.objects, name: matrix.T if root is None else root.T @ root}
        )
        points = [replace(each.point, stated=other) for each in deviations]
        i, j = first.indices[0], first.indices[-1]
        values = [p.drift[i] if first.quantity == DRIFT else p.covariance[i, j] for p in points]
        if (np.abs(values - own) <= widths).all():
            advice = "Rows of draws z are mixed as z @ L.T, and columns as L @ z."
            return f"is wrong: {'the root of ' * is_a_correlation}{name} is transposed", advice
    for weight in _fitted(right / widths, (own - right) / widths) if right.any() else ():
        if (np.abs(right * (1 + weight) - own) <= widths).all():
            return _in_words(Explanation(sympy.S.One, "is {factor}"), weight, first)
    return None


def _fitted(basis: Any, errors: Any) -> list[float]:
    """By least squares: first the nearest simple fraction, and then as few digits as may do."""
    weight = float(basis @ errors / (basis @ basis))
    rounded = [
        float(Fraction(weight).limit_denominator(_DENOMINATOR)),
        *(float(f"{weight:.{k}g}") for k in (1, 2, 3)),
    ]
    if -1 < weight < -2 / 3:  # it is said as the factor 1 / (1 + weight), which needs the digits
        rounded.insert(0, 1 / float(f"{1 / (1 + weight):.2g}") - 1)
    return [each for each in rounded if each]


def _in_words(form: Explanation, weight: float, shown: Deviation) -> tuple[str, str]:
    variables, large = shown.point.stated.variables, shown.found > shown.stated
    difference = written(sympy.Rational(weight) * form.basis * (1 if large else -1), variables)
    size, advice = "large" if large else "small", form.advice
    if advice == "ito":
        advice = f"{_ITO.format(variables[shown.indices[0]])}\n{_CALCULUS}"
    if difference.startswith("-") and "{size}" in form.said:  # the sign is that of a parameter
        return (
            f"has the extra term {written(sympy.Rational(weight) * form.basis, variables)}",
            advice,
        )
    ratio = 1 + weight
    factor = (
        f"too {'large' if ratio > 1 else 'small'} by a factor of {max(ratio, 1 / (ratio or 1)):.4g}"
    )
    factor = factor if ratio > 0 else f"wrong by a factor of {ratio:.4g}"
    if shown.width > _SHARP * abs(shown.found - shown.stated):
        factor += ", to within sampling error"
    return form.said.format(size=size, difference=difference, factor=factor), advice
