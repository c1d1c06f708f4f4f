"""The plots of a check's page, as inline SVG.

Each function below `svg` draws one kind of plot on matplotlib's axes, from the plain data that a
finding holds. Lines differ in dashes and markers, so colour never carries a meaning.

tau is the share of a step at which a randomised scheme reads the drift. A draw is *recovered* if
randem has worked it out from the states that the solver returned.
"""

import io
import re
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from randem.arrays import Array
from randem.equations import Problem

# From Okabe and Ito's palette for colour-blind readers.
BLUE = "#0072b2"
ORANGE = "#d55e00"
_LEGEND_ROW = 0.22  # inches
STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "randem",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
# What an SVG inside a page does not need: metadata, namespaces, and ids that two plots would share.
_NOT_INLINE = re.compile(
    r'<metadata>.*?</metadata>| xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', re.DOTALL
)


def svg(draw: Callable[[Any, dict[str, Any]], None], data: dict[str, Any]) -> str:
    """The <svg> element of the plot that draw(axes, data) makes."""
    legend_height = _LEGEND_ROW * (len(data["curves"]) + 1) if "curves" in data else 0
    buffer = io.StringIO()
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(4, 3 + legend_height), layout="constrained")
        draw(figure.subplots(), data)
        figure.savefig(buffer, format="svg")
    document = buffer.getvalue()
    return _NOT_INLINE.sub("", document[document.index("<svg") :])


def _floats(values: Any) -> Array:
    """Stored numbers as an array, with NaN for JSON's null."""
    return np.array(values, dtype=float)


def _legend_above(ax: Any, columns: int = 2) -> None:
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns)


def density(ax: Any, data: dict[str, Any]) -> None:
    """The histogram of recovered tau or noise, beside the density that it should have."""
    edges = np.array(data["edges"])
    if data["kind"] == "tau":
        variable = "tau"
        law_name = "uniform"
        law = np.ones_like(edges)
    else:
        variable = "dW / sqrt(h)"
        law_name = "standard normal"
        law = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
    ax.stairs(data["density"], edges, fill=True, color=BLUE, alpha=0.5, label="recovered")
    ax.plot(edges, law, "--", color=ORANGE, label=law_name)
    ax.set(xlabel=variable, ylabel="density")
    ax.set_ylim(0, 1.3 * max(*data["density"], law.max()))  # with room for the legend
    ax.legend(loc="upper center", ncols=2)


def pairs(ax: Any, data: dict[str, Any]) -> None:
    """Each path's tau of its second step against that of its first."""
    first, second = np.transpose(data["pairs"])
    ax.plot(first, second, ".", color=BLUE, ms=4)
    ax.set(xlabel="tau of the first step", ylabel="tau of the second step")
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))


def martingale(ax: Any, data: dict[str, Any]) -> None:
    """The quadrature error of some paths over the steps, and its mean over all paths."""
    lines = ax.plot(np.transpose(data["paths"]), color=BLUE, lw=0.7, alpha=0.5)
    lines[0].set_label("paths")
    ax.plot(data["mean"], "--", color=ORANGE, lw=2, label="mean of all paths")
    ax.set(xlabel="step", ylabel="quadrature error")
    _legend_above(ax)


def against_stated(ax: Any, data: dict[str, Any]) -> None:
    """A coefficient in a simulator's steps against the equation's, at each point that was tried."""
    stated = _floats(data["stated"])
    measured = _floats(data["found"])
    ax.errorbar(stated, measured, _floats(data["width"]), fmt="o", color=BLUE, label="found")
    ax.axline((stated[0], stated[0]), slope=1, ls="--", color=ORANGE, label="as stated")
    ax.set(xlabel="in the equation", ylabel="in the function's steps")
    _legend_above(ax)


def paths(ax: Any, data: dict[str, Any]) -> None:
    """A few paths of one variable over time."""
    ax.plot(data["times"], _floats(data["paths"]).T, color=BLUE, lw=0.7, alpha=0.6)
    ax.set(xlabel="t", ylabel=data["name"])


def coefficient(ax: Any, data: dict[str, Any]) -> None:
    """A coefficient as the paths show it and as it is stated, over a variable or over the time."""
    x = _floats(data["x"])
    measured = _floats(data["found"])
    ax.plot(x, _floats(data["stated"]), "--", color=ORANGE, label="as stated")
    ax.errorbar(x, measured, _floats(data["width"]), fmt="o", ms=4, color=BLUE, label="found")
    ax.set(xlabel=data["over"], ylabel=data["title"])
    _legend_above(ax)


def against_the_step(ax: Any, data: dict[str, Any]) -> None:
    """A simulator's bias at each step size. Where none stood out of the noise, its upper bound."""
    steps = np.array(data["steps"])
    percent = 100 * _floats(data["sizes"])
    stands_out = np.array(data["seen"], dtype=bool)
    is_a_bound = ~stands_out
    if stands_out.any():
        ax.plot(steps[stands_out], percent[stands_out], "o-", color=BLUE, label="measured")
    if is_a_bound.any():
        hollow = {"color": BLUE, "fillstyle": "none"}
        ax.plot(steps[is_a_bound], percent[is_a_bound], "v", label="at most", **hollow)
    if data["own"]:
        ax.axvline(data["own"], ls=":", color="black", label="its own step")
    ax.axhline(100 * data["coarse"], ls="--", color=ORANGE, label=f"{data['coarse']:.0%}")
    ax.set(xscale="log", yscale="log", xlabel="step h", ylabel="bias, in % of the spread")
    ax.set_xticks(steps, [f"{h:.2g}" for h in steps])
    ax.yaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    _legend_above(ax)


def against_tolerance(ax: Any, data: dict[str, Any]) -> None:
    """An adaptive solver's error or work, as its tolerance falls from left to right."""
    tolerances, values = np.transpose(data["points"])
    ax.loglog(tolerances, values, "o-", color=BLUE)
    ax.set(xlabel="tolerance", ylabel=data["name"])
    ax.invert_xaxis()


def counterexample(ax: Any, data: dict[str, Any]) -> None:
    """The drift of a stored test problem, once over t and once over x."""
    problem = Problem.from_data(data)
    drift = problem.sde.drift
    share = np.linspace(0, 1, 200)
    origin = np.zeros((len(share), drift.dim))
    in_time = drift(problem.start + share * problem.length, origin)
    in_space = drift(problem.start, origin + (6 * share[:, None] - 3))
    ax.plot(share, in_time[:, 0], color=BLUE, label="t over the interval, at x = 0")
    ax.plot(share, in_space[:, 0], "--", color=ORANGE, label="x over [-3, 3], at the start")
    ax.set(xlabel="share of the range", ylabel="first coordinate of f")
    _legend_above(ax, columns=1)
