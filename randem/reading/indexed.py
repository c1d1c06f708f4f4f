"""A method that fills one row of its arrays a call, as code that makes a whole run.

Such a `step(self, i)` holds `self.x[i + 1] = self.x[i] + ...`, and an animation or a short loop
calls it for each i in turn. So does randem, until the arrays are full.
"""

import ast
from dataclasses import replace
from typing import Any

from randem.code import function, uses
from randem.code.base import Code, Run, Values
from randem.reading import parts
from randem.solvers.how_to_call import Bindings

# By the first index of a run: the row that a step reads, and the row that it writes.
_ROWS = {0: ("{}", "{} + 1"), 1: ("{} - 1", "{}")}
_MOST_STEPS = 2**20  # a dict is never full, so the loop needs another end


def as_a_whole_run(code: Code, bound: Bindings) -> Code | None:
    """The code, looped over the parameter that is the index of its step. None if it has none."""
    functions = [function.plain(holder) for holder in code.holders if callable(holder)]
    for tree in filter(None, map(uses.tree_of, functions)):
        for name in code.parameters:
            if name in (*bound.roles, *bound.values, *code.top_level):
                continue
            first = _first_index(tree, name)
            if first is not None:
                return _looped(code, name, first)
    return None


def _first_index(tree: ast.AST, name: str) -> int | None:
    """0 if a method works self.x[i + 1] out from self.x[i], and 1 if self.x[i] from self.x[i - 1].

    None if it does neither, or if i is no argument of its own, or it has a loop over i.
    """
    nodes = list(ast.walk(tree))
    is_an_argument = any(isinstance(node, ast.arg) and node.arg == name for node in nodes)
    names_set = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    if not is_an_argument or name in names_set:
        return None
    rows = {
        (ast.unparse(node.value), ast.unparse(index), isinstance(node.ctx, ast.Store))
        for node in nodes
        if isinstance(node, ast.Subscript) and isinstance(node.value, ast.Attribute)
        for index in (node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice])
    }
    for first, (read, written) in _ROWS.items():
        for array, _, _ in rows:
            if {(array, read.format(name), False), (array, written.format(name), True)} <= rows:
                return first
    return None


def _looped(code: Code, name: str, first: int) -> Code:
    def prepare(first_values: Values) -> Run:
        step = code.prepare({**first_values, name: first})

        def run(values: Values) -> Any:
            result = step({**values, name: first})
            for index in range(first + 1, _MOST_STEPS):
                try:
                    result = step({**values, name: index})
                except IndexError:
                    if not _is_full(result, index):  # then the error is the code's own
                        raise
                    return result
            raise ValueError(f"its arrays are not full after {_MOST_STEPS:,} steps")

        return run

    others = {other: given for other, given in code.parameters.items() if other != name}
    how = f"called for {name} = {first}, {first + 1}, ... until its arrays are full"
    return replace(code, parameters=others, prepare=prepare, words=(*code.words, how))


def _is_full(result: Any, index: int) -> bool:
    """Whether some array of the result lacks the row of this index, or the next, by its length."""
    shapes = [values.shape for values in parts.arrays_in(result).values()]
    return any(length - index in (0, 1) for shape in shapes for length in shape)
