"""Measured orders and comparisons as plain text, and the sentences that their pages share."""

import math
import textwrap
from collections.abc import Iterable
from itertools import chain, repeat

from randem.convergence.costs import Comparison, SolverResult
from randem.convergence.measurement import Measurement
from randem.report.order_data import Measured
from randem.report.text import one_line, printable
from randem.stats.order import OrderFit
from randem.stats.reach import StepsForAccuracy

_WRITTEN_OUT = 1e12  # a larger count reads better with an exponent
_CELL_WIDTH = 13


def steps_taken(reach: StepsForAccuracy) -> str:
    steps = f"{reach.enough:{',' if reach.enough < _WRITTEN_OUT else '.2g'}} steps"
    if reach.extrapolated:
        return f"{steps}, by extrapolation"
    return f"{steps}, the fewest tried" if reach.fewest_tried else steps


def _order(fit: OrderFit) -> list[str]:
    if fit.estimate is None:
        return []
    return [f"Order {fit.estimate:.3f}, 95% interval [{fit.low:.3f}, {fit.high:.3f}]."]


def summary(result: Measurement) -> list[str]:
    fit, lines = result.fit, _order(result.fit)
    if fit.problem:
        lines.append(f"Inconclusive: {fit.problem}")
    if result.theory is not None:
        source = "Theory" if result.settings else "Expected"
        lines.append(f"{source}: {result.theory:g}. {result.comparison}".strip())
    if result.reach:
        sampled = " That allows for sampling error." if fit.spread.any() else ""
        lines.append(f"An error of {result.accuracy:g} takes {steps_taken(result.reach)}.{sampled}")
    elif result.accuracy:
        lines.append(f"No step count can be given for an error of {result.accuracy:g}.")
    return lines


def _rows(fit: OrderFit, name: str, cells: Iterable[str]) -> list[tuple[str, str, str, str]]:
    """With a last column of these cells."""
    body = [
        (f"{n:g}", f"{error:.4e}" if math.isfinite(error) else "paths lost", spread, cell)
        for n, error, relative, cell in zip(fit.steps, fit.errors, fit.spread, cells, strict=False)
        for spread in [f"{error * relative:.1e}" if relative else ""]
    ]
    return [("steps", "error", "std. error", name), *body]


def rows(result: Measurement) -> list[tuple[str, str, str, str]]:
    slopes = (f"{slope:.3f}" if math.isfinite(slope) else "" for slope in result.fit.local_slopes)
    return _rows(result.fit, "local slope", chain([""], slopes, repeat("")))


def aligned(table: Iterable[Iterable[str]]) -> list[str]:
    return ["".join(f"{cell:>{_CELL_WIDTH}}" for cell in row).rstrip() for row in table]


def _section(result: Measurement) -> list[str]:
    return [one_line(result.title), "", *aligned(rows(result)), "", *summary(result), ""]


def render(result: Measured) -> str:
    if isinstance(result, Comparison):
        return _comparison(result)
    if isinstance(result, Measurement):
        lines = _section(result)
    else:
        lines = [one_line(result.title), ""]
        lines += [line for column in result.columns.values() for line in _section(column)]
    return "\n".join([*lines, *map(printable, result.notes)])


def seconds(value: float) -> str:
    """To three digits."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,g} s" if rounded >= 1 else f"{1000 * rounded:g} ms"


def _cost(solver: SolverResult) -> str:
    assert solver.reach is not None
    time = seconds(solver.seconds_for(solver.reach.enough))
    return f"{time} with {steps_taken(solver.reach)}"


def conclusion(result: Comparison) -> list[str]:
    lines = [result.warning] if result.warning else []
    if result.accuracy is None:
        return lines
    error, soonest = f"an error of {result.accuracy:g}", result.soonest
    if not soonest:
        return [*lines, f"No solver is shown to reach {error}."]
    if len(soonest) == 1:
        return [*lines, f"{soonest[0].name} reaches {error} soonest: in {_cost(soonest[0])}."]
    tied = " and ".join(f"{solver.name} ({_cost(solver)})" for solver in soonest)
    beyond = any(solver.reach and solver.reach.extrapolated for solver in soonest)
    why = "cannot be told apart without more --steps" if beyond else "are too close to tell apart"
    return [*lines, f"It is a tie for {error}: {tied} {why}."]


def solver_summary(solver: SolverResult, accuracy: float | None) -> list[str]:
    lines = _order(solver.order)
    if solver.problem:
        lines.append(f"{'Inconclusive' if solver.levels else 'Not measured'}: {solver.problem}")
    if solver.reach:
        lines.append(f"An error of {accuracy:g} takes {_cost(solver)}.")
    elif accuracy and solver.levels:
        lines.append(f"No step count can be given for an error of {accuracy:g}.")
    return lines


def solver_rows(solver: SolverResult) -> list[tuple[str, str, str, str]]:
    times = [seconds(level.seconds) for level in solver.levels]
    return _rows(solver.order, "time", times) if times else []


def _indented(sentences: list[str]) -> list[str]:
    return [textwrap.indent(printable(sentence), "  ") for sentence in sentences]


def _comparison(result: Comparison) -> str:
    lines = [one_line(result.title), ""]
    for solver in result.solvers:
        lines += [one_line(solver.name), *_indented(solver_summary(solver, result.accuracy))]
        lines += [*aligned(solver_rows(solver)), ""]
    if said := conclusion(result):
        lines += [*map(one_line, said), ""]
    return "\n".join([*lines, *map(one_line, result.notes)]).rstrip()
