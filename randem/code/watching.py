"""Takes down the values that a loop overwrites, by lines that are added to its source.

                            WATCH.begin("S", S)
for j in range(n):          for j in range(n):
    S = S * growth(dt)          S = S * growth(dt)
                                WATCH.turn("S", S)
"""

import ast
import itertools
import operator
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType
from typing import Any

import numpy as np

from randem import arrays
from randem.code import flow, named, turns
from randem.code.base import Values
from randem.code.flow import Write

_WATCH = "<the watch>"  # a constant in the new code, which is then replaced by the `Watch`
# A `while` loop that waits for a bound has no count of its own, so it gets this parameter.
TURNS = "n_steps"
_MOST_KEPT = 2**26  # numbers in one call, which take 512 MiB


class Watch:
    """Takes down what the added lines show it during one call."""

    def __init__(self) -> None:
        self.clear({})

    def clear(self, values: Values) -> None:
        self.values = values  # of the parameters
        self.runs: dict[str, list[list[Any]]] = {}  # by the variable, the path and the turn
        self.last: dict[str, Any] = {}  # the local variables at the end
        self.kept = 0  # the numbers that have been taken down
        self.full_count = values.get(TURNS, 0)  # of the turns of a run that is not stopped
        self.start_rows = 0  # 1 if a run's first row is its start, and else 0

    def value(self, name: str, own: Any) -> Any:
        """The value that randem gives a local variable, or else the code's own."""
        return self.values.get(name, own)

    def begin(self, name: str, *start: Any) -> None:
        """Open another path of the variable, with its start if it has one."""
        self.runs.setdefault(name, []).append([])
        self.start_rows = len(start)
        for state in start:
            self.turn(name, state)

    def turn(self, name: str, state: Any) -> None:
        """Add a state to the path that is open."""
        if isinstance(state, float):
            self.kept += 1
        else:
            state = np.array(arrays.to_numpy(state))  # a copy, as it may be changed in place
            self.kept += state.size
        if self.kept > _MOST_KEPT:
            raise MemoryError(f"its loop goes through more than {_MOST_KEPT:,} states")
        self.runs[name][-1].append(state)

    def counted(self, items: Any) -> Any:
        """Note how many turns a `for` over these items would take, and hand them back."""
        self.full_count = operator.length_hint(items)
        return items

    def has_turns_left(self, name: str) -> bool:
        """Whether a `while` loop has taken fewer turns than the parameter TURNS asks for."""
        return len(self.runs[name][-1]) < self.start_rows + self.full_count

    def while_turns_are_left(self, name: str, items: range, goes_on: bool) -> Iterator[int]:
        """The items, until TURNS turns are taken. If it `goes_on`, also those past their end."""
        counters = itertools.count(items.start, items.step) if goes_on else items
        return itertools.takewhile(lambda _: self.has_turns_left(name), counters)

    def keep(self, variables: dict[str, Any]) -> None:
        self.last = dict(variables)

    def states(self, name: str, loops: turns.Loops | None) -> Any:
        """All that was seen of a variable, by (path, turn, ...). None if that makes no array."""
        if loops is None or name not in self.runs:
            return named.value_of(name, self.last)
        runs = self.runs[name] if loops.is_repeated else self.runs[name][-1:]
        with suppress(ValueError, IndexError):
            paths = np.array([_stacked(run, self.start_rows + self.full_count) for run in runs])
            if not loops.of_the_steps:
                return paths[:, 0]
            return paths if loops.is_repeated else paths[0]
        return None


def _stacked(states: list[Any], rows: int) -> Any:
    """The states of one run in one array. If it has fewer rows, it stays where it has stopped.

    The start may be one number for all paths.
    """
    first = np.broadcast_to(states[0], np.shape(states[-1]))
    at_rest = states[-1:] * (rows - len(states))
    return np.array([first, *states[1:], *at_rest])


def add_lines(tree: ast.AST, writes: list[Write], loops: dict[str, turns.Loops | None]) -> None:
    """Add the lines that show the watch each variable, before its loop and after each turn."""
    looped = {name: each for name, each in loops.items() if each}
    # A variable that each turn works out from another, as S = exp(x), has no start to show.
    have_starts = all(
        flow.is_carried(name, each.of_the_steps, writes)
        for name, each in looped.items()
        if each.of_the_steps
    )
    first_lines = {
        name: min(w.statement.lineno for w in writes if _is_in(w, name, each))
        for name, each in looped.items()
        if each.of_the_steps
    }
    for name, (of_a_run, of_the_steps, _, may_stop) in looped.items():
        start = name if of_the_steps and have_starts else ""
        insert(tree, of_a_run, 0, line(f"begin({name!r}, {start})", of_a_run))
        turn = line(f"turn({name!r}, {name})", of_a_run)
        if of_the_steps is None:
            insert(tree, of_a_run, 1, turn)
            continue
        if may_stop:
            _count_turns(of_the_steps, name)
        # A turn that is left before it writes the variable is no step.
        body = of_the_steps.body
        before = sum((statement.end_lineno or 0) < first_lines[name] for statement in body)
        body[before:] = [then(body[before:], turn)]


def _count_turns(loop: flow.Loop, name: str) -> None:
    """Have the watch told how many turns a loop would take, if no path were stopped."""
    if isinstance(loop, ast.For):
        loop.iter = _expression(f"counted({ast.unparse(loop.iter)})", loop)
    else:
        loop.test = _expression(f"has_turns_left({name!r}) and ({ast.unparse(loop.test)})", loop)


def end_after_turns(nested: list[flow.Loop], name: str) -> None:
    """Have these loops over ranges take as many turns in all as the parameter TURNS asks for."""
    for loop in nested:
        assert isinstance(loop, ast.For)
        arguments = f"{name!r}, {ast.unparse(loop.iter)}, {loop is nested[0]}"
        loop.iter = _expression(f"while_turns_are_left({arguments})", loop)


def _is_in(write: Write, name: str, loops: turns.Loops) -> bool:
    return write.name == name and loops.of_the_steps in write.around


def line(call: str, beside: ast.stmt, assigned: str = "") -> ast.stmt:
    """A statement that calls a method of the watch, with the line number of another."""
    value = _expression(call, beside)
    statement = (
        ast.Assign([ast.Name(assigned, ast.Store())], value) if assigned else ast.Expr(value)
    )
    return ast.copy_location(statement, beside)


def _expression(call: str, beside: ast.stmt) -> ast.expr:
    expression = ast.parse(f"{_WATCH!r}.{call}", mode="eval").body
    for node in ast.walk(expression):
        ast.copy_location(node, beside)
    return expression


def then(body: list[ast.stmt], last: ast.stmt) -> ast.stmt:
    """A statement that runs the body, and then `last`, even after a break or a return."""
    block = ast.copy_location(ast.Try(body, [], [], [last]), body[0])
    block.end_lineno = body[-1].end_lineno
    block.end_col_offset = body[-1].end_col_offset
    return block


def insert(tree: ast.AST, beside: ast.stmt, offset: int, statement: ast.stmt) -> None:
    """Put the statement before another with the offset 0, or after it with 1."""
    for node in ast.walk(tree):
        for _, block in ast.iter_fields(node):
            if isinstance(block, list) and beside in block:
                block.insert(block.index(beside) + offset, statement)
                return


def shown_to(watch: Watch, code: CodeType) -> CodeType:
    """Code that was compiled with added lines, made to call this watch."""
    constants = [watch if value == _WATCH else value for value in code.co_consts]
    return code.replace(co_consts=tuple(constants))
