"""Cuts a script's sweep down to its last turn, which alone leaves its paths in X.

    for dt in [0.1, 0.01]:                  *_, dt = [0.1, 0.01]
        X = simulate(T, dt)                 X = simulate(T, dt)

As top-level statements, the lines of that turn can be left out one by one, and dt can be set.
This must not change what the paths are, so in doubt the loop stays as it is.
"""

import ast
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from itertools import islice

from randem.calling import calls
from randem.code import aliases, flow, literals, script_loops, script_source, statements, turns
from randem.code.base import is_a_number
from randem.code.flow import Write
from randem.code.program import Program
from randem.code.statements import SEEDS, TopLevelStatement

_CONSUMING = {"next", "pop", "popleft", "send"}  # these change their object as they give a value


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


def mixed_parameters(program: Program, holders: list[str], parameters: Iterable[str]) -> list[str]:
    """The parameters that take several values in a loop whose every turn adds to the paths.

    Then the paths, or their parts, belong to different equations. The program must have been run.
    """
    statement = script_loops.last_writer(program, holders)
    if statement is None or not isinstance(loop := statement.node, ast.For):
        return []
    writes = list(flow.writes_in([loop]))
    counters = {node.id for node in ast.walk(loop.target) if isinstance(node, ast.Name)}
    of_the_paths = [write for write in writes if write.name in holders]
    if not of_the_paths or not all(write.is_in_place for write in of_the_paths):
        return []  # each turn makes them anew
    has_a_place_for_each_turn = any(counters & flow.mentions(each.target) for each in of_the_paths)
    is_appended_to = any("append" in flow.callees(each.statement) for each in of_the_paths)
    if not (has_a_place_for_each_turn or is_appended_to):
        return []  # each turn overwrites the last
    assigned = statement.writes.intersection(parameters)
    swept = [name for name in assigned if counters & {name, *flow.sources([name], writes)}]
    return sorted(swept) if swept and _takes_several_turns(loop, program) else []


def _takes_several_turns(loop: ast.For, program: Program) -> bool:
    with suppress(Exception), calls.harmless():
        values = eval(ast.unparse(loop.iter), program.namespace)
        return len(list(islice(values, 2))) != 1
    return True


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
