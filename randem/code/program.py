"""The top-level statements of a file, and which of them a name depends on.

A script is run as a whole once, and each statement is watched for the values that it changes. From
then on only its backward slice is run (Weiser, "Program slicing", 1984): the statements whose
results reach the paths. That leaves out its plots and its other experiments.
"""

import ast
import copy
from collections.abc import Collection, Hashable, Iterable
from types import ModuleType
from typing import Any

from randem.calling import calls
from randem.calling.files import SCRATCH
from randem.calling.held import Held
from randem.code import fields, fingerprint, statements
from randem.code.base import Values, is_a_number
from randem.code.statements import SAVED_FILES, SEEDS, TopLevelStatement

_MOST_KEPT = 4096  # entries of an array that may be a parameter


class Program:
    def __init__(self, tree: ast.Module, filename: str, module: ModuleType) -> None:
        self.module, self.namespace = module, vars(module)
        self.statements = statements.of(tree, filename, module.__name__ == "__main__")
        self.done: set[TopLevelStatement] = set()
        self.errors: dict[TopLevelStatement, BaseException] = {}
        self.assigned: dict[
            TopLevelStatement, Values
        ] = {}  # small values, as a statement has left them

    def writers(self, name: str) -> list[TopLevelStatement]:
        return [each for each in self.statements if name in each.writes]

    def _holds_no_code(self, name: str) -> bool:
        value = self.namespace.get(name)
        return is_a_number(value) or hasattr(type(value), "__array__") or isinstance(value, str)

    def through_functions(self, names: Iterable[str]) -> set[str]:
        """With the names that are read when the functions and objects among these are used."""
        found = set(names)
        waiting = list(found)
        while waiting:
            if self._holds_no_code(name := waiting.pop()):
                continue
            for writer in self.writers(name):
                code = {each for each in writer.reads if not self._holds_no_code(each)}
                waiting += (writer.reads_later | code) - found
                found |= writer.reads_later | code
        return found

    def reads(self, statement: TopLevelStatement) -> set[str]:
        return (
            statement.reads
            if statement.is_a_definition
            else self.through_functions(statement.reads)
        )

    def writes(self, statement: TopLevelStatement) -> set[str]:
        """With those of the functions that it may call."""
        called = () if statement.is_a_definition else self.reads(statement)
        later = (writer.writes_later for name in called for writer in self.writers(name))
        return statement.writes.union(*later)

    def slice(self, names: Iterable[str]) -> list[TopLevelStatement]:
        """The statements on which the last values of these names depend, in their order."""
        needed, kept = self.through_functions(names), list[TopLevelStatement]()
        for statement in reversed(self.statements):
            seeds_them = bool(kept) and SEEDS in statement.writes
            if seeds_them or self.writes(statement) & needed - {SEEDS}:
                kept.insert(0, statement)
                needed = needed - statement.replaces | self.reads(statement)
        return kept

    def run_for(self, names: Collection[str], goes_on: bool = False) -> None:
        """Run all that has not been run, but for trials of the code after its last use for `names`.

        An error is kept in `errors`, and ends the run unless it `goes_on`.
        """
        left_out = self._trials_after(names)
        with calls.controlled(0, Held()):
            for statement in list(self.statements):
                if statement in self.done or statement in left_out:
                    continue
                self._watch(statement)
                error = self.errors.get(statement)
                if isinstance(error, SystemExit):
                    del self.statements[self.statements.index(statement) + 1 :]
                if isinstance(error, SystemExit) or (
                    error and not goes_on and not self.plots(statement)
                ):
                    break
        SCRATCH.keep()

    def plots(self, statement: TopLevelStatement) -> bool:
        """An error in such a one may be due to the blank figures that it is given."""
        values = map(self.namespace.get, self.reads(statement))
        homes = (getattr(each, "__name__", None) or type(each).__module__ for each in values)
        return any(
            str(home).startswith(("matplotlib", "seaborn", "randem.calling")) for home in homes
        )

    def _trials_after(self, names: Collection[str]) -> set[TopLevelStatement]:
        """The loops and the calls of its own functions that cannot change those names any more."""
        needed = {name for each in self.slice(names) for name in self.reads(each)}
        needed |= self.through_functions(names)
        defined = {name for each in self.statements if each.is_a_definition for name in each.writes}
        mutable = {name for name in needed if not all(map(_is_inert, self.writers(name)))}
        tail: list[TopLevelStatement] = []
        for statement in reversed(self.statements):
            touched = set() if statement.is_a_definition else self.reads(statement) & mutable
            if touched or (self.writes(statement) | _configured(statement) & defined) & needed:
                break
            tail.insert(0, statement)
        left_out, unset = set(), set[str]()
        for statement in tail:
            calls_its_own = not statement.is_a_definition and statement.reads & defined
            if statement.has_a_loop or calls_its_own or statement.reads & unset:
                left_out.add(statement)
                unset |= statement.writes
        return left_out

    def _fingerprints(self) -> dict[str, Hashable]:
        named = ((k, v) for k, v in self.namespace.items() if not k.startswith("__"))
        return {name: (id(value), fingerprint.fingerprint_of(value)) for name, value in named}

    def _watch(self, statement: TopLevelStatement) -> None:
        is_plain = statement.is_a_definition
        before = {} if is_plain else self._fingerprints()
        reads, writes = SCRATCH.reads, SCRATCH.writes
        try:
            with calls.harmless():  # anew, for a library that an earlier statement has loaded
                exec(statement.code, self.namespace)
        except (Exception, SystemExit) as error:
            self.errors[statement] = error
        self.done.add(statement)
        after = {} if is_plain else self._fingerprints()
        statement.writes |= {name for name in after if after[name] != before.get(name)}
        if SCRATCH.writes > writes:
            statement.writes.add(SAVED_FILES)
        if SCRATCH.reads > reads:
            statement.reads.add(SAVED_FILES)
        values = {name: self.namespace.get(name) for name in statement.replaces}
        self.assigned[statement] = {k: copy.deepcopy(v) for k, v in values.items() if is_small(v)}

    def run_again(
        self, some: Iterable[TopLevelStatement], values: Values, at: dict[str, TopLevelStatement]
    ) -> None:
        """Each of the `values` replaces what the statement `at` its name assigns."""
        for statement in some:
            exec(statement.code, self.namespace)
            for name in statement.replaces:
                if name in values and at[name] is statement:
                    self.namespace[name] = copy.copy(values[name])


