"""A function as code, also as a partial, a generator, behind a wrapper or compiled."""

import ast
import copy
import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from inspect import Parameter
from itertools import islice
from types import CodeType, GeneratorType
from typing import Any

from randem.arguments import MAX_STEPS, UsageError
from randem.calling.reach import is_under_numba, names_in
from randem.code import signatures, uses
from randem.code.base import Code, Run, Values, numbers_among, parameter

_MOST_YIELDED = MAX_STEPS // 16  # states of a generator. An endless one must not fill the memory
# The parameter that an endless generator gains: how many states to take from it. Its name is one
# that proposes a count of steps, and that code hardly has.
_TAKEN = "number_of_iterations"
_STARRED = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)  # *args and **kwargs


def code_of(function: Any) -> Code:
    """The function as code. Its runs need no setting up."""
    parameters = parameters_of(function)
    words = []
    if _never_ends(function):
        parameters = {**parameters, _TAKEN: parameter(_TAKEN)}
        words.append(f"a generator without an end, of whose states {_TAKEN} are taken")
    run = runner(function, parameters)
    return Code(
        parameters,
        prepare=lambda values: run,
        holders=(function,),
        constants=numbers_among(_fixed_values(function)),
        takes_any=takes_any(function),
        uses=uses.in_source_of(plain(function)),
        words=tuple(words),
    )


def returns_nothing(function: Any) -> bool:
    """Whether the function's source is at hand, and neither returns nor yields a value."""
    tree = uses.tree_of(plain(function))
    exits = ast.Return | ast.Yield | ast.YieldFrom
    if tree is None:
        return False
    return not any(isinstance(n, exits) and n.value for n in ast.walk(tree))


def _never_ends(function: Any) -> bool:
    """Whether it is a generator that yields in `while True` or `for j in count()`, with no exit."""
    written = plain(function)
    tree = uses.tree_of(written) if inspect.isgeneratorfunction(written) else None
    for loop in filter(_is_endless, ast.walk(tree)) if tree else ():
        inside = set(map(type, ast.walk(loop)))
        if inside & {ast.Yield, ast.YieldFrom} and not inside & {ast.Break, ast.Return}:
            return True
    return False


def _is_endless(node: ast.AST) -> bool:
    match node:
        case ast.While(test=ast.Constant(value=value)):
            return bool(value)
        case ast.For(iter=ast.Call(func=callee)):
            return ast.unparse(callee) in ("count", "itertools.count")
    return False


def _fixed_values(function: Any) -> Values:
    """The values in a function's closure, and those that a partial has fixed by position."""
    values: dict[str, Any] = {}
    with suppress(TypeError, ValueError):
        values |= inspect.getclosurevars(plain(function)).nonlocals
    if isinstance(function, partial):
        values |= zip(parameters_of(function.func), function.args, strict=False)
    return values


# What a function takes.


def signature_of(function: Any) -> inspect.Signature:
    """The function's signature. Anything that has none is refused."""
    try:
        return signatures.signature(function)
    except (TypeError, ValueError):
        raise UsageError(f"the solver must be a function, not {function!r:.80}") from None


def parameters_of(function: Any) -> dict[str, Parameter]:
    """The named parameters of a function or a class, with their annotations evaluated."""
    signature = signature_of(_innermost(function))
    written = plain(function.__init__ if inspect.isclass(function) else function)
    namespace = getattr(written, "__globals__", {})
    parameters = {}
    for name, declared in signature.parameters.items():
        if declared.kind not in _STARRED:
            annotation = signatures.named_by(declared.annotation, namespace)
            parameters[name] = declared.replace(annotation=annotation)
    return parameters


def takes_any(function: Any) -> bool:
    """Whether the function has **kwargs."""
    parameters = signature_of(_innermost(function)).parameters.values()
    return any(parameter.kind == Parameter.VAR_KEYWORD for parameter in parameters)


def plain(function: Any) -> Any:
    """The Python function behind any partials, wrappers and compilers."""
    while isinstance(function, partial):
        function = function.func
    function = inspect.unwrap(_innermost(function))
    return getattr(function, "__func__", function)


