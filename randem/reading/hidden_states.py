"""Proposes the local variables that hold the states of a function which does not return them.

They are those that have the names of the equation's variables. Failing that, they are the first
that add up noise and depend on the equation's parameters, if there are no more such than are
lacking. As always, the source only proposes: the probes must then find them at the start.
"""

import ast
import inspect
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from randem.arguments import UsageError
from randem.code import flow, inside, turns
from randem.code.base import Code, Run, Values
from randem.code.flow import Write
from randem.code.inside import Definition, Inside
from randem.code.objects import Method
from randem.code.sums import STATISTICS, SUMMARIES, adds_up, draws_in, exponents_in
from randem.reading import model, names
from randem.recorded.names import find_variables
from randem.solvers.how_to_call import Bindings, Model

_THE_RESULT = "return"  # stands among the names for what is returned. No variable is called so
_ANY_VALUE = 1.0  # for a parameter that the states do not depend on. Few checks of input refuse it


class Proposal(NamedTuple):
    """What the source of a function says about its states."""

    inside: Inside | None  # None if nothing settles which variables they are
    may_be_returned: bool = True  # so the function's result is tried first
    advice: str = ""  # how to choose, if there are several


def proposal(source: Any, code: Code, equation: Model, bound: Bindings) -> Proposal:
    """Where to look for the states, if they cannot be had from what the function returns."""
    definition = inside.definition_of(source)
    if definition is None:
        return Proposal(None)
    writes = definition.writes
    variables = equation.symbols or equation.variables
    moving = _moving(writes)
    positions = find_variables([flow.last_part(name) for name in moving], variables)
    states = [moving[positions[variable][0]] for variable in variables if variable in positions]
    if lacking := len(variables) - len(states):
        starts = set(model.starts(code, variables, bound).values())
        others = _unnamed(writes, [n for n in moving if n not in states], states, equation, starts)
        if len(others) > lacking and variables[0] not in positions:
            return Proposal(None, advice=_how_to_choose(source, definition, others))
        if len(others) <= lacking:
            states += others
    if not states:
        return Proposal(None)
    waits = any(_waits_for_a_bound(name, writes, equation) for name in states)
    may_be_returned = _hands_out(definition, states) and not waits
    return Proposal(Inside(source, tuple(states), is_guessed=True), may_be_returned)


def _waits_for_a_bound(name: str, writes: list[Write], equation: Model) -> bool:
    """Whether a `while` loop overwrites the variable until it meets a bound.

    With tiny steps that would take hours, so the loop has to be ended from the inside.
    """
    loops = turns.loops_of(name, writes)
    loop = loops.of_the_steps if loops else None
    if not isinstance(loop, ast.While) or name not in flow.stopping(loop):
        return False
    is_its_only_test = name in flow.mentions(loop.test) and isinstance(loop.test, ast.Compare)
    return is_its_only_test or equation.has_a_domain


def _moving(writes: list[Write]) -> list[str]:
    """The names that a loop writes, or that may depend on a draw."""
    random = {write.name for write in writes if _may_draw(write)}
    counters = {write.name for write in writes if isinstance(write.statement, ast.For)}
    moving = [
        write.name
        for write in writes
        if write.loops or random & {write.name, *flow.sources([write.name], writes)}
    ]
    return [name for name in dict.fromkeys(moving) if name not in counters]


def _may_draw(write: Write) -> bool:
    return bool(draws_in(write.value)) or _calls_a_helper(write)


def _calls_a_helper(write: Write) -> bool:
    """Whether the value is all that a call such as simulate(...) or self.simulate(...) returns."""
    match write.value:
        case ast.Call(func=ast.Name(id="int" | "float" | "len" | "max" | "min" | "round")):
            return False
        case ast.Call(func=ast.Name() | ast.Attribute(value=ast.Name(id="self"))):
            return True
    return False


def _unnamed(
    writes: list[Write], moving: list[str], named: list[str], equation: Model, starts: set[str]
) -> list[str]:
    """The names that may hold the variables which no name stands for."""
    sources = {name: flow.sources([name], writes) for name in moving + named}
    random = {write.name for write in writes if _may_draw(write)}
    sums = {write.name for write in writes if adds_up(write, writes)}
    outside_loops = [write for write in writes if not write.loops]
    logarithms = exponents_in(writes) | {
        w.name for w in outside_loops if "log" in flow.callees(w.value)
    }
    summaries = {
        write.name
        for write in outside_loops
        if flow.callees(write.value) & SUMMARIES and sources.get(write.name, set()) & sums
    }

    def inputs_among(read: set[str]) -> set[str]:
        parts = set(map(flow.last_part, read))
        return {n for n in parts if n in starts or model.parameter_of(n, equation.parameters)}

    def is_an_exponential(name: str) -> bool:
        return bool(sources[name] & sums & logarithms)

    def may_be_a_state(name: str) -> bool:
        reached = sources[name] | {name}
        if name in logarithms or not (reached & random and inputs_among(reached)):
            return False
        if name in sums:  # but no running total or maximum of an exponential
            return not is_an_exponential(name)
        if any(write.name == name and write.loops for write in writes):
            return is_an_exponential(name)  # all else in a loop only helps to take a step
        return bool(reached & sums or inputs_among(reached) & starts) and not reached & summaries

    possible = list(filter(may_be_a_state, moving))
    is_alone = len(equation.symbols or equation.variables) == 1
    if is_alone:  # the state depends on every input of any sum, unlike its Brownian motion
        of_the_sums = inputs_among(flow.sources(sums & set(moving), writes))
        possible = [name for name in possible if inputs_among(sources[name]) >= of_the_sums]

    def only_follows(name: str, other: str) -> bool:
        """Whether `name` is merely worked out from `other`, as a payoff is from a price.

        Among several variables, one that has its own sum is a state all the same, as x is beside v.
        """
        has_its_own_sum = name in sums or (is_an_exponential(name) and not is_an_exponential(other))
        if has_its_own_sum and not is_alone:
            return False
        return other in sources[name] and name not in sources[other]

    return [n for n in possible if not any(only_follows(n, other) for other in possible + named)]


