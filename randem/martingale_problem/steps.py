"""Each step's residual, and the bound on what the step's own size may put into it.

With a = g g^T, the solution's step from (t, x) has

    mean      f h + L f h^2 / 2 + ...,       L f = f_t + f' f + f'' a / 2,
    variance  a h + (L a / 2 + a f') h^2 + ...

by the Itô-Taylor series, written here for one variable. A right scheme may weigh the terms
in h^2 otherwise: Euler's omits them, and the implicit one doubles them. So each is allowed for by
its size, whatever its sign. The derivatives are differences over a step's own reach, which needs
no smoothness and only four more evaluations of f and g, however many variables there are.

Shapes: (d, segments, steps), unless said otherwise.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import stream
from randem.equations import SDE
from randem.martingale_problem import events
from randem.martingale_problem.events import StepJumps
from randem.martingale_problem.segments import Segments
from randem.stats.lazy import special
from randem.stats.rounding import Rounding

# The weight of h^2 L f that is allowed: three times the solution's, and so half as much again as
# the implicit Euler method has.
K = 1.5
# A step counts in conditional tests only if g and f change by less than these shares within it.
# Beyond that, the terms in h^3 are no longer small.
_LARGEST_NOISE_CHANGE, _LARGEST_DRIFT_CHANGE = 0.25, 0.5
_SINGULAR = 4  # a smooth drift's change does not grow so far in one step
# In standard deviations of a step. From further inside the domain, a clip at its boundary moves the
# step's mean by under 0.0004 of them, and its variance by under 0.3%.
_REACH = 3
# Of a step: where the time is probed. The golden ratio, since a period may be just one step.
_LATER = 0.618
# A normal draw lies this many standard deviations out once in 10^15.
_OUTLIER = 8
# Standard deviations from the boundary of a domain: one step in 30,000 from there crosses it.
_INSIDE = 4
_THIRD_MOMENT = 1.6  # E|z|^3 of a normal z
_UNROUNDED = 1e-6  # of a step's unit: so fine a rounding makes hardly any step rest


class Scales(NamedTuple):
    """What is usual for each variable on these paths. Each is (d, 1, 1)."""

    noisy: np.ndarray  # whether it has noise of its own anywhere
    noise: Array  # the mean of sqrt(a)
    drift: Array  # the mean of |f|, which is never 0
    rounding: Rounding


class CoefficientValues(NamedTuple):
    f: Array
    g: Array  # (d, m, segments, steps)
    a: Array  # the diagonal of g g^T

    def correlations(self) -> Array:
        """Of the noise in each of the `pairs` of variables, (pairs, segments, steps)."""
        rows = np.ascontiguousarray(np.moveaxis(self.g / np.sqrt(self.a)[:, None], (0, 1), (2, 3)))
        first, second = pairs(len(self.a))
        return np.moveaxis((rows @ rows.mT)[..., first, second], 2, 0)


def pairs(d: int) -> tuple[np.ndarray, ...]:
    """The first and the second variable of each pair."""
    return np.triu_indices(d, 1)


def coefficients(sde: SDE, t: Array, x: Array) -> CoefficientValues:
    """At the times (segments, steps) and the states (d, segments, steps)."""
    d = len(x)
    when = t.ravel()
    where = x.reshape(d, -1).T
    f = sde.drift(when, where).T.reshape(x.shape)
    g = np.moveaxis(sde.diffusion(when, where), 0, -1).reshape(d, -1, *t.shape)
    return CoefficientValues(f, g, np.einsum("im...,im...->i...", g, g))


class Change(NamedTuple):
    """How much a coefficient c changes within one step."""

    mean: Array  # h (|c_t| + |c' f| + |c''| a / 2)
    scatter: Array  # |c' g| sqrt(h)
    signed: Array  # h L c, which is `mean` with the sign of each term


def _change(here: Array, later: Array, drifted: Array, above: Array, below: Array) -> Change:
    with_time = (later - here) / _LATER
    with_drift = drifted - here
    with_noise = (above + below - 2 * here) / (2 * _REACH**2)
    return Change(
        mean=np.abs(with_time) + np.abs(with_drift) + np.abs(with_noise),
        scatter=np.abs(above - below) / (2 * _REACH),
        signed=with_time + with_drift + with_noise,
    )


def earlier(values: Array) -> Array:
    """The values of the step before. A segment's first step keeps its own."""
    return np.concatenate([values[..., :1], values[..., :-1]], axis=-1)


