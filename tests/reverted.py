"""A reverting process of any shape, and the lines that say how a simulator was read."""

import numpy as np

from tests.small_simulators import OU, quick


def read_as(simulate, equation=OU, **options):
    result = quick(simulate, equation, 0, only="interface.output", **options)
    return "\n".join(result.candidate.reading)


def reverted(x, k, s, dt, steps, paths=()):
    X = [np.full(paths, x)]
    for _ in range(steps):
        X.append(X[-1] - k * X[-1] * dt + s * np.sqrt(dt) * np.random.standard_normal(paths))
    return np.array(X)


def reading_of(result):
    return "\n".join(result.candidate.reading)
