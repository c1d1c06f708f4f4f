"""The order of convergence: minus the slope of log error against log steps, with an interval.

The least-squares order is a weighted sum w . log(errors) over the *levels*, which are the step
counts. `fit_paths` takes each path's error at each level, and finds the scatter of that sum by the
jackknife over paths. table_fits.py serves data with only one error for each level.

An interval is for the slope over these levels. Where the errors are not on a line, or the reference
is too coarse, the fit says so and widens its interval.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.stats.lazy import special

LEVEL = 0.05  # a significance level, and no step count: the chance that an interval misses
FEWEST_ROWS = 3  # for a slope and its scatter
# A reference is too coarse once its own error is this share of the smallest error measured.
COARSE_REFERENCE = 0.5

# Errors are on a line unless one lies this far off it in the logarithm, beyond its noise. Over
# six doublings, that is a slope which changes by about a third from end to end.
OFF_LINE = 0.1
NOISE_ALLOWED = 4  # standard errors of noise that are allowed: chance exceeds them once in 16,000


_LEVELS_SHOWN = 8  # in a message
_TINY = 1e-300  # keeps a division finite
_LEAST_SHARE = 1e-16  # of a sum that is left without one path, which keeps its logarithm finite


@dataclass(frozen=True)
class Slope:
    """An estimated order, whose error over its standard error follows Student's t."""

    value: float
    standard_error: float
    dof: float  # degrees of freedom

    def interval(self, level: float = LEVEL) -> tuple[float, float]:
        """The two-sided interval that misses with chance `level`."""
        width = float(-special.stdtrit(self.dof, level / 2) * self.standard_error)
        return self.value - width, self.value + width


@dataclass(frozen=True)
class OrderFit:
    """Errors at several step counts, and their order with a 95% interval from `low` to `high`.

    Where `problem` is set, the interval is widened to cover it, or None if there is no slope.
    """

    steps: Array
    errors: Array
    spread: Array  # the standard error of each log error
    slope: Slope | None = None
    low: float | None = None
    high: float | None = None
    problem: str | None = None  # for the user: why the slope may not be the order
    reference_error: float = 0.0

    @property
    def estimate(self) -> float | None:
        return self.slope.value if self.slope else None

    @property
    def local_slopes(self) -> Array:
        """The order between each level and the next. There are none without a slope."""
        if self.slope is None:
            return np.empty(0)
        return slopes_between_levels(self.steps, self.errors)


class HasOrder:
    """A result with an order and its 95% interval. All are None if the errors have no slope."""

    fit: OrderFit

    @property
    def estimate(self) -> float | None:
        return self.fit.estimate

    @property
    def low(self) -> float | None:
        return self.fit.low

    @property
    def high(self) -> float | None:
        return self.fit.high


def line_weights(steps: Any) -> Array:
    """w such that w . log(errors) is the least-squares order."""
    x = centred_logs(steps)
    return -x / (x @ x)


def fit_paths(
    steps: Any, errors: Array, p: float = 2.0, floor: Any = 0.0, reference_error: float = 0.0
) -> OrderFit:
    """The order in L^p from each path's error at each level, (paths, levels).

    Paths are independent; levels may share their noise. The jackknife drops whole paths, which
    keeps that coupling. Errors up to `floor` are rounding.
    """
    steps = np.asarray(steps, dtype=float)
    largest = np.maximum(errors.max(axis=0), _TINY)  # scaled by this, no power overflows
    powers = (errors / largest) ** p
    norms = largest * powers.mean(axis=0) ** (1 / p)
    if without_order := at_rounding(steps, norms, floor):
        return without_order

    influence = _influence(powers, p)
    weights = line_weights(steps)
    slope = _jackknife(weights @ np.log(norms), influence @ weights)
    low, high = slope.interval()
    spread = np.linalg.norm(influence, axis=0)
    fit = OrderFit(steps, norms, spread, slope, low, high, reference_error=reference_error)

    if reference_error > COARSE_REFERENCE * norms.min():
        # By the triangle inequality, the true errors are within the reference's of those measured.
        most = norms + reference_error
        least = np.maximum(norms - reference_error, norms / 10)  # kept positive for the logarithm
        return _widened(
            fit,
            np.log([most, least]) @ weights,
            f"The reference is too coarse: its own error, about {reference_error:.2g}, is not "
            f"small beside the smallest measured, {norms.min():.2g}. Use fewer steps.",
        )
    off_line = np.abs(_residuals(steps, np.log(norms)))
    noise = np.linalg.norm(_residuals(steps, influence), axis=0)
    if (off_line > OFF_LINE + NOISE_ALLOWED * noise).any():
        return as_bent(fit)
    return fit


