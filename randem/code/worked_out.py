"""The arguments of one call in a file, worked out without making the call.

    D, dt = 0.25, 0.01
    kick = np.sqrt(2 * D * dt)
    X = simulate(dt, kick)

Only the statements that an argument needs are run, in a namespace of their own. The *origin* of an
argument is the assignment that it is a mere copy of, here line 1 for dt. If randem passes another
dt, that replaces the origin, and `kick` is worked out again: it *follows* dt.
"""

import ast
from collections.abc import Collection
from contextlib import suppress
from types import ModuleType
from typing import Any

import numpy as np

from randem.calling import calls, own_seeds
from randem.calling.held import Held
from randem.code import call_sites, statements
from randem.code.base import Values
from randem.code.fingerprint import fingerprint_of
from randem.code.lineage import Lineage, Origin
from randem.code.program import Program
from randem.code.statements import TopLevelStatement


class Arguments:
    """What one call passes to each parameter, as far as that is cheap to know and not random."""

    def __init__(
        self, program: Program, before: list[ast.stmt], passed: dict[str, ast.expr], callee: str
    ) -> None:
        """`passed` has the expression for each parameter. The code `callee` is never run."""
        self._program = program
        self._module_as_it_was = dict(program.namespace)
        last_nodes = [call_sites.assignment(_holder(name), passed[name]) for name in passed]
        self._lineage = Lineage(_compiled(before + last_nodes, program))
        # Where each argument gets its value, in one of those last assignments.
        self._passed = {name: self._lineage.last(_holder(name)) for name in passed}
        self._needs = {name: self._lineage.ancestors(self._passed[name]) for name in passed}
        cheap = [name for name in passed if self._lineage.is_cheap(self._needs[name], callee)]

        # An argument that differs between two seeds is random, and so is no own value.
        self._own = self._run_with_seed(cheap, 0)
        again = self._run_with_seed(cheap, 1)
        self.values: dict[str, Any] = {}
        for name in cheap:
            last = self._passed[name]
            has_raised = not self._needs[name] <= self._own.keys() & again.keys()
            if not has_raised and fingerprint_of(self._own[last]) == fingerprint_of(again[last]):
                self.values[name] = self._own[last]
        # For each argument, what `following` has last replaced, and its answer.
        self._latest: dict[str, tuple[dict[Origin, Any], Any]] = {}
        self._origins = {name: self._origin(self._passed[name]) for name in self.values}
        self._sources = {
            name: set(filter(self._is_data, self._needs[name])) for name in self.values
        }

    def named(self, names: Collection[str]) -> dict[Origin, Any]:
        """The values with these names from which some argument is worked out."""
        sources = set().union(*self._sources.values())
        return {origin: self._own[origin] for origin in sorted(sources) if origin.name in names}

    def may_follow(self, name: str) -> bool:
        """Whether an argument shares a source with another."""
        others = (self._sources[other] for other in self.values if other != name)
        return not all(map(self._sources[name].isdisjoint, others))

    def following(self, name: str, given: Values, kept: dict[Origin, Any]) -> Any:
        """The argument `name`, if others have the `given` values and the origins `kept` stay.

        Raises ValueError if it depends on a changed argument in a way that cannot be followed.
        """
        sources = self._sources[name]
        changed = [
            other
            for other in self.values
            if other in given
            and not sources.isdisjoint(self._sources[other])
            and not _is_equal(given[other], self.values[other])
        ]
        replaced = self._changed_in_the_module(sources)
        replaced |= {self._origins[other]: given[other] for other in changed}
        if not replaced:
            return self.values[name]
        # Code for one path is called thousands of times with the same numbers.
        are_numbers = all(isinstance(value, int | float) for value in replaced.values())
        if not are_numbers:
            return self._worked_out_again(name, changed, kept | replaced)
        if name not in self._latest or self._latest[name][0] != replaced:
            self._latest[name] = replaced, self._worked_out_again(name, changed, kept | replaced)
        return self._latest[name][1]

    def _worked_out_again(self, name: str, changed: list[str], replaced: dict[Origin, Any]) -> Any:
        """The argument `name`, where the `changed` ones and some origins are `replaced`."""
        sources = self._sources[name]
        last = self._passed[name]
        needed = self._lineage.ancestors(last, known=replaced)
        for other in changed:
            origin = self._origins[other]
            other_replaced = replaced.keys() - {origin}
            behind_it = self._lineage.ancestors(origin, known=other_replaced) - replaced.keys()
            # With dt = T / n and t = linspace(0, T, n), another dt does not say what t becomes.
            are_siblings = needed & behind_it & sources and self._origins[name] not in behind_it
            if are_siblings and self._is_computed(name):
                raise ValueError(f"its file works out {name} and {other} from the same values")
        if needed.isdisjoint(replaced):
            return self.values[name]
        return self._run(needed, replaced)[last]

    def _changed_in_the_module(self, sources: set[Origin]) -> dict[Origin, Any]:
        """The top-level names that constants.py has given other values for the run under way."""
        now = self._program.namespace
        return {
            origin: now[origin.name]
            for origin in sources
            if now.get(origin.name) is not self._module_as_it_was.get(origin.name)
            and _is_equal(self._own[origin], self._module_as_it_was.get(origin.name))
        }

    # What kind of value an origin is.

    def _origin(self, origin: Origin) -> Origin:
        """The first of a chain of copies, such as `a = 1`, `b = a` and `c = b`."""
        expression = self._lineage.expression(origin)
        if not isinstance(expression, ast.Name):
            return origin
        earlier = self._lineage.last(expression.id, origin.position)
        is_a_copy = earlier in self._own and self._own[earlier] is self._own[origin]
        return self._origin(earlier) if is_a_copy else origin

    def _is_computed(self, name: str) -> bool:
        """Whether an argument is more than a part of something, as `args.dt` or `p["dt"]` is."""
        expression = self._lineage.expression(self._origins[name])
        return expression is None or not statements.root(expression)

    def _is_data(self, origin: Origin) -> bool:
        """Whether it is a value, and no function, class or import that all arguments may share."""
        statement = self._lineage.statements[origin.position]
        is_a_module = isinstance(self._own[origin], ModuleType)
        return not (statement.is_a_definition or statement.is_an_import or is_a_module)

    # Running the statements.

    def _run_with_seed(self, names: list[str], seed: int) -> dict[Origin, Any]:
        needed = set().union(*(self._needs[name] for name in names))
        with calls.controlled(seed, Held(*self._module_as_it_was.values())):
            own_seeds.shift_by(seed)
            try:
                return self._run(needed, {}, ignored=(Exception, SystemExit))
            finally:
                own_seeds.shift_by(0)

    def _run(
        self,
        needed: set[Origin],
        replaced: dict[Origin, Any],
        ignored: tuple[type[BaseException], ...] = (),
    ) -> dict[Origin, Any]:
        """The value of each needed origin, unless its statement raises an `ignored` error."""
        namespace = dict(self._module_as_it_was)
        values: dict[Origin, Any] = {}
        for position in sorted({origin.position for origin in needed}):
            origins = [origin for origin in needed if origin.position == position]
            statement = self._lineage.statements[position]
            with suppress(*ignored):
                is_replaced = all(origin in replaced for origin in origins)
                if not (is_replaced or _is_made_once(statement, namespace)):
                    exec(statement.code, namespace)
                namespace |= {
                    origin.name: replaced[origin] for origin in origins if origin in replaced
                }
                values |= {origin: namespace[origin.name] for origin in origins}
        return values


