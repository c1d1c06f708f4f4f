"""What drifts and diffusions share as sums of amplitude[k] cos(omega[k] t + xi[k] . x + phase[k]).

A `series` is any object with those four arrays. Its amplitudes are vectors or matrices.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from randem import arrays
from randem.arguments import UsageError
from randem.arrays import Array

ARRAYS = ("amplitude", "omega", "xi", "phase")
_SHOWN_TERMS = 6  # in a formula
_SHOWN_ENTRIES = 4  # along each axis of an amplitude


class CosineSum:
    """The base of frozen dataclasses with those arrays. They are equal by value, and hashable."""

    def _freeze(self) -> list[tuple[int, ...]]:
        """Replace the arrays by read-only copies, and give their shapes."""
        for name in ARRAYS:
            values = np.array(getattr(self, name), dtype=float)
            if not np.isfinite(values).all():
                raise UsageError(f"{name} must be finite")
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        return [getattr(self, name).shape for name in ARRAYS]

    def terms(self: Any, keep: Any) -> Any:
        """The sum of the terms that the index `keep` picks."""
        return replace(self, **{name: getattr(self, name)[keep] for name in ARRAYS})

    @cached_property
    def constant(self: Any) -> Array | None:
        """The sum, as one row, if it depends on neither t nor x. Additive noise is such a sum."""
        if self.omega.any() or self.xi.any():
            return None
        return _weighted(np.cos(self.phase)[None], self.amplitude)

    @cached_property
    def _key(self: Any) -> tuple[object, ...]:
        """All that makes two sums equal. A drift has exponents, and a diffusion a kind of noise."""
        labels = [getattr(self, name, None) for name in ("alpha", "beta", "noise")]
        contents = [getattr(self, name).tobytes() for name in ARRAYS]
        return self.amplitude.shape, *labels, *contents

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CosineSum) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


def _angles(series: Any, xp: Any, t: Any, x: Any) -> tuple[Any, Any, Any]:
    """The angles (rows, K), with the amplitudes and xi in the library `xp`."""
    tables = [series.amplitude, series.omega, series.xi, series.phase]
    if xp is not np:
        tables = [arrays.convert(xp, table) for table in tables]
    amplitude, omega, xi, phase = tables
    return t[:, None] * omega + x @ xi.T + phase, amplitude, xi


def _weighted(weights: Any, amplitude: Any) -> Any:
    """The sum over k of weights[row, k] amplitude[k], (rows, ...)."""
    terms, *shape = amplitude.shape
    flat = amplitude.reshape(terms, math.prod(shape))
    total = weights * flat if terms == 1 else weights @ flat  # NumPy's @ is slow for one term
    return total.reshape(len(weights), *shape)


def value(series: Any, xp: Any, t: Any, x: Any) -> Any:
    """The sum at t (1,) or (rows,) and x (rows, d)."""
    if xp is np and series.constant is not None:
        return series.constant.repeat(len(x), axis=0)
    angles, amplitude, _ = _angles(series, xp, t, x)
    return _weighted(xp.cos(angles), amplitude)


def jacobian(series: Any, xp: Any, t: Any, x: Any) -> Any:
    """The derivative in x of the sum, along a new last axis."""
    angles, amplitude, xi = _angles(series, xp, t, x)
    return _weighted(-xp.sin(angles), xp.einsum("k...,kd->k...d", amplitude, xi))


def formula(series: Any) -> str:
    """The sum as text, such as "2 cos(3 t + x)". A long one is cut short."""
    count = len(series.omega)
    terms = []
    for k in range(min(count, _SHOWN_TERMS)):
        term = _amplitude_text(series.amplitude[k])
        angle = _angle_text(series.omega[k], series.xi[k], series.phase[k])
        terms.append(f"{term} cos({angle})" if angle else term)
    if count > _SHOWN_TERMS:
        terms.append(f"{count - _SHOWN_TERMS} more terms")
    return " + ".join(terms).replace("+ -", "- ") or "0"


def _amplitude_text(amplitude: Array) -> str:
    """A number, or a vector or a matrix in nested brackets."""
    if amplitude.size == 1:
        return f"{amplitude.item():.4g}"
    entries = [_amplitude_text(entry) for entry in amplitude[:_SHOWN_ENTRIES]]
    if len(amplitude) > _SHOWN_ENTRIES:
        entries.append("...")
    return f"({', '.join(entries)})"


def _angle_text(omega: float, xi: Array, phase: float) -> str:
    """omega t + xi . x + phase without its zeros, which is "" if all are."""
    coordinates = ["x"] if len(xi) == 1 else [f"x[{i}]" for i in range(len(xi))]
    summands = []
    for factor, variable in zip([omega, *xi], ["t", *coordinates], strict=True):
        if factor == 1:
            summands.append(variable)
        elif factor:
            summands.append(f"{factor:.4g} {variable}")
    if phase:
        summands.append(f"{phase:.4g}")
    return " + ".join(summands)
