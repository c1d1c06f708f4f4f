"""The values at which code is called if it can only be run as it is.

They are its own wherever it has some that serve. The others are chosen to suit those.
"""

import math
from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.code.base import Code
from randem.code.signatures import Required
from randem.reading import (
    own,
    own_times,
)
from randem.reading.caller import Caller
from randem.reading.names import parameter_role
from randem.reading.reading import Offered, Reading
from randem.solvers.how_to_call import Model

# The steps of a run, where the code has no count of its own. This trades cost against length.
_USUAL_STEPS = 256
# A file may call its code for one long path. But a pass needs thousands of paths, and a sample has
# only 16 million states.
_MOST_STEPS_OF_A_CALL = 1000
_FEWEST_OWN_STEPS = 8  # with fewer, holders_of_paths.py cannot tell a path from independent draws
# The share by which n dt may miss T. A count that is off by one, or a late start, explains less.
_FAR = 0.25
# Drawn values are slowed down until a step is at most this share of the equation's time scale, and
# the solution grows by at most e to this power in a run. Slower ones would hide a wrong drift.
_LONGEST_STEP = 1 / 16
_MOST_GROWTH = 8.0


def slowed_down(reading: Reading, equation: Model, times: Array) -> Reading | None:
    """The reading with its drawn values in a unit that suits these times. None if they suit."""
    trial = reading.trial
    assert trial
    powers, growth = equation.time_unit
    not_drawn = {*equation.bound, *own.defaults(reading, equation), *reading.constants}
    length = times[-1] - times[0]
    step = length / max(1, len(times) - 1)
    excess = max(step / (_LONGEST_STEP * trial.time), growth * length / _MOST_GROWTH)
    if excess <= 1:
        return None
    slower = {
        name: float(f"{trial.values[name] / excess**power:.2g}")
        for name, power in powers
        if name not in not_drawn
    }
    return replace(reading, trial=trial._replace(values=trial.values | slower)) if slower else None


def has_a_wrong_count(code: Code, reading: Reading) -> bool:
    """Whether what is read as the number of steps is far from the end time over the step."""
    clock = own_times.known_clock(code, reading, dict(reading.own_values), has_time=False)
    if not (reading.takes("n") and {"n", "dt", "T"} <= clock.keys()):
        return False
    return not math.isclose(clock["n"] * clock["dt"], clock["T"], rel_tol=_FAR)


def with_a_fit_length(code: Code, reading: Reading) -> Reading:
    """The reading with another number of steps, if its own would serve badly.

    A toy run shows no paths. And where the step is fixed, the file's own call may ask for so many
    steps that the sample would have too few paths.
    """
    clock = own_times.known_clock(code, reading, dict(reading.own_values), has_time=False)
    count = reading.names.get("n", "")
    is_of_the_call = isinstance(code.parameters.get(count), Required)
    is_of_the_call |= count in code.top_level and reading.takes("dt")  # or dt might follow it
    sets_only_the_length = "dt" in clock and "T" not in clock
    if "n" not in reading.own_values or "n" not in clock or ("dt" in clock and "T" in clock):
        return reading
    if clock["n"] < _FEWEST_OWN_STEPS:
        return replace(reading, own_values={**reading.own_values, "n": _USUAL_STEPS})
    if is_of_the_call and sets_only_the_length and clock["n"] > _MOST_STEPS_OF_A_CALL:
        return replace(reading, own_values={**reading.own_values, "n": _MOST_STEPS_OF_A_CALL})
    return reading


def to_offer(caller: Caller, stated_clock: dict[str, float]) -> Offered:
    """The code's own value for each of its roles, or else one that randem chooses."""
    reading = caller.reading
    assert reading.trial
    clock = own.clock_of(reading)
    first = clock.start or (reading.first_time if reading.starts_anytime else 0.0)
    step = clock.step or stated_clock.get("dt")
    end = clock.end or stated_clock.get("T")
    steps = clock.steps
    if not steps:
        steps = max(1, round((end - first) / step)) if end and step else _USUAL_STEPS
    if not end:
        end = first + (steps * step if step else 1.0)

    values = reading.trial.values
    offered: Offered = {parameter_role(name): value for name, value in values.items()}
    offered |= caller.clock(np.linspace(first, end, steps + 1), steps, (end - first) / steps, end)
    offered |= caller.start(np.array([values[name] for name in reading.variables]))
    offered |= reading.own_values
    return {role: value for role, value in offered.items() if reading.takes(role)}
