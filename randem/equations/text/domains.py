"""The domain in which an equation holds: while 0 < X < L and Y > 0."""

from typing import Any

from randem.equations.text.abbreviations import SideReader
from randem.equations.text.parser import Parser
from randem.equations.text.tokens import Token


def read_domain(conditions: list[list[Token]], reader: SideReader) -> list[tuple[Any, Any]]:
    """The smaller and the larger side of each inequality. A condition is what follows "while"."""
    names = reader.names
    domain = []
    for condition in conditions:
        inequalities = _inequalities(condition, reader)
        differences = [smaller - larger for smaller, larger in inequalities]
        if not differences or not all(map(names.has_a_variable, differences)):
            raise names.refusal(condition[0], "write a domain with a variable, as in: while X < L.")
        domain += inequalities
    return domain


def _inequalities(condition: list[Token], reader: SideReader) -> list[tuple[Any, Any]]:
    parser = Parser(condition, reader.names)
    inequalities = []
    before = reader.written_out(parser.sum())
    while sign := parser.cursor.take_if("<", ">", "and"):
        after = reader.written_out(parser.sum())
        if sign.text == "<":
            inequalities.append((before, after))
        elif sign.text == ">":
            inequalities.append((after, before))
        before = after
    parser.cursor.expect_end()
    return inequalities
