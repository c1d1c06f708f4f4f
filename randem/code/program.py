"""The top-level statements of a file, and which of them a name depends on.

A script is run as a whole once, and each statement is watched for the values that it changes. From
then on only its backward slice is run (Weiser, "Program slicing", 1984): the statements whose
results reach the paths. That leaves out its plots and its other experiments. The slice for X in

    1  dt = 0.01
    2  X = simulate(dt)
    3  Y = simulate(dt / 2)
    4  plt.plot(X)

is found from the end: line 2 writes X and reads dt, and line 1 writes dt.
"""

import ast
import copy
from collections.abc import Collection, Hashable, Iterable
from itertools import takewhile
from types import ModuleType
from typing import Any

from randem.calling import calls
from randem.calling.held import Held
from randem.calling.scratch import SCRATCH
from randem.code import fields, statements
from randem.code.base import Values, is_a_number
from randem.code.fingerprint import fingerprint_of
from randem.code.statements import SAVED_FILES, SEEDS, TopLevelStatement

# A value that could be a parameter is copied whenever it is assigned. These bound that cost.
_MOST_ENTRIES = 4096  # of an array or a container
_DEEPEST = 3  # levels of containers inside containers
_PLOTTING_MODULES = ("matplotlib", "seaborn", "randem.calling")  # the last holds the blank figures


