"""A function's parameters and annotations, also where an annotation names what does not exist.

People import such names under `TYPE_CHECKING`. From Python 3.14 an annotation is evaluated only
when it is asked for, so their code runs, and the plain `inspect.signature` raises NameError.
"""

import inspect
import sys
from contextlib import suppress
from types import FunctionType, SimpleNamespace
from typing import Any, get_type_hints


class Required(inspect.Parameter):
    """A parameter that has no default in its signature.

    What stands as its default is the argument that its file passes to it: see own_call.py.
    """

    __slots__ = ()


def signature(function: Any) -> inspect.Signature:
    """The function's signature, in which an annotation that cannot be evaluated stays as it is."""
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
        # It is evaluated alone, since one bad annotation would spoil all those of its function.
        holder: Any = SimpleNamespace(__annotations__={"only": annotation})
        return get_type_hints(holder, namespace)["only"]
    return None


def with_known_annotations(function: FunctionType) -> FunctionType:
    """A copy of the function that keeps only the annotations that can be evaluated."""
    namespace = function.__globals__
    twin = FunctionType(
        function.__code__, namespace, function.__name__, function.__defaults__, function.__closure__
    )
    for attribute in ("__kwdefaults__", "__qualname__", "__module__", "__doc__", "__dict__"):
        setattr(twin, attribute, getattr(function, attribute))
    annotations = {}
    for name, parameter in signature(function).parameters.items():
        kind = named_by(parameter.annotation, namespace)
        if kind is not None:
            annotations[name] = kind
    twin.__annotations__ = annotations
    return twin
