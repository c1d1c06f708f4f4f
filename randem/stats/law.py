"""Tests that independent draws are uniform on (0, 1), or standard normal.

Draws are recovered from a solver's output, so they are known only roughly. `error` bounds the error
of each uniform draw, and `slack` that of a statistic of normal ones. Every test allows for them.
"""

from functools import cache
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.stats import evidence
from randem.stats.evidence import Evidence, among, strongest
from randem.stats.lazy import special

RANDOM_BITS = 23  # a lattice this fine counts as continuous, since draws in float32 lie on one
CACHED = 2**16  # draws at a time, so that what is made of them stays in the cache

_FINEST = 10  # the narrowest dyadic bins are 2^-10 wide
_THIN_WIDTHS = 2.0 ** -np.arange(2, 19, 0.5)  # of the bins at both ends and around the middle
_LEAST_EXPECTED = 1 / 16  # draws in a bin; emptier bins would only use up the level
_WAVES = 6  # cosines of the density: they see a smooth tilt better than any bin does
_SINGLE_COSINE = 1e-6  # the error of a cosine taken in float32

_NARROWEST_CELL = 2.0**-30  # far below the lattice that counts as continuous
_MOST_FILLED = 0.2  # the share of cells in use, beyond which chance repeats drown the others
_WIDEST_EDGE = 0.01  # however large the error, normal scores keep their quantiles from 1% to 99%
_TIES = 100  # values within this many errors are ranked at random, so that rounding orders none
_LEAST_ERROR = 1e-12  # so that exact ties are broken too


def uniform(u: Array, error: float) -> Evidence:
    """Against the uniform law: counts in intervals of many widths, and waves of the density."""
    ordered = np.sort(u, axis=None)
    error += 2.0**-RANDOM_BITS
    return strongest([_in_bins(ordered, error), _in_waves(ordered, error)])


@cache
def _bins() -> Array:
    """Dyadic intervals of every width, and ever thinner ones at both ends and in the middle, as
    rows of (left end, right end)."""
    bins = []
    for k in range(1, _FINEST + 1):
        left = np.arange(2**k)
        bins.append(np.column_stack([left, left + 1]) / 2**k)
    widths = _THIN_WIDTHS
    bins.append(np.column_stack([np.zeros_like(widths), widths]))
    bins.append(np.column_stack([1 - widths, np.ones_like(widths)]))
    bins.append(np.column_stack([0.5 - widths, 0.5 + widths]))
    return np.vstack(bins)


def _in_bins(ordered: Array, error: float) -> Evidence:
    """The count in each bin is binomial. An error at either end changes its chance by `error`."""
    draws = len(ordered)
    bins = _bins()
    bins = bins[np.diff(bins)[:, 0] * draws >= _LEAST_EXPECTED]
    widths = np.diff(bins)[:, 0]
    limits = bins.copy()  # the outermost bins also take draws that their error has put outside
    limits[bins == 0] = -np.inf
    limits[bins == 1] = np.inf
    counts = np.diff(np.searchsorted(ordered, limits))[:, 0]

    def describe(k: int) -> str:
        return (
            f"{counts[k]:,} of {draws:,} draws lie between the quantiles {bins[k, 0]:.6g} and "
            f"{bins[k, 1]:.6g}, expected {widths[k] * draws:,.1f}"
        )

    return among(evidence.binomial(counts, draws, widths - 2 * error, widths + 2 * error), describe)


def _in_waves(u: Array, error: float) -> Evidence:
    """sqrt(2) cos(pi k U) has mean zero and is 1-sub-Gaussian. So over n draws,

        P(|mean of cos(pi k U)| >= x)  <=  2 exp(-n x^2).

    An error in the draws moves that mean by at most pi k error.
    """
    k = np.arange(1, _WAVES + 1)
    means = np.zeros(_WAVES)
    for first in range(0, len(u), CACHED):
        angles = (np.pi * u[first : first + CACHED]).astype(np.float32)
        means += [np.cos(wave * angles).sum(dtype=float) / len(u) for wave in k.tolist()]
    excess = np.maximum(0, np.abs(means) - np.pi * k * (error + _SINGLE_COSINE))

    def describe(i: int) -> str:
        return f"cos({k[i]} pi u) has mean {means[i]:.4f} over the quantiles u, expected 0"

    return among(np.log(2) - len(u) * excess**2, describe)


