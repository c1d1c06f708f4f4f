"""What `randem identify` finds of a solver, its calculus and orders, in each format.

A *gate* is the `randem check` that would hold the solver to what was found, as in a CI job.
"""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from randem.identity import EITHER, NEITHER, Identity, Orders
from randem.options import Assumed
from randem.report import commands, markdown, stored, text
from randem.report.escaping import one_line, printable
from randem.runner import Target

_GAP = 3  # characters between two columns in a terminal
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
    """What `identify` shows, of a solver or of a simulator, ready for any format."""

    candidate: Target
    lead: str  # the sentence above the table
    rows: Sequence[tuple[str, ...]]  # the first is the head
    notes: tuple[str, ...]  # the first is the legend
    closing: dict[str, list[str]]  # sentences, each with the lines to run


def _row(kind: str, orders: Orders | None, assumed: Assumed) -> tuple[str, str, str]:
    name = f"{kind}, assuming {' and '.join(assumed)}" if assumed else kind
    if orders is None:
        return name, "refused", "refused"
    return name, f"{orders.strong:g}", f"{orders.weak:g}"


def _variants(identity: Identity) -> list[Identity]:
    """The identity itself, and then the one under further assumptions, if those raise an order."""
    return [identity, identity.assuming] if identity.assuming else [identity]


def _rows(identity: Identity) -> list[tuple[str, str, str]]:
    rows = [("noise", "strong order", "weak order")]
    for variant in _variants(identity):
        rows += [_row(kind, orders, variant.assumed) for kind, orders in variant.orders.items()]
    return rows


def _calculus_in_words(identity: Identity) -> str:
    narrower = identity.assuming
    if narrower and identity.calculus == NEITHER and narrower.calculus != NEITHER:
        return f"{_CALCULUS[narrower.calculus]} That rests on the assumptions below."
    return _CALCULUS[identity.calculus]


def _strongest_gate(identity: Identity) -> str | None:
    """The command for the strongest claim, with assumptions only if there is none without."""
    for variant in _variants(identity):
        if variant.strongest:
            return commands.command(identity.candidate, **variant.strongest)
    return None


def _gates(identity: Identity) -> dict[str, list[str]]:
    """Sentences, each with the gates that it introduces."""

    def gate(claim: dict[str, object]) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in claim.items())
        return commands.command(identity.candidate, **claim) or f"randem.check(solve, {arguments})"

    narrower = identity.assuming
    under_assumptions = [narrower.strongest, *narrower.wider] if narrower else []
    claims_by_sentence = {
        "If it is only for such equations, gate with the assumptions:": under_assumptions,
        "Wider kinds of noise need gates of their own:": identity.wider,
        "To gate on its strongest claim:": [identity.strongest],
    }
    gates = {
        sentence: [gate(claim) for claim in claims]
        for sentence, claims in claims_by_sentence.items()
        if any(claims)
    }
    return gates or {"It reaches no order that could be claimed.": []}


def as_note(identity: Identity) -> str:
    """The note for a check that was given no claim: the orders on its one kind of noise."""
    ((kind, orders),) = identity.orders.items()
    strong, weak = orders or (0, 0)
    reached = f"strong order {strong:g}" if strong else "no strong order"
    parts = [f"For {kind} noise, its first step has {reached} and weak order {weak:g}."]
    for sentence, gates in _gates(identity).items():
        if gates:
            parts.append(f"{sentence}\n{gates[0]}")
    return " ".join(parts)


def table(identity: Identity) -> IdentityTable:
    return IdentityTable(
        candidate=identity.candidate,
        lead=_calculus_in_words(identity),
        rows=_rows(identity),
        notes=(LEGEND, *identity.notes),
        closing=_gates(identity),
    )


def _aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    """The rows as lines, with the first column to the left and the others to the right."""
    name_width, *widths = [_GAP + max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for name, *cells in rows:
        right = [cell.rjust(width) for cell, width in zip(cells, widths, strict=True)]
        lines.append(name.ljust(name_width) + "".join(right))
    return lines


def as_text(table: IdentityTable, interrupted: bool = False) -> str:
    """The table for a terminal. Of a job that was `interrupted`, it draws no conclusion."""
    legend, *notes = table.notes
    lines = [one_line(table.candidate.name)]
    if not interrupted:
        lines += [*text.reading(table.candidate), table.lead]
    lines += ["", *_aligned(table.rows), "", legend]
    lines += [f"Note: {printable(note)}" for note in notes]
    if interrupted:
        lines += ["", "INTERRUPTED: only these kinds of noise were settled"]
    else:
        for sentence, gates in table.closing.items():
            lines += ["", sentence, *gates]
    return "\n".join(lines)


def as_markdown(table: IdentityTable) -> str:
    head, *body = [f"| {' | '.join(map(markdown.plain, row))} |" for row in table.rows]
    rule = "| --- " * len(table.rows[0]) + "|"
    lines = [f"## randem: {markdown.plain(one_line(table.candidate.name))}", "", table.lead, ""]
    lines += [head, rule, *body, ""]
    lines += [f"- {markdown.plain(note)}" for note in table.notes]
    lines.append("")
    for sentence, gates in table.closing.items():
        lines += [sentence, ""]
        lines += [f"    {gate}" for gate in gates]
        lines.append("")
    return "\n".join(lines)


def as_html(table: IdentityTable) -> str:
    from randem.report.html import environment

    return environment.get_template("identity.html").render(table._asdict())


def _to_data(identity: Identity) -> dict[str, Any]:
    return {
        "calculus": identity.calculus,
        "orders": {
            kind: orders._asdict() if orders else None for kind, orders in identity.orders.items()
        },
        "assume": identity.assumed,
        "assuming": _to_data(identity.assuming) if identity.assuming else None,
    }


def as_json(identity: Identity) -> str:
    data = {
        **stored.head_of("identify", identity.verdict),
        "name": identity.candidate.name,
        "reading": identity.candidate.reading,
        **_to_data(identity),
        "gate": _strongest_gate(identity),
        "notes": identity.notes,
    }
    return json.dumps(data, indent=1) + "\n"


RENDERERS = {
    "json": as_json,
    "html": lambda identity: as_html(table(identity)),
    "markdown": lambda identity: as_markdown(table(identity)),
}
