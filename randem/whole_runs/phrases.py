"""The small parts of messages about whole runs: numbers, cells, ranges and parameters."""

import numpy as np

from randem.martingale_problem import cells
from randem.martingale_problem.cells import LAST_BIN, TIME, Cell
from randem.martingale_problem.implied import Implied, ParameterFit
from randem.martingale_problem.measured import MeasuredRun
from randem.simulators.problems import listed

# A sentence names no more parameters or variables than this, so that it stays readable.
MOST_NAMED = 6
# A number that would need more decimals, or as many trailing zeros, gets an exponent.
_MOST_DECIMALS = 6


def in_three_digits(value: float) -> str:
    """The value in three digits, and with no exponent from 0.0001 to 999,000."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:g}"


def with_error(value: float, half_width: float) -> str:
    """A phrase such as "0.051 ± 0.004", in which both end at the half-width's first digit."""
    if not 0 < half_width < np.inf:
        return f"{value:.3g}"
    decimals = -int(np.floor(np.log10(float(f"{half_width:.1g}"))))
    # A value that is known to one digit gets a second, or else 1.4 ± 1.0 would read 1 ± 1.
    if half_width < abs(value) < 3 * 10.0**-decimals:
        decimals += 1
    half_width = round(half_width, decimals)
    value = round(value, decimals)
    if abs(decimals) > _MOST_DECIMALS:
        return f"{value:.{_MOST_DECIMALS}g} ± {half_width:.1g}"
    shown = max(0, decimals)
    return f"{value:z.{shown}f} ± {half_width:.{shown}f}"


def capitalised(phrase: str) -> str:
    """The phrase with a capital first letter. The names of variables in it keep their case."""
    return phrase[0].upper() + phrase[1:]


def cell_in_words(cell: Cell, measured: MeasuredRun) -> str:
    """A phrase such as "for S above 500", or "from t = 5 on"."""
    if cell.axis == TIME:
        return _period_in_words(cell, measured)
    name = measured.survey.variables[cell.axis]
    edges = measured.survey.edges[cell.axis]
    if cell.low == 0:
        return f"for {name} up to {edges[cell.high]:.6g}"
    if cell.high == LAST_BIN:
        return f"for {name} above {edges[cell.low - 1]:.6g}"
    return f"for {name} from {edges[cell.low - 1]:.6g} to {edges[cell.high]:.6g}"


def _period_in_words(cell: Cell, measured: MeasuredRun) -> str:
    if cell.high == 0:
        return "in the first step"
    if cell.low == LAST_BIN:
        return "in the last step"
    periods = cells.period_of(np.arange(measured.steps), measured.steps)
    first, stop = np.searchsorted(periods, [cell.low, cell.high + 1])
    # A cell that lacks only the first or the last step still counts as reaching that end.
    if cell.high >= LAST_BIN - 1:
        return f"from t = {measured.times[first]:.3g} on"
    if cell.low <= 1:
        return f"up to t = {measured.times[stop]:.3g}"
    return f"from t = {measured.times[first]:.3g} to {measured.times[stop]:.3g}"


def estimate(parameter: Implied) -> str:
    """A phrase such as "mu = 0.051 ± 0.004"."""
    return f"{parameter.name} = {with_error(parameter.value, parameter.width)}"


def fit_in_words(fit: ParameterFit) -> str:
    """The implied values, with the names of the parameters that were held or are left open."""
    known = [estimate(parameter) for parameter in fit.implied if not parameter.is_vague]
    vague = [parameter.name for parameter in fit.implied if parameter.is_vague]
    if not known:
        return f"The paths do not determine {listed(vague)}."
    given = f", given {listed(fit.held)}" if fit.held else ""
    sentence = f"The paths imply {listed(known)}{given}."
    return f"{sentence} They do not determine {listed(vague)}." if vague else sentence


def ranges_in_words(states: np.ndarray, variables: tuple[str, ...]) -> str:
    """The range of some states (..., variables), as in "S from 45.1 to 212"."""
    rows = np.where(np.isfinite(states), states, np.nan).reshape(-1, states.shape[-1])
    ranges = []
    for name, values in zip(variables, rows.T, strict=False):
        lowest = in_three_digits(np.nanmin(values))
        highest = in_three_digits(np.nanmax(values))
        ranges.append(f"{name} from {lowest} to {highest}")
    unnamed = len(ranges) - MOST_NAMED
    if unnamed > 0:
        ranges = [*ranges[:MOST_NAMED], f"{unnamed} more variables"]
    return listed(ranges)
