"""Errors against steps or time. Each method has its own marker and dashes, and a colour."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import FuncFormatter, NullFormatter

from randem.arrays import Array
from randem.convergence.costs import Comparison
from randem.convergence.measurement import Measurements
from randem.report import plots
from randem.report.text import one_line
from randem.stats.order import OrderFit

_COLOURS = (plots.BLUE, plots.ORANGE, "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9")
_MARKERS = "os^Dv*PX"
_DASHES = ("-", "--", "-.", ":")
_LONGEST_NAME = 32  # characters that fit under a plot
_BAND = 1.96  # standard errors on either side of a 95% band
_WIDEST_BAND = 3  # in the logarithm: a wider one would flatten the plot
_MOST_TICKS = 6
_FEW_DECADES = 1.5  # on a shorter axis, 2 and 5 get labels too


class Curve(NamedTuple):
    name: str
    order: float | None
    along: Array  # steps or seconds
    errors: Array
    spread: Array  # the standard error of each log error


def styles() -> Iterator[tuple[str, str, str]]:
    """A colour, a marker and dashes for each curve in turn."""
    return zip(cycle(_COLOURS), cycle(_MARKERS), cycle(_DASHES))


def band(spread: Array) -> Array:
    """The factor on either side of an error that bounds its 95% band."""
    return np.exp(_BAND * np.minimum(spread, _WIDEST_BAND))


def _visible(fits: dict[str, OrderFit]) -> list[Curve]:
    curves = (Curve(name, f.estimate, f.steps, f.errors, f.spread) for name, f in fits.items())
    return [curve for curve in curves if (curve.errors > 0).any()]


def of_figure(data: dict[str, Any]) -> dict[str, Any]:
    """From a fit as a report stores it."""
    columns = (np.array(data[key]) for key in ("steps", "errors", "relative_standard_errors"))
    curve = Curve("measured", data["order"]["estimate"], *columns)
    return {"curves": [curve], "theory": data["theory"]}


def of_comparison(result: Comparison) -> dict[str, dict[str, Any]]:
    """The data of each panel, by its caption."""
    times = {one.name: one.timing.best for one in result.solvers if one.timing}
    if not (stepped := _visible({one.name: one.fit for one in result.solvers if one.timing})):
        return {}
    timed = [curve._replace(along=times[curve.name]) for curve in stepped]
    seconds = f"seconds for {result.settings['timed_paths']:,} paths"
    return {
        "Error against steps": {"curves": stepped, "accuracy": result.accuracy},
        "Error against time": {"curves": timed, "along": seconds, "accuracy": result.accuracy},
    }


def of_columns(result: Measurements) -> dict[str, dict[str, Any]]:
    curves = _visible({name: one.fit for name, one in result.columns.items()})
    return {"Error against steps": {"curves": curves}} if curves else {}


def _label(curve: Curve) -> str:
    name = one_line(curve.name)
    if len(name) > _LONGEST_NAME:
        name = f"…{name[-_LONGEST_NAME:]}"
    return name if curve.order is None else f"{name}: {curve.order:.2f}"


def _label_logarithms(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.5g}"))
    wide = np.ptp(np.log10(axis.get_view_interval())) > _FEW_DECADES
    sparse = FuncFormatter(lambda value, _: f"{value:.2g}" if f"{value:e}"[0] in "25" else "")
    axis.set_minor_formatter(NullFormatter() if wide else sparse)


def draw(ax: Any, data: dict[str, Any]) -> None:
    lines, labels = [], [_label(curve) for curve in data["curves"]]
    for curve, (colour, marker, dashes) in zip(data["curves"], styles(), strict=False):
        _, _, along, errors, spread = curve
        errors = np.where(errors > 0, errors, np.nan)
        factor = band(spread)
        ax.fill_between(along, errors / factor, errors * factor, color=colour, alpha=0.2, lw=0)
        lines += ax.loglog(along, errors, color=colour, marker=marker, ls=dashes, ms=4, lw=1)
    if (theory := data.get("theory")) is not None:
        line = 0.7 * errors[0] * (along / along[0]) ** -theory
        lines += ax.loglog(along, line, "--", color=plots.ORANGE)
        labels.append(f"theory's slope: {theory:g}")
    if data.get("accuracy"):
        lines.append(ax.axhline(data["accuracy"], color="#767676", lw=0.8))
        labels.append("the accuracy asked for")
    ax.set(xlabel=data.get("along", "steps"), ylabel="error")
    _label_logarithms(ax.xaxis)
    _label_logarithms(ax.yaxis)
    if "along" not in data:
        steps = np.unique(np.concatenate([curve.along for curve in data["curves"]]))
        ax.set_xticks(steps[:: -(-len(steps) // _MOST_TICKS)])
        ax.set_xticks([], minor=True)
    legend = ax.legend(lines, labels, loc="upper left", bbox_to_anchor=(-0.15, -0.2), fontsize=9)
    for text in legend.get_texts():
        text.set_parse_math(False)  # a name is no formula
