"""The top-level names of a module that some code uses, as further parameters of that code.

Take a function that reads `NOISE` from a module that begins

    D = 0.25
    NOISE = np.sqrt(2 * D)

To run it with D = 0.5, the statements that depend on D are run again with that value. The new D
and NOISE then stand in the module itself for the length of the call.

A function may take `dt` as an argument, while a helper of it reads a top-level `dt` of the same
value. In its user's run the two are one, so that name *follows* the argument.
"""

import ast
import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from randem.calling import calls
from randem.calling.held import Held
from randem.code import call_sites, literals, signatures
from randem.code.base import Code, Run, SoughtNames, Values, is_a_number, numbers_among, parameter
from randem.code.fingerprint import fingerprint_of
from randem.code.literals import Settable
from randem.code.program import Program
from randem.code.statements import SEEDS, TopLevelStatement


def as_parameters(
    code: Code, program: Program, names: set[str], wanted: SoughtNames, remade: Callable[[], Code]
) -> Code:
    """The code, with each top-level name that it uses and that can be set as a parameter.

    `names` are the top-level names through which the code is reached. A new value may make their
    own definitions run again, as a new D does for `def simulate(noise=D)`. Then `remade` gives the
    code of the new definition.
    """
    setter = _Setter(program, program.slice(names), wanted)
    leaders = _leaders(code, setter, names, wanted)
    own_values = {
        name: settable.value
        for name, settable in setter.settable.items()
        if name not in code.parameters and name not in leaders and setter.can_set(name)
    }
    last_remade: tuple[Values, Code] | None = None

    def code_under(changes: Values) -> Code:
        nonlocal last_remade
        is_defined_anew = any(callable(changes.get(name)) for name in names)
        if not is_defined_anew:
            return code
        if last_remade is None or last_remade[0] is not changes:
            last_remade = changes, remade()
        return last_remade[1]

    def arguments_among(values: Values) -> Values:
        return {name: value for name, value in values.items() if name not in own_values}

    def prepare(values: Values) -> Run:
        set_values = {name: values[name] for name in own_values if name in values}
        set_values |= {name: values[leader] for name, leader in leaders.items() if leader in values}
        if not set_values:
            return code.prepare(values)
        changes = setter.changes(set_values)
        with _changed(program.namespace, changes):
            inner_run = code_under(changes).prepare(arguments_among(values))

        def run(values: Values) -> Any:
            with _changed(program.namespace, changes):
                return inner_run(arguments_among(values))

        return run

    further = {name: parameter(name, value) for name, value in own_values.items()}
    return replace(
        as_fixed_values(code, program, names),
        parameters=code.parameters | further,
        prepare=prepare,
        top_level=frozenset(own_values),
        words=(*code.words, *_words(leaders)),
    )


def _leaders(code: Code, setter: "_Setter", names: set[str], wanted: SoughtNames) -> dict[str, str]:
    """For each top-level name that follows an argument, that argument.

    The code uses the name when it runs. The name has the argument's own value, and is spelt like
    the argument or is what the file's own call passes for it. No call in the file passes another.
    """
    program = setter.program
    data = {name for name in program.through_functions(names) if name in program.namespace}
    data = {name for name in data if not callable(program.namespace[name])}
    used = data.union(*map(program.reads, program.slice(data)))
    leaders = {}
    for name, value in numbers_among({key: program.namespace.get(key) for key in used}).items():
        for argument in code.parameters:
            is_another_parameter = name in (*code.parameters, *wanted.parameters)
            is_supplied = code.suppliers.get(argument) == name and not is_another_parameter
            bound = wanted.bound.get(argument)
            own_value = code.own(argument) if bound is None else bound
            is_equal = is_a_number(own_value) and own_value == value
            if not (is_equal and (argument == name or is_supplied)):
                continue
            passed = _passed_for(argument, program, names)
            if all(_spells(each, name, program) for each in passed) and setter.admits(name):
                leaders[name] = argument
    return dict(sorted(leaders.items()))


def _passed_for(argument: str, program: Program, names: set[str]) -> Iterator[ast.expr]:
    """What each of the file's calls of these names passes for the argument."""
    for node in ast.walk(program.tree):
        if isinstance(node, ast.Call) and (callee := ast.unparse(node.func)) in names:
            with suppress(KeyError, TypeError, ValueError):  # it may have no signature
                parameters = list(signatures.signature(program.namespace[callee]).parameters)
                yield call_sites.arguments(node, parameters, ())[argument]


