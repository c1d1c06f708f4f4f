"""`--figure`: error against steps, at the size and in the type of a paper's column."""

import io
import textwrap
from fractions import Fraction
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation

from randem.arrays import Array
from randem.convergence.comparison import Comparison
from randem.report import curves, order_data
from randem.report.escaping import code_of
from randem.report.order_data import Measured, MeasuredMethod

_WIDTH = 3.4  # inches: one column of a page that has two
_HEIGHT = 2.6  # inches, without the legend
_POINTS = 9  # the size of the type, which is that of a caption
_LEGEND_ROW = 0.16  # inches
_LEGEND_LINE = 44  # characters
_FONTS = ["STIXGeneral", "DejaVu Sans"]  # matplotlib brings both, and the first goes with Times
_STYLE: Any = {
    "font.family": _FONTS,
    "font.size": _POINTS,
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # embedded TrueType, since publishers refuse the default, Type 3
    "svg.fonttype": "path",
    "svg.hashsalt": "randem",
    "savefig.dpi": 600,  # what publishers ask of line art
    "axes.linewidth": 0.6,
    "legend.frameon": False,
}
_WITHOUT_A_DATE: Any = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_GREY = "0.35"
_BELOW = 0.07  # of the axis: from a reference line to the errors nearest to it
_BETWEEN_TICKS = 0.16  # of the range of steps: the room that a label needs
_MARGIN = 0.05  # of the axis, to the left of the first level
_ROOM_FOR_SLOPES = 0.16  # of the axis, for the labels of the reference lines
_QUARTERS = 4  # a reference slope is a multiple of 1/4, unless theory gives one


def render(result: Measured, path: Path) -> bytes:
    """The figure in the format that the path's suffix names. It holds no date."""
    form = path.suffix.lower().removeprefix(".")
    methods = [method for method in order_data.methods(result) if _shown(method).any()]
    is_alone = len(methods) == 1 and not isinstance(result, Comparison)
    labels = [_label(method, with_name=not is_alone) for method in methods]
    legend_height = _LEGEND_ROW * sum(label.count("\n") + 1 for label in labels)
    with matplotlib.style.context(["default", _STYLE]):  # whatever the user's own settings are
        figure = Figure(figsize=(_WIDTH, _HEIGHT + legend_height), layout="constrained")
        ax = figure.subplots()
        if methods:
            _legend(figure, _draw(ax, methods), labels)
        else:
            ax.set_axis_off()
            ax.text(0.5, 0.5, "No error above zero was measured.", ha="center")
        image = io.BytesIO()
        figure.savefig(image, format=form, metadata=_WITHOUT_A_DATE.get(form))
    return image.getvalue()


def _shown(method: MeasuredMethod) -> Any:
    """Which levels have an error that a logarithmic axis can show."""
    return np.isfinite(method.fit.errors) & (method.fit.errors > 0)


def _points(method: MeasuredMethod) -> tuple[Array, Array]:
    """The step counts or sizes, and the errors."""
    shown = _shown(method)
    steps = method.fit.steps[shown]
    along = 1 / steps if method.of_sizes else steps
    return along, method.fit.errors[shown]


def _draw(ax: Any, methods: list[MeasuredMethod]) -> list[Any]:
    """Draws the errors, the axes and the reference lines. Returns each method's line."""
    handles = []
    for method, (colour, marker, dashes) in zip(methods, curves.styles(), strict=False):
        along, errors = _points(method)
        band = curves.band(method.fit.spread[_shown(method)])
        bars = [errors - errors / band, errors * band - errors] if (band > 1).any() else None
        style = {"color": colour, "marker": marker, "linestyle": dashes, "linewidth": 0.9}
        marks = {"markersize": 3.5, "markerfacecolor": "none", "markeredgewidth": 0.7}
        line, _, _ = ax.errorbar(along, errors, bars, capsize=2, **style, **marks)
        handles.append(line)
    ax.set(xscale="log", yscale="log", ylabel="error")
    _step_axis(ax, methods)
    ax.yaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(1.5, 0.4)))
    # Methods of the same slope share one reference line, below the last of them.
    slopes = {_reference_slope(method): method for method in methods}
    lowest, highest = ax.get_ylim()
    for slope, method in slopes.items():
        if slope:
            _reference_line(ax, method, slope, share=(lowest / highest) ** _BELOW)
    return handles


