"""TARGET strings: `file.py`, `file.py:name`, `package.module:name` or `torchsde:method`.

The part before the last colon is the target's *source*, and the part after it its *member*.
A member may also name the variables that hold the states: `x,v` or `sim.theta` in a script, and
`price.S,v` inside the function `price`.
"""

import ast
import inspect
import sys
from contextlib import suppress
from functools import reduce
from types import ModuleType
from typing import Any

from randem.arguments import UsageError
from randem.code import files, flow, inside, named, script_edits, script_states, statements
from randem.code.inside import Inside
from randem.code.objects import Method
from randem.code.script import Script
from randem.opening import listing
from randem.opening.choosing import is_in_the_exact_form
from randem.solvers.adapters.base import LIBRARIES, TorchsdeMethod, library_of, require
from randem.solvers.function import parameters

_NAMES_SHOWN = 20  # in a message, so that it stays a few lines long


# From a target to its object.


def load(target: str, has_equation: bool = False) -> Any:
    """The solver, the method of a class, the script or the local variables that the target names.

    A file with no member is a script only if the job `has_equation`. If that script keeps no paths,
    and has one function that makes some, it stands for that function.
    """
    source, _, member = target.rpartition(":")
    if files.has_a_suffix(target) and has_equation:
        script = _script(target, ())
        function = script_states.only_simulator(script.program)
        if not function or function in script_edits.asking_mains(script.program):
            return script
        return load(f"{target}:{function}")
    holders = tuple(name.strip() for name in member.split(","))
    first = holders[0]
    variable = first.partition(".")[0]
    if files.has_a_suffix(source) and _is_a_top_level_variable(source, variable):
        program = files.program(source)
        if any(isinstance(writer.node, flow.Loop) for writer in program.writers(first)[-1:]):
            return _script(source, holders)  # no run is needed to see that it is no function
        program.run_for([first], goes_on=True, brief=True)
        if variable not in program.namespace and not script_states.is_random(program, variable):
            program.run_for([first], goes_on=True)  # it may be code that takes long to build
        if _holds_paths(program.namespace, first):
            return _script(source, holders)
    if local_variables := _inside(source, holders):
        return local_variables
    solver = find(target)
    if method := _method(source, member):
        return method
    if not _is_code(solver):
        raise UsageError(f"target {target!r} is not a function")
    return solver


def find(target: str) -> Any:
    """The object that the target names, whatever it is. This runs the code of its module."""
    source, _, member = target.rpartition(":")
    file, _, function = source.rpartition(":")
    if files.has_a_suffix(file):
        raise UsageError(f"a local variable follows a dot, as in {file}:{function}.{member}")
    if files.has_a_suffix(target):
        raise UsageError(f"say what to check in {target}. {listing.offers(target)}")
    if not source or not member:
        raise UsageError(f"target {target!r} must be path/to/file.py:name or package.module:name")
    if source in LIBRARIES:
        require(source)
    if source == "torchsde":
        return TorchsdeMethod(member, {})
    module = files.module_for(source, member)
    try:
        return reduce(getattr, member.split("."), module)
    except AttributeError:
        message = f"target {target!r}: {source} has no {member!r}. {_members_in_words(module)}"
        raise UsageError(message) from None


def _is_code(value: Any) -> bool:
    return callable(value) or bool(library_of(value))


def _holds_paths(namespace: dict[str, Any], name: str) -> bool:
    """Whether a name such as X or sim.theta is that of data, and not of code or its variables."""
    parts = name.split(".")
    on_the_way = [named.value_of(".".join(parts[: k + 1]), namespace) for k in range(len(parts))]
    if len(parts) == 1:
        return not _is_code(on_the_way[0])
    return on_the_way[-1] is not None and not _is_code(on_the_way[-1])


