"""Foresees a call whose time or memory would run away.

One call into a library cannot be interrupted, and may take gigabytes. So a value that might be
costly, such as a tiny step or a count of millions, is approached from a harmless one, by a factor
of RATIO at a time. If the cost grows on the way, it is taken to be proportional to the value:

    cost at the end = cost here * RATIO ** (factors still to go)

So the cost at the value itself is foreseen, and never paid.
"""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

RATIO = 8  # between two successive values on the way
# From one value to the next, a cost that is proportional to the value grows by the factor RATIO,
# and a fixed cost by 1. This is about their geometric mean.
_LEAST_GROWTH = 3
# Below these, growth is not believed.
_LEAST_SECONDS = 0.02  # far above the jitter of a clock of processor time
_LEAST_BYTES = 2**16


class Cost(NamedTuple):
    """What one call takes."""

    seconds: float  # of processor time, so that other work on the machine does not count
    bytes: float  # in its result

    def exceeds(self, limit: "Cost") -> bool:
        return self.seconds > limit.seconds or self.bytes > limit.bytes


def runs_away(call: Callable[[float], int], way: Sequence[float], limit: Cost) -> bool:
    """Whether call(way[-1]) would cost more than `limit`. That call itself is not made.

    `way` leads from a harmless value to the one in question, by the factor RATIO at a time, upwards
    for a count and downwards for a step. A call returns the number of bytes in its result.
    """
    previous = None
    for k, value in enumerate(way[:-1]):
        cost = _measured(call, value)
        if previous is not None:
            if _seconds_grow(previous, cost):
                cost = min(cost, _measured(call, value))  # a first call may have compiled something
            factors_to_go = len(way) - 1 - k
            if _foreseen(previous, cost, RATIO**factors_to_go).exceeds(limit):
                return True
        previous = cost
    return False


def _measured(call: Callable[[float], int], value: float) -> Cost:
    began = time.thread_time()
    size = call(value)
    return Cost(time.thread_time() - began, size)


def _seconds_grow(previous: Cost, cost: Cost) -> bool:
    return cost.seconds > max(_LEAST_SECONDS, _LEAST_GROWTH * previous.seconds)


def _bytes_grow(previous: Cost, cost: Cost) -> bool:
    return cost.bytes > max(_LEAST_BYTES, _LEAST_GROWTH * previous.bytes)


def _foreseen(previous: Cost, cost: Cost, factor: float) -> Cost:
    """The cost at `factor` times the value. A part that has not grown counts as nothing."""
    return Cost(
        seconds=factor * cost.seconds if _seconds_grow(previous, cost) else 0,
        bytes=factor * cost.bytes if _bytes_grow(previous, cost) else 0,
    )
