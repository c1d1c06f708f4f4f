"""A measured order as plain text."""

import math
from collections.abc import Iterable

from randem.report.text import one_line, printable
from randem.stats.reach import Reach
from randem.studies.order import Measurement, Measurements

_WRITTEN_OUT = 1e12  # a larger count reads better with an exponent
_CELL_WIDTH = 13


def count(n: int) -> str:
    return f"{n:,}" if n < _WRITTEN_OUT else f"{n:.2g}"


def steps_taken(reach: Reach) -> str:
    steps = f"{count(reach.enough)} steps"
    if reach.extrapolated:
        return f"{steps}, by extrapolation"
    return f"{steps}, the fewest tried" if reach.fewest_tried else steps


def summary(result: Measurement) -> list[str]:
    fit, lines = result.fit, []
    if fit.estimate is not None:
        lines.append(f"Order {fit.estimate:.3f}, 95% interval [{fit.low:.3f}, {fit.high:.3f}].")
    if fit.problem:
        lines.append(f"Inconclusive: {fit.problem}")
    if result.theory is not None:
        source = "Theory" if result.settings else "Expected"
        lines.append(f"{source}: {result.theory:g}. {result.comparison}".strip())
    if result.reach:
        lines.append(
            f"An error of {result.accuracy:g} takes {steps_taken(result.reach)}. "
            "That allows for sampling error."
        )
    elif needed := result.needed:
        least, likely, most = map(count, needed)
        beyond = "" if fit.steps[0] <= needed[1] <= fit.steps[-1] else ", by extrapolation"
        lines.append(
            f"An error of {result.accuracy:g} takes about {likely} steps "
            f"({least} to {most}{beyond})."
        )
    elif result.accuracy:
        lines.append(f"No step count can be given for an error of {result.accuracy:g}.")
    return lines


def error_cell(error: float, digits: int) -> str:
    return f"{error:.{digits}e}" if math.isfinite(error) else "paths lost"


def rows(result: Measurement) -> list[tuple[str, str, str, str]]:
    fit = result.fit
    local = (f"{slope:.3f}" if math.isfinite(slope) else "" for slope in fit.local_slopes)
    slopes = ["", *local, *[""] * len(fit.steps)]
    body = [
        (f"{n:g}", error_cell(error, 4), f"{error * spread:.1e}" if spread else "", slope)
        for n, error, spread, slope in zip(fit.steps, fit.errors, fit.spread, slopes, strict=False)
    ]
    return [("steps", "error", "std. error", "local slope"), *body]


def aligned(table: Iterable[Iterable[str]]) -> list[str]:
    return ["".join(f"{cell:>{_CELL_WIDTH}}" for cell in row).rstrip() for row in table]


def _section(result: Measurement) -> list[str]:
    return [one_line(result.title), "", *aligned(rows(result)), "", *summary(result), ""]


def render(result: Measurement | Measurements) -> str:
    if isinstance(result, Measurement):
        lines = _section(result)
    else:
        lines = [one_line(result.title), ""]
        lines += [line for column in result.columns.values() for line in _section(column)]
    return "\n".join([*lines, *map(printable, result.notes)])
