"""Plots of errors against steps or time. Each method has its own marker, dashes and colour.

The data of a plot is a dict. It has the `curves`, and may have the order in `theory`, an `accuracy`
to mark, and the label `along` of an axis that is not the steps.
"""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import FuncFormatter, NullFormatter

from randem.arrays import Array
from randem.convergence.comparison import Comparison
from randem.convergence.measurement import Measurements
from randem.report import plots
from randem.report.escaping import one_line
from randem.stats.order import OrderFit

_COLOURS = (plots.BLUE, plots.ORANGE, "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9")
_MARKERS = "os^Dv*PX"
_DASHES = ("-", "--", "-.", ":")
_LONGEST_NAME = 32  # characters that fit under a plot
_BAND = 1.96  # standard errors on either side of a 95% band
_LARGEST_SPREAD = 3  # a cap on the standard error of a log error: more would flatten the plot
_MOST_TICKS = 6  # of steps, whose labels would otherwise touch
_BELOW = 0.7  # the line of theory starts at this share of the error, so that it hides no point
_FEW_DECADES = 1.5  # on a shorter axis, 2 and 5 get labels too


class Curve(NamedTuple):
    """The errors of one method at each level."""

    name: str
    order: float | None
    along: Array  # steps or seconds
    errors: Array
    spread: Array  # the standard error of each log error


def styles() -> Iterator[tuple[str, str, str]]:
    """A colour, a marker and dashes for each curve in turn."""
    return zip(cycle(_COLOURS), cycle(_MARKERS), cycle(_DASHES))


def band(spread: Array) -> Array:
    """The factor c of the 95% band [error / c, error c], from the log error's standard error."""
    return np.exp(_BAND * np.minimum(spread, _LARGEST_SPREAD))


def _visible(fits: dict[str, OrderFit]) -> list[Curve]:
    """The curves against steps of those fits that a logarithmic axis can show."""
    return [
        Curve(name, fit.estimate, fit.steps, fit.errors, fit.spread)
        for name, fit in fits.items()
        if (fit.errors > 0).any()
    ]


def of_figure(figure: dict[str, Any]) -> dict[str, Any]:
    """The data of the plot of one fit, from the form in which a report stores that fit."""
    curve = Curve(
        name="measured",
        order=figure["order"]["estimate"],
        along=np.array(figure["steps"]),
        errors=np.array(figure["errors"]),
        spread=np.array(figure["relative_standard_errors"]),
    )
    return {"curves": [curve], "theory": figure["theory"]}


def of_comparison(result: Comparison) -> dict[str, dict[str, Any]]:
    """The data of each plot of a comparison, by its caption."""
    times = {solver.name: solver.timing.best for solver in result.solvers if solver.timing}
    by_steps = _visible({solver.name: solver.fit for solver in result.solvers if solver.timing})
    if not by_steps:
        return {}
    by_time = [curve._replace(along=times[curve.name]) for curve in by_steps]
    seconds = f"seconds for {result.settings['timed_paths']:,} paths"
    return {
        "Error against steps": {"curves": by_steps, "accuracy": result.accuracy},
        "Error against time": {"curves": by_time, "along": seconds, "accuracy": result.accuracy},
    }


def of_columns(result: Measurements) -> dict[str, dict[str, Any]]:
    """The data of the plot of a table's methods, by its caption."""
    curves = _visible({name: column.fit for name, column in result.columns.items()})
    return {"Error against steps": {"curves": curves}} if curves else {}


def draw(ax: Any, data: dict[str, Any]) -> None:
    """Draws the plot of this data on matplotlib's axes, with its legend below."""
    curves = data["curves"]
    lines = []
    labels = []
    for curve, (colour, marker, dashes) in zip(curves, styles(), strict=False):
        errors = np.where(curve.errors > 0, curve.errors, np.nan)
        factor = band(curve.spread)
        ax.fill_between(
            curve.along, errors / factor, errors * factor, color=colour, alpha=0.2, lw=0
        )
        lines += ax.loglog(curve.along, errors, color=colour, marker=marker, ls=dashes, ms=4, lw=1)
        labels.append(_label(curve))
    theory = data.get("theory")
    if theory is not None:
        (measured,) = curves
        line = _BELOW * measured.errors[0] * (measured.along / measured.along[0]) ** -theory
        lines += ax.loglog(measured.along, line, "--", color=plots.ORANGE)
        labels.append(f"theory's slope: {theory:g}")
    if data.get("accuracy"):
        lines.append(ax.axhline(data["accuracy"], color="#767676", lw=0.8))
        labels.append("the accuracy asked for")

    ax.set(xlabel=data.get("along", "steps"), ylabel="error")
    _label_in_decimals(ax.xaxis)
    _label_in_decimals(ax.yaxis)
    if "along" not in data:
        steps = np.unique(np.concatenate([curve.along for curve in curves]))
        stride = math.ceil(len(steps) / _MOST_TICKS)
        ax.set_xticks(steps[::stride])
        ax.set_xticks([], minor=True)
    legend = ax.legend(lines, labels, loc="upper left", bbox_to_anchor=(-0.15, -0.2), fontsize=9)
    for text in legend.get_texts():
        text.set_parse_math(False)  # a name is no formula


def _label(curve: Curve) -> str:
    """The curve's name and order. A long name keeps its end, where a TARGET has its function."""
    name = one_line(curve.name)
    if len(name) > _LONGEST_NAME:
        name = f"…{name[-_LONGEST_NAME:]}"
    return name if curve.order is None else f"{name}: {curve.order:.2f}"


def _label_in_decimals(axis: Any) -> None:
    """Labels a logarithmic axis with plain numbers, in place of powers of ten."""

    def only_2_and_5(value: float, _: object) -> str:
        return f"{value:.2g}" if f"{value:e}".startswith(("2", "5")) else ""

    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.5g}"))
    is_wide = np.ptp(np.log10(axis.get_view_interval())) > _FEW_DECADES
    axis.set_minor_formatter(NullFormatter() if is_wide else FuncFormatter(only_2_and_5))
