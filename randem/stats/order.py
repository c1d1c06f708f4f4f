"""The order of convergence: minus the slope of log error against log steps, with an interval.

The least-squares order is a weighted sum w . log(errors) over the *levels*, which are the step
counts. What is known of its scatter depends on the data:

    fit_paths          each path's error at each level: the jackknife over paths
    fit_table          one error for each level: standard errors, or the scatter about the line
    fit_before_floor   the same, without the rows from which the errors level off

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
TABLE_ROUNDING = 1e-14  # a few dozen roundings of a number of size 1
# A reference is too coarse once its own error is this share of the smallest error measured.
COARSE_REFERENCE = 0.5

# Errors are on a line unless one lies this far off it in the logarithm, beyond its noise. Over
# six doublings, that is a slope which changes by about a third from end to end.
OFF_LINE = 0.1
_NOISE = 4  # standard errors of noise that are allowed: chance exceeds them once in 16,000
_GROSS = 5 * OFF_LINE  # a change this large in the logarithm is no scatter, whatever its size
_CLEAR = 0.01  # the p-value at which a curve or an outlier stands out from unknown scatter

_LEVELLED = 0.3  # errors have levelled off once they fall at under this share of their first slope
_STILL_BENDING = 0.9  # the rows before still feel the floor while they fall at under this share

_LEVELS_SHOWN = 8  # in a message
_TINY = 1e-300  # keeps a division finite
_LEAST_SHARE = 1e-16  # of a sum that is left without one path, which keeps its logarithm finite
_KNOWN_DOF = 1e9  # a stated standard error is not estimated, so its quantile is the normal one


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
        return _local_slopes(self.steps, self.errors)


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
    x = _centred_logs(steps)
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
    if without_order := _at_rounding(steps, norms, floor):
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
    if (off_line > OFF_LINE + _NOISE * noise).any():
        return _as_bent(fit)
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


def fit_table(steps: Array, errors: Array, standard_errors: Array | None = None) -> OrderFit:
    """The order from one error for each level.

    Their deviations are taken to be independent and normal in the logarithm. Scatter beyond the
    standard errors widens the interval.
    """
    from statsmodels.regression.linear_model import WLS  # a second to import

    if without_order := _at_rounding(steps, errors, TABLE_ROUNDING):
        return without_order
    if standard_errors is not None and standard_errors.all():
        is_noise_known = True
        spread = standard_errors / errors
    else:
        is_noise_known = False
        spread = np.zeros(len(errors))

    design = np.vander(_centred_logs(steps), 3, increasing=True)  # 1, x and x^2
    line = WLS(np.log(errors), design[:, :2], weights=spread**-2.0 if is_noise_known else 1.0).fit()
    order = float(-line.params[1])
    if is_noise_known and special.chdtrc(line.df_resid, line.ssr) > LEVEL:
        # The stated noise explains the scatter, by the chi-square test of the residuals.
        slope = Slope(order, float(np.sqrt(line.normalized_cov_params[1, 1])), _KNOWN_DOF)
    else:
        slope = Slope(order, float(line.bse[1]), line.df_resid)
    low, high = slope.interval()
    fit = OrderFit(steps, errors, spread, slope, low, high)

    off_line = (np.abs(line.resid) - _NOISE * spread).max()
    may_be_scatter = not is_noise_known and len(errors) != FEWEST_ROWS and off_line < _GROSS
    is_bent = off_line > OFF_LINE
    if is_bent and may_be_scatter:
        is_bent = _has_curve_or_outlier(np.log(errors), design, line.resid)
    return _as_bent(fit) if is_bent else fit


def _has_curve_or_outlier(logs: Array, design: Array, residuals: Array) -> bool:
    """Whether a term in x^2, or the worst row alone, stands out from the scatter of the rest.

    Each is Student's t-test of one more column. The worst row was picked among all rows, so its
    p-value is multiplied by their number.
    """
    from statsmodels.regression.linear_model import OLS

    worst_row = np.eye(len(logs))[np.abs(residuals).argmax()]
    with np.errstate(all="ignore"):
        p_curve = OLS(logs, design).fit().pvalues[2]
        p_outlier = OLS(logs, np.column_stack([design[:, :2], worst_row])).fit().pvalues[2]
    return bool(p_curve < _CLEAR or p_outlier * len(logs) < _CLEAR)


def fit_before_floor(steps: Array, errors: Array, standard_errors: Array | None = None) -> OrderFit:
    """`fit_table`, but if the errors level off, over the rows before that."""
    whole = fit_table(steps, errors, standard_errors)
    start = _floor_start(steps, errors)
    if start is None:
        return whole
    if start == len(steps) - 2 and not whole.problem:
        return whole  # one flat step within the scatter is no floor

    floor = (
        f"The errors level off at a floor of about {np.median(errors[start:]):.2g} "
        f"from n = {steps[start]:g} on"
    )
    rows = _rows_clear_of_floor(steps, errors, start)
    if rows < FEWEST_ROWS:
        problem = f"{floor}, and too few rows come before it for an order. Add coarser ones."
        return OrderFit(steps, errors, whole.spread, problem=problem)
    if standard_errors is not None:
        standard_errors = standard_errors[:rows]
    before = fit_table(steps[:rows], errors[:rows], standard_errors)
    problem = (
        f"{floor}. The order is that of the {rows} rows before it, n = {steps[0]:g} to "
        f"{steps[rows - 1]:g}. A floor comes from the reference, from sampling, from rounding, or "
        f"from a bias of the method. {before.problem or ''}"
    )
    return replace(before, steps=steps, errors=errors, spread=whole.spread, problem=problem.strip())


def _floor_start(steps: Array, errors: Array) -> int | None:
    """The first row from which errors that had been falling no longer do."""
    log_errors = np.log(np.maximum(errors, TABLE_ROUNDING))
    log_steps = np.log(steps)
    for k in range(1, len(steps)):
        fall = log_errors[0] - log_errors[k]
        if fall < _GROSS:
            continue
        slope_before = fall / (log_steps[k] - log_steps[0])
        slopes_after = (log_errors[k] - log_errors[k + 1 :]) / (log_steps[k + 1 :] - log_steps[k])
        is_level = len(slopes_after) > 0 and slopes_after.max() < _LEVELLED * slope_before
        if is_level or errors[k] <= TABLE_ROUNDING:
            return k if (errors[:k] > TABLE_ROUNDING).all() else None
    return None


def _rows_clear_of_floor(steps: Array, errors: Array, floor_start: int) -> int:
    """How many of the first rows do not yet bend towards the floor."""
    rows = floor_start + 1 if errors[floor_start] > TABLE_ROUNDING else floor_start
    slopes = _local_slopes(steps, errors)
    while rows > FEWEST_ROWS:
        *earlier, last = slopes[: rows - 1]
        is_bending = last < _STILL_BENDING * np.median(earlier)
        if not is_bending:
            break
        rows -= 1
    return rows


def _centred_logs(steps: Any) -> Array:
    return np.log(steps) - np.log(steps).mean()


def _local_slopes(steps: Array, errors: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return -np.diff(np.log(errors)) / np.diff(np.log(steps))


def _residuals(steps: Array, logs: Array) -> Array:
    """Values (..., levels) less their least-squares line in log steps."""
    orders = (logs @ line_weights(steps))[..., None]
    return logs - logs.mean(-1, keepdims=True) + orders * _centred_logs(steps)


def _at_rounding(steps: Array, errors: Array, floor: Any) -> OrderFit | None:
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


def _as_bent(fit: OrderFit) -> OrderFit:
    """The fit of errors that are not on a line, whose interval holds all local slopes."""
    slopes = fit.local_slopes
    return _widened(
        fit,
        slopes,
        f"The errors are not on a line: local slopes run from {slopes.min():.2f} to "
        f"{slopes.max():.2f}, and the interval is widened to span them. Use a range of steps "
        "over which the local slopes agree.",
    )
