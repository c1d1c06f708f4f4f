"""Measured orders and comparisons as plain text, and the sentences that their pages share."""

import math
import textwrap
from collections.abc import Iterable

from randem.convergence.comparison import Comparison, SolverResult
from randem.convergence.measurement import Measurement
from randem.report.escaping import one_line, printable
from randem.report.order_data import Measured
from randem.stats.order import OrderFit
from randem.stats.reach import StepsForAccuracy

_WRITTEN_OUT = 1e12  # a larger count reads better with an exponent
_CELL_WIDTH = 13  # characters

Row = tuple[str, str, str, str]  # steps, error, standard error, and a local slope or a time


def render(result: Measured) -> str:
    """The whole report for a terminal."""
    if isinstance(result, Comparison):
        return _comparison(result)
    if isinstance(result, Measurement):
        lines = _section(result)
    else:
        lines = [one_line(result.title), ""]
        for column in result.columns.values():
            lines += _section(column)
    return "\n".join([*lines, *map(printable, result.notes)])


def _section(result: Measurement) -> list[str]:
    return [one_line(result.title), "", *_aligned(rows(result)), "", *summary(result), ""]


def _comparison(result: Comparison) -> str:
    lines = [one_line(result.title), ""]
    for solver in result.solvers:
        lines.append(one_line(solver.name))
        for sentence in solver_summary(solver, result.accuracy):
            lines.append(textwrap.indent(printable(sentence), "  "))
        lines += [*_aligned(solver_rows(solver)), ""]
    if sentences := conclusion(result):
        lines += [*map(one_line, sentences), ""]
    return "\n".join([*lines, *map(one_line, result.notes)]).rstrip()


def _aligned(table: Iterable[Row]) -> list[str]:
    return ["".join(cell.rjust(_CELL_WIDTH) for cell in row).rstrip() for row in table]


def summary(result: Measurement) -> list[str]:
    """The sentences on one measured order: its value, any doubt, the theory, and the step count."""
    fit = result.fit
    lines = _order_in_words(fit)
    if fit.problem:
        lines.append(f"Inconclusive: {fit.problem}")
    if result.theory is not None:
        source = "Theory" if result.settings else "Expected"  # a fit to a table has no settings
        lines.append(f"{source}: {result.theory:g}. {result.comparison}".strip())
    if result.reach:
        sentence = f"An error of {result.accuracy:g} takes {_steps_in_words(result.reach)}."
        if fit.spread.any():
            sentence += " That allows for sampling error."
        lines.append(sentence)
    elif result.accuracy:
        lines.append(f"No step count can be given for an error of {result.accuracy:g}.")
    return lines


def solver_summary(solver: SolverResult, accuracy: float | None) -> list[str]:
    """The sentences on one solver of a comparison: its order, any doubt, and its cost."""
    lines = _order_in_words(solver.fit)
    if solver.problem:
        lines.append(f"{'Inconclusive' if solver.levels else 'Not measured'}: {solver.problem}")
    if solver.reach:
        lines.append(f"An error of {accuracy:g} takes {_cost_in_words(solver)}.")
    elif accuracy and solver.levels:
        lines.append(f"No step count can be given for an error of {accuracy:g}.")
    return lines


def conclusion(result: Comparison) -> list[str]:
    """Any warning on the equation, and which solver reaches the accuracy soonest."""
    lines = [result.warning] if result.warning else []
    if result.accuracy is not None:
        lines.append(_soonest_in_words(result.soonest, f"an error of {result.accuracy:g}"))
    return lines


def rows(result: Measurement) -> list[Row]:
    """The table of a measured order. Each local slope is that from the level before."""
    slopes = [""] * len(result.fit.steps)
    for level, slope in enumerate(result.fit.local_slopes, 1):
        if math.isfinite(slope):
            slopes[level] = f"{slope:.3f}"
    return _table(result.fit, "local slope", slopes)


def solver_rows(solver: SolverResult) -> list[Row]:
    """The table of one solver of a comparison. It is empty if the solver was not measured."""
    times = [_seconds_in_words(level.seconds) for level in solver.levels]
    return _table(solver.fit, "time", times) if times else []


def _table(fit: OrderFit, last_head: str, last_cells: list[str]) -> list[Row]:
    """A head, and a row for each level."""
    table = [("steps", "error", "std. error", last_head)]
    for n, error, spread, last in zip(fit.steps, fit.errors, fit.spread, last_cells, strict=True):
        error_cell = f"{error:.4e}" if math.isfinite(error) else "paths lost"
        standard_error_cell = f"{error * spread:.1e}" if spread else ""
        table.append((f"{n:g}", error_cell, standard_error_cell, last))
    return table


def _order_in_words(fit: OrderFit) -> list[str]:
    if fit.estimate is None:
        return []
    return [f"Order {fit.estimate:.3f}, 95% interval [{fit.low:.3f}, {fit.high:.3f}]."]


def _steps_in_words(reach: StepsForAccuracy) -> str:
    count = f"{reach.enough:,}" if reach.enough < _WRITTEN_OUT else f"{reach.enough:.2g}"
    if reach.extrapolated:
        return f"{count} steps, by extrapolation"
    if reach.fewest_tried:
        return f"{count} steps, the fewest tried"
    return f"{count} steps"


def _seconds_in_words(seconds: float) -> str:
    """A time to three digits, in seconds or milliseconds."""
    rounded = float(f"{seconds:.3g}")
    return f"{rounded:,g} s" if rounded >= 1 else f"{1000 * rounded:g} ms"


def _cost_in_words(solver: SolverResult) -> str:
    assert solver.reach is not None
    time = _seconds_in_words(solver.seconds_for(solver.reach.enough))
    return f"{time} with {_steps_in_words(solver.reach)}"


def _soonest_in_words(soonest: list[SolverResult], goal: str) -> str:
    if not soonest:
        return f"No solver is shown to reach {goal}."
    if len(soonest) == 1:
        return f"{soonest[0].name} reaches {goal} soonest: in {_cost_in_words(soonest[0])}."
    tied = " and ".join(f"{solver.name} ({_cost_in_words(solver)})" for solver in soonest)
    if any(solver.reach and solver.reach.extrapolated for solver in soonest):
        return f"It is a tie for {goal}: {tied} cannot be told apart without more --steps."
    return f"It is a tie for {goal}: {tied} are too close to tell apart."
