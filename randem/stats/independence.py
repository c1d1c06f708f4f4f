"""Tests that uniform draws are independent. Arrays are (rows, positions).

`blur` bounds the error with which each draw is known. Every test allows for it.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.stats import evidence, law
from randem.stats.evidence import Evidence, among, strongest
from randem.stats.lazy import fft, special

_FEATURES = ("value", "distance from the centre")
_SLOPES = (12**0.5, 48**0.5)  # of the features, by which they magnify blur
_BLATANT, _CERTAIN = 0.4, -100  # a correlation that only reused draws give, and its log p-value
_PER_CELL = 16  # draws on average, below which the bound on counts in cells has little power
_NEAR_NORMAL = 32  # terms, from which a chi-square is near enough its normal shape for a slack
_FEWEST_TO_MATCH = 3  # draws; shorter heads of two positions meet by chance too often
_SHORT = 64  # positions, up to which a matrix product beats the FFT
_FOLD = np.random.SeedSequence(0).generate_state(8, np.uint64)[:, None] | np.uint64(1)


class Series:
    """Draws with two features, value and distance from the centre. Each has variance 1 and is
    1-sub-Gaussian."""

    def __init__(self, u: Array, blur: float = 0.0) -> None:
        self.u, self.blur = u, blur
        centred = (u - 0.5).astype(np.float32, order="C")  # ample for a correlation, and faster
        self.features = [_SLOPES[0] * centred, _SLOPES[1] * (np.abs(centred) - 0.25)]
        self.size = fft.next_fast_len(2 * u.shape[1] - 1, real=True)

    @cached_property
    def spectra(self) -> list[Array]:
        return [fft.rfft(feature, self.size) for feature in self.features]

    @cached_property
    def energies(self) -> list[Array]:
        """Running sums of squares over the positions."""
        squares = (np.einsum("rk,rk->k", f, f, dtype=float) for f in self.features)
        return [np.cumulative_sum(square, include_initial=True) for square in squares]

    def products(self, i: int, other: "Series", j: int, lags: Any) -> Array:
        """The sum of feature i at each position times the other's feature j, `lags` further on."""
        if self.u.shape[1] <= _SHORT:
            # In pieces too small for BLAS to start threads, which crawl on a busy machine.
            a, b, rows = self.features[i], other.features[j], 2**17 // self.u.shape[1] ** 2
            pieces = [a[k : k + rows].T @ b[k : k + rows] for k in range(0, len(a), rows)]
            gram = np.sum(pieces, axis=0, dtype=float)
            return np.array([np.trace(gram, lag) for lag in lags])
        spectrum = np.einsum("rk,rk->k", self.spectra[i].conj(), other.spectra[j])
        return fft.irfft(spectrum, self.size)[lags].astype(float)


def lagged(a: Series, b: Series, unit: str) -> Evidence:
    """Correlation between features of `a` and of `b` at every lag. `b` may be `a` itself."""
    rows, n = a.u.shape
    lags = np.arange(1, n) if a is b else np.arange(1 - n, n)
    terms = rows * (n - np.abs(lags))

    def pair(i: int, j: int) -> Evidence:
        total, running = a.products(i, b, j, lags), a.energies[i]
        energy = running[n - lags.clip(0)] - running[(-lags).clip(0)]
        what = "" if i == j == 0 else f" between {_FEATURES[i]} and {_FEATURES[j]}"
        # Half of the level goes to the nearest lags, where faults are likeliest.
        slack = _SLOPES[i] * a.blur + _SLOPES[j] * b.blur
        log_p = evidence.weighted_sum(total, energy, terms, slack) - np.log(
            _shares(lags) * len(lags)
        )
        found = among(
            log_p,
            lambda k: (
                f"correlation {np.clip(total[k] / terms[k], -1, 1):.3f}{what} at a lag of "
                f"{lags[k]} across {unit}, expected 0 +- {1 / np.sqrt(terms[k]):.2g}"
            ),
        )
        size = min(1.0, round(float(np.abs(total / terms)[log_p.argmin()]), 1))
        return replace(
            found, blatant=size * (i == j == 0 and size >= _BLATANT and found.log_p < _CERTAIN)
        )

    if not len(lags):
        return Evidence()
    return strongest([pair(0, 0), strongest([pair(1, 1), pair(0, 1), pair(1, 0)])])


