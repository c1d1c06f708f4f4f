"""f, g and their derivatives, in the shapes and the units in which read code calls them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from randem import arrays
from randem.drifts.waves import CosineSum
from randem.equations.text.formula import Formula
from randem.reading.names import COEFFICIENTS
from randem.reading.reading import ELEMENTWISE, NUMBER, ArgumentKeys, Reading
from randem.solvers import counting

_FEW_TERMS = 40  # up to here, Python sums a float's cosines sooner than NumPy does

OnFloats = Callable[[float, float], float]  # a coefficient of t and x, in one dimension


class Units(NamedTuple):
    """A change of variables, for code that cannot take every interval or size of noise.

    The code works in its own time s and state y, where

        t = start + time (s - origin)    and    x = y / space.

    It then solves dX = f dt + g dW if it is given the drift `time space f`, the diffusion
    `sqrt(time) space g` and the increments dW / sqrt(time).
    """

    start: float = 0.0
    origin: float = 0.0
    time: float = 1.0
    space: float = 1.0

    def gain(self, role: str) -> Any:
        """The factor on a coefficient. In a derivative by the state, that of space cancels."""
        of_time = self.time if role.endswith("drift") else self.time**0.5
        return of_time * self.space if role in COEFFICIENTS else of_time


def shaped(
    function: Any, role: str, reading: Reading, keys: ArgumentKeys, units: Units
) -> Callable[..., Any]:
    """The function to pass in one of the roles drift, diffusion, ddrift and ddiffusion.

    `function` is randem's drift or diffusion, which takes (t, x) with an axis of coordinates.
    """
    is_a_derivative = role not in COEFFICIENTS
    is_of_g = role.endswith("diffusion")
    returns_numbers = reading.is_scalar or (is_of_g and reading.g_shape == NUMBER)
    returns_the_diagonal = is_of_g and reading.g_shape == ELEMENTWISE
    t_key, x_key = keys
    start, origin, time, space = units
    gain = units.gain(role)
    on_floats = _on_floats(function, role) if reading.is_scalar else None

    def call(*positional: Any, **named: Any) -> Any:
        arguments: Any = positional
        if named:
            arguments = dict(enumerate(positional)) | named
        t = start if t_key is None else start + time * (arguments[t_key] - origin)
        x: Any = 0 * t if x_key is None else arguments[x_key]
        if on_floats and isinstance(x, float) and isinstance(t, float) and math.isfinite(x):
            value = gain * on_floats(t, x / space)
            return value if type(x) is float else np.float64(value)

        xp = arrays.library(t, x)
        if xp is np or not hasattr(x, "shape"):
            x = xp.asarray(x)
        if reading.is_scalar:
            x = x[..., None]
        elif x_key is None:  # a state of zeros for each time
            x = (x.reshape(-1, 1) if x.ndim else x) * xp.ones(function.dim)
        values = gain * (function.jacobian if is_a_derivative else function)(t, x / space)

        if returns_numbers:
            return values.reshape(x.shape[:-1])[()]
        if returns_the_diagonal:
            diagonal = values.diagonal(0, -2, -1)
            if is_a_derivative:
                diagonal = diagonal.diagonal(0, -2, -1)
            return 1 * diagonal  # a copy in any library, since the code may write to it
        return values

    if not is_a_derivative:  # as the exact form has them
        jacobian = shaped(function, f"d{role}", reading, keys, units)
        vars(call).update(jacobian=jacobian, noise=getattr(function, "noise", None))
    return call


def _on_floats(function: Any, role: str) -> OnFloats | None:
    """The coefficient without NumPy, if it has such a form. A scalar loop spends its time there."""
    if isinstance(function, counting.Counted):
        uncounted = _on_floats(function.drift, role)
        return counting.on_floats(uncounted) if uncounted and role == "drift" else uncounted
    formula = getattr(function, "function", None)
    if isinstance(formula, Formula):
        if role not in COEFFICIENTS:
            formula = formula.derivative("x")
        return lambda t, x: (formula.on_floats(t, x) or [math.nan])[0]
    if isinstance(function, CosineSum):
        return _cosines_on_floats(function, role)
    return None


def _cosines_on_floats(series: Any, role: str) -> OnFloats | None:
    """The sum of a cos(omega t + xi x + phase), or its derivative, if it has few scalar terms."""
    if not isinstance(series.omega, np.ndarray):
        return None
    if not series.amplitude.size == len(series.omega) <= _FEW_TERMS:
        return None
    amplitudes = series.amplitude.ravel()
    wave_numbers = series.xi.ravel()
    phases = series.phase
    if role not in COEFFICIENTS:  # the derivative of cos(u) is cos(u + pi / 2)
        amplitudes = amplitudes * wave_numbers
        phases = phases + np.pi / 2
    terms = np.column_stack([amplitudes, series.omega, wave_numbers, phases]).tolist()
    cos = math.cos

    def value(t: float, x: float) -> float:
        total = 0.0
        for amplitude, frequency, wave_number, phase in terms:
            total += amplitude * cos(frequency * t + wave_number * x + phase)
        return total

    return value
