"""A first look at the paths: their usual scales, and the bins in which they are tested."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem.coefficients import coefficients
from randem.martingale_problem.schemes import Scheme
from randem.martingale_problem.segments import as_segments
from randem.martingale_problem.starts import Scales
from randem.stats.rounding import Rounding, rounding_of

# The share of the states below each edge of a bin. The edges crowd in the tails, where caps and
# floors are.
_EDGE_QUANTILES = (0.002, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.998)
BINS = len(_EDGE_QUANTILES) + 1

# The survey looks at about this many values, over all variables.
_SAMPLE_VALUES = 2**16
# It takes this many states even so, which leaves 16 beyond each of the outermost edges.
_FEWEST_STATES = 2**13
# The times are thinned to no fewer than this, so that the survey covers the whole run.
_FEWEST_TIMES = 32
# With fewer paths than this, a variable's spread is taken over time, and not at each time.
_FEWEST_PATHS = 16
# A variable's noise counts as ended where its variance is under this share of the usual one.
_ENDED_VARIANCE = 0.05


def thinned(paths: int, times: int, d: int) -> tuple[slice, slice]:
    """Which paths and which times to survey, so that they hold about enough states."""
    states = max(_FEWEST_STATES, _SAMPLE_VALUES // d)
    for_one_long_path = times // states
    for_many_paths = min(times // _FEWEST_TIMES, paths * times // states)
    time_stride = max(1, for_one_long_path, for_many_paths)
    path_stride = max(1, paths * (times // time_stride) // states)
    return slice(0, None, path_stride), slice(0, None, time_stride)


@dataclass(frozen=True)
class Survey:
    """What must be fixed for each variable before its steps can be summed."""

    variables: tuple[str, ...]
    scales: Scales
    edges: Array  # (d, BINS - 1), ascending
    drift_unit: Array  # (d,): the size against which (error in f) / g is measured
    boundary: Array  # (d,): the value at which the variable's noise ends, or NaN
    roundings: tuple[Rounding | None, ...]  # beyond that of the floating-point type
    scheme: Scheme | None = None  # beside which the steps are set. None allows for any right one

    @classmethod
    @np.errstate(all="ignore")
    def from_states(
        cls,
        sde: SDE,
        variables: tuple[str, ...],
        states: Array,
        times: Array,
        precision: float,
        may_be_rounded: bool = True,
    ) -> Self:
        """Surveys some states (paths, times, d) that cover the whole run.

        `precision` is the machine epsilon of their type. A coarser rounding, as to cents, is looked
        for only if they `may_be_rounded`.
        """
        x, t, _ = as_segments(states, times)
        f, _, a = coefficients(sde, t[:, :-1], x[..., :-1])
        duration = float(times[-1] - times[0])
        samples = [
            _VariableSample(x[i, :, :-1], f[i], a[i], duration) for i in range(len(variables))
        ]
        roundings: list[Rounding | None] = [None] * len(x)
        if may_be_rounded:
            # A start need not be rounded, so it is left out.
            roundings = [rounding_of(values[:, 1:], precision) for values in x]
        return cls(
            variables,
            scales=_scales(samples, roundings, precision),
            edges=np.array([sample.edges for sample in samples]),
            drift_unit=np.array([sample.drift_unit for sample in samples]),
            boundary=np.array([sample.boundary for sample in samples]),
            roundings=tuple(roundings),
        )

    @cached_property
    def noisy(self) -> np.ndarray:
        """Whether each variable has noise of its own, as (d,)."""
        return self.scales.noisy.ravel()


def _finite_mean(values: Array) -> float:
    """The mean of the values that are finite, or 0 if none is."""
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if finite.size else 0.0


@dataclass
class _VariableSample:
    """One variable's states (paths, times), with its drift and its variance at each."""

    x: Array
    f: Array
    a: Array
    duration: float  # of the run

    @cached_property
    def noise(self) -> float:
        """The mean of sqrt(a)."""
        return _finite_mean(np.sqrt(self.a))

    @property
    def drift(self) -> float:
        """The mean of |f|. If that is 0, a drift that would move the variable by its own size."""
        mean_drift = _finite_mean(np.abs(self.f))
        if mean_drift:
            return mean_drift
        size = _finite_mean(np.abs(self.x)) or 1
        return size / self.duration

    @property
    def drift_unit(self) -> float:
        """The larger of the usual |f| / g, and e / g for the drift e that moves x by its spread.

        In a run of length T, a drift e moves x by e T, and the spread is g sqrt(T). They are equal
        for e / g = 1 / sqrt(T). If x reverts sooner, at the rate k, those two are e / k and
        g / sqrt(2 k). Then 2 / k takes the place of T, and is four times the variance over g^2.
        """
        if not self.noise:
            return 0.0
        if len(self.x) >= _FEWEST_PATHS:
            is_finite = np.isfinite(self.x)
            centre = self.x.sum(axis=0, where=is_finite) / is_finite.sum(axis=0)
        else:
            centre = _finite_mean(self.x)
        reversion_time = 4 * _finite_mean((self.x - centre) ** 2) / _finite_mean(self.a)
        memory = min(self.duration, reversion_time) or self.duration
        has_noise = (self.a > 0) & ~np.isnan(self.x)
        drift_over_noise = np.abs(self.f[has_noise]) / np.sqrt(self.a[has_noise])
        return float(np.fmax(1 / np.sqrt(memory), np.median(drift_over_noise)))

    @property
    def boundary(self) -> float:
        """The value at which the variable's noise ends, or NaN if it ends nowhere.

        Of the states with the weakest noise, it is the one that is nearest to the mean.
        """
        a = np.where(np.isnan(self.x), np.inf, np.nan_to_num(self.a))
        quietest = self.x[(a == a.min()) & np.isfinite(self.x)]
        noise_ends = a.min() < _ENDED_VARIANCE * self.noise**2
        if not (quietest.size and noise_ends):
            return np.nan
        return float(quietest[np.abs(quietest - _finite_mean(self.x)).argmin()])

    @property
    def edges(self) -> Array:
        """The edges of the bins. They are round, so as to read well and depend on no one step."""
        finite = self.x[np.isfinite(self.x)]
        quantiles = np.quantile(finite if finite.size else [0.0], _EDGE_QUANTILES)
        widths = np.abs(np.gradient(quantiles))
        has_a_width = widths != 0
        powers_of_ten = 10.0 ** np.floor(np.log10(np.where(has_a_width, widths, 1)))
        rounded = np.rint(quantiles / powers_of_ten) * powers_of_ten
        # Adding 0 turns -0 into 0.
        return np.sort(np.where(has_a_width, rounded, quantiles) + 0.0)


def _scales(
    samples: list[_VariableSample], roundings: list[Rounding | None], precision: float
) -> Scales:
    """The variables' scales, each as an array that broadcasts over a block of steps."""

    def by_variable(values: list[object]) -> Array:
        return np.array(values).reshape(-1, 1, 1)

    spacings = [rounding or Rounding() for rounding in roundings]
    return Scales(
        noisy=by_variable([sample.noise > 0 for sample in samples]),
        noise=by_variable([sample.noise for sample in samples]),
        drift=by_variable([sample.drift for sample in samples]),
        rounding=Rounding(
            absolute=by_variable([spacing.absolute for spacing in spacings]),
            relative=by_variable([max(precision, spacing.relative) for spacing in spacings]),
        ),
    )
