"""Bounds on what the step's own size may put into the mean and the variance of a right step.

With a = g g^T, the solution's step from (t, x) has

    mean      f h + L f h^2 / 2 + ...,       L f = f_t + f' f + f'' a / 2,
    variance  a h + (L a / 2 + a f') h^2 + ...

by the Itô-Taylor series, written here for one variable. A right scheme may weigh the terms in h^2
otherwise: Euler's omits them, and the implicit one doubles them. So each term is allowed for by its
size, whatever its sign.

Shapes: (d, segments, steps). The bounds are in the `unit` of starts.py.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from randem.arrays import Array
from randem.martingale_problem.schemes import Scheme
from randem.martingale_problem.segments import earlier
from randem.martingale_problem.starts import StepStarts
from randem.stats.lazy import special

# The weight of h^2 L f that is allowed: three times the solution's 1/2, and so half as much again
# as the implicit Euler method has.
K = 1.5
# A normal draw lies this many standard deviations out once in 10^15.
OUTLIER = 8

# The bounds hold only if the variance and the drift change by less than these shares within the
# step. Beyond that, the terms in h^3 are no longer small.
_LARGEST_VARIANCE_CHANGE = 0.25
_LARGEST_DRIFT_CHANGE = 0.5
# A drift that changes by this share counts as singular. The change of a smooth one does not grow
# from _LARGEST_DRIFT_CHANGE to this in one step.
_SINGULAR_DRIFT_CHANGE = 4

# E|z|^3 of a standard normal z.
_THIRD_ABSOLUTE_MOMENT = 1.6
# If states are rounded more finely than this, in units, hardly any step is rounded to no move.
_NEGLIGIBLE_SPACING = 1e-6


@dataclass
class Allowances:
    """The bounds for a block of steps, and the steps for which they hold."""

    starts: StepStarts
    rests: np.ndarray  # the step leaves a noisy variable exactly where it was
    has_a_residual: np.ndarray  # the step is finite, and well inside the equation's domain

    @cached_property
    def hold(self) -> np.ndarray:
        """Whether the bounds hold for a step. That does not depend on the step's own draw."""
        return self.hold_but_for_the_domain & self.has_a_residual

    @cached_property
    def hold_but_for_the_domain(self) -> np.ndarray:
        """Whether the bounds would hold if the equation stated no domain.

        They do not hold near a boundary, where the noise ends or has no value. There a right scheme
        may keep a hidden state, as full truncation does. Nor is a step judged that rounding hides.
        """
        starts = self.starts
        noise_is_steady = starts.relative_variance_change < _LARGEST_VARIANCE_CHANGE
        is_short = self._drift_is_steady & noise_is_steady
        shows_through_rounding = starts.spacing < 1  # finer than the step's standard deviation
        return starts.keeps_its_noise & is_short & shows_through_rounding

    @property
    def _drift_is_steady(self) -> np.ndarray:
        """Whether the drift changes so little within a step that the terms in h^3 are small."""
        change = self.starts.relative_drift_change
        # A Verlet-like state already holds a part of this step's draw, so to select steps by that
        # state would bias them. So the state one step earlier decides. This step's own start counts
        # only where the drift is nearly singular.
        return (earlier(change) < _LARGEST_DRIFT_CHANGE) & (change < _SINGULAR_DRIFT_CHANGE)

    @cached_property
    def _lost_to_rejections(self) -> Array | float:
        """The share of the variance and of the drift that Metropolis's rejections would cost.

        The paths of Metropolis's method rest in some steps, which no other scheme's do. With
        m = |f| h / sqrt(a h), it rejects a draw z against the drift with the chance 2 m |z|, and so
        loses m E|z|^3.
        """
        starts = self.starts
        is_rejected = self.rests & self.hold & (starts.spacing < _NEGLIGIBLE_SPACING)
        if not is_rejected.any():
            return 0.0
        has_rejections = is_rejected.any(axis=(1, 2), keepdims=True)
        return _THIRD_ABSOLUTE_MOMENT * starts.drift_move / starts.unit * has_rejections

    @cached_property
    def mean(self) -> Array:
        """The bound on the mean of a step's residual. Before it is divided by the unit, it is

            K (h^2 |L f| + h |f| (h |L a| / a + s^2) + s^3 sqrt(a h) / 2),    with s = |g'| sqrt(h).

        The terms in g are those of a step that is taken in another variable, such as log x. The
        drift that is `_lost_to_rejections` is added.
        """
        starts = self.starts
        from_the_drift = starts.drift_change.mean * starts.h
        from_the_noise = starts.drift_move * starts.relative_variance_change
        from_rejections = self._lost_to_rejections * starts.drift_move
        in_units = (from_the_drift + from_the_noise + from_rejections) / starts.unit
        return K * (in_units + starts.skew * starts.skew * starts.skew / 2)

    @property
    def likely_mean(self) -> Array:
        """K h^2 L f, in the variable's own unit: no bound, but an estimate that has a sign."""
        return K * self.starts.drift_change.signed * self.starts.h

    def for_a_change(self, change: Array) -> Array:
        """The bound on what a step takes in of a coefficient that changes so much within it."""
        return K * change

    @cached_property
    def variance(self) -> Array:
        """The bound on what a step adds to the variance beyond a h, in units squared."""
        starts = self.starts
        transfer = starts.noise_through_the_drift
        # Where the variable has noise of its own, the transfer counts K twice, since the implicit
        # Euler method loses 2 h |f'| of the variance.
        from_the_drift = transfer * (np.where(starts.scales.noisy, K, 0.0) + transfer)
        # A state that is rounded to q, and used again, gains the variance q^2 / 12.
        from_rounding = starts.spacing**2 / 12
        bias = (
            starts.relative_variance_change
            + from_the_drift
            + self._lost_to_rejections
            + from_rounding
        )
        # The mean counts once in a step's square, and twice in its product with the step before.
        return K * bias + 3 * self.mean**2

    @cached_property
    def limit(self) -> Array:
        """The largest residual of a right step, in units.

        A step whose g scatters by the share s is at worst lognormal: (exp(s z) - 1) / s for a
        normal z, which is z exprel(s z).
        """
        stretch = special.exprel(OUTLIER * self.starts.skew)
        return OUTLIER * (stretch + self.starts.noise_through_the_drift) + self.mean


