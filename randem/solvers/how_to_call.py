"""The user's options that say how to call a candidate, and what an equation adds to them."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from randem import arguments

DEFAULT_TIMEOUT = 120.0  # seconds for one call
_LONGEST_TIMEOUT = 1e7  # that is months, and so as good as no limit


class Bindings(NamedTuple):
    """What `--bind` gives to a function's parameters, by their names."""

    roles: dict[str, str]  # what a parameter stands for, such as "drift" or "dt"
    values: dict[str, Any]  # a fixed value for it
    no_starts: frozenset[str] = frozenset()  # names that suggest a start, but were seen to be none


class TrialValues(NamedTuple):
    """Values at which an equation is defined, and at which a simulator of it can be tried."""

    values: dict[str, float]  # of the parameters, and of the start of each variable
    time: float = 1.0  # a span over which the coefficients change little


class TimeUnit(NamedTuple):
    """How to slow an equation down by a factor c: multiply each name by c to its power."""

    powers: tuple[tuple[str, float], ...] = ()
    growth: float = 0.0  # the exponential rate of the solution, at the first trial


class Model(NamedTuple):
    """What must be known of an equation to read a simulator of it."""

    variables: tuple[str, ...] = ()  # one name for each coordinate
    parameters: tuple[str, ...] = ()
    bound: frozenset[str] = frozenset()  # names that --bind sets, so that defaults do not count
    trials: tuple[TrialValues, ...] = ()
    noises: int = 1
    guessed: bool = False  # there is no equation, so the variables are found from the function
    start: float = 0.0  # the first time
    given: tuple[tuple[str, Any], ...] = ()  # the bound values by name, each with its own type
    has_time: bool = False  # t stands in the equation
    has_a_domain: bool = False  # it holds only `while` some condition does
    symbols: tuple[str, ...] = ()  # the variables as they are written. Each may be an array
    shapes: tuple[tuple[int, ...], ...] = ()  # of the symbols
    # The equation's arrays and functions by name. None stands for the one that the code has.
    objects: tuple[tuple[str, Any], ...] = ()
    # The equation's functions of time by name, each with the position of t among its arguments.
    times_of: tuple[tuple[str, int], ...] = ()
    # Each variable's sum of g^2, in SymPy's `srepr`, so that a process need not load SymPy for it.
    variances: tuple[str, ...] = ()
    treats_variables_alike: bool = True  # where all are equal, so are their drifts and variances
    time_unit: TimeUnit = TimeUnit()


@dataclass(frozen=True)
class Calling:
    """The options that say how to call a candidate."""

    command: str | None = None  # the program, if the candidate is one
    own_noise: bool = False  # the candidate draws dW itself, although it could be given it
    per_path: bool = False  # it solves one path a call
    dim: int | None = None  # the only dimension that it can solve
    timeout: float | None = None  # in seconds
    noise: str | None = None  # the kind of noise, in a job on general equations
    calculus: str | None = None  # picks the form of a library's method that has one for each
    kernel: bool = True  # the job's drifts may need the compiled kernel
    bind: Bindings = field(default_factory=lambda: Bindings({}, {}))
    shared_bind: bool = False  # `bind` serves several solvers, so each takes the names that it has
    adaptive: bool = False  # the candidate is given a tolerance, and draws its own noise
    backward: bool = False  # the times decrease
    model: Model | None = None  # with one, a function may be read as a simulator
    # What --bind says of the times of a run, for code that has no such parameter.
    stated_clock: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.dim is not None:
            arguments.integer("dim", self.dim, 1, arguments.MAX_DIM)
        if self.timeout is not None:
            arguments.number("timeout", self.timeout, 0, _LONGEST_TIMEOUT)

    @property
    def seconds(self) -> float:
        """The time that one call may take."""
        return self.timeout or DEFAULT_TIMEOUT
