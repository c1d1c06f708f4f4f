"""The variables that a simulator may have, where no equation names them.

`randem identify` finds a simulator's equation, so it has none to read the code by. Each guess says
which parameters take the starts. Probes then have to show that the states begin there.
"""

import re
from collections.abc import Iterator

from randem.code.base import Code
from randem.reading import names, own
from randem.solvers.how_to_call import Bindings, Calling, Model, TrialValues

_MOST_VARIABLES = 4  # each further one adds guesses, which unreadable code has to wait for
_USUAL_START = 1.0


def models(code: Code, calling: Calling) -> Iterator[tuple[Model, Bindings]]:
    """Each guess as a model without parameters, with the roles of its starts among the bindings."""
    bound = calling.bind
    for group in _groups_of_starts(code, bound):
        roles = dict(bound.roles)
        for i, name in enumerate(group):
            roles[name] = "x0" if len(group) == 1 else f"x0[{i}]"
        values = {name: value for name, value in bound.values.items() if name not in group}
        for x0 in _start_values(code, calling, group):
            variables = _variables(group, len(x0))
            model = Model(
                variables=variables,
                bound=frozenset(variables),
                trials=(TrialValues(dict(zip(variables, x0, strict=True))),),
                noises=len(x0),
                guessed=True,
            )
            yield model, Bindings(roles, values)


def _value(code: Code, bound: Bindings, name: str) -> list[float]:
    """The numbers in a parameter's bound value, or else in its default."""
    return own.numbers(bound.values.get(name, code.own(name)))


def _groups_of_starts(code: Code, bound: Bindings) -> list[list[str]]:
    """Each list of parameters that may take the starts, likeliest first. The last is empty."""
    stated = [name for name, role in bound.roles.items() if role.startswith("x0")]
    if stated:
        return [sorted(stated, key=lambda name: bound.roles[name])]
    unbound = [name for name in code.parameters if name not in bound.roles]
    proposed = {name: set(names.all_proposed([name])) for name in unbound}
    groups = []
    # All whose names end in 0, as S0 and v0 do.
    if with_a_zero := [name for name in unbound if name.endswith("0") and proposed[name] <= {"x0"}]:
        groups.append(with_a_zero)
    # The first few arguments that hold numbers, but for the clock and the number of paths.
    leading = [
        name
        for name in unbound
        if name not in code.top_level
        and _value(code, bound, name)
        and proposed[name].isdisjoint({*names.TIMES, "paths"})
    ]
    for count in range(min(_MOST_VARIABLES, len(leading)), 1, -1):
        groups.append(leading[:count])
    # A single one.
    groups += [[name] for name in unbound if "x0" in proposed[name] or name in leading[:1]]
    return [*groups, []]


def _start_values(code: Code, calling: Calling, group: list[str]) -> list[list[float]]:
    """The starts to try. Where no value shows the dimension, there is one for each dimension."""
    values = [_value(code, calling.bind, name) for name in group]
    if len(group) <= 1 and not any(values):
        dimensions = [calling.dim] if calling.dim else range(1, _MOST_VARIABLES + 1)
        return [[_USUAL_START] * d for d in dimensions]
    x0 = []
    for numbers in values:
        x0 += numbers or [_USUAL_START]
    return [x0]


def _variables(group: list[str], d: int) -> tuple[str, ...]:
    """Names for d variables: S and v from S0 and v0, or x[0], x[1] and so on from x0."""
    stems = [re.sub("_?0$", "", name) for name in group] or ["X"]
    if len(stems) == d:
        return tuple(stems)
    return tuple(f"{stems[0]}[{i}]" for i in range(d))
