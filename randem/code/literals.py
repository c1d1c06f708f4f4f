"""Which top-level names are parameters: those whose assignment can be replaced."""

import ast
import inspect
from collections.abc import Iterator
from types import ModuleType
from typing import Any, NamedTuple

from randem.calling.held import is_under_numba
from randem.code import fields
from randem.code.base import Wanted, is_a_number
from randem.code.program import Program, is_small
from randem.code.statements import TopLevelStatement

_CONVERSIONS = ("int", "float", "dict", "array", "asarray", "float32", "float64")
_LITERAL_PARTS = (
    *(ast.Constant, ast.Tuple, ast.List, ast.Dict, ast.keyword),
    *(ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.expr_context),
)


class Settable(NamedTuple):
    statement: TopLevelStatement
    value: Any  # its own


def _is_literal(node: ast.AST) -> bool:
    """Arithmetic on literals counts too, as in 1 / 252 or int(1e5)."""
    if isinstance(node, ast.Call):
        converts = ast.unparse(node.func).rpartition(".")[2] in _CONVERSIONS
        return converts and all(map(_is_literal, [*node.args, *node.keywords]))
    return isinstance(node, _LITERAL_PARTS) and all(map(_is_literal, ast.iter_child_nodes(node)))


def _assignments(node: ast.AST) -> Iterator[tuple[str, ast.expr]]:
    """Each name with the expression that it gets, also from `a, b = 1, 2`."""

    def paired(target: ast.expr, value: ast.expr) -> Iterator[tuple[str, ast.expr]]:
        if isinstance(target, ast.Name):
            yield target.id, value
        elif isinstance(target, ast.Tuple | ast.List):
            parts = getattr(value, "elts", ())
            parts = parts if len(parts) == len(target.elts) else [value] * len(target.elts)
            for each, part in zip(target.elts, parts, strict=True):
                yield from paired(each, part)

    match node:
        case ast.Assign(targets=targets, value=value):
            for target in targets:
                yield from paired(target, value)
        case ast.AnnAssign(target=target, value=ast.expr() as value):
            yield from paired(target, value)
        case ast.For(target=target, iter=value):
            yield from paired(target, value)


def _mentions(node: ast.AST) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def _overwrites(statement: TopLevelStatement, name: str) -> bool:
    """With a value that owes nothing to the one before, so that setting that one has no effect."""
    nodes = () if statement.is_a_definition else ast.walk(statement.node)
    values = [value for node in nodes for each, value in _assignments(node) if each == name]
    return bool(values) and name not in _mentions(values[0]) and not _is_updated(statement, name)


def _is_updated(statement: TopLevelStatement, name: str) -> bool:
    """It is read before it is assigned, as x in `new = x + 1; x = new`."""
    uses = [n for n in ast.walk(statement.node) if isinstance(n, ast.Name) and n.id == name]
    return isinstance(min(uses, key=lambda n: (n.lineno, n.col_offset)).ctx, ast.Load)


def is_frozen(value: Any) -> bool:
    """A compiled or cached function keeps what it has made of the constants in its first call."""
    if inspect.isclass(value):
        members = (getattr(each, "__func__", each) for each in vars(value).values())
        return any(is_frozen(each) for each in members if not inspect.isclass(each))
    is_jitted = type(value).__module__.startswith("jax") and callable(value)
    return is_under_numba(value) or is_jitted or hasattr(type(value), "cache_info")


def frozen(program: Program, kept: list[TopLevelStatement]) -> list[TopLevelStatement]:
    """Those that make such functions. To run them again would cost a compilation each time."""
    return [
        each for each in kept if any(is_frozen(program.namespace.get(n)) for n in each.replaces)
    ]


def _frozen_names(program: Program, kept: list[TopLevelStatement], wanted: Wanted) -> set[str]:
    """Those that such functions read, or a function of the equation does, and those from which
    these are worked out."""
    names = program.through_functions(n for each in frozen(program, kept) for n in each.replaces)
    names |= program.through_functions(
        name for name in wanted.functions if callable(program.namespace.get(name))
    )
    names |= {name for each in frozen(program, kept) for name in each.reads}
    for statement in reversed(kept):
        if statement.writes & names:
            names |= program.reads(statement)
    return names


def settable(
    program: Program, kept: list[TopLevelStatement], wanted: Wanted
) -> dict[str, Settable]:
    """Among the statements that are `kept` for some code.

    A name that is worked out from others keeps following them, unless the equation has it too.
    """
    found: dict[str, Settable] = {}
    for statement in kept:
        found = {name: each for name, each in found.items() if not _overwrites(statement, name)}
        values = program.assigned.get(statement, program.namespace)
        for name, expression in () if statement.has_a_loop else _assignments(statement.node):
            if name not in values or not is_small(value := values[name]) or name in found:
                continue
            is_in_the_equation = name in wanted.parameters and is_a_number(value)
            is_a_record = fields.values_in(value) and _reads_no_data(program, expression)
            if _is_literal(expression) or is_in_the_equation or is_a_record:
                found[name] = Settable(statement, value)
    fixed = _frozen_names(program, kept, wanted)
    return {name: each for name, each in found.items() if name not in fixed}


def _reads_no_data(program: Program, expression: ast.expr) -> bool:
    values = (program.namespace[name] for name in _mentions(expression) & program.namespace.keys())
    return all(
        isinstance(each, ModuleType) or inspect.isclass(each) or hasattr(each, "parse_args")
        for each in values
    )
