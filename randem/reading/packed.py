"""Arguments in which a solver takes its equation or its grid packed.

`euler(sde, x0, T, N)` calls `sde.drift` and `sde.diffusion`. Those become parameters, as the fields
of a parameter object do (code/fields.py), and each run builds a *stand-in* for `sde` from them.
The same serves a dict, a pair, one function for both f and g, and an array of steps. The new
parameters get their roles as any others do.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from inspect import Parameter
from types import SimpleNamespace
from typing import Any, NamedTuple

from randem.code import fields, members
from randem.code.base import Code, parameter
from randem.code.fields import Record
from randem.code.members import Members, Names
from randem.reading import langevin, names
from randem.reading.names import COEFFICIENTS
from randem.solvers.how_to_call import Calling

# What a solver hands on to f and g. Ours need nothing, and an empty dict suits p, *p and **p alike.
_FURTHER_ARGUMENTS = re.compile(r"(\w+_)?(args|kwargs|params|parameters|pars)")


class _Absent:
    """The default of a member that randem knows nothing of. The stand-in lacks it unless bound."""


class _Packing(NamedTuple):
    """How to make one argument from new parameters."""

    record: Record
    words: str  # what the argument is, for the report
    called: Iterable[str] = ()  # the new parameters that the source calls
    is_by_coordinate: bool = False  # it has an entry for each coordinate, and is given one


def taken_apart(code: Code, calling: Calling) -> tuple[Code, Calling]:
    """The code with parameters for what its packed arguments hold, and the options to call it."""
    bound = {*calling.bind.roles, *calling.bind.values}
    required = [p.name for p in code.parameters.values() if p.default is p.empty]
    unset = {name: members.of(code, name) for name in required if name not in bound}

    for name, its_members in unset.items():
        packing = _of_the_equation(code, name, its_members)
        if packing is None or (packing.is_by_coordinate and calling.dim not in (None, 1)):
            continue
        if packing.is_by_coordinate:  # any further entry of the state would stand still
            calling = replace(calling, dim=1, per_path=True)
        code = _with(code, name, packing)
        break
    binds_a_drift = "drift" in calling.bind.roles.values()
    if not (binds_a_drift or _first_with_role(code.parameters, "drift")):
        return code, calling

    for name, its_members in unset.items():
        if name not in code.parameters:
            continue
        if _FURTHER_ARGUMENTS.fullmatch(name) and not its_members.is_taken_apart:
            code = _with(code, name, _Packing(Record({}, dict), "empty"))
        elif its_members.is_indexed and _roles(name, code.parameters) == ["dt"]:
            steps = Record({"times": parameter("times")}, lambda times: times[1:] - times[:-1])
            code = _with(code, name, _Packing(steps, "an array of the steps between the times"))
    return code, calling


def _with(code: Code, name: str, packing: _Packing) -> Code:
    """The code with the packing's parameters in place of the argument `name`."""
    code = fields.with_fields(code, code.parameters[name], packing.record)
    return replace(
        code,
        parameters={other: p for other, p in code.parameters.items() if other != name},
        uses=replace(code.uses, called={*code.uses.called, *packing.called}),
        words=(*code.words, f"{name} is {packing.words}"),
    )


def _roles(name: str, neighbours: Iterable[str]) -> list[str]:
    return names.proposed(parameter(name), neighbours)


def _first_with_role(listed: Iterable[str], role: str) -> str | None:
    """The first of these names that proposes the role."""
    listed = list(listed)
    return next((name for name in listed if role in _roles(name, listed)), None)


def _of_the_equation(code: Code, name: str, its: Members) -> _Packing | None:
    """The packing of an argument that holds f and g, or None if this one does not."""
    others = [other for other in code.parameters if other != name]
    if _first_with_role(code.uses.called.intersection(others), "drift"):
        return None
    # Beside a score, the code solves the reverse of the equation that it is given.
    if any(langevin.kind_of(other) == langevin.SCORE for other in others):
        return None

    if its.attributes or its.keys:
        packing = _of_an_object(name, its)
    elif its.unpacked or its.looped:
        packing = _of_a_tuple(its)
    elif _first_with_role(others, "diffusion"):  # then a pair is the drift of two coordinates
        return None
    else:
        packing = _of_one_function(its)
    return None if packing is None or name in packing.record.fields else packing


