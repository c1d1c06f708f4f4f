"""Measures randem's own error rates: `python -m reports.calibrate`.

Each finished job is appended to a journal, so an interrupted run resumes where it stopped.
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from randem.report.files import write_atomically
from randem.studies.pool import Pool
from reports import calibration_general as general
from reports import calibration_jobs as jobs
from reports import calibration_summary as summary
from tests.zoo import CORRECT, FAULTY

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
    for job, defaults, loose in (("false_alarm", 48, 400), ("general_false_alarm", 40, 200)):
        yield from ((job, "standard", 1e-6, 1000 + seed) for seed in range(defaults))
        yield from ((job, "quick", 0.05, seed) for seed in range(loose))


def _do(name: str, *given: Any) -> Any:
    return getattr(jobs, name)(*given)


def _finished() -> dict[tuple[Any, ...], Any]:
    lines = JOURNAL.read_text().split("\n") if JOURNAL.exists() else [""]
    whole = lines[:-1]  # what follows the last line end was cut short
    write_atomically(JOURNAL, "".join(line + "\n" for line in whole))
    return {tuple(job): result for job, result in map(json.loads, whole)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--scheduler", metavar="ADDRESS")
    given = parser.parse_args()
    done = _finished()
    todo = [job for job in plan() if job not in done]
    with Pool(1 if given.scheduler else given.workers, given.scheduler) as pool:
        for count, (job, result) in enumerate(zip(todo, pool.map(_do, todo), strict=True), 1):
            done[job] = result
            with JOURNAL.open("a") as journal:
                journal.write(json.dumps([job, result]) + "\n")
            print(f"{count}/{len(todo)}", *job, flush=True)
    write_atomically(HERE / "calibration.md", summary.render({job: done[job] for job in plan()}))
    print(f"Wrote reports/calibration.md. Delete reports/{JOURNAL.name} to start afresh.")


if __name__ == "__main__":
    main()
