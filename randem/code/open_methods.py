"""A class that leaves its drift and diffusion to a subclass, as code that takes them.

If `Process.simulate` calls `self.drift`, which is abstract or only raises NotImplementedError, then
`drift` becomes a parameter. Each run builds an object of a subclass, whose method calls that value.
"""

import ast
import re
import types
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from randem.code import members, objects, uses
from randem.code.base import Code, Run, SoughtNames, Values, parameter

# Other classes lack their scheme, and not their model. No parameter could stand in for that.
_A_DRIFT = re.compile(r"\w*drift\w*|_?(f|a|b|mu)", re.IGNORECASE)


def code_of(kind: type, name: str, wanted: SoughtNames) -> Code | None:
    """The method, with the open methods that it reaches as parameters. None if no drift is open."""
    reached = members.reached_methods(kind, name)
    open_names = [other for other, method in reached.items() if _is_open(method)]
    if name in open_names or not any(map(_A_DRIFT.fullmatch, open_names)):
        return None
    current: dict[str, Any] = {}  # the value of each open method, in the call that is under way

    def forwarding(open_name: str) -> Callable[..., Any]:
        return staticmethod(lambda *args, **named: current[open_name](*args, **named))

    overrides = {open_name: forwarding(open_name) for open_name in open_names}
    subclass: Any = types.new_class(kind.__name__, (kind,), {}, lambda ns: ns.update(overrides))
    subclass.__abstractmethods__ = frozenset()  # the run reaches none of the others
    code = objects.of_a_class(subclass, name, wanted)

    def without_the_methods(values: Values) -> Values:
        current.update((key, values[key]) for key in open_names if key in values)
        return {key: value for key, value in values.items() if key not in open_names}

    def prepare(first_values: Values) -> Run:
        run = code.prepare(without_the_methods(first_values))
        return lambda values: run(without_the_methods(values))

    return replace(
        code,
        parameters={open_name: parameter(open_name) for open_name in open_names} | code.parameters,
        prepare=prepare,
        words=(*code.words, f"as a subclass that supplies {', '.join(sorted(open_names))}"),
    )


def _is_open(method: Any) -> bool:
    """Whether the method is abstract, or does nothing but pass or raise."""
    if getattr(method, "__isabstractmethod__", False):
        return True
    tree = uses.tree_of(method)
    if tree is None or not isinstance(tree.body[0], ast.FunctionDef):
        return False
    return all(map(_computes_nothing, tree.body[0].body))


def _computes_nothing(statement: ast.stmt) -> bool:
    is_a_constant = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    return is_a_constant or isinstance(statement, ast.Pass | ast.Raise)  # a docstring is a constant
