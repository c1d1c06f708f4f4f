"""Solvers whose own steps are far shorter than a saved interval, whatever the tolerance."""

from functools import partial
from itertools import pairwise
from math import ceil, sqrt

import numpy as np

from .brownian import Stack, bridge, halves
from .control import SHORTEST, doubling, embedded
from .methods import heun, heun_euler, milstein
from .registry import correct, faulty

_HEUN = {"noise": "scalar", "calculus": "stratonovich"}


def in_pieces(solve, times, longest):
    """`solve(grid)` on steps of at most `longest`, saved at `times`."""
    counts = [ceil((stop - start) / longest) for start, stop in pairwise(times)]
    pieces = [
        np.linspace(*ends, n + 1)[1:] for ends, n in zip(pairwise(times), counts, strict=True)
    ]
    return solve(np.concatenate([times[:1], *pieces]))[..., np.cumsum([0, *counts]), :]


def bisecting(method, f, g, x0, times, rng, tol, longest, **options):
    return in_pieces(
        lambda grid: doubling(method, f, g, x0, grid, rng, tol, **options), times, longest
    )


def off_centre(rng, h, dW):
    first = bridge(rng, h, dW) + 0.1 * dW
    return first, dW - first


@correct(**_HEUN)
def heun_from_a_tenth(drift, diffusion, x0, times, rng, tol):
    """Step doubling, from steps of at most 0.1."""
    return bisecting(heun, drift, diffusion, x0, times, rng, tol, 0.1)


@faulty("bridge", "split with too large a variance", **_HEUN)
def wide_bridge_from_a_tenth(drift, diffusion, x0, times, rng, tol):
    """The midpoint has the variance h/2, not h/4."""
    split = partial(halves, variance=2)
    return bisecting(heun, drift, diffusion, x0, times, rng, tol, 0.1, split=split)


@faulty("bridge", "split with the wrong mean", noise="diagonal")
def bridge_off_centre_from_a_hundredth(drift, diffusion, x0, times, rng, tol):
    """The midpoint has the mean 0.6 dW, not dW/2."""
    return bisecting(milstein, drift, diffusion, x0, times, rng, tol, 0.01, split=off_centre)


@correct(noise="constant")
def heun_from_an_eighth_of_the_span(drift, diffusion, x0, times, rng, tol):
    """Step doubling, from steps of at most T / 8."""
    return bisecting(heun, drift, diffusion, x0, times, rng, tol, (times[-1] - times[0]) / 8)


@faulty("bridge", "split with too small a variance", noise="constant")
def narrow_bridge_from_an_eighth_of_the_span(drift, diffusion, x0, times, rng, tol):
    """The midpoint has the variance h/8, not h/4."""
    longest, split = (times[-1] - times[0]) / 8, partial(halves, variance=0.5)
    return bisecting(heun, drift, diffusion, x0, times, rng, tol, longest, split=split)


@correct(noise="additive")
def growing_from_a_thousandth(drift, diffusion, x0, times, rng, tol):
    """Rejection sampling with memory, whose first step is 0.001."""
    return embedded(heun_euler, drift, diffusion, x0, times, rng, tol, first=0.001)


@faulty("bridge", "split with too large a variance", noise="additive")
def wide_bridge_growing_from_a_thousandth(drift, diffusion, x0, times, rng, tol):
    """The bridge has twice its variance. Only the first step stays long as the tolerance falls."""
    stack = partial(Stack, bridge=partial(bridge, variance=2))
    return embedded(heun_euler, drift, diffusion, x0, times, rng, tol, stack=stack, first=0.001)


def _on_floats(f, g, x, T, tol, rng, midpoint_variance):
    for j in range(8):
        t, stack = j * T / 8, [(T / 8, sqrt(T / 8) * rng.normal())]
        while stack:
            h, dW = stack.pop()
            euler = f(t, x) * h + g(t, x) * dW
            move = (euler + f(t + h, x + euler) * h + g(t + h, x + euler) * dW) / 2
            if h > SHORTEST and abs(move - euler) > tol:
                first = rng.normal(dW / 2, sqrt(midpoint_variance * h))
                stack += [(h / 2, dW - first), (h / 2, first)]
            else:
                t, x = t + h, x + move
    return x


@correct(calculus="stratonovich")
def eighths_on_floats(f, g, x0, T, tol, rng):
    """Heun with an embedded Euler estimate, which bisects steps of T / 8."""
    return _on_floats(f, g, x0, T, tol, rng, 1 / 4)


@faulty("bridge", "split with too large a variance", calculus="stratonovich")
def wide_bridge_in_eighths_on_floats(f, g, x0, T, tol, rng):
    """The midpoint has the variance h/2, not h/4."""
    return _on_floats(f, g, x0, T, tol, rng, 1 / 2)
