"""Draws that are shared between paths, or between the steps of a path at any lag.

    shared noise   the sum of z over all paths, in one step, is too often large
    twins          a path repeats the steps of another, as when a seed is used twice
    lag            z is correlated with the z of a step that is 2 or more steps earlier

Paths may also be *more even* than independent ones, as antithetic pairs are. That is no fault.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem.defects import Defect, of_the_whole_run
from randem.martingale_problem.segments import as_segments
from randem.martingale_problem.steps import Steps
from randem.martingale_problem.survey import Survey
from randem.stats import evidence
from randem.stats.evidence import threshold
from randem.stats.lazy import special

SHARED = "shared noise"
TWINS = "twins"
LAG = "lag"

# The values in the sample for the tests between paths, and in that for the tests between steps.
SAMPLE_VALUES = 2**19
# The residuals are worked out for this many values at once, which bounds the memory.
_BLOCK_VALUES = 2**16

# A sum over the paths is large beyond this many of its standard deviations.
_LARGE_SUM = 2
# The chance that is allowed for that, 0.135. For symmetric draws of any law, Hoeffding's bound on
# it is 2 exp(-2^2 / 2). For a normal sum it is 0.046.
_CHANCE_OF_A_LARGE_SUM = np.exp(-(_LARGE_SUM**2) / 2)
# The level of the test for even paths. It only widens some intervals, and so needs no share of the
# chance of a false alarm.
_EVEN_LEVEL = 1e-3

# Two paths are twins if their first STEPS_COMPARED steps have this correlation. For independent
# steps of two values, which is the worst case, one pair in 2^32 does.
STEPS_COMPARED = 32
_TWIN_CORRELATION = 0.99
# A path's steps count as white if those 2 apart correlate by less than this. With 32 independent
# steps, one path in 70 does not.
_WHITE_CORRELATION = 0.4
# The twins of this many paths are looked for among all paths.
_PROBED_PATHS = 64
# It is a fault if more than this share of them have one.
_LARGEST_SHARE_OF_TWINS = 1 / 8

# Neighbouring steps may share a draw, which the variance's term allows for.
_SHORTEST_LAG = 2
# A smaller correlation is no fault. Sobol points correlate some pairs of steps by about 0.01, and
# so does rounding.
_LAG_FLOOR = 0.02
# Bernstein's constant for a product of two normals.
_LAG_TAIL = 2


@dataclass
class Residuals:
    """The standardised residuals of some paths' first steps. Each array is (d, paths, steps)."""

    z: Array  # 0 where not counted
    counted: np.ndarray  # the step is regular, and the variable has noise
    allowance: Array  # the bound on the mean of z

    @classmethod
    @np.errstate(all="ignore")
    def from_states(cls, sde: SDE, survey: Survey, states: Array, times: Array) -> "Residuals":
        """The residuals of the paths (paths, times, d)."""
        blocks = []
        for paths in np.array_split(states, 1 + states.size // _BLOCK_VALUES):
            if not len(paths):
                continue
            steps = Steps(sde, as_segments(paths, times), survey.scales, survey.scheme)
            counted = steps.regular & survey.scales.noisy
            allowance = np.where(counted, steps.allowances.mean, 0)
            blocks.append(cls(steps.clipped * counted, counted, allowance))
        return cls(
            z=np.concatenate([block.z for block in blocks], axis=1),
            counted=np.concatenate([block.counted for block in blocks], axis=1),
            allowance=np.concatenate([block.allowance for block in blocks], axis=1),
        )

    @property
    def _tested_variables(self) -> list[int]:
        return np.flatnonzero(self.counted.any(axis=(1, 2))).tolist()

    @cached_property
    def _sums_over_paths(self) -> tuple[Array, Array]:
        """The sums over the paths of z_1 - z_0, z_3 - z_2 and so on, and the sums' allowances.

        A wrong drift cancels in such a difference. Each sum is divided by the root of its sum of
        squares, and so is about standard normal for independent paths. Both are (d, steps / 2).
        """
        even_steps, odd_steps = _in_pairs(self.z)
        difference = odd_steps - even_steps
        norm = np.sqrt((difference**2).sum(axis=1))
        norm[norm == 0] = np.nan
        even_allowance, odd_allowance = _in_pairs(self.allowance)
        allowance = (even_allowance + odd_allowance).sum(axis=1)
        return difference.sum(axis=1) / norm, allowance / norm

    @cached_property
    def is_even(self) -> bool:
        """Whether the paths are more even than independent ones, by the lower tail of chi-squared.

        Antithetic, stratified and quasi-random paths are.
        """
        sums_by_variable, _ = self._sums_over_paths
        for sums in sums_by_variable:
            finite = sums[np.isfinite(sums)]
            if finite.size and special.chdtr(finite.size, finite @ finite) < _EVEN_LEVEL:
                return True
        return False

    def between_paths(self, level: float) -> Iterator[Defect]:
        """The defects of shared noise and of twins, for each variable in which they can be had."""
        for i in self._tested_variables:
            shared_noise = self._shared_noise(i, level / len(self.z))
            if shared_noise:
                yield shared_noise
            twins = self._twins(i)
            if twins:
                yield twins

    def _shared_noise(self, i: int, level: float) -> Defect | None:
        """The share of the sums over the paths that are large, as most are under a common noise."""
        all_sums, all_allowances = self._sums_over_paths
        is_finite = np.isfinite(all_sums[i])
        sums = all_sums[i][is_finite]
        trials = len(sums)
        if not trials:
            return None
        large = (np.abs(sums) - all_allowances[i][is_finite] > _LARGE_SUM).sum()
        counts = np.arange(trials + 1)
        log_p = evidence.binomial(counts, trials, 0, _CHANCE_OF_A_LARGE_SUM)
        most_by_chance = counts[log_p > np.log(level)].max()
        # If any two of n paths have the correlation rho, a sum has the variance 1 + (n - 1) rho.
        paths = self.z.shape[1]
        correlation = (np.mean(sums**2) - 1) / max(1, paths - 1)
        width = (most_by_chance + 0.5) / trials  # so that any larger count proves the defect
        return of_the_whole_run(SHARED, i, large / trials, width, measured=correlation)

    def _twins(self, i: int) -> Defect | None:
        """The share of the paths that repeat the first steps of another."""
        is_all_counted = self.counted[i, :, :STEPS_COMPARED].all(axis=1)
        z = self.z[i, :, :STEPS_COMPARED][is_all_counted]
        # Paths are alike too if each repeats one draw, or if a wrong drift swamps their noise.
        # Those are other faults, so only paths with white steps are compared.
        is_white = np.abs(np.vecdot(z[:, 2:], z[:, :-2])) < _WHITE_CORRELATION * np.vecdot(z, z)
        if z.shape[1] < STEPS_COMPARED or is_white.sum() < max(2, len(z) / 2):
            return None
        z = z[is_white]
        z /= np.linalg.norm(z, axis=1, keepdims=True)
        probed = np.unique(np.linspace(0, len(z) - 1, _PROBED_PATHS).astype(int))
        # Each probed path also matches itself.
        matches = (z[probed] @ z.T > _TWIN_CORRELATION).sum(axis=1)
        share = float(np.mean(matches > 1))
        return of_the_whole_run(TWINS, i, share, floor=_LARGEST_SHARE_OF_TWINS, measured=share)

    def between_steps(self, level: float) -> Iterator[Defect]:
        """For each variable, the defect of the lag whose correlation stands out most."""
        d, _, steps = self.z.shape
        if steps <= _SHORTEST_LAG:
            return
        for i in self._tested_variables:
            worst_lag = self._worst_lag(i, level / d / steps)
            if worst_lag:
                yield worst_lag

    def _worst_lag(self, i: int, level: float) -> Defect | None:
        """The defect of the lag whose correlation is most widths beyond the floor, in variable i.

        Each lag is tested at `level`. None if the residuals are all the same.
        """
        counted = self.counted[i]
        count = counted.sum()
        z = (self.z[i] - self.z[i].sum() / count) * counted
        deviation = np.sqrt((z**2).sum() / count)
        if not deviation:
            return None
        z /= deviation
        pairs = np.maximum(_lagged_products(counted.astype(float)), 1)
        correlations = _lagged_products(z) / pairs
        # The variance of the sum of the products, doubled since paths may be antithetic. It is the
        # number of pairs, or the sum of the squared products if the variance of z varies.
        variance = 2 * np.maximum(pairs, _lagged_products(z**2))
        widths = (threshold(level) * np.sqrt(variance) + _LAG_TAIL * np.log(2 / level)) / pairs
        allowance = np.sqrt((self.allowance[i] ** 2).sum() / count) / deviation
        floor = _LAG_FLOOR + allowance
        worst = int(((np.abs(correlations) - floor) / widths).argmax())
        return of_the_whole_run(
            LAG,
            i,
            correlations[worst],
            widths[worst],
            floor,
            measured=correlations[worst],
            lag=_SHORTEST_LAG + worst,
        )


def _in_pairs(values: Array) -> tuple[Array, Array]:
    """The values of the steps 0, 2, 4, ..., and as many of the steps 1, 3, 5, ..."""
    end = 2 * (values.shape[2] // 2)
    return values[..., 0:end:2], values[..., 1:end:2]


def _lagged_products(values: Array) -> Array:
    """The sum of values[p, k] values[p, k + lag] over p and k, for each lag from 2 on."""
    steps = values.shape[1]
    # The padding keeps the transform's products from wrapping around.
    padded = 2 ** int(2 * steps).bit_length()
    power = np.abs(np.fft.rfft(values, padded)) ** 2
    return np.fft.irfft(power.sum(axis=0))[_SHORTEST_LAG:steps]
