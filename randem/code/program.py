"""Runs the top-level statements of a file.

A script is run as a whole once, and each statement is watched for the values that it changes. From
then on only the statements whose results reach the paths are run, which slices.py finds. That
leaves out its plots and its other experiments.

That first run only shows what each statement touches, so it may be *brief*: a long statement is cut
short. The values that follow from it are then *unfinished*, and say nothing of the user's own run.
"""

import ast
import copy
import math
import time
from collections.abc import Collection, Hashable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import takewhile
from types import ModuleType
from typing import Any

from randem.calling import calls, cutting
from randem.calling.held import Held
from randem.calling.scratch import SCRATCH
from randem.code import aliases, demonstrations, fields, flow, statements
from randem.code.base import Values, is_a_number
from randem.code.fingerprint import fingerprint_of
from randem.code.slices import Dependencies
from randem.code.statements import SAVED_FILES, SEEDS, TopLevelStatement

# A value that could be a parameter is copied whenever it is assigned. These bound that cost.
_MOST_ENTRIES = 4096  # of an array or a container
_DEEPEST = 3  # levels of containers inside containers
# Of the processor's time in a brief run. Most scripts end sooner, and are seen whole.
_SECONDS_IN_ALL = 1.0
_SECONDS_AT_LEAST = 0.1  # for each statement after that: enough for some turns of any loop
_OF_A_SHAPE = {"randn", "normal", "standard_normal", "rvs", "zeros", "ones", "empty", "full"}
_HUGE = 2**24  # entries of an array that those make. So many draws take about half a second
_PLOTTING_MODULES = ("matplotlib", "seaborn", "randem.calling")  # the last holds the blank figures
_PYPLOT_MODULES = ("matplotlib.pyplot", "matplotlib.pylab", "pylab")


