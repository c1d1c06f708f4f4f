"""Which of a file's top-level statements a name depends on.

Those are its backward slice (Weiser, "Program slicing", 1984). The slice for X in

    1  dt = 0.01
    2  X = simulate(dt)
    3  Y = simulate(dt / 2)
    4  plt.plot(X)

is found from the end: line 2 writes X and reads dt, and line 1 writes dt.
"""

from collections.abc import Iterable
from typing import Any

from randem.code.base import is_a_number
from randem.code.statements import SEEDS, TopLevelStatement


class Dependencies:
    """Some top-level statements, and the namespace in which they run."""

    def __init__(self, statements: list[TopLevelStatement], namespace: dict[str, Any]) -> None:
        self.statements = statements
        self.namespace = namespace

    def writers(self, name: str) -> list[TopLevelStatement]:
        """The statements that assign the name, or change its value in place."""
        return [statement for statement in self.statements if name in statement.writes]

    def through_functions(self, names: Iterable[str]) -> set[str]:
        """These names, and all that are read when the functions and objects among them are used."""
        reached = set(names)
        waiting = list(reached)
        while waiting:
            name = waiting.pop()
            if not self._may_hold_code(name):
                continue
            for writer in self.writers(name):
                further = writer.reads_later | set(filter(self._may_hold_code, writer.reads))
                waiting += further - reached
                reached |= further
        return reached

    def _may_hold_code(self, name: str) -> bool:
        """Whether the name's value is anything but a number, an array or a text."""
        value = self.namespace.get(name)
        is_data = is_a_number(value) or hasattr(type(value), "__array__") or isinstance(value, str)
        return not is_data

    def reads(self, statement: TopLevelStatement) -> set[str]:
        """The names that a statement reads, itself or in the functions that it may call."""
        if statement.is_a_definition:
            return statement.reads
        return self.through_functions(statement.reads)

    def writes(self, statement: TopLevelStatement) -> set[str]:
        """The names that a statement writes, itself or in the functions that it may call."""
        names = set(statement.writes)
        if not statement.is_a_definition:
            for callee in self.reads(statement):
                for writer in self.writers(callee):
                    names |= writer.writes_later
        return names

    def slice(
        self, names: Iterable[str], among: list[TopLevelStatement] | None = None
    ) -> list[TopLevelStatement]:
        """The statements on which the last values of these names depend, in their order.

        They are sought `among` some statements, or else among all.
        """
        needed_names = self.through_functions(names)
        needed: list[TopLevelStatement] = []
        for statement in reversed(self.statements if among is None else among):
            seeds_a_later_one = bool(needed) and SEEDS in statement.writes
            if seeds_a_later_one or self.writes(statement) & (needed_names - {SEEDS}):
                needed.insert(0, statement)
                needed_names = (needed_names - statement.replaces) | self.reads(statement)
        return needed
