"""Rebuilds the published reports, from the checkout's root: `python -m reports.build`."""

import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from xml.etree import ElementTree

from markupsafe import Markup

import randem
from randem.report import html, plots
from randem.report.files import write_atomically
from reports import atlas, comparison, failure

HERE = Path(__file__).parent


def suite() -> dict[str, Counter[str]]:
    """The outcomes of the paper's tests, by file."""
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "results.xml")
        command = ["pytest", "-q", "properties", "regression", "-o", "junit_family=legacy"]
        command.append(f"--junitxml={results}")
        subprocess.run([sys.executable, "-m", *command], check=False)
        files: dict[str, Counter[str]] = defaultdict(Counter)
        for case in ElementTree.parse(results).iter("testcase"):
            tags = {child.tag for child in case}
            outcome = "failed" if tags & {"failure", "error"} else "passed"
            name = case.attrib["classname"].replace(".", "/") + ".py"
            files[name]["skipped" if "skipped" in tags else outcome] += 1
    return files


def main() -> int:
    cells = atlas.measure(__doc__)
    write_atomically(HERE / "atlas.csv", atlas.csv(cells))
    write_atomically(HERE / "atlas.png", atlas.picture(cells))
    write_atomically(HERE / "compare.png", comparison.picture())
    write_atomically(HERE / "failure.png", failure.picture())
    randem.check("examples/faulty_solver.py:solve", html=HERE / "failing.html")
    result, files = randem.check("randem:solve"), suite()
    panels = [Markup(plots.svg(atlas.draw, {"cells": cells, "beta": beta})) for beta in atlas.GRID]
    worst = max(cell.distance for cell in cells)
    page = html.environment.from_string((HERE / "paper.template.html").read_text()).render(
        result=result, sections=html.sections(result), files=files, panels=panels, worst=worst
    )
    write_atomically(HERE / "paper.html", page)
    print(f"Every interval of the atlas lies within {worst:.3f} of theory.")
    failed = any(tally["failed"] for tally in files.values())
    return int(failed or worst > atlas.EPSILON or result.verdict != "pass")


if __name__ == "__main__":
    sys.exit(main())
