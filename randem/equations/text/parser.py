"""A recursive-descent parser, from the tokens of one side of a statement to a SymPy expression.

    sum      = product (("+" | "-") product)*
    product  = power (("*" | "/" | "@" | "∘" | nothing) power)*
    power    = ("+" | "-") power | atom "⁺"? ("^" power)?
    atom     = number | name | noise | "(" sum ")" | "|" sum "|" | "√" power
             | "frac" atom atom | function ("^" atom)? ("(" sum ("," sum)* ")" | power)

Whatever has two readings is refused.
"""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import sympy

from randem.arguments import UsageError
from randem.equations.text import elementary
from randem.equations.text.elementary import FUNCTIONS, MatrixProduct
from randem.equations.text.tokens import END, LETTERS, NAME, NOISE, NUMBER, Source, Token, refusal

DEEPEST = 20
_HIGHEST_POWER, _MOST_BITS = 100, 2048  # which keep SymPy's exact arithmetic quick
_ALSO_PARAMETERS = ("sign", "maximum", "minimum")  # a function only before a bracket
symbol = sympy.Symbol
t, dt = symbol("t"), symbol("dt")
CIRCLE = symbol("∘")  # a factor that marks Stratonovich's noise


@dataclass
class Names:
    """What the statements define, and what the parser meets in them."""

    source: Source
    variables: list[str]
    counters: list[str]  # such as dN
    abbreviations: dict[str, bool]  # whether each takes arguments
    sizes: list[str]  # of jumps
    met: dict[str, Token] = field(default_factory=dict)  # in their order
    noises: dict[str, Token] = field(default_factory=dict)
    unclear: set[str] = field(default_factory=set)

    def own(self, name: str) -> str | None:
        """A variable, its change, a counter, a size or an abbreviation, perhaps with an index t."""
        known = (*self.variables, *(f"d{each}" for each in self.variables), *self.counters)
        known += tuple(self.sizes)
        known += tuple(
            k for k, takes_arguments in self.abbreviations.items() if not takes_arguments
        )
        return next((each for each in (name, name.removesuffix("_t")) if each in known), None)


def _factors(name: str, names: Names) -> re.Match[str] | None:
    """The letter and the variable of a name such as rS, muS or rS_t."""
    letter = "|".join(["[A-Za-z]", *sorted(LETTERS)])
    patterns = (rf"({letter})({re.escape(variable)}(_t)?)" for variable in names.variables)
    return next(filter(None, (re.fullmatch(pattern, name) for pattern in patterns)), None)


def _apart(token: Token, names: Names, following: list[Token]) -> list[Token]:
    """Names that can only be products: rS_t, rS(t) and Sdt, for a variable S.

    So is rS, if r is known to be a number and rS is not.
    """
    name, of_t = token.text, [each.text for each in following[:3]] == ["(", "t", ")"]
    if token.kind != NAME or names.own(name) or name in names.source.functions:
        return [token]
    if parts := _factors(name, names):
        names.unclear |= {name, parts[1]}
        is_a_product = parts[1] in names.source.numbers and name not in names.source.numbers
        if parts[3] or of_t or is_a_product:
            return [token._replace(text=parts[1]), token._replace(text=parts[2])]
    for variable in map(re.escape, names.variables):
        if parts := re.fullmatch(rf"({variable})(dt|d[WB]\d*)(?:_t)?", name):
            kind = NAME if parts[2] == "dt" else NOISE
            return [token._replace(text=parts[1]), token._replace(kind=kind, text=parts[2])]
    return [token]


