"""A probe: one trial call of some code under a reading."""

import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from inspect import ismodule
from itertools import permutations
from typing import Any

import numpy as np

from randem import arrays
from randem.arrays import Array
from randem.brownian import noise, stream
from randem.calling.held import Held
from randem.calling.misbehaviour import Misbehaviour
from randem.code.base import Code
from randem.drifts.cosine import PlainDrift, mode
from randem.equations.diffusion import selector
from randem.reading import parts
from randem.reading.caller import Caller, Turn
from randem.reading.coefficients import Units, shaped
from randem.reading.names import CALLABLES
from randem.reading.reading import JAX, MATRIX, NUMPY, TORCH, Key, Reading
from randem.solvers.base import Inputs

STEPS, STEP, TOL = (7, 11), 1 / 16, 1e-2
# Times stay below 2. States start at multiples of 40, and the drift lifts even a lost start past
# 4, so an argument above that is the state.
_START, _PUSH, _NO_TIME = 40.0, 32.0, 4.0
_NUMBERS = (float, int, list)
_MOST_AXES = 4
_MOST_CALLS = 10**5  # of f, which ends a loop that a wrong reading has made endless


@dataclass(eq=False)
class Misread(Exception):
    """A probe does not bear the reading out."""

    cause: str  # it completes "Called so, it ..."
    progress: int = 0  # how far it got, such as how often it called f and g
    of_the_roles: bool = False  # no other shape of its arguments would mend that
    is_far: bool = False  # all shapes fit, but its states do not begin near the start
    last_resort: Reading | None = None  # then the reading, if the code may merely be wrong
    takes_coordinates_for_paths: bool = False  # it gives f a time for each entry of its state
    advice: str = ""  # what its user could do, if the code is refused
    obstacle: str = ""  # to tiny steps, if its whole runs are judged in their place
    remedy: str = ""  # for that

    def __str__(self) -> str:
        return self.cause


