"""What the source of some functions does with their arguments.

That only says how to call them, for example that `f` must be a function and `p` a dict. It never
enters a verdict.
"""

import ast
import inspect
import textwrap
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

_NEVER_CALL_THEIR_ARGUMENTS = (
    "range",
    "int",
    "float",
    "len",
)  # what these are handed is never called


def _lists_by_name() -> defaultdict[str, list[str]]:
    return defaultdict(list)


@dataclass
class Uses:
    """How the source uses each name. `self.mu` counts as the name `mu`."""

    is_known: bool = False  # some source was found
    called: set[str] = field(default_factory=set)  # f, for f(x)
    handed_on: set[str] = field(default_factory=set)  # f, for step(f, x)
    stored: set[str] = field(default_factory=set)  # x, for self.x = ...
    # {"f": ["x", "t + h"]}, if the first call of f is f(x, t + h)
    arguments: dict[str, list[str]] = field(default_factory=dict)
    # {"p": ["mu"]}, for p["mu"]
    keys: defaultdict[str, list[str]] = field(default_factory=_lists_by_name)
    # {"p": ["mu"]}, for p.mu
    attributes: defaultdict[str, list[str]] = field(default_factory=_lists_by_name)

    def may_call(self, name: str) -> bool:
        """Whether the source leaves it possible that this argument is called."""
        return not self.is_known or name in self.called or name in self.handed_on


def tree_of(function: Any) -> ast.Module | None:
    """The syntax tree of a function, or None if its source cannot be had."""
    with suppress(OSError, TypeError, SyntaxError, ValueError):
        return ast.parse(textwrap.dedent(inspect.getsource(function)))
    return None


def in_source_of(*functions: Any) -> Uses:
    """The uses in all of these functions together."""
    uses = Uses()
    for tree in filter(None, map(tree_of, functions)):
        uses.is_known = True
        for node in ast.walk(tree):
            _note(node, uses)
    return uses


def _note(node: ast.AST, uses: Uses) -> None:
    match node:
        case ast.Subscript(value=holder, slice=ast.Constant(value=str(key))):
            uses.keys[_name(holder)].append(key)
        case ast.Attribute(value=ast.Name(id="self"), attr=attribute, ctx=ast.Store()):
            uses.stored.add(attribute)
        case ast.Attribute(value=holder, attr=attribute):
            uses.attributes[_name(holder)].append(attribute)
        case ast.Call():
            _note_call(node, uses)


def _note_call(call: ast.Call, uses: Uses) -> None:
    callee = _name(call.func)
    uses.called.add(callee)
    if callee not in uses.arguments:
        uses.arguments[callee] = [_name(node) or ast.unparse(node) for node in call.args]
    is_a_library_call = isinstance(call.func, ast.Attribute) and not callee  # such as np.sqrt(h)
    if not is_a_library_call and callee not in _NEVER_CALL_THEIR_ARGUMENTS:
        uses.handed_on.update(_name(argument) for argument in call.args)
        uses.handed_on.update(_name(keyword.value) for keyword in call.keywords)


def _name(node: ast.AST) -> str:
    """The name x of the expression x or self.x, and "" for any other."""
    match node:
        case ast.Name(id=name) | ast.Attribute(value=ast.Name(id="self"), attr=name):
            return name
    return ""
