"""Which plots the page of a check shows: each finding's `figure` becomes one or more panels."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from randem.report import curves, plots
from randem.runner import Result

FigureData = dict[str, Any]  # as a finding holds it, with its "kind"


class Panel(NamedTuple):
    """One plot of the page."""

    section: str  # the heading under which it stands
    draw: Callable[[Any, dict[str, Any]], None]  # is given matplotlib's axes, and `data`
    data: dict[str, Any]
    caption: str


def _sample_paths(figure: FigureData) -> Iterator[Panel]:
    for variable in figure["variables"]:
        data = variable | {"times": figure["times"]}
        yield Panel("Sample paths", plots.paths, data, f"The first paths of {variable['name']}.")


def _coefficient(figure: FigureData) -> Iterator[Panel]:
    for data in figure["panels"]:
        caption = f"The {data['title']} over {data['over']}, with three standard errors."
        yield Panel("The paths beside the equation", plots.coefficient, data, caption)


def _bias(figure: FigureData) -> Iterator[Panel]:
    caption = "The largest error in a mean or a spread at the last time. It should fall with h."
    yield Panel("Bias against the step", plots.against_the_step, figure, caption)


def _stated(figure: FigureData) -> Iterator[Panel]:
    caption = f"The {figure['title']}, at each point tried. It should lie on the line."
    yield Panel("Found against stated", plots.against_stated, figure, caption)


def _tolerance(figure: FigureData) -> Iterator[Panel]:
    levels = figure["levels"]  # each is a tolerance, the calls of the drift, and the error
    errors = [(level[0], level[2]) for level in levels if level[2]]
    calls = [(level[0], level[1]) for level in levels if level[1]]
    for name, points, trend in (
        ("error", errors, "fall"),
        ("calls of the drift, for each path", calls, "rise"),
    ):
        if points:
            data = {"name": name, "points": points}
            caption = f"It should {trend} as the tolerance falls."
            yield Panel("Against the tolerance", plots.against_tolerance, data, caption)


def _order(figure: FigureData) -> Iterator[Panel]:
    if figure["order"]["estimate"] is not None:
        caption = f"On {figure.get('title', 'these steps')}, with a 95% band."
        yield Panel("Strong error", curves.draw, curves.of_figure(figure), caption)


def _tau(figure: FigureData) -> Iterator[Panel]:
    yield Panel("Recovered tau", plots.density, figure, "It should be flat.")
    if figure["pairs"]:
        caption = "The points should fill the square evenly."
        yield Panel("Recovered tau", plots.pairs, figure, caption)


def _noise(figure: FigureData) -> Iterator[Panel]:
    yield Panel("Recovered noise", plots.density, figure, "It should follow the bell curve.")


def _martingale(figure: FigureData) -> Iterator[Panel]:
    caption = "The paths should spread like random walks, around a mean of zero."
    yield Panel("The quadrature error's martingale", plots.martingale, figure, caption)


# The kinds of figure, in the order in which they stand on the page.
_PANELS_OF_KIND = {
    "paths": _sample_paths,
    "drift": _coefficient,
    "variance": _coefficient,
    "bias": _bias,
    "stated": _stated,
    "tolerance": _tolerance,
    "order": _order,
    "tau": _tau,
    "noise": _noise,
    "martingale": _martingale,
}


def of_result(result: Result) -> Iterator[Panel]:
    """All panels of a check's page, in order."""
    kinds = list(_PANELS_OF_KIND)
    figures = [finding.figure for finding in result.checks if finding.figure]
    for figure in sorted(figures, key=lambda figure: kinds.index(figure["kind"])):
        yield from _PANELS_OF_KIND[figure["kind"]](figure)
    for finding in result.checks:
        case = finding.counterexample
        if case and "diffusion" not in case:  # g = I, so the drift is the whole equation
            yield Panel("The counterexample's drift", plots.counterexample, case, case["formula"])
