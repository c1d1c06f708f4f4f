"""Measures the solvers of diffrax, torchsde and sdeint: `python -m reports.conformance`.

Each finished cell is appended to a journal, so an interrupted run resumes where it stopped.
"""

import argparse
import json
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import randem
from randem.api import checking
from randem.checks.identity import Survey
from randem.options import FALSE_ALARM, Options
from randem.report.files import write_atomically
from reports import conformance_page
from reports.conformance_noise import SOURCES, Source
from reports.conformance_solvers import SOLVERS, Solver

HERE = Path(__file__).parent
JOURNAL, DATA, PAGE = (HERE / f"conformance.{end}" for end in ("partial", "json", "md"))
PACKAGES = ("diffrax", "jax", "torchsde", "torch", "sdeint", "numpy")
NOISE_CHECKS = [
    *("noise.scale", "noise.law", "noise.areas"),
    *(f"noise.independent-{way}" for way in ("steps", "coordinates", "paths", "seeds")),
]


def orders(solver: Solver, kind: str) -> dict[str, Any]:
    """What `randem identify` finds, but in a given calculus: torchsde's Milstein has two."""
    options = Options.validated(
        None,
        solver.profile,
        None,
        FALSE_ALARM,
        strong_order=1,
        noise=kind,
        calculus=solver.calculus,
    )
    how = checking.calling(None, solver.own_noise, per_path=False, dim=None, timeout=None)
    with checking.running(solver.make(), options, how, workers=1, scheduler=None) as run:
        brief = replace(options, strong_order=None, brief=True)
        survey = Survey(run.session.candidate, run.target, brief, run.session.pool, lambda _: None)
        found = survey.identity([kind])
    strong, weak = found.orders[kind] or (None, None)
    return {"strong": strong, "weak": weak, "calculus": found.calculus, "notes": list(found.notes)}


def law(source: Source) -> dict[str, Any]:
    """The verdict of each check of the noise, and the first line of any that is not a pass."""
    checks = randem.check(source.make(), only=NOISE_CHECKS, **source.options).checks
    notes = [c.message.splitlines()[0] for c in checks if c.verdict in ("fail", "inconclusive")]
    return {"verdicts": {check.id: str(check.verdict) for check in checks}, "notes": notes}


def plan() -> dict[str, Callable[[], dict[str, Any]]]:
    """Each cell's key, and how to measure it."""
    cells = {s.key(kind): partial(orders, s, kind) for s in SOLVERS for kind in s.advertised}
    return cells | {source.key: partial(law, source) for source in SOURCES}


def _finished() -> dict[str, Any]:
    lines = JOURNAL.read_text().split("\n") if JOURNAL.exists() else [""]
    whole = lines[:-1]  # what follows the last line end was cut short
    write_atomically(JOURNAL, "".join(line + "\n" for line in whole))
    return dict(map(json.loads, whole))


def _as_json(data: dict[str, Any]) -> str:
    """A cell a line, so that a change reads well."""
    cells = ",\n".join(f"{json.dumps(k)}: {json.dumps(cell)}" for k, cell in data["cells"].items())
    return f'{{"versions": {json.dumps(data["versions"])}, "cells": {{\n{cells}\n}}}}\n'


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    cells, done = plan(), _finished()
    for count, (key, measure) in enumerate(cells.items(), 1):
        if key not in done:
            began = time.process_time()
            done[key] = measure() | {"seconds": round(time.process_time() - began, 1)}
            with JOURNAL.open("a") as journal:
                journal.write(json.dumps([key, done[key]]) + "\n")
            print(f"{count}/{len(cells)} {key}", flush=True)
    versions = {package: version(package) for package in PACKAGES}
    data = {"versions": versions, "cells": {key: done[key] for key in cells}}
    write_atomically(DATA, _as_json(data))
    write_atomically(PAGE, conformance_page.render(data))
    print(f"Wrote reports/{PAGE.name}. Delete reports/{JOURNAL.name} to start afresh.")


if __name__ == "__main__":
    main()