class AllowancesBesideAScheme(Allowances):
    """What is left of the bounds when steps are set beside a known scheme's, as in schemes.py."""

    @property
    def _drift_is_steady(self) -> np.ndarray:
        """The scheme's law holds however much the drift changes."""
        return np.ones_like(self.has_a_residual)

    @cached_property
    def mean(self) -> Array:
        return np.zeros_like(self.starts.x)

    @property
    def likely_mean(self) -> Array:
        return self.mean

    def for_a_change(self, change: Array) -> Array:
        return np.zeros_like(change)

    @cached_property
    def variance(self) -> Array:
        """The bound for rounding, and for the noise that reaches a variable without its own."""
        starts = self.starts
        transfer = np.where(starts.scales.noisy, 0.0, starts.noise_through_the_drift)
        return K * (transfer**2 + starts.spacing**2 / 12)


class AllowancesBesideTheSolution(AllowancesBesideAScheme):
    """Those beside the exact law, which also holds where the noise changes fast or ends."""

    @cached_property
    def hold_but_for_the_domain(self) -> np.ndarray:
        starts = self.starts
        has_noise_as_usual = starts.scales.noisy | (starts.stated.a == 0)
        return has_noise_as_usual & (starts.spacing < 1) & np.isfinite(self.variance)

    @cached_property
    def limit(self) -> Array:
        """There is none where the probes leave the region in which the noise has a value."""
        return np.nan_to_num(super().limit, nan=np.inf, posinf=np.inf)


def allowances_beside(scheme: Scheme | None) -> type[Allowances]:
    """The kind of bounds for steps that are set beside this scheme, or beside none."""
    if scheme is None:
        return Allowances
    return AllowancesBesideTheSolution if scheme.is_exact else AllowancesBesideAScheme
