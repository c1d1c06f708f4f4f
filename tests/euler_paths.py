"""Euler's steps and paths for `OU`, and the finding of a single check."""

import numpy as np

from tests.small_simulators import OU, quick


def euler(x, k, s, dt, z):
    return x - k * x * dt + s * dt**0.5 * z


def path(x0, k, s, dt, steps):
    X = [x0]
    for z in np.random.randn(steps):
        X.append(euler(X[-1], k, s, dt, z))
    return np.array(X)


def finding(code, check, seed, equation=OU, **options):
    (only,) = quick(code, equation, seed, only=[check], **options).checks
    return only
