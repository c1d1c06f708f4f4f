"""Edits a script's source, so that it runs unattended and does only what its paths need.

    T = float(input("T? "))                 T = 1.0             # a parameter with no own value
    for dt in [0.1, 0.01]:                  *_, dt = [0.1, 0.01]
        X = simulate(T, dt)                 X = simulate(T, dt)
        print(X[-1])

Of a sweep only the last turn leaves its paths in X. As top-level statements, its lines can be left
out one by one, and dt can be set.
"""

import ast
import copy
from functools import cache
from typing import NamedTuple

from randem.code import flow, literals, script_loops, script_source, statements, turns
from randem.code.flow import Write
from randem.code.program import Program
from randem.code.statements import SEEDS, TopLevelStatement

# As statements, calls of these only show something or wait, as do those of the modules below.
_IDLE_CALLS = {"print", "sleep", "input", "clear_output"}
_IDLE_MODULES = {"plt", "pyplot", "pylab"}
_CONSUMING = {"next", "pop", "popleft", "send"}  # these change their object as they give a value
_ASKING = {"input", "parse_args"}
_OF_FUNCTIONS = (ast.Return, ast.Yield, ast.YieldFrom, ast.Nonlocal, ast.Global)
# Stand-ins for the answers in the first run, by their conversion. An int may count steps.
_ANSWERS = {"float": 1.0, "eval": 1.0, "int": 16}


class Edited(NamedTuple):
    """A script's program after some edits."""

    program: Program
    asked: frozenset[str] = frozenset()  # the names that it would ask its user for


@cache
def unattended(program: Program) -> Edited:
    """The program without its questions, and without the idle calls in its loops and functions."""
    nodes = [node for each in program.statements for node in _opened(each.node, program)]
    nodes = copy.deepcopy(nodes)
    defined = {node.name for node in ast.walk(program.tree) if isinstance(node, ast.FunctionDef)}
    asked = set()
    for node in nodes:
        _drop_idle_calls(node, defined | _CONSUMING)
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name(kind), [ast.Call() as question])):
                if kind in _ANSWERS and flow.callee(question) == "input":
                    node.value = ast.copy_location(ast.Constant(_ANSWERS[kind]), question)
                    asked.add(name)
    if list(map(ast.dump, nodes)) == [ast.dump(each.node) for each in program.statements]:
        return Edited(program)
    return Edited(program.of_other_statements(nodes), frozenset(asked))


def asking_mains(program: Program) -> dict[str, list[ast.stmt]]:
    """The bodies of functions like a main() that gets its values from its user, by their names.

    No argument reaches those values, but at the top level they can be set. Such a body means the
    same there, as it returns nothing and no other function reads a name that it assigns.
    """
    bodies = {}
    for statement in program.statements:
        node = statement.node
        if not isinstance(node, ast.FunctionDef) or ast.unparse(node.args) or node.decorator_list:
            continue
        inner = [part for line in node.body for part in ast.walk(line)]
        needs_a_function = any(isinstance(part, _OF_FUNCTIONS) for part in inner)
        assigned = {write.name for write in flow.writes_in(node.body)}
        read = {name for each in program.statements for name in each.reads_later}
        if flow.callees(node) & _ASKING and not needs_a_function and assigned.isdisjoint(read):
            bodies[node.name] = node.body
    return bodies


def _opened(node: ast.stmt, program: Program) -> list[ast.stmt]:
    """The statement, or the body of the main() that it calls."""
    match node:
        case ast.Expr(ast.Call(ast.Name(name), [], [])):
            return asking_mains(program).get(name, [node])
    return [node]


def _drop_idle_calls(node: ast.stmt, active: set[str]) -> None:
    """Put `pass` for each idle statement in there. To call an `active` name is never idle."""
    for inner in ast.walk(node):
        for _, block in ast.iter_fields(inner):
            if isinstance(block, list):
                block[:] = [
                    ast.copy_location(ast.Pass(), line) if _is_idle(line, active) else line
                    for line in block
                ]


def _is_idle(node: ast.AST, active: set[str]) -> bool:
    """Whether a statement only prints, plots or waits, perhaps under some condition."""
    match node:
        case ast.Expr(value=ast.Call() as call):
            is_of_a_plot = statements.root(call.func) in _IDLE_MODULES
            only_shows = is_of_a_plot or flow.callee(call) in _IDLE_CALLS
        case ast.If(body=body, orelse=orelse):
            only_shows = all(_is_idle(line, active) for line in body + orelse)
        case _:
            return False
    assigns = any(isinstance(inner, ast.NamedExpr) for inner in ast.walk(node))
    return only_shows and not assigns and not flow.callees(node) & active


def sweep_of(program: Program, holders: list[str]) -> TopLevelStatement | None:
    """The loop that writes these variables last, if its last turn alone would leave the same.

    A loop that only counts off paths is no sweep: script_loops.py keeps all its turns.
    """
    statement = script_loops.last_writer(program, holders)
    if statement is None or not isinstance(loop := statement.node, ast.For):
        return None
    changes_globals = program.writes(statement) - statement.writes - {SEEDS}
    if loop.orelse or changes_globals or any(map(_may_leave_its_loop, loop.body)):
        return None
    writes = list(flow.writes_in([loop]))
    if not {write.name for write in writes if write.loops} >= set(holders):
        return None
    all_writes = [write for each in program.statements for write in script_source.writes_of(each)]
    feeding = flow.sources(holders, all_writes, with_conditions=True)
    if any(_outlasts_a_turn(name, loop, writes) for name in feeding.union(holders)):
        return None
    is_a_sweep = not turns.only_counts(loop) or script_loops.changes_the_model(
        loop, holders[0], writes, script_loops.noises_in(program)
    )
    return statement if is_a_sweep else None


def _may_leave_its_loop(node: ast.AST) -> bool:
    if isinstance(node, ast.Break | ast.Continue):
        return True
    inside = node.orelse if isinstance(node, flow.Loop) else ast.iter_child_nodes(node)
    return any(map(_may_leave_its_loop, inside))


def _outlasts_a_turn(name: str, loop: ast.For, writes: list[Write]) -> bool:
    """Whether a turn may see what an earlier one has left in the name."""
    own = [write for write in writes if write.name == name and write.loops]
    branches = [node for write in own[:1] for node in write.around if isinstance(node, ast.If)]
    return flow.is_carried(name, loop, writes) or any(not node.orelse for node in branches)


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
