"""f and g of an equation whose text has arrays or functions, and so is evaluated numerically.

A text of numbers alone is differentiated symbolically instead, in equations/text/formula.py.
This module needs SymPy, which is slow to import, and so is imported only where it is used.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.equations.coefficient import Coefficient
from randem.equations.text.names import symbol
from randem.equations.text.numeric import Evaluator, Numeric
from randem.simulators.meanings import Shape


def noise_shapes(
    evaluator: Evaluator, parsed: Any, values: dict[str, float], x: Array
) -> tuple[Shape, ...]:
    """The shape of each noise, by a trial of f and g at the state x.

    Raises ValueError or IndexError if the arrays do not fit together.
    """
    states = np.array([x, x])
    with np.errstate(all="ignore"):
        known = evaluator.at(0.0, states, values)
        shapes = evaluator.noise_shapes(known)
        evaluator.of_each_variable(parsed.drift, known, len(states))
        draws = np.ones((1, sum(math.prod(shape) for shape in shapes)))
        evaluator.noise(known, shapes, draws, len(states))
    return shapes


def misfit(
    parsed: Any, shapes: tuple[Shape, ...], objects: Mapping[str, Any], error: Exception
) -> UsageError:
    """The error to show if the trial of `noise_shapes` raised, with the shape of every array."""
    by_name = dict(zip(parsed.variables, shapes, strict=True))
    by_name |= {name: np.shape(thing) for name, thing in objects.items() if not callable(thing)}
    listed = ", ".join(f"{name} {shape}" for name, shape in by_name.items())
    cause = str(error)
    if "broadcast" in cause or "dimensions" in cause:
        cause = "NumPy cannot broadcast them"
    return UsageError(
        f"the equation's arrays do not fit together: {cause}. Their shapes are {listed}"
    )


def drift(function: Numeric, x0: Array) -> Coefficient:
    """f, with derivatives by differences on the scale of the start x0."""
    return Coefficient("drift", function, (len(x0),), _sizes(x0))


def diffusion(function: Numeric, x0: Array, noises: int, kind: str) -> Coefficient:
    """g, with derivatives by differences on the scale of the start x0."""
    return Coefficient("diffusion", function, (len(x0), noises), _sizes(x0), noise=kind)


def _sizes(x0: Array) -> tuple[float, ...]:
    return tuple(np.where(x0, np.abs(x0), 1.0))


def kind_of_noise(parsed: Any, noises: int, has_arrays: bool) -> str:
    """The narrowest kind of noise that the text alone shows g to be."""
    if not noise_depends_on(parsed, parsed.variables):
        return "additive" if noise_depends_on(parsed, ("t",)) else "constant"
    if noises == 1:
        return "scalar"
    is_elementwise = has_arrays and not parsed.needs_arrays and not parsed.functions
    if is_elementwise and len(parsed.variables) == len(parsed.noises) == 1:
        return "diagonal"
    return "general"


def noise_depends_on(parsed: Any, names: tuple[str, ...]) -> bool:
    """Whether any of these names stands in the noise term of any variable."""
    symbols = [symbol(name) for name in names]
    return any(term.has(*symbols) for term in parsed.noise)
