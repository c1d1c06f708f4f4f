"""Reads the sides of statements, and writes out the names that other statements define."""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from randem.equations.text.names import Names, symbol
from randem.equations.text.parser import Parser
from randem.equations.text.statements import HOW_TO_STATE, Statement
from randem.equations.text.tokens import Token

# An abbreviation that uses another twice doubles its size, so a short text could grow beyond what
# SymPy can differentiate in good time. This is about what the longest text can hold without any.
MOST_OPERATIONS = 2048


class SideReader:
    """Gives the expressions of one text, free of abbreviations.

    An abbreviation of a plain number, such as D = 0.5, is not written out, since the code may take
    it as an argument. It stays a parameter, and its number is kept in `values`.
    """

    def __init__(self, abbreviations: dict[str, Statement], names: Names) -> None:
        self.names = names
        self.values: dict[str, float] = {}
        self._abbreviations = abbreviations
        self._meanings: dict[str, Any] = {}
        self._unfinished: set[str] = set()  # abbreviations whose definitions are being read

    def terms(self, side: list[Token]) -> list[tuple[Token, Any]]:
        """The terms of a whole side, each with its first token."""
        parser = Parser(side, self.names)
        terms = parser.terms()
        parser.cursor.expect_end()
        return [(first, self.written_out(term)) for first, term in terms]

    def sum(self, side: list[Token]) -> Any:
        return sympy.Add(*(term for _, term in self.terms(side)))

    def written_out(self, expression: Any) -> Any:
        """The expression, with each abbreviation replaced by its meaning."""
        used = {part.name for part in expression.free_symbols | expression.atoms(AppliedUndef)}
        for name in sorted(used & self._abbreviations.keys()):
            expression = self._substituted(expression, name)
        return expression

    def _substituted(self, expression: Any, name: str) -> Any:
        definition = self._abbreviations[name].first
        meaning = self._meaning(name)
        try:
            if self.names.abbreviations[name]:
                expression = expression.replace(sympy.Function(name), meaning)
            else:
                expression = expression.xreplace({symbol(name): meaning})
        except TypeError:
            raise self.names.refusal(definition, f"{name} is used with other arguments.") from None

        is_real = not expression.has(sympy.zoo, sympy.nan, sympy.I)
        if not is_real or sympy.count_ops(expression) > MOST_OPERATIONS:
            raise self.names.refusal(definition, "written out, this is too long or no real number.")
        return expression

    def _meaning(self, name: str) -> Any:
        """The expression that `name` stands for, or a SymPy Lambda if it takes arguments."""
        if name in self._meanings:
            return self._meanings[name]
        statement = self._abbreviations[name]
        if name in self._unfinished:
            raise self.names.refusal(statement.first, f"{name} is defined by itself.")
        self._unfinished.add(name)
        meaning = self.sum(statement.right)
        self._unfinished.remove(name)

        if self.names.abbreviations[name]:
            meaning = sympy.Lambda(self._arguments(statement), meaning)
        elif meaning.is_number:
            self.values[name] = float(meaning)
            meaning = symbol(name)
        self._meanings[name] = meaning
        return meaning

    def _arguments(self, statement: Statement) -> tuple[Any, ...]:
        """The x and y of f(x, y) = ..., which must be different names."""
        arguments = Parser(statement.left[1:], self.names).arguments()
        are_names = all(argument.is_Symbol for argument in arguments)
        if not are_names or len(set(arguments)) < len(arguments):
            raise self.names.refusal(statement.first, HOW_TO_STATE)
        return tuple(arguments)
