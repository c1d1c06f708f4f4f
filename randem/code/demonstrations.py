"""Finds the statements with which a file only tries its code out.

To load `simulate` from a file that ends in

    X = simulate(paths=10**6)
    print(X.mean())

neither line is needed, and the first may take minutes.
"""

import ast
from collections.abc import Collection

from randem.code import statements
from randem.code.slices import Dependencies
from randem.code.statements import TopLevelStatement


def of(program: Dependencies, names: Collection[str], roots: list[str]) -> set[TopLevelStatement]:
    """The statements that need not be run to load `names`, whose first parts are `roots`."""
    uses = _uses_of(program, names, roots)
    return uses | _demonstrations_after(program, roots, uses)


def _uses_of(
    program: Dependencies, names: Collection[str], roots: list[str]
) -> set[TopLevelStatement]:
    """The statements that run the code of `names`, and those that read their results.

    A statement on which that code depends is not among them. Nor is a single call of an existing
    object's method, which may be its burn-in. `roots` are the first parts of the dotted `names`.
    """
    definitions = [statement for statement in program.statements if statement.is_a_definition]
    defined = {name for definition in definitions for name in definition.writes} & set(roots)
    needed = program.slice(roots)
    uses = set()
    results: set[str] = set()
    for statement in program.statements:
        reads = program.reads(statement)
        calls_a_definition = not statement.is_a_definition and reads & defined
        loops_a_method = statement.has_a_loop and not _callees(statement).isdisjoint(names)
        may_change_a_class = owners_of_called_methods(statement) & defined
        is_needed = statement in needed or may_change_a_class
        if (calls_a_definition or loops_a_method or reads & results) and not is_needed:
            uses.add(statement)
            results |= statement.writes
        else:
            results -= statement.replaces
    return uses


def _demonstrations_after(
    program: Dependencies, names: Collection[str], left_out: set[TopLevelStatement]
) -> set[TopLevelStatement]:
    """The statements at the end of the file that only try its code out, and may take long.

    They are the loops and the calls of the file's own functions that can no longer change
    `names`, and the statements that read their results. Those `left_out` change nothing.
    """
    definitions = [statement for statement in program.statements if statement.is_a_definition]
    defined = {name for definition in definitions for name in definition.writes}
    trials = set()
    never_set: set[str] = set()
    for statement in _without_effect_on(program, names, defined, left_out):
        calls_own_code = not statement.is_a_definition and statement.reads & defined
        if statement.has_a_loop or calls_own_code or statement.reads & never_set:
            trials.add(statement)
            never_set |= statement.writes
    return trials


def _without_effect_on(
    program: Dependencies,
    names: Collection[str],
    defined: set[str],
    left_out: set[TopLevelStatement],
) -> list[TopLevelStatement]:
    """The statements after the last one that may change what `names` depend on.

    Nothing has been watched yet, so a statement that merely uses a mutable value counts as
    changing it. `defined` are the names of the file's functions and classes.
    """
    needed = program.through_functions(names)
    for statement in program.slice(names):
        needed |= program.reads(statement)
    mutable = {name for name in needed if not all(map(_is_inert, program.writers(name)))}

    tail: list[TopLevelStatement] = []
    for statement in reversed(program.statements):
        uses_a_mutable = not statement.is_a_definition and program.reads(statement) & mutable
        # By a call such as `Model.configure(...)` a class may change itself.
        written = program.writes(statement) | (owners_of_called_methods(statement) & defined)
        if (uses_a_mutable or written & needed) and statement not in left_out:
            break
        tail.insert(0, statement)
    return tail


def _is_inert(statement: TopLevelStatement) -> bool:
    """Whether the source shows that what a statement binds is not changed by being used."""
    if not isinstance(statement.node, ast.Assign | ast.AnnAssign):
        return statement.is_a_definition or statement.is_an_import
    mutable = (ast.Call, ast.List, ast.Dict, ast.Set, ast.comprehension)
    return not any(isinstance(node, mutable) for node in ast.walk(statement.node))


def _callees(statement: TopLevelStatement) -> set[str]:
    """What a statement calls, each as it is written, such as "model.run"."""
    nodes = ast.walk(statement.node)
    return {ast.unparse(node.func) for node in nodes if isinstance(node, ast.Call)}


def owners_of_called_methods(statement: TopLevelStatement) -> set[str]:
    """The names x of a statement's calls x.y(...)."""
    if statement.is_a_definition:
        return set()
    callees = [node.func for node in ast.walk(statement.node) if isinstance(node, ast.Call)]
    return {statements.root(callee) for callee in callees if isinstance(callee, ast.Attribute)}
