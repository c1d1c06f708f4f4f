"""Which parameters of a simulator take those of its equation, and which take the starts."""

import re
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.code.base import Code, Wanted, is_a_number
from randem.equations.text.smooth import Smooth
from randem.equations.text.spelling import plain
from randem.reading import names, own
from randem.reading.reading import Reading
from randem.reading.roles import Roles
from randem.solvers.base import Bindings, Calling, Model, Trial

_START = "{0}(_?(0|init|initial|start))?|(init|initial|start)_?{0}"
_MOST_GUESSED = 4  # variables, where no equation names them


class Kind(Enum):
    """Of a parameter with no value, by how the code uses it."""

    NUMBER = auto()
    FUNCTION = auto()


def variable_of(name: str, variables: tuple[str, ...]) -> str | None:
    """The one whose start has this name: S0, S_0 or S, and failing that s0."""
    for flags in (re.NOFLAG, re.IGNORECASE):
        for variable in variables if "[" not in variables[0] else ():
            fits = re.fullmatch(
                _START.format(re.escape(variable).replace("_", "_?")), plain(name).strip("_"), flags
            )
            if fits and not (flags and len(name.strip("_")) == len(variable)):
                return variable
    return None


def parameter_of(name: str, parameters: tuple[str, ...]) -> str | None:
    """Python spells lambda as lambda_."""
    spellings = plain(name), plain(name).removesuffix("_"), plain(name).removeprefix("_")
    alike = (each for each in parameters if _key(each) == _key(plain(name)))
    return next((each for each in (*spellings, *alike) if each in parameters), None)


def _key(name: str) -> str:
    """k_B is kB, and V_prime is grad_V or dV."""
    derivative = re.fullmatch(r"(?:grad_?|d)([UV])(?:_?dx)?|([UV])_?prime", name)
    return f"{derivative[1] or derivative[2]}'" if derivative else name.replace("_", "")


def starts(code: Code, variables: tuple[str, ...], bound: Bindings) -> dict[str, str]:
    """The parameter that takes the start of each variable, as far as one is known."""
    found: dict[str, str] = {}
    for name in reversed(code.parameters):
        role = bound.roles.get(name, "")
        variable = None if role else variable_of(name, variables)
        if index := names.COORDINATE.fullmatch(role):
            variable = variables[int(index[1]) % len(variables)]
        found |= {variable: name} if variable else {}
    if len(variables) == 1:
        stated = [name for name, role in bound.roles.items() if role == "x0"]
        proposed = [
            name for name, each in code.parameters.items() if "x0" in names.proposed(each, ())
        ]
        found = dict(zip(variables, (*stated, *found.values(), *proposed), strict=False))
    return found


def own_values(code: Code, wanted: Wanted, bound: Bindings) -> dict[str, Any]:
    """What the code has for each name of the equation: a value, or only its `Kind`."""
    found: dict[str, Any] = {}
    has = {**code.things, **code.constants, **{name: code.own(name) for name in code.parameters}}
    for name, value in has.items():
        if (known := parameter_of(name, wanted.parameters)) is None:
            continue
        is_a_function = callable(value) and not isinstance(value, type)
        if is_a_function or own.numbers(value):
            found[known] = value if is_a_function else np.array(value, float)
        elif name in code.uses.called:
            found[known] = Kind.FUNCTION
        elif name in code.parameters and not (
            code.uses.may_call(name) and known in wanted.functions
        ):
            found[known] = Kind.NUMBER
    for variable, name in starts(code, wanted.variables, bound).items():
        if own.numbers(code.own(name)):
            found[variable] = np.array(code.own(name), float)[()]
    return found


def with_objects(code: Code, model: Model, bound: Bindings) -> Bindings:
    """Each parameter that takes an array or a function of the equation is bound to that."""
    objects, values = dict(model.objects), dict(bound.values)
    taken = {
        parameter_of(name, tuple(objects)): name
        for name in code.parameters
        if name not in bound.roles
    }
    for known, thing in objects.items():
        if known in taken:
            values[taken[known]] = code.own(taken[known]) if thing is None else thing
        elif isinstance(thing, Smooth):
            raise UsageError(
                f"the equation has the function {known}, which the code does not take. "
                "Write it out "
                f"as a formula, or pass --bind {known}=file.py:NAME"
            )
    return Bindings(bound.roles, values)


def constants(code: Code, model: Model) -> dict[str, float]:
    """The values of the equation's parameters that the code has, though it does not take them."""
    taken = {parameter_of(name, model.parameters) for name in code.parameters}
    found = {parameter_of(name, model.parameters): value for name, value in code.constants.items()}
    found |= {name: value for name, value in code.constants.items() if name in model.parameters}
    unset = (name for name in found if name and name not in {*taken, *model.bound})
    return {name: float(found[name]) for name in unset if own.numbers(found[name])}


