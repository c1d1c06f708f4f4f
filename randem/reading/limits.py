"""Keeps probes cheap.

A probe would take minutes, or all memory, if a count of a million paths were not recognised, or if
the code took tiny steps up to an end time of its own. So such a value is approached from a harmless
one, and calling/costs.py foresees what it would cost.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from randem.calling import costs
from randem.calling.costs import RATIO, Cost
from randem.code.base import is_a_number
from randem.reading import names, parts
from randem.reading.caller import Caller
from randem.reading.misread import DECISIVE, FOUND_STATES, RAN, Misread

FOR_A_PROBE = Cost(seconds=0.25, bytes=2**22)  # a thousand times what a probe should need
FOR_A_WHOLE_RUN = Cost(seconds=1.0, bytes=2**28)
_LARGE_COUNT = 2**16  # a smaller number is passed without this care
_HARMLESS_COUNT = 16
_LARGEST_COUNT = 2**53  # above this every float is whole, such as Avogadro's number
_FEWEST_RUNGS = 2  # calls on the way to a value, since it takes two to show a growth


def _bytes_returned(call: Callable[[], Any]) -> int:
    """The size of a call's result in float64, or 0 if the call fails."""
    with suppress(Misread):
        return 8 * parts.size_of(call())
    return 0


def _may_be_a_large_count(value: Any) -> bool:
    return is_a_number(value) and _LARGE_COUNT <= value < _LARGEST_COUNT and value == int(value)


def require_small_counts(
    caller: Caller, call: Callable[[Caller], Any], limit: Cost = FOR_A_PROBE
) -> None:
    """Raises Misread if a large whole number with no role would make `call` too costly."""
    values = caller.values_without_a_role
    large = {name: value for name, value in values.items() if _may_be_a_large_count(value)}

    def bytes_with(name: str, count: float) -> int:
        """With this count for one of the large numbers, and a harmless one for each other."""
        bound_values = dict(caller.reading.bound_values)
        for other, value in large.items():
            bound_values[other] = type(value)(count if other == name else _HARMLESS_COUNT)
        return _bytes_returned(partial(call, caller.changed(bound_values=bound_values)))

    for name, value in large.items():
        rungs = int(math.log(value / _HARMLESS_COUNT, RATIO))
        counts = [value // RATIO**k for k in range(rungs, -1, -1)]
        if costs.runs_away(partial(bytes_with, name), counts, limit):
            # If its name proposes a count, the cause that matters is why that reading has failed.
            was_tried = not {"n", "paths"}.isdisjoint(names.all_proposed([name]))
            raise Misread(
                f"takes too much time or memory, since {name} = {int(value):,} is a count.",
                RAN if was_tried else DECISIVE,
                of_the_roles=True,
                large_count=name,
                advice=f"Say what it counts: --bind {name}=paths or --bind {name}=n. "
                f"Or pass a smaller one, such as --bind {name}=1000.",
            )


def require_a_set_horizon(call: Callable[[float], Any], coarsest: float, finest: float) -> bool:
    """Raises Misread if call(h), a run of a few steps of the size h, costs more as h shrinks.

    Such code ignores the end time that it is given, and runs up to one of its own. Returns whether
    any call gave a result. If none did, the growth could not have shown.
    """
    sizes = []

    def bytes_with(h: float) -> int:
        sizes.append(_bytes_returned(partial(call, h)))
        return sizes[-1]

    rungs = max(_FEWEST_RUNGS, math.ceil(math.log(coarsest / finest, RATIO)))
    steps = [finest * RATIO**k for k in range(rungs, -1, -1)]
    if costs.runs_away(bytes_with, steps, FOR_A_PROBE):
        raise Misread(
            "takes more steps as they shrink, so its end time is not set by that.",
            FOUND_STATES,
            of_the_roles=True,
        )
    return any(sizes)
