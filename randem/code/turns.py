"""Finds the loop whose turns are the steps of a variable that is overwritten and never stored.

for p in range(paths):          # each turn makes another path
    S = S0
    for j in range(n):          # each turn is a step
        S = S * growth(dt)
"""

import ast
from itertools import pairwise
from typing import NamedTuple

from randem.code import flow
from randem.code.flow import Loop, Write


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
