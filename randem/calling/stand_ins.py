"""Swaps some functions of libraries for the length of a call into users' code.

The swap is seen by every thread of the process. A thread that was there before the call, such as
one of a notebook's kernel, is a *bystander*: for it, a stand-in calls the original function.
"""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial, partialmethod
from typing import Any, NamedTuple

_lock = threading.RLock()  # one thread at a time swaps, and its calls may be nested
_bystanders: list[set[int | None]] = []  # their ids, for each call under way, the outermost first


class StandIn(NamedTuple):
    """A value to put in place of the attribute `name` of `owner`."""

    owner: Any  # usually a module or a class
    name: str
    value: Any


@contextmanager
def installed(*tables: Callable[[], list[StandIn]]) -> Iterator[None]:
    """Put in place the stand-ins that these functions list, and the originals back afterwards."""
    with _lock:
        stand_ins = [stand_in for table in tables for stand_in in table()]
        originals = [vars(owner).get(name) or getattr(owner, name) for owner, name, _ in stand_ins]
        threads = {thread.ident for thread in threading.enumerate()}
        _bystanders.append(threads - {threading.get_ident()})
        try:
            for owner, name, value in stand_ins:
                setattr(owner, name, value)
            yield
        finally:
            for (owner, name, _), original in zip(stand_ins, originals, strict=True):
                setattr(owner, name, original)
            _bystanders.pop()


def is_in_a_call() -> bool:
    """Whether this thread runs users' code, or was started by it."""
    outermost = _bystanders[:1]  # a copy, since another thread may end the call at any moment
    return bool(outermost) and threading.get_ident() not in outermost[0]


def for_functions(
    place: str, names: Iterable[str], substitute: Callable[..., Any]
) -> list[StandIn]:
    """Stand-ins for some functions of `place`, which is "module" or "module:Class".

    Each calls substitute(original, *arguments). There is none for a library that is not loaded,
    nor for a function that has been swapped already.
    """
    module_name, _, class_name = place.partition(":")
    stand_ins = []
    with suppress(KeyError, AttributeError):
        owner = sys.modules[module_name]
        if class_name:
            owner = getattr(owner, class_name)
        members = vars(owner)
        for name in names:
            if name in members and not _is_a_stand_in(members[name]):
                value = _wrapped(members[name], substitute, isinstance(owner, type))
                stand_ins.append(StandIn(owner, name, value))
    return stand_ins


def _is_a_stand_in(value: Any) -> bool:
    return getattr(value, "func", None) in (_call_function, _call_method)


@cache
def _wrapped(original: Any, substitute: Callable[..., Any], is_a_method: bool) -> Any:
    if is_a_method:
        return partialmethod(_call_method, original, substitute)
    return partial(_call_function, original, substitute)


def _call_function(original: Any, substitute: Any, /, *args: Any, **kwargs: Any) -> Any:
    """Call the substitute for users' code, and the original for anyone else.

    That includes a module which was imported during a call, and has kept the stand-in since.
    """
    if is_in_a_call():
        return substitute(original, *args, **kwargs)
    return original(*args, **kwargs)


def _call_method(self: Any, original: Any, substitute: Any, /, *args: Any, **kwargs: Any) -> Any:
    return _call_function(original, substitute, self, *args, **kwargs)
