"""A step as a polynomial in h and the noise, and its wrong terms, in words.

In the name of a term, g' is the derivative in x, applied to what follows, and g_t the one in t.
"""

import re
from fractions import Fraction

import numpy as np

from randem.local_error.conditions import MOMENTS
from randem.local_error.examples import Example, Polynomial, StepMonomial
from randem.local_error.location import Location
from randem.local_error.violations import Violation

_MOST_NAMED = 4  # wrong terms in one message
_MOST_LISTED = 4  # coordinates or steps in one message

# A weight is shown as a fraction where one lies within its precision. Fractions with denominators
# up to 24 are more than 1/576 apart, so a vaguer weight would match one of them by chance.
_PRECISE = 1e-3
_LARGEST_DENOMINATOR = 24  # 4!, the largest in the series
_LARGEST_DENOMINATOR_IF_VAGUE = 4

_SIZES = ("1", "sqrt(h)", "h", "h^1.5", "h^2", "h^2.5")
_TERMS_OF_POWER = {
    0: "X itself",
    1: "g dW",
    2: "f h, g'g h, g'g dW^2 or g'g dA",
    3: "f'g, g_t, g'f or g''gg times h dW or h dH, or g'g'g dW^3,",
    4: "f'f h^2, f_t h^2 or f''gg h^2",
}
# Those among them that need a given part of the noise, or none of it.
_TERMS_OF_POWER_AND_NOISE: dict[tuple[int, str | None], str] = {
    (2, "dA"): "g'g dA",
    (2, "dW"): "g'g dW^2",
    (2, ""): "f h or g'g h",
    (3, "dH"): "f'g h dH, g_t h dH or g'f h dH",
}


def size(power: int) -> str:
    """This power of sqrt(h), written in h."""
    return _SIZES[power]


def growth(power: float) -> str:
    """What is wrong with a step's noise that grows as h^power, where it should grow as sqrt(h)."""
    power_of_root = round(2 * power)
    if power_of_root == 0:
        return "does not shrink with h"
    rate = "h" if power_of_root == 2 else f"h^{power:.2g}"
    return f"grows as {rate}, not as its root"


def wrong_terms(example: Example, power: int) -> str:
    """How the example's terms of the size e^power are wrong, the largest error first."""
    names = example.equation.names
    if example.moment and (example.moment > 1 or power not in names):
        new_differential = next(iter(names.values()))
        subject = "mean is" if example.moment == 1 else "moments are"
        return (
            f"a step's {subject} wrong at the size {size(power)}, "
            f"in the terms with {new_differential}"
        )

    def error_size(monomial: StepMonomial) -> float:
        return abs(example.gives[monomial] - example.should.get(monomial, 0))

    faults = []
    for monomial in sorted(example.gives, key=error_size, reverse=True):
        fault = _wrong_term(example, monomial, power)
        if fault and fault not in faults:
            faults.append(fault)
    text = "; ".join(faults[:_MOST_NAMED]) or f"a term of the size {size(power)} is wrong"

    if example.moment and names[power] == "g'g":
        return f"{text} on average, where g'g dW^2 counts as g'g h"
    if power == 2 and example.equation.is_of("constant") and errs_in_second_degree(example):
        return f"{text}. But g'g dW^2 vanishes where g is constant: is g or 1 used for g'?"
    return text


def errs_in_second_degree(example: Example) -> bool:
    """Whether the step is a polynomial in which some dW^2 or dW_i dW_j has the wrong weight."""
    if example.remainder:
        return False
    for monomial, weight in example.gives.items():
        degree_in_dW = sum(k for name, k in monomial.noises if name.startswith("dW"))
        is_quadratic = monomial.power == 0 and degree_in_dW == 2
        if is_quadratic and abs(weight - example.should.get(monomial, 0)) > example.precision:
            return True
    return False


def in_words(example: Example, power: int, later: bool) -> str:
    """The example's step as it is, and as it should be. `later` says that it is not the first."""
    equation = example.equation
    x = "X" if equation.shape[0] == 1 else f"X{example.coordinate + 1}"
    setting = f"On {equation.text} from X = {equation.start:g}"
    depends_on_t = "t d" in equation.text
    if example.start_time or depends_on_t:
        setting += f" and t = {example.start_time:g}"
    if example.needs_larger_system:
        setting += ", as part of a larger system"
    step = "a later step" if later else "a step"
    gives = _polynomial(example.gives, example.precision)
    should = _polynomial(example.should, example.precision)

    if example.moment:
        move = f"its move in {x}"
        if example.moment > 1:
            move += f" to the power {example.moment}"
        return f"{setting}, over {step} {move} has the mean {gives}. It should be {should}."
    if example.remainder:
        error = f"{example.remainder:.2g} {size(power)}".removesuffix(" 1")
        return f"{setting}, {step} should give {x} = {should}. It is off by about {error}."
    if gives == f"{equation.start:g}":  # the step may still move, by less
        gives += f", apart from terms smaller than {size(power)}"
    return f"{setting}, {step} gives {x} = {gives}. It should give {x} = {should}."


