"""The kernel's source, which is imported only to be compiled.

Paths are the inner loop of everything, so that it vectorises. Nothing here allocates or raises, so
the machine code runs without Numba. `kernel.py` describes the arguments of the two entries.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import carray
from numpy.polynomial import chebyshev

from randem.arrays import Array
from randem.drifts.kernel import LONGEST_CHAIN, TILE_PATHS, TURNED_WIDTH

# Only contraction is allowed, so NaN and infinity still propagate.
OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy"}
_compiled: Callable[[Callable[..., Any]], Any] = numba.njit(**OPTIONS)


def _sine_coefficients(kept: int = 9) -> tuple[float, ...]:
    """Of 2 sin(pi a / 2) / a in a^2, highest first: Taylor's, economised on |a| <= 1."""
    powers = np.zeros(28)
    powers[1::2] = [
        (-1) ** k * 2 * (np.pi / 2) ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(14)
    ]
    tail = chebyshev.poly2cheb(powers) * (np.arange(28) >= 2 * kept)
    return tuple((powers - chebyshev.cheb2poly(tail))[2 * kept - 1 :: -2].tolist())


_SINE = _sine_coefficients()


@_compiled
def _twice_cosine(turns: float) -> float:
    """2 cos(2 pi turns), without a branch or a library call."""
    a = 1 - 4 * abs(turns - np.rint(turns))
    value = 0.0
    for coefficient in _SINE:
        value = value * (a * a) + coefficient
    return value * a


@_compiled
def _four_terms(
    total: float, u: float, a: float, b: float, c: float, d: float
) -> tuple[float, float]:
    """The total with four more terms of a chain, and the u of the fifth."""
    for weight in (a, b, c, d):
        total += weight * u
        u = u * u - 2
    return total, u