def _other_starts(
    code: Code, model: Model, found: Roles, free: list[str], bound: Bindings
) -> Roles:
    """Those whose names say that they are starts, but not of which variable."""
    given = [name for name, role in found.items() if names.COORDINATE.fullmatch(role)]
    lacking = [i for i in range(len(model.variables)) if f"x0[{i}]" not in found.values()]
    arguments = (code.parameters[name] for name in free if name not in code.top_level)
    proposals = {each.name: names.proposed(each, ()) for each in arguments}
    starts = [k for k, its in proposals.items() if "x0" in its or (k.endswith("0") and not its)]
    if given and len(lacking) == len(starts) == 1:  # as spot or alpha0, beside v0
        return {starts[0]: f"x0[{lacking[0]}]"}
    is_one_number = given and is_a_number(code.own(given[0]))
    if given in (["x0"], ["y0"]) and not is_one_number:  # it holds all, not that of x or y alone
        return {given[0]: bound.roles.get(given[0], "x0")}
    return {}


def named(code: Code, model: Model, bound: Bindings) -> Bindings:
    """With the role "=mu" for the equation's parameter mu, and x0 or x0[i] for a start."""
    found = {name: "=sigma" if role == "sigma" else role for name, role in bound.roles.items()}
    free = [name for name in code.parameters if name not in {*found, *bound.values}]
    # Of a script's S0 and S, the first is the start. The second may be where it keeps the states.
    bare = code.top_level & {*model.variables}
    free = [name for name in free if name not in bare or is_a_number(code.own(name))]
    free.sort(key=lambda name: (name in code.top_level, name in bare))
    for name in free:
        variable, role = variable_of(name, model.variables), None
        if parameter := parameter_of(name, model.parameters):
            role = f"={parameter}"
        elif variable:
            role = f"x0[{model.variables.index(variable)}]" if model.variables[1:] else "x0"
        if role and role not in found.values():
            found[name] = role
    found |= _other_starts(code, model, found, [name for name in free if name not in found], bound)
    lacking = [name for name in model.parameters if f"={name}" not in found.values()]
    if unbound := [name for name in lacking if name not in {*model.bound, *constants(code, model)}]:
        options = " ".join(f"--bind {name}=VALUE" for name in unbound)
        raise UsageError(
            f"the equation has {', '.join(unbound)}, which the code does not take. Use its own "
            f"names ({', '.join([*code.parameters, *code.constants])}), or pass {options}"
            + ". If a name is meant as a product, part it with a space"
        )
    return Bindings(found, bound.values)


def reading(code: Code, assigned: Roles, bound: Bindings, model: Model) -> Reading:
    """A bare one, of a simulator."""
    return replace(
        own.reading(code, assigned, bound.values, model),
        variables=model.variables,
        symbols=model.symbols if any(model.shapes) else (),
        noises=model.noises,
        start=model.start,
        fixed=constants(code, model),
    )


def guessed(code: Code, calling: Calling) -> Iterator[tuple[Model, Bindings]]:
    """Without an equation: the variables that it may have, each at its bound value or its default,
    or else at 1. A reading must then show that its states start there."""
    bound, parameters = calling.bind, code.parameters

    def start(name: str) -> list[float]:
        return own.numbers(bound.values.get(name, code.own(name)))

    def proposes(name: str) -> set[str]:
        return set(names.all_proposed([name]))

    stated = sorted(
        (k for k, r in bound.roles.items() if r[:2] == "x0"), key=bound.roles.__getitem__
    )
    free = [name for name in parameters if name not in bound.roles]
    zeros = [name for name in free if name.endswith("0") and proposes(name) <= {"x0"}]
    arguments = (name for name in free if name not in code.top_level)
    leading = [k for k in arguments if start(k) and not proposes(k) & {*names.TIMES, "paths"}]
    groups = [leading[:d] for d in range(min(_MOST_GUESSED, len(leading)), 1, -1)]
    groups += [[name] for name in free if "x0" in proposes(name) or name in leading[:1]]
    for group in [stated] if stated else [*[zeros] * bool(zeros), *groups, []]:
        values = [value for name in group for value in start(name) or [1.0]]
        is_open = not group or (len(group) == 1 and not start(group[0]))
        dims = [calling.dim] if calling.dim else range(1, _MOST_GUESSED + 1)
        for x0 in [[1.0] * d for d in dims] if is_open else [values]:
            variables = [re.sub("_?0$", "", name) for name in group] or ["X"]
            if len(variables) != len(x0):
                variables = [f"{variables[0]}[{i}]" for i in range(len(x0))]
            starts = {name: f"x0[{i}]" if group[1:] else "x0" for i, name in enumerate(group)}
            others = {k: value for k, value in bound.values.items() if k not in group}
            trial = Trial(dict(zip(variables, x0, strict=True)))
            model = Model(tuple(variables), (), frozenset(variables), (trial,), len(x0), True)
            yield model, Bindings(bound.roles | starts, others)
