"""Counts the calls of a drift, also those that a loop makes once JAX has compiled it."""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

# One for the process, since a compiled solver keeps the drift with which it was first traced.
COUNTS: Counter[str] = Counter()


def _count(rows: int) -> None:
    COUNTS["calls"] += 1
    COUNTS["rows"] += rows


def on_floats(drift: Callable[[float, float], float]) -> Callable[[float, float], float]:
    def counted(t: float, x: float) -> float:
        _count(1)
        return drift(t, x)

    return counted


def _called_back(first_coordinates: Any) -> Any:
    _count(first_coordinates.size)
    return np.zeros(first_coordinates.shape, first_coordinates.dtype)


@dataclass(frozen=True)
class Counted:
    drift: Any

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "drift"), name)

    def __call__(self, t: Any, x: Any) -> Any:
        f = self.drift(t, x)
        if "Tracer" not in type(f).__name__:
            _count(len(f) if f.ndim > 1 else 1)
            return f
        COUNTS["traces"] += 1
        first = (jax := sys.modules["jax"]).lax.stop_gradient(f[..., :1])
        # Its zeros are added, so that the compiler keeps the call.
        return f + jax.pure_callback(_called_back, first, first, vmap_method="broadcast_all")
