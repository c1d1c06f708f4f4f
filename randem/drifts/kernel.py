"""Compiled evaluation of cosine drifts, and the scheme's loop around it.

Terms whose angles double form a *chain*. One cosine starts it, and u = 2 cos(angle) then follows
u -> u^2 - 2, so each further term costs two multiply-adds. The loops are in `loops.py`. They check
no index, so every shape is checked here.
"""

import math
from functools import cache
from types import ModuleType
from typing import NamedTuple

import numpy as np

from randem.arrays import Array

TILE_PATHS = 128  # that are stepped side by side; the loops need a multiple of 4
_TILE_VALUES = 128  # of each path: long enough for the prefetcher, and the tile fits in L2
_LONGEST_CHAIN = 8  # the loops take a chain as one or two groups of four terms
_DOUBLE = np.dtype(float)


class Chains(NamedTuple):
    """A cosine drift in dimension d, with one row for each chain."""

    dim: int
    # (chains, 3 + 2 d): a chain's length; its first term's phase and frequencies in t and in x, all
    # in turns of 2 pi; and the vector of which all its amplitudes are multiples, its direction.
    heads: Array
    weights: Array  # (chains, 8): half of each term's size, padded with zeros


@cache
def _loops() -> ModuleType:
    """Imported on first use, since Numba is slow to start and most commands never need it."""
    from randem.drifts import loops

    return loops


def _most_terms(frequency: float) -> int:
    """How many terms a chain that starts at this frequency may have: 1, 4 or 8.

    With each term, the rounding error of u -> u^2 - 2 grows fourfold at worst. A cosine that is
    taken directly has the rounding error of its angle, which is in proportion to its frequency and
    so doubles. After k terms the first is about 2^k / frequency times the second. That ratio is
    kept below 48.
    """
    if frequency < 1:
        return 1
    allowed = int(math.log2(48 * frequency))
    return min(_LONGEST_CHAIN, allowed // 4 * 4)


def chains(amplitude: Array, omega: Array, xi: Array, phase: Array) -> Chains:
    """Group consecutive terms whose angles double and that point the same way."""
    terms = len(omega)
    angle = np.column_stack([phase, omega, xi])
    size = amplitude[np.arange(terms), np.abs(amplitude).argmax(axis=1)]
    direction = amplitude / np.where(size == 0, 1, size)[:, None]
    is_aligned = (direction[1:] == direction[:-1]).all(axis=1)  # with the term before it
    is_doubled = (angle[1:] == 2 * angle[:-1]).all(axis=1)
    highest_frequency = np.abs(angle[:, 1:]).max(axis=1)

    starts: list[int] = []
    for k in range(terms):
        if k > 0 and is_aligned[k - 1] and is_doubled[k - 1]:
            first = starts[-1]
            if k - first < _most_terms(highest_frequency[first]):
                continue
        starts.append(k)

    lengths = np.diff([*starts, terms])
    weights = np.zeros((len(starts), _LONGEST_CHAIN))
    weights[np.arange(_LONGEST_CHAIN) < lengths[:, None]] = size / 2
    # Aligned chains add up to one total, so only the last of them keeps its direction.
    direction = direction[starts]
    next_is_aligned = is_aligned[np.array(starts[1:], dtype=int) - 1]
    direction[:-1][next_is_aligned] = 0
    heads = np.column_stack([lengths, angle[starts] / (2 * np.pi), direction])
    return Chains(xi.shape[1], _plain(heads), weights)


def _plain(values: Array) -> Array:
    """The array as contiguous, writable doubles, which is what the loops are compiled for."""
    if values.flags.carray and values.dtype == _DOUBLE:
        return values
    return np.array(values, dtype=float, order="C")


def evaluate(plan: Chains, t: Array, x: Array) -> Array:
    """The drift at t (1,) or (rows,) and x (rows, d)."""
    d, heads, weights = plan
    rows = len(x)
    if x.shape != (rows, d) or t.size not in (1, rows) or not t.dtype == x.dtype == _DOUBLE:
        raise ValueError(f"t {t.shape} and x {x.shape} must be doubles that fit dimension {d}")
    return _loops().evaluate(
        _plain(heads), _plain(weights), _plain(t.ravel()), _plain(x), TILE_PATHS
    )


def advance(plan: Chains, times: Array, dW: Array, tau: Array, X: Array) -> None:
    """Fill the contiguous X (paths, n + 1, d) from X[:, 0] by the randomised scheme."""
    d, heads, weights = plan
    paths, n = tau.shape
    shapes = times.shape, dW.shape, X.shape
    if shapes != ((n + 1,), (paths, n, d), (paths, n + 1, d)) or _plain(X) is not X:
        raise ValueError(f"times, dW and X {shapes} do not fit tau {tau.shape} and dimension {d}")
    steps_in_tile = min(n, max(1, _TILE_VALUES // d))
    _loops().advance(
        _plain(heads),
        _plain(weights),
        _plain(times),
        _plain(dW).reshape(paths, n * d),
        _plain(tau),
        X.reshape(paths, (n + 1) * d),
        TILE_PATHS,
        steps_in_tile,
    )
