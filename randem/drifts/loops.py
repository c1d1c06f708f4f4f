"""The loops of `kernel.py`, compiled by Numba and kept in its cache.

They work on a *tile* of paths at a time, laid out with the path as the last index. Paths are then
the inner loop of everything, and the processor takes several at once. No index is checked here.

Shapes: `points` is (1 + d, tile), with t in row 0 and x below it; `values` is (d, tile);
`heads` and `weights` are as in `kernel.Chains`.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba
import numpy as np
from numpy.polynomial import chebyshev

from randem.arrays import Array

_VECTOR = numba.float64[::1]
_MATRIX = numba.float64[:, ::1]
_TAYLOR_TERMS = 14  # the next is below 1e-24
_KEPT_TERMS = 9  # after economisation, they leave an error below rounding


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Overrides NUMBA_DISABLE_JIT, which users set for the sake of their own code."""
    was_disabled = numba.config.DISABLE_JIT
    numba.config.DISABLE_JIT = False
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = was_disabled


def _compiled(function: Callable[..., Any]) -> Any:
    """The function as Numba compiles it on first use.

    Of fastmath only fused multiply-adds are allowed, so NaN and infinity still propagate.
    """
    with _jit_enabled():
        return numba.njit(function, fastmath={"contract"}, error_model="numpy", nogil=True)


