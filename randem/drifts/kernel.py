"""Compiled evaluation of cosine drifts, and the scheme's loop around it.

Terms whose angles double form a chain. One cosine starts it, and u = 2 cos(angle) then follows
u -> u^2 - 2, so each further term costs two multiply-adds. The loops are in `loops.py`. They get
bare addresses, so every shape is checked here.
"""

import math
from ctypes import c_char
from struct import pack
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.drifts import machine

TILE_PATHS = 128
TILE_VALUES = 128  # of each path: long enough for the prefetcher, and the tile fits in L2
TURNED_WIDTH = TILE_PATHS + 8  # the padding spreads a tile over the cache
LONGEST_CHAIN = 8
_DOUBLE = np.dtype(float)
_at: Any = (c_char * 0).from_buffer  # an array's address, if it is contiguous and writable


class Chains(NamedTuple):
    """The tables are bytes, which cost nothing to pass."""

    number: int
    dim: int
    heads: bytes  # (number, 3 + 2 d): length; phase and frequencies in t and x, in turns; direction
    weights: bytes  # (number, LONGEST_CHAIN): half of each term's size


def _room(frequency: float) -> int:
    """How many terms a chain from this frequency may have.

    Rounding grows fourfold with each term at worst, and that of a term's own angle twofold. So a
    chain ends before it would round much worse than its angles do.
    """
    return 1 if frequency < 1 else min(LONGEST_CHAIN, int(math.log2(48 * frequency)) // 4 * 4)


def chains(amplitude: Array, omega: Array, xi: Array, phase: Array) -> Chains:
    """Group consecutive terms whose angles double and that point the same way."""
    angle = np.column_stack([phase, omega, xi])
    size = amplitude[np.arange(len(omega)), np.abs(amplitude).argmax(axis=1)]
    direction = amplitude / np.where(size == 0, 1, size)[:, None]
    aligned = (direction[1:] == direction[:-1]).all(axis=1)
    follows = aligned & (angle[1:] == 2 * angle[:-1]).all(axis=1)
    fastest = np.abs(angle[:, 1:]).max(axis=1)
    starts: list[int] = []
    for k in range(len(omega)):
        if k == 0 or not follows[k - 1] or k - starts[-1] == _room(fastest[starts[-1]]):
            starts.append(k)
    lengths = np.diff([*starts, len(omega)])
    weights = np.zeros((len(starts), LONGEST_CHAIN))
    weights[np.arange(LONGEST_CHAIN) < lengths[:, None]] = size / 2
    # Aligned chains add up to one total, so only the last of them keeps its direction.
    direction = direction[starts]
    direction[:-1][aligned[np.array(starts[1:], dtype=int) - 1]] = 0
    heads = np.column_stack([lengths, angle[starts] / (2 * np.pi), direction])
    return Chains(len(starts), xi.shape[1], heads.tobytes(), weights.tobytes())


def _plain(values: Array) -> Any:
    fit = values.flags.carray and values.dtype == _DOUBLE
    return _at(values if fit else np.array(values, dtype=float, order="C"))


def evaluate(plan: Chains, t: Array, x: Array) -> Array:
    """The drift at t (1,) or (rows,) and x (rows, d)."""
    number, d, heads, weights = plan
    rows, times = len(x), t.size
    if x.shape != (rows, d) or times not in (1, rows) or not t.dtype == x.dtype == _DOUBLE:
        raise ValueError(f"t {t.shape} and x {x.shape} must be doubles that fit dimension {d}")
    values = np.empty((rows, d))
    if values.size:
        # A solver's loop comes here at every step, and bytes are the quickest to make and pass.
        room = bytes(_DOUBLE.itemsize * (2 * d + 3) * min(rows + 1, TILE_PATHS))
        sizes = pack("4d", number, times, rows, d)
        loop = machine.load("evaluate", 7)
        loop(heads, weights, t.tobytes(), x.tobytes(), _at(values), room, sizes)
    return values


def advance(plan: Chains, times: Array, dW: Array, tau: Array, X: Array) -> None:
    """Fill the contiguous X (paths, n + 1, d) from X[:, 0] by the randomised scheme."""
    number, d, heads, weights = plan
    paths, n = tau.shape
    shapes = times.shape, dW.shape, X.shape
    if shapes != ((n + 1,), (paths, n, d), (paths, n + 1, d)) or X.dtype != _DOUBLE:
        raise ValueError(f"times, dW and X {shapes} do not fit tau {tau.shape} and dimension {d}")
    room = np.zeros((2 * d + 3, TILE_PATHS))
    # Here tau and dW of some steps are turned, so that paths lie side by side.
    turned = np.empty((min(n, max(1, TILE_VALUES // d)) * (d + 1), TURNED_WIDTH))
    sizes = pack("5d", number, paths, n, d, len(turned))
    given = _plain(times), _plain(dW), _plain(tau)
    machine.load("advance", 9)(heads, weights, *given, _at(X), _at(room), _at(turned), sizes)
