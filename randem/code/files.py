"""Users' files as programs, and the objects that they define."""

import ast
import importlib.util
import inspect
import linecache
import os
import sys
from contextlib import suppress
from functools import cache, reduce
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from randem import shell
from randem.arguments import MAX_SOURCE_BYTES, UsageError
from randem.calling import calls, tracebacks
from randem.calling.files import SCRATCH
from randem.calling.held import Held
from randem.calling.plots import Blank
from randem.code import notebook
from randem.code.program import Program

_SOURCE, _NOTEBOOK = ".py", ".ipynb"
_programs: dict[ModuleType, Program | None] = {}


def has_a_suffix(where: str) -> bool:
    """That of Python's source or of a notebook, in small letters or in capitals."""
    return where.lower().endswith((_SOURCE, _NOTEBOOK))


def is_a_file(where: str) -> bool:
    """Or else it is the name of a module."""
    return has_a_suffix(where) or os.sep in where or "/" in where


def source_of(where: str) -> str:
    path = Path(where)
    if not path.is_file():
        raise UsageError(f"there is no file {where!r}")
    if (size := path.stat().st_size) > MAX_SOURCE_BYTES:
        raise UsageError(f"{where!r} has {size >> 20:,} MiB. The limit is {MAX_SOURCE_BYTES >> 20}")
    try:
        if path.suffix.lower() == _NOTEBOOK:
            return notebook.source_of(path)
        return importlib.util.decode_source(path.read_bytes())
    except (ValueError, SyntaxError) as error:
        raise UsageError(f"{where!r} cannot be read: {error}") from None


def tree_of(where: str, source: str | None = None) -> ast.Module:
    try:
        return ast.parse(source or source_of(where), where)
    except UsageError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise failure(where, error) from None


def failure(target: str, error: BaseException) -> UsageError:
    cause = tracebacks.summary(error)
    if not isinstance(error, ModuleNotFoundError):
        cause += f"\n{tracebacks.trace(error)}"
    return UsageError(f"target {target!r}: importing it {cause}")


def _find_imports_in(*folders: str) -> None:
    for folder in folders:
        if folder not in sys.path:
            sys.path.insert(0, folder)


def program(where: str, as_main: bool = False) -> Program:
    """It has not been run, unless the same source was asked for before."""
    return _program(Path(where).resolve(), source_of(where), as_main)


@cache
def _program(path: Path, source: str, as_main: bool) -> Program:
    _find_imports_in(os.getcwd(), str(path.parent))
    name = path.stem
    while name in sys.modules:
        name += "_"
    module = ModuleType("__main__" if as_main else name)
    module.__file__ = filename = str(path)
    if path.suffix.lower() == _NOTEBOOK:
        filename = f"{path}, code cells"
        linecache.cache[filename] = (len(source), None, source.splitlines(True), filename)
        vars(module).update(display=Blank(), get_ipython=Blank())
    else:
        loader = SourceFileLoader(name, filename)
        module.__spec__ = importlib.util.spec_from_file_location(name, path, loader=loader)
    try:
        found = Program(tree_of(filename, source), filename, module)
    except SyntaxError as error:
        raise failure(str(path), error) from None
    sys.modules[module.__name__] = module
    _programs[module] = found
    cloudpickle.register_pickle_by_value(module)  # no other process could import it by that name
    return found


def program_of(module: ModuleType | None) -> Program | None:
    """Of a module that has been imported, if its source can be had."""
    if module is None:
        return None
    if module not in _programs:
        _programs[module] = None
        with suppress(OSError, TypeError, SyntaxError, ValueError):
            tree = ast.parse(inspect.getsource(module))
            _programs[module] = Program(tree, str(module.__file__), module)
    return _programs[module]


def require_no_error(target: str, loaded: Program) -> None:
    for statement, error in loaded.errors.items():
        if not loaded.plots(statement):
            _program.cache_clear()
            raise failure(target, error)


def module_for(where: str, name: str) -> ModuleType:
    """Import a file or a module, as far as the top-level `name` needs. That runs its code."""
    target = f"{where}:{name}"
    if is_a_file(where):
        loaded = program(where)
        loaded.run_for([name.partition(".")[0]])
        require_no_error(target, loaded)
        return loaded.module
    _find_imports_in(os.getcwd())
    try:
        with calls.controlled(0, Held()):
            return importlib.import_module(where)
    except (Exception, SystemExit) as error:
        raise failure(target, error) from None
    finally:
        SCRATCH.keep()


def member(target: str) -> Any:
    """The object that file.py:name or package.module:name stands for."""
    where, _, name = target.rpartition(":")
    module = module_for(where, name)
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        raise UsageError(f"target {target!r}: {where} has no {name!r}") from None


def target_of(code: Any) -> str | None:
    """A TARGET that loads it again: a module's own function or partial, or a method of such a
    class or object."""
    thing, name = code, getattr(code, "__qualname__", "")
    if inspect.ismethod(code):
        thing, name = code.__self__, ""
    home = getattr(getattr(code, "func", code), "__module__", "")
    module = sys.modules.get(home)
    if not (file := getattr(module, "__file__", None)):
        return None
    if reduce(lambda owner, part: getattr(owner, part, None), name.split("."), module) is not code:
        name = next((key for key, value in vars(module).items() if value is thing), "")
        name = name and f"{name}.{code.__name__}" if inspect.ismethod(code) else name
    in_package = Path(file).with_name("__init__.py").exists() and "." in home
    return f"{home if in_package else shell.relative(file)}:{name}" if name else None
