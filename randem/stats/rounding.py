"""Finds from the numbers alone how finely a sample was rounded: to cents, or to four digits."""

from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array

_FEWEST_VALUES = 8  # fewer could look rounded by chance
_FIRST_LOOK = 100  # values, which rule out most lattices at little cost
# How far from a lattice's point a value may be, as a share of its spacing. An unrounded value is
# that near with a chance of twice that share. So even at _FURTHEST_OFF, all of _FEWEST_VALUES are
# with a chance of 0.2^8, which is under 3e-6.
_OFF_THE_LATTICE = 0.01  # plus the rounding of the value's own type
_FURTHEST_OFF = 0.1  # however coarse that type is
_DIGITS_OF_A_TICK = 6  # the most significant digits of a lattice's spacing: 1/128 has five
_MOST_DIGITS = 12  # a float's own rounding shows in any more
_OWN_ROUNDINGS = 4  # a lattice within this many roundings of the largest value is the type's own


class Rounding(NamedTuple):
    """Neighbouring values that can occur at x are at most max(absolute, relative |x|) apart."""

    absolute: Any = 0.0
    relative: Any = 0.0

    def at(self, x: Array) -> Array:
        """That distance at each x."""
        return np.maximum(self.absolute, self.relative * np.abs(x))

    def __str__(self) -> str:
        if self.absolute:
            return f"multiples of {self.absolute:g}"
        return f"{1 - round(np.log10(self.relative))} digits"


def rounding_of(values: Array, precision: float) -> Rounding | None:
    """The rounding of values to the multiples of some number, or to some significant digits.

    None if they show neither. `precision` is the machine epsilon of the values' type, whose own
    rounding does not count.
    """
    distinct = np.unique(values[np.isfinite(values) & (values != 0)])
    if len(distinct) < _FEWEST_VALUES:
        return None
    spacing = max(_lattice_spacing(distinct, precision), _last_decimal(distinct, precision))

    decades = 10.0 ** np.floor(np.log10(np.abs(distinct)))
    last_digit = _last_decimal(distinct / decades, precision)  # of the mantissas, in [1, 10)
    # Significant digits are the answer only where they are coarser for the largest values.
    if last_digit * decades.max() > 2 * spacing:
        return Rounding(relative=last_digit)
    if spacing > _OWN_ROUNDINGS * precision * np.abs(distinct).max():
        return Rounding(absolute=spacing)
    return None


def _are_multiples(values: Array, spacing: float, precision: float) -> bool:
    """Whether all values are multiples of `spacing`, to within the rounding of their type."""
    multiples = values / spacing
    tolerance = np.minimum(_OFF_THE_LATTICE + precision * np.abs(multiples), _FURTHEST_OFF)
    return bool((np.abs(multiples - np.rint(multiples)) < tolerance).all())


def _last_decimal(values: Array, precision: float) -> float:
    """The largest power of ten of which all values are multiples, or 0."""
    # Values that differ only in later digits are all near a multiple of a coarser power.
    coarsest = np.floor(np.log10(np.ptp(values) or 1))
    finest = np.floor(np.log10(np.abs(values).max())) - _MOST_DIGITS
    for spacing in 10.0 ** np.arange(coarsest, finest, -1):
        if not _are_multiples(values[:_FIRST_LOOK], spacing, precision):
            continue
        if not _are_multiples(values, spacing, precision):
            continue
        multiples = np.unique(np.rint(values / spacing))
        if len(multiples) >= _FEWEST_VALUES:
            return float(spacing)
    return 0.0


def _lattice_spacing(distinct: Array, precision: float) -> float:
    """The smallest gap between these ascending values, if all lie on its multiples, or else 0.

    The gap has the values' rounding in it, so it is tried in as few digits as will do.
    """
    gap = np.diff(distinct).min()
    for digits in range(1, _DIGITS_OF_A_TICK + 1):
        spacing = float(f"{gap:.{digits}g}")
        if _are_multiples(distinct, spacing, precision):
            return spacing
    return 0.0
