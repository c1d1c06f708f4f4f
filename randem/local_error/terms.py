"""A step as a polynomial in h and the noise, and its wrong terms, in words."""

import re
from fractions import Fraction

import numpy as np

from randem.local_error.conditions import MOMENTS
from randem.local_error.location import Location
from randem.local_error.naming import Example, Monomial, Polynomial
from randem.local_error.search import Violation

_MOST_NAMED = 4
_DENOMINATOR = 24  # the largest of a weight that is shown as a fraction
_LISTED = 4  # coordinates or steps
_SIZES = ("1", "sqrt(h)", "h", "h^1.5", "h^2", "h^2.5")
# The terms of each size, and those among them that a given part of the noise carries.
_CANDIDATES = {
    0: "X itself",
    1: "g dW",
    2: "f h, g'g h, g'g dW^2 or g'g dA",
    3: "f'g, g_t, g'f or g''gg times h dW or h dH, or g'g'g dW^3,",
    4: "f'f h^2, f_t h^2 or f''gg h^2",
}
_CARRIED = {
    (2, "dA"): "g'g dA",
    (2, "dW"): "g'g dW^2",
    (2, ""): "f h or g'g h",
    (3, "dH"): "f'g h dH, g_t h dH or g'f h dH",
}


def size(power: int) -> str:
    return _SIZES[power]


def growth(power: float) -> str:
    """Of a step's noise, which should grow with the power 1/2 of h."""
    if round(2 * power) == 0:
        return "does not shrink with h"
    return f"grows as {'h' if round(2 * power) == 2 else f'h^{power:.2g}'}, not as its root"


def _rounded(weight: float, precision: float) -> Fraction | float:
    simple = Fraction(weight).limit_denominator(_DENOMINATOR if precision < 1e-3 else 4)
    if abs(simple - weight) <= precision:
        return simple
    return round(weight, max(1, -int(np.floor(np.log10(precision)))))


def _monomial(key: Monomial) -> str:
    power, noises = key
    factors = [size(power)] if power else []
    return " ".join(factors + [name if k == 1 else f"{name}^{k}" for name, k in noises])


def _weighted(weight: Fraction | float, product: str) -> str:
    top, bottom = weight.as_integer_ratio() if isinstance(weight, Fraction) else (weight, 1)
    said = f"{top:.7g} {product}".strip()
    if product and abs(top) == 1:
        said = product if top > 0 else f"-{product}"
    return f"{said}/{bottom}" if bottom > 1 else said


def polynomial(terms: Polynomial, precision: float) -> str:
    weights = {key: _rounded(weight, precision) for key, weight in terms.items()}
    said = [_weighted(weight, _monomial(key)) for key, weight in weights.items() if weight]
    return " + ".join(said).replace("+ -", "- ") or "0"


def _name(example: Example, key: Monomial, power: int) -> str:
    """The elementary differential times the monomial, free of the equation's own indices."""
    monomial = re.sub(r"dW1 dW2\b(?!\^)", "dW_i dW_j", _monomial(key))
    monomial = re.sub(r"(d[WHA])\d+", r"\1", monomial)
    return f"{example.equation.names.get(power, '')} {monomial}".strip()


def errs_in_second_degree(example: Example) -> bool:
    """The weight of some dW^2 or dW_i dW_j is wrong."""
    for key, weight in example.gives.items():
        power, noises = key
        is_quadratic = power == 0 and sum(k for name, k in noises if name.startswith("dW")) == 2
        if is_quadratic and abs(weight - example.should.get(key, 0)) > example.precision:
            return not example.remainder
    return False


def wrong_terms(example: Example, power: int) -> str:
    """What differs, the largest difference first."""
    if example.moment and (example.moment > 1 or power not in example.equation.names):
        new = next(iter(example.equation.names.values()))
        what = "mean is" if example.moment == 1 else "moments are"
        return f"a step's {what} wrong at the size {size(power)}, in the terms with {new}"
    found = []
    errors = {key: weight - example.should.get(key, 0) for key, weight in example.gives.items()}
    for key in sorted(errors, key=lambda key: -abs(errors[key])):
        gives = _rounded(example.gives[key], example.precision)
        should = _rounded(example.should.get(key, 0), example.precision)
        name = _name(example, key, power) or "in the state itself"
        more = " for i != j" if "dW_j" in name else ""
        if abs(float(gives) - float(should)) <= example.precision:
            continue
        if not gives:
            found.append(f"the term {_weighted(should, name)} is missing{more}")
        elif not should:
            found.append(f"it adds a term {_weighted(gives, name)}{more}")
        elif gives == -should:
            found.append(f"the term {_weighted(should, name)} has the wrong sign{more}")
        else:
            weights = f"{float(gives):.7g}, not {float(should):.7g}"
            found.append(f"the term {name}{more} has the weight {weights}")
    said = "; ".join(list(dict.fromkeys(found))[:_MOST_NAMED])
    said = said or f"a term of the size {size(power)} is wrong"
    if example.moment and example.equation.names[power] == "g'g":
        return f"{said} on average, where g'g dW^2 counts as g'g h"
    if power == 2 and example.equation.is_of("constant") and errs_in_second_degree(example):
        return f"{said}. But g'g dW^2 vanishes where g is constant: is g or 1 used for g'?"
    return said


def in_words(example: Example, power: int, later: bool) -> str:
    """The step as it is, and as it should be."""
    equation = example.equation
    x = "X" if equation.shape[0] == 1 else f"X{example.coordinate + 1}"
    on = f"On {equation.text} from X = {equation.start:g}"
    if example.start or "t d" in equation.text:
        on += f" and t = {example.start:g}"
    if example.embedded:
        on += ", as part of a larger system"
    step = "a later step" if later else "a step"
    gives, should = (polynomial(p, example.precision) for p in (example.gives, example.should))
    if example.moment:
        power_of = f" to the power {example.moment}" if example.moment > 1 else ""
        move = f"its move in {x}{power_of}"
        return f"{on}, over {step} {move} has the mean {gives}. It should be {should}."
    if example.remainder:
        off = f"{example.remainder:.2g} {size(power)}".removesuffix(" 1")
        return f"{on}, {step} should give {x} = {should}. It is off by about {off}."
    if gives == f"{equation.start:g}":  # it may still move, by less
        gives += f", apart from terms smaller than {size(power)}"
    return f"{on}, {step} gives {x} = {gives}. It should give {x} = {should}."


def unnamed(violation: Violation, location: Location) -> str:
    """For an error that is no polynomial on any simple equation."""
    power = violation.condition.power
    by = f"by {violation.size:.2g} at the size {size(power)}"
    if violation.condition.kind == MOMENTS:
        return f"a step's moments are wrong {by}"
    term = _CARRIED.get((power, location.needs or "")) if location.needs is not None else None
    said = f"the term {term or _CANDIDATES.get(power, 'of that size')} is wrong {by}"
    if location.tails:
        return f"{said}, but only for large increments: are they clipped or dropped?"
    return said


def where(location: Location) -> str:
    def listed(name: str, indices: list[int]) -> str:
        more = ", ..." if len(indices) > _LISTED else ""
        return f"{name} {', '.join(map(str, indices[:_LISTED]))}{more}"

    parts = (("coordinate", location.coordinates), ("step", location.steps))
    found = [listed(*part) for part in parts if part[1]]
    return f"It shows only in {' and '.join(found)}, counted from 0. " if found else ""
