"""From which earlier values each value in a row of statements is worked out, and at what cost.

A name may be assigned several times, so a value is known by its name and by the position of the
statement that leaves it. Nothing is run here.
"""

import ast
from collections.abc import Collection
from typing import NamedTuple

from randem.code import literals, statements
from randem.code.statements import TopLevelStatement

# What calls one of these is not run: it waits for its user, or may draw gigabytes to no purpose.
_NEVER_CALLED = {"input", "randn", "normal", "standard_normal", "multivariate_normal"}


class Origin(NamedTuple):
    """One name, as one statement leaves it."""

    position: int  # of the statement
    name: str


class Lineage:
    """Statements that run one after the other, and what each value in them comes from."""

    def __init__(self, in_order: list[TopLevelStatement]) -> None:
        self.statements = in_order

    def last(self, name: str, before: int | None = None) -> Origin:
        """The last statement that writes the name. Its position is -1 if there is none."""
        end = len(self.statements) if before is None else before
        writers = (i for i in reversed(range(end)) if name in self.statements[i].writes)
        return Origin(next(writers, -1), name)

    def ancestors(self, origin: Origin, known: Collection[Origin] = ()) -> set[Origin]:
        """The origin and all that it is worked out from, but not what lies behind a `known` one."""
        reached = set()
        waiting = [origin]
        while waiting:
            origin = waiting.pop()
            if origin in reached or origin.position < 0:
                continue
            reached.add(origin)
            if origin not in known:
                statement = self.statements[origin.position]
                perhaps_kept = {origin.name} - statement.replaces
                read_at_once = statement.reads | perhaps_kept
                waiting += [self.last(name, origin.position) for name in read_at_once]
                waiting += [self.last(name) for name in statement.reads_later]
        return reached

    def expression(self, origin: Origin) -> ast.expr | None:
        """The expression that the statement assigns to the name, if it is an assignment."""
        return dict(literals.assignments(self.statements[origin.position].node)).get(origin.name)

    def is_cheap(self, needed: set[Origin], callee: str) -> bool:
        """Whether these statements run no loop, and not the `callee`, also in what they call."""
        for origin in needed:
            statement = self.statements[origin.position]
            if statement.is_a_definition:
                continue
            if callee in statement.reads or _may_be_costly(statement.node):
                return False
            called = [call.func for call in ast.walk(statement.node) if isinstance(call, ast.Call)]
            methods = {"__init__", *map(statements.last_name, called)}
            for name in set(map(statements.root, called)):
                for reached in self.ancestors(self.last(name, origin.position)):
                    node = _with_only(methods, self.statements[reached.position].node)
                    if reached.name == callee or _may_be_costly(node):
                        return False
        return True


def _with_only(methods: set[str], node: ast.stmt) -> ast.AST:
    """A class with only these methods. Any other statement stays as it is."""
    if not isinstance(node, ast.ClassDef):
        return node
    return ast.Module([part for part in node.body if getattr(part, "name", "") in methods], [])


def _may_be_costly(node: ast.AST) -> bool:
    for inner in ast.walk(node):
        if isinstance(inner, ast.For | ast.While):
            return True
        if isinstance(inner, ast.Call) and statements.last_name(inner.func) in _NEVER_CALLED:
            return True
    return False