def slope_difference(steps: Any, errors: Array, others: Array) -> Slope:
    """The order in L^2 of `errors` less that of `others`, both (paths, levels).

    Each path is left out of both at once, so the scatter that they share cancels.
    """
    weights = line_weights(steps)
    squares, other_squares = np.maximum(np.square([errors, others]), _TINY)
    difference = weights @ np.log(squares.sum(axis=0) / other_squares.sum(axis=0)) / 2
    influence = _influence(squares, 2) - _influence(other_squares, 2)
    return _jackknife(difference, influence @ weights)


def _influence(powers: Array, p: float) -> Array:
    """How leaving out each path moves the logarithm of each level's L^p norm, (paths, levels).

    It is scaled so that the squares add up to the jackknife's variance.
    """
    share_left = np.maximum(1 - powers / powers.sum(axis=0), _LEAST_SHARE)
    change = np.log(share_left) / p
    return (change - change.mean(axis=0)) * np.sqrt(1 - 1 / len(powers))


def _jackknife(value: float, influence: Array) -> Slope:
    """A slope with the standard error that each path's influence on it gives.

    Heavy tails make the variance V itself uncertain, so the degrees of freedom are Satterthwaite's,
    2 V^2 / Var(V).
    """
    squares = influence**2
    variance = squares.sum()
    dof = 2 * variance**2 / max(len(squares) * squares.var(), _TINY)
    dof = np.clip(dof, 1, len(influence) - 1)
    return Slope(float(value), float(np.sqrt(variance)), float(dof))


def centred_logs(steps: Any) -> Array:
    """log(steps) less its mean, which is the abscissa of the fitted line."""
    return np.log(steps) - np.log(steps).mean()


def slopes_between_levels(steps: Array, errors: Array) -> Array:
    """The order from each step count to the next."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return -np.diff(np.log(errors)) / np.diff(np.log(steps))


def _residuals(steps: Array, logs: Array) -> Array:
    """Values (..., levels) less their least-squares line in log steps."""
    orders = (logs @ line_weights(steps))[..., None]
    return logs - logs.mean(-1, keepdims=True) + orders * centred_logs(steps)


def at_rounding(steps: Array, errors: Array, floor: Any) -> OrderFit | None:
    """A fit with no slope if any error is at most `floor`, or else None."""
    is_rounding = errors <= floor
    if not is_rounding.any():
        return None
    levels = ", ".join(f"{n:g}" for n in steps[is_rounding][:_LEVELS_SHOWN])
    problem = (
        f"The errors are zero or at rounding level for n = {levels}, so they have no order. "
        "Use fewer steps, or a problem that the method does not solve exactly."
    )
    return OrderFit(steps, errors, 0 * errors, problem=problem)


def _widened(fit: OrderFit, orders: Array, problem: str) -> OrderFit:
    """The fit with its interval widened to hold these orders, and with the reason."""
    span: list[Any] = [fit.low, fit.high, *map(float, orders)]
    return replace(fit, low=min(span), high=max(span), problem=problem)


def as_bent(fit: OrderFit) -> OrderFit:
    """The fit of errors that are not on a line, whose interval holds all local slopes."""
    slopes = fit.local_slopes
    return _widened(
        fit,
        slopes,
        f"The errors are not on a line: local slopes run from {slopes.min():.2f} to "
        f"{slopes.max():.2f}, and the interval is widened to span them. Use a range of steps "
        "over which the local slopes agree.",
    )
