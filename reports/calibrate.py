"""Measures randem's own error rates: `python -m reports.calibrate`.

An interrupted run resumes where it stopped.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from randem.report.files import write_atomically
from reports import calibration_general as general
from reports import calibration_jobs as jobs
from reports import calibration_summary as summary
from reports import journal
from reports.calibration_families import FAMILIES
from tests.zoo.paper import CORRECT, FAULTY

HERE = Path(__file__).parent
JOURNAL = HERE / "calibration.partial"


def plan() -> Iterator[tuple[Any, ...]]:
    """Each job is the name of a function in `calibration_jobs`, and its arguments."""
    for entry in CORRECT + FAULTY:
        yield "zoo", entry.name
        yield "usual", entry.name
    for name in (*general.ZOO, *general.UNSEEN):
        yield "general_zoo", name
    for fault in general.FAULTS:
        yield "general_smallest", fault
    for fault in jobs.FAULTS:
        yield "smallest", fault
    for fault in jobs.PROMISED:
        yield "promised", fault
    for rough in jobs.ROUGH:
        yield "coverage", rough
    for job, defaults, loose in (("general_false_alarm", 30, 150), ("false_alarm", 32, 320)):
        yield from ((job, "standard", 1e-6, 1000 + seed) for seed in range(defaults))
        yield from ((job, "quick", 0.05, seed) for seed in range(loose))
    for name, family in FAMILIES.items():
        yield from (("family_zoo", name, case) for case in family.correct | family.faulty)
        yield from (("family_smallest", name, fault) for fault in family.faults)
        for profile, level, first in (("standard", 1e-6, 1000), ("quick", 0.05, 1)):
            seeds = range(first, first + family.runs[profile])
            yield from (("family_false_alarm", name, profile, level, seed) for seed in seeds)


def _do(name: str, *given: Any) -> Any:
    return getattr(jobs, name)(*given)


def main() -> None:
    results = journal.results(JOURNAL, _do, list(plan()), __doc__)
    write_atomically(HERE / "calibration.md", summary.render(results))


if __name__ == "__main__":
    main()
