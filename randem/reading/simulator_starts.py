"""Finds the start from which a simulator's states set out, and whether its result holds that.

The code may take a start, or have one built in. That of a variable which it does not return either
has to be stated by the user.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.code.base import Outputs
from randem.reading import evidence
from randem.reading.caller import Caller
from randem.reading.layout import variable_at
from randem.reading.misread import NEARLY_READ, RAN, Misread
from randem.reading.probes import MORE_STEPS
from randem.reading.reading import Reading

_AT_THE_START = 0.01  # a row is the start within this share of a step's move, as float32 rounds it
_NO_START = "Its start cannot be set"
_NO_START_REMEDY = "take the start as a parameter"


def known_start(reading: Reading, x0: Array) -> Array:
    """x0, with NaN for each variable whose start the code neither takes nor has shown."""
    is_known = [
        reading.takes_start_of(i) or name in reading.constants
        for i, name in enumerate(reading.variables)
    ]
    return np.where(is_known, x0, np.nan)


def with_its_hidden_starts(reading: Reading, stated_starts: Collection[str]) -> Reading:
    """The reading with the stated start of each variable that is neither taken nor returned.

    No probe can show such a start, so this raises Misread unless the user has stated it.
    """
    assert reading.trial
    values = reading.trial.values
    x0 = known_start(reading, np.array([values[name] for name in reading.variables]))
    hidden = range(reading.returned_variables, len(x0))
    unknown = [reading.variables[i] for i in hidden if np.isnan(x0[i])]
    if unstated := [name for name in unknown if name not in stated_starts]:
        returned = ", ".join(reading.variables[: reading.returned_variables])
        options = " ".join(f"--bind {name}=VALUE" for name in unstated)
        raise Misread(
            f"neither returns {', '.join(unstated)} nor takes a start for that.",
            NEARLY_READ,
            advice=f"If it returns {returned}, and starts the rest at fixed values, state those: "
            f"{options}.\nThe equation must list the returned variables first.\n"
            "If it starts one at random, return that too. Or name the local variables of all "
            "states in the target, in the order of the equation, as in file.py:simulate.S,v.",
            obstacle=_NO_START,
            remedy=_NO_START_REMEDY,
        )
    constants = {**reading.constants, **{name: values[name] for name in unknown}}
    return replace(reading, constants=constants)


def with_its_rows(caller: Caller, X: Array, Y: Array, x0: Array) -> Reading:
    """The reading with whether the first row is the start, and with the steps that then remain.

    X and Y are the states under two seeds.
    """
    largest_move = np.abs(np.diff(X, axis=1)).max(axis=(0, 1))
    first_row_is_random = largest_move.any() and (X[:, 0] != Y[:, 0]).any()
    if first_row_is_random and evidence.is_scattered_at_first(caller):
        raise Misread(
            "starts at random, or after a burn-in.",
            NEARLY_READ,
            of_the_roles=True,
            obstacle=_NO_START,
            remedy=_NO_START_REMEDY,
        )
    spare_rows = X.shape[1] - MORE_STEPS
    start = np.where(np.isnan(x0), Y[0, 0], x0)
    distance = np.abs(X[:, 0] - start).max(axis=0)
    is_at_the_start = (distance <= _AT_THE_START * largest_move).all()
    # A first row that is far from x0 is still meant for it, if no step accounts for that row.
    is_a_wrong_start = spare_rows != 0 and (distance > MORE_STEPS * largest_move).any()
    layout = replace(caller.reading.layout, has_start=bool(is_at_the_start or is_a_wrong_start))
    return replace(caller.reading, layout=layout, more_steps=spare_rows - layout.start_rows)


def with_its_own_start(caller: Caller, result: Any) -> Reading:
    """The reading with the built-in starts among its constants, where no row of the result is one.

    No nearness to a known start can show that such a result is a state, so a name has to.
    """
    reading = caller.reading
    layout = reading.layout
    assert reading.trial
    returned = reading.variables[: reading.returned_variables]
    is_new = np.isnan(known_start(reading, np.zeros(len(reading.variables))))
    unvouched = layout.places
    if len(layout.places) == len(returned):  # as step(x) may return x, and keep self.v
        unvouched = tuple(place for i, place in enumerate(layout.places) if is_new[i])
    over_time = layout.has_time_axis
    is_named = all(variable_at(result, place, reading.variables, over_time) for place in unvouched)
    is_alone = isinstance(result, Outputs) and len(result) == 1  # as the X of script.py:X
    start = evidence.fixed_start(caller) if is_named or is_alone else None
    if start is None:
        raise Misread(
            "takes no start for some variable, and returns no fixed one.",
            RAN,
            obstacle=_NO_START,
            remedy=_NO_START_REMEDY,
        )
    own_start = {name: float(start[i]) for i, name in enumerate(returned) if is_new[i]}
    reading = replace(
        reading,
        constants={**reading.constants, **own_start},
        trial=reading.trial._replace(values=reading.trial.values | own_start),
    )
    if not layout.has_time_axis:
        return reading
    return replace(
        reading,
        layout=replace(layout, has_start=False),
        more_steps=reading.more_steps + layout.start_rows,
    )
