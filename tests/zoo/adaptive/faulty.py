"""Solvers in the released form with one fault each."""

from functools import partial

import numpy as np

from .brownian import Stack, bridge, halves
from .control import doubling, embedded
from .methods import euler, heun, heun_euler, milstein, with_estimate
from .registry import faulty


@faulty("increments", noise="scalar")
def redrawn_after_rejection(drift, diffusion, x0, times, rng, tol):
    """A rejected increment is forgotten, so large increments are too rare."""

    class Forgetful(Stack):
        def push(self, rows, end, dW):
            pass

    return embedded(with_estimate(milstein), drift, diffusion, x0, times, rng, tol, stack=Forgetful)


@faulty("increments", noise="diagonal", calculus="stratonovich")
def rescaled_after_rejection(drift, diffusion, x0, times, rng, tol):
    """A rejected increment is rescaled by the square root of the ratio of the steps."""

    def rescale(rng, h, dW, ratio):
        return np.sqrt(ratio) * dW

    stack = partial(Stack, bridge=rescale, keep_remainder=False)
    return embedded(heun_euler, drift, diffusion, x0, times, rng, tol, stack=stack)


@faulty("increments", noise="scalar", calculus="stratonovich")
def remainder_dropped(drift, diffusion, x0, times, rng, tol):
    """A rejected increment is bridged, but its remainder is dropped."""
    stack = partial(Stack, keep_remainder=False)
    return embedded(heun_euler, drift, diffusion, x0, times, rng, tol, stack=stack)


@faulty("bridge", noise="scalar", per_path=True)
def bridge_variance_halved(drift, diffusion, x0, times, rng, tol):
    """The midpoint has variance h/8, not h/4."""
    split = partial(halves, variance=0.5)
    return doubling(milstein, drift, diffusion, x0, times, rng, tol, split=split)


@faulty("bridge", noise="diagonal")
def bridge_variance_20_percent_large(drift, diffusion, x0, times, rng, tol):
    """The midpoint has variance 0.3 h, not h/4."""
    split = partial(halves, variance=1.2)
    return doubling(milstein, drift, diffusion, x0, times, rng, tol, split=split)


@faulty("bridge", noise="additive")
def bridge_variance_20_percent_small(drift, diffusion, x0, times, rng, tol):
    """The midpoint has variance 0.2 h, not h/4."""
    split = partial(halves, variance=0.8)
    return doubling(heun, drift, diffusion, x0, times, rng, tol, split=split)


@faulty("bridge", noise="scalar", calculus="stratonovich")
def pinned_bridge_variance_20_percent_large(drift, diffusion, x0, times, rng, tol):
    """The bridge to the next known value of W has 1.2 times its variance."""
    stack = partial(Stack, bridge=partial(bridge, variance=1.2))
    return embedded(heun_euler, drift, diffusion, x0, times, rng, tol, stack=stack, pinned=True)


@faulty("bridge", noise="constant", per_path=True)
def linear_interpolation(drift, diffusion, x0, times, rng, tol):
    """The midpoint is interpolated, with no bridge noise."""
    split = partial(halves, variance=0.0)
    return doubling(heun, drift, diffusion, x0, times, rng, tol, split=split)


@faulty("bridge", noise="diagonal")
def bridge_mean_off_centre(drift, diffusion, x0, times, rng, tol):
    """The midpoint has the mean 0.6 dW, not dW/2."""

    def split(rng, h, dW):
        first = bridge(rng, h, dW) + 0.1 * dW
        return first, dW - first

    return doubling(milstein, drift, diffusion, x0, times, rng, tol, split=split)


@faulty("bridge", noise="scalar", calculus="stratonovich")
def tree_seeded_by_depth(drift, diffusion, x0, times, seed, tol):
    """All nodes at one depth of the Brownian tree share a seed, and so their bridge noise."""

    def tree(interval, node):
        return np.random.default_rng([seed, interval, node.bit_length()])

    return doubling(heun, drift, diffusion, x0, times, None, tol, tree=tree)


@faulty("equation", noise="scalar")
def euler_gaines_lyons(drift, diffusion, x0, times, rng, tol):
    """Itô Euler on steps that depend on their increments, where the sum of dW^2 is not t."""
    return embedded(with_estimate(euler), drift, diffusion, x0, times, rng, tol)


@faulty("equation", noise="diagonal")
def heun_as_ito(drift, diffusion, x0, times, rng, tol):
    """Heun converges to the Stratonovich solution, but is claimed for Itô's."""
    return embedded(heun_euler, drift, diffusion, x0, times, rng, tol)


@faulty("equation", noise="scalar", calculus="stratonovich", per_path=True)
def ito_milstein_as_stratonovich(drift, diffusion, x0, times, rng, tol):
    """The Milstein term has dW^2 - h, where Stratonovich's calculus needs dW^2."""
    return doubling(milstein, drift, diffusion, x0, times, rng, tol)


@faulty("equation", noise="additive")
def drift_weights_sum_to_nine_tenths(drift, diffusion, x0, times, rng, tol):
    """The weights of the drift sum to 0.9."""
    return doubling(heun, lambda t, x: 0.9 * drift(t, x), diffusion, x0, times, rng, tol)


@faulty("equation", noise="diagonal")
def drift_time_not_advanced(drift, diffusion, x0, times, rng, tol):
    """The drift is always evaluated at the first time."""
    return doubling(milstein, lambda t, x: drift(times[0], x), diffusion, x0, times, rng, tol)


@faulty("tolerance", noise="scalar", per_path=True)
def tolerance_ignored(drift, diffusion, x0, times, rng, tol):
    """The tolerance is always 0.01."""
    return doubling(milstein, drift, diffusion, x0, times, rng, 1e-2)


@faulty("tolerance", noise="diagonal", calculus="stratonovich")
def tolerance_floor(drift, diffusion, x0, times, rng, tol):
    """A tolerance below 0.001 is raised to it."""
    return embedded(heun_euler, drift, diffusion, x0, times, rng, max(tol, 1e-3))


@faulty("tolerance", noise="scalar")
def step_floor(drift, diffusion, x0, times, rng, tol):
    """Half steps of 1/32 or less are accepted, whatever their error."""
    return doubling(milstein, drift, diffusion, x0, times, rng, tol, shortest=1 / 32)


@faulty("tolerance", noise="scalar", calculus="stratonovich")
def estimate_always_zero(drift, diffusion, x0, times, rng, tol):
    """Heun's step is compared with itself, so every step is accepted and the next is doubled."""

    def pair(*step):
        new = heun(*step)
        return new, new - heun(*step)

    return embedded(pair, drift, diffusion, x0, times, rng, tol)


@faulty("tolerance", "Allow steps of 1e-4", noise="scalar")
def step_floor_of_a_thousandth(drift, diffusion, x0, times, rng, tol):
    """Half steps of 0.001 or less are accepted, whatever their error."""
    return doubling(milstein, drift, diffusion, x0, times, rng, tol, shortest=1e-3)
