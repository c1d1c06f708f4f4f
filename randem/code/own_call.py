"""The arguments of the file's own call, as the own values of parameters that have no default.

Most functions have no defaults, and their file calls them further down:

    X = simulate(S0, 0.05, sigma, T=1)

That is the run that their user makes. call_sites.py finds it, and worked_out.py its arguments.
"""

import ast
import copy
import inspect
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from inspect import Parameter
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from randem.code import call_sites, files, function, literals
from randem.code.base import Code, Run, SoughtNames, Values, is_a_number, numbers_among
from randem.code.call_sites import CallSite
from randem.code.program import Program
from randem.code.signatures import Required
from randem.code.worked_out import Arguments

_MOST_CALLS = 4  # that are compared. Each costs a few milliseconds
_LONGEST_VALUE = 24  # characters. The report only names a longer value, to keep its line short


class _Callee(NamedTuple):
    """Code as its file calls it."""

    names: tuple[str, ...]  # of the function, the class or the object
    method: str  # "" for a call of the function or the class itself
    positional: tuple[str, ...]  # its parameters that can be passed by position
    by_keyword: tuple[str, ...]  # the others


class _OwnCall(NamedTuple):
    line: int
    arguments: Arguments
    suppliers: dict[str, str]  # {"dt": "h"} for simulate(dt=h). Only bare names count


def with_arguments(code: Code, owner: Any, wanted: SoughtNames, method: str = "") -> Code:
    """The code of `owner`, or of its `method`, with the own values that its file's call gives.

    Without an equation there is no own run, and a solver must get all that it needs from randem.
    """
    code = replace(code, own_calls=partial(_arguments_of_each_call, code, owner, method))
    required = [name for name, p in code.parameters.items() if p.default is p.empty]
    if not (required and wanted.variables):
        return code
    call = max(_own_calls_of(code, owner, method), key=_merit, default=None)
    if call is None or call.arguments.values.keys().isdisjoint(required):
        return code

    arguments = call.arguments
    # An equation's parameter that the code does not take must stay what the equation is told.
    kept = arguments.named(set(wanted.parameters) - code.parameters.keys())
    own = {}
    for name, value in arguments.values.items():
        # The call's T may not suit the default dt, so its numbers replace the defaults too.
        if name in required or (is_a_number(value) and is_a_number(code.own(name))):
            own[name] = value
            if name not in wanted.bound:
                with suppress(Exception):
                    own[name] = arguments.following(name, wanted.bound, kept)

    def left_out(names: Iterable[str], values: Values) -> Values:
        absent = (name for name in names if name not in values)
        return {name: _fresh(arguments.following(name, values, kept)) for name in absent}

    # Code for one step is called again and again in a run. An array of its own may hold its state.
    followers = [name for name in own if is_a_number(own[name]) and arguments.may_follow(name)]

    def prepare(first_values: Values) -> Run:
        first_own = left_out(own, first_values)
        run = code.prepare({**first_own, **first_values})

        def with_its_own(values: Values) -> Any:
            later_own = {} if values is first_values else left_out(followers, values)
            return run({**first_own, **later_own, **values})

        return with_its_own

    parameters = {name: _with_default(code.parameters[name], own[name]) for name in own}
    sources = {origin.name: value for origin, value in kept.items()}
    return replace(
        code,
        parameters=code.parameters | parameters,
        prepare=prepare,
        holders=(*code.holders, *own.values()),
        constants={**numbers_among(sources), **code.constants},
        things={**sources, **code.things},
        suppliers=call.suppliers,
        words=(*code.words, *_words(call.line, own, wanted)),
    )


def _arguments_of_each_call(code: Code, owner: Any, method: str) -> list[Values]:
    return [call.arguments.values for call in _own_calls_of(code, owner, method)]


def _own_calls_of(code: Code, owner: Any, method: str) -> list[_OwnCall]:
    written = owner if method else function.plain(owner)
    program = files.program_of(sys.modules.get(getattr(written, "__module__", None) or ""))
    if program is None:
        return []
    names = [name for name, value in program.namespace.items() if value is owner]
    qualified_name = getattr(owner, "__qualname__", "")
    if "." in qualified_name:  # a static method
        names.append(qualified_name)
    parameters = function.parameters_of(getattr(owner, method) if method else owner)
    positional = [name for name, p in parameters.items() if p.kind != p.KEYWORD_ONLY]
    if method and inspect.isclass(owner):
        del positional[:1]  # self
    # A constructor's code also has the parameters of its bases, which it takes only by keyword.
    all_names = code.parameters.keys() & parameters if method else code.parameters.keys()
    by_keyword = sorted(all_names - set(positional))
    return _calls(program, _Callee(tuple(names), method, tuple(positional), tuple(by_keyword)))


@cache
def _calls(program: Program, callee: _Callee) -> list[_OwnCall]:
    calls = []
    sites = filter(_test_for(callee), call_sites.in_file(program.tree))
    for site in islice(sites, _MOST_CALLS):
        passed = call_sites.arguments(site.call, list(callee.positional), callee.by_keyword)
        name = callee.names[0].partition(".")[0]
        arguments = Arguments(program, site.before, passed, name)
        suppliers = {key: value.id for key, value in passed.items() if isinstance(value, ast.Name)}
        calls.append(_OwnCall(site.call.lineno, arguments, suppliers))
    return calls


def _merit(call: _OwnCall) -> tuple[int, int]:
    """The best call gives the most values, and among those the fewest zeros.

    A call with a zero is often the run without noise that the others are compared with.
    """
    values = call.arguments.values
    zeros = sum(number == 0 for number in numbers_among(values).values())
    return len(values), -zeros


def _test_for(callee: _Callee) -> Callable[[CallSite], bool]:
    """The test of whether a site calls this code."""

    def calls_it(site: CallSite) -> bool:
        called = site.call.func
        if not callee.method:
            return ast.unparse(called) in callee.names
        if not (isinstance(called, ast.Attribute) and called.attr == callee.method):
            return False
        holder = ast.unparse(called.value)
        made_by = called.value
        for node in site.before:
            made_by = dict(literals.assignments(node)).get(holder, made_by)
        is_built = isinstance(made_by, ast.Call) and ast.unparse(made_by.func) in callee.names
        return is_built or holder in callee.names

    return calls_it


def _with_default(parameter: Parameter, value: Any) -> Parameter:
    if parameter.default is not parameter.empty:
        return parameter.replace(default=value)
    return Required(parameter.name, parameter.kind, default=value, annotation=parameter.annotation)


def _fresh(value: Any) -> Any:
    """A copy of an array or a container, since a run may fill or change it."""
    return copy.copy(value) if isinstance(value, np.ndarray | list | dict) else value


def _words(line: int, own: Values, wanted: SoughtNames) -> tuple[str, ...]:
    """Such as "own values from the call on line 12: S0 = 100, mu = 0.05, grid"."""
    phrases = []
    for name, value in own.items():
        if name in wanted.bound:
            continue
        text = f"{float(value):.6g}" if is_a_number(value) else repr(value)
        is_plain = is_a_number(value) or isinstance(value, str | bool | list | tuple | None)
        phrases.append(f"{name} = {text}" if is_plain and len(text) <= _LONGEST_VALUE else name)
    if not phrases:
        return ()
    return (f"own values from the call on line {line}: {', '.join(phrases)}",)
