"""Which parameters of a simulator take those of its equation, and which take the starts.

They are matched by name. For dS = mu S dt + sigma S dW, the parameters of gbm(S0, mu, sigma, T, N)
get the roles x0, "=mu" and "=sigma", and T and N are left to the search.
"""

import re
from dataclasses import replace
from enum import Enum, auto
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.code.base import Code, SoughtNames, is_a_number
from randem.equations.text.smooth import Smooth
from randem.equations.text.spelling import plain
from randem.reading import names, own
from randem.reading.names import COORDINATE, parameter_role
from randem.reading.reading import Reading
from randem.reading.roles import Roles
from randem.solvers.how_to_call import Bindings, Model

_START = "{0}(_?(0|init|initial|start))?|(init|initial|start)_?{0}"  # of the variable {0}
_POTENTIALS_DERIVATIVE = re.compile(r"(?:grad_?|d)([UV])(?:_?dx)?|([UV])_?prime")


class ParameterKind(Enum):
    """What a parameter with no value is, by how the code uses it."""

    NUMBER = auto()
    FUNCTION = auto()


# Matching one name.


def variable_of(name: str, variables: tuple[str, ...]) -> str | None:
    """The variable whose start has this name: S for S0, S_0 or S, and failing that for s0."""
    if "[" in variables[0]:  # the coordinates of an array have no parameters of their own
        return None
    spelling = plain(name).strip("_")
    patterns = {
        variable: _START.format(re.escape(variable).replace("_", "_?")) for variable in variables
    }
    for variable, pattern in patterns.items():
        if re.fullmatch(pattern, spelling):
            return variable
    for variable, pattern in patterns.items():
        is_bare = len(name.strip("_")) == len(variable)  # a bare s may be anything beside S
        if re.fullmatch(pattern, spelling, re.IGNORECASE) and not is_bare:
            return variable
    return names.variable_in_words(name, variables)


def parameter_of(name: str, parameters: tuple[str, ...]) -> str | None:
    """The one of an equation's `parameters` that this name in the code stands for, if any."""
    spelling = plain(name)
    # Python spells lambda as lambda_.
    for variant in (spelling, spelling.removesuffix("_"), spelling.removeprefix("_")):
        if variant in parameters:
            return variant
    alike = (other for other in parameters if _canonical(other) == _canonical(spelling))
    return next(alike, None)


def _canonical(name: str) -> str:
    """One spelling for k_B and kB, and one for V_prime, grad_V and dV."""
    if derivative := _POTENTIALS_DERIVATIVE.fullmatch(name):
        return f"{derivative[1] or derivative[2]}'"
    return name.replace("_", "")


# What the code has for the equation's names.


def starts(code: Code, variables: tuple[str, ...], bound: Bindings) -> dict[str, str]:
    """The parameter that takes the start of each variable, as far as one is known."""
    by_variable: dict[str, str] = {}
    for name in reversed(code.parameters):  # so that the first counts
        if name not in bound.roles:
            if variable := variable_of(name, variables):
                by_variable[variable] = name
        elif coordinate := COORDINATE.fullmatch(bound.roles[name]):
            by_variable[variables[int(coordinate[1]) % len(variables)]] = name
    if len(variables) != 1:
        return by_variable
    # A single variable's start may have any name that proposes one.
    likeliest = [name for name, role in bound.roles.items() if role == "x0"]
    likeliest += by_variable.values()
    for name, parameter in code.parameters.items():
        if name not in bound.values and "x0" in names.proposed(parameter, ()):
            likeliest.append(name)
    return {variables[0]: likeliest[0]} if likeliest else {}


def own_values(code: Code, wanted: SoughtNames, bound: Bindings) -> dict[str, Any]:
    """What the code has for each name of the equation: a value, or only its `ParameterKind`."""
    defaults = {name: code.own(name) for name in code.parameters}
    values: dict[str, Any] = {}
    for name, value in {**code.things, **code.constants, **defaults}.items():
        in_the_equation = parameter_of(name, wanted.parameters)
        if in_the_equation is None:
            continue
        if callable(value) and not isinstance(value, type):
            values[in_the_equation] = value
        elif own.numbers(value):
            values[in_the_equation] = np.array(value, float)
        elif name in code.uses.called:
            values[in_the_equation] = ParameterKind.FUNCTION
        elif name in code.parameters:
            may_be_a_function = code.uses.may_call(name) and in_the_equation in wanted.functions
            if not may_be_a_function:
                values[in_the_equation] = ParameterKind.NUMBER
    for variable, name in starts(code, wanted.variables, bound).items():
        if own.numbers(code.own(name)):
            values[variable] = np.array(code.own(name), float)[()]
    return values


