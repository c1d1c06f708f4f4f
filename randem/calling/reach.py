"""The objects that some code can reach: its attributes, closures, defaults and global names.

The search goes breadth first. It enters the functions, classes and modules of the user, and not
those of a library.
"""

import dis
import sys
import sysconfig
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

# These keep a search to some milliseconds.
_MOST_OBJECTS = 20_000  # in all
MOST_ITEMS = 1024  # of one container

_WITHOUT_PARTS = (int, float, complex, str, bytes, type(None), np.ndarray, np.generic)
_LIBRARY_FOLDERS = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


class ReachableObjects:
    """The objects that can be reached from some holders. Iterate over it to get each once."""

    def __init__(self, holders: Sequence[Any]) -> None:
        self._holders = holders
        # The holders' packages count as the user's, even if they are installed like a library.
        self._own_packages = {package_of(holder) for holder in holders}

    def __iter__(self) -> Iterator[Any]:
        waiting = deque(self._holders)
        visited: dict[int, Any] = {}  # it keeps each object alive, so that no id is used again
        while waiting and len(visited) < _MOST_OBJECTS:
            value = waiting.popleft()
            if not isinstance(value, _WITHOUT_PARTS) and id(value) not in visited:
                visited[id(value)] = value
                yield value
                waiting.extend(self._parts(value))

    def is_the_users(self, code: Any) -> bool:
        """Whether a function, a class or a module is the user's, and not a library's."""
        return self.is_the_users_package(package_of(code))

    def is_the_users_package(self, package: str) -> bool:
        """Whether the top-level package of this name is the user's, and not a library."""
        if package == "randem":
            return False
        return package in self._own_packages or not _is_a_library(package)

    def _parts(self, value: Any) -> Iterator[Any]:
        """The objects that a value refers to directly."""
        if isinstance(value, FunctionType):
            yield from self._parts_of_function(value)
        elif isinstance(value, partial):
            yield from (value.func, value.args, value.keywords)
        elif isinstance(value, type):
            if self.is_the_users(value):
                yield from (*vars(value).values(), *value.__bases__)
        elif isinstance(value, dict):
            yield from list(value.values())[:MOST_ITEMS]
        elif isinstance(value, list | tuple):
            yield from value[:MOST_ITEMS]
        elif is_under_numba(value):
            yield attributes_of(value).get("py_func")
        elif not isinstance(value, ModuleType):
            yield from _parts_of_object(value)

    def _parts_of_function(self, function: FunctionType) -> Iterator[Any]:
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # the cell is empty
                yield cell.cell_contents
        yield from (function.__defaults__, function.__kwdefaults__, vars(function))
        if not self.is_the_users(function):
            return
        names = names_in(function.__code__)
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        yield from used
        for value in used:
            if isinstance(value, ModuleType) and self.is_the_users(value):
                yield from map(vars(value).get, names)  # as in `config.rng`


def _parts_of_object(value: Any) -> Iterator[Any]:
    yield type(value)
    yield from list(attributes_of(value).values())[:MOST_ITEMS]
    # A bound method, as in `normal = rng.normal`, a property and an object with slots keep their
    # parts outside any dict.
    for name in ("__self__", "__func__", "fget", *getattr(type(value), "__slots__", ())):
        with suppress(Exception):
            yield object.__getattribute__(value, name)


def attributes_of(value: Any) -> Any:
    """An object's own dict, or an empty one. No `__getattr__` of the user's is run."""
    with suppress(Exception):
        return object.__getattribute__(value, "__dict__")
    return {}


def package_of(value: Any) -> str:
    """The top-level package that defines a module, a function, a class or an object's class."""
    if isinstance(value, partial):
        value = value.func
    if isinstance(value, ModuleType):
        module_name = value.__name__
    elif isinstance(value, type | FunctionType | MethodType):
        module_name = value.__module__
    else:
        module_name = type(value).__module__
    return str(module_name).partition(".")[0]


def is_under_numba(value: Any) -> bool:
    """Whether the value is a function that Numba compiles."""
    return package_of(type(value)) == "numba" and callable(value)


@cache
def _is_a_library(package: str) -> bool:
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package in sys.stdlib_module_names or file.startswith(_LIBRARY_FOLDERS)


@cache
def names_in(code: CodeType) -> tuple[str, ...]:
    """The global names and the attributes that a function uses, also in its inner functions."""
    names = list(code.co_names)
    for inner in _inner_code(code):
        names += names_in(inner)
    return tuple(names)


@cache
def imports_in(code: CodeType) -> tuple[str, ...]:
    """The modules that a function imports in its body, also in its inner functions."""
    modules = [step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"]
    for inner in _inner_code(code):
        modules += imports_in(inner)
    return tuple(modules)


def _inner_code(code: CodeType) -> list[CodeType]:
    return [constant for constant in code.co_consts if isinstance(constant, CodeType)]
