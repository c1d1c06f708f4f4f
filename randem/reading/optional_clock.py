"""The other ways to call code whose clock has optional parameters, as euler(f, x0, T, N, dt=None).

Without one of them the code takes another branch, so each way that still fixes a grid is read for
itself.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations, islice
from typing import NamedTuple

from randem.code.base import Code, is_a_number
from randem.reading import names
from randem.reading.misread import NO_STEP, Misread
from randem.reading.reading import Reading
from randem.reading.roles import Roles
from randem.solvers.how_to_call import Bindings

_GRID_ROLES = ("T", "span", "dt", "n", "times")
_MOST_WAYS = 8  # enough for every subset of three optional parameters


class OtherWay(NamedTuple):
    """A way to call the code without some optional parameters of its clock."""

    left_out: tuple[str, ...]  # the parameters that keep their defaults
    reading: Reading | None  # None if the code cannot be read so
    trouble: str = ""  # then the cause, which completes "it ..."
    is_a_fault: bool = False  # the code breaks, where its author did not mean it to refuse


def other_ways(
    code: Code, proposal: Reading, bound: Bindings, settled: Callable[[Reading], Reading]
) -> Iterator[OtherWay]:
    """The ways beside `proposal`, the bare reading that was borne out. `settled` probes each.

    A parameter that is bound to a value is always passed. Code may refuse a way, as by "give dt
    or N". Only the trouble of the call that leaves all out is reported.
    """
    if proposal.one_step or proposal.takes("tol"):
        return
    optional = _optional_roles(code, proposal)
    optional = {name: role for name, role in optional.items() if name not in bound.values}
    for left_out, bare in islice(_bare_readings(code, proposal, optional), _MOST_WAYS):
        try:
            yield OtherWay(left_out, settled(bare))
        except Misread as misread:
            if misread.last_resort:
                yield OtherWay(left_out, misread.last_resort)
            elif len(left_out) == len(optional):
                yield OtherWay(left_out, None, misread.cause, _is_a_fault(misread))


def _is_a_fault(misread: Misread) -> bool:
    """Whether the code computes with the None of a parameter left out, or now ignores its step."""
    computes_with_none = "TypeError" in misread.cause and "NoneType" in misread.cause
    return computes_with_none or misread.obstacle == NO_STEP


def _is_optional(code: Code, name: str) -> bool:
    """Whether a parameter's default says that no value was given: None, 0 or a negative number."""
    if name in code.top_level or name not in code.parameters:
        return False
    default = code.parameters[name].default
    return default is None or (is_a_number(default) and default <= 0)


def _optional_roles(code: Code, reading: Reading) -> Roles:
    """The clock's optional parameters, each with its role.

    Among them are those that the reading has left out, as it must where two exclude each other.
    """
    optional: Roles = {}
    for name, parameter in code.parameters.items():
        if not _is_optional(code, name):
            continue
        role = reading.roles.get(name)
        if role is None:
            taken = {*reading.names, *optional.values()}
            proposed = names.proposed(parameter, code.parameters)
            role = next((free for free in proposed if free not in taken), None)
        if role in _GRID_ROLES:
            optional[name] = role
    return optional


def _bare_readings(
    code: Code, proposal: Reading, optional: Roles
) -> Iterator[tuple[tuple[str, ...], Reading]]:
    """The parameters to leave out, the most first, each time with the reading that remains."""
    all_roles = proposal.roles | optional
    for count in range(len(optional), 0, -1):
        for left_out in combinations(optional, count):
            roles = {name: role for name, role in all_roles.items() if name not in left_out}
            own_values = {
                role: value for role, value in proposal.own_values.items() if role in roles.values()
            }
            bare = replace(proposal, roles=roles, own_values=own_values)
            if roles != proposal.roles and _fixes_a_grid(code, bare):
                yield left_out, bare


def _fixes_a_grid(code: Code, reading: Reading) -> bool:
    """Whether the code is given its times, or two of the end, the count and the step."""
    if reading.takes("times"):
        return True
    noise = reading.noise_role
    always_gets_noise = noise is not None and not _is_optional(code, reading.names[noise])
    has_a_count = reading.takes("n") or always_gets_noise
    facts = [reading.takes_an_end, has_a_count, reading.takes("dt")]
    return facts.count(True) >= 2


def may_count_points(code: Code, reading: Reading, others: list[Reading]) -> bool:
    """Whether N may be the code's number of points, where it is given T, dt and N at once.

    Such code needs only two of them, so T = N dt is our own choice. `others` are its other ways,
    with their counts of steps: N cannot be the points here if it is the steps there.
    """
    takes_all_three = reading.takes_an_end and reading.takes("dt") and reading.takes("n")
    if not takes_all_three or reading.takes("times"):
        return False
    one_is_optional = any(name in reading.roles for name in _optional_roles(code, reading))
    counts_steps_elsewhere = any(other.takes("n") and not other.counts_points for other in others)
    return one_is_optional and not counts_steps_elsewhere
