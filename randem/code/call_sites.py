"""The places where a file calls some code, each with the statements that lead there.

Loops and calls on the way are written out as assignments. So the call of `simulate` in

    def price(spot):
        for sigma in (0.1, 0.2):
            paths = simulate(spot, sigma)

    price(100)

is reached by `spot = 100` and `sigma = next(iter((0.1, 0.2)))`. Nothing is run here.
"""

import ast
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from randem.code import statements

_UNKNOWN = "<unknown>"  # a name that nothing defines, so whatever needs it raises
# These keep the search short, as its cost would grow with each level of calls.
_DEEPEST = 4  # functions between the top level and a call
_MOST_ENTRIES = 2  # calls of one such function that are followed
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


class CallSite(NamedTuple):
    """A call, and the statements that are run before it, as top-level code."""

    call: ast.Call
    before: list[ast.stmt]


def in_file(tree: ast.Module) -> Iterator[CallSite]:
    """Each call that running the file as a script leads to, in that order.

    The calls in a function `main` count even if the file does not call that.
    """
    top_level = statements.nodes_in(tree, as_main=True)
    search = _Search({node.name: node for node in top_level if isinstance(node, _FUNCTIONS)})
    yield from search.in_block(top_level, [], inside=())
    yield from search.in_function(ast.Call(_name("main"), [], []), top_level, inside=())


class _Search:
    """One walk through a file. `inside` names the functions that it has entered."""

    def __init__(self, functions: dict[str, ast.FunctionDef | ast.AsyncFunctionDef]) -> None:
        self.functions = functions
        self.entries = dict.fromkeys(functions, 0)

    def in_block(
        self, block: list[ast.stmt], before: list[ast.stmt], inside: tuple[str, ...]
    ) -> Iterator[CallSite]:
        for position, node in enumerate(block):
            yield from self.in_node(node, before + block[:position], inside)

    def in_node(
        self, node: ast.AST, before: list[ast.stmt], inside: tuple[str, ...]
    ) -> Iterator[CallSite]:
        if isinstance(node, (*_FUNCTIONS, ast.ClassDef, ast.Lambda)):
            return
        loops = [node] if isinstance(node, ast.For) else getattr(node, "generators", [])
        in_its_body = before + [_first_turn(loop) for loop in loops]
        for field, child in ast.iter_fields(node):
            children = child if isinstance(child, list) else [child]
            earlier = before if field in ("iter", "generators") else in_its_body
            if all(isinstance(inner, ast.stmt) for inner in children):
                yield from self.in_block(children, earlier, inside)
                continue
            for inner in children:
                if isinstance(inner, ast.AST):
                    yield from self.in_node(inner, earlier, inside)
        if isinstance(node, ast.Call):
            yield CallSite(node, before)
            yield from self.in_function(node, before, inside)

    def in_function(
        self, call: ast.Call, before: list[ast.stmt], inside: tuple[str, ...]
    ) -> Iterator[CallSite]:
        """The calls in the function that `call` calls, if the file defines that."""
        name = call.func.id if isinstance(call.func, ast.Name) else ""
        if name not in self.functions or name in inside or len(inside) == _DEEPEST:
            return
        if self.entries[name] == _MOST_ENTRIES:
            return
        self.entries[name] += 1
        function = self.functions[name]
        entered = before + _on_entering(function.args, call)
        yield from self.in_block(function.body, entered, (*inside, name))


def _first_turn(loop: ast.For | ast.comprehension) -> ast.stmt:
    """The assignment that a loop makes in its first turn."""
    first = ast.Call(_name("next"), [ast.Call(_name("iter"), [loop.iter], [])], [])
    return _located(ast.Assign([loop.target], first), loop.iter)


def _on_entering(signature: ast.arguments, call: ast.Call) -> list[ast.stmt]:
    """The assignments that give a function's parameters their values in this call."""
    positional = [parameter.arg for parameter in (*signature.posonlyargs, *signature.args)]
    by_keyword = [parameter.arg for parameter in signature.kwonlyargs]
    starred = [parameter.arg for parameter in (signature.vararg, signature.kwarg) if parameter]
    values: dict[str, ast.expr | None] = dict.fromkeys(positional + starred)
    values |= zip(reversed(positional), reversed(signature.defaults), strict=False)
    values |= zip(by_keyword, signature.kw_defaults, strict=True)
    values |= arguments(call, positional, by_keyword)
    # All are worked out before any is assigned, since a parameter may hide a name that they read.
    worked_out = [assignment(f"<{name}>", value) for name, value in values.items()]
    return worked_out + [assignment(name, _name(f"<{name}>")) for name in values]


def arguments(
    call: ast.Call, positional: list[str], by_keyword: Iterable[str]
) -> dict[str, ast.expr]:
    """The expression that a call passes to each of these parameters.

    For `*a` that is `a[0]` and so on, and for `**k` it is `k["name"]`, which may not exist.
    """
    names = [*positional, *by_keyword]
    passed = {keyword.arg: keyword.value for keyword in call.keywords if keyword.arg in names}
    for position, argument in enumerate(islice(call.args, len(positional))):
        if not isinstance(argument, ast.Starred):
            passed[positional[position]] = argument
            continue
        if argument is call.args[-1]:
            for index, name in enumerate(positional[position:]):
                passed.setdefault(name, _item(argument.value, index))
        break
    for keyword in call.keywords:
        if keyword.arg is None:
            passed = {name: _item(keyword.value, name) for name in names} | passed
    return {name: passed[name] for name in names if name in passed}


def assignment(name: str, value: ast.expr | None) -> ast.stmt:
    """The statement `name = value`. Without a value it raises."""
    value = value or _name(_UNKNOWN)
    return _located(ast.Assign([ast.Name(name, ast.Store())], value), value)


def _name(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def _item(container: ast.expr, key: int | str) -> ast.expr:
    return ast.Subscript(container, ast.Constant(key), ast.Load())


def _located(node: ast.stmt, beside: ast.expr) -> ast.stmt:
    """The statement with the position of an expression, since it cannot be compiled without one."""
    return ast.fix_missing_locations(ast.copy_location(node, beside))
