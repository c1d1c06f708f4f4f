"""What has been measured of a candidate's clock: the time to which each of its states belongs.

Code that works out its own grid from T and dt may take a step too few, or state other times than
those that it has reached. reading/ measures that, and runner/ judges these records.
"""

from typing import Any, NamedTuple

# In a run of so many steps, one step more or less changes the result by about as much as the bias
# of the steps does. Such a slip is forgiven in code that is only ever run with its own steps.
MANY_STEPS = 100


class Timing(NamedTuple):
    """The times in one run, which was asked to reach `end` in steps of `h`."""

    given: str  # the run's arguments, in words
    end: float
    h: float
    is_exact: bool  # it is the run whose end and h are exact in binary, so that no count rounds
    due: float  # the time that the last state should have, unless the code states another
    passed: Any = None  # the time that has really passed at each returned state
    stated: Any = None  # the times that the code returns, if any
    trouble: str | None = None  # what happened instead, if the run gave no states


class OwnCount(NamedTuple):
    """How a simulator that miscounts where T / dt is inexact fares at its user's T and dt."""

    given: str  # those two values, in words
    is_right: bool  # at them it takes T / dt steps


class StepNumbers(NamedTuple):
    """The 0, 1, 2 and so on that a simulator returns beside its states, whatever its step is."""

    name: str  # of that array in the code. Empty if it has none
    are_times: bool | None  # or else they count the steps. None if they may be meant as either


class Clock(NamedTuple):
    """How some code counts its steps when it is asked for N of them."""

    timings: list[Timing]
    more_steps: int  # it takes N + more_steps steps
    more_parts: int  # its step is T / (N + more_parts)
    in_an_index: bool  # it states its times as the index of a DataFrame
    is_built_in: bool  # top-level names set its T and dt, so its user runs it with no others
    own_count: OwnCount | None = None
    # A simulator is judged at its user's T and dt, where a solver has to serve any.
    is_a_simulators: bool = False
    # It returns the state after each step dt or T / N, so state k is evidently that of k dt.
    counts_its_rows: bool = False
    # It is given only a step and a count, so no end time is stated that it could miss.
    is_open_ended: bool = False
    step_numbers: StepNumbers | None = None


class LastTime(NamedTuple):
    """The latest t that a solver gives to f or to g, in a run of `steps` steps up to `end`."""

    t: float
    is_constant: bool  # every call got this same t
    end: float
    steps: int