def _innermost(function: Any) -> Any:
    """The function whose parameters a wrapper with *args and **kwargs really takes."""
    chain = [function]
    while _hides_its_parameters(chain[-1]):
        for inner in _reached_from(chain[-1]):
            if _is_written_in_python(inner) and inner not in chain:
                chain.append(inner)
                break
        else:
            break
    return chain[-1]


def _hides_its_parameters(function: Any) -> bool:
    """Whether the function has parameters, but none with a name."""
    with suppress(TypeError, ValueError):
        parameters = signatures.signature(function).parameters.values()
        return bool(parameters) and all(parameter.kind in _STARRED for parameter in parameters)
    return False


def _reached_from(wrapper: Any) -> Iterator[Any]:
    """The objects to which a wrapper may hand its arguments, the likeliest first."""
    yield getattr(wrapper, "forward", None)  # as torch's modules do
    for cell in getattr(wrapper, "__closure__", None) or ():
        with suppress(ValueError):  # the cell is empty
            yield cell.cell_contents
    if inspect.isfunction(wrapper):
        for name in names_in(wrapper.__code__):
            yield wrapper.__globals__.get(name)


def _is_written_in_python(value: Any) -> bool:
    is_a_function = inspect.isroutine(value) or is_under_numba(value)
    return is_a_function and not inspect.isbuiltin(value)


# How a function is called.


def runner(function: Any, parameters: dict[str, Parameter]) -> Run:
    """The call of a function with values by name, in whichever way it accepts them."""
    function = _without_jit(function)
    positional = [p for p in _positional(function, parameters) if p.name != _TAKEN]
    if positional or _TAKEN in parameters or hasattr(function, "py_func"):
        return partial(_call, function, positional)
    return lambda values: _listed(function(**values))


def is_called_by_keywords(function: Any) -> bool:
    """Whether `function(**values)` does all that `runner` would do."""
    if not inspect.isfunction(function) or inspect.isgeneratorfunction(function):
        return False
    code = function.__code__
    return not (code.co_posonlyargcount or code.co_flags & inspect.CO_VARARGS)


def _without_jit(function: Any) -> Any:
    """The function inside JAX's `jit`, which would refuse f and g as Python functions.

    Any other function stays as it is. reading/fastest.py applies `jit` again where it can.
    """
    is_jitted = type(function).__module__.startswith("jax") and hasattr(function, "__wrapped__")
    return function.__wrapped__ if is_jitted else function


def _positional(function: Any, parameters: dict[str, Parameter]) -> list[Parameter]:
    """The parameters that must be passed by position."""
    code = getattr(function, "__code__", None)
    if code and _takes_only_star_args(code, inspect.ismethod(function)):
        return list(parameters.values())
    return [p for p in parameters.values() if p.kind == Parameter.POSITIONAL_ONLY]


@cache
def _takes_only_star_args(code: CodeType, is_bound: bool) -> bool:
    """Whether this is the code of a wrapper such as `def wrapper(*args)`, apart from any self."""
    selves = 1 if is_bound else 0
    starred = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    return code.co_argcount <= selves and starred == inspect.CO_VARARGS


def _call(function: Any, positional: list[Parameter], values: Values) -> Any:
    keywords = dict(values)
    taken = keywords.pop(_TAKEN, _MOST_YIELDED)
    arguments = [keywords.pop(parameter.name, parameter.default) for parameter in positional]
    if hasattr(function, "py_func") and any(map(inspect.isfunction, values.values())):
        function = function.py_func  # code under Numba cannot call a Python f or g
    return _listed(function(*arguments, **keywords), int(taken))


def _listed(result: Any, taken: int = _MOST_YIELDED) -> Any:
    """A generator's first states in a list, each as it was when yielded. Other results stay."""
    if type(result) is not GeneratorType:
        return result
    states = [copy.deepcopy(state) for state in islice(result, min(taken, _MOST_YIELDED))]
    if len(states) == _MOST_YIELDED:
        raise ValueError(f"it yields over {_MOST_YIELDED:,} states")
    return states
