"""Whether a name is a variable, a parameter, a function or a product of two names.

The text alone cannot always tell. s(X) may be a function or a product, rS one name or two, and g_t
a number or a function of time. So an equation is parsed twice. The first pass collects such names
in `Names.unclear`. The user's code is asked which of them are numbers and which are functions, and
the second pass has its answers in its `Source`. What is still in doubt then is refused.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import sympy

from randem.arguments import UsageError
from randem.equations.text.cursor import TokenCursor
from randem.equations.text.tokens import (
    LETTERS,
    NAME,
    NOISE,
    NUMBER,
    OF_TIME,
    Source,
    Token,
    refusal,
    texts,
)

symbol = sympy.Symbol
t = symbol("t")
dt = symbol("dt")
CIRCLE = symbol("∘")  # a factor that marks Stratonovich's noise

_ONE_LETTER = "|".join(["[A-Za-z]", *sorted(LETTERS)])  # Latin, or Greek and spelt out


@dataclass
class Names:
    """What the statements define, and what the parser has met in them so far."""

    source: Source
    variables: list[str]
    counters: list[str]  # such as dN
    abbreviations: dict[str, bool]  # whether each takes arguments
    random: list[str]  # all that have a law: the counters, and the sizes of jumps
    met: dict[str, Token] = field(default_factory=dict)  # with their first tokens, in order
    noises: dict[str, Token] = field(default_factory=dict)  # likewise
    unclear: set[str] = field(default_factory=set)  # those about which the code must be asked

    def defined(self, name: str) -> str | None:
        """The name, perhaps without an index t, if a statement gives it a value. Or else None."""
        known = {*self.variables, *self.counters, *self.random}
        known.update(f"d{variable}" for variable in self.variables)
        known.update(short for short, is_function in self.abbreviations.items() if not is_function)
        for spelling in (name, name.removesuffix("_t")):
            if spelling in known:
                return spelling
        return None

    @property
    def differentials(self) -> set[Any]:
        """The symbols of dt, of the counters, and of the noises that have been met."""
        return {symbol(name) for name in ("dt", *self.noises, *self.counters)}

    def has_a_variable(self, expression: Any) -> bool:
        return bool(expression.has(*map(symbol, self.variables)))

    def refusal(self, token: Token, cause: str) -> UsageError:
        return refusal(self.source.text, token.place, cause)


def with_products_apart(side: list[Token], names: Names) -> list[Token]:
    """The tokens, with two in place of each name that can only be a product."""
    parted = []
    for position, token in enumerate(side):
        is_applied_to_t = texts(side[position + 1 :][: len(OF_TIME)]) == OF_TIME
        parted += _factors(token, names, is_applied_to_t)
    return parted


def _factors(token: Token, names: Names, is_applied_to_t: bool) -> list[Token]:
    """The factors of a name. For a variable S, each of rS_t, rS(t) and Sdt has two.

    So has rS, if r is known to be a number and rS is not.
    """
    name = token.text
    source = names.source
    if token.kind != NAME or names.defined(name) or name in source.functions:
        return [token]

    if match := _as_letter_and_variable(name, names):
        letter, variable, index_t = match.groups()
        names.unclear |= {name, letter}
        only_the_letter_is_known = letter in source.numbers and name not in source.numbers
        if index_t or is_applied_to_t or only_the_letter_is_known:
            return [token._replace(text=letter), token._replace(text=variable)]

    for variable in names.variables:
        if match := re.fullmatch(rf"{re.escape(variable)}(dt|d[WB]\d*)(?:_t)?", name):
            differential = match[1]
            kind = NAME if differential == "dt" else NOISE
            return [token._replace(text=variable), token._replace(kind=kind, text=differential)]
    return [token]


def _as_letter_and_variable(name: str, names: Names) -> re.Match[str] | None:
    """For muS or muS_t, the groups: the letter, the variable with its index, and that index."""
    for variable in names.variables:
        if match := re.fullmatch(rf"({_ONE_LETTER})({re.escape(variable)}(_t)?)", name):
            return match
    return None


# In the functions below, `token` is a name that the cursor has just taken.


def require_no_entry(cursor: TokenCursor) -> None:
    """Refuse X[1], which the grammar would read as X times 1."""
    bracket = cursor.next
    if bracket.typed != "[" or bracket.is_apart:
        return
    if cursor.after_next.kind == NUMBER and cursor.remaining[2].text == ")":
        raise cursor.refusal(bracket, "an entry of an array cannot be named. Write X1 for X[1].")


def defined_symbol(name: str, token: Token, cursor: TokenCursor, names: Names) -> Any:
    """The symbol of a `name` that the text defines. The cursor moves past a (t) after it."""
    if cursor.sees(*OF_TIME):
        cursor.skip(len(OF_TIME))
    elif name in names.variables and _sees_another_time(cursor):
        raise names.refusal(
            token, f"a delay is out of randem's reach. For a product, write {name} * (...)."
        )
    names.met.setdefault(name, token)
    return symbol(name)


def _sees_another_time(cursor: TokenCursor) -> bool:
    """Whether a shifted time follows, as in X(t + 1) or X (t - tau). X (t + 1) is a product."""
    return cursor.sees("(", "t", "-") or (cursor.sees("(", "t") and not cursor.next.is_apart)


def is_a_function(token: Token, cursor: TokenCursor, names: Names) -> bool:
    """Whether the name is applied to the bracket after it, and is not a factor of it.

    Several arguments make it a function. With one, the code decides. If the code does not know the
    name, it is a function of t alone or of one variable alone, and a factor of anything else.
    """
    name = token.text
    if cursor.next.typed != "(" or name in ("t", "dt"):
        return False
    words = _words_in_bracket(cursor)
    if names.abbreviations.get(name) or "," in words:
        return True

    names.unclear.add(name)
    is_a_number = name in names.source.numbers
    if is_a_number and words == ["t"] and not cursor.next.is_apart:
        raise names.refusal(
            token, f"{name} is a number, and no function. Write {name}, or {name} * t."
        )
    if name in names.source.functions:
        return True
    if is_a_number or len(words) != 1:
        return False
    return words[0] == "t" or names.defined(words[0]) in names.variables


def _words_in_bracket(cursor: TokenCursor) -> list[str]:
    """What the next bracket holds. An inner bracket's t and commas do not count: X(t) is X."""
    words = []
    depth = 0
    for word in texts(cursor.remaining):
        if word == "(":
            depth += 1
        elif word == ")":
            depth -= 1
        if depth == 0:
            break
        left_out = ("(", ")", "") if depth == 1 else ("(", "t", ",")
        if word not in left_out:
            words.append(word)
    return words


def indexed_by_time(token: Token, names: Names) -> Any:
    """What g_t means: the function g(t), unless the code has something that is called g_t."""
    source = names.source
    stem = token.stem
    names.unclear |= {token.text, stem}
    if token.text in source.numbers:
        return symbol(token.text)
    name = token.text if token.text in source.functions else stem
    if name in source.numbers:
        raise names.refusal(token, f"{stem} is a number, and no function of t. Write {stem}.")
    names.met.setdefault(name, token)
    return sympy.Function(name)(t)


def require_one_name(token: Token, names: Names) -> None:
    """Refuse rS where the code has neither r nor rS, since nothing says which is meant."""
    name = token.text
    is_one_name = name in names.source.numbers or name.lower() in LETTERS or name == "dt"
    if is_one_name or not names.source.is_asked:
        return
    if match := _as_letter_and_variable(name, names):
        letter, variable, _ = match.groups()
        raise names.refusal(
            token,
            f"{name} may be one name or a product. Write {letter} {variable}, "
            f"or else {letter}_{variable}.",
        )
