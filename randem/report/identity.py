"""A solver's calculus and orders, in each format."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from randem.identity import EITHER, NEITHER, Identity, Orders
from randem.options import Assumed
from randem.report import markdown, stored, text
from randem.runner import Target

_CALCULUS = {
    "ito": "It solves Itô's equation.",
    "stratonovich": "It solves Stratonovich's equation.",
    EITHER: "It takes only noise on which Itô's and Stratonovich's equations agree.",
    NEITHER: "It solves neither Itô's nor Stratonovich's equation where the two differ.",
}
LEGEND = (
    "Order 0 means no convergence. Strong order 1.5 and weak order 2 mean that much or more. "
    "This rests on few equations: a check also tries other shapes and ranges."
)


class IdentityTable(NamedTuple):
    """What `identify` shows."""

    candidate: Target
    lead: str
    rows: Sequence[tuple[str, ...]]
    notes: tuple[str, ...]  # the first is the legend
    closing: dict[str, list[str]]


def _row(kind: str, orders: Orders | None, assumed: Assumed) -> tuple[str, str, str]:
    name = f"{kind}, assuming {' and '.join(assumed)}" if assumed else kind
    strong, weak = (f"{order:g}" for order in orders) if orders else ("refused", "refused")
    return name, strong, weak


def _both(found: Identity) -> list[Identity]:
    return [found, found.assuming] if found.assuming else [found]


def rows(found: Identity) -> list[tuple[str, str, str]]:
    body = [_row(*row, each.assumed) for each in _both(found) for row in each.orders.items()]
    return [("noise", "strong order", "weak order"), *body]


def calculus(found: Identity) -> str:
    if found.assuming and found.calculus == NEITHER != found.assuming.calculus:
        return f"{_CALCULUS[found.assuming.calculus]} That rests on the assumptions below."
    return _CALCULUS[found.calculus]


def gate(found: Identity) -> str | None:
    claim = next((each.strongest for each in _both(found) if each.strongest), None)
    return text.command(found.candidate, **claim) if claim else None


def closing(found: Identity) -> dict[str, list[str]]:
    """Sentences, each with the lines to run."""

    def line(claim: dict[str, object]) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in claim.items())
        return text.command(found.candidate, **claim) or f"randem.check(solve, {options})"

    narrower = found.assuming and [found.assuming.strongest, *found.assuming.wider]
    gates = {
        "If it is only for such equations, gate with the assumptions:": narrower or [],
        "Wider kinds of noise need gates of their own:": found.wider,
        "To gate on its strongest claim:": [found.strongest],
    }
    lines = {said: list(map(line, claims)) for said, claims in gates.items() if any(claims)}
    return lines or {"It reaches no order that could be claimed.": []}


def as_note(found: Identity) -> str:
    """For a run with no claim, on its one kind of noise."""
    ((kind, orders),) = found.orders.items()
    strong, weak = orders or (0, 0)
    reached = f"strong order {strong:g}" if strong else "no strong order"
    said = f"For {kind} noise, its first step has {reached} and weak order {weak:g}."
    return " ".join(
        [said, *(f"{lead}\n{lines[0]}" for lead, lines in closing(found).items() if lines)]
    )


def table(found: Identity) -> IdentityTable:
    notes = (LEGEND, *found.notes)
    return IdentityTable(found.candidate, calculus(found), rows(found), notes, closing(found))


def as_text(shown: IdentityTable, interrupted: bool = False) -> str:
    first, *widths = (3 + max(map(len, column)) for column in zip(*shown.rows, strict=True))
    cells = (
        name.ljust(first) + "".join(map(str.rjust, rest, widths)) for name, *rest in shown.rows
    )
    notes = [shown.notes[0], *(f"Note: {text.printable(note)}" for note in shown.notes[1:])]
    head = [text.one_line(shown.candidate.name), *text.reading(shown.candidate), shown.lead]
    ending = [line for said, lines in shown.closing.items() for line in ("", said, *lines)]
    if interrupted:
        head, ending = head[:1], ["", "INTERRUPTED: only these kinds of noise were settled"]
    return "\n".join([*head, "", *cells, "", *notes, *ending])


def as_markdown(shown: IdentityTable) -> str:
    head, *body = (f"| {' | '.join(map(markdown.plain, row))} |" for row in shown.rows)
    notes = [f"- {markdown.plain(note)}" for note in shown.notes]
    title = f"## randem: {markdown.plain(text.one_line(shown.candidate.name))}"
    cells = [head, "| --- " * len(shown.rows[0]) + "|", *body]
    ending = []
    for said, lines in shown.closing.items():
        ending += [said, "", *(f"    {line}" for line in lines), ""]
    return "\n".join([title, "", shown.lead, "", *cells, "", *notes, "", *ending])


def as_html(shown: IdentityTable) -> str:
    from randem.report.html import environment

    return environment.get_template("identity.html").render(shown._asdict())


def _data(found: Identity) -> dict[str, Any]:
    orders = {kind: orders and orders._asdict() for kind, orders in found.orders.items()}
    data = {"calculus": found.calculus, "orders": orders, "assume": found.assumed}
    return data | {"assuming": found.assuming and _data(found.assuming)}


def as_json(found: Identity) -> str:
    data = stored.head_of("identify", found.verdict)
    data |= {"name": found.candidate.name, "reading": found.candidate.reading, **_data(found)}
    return json.dumps({**data, "gate": gate(found), "notes": found.notes}, indent=1) + "\n"


RENDERERS = {
    "json": as_json,
    "html": lambda found: as_html(table(found)),
    "markdown": lambda found: as_markdown(table(found)),
}
