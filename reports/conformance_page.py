"""The conformance page, as a function of the measured cells."""

import ast
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from reports import conformance_steps as steps
from reports.conformance_noise import SOURCES, Source
from reports.conformance_solvers import KINDS, SOLVERS, Advertised, Solver
from reports.conformance_steps import ADAPTIVE, BACKWARD

FINDINGS = Path(__file__).parent / "findings"
Cell = dict[str, Any]
_CALCULI = {"ito": "Itô", "stratonovich": "Strat."}

_HEAD = """# What the solvers of diffrax, torchsde and sdeint do

Of {cells} pairs of a solver and a kind of noise, {agrees} have the advertised orders, {exceeds}
exceed them, and {short} fall short. For {silent}, no order is advertised. Each shortfall has a
script that shows it with that library alone.

`python -m reports.conformance` rebuilds this page and [its data](conformance.json), in {minutes}
minutes of CPU time. Versions: {versions}.

## Findings

A script exits with 0 while its finding holds.

{findings}

## Orders

A cell is the strong / weak order that `randem identify` finds in float64, with the advertised ones
in brackets. A dash means that none is advertised. A shortfall is bold, and links to its script.
Strong order 1.5 and weak order 2 mean that much or more. randem gives the noise, unless the row
says otherwise. [Kinds of noise](../docs/claims.md#kinds-of-noise) has the columns.
"""
_ABOUT = {
    "diffrax": """The advertised orders are those of the
[SDE solver table](https://docs.kidger.site/diffrax/devdocs/SDE_solver_table) in its docs, where
scalar and diagonal noise count as commutative. `HalfSolver` declares the strong order of the solver
that it wraps, and two stand for all. An empty cell is noise that the solver refuses. `ALIGN`,
`ShOULD` and `QUICSORT` need Langevin terms, and are out of reach. Solvers for ODEs that declare no
calculus are left out.""",
    "torchsde": """The advertised orders are each solver's `strong_order` and `weak_order`. The
docstring of `reversible_heun` calls its weak order unknown. Commutative noise is passed as
`general`. An empty cell is noise that the solver refuses. `log_ode` gets exact areas here, and its
own are in the last table.""",
    "sdeint": """The advertised orders are those in its docstrings. It solves one path a call, so
the three solvers that are given areas use `--profile quick`. `Imethod` and `Jmethod` change only
the areas, so they are tried on general noise alone. `itoint` and `stratint` call `itoSRI2` and
`stratSRS2` with the default areas, of `Ikpw` and `Jkpw`. Those are documented as approximations,
so the order that they leave is a limit to know of, and no fault.""",
}
_NOISE = """## The libraries' own noise

W is the increment, H the space-time Lévy area and A the Lévy area. The checks are
[`noise.*`](../docs/checks.md): the scale, law and independence of W, and the joint moments of the
areas with W. Every A here is documented as an approximation, so a difference from the exact law is
a limit to know of, and no fault.
"""
_WAYS = {
    ADAPTIVE: """## Adaptive steps

The verdicts of [`--adaptive`](../docs/adaptive.md), under each library's own controller and
Brownian motion. diffrax refuses `Euler`, also inside a `HalfSolver`, and any solver without an
error estimate. torchsde warns that `euler` may not converge where the noise is not additive. All
paths of one of its calls share their steps, which then hardly depend on any one path's noise.
sdeint has no adaptive steps. A pass does not undo a shortfall above, which these equations need
not show.
""",
    BACKWARD: """## Backwards in time

The verdicts of [`--grid backward`](../docs/claims.md#backwards-in-time), at the advertised strong
order, or else at 0.5. torchsde takes only increasing times. sdeint does not offer decreasing ones,
and its integrators other than these two take the root of the step.
""",
}


