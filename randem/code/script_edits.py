"""Edits a script's source, so that it runs unattended and does only what its paths need.

    T = float(input("T? "))                 T = 1.0             # a parameter with no own value
    for dt in [0.1, 0.01]:                  *_, dt = [0.1, 0.01]
        X = simulate(T, dt)                 X = simulate(T, dt)
        print(X[-1])

Of a sweep only the last turn leaves its paths in X. As top-level statements, its lines can be left
out one by one, and dt can be set.

No edit may change what the paths are. In doubt a line stays as it is. The report names each edit.
"""

import ast
import copy
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from randem.code import aliases, flow, literals, script_loops, script_source, statements, turns
from randem.code.base import Values, is_a_number
from randem.code.flow import Write
from randem.code.program import Program
from randem.code.statements import SEEDS, TopLevelStatement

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
_CONSUMING = {"next", "pop", "popleft", "send"}  # these change their object as they give a value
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


def sweep_of(program: Program, holders: list[str]) -> TopLevelStatement | None:
    """The loop that writes these variables last, if its last turn alone seems to leave the same.

    That is by its source. After a run, `stands_alone` has the last word.
    A loop that only counts off paths is no sweep: script_loops.py keeps all its turns.
    """
    statement = script_loops.last_writer(program, holders)
    if statement is None or not isinstance(loop := statement.node, ast.For):
        return None
    changes_globals = program.writes(statement) - statement.writes - {SEEDS}
    if loop.orelse or changes_globals or any(map(_may_leave_its_loop, loop.body)):
        return None
    if flow.callees(loop) & _CONSUMING:
        return None
    writes = list(flow.writes_in([loop]))
    if not {write.name for write in writes if write.loops} >= set(holders):
        return None
    if any(_outlasts_a_turn(name, loop, writes) for name in _feeding(program, holders)):
        return None
    is_a_sweep = not turns.only_counts(loop) or script_loops.changes_the_model(
        loop, holders[0], writes, script_loops.noises_in(program)
    )
    return statement if is_a_sweep else None


def stands_alone(loop: ast.stmt, program: Program, holders: list[str]) -> bool:
    """Whether no turn of a sweep changes what the paths of the next are made from.

    `program` has only the last turn, and has been run. So the writes of its statements include all
    changes that fingerprints show. The source adds those that only an earlier turn may make.
    """
    inside = set(ast.walk(loop))
    turn = [each for each in program.statements if not inside.isdisjoint(_heads_of(each.node))]
    needed = program.slice(holders)
    inputs: set[str] = set()
    assigned: set[str] = set()
    for statement in turn:
        assigned |= {name for name in statement.writes if literals.overwrites(statement, name)}
        if statement in needed:
            inputs |= program.reads(statement) - assigned
        assigned |= statement.replaces

    in_place = aliases.changed_by([loop], aliases.functions_in(program.tree))
    changed = {name for name in in_place if not is_a_number(program.namespace.get(name))}
    changed = changed.union(*map(program.writes, turn))
    # Such as the list of `results.append(X[-1])`, which is read only in order to be filled.
    records = set(statements.changed_in_place(loop)) - _feeding(program, holders)
    return inputs.isdisjoint(changed - records)


def _heads_of(node: ast.stmt) -> list[ast.AST]:
    """The statement and its value. That of `*_, dt = steps` comes from the head of its sweep."""
    return [node, node.value] if isinstance(node, ast.Assign) else [node]


def _feeding(program: Program, holders: list[str]) -> set[str]:
    """These names, and all on which the source shows them to depend."""
    writes = [write for each in program.statements for write in script_source.writes_of(each)]
    return flow.sources(holders, writes, with_conditions=True).union(holders)


def _may_leave_its_loop(node: ast.AST) -> bool:
    if isinstance(node, ast.Break | ast.Continue):
        return True
    inside = node.orelse if isinstance(node, flow.Loop) else ast.iter_child_nodes(node)
    return any(map(_may_leave_its_loop, inside))


def _outlasts_a_turn(name: str, loop: ast.For, writes: list[Write]) -> bool:
    """Whether a turn may see what an earlier one has left in the name."""
    own = [write for write in writes if write.name == name and write.loops]
    branches = [node for write in own[:1] for node in write.around if isinstance(node, ast.If)]
    arms = [arm for node in branches for arm in (node.body, node.orelse)]
    is_always_set = all(name in {write.name for write in flow.writes_in(arm)} for arm in arms)
    return flow.is_carried(name, loop, writes) or not is_always_set


@cache
def with_its_last_turn(program: Program, sweep: TopLevelStatement) -> Program:
    """The program in which the statements of a sweep's last turn stand at the top level."""
    loop = sweep.node
    assert isinstance(loop, ast.For)
    earlier = ast.Starred(ast.Name(literals.EARLIER_TURNS, ast.Store()), ast.Store())
    last_value = ast.Assign([ast.Tuple([earlier, loop.target], ast.Store())], loop.iter)
    nodes = [statement.node for statement in program.statements]
    position = nodes.index(loop)
    nodes[position : position + 1] = [ast.copy_location(last_value, loop), *loop.body]
    return program.of_other_statements(nodes)
