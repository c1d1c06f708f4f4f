"""Correct solvers in the released form."""

import numpy as np

from .brownian import halves_and_areas, increment_and_area
from .control import doubling, embedded, in_advance
from .methods import euler, heun, heun_euler, milstein, sra1, with_estimate
from .registry import correct


@correct(noise="diagonal")
def milstein_doubling(drift, diffusion, x0, times, rng, tol):
    """Milstein with step doubling and a Brownian bridge; the batch shares its steps."""
    return doubling(milstein, drift, diffusion, x0, times, rng, tol)


@correct(noise="scalar", per_path=True)
def milstein_doubling_per_path(drift, diffusion, x0, times, rng, tol):
    """Milstein with step doubling and a Brownian bridge, on one path."""
    return doubling(milstein, drift, diffusion, x0, times, rng, tol)


@correct(noise="scalar")
def milstein_rswm(drift, diffusion, x0, times, rng, tol):
    """Milstein with rejection sampling with memory; each path has its own steps."""
    return embedded(with_estimate(milstein), drift, diffusion, x0, times, rng, tol)


@correct(noise="diagonal", calculus="stratonovich")
def heun_rswm(drift, diffusion, x0, times, rng, rtol, atol):
    """Heun with an embedded Euler estimate and rejection sampling with memory."""
    return embedded(heun_euler, drift, diffusion, x0, times, rng, rtol, atol)


@correct(noise="scalar", calculus="stratonovich")
def heun_pinned(drift, diffusion, x0, times, rng, tol):
    """Heun with an embedded Euler estimate, on a Brownian bridge to the next save time."""
    return embedded(heun_euler, drift, diffusion, x0, times, rng, tol, pinned=True)


@correct(noise="scalar", calculus="stratonovich")
def heun_seeded_tree(drift, diffusion, x0, times, seed, tol):
    """Heun with step doubling on a dyadic Brownian tree, where each node has its own seed."""

    def tree(interval, node):
        return np.random.default_rng([seed, interval, node])

    return doubling(heun, drift, diffusion, x0, times, None, tol, tree=tree)


@correct(noise="additive")
def euler_additive_rswm(drift, diffusion, x0, times, rng, tol):
    """Euler with rejections, which converges on any partition as the noise is additive."""
    return embedded(with_estimate(euler), drift, diffusion, x0, times, rng, tol)


@correct(noise="additive", per_path=True)
def sra1_doubling(drift, diffusion, x0, times, rng, tol):
    """SRA1 with step doubling, and a bridge for both dW and the space-time Lévy area."""
    draw, split = increment_and_area, halves_and_areas
    return doubling(sra1, drift, diffusion, x0, times, rng, tol, draw=draw, split=split)


@correct(noise="diagonal")
def euler_fang_giles(drift, diffusion, x0, times, rng, tol):
    """Itô Euler without rejections, with a step that shrinks as the drift grows."""

    def step_size(t, x):
        return 10 * tol / (1 + np.linalg.norm(drift(t, x), axis=1, keepdims=True))

    return in_advance(euler, drift, diffusion, x0, times, rng, step_size)


@correct(noise="scalar")
def milstein_kelly_lord(drift, diffusion, x0, times, rng, tol):
    """Milstein without rejections, with a step of h_max / |x| between h_max / 16 and h_max."""

    def step_size(t, x):
        return tol ** (2 / 3) / np.linalg.norm(x, axis=1, keepdims=True).clip(1, 16)

    return in_advance(milstein, drift, diffusion, x0, times, rng, step_size)


@correct(noise="scalar")
def milstein_with_a_low_floor(drift, diffusion, x0, times, rng, tol):
    """Step doubling that accepts any half step of 1e-4 or less."""
    return doubling(milstein, drift, diffusion, x0, times, rng, tol, shortest=1e-4)