@_compiled
def _tile(heads: Array, weights: Array, z: Array, f: Array, w: int, work: Array) -> None:
    """f[:, p] = drift(z[0, p], z[1:, p]) for p < w. work[1] is zero before and after."""
    d, half = len(f), np.uint64((w + 1) // 2)
    u, total = work[0], work[1]
    for i in range(d):
        for p in range(w):
            f[i, p] = 0
    for chain in range(len(heads)):
        phase = heads[chain, 1]
        started = False
        for i in range(d + 1):
            speed = heads[chain, 2 + i]
            if speed != 0 and started:
                for p in range(w):
                    u[p] += speed * z[i, p]
            elif speed != 0 or (i == d and not started):
                started = True
                for p in range(w):
                    u[p] = phase + speed * z[i, p]
        for q in range(half):  # two at a time hide the latency of the polynomial
            u[q], u[q + half] = _twice_cosine(u[q]), _twice_cosine(u[q + half])
        a0, a1, a2, a3 = weights[chain, 0], weights[chain, 1], weights[chain, 2], weights[chain, 3]
        a4, a5, a6, a7 = weights[chain, 4], weights[chain, 5], weights[chain, 6], weights[chain, 7]
        if heads[chain, 0] > 4:
            for p in range(w):
                value, fifth = _four_terms(total[p], u[p], a0, a1, a2, a3)
                total[p] = _four_terms(value, fifth, a4, a5, a6, a7)[0]
        else:
            for p in range(w):
                total[p] = _four_terms(total[p], u[p], a0, a1, a2, a3)[0]
        spent = False
        for i in range(d):
            share = heads[chain, 3 + d + i]
            if share != 0:
                spent = True
                for p in range(w):
                    f[i, p] += share * total[p]
        if spent:
            for p in range(w):
                total[p] = 0


@_compiled
def _evaluate(
    heads: Array, weights: Array, times: Array, states: Array, values: Array, room: Array
) -> None:
    rows, d = states.shape
    z, f, work = room[: d + 1], room[d + 1 : 2 * d + 1], room[2 * d + 1 :]
    for first in range(0, rows, TILE_PATHS):
        w = min(TILE_PATHS, rows - first)
        for p in range(w):
            z[0, p] = times[first + p if len(times) > 1 else 0]
        for i in range(d):
            for p in range(w):
                z[1 + i, p] = states[first + p, i]
        _tile(heads, weights, z, f, w, work)
        for i in range(d):
            for p in range(w):
                values[first + p, i] = f[i, p]


@_compiled
def _turn_in(tile: Array, rows: Array, first: int, w: int, start: int, count: int) -> None:
    """tile[j, p] = rows[first + p, start + j], four paths at a time."""
    for p in range(0, w, 4):
        a, b = first + p, first + min(p + 1, w - 1)
        c, d = first + min(p + 2, w - 1), first + min(p + 3, w - 1)
        for j in range(count):
            k = np.uint64(start + j)
            tile[j, p], tile[j, p + 1] = rows[a, k], rows[b, k]
            tile[j, p + 2], tile[j, p + 3] = rows[c, k], rows[d, k]


@_compiled
def _turn_out(tile: Array, rows: Array, first: int, w: int, start: int, count: int) -> None:
    """The reverse of `_turn_in`. Past the last path, its own values are written last."""
    for p in range(0, w, 4):
        a, b = first + p, first + min(p + 1, w - 1)
        c, d = first + min(p + 2, w - 1), first + min(p + 3, w - 1)
        for j in range(count):
            k = np.uint64(start + j)
            rows[d, k], rows[c, k] = tile[j, p + 3], tile[j, p + 2]
            rows[b, k], rows[a, k] = tile[j, p + 1], tile[j, p]


@_compiled
def _advance(
    heads: Array,
    weights: Array,
    times: Array,
    dW: Array,
    tau: Array,
    X: Array,
    room: Array,
    turned: Array,
) -> None:
    """Fill X from its first d columns. Steps and coordinates share the second axis."""
    paths, n = tau.shape
    d = dW.shape[1] // n
    z, f, work = room[: d + 1], room[d + 1 : 2 * d + 1], room[2 * d + 1 :]
    span = max(1, len(turned) // (d + 1))  # the compiler must see that it is not 0
    offsets, moves = turned[:span], turned[span:]
    for first in range(0, paths, TILE_PATHS):
        w = min(TILE_PATHS, paths - first)
        for i in range(d):
            for p in range(w):
                z[1 + i, p] = X[first + p, i]
        for start in range(0, n, span):
            steps = min(span, n - start)
            _turn_in(offsets, tau, first, w, start, steps)
            _turn_in(moves, dW, first, w, start * d, steps * d)
            for j in range(steps):
                left = times[start + j]
                h = times[start + j + 1] - left
                for p in range(w):
                    z[0, p] = left + offsets[j, p] * h
                _tile(heads, weights, z, f, w, work)
                for i in range(d):
                    row = j * d + i
                    for p in range(w):
                        moves[row, p] = z[1 + i, p] = z[1 + i, p] + h * f[i, p] + moves[row, p]
            _turn_out(moves, X, first, w, (start + 1) * d, steps * d)


def evaluate(
    heads: Any,
    weights: Any,
    t: Any,
    x: Any,
    values: Any,
    room: Any,
    sizes: Any,
) -> None:
    chains, times, rows, d = int(sizes[0]), int(sizes[1]), int(sizes[2]), int(sizes[3])
    _evaluate(
        carray(heads, (chains, 3 + 2 * d)),
        carray(weights, (chains, LONGEST_CHAIN)),
        carray(t, times),
        carray(x, (rows, d)),
        carray(values, (rows, d)),
        carray(room, (2 * d + 3, min(rows + 1, TILE_PATHS))),
    )


def advance(
    heads: Any,
    weights: Any,
    times: Any,
    dW: Any,
    tau: Any,
    X: Any,
    room: Any,
    turned: Any,
    sizes: Any,
) -> None:
    chains, paths, n, d = int(sizes[0]), int(sizes[1]), int(sizes[2]), int(sizes[3])
    _advance(
        carray(heads, (chains, 3 + 2 * d)),
        carray(weights, (chains, LONGEST_CHAIN)),
        carray(times, n + 1),
        carray(dW, (paths, n * d)),
        carray(tau, (paths, n)),
        carray(X, (paths, (n + 1) * d)),
        carray(room, (2 * d + 3, TILE_PATHS)),
        carray(turned, (int(sizes[4]), TURNED_WIDTH)),
    )
