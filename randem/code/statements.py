"""The names that one top-level statement reads and writes, as far as its source shows that."""

import __future__

import ast
import dis
import inspect
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import CodeType

# What a statement may depend on without naming it.
SEEDS, SAVED_FILES = "<the global seeds>", "<the saved files>"
_LOADS, _STORES = ("LOAD_NAME", "LOAD_GLOBAL"), ("STORE_NAME", "STORE_GLOBAL")
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_MAIN_TESTS = ("__name__ == '__main__'", "'__main__' == __name__")


@dataclass(eq=False)
class TopLevelStatement:
    node: ast.stmt
    code: CodeType
    reads: set[str] = field(default_factory=set)  # when it runs
    reads_later: set[str] = field(default_factory=set)  # when a function that it defines is called
    writes: set[str] = field(default_factory=set)
    writes_later: set[str] = field(default_factory=set)
    replaces: set[str] = field(default_factory=set)  # those that it surely binds anew

    @property
    def is_a_definition(self) -> bool:
        return isinstance(self.node, _DEFINITIONS)

    @property
    def is_an_import(self) -> bool:
        return isinstance(self.node, ast.Import | ast.ImportFrom)

    @property
    def has_a_loop(self) -> bool:
        loops = (ast.For, ast.While, ast.comprehension)
        return not self.is_a_definition and any(isinstance(n, loops) for n in ast.walk(self.node))


def is_the_main_block(node: ast.stmt) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) in _MAIN_TESTS


def of(tree: ast.Module, filename: str, as_main: bool) -> list[TopLevelStatement]:
    """Those under `if __name__ == "__main__"` count as top-level ones of a script."""
    nodes: list[ast.stmt] = []
    for node in tree.body:
        if isinstance(node, ast.If) and is_the_main_block(node):
            nodes += node.body if as_main else node.orelse
        else:
            nodes.append(node)
    whole = compile(tree, filename, "exec", dont_inherit=True)
    flags = whole.co_flags & __future__.annotations.compiler_flag
    return [_statement(node, filename, flags) for node in nodes]


def _statement(node: ast.stmt, filename: str, flags: int) -> TopLevelStatement:
    code = compile(ast.Module([node], []), filename, "exec", flags, dont_inherit=True)
    found = TopLevelStatement(node, code)
    for inner, is_later in _code_objects(code):
        for step in dis.get_instructions(inner):
            if step.opname in _LOADS:
                (found.reads_later if is_later else found.reads).add(step.argval)
            elif step.opname == "STORE_GLOBAL" or (step.opname in _STORES and inner is code):
                (found.writes_later if is_later else found.writes).add(step.argval)
    if found.is_a_definition or found.is_an_import or isinstance(node, ast.Assign | ast.AnnAssign):
        found.replaces = set(found.writes)
    changed = set(changed_in_place(node))
    found.writes |= changed & found.reads
    found.writes_later |= changed & found.reads_later
    if not found.is_a_definition:  # a lambda may be called at once
        found.reads |= found.reads_later
    if any(_is_a_seeding(each) for each in ast.walk(node)):
        (found.writes_later if found.is_a_definition else found.writes).add(SEEDS)
    return found


def _code_objects(code: CodeType, is_later: bool = False) -> Iterator[tuple[CodeType, bool]]:
    """With whether each runs only once a function is called. A class's body runs at once."""
    yield code, is_later
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _code_objects(inner, is_later or bool(inner.co_flags & inspect.CO_OPTIMIZED))


def root(node: ast.AST) -> str:
    """The name x of x[i].y, or none."""
    while isinstance(node, ast.Subscript | ast.Attribute):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""


def changed_in_place(statement: ast.stmt) -> Iterator[str]:
    for node in ast.walk(statement):
        match node:
            case ast.Subscript(ctx=ast.Store()) | ast.Attribute(ctx=ast.Store()):
                yield root(node)
            case ast.Call(func=ast.Attribute(value=holder, attr="append" | "extend" | "update")):
                yield root(holder)


def _is_a_seeding(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and ast.unparse(node.func).endswith("seed")
