"""What a file offers to be checked, as far as its source shows. None of it is run."""

import ast
import inspect
from collections.abc import Iterator
from types import ModuleType

from randem.code import files, script_states, sums
from randem.code.base import parameter
from randem.code.program import Program
from randem.reading import langevin, names, roles
from randem.shell import command_line

_EQUATION = '--equation "..."'
_MOST_LINES = 30  # about a screen


def offers(path: str) -> str:
    """A message with a command for each function, method and variable that could be checked."""
    tree = files.tree_of(path)
    drawing = sums.names_that_draw(tree)
    lines: list[str] = []
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            draws = node.name in drawing and node.name != "main"
            lines += _offer(f"{path}:{node.name}", _parameters(node), draws)
        elif isinstance(node, ast.ClassDef):
            lines += _offers_of_a_class(path, node, tree, drawing)
    variables = script_states.possible_holders(Program(tree, path, ModuleType("__main__")))
    for name in variables:
        command = command_line(["randem", "check", f"{path}:{name}"])
        lines.append(f"    {command} {_EQUATION}    # the script, with its paths in {name}")
    if not lines:
        return "Nothing in it seems to take a time step or to draw noise."
    message = ["These could be checked:", *lines[:_MOST_LINES]]
    if len(variables) > 1:
        joined = ",".join(variables[:2])
        message.append(f"If the equation's variables lie in several, list them: {path}:{joined}.")
    if any(_EQUATION in line for line in lines):
        message.append('For "...", state the equation, as in "dX = -theta X dt + sigma dW".')
    return "\n".join(message)


def functions(body: list[ast.stmt]) -> dict[str, ast.FunctionDef]:
    """The functions that a module or a class defines, by name."""
    return {node.name: node for node in body if isinstance(node, ast.FunctionDef)}


def signature(function: ast.FunctionDef) -> inspect.Signature:
    """The function's named parameters, all as keyword-only, and with None for each default."""
    arguments = function.args
    positional = [*arguments.posonlyargs, *arguments.args]
    optional = positional[len(positional) - len(arguments.defaults) :]
    for argument, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
        if default is not None:
            optional.append(argument)
    parameters = []
    for argument in [*positional, *arguments.kwonlyargs]:
        named = parameter(argument.arg, None) if argument in optional else parameter(argument.arg)
        parameters.append(named.replace(kind=inspect.Parameter.KEYWORD_ONLY))
    return inspect.Signature(parameters)


def _parameters(*definitions: ast.FunctionDef | None) -> list[str]:
    """The names of these functions' parameters, each once."""
    taken: list[str] = []
    for function in filter(None, definitions):
        taken += signature(function).parameters
    return [name for name in dict.fromkeys(taken) if name not in ("self", "cls")]


def _offer(target: str, parameters: list[str], draws: bool) -> Iterator[str]:
    """The line for one function, unless it seems to be neither a solver nor a simulator."""
    proposed = names.all_proposed(parameters)
    takes_a_force = any(map(langevin.kind_of, parameters))
    needs_its_equation = takes_a_force and "diffusion" not in proposed and "sigma" not in proposed
    is_a_solver = not roles.missing_role(proposed) and not needs_its_equation
    is_a_simulator = draws or not roles.missing_role(proposed, built_in=True)
    if not (is_a_solver or is_a_simulator):
        return
    line = f"    {command_line(['randem', 'check', target])}"
    if not is_a_solver:
        line += f" {_EQUATION}"
    if parameters:
        line += f"    # takes {', '.join(parameters)}"
    yield line


def _offers_of_a_class(
    path: str, definition: ast.ClassDef, tree: ast.Module, drawing: set[str]
) -> Iterator[str]:
    """The lines for its public methods, with those that it inherits from the file's classes."""
    classes = {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}
    methods: dict[str, ast.FunctionDef] = {}
    for base in map(ast.unparse, definition.bases):
        if base in classes:
            methods |= functions(classes[base].body)
    methods |= functions(definition.body)
    fields = [
        ast.unparse(node.target) for node in definition.body if isinstance(node, ast.AnnAssign)
    ]
    for name, method in methods.items():
        is_public = not name.startswith("_") or name == "__call__"
        if is_public and (name in drawing or _takes_a_clock(method)):
            parameters = [*fields, *_parameters(methods.get("__init__"), method)]
            yield from _offer(f"{path}:{definition.name}.{name}", parameters, name in drawing)


def _takes_a_clock(method: ast.FunctionDef) -> bool:
    """Whether the method seems to take an end time, a step, a count of steps or a grid.

    One that takes a plain t does not count, since it is more likely a coefficient than a run.
    """
    parameters = _parameters(method)
    if "t" in parameters:
        return False
    return any(role in names.TIMES and role != "t0" for role in names.all_proposed(parameters))
