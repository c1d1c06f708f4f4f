"""The uneven grids of `--grid any`, and the sizes of a grid's steps."""

import numpy as np

from randem.arrays import Array

UNIFORM, GRADED, JITTERED, TINY_STEP = SPACINGS = ("uniform", "graded", "jittered", "tiny-step")
_WORDS = {
    GRADED: "a graded grid",
    JITTERED: "a jittered grid",
    TINY_STEP: "a grid with a tiny step",
}
# Shifts of the nodes, in steps. Binary fractions keep a grid exact, also in float32.
_JITTER = np.array([0, -4, 3, -2, 1, 4, -1]) / 16
_TINY, _TINY_SINGLE = 2.0**-20, 2.0**-7  # of a step: the ends stay many roundings apart


def shares(spacing: str, n: int, single: bool) -> Array:
    """The nodes of an uneven grid on [0, 1]."""
    nodes = np.arange(n + 1.0)
    if spacing == GRADED:  # the steps grow from 1/4 to 7/4 of their mean
        nodes *= (1 + 3 * nodes / n) / 4
    elif spacing == JITTERED:
        nodes[:-1] += np.resize(_JITTER, n)
    elif n > 1:
        nodes[n // 2] += 1 - (_TINY_SINGLE if single else _TINY)
    return nodes / n


def sizes(times: Array) -> Array:
    """Of each step, (n,). On a uniform grid they are exactly equal."""
    n = len(times) - 1
    if np.array_equal(times, np.linspace(times[0], times[-1], n + 1)):
        return np.full(n, (times[-1] - times[0]) / n)
    return np.diff(times)


def slips(h: Array) -> dict[str, Array]:
    """What a solver written for equal steps may take for their sizes `h`."""
    return {
        "the first step": np.full_like(h, h[0]),
        "the mean step": np.full_like(h, h.mean()),
        "the last step": np.full_like(h, h[-1]),
        "the step before": np.r_[h[0], h[:-1]],
        "the next step": np.r_[h[1:], h[-1]],
    }


def described(spacing: str, start: float, end: float, digits: int) -> str:
    interval = f"on [{start:.{digits}g}, {end:.{digits}g}]"
    return interval if spacing == UNIFORM else f"{interval} in {_WORDS[spacing]}"
