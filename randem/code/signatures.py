"""A function's parameters and annotations, also where an annotation names what does not exist.

People import such names under `TYPE_CHECKING`. From Python 3.14 an annotation is evaluated only
when it is asked for, so their code runs, and the plain `inspect.signature` raises NameError.
"""

import inspect
import sys
from contextlib import suppress
from types import FunctionType, SimpleNamespace
from typing import Any, get_type_hints


def signature(function: Any) -> inspect.Signature:
    """As `inspect.signature`, with each annotation that cannot be evaluated left unevaluated."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        with suppress(Exception):
            return inspect.signature(function, annotation_format=Format.FORWARDREF)
        return inspect.signature(function, annotation_format=Format.STRING)
    return inspect.signature(function)


def named_by(annotation: Any, namespace: dict[str, Any]) -> Any:
    """The object that one annotation stands for in its module, or None if there is none."""
    if annotation is inspect.Parameter.empty:
        return None
    with suppress(Exception):
        alone: Any = SimpleNamespace(__annotations__={"it": annotation})
        return get_type_hints(alone, namespace)["it"]
    return None


def with_known_annotations(function: FunctionType) -> FunctionType:
    """A copy that keeps only the annotations that can be evaluated."""
    namespace = function.__globals__
    twin = FunctionType(
        function.__code__, namespace, function.__name__, function.__defaults__, function.__closure__
    )
    for attribute in ("__kwdefaults__", "__qualname__", "__module__", "__doc__", "__dict__"):
        setattr(twin, attribute, getattr(function, attribute))
    parameters = signature(function).parameters
    kinds = {name: named_by(each.annotation, namespace) for name, each in parameters.items()}
    twin.__annotations__ = {name: kind for name, kind in kinds.items() if kind is not None}
    return twin
