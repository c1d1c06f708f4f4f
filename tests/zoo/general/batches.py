"""Solvers in which a path depends on the others of its call: harmlessly, or not."""

import numpy as np

from tests.zoo.general.parts import MAX_ITERATIONS, dot, takes_dW, takes_rng
from tests.zoo.general.registry import correct, faulty


def tamed(s, size):
    return s.x + s.h * s.f / (1 + s.h * size) + dot(s.g, s.w)


@faulty("batch", strong_order=0.5)
@takes_dW
def tamed_by_the_norm_of_the_batch(s):
    return tamed(s, np.linalg.norm(s.f))


@faulty("batch", strong_order=0.5, noise="additive")
@takes_dW
def tamed_by_the_largest_drift_of_the_batch(s):
    return tamed(s, np.abs(s.f).max())


@faulty("batch", weak_order=1)
@takes_rng
def own_noise_and_tamed_by_the_batch(s):
    return tamed(s.but(w=s.root * s.normal()), np.linalg.norm(s.f))


@faulty("batch", strong_order=0.5, noise="diagonal")
@takes_dW
def noise_tamed_by_the_batch(s):
    return s.x + s.h * s.f + dot(s.g, s.w) / (1 + s.h * np.linalg.norm(s.g))


@correct(strong_order=0.5)
@takes_dW
def tamed_by_the_mean_size_of_the_drift(s):
    """It depends on the batch, but no more for a larger one."""
    return tamed(s, np.linalg.norm(s.f, axis=1).mean())


def backward_euler(s, converged):
    known = y = s.x + dot(s.g, s.w)
    for _ in range(MAX_ITERATIONS):
        y, before = known + s.h * s.drift(s.t + s.h, y), y
        if converged(y - before, y):
            break
    return y


@correct(strong_order=0.5)
@takes_dW
def iteration_stopped_by_the_norm_of_the_batch(s):
    return backward_euler(s, lambda change, y: np.linalg.norm(change) < 1e-8)


@correct(strong_order=0.5)
@takes_dW
def iteration_stopped_relative_to_the_batch(s):
    return backward_euler(s, lambda change, y: np.abs(change).mean() <= 1e-9 * np.abs(y).max())
