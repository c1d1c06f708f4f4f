"""An equation as it was understood, in plain text that reads back as the same equation."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from randem.equations.text.names import symbol
from randem.equations.text.parsed import Parsed

_LARGEST_DENOMINATOR = 100  # a fraction with a larger one is written as a decimal


def statements(parsed: Parsed) -> Iterator[str]:
    """Each statement of the equation, with abbreviations written out."""
    variables = parsed.variables
    for i, variable in enumerate(variables):
        yield f"d{variable} = {_right_side(parsed, i)}"
    for (a, b), correlation in parsed.relations.items():
        yield f"{a} {b} = {_term(correlation, 'dt', ()).removeprefix('+ ')}"
    for jump in parsed.jumps:
        mean = _term(jump.rate, "dt", variables).removeprefix("+ ")
        yield f"{jump.counter} ~ Poisson({mean})"
    for name, law in parsed.laws.items():
        parameters = ", ".join(written(parameter, variables) for parameter in law.parameters)
        yield f"{name} ~ {law.kind}({parameters})"
    for smaller, larger in parsed.domain:
        yield f"while {written(smaller, variables)} < {written(larger, variables)}"


def boundary(parsed: Parsed, smaller: Any, larger: Any) -> str:
    """Where an inequality of the domain ends, with a variable on the left: V = V_th."""
    has_a_variable = smaller.has(*map(symbol, parsed.variables))
    sides = (smaller, larger) if has_a_variable else (larger, smaller)
    return " = ".join(written(side, parsed.variables) for side in sides)


def written(expression: Any, variables: tuple[str, ...]) -> str:
    """A SymPy expression as the user would type it. In a product, the `variables` come last."""
    return str(_AsTyped(variables).doprint(expression))


def _right_side(parsed: Parsed, i: int) -> str:
    """The change of variable i: its drift, its noises and its jumps."""
    terms = []
    if parsed.drift[i] != 0:
        terms.append(_term(parsed.drift[i], "dt", parsed.variables))
    if parsed.noise[i] != 0:
        terms += _noise_terms(parsed, parsed.noise[i])
    for jump in parsed.jumps:
        if jump.moves[i] != 0:
            terms.append(_term(jump.moves[i], jump.counter, parsed.variables))

    text = " ".join(terms)
    if text.startswith("- "):
        return "-" + text.removeprefix("- ")
    return text.removeprefix("+ ") or "0"


def _noise_terms(parsed: Parsed, noise: Any) -> Iterator[str]:
    """One term for each of the equation's noises that stands in a variable's `noise`."""
    circle = "∘ " if parsed.is_stratonovich else ""
    for name in parsed.noises:
        others = {symbol(other): sympy.S.Zero for other in parsed.noises if other != name}
        term = noise.xreplace(others)
        coefficient = term.diff(symbol(name))
        if coefficient.has(sympy.Derivative):  # the noise stands after an @
            yield f"+ {written(term, parsed.variables)}"
        elif coefficient != 0:
            yield _term(coefficient, circle + name, parsed.variables)


def _term(coefficient: Any, differential: str, variables: tuple[str, ...]) -> str:
    """A coefficient and its differential, with "+ " or "- " in front."""
    sign = "+ "
    if coefficient.could_extract_minus_sign() and not coefficient.is_Add:
        sign = "- "
        coefficient = -coefficient
    if coefficient == 1:
        return sign + differential
    text = written(coefficient, variables)
    outside_brackets = re.sub(r"\(.*\)", "", text)
    is_a_quotient = " / " in outside_brackets or ") / " in text
    if coefficient.is_Add or is_a_quotient:
        text = f"({text})"
    return f"{sign}{text} {differential}"


class _AsTyped(StrPrinter):  # type: ignore[misc]
    """SymPy's printer, with ^ for powers and blanks for products. SymPy names its methods."""

    def __init__(self, variables: tuple[str, ...]) -> None:
        super().__init__()
        self._variables = set(map(symbol, variables))

    def _as_ordered_terms(self, total: Any, order: Any = None) -> list[Any]:
        """A sum does not begin with a minus if it need not."""
        return sorted(total.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())

    def _print_Mul(self, product: Any) -> str:
        if product.could_extract_minus_sign() and product.as_coeff_Mul()[0] < 0:
            return f"-{self.parenthesize(-product, PRECEDENCE['Add'])}"
        above, below = _above_and_below(_with_roots_joined(product.args))
        numerator = self._side_by_side(above)
        if not below:
            return numerator
        denominator = self._side_by_side(below)
        if len(below) > 1:
            denominator = f"({denominator})"
        return f"{numerator} / {denominator}"

    def _side_by_side(self, factors: list[Any]) -> str:
        """A product, with numbers first and variables last."""
        if not factors:
            return "1"

        def rank(factor: Any) -> tuple[bool, bool, bool]:
            return not factor.is_number, factor.has(*self._variables), factor.is_Add

        factors = sorted(factors, key=rank)
        words = [self.parenthesize(factor, PRECEDENCE["Mul"]) for factor in factors]
        text = words[0]
        for before, word in pairwise(words):
            # The parser would refuse X (t - 1) as a delay, and two numbers side by side.
            needs_a_star = word.startswith("(t ") or (word[0].isdigit() and before[-1].isdigit())
            text += f" * {word}" if needs_a_star else f" {word}"
        return text

    def _print_Pow(self, power: Any, rational: bool = False) -> str:
        if power.exp == sympy.S.Half:
            return f"sqrt({self._print(power.base)})"
        if _is_a_reciprocal(power):
            inverse = sympy.Pow(power.base, -power.exp)
            return f"1 / {self.parenthesize(inverse, PRECEDENCE['Mul'])}"
        return "^".join(self.parenthesize(part, PRECEDENCE["Pow"]) for part in power.args)

    def _print_Rational(self, number: Any) -> str:
        if number.q > _LARGEST_DENOMINATOR:
            return repr(float(number))
        return f"{number.p}/{number.q}"

    def _print_MatrixProduct(self, product: Any) -> str:
        a, b = (self.parenthesize(factor, PRECEDENCE["Mul"]) for factor in product.args)
        return f"({a} @ {b})"

    def parenthesize(self, item: Any, level: int, strict: bool = False) -> str:
        is_a_decimal = item.is_Rational and item > 0 and item.q > _LARGEST_DENOMINATOR
        if is_a_decimal:
            return str(self._print(item))
        if _is_a_reciprocal(item) and level >= PRECEDENCE["Mul"]:
            return f"({self._print(item)})"
        return str(super().parenthesize(item, level, strict))


def _is_a_reciprocal(expression: Any) -> bool:
    return bool(expression.is_Pow and expression.exp.is_Rational and expression.exp < 0)


def _with_roots_joined(factors: tuple[Any, ...]) -> list[Any]:
    """SymPy takes the 2 out of sqrt(2 D). Here it goes back in."""
    roots = [factor for factor in factors if factor.is_Pow and factor.exp == sympy.S.Half]
    if len(roots) != 2 or not roots[0].base.is_Integer:
        return list(factors)
    joined = sympy.Pow(roots[0].base * roots[1].base, sympy.S.Half, evaluate=False)
    return [*(factor for factor in factors if factor not in roots), joined]


def _above_and_below(factors: list[Any]) -> tuple[list[Any], list[Any]]:
    """The factors of a product's numerator, and those of its denominator."""
    above = []
    below = []
    for factor in factors:
        if factor.is_Rational and factor.q <= _LARGEST_DENOMINATOR:
            if factor.p != 1:
                above.append(sympy.Integer(factor.p))
            if factor.q != 1:
                below.append(sympy.Integer(factor.q))
        elif _is_a_reciprocal(factor):
            below.append(sympy.Pow(factor.base, -factor.exp))
        else:
            above.append(factor)
    return above, below
