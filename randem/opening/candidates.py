"""Picks the kind of candidate that a target or a command needs."""

from collections.abc import Callable
from typing import Any, NamedTuple

from randem.arguments import UsageError
from randem.brownian import stream
from randem.code.base import SoughtNames
from randem.opening.choosing import own_values, python_candidate
from randem.opening.isolated import AskForValues, IsolatedCandidate
from randem.reading import bindings
from randem.solvers.backward import Backward
from randem.solvers.base import Candidate
from randem.solvers.command import CommandCandidate
from randem.solvers.how_to_call import Calling


class Inquiry(NamedTuple):
    """A question to the code, whose answer decides how it is to be called.

    The meaning of an equation in text depends on the code: a name may be a number, an array or a
    function there. So the code is imported, asked for its values of the `wanted` names, and only
    then read.
    """

    wanted: SoughtNames
    # Turns the code's values of those names into further fields of `Calling`, such as its model.
    calling: Callable[[dict[str, Any]], dict[str, Any]]


def open_candidate(
    target: Any = None,
    seed: int = 0,
    bind: bindings.Bind = None,
    inquiry: Inquiry | None = None,
    **how: Any,
) -> Candidate:
    """The candidate for a TARGET, a Python object, or the `command` among `how`.

    `how` holds the fields of `Calling`, and `seed` fixes the values that `bind` draws from ranges.
    An object runs in this process, unless it has a timeout. All else runs in a process of its own.
    """
    fields = {"bind": bind, **how}
    calling = _calling(fields, seed)
    if (target is None) == (calling.command is None):
        raise UsageError("name one solver: a TARGET or a --command, and not both")

    def completed(ask_for_values: AskForValues) -> Calling:
        """The options for calling the code, with those that follow from the inquiry's answer."""
        if inquiry is None:
            return calling
        return _calling(fields | inquiry.calling(ask_for_values(inquiry.wanted)), seed)

    candidate: Candidate
    if calling.command is not None:
        candidate = CommandCandidate(completed(lambda wanted: {}))
    elif isinstance(target, str) or calling.timeout is not None:
        has_equation = bool(inquiry or (calling.model and not calling.model.guessed))
        candidate = IsolatedCandidate(target, calling, has_equation, completed)
    else:
        whole = completed(lambda wanted: own_values(target, wanted, calling.bind))
        candidate = python_candidate(target, whole)
    return Backward(candidate) if calling.backward else candidate


def _calling(fields: dict[str, Any], seed: int) -> Calling:
    bound = bindings.drawn(bindings.parsed(fields["bind"]), stream(seed, "bind"))
    others = {name: value for name, value in fields.items() if name != "bind"}
    return Calling(bind=bound, **others)
