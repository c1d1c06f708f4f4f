"""A reading: all that it takes to call some code, and to understand its result."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from randem.reading.layout import Layout
from randem.reading.names import SEEDS, parameter_in
from randem.reading.parts import Place
from randem.reading.roles import Roles
from randem.recorded import Recording
from randem.solvers.how_to_call import TrialValues

# The library whose arrays the code is given.
NUMPY = "NumPy"
JAX = "JAX"
TORCH = "torch"

# What the code expects g to return.
MATRIX = "a matrix"
ELEMENTWISE = "elementwise"  # the diagonal alone
NUMBER = "a number"

# The transforms that batching.py may wrap around the code.
LOOP = "loop"  # a call for each path
VMAP = "vmap"  # JAX maps it over the paths
JIT = "jit"  # JAX compiles it
STATIC = "static"  # with JIT: its times are constants, so each step size costs a compilation

Offered = dict[str, Any]  # the value for each role. The code is given those whose roles it has
Key = int | str | None  # the position or the keyword of an argument, or None if it is left out


class ArgumentKeys(NamedTuple):
    """Where the code puts t and x when it calls a coefficient: f(x, t) has t=1 and x=0."""

    t: Key = None
    x: Key = None


@dataclass(frozen=True)
class WholeRun:
    """All that it takes to repeat the run of code whose step or start cannot be set."""

    offered: Offered
    places: tuple[Place, ...] = ()  # of the paths in its result, or of each variable in turn
    loops: int = 0  # the calls in a run, if the code takes one step in each
    step: float = 0.0  # the size of such a step
    options: Any = None  # for the reader of recorded paths
    first: Recording | None = None  # the run from which it was read
    times: Any = None  # of its states
    ends_by_chance: bool = False  # even the longest path of a call has no fixed length
    repeats_itself: bool = False  # no seed changes its paths
    lines: tuple[str, ...] = ()  # all this in words


@dataclass(frozen=True)
class Reading:
    """How to call some code, and what it then returns.

    A *bare* reading is a proposal: it has only the first three groups of fields. Probes fill in the
    rest, or show that it is wrong.
    """

    # What each parameter is given.
    roles: Roles
    bound_values: Mapping[str, Any]  # by parameter: a value that it gets in every call
    own_values: Mapping[str, Any] = field(default_factory=dict)  # by role: as its user has it

    # The types and the shapes of those arguments.
    library: str = NUMPY
    tensor_times: bool = False  # single times come as arrays of that library, and not as floats
    takes_a_rate: bool = False  # in the role dt it takes 1 / dt, as steps_per_year does
    typed_key: bool = False  # its key is from jax.random.key, and not from PRNGKey
    is_scalar: bool = False  # a state has no axis of coordinates
    wraps_its_start: bool = False  # but x0 has one, of the length 1
    many_starts: bool = False  # x0 has an axis of paths
    many_noises: bool = False  # dW has an axis of paths, and nothing else says how many there are
    g_shape: str = MATRIX
    needs_square_g: bool = False  # m = d
    dim: int | None = None  # the only dimension that it takes
    noise_axes: str = "pnm"  # the order of dW's axes: p for paths, n for steps and m for noises
    one_step: bool = False  # a call takes a single step, and randem loops it

    # The equation of a simulator, which has its model built in. A solver has none of these.
    variables: tuple[str, ...] = ()
    symbols: tuple[str, ...] = ()  # the arrays whose coordinates those variables are, if any
    noises: int = 0
    first_time: float = 0.0
    has_a_domain: bool = False  # so a path may stop at its boundary, before the last time
    trial: TrialValues | None = None  # parameters and starts at which it runs
    # The values that the code has for those of the equation's names that it does not take.
    constants: Mapping[str, float] = field(default_factory=dict)

    # What probes find.
    layout: Layout = field(default_factory=Layout)
    returned_variables: int = 0  # a simulator returns only the first so many
    argument_keys: Mapping[str, ArgumentKeys] = field(default_factory=dict)  # by coefficient
    traced: bool = False  # it calls f once to compile a loop, as `lax.scan` does
    spare_row: bool = False  # its step j takes dW[j], counting from 1
    takes_the_path: bool = False  # it takes W itself, from W[0] = 0, and forms the increments
    scalar_calls: bool = False  # f gets no axis of coordinates
    whole_run: WholeRun | None = None  # if its step or its start cannot be set

    # How it counts, if it is asked for N steps up to T: see clock.py.
    fewest_steps: int = 1  # the smallest N that it accepts
    more_steps: int = 0  # it takes N + this many steps
    more_parts: int = 0  # its step is T / (N + this)
    steps_a_call: int = 1  # what randem loops as one step is so many of the code's dt
    spoils_last_state: bool = False  # so it is asked for a step more, and that state is dropped
    may_count_points: bool = False  # it is given T, dt and N, and N may be its number of points

    transforms: tuple[str, ...] = ()  # some of LOOP, VMAP, JIT and STATIC

    @cached_property
    def names(self) -> dict[str, str]:
        """The parameter that has each role."""
        return {role: name for name, role in self.roles.items()}

    @property
    def names_in_words(self) -> dict[str, str]:
        """What a message calls each role: its parameter, or 1 over that for a rate."""
        if self.takes_a_rate:
            return self.names | {"dt": f"(1/{self.names['dt']})"}
        return self.names

    def left_alone(self, parameters: Iterable[str]) -> frozenset[str]:
        """Those of the code's parameters that have neither a role nor a bound value."""
        return frozenset(parameters) - self.roles.keys() - self.bound_values.keys()

    def takes(self, *roles: str) -> bool:
        """Whether the code has a parameter for at least one of these roles."""
        return not self.names.keys().isdisjoint(roles)

    @property
    def is_a_simulator(self) -> bool:
        return bool(self.variables)

    @cached_property
    def batched(self) -> bool:
        """Whether one call gives many paths."""
        return self.many_starts or self.many_noises or self.takes("paths")

    @cached_property
    def noise_role(self) -> str | None:
        """The role in which the code is given its noise, or None if it draws its own."""
        return next((role for role in ("dW", "normals") if self.takes(role)), None)

    @cached_property
    def takes_a_seed(self) -> bool:
        """Whether the code is given a seed, a key or a generator."""
        return self.takes(*SEEDS)

    @property
    def takes_an_end(self) -> bool:
        return self.takes("T", "span")

    @property
    def takes_its_step(self) -> bool:
        """Whether the code is given its step or its grid, and need not work the step out."""
        return self.takes("dt", "times")

    @property
    def any_interval(self) -> bool:
        """Whether the arguments set the length of a run. Otherwise that length is 1."""
        return self.takes_an_end or self.takes_its_step

    @property
    def starts_anytime(self) -> bool:
        """Whether the arguments set the first time. Otherwise the code starts at its own."""
        return self.takes("t0", "span", "times")

    @property
    def steps_through_a_run(self) -> bool:
        """Whether a call takes one step, though the code is told of a whole run, as by T and N."""
        is_told_of_a_run = self.takes("n") or (self.takes("dt") and self.takes_an_end)
        return self.one_step and is_told_of_a_run and not self.whole_run

    @property
    def counts_points(self) -> bool:
        """Whether N is a number of points, which span the interval if the code is given one."""
        is_open_ended = self.layout.has_time_axis and not self.takes("T", "span", "times")
        return self.more_steps == -1 and (is_open_ended or self.more_parts == -1)

    @property
    def starts_from_a_vector(self) -> bool:
        return self.wraps_its_start or not self.is_scalar

    @property
    def start_roles(self) -> list[str]:
        """Those of x0 and x0[i] that the code has."""
        return [role for role in self.names if role.startswith("x0")]

    def takes_start_of(self, variable: int) -> bool:
        return self.takes("x0", f"x0[{variable}]")

    @property
    def taken_parameters(self) -> dict[str, str]:
        """For each of the code's parameters that takes one of the equation's, the latter's name."""
        return {name: taken for name, role in self.roles.items() if (taken := parameter_in(role))}

    @property
    def is_compiled_or_mapped(self) -> bool:
        """Whether randem has JAX trace the code."""
        return JIT in self.transforms or VMAP in self.transforms

    def omits_t(self, coefficient: str) -> bool:
        """Whether the code calls "drift" or "diffusion", but without the time."""
        return coefficient in self.argument_keys and self.argument_keys[coefficient].t is None

    def omits_x(self, coefficient: str) -> bool:
        """Whether the code calls "drift" or "diffusion", but without the state."""
        return coefficient in self.argument_keys and self.argument_keys[coefficient].x is None
