"""What passes between randem and a candidate."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from randem import arguments
from randem.arrays import Array
from randem.brownian import Levy, areas, grids, stream
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import SDE
from randem.equations.diffusion import constant, selector

DEFAULT_TIMEOUT, _LONGEST_TIMEOUT = 120.0, 1e7  # the second is months: as good as none
# Where only its own number of steps is ever run, one step in so many is no more than a step's bias.
MANY_STEPS = 100
_HUGE = 1e60  # no test problem comes near this, and statistics of larger numbers would overflow


class Bindings(NamedTuple):
    """What `--bind` gives to a function's parameters."""

    roles: dict[str, str]
    values: dict[str, Any]


class Trial(NamedTuple):
    values: dict[str, float]  # of an equation's parameters, and of the start of each variable
    time: float = 1.0  # over which its coefficients change little


class Model(NamedTuple):
    """What it takes to read a simulator of an equation."""

    variables: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    bound: frozenset[str] = frozenset()  # those of both for which its defaults do not count
    trials: tuple[Trial, ...] = ()
    noises: int = 1
    guessed: bool = False  # there is no equation, so the variables are found from the function
    start: float = 0.0  # the first time
    given: tuple[tuple[str, Any], ...] = ()  # the bound values of its names, with their own types
    has_time: bool = False  # t stands in the equation
    symbols: tuple[str, ...] = ()  # its variables as it writes them, of which each may be an array
    shapes: tuple[tuple[int, ...], ...] = ()
    objects: tuple[tuple[str, Any], ...] = ()  # its arrays and functions. None is the code's own
    times_of: tuple[tuple[str, int], ...] = ()  # its functions of t, each with the place of that


class OwnValues(NamedTuple):
    """The run that a function's user makes: what is bound, or else its defaults.

    Each part of the clock is None unless those say what it is.
    """

    defaults: tuple[tuple[str, float], ...] = ()  # of an equation's names that are not bound
    fixed: tuple[tuple[str, float], ...] = ()  # of those that it has, but does not take
    start: float | None = None
    end: float | None = None
    step: float | None = None
    steps: int | None = None
    times: tuple[float, ...] = ()  # its grid, if it takes one. That may be uneven
    integer_starts: tuple[str, ...] = ()  # each as "S0 = 100"
    per_path: bool = False  # with such a start it is called for one path, as its user calls it


class BuiltIn(NamedTuple):
    """Of a simulator that was read."""

    variables: tuple[str, ...]
    settable: tuple[str, ...]  # those whose start it takes
    seen: int  # it returns the first so many. The others stand at their starts in an answer
    accepted: Trial
    noises: int


@dataclass(frozen=True)
class Calling:
    """The options that say how to call a candidate."""

    command: str | None = None
    own_noise: bool = False
    per_path: bool = False
    dim: int | None = None
    timeout: float | None = None
    noise: str | None = None  # the kind, in a job on general equations
    calculus: str | None = None  # picks the form of a library's method that has one for each
    kernel: bool = True  # its drifts may need the compiled kernel
    bind: Bindings = field(default_factory=lambda: Bindings({}, {}))
    shared_bind: bool = False  # it serves several solvers, so each takes the names that it has
    adaptive: bool = False  # it is given a tolerance, and draws its own noise
    backward: bool = False  # its times decrease
    model: Model | None = None  # with one, the function may be a simulator
    # What --bind says of the times of a run whose clock takes no such parameter.
    stated_clock: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.dim is not None:
            arguments.integer("dim", self.dim, 1, arguments.MAX_DIM)
        if self.timeout is not None:
            arguments.number("timeout", self.timeout, 0, _LONGEST_TIMEOUT)

    @property
    def seconds(self) -> float:
        return self.timeout or DEFAULT_TIMEOUT


class Timing(NamedTuple):
    """The times in one run of code that was read."""

    given: str  # its arguments, in words
    end: float
    h: float
    is_exact: bool  # end / h is a whole number in floating point too
    due: float  # the time of its last state, unless it states another
    passed: Any = None  # the time that has really passed at each state that it returns
    stated: Any = None  # the times that it returns, if any
    trouble: str | None = None  # if it gave no states


