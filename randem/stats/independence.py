"""Tests that uniform draws are independent. Arrays are (rows, positions).

`error` bounds the error with which each draw is known. Every test allows for it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.stats import evidence, law
from randem.stats.evidence import Evidence, among, strongest
from randem.stats.lazy import fft, special

_FEATURES = ("value", "size")
_SLOPES = (12**0.5, 48**0.5)  # of the features, by which they magnify error
_PLAIN, _CERTAIN = 0.4, -100  # a correlation that only reused draws give, and its log p-value
_PER_CELL = 16  # draws on average, below which the bound on counts in cells has little power
_NEAR_NORMAL = 32  # terms, from which a chi-square is near enough its normal shape for a slack
_FEWEST_TO_MATCH = 3  # draws; shorter heads of two positions meet by chance too often
_SHORT = 64  # positions, up to which a matrix product beats the FFT
_FOLD = np.random.SeedSequence(0).generate_state(8, np.uint64)[:, None] | np.uint64(1)


def _features(u: Array) -> list[Any]:
    value = np.empty(u.shape, np.float32)  # ample for a correlation, and faster
    np.subtract(u, 0.5, out=value)
    distance = np.abs(value)
    distance -= 0.25
    value *= _SLOPES[0]
    distance *= _SLOPES[1]
    return [value, distance]


class DrawFeatures:
    """Draws with two features: their value, and their size |u - 1/2|. Each has variance 1 and is
    1-sub-Gaussian."""

    def __init__(self, u: Array, error: float = 0.0) -> None:
        self.u, self.error, self.features = u, error, _features(u)
        self.size = fft.next_fast_len(2 * u.shape[1] - 1, real=True)
        self.spectra = [fft.rfft(f, self.size) for f in self.features if u.shape[1] > _SHORT]

    def energies(self) -> list[Array]:
        """Running sums of squares over the positions."""
        squares = (np.einsum("rk,rk->k", f, f, dtype=float) for f in self.features)
        return [np.cumulative_sum(square, include_initial=True) for square in squares]

    def products(self, i: int, other: "DrawFeatures", j: int) -> Array:
        """The sum of feature i at each position times the other's feature j, k further on, for
        each lag k. Negative lags count from the end."""
        if self.u.shape[1] <= _SHORT:
            # In pieces too small for BLAS to start threads, which crawl on a busy machine.
            a, b, n = self.features[i], other.features[j], self.u.shape[1]
            rows = 2**17 // n**2
            whole = len(a) // rows * rows
            pieces = a[:whole].reshape(-1, rows, n).mT @ b[:whole].reshape(-1, rows, n)
            gram = pieces.sum(axis=0, dtype=float) + a[whole:].T @ b[whole:]
            lags = (np.arange(n) - np.arange(n)[:, None]) % (2 * n - 1)
            return np.bincount(lags.ravel(), gram.ravel()).astype(float)
        a, b, rows = self.spectra[i], other.spectra[j], max(1, law.CACHED // self.size)
        parts = (a[k : k + rows].conj() * b[k : k + rows] for k in range(0, len(a), rows))
        return fft.irfft(sum(part.sum(axis=0) for part in parts), self.size).astype(float)


def lagged(a: DrawFeatures, b: DrawFeatures, unit: str) -> Evidence:
    """Correlation between features of `a` and of `b` at every lag. `b` may be `a` itself."""
    rows, n = a.u.shape
    lags = np.arange(1, n) if a is b else np.arange(1 - n, n)
    if not len(lags):
        return Evidence()
    terms = rows * (n - np.abs(lags))
    energies = [sums[n - lags.clip(0)] - sums[(-lags).clip(0)] for sums in a.energies()]
    # Half of the level goes to the nearest lags, where faults are likeliest.
    weights = np.log(_shares(lags) * len(lags))
    totals = {(i, j): a.products(i, b, j)[lags] for i, j in ((0, 0), (1, 1))}
    mixed = a.products(0, b, 1)
    totals[0, 1], totals[1, 0] = mixed[lags], mixed[-lags] if a is b else a.products(1, b, 0)[lags]

    def pair(i: int, j: int) -> Evidence:
        total = totals[i, j]
        what = f"{_FEATURES[i]}s" if i == j else f"{_FEATURES[i]} and {_FEATURES[j]}"
        slack = _SLOPES[i] * a.error + _SLOPES[j] * b.error
        log_p = evidence.weighted_sum(total, energies[i], terms, slack) - weights
        found = among(
            log_p,
            lambda k: (
                f"the {what} of draws {abs(lags[k])} apart along {unit} have correlation "
                f"{np.clip(total[k] / terms[k], -1, 1):.3f}, expected 0 +- {terms[k] ** -0.5:.2g}"
            ),
        )
        best = log_p.argmin()
        size = min(1.0, round(float(abs(total[best] / terms[best])), 1))
        plain = i == j == 0 and size >= _PLAIN and found.log_p < _CERTAIN
        return replace(found, correlation=size * plain)

    return strongest([pair(0, 0), strongest([pair(1, 1), pair(0, 1), pair(1, 0)])])


def _shares(lags: Any) -> Array:
    nearest = np.abs(lags) == np.abs(lags).min()
    return (nearest / nearest.sum() + 1 / len(lags)) / 2


def _cell_numbers(draws: Sequence[Array], cells: int) -> Any:
    """Of all tuples, in whichever order is fastest to read."""
    alike = [u.reshape(draws[0].shape) for u in draws]
    if abs(alike[0].strides[0]) < abs(alike[0].strides[-1]):
        alike = [u.T for u in alike]
    numbers = np.empty(alike[0].shape, np.intp)
    rows = max(1, law.CACHED * len(numbers) // numbers.size)
    for first in range(0, len(numbers), rows):
        number: Any = 0
        for u in alike:
            digit = (u[first : first + rows] * cells).astype(np.int32)
            number = number * cells + digit.clip(np.int32(0), np.int32(cells - 1), out=digit)
        numbers[first : first + rows] = number
    return numbers.ravel()


def joint(draws: Sequence[Array], name: str, error: float = 0.0) -> Evidence:
    """Tuples of draws fill the unit cube evenly, on a coarse grid and on a fine one.

    No draw may stand in two tuples.
    """
    count, tests = draws[0].size, []
    for cells in sorted({4, int((count / _PER_CELL) ** (1 / len(draws)))}):
        if cells < 2 or count < _PER_CELL:
            continue
        counts = np.bincount(_cell_numbers(draws, cells), minlength=cells ** len(draws))
        text = (
            f"{name} fill {len(counts):,} equal cells unevenly, with {counts.min():,} to "
            f"{counts.max():,} in a cell"
        )
        least, most = np.clip([1 / cells - 2 * error, 1 / cells + 2 * error], 0, 1) ** len(draws)
        tests.append(Evidence(evidence.cells(counts, least, most), text))
    return strongest(tests)


def successive(u: Array, unit: str, error: float = 0.0) -> Evidence:
    """Dependence within pairs and triples of neighbours, which need not show as correlation."""
    n = u.shape[1]
    return strongest(
        joint([u[:, i : n // k * k : k] for i in range(k)], f"{name} of successive {unit}", error)
        for k, name in ((2, "pairs"), (3, "triples"))
        if n >= k
    )


def harmonics(u: Array, v: Array, error: float = 0.0) -> Evidence:
    """Dependence of `v` on the lower digits of `u`, as when both are cut from one random word."""
    multiples = (1, 2, 4, 8, 16)
    angles = (2 * np.pi * u.ravel()).astype(np.float32)
    waves = np.sqrt(2) * np.array([f(k * angles) for k in multiples for f in (np.cos, np.sin)])
    total = np.einsum("ik,jk->ij", waves, np.vstack(_features(v.ravel())))
    slack = error * np.add.outer(np.sqrt(2) * 2 * np.pi * np.repeat(multiples, 2), _SLOPES)
    return among(
        evidence.weighted_sum(total, (waves**2).sum(axis=1)[:, None], u.size, slack),
        lambda i, j: (
            f"{('cos', 'sin')[i % 2]}({2 * multiples[i // 2]} pi u) of one draw u has correlation "
            f"{total[i, j] / u.size:.3f} with the {_FEATURES[j]} of the other"
        ),
    )


def sums(z: Array, unit: str, slack: float = 0.0) -> Evidence:
    """Row sums of independent normals have the right variance. It grows if a row's draws share
    a part, and shrinks if they are stratified or centred."""
    rows, n = z.shape
    ratio = (np.einsum("rk->r", z) ** 2).mean() / n
    nearest = ratio + np.clip(1 - ratio, -slack, slack)
    text = f"sums over {unit} have {ratio:.3g} times the variance of independent draws"
    return Evidence(float(evidence.chi_square(rows * nearest, rows)), text)


def sizes(z: Array, unit: str, slack: float = 0.0) -> Evidence:
    """Rows of independent normals differ in their mean square, unless that is matched."""
    rows, n = z.shape
    if n < _NEAR_NORMAL:
        return Evidence()
    scores = special.ndtri(special.chdtr(n, np.einsum("rk,rk->r", z, z)).clip(1e-9, 1 - 1e-9))
    scatter = min(1.0, np.sqrt(np.mean(scores**2)) + slack * np.sqrt(n))
    text = f"mean squares over {unit} scatter {scatter:.2g} times as much as by chance"
    return Evidence(float(evidence.chi_square(rows * scatter**2, rows)), text)


def copies(u: Array, unit: str, error: float, other: Array | None = None) -> Evidence:
    """Positions whose first draws are all those of another position, in `u` or else in `other`.

    One such pair is enough.
    """
    head, n = u[:8] if other is None else np.hstack([u[:8], other[:8]]), u.shape[1]
    if len(head) < _FEWEST_TO_MATCH:
        return Evidence()
    cells, chance = law.cells(head, error)
    # The cells are folded into one word, at a chance of about 2^-64 that two words meet.
    words = (cells.astype(np.int64).view(np.uint64) * _FOLD[: len(head)]).sum(axis=0)
    apart = n if other is None else law.different(words[:n]) + law.different(words[n:])
    found = apart - law.different(words)
    log_p = law.repeats(found, len(words), min(1.0, chance) ** len(head) + 2.0**-60)
    return Evidence(log_p, f"{found:,} of {n:,} {unit} repeat another's draws")
