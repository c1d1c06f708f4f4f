"""Tests that uniform draws are independent.

Arrays are (rows, positions), and dependence is looked for along the positions. `unit` is what the
positions are, such as "steps", for the message. `error` bounds the error with which each draw is
known, and every test allows for it. Each test sees its own kind of fault:

    lagged       a correlation at any lag, of the values or of their sizes
    joint        tuples that fill the cube unevenly, which they can without any correlation
    successive   the same for pairs and triples of neighbours
    harmonics    one draw that depends on the lower digits of another
    sums         a weak correlation among all draws of a row
    sizes        rows whose mean squares have been made equal
    copies       a single position that repeats another
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.stats import evidence, law
from randem.stats.evidence import Evidence, among, strongest
from randem.stats.lazy import fft, special

_VALUE, _SIZE = 0, 1  # the two features of a draw
_FEATURE_NAMES = ("value", "size")
_SLOPES = (12**0.5, 48**0.5)  # of the features in u, by which they magnify its error

_PLAIN_CORRELATION = 0.4  # only reused draws give one this large
_CERTAIN_LOG_P = -100  # and with this log p-value, it is no accident of a small sample
_SHORT = 64  # positions, up to which a matrix product beats the FFT
_SMALL_PRODUCT = 2**17  # multiplications: too few for BLAS to start threads

_COARSE_CELLS = 4  # along each axis
_PER_CELL = 16  # draws on average, below which the bound on counts in cells has little power
_MULTIPLES = (1, 2, 4, 8, 16)  # of a draw, which shift out up to four of its binary digits
# `sizes` needs rows of this many draws. It allows for their error as if a row's chi-square were
# normal, which a shorter row's is not.
_NEAR_NORMAL = 32
_FURTHEST_QUANTILE = 1e-9  # keeps a normal score finite

_HEAD = 8  # draws of each position that are compared with those of the others
_FEWEST_TO_MATCH = 3  # draws; shorter heads of two positions meet by chance too often
# A head is folded into one word of 64 bits, as a sum with these odd weights.
_FOLD = np.random.SeedSequence(0).generate_state(_HEAD, np.uint64)[:, None] | np.uint64(1)
_WORDS_MEET = 2.0**-60  # allows for the chance of about 2^-64 that two heads fold into one word


def _features(u: Array) -> list[Any]:
    """The value sqrt(12) (u - 1/2) and the size sqrt(48) (|u - 1/2| - 1/4) of each draw.

    Both are uniform with mean 0 and variance 1, and so 1-sub-Gaussian.
    """
    value = np.empty(u.shape, np.float32)  # ample for a correlation, and faster
    np.subtract(u, 0.5, out=value)
    size = np.abs(value)
    size -= 0.25
    value *= _SLOPES[_VALUE]
    size *= _SLOPES[_SIZE]
    return [value, size]


class DrawFeatures:
    """Draws (rows, positions) with their two features, ready to be correlated at every lag."""

    def __init__(self, u: Array, error: float = 0.0) -> None:
        self.u = u
        self.error = error
        self.features = _features(u)
        positions = u.shape[1]
        self._padded = fft.next_fast_len(2 * positions - 1, real=True)  # so that no lag wraps round
        self._spectra = []
        if positions > _SHORT:
            self._spectra = [fft.rfft(feature, self._padded) for feature in self.features]

    def energies(self, i: int, lags: Any) -> Array:
        """For each lag k, the sum of squares of feature i over the positions that have another
        k further on. That is the energy Q of `evidence.weighted_sum`."""
        feature = self.features[i]
        by_position = np.einsum("rk,rk->k", feature, feature, dtype=float)
        partial_sums = np.cumulative_sum(by_position, include_initial=True)
        first = (-lags).clip(0)
        end = len(by_position) - lags.clip(0)
        return partial_sums[end] - partial_sums[first]

    def products(self, i: int, other: "DrawFeatures", j: int) -> Array:
        """For each lag k, the sum of feature i times the other's feature j, k positions further on.

        Negative lags count from the end of the result.
        """
        if self.u.shape[1] <= _SHORT:
            return _products_by_matrix(self.features[i], other.features[j])
        a, b = self._spectra[i], other._spectra[j]
        rows = max(1, law.CACHED // self._padded)
        cross_spectrum: Any = 0
        for first in range(0, len(a), rows):
            block = slice(first, first + rows)
            cross_spectrum = cross_spectrum + (a[block].conj() * b[block]).sum(axis=0)
        return fft.irfft(cross_spectrum, self._padded).astype(float)


def _products_by_matrix(a: Array, b: Array) -> Array:
    """`DrawFeatures.products`, as the sums along the diagonals of a^T b."""
    n = a.shape[1]
    # In small blocks of rows, since the threads of BLAS crawl on a busy machine.
    rows = _SMALL_PRODUCT // n**2
    in_blocks = len(a) // rows * rows
    blocks = a[:in_blocks].reshape(-1, rows, n).mT @ b[:in_blocks].reshape(-1, rows, n)
    gram = blocks.sum(axis=0, dtype=float) + a[in_blocks:].T @ b[in_blocks:]
    lags = (np.arange(n) - np.arange(n)[:, None]) % (2 * n - 1)
    return np.bincount(lags.ravel(), gram.ravel()).astype(float)


def lagged(a: DrawFeatures, b: DrawFeatures, unit: str) -> Evidence:
    """Correlation between features of `a` and of `b` at every lag. `b` may be `a` itself.

    Each sum of products is an `evidence.weighted_sum`, whose weights are the features of `a`.
    """
    rows, n = a.u.shape
    lags = np.arange(1, n) if a is b else np.arange(1 - n, n)
    if not len(lags):
        return Evidence()
    terms = rows * (n - np.abs(lags))
    energies = [a.energies(_VALUE, lags), a.energies(_SIZE, lags)]
    log_weights = np.log(_shares_of_level(lags) * len(lags))

    def correlated(i: int, j: int, totals: Array) -> Evidence:
        slack = _SLOPES[i] * a.error + _SLOPES[j] * b.error
        log_p = evidence.weighted_sum(totals, energies[i], terms, slack) - log_weights
        correlations = np.clip(totals / terms, -1, 1)
        features = f"{_FEATURE_NAMES[i]}s"
        if i != j:
            features = f"{_FEATURE_NAMES[i]} and {_FEATURE_NAMES[j]}"

        def describe(k: int) -> str:
            return (
                f"the {features} of draws {abs(lags[k])} apart along {unit} have correlation "
                f"{correlations[k]:.3f}, expected 0 +- {terms[k] ** -0.5:.2g}"
            )

        test = among(log_p, describe)
        size = round(float(abs(correlations[log_p.argmin()])), 1)
        if i == j == _VALUE and size >= _PLAIN_CORRELATION and test.log_p < _CERTAIN_LOG_P:
            return replace(test, correlation=size)
        return test

    value_then_size = a.products(_VALUE, b, _SIZE)
    # Within one array, the reverse order has the same products at the opposite lags.
    size_then_value = value_then_size[-lags] if a is b else a.products(_SIZE, b, _VALUE)[lags]
    of_values = correlated(_VALUE, _VALUE, a.products(_VALUE, b, _VALUE)[lags])
    with_sizes = [
        correlated(_SIZE, _SIZE, a.products(_SIZE, b, _SIZE)[lags]),
        correlated(_VALUE, _SIZE, value_then_size[lags]),
        correlated(_SIZE, _VALUE, size_then_value),
    ]
    return strongest([of_values, strongest(with_sizes)])  # the values get half of the level


def _shares_of_level(lags: Any) -> Array:
    """The share of the test's level that each lag gets.

    Half goes to the nearest lags, where faults are likeliest, and half to all lags alike.

    The union bound holds for any shares s that add up to 1: P(min of p/s <= a) <= sum of a s = a.
    """
    is_nearest = np.abs(lags) == np.abs(lags).min()
    to_nearest = np.where(is_nearest, 1 / is_nearest.sum(), 0.0)
    return (to_nearest + 1 / len(lags)) / 2


def joint(draws: Sequence[Array], name: str, error: float = 0.0) -> Evidence:
    """Tuples of draws fill the unit cube evenly, on a coarse grid and on a fine one.

    `draws` has one array for each place in the tuples. No draw may stand in two tuples, so that
    the counts are multinomial, as `evidence.cells` needs.
    """
    tuples = draws[0].size
    if tuples < _PER_CELL:
        return Evidence()
    dim = len(draws)
    fine_cells = int((tuples / _PER_CELL) ** (1 / dim))
    tests = []
    for cells in sorted({_COARSE_CELLS, fine_cells}):
        if cells < 2:
            continue
        counts = np.bincount(_cell_numbers(draws, cells), minlength=cells**dim)
        text = (
            f"{name} fill {len(counts):,} equal cells unevenly, with {counts.min():,} to "
            f"{counts.max():,} in a cell"
        )
        sides = np.clip([1 / cells - 2 * error, 1 / cells + 2 * error], 0, 1)
        least_chance, most_chance = sides**dim
        tests.append(Evidence(evidence.cells(counts, least_chance, most_chance), text))
    return strongest(tests)


def _cell_numbers(draws: Sequence[Array], cells: int) -> Any:
    """The cell of each tuple, as a number in the base `cells`, in the order fastest to read."""
    places = [u.reshape(draws[0].shape) for u in draws]
    if abs(places[0].strides[0]) < abs(places[0].strides[-1]):
        places = [u.T for u in places]
    numbers = np.empty(places[0].shape, np.intp)
    rows = max(1, law.CACHED * len(numbers) // numbers.size)
    for first in range(0, len(numbers), rows):
        block = slice(first, first + rows)
        number: Any = 0
        for u in places:
            digit = (u[block] * cells).astype(np.int32)
            digit.clip(np.int32(0), np.int32(cells - 1), out=digit)
            number = number * cells + digit
        numbers[block] = number
    return numbers.ravel()


def successive(u: Array, unit: str, error: float = 0.0) -> Evidence:
    """Dependence within pairs and triples of neighbours, which need not show as correlation."""
    n = u.shape[1]
    tests = []
    for length, name in ((2, "pairs"), (3, "triples")):
        if n >= length:
            end = n - n % length
            places = [u[:, place:end:length] for place in range(length)]
            tests.append(joint(places, f"{name} of successive {unit}", error))
    return strongest(tests)


def harmonics(u: Array, v: Array, error: float = 0.0) -> Evidence:
    """Dependence of `v` on the lower digits of `u`, as when both are cut from one random word.

    The waves sqrt(2) cos(2 pi k u) and sqrt(2) sin(2 pi k u) are the weights of an
    `evidence.weighted_sum` of each feature of `v`.
    """
    angles = (2 * np.pi * u.ravel()).astype(np.float32)
    names, unit_waves = [], []
    for k in _MULTIPLES:
        names += [f"cos({2 * k} pi u)", f"sin({2 * k} pi u)"]
        unit_waves += [np.cos(k * angles), np.sin(k * angles)]
    waves = np.sqrt(2) * np.array(unit_waves)
    totals = np.einsum("ik,jk->ij", waves, np.vstack(_features(v.ravel())))
    energies = (waves**2).sum(axis=1)[:, None]
    wave_slopes = np.sqrt(2) * 2 * np.pi * np.repeat(_MULTIPLES, 2)
    slack = error * np.add.outer(wave_slopes, _SLOPES)

    def describe(i: int, j: int) -> str:
        return (
            f"{names[i]} of one draw u has correlation {totals[i, j] / u.size:.3f} with the "
            f"{_FEATURE_NAMES[j]} of the other"
        )

    return among(evidence.weighted_sum(totals, energies, u.size, slack), describe)


def sums(z: Array, unit: str, slack: float = 0.0) -> Evidence:
    """Row sums of n independent standard normals have the variance n, to within the share `slack`.

    It grows if a row's draws share a part, and shrinks if they are stratified or centred. The
    squared sums over n add up to an exact chi-square, with one degree of freedom for each row.
    """
    rows, n = z.shape
    ratio = (np.einsum("rk->r", z) ** 2).mean() / n
    nearest_to_one = ratio + np.clip(1 - ratio, -slack, slack)
    text = f"sums over {unit} have {ratio:.3g} times the variance of independent draws"
    return Evidence(float(evidence.chi_square(rows * nearest_to_one, rows)), text)


def sizes(z: Array, unit: str, slack: float = 0.0) -> Evidence:
    """Rows of independent standard normals differ in their mean squares, unless those are matched.

    Each row's sum of squares is turned into a standard normal score by its own chi-square law. The
    squared scores add up to another chi-square, of which only the lower tail is tested.
    """
    rows, n = z.shape
    if n < _NEAR_NORMAL:
        return Evidence()
    quantiles = special.chdtr(n, np.einsum("rk,rk->r", z, z))
    scores = special.ndtri(quantiles.clip(_FURTHEST_QUANTILE, 1 - _FURTHEST_QUANTILE))
    scatter = min(1.0, np.sqrt(np.mean(scores**2)) + slack * np.sqrt(n))
    text = f"mean squares over {unit} scatter {scatter:.2g} times as much as by chance"
    return Evidence(float(evidence.chi_square(rows * scatter**2, rows)), text)


def copies(u: Array, unit: str, error: float, other: Array | None = None) -> Evidence:
    """Positions whose first draws are all those of another position, in `u` or else in `other`.

    One such pair is enough: k independent draws fall in given cells with a chance of at most
    `law.cell_chance` to the power k, which goes into the bound of `law.repeats`.
    """
    n = u.shape[1]
    heads = u[:_HEAD] if other is None else np.hstack([u[:_HEAD], other[:_HEAD]])
    if len(heads) < _FEWEST_TO_MATCH:
        return Evidence()
    cells = law.cells(heads, error).astype(np.int64).view(np.uint64)
    words = (cells * _FOLD[: len(heads)]).sum(axis=0)
    if other is None:
        without_copies = n
    else:  # repeats within either array do not count
        without_copies = law.count_distinct(words[:n]) + law.count_distinct(words[n:])
    copied = without_copies - law.count_distinct(words)
    chance = min(1.0, law.cell_chance(error)) ** len(heads) + _WORDS_MEET
    log_p = law.repeats(copied, len(words), chance)
    return Evidence(log_p, f"{copied:,} of {n:,} {unit} repeat another's draws")
