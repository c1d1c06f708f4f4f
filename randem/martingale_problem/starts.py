"""What is known before each step: its unit, and how much f and g change within it.

For one variable with a = g^2, Itô's formula says that a coefficient c changes in a step by

    h L c + c' g dW + ...,        L c = c_t + c' f + c'' a / 2.

The derivatives are taken as differences, over distances that the step could cover. That needs
no smoothness, and only four more evaluations of f and g, the *probes*, for any number of variables.

Shapes: (d, segments, steps), and (segments, steps) for the times.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import stream
from randem.equations import SDE
from randem.martingale_problem.coefficients import CoefficientValues, coefficients
from randem.stats.rounding import Rounding

# The state is probed this many standard deviations of a step to either side. If both probes lie
# inside the domain, a clip at its boundary moves the step's mean by under 0.0004 standard
# deviations, and its variance by under 0.3%.
_PROBE_DEVIATIONS = 3
# The time is probed this share of a step later. A periodic coefficient may be back where it was
# after a whole step, or a simple fraction of one. One over the golden ratio is far from all those.
_PROBE_DELAY = 0.618


class Scales(NamedTuple):
    """What is usual for each variable on some paths. Each array is (d, 1, 1)."""

    noisy: np.ndarray  # whether the variable has noise of its own anywhere
    noise: Array  # the mean of sqrt(a)
    drift: Array  # the mean of |f|, or a stand-in where that is 0
    rounding: Rounding


class Change(NamedTuple):
    """How much a coefficient c changes within one step."""

    mean: Array  # h (|c_t| + |c' f| + |c''| a / 2), which bounds |h L c|
    scatter: Array  # |c' g| sqrt(h)
    signed: Array  # h L c


class _Probes(NamedTuple):
    """The coefficients at four points around the start (t, x) of each step."""

    later: CoefficientValues  # at a later time
    drifted: CoefficientValues  # at x + f h
    above: CoefficientValues  # at x plus a few standard deviations of the step
    below: CoefficientValues  # at x minus as many


def _change(here: Array, later: Array, drifted: Array, above: Array, below: Array) -> Change:
    """The change of a coefficient, from its values at the start and at the four probes."""
    with_time = (later - here) / _PROBE_DELAY
    with_drift = drifted - here
    with_noise = (above + below - 2 * here) / (2 * _PROBE_DEVIATIONS**2)
    return Change(
        mean=np.abs(with_time) + np.abs(with_drift) + np.abs(with_noise),
        scatter=np.abs(above - below) / (2 * _PROBE_DEVIATIONS),
        signed=with_time + with_drift + with_noise,
    )


@dataclass
class StepStarts:
    """The steps of length h from (t, x), as an equation in Itô's form predicts them."""

    sde: SDE
    scales: Scales
    t: Array
    h: Array
    x: Array

    def __post_init__(self) -> None:
        self.stated = coefficients(self.sde, self.t, self.x)
        self.standard_deviation = np.sqrt(self.stated.a * self.h)

    def take_the_noise_of(self, law: CoefficientValues) -> None:
        """Replaces sqrt(a h) by the standard deviation of the exact law, before anything uses it.

        The two differ by any factor in a long step, or in one that starts where the noise ends.
        """
        exact = np.sqrt(law.a * self.h)
        replaces = self.scales.noisy & np.isfinite(exact)
        self.standard_deviation = np.where(replaces, exact, self.standard_deviation)

    @cached_property
    def unit(self) -> Array:
        """A step's standard deviation. For a variable without noise, it is the usual move."""
        if self.scales.noisy.all():
            return self.standard_deviation
        usual_move = np.maximum(np.abs(self.stated.f), self.scales.drift) * self.h
        return np.where(self.scales.noisy, self.standard_deviation, usual_move)

    @cached_property
    def drift_move(self) -> Array:
        """|f| h: how far the drift alone moves the state."""
        return np.abs(self.stated.f) * self.h

    @cached_property
    def spacing(self) -> Array:
        """The distance between the values that a rounded state can take, in units."""
        return self.scales.rounding.at(self.x) / self.unit

    @cached_property
    def _probes(self) -> _Probes:
        sde, t, h, x = self.sde, self.t, self.h, self.x
        # Fixed signs would miss a coefficient that depends on the difference of two variables.
        either_side = [-_PROBE_DEVIATIONS, _PROBE_DEVIATIONS]
        deviations = stream(0, "probes").choice(either_side, (*x.shape[:2], 1))
        has_a_value = np.isfinite(self.standard_deviation)
        offset = deviations * np.where(has_a_value, self.standard_deviation, 0)
        return _Probes(
            later=coefficients(sde, t + _PROBE_DELAY * h, x),
            drifted=coefficients(sde, t, x + self.stated.f * h),
            above=coefficients(sde, t, x + offset),
            below=coefficients(sde, t, x - offset),
        )

    @property
    def keeps_its_noise(self) -> np.ndarray:
        """Whether a noisy variable has noise at both side probes, and any other has none here."""
        weakest = np.minimum(self._probes.above.a, self._probes.below.a)
        # A variable that seemed to have no noise may have some at a time that the survey missed.
        return np.where(self.scales.noisy, weakest > 0, self.stated.a == 0)

    @cached_property
    def drift_change(self) -> Change:
        """The change of f within the step."""
        later, drifted, above, below = self._probes
        return _change(self.stated.f, later.f, drifted.f, above.f, below.f)

    @cached_property
    def _variance_change(self) -> Change:
        """The change of a within the step, as a share of a. A variable without noise has none."""
        later, drifted, above, below = self._probes
        change = _change(self.stated.a, later.a, drifted.a, above.a, below.a)
        a = np.where(self.scales.noisy, self.stated.a, np.inf)
        return Change(mean=change.mean / a, scatter=change.scatter / a, signed=change.signed / a)

    @cached_property
    def skew(self) -> Array:
        """s = |g'| sqrt(h): the share by which g scatters within a step. It skews the step."""
        return self._variance_change.scatter / 2

    @cached_property
    def relative_variance_change(self) -> Array:
        """h |L a| / a + s^2. The square is for the variance of Milstein's term."""
        return self._variance_change.mean + self.skew**2

    @cached_property
    def relative_drift_change(self) -> Array:
        """What the change of f adds to the step, as a share of all that moves the variable."""
        change = self.drift_change.mean + self.drift_change.scatter
        return change * self.h / (self.drift_move + self.unit)

    @cached_property
    def noise_through_the_drift(self) -> Array:
        """h |f' g| sqrt(h), in units: the noise that reaches a variable through its drift."""
        return self.drift_change.scatter * self.h / self.unit
