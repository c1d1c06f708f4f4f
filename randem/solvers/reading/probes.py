"""Finds the reading of a function: the first, from the widest shapes down, that probes bear out."""

import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from inspect import ismodule
from itertools import permutations, product
from typing import Any

import numpy as np

from randem import arrays
from randem.arguments import UsageError
from randem.arrays import Array
from randem.brownian import noise, stream
from randem.drifts.cosine import PlainDrift, mode
from randem.equations.diffusion import selector
from randem.solvers import generators
from randem.solvers.base import Calling, Inputs, Misbehaviour, Model, Trial
from randem.solvers.reading import layout
from randem.solvers.reading.calling import Caller
from randem.solvers.reading.coefficients import Units, shaped
from randem.solvers.reading.reading import (
    ELEMENTWISE,
    JAX,
    MATRIX,
    NUMBER,
    NUMPY,
    TORCH,
    Key,
    Reading,
)
from randem.solvers.reading.roles import CALLABLES, HELP, Roles, is_role

STEPS, STEP, TOL = (7, 11), 1 / 16, 1e-2
# Times stay below 2. States start at multiples of 40, and the drift lifts even a lost start past
# 4, so an argument above that is the state.
_START, _PUSH, _NO_TIME = 40.0, 32.0, 4.0
_NUMBERS = (float, int, list)
_MOST_AXES = 4
_MOST_CALLS = 10**5  # of f, which ends a loop that a wrong reading has made endless


class Misread(Exception):
    """The text completes "Read so, it ...". `progress` is how often it got to call f and g."""

    def __init__(self, cause: str, progress: int = 0) -> None:
        super().__init__(cause)
        self.progress = progress


@dataclass
class Probe:
    """One call with a constant f and g, or of a simulator on a `trial` of its `model`."""

    caller: Caller
    n: int
    start: float = _START
    drift: float = _PUSH
    noise: float = 1 / 8
    h: float = STEP
    end: float | None = None  # n h, unless it is given
    model: Model = field(default_factory=Model)
    trial: Trial | None = None
    seed: int = 0
    first_gain: float = 1.0  # on the noise of the first step
    calls: dict[str, list[dict[Key, Array]]] = field(default_factory=lambda: defaultdict(list))
    traces: int = 0  # calls that Python made, which a compiled loop does not repeat
    library: str = NUMPY  # of the states that f got

    def __post_init__(self) -> None:
        reading = self.caller.reading
        d = reading.dim or 3
        m = d if reading.square or reading.g != MATRIX else 2 + (d == 2)
        self.x0, values = self.start * np.r_[1 : d + 1], self.trial.values if self.trial else {}
        if self.trial:
            self.x0, m = np.array([values[name] for name in reading.variables]), reading.noises
        many = 8 if 6 in (d, m) else 6  # antithetic paths come in pairs
        self.paths = many if reading.batched else 1
        first = self.n * reading.one_step
        self.times: Array = self.h * np.r_[first : self.n + 1 + reading.one_step]
        self.times += self.model.start * reading.starts_anytime
        times, rng, x0 = self.times, stream(self.seed, "reading"), np.tile(self.x0, (self.paths, 1))
        dW, tau = noise.increments(times, len(x0), m, rng), rng.random((len(x0), len(times) - 1))
        dW[:, 0] *= self.first_gain
        inputs = Inputs(None, x0, times, dW, tau, 0).with_areas()
        f, g = PlainDrift.of(mode(np.full(d, self.drift))), self.noise * selector(d, m, "constant")
        offered: dict[str, Any] = {
            role: self._spy(f if "drift" in role else g, role) for role in CALLABLES
        }
        offered |= {f"={name}": value for name, value in values.items()}
        offered |= {k: self.caller.arranged(k, v) for k, v in self.caller.noise(inputs).items()}
        offered |= self.caller.clock(
            times, self.n, self.h, times[0] + self.end if self.end else times[-1]
        )
        offered |= self.caller.start(x0 if reading.starts else self.x0)
        offered |= self.caller.seeds(self.seed, self.paths) | self.caller.generators(self.seed)
        generators.seed_all(self.seed, generators.held_by(self.caller.function))
        offered |= {"sigma": self.noise, "paths": self.paths, "tol": TOL, "d": d, "m": m}
        try:
            self.result = self.caller(offered)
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
                self.calls[role].append(dict(zip(keys, map(layout.as_array, values), strict=True)))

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
        handed_on = type(value) is not int and any(value is v for v in self.caller.unused)
        return not handed_on and getattr(value, "size", 1) != 0

    def keys(self, role: str) -> tuple[Key, Key]:
        """Where its calls put t and x."""
        calls = self.calls[role]
        peaks = {key: max(np.abs(c[key]).max() for c in calls if key in c) for key in calls[0]}
        x = max(peaks, key=peaks.__getitem__) if max(peaks.values()) > _NO_TIME else None
        t = next((key for key in peaks if key != x), None)
        if t is not None and not (calls[0][t].size in (1, self.paths) and calls[0][t].min() >= 0):
            raise Misread(
                f"calls the {role} with an argument that is neither t nor x.", self.traces
            )
        return t, x


def _heeds_the_first_row(function: Any, reading: Reading) -> bool:
    """Of its noise: the states at which it calls f depend on the first increment."""
    with suppress(Misread):
        runs = [Probe(Caller(function, reading), STEPS[0], first_gain=gain) for gain in (1, 2)]
        one, other = (
            [v.tolist() for call in r.calls["drift"] for v in call.values()] for r in runs
        )
        return one != other
    return False


