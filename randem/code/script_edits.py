"""Edits a script's source, so that it runs unattended and does only what its paths need.

    T = float(input("T? "))                 T = 1.0             # a parameter with no own value
    for j in range(n):                      for j in range(n):
        X[j + 1] = step(X[j], T / n)            X[j + 1] = step(X[j], T / n)
        print(X[j + 1])                         pass

No edit may change what the paths are. In doubt a line stays as it is. The report names each edit.
"""

import ast
import copy
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from randem.code import aliases, flow, statements
from randem.code.base import Values
from randem.code.program import Program
from randem.code.statements import TopLevelStatement

# As statements, calls of these only show something or wait, as do those of the modules below.
_IDLE_CALLS = {"print", "sleep", "time.sleep", "input", "clear_output", "display.clear_output"}
_IDLE_MODULES = {"plt", "pyplot", "pylab"}
_WAITING = {"sleep", "input", "pause"}
_CLOCKS = {"time", "time_ns", "perf_counter", "monotonic", "now"}  # they may give a seed or a step
# The calls that are known to change nothing. The builtin max or sum would use up an iterator.
_PURE_FUNCTIONS = {"len", "str", "repr", "int", "float", "round", "abs", "format", "range"}
_PURE_METHODS = {
    *("format", "mean", "std", "var", "min", "max", "sum", "abs", "round", "sqrt", "exp", "log"),
    *("array", "arange", "linspace"),
}
_ASKING = {"input", "parse_args"}
_OF_FUNCTIONS = (ast.Return, ast.Yield, ast.YieldFrom, ast.Nonlocal, ast.Global)
_SEEING_THE_SCOPE = {"locals", "globals", "exec"}
# Stand-ins for the answers in the first run, by their conversion. An int may count steps.
_ANSWERS = {"float": 1.0, "eval": 1.0, "int": 16}


class Question(NamedTuple):
    """A statement such as `n = int(input())`."""

    name: str
    conversion: str  # one of _ANSWERS
    node: ast.stmt  # the assignment of a stand-in, which has taken its place

    def answered(self, value: Any) -> Any:
        """What the name holds once the user has typed this value."""
        if self.conversion == "float":
            return float(value)
        if self.conversion != "int":
            return value
        if value != int(value):
            raise ValueError(
                f"line {self.node.lineno} takes only a whole number for {self.name}, not {value}. "
                f"Give one, as with --bind {self.name}=1"
            )
        return int(value)


class Edited(NamedTuple):
    """A script's program after some edits."""

    program: Program
    questions: tuple[Question, ...] = ()
    idle_lines: tuple[int, ...] = ()  # those that are left out
    mains: tuple[str, ...] = ()  # the functions whose bodies stand at the top level

    def answers(self, values: Values) -> Values:
        """The values, each as the script converts it if it asks for that."""
        asked = [question for question in self.questions if question.name in values]
        return {**values, **{each.name: each.answered(values[each.name]) for each in asked}}

    def words(self, needed: list[TopLevelStatement]) -> list[str]:
        """The lines for the report, on the edits in these statements."""
        nodes = [node for statement in needed for node in ast.walk(statement.node)]
        words = [f"the body of {name}() as top-level code" for name in self.mains]
        words += [
            f"{name} as the answer to {conversion}(input()) in line {node.lineno}"
            for name, conversion, node in self.questions
            if node in nodes
        ]
        passes = {node.lineno for node in nodes if isinstance(node, ast.Pass)}
        if lines := ", ".join(map(str, sorted(passes.intersection(self.idle_lines)))):
            words.append(f"without what only prints, plots or waits, in line {lines}")
        return words


@cache
def unattended(program: Program) -> Edited:
    """The program without its questions, and without the idle calls in its loops and functions."""
    mains = asking_mains(program)
    nodes = [
        copy.deepcopy(node)
        for statement in program.statements
        for node in mains.get(_called(statement.node), [statement.node])
    ]
    opened = mains.keys() & {_called(statement.node) for statement in program.statements}
    active = set(aliases.functions_in(program.tree))
    if flow.callees(program.tree) & _CLOCKS:
        active |= _WAITING
    idle_lines = [line for node in nodes for line in _drop_idle_calls(node, active)]
    questions = []
    for node in nodes:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name(kind), [ast.Call() as question])):
                if kind in _ANSWERS and ast.unparse(question.func) == "input":
                    node.value = ast.copy_location(ast.Constant(_ANSWERS[kind]), question)
                    questions.append(Question(name, kind, node))
    if not (opened or idle_lines or questions):
        return Edited(program)
    edited = program.of_other_statements(nodes)
    return Edited(edited, tuple(questions), tuple(idle_lines), tuple(sorted(opened)))


