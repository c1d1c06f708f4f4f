"""Picks the kind of some code, and adds the parameters that any kind may have.

A *source* is what the user has named: a function or another callable, a `Method`, a `Script`,
or the `Inside` of a function.
"""

import inspect
import sys
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from randem.arguments import UsageError
from randem.calling.reach import names_in
from randem.code import (
    constants,
    factory,
    fields,
    files,
    function,
    inside,
    literals,
    objects,
    open_methods,
    own_call,
    script,
)
from randem.code.base import Code, SoughtNames
from randem.code.inside import Inside
from randem.code.objects import Method
from randem.code.script import Script


class _BoundMethod(NamedTuple):
    """A method of an object that the user has built."""

    thing: Any
    name: str


def code_of(source: Any, wanted: SoughtNames) -> Code:
    """The source as code, with its top-level names and its fields among its parameters."""
    if isinstance(source, Script):
        code = script.code_of(source, wanted)
    elif isinstance(source, Inside):
        # Nothing can be seen inside what Numba has compiled, so its Python is run.
        in_python = getattr(source.source, "py_func", source.source)
        code = _with_its_module(_as_method_of_a_class(in_python) or in_python, wanted, source)
    else:
        code = _with_its_module(_as_method_of_a_class(source) or source, wanted)
    code = fields.as_parameters(code, wanted)
    fixed = {name: value for name, value in code.constants.items() if name not in code.parameters}
    return replace(code, constants=fixed, holders=(*code.holders, *wanted.bound.values()))


def _of_its_kind(source: Any, wanted: SoughtNames) -> Code:
    """The source as code, with only the parameters that stand in its signatures."""
    if isinstance(source, Method):
        completed = open_methods.code_of(source.kind, source.name, wanted)
        return completed or objects.of_a_class(source.kind, source.name, wanted)
    if method := _as_method_of_an_object(source):
        return objects.of_an_object(method.thing, method.name, wanted)
    if code := factory.code_of(source, wanted):
        return code
    code = own_call.with_arguments(function.code_of(source), source, wanted)
    if wanted.variables and function.returns_nothing(source):
        return objects.on_its_arguments(code, wanted)
    return code


def _with_its_module(source: Any, wanted: SoughtNames, view: Inside | None = None) -> Code:
    """The source as code, with the top-level names of its module that it uses.

    With a `view`, its runs return those local variables.
    """

    def made(source: Any) -> Code:
        code = _of_its_kind(source, wanted)
        return inside.code_of(code, view._replace(source=source), wanted) if view else code

    code = made(source)
    bound_method = _as_method_of_an_object(source)
    if isinstance(source, Method):
        defined = source.kind
    elif bound_method:
        defined = type(bound_method.thing)
    else:
        defined = source

    if not view:  # which makes parameters of them
        run = getattr(source.kind, source.name) if isinstance(source, Method) else source
        numbers = literals.local_numbers(function.plain(run))
        code = replace(code, constants={**numbers, **code.constants})

    written = function.plain(defined)
    module = sys.modules.get(getattr(written, "__module__", None) or "")
    program = files.program_of(module)
    if program is None:
        return code
    names = {name for name, value in program.namespace.items() if value is defined}
    names = set(filter(program.writers, names))
    own_name = getattr(defined, "__name__", "")
    if own_name in names:  # any other merely holds it, as the variable of a loop does
        names = {own_name}
    if not names and getattr(written, "__globals__", None) is program.namespace:
        # The module does not hold it under a name, so start from the names that it reads.
        names_read = set(names_in(written.__code__))
        return constants.as_parameters(code, program, names_read, wanted, remade=lambda: code)
    if bound_method:
        # The object is built already, so a new value of a constant might not reach it.
        return constants.as_fixed_values(code, program, names)

    def remade() -> Code:
        redefined = program.namespace[min(names)]
        if isinstance(source, Method):
            redefined = Method(redefined, source.name)
        return made(redefined)

    return constants.as_parameters(code, program, names, wanted, remade)


def _as_method_of_an_object(source: Any) -> _BoundMethod | None:
    """The object and its method, if the source is a bound method or an object that is called."""
    if inspect.ismethod(source) and not inspect.isclass(source.__self__):
        kind = type(source.__self__)
        for name in dir(kind):
            if getattr(kind, name, None) is source.__func__:
                return _BoundMethod(source.__self__, name)
        return None
    is_called_in_python = inspect.isfunction(inspect.getattr_static(type(source), "__call__", None))
    is_a_wrapper = hasattr(source, "__wrapped__") or isinstance(source, partial)
    if not is_called_in_python or is_a_wrapper or inspect.isclass(source):
        return None
    return _BoundMethod(source, "forward" if hasattr(source, "forward") else "__call__")


def _as_method_of_a_class(source: Any) -> Method | None:
    """The class and its method, if the source was written as `Class.method`.

    In Python that is a plain function, and only its qualified name tells its class. If a subclass
    inherits the method, the user may have meant either class, so the source is refused.
    """
    if not inspect.isfunction(source):
        return None
    first_parameter = next(iter(function.parameters_of(source)), None)
    if first_parameter != "self":
        return None
    class_name, _, name = source.__qualname__.rpartition(".")
    kind = files.find_dotted(sys.modules.get(source.__module__), class_name)
    if inspect.isclass(kind) and not _is_inherited(kind, name):
        return Method(kind, name)
    raise UsageError(
        f"{source.__qualname__} does not say which class to build. Pass the method of an object, "
        'or a TARGET such as "file.py:Class.method"'
    )


def _is_inherited(kind: type, name: str) -> bool:
    """Whether some subclass takes this method from the class."""
    subclasses: list[type] = kind.__subclasses__()
    return any(name not in vars(subclass) for subclass in subclasses)
