"""Each way to share the roles out among the parameters of some code.

In euler(f, x0, T, N) the name T proposes the end time, a count or a grid, and N a count of steps or
of paths. Those are the *choices*. An *assignment* takes one choice for each parameter, and gives no
role twice. Assignments are tried in the order of their likelihood.
"""

import sys
from collections.abc import Collection, Iterable, Iterator
from inspect import Parameter
from itertools import islice, product
from numbers import Real
from typing import Any

from randem.arguments import UsageError
from randem.code.base import Code, is_a_number
from randem.reading.names import BROWNIAN, CALLABLES, NOISES, TIMES, proposed
from randem.solvers.how_to_call import Bindings

Roles = dict[str, str]  # an assignment: the role of each parameter that has one
# The roles that each parameter may have, likeliest first. With None it keeps its own value.
Choices = dict[str, list[str | None]]

_NEEDED_PACKAGE = {"key": "jax", "generator": "torch"}  # code that takes these has imported them
# Under --equation a parameter keeps these roles if it is bound to a value. That is then its value
# in the user's own run, and other runs vary it.
_KEPT_IF_BOUND = (*TIMES, "paths", "seed")
# The roles of top-level names. A seed needs none, since calling/own_seeds.py replaces it anyway.
_FOR_A_TOP_LEVEL_NUMBER = ("x0", "sigma", *TIMES, "paths")
_FOR_A_TOP_LEVEL_LIST = ("x0", "span", "times")
# Two of T, dt and N fix a uniform grid. This is how many of those facts each role gives.
_GRID_FACTS = {"times": 2, "span": 1, "T": 1, "dt": 1, "n": 1}
_FACTS_OF_A_GRID = 2
# Both trade the time to refuse unreadable code against the chance to miss an odd signature.
_MOST_RANKED = 4096  # combinations of choices
_MOST_PROBED = 24  # assignments


def require_names(code: Code, bound: Bindings) -> None:
    """Raises UsageError if --bind names a parameter that the code does not have."""
    for name in (*bound.roles, *bound.values):
        if name not in code.parameters and not code.takes_any:
            listed = ", ".join(code.parameters) or "none"
            raise UsageError(f"--bind: the code has no {name!r}. It has {listed}")


def choices(
    code: Code,
    bound: Bindings,
    *,
    built_in: bool,
    adaptive: bool = False,
    has_equation: bool = False,
    variables: Collection[str] = (),
) -> Choices:
    """The roles that each parameter may have.

    Code with its model `built_in` takes no coefficients, and `adaptive` code no noise. If the job
    `has_equation`, a parameter of the clock keeps its role when it is bound to a value. A top-level
    name of one of the equation's `variables` holds its states, and gets no role.
    """
    arguments = [name for name in code.parameters if name not in code.top_level]
    unavailable = _unavailable_roles(bound, built_in, adaptive)
    by_name: Choices = {}
    for name, role in bound.roles.items():
        by_name[name] = [None] if role == "tol" and not adaptive else [role]
    for name, parameter in code.parameters.items():
        roles = [role for role in proposed(parameter, arguments) if role not in unavailable]
        if name in code.top_level:
            roles = [] if name in variables else _fit_for_the_top_level(parameter, roles)
        if name in bound.values and name in bound.roles:
            _require_an_own_value(name, bound.roles[name], has_equation or built_in)
        elif name in bound.values:
            kept = ["sigma"]  # the size of the noise may be any number
            if has_equation:
                kept += _roles_of_a_value(parameter, bound.values[name], arguments)
            by_name[name] = [*(role for role in roles if role in kept), None]
        elif name not in bound.roles:
            by_name[name] = [role for role in roles if _is_possible(role)]
            if parameter.default is not parameter.empty:
                by_name[name].append(None)
    return {name: by_name[name] for name in (*code.parameters, *bound.roles)}


def _require_an_own_value(name: str, role: str, has_an_own_run: bool) -> None:
    """Raises UsageError unless a parameter that is bound to this role can have a value too."""
    may_have_one = has_an_own_run and _without_index(role) in (*_KEPT_IF_BOUND, "x0")
    if not (may_have_one or role == "sigma"):
        raise UsageError(
            f"--bind names {name!r} twice. randem chooses the values for the role {role}, "
            "so leave the value out"
        )


def _without_index(role: str) -> str:
    """The role x0 for x0[1], and any other as it is."""
    return role.partition("[")[0]


def _unavailable_roles(bound: Bindings, built_in: bool, adaptive: bool) -> set[str]:
    """The roles that --bind has given away, or that such code does not have."""
    roles = {_without_index(role) for role in bound.roles.values()}
    roles.discard("tol")  # rtol and atol share it
    if built_in:
        roles.update(CALLABLES, ["sigma", "tau", "d", "m"])
    if adaptive:
        roles.update(NOISES)
    else:
        roles.add("tol")
    return roles


def _is_possible(role: str) -> bool:
    return role not in _NEEDED_PACKAGE or _NEEDED_PACKAGE[role] in sys.modules


