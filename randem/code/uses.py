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
from typing import Any, NamedTuple

_NEVER_CALL_THEIR_ARGUMENTS = (
    "range",
    "int",
    "float",
    "len",
)  # what these are handed is never called
_DEEPEST = 3  # helpers through which an argument is followed. It also ends a recursion


def _lists_by_name() -> defaultdict[str, list[Any]]:
    return defaultdict(list)


class Parts(NamedTuple):
    """What is read from one argument. `Uses` has an example of each."""

    keys: list[str]
    attributes: list[str]
    entries: list[tuple[int, str]]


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
    # {"p": [(0, "mu"), (1, "sigma")]}, for `mu, sigma = p`, or for `mu = p[0]` and `sigma = p[1]`
    entries: defaultdict[str, list[tuple[int, str]]] = field(default_factory=_lists_by_name)
    # {"p": [(drift, 1)]}, for drift(x, p) if that is a function of the module. A keyword for 1 too.
    helpers: defaultdict[str, list[tuple[Any, int | str]]] = field(default_factory=_lists_by_name)

    def parts_of(self, name: str, depth: int = 0) -> Parts:
        """The parts of an argument that are read, also by the functions that it is handed to."""
        parts = Parts([*self.keys[name]], [*self.attributes[name]], [*self.entries[name]])
        if depth == _DEEPEST:
            return parts
        for helper, place in self.helpers[name]:
            by_position = dict(
                enumerate(helper.__code__.co_varnames[: helper.__code__.co_argcount])
            )
            its_name = place if isinstance(place, str) else by_position.get(place)
            if its_name:
                further = in_source_of(helper).parts_of(its_name, depth + 1)
                parts.keys.extend(further.keys)
                parts.attributes.extend(further.attributes)
                parts.entries.extend(further.entries)
        return parts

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
    for function in functions:
        if tree := tree_of(function):
            uses.is_known = True
            for node in ast.walk(tree):
                _note(node, uses)
                _note_helper(node, getattr(function, "__globals__", {}), uses)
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
        case ast.Assign(targets=[target], value=value):
            _note_entries(target, value, uses)


def _note_entries(target: ast.expr, value: ast.expr, uses: Uses) -> None:
    match target, value:
        case ast.Tuple(elts=targets) | ast.List(elts=targets), ast.Tuple(elts=values):
            for inner_target, inner_value in zip(targets, values, strict=False):
                _note_entries(inner_target, inner_value, uses)
        case ast.Tuple(elts=targets) | ast.List(elts=targets), _:
            names = [_name(inner_target) for inner_target in targets]
            if all(names):
                uses.entries[_name(value)] += enumerate(names)
        case _, ast.Subscript(value=holder, slice=ast.Constant(value=int(index))) if _name(target):
            uses.entries[_name(holder)].append((index, _name(target)))
        case _, ast.Call(func=ast.Name(id="int" | "float"), args=[converted]):
            _note_entries(target, converted, uses)


def _note_helper(node: ast.AST, namespace: dict[str, Any], uses: Uses) -> None:
    """Note the names that a call hands to a function of this module."""
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
        return
    helper = namespace.get(node.func.id)
    helper = getattr(helper, "py_func", helper)  # under Numba
    if inspect.isfunction(helper):
        for position, argument in enumerate(node.args):
            uses.helpers[_name(argument)].append((helper, position))
        for keyword in node.keywords:
            if keyword.arg:
                uses.helpers[_name(keyword.value)].append((helper, keyword.arg))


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