def _entry(*types: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compiles a function for arguments of these types now, or loads it from Numba's cache."""

    def compile_now(function: Callable[..., Any]) -> Any:
        compiled = _compiled(function)
        with suppress(RuntimeError):  # no folder can be written, so each run compiles it
            compiled.enable_caching()
        with _jit_enabled():
            compiled.compile(types)
        compiled.disable_compile()
        return compiled

    return compile_now


def _sine_coefficients() -> tuple[float, ...]:
    """The coefficients of 2 sin(pi a / 2) / a as a polynomial in a^2, highest first.

    They are Taylor's, less the Chebyshev terms of high degree: Lanczos's economisation on |a| <= 1.
    """
    taylor = np.zeros(2 * _TAYLOR_TERMS)
    for k in range(_TAYLOR_TERMS):
        power = 2 * k + 1
        taylor[power] = (-1) ** k * 2 * (np.pi / 2) ** power / math.factorial(power)
    dropped = chebyshev.poly2cheb(taylor)
    dropped[: 2 * _KEPT_TERMS] = 0
    economised = taylor - chebyshev.cheb2poly(dropped)
    odd_powers = economised[1 : 2 * _KEPT_TERMS : 2]
    return tuple(odd_powers[::-1].tolist())


_SINE = _sine_coefficients()


@_compiled
def _twice_cosine(turns: float) -> float:
    """2 cos(2 pi turns), as 2 sin(pi a / 2) with |a| <= 1. It has no branch, so it vectorises."""
    a = 1 - 4 * abs(turns - np.rint(turns))
    value = 0.0
    for coefficient in _SINE:
        value = value * (a * a) + coefficient
    return value * a


@_compiled
def _add_four_terms(
    total: float, u: float, a: float, b: float, c: float, d: float
) -> tuple[float, float]:
    """`total` plus four terms of a chain with the weights a to d, and the u of the fifth term.

    u is 2 cos(angle), which doubling the angle takes to u^2 - 2.
    """
    for weight in (a, b, c, d):
        total += weight * u
        u = u * u - 2
    return total, u


@_compiled
def _drift_of_tile(
    heads: Array, weights: Array, points: Array, values: Array, width: int, work: Array
) -> None:
    """values[:, p] = f(points[0, p], points[1:, p]) for the paths p < width.

    `work` has two rows to compute in. The second is zero before and after.
    """
    d = len(values)
    half = np.uint64((width + 1) // 2)  # unsigned, which spares the test for a negative index
    u = work[0]
    total = work[1]
    for i in range(d):
        for p in range(width):
            values[i, p] = 0
    for chain in range(len(heads)):
        # The angle of the chain's first term, in turns: phase + omega t + xi . x.
        phase = heads[chain, 1]
        started = False
        for i in range(d + 1):
            frequency = heads[chain, 2 + i]
            if frequency != 0 and started:
                for p in range(width):
                    u[p] += frequency * points[i, p]
            elif frequency != 0 or (i == d and not started):
                started = True
                for p in range(width):
                    u[p] = phase + frequency * points[i, p]

        # Two cosines at a time hide the latency of the polynomial.
        for q in range(half):
            lower = _twice_cosine(u[q])
            upper = _twice_cosine(u[q + half])
            u[q] = lower
            u[q + half] = upper

        a0 = weights[chain, 0]
        a1 = weights[chain, 1]
        a2 = weights[chain, 2]
        a3 = weights[chain, 3]
        a4 = weights[chain, 4]
        a5 = weights[chain, 5]
        a6 = weights[chain, 6]
        a7 = weights[chain, 7]
        length = heads[chain, 0]
        if length > 4:
            for p in range(width):
                subtotal, fifth = _add_four_terms(total[p], u[p], a0, a1, a2, a3)
                total[p] = _add_four_terms(subtotal, fifth, a4, a5, a6, a7)[0]
        else:
            for p in range(width):
                total[p] = _add_four_terms(total[p], u[p], a0, a1, a2, a3)[0]

        # Chains that point the same way share one total, and only the last has a direction.
        has_direction = False
        for i in range(d):
            component = heads[chain, 3 + d + i]
            if component != 0:
                has_direction = True
                for p in range(width):
                    values[i, p] += component * total[p]
        if has_direction:
            for p in range(width):
                total[p] = 0


@_entry(_MATRIX, _MATRIX, _VECTOR, _MATRIX, numba.intp)
def evaluate(heads: Array, weights: Array, t: Array, x: Array, tile: int) -> Array:
    """The drift at t (1,) or (rows,) and x (rows, d), `tile` rows at a time."""
    rows, d = x.shape
    result = np.empty((rows, d))
    room = np.zeros((2 * d + 3, min(rows + 1, tile)))  # an odd width is rounded up for the cosines
    points = room[: d + 1]
    values = room[d + 1 : 2 * d + 1]
    work = room[2 * d + 1 :]
    for first in range(0, rows, tile):
        width = min(tile, rows - first)
        for p in range(width):
            points[0, p] = t[first + p if len(t) > 1 else 0]
        for i in range(d):
            for p in range(width):
                points[1 + i, p] = x[first + p, i]
        _drift_of_tile(heads, weights, points, values, width, work)
        for i in range(d):
            for p in range(width):
                result[first + p, i] = values[i, p]
    return result


@_compiled
def _four_rows(first: int, p: int, width: int) -> tuple[int, int, int, int]:
    """The rows of the paths p to p + 3 of a tile. Past its last path, that one is repeated."""
    last = width - 1
    return first + p, first + min(p + 1, last), first + min(p + 2, last), first + min(p + 3, last)


@_compiled
def _transpose_in(tile: Array, rows: Array, first: int, width: int, start: int, count: int) -> None:
    """tile[j, p] = rows[first + p, start + j], for j < count and four paths p at a time."""
    for p in range(0, width, 4):
        a, b, c, d = _four_rows(first, p, width)
        for j in range(count):
            column = np.uint64(start + j)
            tile[j, p] = rows[a, column]
            tile[j, p + 1] = rows[b, column]
            tile[j, p + 2] = rows[c, column]
            tile[j, p + 3] = rows[d, column]


@_compiled
def _transpose_out(
    tile: Array, rows: Array, first: int, width: int, start: int, count: int
) -> None:
    """rows[first + p, start + j] = tile[j, p], for j < count and four paths p at a time.

    They are written in reverse, so that a repeated row ends with its own values.
    """
    for p in range(0, width, 4):
        a, b, c, d = _four_rows(first, p, width)
        for j in range(count):
            column = np.uint64(start + j)
            rows[d, column] = tile[j, p + 3]
            rows[c, column] = tile[j, p + 2]
            rows[b, column] = tile[j, p + 1]
            rows[a, column] = tile[j, p]


@_entry(_MATRIX, _MATRIX, _VECTOR, _MATRIX, _MATRIX, _MATRIX, numba.intp, numba.intp)
def advance(
    heads: Array,
    weights: Array,
    times: Array,
    dW: Array,
    tau: Array,
    X: Array,
    tile: int,
    span: int,
) -> None:
    """X[j+1] = X[j] + h f(t[j] + tau[j] h, X[j]) + dW[j], for `tile` paths and `span` steps at a
    time.

    Steps and coordinates share an axis: dW is (paths, n d), and X is (paths, (n + 1) d).
    """
    paths, n = tau.shape
    d = dW.shape[1] // n
    room = np.zeros((2 * d + 3, tile))
    points = room[: d + 1]
    values = room[d + 1 : 2 * d + 1]
    work = room[2 * d + 1 :]
    padded = tile + 8  # rows whose length is a power of two would evict each other from the cache
    offsets = np.empty((span, padded))  # holds tau
    moves = np.empty((span * d, padded))  # holds dW, and then the states
    for first in range(0, paths, tile):
        width = min(tile, paths - first)
        for i in range(d):
            for p in range(width):
                points[1 + i, p] = X[first + p, i]
        for start in range(0, n, span):
            steps = min(span, n - start)
            _transpose_in(offsets, tau, first, width, start, steps)
            _transpose_in(moves, dW, first, width, start * d, steps * d)
            for j in range(steps):
                left = times[start + j]
                h = times[start + j + 1] - left
                for p in range(width):
                    points[0, p] = left + offsets[j, p] * h
                _drift_of_tile(heads, weights, points, values, width, work)
                for i in range(d):
                    row = j * d + i
                    for p in range(width):
                        state = points[1 + i, p] + h * values[i, p] + moves[row, p]
                        points[1 + i, p] = state
                        moves[row, p] = state
            _transpose_out(moves, X, first, width, (start + 1) * d, steps * d)
