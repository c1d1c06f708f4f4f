"""Measures the solvers of diffrax, torchsde and sdeint: `python -m reports.conformance`.

An interrupted run resumes where it stopped.
"""

import json
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import randem
from randem.api.runs import running
from randem.identity import ClaimSurvey, Identity
from randem.options import ORDER, Options
from randem.report.files import write_atomically
from reports import conformance_page, journal
from reports.conformance_noise import SOURCES, Source
from reports.conformance_solvers import SOLVERS, Solver
from reports.conformance_steps import CELLS, Cell

HERE = Path(__file__).parent
JOURNAL, DATA, PAGE = (HERE / f"conformance.{end}" for end in ("partial", "json", "md"))
PACKAGES = ("diffrax", "jax", "torchsde", "torch", "sdeint", "numpy")
NOISE_CHECKS = [
    *("noise.scale", "noise.law", "noise.areas"),
    *(f"noise.independent-{way}" for way in ("steps", "coordinates", "paths", "seeds")),
]


def orders(solver: Solver, kind: str) -> dict[str, Any]:
    """What `randem identify` finds, but in a given calculus: torchsde's Milstein has two."""
    options = Options(ORDER, solver.profile, noise=kind, calculus=solver.calculus, brief=True)
    how = {"command": None, "own_noise": solver.own_noise}
    with running(solver.make(), options, how) as run:
        survey = ClaimSurvey(run)
        found = survey.identity([kind], Identity)
    strong, weak = found.orders[kind] or (None, None)
    return {"strong": strong, "weak": weak, "calculus": found.calculus, "notes": list(found.notes)}


def law(source: Source) -> dict[str, Any]:
    """The verdict of each check of the noise, and the first line of any that is not a pass."""
    checks = randem.check(source.make(), only=NOISE_CHECKS, **source.options).checks
    notes = [c.message.splitlines()[0] for c in checks if c.verdict in ("fail", "inconclusive")]
    return {"verdicts": {check.id: str(check.verdict) for check in checks}, "notes": notes}


def verdict(cell: Cell) -> dict[str, Any]:
    """With the first check that does not pass, and its first line."""
    try:
        result = randem.check(cell.solver.make(), **cell.options)
    except ValueError as refusal:
        return {"verdict": "refused", "check": None, "notes": [str(refusal)]}
    first = next((c for c in result.checks if c.verdict in ("fail", "inconclusive")), None)
    notes = first.message.splitlines()[:1] if first else []
    return {"verdict": str(result.verdict), "check": first and first.id, "notes": notes}


def plan() -> dict[str, Callable[[], dict[str, Any]]]:
    """Each cell's key, and how to measure it."""
    cells = {s.key(kind): partial(orders, s, kind) for s in SOLVERS for kind in s.advertised}
    cells |= {source.key: partial(law, source) for source in SOURCES}
    return cells | {cell.key: partial(verdict, cell) for cell in CELLS}


def _measured(key: str) -> dict[str, Any]:
    began = time.process_time()
    return plan()[key]() | {"seconds": round(time.process_time() - began, 1)}


def _as_json(data: dict[str, Any]) -> str:
    """A cell a line, so that a change reads well."""
    cells = ",\n".join(f"{json.dumps(k)}: {json.dumps(cell)}" for k, cell in data["cells"].items())
    return f'{{"versions": {json.dumps(data["versions"])}, "cells": {{\n{cells}\n}}}}\n'


def main() -> None:
    done = journal.results(JOURNAL, _measured, [(key,) for key in plan()], __doc__)
    versions = {package: version(package) for package in PACKAGES}
    data = {"versions": versions, "cells": {key: cell for (key,), cell in done.items()}}
    write_atomically(DATA, _as_json(data))
    write_atomically(PAGE, conformance_page.render(data))


if __name__ == "__main__":
    main()
