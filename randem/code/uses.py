"""What the source of some functions does with their arguments. That only says how to call them."""

import ast
import inspect
import textwrap
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any


def _names() -> defaultdict[str, list[str]]:
    return defaultdict(list)


@dataclass
class Uses:
    """By the argument's name. `self.name` counts as that name too."""

    is_known: bool = False  # some source was found
    called: set[str] = field(default_factory=set)
    arguments: dict[str, list[str]] = field(default_factory=dict)  # the source of a call of it
    handed_on: set[str] = field(default_factory=set)  # to another function, as it is
    stored: set[str] = field(default_factory=set)  # the attributes of self that it assigns
    keys: defaultdict[str, list[str]] = field(default_factory=_names)  # as in p["mu"]
    attributes: defaultdict[str, list[str]] = field(default_factory=_names)  # as in p.mu

    def may_call(self, name: str) -> bool:
        return not self.is_known or name in self.called | self.handed_on


def tree_of(function: Any) -> ast.Module | None:
    with suppress(OSError, TypeError, SyntaxError, ValueError):
        return ast.parse(textwrap.dedent(inspect.getsource(function)))
    return None


def _name(node: ast.AST) -> str:
    match node:
        case ast.Name(id=name) | ast.Attribute(value=ast.Name(id="self"), attr=name):
            return name
    return ""


def of(*functions: Any) -> Uses:
    trees = list(filter(None, map(tree_of, functions)))
    uses = Uses(is_known=bool(trees))
    for node in (node for tree in trees for node in ast.walk(tree)):
        match node:
            case ast.Subscript(value=holder, slice=ast.Constant(value=str(key))):
                uses.keys[_name(holder)].append(key)
            case ast.Attribute(value=ast.Name(id="self"), attr=attribute, ctx=ast.Store()):
                uses.stored.add(attribute)
            case ast.Attribute(value=holder, attr=attribute):
                uses.attributes[_name(holder)].append(attribute)
            case ast.Call(func=callee, args=given, keywords=named):
                uses.called.add(_name(callee))
                uses.arguments.setdefault(
                    _name(callee), [_name(k) or ast.unparse(k) for k in given]
                )
                is_a_library_call = isinstance(callee, ast.Attribute) and not _name(callee)
                if not (is_a_library_call or _name(callee) in ("range", "int", "float", "len")):
                    uses.handed_on |= {*map(_name, given), *(_name(each.value) for each in named)}
    return uses
