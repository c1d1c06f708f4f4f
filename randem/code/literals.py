"""Which top-level names are parameters: those whose assignment can be replaced.

    T, n = 1.0, 250         # both are parameters, since they are literals
    dt = T / n              # no parameter: it keeps following T and n
    sigma = np.sqrt(0.04)   # a parameter only if the equation has a sigma

A name is no parameter if a later statement overwrites it. Nor is it one if it is read by a *frozen*
function, which is one that is compiled or cached and so would not notice a new value.
"""

import ast
import inspect
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from randem.calling.reach import is_under_numba
from randem.code import call_sites, fields, flow, signatures, statements, uses
from randem.code.base import SoughtNames, is_a_number, numbers_among
from randem.code.program import Program, is_small
from randem.code.statements import TopLevelStatement, last_name

# A literal is made of these calls, of numbers and containers that are written out, and arithmetic.
_CONVERSIONS = ("int", "float", "dict", "array", "asarray", "float32", "float64")
_DISPLAYS = (ast.Constant, ast.Tuple, ast.List, ast.Dict, ast.keyword, ast.expr_context)
_ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)
_FUNCTIONS_OF_A_NUMBER = ("int", "float", "round", "sqrt", "exp", "log")
# Their parameters, such as n and a, are not named after a model's.
_OTHER_LIBRARIES = ("numpy", "scipy", "pandas", "torch", "jax", "random", "matplotlib")
# In `*earlier, dt = steps`, which script_sweeps.py puts for the head of a sweep.
EARLIER_TURNS = "<the earlier turns>"


class Settable(NamedTuple):
    """A top-level name that can be set."""

    statement: TopLevelStatement  # the assignment to replace
    value: Any  # the name's own value


def settable(
    program: Program, needed: list[TopLevelStatement], wanted: SoughtNames
) -> dict[str, Settable]:
    """The names that can be set, among the statements that are `needed` for some code."""
    names: dict[str, Settable] = {}
    for statement in needed:
        for name in list(names):
            if overwrites(statement, name):
                del names[name]
        if statement.has_a_loop:
            continue
        values = program.assigned.get(statement, program.namespace)
        for name, expression in assignments(statement.node):
            if name in names or name not in values or not is_small(values[name]):
                continue
            value = values[name]
            is_in_the_equation = name in wanted.parameters and is_a_number(value)
            is_a_record = fields.values_in(value) and _reads_no_data(program, expression)
            is_swept = EARLIER_TURNS in statement.replaces and is_a_number(value)
            if is_literal(expression) or is_in_the_equation or is_a_record or is_swept:
                names[name] = Settable(statement, value)
    fixed = frozen_names(program, needed, wanted)
    return {name: assignment for name, assignment in names.items() if name not in fixed}


def written_out(program: Program) -> set[str]:
    """The names that a statement without a loop sets to a literal."""
    nodes = [statement.node for statement in program.statements if not statement.has_a_loop]
    return {name for node in nodes for name, value in assignments(node) if is_literal(value)}


def local_numbers(function: Any) -> dict[str, Any]:
    """The local variables that a function sets once and for all, to a number that is written out.

    Arithmetic on such variables counts too, as in `dt = T / n`. None of them can be set.
    """
    tree = uses.tree_of(function)
    if tree is None or not isinstance(tree.body[0], ast.FunctionDef):
        return {}
    definition = tree.body[0]
    return _numbers_set_once(definition, definition.body, getattr(function, "__globals__", {}))


def number_of(expression: ast.expr, program: Program) -> Any:
    """The value of arithmetic on literals and on top-level numbers that are set once, or None."""
    name = "<the expression>"
    assignment = ast.Assign([ast.Name(name, ast.Store())], expression)
    body = [*statements.nodes_in(program.tree, as_main=True), assignment]
    # A function that the expression does not stand in has names of its own.
    seen = [
        node
        for node in body
        if not isinstance(node, ast.FunctionDef | ast.ClassDef) or expression in ast.walk(node)
    ]
    return _numbers_set_once(ast.Module(seen, []), seen, program.namespace).get(name)


def _numbers_set_once(
    scope: ast.AST, body: list[ast.stmt], namespace: dict[str, Any]
) -> dict[str, Any]:
    """The numbers that a body works out from literals, in names that its scope sets only once."""
    names = [node for node in ast.walk(scope) if isinstance(node, ast.Name)]
    stores = Counter(name.id for name in names if isinstance(name.ctx, ast.Store))
    stores.update(node.arg for node in ast.walk(scope) if isinstance(node, ast.arg))

    modules = {
        name: value
        for name, value in namespace.items()
        if (value is math or value is np) and name not in stores
    }
    known = {"__builtins__": {"int": int, "float": float, "round": round}, **modules}
    numbers: dict[str, Any] = {}
    for node in body:
        for name, expression in assignments(node):
            if stores[name] == 1 and not isinstance(node, ast.For) and _is_arithmetic(expression):
                with suppress(Exception):
                    code = compile(ast.Expression(expression), "<a number>", "eval")
                    numbers |= numbers_among({name: eval(code, known, numbers)})
    return numbers