def is_small(value: Any, depth: int = 0) -> bool:
    """Whether it could be a parameter: a number, a text, a short array or a record of those."""
    if value is None or is_a_number(value) or isinstance(value, str | bool):
        return True
    if hasattr(type(value), "__array__"):
        return bool(getattr(value, "size", None) in range(_MOST_KEPT))
    parts = value if type(value) in (list, tuple) else list(fields.values_in(value).values())
    return depth < 3 and 0 < len(parts) < _MOST_KEPT and all(is_small(p, depth + 1) for p in parts)


def _is_inert(statement: TopLevelStatement) -> bool:
    """What it binds is not changed by being used."""
    if not isinstance(statement.node, ast.Assign | ast.AnnAssign):
        return statement.is_a_definition or statement.is_an_import
    mutable = (ast.Call, ast.List, ast.Dict, ast.Set, ast.comprehension)
    return not any(isinstance(node, mutable) for node in ast.walk(statement.node))


def _configured(statement: TopLevelStatement) -> set[str]:
    """The names x of its calls x.y(...), by which a class may change itself."""
    nodes = () if statement.is_a_definition else ast.walk(statement.node)
    callees = (node.func for node in nodes if isinstance(node, ast.Call))
    return {statements.root(each) for each in callees if isinstance(each, ast.Attribute)}
