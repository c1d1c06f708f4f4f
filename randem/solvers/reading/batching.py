"""Makes every read function one of a batch: by a loop over its paths, or by JAX's `vmap`."""

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from randem.solvers import pytrees
from randem.solvers.base import Misbehaviour
from randem.solvers.reading.calling import Caller
from randem.solvers.reading.coefficients import Units, shaped
from randem.solvers.reading.layout import as_array
from randem.solvers.reading.reading import JIT, LOOP, STATIC, VMAP, Reading
from randem.solvers.reading.roles import CALLABLES

Offered = dict[str, Any]  # by role
# From the drift and the diffusion, the units, the values with an axis of paths and those without,
# to the parts of the result that hold the states. The last argument is called after each path.
Batched = Callable[[Any, Units, Offered, Offered, Callable[[], None]], list[Any]]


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


def batched(caller: Caller) -> Batched:
    reading, select = caller.reading, caller.reading.layout.select
    if {JIT, VMAP} & {*reading.transforms}:
        return _in_jax(caller)

    def call(equation: Any, units: Units, own: Offered, shared: Offered, done: Any) -> list[Any]:
        shared = shared | _coefficients(reading, equation, units)
        if LOOP not in reading.transforms:
            return select(caller(shared | own))
        results = []
        plain = (v.tolist() if type(v) is np.ndarray and v.ndim == 1 else v for v in own.values())
        for values in zip(*plain, strict=True) if own else [()] * shared["paths"]:
            results.append(select(caller(shared | dict(zip(own, values, strict=True)))))
            done()
        if len(shapes := {np.shape(result[0]) for result in results}) > 1:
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
            return reading.layout.select(caller(offered), jax.numpy.asarray)

        return jax.vmap(one)(own) if VMAP in reading.transforms else one(own)

    options = {"xla_backend_optimization_level": 0}  # most calls are too small to repay more
    if JIT in reading.transforms:
        traced = jax.jit(traced, static_argnums=4, compiler_options=options)

    def call(equation: Any, units: Units, own: Offered, shared: Offered, _: Any) -> list[Any]:
        shared = {role: value for role, value in shared.items() if role in reading.names}
        fixed = tuple((role, shared.pop(role)) for role in sorted(static & shared.keys()))
        equation = [part and pytrees.of(part) for part in equation]
        return list(map(as_array, traced(equation, units, own, shared, fixed)))

    return call
