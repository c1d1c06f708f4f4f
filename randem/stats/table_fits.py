"""The order of convergence from a table, which has one error for each step count.

fit_table          its interval comes from standard errors, or from the scatter about the line
fit_before_floor   the same, without the rows from which the errors level off
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.stats.lazy import special
from randem.stats.order import (
    FEWEST_ROWS,
    LEVEL,
    NOISE_ALLOWED,
    OFF_LINE,
    OrderFit,
    Slope,
    as_bent,
    at_rounding,
    centred_logs,
    slopes_between_levels,
)

TABLE_ROUNDING = 1e-14  # a few dozen roundings of a number of size 1
_GROSS = 5 * OFF_LINE  # a change this large in the logarithm is no scatter, whatever its size
_CLEAR = 0.01  # the p-value at which a curve or an outlier stands out from unknown scatter
_LEVELLED = 0.3  # errors have levelled off once they fall at under this share of their first slope
_STILL_BENDING = 0.9  # the rows before still feel the floor while they fall at under this share
_KNOWN_DOF = 1e9  # a stated standard error is not estimated, so its quantile is the normal one


def fit_table(steps: Array, errors: Array, standard_errors: Array | None = None) -> OrderFit:
    """The order from one error for each level.

    Their deviations are taken to be independent and normal in the logarithm. Scatter beyond the
    standard errors widens the interval.
    """
    from statsmodels.regression.linear_model import WLS  # a second to import

    if without_order := at_rounding(steps, errors, TABLE_ROUNDING):
        return without_order
    if standard_errors is not None and standard_errors.all():
        is_noise_known = True
        spread = standard_errors / errors
    else:
        is_noise_known = False
        spread = np.zeros(len(errors))

    design = np.vander(centred_logs(steps), 3, increasing=True)  # 1, x and x^2
    line = WLS(np.log(errors), design[:, :2], weights=spread**-2.0 if is_noise_known else 1.0).fit()
    order = float(-line.params[1])
    if is_noise_known and special.chdtrc(line.df_resid, line.ssr) > LEVEL:
        # The stated noise explains the scatter, by the chi-square test of the residuals.
        slope = Slope(order, float(np.sqrt(line.normalized_cov_params[1, 1])), _KNOWN_DOF)
    else:
        slope = Slope(order, float(line.bse[1]), line.df_resid)
    low, high = slope.interval()
    fit = OrderFit(steps, errors, spread, slope, low, high)

    off_line = (np.abs(line.resid) - NOISE_ALLOWED * spread).max()
    may_be_scatter = not is_noise_known and len(errors) != FEWEST_ROWS and off_line < _GROSS
    is_bent = off_line > OFF_LINE
    if is_bent and may_be_scatter:
        is_bent = _has_curve_or_outlier(np.log(errors), design, line.resid)
    return as_bent(fit) if is_bent else fit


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
    slopes = slopes_between_levels(steps, errors)
    while rows > FEWEST_ROWS:
        *earlier, last = slopes[: rows - 1]
        is_bending = last < _STILL_BENDING * np.median(earlier)
        if not is_bending:
            break
        rows -= 1
    return rows