def _step_axis(ax: Any, methods: list[MeasuredMethod]) -> None:
    """Labels the horizontal axis at the levels themselves, as many as have room."""
    along = np.concatenate([_points(method)[0] for method in methods])
    span = max(2.0, along.max() / along.min())
    ax.set_xlabel("step size $h$" if methods[0].of_sizes else "number of steps $n$")
    ticks = _apart(np.unique(along), span**_BETWEEN_TICKS)
    if not methods[0].of_sizes:
        labels = [f"{n:.0f}" for n in ticks]
    elif (np.log2(ticks) % 1).any():
        labels = [f"{h:.3g}" for h in ticks]
    else:
        labels = [f"$2^{{{k:.0f}}}$" for k in np.log2(ticks)]
    ax.set_xticks(ticks, labels)
    ax.set_xticks([], minor=True)
    ax.set_xlim(along.min() / span**_MARGIN, along.max() * span**_ROOM_FOR_SLOPES)


def _apart(ascending: Array, ratio: float) -> list[float]:
    """The first of these values, and each that is at least `ratio` times the last one kept."""
    kept = [ascending[0]]
    for value in ascending:
        if value >= ratio * kept[-1]:
            kept.append(value)
    return kept


def _reference_slope(method: MeasuredMethod) -> float | None:
    """The order in theory, or else the multiple of 1/4 that is nearest to the measured one."""
    if method.theory is not None or method.fit.estimate is None:
        return method.theory
    return round(_QUARTERS * method.fit.estimate) / _QUARTERS


def _reference_line(ax: Any, method: MeasuredMethod, order: float, share: float) -> None:
    """Draws a thin line of this order, at most `share` times the errors, and names its power."""
    along, errors = _points(method)
    power = order if method.of_sizes else -order
    logs = power * np.log(along)  # a steep power would overflow
    line = share * np.exp(logs + (np.log(errors) - logs).min())
    ax.plot(along, line, color=_GREY, linewidth=0.5)
    label = f"${'h' if method.of_sizes else 'n'}^{{{_as_fraction(power)}}}$"
    end = along.argmax()
    offset = {"xytext": (2, 0), "textcoords": "offset points"}
    ax.annotate(label, (along[end], line[end]), va="center", color=_GREY, **offset)


def _as_fraction(number: float) -> str:
    """A number as a simple fraction, such as -3/4, if it is one, and else as a decimal."""
    fraction = Fraction(number).limit_denominator(_QUARTERS)
    return str(fraction) if float(fraction) == number else f"{number:.3g}"


def _label(method: MeasuredMethod, with_name: bool) -> str:
    """A method's entry in the legend, broken into lines."""
    fit = method.fit
    order = "no order" if fit.estimate is None else f"order\xa0{fit.estimate:.2f}"
    if fit.estimate is not None and fit.problem:
        order += " (inconclusive)"
    label = f"{_drawable(method.label)}: {order}" if with_name else order
    return textwrap.fill(label, _LEGEND_LINE, break_on_hyphens=False)


def _drawable(text: str) -> str:
    """The text with each character that the fonts lack written as its code."""
    fonts = [font_manager.get_font(font_manager.findfont(name)) for name in _FONTS]
    known = {c for c in text if any(font.get_char_index(ord(c)) for font in fonts)}
    return "".join(c if c in known else code_of(c) for c in text)


def _legend(figure: Figure, handles: list[Any], labels: list[str]) -> None:
    """Puts the legend below the axes, where it hides no line."""
    # matplotlib would drop a label that starts with an underscore, and set $...$ as a formula.
    blanks = [" "] * len(handles)
    spacing: Any = {"handlelength": 3, "labelspacing": 0.25, "borderpad": 0}
    legend = figure.legend(handles, blanks, loc="outside lower center", **spacing)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