def _hands_out(definition: Definition, states: list[str]) -> bool:
    """Whether any of these may leave the function, other than in a statistic or a comparison."""
    carrying = set(states)
    steps = [(write.name, write.value) for write in definition.writes]
    for node in ast.walk(definition.node):
        match node:
            case ast.Return(value=ast.expr() as value):
                steps.append((_THE_RESULT, value))
            case ast.Expr(value=ast.Call(func=ast.Attribute(value=holder)) as call):
                steps.append((flow.spelling(holder), call))  # as in record.add(x)
    while more := {name for name, value in steps if _carries(value, carrying)} - carrying:
        carrying |= more
    arguments = {argument.arg for argument in definition.node.args.args}
    in_place = {write.name for write in definition.writes if write.is_in_place}
    outside = {_THE_RESULT, "self"} | (arguments & in_place)
    return any(name in outside or "." in name for name in carrying)


def _carries(node: ast.AST, names: set[str]) -> bool:
    """Whether an expression's value may still hold those of some of these names."""
    is_a_statistic = isinstance(node, ast.Call) and flow.callee(node) in STATISTICS
    if is_a_statistic or isinstance(node, ast.Compare):
        return False
    inner = ast.iter_child_nodes(node)
    return flow.spelling(node) in names or any(_carries(part, names) for part in inner)


def _how_to_choose(source: Any, definition: Definition, choices: list[str]) -> str:
    owner = f"{source.kind.__name__}." if isinstance(source, Method) else ""
    member = f"{owner}{definition.node.name}"
    return (
        f"Its states may be in its local variables {', '.join(choices)}. Add the right ones to the "
        f"target, in the order of the equation: {member}.{choices[0]} in place of {member}."
    )


def require_a_domain(chosen: Inside, equation: Model) -> None:
    """Raises UsageError if a loop stops each path at a bound, of which the equation has none."""
    definition = inside.definition_of(chosen.source)
    assert definition
    for name in chosen.names:
        loops = turns.loops_of(name, definition.writes)
        if loops and loops.may_stop and not equation.has_a_domain:
            variable = equation.variables[0]
            raise UsageError(
                f"the loop in line {loops.of_a_run.lineno} ends once {name} meets some condition. "
                f'Add to the equation where a path goes on, as in "...; while 0 < {variable} < a".'
            )


def without_idle_parameters(code: Code, chosen: Inside, equation: Model, bound: Bindings) -> Code:
    """The code, with a value for each parameter that lacks one and does not reach the states."""
    definition = inside.definition_of(chosen.source)
    assert definition
    writes = definition.writes
    nodes = [definition.node]
    for method in _other_methods(chosen.source):  # a constructor may work out one from another
        writes = [*writes, *method.writes]
        called = ast.Name(f"self.{method.node.name}")
        writes.append(Write(called.id, called, method.node, method.node, ()))
        nodes.append(method.node)
    reaching = flow.sources(chosen.names, writes, with_conditions=True) | set(chosen.names)
    seen = {argument.arg for argument in definition.node.args.args}.union(
        *map(flow.mentions, nodes)
    )
    elsewhere = set(map(flow.last_part, seen)) - set(map(flow.last_part, reaching))
    indexed = {
        flow.last_part(flow.spelling(node.value))
        for node in ast.walk(definition.node)
        if isinstance(node, ast.Subscript)
    }
    # The states depend on their number of steps, so a name such as ndt may only sound like that.
    idle = {
        name: np.array([_ANY_VALUE]) if name in indexed else _ANY_VALUE
        for name, parameter in code.parameters.items()
        if name in elsewhere
        and parameter.default is parameter.empty
        and name not in (*bound.roles, *bound.values)
        and names.proposed(parameter, code.parameters) in ([], ["n"])
        and not model.parameter_of(name, equation.parameters)
        and not model.variable_of(name, equation.variables)
    }
    if not idle:
        return code

    def prepare(values: Values) -> Run:
        run = code.prepare({**idle, **values})
        return lambda values: run({**idle, **values})

    others = {name: parameter for name, parameter in code.parameters.items() if name not in idle}
    words = (*code.words, f"{', '.join(idle)} set to {_ANY_VALUE:g}, as the states do not use that")
    return replace(code, parameters=others, prepare=prepare, words=words)


def _other_methods(source: Any) -> list[Definition]:
    if not isinstance(source, Method):
        return []
    members = inspect.getmembers_static(source.kind)
    functions = [getattr(member, "fget", member) for name, member in members if name != source.name]
    return list(filter(None, map(inside.definition_of, filter(inspect.isfunction, functions))))
