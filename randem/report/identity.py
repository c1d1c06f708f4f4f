"""A solver's calculus and orders, in each format."""

import json
from typing import Any

from randem.identity import EITHER, NEITHER, Identity, Orders
from randem.options import Assumed
from randem.report import markdown, stored, text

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
    said = f"For {kind} noise, its first step has strong order {strong:g} and weak order {weak:g}."
    return " ".join(
        [said, *(f"{lead}\n{lines[0]}" for lead, lines in closing(found).items() if lines)]
    )


def as_text(found: Identity, interrupted: bool = False) -> str:
    width = 3 + max(len(kind) for kind, _, _ in rows(found))
    table = [f"{kind:<{width}}{strong:>13}{weak:>13}" for kind, strong, weak in rows(found)]
    notes = [f"Note: {text.printable(note)}" for note in found.notes]
    head = [text.one_line(found.candidate.name), *text.reading(found.candidate), calculus(found)]
    ending = [line for said, lines in closing(found).items() for line in ("", said, *lines)]
    if interrupted:
        head, ending = head[:1], ["", "INTERRUPTED: only these kinds of noise were settled"]
    return "\n".join([*head, "", *table, "", LEGEND, *notes, *ending])


def as_markdown(found: Identity) -> str:
    head, *body = (f"| {' | '.join(row)} |" for row in rows(found))
    notes = [f"- {markdown.plain(note)}" for note in (LEGEND, *found.notes)]
    title = f"## randem: {markdown.plain(text.one_line(found.candidate.name))}"
    table = [head, "| --- | --- | --- |", *body]
    ending = []
    for said, lines in closing(found).items():
        ending += [said, "", *(f"    {line}" for line in lines), ""]
    return "\n".join([title, "", calculus(found), "", *table, "", *notes, "", *ending])


def as_html(found: Identity) -> str:
    from randem.report.html import environment

    parts = {"calculus": calculus(found), "rows": rows(found), "closing": closing(found)}
    return environment.get_template("identity.html").render(found=found, legend=LEGEND, **parts)


def _data(found: Identity) -> dict[str, Any]:
    orders = {kind: orders and orders._asdict() for kind, orders in found.orders.items()}
    data = {"calculus": found.calculus, "orders": orders, "assume": found.assumed}
    return data | {"assuming": found.assuming and _data(found.assuming)}


def as_json(found: Identity) -> str:
    data: dict[str, Any] = {"schema": stored.SCHEMA, "kind": "identify", "verdict": found.verdict}
    data |= {"name": found.candidate.name, "reading": found.candidate.reading, **_data(found)}
    return json.dumps({**data, "gate": gate(found), "notes": found.notes}, indent=1) + "\n"


RENDERERS = {"json": as_json, "html": as_html, "markdown": as_markdown}