class OwnCount(NamedTuple):
    """Of a simulator that miscounts its steps where T / dt is inexact."""

    given: str  # its own T and dt, in words
    is_right: bool  # at those it takes T / dt steps


class Clock(NamedTuple):
    timings: list[Timing]
    more_steps: int  # than the N that it is asked for
    more_parts: int  # its step is T / (N + this)
    in_an_index: bool  # it states its times as the index of a DataFrame
    is_built_in: bool  # its user runs it with its own T and dt alone
    own_count: OwnCount | None = None


class LastTime(NamedTuple):
    """The latest t that a solver gives to f or g, in a run of so many steps up to an end."""

    t: float
    is_constant: bool
    end: float
    steps: int


class FixedRun(NamedTuple):
    """Of code whose step or start cannot be set. Its answer is that run, for a number of paths."""

    times: Array
    variables: int
    paths_a_call: int  # or 0, if it makes as many as it is asked for
    repeats_itself: bool  # no seed changes its paths


class Read(NamedTuple):
    """Of code that was read."""

    lines: tuple[str, ...]  # the reading, in words
    names: dict[str, str]  # the parameter of each role
    widest: str | None  # the kind of noise that its shapes admit, if it takes a diffusion
    clock: Clock | None  # unless it could not be read
    last_times: dict[str, LastTime]  # by coefficient
    one_step: bool
    # By function of the equation: the first few t that it gets, and the step of that run.
    function_times: tuple[tuple[str, tuple[float, ...], float], ...] = ()
    without: str = ""  # the optional parameters that this way of calling it leaves out, in words
    other_ways: tuple["Read", ...] = ()  # that leave some out. Each has a clock of its own


@dataclass(frozen=True)
class Traits:
    """What a candidate's signature and options allow."""

    dW: tuple[bool, ...]  # whether it is given dW: (True,), (False,), or both in turn
    tau: tuple[bool, ...] = (False,)
    any_interval: bool = True
    per_path: bool = False
    dim: int | None = None
    takes: tuple[str, ...] = ()  # those of "diffusion", "dH" and "dA" that it is given
    noise: str = "constant"  # the kind that g = I is said to be of
    calculus: str | None = None  # the one that its library declares
    cosines_only: bool = False
    assumed: tuple[str, ...] = ()  # what its way of calling f and g assumes of them
    one_start: bool = False  # all paths of a call start at one point
    has_costly_calls: bool = False  # each path's call saves a file or makes a DataFrame
    read: Read | None = None
    built_in: BuiltIn | None = None
    recording: Any = None  # the paths of a candidate that cannot be run
    fixed_run: FixedRun | None = None
    own: OwnValues = OwnValues()  # noqa: RUF009
    notes: tuple[str, ...] = ()  # for the report: what this way of calling it does not exercise
    other_ways: tuple["Traits", ...] = ()  # in which it gives other states: see ways.py


