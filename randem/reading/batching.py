"""Makes all read code that of a batch: by a loop over its paths, or by JAX's `vmap`."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from randem.calling.misbehaviour import Misbehaviour
from randem.calling.seeds import path_seeds
from randem.reading.caller import Caller, Turn
from randem.reading.coefficients import Units, shaped
from randem.reading.names import CALLABLES
from randem.reading.parts import as_array
from randem.reading.reading import JIT, LOOP, STATIC, VMAP, Reading
from randem.solvers import pytrees

Offered = dict[str, Any]  # by role
# From the drift and the diffusion, the units, the values with an axis of paths and those without,
# and the turns, to the parts of the result that hold the states.
Batched = Callable[[Any, Units, Offered, Offered, "Turns"], list[Any]]


class Turns:
    """The runs that make one batch: one for each path in a loop, and otherwise a single one."""

    def __init__(
        self, reading: Reading, seed: int, paths: int, on_path: Callable[[], None]
    ) -> None:
        seeds = path_seeds(seed, paths) if LOOP in reading.transforms else [seed]
        self.each = list(map(Turn, seeds))
        self.on_path = on_path  # to be called after each


def transformed(reading: Reading, *transforms: str) -> Reading:
    if not {LOOP, VMAP} & {*transforms}:
        return replace(reading, transforms=transforms)
    layout, axes = replace(reading.layout, axes=f"p{reading.layout.axes}"), f"p{reading.noise_axes}"
    return replace(reading, transforms=transforms, starts=True, noise_axes=axes, layout=layout)


def _coefficients(reading: Reading, equation: Any, units: Units) -> Offered:
    found = {}
    for role in reading.names.keys() & CALLABLES:
        name = "drift" if role.endswith("drift") else "diffusion"
        keys = reading.arguments.get(role) or reading.arguments[name]
        found[role] = shaped(equation[name == "diffusion"], role, reading, keys, units)
    return found


def _copied(part: Any) -> Any:
    return part if isinstance(part, float) else np.array(as_array(part))


def batched(caller: Caller) -> Batched:
    reading = caller.reading
    # An object may change its state in place, and code may fill one buffer again and again.
    is_reused = reading.one_step or LOOP in reading.transforms or reading.layout.in_outputs
    select = partial(reading.layout.select, convert=_copied if is_reused else as_array)
    if {JIT, VMAP} & {*reading.transforms}:
        return _in_jax(caller)

    def call(equation: Any, units: Units, own: Offered, shared: Offered, turns: Turns) -> list[Any]:
        shared = shared | _coefficients(reading, equation, units)
        if LOOP not in reading.transforms:
            return select(caller(shared | own, turns.each[0]))
        results = []
        own = {role: values for role, values in own.items() if role in reading.names}
        plain = (v.tolist() if type(v) is np.ndarray and v.ndim == 1 else v for v in own.values())
        # A later step of a path is a short call, of which randem's part must stay small too.
        common, names = caller.given(shared), [reading.names[role] for role in own]
        for turn, *values in zip(turns.each, *plain, strict=True):
            if turn.run is None:
                result = caller(shared | dict(zip(own, values, strict=True)), turn)
                turns.on_path()
            else:
                result = caller.run(common | dict(zip(names, values, strict=True)), turn)
            results.append(select(result))
        turns.on_path()
        if len(shapes := {getattr(result[0], "shape", ()) for result in results}) > 1:
            raise Misbehaviour(f"returned the shapes {sorted(shapes)[:2]} for paths on one grid.")
        return list(map(np.array, zip(*results, strict=True)))

    return call


def _in_jax(caller: Caller) -> Batched:
    """The coefficients are arguments, so that one compilation serves all equations of a shape."""
    jax, reading = sys.modules["jax"], caller.reading
    static = {"n", "paths", "d", "m"}
    static |= {"t0", "T", "span", "dt"} if STATIC in reading.transforms else set()

    def traced(equation: Any, units: Units, own: Offered, shared: Offered, fixed: Any) -> Any:
        def one(own: Offered) -> Any:
            offered = _coefficients(reading, equation, units) | own | shared | dict(fixed)
            return reading.layout.select(caller(offered, Turn(0)), jax.numpy.asarray)

        return jax.vmap(one)(own) if VMAP in reading.transforms else one(own)

    options = {"xla_backend_optimization_level": 0}  # most calls are too small to repay more
    if JIT in reading.transforms:
        traced = jax.jit(traced, static_argnums=4, compiler_options=options)

    def call(equation: Any, units: Units, own: Offered, shared: Offered, _: Any) -> list[Any]:
        shared = {role: value for role, value in shared.items() if role in reading.names}
        fixed = tuple((role, shared.pop(role)) for role in sorted(static & shared.keys()))
        equation = [part and pytrees.as_pytree(part) for part in equation]
        return list(map(as_array, traced(equation, units, own, shared, fixed)))

    return call
