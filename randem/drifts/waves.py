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
_SHOWN_TERMS = 6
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
    def _key(self: Any) -> tuple[object, ...]:
        labels = (getattr(self, name, None) for name in ("alpha", "beta", "noise"))
        return self.amplitude.shape, *labels, *(getattr(self, name).tobytes() for name in ARRAYS)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CosineSum) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


def _angles(series: Any, xp: Any, t: Any, x: Any) -> tuple[Any, Any, Any]:
    """The angles (rows, K), with the amplitudes and xi in the library `xp`."""
    tables = series.amplitude, series.omega, series.xi, series.phase
    amplitude, omega, xi, phase = tables if xp is np else (arrays.convert(xp, a) for a in tables)
    return t[:, None] * omega + x @ xi.T + phase, amplitude, xi


def _weighted(weights: Any, amplitude: Any) -> Any:
    terms, *shape = amplitude.shape
    flat = amplitude.reshape(terms, math.prod(shape))
    total = weights * flat if terms == 1 else weights @ flat  # NumPy's @ is slow for one term
    return total.reshape(len(weights), *shape)


def value(series: Any, xp: Any, t: Any, x: Any) -> Any:
    """The sum at t (1,) or (rows,) and x (rows, d)."""
    angles, amplitude, _ = _angles(series, xp, t, x)
    return _weighted(xp.cos(angles), amplitude)


def jacobian(series: Any, xp: Any, t: Any, x: Any) -> Any:
    """Its derivative in x, along a new last axis."""
    angles, amplitude, xi = _angles(series, xp, t, x)
    return _weighted(-xp.sin(angles), xp.einsum("k...,kd->k...d", amplitude, xi))


def formula(series: Any) -> str:
    rows = zip(*(getattr(series, name)[:_SHOWN_TERMS] for name in ARRAYS), strict=True)
    terms = [_term(*row) for row in rows]
    if len(series.omega) > _SHOWN_TERMS:
        terms.append(f"{len(series.omega) - _SHOWN_TERMS} more terms")
    return (" + ".join(terms) or "0").replace("+ -", "- ")


def _sizes(amplitude: Array) -> str:
    if amplitude.size == 1:
        return f"{amplitude.item():.4g}"
    entries = [_sizes(entry) for entry in amplitude[:_SHOWN_ENTRIES]]
    if len(amplitude) > _SHOWN_ENTRIES:
        entries.append("...")
    return f"({', '.join(entries)})"


def _term(amplitude: Array, omega: float, xi: Array, phase: float) -> str:
    names = ["x"] if len(xi) == 1 else [f"x[{i}]" for i in range(len(xi))]
    parts = zip([omega, *xi, phase], ["t", *names, ""], strict=True)
    angle = " + ".join(
        name if size == 1 and name else f"{size:.4g} {name}".strip() for size, name in parts if size
    )
    return _sizes(amplitude) + (f" cos({angle})" if angle else "")
