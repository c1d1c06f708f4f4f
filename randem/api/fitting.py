"""`randem.fit` and `randem fit`: the order of errors that were measured elsewhere."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from randem import arguments
from randem.api import studies
from randem.arguments import UsageError
from randem.arrays import Array
from randem.convergence.measurement import Measurement, Measurements
from randem.report import files
from randem.report.files import File
from randem.stats.order import FEWEST_ROWS, fit_before_floor
from randem.stats.reach import steps_to_reach
from randem.tables.reading import ErrorSeries, read_table

_WILDEST_ORDER = 100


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
    counts = _column("steps", steps)
    arguments.integer("the number of steps", len(counts), FEWEST_ROWS, arguments.MAX_TABLE_ROWS)
    whole = (counts == np.rint(counts)).all()
    if not counts.all() or not (whole or (counts <= 1).all()):
        raise UsageError("steps must be whole counts from 1 up, or sizes above 0 and at most 1")
    if len(set(counts)) < len(counts):
        raise UsageError("steps holds a value twice. Give one error for each")
    counts = counts if whole else 1 / counts
    rising = np.argsort(counts)
    sizes = _column("errors", errors, len(counts))[rising]
    spread = None
    if standard_errors is not None:
        spread = _column("standard_errors", standard_errors, len(counts))[rising]
    outputs = {"json": json, "html": html, "figure": figure, "table": table}
    files.refuse_unfit(outputs)
    method = ErrorSeries("Your errors", counts[rising], sizes, spread, of_sizes=not whole)
    result = _measurement(method, expect, accuracy)
    if not whole:
        result = replace(result, notes=("The steps are 1/h.", *result.notes))
    files.write(result, outputs)
    return result


def _column(name: str, values: ArrayLike, length: int | None = None) -> Array:
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise UsageError(f"{name}={values!r:.80} must hold numbers") from None
    if column.ndim != 1 or length not in (None, len(column)):
        raise UsageError(f"{name} has shape {column.shape}. Give one number for each step count")
    for k in np.flatnonzero(~(np.isfinite(column) & (column >= 0))):
        raise UsageError(f"{name}[{k}] is {column[k]}, but must be finite and not negative")
    return column


def _measurement(method: ErrorSeries, expect: float | None, accuracy: float | None) -> Measurement:
    """Of ascending steps. Its one note is what the interval assumes."""
    if expect is not None:
        expect = arguments.number("expect", expect, -_WILDEST_ORDER, _WILDEST_ORDER)
    found = fit_before_floor(method.steps, method.errors, method.standard_errors)
    size = "their standard errors" if found.spread.any() else "their scatter about the line"
    assumption = (
        "A table holds no paths, so the interval assumes that the rows' deviations are independent "
        f"and normal in the logarithm, and takes their size from {size}. If the rows share "
        "Brownian paths, it can be too wide or too narrow."
    )
    accuracy = studies.accuracy_of(accuracy)
    reach = steps_to_reach(found, accuracy) if accuracy and not found.problem else None
    result = Measurement(found, expect, method.name, (assumption,), accuracy=accuracy, reach=reach)
    return replace(result, of_sizes=method.of_sizes).against_expectation()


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
    read = read_table(source, column)
    fits = {one.name: _measurement(one, expect, accuracy) for one in read.methods}
    notes = (*read.notes, *dict.fromkeys(note for one in fits.values() for note in one.notes))
    result: Measurement | Measurements = Measurements(source, fits, notes)
    if len(fits) == 1:
        [(name, only)] = fits.items()
        result = replace(only, title=source if column is None else f"{source}: {name}", notes=notes)
    files.write(result, outputs)
    return result