class Parser:
    def __init__(self, side: list[Token], names: Names) -> None:
        parted = [
            part for k, token in enumerate(side) for part in _apart(token, names, side[k + 1 :])
        ]
        self.rest, self.names = parted[::-1], names
        self.last = side[0]  # the token that was taken last
        self.depth = self.bars = 0

    def refusal(self, token: Token, cause: str) -> UsageError:
        return refusal(self.names.source.text, token.place, cause)

    def _take(self) -> Token:
        self.last = self.rest.pop()
        return self.last

    def takes(self, *signs: str) -> Token | None:
        return self._take() if self.rest[-1].text in signs and self.rest[-1].kind != END else None

    def _expect(self, sign: str) -> None:
        if not self.takes(sign):
            raise self.refusal(self.rest[-1], f"{sign!r} is missing here.")

    def _ahead(self, count: int) -> list[str]:
        return [token.text for token in self.rest[: -count - 1 : -1]]

    def end(self) -> None:
        if self.rest[-1].kind != END:
            raise self.refusal(
                self.rest[-1], "the statement should end here, with ; or a new line."
            )

    def terms(self) -> list[tuple[Token, Any]]:
        terms = [(self.rest[-1], self._product())]
        while self.rest[-1].text in ("+", "-"):
            terms.append((self.rest[-1], self._product()))
        return terms

    def sum(self) -> Any:
        return sympy.Add(*(term for _, term in self.terms()))

    def _begins_a_factor(self, token: Token) -> bool:
        if token.kind == END or (token.kind == NAME and token.text == "and"):
            return False
        return (
            token.kind in (NAME, NUMBER, NOISE)
            or token.text in ("(", "√")
            or (token.text == "|" and not self.bars)
        )

    def _is_a_differential(self, token: Token) -> bool:
        name = token.text.removesuffix("_t")
        return token.kind == NOISE or name in ("dt", "∘", *self.names.counters)

    def _product(self) -> Any:
        value, divided = self._power(), False
        while True:
            token = self.rest[-1]
            if token.text == "∘" or (token.text == "o" and self.rest[-2].kind == NOISE):
                self._take()
                value *= CIRCLE
                continue
            if self.takes("*", "/", "@"):
                divided = token.text == "/"
                self._require_no_star(token)
            elif not self._begins_a_factor(token):
                return value
            elif divided and not self._is_a_differential(token):
                raise self.refusal(token, "a / b c is ambiguous. Write a / (b c) or (a / b) c.")
            elif token.kind == self.last.kind == NUMBER:
                raise self.refusal(token, "two numbers stand side by side. Join them, or write *.")
            factor = self._power()
            if token.text == "@":
                value = MatrixProduct(value, factor)
            else:
                value = self._checked(
                    value / factor if token.text == "/" else value * factor, token
                )

    def _require_no_star(self, sign: Token) -> None:
        following = self.rest[-1]
        if sign.text == "*" and not sign.is_apart and following.is_apart and following.text in "+-":
            raise self.refusal(sign, "X* may be a name or a product. Write X_star, or X * (-Y).")

    def _power(self) -> Any:
        self.depth += 1
        if self.depth > DEEPEST:
            raise self.refusal(self.rest[-1], f"it is nested over {DEEPEST} deep.")
        if sign := self.takes("+", "-"):
            value = self._power() * (1 if sign.text == "+" else -1)
        else:
            value = self._atom()
            if self.takes("⁺"):
                value = elementary.larger(value, 0)
            if sign := self.takes("^"):
                value = self._raised(value, sign)
        self.depth -= 1
        return value

    def _raised(self, base: Any, sign: Token) -> Any:
        exponent = self._power()
        if exponent.is_number and abs(exponent) > _HIGHEST_POWER:
            raise self.refusal(sign, f"a power may be up to {_HIGHEST_POWER}.")
        is_a_bare_one = self.last.kind == NUMBER and exponent in (1, -1)
        if is_a_bare_one and self._ahead(1) == ["/"] and self.rest[-2].kind == NUMBER:
            raise self.refusal(sign, "X^1/2 is ambiguous. Write X^(1/2) or X / 2.")
        if exponent == symbol("T") and self._ahead(1) == ["@"]:
            raise self.refusal(sign, "a transpose is not known. Bind the transposed matrix.")
        is_eulers = (
            base == symbol("e") and not self.names.own("e") and "e" not in self.names.source.numbers
        )
        if is_eulers and not (exponent.is_Integer and exponent > 0):  # e^2 is more often a charge
            return self._checked(elementary.exp(exponent), sign)
        return self._checked(base**exponent, sign)

    def _atom(self) -> Any:
        token = self.rest[-1]
        if token.text == "(":
            return self.arguments(1)[0]
        if self.takes("|"):
            self.bars += 1
            inside = self.sum()
            self.bars -= 1
            self._expect("|")
            return elementary.magnitude(inside)
        if not self._begins_a_factor(token):
            raise self.refusal(token, "a number, a name or a bracket is missing here.")
        self._take()
        if token.kind == NUMBER:
            finite = math.isfinite(number := float(token.text))
            return self._checked(sympy.Rational(repr(number)) if finite else sympy.oo, token)
        if token.kind == NOISE:
            self.names.noises.setdefault(token.text, token)
            return symbol(token.text) / (dt if token.typed == "white" else 1)
        if token.typed == "\\frac":
            return self._checked(self.arguments(1)[0] / self.arguments(1)[0], token)
        is_applied = self._ahead(1) == ["("] and not self.rest[-1].is_apart
        if token.text == "√" or (
            token.text in FUNCTIONS and (is_applied or token.text not in _ALSO_PARAMETERS)
        ):
            return self._checked(self._elementary(token), token)
        return self._named(token)

    def _elementary(self, name: Token) -> Any:
        function = FUNCTIONS.get(name.text, sympy.sqrt)
        if name.typed == "\\sqrt" and self.rest[-1].typed == "[":
            degree = self.arguments(1)[0]
            return self.arguments(1)[0] ** (1 / degree)
        power = sympy.S.One
        if self.takes("^"):
            power = self._atom()
        if not (power.is_Integer and 0 < power <= _HIGHEST_POWER):
            raise self.refusal(name, f"write a power of {name.text} as {name.text}(X)^p.")
        if self._ahead(1) == ["("]:
            return (
                function(*self.arguments(2 if getattr(function, "nargs", ()) == {2} else 1))
                ** power
            )
        if getattr(function, "nargs", ()) == {2}:
            self._expect("(")
        argument, following = self._power(), self.rest[-1]
        goes_on = self._begins_a_factor(following) and not self._is_a_differential(following)
        if (
            goes_on
            and following.text not in FUNCTIONS
            and not (name.text == "√" and following.is_apart)
        ):
            raise self.refusal(
                name, f"it is not clear how far {name.text} reaches. Write {name.text}(...)."
            )
        return function(argument) ** power

    def _named(self, token: Token) -> Any:
        names, bracket = self.names, self.rest[-1]
        if (
            bracket.typed == "["
            and not bracket.is_apart
            and self.rest[-2].kind == NUMBER
            and self._ahead(3)[2:] == [")"]
        ):
            raise self.refusal(bracket, "an entry of an array cannot be named. Write X1 for X[1].")
        if own := names.own(token.text):
            if self._ahead(3) == ["(", "t", ")"]:
                del self.rest[-3:]
            elif (
                self._ahead(2) == ["(", "t"]
                and (self._ahead(3)[2:] == ["-"] or not bracket.is_apart)
                and own in names.variables
            ):
                raise self.refusal(
                    token, f"a delay is out of randem's reach. For a product, write {own} * (...)."
                )
            names.met.setdefault(own, token)
            return symbol(own)
        if token.text == "pi":
            return sympy.pi
        names.met.setdefault(token.text, token)
        if bracket.typed == "(" and token.text not in ("t", "dt") and self._is_a_function(token):
            return sympy.Function(token.text)(*self.arguments())
        if token.text.endswith("_t") and token.text.removesuffix("_t") != "dt":
            return self._indexed_by_time(token)
        self._require_no_product(token)
        return symbol(token.text)

    def _indexed_by_time(self, token: Token) -> Any:
        """g_t is the function g(t), unless the code has something that is called g_t."""
        names, source = self.names, self.names.source
        stem = token.text.removesuffix("_t")
        names.unclear |= {token.text, stem}
        if token.text in source.numbers:
            return symbol(token.text)
        name = token.text if token.text in source.functions else stem
        if name in source.numbers:
            raise self.refusal(token, f"{stem} is a number, and no function of t. Write {stem}.")
        names.met.setdefault(name, token)
        return sympy.Function(name)(t)

    def _require_no_product(self, token: Token) -> None:
        """Where the code has neither r nor rS, nothing says which of the two is meant."""
        name, source = token.text, self.names.source
        is_one_name = name in source.numbers or name.lower() in LETTERS or name == "dt"
        if source.is_asked and not is_one_name and (parts := _factors(name, self.names)):
            raise self.refusal(
                token,
                f"{name} may be one name or a product. Write {parts[1]} {parts[2]}, "
                f"or else {parts[1]}_{parts[2]}.",
            )

    def _is_a_function(self, token: Token) -> bool:
        """By what its brackets hold: several arguments, or t or a variable alone."""
        name, names, inside, depth = token.text, self.names, list[Token](), 0
        for each in reversed(self.rest):
            depth += (each.text == "(") - (each.text == ")")
            if depth == 0:
                break
            inside += [each] if depth == 1 and each.text not in "()" else []
            inside += [each] if depth > 1 and each.text not in ("(", "t", ",") else []
        words = [each.text for each in inside]
        if names.abbreviations.get(name) or "," in words:
            return True
        names.unclear.add(name)
        if name in names.source.numbers and words == ["t"] and not self.rest[-1].is_apart:
            raise self.refusal(
                token, f"{name} is a number, and no function. Write {name}, or {name} * t."
            )
        is_plain = len(words) == 1 and (words[0] == "t" or names.own(words[0]) in names.variables)
        return name in names.source.functions or (is_plain and name not in names.source.numbers)

    def arguments(self, count: int | None = None) -> list[Any]:
        bars, self.bars = self.bars, 0
        self._expect("(")
        found = [self.sum()]
        while len(found) != count and (count or self._ahead(1) == [","]):
            self._expect(",")
            found.append(self.sum())
        self._expect(")")
        self.bars = bars
        return found

    def _checked(self, value: Any, token: Token) -> Any:
        numbers = value.atoms(sympy.Rational)
        sound = all((n.p * n.q).bit_length() <= _MOST_BITS for n in numbers)
        sound &= not value.has(sympy.I, sympy.zoo, sympy.nan, sympy.oo)
        if sound and value.is_number:
            sound = (number := complex(value)).imag == 0 and math.isfinite(number.real)
        if not sound:
            raise self.refusal(token, "this gives no real number within the range of floats.")
        return value
