"""Loads users' files and modules, and finds the object that a TARGET names.

A TARGET is `file.py:name` or `package.module:name`. Its part before the colon is called `where`.
A file is not imported, but run statement by statement as a `Program`.
"""

import ast
import importlib.util
import inspect
import linecache
import os
import sys
import traceback
from collections import defaultdict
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
from randem.calling.held import Held
from randem.calling.plots import Blank
from randem.calling.scratch import SCRATCH
from randem.code import notebook, packages
from randem.code.program import Program
from randem.code.statements import TopLevelStatement

_SOURCE_SUFFIX = ".py"
_NOTEBOOK_SUFFIX = ".ipynb"
_programs: dict[ModuleType, Program | None] = {}  # None for a module whose source cannot be had
_lines_that_call: defaultdict[ModuleType, set[int]] = defaultdict(set)  # randem, from a script
_run_by_statements: set[ModuleType] = set()  # the modules that Python has not imported


def has_a_suffix(where: str) -> bool:
    """Whether the name ends in .py or .ipynb, in small letters or in capitals."""
    return where.lower().endswith((_SOURCE_SUFFIX, _NOTEBOOK_SUFFIX))


def is_a_file(where: str) -> bool:
    """Whether the name is that of a file, and not of a module."""
    return has_a_suffix(where) or os.sep in where or "/" in where


def source_of(where: str) -> str:
    """The Python source in a file or a notebook."""
    path = Path(where)
    if not path.is_file():
        raise UsageError(f"there is no file {where!r}")
    size = path.stat().st_size
    if size > MAX_SOURCE_BYTES:
        raise UsageError(f"{where!r} has {size >> 20:,} MiB. The limit is {MAX_SOURCE_BYTES >> 20}")
    try:
        if path.suffix.lower() == _NOTEBOOK_SUFFIX:
            return notebook.source_of(path)
        return importlib.util.decode_source(path.read_bytes())
    except (ValueError, SyntaxError) as error:
        raise UsageError(f"{where!r} cannot be read: {error}") from None


def tree_of(where: str, source: str | None = None) -> ast.Module:
    """The syntax tree of a file, which is read unless its source is passed."""
    try:
        return ast.parse(source or source_of(where), where)
    except UsageError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise _import_failure(where, error) from None


def program(where: str, as_main: bool = False) -> Program:
    """A file as a program. It has not been run, unless the same source was asked for before.

    With `as_main`, the statements under `if __name__ == "__main__"` belong to it.
    """
    return _program(Path(where).resolve(), source_of(where), as_main)


@cache
def _program(path: Path, source: str, as_main: bool) -> Program:
    _find_imports_in(os.getcwd(), str(path.parent))
    is_a_notebook = path.suffix.lower() == _NOTEBOOK_SUFFIX
    filename = f"{path}, code cells" if is_a_notebook else str(path)
    tree = tree_of(filename, source)
    package = packages.imported_for(path, tree)
    name = f"{package}.{path.stem}" if package else path.stem
    if package and not as_main and (imported := _imported_by_its_package(name, path)):
        return imported

    while name in sys.modules:
        name += "_"
    module = ModuleType("__main__" if as_main else name)
    module.__file__ = str(path)
    module.__package__ = package
    if is_a_notebook:
        # Tracebacks and `inspect` must see the lines of the code, and not those of the JSON.
        linecache.cache[filename] = (len(source), None, source.splitlines(True), filename)
        vars(module).update(display=Blank(), get_ipython=Blank())
    else:
        loader = SourceFileLoader(name, filename)
        module.__spec__ = importlib.util.spec_from_file_location(name, path, loader=loader)

    try:
        loaded = Program(tree, filename, module)
    except SyntaxError as error:
        raise _import_failure(str(path), error) from None
    sys.modules[module.__name__] = module
    _programs[module] = loaded
    _run_by_statements.add(module)
    cloudpickle.register_pickle_by_value(module)  # no other process could import it by that name
    return loaded


def _imported_by_its_package(name: str, path: Path) -> Program | None:
    """The file's program, if Python has imported it. To run it again might register it twice."""
    module = sys.modules.get(name)
    is_this_file = getattr(module, "__file__", None) == str(path)
    if not is_this_file or module in _run_by_statements:
        return None
    return program_of(module)


