"""The other ways to call code whose clock has optional parameters, as euler(f, x0, T, N, dt=None).

To leave one out switches the code's path, so each way that still fixes a grid is read for itself.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations, islice
from typing import NamedTuple

from randem.code.base import Code, is_a_number
from randem.reading import names
from randem.reading.probes import Misread
from randem.reading.reading import Reading
from randem.reading.refusals import NO_STEP
from randem.reading.roles import Roles
from randem.solvers.base import Bindings

_GRID_ROLES = ("T", "span", "dt", "n", "times")
_MOST_WAYS = 8  # all that three optional parameters allow


class OtherWay(NamedTuple):
    left_out: tuple[str, ...]  # its parameters that keep their defaults
    reading: Reading | None  # None if it cannot be read so
    trouble: str = ""  # then the cause, which completes "it ..."
    is_a_fault: bool = False  # that trouble


def _is_unset(code: Code, name: str) -> bool:
    """Its default says that no value was given: None, 0 or -1."""
    if name in code.top_level or name not in code.parameters:
        return False
    default = code.parameters[name].default
    return default is None or (is_a_number(default) and default <= 0)


def _optional(code: Code, reading: Reading) -> Roles:
    """With those that the reading has left out, as it must where two exclude each other."""
    found: Roles = {}
    for name in code.parameters:
        if not _is_unset(code, name):
            continue
        proposed = names.proposed(code.parameters[name], code.parameters)
        free = (role for role in proposed if role not in {*reading.names, *found.values()})
        role = reading.roles.get(name) or next(free, None)
        if role in _GRID_ROLES:
            found[name] = role
    return found


def _fixes_a_grid(code: Code, reading: Reading) -> bool:
    roles = reading.names.keys()
    always_gets_noise = reading.noise and not _is_unset(code, reading.names[reading.noise])
    has_an_end = not roles.isdisjoint({"T", "span"})
    has_a_count = "n" in roles or bool(always_gets_noise)
    return "times" in roles or has_an_end + has_a_count + ("dt" in roles) >= 2


def _bare_readings(
    code: Code, proposal: Reading, optional: Roles
) -> Iterator[tuple[tuple[str, ...], Reading]]:
    """Each with the parameters that it leaves out, the most first."""
    for count in range(len(optional), 0, -1):
        for left_out in combinations(optional, count):
            roles = {
                k: role for k, role in (proposal.roles | optional).items() if k not in left_out
            }
            own = {role: value for role, value in proposal.own.items() if role in roles.values()}
            bare = replace(proposal, roles=roles, own=own)
            if roles != proposal.roles and _fixes_a_grid(code, bare):
                yield left_out, bare


def other_ways(
    code: Code, proposal: Reading, bound: Bindings, settled: Callable[[Reading], Reading]
) -> Iterator[OtherWay]:
    """`proposal` is the bare reading that was borne out. A bound value is always passed.

    Code may refuse a way, as by "give dt or N". Only the call that leaves all out must work.
    """
    if proposal.one_step or "tol" in proposal.names:
        return
    optional = {k: role for k, role in _optional(code, proposal).items() if k not in bound.values}
    for left_out, bare in islice(_bare_readings(code, proposal, optional), _MOST_WAYS):
        try:
            yield OtherWay(left_out, settled(bare))
        except Misread as why:
            if why.last_resort:
                yield OtherWay(left_out, why.last_resort)
            elif len(left_out) == len(optional):
                computes_with_none = "TypeError" in why.cause and "NoneType" in why.cause
                yield OtherWay(
                    left_out, None, why.cause, computes_with_none or why.obstacle == NO_STEP
                )


def may_count_points(code: Code, reading: Reading, others: list[Reading]) -> bool:
    """Whether N may be its number of points, where it is given T, dt and N at once.

    Such code needs only two of them, so T = N dt is our own choice. `others` are its other ways,
    with their counts of steps: N cannot be the points here if it is the steps there.
    """
    roles = reading.names.keys()
    is_given_all = {"dt", "n"} <= roles and not roles.isdisjoint({"T", "span"})
    counts_steps = any("n" in other.names and not other.counts_points for other in others)
    has_a_spare = not {*_optional(code, reading)}.isdisjoint(reading.roles)
    return is_given_all and "times" not in roles and has_a_spare and not counts_steps
