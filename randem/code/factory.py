"""Code in two stages: the first call makes the thing that the second one calls.

In `make_stepper(mu, sigma)(x, dt)` the first stage is a *factory*. The two stages together become
one `Code` with all four parameters. A constructor and a method are joined in the same way.
"""

import ast
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

from randem.calling import calls
from randem.calling.held import Held
from randem.calling.misbehaviour import Misbehaviour
from randem.code import fields, function, own_call, uses
from randem.code.base import Code, Run, SoughtNames, Values

# Tried in turn for parameters without a value. 0.5 suits a rate or a correlation, and 2 a count.
_PLACEHOLDERS = (0.5, 2)


def code_of(maker: Any, wanted: SoughtNames) -> Code | None:
    """A factory and the function that it returns as one code. None if `maker` is no factory."""
    if not _may_return_a_function(maker):
        return None
    first = own_call.with_arguments(function.code_of(maker), maker, wanted)
    first = fields.as_parameters(first, wanted)
    product = sample(first, wanted)
    if not callable(product):
        return None
    # The sample's generators and numbers are not those of the functions that later runs make.
    second = replace(function.code_of(product), holders=(), constants={})

    def start(product: Any) -> Run:
        return function.runner(product, second.parameters)

    code = in_two_stages(first, second, start)
    name = getattr(function.plain(maker), "__name__", "it")
    return replace(code, uses=first.uses, words=(f"the function that {name} returns", *first.words))


def in_two_stages(first: Code, second: Code, start: Callable[[Any], Run]) -> Code:
    """One code with the parameters of both stages.

    `start` turns what the first stage has made into the call of the second. A name that both
    stages have gets one value, and its own value is the second's if that has one. A keyword that
    neither stage names goes to the first if that has **kwargs, and else to the second.
    """
    parameters = first.parameters | second.parameters
    for name in first.parameters:
        if second.own(name) is None:
            parameters[name] = first.parameters[name]
    # A default of the first stage serves the second too, where that requires the same name.
    handed_on = {
        name: parameters[name].default
        for name, of_the_second in second.parameters.items()
        if of_the_second.default is of_the_second.empty
        and parameters[name].default is not of_the_second.empty
    }

    @cache
    def names_by_stage(names: tuple[str, ...]) -> tuple[list[str], list[str]]:
        for_first = []
        for_second = []
        for name in names:
            is_further = name not in parameters
            goes_to_first = name in first.parameters or (is_further and first.takes_any)
            if goes_to_first:
                for_first.append(name)
            if name in second.parameters or not goes_to_first:
                for_second.append(name)
        return for_first, for_second

    def prepare(values: Values) -> Run:
        for_first, for_second = names_by_stage(tuple(values))
        product = first.run({name: values[name] for name in for_first})
        run = start(product)
        return lambda values: run(handed_on | {name: values[name] for name in for_second})

    return Code(
        parameters,
        prepare,
        holders=(*first.holders, *second.holders),
        constants={**first.constants, **second.constants},
        takes_any=first.takes_any or second.takes_any,
    )


def sample(maker: Code, wanted: SoughtNames) -> Any:
    """One thing that a factory or a constructor makes, or None if each attempt raises.

    It is called with the bound values and its own, and with placeholders for the rest.
    """
    bound = {name: value for name, value in wanted.bound.items() if name in maker.parameters}
    required = [p.name for p in maker.parameters.values() if p.default is p.empty]
    for placeholder in _PLACEHOLDERS:
        values = {
            name: _identity if name in maker.uses.called else placeholder for name in required
        }
        with suppress(Misbehaviour), calls.controlled(0, Held(*maker.holders)):
            return calls.call_solver(maker.run, values | bound)
    return None


def _identity(x: Any, *others: Any) -> Any:
    """The placeholder for a parameter that the code calls."""
    return x


def _may_return_a_function(maker: Any) -> bool:
    """Whether the source seems to return a function.

    The source is asked first, since to call anything but a factory might cost a whole simulation.
    """
    tree = uses.tree_of(function.plain(maker))
    if tree is None:
        return False
    definition = tree.body[0]
    if not isinstance(definition, ast.FunctionDef):
        return False

    body = list(_in_all_branches(definition.body))
    inner_functions = {node.name for node in body if isinstance(node, ast.FunctionDef)}
    for node in body:
        if isinstance(node, ast.Assign) and _is_a_function(node.value, inner_functions):
            inner_functions |= {name.id for name in node.targets if isinstance(name, ast.Name)}
    returned = [node.value for node in body if isinstance(node, ast.Return)]
    return any(_is_a_function(value, inner_functions) for value in returned)


def _in_all_branches(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """These statements, with those under each `if` and `else` among them."""
    for node in body:
        yield node
        if isinstance(node, ast.If):
            yield from _in_all_branches(node.body + node.orelse)


def _is_a_function(node: ast.expr | None, inner_functions: set[str]) -> bool:
    """Whether the expression is a lambda, an inner function, a partial or such as `jit(step)`."""
    match node:
        case ast.Lambda():
            return True
        case ast.Name(id=name):
            return name in inner_functions
        case ast.Call(func=callee) if ast.unparse(callee).endswith("partial"):
            return True
        case ast.Call(func=wrapper, args=[wrapped]):
            calls_an_inner_function = _is_a_function(wrapper, inner_functions)
            return not calls_an_inner_function and _is_a_function(wrapped, inner_functions)
    return False
