"""Dependence between paths, and between the steps of a path at any lag."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem import segments
from randem.martingale_problem.defects import Defect, of_the_whole_run
from randem.martingale_problem.steps import Steps
from randem.martingale_problem.survey import Survey
from randem.stats import evidence
from randem.stats.evidence import threshold
from randem.stats.lazy import special

SHARED, TWINS, LAG = "shared noise", "twins", "lag"
SAMPLE_VALUES = 2**19  # states, for each of the two kinds of test
STEPS_COMPARED = 32  # of many paths, for the tests between them
_LARGE = 2  # standard deviations of a sum over the paths
_CHANCE_OF_LARGE = np.exp(-(_LARGE**2) / 2)  # Hoeffding's bound is twice this, but for few paths
_EVEN_LEVEL = 1e-3  # it only widens some intervals, so it needs no share of the budget
# Paths whose first 32 steps correlate this well are twins. For independent steps of two values, the
# worst case, one pair in 2^32 does.
_TWIN_CORRELATION = 0.99
_SELF_CORRELATION = 0.4  # of steps 2 apart: 32 independent ones reach this in one path of 70
_PROBES = 64  # paths whose twins are looked for
_MOST_WITH_A_TWIN = 1 / 8
# Sobol points correlate some pairs of steps by about 0.01, and so does rounding.
_LAG_FLOOR = 0.02
_LAG_TAIL = 2  # Bernstein's constant for products of normals


@dataclass
class Residuals:
    """The standardised residuals of some paths, from their start. Each is (d, paths, steps)."""

    z: Array
    counted: np.ndarray
    allowance: Array

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, sde: SDE, survey: Survey, states: Array, times: Array) -> "Residuals":
        parts = []
        for rows in np.array_split(states, 1 + states.size // 2**16):
            if len(rows):
                steps = Steps(sde, segments.as_segments(rows, times), survey.scales)
                counted = steps.regular & survey.scales.noisy
                allowance = np.where(counted, steps.mean_allowance, 0)
                parts.append((steps.bounded * counted, counted, allowance))
        return cls(*(np.concatenate(each, axis=1) for each in zip(*parts, strict=True)))

    def _paired(self, values: Array) -> tuple[Array, Array]:
        """Those of the steps 0, 2, 4, ... and of the steps 1, 3, 5, ..."""
        pairs = values.shape[2] // 2
        return values[..., : 2 * pairs : 2], values[..., 1 : 2 * pairs : 2]

    @cached_property
    def _sums_over_paths(self) -> tuple[Array, Array]:
        """Of the differences of two steps, in which a wrong drift cancels, and their allowance.

        Each is over the root of the sum of squares, and so is about normal for independent paths.
        """
        first, second = self._paired(self.z)
        difference = second - first
        size = np.sqrt((difference**2).sum(axis=1))
        size[size == 0] = np.nan
        allowance = np.add(*self._paired(self.allowance)).sum(axis=1)
        return difference.sum(axis=1) / size, allowance / size

    @cached_property
    def is_even(self) -> bool:
        """The paths are more even than independent ones: antithetic, stratified or quasi-random."""
        for sums in self._sums_over_paths[0]:
            known = sums[np.isfinite(sums)]
            if known.size and special.chdtr(known.size, known @ known) < _EVEN_LEVEL:
                return True
        return False

    def between_paths(self, level: float) -> Iterator[Defect]:
        for i in np.flatnonzero(self.counted.any(axis=(1, 2))).tolist():
            yield from self._shared(i, level / len(self.z))
            yield from self._twins(i)

    def _shared(self, i: int, level: float) -> Iterator[Defect]:
        """The share of the sums over the paths that are large, as most are under common noise."""
        sums, allowance = (values[i] for values in self._sums_over_paths)
        known = np.isfinite(sums)
        if not (trials := int(known.sum())):
            return
        large = (np.abs(sums[known]) - allowance[known] > _LARGE).sum()
        counts = np.arange(trials + 1)
        likely = counts[evidence.binomial(counts, trials, 0, _CHANCE_OF_LARGE) > np.log(level)]
        paths = self.z.shape[1]
        correlation = (np.mean(sums[known] ** 2) - 1) / max(1, paths - 1)
        width = (likely.max() + 0.5) / trials
        yield of_the_whole_run(SHARED, i, large / trials, width, measured=correlation)

    def _twins(self, i: int) -> Iterator[Defect]:
        """The share of the paths that repeat another's steps, as when a seed is used twice."""
        z = self.z[i, :, :STEPS_COMPARED]
        z = z[self.counted[i, :, :STEPS_COMPARED].all(axis=1)]
        # Paths are alike too if each repeats one draw, or if a wrong drift swamps their noise.
        is_white = np.abs(np.vecdot(z[:, 2:], z[:, :-2])) < _SELF_CORRELATION * np.vecdot(z, z)
        if z.shape[1] < STEPS_COMPARED or is_white.sum() < max(2, len(z) / 2):
            return
        z = z[is_white]
        z /= np.linalg.norm(z, axis=1, keepdims=True)
        probes = np.unique(np.linspace(0, len(z) - 1, _PROBES).astype(int))
        alike = (z[probes] @ z.T > _TWIN_CORRELATION).sum(axis=1)
        share = float(np.mean(alike > 1))
        yield of_the_whole_run(TWINS, i, share, floor=_MOST_WITH_A_TWIN, measured=share)

    def between_steps(self, level: float) -> Iterator[Defect]:
        """For each variable, the lag from 2 on whose correlation stands out most.

        Neighbours may share a draw, which the variance allows for.
        """
        d, _, length = self.z.shape
        if length < 3:
            return
        p = level / d / length
        for i in np.flatnonzero(self.counted.any(axis=(1, 2))).tolist():
            z, counted = self.z[i], self.counted[i]
            z = (z - z.sum() / counted.sum()) * counted
            size = np.sqrt((z**2).sum() / counted.sum())
            if not size:
                continue
            z /= size
            pairs = np.maximum(_lagged_products(counted.astype(float)), 1)
            # Doubled for antithetic paths. The squares allow for a variance that varies.
            variance = 2 * np.maximum(pairs, _lagged_products(z**2))
            widths = (threshold(p) * np.sqrt(variance) + _LAG_TAIL * np.log(2 / p)) / pairs
            found = _lagged_products(z) / pairs
            bias = np.sqrt((self.allowance[i] ** 2).sum() / counted.sum()) / size
            floor = _LAG_FLOOR + bias
            k = int(((np.abs(found) - floor) / widths).argmax())
            yield of_the_whole_run(LAG, i, found[k], widths[k], floor, measured=found[k], lag=k + 2)


def _lagged_products(values: Array) -> Array:
    """The sums of values[p, k] values[p, k + lag], for each lag from 2 on."""
    length = values.shape[1]
    size = 2 ** int(2 * length).bit_length()
    power = np.abs(np.fft.rfft(values, size)) ** 2
    return np.fft.irfft(power.sum(axis=0))[2:length]
