"""The paper's two schemes as candidates, for an equation with a diffusion."""

from typing import Any

import numpy as np

from randem.arrays import Array


def randomised_euler(
    drift: Any, diffusion: Any, x0: Array, times: Array, dW: Array, tau: Array | None
) -> Array:
    """X[j+1] = X[j] + h f(t[j] + tau[j] h, X[j]) + g(t[j], X[j]) dW[j]."""
    X = np.empty((len(x0), len(times), x0.shape[1]))
    X[:, 0] = x = x0
    for j, h in enumerate(np.diff(times)):
        when = times[j] if tau is None else times[j] + tau[:, j] * h
        kick = np.einsum("pdm,pm->pd", diffusion(times[j], x), dW[:, j])
        X[:, j + 1] = x = x + h * drift(when, x) + kick
    return X


def euler(drift: Any, diffusion: Any, x0: Array, times: Array, dW: Array) -> Array:
    return randomised_euler(drift, diffusion, x0, times, dW, None)
