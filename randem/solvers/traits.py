"""What a candidate can be given, and what reading its code has shown.

The checks know a candidate only by its `Traits` and its answers. Traits are plain data, so that
they can come back from the process in which the candidate runs.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from randem.arrays import Array
from randem.solvers.clocks import Clock, LastTime
from randem.solvers.how_to_call import TrialValues


class Read(NamedTuple):
    """What was found out about code that is not in the exact form of function.py.

    reading/ *reads* such code: it finds the *role* of each parameter, such as "drift", "T" or "dt".
    """

    lines: tuple[str, ...]  # the reading, in words
    names: dict[str, str]  # the parameter that has each role
    widest: str | None  # the widest kind of noise that its shapes admit, if it takes a diffusion
    clock: Clock | None  # None if it could not be measured
    last_times: dict[str, LastTime]  # for "drift" and "diffusion"
    one_step: bool  # a call takes a single step
    left_alone: frozenset[str] = frozenset()  # the parameters with no role and no bound value
    steps_a_call: int = 1  # or so many steps of its dt, in a loop whose length cannot be set
    # For each function of time in the equation: its name, the first few t that it gets, and the
    # step of that run.
    function_times: tuple[tuple[str, tuple[float, ...], float], ...] = ()
    has_one_noise: bool = False  # all coordinates get one draw, and its file uses only one
    without: str = ""  # the optional parameters that this way of calling leaves out, in words
    other_ways: tuple["Read", ...] = ()  # the ways that leave some out, each with its own clock


class BuiltIn(NamedTuple):
    """The model that a simulator has built in, as far as its parameters and its result show it."""

    variables: tuple[str, ...]
    settable: tuple[str, ...]  # the variables whose start it takes
    seen: int  # it returns the first so many variables. In an answer the others keep their starts
    accepted: TrialValues  # values at which it has run
    noises: int


class FixedRun(NamedTuple):
    """The only run that code can make whose step or start cannot be set.

    Such a candidate answers any inputs with this run, repeated for their number of paths.
    """

    times: Array
    variables: int  # how many it returns
    paths_a_call: int  # or 0, if it makes as many as it is asked for
    repeats_itself: bool  # no seed changes its paths


class OwnValues(NamedTuple):
    """The run that a function's user makes: with the bound values, or else with its defaults."""

    # Values of the equation's names.
    defaults: tuple[tuple[str, float], ...] = ()  # of those that are not bound
    fixed: tuple[tuple[str, float], ...] = ()  # of those that the code has, but does not take
    # The clock. Each part is None unless the user's values say what it is.
    start: float | None = None
    end: float | None = None
    step: float | None = None
    steps: int | None = None
    times: tuple[float, ...] = ()  # the grid, if the code takes one. It may be uneven
    # The starts that are integers, each as "S0 = 100".
    integer_starts: tuple[str, ...] = ()
    per_path: bool = False  # with such a start the code is called for one path, as its user does


@dataclass(frozen=True)
class Traits:
    """What a candidate's signature and the user's options allow."""

    # Whether it is given dW: (True,), (False,), or (True, False) for both in turn.
    dW: tuple[bool, ...]
    # Whether it is given the fractions tau of its steps, at which to evaluate the drift.
    tau: tuple[bool, ...] = (False,)
    any_interval: bool = True  # or else it solves only on [0, 1]
    per_path: bool = False  # it solves one path a call
    dim: int | None = None  # the only dimension that it can solve
    takes: tuple[str, ...] = ()  # those of "diffusion", "dH" and "dA" that it is given
    noise: str = "constant"  # the kind of noise by which g = I is labelled, where it is given that
    calculus: str | None = None  # the one that its library declares
    cosines_only: bool = False  # it can be given only equations that are sums of cosines
    assumed: tuple[str, ...] = ()  # what its way of calling f and g assumes of them
    one_start: bool = False  # all paths of a call start at one point
    has_costly_calls: bool = False  # each path's call saves a file or makes a DataFrame
    loops_over_paths: bool = False  # it makes many paths a call, but steps each by itself in Python
    read: Read | None = None  # None for a candidate that did not have to be read
    built_in: BuiltIn | None = None  # None unless it is a simulator
    recording: Any = None  # the paths of a candidate that cannot be run
    fixed_run: FixedRun | None = None  # None unless its step or its start cannot be set
    own: OwnValues = OwnValues()  # noqa: RUF009
    notes: tuple[str, ...] = ()  # for the report: what this way of calling does not exercise
    other_ways: tuple["Traits", ...] = ()  # of calling it that give other states: see ways.py
