"""Which values of a function are worked out from which, as far as its source shows.

That only says where to look for the states, and never enters a verdict. A *name* here is a local
variable, or an attribute or a key that is spelt with dots, such as `self.x` or `p.mu`.
"""

import ast
import builtins
from collections.abc import Iterable, Iterator
from typing import NamedTuple

Loop = ast.For | ast.While

# These add entries to a list or an array, and keep those that it has.
_GROWING = {"append", "extend", "concatenate", "hstack", "vstack", "column_stack", "cat"}
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


class Write(NamedTuple):
    """One place in the source at which a name gets a value."""

    name: str
    target: ast.expr  # such as x[i + 1]
    value: ast.AST
    statement: ast.stmt
    around: tuple[ast.stmt, ...]  # the loops and branches that it stands in, outermost first

    @property
    def loops(self) -> list[Loop]:
        return [node for node in self.around if isinstance(node, Loop)]

    @property
    def is_in_place(self) -> bool:
        """Whether it may change the object that the name holds, and does not bind another."""
        binds = isinstance(self.statement, ast.Assign | ast.AnnAssign | ast.For)
        return not binds or isinstance(self.target, ast.Subscript)

    @property
    def reads(self) -> set[str]:
        """The names from which the new value is worked out. A change in place reads the old one."""
        if self.is_in_place:
            return mentions(self.value) | {self.name}
        return mentions(self.value)

    @property
    def appends(self) -> bool:
        """Whether it adds an entry to those that the name holds already."""
        is_growing = isinstance(self.value, ast.Call) and callee(self.value) in _GROWING
        return is_growing and self.name in self.reads


def spelling(node: ast.AST) -> str:
    """The name x of the expression x[i], and self.x of self.x[i]. It is "" if there is none."""
    match node:
        case ast.Name(id=name):
            return name
        case ast.Attribute(value=holder, attr=attribute) if spelling(holder):
            return f"{spelling(holder)}.{attribute}"
        case ast.Subscript(value=holder):
            return spelling(holder)
    return ""


def last_part(name: str) -> str:
    """The x of self.x."""
    return name.rpartition(".")[2]


def callee(call: ast.Call) -> str:
    """The last name of what is called: normal for rng.normal(...)."""
    return last_part(ast.unparse(call.func))


def callees(node: ast.AST) -> set[str]:
    """The last name of each thing that is called in there."""
    return {callee(inner) for inner in ast.walk(node) if isinstance(inner, ast.Call)}


def mentions(node: ast.AST) -> set[str]:
    """The names that occur in a piece of source."""
    names = set()
    for inner in ast.walk(node):
        match inner:
            case ast.Subscript(value=holder, slice=ast.Constant(value=str(key))):
                names.add(f"{spelling(holder)}.{key}")
            case ast.Name() | ast.Attribute():
                names.add(spelling(inner))
    return names - {"", "self"}


def writes_in(body: Iterable[ast.AST], around: tuple[ast.stmt, ...] = ()) -> Iterator[Write]:
    """The writes of these statements in their order, without those of inner functions."""
    for node in body:
        if isinstance(node, ast.expr):
            continue
        if not isinstance(node, ast.stmt):  # a handler or a case
            yield from writes_in(ast.iter_child_nodes(node), around)
            continue
        for target, value in _targets(node):
            if name := spelling(target):
                yield Write(name, target, value, node, around)
        if not isinstance(node, _SCOPES):
            yield from writes_in(ast.iter_child_nodes(node), (*around, node))


def _targets(statement: ast.stmt) -> Iterator[tuple[ast.expr, ast.AST]]:
    """What one statement assigns or may change in place, each with the source of its value."""
    match statement:
        case ast.Assign(targets=targets, value=value):
            for target in targets:
                yield from unpacked(target, value)
        case ast.AugAssign(target=target, value=value) | ast.For(target=target, iter=value):
            yield from unpacked(target, value)
        case ast.AnnAssign(target=target, value=ast.expr() as value):
            yield target, value
        case ast.FunctionDef(name=name):
            yield ast.Name(name), statement
        case ast.Expr(value=ast.Call() as call):
            yield from ((changed, call) for changed in _changed_by(call))


def _changed_by(call: ast.Call) -> list[ast.expr]:
    """What a call whose result is dropped may change."""
    match call.func:
        case ast.Attribute(value=holder, attr=method) if method in _GROWING or method[-1] == "_":
            return [holder]  # torch's methods that work in place end so
        case ast.Name(id=name) if hasattr(builtins, name):
            return []
        case ast.Name() | ast.Attribute(value=ast.Name(id="self")):
            return call.args[:1]  # as in step(x, dt)
    return [keyword.value for keyword in call.keywords if keyword.arg == "out"]


def unpacked(target: ast.expr, value: ast.expr) -> Iterator[tuple[ast.expr, ast.expr]]:
    """Pairs a with 1 and b with 2 in `a, b = 1, 2`, and both with f() in `a, b = f()`."""
    if not isinstance(target, ast.Tuple | ast.List):
        yield target, value
        return
    parts = getattr(value, "elts", ())
    if len(parts) != len(target.elts):
        parts = [value] * len(target.elts)
    for inner_target, part in zip(target.elts, parts, strict=True):
        yield from unpacked(inner_target, part)


def sources(names: Iterable[str], writes: list[Write], with_conditions: bool = False) -> set[str]:
    """All names from which these are worked out, in any number of steps.

    `with_conditions` adds those that decide whether, where and how often they are written.
    """
    reached: set[str] = set()
    waiting = set(names)
    while waiting:
        read: set[str] = set()
        for write in writes:
            if write.name in waiting:
                read |= write.reads
                if with_conditions:
                    read |= mentions(write.target).union(*map(conditions, write.around))
        waiting = read - reached
        reached |= read
    return reached


def conditions(node: ast.stmt) -> set[str]:
    """The names that decide whether a branch is taken, or how often a loop turns."""
    heads = [getattr(node, field, None) for field in ("test", "iter", "subject")]
    if isinstance(node, Loop):
        heads += _tests_of_exits(node.body, (ast.Break, ast.Continue, ast.Return))
    return set().union(*(mentions(head) for head in heads if head))


def stopping(loop: Loop) -> set[str]:
    """The names that may end a loop before its count is full."""
    tests = list(_tests_of_exits(loop.body, (ast.Break, ast.Return)))
    if isinstance(loop, ast.While):
        tests.append(loop.test)
    return set().union(*map(mentions, tests))


def _tests_of_exits(body: list[ast.stmt], exits: tuple[type, ...]) -> Iterator[ast.expr]:
    for statement in body:
        if isinstance(statement, ast.If):
            if any(isinstance(node, exits) for node in ast.walk(statement)):
                yield statement.test
            yield from _tests_of_exits(statement.body + statement.orelse, exits)


def is_carried(name: str, loop: Loop, writes: list[Write]) -> bool:
    """Whether a turn of the loop reads the value that the turn before has left in the name."""
    within = [write for write in writes if loop in write.around]
    first = next((write for write in within if write.name == name), None)
    if first is None:
        return False
    earlier = within[: within.index(first)]
    at_once = [write for write in within if write.statement is first.statement]
    return any(name in write.reads for write in earlier + at_once)
