"""One HTML file that works offline: it has no script, and loads nothing."""

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from randem.convergence.comparison import Comparison
from randem.convergence.measurement import Measurements, figure_data
from randem.report import curves, order_text, panels, plots, text
from randem.report.escaping import printable
from randem.report.order_data import Measured
from randem.runner import Result


def _typeset(statement: str) -> Markup:
    """One statement of an equation as MathML."""
    from randem.equations.text.mathml import in_mathml

    return Markup(in_mathml(statement))  # safe, since `in_mathml` escapes each token


# Whatever a template shows is escaped and made printable, unless we have marked it as Markup.
environment = Environment(
    loader=PackageLoader("randem.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: value if isinstance(value, Markup) else printable(value),
)
environment.globals.update(text=text, order_text=order_text, typeset=_typeset)


def sections(result: Result) -> dict[str, list[tuple[Markup, str]]]:
    """The plots of a check under their headings, each as SVG with its caption."""
    by_heading: dict[str, list[tuple[Markup, str]]] = {}
    for panel in panels.of_result(result):
        plot = Markup(plots.svg(panel.draw, panel.data))
        by_heading.setdefault(panel.section, []).append((plot, panel.caption))
    return by_heading


def render(result: Result | Measured) -> str:
    if isinstance(result, Result):
        page = environment.get_template("check.html")
        return page.render(result=result, sections=sections(result))
    if isinstance(result, Comparison):
        template = "compare.html"
        by_caption = curves.of_comparison(result)
    elif isinstance(result, Measurements):
        template = "orders.html"
        by_caption = curves.of_columns(result)
    else:
        template = "order.html"
        by_caption = {}
        if result.estimate is not None:
            figure = figure_data(result.fit, result.theory)
            by_caption["Error against steps"] = curves.of_figure(figure)
    drawn = {caption: Markup(plots.svg(curves.draw, data)) for caption, data in by_caption.items()}
    return environment.get_template(template).render(result=result, plots=drawn)
