"""Sorts the statements of a text by what they state. Their sides stay tokens.

    dX = -k X dt + s dW     the change of a variable
    dW1 dW2 = rho dt        a correlation
    s = sqrt(2 D)           an abbreviation
    dN ~ Poisson(rate dt)   the law of a counter, or of a jump's size
    while X > 0             a domain

A start, such as X_0 = 1, and a range of times, such as 0 < t < T, are left out. Papers state them
beside an equation, but here they come from the code or from --bind.
"""

import re
from dataclasses import dataclass, field

from randem.equations.text import noises
from randem.equations.text.lines import cut_into_lines
from randem.equations.text.tokens import END, NAME, NOISE, SIGN, Token, refusal, texts, tokens

HOW_TO_STATE = (
    "write dX = ... for a variable X, dW1 dW2 = rho dt, or NAME = ... for a name that is used."
)
_AROUND_A_CORRELATION = {"E", "d", "corr", "Corr", "cov", "Cov", "(", ")", "<", ">", ",", "*", "t"}
_IN_A_RANGE_OF_TIMES = {"t", "T", "in", "infinity"}
_START = re.compile(r".+_?0|.+\((0|t_?0)\)")  # X0, X_0, X(0) and X(t_0)
_JOINED_DIFFERENTIAL = re.compile(r"[A-Za-z]d[tWB]")  # as Sdt
_LETTERS_OF_NOISES = "WBZzw"


@dataclass
class Statement:
    """The two sides of = or ~. Each ends with a token of the kind END."""

    left: list[Token]
    right: list[Token]

    @property
    def first(self) -> Token:
        return self.left[0]


@dataclass
class Statements:
    """All the statements of a text, by kind, and in the order in which they were typed."""

    changes: dict[str, Statement] = field(default_factory=dict)  # by variable
    correlations: list[Statement] = field(default_factory=list)  # with two noises on the left
    abbreviations: dict[str, Statement] = field(default_factory=dict)
    laws: dict[str, Statement] = field(default_factory=dict)  # of a counter dN or a jump's size
    domains: list[list[Token]] = field(default_factory=list)  # what follows each "while"


def statements_of(text: str) -> Statements:
    """Raises UsageError for a statement of no known kind, and for a text that has no dX."""
    lines = cut_into_lines(tokens(text))
    statements = Statements()
    for line in lines:
        words = texts(line)
        if words[0] == "while":
            statements.domains.append(line[1:])
        elif "~" in words:
            _enter(text, statements.laws, line[0].stem, _split(line, "~"))
        elif "=" in words:
            _enter_equality(text, statements, _split(line, "="), lines)
        elif _is_a_range_of_times(line):
            continue
        elif "<" in words or ">" in words:
            raise refusal(text, line[0].place, "write a domain as: while X < L.")
        else:
            raise refusal(text, line[-1].place, "'=' is missing here.")
    if not statements.changes:
        raise refusal(text, lines[0][0].place if lines else 0, HOW_TO_STATE)
    _mark_noises(statements)
    return statements


def _is_a_range_of_times(line: list[Token]) -> bool:
    names = {token.text for token in line if token.kind == NAME}
    return "t" in names and names <= _IN_A_RANGE_OF_TIMES


def _split(line: list[Token], sign: str) -> Statement:
    """The line, cut at the first `sign`."""
    position = texts(line).index(sign)
    end = line[position]._replace(kind=END)
    return Statement([*line[:position], end], line[position + 1 :])


def _enter(text: str, by_name: dict[str, Statement], name: str, statement: Statement) -> None:
    if name in by_name:
        raise refusal(text, statement.first.place, f"{name} is defined already.")
    by_name[name] = statement