def distinct(u: Array, error: float) -> Evidence:
    """Against too many repeated values: a coarse lattice, or draws that are used more than once."""
    chance = cell_chance(error)
    draws = u.ravel()[: max(2, int(_MOST_FILLED / chance))]
    values = count_distinct(cells(draws, error))
    text = f"{len(draws):,} draws take only {values:,} distinct values"
    return Evidence(repeats(len(draws) - values, len(draws), chance), text)


def _cell_width(error: float) -> float:
    return max(_NARROWEST_CELL, 2 * error)


def cells(u: Array, error: float) -> Array:
    """The number of each draw's cell, on a grid about as fine as the draws are known."""
    scaled = u / _cell_width(error)
    scaled += 1 / 3  # keeps binary fractions off the cells' edges
    return np.floor(scaled, out=scaled)


def cell_chance(error: float) -> float:
    """A bound on the chance that a uniform draw is seen in any one of those cells: the cell's
    width, the error at both of its ends, and one point of a lattice that counts as continuous."""
    return _cell_width(error) + 2 * error + 2.0**-RANDOM_BITS


def repeats(count: int, draws: int, chance: float) -> float:
    """The log p-value of `count` draws that land in a cell already taken.

    Whatever came before it, draw i does so with a chance of at most i * chance. Those add up to
    m = chance draws (draws - 1) / 2, and Chernoff's bound is as for a Poisson count:

        P(repeats >= k)  <=  exp(k - m - k log(k/m))    for k > m.
    """
    most_expected = chance * draws * (draws - 1) / 2
    if count > most_expected:
        return float(count - most_expected - special.xlogy(count, count / most_expected))
    return 0.0


def count_distinct(values: Any) -> int:
    """How many different values there are. Sorting counts them faster than `np.unique` does."""
    ordered = np.sort(values, axis=None)
    if ordered.size == 0:
        return 0
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))


def normal_scores(u: Array, error: float) -> Array:
    """Uniform draws as standard normals, kept off the ends that `error` cannot resolve."""
    edge = min(_WIDEST_EDGE, error + 2.0 ** -(RANDOM_BITS + 1))
    inside = np.clip(u, edge, 1 - edge)
    return special.ndtri(inside, out=inside)


def centred(z: Array, name: str, slack: float = 0.0) -> Evidence:
    """Each column of the normals `z`, (n, columns), has mean 0, to within `slack`.

    sqrt(n) times such a mean is exactly standard normal. `name` may hold {} for the column.
    """
    means = np.einsum("ij->j", z) / len(z)
    log_p = evidence.normal(np.maximum(0, np.abs(means) - slack) * np.sqrt(len(z)))
    return among(log_p, lambda k: f"the mean of {name.format(k)} is {means[k]:.3g}, expected 0")


def unit_scale(z: Array, name: str, slack: float = 0.0) -> Evidence:
    """Each column of the normals `z`, (n, columns), has root mean square 1, to within `slack`.

    Its sum of squares is exactly chi-square. `name` may hold {} for the column.
    """
    scale = np.sqrt(np.einsum("ij,ij->j", z, z) / len(z))
    ends = [scale.argmin(), scale.argmax()]  # no other column can be further out
    nearest_to_one = scale[ends] + np.clip(1 - scale[ends], -slack, slack)
    log_p = np.zeros(len(scale))
    log_p[ends] = evidence.chi_square(len(z) * nearest_to_one**2, len(z))
    return among(log_p, lambda k: f"the size of {name.format(k)} is {scale[k]:.4g}, expected 1")


def ranks(values: Array, error: float, rng: np.random.Generator) -> Array:
    """Values made uniform on (0, 1) by their ranks, with ties within `error` broken at random."""
    jitter = _TIES * (error + _LEAST_ERROR) * rng.random(values.shape)
    order = (values + jitter).argsort(axis=None)
    quantiles = np.empty(values.size)
    quantiles[order] = (np.arange(values.size) + 0.5) / values.size
    return quantiles.reshape(values.shape)
