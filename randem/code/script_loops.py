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
from inspect import Parameter
from typing import NamedTuple

from randem.code import flow, named, sums, turns, watching
from randem.code.base import SoughtNames, Values, parameter
from randem.code.flow import Write
from randem.code.program import Program
from randem.code.statements import TopLevelStatement
from randem.code.turns import Loops
from randem.code.watching import TURNS, Watch

_LONG = 2**12  # turns. A shorter loop is cheap enough to be run to its end in every call


class WatchedLoops(NamedTuple):
    """The loops that overwrite some variables. There are none if their last values are all."""

    watch: Watch
    loops: dict[str, Loops]
    statements: dict[TopLevelStatement, TopLevelStatement]  # each with the one to run in its place
    counts: frozenset[str] = frozenset()  # the names that say how many paths the loops make
    # The parameter for the number of steps, if the script has none of its own.
    turns: Parameter | None = None

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {TURNS: self.turns} if self.turns else {}

    def clear(self, given: Values) -> None:
        """Get ready for a run with these values."""
        if self.turns is None:
            self.watch.clear({})
        else:
            own = _LONG if self.turns.default is Parameter.empty else self.turns.default
            self.watch.clear({TURNS: given.get(TURNS, own)})

    @property
    def takes_steps(self) -> bool:
        return any(each.of_the_steps for each in self.loops.values())

    @property
    def words(self) -> tuple[str, ...]:
        """The line for the report."""
        lines = [statement.node.lineno for statement in self.statements]
        names = ", ".join(self.loops)
        words = [f"{names} as the loop in line {line} goes through them" for line in lines]
        if self.turns and self.turns.default is not Parameter.empty:
            words.append(f"its own {self.turns.default:,} turns as {TURNS}, which randem adds")
        return tuple(words)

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


def last_writer(program: Program, holders: list[str]) -> TopLevelStatement | None:
    """The statement that writes these variables last, if it is the same for all."""
    last_writers = {writer for name in holders for writer in program.writers(name)[-1:]}
    return last_writers.pop() if len(last_writers) == 1 else None


def noises_in(program: Program) -> set[str]:
    """The top-level names that hold draws."""
    drawing = sums.names_that_draw(program.tree)
    writes = flow.writes_in(statement.node for statement in program.statements)
    return {write.name for write in writes if flow.callees(write.value) & drawing}


def watched(program: Program, holders: list[str], wanted: SoughtNames) -> WatchedLoops:
    """The watch on the last statement that writes these variables, if it overwrites them all."""
    watch = Watch()
    unwatched = WatchedLoops(watch, {}, {})
    statement = last_writer(program, holders)
    if statement is None:
        return unwatched  # different statements write the variables last
    tree = ast.Module([copy.deepcopy(statement.node)], [])
    writes = list(flow.writes_in(tree.body))
    noises = noises_in(program)

    loops = {name: each for name in holders if (each := _loops_of(name, writes, noises))}
    kinds = {(each.of_the_steps, each.is_repeated) for each in loops.values()}
    if len(loops) < len(holders) or len(kinds) > 1:
        return unwatched  # no loop overwrites them all in the same way
    stopped = [each.of_the_steps for each in loops.values() if each.may_stop]
    if stopped and not wanted.paths_may_stop:
        return unwatched  # the loop stops at a bound that the equation does not have
    first = loops[holders[0]]
    around = [loop for write in writes if write.name == holders[0] for loop in write.loops]
    outer = [loop for loop in around if loop.lineno < first.of_a_run.lineno]
    counts = frozenset(name for loop in outer for name in flow.conditions(loop))
    of_steps = _loops_of_steps(first, around)
    own_writes = [write for write in writes if write.name in holders]
    if any(write.loops and write.loops[-1] in of_steps[:-1] for write in own_writes):
        return unwatched  # the states also change between the steps
    count = None
    if any(isinstance(loop, ast.While) for loop in stopped):
        if TURNS in program.namespace:
            return unwatched  # the name for the count of its turns is taken
        count = parameter(TURNS)
    elif not stopped and TURNS not in program.namespace:
        own = turns.fixed_count(program, of_steps, holders, wanted, noises)
        if own > _LONG:
            count = parameter(TURNS, own)
            watching.end_after_turns(of_steps, holders[0])
    if len(of_steps) > 1 and (stopped or count is None):
        return unwatched  # no parameter counts the steps of all those loops
    watching.add_lines(tree, writes, dict(loops))
    code = compile(ast.fix_missing_locations(tree), program.filename, "exec", dont_inherit=True)
    in_its_place = replace(statement, code=watching.shown_to(watch, code))
    return WatchedLoops(watch, loops, {statement: in_its_place}, counts, count)


def _loops_of_steps(loops: Loops, around: list[flow.Loop]) -> list[flow.Loop]:
    """The loop of the steps, after those around it that go on with the same path."""
    if loops.of_the_steps is None:
        return []
    nested = [loop for loop in around if loops.of_the_steps in ast.walk(loop)]
    return [loop for loop in dict.fromkeys(nested) if loop.lineno >= loops.of_a_run.lineno]


def _loops_of(name: str, writes: list[Write], noises: set[str]) -> Loops | None:
    """The loops that overwrite a variable, where each turn is a step or makes a path.

    None if there are no such loops, so that its last value is all that counts. `noises` are the
    names that hold draws.
    """
    loops = turns.loops_of(name, writes)
    if loops is None:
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
    if any(changes_the_model(loop, name, writes, noises) for loop in around):
        loops = loops._replace(is_repeated=False)
    return loops if loops.of_the_steps or loops.is_repeated else None


def changes_the_model(loop: flow.Loop, name: str, writes: list[Write], noises: set[str]) -> bool:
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
