"""Small recordings to plant faults in, and the text of their reports."""

import numpy as np


def said(result):
    return " ".join(repr(result).split())


def walk(z):
    """Brownian motion on [0, 1], from its draws (paths, steps)."""
    return np.cumulative_sum(z / np.sqrt(z.shape[1]), axis=1, include_initial=True)


def euler(rng, drift=lambda t, x: 0, size=lambda t, x: 1, paths=4000, steps=64):
    """On [0, 1], from 0."""
    X, h = [np.zeros(paths)], 1 / steps
    for k, dW in enumerate(rng.normal(0, h**0.5, (steps, paths))):
        X.append(X[-1] + drift(k * h, X[-1]) * h + size(k * h, X[-1]) * dW)
    return np.array(X)


def draws(rng, paths=2000, steps=128):
    return rng.standard_normal((paths, steps))
