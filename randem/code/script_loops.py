"""Watches the top-level loop of a script that overwrites its states.

    for k in range(paths):          # each turn makes a path, of which only the last is kept
        x = x0
        for j in range(n):          # each turn takes a step, of which only the last is kept
            x += move(x)
        plt.plot(k, x)

With the lines of watching.py added, this leaves x by (path, time).
"""

import ast
import copy
from dataclasses import replace
from typing import NamedTuple

from randem.code import flow, named, sums, turns, watching
from randem.code.base import Values
from randem.code.flow import Write
from randem.code.program import Program
from randem.code.statements import TopLevelStatement
from randem.code.turns import Loops
from randem.code.watching import Watch


class WatchedLoops(NamedTuple):
    """The loops that overwrite some variables. There are none if their last values are all."""

    watch: Watch
    loops: dict[str, Loops]
    statements: dict[TopLevelStatement, TopLevelStatement]  # each with the one to run in its place
    counts: frozenset[str] = frozenset()  # the names that say how many paths the loops make

    @property
    def takes_steps(self) -> bool:
        return any(each.of_the_steps for each in self.loops.values())

    @property
    def words(self) -> tuple[str, ...]:
        """The line for the report."""
        lines = [statement.node.lineno for statement in self.statements]
        names = ", ".join(self.loops)
        return tuple(f"{names} as the loop in line {line} goes through them" for line in lines)

    def states(self, holders: list[str], namespace: Values, given: Values) -> Values:
        """What the last run has shown of each variable.

        Unless that run was `given` its number of paths, only the last path counts: a probe knows
        the axis of paths only by the length that it has asked for.
        """
        if not self.loops:
            return {name: named.value_of(name, namespace) for name in holders}
        states = {name: self.watch.states(name, self.loops[name]) for name in holders}
        is_repeated = self.loops[holders[0]].is_repeated
        if is_repeated and self.counts.isdisjoint(given):
            return {name: None if paths is None else paths[-1] for name, paths in states.items()}
        return states


def watched(program: Program, holders: list[str]) -> WatchedLoops:
    """The watch on the last statement that writes these variables, if it overwrites them all."""
    watch = Watch()
    unwatched = WatchedLoops(watch, {}, {})
    last_writers = {writer for name in holders for writer in program.writers(name)[-1:]}
    if len(last_writers) != 1:
        return unwatched
    statement = last_writers.pop()
    tree = ast.Module([copy.deepcopy(statement.node)], [])
    writes = list(flow.writes_in(tree.body))
    drawing = sums.names_that_draw(program.tree)
    all_writes = flow.writes_in(other.node for other in program.statements)
    noises = {write.name for write in all_writes if flow.callees(write.value) & drawing}

    loops = {name: each for name in holders if (each := _loops_of(name, writes, noises))}
    kinds = {(each.of_the_steps, each.is_repeated) for each in loops.values()}
    if len(loops) < len(holders) or len(kinds) > 1:
        return unwatched
    outer = [loop for write in writes if write.name == holders[0] for loop in write.loops]
    outer = [loop for loop in outer if loop.lineno < loops[holders[0]].of_a_run.lineno]
    counts = frozenset(name for loop in outer for name in flow.conditions(loop))
    watching.add_lines(tree, writes, dict(loops))
    code = compile(ast.fix_missing_locations(tree), program.filename, "exec", dont_inherit=True)
    in_its_place = replace(statement, code=watching.shown_to(watch, code))
    return WatchedLoops(watch, loops, {statement: in_its_place}, counts)


def _loops_of(name: str, writes: list[Write], noises: set[str]) -> Loops | None:
    """The loops that overwrite a variable, where each turn is a step or makes a path.

    None if there are no such loops, so that its last value is all that counts. `noises` are the
    names that hold draws.
    """
    loops = turns.loops_of(name, writes)
    if loops is None or loops.may_stop or loops.of_the_steps not in (None, loops.of_a_run):
        return None
    feeding = flow.sources([name], writes) | {name}
    last = [write for write in writes if write.name == name][-1]
    steps = loops.of_the_steps
    if steps and not any(flow.is_carried(other, steps, writes) for other in feeding):
        # Each turn makes a whole run, as `X = simulate()` does.
        is_repeated = all(map(turns.only_counts, last.loops))
        loops = Loops(last.statement, None, is_repeated, may_stop=False)
    elif loops.of_a_run not in last.around:  # the run is not yet what the script keeps
        return None
    around = [loop for loop in last.loops if loop.lineno < loops.of_a_run.lineno]
    if any(_changes_the_model(loop, name, writes, noises) for loop in around):
        loops = loops._replace(is_repeated=False)
    return loops if loops.of_the_steps or loops.is_repeated else None


def _changes_the_model(loop: flow.Loop, name: str, writes: list[Write], noises: set[str]) -> bool:
    """Whether the turns of an outer loop may differ in more than their noise.

    They do under `sigma = sigmas[k]` or `dt /= 2`, and not under `dW[k, j]`.
    """
    feeding = flow.sources([name], writes, with_conditions=True) | {name}
    changing = flow.mentions(loop.target) if isinstance(loop, ast.For) else set()
    changing |= {other for other in feeding - {name} if flow.is_carried(other, loop, writes)}
    sources = [write.value for write in writes if write.name in feeding]
    sources += [node for write in writes if write.name == name for node in _heads(write.around)]
    return any(_uses(source, changing, noises) for source in sources)


def _heads(around: tuple[ast.stmt, ...]) -> list[ast.expr]:
    """The tests and the ranges of these branches and loops."""
    heads = [getattr(node, field, None) for node in around for field in ("test", "iter")]
    return [head for head in heads if head]


def _uses(node: ast.AST, names: set[str], noises: set[str]) -> bool:
    """Whether an expression has one of these names, other than as an index of noise."""
    if isinstance(node, ast.Subscript) and flow.spelling(node) in noises:
        return False
    if isinstance(node, ast.Name):
        return node.id in names
    return any(_uses(part, names, noises) for part in ast.iter_child_nodes(node))