def _shares(lags: Any) -> Array:
    nearest = np.abs(lags) == np.abs(lags).min()
    return (nearest / nearest.sum() + 1 / len(lags)) / 2


def joint(draws: Sequence[Array], name: str, blur: float = 0.0) -> Evidence:
    """Tuples of draws fill the unit cube evenly, on a coarse grid and on a fine one.

    No draw may stand in two tuples.
    """
    count, tests, flat = draws[0].size, [], [u.ravel() for u in draws]
    for cells in sorted({4, int((count / _PER_CELL) ** (1 / len(draws)))}):
        if cells < 2 or count < _PER_CELL:
            continue
        index = np.zeros(count, dtype=np.int32)
        for u in flat:
            index *= cells
            index += (u * cells).astype(np.int32).clip(0, cells - 1)
        counts = np.bincount(index, minlength=cells ** len(draws))
        text = (
            f"{name} fill {len(counts):,} equal cells unevenly, with {counts.min():,} to "
            f"{counts.max():,} in a cell"
        )
        least, most = np.clip([1 / cells - 2 * blur, 1 / cells + 2 * blur], 0, 1) ** len(draws)
        tests.append(Evidence(evidence.cells(counts, least, most), text))
    return strongest(tests)


def successive(u: Array, unit: str, blur: float = 0.0) -> Evidence:
    """Dependence within pairs and triples of neighbours, which need not show as correlation."""
    n = u.shape[1]
    return strongest(
        joint([u[:, i : n // k * k : k] for i in range(k)], f"{name} of successive {unit}", blur)
        for k, name in ((2, "pairs"), (3, "triples"))
        if n >= k
    )


def harmonics(u: Array, v: Array, blur: float = 0.0) -> Evidence:
    """Dependence of `v` on the lower digits of `u`, as when both are cut from one random word."""
    multiples = (1, 2, 4, 8, 16)
    angles = (2 * np.pi * u.ravel()).astype(np.float32)
    waves = np.sqrt(2) * np.array([f(k * angles) for k in multiples for f in (np.cos, np.sin)])
    total = np.einsum("ik,jk->ij", waves, np.vstack(Series(v.reshape(1, -1)).features))
    slack = blur * np.add.outer(np.sqrt(2) * 2 * np.pi * np.repeat(multiples, 2), _SLOPES)
    return among(
        evidence.weighted_sum(total, (waves**2).sum(axis=1)[:, None], u.size, slack),
        lambda i, j: (
            f"correlation {total[i, j] / u.size:.3f} between wave {multiples[i // 2]} of one and "
            f"the {_FEATURES[j]} of the other"
        ),
    )


def sums(z: Array, unit: str, slack: float = 0.0) -> Evidence:
    """Row sums of independent normals have the right variance. It grows if a row's draws share
    a part, and shrinks if they are stratified or centred."""
    rows, n = z.shape
    ratio = (z.sum(axis=1) ** 2).mean() / n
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


def copies(u: Array, unit: str, blur: float, other: Array | None = None) -> Evidence:
    """Positions whose first draws are all those of another position, in `u` or else in `other`.

    One such pair is enough.
    """
    head, n = u[:8] if other is None else np.hstack([u[:8], other[:8]]), u.shape[1]
    if len(head) < _FEWEST_TO_MATCH:
        return Evidence()
    cells, chance = law.cells(head, blur)
    # The cells are folded into one word, at a chance of about 2^-64 that two words meet.
    words = (cells.astype(np.int64).view(np.uint64) * _FOLD[: len(head)]).sum(axis=0)
    found = (
        n - len(np.unique(words)) if other is None else len(np.intersect1d(words[:n], words[n:]))
    )
    log_p = law.repeats(found, len(words), min(1.0, chance) ** len(head) + 2.0**-60)
    return Evidence(log_p, f"{found:,} of {n:,} {unit} repeat another's draws")
