"""A step as a polynomial in h and the noise, and its wrong terms, in words."""

import re
from fractions import Fraction

import numpy as np

from randem.observe.conditions import MOMENTS
from randem.observe.examiner import Breach
from randem.observe.naming import Polynomial, Shown
from randem.observe.place import Place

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


def _rounded(weight: float, precision: float) -> Fraction | float:
    simple = Fraction(weight).limit_denominator(_DENOMINATOR if precision < 1e-3 else 4)
    if abs(simple - weight) <= precision:
        return simple
    return round(weight, max(1, -int(np.floor(np.log10(precision)))))


def _monomial(key: tuple[int, tuple[tuple[str, int], ...]]) -> str:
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


def _name(shown: Shown, key: tuple[int, tuple[tuple[str, int], ...]], power: int) -> str:
    """The elementary differential times the monomial, free of the rung's own indices."""
    monomial = re.sub(r"dW1 dW2\b(?!\^)", "dW_i dW_j", _monomial(key))
    monomial = re.sub(r"(d[WHA])\d+", r"\1", monomial)
    return f"{shown.rung.names.get(power, '')} {monomial}".strip()


def wrong_terms(shown: Shown, power: int) -> str:
    """What differs, the largest difference first."""
    if shown.moment and (shown.moment > 1 or power not in shown.rung.names):
        new = next(iter(shown.rung.names.values()))
        what = "mean is" if shown.moment == 1 else "moments are"
        return f"a step's {what} wrong at the size {size(power)}, in the terms with {new}"
    found = []
    for key in sorted(
        shown.gives, key=lambda key: -abs(shown.gives[key] - shown.should.get(key, 0))
    ):
        gives, should = (
            _rounded(p.get(key, 0), shown.precision) for p in (shown.gives, shown.should)
        )
        name = _name(shown, key, power) or "in the state itself"
        more = " for i != j" if "dW_j" in name else ""
        if abs(float(gives) - float(should)) <= shown.precision:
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
    if shown.moment and shown.rung.names[power] == "g'g":
        return f"{said} on average, where g'g dW^2 counts as g'g h"
    return said


def example(shown: Shown, power: int, later: bool) -> str:
    """The step as it is, and as it should be."""
    rung, x = shown.rung, "X" if shown.rung.shape[0] == 1 else f"X{shown.coordinate + 1}"
    on = f"On {rung.text} from X = {rung.start:g}"
    if shown.start or "t d" in rung.text:
        on += f" and t = {shown.start:g}"
    if shown.embedded:
        on += ", as part of a larger system"
    step = "a later step" if later else "a step"
    gives, should = (polynomial(p, shown.precision) for p in (shown.gives, shown.should))
    if shown.moment:
        move = f"its move in {x}" + (f" to the power {shown.moment}" if shown.moment > 1 else "")
        return f"{on}, over {step} {move} has the mean {gives}. It should be {should}."
    if shown.remainder:
        off = f"{shown.remainder:.2g} {size(power)}".removesuffix(" 1")
        return f"{on}, {step} should give {x} = {should}. It is off by about {off}."
    if gives == f"{rung.start:g}":  # it may still move, by less
        gives += f", apart from terms smaller than {size(power)}"
    return f"{on}, {step} gives {x} = {gives}. It should give {x} = {should}."


def unnamed(breach: Breach, place: Place) -> str:
    """For a gap that is no polynomial on any simple equation."""
    power, by = (
        breach.condition.power,
        f"by {breach.size:.2g} at the size {size(breach.condition.power)}",
    )
    if breach.condition.of == MOMENTS:
        return f"a step's moments are wrong {by}"
    term = _CARRIED.get((power, place.carrier or "")) if place.carrier is not None else None
    said = f"the term {term or _CANDIDATES.get(power, 'of that size')} is wrong {by}"
    if place.tails:
        return f"{said}, but only for large increments: are they clipped or dropped?"
    return said


def where(place: Place) -> str:
    def listed(name: str, indices: list[int]) -> str:
        more = ", ..." if len(indices) > _LISTED else ""
        return f"{name} {', '.join(map(str, indices[:_LISTED]))}{more}"

    parts = (("coordinate", place.coordinates), ("step", place.steps))
    found = [listed(*part) for part in parts if part[1]]
    return f"It shows only in {' and '.join(found)}, counted from 0. " if found else ""