def _holder(parameter: str) -> str:
    """The name under which the argument for a parameter is assigned. No code can spell it."""
    return f"<argument {parameter}>"


def _compiled(nodes: list[ast.stmt], program: Program) -> list[TopLevelStatement]:
    """The nodes as top-level statements.

    One that cannot stand there, since it has a `return` or a `break`, leaves its names unknown.
    """
    compiled = []
    for node in nodes:
        try:
            compiled.append(statements.analysed(node, program.tree, program.filename))
        except SyntaxError:
            names = [name for name in ast.walk(node) if isinstance(name, ast.Name)]
            stored = [name.id for name in names if isinstance(name.ctx, ast.Store)]
            compiled += _compiled([call_sites.assignment(name, None) for name in stored], program)
    return compiled


def _is_made_once(statement: TopLevelStatement, namespace: dict[str, Any]) -> bool:
    """Whether the statement defines a class or a decorated function that the module has already.

    The code may test for that class, and a decorator may compile or register something.
    """
    node = statement.node
    is_special = isinstance(node, ast.ClassDef) or bool(getattr(node, "decorator_list", ()))
    return is_special and statement.writes <= namespace.keys()


def _is_equal(one: Any, other: Any) -> bool:
    if one is other:
        return True
    if isinstance(one, float) and isinstance(other, float):
        return one == other
    with suppress(Exception):
        return np.array_equal(one, other)
    return False