def _spells(expression: ast.expr, name: str, program: Program) -> bool:
    """Whether an expression is this top-level name, or works out to its value up to rounding."""
    if ast.unparse(expression) == name:
        return True
    number = literals.number_of(expression, program)
    return number is not None and math.isclose(number, program.namespace[name])


def _words(leaders: dict[str, str]) -> list[str]:
    return [
        f"the top-level {name}, which it also uses, is set along with the argument {argument}"
        for name, argument in leaders.items()
    ]


def as_fixed_values(code: Code, program: Program, names: set[str]) -> Code:
    """The code, with a record of the top-level values that `names` depend on.

    The numbers among them join `Code.constants`, and all others `Code.things`.
    """
    used = program.through_functions(names)
    for statement in program.slice(names):
        used |= program.reads(statement)
    numbers = numbers_among({name: program.namespace.get(name) for name in sorted(used)})
    things = {name: program.namespace.get(name) for name in used - numbers.keys()}
    return replace(code, constants={**numbers, **code.constants}, things={**things, **code.things})


class _Setter:
    """Works out what a module would hold if some of its top-level names had other values."""

    def __init__(
        self, program: Program, needed: list[TopLevelStatement], wanted: SoughtNames
    ) -> None:
        self.program = program
        self.wanted = wanted
        self.needed = needed  # the statements on which the code depends
        self.settable = literals.settable(program, needed, wanted)
        # Code for one path is called thousands of times with the same values.
        self._last_key: Hashable = None
        self._last_changes: Values | None = None

    def changes(self, values: Values) -> Values:
        """The new value of each name that these values change. The module is left as it is."""
        key = tuple(values), fingerprint_of(values)
        if self._last_changes is not None and self._last_key == key:
            return self._last_changes

        program = self.program
        namespace = program.namespace
        dependent = self._dependent_on(set(values))
        written = {name for statement in dependent for name in program.writes(statement)}
        before = {name: namespace[name] for name in written if name in namespace}
        with _changed(namespace, before):  # only so that they are put back
            assignments = {name: self.settable[name].statement for name in values}
            program.run_again(dependent, values, assignments)
            changes = {name: namespace[name] for name in before}

        # A generator that is made along the way must be made again under each seed.
        has_a_generator = bool(Held(*changes.values()).generators)
        self._last_key = key
        self._last_changes = None if has_a_generator else changes
        return changes

    def admits(self, name: str) -> bool:
        """Make a name settable even if it is worked out, as `dt = T / n` is. False if it is not."""
        writers = [statement for statement in self.needed if name in statement.replaces]
        if not writers or name in literals.frozen_names(self.program, self.needed, self.wanted):
            return False
        before = self.settable
        self.settable = before | {name: Settable(writers[-1], self.program.namespace[name])}
        if self.can_set(name):
            return True
        self.settable = before
        return False

    def can_set(self, name: str) -> bool:
        """Whether setting the name to its own value gives back the module as it is.

        That fails if other code has changed the module since it was imported.
        """
        if any(_may_register(statement.node) for statement in self._dependent_on({name})):
            return False
        with suppress(Exception), calls.controlled(0, Held()):
            changes = self.changes({name: self.settable[name].value})
            present = {changed: self.program.namespace[changed] for changed in changes}
            return fingerprint_of(changes) == fingerprint_of(present)
        return False

    def _dependent_on(self, names: set[str]) -> list[TopLevelStatement]:
        """The statements to run again if these names change.

        Those that write an affected name count too, so that an object which is changed in place is
        made anew first.
        """
        program = self.program
        while True:
            dependent = [
                statement
                for statement in self.needed
                if (program.reads(statement) | statement.writes) & names
            ]
            written = {name for statement in dependent for name in program.writes(statement)}
            written.discard(SEEDS)
            if written <= names:
                return dependent
            names = names | written


@contextmanager
def _changed(namespace: dict[str, Any], changes: Values) -> Iterator[None]:
    """Put the changes into the namespace, and the old values of those names back afterwards."""
    before = {name: namespace[name] for name in changes}
    namespace.update(changes)
    try:
        yield
    finally:
        namespace.update(before)


def _may_register(node: ast.stmt) -> bool:
    """Whether the statement has a decorator that may have side effects, and must not run twice."""
    decorators = getattr(node, "decorator_list", ())
    return any("dataclass" not in ast.unparse(decorator) for decorator in decorators)
