"""Measured orders as plain data: for JSON, which `schema.json` describes, and method by method."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

from randem.arrays import Array
from randem.convergence.comparison import Comparison, SolverResult
from randem.convergence.measurement import Measurement, Measurements, figure_data
from randem.report.escaping import one_line
from randem.stats.order import OrderFit

Measured = Measurement | Measurements | Comparison
KINDS = ("order", "orders", "compare")  # of their JSON reports, in that order
_FOLDER_OF_A_TARGET = re.compile(r".*[/\\](?=[^/\\]+\.(py|ipynb):)")


class MeasuredMethod(NamedTuple):
    """What a figure or a table shows of one solver, or of one column of errors."""

    name: str
    label: str  # the name as it is printed
    fit: OrderFit
    theory: float | None = None
    seconds: Array | None = None  # at each level
    of_sizes: bool = False  # step sizes were given, and the fit's steps are their inverses


def methods(result: Measured) -> list[MeasuredMethod]:
    """The methods of any kind of measured result, in one form."""
    if isinstance(result, Comparison):
        labels = _without_folders([one_line(solver.name) for solver in result.solvers])
        return [
            _compared(solver, label, result.warning)
            for solver, label in zip(result.solvers, labels, strict=True)
        ]
    columns = result.columns if isinstance(result, Measurements) else {result.title: result}
    return [
        MeasuredMethod(name, one_line(name), column.fit, column.theory, of_sizes=column.of_sizes)
        for name, column in columns.items()
    ]


def _compared(solver: SolverResult, label: str, warning: str | None) -> MeasuredMethod:
    """One solver of a comparison. A `warning` on the equation puts its order in doubt."""
    fit = replace(solver.fit, problem=solver.problem or warning)
    seconds = solver.timing.best if solver.timing else None
    return MeasuredMethod(solver.name, label, fit, seconds=seconds)


def _without_folders(targets: list[str]) -> list[str]:
    """The TARGETs without their folders, except where two would then have the same name."""
    short = [_FOLDER_OF_A_TARGET.sub("", target) for target in targets]
    counts = Counter(short)
    return [name if counts[name] == 1 else full for name, full in zip(short, targets, strict=True)]


def to_data(result: Measured) -> dict[str, Any]:
    """The body of a result's JSON report."""
    if isinstance(result, Measurement):
        data = _order_data(result)
    elif isinstance(result, Measurements):
        columns = [
            {"name": name, "verdict": column.verdict, **_order_data(column)}
            for name, column in result.columns.items()
        ]
        data = {"kind": "orders", "columns": columns}
    else:
        data = {
            "kind": "compare",
            "solvers": [_solver_data(solver) for solver in result.solvers],
            "accuracy": result.accuracy,
            "soonest": [solver.name for solver in result.soonest],
            "warning": result.warning,
            **result.settings,
        }
    return {**data, "title": result.title, "notes": result.notes}


def _order_data(result: Measurement) -> dict[str, Any]:
    steps_needed = None
    if reach := result.reach:
        steps_needed = {"low": reach.least, "estimate": reach.likely, "high": reach.enough}
    return {
        **figure_data(result.fit, result.theory),
        **result.settings,
        "accuracy": result.accuracy,
        "steps_needed": steps_needed,
    }


def _solver_data(solver: SolverResult) -> dict[str, Any]:
    reach = None
    if solver.reach:
        reach = {
            "steps": solver.reach.enough,
            "seconds": solver.seconds_for(solver.reach.enough),
            "extrapolated": solver.reach.extrapolated,
        }
    levels = [
        {"n": n, "error": error, "standard_error": error * spread, "seconds": seconds}
        for (n, error, seconds), spread in zip(solver.levels, solver.fit.spread, strict=True)
    ]
    return {
        "name": solver.name,
        "order": {"estimate": solver.estimate, "low": solver.low, "high": solver.high},
        "problem": solver.problem,
        "calculus": solver.calculus,
        "paths": solver.paths,
        "levels": levels,
        "reach": reach,
    }