def _inside(source: str, holders: tuple[str, ...]) -> Inside | None:
    """The local variables that a member such as price.S,v or Model.run.self.x names, if it does."""
    parts = holders[0].split(".")
    if not source or source in LIBRARIES or len(parts) < 2:
        return None
    module = files.module_for(source, holders[0])
    for length in range(1, len(parts)):
        member = ".".join(parts[:length])
        code = files.find_dotted(module, member)
        if not hasattr(code, parts[length]) and inside.definition_of(code):
            names = tuple(holder.removeprefix(f"{member}.") for holder in holders)
            return Inside(_method(source, member) or code, names)
    return None


def _is_a_top_level_variable(path: str, member: str) -> bool:
    """Whether the file assigns to this name, as opposed to defining or importing it."""
    if writers := files.program(path).writers(member):
        last = writers[-1]
        return not (last.is_a_definition or last.is_an_import)
    if not member.isidentifier():
        return False
    as_a_script = statements.in_tree(files.tree_of(path), path, as_main=True)
    return any(member in statement.writes for statement in as_a_script)


def _script(path: str, holders: tuple[str, ...]) -> Script:
    has_a_main_block = any(map(statements.is_the_main_block, files.tree_of(path).body))
    script = Script(files.program(path, as_main=has_a_main_block), path, holders)
    return script._replace(offers=listing.offers(path))


def _method(source: str, member: str) -> Method | None:
    """The member as a method whose object has yet to be built, if it is one.

    A static method, a class method and an existing object's method are plain functions.
    """
    *owners, method_name = member.split(".")
    if source == "torchsde" or not owners:
        return None
    owner: Any = reduce(getattr, owners, files.module_for(source, member))
    if inspect.isclass(owner) and inspect.isfunction(inspect.getattr_static(owner, method_name)):
        return Method(owner, method_name)
    return None


def _members_in_words(module: ModuleType) -> str:
    """The solvers, functions and equations of a module, for a user who has mistyped one."""
    from randem.equations.equation import Equation  # a host starts sooner without it

    members = inspect.getmembers(module)
    solvers = [key for key, value in members if library_of(value) and not inspect.isabstract(value)]
    if module.__name__ in LIBRARIES:
        return f"Its solvers: {', '.join(solvers)}"
    functions = [key for key, value in members if inspect.isfunction(value)]
    for key, value in members:
        if inspect.isclass(value) and value.__module__ == module.__name__:
            methods = inspect.getmembers(value, inspect.isfunction)
            functions += [f"{key}.{method}" for method, _ in methods if not method.startswith("_")]
    text = f"Its functions: {', '.join((solvers + functions)[:_NAMES_SHOWN])}"
    if equations := [key for key, value in members if isinstance(value, Equation)]:
        text += f". Its equations: {', '.join(equations[:_NAMES_SHOWN])}"
    return text


def is_read(target: Any) -> bool | None:
    """Whether code has to go through reading/, or None if only its import would show that.

    All code does but a library's solver and a function in the exact form (see choosing.py).
    """
    if not isinstance(target, str):
        return callable(target) and not library_of(target) and not is_in_the_exact_form(target)
    source, _, member = target.rpartition(":")
    with suppress(UsageError, OSError, KeyError):
        body = files.tree_of(source).body
        classes = [node.name for node in body if isinstance(node, ast.ClassDef)]
        owners = [*classes, *listing.functions(body)]
        if any(member.startswith(f"{owner}.") for owner in owners):
            return True
        return not parameters(listing.signature(listing.functions(body)[member]))
    return None


# From an object to its name and its target.


def name(function: Any) -> str:
    """What a report calls this code or solver."""
    if isinstance(function, str | TorchsdeMethod):
        return str(function)
    if_unnamed = type(function).__name__ if library_of(function) == "diffrax" else "a function"
    return getattr(function, "__name__", if_unnamed)


def locate(function: Any) -> str | None:
    """A target that loads this code or solver again, if it has one."""
    if isinstance(function, TorchsdeMethod):
        return None if function.options else str(function)
    library = library_of(function)
    member = getattr(function, "__name__", "")
    if library and getattr(sys.modules[library], member, None) is function:
        return f"{library}:{member}"
    return files.target_of(function)