@dataclass
class Steps:
    """The steps of some segments, beside an equation in Itô's form."""

    sde: SDE
    segments: Segments
    scales: Scales

    def __post_init__(self) -> None:
        states, times, _ = self.segments
        self.t = np.ascontiguousarray(times[:, :-1])
        self.x = np.ascontiguousarray(states[..., :-1])
        self.h = np.diff(times)
        self.stated = coefficients(self.sde, self.t, self.x)
        self.move = states[..., 1:] - self.x
        self.residual = self.move - self.stated.f * self.h
        self.deviation = np.sqrt(self.stated.a * self.h)
        if self.sde.margins:
            self.residual = np.where(self._is_well_inside, self.residual, np.nan)
        if self.sde.jumps:
            self.jumps = StepJumps.of(
                self.sde,
                self.t,
                self.h,
                self.x,
                self.residual,
                self.unit,
                self.limit,
                self.scales.noisy,
                self._is_bounded,
            )
            is_quiet = ~self.jumps.seen & (self.jumps.judged | ~self.jumps.can_jump)
            self.residual = np.where(
                is_quiet, self.residual - self.jumps.hidden(self.jumps.drawn) * self.unit, np.nan
            )

    @cached_property
    def room(self) -> Array:
        """In units, up to the boundary of the domain."""
        if not self.sde.margins:
            return np.full(self.h.shape, np.inf)
        return events.room(self.sde, self.t, self.h, self.x, self.stated.f, self.unit)

    @property
    def _is_well_inside(self) -> np.ndarray:
        """After a visit to the boundary the code may hold a state still: a refractory period."""
        inside = self.room > _INSIDE
        rests = ((self.move == 0) & self.scales.noisy).any(axis=0)
        return inside & earlier(inside & ~rests).astype(bool)

    def hidden_jumps(self, i: Any, j: Any, stated: Any) -> tuple[Any, Any]:
        """What jumps within the limit add to the products z_i z_j, and the allowance for that.

        It holds to first order in the chance w of a jump. Two jumps may cancel, with about w^2 / 8.
        """
        if not self.sde.jumps:
            return 0.0, 0.0
        jumps = self.jumps
        hidden = jumps.hidden(jumps.drawn[i] * jumps.drawn[j] - stated)
        both = jumps.can_jump[i] & jumps.can_jump[j]
        return hidden * both, both * (
            2 * jumps.chance * np.abs(hidden) + (jumps.chance * _OUTLIER) ** 2 / 8
        )

    @cached_property
    def unit(self) -> Array:
        """A step's standard deviation. For a variable without noise, its usual move."""
        if self.scales.noisy.all():
            return self.deviation
        move = np.maximum(np.abs(self.stated.f), self.scales.drift) * self.h
        return np.where(self.scales.noisy, self.deviation, move)

    @cached_property
    def _probes(self) -> list[CoefficientValues]:
        # Fixed signs would miss a coefficient that depends on the difference of two variables.
        signs = stream(0, "probes").choice([-_REACH, _REACH], (*self.x.shape[:2], 1))
        offset = signs * np.where(np.isfinite(self.deviation), self.deviation, 0)
        return [
            coefficients(self.sde, self.t + _LATER * self.h, self.x),
            coefficients(self.sde, self.t, self.x + self.stated.f * self.h),
            coefficients(self.sde, self.t, self.x + offset),
            coefficients(self.sde, self.t, self.x - offset),
        ]

    @cached_property
    def drift_change(self) -> Change:
        return _change(self.stated.f, *(probe.f for probe in self._probes))

    @cached_property
    def _noise_change(self) -> Change:
        """As a share of a. A variable without noise has none."""
        change = _change(self.stated.a, *(probe.a for probe in self._probes))
        a = np.where(self.scales.noisy, self.stated.a, np.inf)
        return Change._make(part / a for part in change)

    @cached_property
    def _skew(self) -> Array:
        """|g'| sqrt(h): the share by which g scatters within a step. It skews the step's law."""
        return self._noise_change.scatter / 2

    @cached_property
    def noise_rate(self) -> Array:
        """h times the rate at which the variance changes. The square is for Milstein's term."""
        return self._noise_change.mean + self._skew**2

    @cached_property
    def _drifted(self) -> Array:
        return np.abs(self.stated.f) * self.h

    @cached_property
    def drift_rate(self) -> Array:
        """h times the rate at which the drift changes, beside all that moves the variable."""
        change = self.drift_change.mean + self.drift_change.scatter
        return change * self.h / (self._drifted + self.unit)

    @cached_property
    def rounded(self) -> Array:
        """The spacing of the values that a state can take, in units."""
        return self.scales.rounding.at(self.x) / self.unit

    @cached_property
    def regular(self) -> np.ndarray:
        """Whether a step counts in conditional tests."""
        return self._is_bounded & np.isfinite(self.residual)

    @cached_property
    def _is_bounded(self) -> np.ndarray:
        """Whether the bounds hold for a step. That is known before the step.

        They do not near a boundary, where the noise ends or has no value. There a right scheme may
        keep a hidden state, as full truncation does. Nor is a step judged that rounding hides.
        """
        _, _, above, below = self._probes
        # A variable that seemed to have no noise may have some at a time that the survey missed.
        inside = np.where(self.scales.noisy, np.minimum(above.a, below.a) > 0, self.stated.a == 0)
        # A Verlet-like state holds a part of this step's draw, so a choice by its drift would bias
        # the step. The state before decides, and this one only where the drift is nearly singular.
        steady = earlier(self.drift_rate) < _LARGEST_DRIFT_CHANGE
        steady &= self.drift_rate < _SINGULAR
        short = steady & (self.noise_rate < _LARGEST_NOISE_CHANGE)
        return inside & short & (self.rounded < 1) & np.isfinite(self.residual)

    @cached_property
    def _rejected(self) -> Any:
        """The share of the variance and of the drift that Metropolis's rejections would cost.

        Its paths rest in some steps, which no other scheme's do. With m = |f| h / sqrt(a h), it
        rejects a draw z against the drift with the chance 2 m |z|, and so loses m E|z|^3.
        """
        rests = (
            (self.move == 0) & self._is_bounded & (self.rounded < _UNROUNDED) & self.scales.noisy
        )
        if not rests.any():
            return 0.0
        return _THIRD_MOMENT * self._drifted / self.unit * rests.any(axis=(1, 2), keepdims=True)

    @cached_property
    def mean_allowance(self) -> Array:
        """The bound on the residual's mean, in units:

            K (h^2 |L f| + h |f| (h |L a| / a + s^2) + s^3 sqrt(a h) / 2),    with s = |g'| sqrt(h).

        The terms in g are those of a step that is taken in another variable, such as log x.
        """
        in_drift = self.drift_change.mean * self.h + self._drifted * self.noise_rate
        allowance = (in_drift + self._rejected * self._drifted) / self.unit
        return K * (allowance + self._skew * self._skew * self._skew / 2)

    @cached_property
    def _transfer(self) -> Array:
        """h |f' g| sqrt(h), in units: the noise that reaches a variable through its drift."""
        return self.drift_change.scatter * self.h / self.unit

    @cached_property
    def variance_allowance(self) -> Array:
        """The bound on what a step adds to the variance, less a h, in units squared.

        The transfer counts K twice, since the implicit Euler method loses 2 h |f'| of the variance.
        The mean counts three times: once in a step's square, and twice in its product with the step
        before. A state that is rounded to q, and used again, gains the variance q^2 / 12.
        """
        through_the_drift = self._transfer * (K * self.scales.noisy + self._transfer)
        own = self.noise_rate + through_the_drift + self._rejected + self.rounded**2 / 12
        return K * own + 3 * self.mean_allowance**2

    @cached_property
    def limit(self) -> Array:
        """How many units a right step moves at most.

        A step whose g scatters by the share s is at worst lognormal, (exp(s z) - 1) / s for a
        normal z.
        """
        noise = _OUTLIER * (special.exprel(_OUTLIER * self._skew) + self._transfer)
        return noise + self.mean_allowance

    def only_regular(self, values: Array) -> Array:
        return np.where(self.regular, values, 0)

    @cached_property
    def standardised(self) -> Array:
        """The residual in units, or 0 in a step that is not regular."""
        return self.only_regular(self.residual / self.unit)

    @cached_property
    def bounded(self) -> Array:
        """The standardised residual, cut off at the limit, so that no tail is heavy."""
        limit = self.only_regular(self.limit)
        return np.clip(self.standardised, -limit, limit)
