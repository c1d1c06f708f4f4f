"""Several methods' errors in one plot. Each has its own marker and dashes, as well as a colour."""

from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.report import plots
from randem.report.text import one_line
from randem.stats.order import OrderFit
from randem.studies.costs import Comparison
from randem.studies.order import Measurements

_COLOURS = (plots.BLUE, plots.ORANGE, "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9")
_MARKERS = "os^Dv*PX"
_DASHES = ("-", "--", "-.", ":")
_LONGEST_NAME = 32  # characters that fit under a plot
_LEGEND_ROW = 0.22  # inches


class Curve(NamedTuple):
    name: str
    fit: OrderFit
    along: Array  # steps or seconds


def _visible(curves: list[Curve]) -> list[Curve]:
    return [curve for curve in curves if (curve.fit.errors > 0).any()]


def of_comparison(result: Comparison) -> dict[str, dict[str, Any]]:
    """The data of each panel, by its caption."""
    timed = [Curve(one.name, one.order, one.timing.best) for one in result.solvers if one.timing]
    if not (timed := _visible(timed)):
        return {}
    stepped = [curve._replace(along=curve.fit.steps) for curve in timed]
    seconds = f"seconds for {result.settings['timed_paths']:,} paths"
    return {
        "Error against steps": {"curves": stepped, "along": "steps", "accuracy": result.accuracy},
        "Error against time": {"curves": timed, "along": seconds, "accuracy": result.accuracy},
    }


def of_columns(result: Measurements) -> dict[str, dict[str, Any]]:
    curves = _visible([Curve(name, one.fit, one.fit.steps) for name, one in result.columns.items()])
    data = {"curves": curves, "along": "steps", "accuracy": None}
    return {"Error against steps": data} if curves else {}


def size(data: dict[str, Any]) -> tuple[float, float]:
    """In inches, with room for the legend."""
    return 4, 3 + _LEGEND_ROW * (len(data["curves"]) + 1)


def _label(curve: Curve) -> str:
    name = one_line(curve.name)
    if len(name) > _LONGEST_NAME:
        name = f"…{name[-_LONGEST_NAME:]}"
    return name if curve.fit.estimate is None else f"{name}: {curve.fit.estimate:.2f}"


def draw(ax: Any, data: dict[str, Any]) -> None:
    lines, labels = [], [_label(curve) for curve in data["curves"]]
    styles = zip(data["curves"], cycle(_COLOURS), cycle(_MARKERS), cycle(_DASHES))
    for (_, fit, along), colour, marker, dashes in styles:
        errors, band = np.where(fit.errors > 0, fit.errors, np.nan), plots.error_band(fit.spread)
        ax.fill_between(along, errors / band, errors * band, color=colour, alpha=0.2, lw=0)
        lines += ax.loglog(along, errors, color=colour, marker=marker, ls=dashes, ms=4, lw=1)
    if data["accuracy"]:
        lines.append(ax.axhline(data["accuracy"], color="#767676", lw=0.8))
        labels.append("the accuracy asked for")
    ax.set(xlabel=data["along"], ylabel="error")
    plots.label_logarithms(ax.yaxis)
    if data["along"] == "steps":
        plots.label_steps(ax, np.unique(np.concatenate([c.along for c in data["curves"]])))
    else:
        plots.label_logarithms(ax.xaxis)
    legend = ax.legend(lines, labels, loc="upper left", bbox_to_anchor=(-0.15, -0.2), fontsize=9)
    for text in legend.get_texts():
        text.set_parse_math(False)  # a name is no formula
