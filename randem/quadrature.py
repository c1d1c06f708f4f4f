"""Running sums for the integral of a function g(t) that is alpha-Hölder.

The randomised sums converge at the order 1/2 + alpha, and the left Riemann sums at alpha.
"""

from collections.abc import Callable

import numpy as np

from randem.arrays import Array

Integrand = Callable[[Array], Array]


def randomised(g: Integrand, times: Array, tau: Array) -> Array:
    """Q[j] = h * sum of g(t[i] + tau[i] h) over i < j. `tau` is (..., n); Q is (..., n + 1)."""
    h = np.diff(times)
    return np.cumulative_sum(h * g(times[:-1] + tau * h), axis=-1, include_initial=True)


def left_riemann(g: Integrand, times: Array) -> Array:
    """The same sums with tau = 0, of order alpha."""
    return randomised(g, times, np.zeros(len(times) - 1))
