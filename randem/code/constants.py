"""The top-level names of a module that some code uses, as further parameters of that code.

One is set in the module itself for the length of a call, along with all that is worked out from it.
"""

import ast
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from randem.calling import calls
from randem.calling.held import Held
from randem.code import fingerprint, literals
from randem.code.base import Code, Run, Values, Wanted, numbers_among, parameter
from randem.code.program import Program
from randem.code.statements import SEEDS, TopLevelStatement


def _dependent(
    program: Program, kept: list[TopLevelStatement], names: set[str]
) -> list[TopLevelStatement]:
    """The statements to run again if these names change. A changed object is made anew."""
    while True:
        found = [each for each in kept if (program.reads(each) | each.writes) & names]
        written = {name for each in found for name in program.writes(each)} - {SEEDS}
        if written <= names:
            return found
        names = names | written


@contextmanager
def _changed(namespace: dict[str, Any], changes: Values) -> Iterator[None]:
    before = {name: namespace[name] for name in changes}
    namespace.update(changes)
    try:
        yield
    finally:
        namespace.update(before)


class _Setter:
    def __init__(self, program: Program, kept: list[TopLevelStatement], wanted: Wanted) -> None:
        self.program, self.kept = program, kept
        self.settable = literals.settable(program, kept, wanted)
        self._last: tuple[Hashable, Values] | None = None

    def changes(self, values: Values) -> Values:
        """The names of the module that these values change. The module itself is left as it is."""
        key = tuple(values), fingerprint.fingerprint_of(values)
        if self._last and self._last[0] == key:
            return self._last[1]
        program, namespace = self.program, self.program.namespace
        again = _dependent(program, self.kept, set(values))
        written = {name for each in again for name in program.writes(each) if name in namespace}
        with _changed(namespace, {name: namespace[name] for name in written}):
            at = {name: self.settable[name].statement for name in values}
            program.run_again(again, values, at)
            changes = {name: namespace[name] for name in written}
        # A generator that is made along the way must be made again under each seed.
        self._last = None if Held(*changes.values()).generators else (key, changes)
        return changes

    def can_set(self, name: str) -> bool:
        """Its own value must give the module as it is, which other code may since have changed."""
        again = _dependent(self.program, self.kept, {name})
        if any(_may_register(each.node) for each in again):
            return False
        with suppress(Exception), calls.controlled(0, Held()):
            changes = self.changes({name: self.settable[name].value})
            now = {each: self.program.namespace[each] for each in changes}
            return fingerprint.fingerprint_of(changes) == fingerprint.fingerprint_of(now)
        return False


def _may_register(node: ast.stmt) -> bool:
    """A decorator may do more than return its function, so it is not run a second time."""
    decorators = map(ast.unparse, getattr(node, "decorator_list", ()))
    return any("dataclass" not in each for each in decorators)


def fixed(code: Code, program: Program, names: set[str]) -> Code:
    """With the numbers that the top-level `names` use, as values that cannot be set."""
    used = program.through_functions(names).union(*map(program.reads, program.slice(names)))
    numbers = numbers_among({name: program.namespace.get(name) for name in sorted(used)})
    things = {name: program.namespace.get(name) for name in used - numbers.keys()}
    return replace(code, constants={**numbers, **code.constants}, things={**things, **code.things})


def added(
    code: Code, program: Program, names: set[str], wanted: Wanted, remade: Callable[[], Code]
) -> Code:
    """`names` are the code's own in the module. Where their statements are run again, `remade`
    gives the code anew."""
    setter = _Setter(program, program.slice(names), wanted)
    own = {
        name: each.value
        for name, each in setter.settable.items()
        if name not in code.parameters and setter.can_set(name)
    }
    versions: dict[int, tuple[Values, Code]] = {}

    def version(changes: Values) -> Code:
        if not any(callable(changes.get(name)) for name in names):
            return code
        if id(changes) not in versions:
            versions.clear()
            versions[id(changes)] = changes, remade()
        return versions[id(changes)][1]

    def others(values: Values) -> Values:
        return {name: value for name, value in values.items() if name not in own}

    def prepare(values: Values) -> Run:
        if own.keys().isdisjoint(values):
            return code.prepare(values)
        changes = setter.changes({name: values[name] for name in own if name in values})
        with _changed(program.namespace, changes):
            inner = version(changes).prepare(others(values))

        def run(values: Values) -> Any:
            with _changed(program.namespace, changes):
                return inner(others(values))

        return run

    return replace(
        fixed(code, program, names),
        parameters=code.parameters | {name: parameter(name, own[name]) for name in own},
        prepare=prepare,
        top_level=frozenset(own),
    )