class Program(Dependencies):
    """A file's top-level statements, and the module in which they run."""

    def __init__(self, tree: ast.Module, filename: str, module: ModuleType) -> None:
        self.tree = tree
        self.filename = filename
        self.module = module
        self._editions = [self]  # all programs that run in this module
        super().__init__(statements.in_tree(tree, filename, as_main=self.is_main), vars(module))
        # The statements under `if __name__ == "__main__"` that are not among those.
        self._under_main = [] if self.is_main else statements.under_main(tree, filename)
        self.done: set[TopLevelStatement] = set()  # the statements that have been run
        self.errors: dict[TopLevelStatement, BaseException] = {}
        # The statements that were cut short, and those that have read what these left.
        self.unfinished: set[TopLevelStatement] = set()
        self._given: dict[str, Any] = {}  # in the first run, in place of the file's own values
        self._imported: dict[str, Any] = {}  # the values that imports have bound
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
            self._start_over()
        return self._beginnings[length]

    def of_other_statements(self, nodes: list[ast.stmt]) -> "Program":
        """The program of an edited source, which runs in the same module."""
        tree = ast.fix_missing_locations(ast.Module(nodes, []))
        edited = Program(tree, self.filename, self.module)
        edited._editions = self._editions
        self._editions.append(edited)
        return edited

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

    def _start_over(self) -> None:
        """Forget the first run."""
        for statement in self.done:
            for name in statement.writes:
                self.namespace.pop(name, None)
        self.done.clear()
        self.errors.clear()
        self.unfinished.clear()

    def run_for(
        self,
        names: Collection[str],
        goes_on: bool = False,
        brief: bool = False,
        given: Values | None = None,
    ) -> None:
        """Run the statements that have not been run yet, as far as `names` may need them.

        A name may be dotted, as "model.run" is. The statements that only try the code out are left
        out: see demonstrations.py.

        An error is kept in `errors`. It ends the run, unless the statement plots or the run
        `goes_on`. A `sys.exit` always ends it, and drops the later statements for good.

        The `given` values take the place of those that plain assignments give to their names.
        """
        for edition in self._editions:
            if edition.done is not self.done:
                edition._start_over()
        given = dict(sorted((given or {}).items()))
        is_as_before = fingerprint_of([*given.items()]) == fingerprint_of([*self._given.items()])
        if not is_as_before or (self.unfinished and not brief):
            self._start_over()
            self._given.clear()
            self._given.update(given)
        roots = [name.partition(".")[0] for name in names]
        self._take_from_under_main(roots)
        left_out = demonstrations.of(self, names, roots)
        seconds_left = _SECONDS_IN_ALL
        with calls.controlled(0, Held()):
            for position, statement in enumerate(self.statements):
                if statement in self.done or statement in left_out:
                    continue
                began = time.thread_time()
                seconds = max(seconds_left, _SECONDS_AT_LEAST) if brief else None
                self._run_and_watch(statement, seconds)
                if not statement.is_an_import:
                    seconds_left -= time.thread_time() - began
                error = self.errors.get(statement)
                if isinstance(error, SystemExit):
                    del self.statements[position + 1 :]
                    break
                if error and not goes_on and not self.plots(statement):
                    break
        SCRATCH.keep()

    @property
    def unfinished_names(self) -> set[str]:
        """The names whose values might be others, had no statement been cut short."""
        names: set[str] = set()
        for statement in self.statements:
            if statement in self.unfinished:
                names |= self.writes(statement)
            elif statement in self.done:
                names -= statement.replaces
        return names - {SEEDS}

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

    def _run_and_watch(self, statement: TopLevelStatement, seconds: float | None) -> None:
        """Run a statement, and add to its reads and writes those that its source does not show.

        It is cut short after so many `seconds`, if any are given.
        """
        if self.unfinished and self.reads(statement) & self.unfinished_names:
            self.unfinished.add(statement)
        limit = cutting.after(seconds, self.filename) if seconds else nullcontext()
        may_change_values = not statement.is_a_definition
        before = self._fingerprints() if may_change_values else {}
        file_reads = SCRATCH.reads
        file_writes = SCRATCH.writes
        try:
            if seconds and self._makes_a_huge_array(statement):
                raise cutting.CutShort  # one call of a library cannot be interrupted
            with calls.harmless(), limit:  # anew, for a library that was loaded since
                exec(statement.code, self.namespace)
            if _takes_names_from_pyplot(statement):
                with calls.harmless():  # only now that it is loaded can it give its stand-ins
                    exec(statement.code, self.namespace)
        except (Exception, SystemExit, cutting.CutShort) as error:
            if isinstance(error, cutting.CutShort) or statement in self.unfinished:
                self.unfinished.add(statement)
                statement.writes |= self._may_have_changed(statement)
            else:
                self.errors[statement] = error
        self.done.add(statement)
        if statement in self.unfinished and may_change_values:
            statement.writes |= self._may_change_in_place(statement)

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
        for name in statement.replaces & self._given.keys():
            self.namespace[name] = copy.copy(self._given[name])
        if statement.is_an_import:
            self._imported.update({name: self.namespace.get(name) for name in statement.writes})

    def _makes_a_huge_array(self, statement: TopLevelStatement) -> bool:
        """Whether it is an assignment such as `Z = randn(paths, n)`, with very many entries."""
        if not isinstance(statement.node, ast.Assign):
            return False
        for call in ast.walk(statement.node):
            if isinstance(call, ast.Call) and flow.callee(call) in _OF_A_SHAPE:
                names = [node.id for node in ast.walk(call) if isinstance(node, ast.Name)]
                sizes = [size for size in map(self.namespace.get, names) if type(size) is int]
                if math.prod(filter(None, sizes)) > _HUGE:
                    return True
        return False

    def _may_have_changed(self, statement: TopLevelStatement) -> set[str]:
        """The x of `fill(x)` or `x.run()`, for a statement that could not be watched to its end."""
        if self.plots(statement):
            return set()
        names = {write.name for write in flow.writes_in([statement.node])}
        names |= demonstrations.owners_of_called_methods(statement)
        names = (names & statement.reads) - self._imported.keys()
        return {name for name in names if not is_a_number(self.namespace.get(name))}

    def _may_change_in_place(self, statement: TopLevelStatement) -> set[str]:
        """The X of `Y *= 2` after `Y = X`, which no fingerprint shows while X is unfinished."""
        functions = aliases.functions_in(self.tree)
        earlier = [each.node for each in self.statements[: self.statements.index(statement)]]
        names = aliases.changed_by([statement.node], functions) & self.reads(statement)
        names = {name for name in names if not is_a_number(self.namespace.get(name))}
        names = aliases.with_their_originals(names, earlier, functions)
        names -= {*self._imported, *functions}
        return {name for name in names if not is_a_number(self.namespace.get(name))}

    def _fingerprints(self) -> dict[str, Hashable]:
        """The identity and the fingerprint of each top-level value."""
        return {
            name: (id(value), fingerprint_of(value))
            for name, value in self.namespace.items()
            if not name.startswith("__")
        }

    # Later runs.

    @contextmanager
    def without(self, names: Collection[str]) -> Iterator[None]:
        """In here these names are unassigned, or as imported. Then they get their values back."""
        namespace = self.namespace
        before = {name: namespace.pop(name) for name in names if name in namespace}
        namespace.update({name: self._imported[name] for name in names if name in self._imported})
        try:
            yield
        finally:
            namespace.update(before)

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


def _takes_names_from_pyplot(statement: TopLevelStatement) -> bool:
    """Whether the statement is like `from pylab import *`."""
    return isinstance(statement.node, ast.ImportFrom) and statement.node.module in _PYPLOT_MODULES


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
