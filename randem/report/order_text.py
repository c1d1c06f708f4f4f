"""A measured order as plain text."""

from randem.report.text import one_line, printable
from randem.studies.order import Measurement


def summary(result: Measurement) -> list[str]:
    fit, lines = result.fit, []
    if fit.estimate is not None:
        lines.append(f"Order {fit.estimate:.3f}, 95% interval [{fit.low:.3f}, {fit.high:.3f}].")
    if fit.problem:
        lines.append(f"Inconclusive: {fit.problem}")
    if result.theory is not None:
        source = "Theory" if result.settings else "Expected"
        lines.append(f"{source}: {result.theory:g}. {result.comparison}".strip())
    if result.accuracy and (needed := fit.steps_for(result.accuracy)):
        least, likely, most = (f"{n:,}" if n < 1e12 else f"{n:.2g}" for n in needed)
        beyond = "" if fit.steps[0] <= needed[1] <= fit.steps[-1] else ", by extrapolation"
        lines.append(
            f"An error of {result.accuracy:g} takes about {likely} steps "
            f"({least} to {most}{beyond})."
        )
    elif result.accuracy:
        lines.append(f"No step count can be given for an error of {result.accuracy:g}.")
    return lines


def rows(result: Measurement) -> list[tuple[str, str, str, str]]:
    fit = result.fit
    slopes = ["", *(f"{slope:.3f}" for slope in fit.local_slopes), *[""] * len(fit.steps)]
    body = [
        (f"{n:g}", f"{error:.4e}", f"{error * spread:.1e}" if spread else "", slope)
        for n, error, spread, slope in zip(fit.steps, fit.errors, fit.spread, slopes, strict=False)
    ]
    return [("steps", "error", "std. error", "local slope"), *body]


def render(result: Measurement) -> str:
    table = ["".join(f"{cell:>13}" for cell in row).rstrip() for row in rows(result)]
    notes = map(printable, result.notes)
    return "\n".join([one_line(result.title), "", *table, "", *summary(result), "", *notes])
