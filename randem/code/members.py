"""What the source of some code takes out of one argument: attributes, entries or a pair.

uses.py notes what happens to a name. Here the argument is followed under its other names too, as
into `self._sde` or a helper function, and only through the methods that a run can reach. Like
those uses, its members only say how to call the code.
"""

import ast
import inspect
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from randem.code import function, uses
from randem.code.base import Code

_CONSTRUCTORS = ("__init__", "__post_init__")
_MOST_FUNCTIONS = 64  # that are read for one argument. A solver has a handful

Names = tuple[str, ...]


@dataclass
class Members:
    """The ways in which the source takes an argument `p` apart."""

    attributes: list[str] = field(default_factory=list)  # f, for p.f
    keys: list[str] = field(default_factory=list)  # f, for p["f"]
    unpacked: Names = ()  # f, g = p
    looped: Names = ()  # for f, g in p
    # {"both": ("a", "b")}, for a, b = p.both(x). The key is "" for a, b = p(x).
    results: dict[str, Names] = field(default_factory=dict)
    called: set[str] = field(default_factory=set)  # those attributes, keys and names that it calls
    is_indexed: bool = False  # p[j], where p is never assigned

    @property
    def is_taken_apart(self) -> bool:
        return bool(self.attributes or self.keys or self.unpacked or self.looped or self.is_indexed)


def of(code: Code, name: str) -> Members:
    """The members of the code's argument of this name."""
    aliases = {name, f"self.{name}"}
    nodes = _followed(code, aliases)
    callees = {ast.unparse(node.func) for node in nodes if isinstance(node, ast.Call)}
    members = Members()
    for node in nodes:
        _note(node, aliases, members)
        for target, value in _assignments(node):
            if ast.unparse(target) in callees:  # f = p.drift, and then f(x)
                members.called.add(_member(value, aliases))
    members.called |= callees & {*members.unpacked, *members.looped}
    members.called.discard("")
    if any(ast.unparse(target) == name for node in nodes for target, _ in _assignments(node)):
        members.is_indexed = False
    return members


def reached_methods(kind: type, name: str) -> dict[str, Any]:
    """The method of this name and those that it reaches through `self`, by their names."""
    methods: dict[str, Any] = {}
    pending = [name]
    while pending:
        name = pending.pop()
        member = inspect.getattr_static(kind, name, None)
        written = getattr(member, "fget", None) or getattr(member, "__func__", member)
        if name not in methods and inspect.isfunction(written):
            methods[name] = written
            pending += uses.in_source_of(written).attributes["self"]
    return methods


def _entry_points(code: Code) -> list[Any]:
    """The functions that a run may begin with, and the methods that those reach."""
    if not code.holders:
        return []
    first, *others = code.holders
    if inspect.isfunction(function.plain(first)):
        return [function.plain(first)]
    kind = first if inspect.isclass(first) else type(first)
    functions = _constructors(kind)
    for method_name in (*_CONSTRUCTORS, *(getattr(other, "__name__", "") for other in others)):
        functions += reached_methods(kind, method_name).values()
    return functions


def _constructors(kind: type) -> list[Any]:
    written = [vars(base).get(name) for base in kind.__mro__ for name in _CONSTRUCTORS]
    return list(filter(inspect.isfunction, written))


def _followed(code: Code, aliases: set[str]) -> list[ast.AST]:
    """The nodes of each function that may see the argument. Its other names join `aliases`."""
    functions = list(dict.fromkeys(_entry_points(code)))
    methods = {f"self.{written.__name__}": written for written in reversed(functions)}
    nodes: list[ast.AST] = []
    for written in functions:  # the list grows on the way
        tree = uses.tree_of(written)
        for node in ast.walk(tree) if tree else ():
            nodes.append(node)
            for target, value in _assignments(node):
                if ast.unparse(value) in aliases and not isinstance(target, ast.Tuple | ast.List):
                    aliases.add(ast.unparse(target))
            if not isinstance(node, ast.Call):
                continue
            spelling = ast.unparse(node.func)
            callee = methods.get(spelling) or written.__globals__.get(spelling)
            if not inspect.isfunction(callee):
                continue
            its_names = _names_in_the_callee(node, callee, aliases)
            aliases.update(its_names)
            if its_names and callee not in functions and len(functions) < _MOST_FUNCTIONS:
                functions.append(callee)
    return nodes


def _names_in_the_callee(call: ast.Call, callee: Any, aliases: set[str]) -> list[str]:
    """The callee's parameters to which this call hands the argument."""
    names = [name for name in function.parameters_of(callee) if name != "self"]
    passed = [*zip(names, call.args, strict=False), *((k.arg, k.value) for k in call.keywords)]
    return [name for name, value in passed if name and ast.unparse(value) in aliases]


def _assignments(node: ast.AST) -> Iterator[tuple[ast.expr, ast.expr]]:
    """Each target of a statement with its value. `a, b = c, d` has two."""
    match node:
        case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=values)):
            yield from zip(targets, values, strict=False)
        case ast.Assign(targets=targets, value=value):
            yield from ((target, value) for target in targets)
        case ast.AnnAssign(target=target, value=ast.expr() as value):
            yield target, value


def _note(node: ast.AST, aliases: set[str], members: Members) -> None:
    if member := _member(node, aliases):
        listed = members.attributes if isinstance(node, ast.Attribute) else members.keys
        if member not in listed:
            listed.append(member)
    match node:
        case ast.Call(func=callee):
            members.called.add(_member(callee, aliases))
        case ast.Subscript(value=holder, slice=ast.Name() | ast.BinOp()):
            members.is_indexed |= ast.unparse(holder) in aliases
        case ast.For(target=target, iter=over) | ast.comprehension(target=target, iter=over):
            members.looped = members.looped or _looped(target, over, aliases)
    for target, value in _assignments(node):
        if not (names := _names(target)):
            continue
        if ast.unparse(value) in aliases:
            members.unpacked = names
        elif isinstance(value, ast.Call) and "_" not in names:
            method = _member(value.func, aliases)
            if method or ast.unparse(value.func) in aliases:
                members.results[method] = names


def _member(node: ast.AST, aliases: set[str]) -> str:
    """The name f, if the node reads p.f or p["f"], and else ""."""
    match node:
        case (
            ast.Attribute(value=holder, attr=name, ctx=ast.Load())
            | ast.Subscript(value=holder, slice=ast.Constant(value=str(name)), ctx=ast.Load())
        ) if name.isidentifier() and ast.unparse(holder) in aliases:
            return name
    return ""


def _looped(target: ast.expr, over: ast.expr, aliases: set[str]) -> Names:
    """The names f and g, of `for f, g in p` or `for i, (f, g) in enumerate(p)`."""
    match target, over:
        case ast.Tuple(elts=[_, item]), ast.Call(func=ast.Name(id="enumerate"), args=[inner]):
            return _looped(item, inner, aliases)
    return _names(target) if ast.unparse(over) in aliases else ()


def _names(target: ast.expr) -> Names:
    """The names in a target such as `f, g`. Any other target has none."""
    entries = getattr(target, "elts", [])
    names = tuple(entry.id for entry in entries if isinstance(entry, ast.Name))
    return names if len(names) == len(entries) else ()