def _fit_for_the_top_level(parameter: Parameter, roles: list[str]) -> list[str]:
    fitting = _FOR_A_TOP_LEVEL_NUMBER if is_a_number(parameter.default) else _FOR_A_TOP_LEVEL_LIST
    return [role for role in roles if role in fitting]


def _roles_of_a_value(parameter: Parameter, value: Any, others: Iterable[str]) -> list[str]:
    """The roles that a parameter keeps if it is bound to this value."""
    if value is None:
        return []
    as_a_default = proposed(parameter.replace(default=value), others)
    roles = [role for role in as_a_default if role in _KEPT_IF_BOUND]
    if not isinstance(value, Real):
        return [role for role in roles if role in ("span", "times")]
    if value <= 0:
        return [role for role in roles if role in ("t0", "seed")]
    return roles


def assignments(code: Code, choices: Choices, bound: Bindings) -> Iterator[Roles]:
    """Each way to give every role at most once, likeliest first."""
    may_repeat = {"tol", *(role for role in bound.roles.values() if role in TIMES)}
    unbound_top_level = code.top_level - bound.roles.keys()

    def unlikeliness(combination: tuple[str | None, ...]) -> tuple[int, ...]:
        chosen = dict(zip(choices, combination, strict=True))
        without_a_role = [name for name, role in chosen.items() if role is None]
        unexplained = [name for name in without_a_role if name not in bound.values]
        # The first entry weighs most. By the third, a parameter that is bound to a value takes
        # a role of the clock only if the grid needs it.
        return (
            sum(name not in code.top_level for name in unexplained),
            len(unexplained),
            max(0, _grid_facts(combination) - _FACTS_OF_A_GRID),
            len(without_a_role),
            sum(choices[name].index(role) for name, role in chosen.items()),
        )

    combinations = islice(product(*choices.values()), _MOST_RANKED)
    for combination in sorted(combinations, key=unlikeliness):
        roles = {name: role for name, role in zip(choices, combination, strict=True) if role}
        if _gives_a_role_twice(roles, may_repeat):
            continue
        if not _overrules_an_argument(roles, unbound_top_level):
            yield roles


def _grid_facts(roles: Iterable[str | None]) -> int:
    return sum(_GRID_FACTS.get(role, 0) for role in roles if role)


def still_free(candidates: Iterable[str], taken: Collection[str]) -> list[str]:
    """Those of these roles that another parameter could have, beside the roles that are `taken`."""
    present = {_without_index(role) for role in taken}
    if "span" in present:
        present.add("T")
    if "T" in present:
        present.add("span")
    return [
        role
        for role in candidates
        if role not in present
        and (role not in _GRID_FACTS or _grid_facts({*taken, role}) <= _FACTS_OF_A_GRID)
    ]


def _gives_a_role_twice(roles: Roles, may_repeat: set[str]) -> bool:
    """Whether two parameters have one role. The forms of the Brownian noise count as one."""
    given = [role for role in roles.values() if role not in may_repeat]
    single = ["dW" if role in BROWNIAN else role for role in given]
    return len(set(single)) < len(single)


def _overrules_an_argument(roles: Roles, top_level: Collection[str]) -> bool:
    """Whether a top-level name would set the noise or the grid, though the arguments do that."""
    of_arguments = [role for name, role in roles.items() if name not in top_level]
    of_the_top_level = {role for name, role in roles.items() if name in top_level}
    if "sigma" in of_the_top_level and "diffusion" in of_arguments:
        return True
    arguments_fix_the_grid = _grid_facts(of_arguments) >= _FACTS_OF_A_GRID
    return arguments_fix_the_grid and not of_the_top_level.isdisjoint(TIMES)


def missing_role(roles: Iterable[str], built_in: bool = False) -> str | None:
    """The first role that is needed beside these, or None if they suffice to call the code.

    A solver needs the drift, the start and a measure of its steps, for which "dt" stands. Code with
    its model `built_in` needs only the last.
    """
    present = {_without_index(role) for role in roles}
    has_steps = _measures_the_steps(present)
    if built_in:
        # A built-in model cannot be stretched to fit a fixed step, so N alone is not enough.
        if has_steps and not present.isdisjoint({"times", "dt", "T", "span"}):
            return None
        return "T" if "n" in present else "dt"
    for role in ("drift", "x0"):
        if role not in present:
            return role
    return None if has_steps else "dt"


def _measures_the_steps(roles: set[str]) -> bool:
    if not roles.isdisjoint({"times", "dt", "n", "span"}):
        return True
    # An end time is enough beside a first time, noise with a row for each step, or a tolerance.
    return "T" in roles and not roles.isdisjoint({"t0", *BROWNIAN, "tol"})


def likeliest(ranked: Iterable[Roles]) -> list[Roles]:
    """As many of these assignments as are worth their probes."""
    return list(islice(ranked, _MOST_PROBED))


def complete(ranked: Iterable[Roles], built_in: bool) -> list[Roles]:
    """The likeliest of these assignments that lack no role."""
    return likeliest(roles for roles in ranked if not missing_role(roles.values(), built_in))
