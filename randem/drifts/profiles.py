"""Drifts that are not sums of cosines: f_i(t, x) = g_alpha(t) + g_beta(x_i), for a profile g.

A *profile* is a bounded function of one variable with a given Hölder exponent. It has its values
and its `slope` in any array library `xp`, and the bounds `sup` on |g| and `seminorm` on
|g(u) - g(v)| / |u - v|^exponent. In this file g is such a profile, and never a diffusion.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from randem import arguments, arrays
from randem.arrays import Array
from randem.brownian import noise
from randem.drifts.base import HolderDrift
from randem.threads import Shared

# A profile is rough only down to its finest scale. These trade that against the cost of a value,
# and of the seminorm, which for a frozen path compares all pairs of knots.
_TAKAGI_TERMS = 16
_KNOTS = 1024
_TIP = 1 / 3  # of the cusp, which no dyadic grid meets


def _zigzag(xp: Any, u: Any) -> Any:
    """The distance to the nearest integer."""
    return xp.abs(u - xp.round(u))


def _zigzag_slope(xp: Any, u: Any) -> Any:
    return xp.sign(u - xp.round(u))


@dataclass(frozen=True)
class _Cusp:
    """min(|u - 1/3|, 1)^exponent."""

    exponent: float
    sup = 1.0
    seminorm = 1.0  # since |a^e - b^e| <= |a - b|^e for a, b >= 0 and e <= 1

    def __call__(self, xp: Any, u: Any) -> Any:
        return xp.clip(xp.abs(u - _TIP), 0, 1) ** self.exponent

    def slope(self, xp: Any, u: Any) -> Any:
        distance = xp.abs(u - _TIP)
        is_rising = (distance > 0) & (distance < 1)
        steepness = self.exponent * xp.where(is_rising, distance, 1) ** (self.exponent - 1)
        return xp.where(is_rising, xp.sign(u - _TIP) * steepness, 0)


class _Takagi:
    """The sum of 2^(-k exponent) zigzag(2^k u).

    At the exponent 1 it keeps its first term alone, because the whole series is not Lipschitz.
    """

    def __init__(self, exponent: float) -> None:
        terms = 1 if exponent == 1 else _TAKAGI_TERMS
        self.frequencies = 2.0 ** np.arange(terms)
        self.sizes = self.frequencies**-exponent
        self.sup = self.sizes.sum() / 2
        # |zigzag(u) - zigzag(v)| <= min(1/2, |u - v|). As for cosines, the resulting bound on the
        # ratio peaks at a distance where one term's swing stops growing.
        distances = 0.5 / self.frequencies
        swings = np.minimum(0.5, np.outer(distances, self.frequencies)) @ self.sizes
        self.seminorm = (swings / distances**exponent).max()

    def __call__(self, xp: Any, u: Any) -> Any:
        frequencies = arrays.convert(xp, self.frequencies)
        sizes = arrays.convert(xp, self.sizes)
        return _zigzag(xp, u[..., None] * frequencies) @ sizes

    def slope(self, xp: Any, u: Any) -> Any:
        frequencies = arrays.convert(xp, self.frequencies)
        sizes = arrays.convert(xp, self.sizes)
        return _zigzag_slope(xp, u[..., None] * frequencies) @ (frequencies * sizes)


class _FrozenPath(Shared):
    """A fractional Brownian path on [0, 1], linear between knots and reflected at the ends."""

    def __init__(self, exponent: float, seed: int) -> None:
        self.exponent = exponent
        (self.values,) = noise.fractional(exponent, _KNOTS, 1, noise.stream(seed, "frozen path"))
        self.sup = np.abs(self.values).max()

    @cached_property
    def seminorm(self) -> float:
        """The exact seminorm, which a broken line attains at a pair of knots."""
        padded = np.pad(self.values, (0, _KNOTS), "edge")  # a pair past the end is only wider apart
        shifted = np.lib.stride_tricks.sliding_window_view(padded[1:], _KNOTS + 1)  # (lags, knots)
        swings = np.abs(shifted - self.values).max(axis=1)
        distances = np.arange(1, _KNOTS + 1) / _KNOTS
        return (swings / distances**self.exponent).max()

    def _piece(self, xp: Any, u: Any) -> tuple[Any, Any, Any]:
        """The value at the knot before u, the rise to the next, and the share of the way there."""
        values = arrays.convert(xp, self.values)
        position = 2 * _KNOTS * _zigzag(xp, u / 2)  # of u reflected into [0, 1], in knots
        knot = xp.clip(xp.floor(xp.nan_to_num(position)), 0, _KNOTS - 1)
        k = knot.long() if xp.__name__ == "torch" else knot.astype(int)
        return values[k], values[k + 1] - values[k], position - knot

    def __call__(self, xp: Any, u: Any) -> Any:
        start, rise, share = self._piece(xp, u)
        return start + share * rise

    def slope(self, xp: Any, u: Any) -> Any:
        _, rise, _ = self._piece(xp, u)
        return rise * _KNOTS * _zigzag_slope(xp, u / 2)


@lru_cache(maxsize=64)
def _profile(family: str, exponent: float, seed: int) -> _Cusp | _Takagi | _FrozenPath:
    if family == "cusp":
        return _Cusp(exponent)
    if family == "takagi":
        return _Takagi(exponent)
    return _FrozenPath(exponent, seed)


@dataclass(frozen=True, repr=False)
class ProfileDrift(HolderDrift):
    """g_alpha(t) + g_beta(x_i) in each coordinate i, for two profiles g of one family."""

    family: str
    alpha: float
    beta: float
    dim: int
    seed: int = 0

    def __post_init__(self) -> None:
        arguments.choice("family", self.family, ("cusp", "takagi", "fractional_path"))
        arguments.exponent("alpha", self.alpha)
        arguments.exponent("beta", self.beta)
        arguments.integer("dim", self.dim, 1, arguments.MAX_DIM)
        arguments.integer("seed", self.seed, 0, 2**63)

    @cached_property
    def _profiles(self) -> tuple[Any, Any]:
        in_time = _profile(self.family, self.alpha, 2 * self.seed)
        in_space = _profile(self.family, self.beta, 2 * self.seed + 1)
        return in_time, in_space

    def _evaluate(self, xp: Any, t: Any, x: Any) -> Any:
        in_time, in_space = self._profiles
        return in_time(xp, t)[:, None] + in_space(xp, x)

    def _jacobian(self, xp: Any, t: Any, x: Any) -> Any:
        _, in_space = self._profiles
        return in_space.slope(xp, x)[:, :, None] * arrays.convert(xp, np.eye(self.dim))

    @property
    def sup(self) -> Array:
        in_time, in_space = self._profiles
        return np.full(self.dim, in_time.sup + in_space.sup)

    @property
    def seminorms(self) -> tuple[float, float]:
        in_time, in_space = self._profiles
        # In t, all d coordinates move alike. In x, Hölder's inequality gives
        # sum of |x_i - y_i|^(2 beta) <= d^(1 - beta) |x - y|^(2 beta).
        in_t = float(in_time.seminorm) * self.dim**0.5
        in_x = float(in_space.seminorm) * self.dim ** ((1 - self.beta) / 2)
        return in_t, in_x

    def __repr__(self) -> str:
        seed = f", seed={self.seed}" if self.family == "fractional_path" else ""
        return f"{self.family}(alpha={self.alpha:g}, beta={self.beta:g}, dim={self.dim}{seed})"


def cusp(alpha: float, beta: float, dim: int = 1) -> ProfileDrift:
    """The profile min(|u - 1/3|, 1)^exponent, which is rough at one point only.

    Returns the drift profile(t) + profile(x_i) in `dim` dimensions, with the exponent `alpha` in t
    and `beta` in x.

    >>> cusp(0.5, 1)(2.0, [1 / 3]).tolist()
    [1.0]
    """
    return ProfileDrift("cusp", alpha, beta, dim)


def takagi(alpha: float, beta: float, dim: int = 1) -> ProfileDrift:
    """The profile sum of 2^(-k exponent) dist(2^k u, Z) over 16 terms, or 1 at exponent 1.

    Returns the drift profile(t) + profile(x_i) in `dim` dimensions, with the exponent `alpha` in t
    and `beta` in x.

    >>> takagi(1, 1)(0.25, [2.5]).tolist()
    [0.75]
    """
    return ProfileDrift("takagi", alpha, beta, dim)


def fractional_path(alpha: float, beta: float, dim: int = 1, seed: int = 0) -> ProfileDrift:
    """A frozen fractional Brownian path on 1024 knots, with the exponent as its Hurst index.

    Returns the drift profile(t) + profile(x_i) in `dim` dimensions, with the exponent `alpha` in t
    and `beta` in x. `seed` picks the path.

    >>> fractional_path(0.5, 0.5, dim=2)(0.0, [0.0, 0.0]).tolist()
    [0.0, 0.0]
    """
    return ProfileDrift("fractional_path", alpha, beta, dim, seed)