def asking_mains(program: Program) -> dict[str, list[ast.stmt]]:
    """The bodies of functions like a main() that gets its values from its user, by their names.

    No argument reaches those values, but at the top level they can be set. Such a body means the
    same there, as it returns nothing and the rest of the file uses none of its local names.
    """
    bodies = {}
    for statement in program.statements:
        node = statement.node
        if not isinstance(node, ast.FunctionDef) or ast.unparse(node.args) or node.decorator_list:
            continue
        inner = [part for line in node.body for part in ast.walk(line)]
        needs_a_function = any(isinstance(part, _OF_FUNCTIONS) for part in inner)
        needs_a_function |= bool(flow.callees(node) & _SEEING_THE_SCOPE)
        if needs_a_function or not flow.callees(node) & _ASKING:
            continue
        codes = [code for code, _ in statements.code_objects(statement.code)]
        body = next(code for code in codes if code.co_name == node.name)
        local = {*body.co_varnames, *body.co_cellvars}
        is_shared = any(
            local & (each.reads | each.reads_later | each.writes) for each in program.statements
        )
        if not is_shared and program.writers(node.name) == [statement]:
            bodies[node.name] = node.body
    return bodies


def _called(node: ast.stmt) -> str:
    """The name main, if the statement is `main()`, and else ""."""
    match node:
        case ast.Expr(ast.Call(ast.Name(name), [], [])):
            return name
    return ""


def _drop_idle_calls(node: ast.AST, active: set[str]) -> list[int]:
    """Put `pass` for each idle statement in there, and return their lines.

    A statement that uses an `active` name is never idle.
    """
    if isinstance(node, ast.Try) and any(_may_catch_an_error(each) for each in node.handlers):
        return []  # an error in a print would decide how the script goes on
    lines = []
    for _, block in ast.iter_fields(node):
        for position, inner in enumerate(block if isinstance(block, list) else []):
            if _is_idle(inner, active):
                block[position] = ast.copy_location(ast.Pass(), inner)
                lines.append(inner.lineno)
            elif isinstance(inner, ast.AST):
                lines += _drop_idle_calls(inner, active)
    return lines


def _may_catch_an_error(handler: ast.ExceptHandler) -> bool:
    return handler.type is None or ast.unparse(handler.type) != "KeyboardInterrupt"


def _is_idle(node: ast.AST, active: set[str]) -> bool:
    """Whether a statement only prints, plots or waits, perhaps under some condition."""
    match node:
        case ast.Expr(value=ast.Call() as call):
            name = flow.callee(call)
            is_from_numpy = name in dir(np) or name in dir(np.random)  # as pylab.seed is
            plots = statements.root(call.func) in _IDLE_MODULES and not is_from_numpy
            only_shows = plots or ast.unparse(call.func) in _IDLE_CALLS
            parts = ast.iter_child_nodes(call)
            return only_shows and all(_changes_nothing(part, active) for part in parts)
        case ast.If(test=test, body=body, orelse=orelse):
            only_shows = all(_is_idle(line, active) for line in body + orelse)
            return only_shows and _changes_nothing(test, active)
    return False


def _changes_nothing(expression: ast.AST, active: set[str]) -> bool:
    """Whether it is sure that to work out an expression has no effect."""
    for node in ast.walk(expression):
        match node:
            case ast.NamedExpr() | ast.Starred() | ast.comprehension():  # these two may iterate
                return False
            case ast.keyword(arg="out" | "file"):
                return False
            case ast.Name(id=name) | ast.Attribute(attr=name) if name in active:
                return False
            case ast.Call(func=function):
                pure = _PURE_FUNCTIONS if isinstance(function, ast.Name) else _PURE_METHODS
                if flow.callee(node) not in pure:
                    return False
    return True
