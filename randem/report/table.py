"""`--table`: measured errors as a LaTeX tabular for a paper, or as CSV for another program."""

import csv
import io
import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from randem.convergence.comparison import Comparison
from randem.report import latex, order_data
from randem.report.escaping import in_a_spreadsheet, one_line
from randem.report.order_data import Measured, MeasuredMethod
from randem.stats.order import OrderFit

_LINE = 44  # characters of a name that fit into a journal's column
_COMMENT_LINE = 96  # characters
# Significant digits in LaTeX. CSV has them all.
_ERROR_DIGITS = 3
_STANDARD_ERROR_DIGITS = 2
_SECONDS_DIGITS = 2
_NO_VALUE = "--"


class TableRow(NamedTuple):
    """One level of one method. A value that was not measured is NaN."""

    step: float  # a count, or a size if those were given
    error: float
    standard_error: float
    local_slope: float  # from the level before
    seconds: float


def render(result: Measured, path: Path) -> str:
    return _as_csv(result) if path.suffix.lower() == ".csv" else _as_latex(result)


def _rows(method: MeasuredMethod) -> Iterator[TableRow]:
    fit = method.fit
    slopes = fit.local_slopes
    for k, (step, error, spread) in enumerate(zip(fit.steps, fit.errors, fit.spread, strict=True)):
        yield TableRow(
            step=1 / step if method.of_sizes else step,
            error=error,
            standard_error=error * spread if spread else math.nan,
            local_slope=slopes[k - 1] if 0 < k <= len(slopes) else math.nan,
            seconds=math.nan if method.seconds is None else method.seconds[k],
        )


def _as_csv(result: Measured) -> str:
    """One row for each method and level, with numbers at full precision."""
    methods = order_data.methods(result)
    step = "h" if methods[0].of_sizes else "n"
    whole_fit = ["order", "order_low", "order_high", "problem"]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(
        ["method", step, *TableRow._fields[1:], *whole_fit]
    )
    # Text is always quoted, so that it stays one cell where a spreadsheet splits at semicolons.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    unmeasured = TableRow._make(math.nan for _ in TableRow._fields)
    for method in methods:
        fit = method.fit
        name = in_a_spreadsheet(one_line(method.name))
        problem = in_a_spreadsheet(one_line(fit.problem or ""))
        for row in list(_rows(method)) or [unmeasured]:
            numbers = map(_csv_number, [*row, fit.estimate, fit.low, fit.high])
            writer.writerow([name, *numbers, problem])
    content = text.getvalue()
    # Excel reads UTF-8 only after a byte-order mark, which other programs are better without.
    return content if content.isascii() else f"\ufeff{content}"


def _csv_number(value: float | None) -> float | str:
    """A number's cell: empty if it was not measured, and without ".0" if it is whole."""
    if value is None or not math.isfinite(value):
        return ""
    return int(value) if float(value).is_integer() else float(value)


def _as_latex(result: Measured) -> str:
    """A bare tabular, to be \\input. Methods stand below each other, so any number fit a column."""
    methods = order_data.methods(result)
    step = "$h$" if methods[0].of_sizes else "$n$"
    heads = {"step": step, "error": "error"}
    if any(method.fit.spread.any() for method in methods):
        heads["standard_error"] = "std.\\ error"
    heads["local_slope"] = "slope"
    if any(method.seconds is not None for method in methods):
        heads["seconds"] = "time (s)"

    def across(text: str) -> str:
        return rf"\multicolumn{{{len(heads)}}}{{l}}{{{text}}} \\"

    lines = [*_comments(result), rf"\begin{{tabular}}{{{'r' * len(heads)}}}", r"\hline"]
    lines += [" & ".join(heads.values()) + r" \\", r"\hline"]
    for method in methods:
        if len(methods) > 1 or isinstance(result, Comparison):
            lines += [across(latex.escaped(part)) for part in textwrap.wrap(method.label, _LINE)]
        for row in _rows(method):
            cells = _latex_cells(row)
            lines.append(" & ".join(cells[column] for column in heads) + r" \\")
        lines += [*map(across, _conclusion(method.fit)), r"\hline"]
    return "\n".join([*lines, r"\end{tabular}%", ""])


def _comments(result: Measured) -> list[str]:
    """Comment lines with what a caption may need. LaTeX prints none of it."""
    problems = [
        f"{method.name}: {method.fit.problem}"
        for method in order_data.methods(result)
        if method.fit.problem
    ]
    comments = []
    for paragraph in [result.title, *problems, *result.notes]:
        for line in textwrap.wrap(one_line(paragraph), _COMMENT_LINE):
            in_ascii = line.encode("ascii", "backslashreplace").decode()
            comments.append(f"% {in_ascii}")
    return comments


def _latex_cells(row: TableRow) -> dict[str, str]:
    slope = f"${row.local_slope:.2f}$" if math.isfinite(row.local_slope) else _NO_VALUE
    return {
        "step": _step(row.step),
        "error": _scientific(row.error, _ERROR_DIGITS),
        "standard_error": _scientific(row.standard_error, _STANDARD_ERROR_DIGITS),
        "local_slope": slope,
        "seconds": _seconds(row.seconds),
    }


def _step(step: float) -> str:
    """A count in full, and a size as a power of 2 if it is one."""
    if float(step).is_integer():
        return f"${step:.0f}$"
    fraction, exponent = math.frexp(step)
    return f"$2^{{{exponent - 1}}}$" if fraction == 0.5 else _scientific(step, _ERROR_DIGITS)


def _scientific(value: float, digits: int) -> str:
    if not math.isfinite(value):
        return _NO_VALUE
    if value == 0:
        return "$0$"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return rf"${mantissa}\times10^{{{int(exponent)}}}$"


def _seconds(value: float) -> str:
    """A time as a decimal, which is narrower than one with a power of ten."""
    if not 0 < value < math.inf:
        return _NO_VALUE
    decimals = max(0, _SECONDS_DIGITS - 1 - math.floor(math.log10(value)))
    return f"${value:.{decimals}f}$"


def _conclusion(fit: OrderFit) -> list[str]:
    """The lines below a method's rows."""
    if fit.estimate is None:
        return ["no order could be measured"]
    order = rf"order ${fit.estimate:.3f}$, 95\% interval $[{fit.low:.3f}, {fit.high:.3f}]$"
    return [order, "(inconclusive)"] if fit.problem else [order]
