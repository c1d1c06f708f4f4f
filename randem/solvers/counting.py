"""Counts the calls of a drift, also those that a loop makes once JAX has compiled it."""

import sys
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

# One for the process, since a compiled solver keeps the drift with which it was first traced.
COUNTS: Counter[str] = Counter()


def _count(first_coordinates: Any) -> Any:
    COUNTS["calls"] += 1
    COUNTS["rows"] += first_coordinates.size
    return np.zeros(first_coordinates.shape, first_coordinates.dtype)


@dataclass(frozen=True)
class Counted:
    drift: Any

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "drift"), name)

    def __call__(self, t: Any, x: Any) -> Any:
        f = self.drift(t, x)
        if "Tracer" not in type(f).__name__:
            COUNTS["calls"] += 1
            COUNTS["rows"] += len(f) if f.ndim > 1 else 1
            return f
        COUNTS["traces"] += 1
        first = (jax := sys.modules["jax"]).lax.stop_gradient(f[..., :1])
        # Its zeros are added, so that the compiler keeps the call.
        return f + jax.pure_callback(_count, first, first, vmap_method="broadcast_all")
