"""One HTML file that works offline: no script, and nothing that it loads."""

from collections.abc import Iterator
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from randem.checks.finding import Result
from randem.report import compare_text, curves, order_text, plots, text
from randem.report.order_data import Measured
from randem.studies.costs import Comparison
from randem.studies.order import Measurements, figure

environment = Environment(
    loader=PackageLoader("randem.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: value if isinstance(value, Markup) else text.printable(value),
)
environment.globals.update(text=text, order_text=order_text, compare_text=compare_text)

_Panel = tuple[Any, dict[str, Any], str]  # how to draw, what, and the caption


def _panels(data: dict[str, Any]) -> Iterator[tuple[str, _Panel]]:
    if data["kind"] == "order" and data["order"]["estimate"] is not None:
        yield "Strong error", (plots.order, data, f"On {data.get('title', 'these steps')}.")
    if data["kind"] == "tau":
        yield "Recovered tau", (plots.density, data, "It should be flat.")
        if data["pairs"]:
            yield "Recovered tau", (plots.pairs, data, "The points should fill the square evenly.")
    if data["kind"] == "noise":
        yield "Recovered noise", (plots.density, data, "It should follow the bell curve.")
    if data["kind"] == "martingale":
        caption = "The paths should spread like random walks, around a mean of zero."
        yield "The quadrature error's martingale", (plots.martingale, data, caption)


def sections(result: Result) -> dict[str, list[tuple[Markup, str]]]:
    figures = sorted(
        filter(None, (f.figure for f in result.checks)), key=lambda f: _RANK[f["kind"]]
    )
    panels = [panel for data in figures for panel in _panels(data)]
    for case in filter(None, (finding.counterexample for finding in result.checks)):
        if "diffusion" not in case:
            panels.append(
                ("The counterexample's drift", (plots.counterexample, case, case["formula"]))
            )
    drawn: dict[str, list[tuple[Markup, str]]] = {}
    for title, (draw, data, caption) in panels:
        drawn.setdefault(title, []).append((Markup(plots.svg(draw, data)), caption))
    return drawn


_RANK = {"order": 0, "tau": 1, "noise": 2, "martingale": 3}


def render(result: Result | Measured) -> str:
    if isinstance(result, Result):
        return environment.get_template("check.html").render(
            result=result, sections=sections(result)
        )
    if isinstance(result, Comparison):
        return _with_curves("compare.html", result, curves.of_comparison(result))
    if isinstance(result, Measurements):
        return _with_curves("orders.html", result, curves.of_columns(result))
    data = figure(result.fit, result.theory)
    plot = None if result.estimate is None else Markup(plots.svg(plots.order, data))
    return environment.get_template("order.html").render(result=result, plot=plot)


def _with_curves(template: str, result: Measured, panels: dict[str, dict[str, Any]]) -> str:
    drawn = {
        caption: Markup(plots.svg(curves.draw, data, curves.size(data)))
        for caption, data in panels.items()
    }
    return environment.get_template(template).render(result=result, plots=drawn)
