"""Counts the calls of a drift, also those that a loop makes once JAX has compiled it.

An adaptive solver does not say how many steps it took. The evaluations of its drift show that.
"""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

# The "calls" of the drift, the "rows" or states in all of them, and its "traces" by JAX.
# There is one counter for the process, since compiled code keeps the drift of its first trace.
COUNTS: Counter[str] = Counter()


def _count(rows: int) -> None:
    COUNTS["calls"] += 1
    COUNTS["rows"] += rows


def on_floats(drift: Callable[[float, float], float]) -> Callable[[float, float], float]:
    """A drift that takes and returns plain floats, with its calls counted."""

    def counted(t: float, x: float) -> float:
        _count(1)
        return drift(t, x)

    return counted


def _called_back(first_coordinates: Any) -> Any:
    """Count one call in compiled code, which passes one number for each state. Returns zeros."""
    _count(first_coordinates.size)
    return np.zeros(first_coordinates.shape, first_coordinates.dtype)


@dataclass(frozen=True)
class Counted:
    """A drift on arrays, with its calls counted."""

    drift: Any

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "drift"), name)

    def __call__(self, t: Any, x: Any) -> Any:
        f = self.drift(t, x)
        if "Tracer" not in type(f).__name__:
            _count(len(f) if f.ndim > 1 else 1)
            return f

        # A trace runs once for any number of steps, so the compiled code must call back.
        COUNTS["traces"] += 1
        jax = sys.modules["jax"]
        first = jax.lax.stop_gradient(f[..., :1])
        zeros = jax.pure_callback(_called_back, first, first, vmap_method="broadcast_all")
        return f + zeros  # the compiler would drop a call whose result is not used
