"""A solver's calculus and orders, in each format."""

import json
from typing import Any

from randem.identity import EITHER, NEITHER, Identity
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


def rows(found: Identity) -> list[tuple[str, str, str]]:
    body = [
        (kind, f"{orders.strong:g}", f"{orders.weak:g}") if orders else (kind, "refused", "refused")
        for kind, orders in found.orders.items()
    ]
    return [("noise", "strong order", "weak order"), *body]


def gate(found: Identity) -> str | None:
    return text.command(found.candidate, **found.strongest) if found.strongest else None


def closing(found: Identity) -> dict[str, list[str]]:
    """Sentences, each with the lines to run."""
    if not found.strongest:
        return {"It reaches no order that could be claimed.": []}

    def line(claim: dict[str, object]) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in claim.items())
        return text.command(found.candidate, **claim) or f"randem.check(solve, {options})"

    wider = {"Wider kinds of noise need gates of their own:": list(map(line, found.wider))}
    strongest = {"To gate on its strongest claim:": [line(found.strongest)]}
    return wider | strongest if found.wider else strongest


def as_text(found: Identity, interrupted: bool = False) -> str:
    table = [f"{kind:<14}{strong:>13}{weak:>13}" for kind, strong, weak in rows(found)]
    notes = [f"Note: {text.printable(note)}" for note in found.notes]
    head = [text.one_line(found.candidate.name), _CALCULUS[found.calculus]]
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
    return "\n".join([title, "", _CALCULUS[found.calculus], "", *table, "", *notes, "", *ending])


def as_html(found: Identity) -> str:
    from randem.report.html import environment

    parts = {"calculus": _CALCULUS[found.calculus], "rows": rows(found), "closing": closing(found)}
    return environment.get_template("identity.html").render(found=found, legend=LEGEND, **parts)


def as_json(found: Identity) -> str:
    data: dict[str, Any] = {"schema": stored.SCHEMA, "kind": "identify", "verdict": found.verdict}
    data |= {"name": found.candidate.name, "calculus": found.calculus}
    data["orders"] = {kind: orders and orders._asdict() for kind, orders in found.orders.items()}
    return json.dumps({**data, "gate": gate(found), "notes": found.notes}, indent=1) + "\n"


RENDERERS = {"json": as_json, "html": as_html, "markdown": as_markdown}
