"""Paths of a reverting process from NumPy's global generator, and a quick check beside `OU`."""

import numpy as np

import randem
from tests.small_simulators import OU


def quick(code, seed, equation=OU, **options):
    return randem.check(code, equation=equation, profile="quick", seed=seed, **options)


def paths(x0, k, s, dt, n_steps, n_paths):
    X = [x0 + np.zeros(n_paths)]
    for _ in range(n_steps):
        X.append(X[-1] - k * X[-1] * dt + s * dt**0.5 * np.random.randn(n_paths))
    return np.array(X)


def reverted(x, k, s, dt, steps, paths=()):
    X = [np.full(paths, x, float)]
    for _ in range(steps):
        X.append(X[-1] - k * X[-1] * dt + s * np.sqrt(dt) * np.random.standard_normal(paths))
    return np.array(X)