@dataclass(frozen=True)
class Inputs:
    """Of one call."""

    drift: Any
    x0: Array
    times: Array
    dW: Array | None
    tau: Array | None
    seed: int
    diffusion: Any = None  # None stands for g = I
    dH: Array | None = None
    dA: Array | None = None
    tol: float | None = None  # for an adaptive solver, whose calls of the drift are then counted
    watch: bool = False  # asks for the calls of the drift to be recorded
    may_blow_up: bool = False  # NaN may be the equation's doing, and is let through
    parameters: dict[str, float] | None = None  # for a simulator, unless the drift has them
    as_own: bool = False  # a value that equals the user's own is passed with that one's type
    way: int | None = None  # one of the candidate's `other_ways`

    @property
    def shape(self) -> tuple[int, int, int]:
        """paths, n and d."""
        return len(self.x0), len(self.times) - 1, self.x0.shape[1]

    @property
    def values(self) -> dict[str, float]:
        """Of the parameters of an equation in text."""
        return self.parameters or getattr(getattr(self.drift, "function", None), "values", {})

    @property
    def noises(self) -> int:
        return self.x0.shape[1] if self.diffusion is None else self.diffusion.noises

    @property
    def noise(self) -> Levy:
        return Levy(self.dW, self.dH, self.dA)  # type: ignore[arg-type]

    @property
    def h(self) -> float:
        """The mean step."""
        return float(self.times[-1] - self.times[0]) / (len(self.times) - 1)

    @property
    def steps(self) -> Array:
        return grids.sizes(self.times)

    def for_equation(self, sde: SDE) -> "Inputs":
        return replace(self, drift=sde.drift, diffusion=sde.diffusion)

    def rows(self, index: Any) -> "Inputs":
        tau = None if self.tau is None else self.tau[index]
        return replace(self, x0=self.x0[index], tau=tau, **self.noise.part(index)._asdict())

    def on_grid(self, times: Array) -> "Inputs":
        """On another grid of as many steps, with the noise scaled to it."""
        if self.dW is None:
            return replace(self, times=times)
        noise = self.noise.scaled(np.diff(times) / np.diff(self.times))
        return replace(self, times=times, **noise._asdict())

    def with_areas(self) -> "Inputs":
        if self.dW is None or self.dH is not None:
            return self
        noise = areas.draw(self.dW, self.times, stream(self.seed, "areas"))
        return replace(self, **noise._asdict())

    def with_selector(self, first: int = 0) -> "Inputs":
        """With a diffusion that adds bare increments. The shapes stay, and so do its own draws."""
        if (g := self.diffusion) is None:
            return self
        return replace(self, diffusion=selector(g.dim, g.noises, g.noise, first))

    def completed(self, traits: Traits) -> "Inputs":
        """With whatever the candidate takes and this lacks: g = I, and areas to go with dW."""
        inputs = self.with_areas() if {"dH", "dA"} & set(traits.takes) else self
        if "diffusion" in traits.takes and self.diffusion is None:
            return replace(inputs, diffusion=constant(np.eye(self.shape[2]), traits.noise))
        return inputs

    def noise_terms(self, X: Array, dW: Array) -> Array:
        """g(t[j], X[j]) dW[j]. End states serve as `X` only for a constant g."""
        if self.diffusion is None:
            return dW
        return self.diffusion.times(self.times[:-1], X[:, :-1], dW)

    def __str__(self) -> str:
        paths, n, d = self.shape
        interval = f"[{self.times[0]:.10g}, {self.times[-1]:.10g}]"
        said = f"paths={paths}, n={n}, d={d}, on {interval}, seed={self.seed}"
        if self.values:
            return ", ".join([said, *(f"{name}={value:g}" for name, value in self.values.items())])
        said += f", {self.drift!r}"
        said += "" if self.tol is None else f", tol={self.tol:g}"
        return said if self.diffusion is None else f"{said}, m={self.noises}, {self.diffusion!r}"


@dataclass
class Answer:
    states: Array = field(default_factory=lambda: np.empty(0))  # (paths, n + 1, d) or (paths, d)
    single: bool = False  # the states came as float32
    called_in_single: bool = False  # a watched drift was called with float32
    traced: bool = False  # the drift was traced, so each new call costs a compilation
    calls: int = 0  # of the drift, and the rows in all of them, if it was given a tolerance
    rows: int = 0
    times_read: list[Array] = field(default_factory=list)


def _require_finite(states: Array) -> None:
    if not -_HUGE < states.min(initial=0) <= states.max(initial=0) < _HUGE:
        finite = np.abs(states) < _HUGE
        first = tuple(map(int, np.argwhere(~finite)[0]))
        raise Misbehaviour(
            f"returned NaN, infinite or huge states: {np.sum(~finite):,} of "
            f"{finite.size:,}, the first {states[first]} at index {first}."
        )


class Candidate(ABC):
    traits: Traits

    @abstractmethod
    def _call(self, inputs: Inputs) -> Answer: ...

    def __call__(self, inputs: Inputs) -> Answer:
        try:
            with np.errstate(all="ignore" if inputs.may_blow_up else None):
                answer = self._call(inputs.completed(self.traits))
            if not inputs.may_blow_up:
                _require_finite(answer.states)
        except Misbehaviour as error:
            told = Misbehaviour(error.cause, f"Input: {inputs}\n{error.details}", error.raised)
        else:
            return answer
        raise told  # out here it holds none of the candidate's exceptions, which Dask would pickle

    def close(self) -> None:  # noqa: B027
        """End any process. A later call starts a new one."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
