"""TARGET strings: `file.py`, `file.py:name`, `package.module:name` or `torchsde:method`."""

import ast
import inspect
import sys
from contextlib import suppress
from functools import reduce
from types import ModuleType
from typing import Any

from randem.arguments import UsageError
from randem.code import files, statements
from randem.code.objects import Method
from randem.code.script import Script
from randem.opening import listing
from randem.opening.choosing import is_in_the_exact_form
from randem.solvers.adapters.base import LIBRARIES, TorchsdeMethod, library_of, require
from randem.solvers.function import parameters

_NAMES_SHOWN = 20


def load(target: str, has_equation: bool = False) -> Any:
    """The solver, the method of a class or the script that the target names."""
    where, _, name = target.rpartition(":")
    if files.has_a_suffix(target) and has_equation:
        return _script(target, None)
    if files.has_a_suffix(where) and _may_hold_paths(where, name):
        loaded = files.program(where)
        loaded.run_for([name], goes_on=True)
        if not _is_code(loaded.namespace.get(name)):
            return _script(where, name)
    found = find(target)
    if method := _method(where, name):
        return method
    if not _is_code(found):
        raise UsageError(f"target {target!r} is not a function")
    return found


def _is_code(value: Any) -> bool:
    return callable(value) or bool(library_of(value))


def _may_hold_paths(where: str, name: str) -> bool:
    """It is a top-level variable, which may yet turn out to hold a function."""
    writers = files.program(where).writers(name)
    if not writers and name.isidentifier():
        tree = files.tree_of(where)
        return any(name in each.writes for each in statements.of(tree, where, as_main=True))
    return bool(writers) and not (writers[-1].is_a_definition or writers[-1].is_an_import)


def _script(where: str, name: str | None) -> Script:
    has_a_main_block = any(map(statements.is_the_main_block, files.tree_of(where).body))
    script = Script(files.program(where, as_main=has_a_main_block), where, name)
    return script._replace(offers=listing.offers(where))


def _method(where: str, name: str) -> Method | None:
    """Unless it is a static method, a class's own or an object's."""
    *path, last = name.split(".")
    if where == "torchsde" or not path:
        return None
    owner: Any = reduce(getattr, path, files.module_for(where, name))
    needs_an_object = inspect.isclass(owner) and inspect.isfunction(
        inspect.getattr_static(owner, last)
    )
    return Method(owner, last) if needs_an_object else None


def is_read(target: Any) -> bool | None:
    """Whether some code needs reading, as far as that shows before it is imported."""
    if not isinstance(target, str):
        return callable(target) and not library_of(target) and not is_in_the_exact_form(target)
    where, _, name = target.rpartition(":")
    with suppress(UsageError, OSError, KeyError):
        body = files.tree_of(where).body
        if any(
            isinstance(node, ast.ClassDef) and name.startswith(f"{node.name}.") for node in body
        ):
            return True
        return not parameters(listing.signature(listing.functions(body)[name]))
    return None


def find(target: str) -> Any:
    """Import the target, which runs its module's code."""
    where, _, name = target.rpartition(":")
    if files.has_a_suffix(target):
        raise UsageError(f"say what to check in {target}. {listing.offers(target)}")
    if not where or not name:
        raise UsageError(f"target {target!r} must be path/to/file.py:name or package.module:name")
    if where in LIBRARIES:
        require(where)
    if where == "torchsde":
        return TorchsdeMethod(name, {})
    module = files.module_for(where, name)
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        raise UsageError(f"target {target!r}: {where} has no {name!r}. {_offers(module)}") from None


def _offers(module: ModuleType) -> str:
    from randem.equations.equation import Equation  # a host starts sooner without it

    members = inspect.getmembers(module)
    solvers = [key for key, value in members if library_of(value) and not inspect.isabstract(value)]
    if module.__name__ in LIBRARIES:
        return f"Its solvers: {', '.join(solvers)}"
    functions = [key for key, value in members if inspect.isfunction(value)]
    for key, kind in members:
        if inspect.isclass(kind) and kind.__module__ == module.__name__:
            methods = inspect.getmembers(kind, inspect.isfunction)
            functions += [f"{key}.{name}" for name, _ in methods if not name.startswith("_")]
    said = f"Its functions: {', '.join((solvers + functions)[:_NAMES_SHOWN])}"
    equations = [key for key, value in members if isinstance(value, Equation)]
    return f"{said}. Its equations: {', '.join(equations[:_NAMES_SHOWN])}" if equations else said


def name(function: Any) -> str:
    if isinstance(function, str | TorchsdeMethod):
        return str(function)
    unnamed = type(function).__name__ if library_of(function) == "diffrax" else "a function"
    return getattr(function, "__name__", unnamed)


def locate(function: Any) -> str | None:
    """A target that loads this code or solver again, if it has one."""
    if isinstance(function, TorchsdeMethod):
        return None if function.options else str(function)
    library, short = library_of(function), getattr(function, "__name__", "")
    if library and getattr(sys.modules[library], short, None) is function:
        return f"{library}:{short}"
    return files.target_of(function)
