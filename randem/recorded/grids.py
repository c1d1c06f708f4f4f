"""Even grids of times, as they look after rounding."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from randem.arrays import Array

# Digits coarser than this share of a step could make any times look even, such as 0, 1, 3, 4.
# Daily steps of 1/252 that are printed to three decimals just come in under it.
COARSEST_ROUNDING = 0.3
_MOST_DIGITS = 12  # times with more are exact for every purpose here
# In steps. Each t += dt is off by up to eps t / 2, so n of them are off by less than n^2 eps / 2
# steps. That is about this much for n = 100,000 in float64.
_SUMMED = 1e-6
_FLOAT_ERROR = 8  # units in the last place, which a few float64 operations stay within
_SAMPLE = 1000  # times, which are enough to show how many digits were printed


def even_grid(times: Array) -> Array | None:
    """The rising even grid that `times` are to within their rounding, or None."""
    times = np.asarray(times, float)
    if len(times) < 2 or not np.isfinite(times).all() or times[-1] <= times[0]:
        return None
    grid = np.linspace(times[0], times[-1], len(times))
    step = grid[1] - grid[0]
    errors = np.abs(times - grid)
    if errors.max() <= _SUMMED * step:
        return grid
    if errors.max() > COARSEST_ROUNDING * step or is_whole(times):
        return None
    for units in _roundings(times):
        # Each time is off by up to half a unit, and so are the two ends that fix the grid.
        allowed = (units + np.linspace(units[0], units[-1], len(times))) / 2
        is_fine_enough = units.max() < COARSEST_ROUNDING * step
        if is_fine_enough and (errors <= allowed + _SUMMED * step).all():
            return grid
    return None


def coarsely_rounded_grid(times: Array) -> Array | None:
    """The even grid that `times` are, if so few digits were printed that neighbours are equal.

    The last time is rounded too, so the step is off by up to `tick(times)` over the whole span.
    """
    if not np.isfinite(times).all() or (np.diff(times) < 0).any() or times[-1] == times[0]:
        return None
    grid = np.linspace(times[0], times[-1], len(times))
    # As in `even_grid`, but a time of 0 is exact.
    of_the_ends = np.linspace(0 if times[0] == 0 else 1, 1, len(times))
    allowed = tick(times) * ((1 + of_the_ends) / 2 + _SUMMED)
    return grid if (np.abs(times - grid) <= allowed).all() else None


def tick(times: Array) -> float:
    """The unit of the last digit of times that are rounded more coarsely than their step."""
    return float(np.diff(times).max())


def run_numbers(times: Array) -> NDArray[np.intp] | None:
    """To which run each time belongs, if they fall, and only ever back to the first. Else None."""
    falls = np.r_[False, times[1:] < times[:-1]]
    if not falls.any() or (times[falls] != times[0]).any() or not np.isfinite(times).all():
        return None
    return np.cumsum(falls)


def is_whole(values: Array) -> bool:
    return bool((values == np.rint(values)).all())


def is_count(values: Array) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 0 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def rises(values: Array) -> bool:
    """Whether the values are finite, and each is above the one before."""
    return bool(np.isfinite(values).all() and (values[1:] > values[:-1]).all())


def _roundings(times: Array) -> Iterator[Array]:
    """For each rounding that fits the times, by %f, %g or float32, the unit of each last digit."""
    sizes = np.abs(times)
    unit_of_first_digit = 10 ** np.floor(np.log10(np.where(sizes > 0, sizes, 1)))
    sample = slice(None, None, 1 + len(times) // _SAMPLE)
    for scale in (np.ones(len(times)), unit_of_first_digit):  # as by %f, and as by %g
        for digits in range(_MOST_DIGITS):
            units = scale / 10.0**digits
            if _nearly_whole(times[sample] / units[sample]) and _nearly_whole(times / units):
                yield np.where(sizes > 0, units, 0)  # a time of 0 is exact
                break
    if sizes.max() < np.finfo(np.float32).max and (times.astype(np.float32) == times).all():
        # A product k * dt is rounded twice, in dt and in itself.
        yield 2 * float(np.finfo(np.float32).eps) * sizes


def _nearly_whole(values: Array) -> bool:
    """Whether the values are whole but for the rounding of a few float64 operations."""
    distances = np.abs(values - np.rint(values))
    return bool((distances <= _FLOAT_ERROR * np.spacing(np.abs(values))).all())