def unnamed(violation: Violation, location: Location) -> str:
    """What can be said of an error that is no polynomial on any elementary equation."""
    power = violation.condition.power
    amount = f"by {violation.size:.2g} at the size {size(power)}"
    if violation.condition.kind == MOMENTS:
        return f"a step's moments are wrong {amount}"
    suspects = _TERMS_OF_POWER_AND_NOISE.get((power, location.needed_noise))
    if suspects is None:
        suspects = _TERMS_OF_POWER.get(power, "of that size")
    text = f"the term {suspects} is wrong {amount}"
    if location.only_in_tails:
        return f"{text}, but only for large increments: are they clipped or dropped?"
    return text


def where(location: Location) -> str:
    """A sentence on the coordinates and steps that have an error, or "" if all of them do."""
    places = []
    for noun, indices in (("coordinate", location.coordinates), ("step", location.steps)):
        if indices:
            listed = ", ".join(map(str, indices[:_MOST_LISTED]))
            ellipsis = ", ..." if len(indices) > _MOST_LISTED else ""
            places.append(f"{noun} {listed}{ellipsis}")
    if not places:
        return ""
    return f"It shows only in {' and '.join(places)}, counted from 0. "


def _wrong_term(example: Example, monomial: StepMonomial, power: int) -> str | None:
    """How the weight of one monomial is wrong, or None if it is right."""
    gives = _rounded(example.gives[monomial], example.precision)
    should = _rounded(example.should.get(monomial, 0), example.precision)
    if abs(float(gives) - float(should)) <= example.precision:
        return None
    name = _term_name(example, monomial, power) or "in the state itself"
    indices = " for i != j" if "dW_j" in name else ""
    if not gives:
        return f"the term {_weighted(should, name)} is missing{indices}"
    if not should:
        return f"it adds a term {_weighted(gives, name)}{indices}"
    if gives == -should:
        return f"the term {_weighted(should, name)} has the wrong sign{indices}"
    return f"the term {name}{indices} has the weight {float(gives):.7g}, not {float(should):.7g}"


def _term_name(example: Example, monomial: StepMonomial, power: int) -> str:
    """The elementary differential times the monomial, free of the equation's own indices."""
    product = re.sub(r"dW1 dW2\b(?!\^)", "dW_i dW_j", _product(monomial))
    product = re.sub(r"(d[WHA])\d+", r"\1", product)
    differential = example.equation.names.get(power, "")
    return f"{differential} {product}".strip()


def _polynomial(polynomial: Polynomial, precision: float) -> str:
    """A formula such as "1 + dW - h/2", without the weights that are zero at this precision."""
    summands = []
    for monomial, weight in polynomial.items():
        rounded = _rounded(weight, precision)
        if rounded:
            summands.append(_weighted(rounded, _product(monomial)))
    return " + ".join(summands).replace("+ -", "- ") or "0"


def _product(monomial: StepMonomial) -> str:
    """A formula such as "h dW^2", or "" for the constant."""
    factors = [size(monomial.power)] if monomial.power else []
    for name, exponent in monomial.noises:
        factors.append(name if exponent == 1 else f"{name}^{exponent}")
    return " ".join(factors)


def _weighted(weight: Fraction | float, product: str) -> str:
    """A formula such as "-3 h dW/2"."""
    numerator, denominator = (
        weight.as_integer_ratio() if isinstance(weight, Fraction) else (weight, 1)
    )
    if product and numerator == 1:
        text = product
    elif product and numerator == -1:
        text = f"-{product}"
    else:
        text = f"{numerator:.7g} {product}".strip()
    return f"{text}/{denominator}" if denominator > 1 else text


def _rounded(weight: float, precision: float) -> Fraction | float:
    """The weight as a simple fraction within its precision, or else to the decimals it has."""
    denominator = _LARGEST_DENOMINATOR if precision < _PRECISE else _LARGEST_DENOMINATOR_IF_VAGUE
    fraction = Fraction(weight).limit_denominator(denominator)
    if abs(fraction - weight) <= precision:
        return fraction
    decimals = max(1, -int(np.floor(np.log10(precision))))
    return round(weight, decimals)
