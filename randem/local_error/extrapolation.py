"""One coefficient of a function's expansion at e = 0, from its values at falling nodes.

This is Richardson extrapolation. A *window* is a run of neighbouring nodes. The polynomial through
the values in a window gives an estimate of the coefficient, which is linear in those values:

    estimate = w . values,    error = SAFETY max |(w - w') . values| + |w| . rounding,

where w' are the weights of its two neighbours: the window shifted by one node, and the window that
is one node longer. Each window so bounds the coefficient from both sides, and the best bounds are
kept. Nothing need be known beforehand of the function's noise, or of the range in which it is
smooth: rounding and a stopping tolerance widen the bounds by themselves.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.stats.lazy import special

# An estimate may be off by this many times its distance from its neighbours. That covers a term of
# a fractional power, whose estimates creep towards their limit.
SAFETY = 4
_MOST_HIGHER_POWERS = 7  # that an estimate allows for; more would only magnify rounding
# Only the *coarse* nodes, down to this share of the largest, can prove that a coefficient is not
# zero. Far below, an implicit method meets its stopping tolerance before it iterates at all. Its
# step is then a smooth function of e again, with other coefficients.
_COARSE = 1 / 20


@dataclass(frozen=True)
class Bounds:
    """Bounds on the size of a coefficient.

    They come from different windows, so `upper` may be below `lower` where windows disagree.
    """

    lower: float
    upper: float
    weights: Array  # (nodes,): of the window that gives the best estimate

    def exceeds(self, floor: float) -> bool:
        """Whether one window bounds the size above `floor`, and none under half of that bound."""
        return self.lower > floor and self.upper > self.lower / 2

    def estimate(self, values: Array) -> Array:
        """The best estimate of the coefficient in `values`, (nodes, ...), for each entry."""
        return np.tensordot(self.weights, values, 1)


class _Windows(NamedTuple):
    """All windows on some nodes, for the coefficient of one power."""

    weights: Array  # (windows, nodes)
    differences: Array  # (2, windows, nodes): the weights less those of each neighbour
    is_coarse: np.ndarray  # (windows,): whether it and its neighbours have only coarse nodes


def size(nodes: Array, values: Array, power: int, rounding: Array) -> Bounds:
    """Bounds on the root mean square of the coefficients of e^power in `values`, (nodes, ...).

    `rounding` bounds an error of the values at each node that may not show as noise.
    """
    windows = _windows(tuple(nodes), power)
    factor = _rms_factor(values.reshape(len(nodes), -1).T)
    sizes = np.linalg.norm(windows.weights @ factor, axis=1)
    disagreement = np.linalg.norm(windows.differences @ factor, axis=2).max(axis=0)
    return _best_bounds(windows, sizes, sizes, disagreement, rounding)


def mean(nodes: Array, values: Array, power: int, rounding: Array, level: float) -> Bounds:
    """Bounds on the largest mean coefficient of e^power in `values`, (nodes, samples, outputs).

    The samples are independent. The bounds fail by chance at about the rate `level`, by Student's
    t and a union bound over windows and outputs.
    """
    windows = _windows(tuple(nodes), power)
    samples = values.shape[1]
    means = values.mean(axis=1)
    factor = _rms_factor((values - means[:, None]).T)
    scatter = np.linalg.norm(windows.weights @ factor, axis=2).T  # (windows, outputs)
    quantile = -special.stdtrit(samples - 1, level / (2 * scatter.size))
    half_width = quantile * scatter / np.sqrt(samples - 1)

    sizes = np.abs(windows.weights @ means)
    least = (sizes - half_width).max(axis=1)
    most = (sizes + half_width).max(axis=1)
    disagreement = np.abs(windows.differences @ means).max(axis=(0, 2))
    return _best_bounds(windows, least, most, disagreement, rounding)


def _best_bounds(
    windows: _Windows, least: Array, most: Array, disagreement: Array, rounding: Array
) -> Bounds:
    """The best of the windows' bounds, where each window's estimate lies in [least, most]."""
    error = SAFETY * disagreement + np.abs(windows.weights) @ rounding
    lowers = least - error
    uppers = most + error
    lower = lowers[windows.is_coarse].max(initial=0)
    lowest = uppers.argmin()
    upper = uppers[lowest]
    if lower > upper and lowers[lowest] > upper / 2:
        # Finer nodes prove a smaller coefficient, as below a truncation. They are nearer the limit.
        return Bounds(float(lowers[lowest]), float(upper), windows.weights[lowest])
    narrowest = (uppers - lowers).argmin()
    return Bounds(float(lower), float(upper), windows.weights[narrowest])


def _rms_factor(values: Array) -> Array:
    """For values (..., samples, nodes), R such that |w R| is the root mean square of their
    combination with the weights w. Unlike a covariance matrix, it keeps all digits."""
    return np.asarray(np.linalg.qr(values, mode="r")).mT / np.sqrt(values.shape[-2])


@lru_cache(maxsize=256)
def _windows(nodes: tuple[float, ...], power: int) -> _Windows:
    e = np.array(nodes)

    def weights(first: int, count: int, lowest_power: int) -> Array:
        """The weights that fit `count` powers, from the lowest on, to as many nodes."""
        window = slice(first, first + count)
        row = np.zeros(len(e))
        row[window] = _lagrange(nodes[window])[power - lowest_power] / e[window] ** lowest_power
        return row

    own, shifted, longer, is_coarse = [], [], [], []
    # The powers from 1 to power - 1 are either fitted too, or taken to be absent. Unless it is the
    # one asked for, the constant term is always taken to be absent.
    for lowest_power in {min(1, power), power}:
        fewest_nodes = power - lowest_power + 1
        for count in range(fewest_nodes, fewest_nodes + _MOST_HIGHER_POWERS + 1):
            for first in range(len(e) - count):
                own.append(weights(first, count, lowest_power))
                shifted.append(weights(first + 1, count, lowest_power))
                longer.append(weights(first, count + 1, lowest_power))
                is_coarse.append(e[first + count] >= _COARSE * e[0])
    differences = np.array(own) - np.array([shifted, longer])
    return _Windows(np.array(own), differences, np.array(is_coarse))


@lru_cache(maxsize=1024)
def _lagrange(nodes: tuple[float, ...]) -> Array:
    """The matrix whose row k turns values at the nodes into their polynomial's coefficient of e^k.

    Column j holds Lagrange's polynomial, the product over i != j of (e - e_i) / (e_j - e_i). It is
    built factor by factor, which stays accurate where inverting Vandermonde's matrix would not.
    """
    e = np.array(nodes)
    polynomials = np.zeros((len(e), len(e)))
    polynomials[0] = 1
    for i, node in enumerate(e):
        others = np.arange(len(e)) != i
        times_e = np.roll(polynomials, 1, axis=0)
        polynomials[:, others] = (times_e - node * polynomials)[:, others] / (e[others] - node)
    return polynomials