class Program:
    """A file's top-level statements, and the module in which they run."""

    def __init__(self, tree: ast.Module, filename: str, module: ModuleType) -> None:
        self.tree = tree
        self.filename = filename
        self.module = module
        self.namespace = vars(module)
        self.statements = statements.in_tree(tree, filename, as_main=self.is_main)
        # The statements under `if __name__ == "__main__"` that are not among those.
        self._under_main = [] if self.is_main else statements.under_main(tree, filename)
        self.done: set[TopLevelStatement] = set()  # the statements that have been run
        self.errors: dict[TopLevelStatement, BaseException] = {}
        # The small values that each statement has assigned, before later ones changed them.
        self.assigned: dict[TopLevelStatement, Values] = {}
        self._beginnings: dict[int, Program] = {}  # by their number of statements

    @property
    def is_main(self) -> bool:
        return self.module.__name__ == "__main__"

    def beginning(self, length: int) -> "Program":
        """The program of the first so many statements, which runs in the same module."""
        if length >= len(self.statements):
            return self
        if length not in self._beginnings:
            shorter = copy.copy(self)
            shorter.statements = self.statements[:length]
            shorter._beginnings = {}
            self._beginnings[length] = shorter
        if not self.done.isdisjoint(self.statements[length:]):  # they have replaced its values
            self.done.clear()
            self.errors.clear()
        return self._beginnings[length]

    # What depends on what.

    def writers(self, name: str) -> list[TopLevelStatement]:
        """The statements that assign the name, or change its value in place."""
        return [statement for statement in self.statements if name in statement.writes]

    def through_functions(self, names: Iterable[str]) -> set[str]:
        """These names, and all that are read when the functions and objects among them are used."""
        reached = set(names)
        waiting = list(reached)
        while waiting:
            name = waiting.pop()
            if not self._may_hold_code(name):
                continue
            for writer in self.writers(name):
                further = writer.reads_later | set(filter(self._may_hold_code, writer.reads))
                waiting += further - reached
                reached |= further
        return reached

    def _may_hold_code(self, name: str) -> bool:
        """Whether the name's value is anything but a number, an array or a text."""
        value = self.namespace.get(name)
        is_data = is_a_number(value) or hasattr(type(value), "__array__") or isinstance(value, str)
        return not is_data

    def reads(self, statement: TopLevelStatement) -> set[str]:
        """The names that a statement reads, itself or in the functions that it may call."""
        if statement.is_a_definition:
            return statement.reads
        return self.through_functions(statement.reads)

    def writes(self, statement: TopLevelStatement) -> set[str]:
        """The names that a statement writes, itself or in the functions that it may call."""
        names = set(statement.writes)
        if not statement.is_a_definition:
            for callee in self.reads(statement):
                for writer in self.writers(callee):
                    names |= writer.writes_later
        return names

    def slice(
        self, names: Iterable[str], among: list[TopLevelStatement] | None = None
    ) -> list[TopLevelStatement]:
        """The statements on which the last values of these names depend, in their order.

        They are sought `among` some statements, or else among all.
        """
        needed_names = self.through_functions(names)
        needed: list[TopLevelStatement] = []
        for statement in reversed(self.statements if among is None else among):
            seeds_a_later_one = bool(needed) and SEEDS in statement.writes
            if seeds_a_later_one or self.writes(statement) & (needed_names - {SEEDS}):
                needed.insert(0, statement)
                needed_names = (needed_names - statement.replaces) | self.reads(statement)
        return needed

    def plots(self, statement: TopLevelStatement) -> bool:
        """Whether a statement uses a plotting library or a figure.

        An error in such a statement may be due to the blank figures that randem gives it.
        """
        for name in self.reads(statement):
            value = self.namespace.get(name)
            module_name = getattr(value, "__name__", None) or type(value).__module__
            if str(module_name).startswith(_PLOTTING_MODULES):
                return True
        return False

    # The first run.

    def run_for(self, names: Collection[str], goes_on: bool = False) -> None:
        """Run the statements that have not been run yet, as far as `names` may need them.

        A name may be dotted, as "model.run" is. The statements that only try the code out are left
        out: see `_uses_of` and `_demonstrations_after`.
        An error is kept in `errors`. It ends the run, unless the statement plots or the run
        `goes_on`. A `sys.exit` always ends it, and drops the later statements for good.
        """
        roots = [name.partition(".")[0] for name in names]
        self._take_from_under_main(roots)
        uses = self._uses_of(names, roots)
        left_out = uses | self._demonstrations_after(roots, uses)
        with calls.controlled(0, Held()):
            for position, statement in enumerate(self.statements):
                if statement in self.done or statement in left_out:
                    continue
                self._run_and_watch(statement)
                error = self.errors.get(statement)
                if isinstance(error, SystemExit):
                    del self.statements[position + 1 :]
                    break
                if error and not goes_on and not self.plots(statement):
                    break
        SCRATCH.keep()

    def _take_from_under_main(self, names: list[str]) -> None:
        """Add the statements under `__main__` that set what the code of `names` needs and lacks.

        Such code works only once its file is run as a script. It gets the values that it has when
        the script first uses it.
        """
        while self._under_main:
            used = self.through_functions(names)
            lacking = {name for name in used - set(names) if not self.writers(name)}
            lacking -= self.namespace.keys()
            before_its_use = takewhile(
                lambda statement: self.reads(statement).isdisjoint(names), self._under_main
            )
            taken = self.slice(lacking, among=list(before_its_use))
            if not taken:
                return
            self.statements += taken
            self._under_main = [other for other in self._under_main if other not in taken]

    def _uses_of(self, names: Collection[str], roots: list[str]) -> set[TopLevelStatement]:
        """The statements that run the code of `names`, and those that read their results.

        None counts on which that code depends. Nor does one call of an existing object's method,
        which may be its burn-in. `roots` are the first parts of the dotted `names`.
        """
        definitions = [statement for statement in self.statements if statement.is_a_definition]
        defined = {name for definition in definitions for name in definition.writes} & set(roots)
        needed = self.slice(roots)
        uses = set()
        results: set[str] = set()
        for statement in self.statements:
            reads = self.reads(statement)
            calls_a_definition = not statement.is_a_definition and reads & defined
            loops_a_method = statement.has_a_loop and not _callees(statement).isdisjoint(names)
            may_change_a_class = _owners_of_called_methods(statement) & defined
            is_needed = statement in needed or may_change_a_class
            if (calls_a_definition or loops_a_method or reads & results) and not is_needed:
                uses.add(statement)
                results |= statement.writes
            else:
                results -= statement.replaces
        return uses

    def _demonstrations_after(
        self, names: Collection[str], left_out: set[TopLevelStatement]
    ) -> set[TopLevelStatement]:
        """The statements at the end of the file that only try its code out, and may take long.

        They are the loops and the calls of the file's own functions that can no longer change
        `names`, and the statements that read their results. Those `left_out` change nothing.
        """
        definitions = [statement for statement in self.statements if statement.is_a_definition]
        defined = {name for definition in definitions for name in definition.writes}
        trials = set()
        never_set: set[str] = set()
        for statement in self._without_effect_on(names, defined, left_out):
            calls_own_code = not statement.is_a_definition and statement.reads & defined
            if statement.has_a_loop or calls_own_code or statement.reads & never_set:
                trials.add(statement)
                never_set |= statement.writes
        return trials

    def _without_effect_on(
        self, names: Collection[str], defined: set[str], left_out: set[TopLevelStatement]
    ) -> list[TopLevelStatement]:
        """The statements after the last one that may change what `names` depend on.

        Nothing has been watched yet, so a statement that merely uses a mutable value counts as
        changing it. `defined` are the names of the file's functions and classes.
        """
        needed = self.through_functions(names)
        for statement in self.slice(names):
            needed |= self.reads(statement)
        mutable = {name for name in needed if not all(map(_is_inert, self.writers(name)))}

        tail: list[TopLevelStatement] = []
        for statement in reversed(self.statements):
            uses_a_mutable = not statement.is_a_definition and self.reads(statement) & mutable
            # By a call such as `Model.configure(...)` a class may change itself.
            written = self.writes(statement) | (_owners_of_called_methods(statement) & defined)
            if (uses_a_mutable or written & needed) and statement not in left_out:
                break
            tail.insert(0, statement)
        return tail

    def _run_and_watch(self, statement: TopLevelStatement) -> None:
        """Run a statement, and add to its reads and writes those that its source does not show."""
        may_change_values = not statement.is_a_definition
        before = self._fingerprints() if may_change_values else {}
        file_reads = SCRATCH.reads
        file_writes = SCRATCH.writes
        try:
            with calls.harmless():  # anew, for a library that an earlier statement has loaded
                exec(statement.code, self.namespace)
        except (Exception, SystemExit) as error:
            self.errors[statement] = error
        self.done.add(statement)

        if may_change_values:
            after = self._fingerprints()
            statement.writes |= {name for name in after if after[name] != before.get(name)}
        if SCRATCH.writes > file_writes:
            statement.writes.add(SAVED_FILES)
        if SCRATCH.reads > file_reads:
            statement.reads.add(SAVED_FILES)
        values = {name: self.namespace.get(name) for name in statement.replaces}
        self.assigned[statement] = {
            name: copy.deepcopy(value) for name, value in values.items() if is_small(value)
        }

    def _fingerprints(self) -> dict[str, Hashable]:
        """The identity and the fingerprint of each top-level value."""
        return {
            name: (id(value), fingerprint_of(value))
            for name, value in self.namespace.items()
            if not name.startswith("__")
        }

    # Later runs.

    def run_again(
        self,
        repeated: Iterable[TopLevelStatement],
        values: Values,
        assignments: dict[str, TopLevelStatement],
    ) -> None:
        """Run some statements, with `values[name]` in place of what `assignments[name]` assigns."""
        for statement in repeated:
            exec(statement.code, self.namespace)
            for name in statement.replaces:
                if name in values and assignments[name] is statement:
                    self.namespace[name] = copy.copy(values[name])


def is_small(value: Any, depth: int = 0) -> bool:
    """Whether a value could be a parameter: a number, a text, a short array or a few of those."""
    if value is None or is_a_number(value) or isinstance(value, str | bool):
        return True
    if hasattr(type(value), "__array__"):
        size = getattr(value, "size", None)
        return isinstance(size, int) and size < _MOST_ENTRIES
    parts = value if type(value) in (list, tuple) else list(fields.values_in(value).values())
    if depth >= _DEEPEST or not 0 < len(parts) < _MOST_ENTRIES:
        return False
    return all(is_small(part, depth + 1) for part in parts)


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


def _owners_of_called_methods(statement: TopLevelStatement) -> set[str]:
    """The names x of a statement's calls x.y(...)."""
    if statement.is_a_definition:
        return set()
    callees = [node.func for node in ast.walk(statement.node) if isinstance(node, ast.Call)]
    return {statements.root(callee) for callee in callees if isinstance(callee, ast.Attribute)}
