"""A recursive-descent parser, from the tokens of one side of a statement to a SymPy expression.

    sum      = product (("+" | "-") product)*
    product  = power (("*" | "/" | "@" | "∘" | nothing) power)*
    power    = ("+" | "-") power | atom "⁺"? ("^" power)?
    atom     = number | name | noise | "(" sum ")" | "|" sum "|" | "√" power
             | "frac" atom atom | function ("^" atom)? ("(" sum ("," sum)* ")" | power)

Each rule is one method. Whatever has two readings is refused.
"""

import math
from typing import Any

import sympy

from randem.equations.text import elementary
from randem.equations.text.cursor import TokenCursor
from randem.equations.text.elementary import FUNCTIONS, MatrixProduct
from randem.equations.text.names import (
    CIRCLE,
    Names,
    defined_symbol,
    dt,
    indexed_by_time,
    is_a_function,
    require_no_entry,
    require_one_name,
    symbol,
    with_products_apart,
)
from randem.equations.text.noises import WHITE
from randem.equations.text.tokens import END, NAME, NOISE, NUMBER, Token

# This parser and SymPy both recurse into each bracket, so their depth must have a limit.
_DEEPEST = 20
# SymPy's arithmetic is exact, so a text as short as 9^9^9 could keep it busy for hours.
_HIGHEST_POWER = 100
_MOST_BITS = 2048  # of a fraction's numerator and denominator together
_ALSO_PARAMETERS = ("sign", "maximum", "minimum")  # functions only right before a bracket


