"""`randem.fit` and `randem fit`: the order of errors that were measured elsewhere."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from randem import arguments
from randem.api.study_options import accuracy_of
from randem.arguments import UsageError
from randem.arrays import Array
from randem.convergence.measurement import Measurement, Measurements
from randem.report import files
from randem.report.files import File
from randem.stats.order import FEWEST_ROWS
from randem.stats.reach import steps_to_reach
from randem.stats.table_fits import fit_before_floor
from randem.tables.reading import ErrorSeries, read_table

_WILDEST_ORDER = 100  # far beyond any method's, so a larger `expect` is a slip


def fit(
    steps: ArrayLike,
    errors: ArrayLike,
    standard_errors: ArrayLike | None = None,
    *,
    expect: float | None = None,
    accuracy: float | None = None,
    json: File = None,
    html: File = None,
    figure: File = None,
    table: File = None,
) -> Measurement:
    """Fit an order to errors that were measured elsewhere, by least squares in the logarithms.

    Args:
        steps: Whole step counts, or step sizes of at most 1.
        errors, standard_errors: One for each step count. Without the second, the interval comes
            from the scatter about the line.
        expect: An order. The verdict is a pass if the whole interval lies within 0.1 of it.
        accuracy, json, html, figure, table: As in `measure_order`.

    Returns:
        The `estimate`, and its 95% interval from `low` to `high`. Where the errors level off at a
        floor, the order is that of the rows before it, and the verdict is inconclusive.

    >>> round(fit([16, 32, 64, 128], [0.08, 0.041, 0.02, 0.0099]).estimate, 1)
    1.0
    """
    series = _series(steps, errors, standard_errors)
    outputs = {"json": json, "html": html, "figure": figure, "table": table}
    files.refuse_unfit(outputs)
    result = _measurement(series, expect, accuracy)
    if series.of_sizes:
        result = replace(result, notes=("The steps are 1/h.", *result.notes))
    files.write(result, outputs)
    return result


def fit_table(
    source: str,
    expect: float | None = None,
    accuracy: float | None = None,
    json: File = None,
    html: File = None,
    column: str | None = None,
    figure: File = None,
    table: File = None,
) -> Measurement | Measurements:
    """The order of each method in the file `source`, or of the one that `column` names."""
    outputs = {"json": json, "html": html, "figure": figure, "table": table}
    files.refuse_unfit(outputs, [source])
    contents = read_table(source, column)
    columns = {series.name: _measurement(series, expect, accuracy) for series in contents.methods}
    assumptions = dict.fromkeys(note for fitted in columns.values() for note in fitted.notes)
    notes = (*contents.notes, *assumptions)
    result: Measurement | Measurements = Measurements(source, columns, notes)
    if len(columns) == 1:
        [(name, only)] = columns.items()
        result = replace(only, title=source if column is None else f"{source}: {name}", notes=notes)
    files.write(result, outputs)
    return result


def _series(steps: ArrayLike, errors: ArrayLike, standard_errors: ArrayLike | None) -> ErrorSeries:
    """The user's arrays, checked and sorted by step count. A step size h counts as 1/h steps."""
    counts = _column("steps", steps)
    arguments.integer("the number of steps", len(counts), FEWEST_ROWS, arguments.MAX_TABLE_ROWS)
    are_whole = (counts == np.rint(counts)).all()
    if not counts.all() or not (are_whole or (counts <= 1).all()):
        raise UsageError("steps must be whole counts from 1 up, or sizes above 0 and at most 1")
    if len(set(counts)) < len(counts):
        raise UsageError("steps holds a value twice. Give one error for each")
    if not are_whole:
        counts = 1 / counts
    ascending = np.argsort(counts)
    sorted_errors = _column("errors", errors, len(counts))[ascending]
    sorted_standard_errors = None
    if standard_errors is not None:
        sorted_standard_errors = _column("standard_errors", standard_errors, len(counts))[ascending]
    return ErrorSeries(
        "Your errors",
        counts[ascending],
        sorted_errors,
        sorted_standard_errors,
        of_sizes=not are_whole,
    )


def _column(name: str, values: ArrayLike, length: int | None = None) -> Array:
    """The argument `name` as a flat array of finite numbers that are not negative."""
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise UsageError(f"{name}={values!r:.80} must hold numbers") from None
    if column.ndim != 1 or length not in (None, len(column)):
        raise UsageError(f"{name} has shape {column.shape}. Give one number for each step count")
    unfit = np.flatnonzero(~(np.isfinite(column) & (column >= 0)))
    if len(unfit):
        k = unfit[0]
        raise UsageError(f"{name}[{k}] is {column[k]}, but must be finite and not negative")
    return column


def _measurement(series: ErrorSeries, expect: float | None, accuracy: float | None) -> Measurement:
    """The order of one method, judged against `expect`. Its note says what the interval assumes."""
    if expect is not None:
        expect = arguments.number("expect", expect, -_WILDEST_ORDER, _WILDEST_ORDER)
    line = fit_before_floor(series.steps, series.errors, series.standard_errors)
    size = "their standard errors" if line.spread.any() else "their scatter about the line"
    assumption = (
        "A table holds no paths, so the interval assumes that the rows' deviations are independent "
        f"and normal in the logarithm, and takes their size from {size}. If the rows share "
        "Brownian paths, it can be too wide or too narrow."
    )
    accuracy = accuracy_of(accuracy)
    measurement = Measurement(
        fit=line,
        theory=expect,
        title=series.name,
        notes=(assumption,),
        accuracy=accuracy,
        reach=steps_to_reach(line, accuracy) if accuracy and not line.problem else None,
        of_sizes=series.of_sizes,
    )
    return measurement.against_expectation()