def _roles_of_a_pair(pair: Names) -> Names | None:
    """The roles of two names, if those say that one is the drift and the other the diffusion."""
    if len(pair) != 2:
        return None
    first, second = (_roles(name, pair) for name in pair)
    if "drift" in first and "diffusion" in second:
        return COEFFICIENTS
    if "diffusion" in first and "drift" in second:
        return COEFFICIENTS[::-1]
    return None


def _jointly(*functions: Any) -> Callable[..., tuple[Any, ...]]:
    """One function that returns the value of each."""
    return lambda *args, **named: tuple(function(*args, **named) for function in functions)


def _of_one_function(its: Members) -> _Packing | None:
    """For `a, b = sde(x, t)`."""
    order = _roles_of_a_pair(its.results.get("", ()))
    if order is None:
        return None
    record = Record(
        {role: parameter(role) for role in order},
        lambda **values: _jointly(*(values[role] for role in order)),
    )
    return _Packing(record, f"a function that returns ({', '.join(order)})", order)


def _of_a_tuple(its: Members) -> _Packing | None:
    """For `f, g = sde`, and for `for f, g in equations`, which has a pair for each coordinate."""
    entries = its.unpacked or its.looped
    called = [entry for entry in entries if entry in its.called]
    says_nothing = not any(_roles(entry, entries) for entry in entries)
    if says_nothing and len(called) == len(entries) == 2:
        entries = COEFFICIENTS  # in the order in which every equation is written
        called = list(entries)
    elif not (_first_with_role(called, "drift") and len(set(entries)) == len(entries)):
        return None

    def build(**values: Any) -> Any:
        whole = tuple(values[entry] for entry in entries)
        return whole if its.unpacked else [whole]

    record = Record({entry: parameter(entry) for entry in entries}, build)
    spelling = f"({', '.join(entries)})"
    if its.unpacked:
        return _Packing(record, spelling, called)
    return _Packing(record, f"[{spelling}]", called, is_by_coordinate=True)


def _of_an_object(name: str, its: Members) -> _Packing | None:
    """For `sde.drift(x, t)`, `sde["f"](x, t)` and `a, b = sde.coefficients(x, t)`."""
    listed = its.attributes or its.keys
    orders = {
        member: _roles_of_a_pair(tuple(member.split("_and_")))
        or _roles_of_a_pair(its.results.get(member, ()))
        for member in listed
    }
    joint = {member: order for member, order in orders.items() if order}
    plain = [member for member in listed if member not in joint]
    # A mu that is never called is a number. But a drift may be handed on, as to `vmap`.
    called = [member for member in plain if member in its.called or member in COEFFICIENTS]
    member_for = {role: _first_with_role(called, role) for role in COEFFICIENTS}
    if joint:
        called += [role for role in COEFFICIENTS if not member_for[role]]
        plain = list(dict.fromkeys(plain + called))
    elif not (member_for["drift"] and _first_with_role(plain, "diffusion")):
        return None

    further: dict[str, Any] = {
        member: {} for member in plain if _FURTHER_ARGUMENTS.fullmatch(member)
    }
    make = _stand_in_class(name) if its.attributes else dict

    def build(**values: Any) -> Any:
        for member, order in joint.items():
            values[member] = _jointly(*(values[member_for[role] or role] for role in order))
        return make(**further | values)

    parameters = {
        member: parameter(member, Parameter.empty if _roles(member, plain) else _Absent())
        for member in plain
    }
    words = f"a stand-in with {', '.join(listed)}"
    return _Packing(Record(parameters, build), words, called)


def _stand_in_class(name: str) -> type:
    class EquationObject(SimpleNamespace):
        def __getattr__(self, member: str) -> Any:
            raise AttributeError(
                f"randem's stand-in for {name} has no {member}. Give it one with "
                f"--bind {member}=VALUE, or pass your own object with --bind {name}=file.py:NAME"
            )

    return EquationObject
