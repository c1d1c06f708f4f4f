"""A probe: one trial call of some code under a reading.

The sizes in a probe all differ: 6 paths, 3 coordinates, 2 noises, and 7 or 11 steps. So the length
of an axis in the result says which axis it is, and the time axis is the one that grows.

A solver is given a constant f and g, which record their arguments. Times are small and states are
large, so each argument shows by its size whether it is t or x. A simulator takes no f, and is run
for a few tiny steps, which leave each variable near its start.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from randem import arrays
from randem.arrays import Array
from randem.brownian import noise, stream
from randem.calling.misbehaviour import Misbehaviour
from randem.drifts.cosine import PlainDrift, mode
from randem.equations.diffusion import selector
from randem.reading import parts
from randem.reading.caller import Caller, Turn
from randem.reading.coefficients import Units, shaped
from randem.reading.misread import Misread
from randem.reading.names import CALLABLES, COEFFICIENTS, parameter_role
from randem.reading.reading import JAX, MATRIX, NUMPY, TORCH, ArgumentKeys, Key, Offered, Reading
from randem.solvers.inputs import Inputs

FEWER_STEPS = 7
MORE_STEPS = 11
STEP_COUNTS = (FEWER_STEPS, MORE_STEPS)
DIMENSION = 3  # unless the code takes only one
_NOISES = 2
_PATHS = 6  # even, since antithetic paths come in pairs
_OTHER_PATHS = 8  # where d or m is 6

STEP = 1 / 16  # a solver's step: a power of two, so that its multiples are exact
# A simulator's step, as a share of the equation's time scale. Its noise is sqrt(TINY) = 0.4% of the
# noise over that time scale.
TINY = 2.0**-16
TOLERANCE = 1e-2  # for an adaptive solver

# An argument of f or g that ever exceeds _LATEST_TIME is the state. Times stay below 2, and the
# coordinates start at 40, 80 and so on. Faulty code may start at 0 instead, but each step then adds
# _DRIFT STEP = 2, so its state gets there too.
_START = 40.0
_DRIFT = 32.0
_LATEST_TIME = 4.0
_NOISE_SIZE = 1 / 8

# A wrong reading can make a loop endless, or add an axis to the state until memory runs out.
_MOST_CALLS = 10**5
_MOST_AXES = 4
_LIBRARY_OF_MODULE = {"torch": TORCH, "jax.numpy": JAX}

Call = dict[Key, Array]  # the arguments in one call of f or g that may be t or x


@dataclass
class Probe:
    """One call of the code for n steps. It is made at once, and raises Misread if the code fails.

    Code that takes one step a call takes the single step from t = n h.
    """

    caller: Caller
    n: int
    _: KW_ONLY
    h: float = STEP
    length: float | None = None  # of the interval, if not n h: 3 * 0.1 is not quite 0.3
    seed: int = 0
    first_gain: float = 1.0  # a factor on the noise of the first step
    repeats: int = 1  # calls in a row, of code that takes one step in each. The last one counts
    many_paths: int | None = None  # for a batch, if not the usual few
    starts: Array | None = None  # (paths, d), for code that takes many, if they are to differ

    # A solver's equation. A simulator runs at the values of the reading's trial.
    start: float = _START
    drift: float = _DRIFT
    noise_size: float = _NOISE_SIZE

    # What the call shows, beside its `result`.
    calls: dict[str, list[Call]] = field(init=False, default_factory=lambda: defaultdict(list))
    python_calls: int = field(init=False, default=0)  # of f and g. A compiled loop repeats none
    library: str = field(init=False, default=NUMPY)  # of the states that f got

    def __post_init__(self) -> None:
        reading = self.caller.reading
        d = reading.dim or DIMENSION
        m = _noises(reading, d)
        self.x0 = self._start(d)
        self.paths = self.many_paths or _paths(reading, d, m)
        self.times = self._grid()
        offered = self._offered(d, m)
        turn = Turn(self.seed)
        try:
            with self.caller.controlled(self.seed):
                for _ in range(self.repeats):
                    self.result = self.caller(offered, turn)
        except Misbehaviour as trouble:
            raise Misread(str(trouble), self.python_calls) from None
        if "jax" in sys.modules:  # compiled code records its calls in the background
            sys.modules["jax"].effects_barrier()

    @property
    def states(self) -> Array:
        """The states in the result, (paths, times, d). The reading must have its layout by now."""
        reading = self.caller.reading
        d = reading.returned_variables or len(self.x0)
        X = reading.layout.states(self.result, self.paths, d).astype(float)
        return X + self.x0 if reading.layout.is_move else X

    def argument_keys(self, role: str) -> ArgumentKeys:
        """Where the code puts t and x in its calls of a coefficient."""
        calls = self.calls[role]
        peaks = {
            key: max(np.abs(call[key]).max() for call in calls if key in call) for key in calls[0]
        }
        largest = max(peaks, key=lambda key: peaks[key])
        x_key = largest if peaks[largest] > _LATEST_TIME else None
        t_key = next((key for key in peaks if key != x_key), None)
        if t_key is not None:
            self._require_times(role, [call[t_key] for call in calls if t_key in call])
        return ArgumentKeys(t_key, x_key)

    def _require_times(self, role: str, arguments: list[Array]) -> None:
        """Raises Misread unless these arguments are times: a single one, or one for each path."""
        d = len(self.x0)
        has_d_times = self.paths == 1 and d > 1 and any(t.size == d for t in arguments)
        first = arguments[0]
        if has_d_times or not (first.size in (1, self.paths) and first.min() >= 0):
            raise Misread(
                f"calls the {role} with an argument that is neither t nor x.",
                self.python_calls,
                takes_coordinates_for_paths=has_d_times,
            )

    # What the code is given.

    def _start(self, d: int) -> Array:
        reading = self.caller.reading
        if reading.trial:
            return np.array([reading.trial.values[name] for name in reading.variables])
        return self.start * np.arange(1.0, d + 1)

    def _grid(self) -> Array:
        reading = self.caller.reading
        indices = np.arange(self.n, self.n + 2) if reading.one_step else np.arange(self.n + 1)
        first_time = reading.first_time if reading.starts_anytime else 0.0
        return first_time + self.h * indices

    def _offered(self, d: int, m: int) -> Offered:
        caller = self.caller
        starts = np.tile(self.x0, (self.paths, 1)) if self.starts is None else self.starts
        end = self.times[0] + self.length if self.length else self.times[-1]
        return {
            **self._model(d, m),
            **self._noise(starts, m),
            **caller.clock(self.times, self.n, self.h, end),
            **caller.start(starts if caller.reading.many_starts else self.x0),
            **caller.seeds(self.seed, self.paths),
            **caller.generators(self.seed),
            "sigma": self.noise_size,
            "paths": self.paths,
            "tol": TOLERANCE,
            "d": d,
            "m": m,
        }

    def _model(self, d: int, m: int) -> Offered:
        """A simulator's parameters, or a solver's coefficients."""
        if trial := self.caller.reading.trial:
            return {parameter_role(name): value for name, value in scalars(trial.values).items()}
        f = PlainDrift.from_drift(mode(np.full(d, self.drift)))
        g = self.noise_size * selector(d, m, "constant")
        return {role: self._spy(f if role.endswith("drift") else g, role) for role in CALLABLES}

    def _noise(self, starts: Array, m: int) -> Offered:
        if self.caller.reading.takes_the_path and self.caller.reading.one_step:
            raise Misread("takes one step a call, so it needs an increment dW, and not the path W.")
        rng = stream(self.seed, "reading")
        dW = noise.increments(self.times, self.paths, m, rng)
        dW[:, 0] *= self.first_gain
        tau = rng.random((self.paths, len(self.times) - 1))
        inputs = Inputs(drift=None, x0=starts, times=self.times, dW=dW, tau=tau, seed=0)
        if self.caller.reading.takes("dH", "dA"):
            inputs = inputs.with_areas()
        by_role = self.caller.noise(inputs)
        return {role: self.caller.arranged_noise(role, values) for role, values in by_role.items()}

    # What the code gives to f and g.

    def _spy(self, function: Any, role: str) -> Callable[..., Any]:
        """A coefficient that records its arguments.

        Its value is the same everywhere, so it need not know which argument is which. It only has
        to answer in the right shape, which it takes from the argument with the most entries.
        """
        reading = self.caller.reading

        def call(*positional: Any, **named: Any) -> Any:
            by_key = [*enumerate(positional), *named.items()]
            arguments = {key: value for key, value in by_key if self._may_be_t_or_x(value)}
            self.python_calls += 1
            if self.python_calls > _MOST_CALLS:
                raise RuntimeError(
                    f"f and g were called {_MOST_CALLS:,} times in a run of few steps"
                )
            largest: Any = max(arguments, key=lambda key: _extent(arguments[key]))
            if np.ndim(arguments[largest]) > _MOST_AXES:
                raise RuntimeError("the state gains an axis at each step")
            module = arrays.library(None, arguments[largest])
            self.library = _LIBRARY_OF_MODULE.get(module.__name__, self.library)
            self._record(role, arguments)
            is_a_state = reading.is_scalar or np.shape(arguments[largest])[-1:] == self.x0.shape
            keys = ArgumentKeys(x=largest) if is_a_state else ArgumentKeys(t=largest)
            return shaped(function, role, reading, keys, Units())(*positional, **named)

        if role in COEFFICIENTS:
            vars(call).update(jacobian=self._spy(function, f"d{role}"), noise="constant")
        return call

    def _may_be_t_or_x(self, value: Any) -> bool:
        """The code may also hand the model's parameters on to f and g, as it got them."""
        if not (hasattr(value, "shape") or isinstance(value, float | int | list)):
            return False
        # Python keeps one object for each small integer, so identity shows nothing there.
        parameters = self.caller.values_without_a_role.values()
        is_handed_on = type(value) is not int and any(value is other for other in parameters)
        return not is_handed_on and getattr(value, "size", 1) != 0

    def _record(self, role: str, arguments: dict[Any, Any]) -> None:
        def append(*values: Any) -> None:
            with suppress(RuntimeError):  # torch.func hides the values
                call = dict(zip(arguments, map(parts.as_array, values), strict=True))
                self.calls[role].append(call)

        if any("Tracer" in type(value).__name__ for value in arguments.values()):
            sys.modules["jax"].debug.callback(append, *arguments.values())
        else:
            append(*arguments.values())


