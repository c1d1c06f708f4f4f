"""Finds where each statement of an equation ends, and drops what is only layout.

A *line* is the tokens of one statement, with a last token of the kind END. It may have been typed
over several lines of text.
"""

import re
from collections.abc import Iterator

from randem.equations.text.tokens import END, NOISE, Token, texts

_OPERATORS = ("+", "-", "*", "/", "=", "∘", "@")
_LINE_BREAKS = ("\n", "\r")
_EQUATION_NUMBER = re.compile(r"\((?!0\.)([A-Z]\.?)?\d+(\.\d+)*[a-z]?\)")  # as (2.1) and (A3)


def cut_into_lines(tokens: list[Token]) -> list[list[Token]]:
    """One line for each statement, which goes on over a line break that is beside an operator."""
    lines: list[list[Token]] = []
    may_go_on = False  # only line breaks have come since the last line
    for piece, end in _pieces(_without_outer_braces(tokens)):
        piece = _without_stop(_without_equation_number(piece))
        if piece:
            if may_go_on and _continues(lines[-1], piece):
                piece = lines.pop()[:-1] + piece
            lines.append([*piece, end])
            may_go_on = True
        if end.text not in _LINE_BREAKS:
            may_go_on = False
    return lines


def _continues(line: list[Token], piece: list[Token]) -> bool:
    """Whether `piece`, which comes after a line break, belongs to the `line` above it."""
    if line[-2].text in _OPERATORS:
        return True
    is_a_statement_itself = "=" in texts(piece[1:])
    return piece[0].text in _OPERATORS and not is_a_statement_itself


def _without_outer_braces(tokens: list[Token]) -> list[Token]:
    """The tokens without braces around a whole statement, as wikis have them."""
    open_braces: list[int] = []
    outer_braces: set[int] = set()
    for position, token in enumerate(tokens):
        if token.typed == "{":
            open_braces.append(position)
        elif token.typed == "}" and open_braces:
            opening = open_braces.pop()
            if "=" in texts(tokens[opening:position]):
                outer_braces |= {opening, position}
    return [token for position, token in enumerate(tokens) if position not in outer_braces]


def _pieces(tokens: list[Token]) -> Iterator[tuple[list[Token], Token]]:
    """The runs of tokens between separators, each with the separator that ends it."""
    piece: list[Token] = []
    depth = 0
    for token in tokens:
        if token.text == "(":
            depth += 1
        elif token.text == ")":
            depth -= 1
        if _separates(token, piece, in_brackets=depth > 0):
            yield piece, token._replace(kind=END)
            piece = []
            depth = 0
        elif token.kind != END:
            piece.append(token)


def _separates(token: Token, piece: list[Token], *, in_brackets: bool) -> bool:
    """Whether the token ends the `piece` before it.

    A semicolon always does. A line break does outside brackets, and a comma also outside <a, b>.
    """
    if token.text in (";", ""):
        return True
    if in_brackets:
        return False
    if token.text == ",":
        words = texts(piece)
        opens_with_an_angle = words[:1] == ["<"] or words[:2] == ["d", "<"]
        return not opens_with_an_angle or ">" in words
    return token.kind == END


def _without_equation_number(piece: list[Token]) -> list[Token]:
    """The piece without a last (2.1), if that stands alone or apart after a finished term."""
    openings = [position for position, token in enumerate(piece) if token.typed == "("]
    if not openings:
        return piece
    before = piece[: openings[-1]]
    bracket = piece[openings[-1] :]
    if not _EQUATION_NUMBER.fullmatch("".join(token.typed for token in bracket)):
        return piece
    if not before or (bracket[0].is_apart and _ends_a_term(before[-1])):
        return before
    return piece


def _ends_a_term(token: Token) -> bool:
    return token.kind == NOISE or token.text in (")", ".") or token.text.startswith("d")


def _without_stop(piece: list[Token]) -> list[Token]:
    if piece and piece[-1].text == ".":
        return piece[:-1]
    return piece