def passed_numbers(program: Program, needed: list[TopLevelStatement]) -> dict[str, Any]:
    """The numbers that are written out in a script's calls, by the parameter that takes each.

    `X = simulate(0.05, dt=0.01)` may give mu and dt. Of two with one name the later counts, since
    its call is nearer to the paths. None of them can be set.
    """
    numbers: dict[str, Any] = {}
    running = [statement.node for statement in needed if not statement.is_a_definition]
    calls = [node for each in running for node in ast.walk(each) if isinstance(node, ast.Call)]
    for call in calls:
        with suppress(Exception):  # the callee may have no name, or no signature
            owner, *attributes = ast.unparse(call.func).split(".")
            callee = reduce(getattr, attributes, program.namespace[owner])
            if callee.__module__.partition(".")[0] in _OTHER_LIBRARIES:
                continue
            names = list(signatures.signature(callee).parameters)
            for name, expression in call_sites.arguments(call, names, ()).items():
                if is_literal(expression):
                    code = compile(ast.Expression(expression), "<an argument>", "eval")
                    numbers |= numbers_among({name: eval(code, dict(program.namespace))})
    return numbers


def _is_arithmetic(expression: ast.expr) -> bool:
    """Whether an expression calls nothing but functions of a number."""
    callees = [node.func for node in ast.walk(expression) if isinstance(node, ast.Call)]
    return all(last_name(callee) in _FUNCTIONS_OF_A_NUMBER for callee in callees)


def is_literal(node: ast.AST) -> bool:
    """Whether an expression is a literal, or arithmetic on literals such as 1 / 252 or int(1e5)."""
    if isinstance(node, ast.Call):
        callee = ast.unparse(node.func).rpartition(".")[2]
        return callee in _CONVERSIONS and all(map(is_literal, [*node.args, *node.keywords]))
    if last_name(node) == "pi":
        return True
    if not isinstance(node, _DISPLAYS + _ARITHMETIC):
        return False
    return all(map(is_literal, ast.iter_child_nodes(node)))


def _reads_no_data(program: Program, expression: ast.expr) -> bool:
    """Whether an expression uses only modules, classes and a parser of the command line."""
    for name in _mentions(expression) & program.namespace.keys():
        value = program.namespace[name]
        is_code = isinstance(value, ModuleType) or inspect.isclass(value)
        if not (is_code or hasattr(value, "parse_args")):
            return False
    return True


def assignments(node: ast.AST) -> Iterator[tuple[str, ast.expr]]:
    """Each name that an assignment or a `for` binds, with the expression that it comes from."""
    match node:
        case ast.Assign(targets=targets, value=value):
            for target in targets:
                yield from _unpacked(target, value)
        case ast.AnnAssign(target=target, value=ast.expr() as value):
            yield from _unpacked(target, value)
        case ast.For(target=target, iter=value):
            yield from _unpacked(target, value)


def _unpacked(target: ast.expr, value: ast.expr) -> Iterator[tuple[str, ast.expr]]:
    """The plain names in a target, each with the expression that it gets."""
    for inner_target, part in flow.unpacked(target, value):
        if isinstance(inner_target, ast.Name):
            yield inner_target.id, part


def _mentions(node: ast.AST) -> set[str]:
    """The names that occur in a piece of source."""
    return {inner.id for inner in ast.walk(node) if isinstance(inner, ast.Name)}


def overwrites(statement: TopLevelStatement, name: str) -> bool:
    """Whether the statement gives the name a value that owes nothing to its earlier one.

    To set the earlier value would then have no effect.
    """
    if statement.is_a_definition:
        return False
    for node in ast.walk(statement.node):
        for assigned, expression in assignments(node):
            if assigned == name:
                return name not in _mentions(expression) and not _is_read_first(statement, name)
    return False


def _is_read_first(statement: TopLevelStatement, name: str) -> bool:
    """Whether the name is read before it is assigned, as x is in `new = x + 1; x = new`."""
    occurrences = [
        node for node in ast.walk(statement.node) if isinstance(node, ast.Name) and node.id == name
    ]
    first = min(occurrences, key=lambda node: (node.lineno, node.col_offset))
    return isinstance(first.ctx, ast.Load)


def frozen(program: Program, needed: list[TopLevelStatement]) -> list[TopLevelStatement]:
    """The statements that make compiled or cached functions.

    They are never run again, which would cost a compilation each time.
    """
    return [
        statement
        for statement in needed
        if any(_is_frozen(program.namespace.get(name)) for name in statement.replaces)
    ]


def _is_frozen(value: Any) -> bool:
    """Whether the value is a compiled or cached function, or a class that has one.

    Such a function keeps what it has made of the constants in its first call.
    """
    if inspect.isclass(value):
        members = [getattr(member, "__func__", member) for member in vars(value).values()]
        return any(_is_frozen(member) for member in members if not inspect.isclass(member))
    is_jitted = type(value).__module__.startswith("jax") and callable(value)
    return is_under_numba(value) or is_jitted or hasattr(type(value), "cache_info")


def frozen_names(
    program: Program, needed: list[TopLevelStatement], wanted: SoughtNames
) -> set[str]:
    """The names that must keep their own values.

    They are those that a frozen function reads, or a function that the equation names, and those
    from which any of these are worked out. The equation is evaluated with the code's own function,
    so the values that this reads must stay as they are.
    """
    names: set[str] = set()
    for statement in frozen(program, needed):
        names |= program.through_functions(statement.replaces)
        names |= statement.reads
    functions = [name for name in wanted.functions if callable(program.namespace.get(name))]
    names |= program.through_functions(functions)
    for statement in reversed(needed):
        if statement.writes & names:
            names |= program.reads(statement)
    return names
