"""Finds the loop whose turns are the steps of a variable that is overwritten, and counts them.

for p in range(paths):          # each turn makes another path
    S = S0
    for j in range(n):          # each turn is a step
        S = S * growth(dt)
"""

import ast
import math
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from randem.code import flow, literals
from randem.code.base import SoughtNames
from randem.code.flow import Loop, Write
from randem.code.program import Program

_OF_A_COUNT = {"range", "int", "round", "len", "ceil", "floor"}  # they give the same in each run


class Loops(NamedTuple):
    """The loops that make the paths of one variable."""

    of_a_run: ast.stmt  # takes the variable from its start to its end
    of_the_steps: Loop | None  # that one or one inside it. None if the variable stores each step
    is_repeated: bool  # a loop around it counts off one path after another
    may_stop: bool  # the variable's own value may end its run, as at a bound


def loops_of(name: str, writes: list[Write]) -> Loops | None:
    """The loops that overwrite a variable. None if its last value is all that there is to see."""
    own = [write for write in writes if write.name == name and write.loops]
    if not own:
        return None
    # Of a burn-in and the run after it, the second counts.
    own = [write for write in own if write.loops[0] is own[-1].loops[0]]
    nested = max((write.loops for write in reversed(own)), key=len)
    depth = 0  # the loops further out than this start the variable anew in each turn
    for level, (outer, inner) in enumerate(pairwise(nested), start=1):
        if any(_starts_anew(write, outer, inner) for write in own):
            depth = level
    is_repeated = depth > 0 and all(map(only_counts, nested[:depth]))
    innermost_first = reversed(nested[depth:])
    of_the_steps = next((loop for loop in innermost_first if _overwrites(own, loop, writes)), None)
    if not (of_the_steps or is_repeated):
        return None
    deciding = flow.stopping(of_the_steps) if of_the_steps else set()
    may_stop = name in deciding | flow.sources(deciding, writes, with_conditions=True)
    return Loops(nested[depth], of_the_steps, is_repeated, may_stop)


def _starts_anew(write: Write, outer: Loop, inner: Loop) -> bool:
    """Whether each turn of the outer loop sets the variable back before the inner one begins."""
    comes_first = write.loops[-1] is outer and write.statement.lineno < inner.lineno
    is_its_first_entry = isinstance(write.target, ast.Subscript) and (
        ast.unparse(write.target.slice) in ("0", ":")
    )
    is_whole = write.name not in write.reads
    return comes_first and (is_whole or is_its_first_entry)


def only_counts(loop: Loop) -> bool:
    """Whether it is a loop over a range, and not over the values of some parameter."""
    return isinstance(loop, ast.For) and any("range" in name for name in flow.callees(loop.iter))


def fixed_count(
    program: Program, nested: list[Loop], holders: list[str], wanted: SoughtNames, noises: set[str]
) -> int:
    """The turns of nested loops such as `for _ in range(10**6)`, if another count would serve too.

    It is 0 if the script has a parameter for that count, or uses it for more than the loop, or if
    the count may differ between runs or turns. `noises` are the names that hold draws.
    """
    ranges = [loop for loop in nested if isinstance(loop, ast.For) and only_counts(loop)]
    if not nested or ranges != nested:
        return 0
    if any(isinstance(node, ast.Break | ast.Continue) for node in ast.walk(nested[0])):
        return 0
    needed = program.slice(holders)
    writes = list(flow.writes_in(statement.node for statement in needed))
    in_heads = set().union(*(flow.mentions(loop.iter) for loop in ranges))
    from_the_loop_on = program.statements[program.statements.index(needed[-1]) :]
    if any(in_heads & program.writes(statement) for statement in from_the_loop_on):
        return 0
    if noises & (in_heads | flow.sources(in_heads, writes)):
        return 0
    counting = flow.mentions(ranges[-1].iter)
    counting |= flow.sources(counting, writes)
    counting -= set(wanted.parameters)
    if not counting.isdisjoint(literals.settable(program, needed, wanted)):
        return 0
    # A copy of the count may set the step, as in dt = T / 10000, or the length of an array.
    nodes = [node for statement in needed for node in ast.walk(statement.node)]
    spellings = {ast.dump(loop.iter.args[-1]) for loop in ranges if isinstance(loop.iter, ast.Call)}
    feeding = flow.sources(holders, writes) | set(holders)
    values = [node for write in writes if write.name in feeding for node in ast.walk(write.value)]
    counters = set().union(*(flow.mentions(loop.target) for loop in ranges))
    indices = [node.slice for node in nodes if isinstance(node, ast.Subscript)]
    if any(ast.dump(node) in spellings for node in values):
        return 0
    if any(flow.mentions(index) & counters for index in indices):
        return 0
    return math.prod(_length(loop, program) for loop in ranges)


def _length(loop: ast.For, program: Program) -> int:
    """The turns of a loop over a plain range, or 0 if the first run has not shown them."""
    if not program.unfinished_names.isdisjoint(flow.mentions(loop.iter)):
        return 0
    if not flow.callees(loop.iter) <= _OF_A_COUNT:
        return 0
    with suppress(Exception):
        items = eval(ast.unparse(loop.iter), dict(program.namespace))
        if isinstance(items, range):
            return len(items)
    return 0


def _overwrites(own: list[Write], loop: Loop, writes: list[Write]) -> bool:
    """Whether each turn writes to the same entries of the variable as the turn before."""
    within = [write for write in own if loop in write.around]
    for write in within:
        if write.appends or flow.mentions(write.target) & _counters(loop):
            return False
        if _reads_only_other_entries(write, writes):
            return False
    return bool(within)


def _counters(loop: Loop) -> set[str]:
    """The names that count a loop's turns: the i of `for i in ...`, and the j of `j += 1`."""
    counters = flow.mentions(loop.target) if isinstance(loop, ast.For) else set()
    for write in flow.writes_in(loop.body):
        is_arithmetic = not flow.callees(write.value) and write.reads <= counters | {write.name}
        if is_arithmetic and write.reads and not write.loops:
            counters.add(write.name)
    return counters


def _reads_only_other_entries(write: Write, writes: list[Write]) -> bool:
    """Whether it is like `x[j + 1] = x[j] + ...`, which fills a path.

    It may read x[j] through another name, which the same loop assigns.
    """
    if not isinstance(write.target, ast.Subscript) or isinstance(write.statement, ast.AugAssign):
        return False
    alongside = [other for other in writes if other.loops == write.loops]
    helpers = flow.sources([write.name], alongside) - {write.name}
    values = [write.value, *(other.value for other in alongside if other.name in helpers)]
    entries = {
        ast.unparse(node)
        for value in values
        for node in ast.walk(value)
        if isinstance(node, ast.Subscript) and flow.spelling(node) == write.name
    }
    return bool(entries) and ast.unparse(write.target) not in entries
