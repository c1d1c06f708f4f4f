"""A function as code."""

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
from randem.calling.held import is_under_numba, names_in
from randem.code import signatures, uses
from randem.code.base import Code, Run, Values, numbers_among

_MOST_YIELDED = MAX_STEPS // 16  # states. An endless generator must not fill the memory
_ANY = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def signature_of(function: Any) -> inspect.Signature:
    try:
        return signatures.signature(function)
    except (TypeError, ValueError):
        raise UsageError(f"the solver must be a function, not {function!r:.80}") from None


def _hides_its_parameters(function: Any) -> bool:
    with suppress(TypeError, ValueError):
        parameters = signatures.signature(function).parameters
        return bool(parameters) and all(each.kind in _ANY for each in parameters.values())
    return False


def _wrapped_by(wrapper: Any) -> Iterator[Any]:
    """The functions that it may hand its arguments to."""
    yield getattr(wrapper, "forward", None)  # as torch's modules do
    for cell in getattr(wrapper, "__closure__", None) or ():
        with suppress(ValueError):
            yield cell.cell_contents
    if inspect.isfunction(wrapper):
        yield from map(wrapper.__globals__.get, names_in(wrapper.__code__))


def innermost(function: Any) -> Any:
    """The function whose parameters a wrapper with *args and **kwargs really takes."""
    seen = [function]
    while _hides_its_parameters(seen[-1]):
        inner = (f for f in _wrapped_by(seen[-1]) if inspect.isroutine(f) or is_under_numba(f))
        written = (f for f in inner if not inspect.isbuiltin(f) and f not in seen)
        if (found := next(written, None)) is None:
            break
        seen.append(found)
    return seen[-1]


def plain(function: Any) -> Any:
    """The Python function behind any partials, wrappers and compilers."""
    while isinstance(function, partial):
        function = function.func
    function = inspect.unwrap(innermost(function))
    return getattr(function, "__func__", function)


def _without_jit(function: Any) -> Any:
    """JAX's `jit` takes no Python f and g. randem compiles the same trace again where it can."""
    is_jitted = type(function).__module__.startswith("jax") and hasattr(function, "__wrapped__")
    return function.__wrapped__ if is_jitted else function


def parameters_of(function: Any) -> dict[str, Parameter]:
    """With each annotation as the object that it names."""
    found = signature_of(innermost(function)).parameters
    written = plain(function.__init__ if inspect.isclass(function) else function)
    namespace = getattr(written, "__globals__", {})
    named = (each for each in found.values() if each.kind not in _ANY)
    return {
        each.name: each.replace(annotation=signatures.named_by(each.annotation, namespace))
        for each in named
    }


def takes_any(function: Any) -> bool:
    parameters = signature_of(innermost(function)).parameters.values()
    return any(each.kind == Parameter.VAR_KEYWORD for each in parameters)


@cache
def _takes_no_keyword(code: CodeType, is_bound: bool) -> bool:
    """As a wrapper with *args alone does."""
    takes = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    return code.co_argcount <= is_bound and takes == inspect.CO_VARARGS


def _by_position(function: Any, parameters: dict[str, Parameter]) -> list[Parameter]:
    code = getattr(function, "__code__", None)
    if code and _takes_no_keyword(code, inspect.ismethod(function)):
        return list(parameters.values())
    return [each for each in parameters.values() if each.kind == each.POSITIONAL_ONLY]


def is_called_by_keywords(function: Any) -> bool:
    """It needs none of the care that `runner` takes."""
    if not inspect.isfunction(function) or inspect.isgeneratorfunction(function):
        return False
    code = function.__code__
    return not (code.co_posonlyargcount or code.co_flags & inspect.CO_VARARGS)


def _call(function: Any, first: list[Parameter], values: Values) -> Any:
    """`first` are the parameters to pass by position."""
    named = dict(values)
    given = [named.pop(each.name, each.default) for each in first]
    if hasattr(function, "py_func") and any(map(inspect.isfunction, values.values())):
        function = function.py_func  # code under Numba cannot call a Python f or g
    return _listed(function(*given, **named))


def _listed(result: Any) -> Any:
    """A generator's states, each as it was when it was yielded."""
    if type(result) is not GeneratorType:
        return result
    states = [copy.deepcopy(state) for state in islice(result, _MOST_YIELDED)]
    if len(states) == _MOST_YIELDED:
        raise ValueError(f"it yields over {_MOST_YIELDED:,} states")
    return states


def _fixed_values(function: Any) -> Values:
    """Those of its closure, and the arguments that a partial has fixed without their names."""
    found: dict[str, Any] = {}
    with suppress(TypeError, ValueError):
        found |= inspect.getclosurevars(plain(function)).nonlocals
    if isinstance(function, partial):
        found |= zip(parameters_of(function.func), function.args, strict=False)
    return found


def runner(function: Any, parameters: dict[str, Parameter]) -> Run:
    function = _without_jit(function)
    first = _by_position(function, parameters)
    if first or hasattr(function, "py_func"):
        return partial(_call, function, first)
    return lambda values: _listed(function(**values))


def code_of(function: Any) -> Code:
    parameters = parameters_of(function)
    run = runner(function, parameters)
    return Code(
        parameters,
        prepare=lambda values: run,
        holders=(function,),
        constants=numbers_among(_fixed_values(function)),
        takes_any=takes_any(function),
        uses=uses.of(plain(function)),
    )