def _extent(value: Any) -> tuple[int, int]:
    """Its numbers of entries and of axes. Only the axes tell a state of one entry from a time."""
    shape = np.shape(value)
    return math.prod(shape), len(shape)


def _noises(reading: Reading, d: int) -> int:
    """The size m of W. It differs from d wherever the reading allows that."""
    if reading.trial:
        return reading.noises
    if reading.needs_square_g or reading.g_shape != MATRIX:
        return d
    return _NOISES + 1 if d == _NOISES else _NOISES


def _paths(reading: Reading, d: int, m: int) -> int:
    if not reading.batched:
        return 1
    return _OTHER_PATHS if _PATHS in (d, m) else _PATHS


def scalars(values: dict[str, float]) -> dict[str, float]:
    """The values of a trial, but for the coordinates of its arrays, such as X[0]."""
    return {name: value for name, value in values.items() if "[" not in name}


def tiny_step(reading: Reading) -> float:
    """The step of a simulator's probes, in the equation's own unit of time."""
    assert reading.trial
    return TINY * reading.trial.time


def tiny_run(
    caller: Caller,
    n: int,
    h: float = 1,
    length: float | None = None,
    *,
    seed: int = 0,
    first_gain: float = 1.0,
) -> Probe:
    """A probe of a simulator. The step h and the interval's length are in units of a tiny step."""
    unit = tiny_step(caller.reading)
    length = length * unit if length else None
    return Probe(caller, n, h=h * unit, length=length, seed=seed, first_gain=first_gain)