def standing(advertised: Advertised, cell: Cell) -> str:
    """How the orders found compare. A refusal counts as order 0."""
    pairs = zip((cell["strong"], cell["weak"]), advertised, strict=True)
    gaps = [(found or 0) - claimed for found, claimed in pairs if claimed is not None]
    if not gaps:
        return "silent"
    if min(gaps) < 0:
        return "short"
    return "exceeds" if max(gaps) > 0 else "agrees"


def is_exact(cell: Cell) -> bool:
    verdicts = set(cell["verdicts"].values())
    return "pass" in verdicts and verdicts <= {"pass", "skipped"}


def _table(head: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    head = list(head)
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))


def _linked(text: str, script: str | None) -> str:
    return f"[**{text}**](findings/{script}.py)" if script else f"**{text}**, unexplained"


def _pair(*orders: float | None) -> str:
    return " / ".join("-" if order is None else f"{order:g}" for order in orders)


def _orders(solver: Solver, cells: dict[str, Cell]) -> Iterator[str]:
    yield f"`{solver.name}`, own noise" if solver.own_noise else f"`{solver.name}`"
    yield _CALCULI[solver.calculus]
    for kind in KINDS:
        if kind not in solver.advertised:
            yield ""
            continue
        advertised, cell = solver.advertised[kind], cells[solver.key(kind)]
        found = _pair(cell["strong"], cell["weak"])
        if standing(advertised, cell) == "short":
            found = _linked(found, solver.scripts.get(kind))
        yield f"{found} ({_pair(*advertised)})"


def _law(source: Source, cell: Cell) -> list[str]:
    passes = list(cell["verdicts"].values()).count("pass")
    found = f"all {passes} checks pass"
    if not is_exact(cell):
        found = (
            f"{passes} checks pass. {_linked('Differs', source.script)}: {' '.join(cell['notes'])}"
        )
    return [source.library, f"`{source.name}`", source.parts, found]


def _verdicts(way: str, cells: dict[str, Cell]) -> Iterator[list[str]]:
    def shown(planned: steps.Cell) -> str:
        cell = cells[planned.key]
        return _linked("fail", planned.script) if cell["verdict"] == "fail" else cell["verdict"]

    planned = (cell for cell in steps.CELLS if cell.way == way)
    for solver, row in groupby(planned, lambda cell: cell.solver):
        found = {cell.kind: shown(cell) for cell in row}
        head = [solver.library, f"`{solver.name}`", _CALCULI[solver.calculus]]
        yield [*head, *(found.get(kind, "") for kind in steps.KINDS)]


def _finding(script: Path) -> list[str]:
    summary = str(ast.get_docstring(ast.parse(script.read_text("utf-8")))).splitlines()[0]
    return [summary, f"[{script.name}](findings/{script.name})"]


def render(data: dict[str, Any]) -> str:
    cells = data["cells"]
    standings = [standing(a, cells[s.key(k)]) for s in SOLVERS for k, a in s.advertised.items()]
    parts = [
        _HEAD.format(
            cells=len(standings),
            **{word: standings.count(word) for word in ("agrees", "exceeds", "short", "silent")},
            minutes=round(sum(cell["seconds"] for cell in cells.values()) / 60),
            versions=", ".join(" ".join(pair) for pair in data["versions"].items()),
            findings=_table(["finding", "script"], map(_finding, sorted(FINDINGS.glob("*.py")))),
        )
    ]
    for library, about in _ABOUT.items():
        rows = (_orders(solver, cells) for solver in SOLVERS if solver.library == library)
        table = _table(["solver", "calculus", *KINDS], rows)
        parts.append(f"### {library} {data['versions'][library]}\n\n{about}\n\n{table}\n")
    for way, about in _WAYS.items():
        head = ["library", "solver", "calculus", *steps.KINDS]
        parts += [about, _table(head, _verdicts(way, cells)) + "\n"]
    laws = (_law(source, cells[source.key]) for source in SOURCES)
    parts += [_NOISE, _table(["library", "source", "draws", "found"], laws) + "\n"]
    return "\n".join(parts)
