"""Solves a candidate's inputs with a read function, in the units and shapes that it takes."""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.solvers import generators, pytrees
from randem.solvers.base import Answer, Inputs, Misbehaviour
from randem.solvers.reading.calling import Caller
from randem.solvers.reading.coefficients import Units, shaped
from randem.solvers.reading.layout import as_array
from randem.solvers.reading.reading import Reading
from randem.solvers.reading.roles import CALLABLES

SIGMA = 0.25  # a size of 1 would hide a missing square. Space is scaled by it, so that g = I
_STEP_BITS = 12  # with so few, multiples and sums of a step are exact, and so is T / dt
_POWERS = {"dW": 0.5, "dH": 0.5, "dA": 1}  # of h, in their sizes
Offered = dict[str, Any]
Invoke = Callable[[Offered, Offered], list[Any]]  # from what differs by path, and what all share


def _invoker(caller: Caller, equation: Any, units: Units, convert: Any = as_array) -> Invoke:
    reading, coefficients = caller.reading, {}
    for role in (role for role in CALLABLES if role in reading.names):
        name = "drift" if role.endswith("drift") else "diffusion"
        keys = reading.arguments.get(role) or reading.arguments[name]
        coefficients[role] = shaped(equation[name == "diffusion"], role, reading, keys, units)
    return lambda own, shared: reading.layout.select(caller(coefficients | own | shared), convert)


def _in_jax(caller: Caller) -> Callable[[Any, Units], Invoke]:
    """The coefficients are arguments, so that a compilation serves all equations of a shape."""
    jax, transforms = sys.modules["jax"], caller.reading.transforms
    static = {"n", "paths", *(("t0", "T", "span", "dt") if "static" in transforms else ())}

    def call(equation: Any, units: Units, own: Offered, shared: Offered, fixed: Any) -> Any:
        invoke = partial(
            _invoker(caller, equation, units, jax.numpy.asarray), shared=shared | dict(fixed)
        )  # type: ignore[call-arg]
        return jax.vmap(invoke)(own) if "vmap" in transforms else invoke(own)

    if "jit" in transforms:
        options = {"xla_backend_optimization_level": 0}  # most calls are too small to repay more
        call = jax.jit(call, static_argnums=4, compiler_options=options)

    def invoke(equation: Any, units: Units, own: Offered, shared: Offered) -> list[Any]:
        shared = {role: value for role, value in shared.items() if role in caller.reading.names}
        fixed = tuple((role, shared.pop(role)) for role in sorted(static & shared.keys()))
        equation = [part and pytrees.of(part) for part in equation]
        return list(map(np.asarray, call(equation, units, own, shared, fixed)))

    return lambda equation, units: partial(invoke, equation, units)


def _own_grid(reading: Reading, inputs: Inputs) -> tuple[Units, Array, float]:
    """The grid to ask for, so that its steps are those of the inputs, and the size of its steps."""
    times, n, names = inputs.times, inputs.shape[1], reading.names
    asked = max(n - reading.more_steps, reading.fewest)
    if reading.one_step or "times" in names:
        further = times[-1] + inputs.steps[-1] * np.arange(1, asked - n + 1)
        return Units(), np.r_[times, further][: asked + 1], inputs.h
    fraction, exponent = math.frexp(inputs.h)
    h = math.ldexp(round(fraction * 2**_STEP_BITS), exponent - _STEP_BITS)
    if not names.keys() & {"T", "span", "dt"}:
        h = 1 / (asked + reading.more_parts)
    origin = h * round(times[0] / h) if names.keys() & {"t0", "span"} else 0.0
    return Units(float(times[0]), origin, inputs.h / h), origin + h * np.arange(asked + 1), h


class Solving:
    def __init__(self, function: Any, reading: Reading) -> None:
        self.reading, self.caller = reading, Caller(function, reading)
        self.invoker = (
            _in_jax(self.caller) if reading.transforms else partial(_invoker, self.caller)
        )

    def __call__(self, inputs: Inputs, answer: Answer) -> Callable[[Any, int], Array]:
        """From some rows and a seed to their states, or to their end states alone."""
        reading, caller, (_, n, d) = self.reading, self.caller, inputs.shape
        units, times, h = _own_grid(reading, inputs)
        sigma = reading.values.get(reading.names.get("sigma", ""), SIGMA)
        if "diffusion" not in reading.names:
            units = units._replace(
                space=(sigma if "sigma" in reading.names else 1) / units.time**0.5
            )
        invoke, asked = self.invoker((inputs.drift, inputs.diffusion), units), len(times) - 1
        steps = np.arange(asked).clip(max=n - 1)
        noise = {
            k: v[:, steps] / units.time ** _POWERS.get(k, 0)
            for k, v in caller.noise(inputs).items()
        }
        windows = [(np.s_[:], caller.clock(times, asked, h, times[-1] + reading.more_parts * h))]
        if reading.one_step:
            pairs = enumerate(zip(times, times[1:], inputs.steps, strict=False))
            windows = [
                (np.s_[j : j + 1], caller.clock(np.r_[s, t], 1, k, t)) for j, (s, t, k) in pairs
            ]
        reseeds = reading.one_step and reading.names.keys() & {"seed", "key"}

        def run(x0: Array, given: Offered, seed: int) -> Array:
            paths, X = len(x0), [x0[:, None]]
            seeds = generators.path_seeds(seed, n) if reseeds else [seed]
            for j, (window, clock) in enumerate(windows):
                if j < len(seeds):
                    drawing = caller.seeds(seeds[j], paths)
                own = drawing | caller.start(X[-1][:, -1] if reading.starts else X[-1][0, -1])
                own |= {role: caller.arranged(role, v[:, window]) for role, v in given.items()}
                parts = invoke(own, {**clock, "sigma": sigma, "paths": paths})
                answer.single |= parts[0].dtype == np.float32
                states = reading.layout.arranged(parts, paths, d)
                X.append(states[:, -1:] if reading.one_step else states)
            return self._on_the_grid(X, n) / units.space

        def solve(rows: Any, seed: int) -> Array:
            rows, one = (rows, False) if isinstance(rows, slice) else (np.s_[rows : rows + 1], True)
            x0, given = inputs.x0[rows] * units.space, {k: v[rows] for k, v in noise.items()}
            X = run(x0, given, seed)
            # If all paths of a call share their start, each other start takes a call of its own.
            for start in (
                [] if one or reading.starts else np.unique(x0[(x0 != x0[0]).any(1)], axis=0)
            ):
                generators.seed_all(seed)
                mine = (x0 == start).all(axis=1)
                X[mine] = run(0 * x0 + start, given, seed)[mine]
            return X[0] if one else X

        return solve

    def _on_the_grid(self, X: list[Array], n: int) -> Array:
        layout = self.reading.layout
        if not (self.reading.one_step or "n" in layout.axes):
            return X[1][:, 0].astype(float)
        has_start = layout.has_start and not self.reading.one_step
        states = np.concatenate(X[has_start:], axis=1, dtype=float)
        if states.shape[1] <= n:
            raise Misbehaviour(
                f"returned {X[-1].shape[1]} states for {n} steps.", raised="ValueError"
            )
        return states[:, : n + 1]


def with_transforms(reading: Reading, *transforms: str) -> Reading:
    """`vmap` makes a function of one path one of a batch."""
    if "vmap" not in transforms:
        return replace(reading, transforms=transforms)
    layout = replace(reading.layout, axes=f"p{reading.layout.axes}")
    batch = {"starts": True, "noise_axes": f"p{reading.noise_axes}", "layout": layout}
    return replace(reading, transforms=transforms, **batch)  # type: ignore[arg-type]