class Parser:
    """Reads one side of a statement, and notes in `names` each name and noise that it meets."""

    def __init__(self, side: list[Token], names: Names) -> None:
        self.names = names
        self.cursor = TokenCursor(with_products_apart(side, names), names.source.text)
        self._depth = 0
        self._open_bars = 0  # within the innermost bracket

    def terms(self) -> list[tuple[Token, Any]]:
        """The terms of a sum, each with its sign, and with its first token for refusals."""
        terms = [(self.cursor.next, self._product())]
        while self.cursor.next.text in ("+", "-"):
            terms.append((self.cursor.next, self._product()))
        return terms

    def sum(self) -> Any:
        return sympy.Add(*(term for _, term in self.terms()))

    def arguments(self) -> list[Any]:
        """The sums in a bracket, between its commas."""
        self.cursor.expect("(")
        arguments = [self._sum_in_bracket()]
        while self.cursor.take_if(","):
            arguments.append(self._sum_in_bracket())
        self.cursor.expect(")")
        return arguments

    def arguments_of(self, name: Token, count: int) -> list[Any]:
        """The arguments of the function or the law `name`, which takes `count` of them."""
        arguments = self.arguments()
        if len(arguments) == count:
            return arguments
        noun = "argument" if count == 1 else "arguments"
        cause = f"{name.text} takes {count} {noun}, not {len(arguments)}."
        if name.text.startswith(("min", "max")) and len(arguments) > count:
            cause += f" Write {name.text}(a, {name.text}(b, c))."
        raise self.cursor.refusal(name, cause)

    def _bracket(self) -> Any:
        """The one sum in a bracket that belongs to no function."""
        self.cursor.expect("(")
        inside = self._sum_in_bracket()
        if self.cursor.sees(","):
            raise self.cursor.refusal(
                self.cursor.next,
                "a comma stands only between a function's arguments. A decimal mark is a point.",
            )
        self.cursor.expect(")")
        return inside

    def _sum_in_bracket(self) -> Any:
        """A sum inside a bracket, in which a | cannot close one that was opened outside."""
        outer_bars = self._open_bars
        self._open_bars = 0
        inside = self.sum()
        self._open_bars = outer_bars
        return inside

    def _product(self) -> Any:
        cursor = self.cursor
        value = self._power()
        is_divided = False  # the last operator that was written out is /
        while True:
            token = cursor.next
            if token.text == "∘" or (token.text == "o" and cursor.after_next.kind == NOISE):
                cursor.take()
                value *= CIRCLE
                continue

            if cursor.take_if("*", "/", "@"):
                is_divided = token.text == "/"
                self._require_no_starred_name(token)
            elif not self._begins_a_factor(token):
                return value
            elif is_divided and not self._is_a_differential(token):
                raise cursor.refusal(token, "a / b c is ambiguous. Write a / (b c) or (a / b) c.")
            elif token.kind == NUMBER and cursor.last_taken.kind == NUMBER:
                raise cursor.refusal(
                    token, "two numbers stand side by side. Join them, or write *."
                )

            factor = self._power()
            if token.text == "@":
                value = MatrixProduct(value, factor)
            elif token.text == "/":
                value = self._real(value / factor, token)
            else:
                value = self._real(value * factor, token)

    def _begins_a_factor(self, token: Token) -> bool:
        if token.kind == END or token.text == "and":
            return False
        if token.text == "|":
            return self._open_bars == 0  # or else it closes one
        return token.kind in (NAME, NUMBER, NOISE) or token.text in ("(", "√")

    def _is_a_differential(self, token: Token) -> bool:
        return token.kind == NOISE or token.stem in ("dt", "∘", *self.names.counters)

    def _require_no_starred_name(self, operator: Token) -> None:
        """Refuse X* - Y, in which the star may belong to the name."""
        following = self.cursor.next
        clings_to_the_name = operator.text == "*" and not operator.is_apart and following.is_apart
        if clings_to_the_name and following.text in ("+", "-"):
            raise self.cursor.refusal(
                operator, "X* may be a name or a product. Write X_star, or X * (-Y)."
            )

    def _power(self) -> Any:
        cursor = self.cursor
        self._depth += 1
        if self._depth > _DEEPEST:
            raise cursor.refusal(cursor.next, f"it is nested over {_DEEPEST} deep.")
        if sign := cursor.take_if("+", "-"):
            value = self._power() * (1 if sign.text == "+" else -1)
        else:
            value = self._atom()
            if cursor.take_if("⁺"):
                value = elementary.larger(value, 0)
            if caret := cursor.take_if("^"):
                value = self._raised(value, caret)
        self._depth -= 1
        return value

    def _raised(self, base: Any, caret: Token) -> Any:
        """`base` to the power that follows its `caret`."""
        cursor = self.cursor
        exponent = self._power()
        if exponent.is_number and abs(exponent) > _HIGHEST_POWER:
            raise cursor.refusal(caret, f"a power may be up to {_HIGHEST_POWER}.")
        is_a_bare_one = cursor.last_taken.kind == NUMBER and exponent in (1, -1)
        if is_a_bare_one and cursor.sees("/") and cursor.after_next.kind == NUMBER:
            raise cursor.refusal(caret, "X^1/2 is ambiguous. Write X^(1/2) or X / 2.")
        if exponent == symbol("T") and cursor.sees("@"):
            raise cursor.refusal(caret, "a transpose is not known. Bind the transposed matrix.")

        e_is_free = not self.names.defined("e") and "e" not in self.names.source.numbers
        is_a_whole_power = exponent.is_Integer and exponent > 0  # e^2 is more often a charge
        if base == symbol("e") and e_is_free and not is_a_whole_power:
            return self._real(elementary.exp(exponent), caret)
        return self._real(base**exponent, caret)

    def _atom(self) -> Any:
        cursor = self.cursor
        token = cursor.next
        if token.text == "(":
            return self._bracket()
        if cursor.take_if("|"):
            return self._absolute_value()
        if not self._begins_a_factor(token):
            raise cursor.refusal(token, "a number, a name or a bracket is missing here.")

        cursor.take()
        if token.kind == NUMBER:
            return self._number(token)
        if token.kind == NOISE:
            self.names.noises.setdefault(token.text, token)
            return symbol(token.text) / dt if token.typed == WHITE else symbol(token.text)
        if token.typed == "\\frac":
            numerator = self._bracket()
            denominator = self._bracket()
            return self._real(numerator / denominator, token)
        if self._is_elementary(token):
            return self._real(self._elementary(token), token)
        return self._named(token)

    def _absolute_value(self) -> Any:
        """What stands between the bar that was just taken and its partner."""
        self._open_bars += 1
        inside = self.sum()
        self._open_bars -= 1
        self.cursor.expect("|")
        return elementary.magnitude(inside)

    def _number(self, token: Token) -> Any:
        """The exact fraction, so that 0.1 is 1/10."""
        number = float(token.text)
        exact = sympy.Rational(repr(number)) if math.isfinite(number) else sympy.oo
        return self._real(exact, token)

    def _is_elementary(self, name: Token) -> bool:
        if name.text in _ALSO_PARAMETERS:
            return self.cursor.sees("(") and not self.cursor.next.is_apart
        return name.text == "√" or name.text in FUNCTIONS

    def _elementary(self, name: Token) -> Any:
        """The value of the function whose `name` was just taken: cos(X), cos^2 X or √X."""
        cursor = self.cursor
        if name.typed == "\\sqrt" and cursor.next.typed == "[":
            degree = self._bracket()
            return self._bracket() ** (1 / degree)

        power = self._atom() if cursor.take_if("^") else sympy.S.One
        if not (power.is_Integer and 0 < power <= _HIGHEST_POWER):  # sin^-1 may be arcsin
            raise cursor.refusal(name, f"write a power of {name.text} as {name.text}(X)^p.")

        function = FUNCTIONS.get(name.text, sympy.sqrt)
        count = elementary.argument_count(function)
        if cursor.sees("(") or count > 1:
            return function(*self.arguments_of(name, count)) ** power
        return function(self._bare_argument(name)) ** power

    def _bare_argument(self, name: Token) -> Any:
        """The one factor after a function without a bracket. Its end must be plain to see."""
        argument = self._power()
        following = self.cursor.next
        plainly_ends = (
            not self._begins_a_factor(following)
            or self._is_a_differential(following)
            or following.text in FUNCTIONS
            or (name.text == "√" and following.is_apart)
        )
        if not plainly_ends:
            raise self.cursor.refusal(
                name, f"it is not clear how far {name.text} reaches. Write {name.text}(...)."
            )
        return argument

    def _named(self, token: Token) -> Any:
        """The variable, parameter or user's function whose name was just taken."""
        names = self.names
        require_no_entry(self.cursor)
        if name := names.defined(token.text):
            return defined_symbol(name, token, self.cursor, names)
        if token.text == "pi":
            return sympy.pi

        names.met.setdefault(token.text, token)
        if is_a_function(token, self.cursor, names):
            return sympy.Function(token.text)(*self.arguments())
        if token.text.endswith("_t") and token.stem != "dt":
            return indexed_by_time(token, names)
        require_one_name(token, names)
        return symbol(token.text)

    def _real(self, value: Any, token: Token) -> Any:
        """`value`, which is refused at `token` unless floats can hold its numbers."""
        if not _fits_floats(value):
            raise self.cursor.refusal(
                token, "this gives no real number within the range of floats."
            )
        return value


def _fits_floats(value: Any) -> bool:
    for fraction in value.atoms(sympy.Rational):
        if (fraction.p * fraction.q).bit_length() > _MOST_BITS:
            return False
    if value.has(sympy.I, sympy.zoo, sympy.nan, sympy.oo):
        return False
    if not value.is_number:
        return True
    number = complex(value)
    return number.imag == 0 and math.isfinite(number.real)