@dataclass
class Probe:
    """One call with a constant f and g, or of a simulator at the values of its trial."""

    caller: Caller
    n: int
    start: float = _START
    drift: float = _PUSH
    noise: float = 1 / 8
    h: float = STEP
    end: float | None = None  # n h, unless it is given
    seed: int = 0
    first_gain: float = 1.0  # on the noise of the first step
    calls: dict[str, list[dict[Key, Array]]] = field(default_factory=lambda: defaultdict(list))
    traces: int = 0  # calls that Python made, which a compiled loop does not repeat
    library: str = NUMPY  # of the states that f got

    def __post_init__(self) -> None:
        reading = self.caller.reading
        d = reading.dim or 3
        m = d if reading.square or reading.g != MATRIX else 2 + (d == 2)
        self.x0 = self.start * np.r_[1 : d + 1]
        values = reading.trial.values if reading.trial else {}
        if reading.trial:
            self.x0, m = np.array([values[name] for name in reading.variables]), reading.noises
        many = 8 if 6 in (d, m) else 6  # antithetic paths come in pairs
        self.paths = many if reading.batched else 1
        first = self.n * reading.one_step
        self.times: Array = self.h * np.r_[first : self.n + 1 + reading.one_step]
        self.times += reading.start * reading.starts_anytime
        times, rng, x0 = self.times, stream(self.seed, "reading"), np.tile(self.x0, (self.paths, 1))
        dW, tau = noise.increments(times, len(x0), m, rng), rng.random((len(x0), len(times) - 1))
        dW[:, 0] *= self.first_gain
        inputs = Inputs(None, x0, times, dW, tau, 0)
        inputs = inputs.with_areas() if reading.names.keys() & {"dH", "dA"} else inputs
        offered: dict[str, Any] = {}
        if not reading.variables:
            f, g = (
                PlainDrift.from_drift(mode(np.full(d, self.drift))),
                self.noise * selector(d, m, "constant"),
            )
            offered |= {role: self._spy(f if "drift" in role else g, role) for role in CALLABLES}
        offered |= {f"={name}": value for name, value in values.items() if "[" not in name}
        offered |= {k: self.caller.arranged(k, v) for k, v in self.caller.noise(inputs).items()}
        offered |= self.caller.clock(
            times, self.n, self.h, times[0] + self.end if self.end else times[-1]
        )
        offered |= self.caller.start(x0 if reading.starts else self.x0)
        offered |= self.caller.seeds(self.seed, self.paths) | self.caller.generators(self.seed)
        offered |= {"sigma": self.noise, "paths": self.paths, "tol": TOL, "d": d, "m": m}
        try:
            with self.caller.controlled(self.seed):
                self.result = self.caller(offered, Turn(self.seed))
        except Misbehaviour as trouble:
            raise Misread(str(trouble), self.traces) from None
        if "jax" in sys.modules:
            sys.modules["jax"].effects_barrier()

    @property
    def states(self) -> Array:
        found, d = self.caller.reading.layout, self.caller.reading.seen or len(self.x0)
        X = found.arranged(found.select(self.result), self.paths, d).astype(float)
        return X + self.x0 if found.is_move else X

    def _spy(self, function: Any, role: str) -> Callable[..., Any]:
        """Its value is the same everywhere, so it need not know which argument is which."""
        reading = self.caller.reading

        def record(keys: list[Key], *values: Any) -> None:
            with suppress(RuntimeError):  # torch.func hides the values
                self.calls[role].append(dict(zip(keys, map(parts.as_array, values), strict=True)))

        def call(*given: Any, **named: Any) -> Any:
            at: dict[Key, Any] = {**dict(enumerate(given)), **named}  # type: ignore[dict-item]
            at = {k: v for k, v in at.items() if self._may_be_t_or_x(v)}
            self.traces += 1
            if self.traces > _MOST_CALLS:
                raise RuntimeError(
                    f"f and g were called {_MOST_CALLS:,} times in a run of few steps"
                )
            largest = max(at, key=lambda key: math.prod(np.shape(at[key])))
            if np.ndim(at[largest]) > _MOST_AXES:  # each step may add one, until memory runs out
                raise RuntimeError("the state gains an axis at each step")
            xp = arrays.library(None, at[largest])
            self.library = {"torch": TORCH, "jax.numpy": JAX}.get(xp.__name__, self.library)
            if any("Tracer" in type(value).__name__ for value in at.values()):
                sys.modules["jax"].debug.callback(lambda *v: record([*at], *v), *at.values())
            else:
                record([*at], *at.values())
            is_state = reading.scalar or np.shape(at[largest])[-1:] == self.x0.shape
            keys = (None, largest) if is_state else (largest, None)
            return shaped(function, role, reading, keys, Units())(*given, **named)

        if role in ("drift", "diffusion"):
            vars(call).update(jacobian=self._spy(function, f"d{role}"), noise="constant")
        return call

    def _may_be_t_or_x(self, value: Any) -> bool:
        """It may also hand on the model's parameters, as it got them."""
        if not (hasattr(value, "shape") or isinstance(value, _NUMBERS)):
            return False
        unused = self.caller.unused.values()
        handed_on = type(value) is not int and any(value is each for each in unused)
        return not handed_on and getattr(value, "size", 1) != 0

    def keys(self, role: str) -> tuple[Key, Key]:
        """Where its calls put t and x."""
        calls = self.calls[role]
        peaks = {key: max(np.abs(c[key]).max() for c in calls if key in c) for key in calls[0]}
        x = max(peaks, key=peaks.__getitem__) if max(peaks.values()) > _NO_TIME else None
        t = next((key for key in peaks if key != x), None)
        if t is None:
            return t, x
        d = len(self.x0)
        has_d_times = self.paths == 1 < d and any(call[t].size == d for call in calls if t in call)
        if has_d_times or not (calls[0][t].size in (1, self.paths) and calls[0][t].min() >= 0):
            raise Misread(
                f"calls the {role} with an argument that is neither t nor x.",
                self.traces,
                takes_coordinates_for_paths=has_d_times,
            )
        return t, x


def noise_layouts(reading: Reading) -> Iterator[Reading]:
    one = reading.noises == 1 if reading.variables else reading.scalar
    axes = "p" * reading.batched + "n" * (not reading.one_step) + "m" * (not one)
    orders = [axes, f"{axes}m"][: 1 + one] if reading.noise or "tau" in reading.names else []
    for order in (order for each in orders for order in permutations(each)) if orders else [axes]:
        yield replace(reading, noise_axes="".join(order))


def libraries(code: Code) -> list[list[tuple[str, bool]]]:
    """NumPy and those that the code uses, and then any others that are loaded. With each, whether
    single times are arrays."""
    beside_it = (getattr(each, "__globals__", {}).values() for each in code.holders)
    modules = [value for values in beside_it for value in values if ismodule(value)]
    named = {"numpy", *Held(*code.holders, *modules).packages}
    known = [(NUMPY, False), (JAX, False), (TORCH, False), (TORCH, True)]
    groups = named, sys.modules.keys() - named
    return [[each for each in known if each[0].lower() in group] for group in groups]


def key_kinds(reading: Reading) -> list[Reading]:
    typed = [replace(reading, typed_key=True)] if "key" in reading.names else []
    return [reading, *typed]


def one_step_or_not(reading: Reading) -> list[bool]:
    names = reading.names
    counted = names.keys() & {"times", "n", "tol"} or (
        "dt" in names and names.keys() & {"T", "span"}
    )
    return [False] if counted else [False, True] if reading.noise else [True]