def program_of(module: ModuleType | None) -> Program | None:
    """The program of a module that has been imported, or None if its source cannot be had.

    A script that calls randem is still running. Its program has only the statements that have
    ended without such a call, since to run one of the others again would call randem again.
    """
    if module is None:
        return None
    if module in _programs:
        return _programs[module]
    line = _line_that_runs(module)
    imported = None
    with suppress(OSError, TypeError, SyntaxError, ValueError):
        imported = Program(ast.parse(inspect.getsource(module)), str(module.__file__), module)
        if line:
            _lines_that_call[module].add(line)
            imported.statements = [
                statement
                for statement in imported.statements
                if _has_ended_without_a_call(statement, line, _lines_that_call[module])
            ]
        imported.done.update(imported.statements)
    if not line:
        _programs[module] = imported
    return imported


def _line_that_runs(module: ModuleType) -> int | None:
    """The line at which a module's top-level code is, in any thread. None if it has ended."""
    for innermost in sys._current_frames().values():
        for frame, line in traceback.walk_stack(innermost):
            if frame.f_globals is vars(module) and frame.f_code.co_name == "<module>":
                return line
    return None


def _has_ended_without_a_call(statement: TopLevelStatement, now: int, calls: set[int]) -> bool:
    first = statement.node.lineno
    last = statement.node.end_lineno or first
    return last < now and not any(first <= line <= last for line in calls)


def module_for(where: str, name: str) -> ModuleType:
    """Import a module, or run a file as far as its top-level `name` needs."""
    target = f"{where}:{name}"
    if is_a_file(where):
        loaded = program(where)
        loaded.run_for([name])
        _require_no_error(target, loaded)
        return loaded.module
    _find_imports_in(os.getcwd())
    try:
        with calls.controlled(0, Held()):
            return importlib.import_module(where)
    except (Exception, SystemExit) as error:
        raise _import_failure(target, error) from None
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
    """The TARGET that loads this code again, or None if there is none.

    There is one for a module's top-level function or partial, and for a method of a top-level
    class or object.
    """
    function = getattr(code, "func", code)  # a partial belongs to the module of its function
    module_name = getattr(function, "__module__", "")
    module = sys.modules.get(module_name)
    file = getattr(module, "__file__", None)
    if module is None or not file:
        return None
    name = _name_in(module, code)
    if not name:
        return None
    is_in_a_package = Path(file).with_name("__init__.py").exists() and "." in module_name
    where = module_name if is_in_a_package else shell.relative(file)
    return f"{where}:{name}"


def _name_in(module: ModuleType, code: Any) -> str:
    """The dotted name under which the module holds the code, or "" if it does not."""
    if inspect.ismethod(code):
        owner = _top_level_name(module, code.__self__)
        return f"{owner}.{code.__name__}" if owner else ""
    qualified_name = getattr(code, "__qualname__", "")
    if find_dotted(module, qualified_name) is code:
        return qualified_name
    return _top_level_name(module, code)


def _top_level_name(module: ModuleType, thing: Any) -> str:
    return next((name for name, value in vars(module).items() if value is thing), "")


def find_dotted(owner: Any, name: str) -> Any:
    """The attribute with a dotted name such as "Outer.Inner", or None."""
    for part in name.split("."):
        owner = getattr(owner, part, None)
    return owner


def _find_imports_in(*folders: str) -> None:
    """Let `import` find the modules in these folders, as it does when Python runs a script.

    They come before all others, and the last comes first.
    """
    for folder in folders:
        sys.path[:] = [folder, *(other for other in sys.path if other != folder)]


def _require_no_error(target: str, loaded: Program) -> None:
    """Refuse a file in which a statement has raised, unless that statement plots."""
    for statement, error in loaded.errors.items():
        if not loaded.plots(statement):
            _program.cache_clear()  # a later attempt must not get this half-run program
            raise _import_failure(target, error)


def _import_failure(target: str, error: BaseException) -> UsageError:
    cause = tracebacks.summary(error)
    if not isinstance(error, ModuleNotFoundError):
        cause += f"\n{tracebacks.trace(error)}"
    return UsageError(f"target {target!r}: importing it {cause}")