def _enter_equality(
    text: str, statements: Statements, equality: Statement, lines: list[list[Token]]
) -> None:
    """Enter a statement with = as a correlation, a change or an abbreviation. Leave out a start."""
    correlation = _as_correlation(equality)
    if correlation:
        statements.correlations.append(correlation)
        return

    first = equality.first
    left = texts(equality.left[:-1])
    is_used = sum(token.stem == first.stem for line in lines for token in line) > 1
    change = _change_on_the_left(equality, lines)
    # dZ = rho dW1 + sqrt(1 - rho^2) dW2 abbreviates a noise, and makes no variable Z.
    mixes_noises = (
        change is first
        and len(left) == 1
        and "dt" not in texts(equality.right)
        and is_used
        and first.stem[1:2] in _LETTERS_OF_NOISES
    )
    if change and not mixes_noises:
        _enter(text, statements.changes, change.stem.removeprefix("d"), equality)
        return

    is_a_start = bool(_START.fullmatch("".join(left)))
    has_arguments = len(left) > 1 and left[1] == "(" and left[-1] == ")"
    # V0 = 2 abbreviates V0 if that name is used, but X(0) = 2 is always a start.
    can_abbreviate = len(left) == 1 or (has_arguments and not is_a_start)
    if first.kind in (NAME, NOISE) and can_abbreviate and is_used:
        _enter(text, statements.abbreviations, first.stem, equality)
    elif not is_a_start:
        raise refusal(text, first.place, HOW_TO_STATE)


def _as_correlation(equality: Statement) -> Statement | None:
    """The equality in the form dW1 dW2 = rho dt, or None if it is no correlation.

    It may have been typed with d<W1, W2>, <dW1, dW2>, E[dW1 dW2] or corr(dW1, dW2) on the left.
    """
    *left, end = equality.left
    pair = [token for token in left if token.text not in _AROUND_A_CORRELATION]
    if texts(left[:2]) == ["d", "<"]:
        pair = [_differential_of(token) for token in pair]
    if len(pair) != 2 or not all(map(_may_be_a_noise, pair)):
        return None

    right = equality.right
    if left[0].text.lower() == "corr" and "dt" not in texts(right):
        opening = end._replace(kind=SIGN, text="(")
        closing = end._replace(kind=SIGN, text=")")
        dt = end._replace(kind=NAME, text="dt")
        right = [opening, *right[:-1], closing, dt, right[-1]]
    return Statement([*pair, end], right)


def _differential_of(process: Token) -> Token:
    """The token dW1, at the place of the token W1."""
    return tokens(f"d{process.typed}")[0]._replace(place=process.place)


def _may_be_a_noise(token: Token) -> bool:
    return token.kind == NOISE or bool(noises.OTHER_NOISES.fullmatch(token.text))


def _change_on_the_left(equality: Statement, lines: list[list[Token]]) -> Token | None:
    """The dX of m dX = ...: the last name before = that begins with d.

    An equality without differentials has none, as in drift = mu S, unless it is dX = 0.
    """
    counters = {line[0].stem for line in lines if "~" in texts(line)}
    has_differentials = any(
        _may_be_a_noise(token)
        or token.stem == "dt"
        or token.stem in counters
        or _JOINED_DIFFERENTIAL.fullmatch(token.text)
        for token in equality.left + equality.right
    )
    if not has_differentials and texts(equality.right[:-1]) != ["0"]:
        return None
    for token in reversed(equality.left):
        begins_with_d = token.kind in (NAME, NOISE) and token.text.startswith("d")
        if begins_with_d and token.stem not in ("d", "dt"):
            return token
    return None


def _mark_noises(statements: Statements) -> None:
    """Settle which tokens are noises, now that the variables and the abbreviations are known."""
    defined = {f"d{variable}" for variable in statements.changes} | set(statements.abbreviations)
    equalities = [
        *statements.changes.values(),
        *statements.abbreviations.values(),
        *statements.correlations,
    ]
    for equality in equalities:
        equality.left = noises.without_false_noises(equality.left, defined)
        equality.right = noises.without_false_noises(equality.right, defined)

    has_a_dW = any(noises.has_a_noise(equality.left + equality.right) for equality in equalities)
    for equality in equalities:
        is_langevin = "dt" in texts(equality.left) and not noises.has_a_noise(equality.right)
        equality.left = noises.with_other_noises(
            equality.left, defined, has_a_dW=has_a_dW, may_be_white=False
        )
        equality.right = noises.with_other_noises(
            equality.right, defined, has_a_dW=has_a_dW, may_be_white=is_langevin
        )
