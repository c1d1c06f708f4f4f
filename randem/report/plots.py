"""Figures as inline SVG. Lines differ in dashes and markers, so colour never carries a meaning."""

import io
import re
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from randem.observe.cases import Case

BLUE, ORANGE = "#0072b2", "#d55e00"  # from Okabe and Ito's palette for colour-blind readers
_BAND = 1.96  # standard errors on either side of a 95% band
_WIDEST_BAND = 3  # in the logarithm: a wider one would flatten the plot
_MOST_TICKS = 6
_FEW_DECADES = 1.5  # on a shorter axis, 2 and 5 get labels too
STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "randem",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def svg(
    draw: Callable[[Any, dict[str, Any]], None],
    data: dict[str, Any],
    inches: tuple[float, float] = (4, 3),
) -> str:
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=inches, layout="constrained")
        draw(figure.subplots(), data)
        figure.savefig(buffer := io.StringIO(), format="svg")
    drawing = buffer.getvalue()
    return re.sub(
        r'<metadata>.*?</metadata>| xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"',
        "",
        drawing[drawing.index("<svg") :],
        flags=re.DOTALL,
    )


def error_band(relative_standard_errors: Any) -> Any:
    """The factor either side of each error."""
    return np.exp(_BAND * np.minimum(relative_standard_errors, _WIDEST_BAND))


def label_steps(ax: Any, steps: Any) -> None:
    ax.set_xticks(steps[:: -(-len(steps) // _MOST_TICKS)])
    ax.set_xticks([], minor=True)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.5g}"))


def label_logarithms(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.4g}"))
    wide = np.ptp(np.log10(axis.get_view_interval())) > _FEW_DECADES
    sparse = FuncFormatter(lambda value, _: f"{value:.2g}" if f"{value:e}"[0] in "25" else "")
    axis.set_minor_formatter(NullFormatter() if wide else sparse)


def order(ax: Any, data: dict[str, Any]) -> None:
    steps, errors = np.array(data["steps"]), np.array(data["errors"])
    band = error_band(data["relative_standard_errors"])
    if (band > 1).any():
        ax.fill_between(
            steps, errors / band, errors * band, color=BLUE, alpha=0.3, lw=0, label="95% band"
        )
    ax.loglog(
        steps,
        errors,
        "o-",
        color=BLUE,
        ms=4,
        lw=1,
        label=f"measured: {data['order']['estimate']:.2f}",
    )
    if (theory := data["theory"]) is not None:
        line = 0.7 * errors[0] * (steps / steps[0]) ** -theory
        ax.loglog(steps, line, "--", color=ORANGE, label=f"theory's slope: {theory:g}")
    ax.set(xlabel="steps", ylabel="error")
    label_steps(ax, steps)
    label_logarithms(ax.yaxis)
    ax.legend()


def density(ax: Any, data: dict[str, Any]) -> None:
    edges, tau = np.array(data["edges"]), data["kind"] == "tau"
    ax.stairs(data["density"], edges, fill=True, color=BLUE, alpha=0.5, label="recovered")
    law = np.ones_like(edges) if tau else np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
    ax.plot(edges, law, "--", color=ORANGE, label="uniform" if tau else "standard normal")
    ax.set(xlabel="tau" if tau else "dW / sqrt(h)", ylabel="density")
    ax.set_ylim(0, 1.3 * max(*data["density"], law.max()))
    ax.legend(loc="upper center", ncols=2)


def pairs(ax: Any, data: dict[str, Any]) -> None:
    ax.plot(*np.transpose(data["pairs"]), ".", color=BLUE, ms=4)
    ax.set(xlabel="tau of the first step", ylabel="tau of the second step")
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))


def martingale(ax: Any, data: dict[str, Any]) -> None:
    ax.plot(np.transpose(data["paths"]), color=BLUE, lw=0.7, alpha=0.5)[0].set_label("paths")
    ax.plot(data["mean"], "--", color=ORANGE, lw=2, label="mean of all paths")
    ax.set(xlabel="step", ylabel="quadrature error")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def counterexample(ax: Any, data: dict[str, Any]) -> None:
    case = Case.from_data(data)
    share, origin = np.linspace(0, 1, 200), np.zeros((200, case.drift.dim))
    in_time = case.drift(case.start + share * case.length, origin)
    in_space = case.drift(case.start, origin + (6 * share[:, None] - 3))
    ax.plot(share, in_time[:, 0], color=BLUE, label="t over the interval, at x = 0")
    ax.plot(share, in_space[:, 0], "--", color=ORANGE, label="x over [-3, 3], at the start")
    ax.set(xlabel="share of the range", ylabel="first coordinate of f")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1))
