"""A first look at the paths: their usual scales, and the bins in which they are tested."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem.segments import as_segments
from randem.martingale_problem.steps import Scales, coefficients
from randem.stats.rounding import Rounding, rounding_of

_SAMPLE_VALUES, _FEWEST_STATES = 2**16, 2**13  # enough to place the outermost edges
_FEWEST_TIMES = 32
_ENDED = 0.05  # of the usual variance
_FEWEST_PATHS = 16  # that show a spread at each time
# Shares of the states below each edge of a bin. They crowd in the tails, where caps and floors are.
_SHARES = (0.002, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.998)
BINS = len(_SHARES) + 1


def thinned(paths: int, times: int, d: int) -> tuple[slice, slice]:
    """Which paths and times to look at, so that they hold about enough values."""
    wanted = max(_FEWEST_STATES, _SAMPLE_VALUES // d)
    every_time = max(1, times // wanted, min(times // _FEWEST_TIMES, paths * times // wanted))
    every_path = max(1, paths * (times // every_time) // wanted)
    return slice(0, None, every_path), slice(0, None, every_time)


@dataclass(frozen=True)
class Survey:
    variables: tuple[str, ...]
    scales: Scales
    edges: Array  # (d, BINS - 1), ascending
    drift_unit: Array  # (d,), as a multiple of g: see `_Column.drift_unit`
    boundary: Array  # (d,): the value at which each variable's noise ends, or NaN
    roundings: tuple[Rounding | None, ...]

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls,
        sde: SDE,
        variables: tuple[str, ...],
        states: Array,
        times: Array,
        precision: float,
        rounded: bool = True,
    ) -> Self:
        """From some of the states (paths, times, d), which cover the whole run.

        `precision` is the epsilon of their type. If `rounded`, they may be rounded further.
        """
        x, t, _ = as_segments(states, times)
        f, _, a = coefficients(sde, t[:, :-1], x[..., :-1])
        length = float(times[-1] - times[0])
        columns = [_Column(x[i, :, :-1], f[i], a[i], length) for i in range(len(variables))]
        # A start need not be rounded.
        roundings = tuple(
            rounding_of(values[:, 1:], precision) if rounded else None for values in x
        )
        grains = [rounding or Rounding() for rounding in roundings]

        def each(values: list[object]) -> Array:
            return np.array(values).reshape(-1, 1, 1)

        scales = Scales(
            noisy=each([column.noise > 0 for column in columns]),
            noise=each([column.noise for column in columns]),
            drift=each([column.drift for column in columns]),
            rounding=Rounding(
                each([grain.absolute for grain in grains]),
                each([max(precision, grain.relative) for grain in grains]),
            ),
        )
        return cls(
            variables,
            scales,
            edges=np.array([column.edges for column in columns]),
            drift_unit=np.array([column.drift_unit for column in columns]),
            boundary=np.array([column.boundary for column in columns]),
            roundings=roundings,
        )

    @cached_property
    def noisy(self) -> np.ndarray:
        return self.scales.noisy.ravel()


def _mean(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if finite.size else 0.0


@dataclass
class _Column:
    """One variable's states, with its drift and its variance at each."""

    x: Array
    f: Array
    a: Array
    length: float  # of the run, in time

    @cached_property
    def noise(self) -> float:
        return _mean(np.sqrt(self.a))

    @property
    def drift(self) -> float:
        """For a variable that should stand still, one that would move it by its own size."""
        return _mean(np.abs(self.f)) or (_mean(np.abs(self.x)) or 1) / self.length

    @property
    def drift_unit(self) -> float:
        """The error in the drift, over g, that is as large as the drift and also moves the variable
        by its spread.

        In a run of length T, an error e moves it by e T, and its spread is g sqrt(T). If it reverts
        sooner, at the rate k, those are e / k and g / sqrt(2 k). Then 2 / k takes the place of T,
        and is four times its variance over g^2.
        """
        if not self.noise:
            return 0.0
        centre = (
            np.nan_to_num(self.x).mean(axis=0) if len(self.x) >= _FEWEST_PATHS else _mean(self.x)
        )
        memory = min(self.length, 4 * _mean((self.x - centre) ** 2) / _mean(self.a)) or self.length
        ratios = np.abs(self.f[self.a > 0]) / np.sqrt(self.a[self.a > 0])
        return float(np.fmax(1 / np.sqrt(memory), np.median(ratios)))

    @property
    def boundary(self) -> float:
        """Where its noise ends, or NaN: of the states with the weakest, the nearest to the rest."""
        a = np.nan_to_num(self.a)
        quiet = self.x[(a == a.min()) & np.isfinite(self.x)]
        if not (quiet.size and a.min() < _ENDED * self.noise**2):
            return np.nan
        return float(quiet[np.abs(quiet - _mean(self.x)).argmin()])

    @property
    def edges(self) -> Array:
        """Round numbers, which are easy to read and which depend little on any one step."""
        finite = self.x[np.isfinite(self.x)]
        edges = np.quantile(finite if finite.size else [0.0], _SHARES)
        widths = np.abs(np.gradient(edges))
        grains = 10.0 ** np.floor(np.log10(np.where(widths, widths, 1)))
        rounded = np.where(widths, np.rint(edges / grains) * grains, edges)
        return np.sort(rounded + 0.0)  # the sum turns -0 into 0