def settled(function: Any, reading: Reading) -> Reading:
    """With how it calls f and g and what it returns, or else `Misread`."""
    if reading.noise and not (reading.one_step or _heeds_the_first_row(function, reading)):
        padded = replace(reading, spare_row=True)
        reading = padded if _heeds_the_first_row(function, padded) else reading
    first, second = (Probe(Caller(function, reading), n) for n in STEPS)
    if reading.library == NUMPY != first.library:
        with suppress(Misread):
            return settled(function, replace(reading, library=first.library))

    def require(holds: object, otherwise: str) -> None:
        if not holds:
            raise Misread(otherwise, first.traces + 1)

    for role in reading.names.keys() & {"drift", "diffusion"}:
        require(first.calls[role], f"never calls {reading.names[role]}.")
    keys = {role: second.keys(role) for role, calls in second.calls.items() if calls}
    require(keys["drift"][1] is not None, "calls the drift without the state.")
    x = first.calls["drift"][0][keys["drift"][1]]
    fits = x.size in (1, first.paths) if reading.scalar else x.shape[-1:] == first.x0.shape
    require(fits and (reading.scalar or x.ndim <= 1 + reading.batched), f"gives f {x.shape} as x.")
    grows = len(second.calls["drift"]) > len(first.calls["drift"])
    adaptive = "tol" in reading.names
    require(
        adaptive or grows != reading.one_step, "takes a number of steps that it was not asked for."
    )
    found = layout.found_in(
        [first.result, second.result],
        STEPS,
        first.paths,
        first.x0,
        first.times[-1],
        reading.one_step,
    )
    require(found, "returns no array with the shape of its states.")
    if found and reading.one_step:
        end = found.arranged(found.select(first.result), first.paths, len(first.x0))
        found = replace(found, is_move=bool((np.abs(end) < first.x0 / 2).all()))
    traced = first.traces == second.traces and not (reading.one_step or adaptive)
    reading = replace(reading, arguments=keys, layout=found, traced=traced)  # type: ignore[arg-type]
    return replace(reading, scalar_calls=x.ndim <= reading.batched)


def noise_layouts(reading: Reading) -> Iterator[Reading]:
    one = reading.noises == 1 if reading.variables else reading.scalar
    axes = "p" * reading.batched + "n" * (not reading.one_step) + "m" * (not one)
    orders = [axes, f"{axes}m"][: 1 + one] if reading.noise or "tau" in reading.names else []
    for order in (order for each in orders for order in permutations(each)) if orders else [axes]:
        yield replace(reading, noise_axes="".join(order))


def libraries(function: Any) -> list[list[tuple[str, bool]]]:
    """NumPy and those that its module names, and then any others that are loaded. With each,
    whether single times are arrays."""
    values = getattr(function, "__globals__", {}).values()
    homes = (v.__name__ if ismodule(v) else getattr(v, "__module__", "") for v in values)
    named = {"numpy", *(str(home).partition(".")[0] for home in homes)}
    known = [(NUMPY, False), (JAX, False), (TORCH, False), (TORCH, True)]
    groups = named, sys.modules.keys() - named
    return [[each for each in known if each[0].lower() in group] for group in groups]


def shapes(
    reading: Reading, calling: Calling, libraries: list[tuple[str, bool]]
) -> Iterator[Reading]:
    """One start before a batch of them, and for each the widest noise first."""
    names, dim = reading.names, calling.dim
    forms: list[dict[str, Any]] = [{"g": MATRIX}, {"g": MATRIX, "square": True}]
    forms = [*forms[: 2 * ("diffusion" in names)], {"g": ELEMENTWISE}]
    one = [{"g": ELEMENTWISE, "scalar": True}, *forms, {"g": NUMBER}] if dim in (None, 1) else []
    wide = [form | {"dim": dim} for form in forms if dim != 1]
    starts = [False] if calling.per_path else [False, True]
    narrow = [form | {"dim": 1} for form in one]
    tried = [(False, form) for form in [*wide, *narrow[:1]]]
    tried += [*product(starts[1:], wide), *product(starts, narrow)]
    steps = one_step_or_not(reading)
    for (many, form), one_step, (library, tensors) in product(tried, steps, libraries):
        changes = {"starts": many, "one_step": one_step, "library": library, **form}
        yield from noise_layouts(replace(reading, tensor_times=tensors, **changes))


def one_step_or_not(reading: Reading) -> list[bool]:
    names = reading.names
    counted = names.keys() & {"times", "n", "tol"} or (
        "dt" in names and names.keys() & {"T", "span"}
    )
    return [False] if counted else [False, True] if reading.noise else [True]


def unreadable(failures: list[tuple[Misread, Roles]]) -> UsageError:
    """With the roles under which it got furthest."""
    cause, assigned = max(failures, key=lambda failure: failure[0].progress)
    options = " ".join(f"--bind {k}={role}" for k, role in assigned.items() if is_role(role))
    return UsageError(
        f"randem cannot read the function. It got furthest with these roles:\n    {options}\n"
        f"Called so, it {cause}\nCorrect those options and pass them. {HELP}"
    )


def shares_one_draw(function: Any, reading: Reading) -> bool:
    """Among all coordinates, as code does that is written for a number and runs on a vector."""
    if reading.noise or reading.scalar or reading.g != ELEMENTWISE:
        return False
    probe = Probe(Caller(function, reading), STEPS[0], drift=0.0)
    moves = probe.states[0, -1] - probe.x0
    return bool(np.ptp(moves) < np.abs(moves).max() / 16)
