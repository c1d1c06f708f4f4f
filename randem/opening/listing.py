"""What a file offers to be checked, as far as its source shows. None of it is run."""

import ast
import inspect
from collections.abc import Iterator

from randem.code import files, statements
from randem.code.base import parameter
from randem.reading import langevin, names, roles
from randem.shell import command_line

_EQUATION = '--equation "..."'
_MOST_LINES = 30
_DRAWS = ("rand", "normal", "gauss", "rvs")  # parts of the names of functions that draw noise


def signature(node: ast.FunctionDef) -> inspect.Signature:
    """Defaults stand as None."""
    given = node.args
    in_order = [*given.posonlyargs, *given.args]
    required = len(in_order) - len(given.defaults)
    has_a_default = [k >= required for k in range(len(in_order))]
    has_a_default += [default is not None for default in given.kw_defaults]
    each = (
        parameter(arg.arg, None) if optional else parameter(arg.arg)
        for arg, optional in zip([*in_order, *given.kwonlyargs], has_a_default, strict=True)
    )
    return inspect.Signature([p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in each])


def functions(body: list[ast.stmt]) -> dict[str, ast.FunctionDef]:
    return {node.name: node for node in body if isinstance(node, ast.FunctionDef)}


def _parameters(*nodes: ast.FunctionDef | None) -> list[str]:
    found = (name for node in nodes if node for name in signature(node).parameters)
    return list(dict.fromkeys(name for name in found if name not in ("self", "cls")))


def _calls(node: ast.AST) -> set[str]:
    callees = (each.func for each in ast.walk(node) if isinstance(each, ast.Call))
    return {ast.unparse(each).rpartition(".")[2] for each in callees}


def _drawing(tree: ast.Module) -> set[str]:
    """The names whose call draws noise, at first or at second hand."""
    found = {name for name in _calls(tree) if any(part in name for part in _DRAWS)}
    defined = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    while more := {node.name for node in defined if _calls(node) & found} - found:
        found |= more
    return found


def _line(target: str, parameters: list[str], draws: bool) -> Iterator[str]:
    proposed = names.all_proposed(parameters)
    takes_a_force = any(map(langevin.kind_of, parameters)) and "diffusion" not in proposed
    is_a_solver = not roles.lacks(proposed) and not (takes_a_force and "sigma" not in proposed)
    if is_a_solver or draws or not roles.lacks(proposed, built_in=True):
        command = command_line(["randem", "check", target])
        command += "" if is_a_solver else f" {_EQUATION}"
        yield f"    {command}" + (f"    # takes {', '.join(parameters)}" if parameters else "")


def _of_a_class(path: str, node: ast.ClassDef, tree: ast.Module) -> Iterator[str]:
    classes = {each.name: each for each in tree.body if isinstance(each, ast.ClassDef)}
    bases = [classes[name] for name in map(ast.unparse, node.bases) if name in classes]
    methods = {k: v for each in (*bases, node) for k, v in functions(each.body).items()}
    fields = [ast.unparse(each.target) for each in node.body if isinstance(each, ast.AnnAssign)]
    for name, method in methods.items():
        if not name.startswith("_") or name == "__call__":
            draws = name in _drawing(tree)
            taken = [*fields, *_parameters(methods.get("__init__"), method)]
            has_a_clock = {*names.all_proposed(_parameters(method))} & {*names.TIMES} - {"t0"}
            if draws or ("t" not in _parameters(method) and has_a_clock):
                yield from _line(f"{path}:{node.name}.{name}", taken, draws)


def _variables(tree: ast.Module) -> list[str]:
    """Those that top-level code fills in a loop or by a call, from noise that it has drawn."""
    drawing, random, found = _drawing(tree), set[str](), list[str]()
    defined = {*functions(tree.body)}
    for each in statements.of(tree, "", as_main=True):
        if each.is_a_definition or not (_calls(each.node) & drawing or each.reads & random):
            continue
        is_new = bool(_calls(each.node) & drawing) or not found
        random |= each.writes
        if each.has_a_loop and is_new:
            found += [
                name for name in statements.changed_in_place(each.node) if name in each.writes
            ]
        elif _calls(each.node) & (defined & drawing | {"cumsum", "cumprod"}):
            found += sorted(each.replaces)
    return list(dict.fromkeys(found))


def offers(path: str) -> str:
    tree = files.tree_of(path)
    drawing, lines = _drawing(tree), list[str]()
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            draws = node.name in drawing and node.name != "main"
            lines += _line(f"{path}:{node.name}", _parameters(node), draws)
        elif isinstance(node, ast.ClassDef):
            lines += _of_a_class(path, node, tree)
    for name in _variables(tree):
        command = command_line(["randem", "check", f"{path}:{name}"])
        lines.append(f"    {command} {_EQUATION}    # the script, with its paths in {name}")
    if not lines:
        return "Nothing in it seems to take a time step or to draw noise."
    hint = 'For "...", state the equation, as in "dX = -theta X dt + sigma dW".'
    hints = [hint] if any(_EQUATION in line for line in lines) else []
    return "\n".join(["These could be checked:", *lines[:_MOST_LINES], *hints])