def constants(code: Code, model: Model) -> dict[str, float]:
    """The values of the equation's parameters that the code has, though it does not take them."""
    values = {parameter_of(name, model.parameters): value for name, value in code.constants.items()}
    # The equation's own spelling counts before any other.
    values |= {name: value for name, value in code.constants.items() if name in model.parameters}
    taken = {parameter_of(name, model.parameters) for name in code.parameters}
    return {
        name: float(value)
        for name, value in values.items()
        if name and name not in taken and name not in model.bound and own.numbers(value)
    }


# The roles that follow from the equation.


def with_objects(code: Code, model: Model, bound: Bindings) -> Bindings:
    """The bindings, with each array or function of the equation for the parameter that takes it."""
    objects = dict(model.objects)
    parameter_for = {
        parameter_of(name, tuple(objects)): name
        for name in code.parameters
        if name not in bound.roles
    }
    values = dict(bound.values)
    for symbol, value in objects.items():
        if symbol in parameter_for:
            name = parameter_for[symbol]
            values[name] = code.own(name) if value is None else value
        elif isinstance(value, Smooth):
            raise UsageError(
                f"the equation has the function {symbol}, which the code does not take. "
                f"Write it out as a formula, or pass --bind {symbol}=file.py:NAME"
            )
    return Bindings(bound.roles, values)


def with_named_roles(code: Code, model: Model, bound: Bindings) -> Bindings:
    """The bindings, with the role "=mu" for the equation's mu, and x0 or x0[i] for a start.

    Raises UsageError if the equation has a parameter whose value cannot be known.
    """
    roles = {
        name: parameter_role(role) if role == "sigma" else role
        for name, role in bound.roles.items()
    }
    unbound = _unbound_parameters(code, model, bound)
    for name in unbound:
        role = _role_by_name(name, model)
        if role and role not in roles.values():
            roles[name] = role
    remaining = [name for name in unbound if name not in roles]
    roles |= _other_starts(code, model, roles, remaining, bound)
    _require_every_parameter(code, model, roles)
    return Bindings(roles, bound.values)


def _unbound_parameters(code: Code, model: Model, bound: Bindings) -> list[str]:
    """The code's parameters that may stand for a name of the equation, likeliest first."""
    # Of a script's S0 and S, the first is the start. The second may be where it keeps the states.
    bare_variables = code.top_level.intersection(model.variables)
    unbound = [
        name
        for name in code.parameters
        if name not in bound.roles
        and name not in bound.values
        and (name not in bare_variables or is_a_number(code.own(name)))
    ]
    return sorted(unbound, key=lambda name: (name in code.top_level, name in bare_variables))


def _role_by_name(name: str, model: Model) -> str | None:
    if parameter := parameter_of(name, model.parameters):
        return parameter_role(parameter)
    variable = variable_of(name, model.variables)
    if variable is None:
        return None
    return "x0" if len(model.variables) == 1 else f"x0[{model.variables.index(variable)}]"


def _other_starts(
    code: Code, model: Model, roles: Roles, remaining: list[str], bound: Bindings
) -> Roles:
    """The roles of parameters whose names say that they are starts, but not of which variable."""
    known_starts = [name for name, role in roles.items() if COORDINATE.fullmatch(role)]
    if not known_starts:
        return {}
    lacking = [i for i in range(len(model.variables)) if f"x0[{i}]" not in roles.values()]
    vague_starts = []
    for name in remaining:
        proposed = names.proposed(code.parameters[name], ())
        is_a_start = "x0" in proposed or (name.endswith("0") and not proposed)
        if is_a_start and name not in code.top_level:
            vague_starts.append(name)
    if len(lacking) == len(vague_starts) == 1:  # as spot or alpha0, beside v0
        return {vague_starts[0]: f"x0[{lacking[0]}]"}
    name = known_starts[0]
    if known_starts in (["x0"], ["y0"]) and not is_a_number(code.own(name)):
        return {name: bound.roles.get(name, "x0")}  # it holds all starts, not that of x or y alone
    return {}


def _require_every_parameter(code: Code, model: Model, roles: Roles) -> None:
    not_taken = [name for name in model.parameters if parameter_role(name) not in roles.values()]
    unknown = [
        name for name in not_taken if name not in model.bound and name not in constants(code, model)
    ]
    if unknown:
        options = " ".join(f"--bind {name}=VALUE" for name in unknown)
        raise UsageError(
            f"the equation has {', '.join(unknown)}, which the code does not take. Use its own "
            f"names ({', '.join([*code.parameters, *code.constants])}), or pass {options}. "
            "If a name is meant as a product, part it with a space"
        )


def bare_reading(code: Code, roles: Roles, bound: Bindings, model: Model) -> Reading:
    """A bare reading of the code as a simulator of this equation."""
    return replace(
        own.bare_reading(code, roles, bound.values, model),
        variables=model.variables,
        symbols=model.symbols if any(model.shapes) else (),
        noises=model.noises,
        first_time=model.start,
        has_a_domain=model.has_a_domain,
        constants=constants(code, model),
    )
