"""Statements that only show a variable in another way: in part, rearranged, or as a statistic."""

import ast

from randem.code import flow, literals, sums
from randem.code.statements import TopLevelStatement

# What these make of paths is a table or another arrangement, in which each path is as it was.
_VIEWS = {"DataFrame", "Series", "transpose"}
_STATISTICS = sums.STATISTICS | {"max", "min"}


def only_shows(statement: TopLevelStatement, name: str) -> bool:
    """Whether it is like `X = X[burn:]`, `X = X.T` or `X = DataFrame(X)`, which make no state."""
    return any(_is_a_view(value, name) for value in _assigned(statement, name))


def statistic_taken(statement: TopLevelStatement, name: str) -> str:
    """The statistic that replaces the variable, as "mean" does in `X = X.mean(axis=0)`. Or ""."""
    for value in _assigned(statement, name):
        if not isinstance(value, ast.Call):
            continue
        function = flow.callee(value)
        if function.removeprefix("nan") in _STATISTICS and _any_shows(_subjects(value), name):
            return function
    return ""


def _assigned(statement: TopLevelStatement, name: str) -> list[ast.expr]:
    if not isinstance(statement.node, ast.Assign):
        return []
    return [value for target, value in literals.assignments(statement.node) if target == name]


def _subjects(call: ast.Call) -> list[ast.expr]:
    """What a call may work on: the X of X.f() or of f(X)."""
    return [getattr(call.func, "value", call.func), *call.args[:1]]


def _is_a_view(node: ast.expr, name: str) -> bool:
    """Whether an expression is a part of the variable, or its entries in another arrangement."""
    match node:
        case ast.Subscript(value=inner, slice=index):
            if not all(map(_keeps_the_law, getattr(index, "elts", [index]))):
                return False
            inners = [inner]
        case ast.Attribute(value=inner, attr="T"):
            inners = [inner]
        case ast.Call() if flow.callee(node) in _VIEWS:
            inners = _subjects(node)
        case _:
            return False
    return _any_shows(inners, name)


def _any_shows(nodes: list[ast.expr], name: str) -> bool:
    """Whether one of these expressions is the variable, or a view of it."""
    return any(_is_whole(node, name) or _is_a_view(node, name) for node in nodes)


def _keeps_the_law(index: ast.expr) -> bool:
    """Whether an index is -1, or a slice that goes forwards.

    The 0 of X[:, 0] may pick the states out of something else, and a mask may select paths.
    """
    if isinstance(index, ast.Slice):
        return not isinstance(index.step, ast.UnaryOp)
    return ast.unparse(index) == "-1"


def _is_whole(node: ast.expr, name: str) -> bool:
    """Whether an expression is the variable itself, or that as an array."""
    if isinstance(node, ast.Call) and flow.callee(node) in ("array", "asarray") and node.args:
        node = node.args[0]
    return isinstance(node, ast.Name) and node.id == name
