"""A comparison of solvers as plain text, and the sentences that its page shares."""

import textwrap

from randem.report import order_text
from randem.report.text import one_line, printable
from randem.studies.costs import Comparison, Standing


def seconds(value: float) -> str:
    """To three digits."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,g} s" if rounded >= 1 else f"{1000 * rounded:g} ms"


def _cost(solver: Standing) -> str:
    assert solver.reach is not None
    time = seconds(solver.seconds_for(solver.reach.enough))
    return f"{time} with {order_text.steps_taken(solver.reach)}"


def conclusion(result: Comparison) -> list[str]:
    lines = [result.warning] if result.warning else []
    if result.accuracy is None:
        return lines
    error, soonest = f"an error of {result.accuracy:g}", result.soonest
    if not soonest:
        return [*lines, f"No solver is shown to reach {error}."]
    if len(soonest) == 1:
        return [*lines, f"{soonest[0].name} reaches {error} soonest: in {_cost(soonest[0])}."]
    tied = " and ".join(f"{solver.name} ({_cost(solver)})" for solver in soonest)
    beyond = any(solver.reach and solver.reach.extrapolated for solver in soonest)
    why = "cannot be told apart without more --steps" if beyond else "are too close to tell apart"
    return [*lines, f"It is a tie for {error}: {tied} {why}."]


def summary(solver: Standing, accuracy: float | None) -> list[str]:
    lines = []
    if solver.estimate is not None:
        interval = f"[{solver.low:.3f}, {solver.high:.3f}]"
        lines.append(f"Order {solver.estimate:.3f}, 95% interval {interval}.")
    if solver.problem:
        lines.append(f"{'Inconclusive' if solver.levels else 'Not measured'}: {solver.problem}")
    if solver.reach:
        lines.append(f"An error of {accuracy:g} takes {_cost(solver)}.")
    elif accuracy and solver.levels:
        lines.append(f"No step count can be given for an error of {accuracy:g}.")
    return lines


def rows(solver: Standing) -> list[tuple[str, str, str, str]]:
    body = [
        (
            f"{n}",
            order_text.error_cell(error, 3),
            f"{error * spread:.1e}" if spread else "",
            seconds(time),
        )
        for (n, error, time), spread in zip(solver.levels, solver.order.spread, strict=True)
    ]
    return [("steps", "error", "std. error", "time"), *body] if body else []


def _indented(sentences: list[str]) -> list[str]:
    return [textwrap.indent(printable(sentence), "  ") for sentence in sentences]


def render(result: Comparison) -> str:
    lines = [one_line(result.title), ""]
    for solver in result.solvers:
        lines += [one_line(solver.name), *_indented(summary(solver, result.accuracy))]
        lines += [*order_text.aligned(rows(solver)), ""]
    if said := conclusion(result):
        lines += [*map(one_line, said), ""]
    return "\n".join([*lines, *map(one_line, result.notes)]).rstrip()
