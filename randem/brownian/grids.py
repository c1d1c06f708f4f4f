"""Uniform grids, and the uneven ones of `--grid any`. Each exposes another assumption about h.

graded      the steps grow steadily, and a finer grid holds a coarser one
jittered    the nodes are moved off a uniform grid, by up to a quarter of a step
tiny-step   one step is tiny, and the one before it nearly double
irregular   neighbouring steps differ severalfold, and the first quarter is finer
"""

import numpy as np

from randem.arrays import Array

UNIFORM = "uniform"
GRADED = "graded"
JITTERED = "jittered"
TINY_STEP = "tiny-step"
IRREGULAR = "irregular"
SPACINGS = (UNIFORM, GRADED, JITTERED, TINY_STEP, IRREGULAR)

# Binary fractions keep a grid exact, also in float32. Both patterns repeat along the grid.
_SHIFTS = np.array([0, -4, 3, -2, 1, 4, -1]) / 16  # of a jittered grid's nodes, in steps
_IRREGULAR_STEPS = np.array([4, 11, 6, 16, 3, 12, 7, 5]) / 8  # their mean is 1
# The size of a tiny step, in steps. Its two ends stay many roundings apart.
_TINY = 2.0**-20
_TINY_IN_SINGLE = 2.0**-7


def nodes(spacing: str, n: int, single: bool = False) -> Array:
    """The n + 1 times from 0, with steps of about the size 1. `single` fits them to float32."""
    times = np.arange(n + 1.0)
    if spacing == GRADED:  # the steps grow from 1/4 to 7/4
        times *= (1 + 3 * times / n) / 4
    elif spacing == JITTERED:
        times[:-1] += np.resize(_SHIFTS, n)
    elif spacing == TINY_STEP and n > 1:
        times[n // 2] += 1 - (_TINY_IN_SINGLE if single else _TINY)
    elif spacing == IRREGULAR:
        steps = np.resize(_IRREGULAR_STEPS, n)
        steps[: n // 4] /= 2  # so that the grid's mean step is wrong even on average for later ones
        times[1:] = steps.cumsum()
    return times


def grid(n: int, start: float, length: float, spacing: str, single: bool = False) -> Array:
    """The n + 1 times from `start` to `start + length`. `single` fits them to float32."""
    if spacing == UNIFORM:
        return np.linspace(start, start + length, n + 1)
    times = nodes(spacing, n, single)
    return start + length * (times / times[-1])


def sizes(times: Array) -> Array:
    """The size of each step, (n,). On a uniform grid they are exactly equal."""
    n = len(times) - 1
    if np.array_equal(times, np.linspace(times[0], times[-1], n + 1)):
        return np.full(n, (times[-1] - times[0]) / n)
    return np.diff(times)


def mistaken_sizes(h: Array) -> dict[str, Array]:
    """What a solver written for equal steps may take for their sizes `h`, by its name."""
    return {
        "the first step": np.full_like(h, h[0]),
        "the mean step": np.full_like(h, h.mean()),
        "the last step": np.full_like(h, h[-1]),
        "the step before": np.r_[h[0], h[:-1]],
        "the next step": np.r_[h[1:], h[-1]],
    }


def described(spacing: str) -> str:
    """A grid of this spacing in words, with its article."""
    if spacing == TINY_STEP:
        return "a grid with a tiny step"
    if spacing == IRREGULAR:
        return "an irregular grid"
    return f"a {spacing} grid"
