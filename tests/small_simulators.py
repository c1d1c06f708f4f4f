"""Euler's method for a reverting process, to build simulators from, and a quick check of those."""

import numpy as np

import randem

OU = "dx = -k x dt + s dW"
FORCED = "dx = (cos(w t) - x) dt + s dW"


def reverting(x0=1.0, k=1.0, s=0.5, T=1.0, n_steps=50, n_paths=10, seed=None, until=np.inf):
    """Euler's method. Its drift stops at the time `until`."""
    dt, rng = T / n_steps, np.random.default_rng(seed)
    X = np.full((n_steps + 1, n_paths), x0)
    for i, dW in enumerate(rng.normal(0, dt**0.5, (n_steps, n_paths))):
        X[i + 1] = X[i] - k * X[i] * dt * (i * dt < until) + s * dW
    return X


def step(x, dt, rng, k=1.0, s=0.5):
    return x - k * x * dt + s * dt**0.5 * rng.standard_normal(np.shape(x))


def quick(solve, equation, seed, **options):
    return randem.check(solve, equation=equation, profile="quick", seed=seed, **options)


def checked(code, equation=None, **options):
    return randem.check(code, equation=equation, profile="quick", **options)
