"""The names that one top-level statement reads and writes, as far as its source shows that.

They are taken from its bytecode, in which Python has already told global names from local ones.
"""

import __future__

import ast
import dis
import inspect
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import CodeType

# A statement may depend on these without naming them, so they are treated as two more names.
SEEDS = "<the global seeds>"
SAVED_FILES = "<the saved files>"

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_LOOPS = (ast.For, ast.While, ast.comprehension)
_MAIN_TESTS = ("__name__ == '__main__'", "'__main__' == __name__")
# Called for their effect alone, these change their object, and those their first argument.
_CHANGING_METHODS = (
    *("append", "extend", "insert", "update", "setdefault", "fill", "sort"),
    *("add_argument", "set_defaults"),  # of a parser of the command line
)
_CHANGING_FUNCTIONS = ("fill_diagonal", "copyto")


@dataclass(eq=False)
class TopLevelStatement:
    """One statement of a file, compiled, and the top-level names that it touches."""

    node: ast.stmt
    code: CodeType
    # When the statement runs:
    reads: set[str] = field(default_factory=set)
    writes: set[str] = field(default_factory=set)  # also by a change in place
    replaces: set[str] = field(default_factory=set)  # the names that it surely binds anew
    # When a function that it defines is called:
    reads_later: set[str] = field(default_factory=set)
    writes_later: set[str] = field(default_factory=set)

    @property
    def is_a_definition(self) -> bool:
        return isinstance(self.node, _DEFINITIONS)

    @property
    def is_an_import(self) -> bool:
        return isinstance(self.node, ast.Import | ast.ImportFrom)

    @property
    def has_a_loop(self) -> bool:
        """Whether a loop runs when the statement does."""
        if self.is_a_definition:
            return False
        return any(isinstance(node, _LOOPS) for node in ast.walk(self.node))


def in_tree(tree: ast.Module, filename: str, as_main: bool) -> list[TopLevelStatement]:
    """The top-level statements of a file. For `as_main` see `nodes_in`."""
    compile(tree, filename, "exec", dont_inherit=True)  # some errors show only in the whole
    return [analysed(node, tree, filename) for node in nodes_in(tree, as_main)]


def nodes_in(tree: ast.Module, as_main: bool) -> list[ast.stmt]:
    """The top-level nodes. With `as_main`, those under `if __name__ == "__main__"` count too."""
    nodes: list[ast.stmt] = []
    for node in tree.body:
        if isinstance(node, ast.If) and is_the_main_block(node):
            nodes += node.body if as_main else node.orelse
        else:
            nodes.append(node)
    return nodes


def under_main(tree: ast.Module, filename: str) -> list[TopLevelStatement]:
    """The statements under `if __name__ == "__main__"`."""
    blocks = [node for node in tree.body if isinstance(node, ast.If) and is_the_main_block(node)]
    return [analysed(node, tree, filename) for block in blocks for node in block.body]


def is_the_main_block(node: ast.stmt) -> bool:
    """Whether the statement is `if __name__ == "__main__":`."""
    return isinstance(node, ast.If) and ast.unparse(node.test) in _MAIN_TESTS


def analysed(node: ast.stmt, tree: ast.Module, filename: str) -> TopLevelStatement:
    """The node as a top-level statement of the file with this tree."""
    # `from __future__ import annotations` must hold for each statement that is compiled alone.
    flags = __future__.annotations.compiler_flag if _postpones_annotations(tree) else 0
    code = compile(ast.Module([node], []), filename, "exec", flags, dont_inherit=True)
    statement = TopLevelStatement(node, code)
    _add_names_in_bytecode(statement)
    is_an_assignment = isinstance(node, ast.Assign | ast.AnnAssign)
    if statement.is_a_definition or statement.is_an_import or is_an_assignment:
        statement.replaces = set(statement.writes)

    # `x[0] = 1` loads x and does not store it. A local x is not among the names read.
    changed = set(changed_in_place(node))
    statement.writes |= changed & statement.reads
    statement.writes_later |= changed & statement.reads_later

    if not statement.is_a_definition:  # a lambda may be called at once
        statement.reads |= statement.reads_later
    if any(map(_is_a_seeding, ast.walk(node))):
        writes = statement.writes_later if statement.is_a_definition else statement.writes
        writes.add(SEEDS)
    return statement


def _postpones_annotations(tree: ast.Module) -> bool:
    imports = [node for node in tree.body if isinstance(node, ast.ImportFrom)]
    features = [
        alias.name for node in imports if node.module == "__future__" for alias in node.names
    ]
    return "annotations" in features


def _add_names_in_bytecode(statement: TopLevelStatement) -> None:
    """Note each top-level name that the statement's bytecode loads or stores."""
    for code, runs_later in code_objects(statement.code):
        reads = statement.reads_later if runs_later else statement.reads
        writes = statement.writes_later if runs_later else statement.writes
        is_outermost = code is statement.code  # in a class's body STORE_NAME makes an attribute
        for instruction in dis.get_instructions(code):
            operation = instruction.opname
            if operation in ("LOAD_NAME", "LOAD_GLOBAL"):
                reads.add(instruction.argval)
            elif operation == "STORE_GLOBAL" or (operation == "STORE_NAME" and is_outermost):
                writes.add(instruction.argval)


def code_objects(code: CodeType, runs_later: bool = False) -> Iterator[tuple[CodeType, bool]]:
    """This code and all inside it, each with whether it runs only once a function is called.

    A function's code has the flag CO_OPTIMIZED. A class's body has not, and runs at once.
    """
    yield code, runs_later
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            is_a_function = bool(inner.co_flags & inspect.CO_OPTIMIZED)
            yield from code_objects(inner, runs_later or is_a_function)


def root(node: ast.AST) -> str:
    """The name x of an expression such as x[i].y, or "" if it does not begin with a name."""
    while isinstance(node, ast.Subscript | ast.Attribute):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""


def last_name(node: ast.AST) -> str:
    """The name z of an expression such as z or x.y.z, and "" for any other."""
    match node:
        case ast.Name(id=name) | ast.Attribute(attr=name):
            return name
    return ""


def changed_in_place(statement: ast.stmt) -> Iterator[str]:
    """The names x that a statement changes by `x[i] = ...`, `x.y = ...` or such as `x.append`.

    A call whose result is used changes nothing, as in `x = numpy.append(x, 1)`.
    """
    for node in ast.walk(statement):
        match node:
            case ast.Subscript(ctx=ast.Store()) | ast.Attribute(ctx=ast.Store()):
                yield root(node)
            case ast.Expr(value=ast.Call() as call) | ast.ListComp(elt=ast.Call() as call):
                yield from _changed_by(call)


def _changed_by(call: ast.Call) -> Iterator[str]:
    """The name that a call changes, if it is one of those that are made for that effect."""
    callee = last_name(call.func)
    if callee in _CHANGING_METHODS:
        yield root(call.func)
    elif callee in _CHANGING_FUNCTIONS and call.args:
        yield root(call.args[0])


def _is_a_seeding(node: ast.AST) -> bool:
    """Whether the node is a call such as `np.random.seed(1)` or `torch.manual_seed(1)`."""
    return isinstance(node, ast.Call) and ast.unparse(node.func).endswith("seed")
