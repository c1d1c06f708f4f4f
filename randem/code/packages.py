"""Imports the package in which a file lies, so that the file can import its neighbours.

`from .base import Solver` works only in a module that knows its package, and
`from models.base import Solver` only if the folder above `models` is searched.
"""

import ast
import importlib
import sys
from pathlib import Path
from types import ModuleType

from randem.calling import calls
from randem.calling.held import Held
from randem.calling.scratch import SCRATCH


def imported_for(path: Path, tree: ast.Module) -> str:
    """The dotted name of the file's package, which this imports. It is "" if the file needs none.

    A file that imports nothing from its package is loaded alone, which may save much time.
    """
    folders = _folders_of_its_package(path, tree)
    if not folders:
        return ""
    above = str(folders[0].parent)
    if above not in sys.path:
        sys.path.insert(0, above)
    names = [folder.name for folder in folders]
    for depth, folder in enumerate(folders, start=1):
        _import(".".join(names[:depth]), folder)
    return ".".join(names)


def _folders_of_its_package(path: Path, tree: ast.Module) -> list[Path]:
    """The folders from the outermost package that the file imports from, down to its own."""
    folders = [folder for folder in path.parents if folder.name]  # the nearest first
    with_an_init = 0
    while with_an_init < len(folders) and (folders[with_an_init] / "__init__.py").exists():
        with_an_init += 1

    depth = 0
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level:
            depth = max(depth, node.level, with_an_init)
            continue
        for module in _modules_imported_by(node):
            depth = max(depth, _depth_of_the_package(module, folders))
    return folders[:depth][::-1]


def _modules_imported_by(node: ast.AST) -> list[str]:
    """The dotted names that a statement imports. `from a import b` gives "a.b"."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        return [f"{node.module}.{alias.name}" for alias in node.names]
    return []


def _depth_of_the_package(module: str, folders: list[Path]) -> int:
    """How many folders up the file is the package of this module, or 0 if it is none of them.

    A folder that merely shares the name, such as examples/numpy, does not hold the module.
    """
    package, _, inside = module.partition(".")
    member = inside.partition(".")[0]
    for depth, folder in enumerate(folders, start=1):
        if folder.name != package:
            continue
        holds_it = bool(member) and (
            (folder / member).is_dir() or (folder / f"{member}.py").exists()
        )
        is_a_module_in_it = (folder / f"{package}.py").exists() and not holds_it
        if holds_it or ((folder / "__init__.py").exists() and not is_a_module_in_it):
            return depth
    return 0


def _import(name: str, folder: Path) -> None:
    """Import the package in this folder. If that fails, an empty one stands in for it.

    Its `__init__.py` may import much that is not installed, and that the file does not need.
    """
    try:
        with calls.controlled(0, Held()):
            importlib.import_module(name)
    except (Exception, SystemExit):
        empty = ModuleType(name)
        empty.__path__ = [str(folder)]
        sys.modules[name] = empty
    finally:
        SCRATCH.keep()
