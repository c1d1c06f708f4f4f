"""What `randem replay` takes from a stored report: which checks to run again, how, and where."""

import os
from pathlib import Path

from randem.api import recordings
from randem.arguments import UsageError
from randem.equations import Problem
from randem.options import ADAPTIVE, ORDER, OWN_EQUATION, RANDOMISED, Options
from randem.runner import Finding, Result, Target, Verdict


def open_findings(old: Result) -> list[Finding]:
    """The findings that kept a run from passing."""
    return [
        finding
        for finding in old.checks
        if finding.blocks or finding.verdict == Verdict.INCONCLUSIVE
    ]


def require_repeatable(old: Result, report: str) -> None:
    """Raises UsageError if the run's candidate or equation lived only in memory."""
    candidate = old.candidate
    if candidate.name == recordings.IN_MEMORY and not candidate.target:
        raise UsageError(f"{report!r} is of paths that were in memory. Check them from a file")
    if not (candidate.target or candidate.command):
        raise UsageError(
            f"{report!r} is of {candidate.name}, which is at no module's top level, and so cannot "
            "be imported. Define it at the top level of a file"
        )
    if old.scope.get("equation") == OWN_EQUATION:
        raise UsageError(f"{report!r} is of an Equation object. Give it as text or as a TARGET")


def options_of(old: Result, findings: list[Finding]) -> Options:
    """The options of the stored run, narrowed to the checks of these findings."""
    # These claims follow from other options, or from none, and so were not the user's `claim`.
    is_default = old.claim == RANDOMISED and not old.candidate.reading
    is_implied = is_default or old.claim in (ORDER, ADAPTIVE)
    narrowed = {
        "claim": None if is_implied else old.claim,
        "adaptive": old.claim == ADAPTIVE,
        "only": [finding.id for finding in findings],
        "expect_fail": {
            finding.id: finding.expected_failure
            for finding in findings
            if finding.expected_failure is not None
        },
    }
    return Options.from_arguments(vars(old) | old.scope | narrowed)


def first_counterexample(findings: list[Finding], report: str) -> Problem | None:
    for finding in findings:
        if finding.counterexample:
            try:
                return Problem.from_data(finding.counterexample)
            except (KeyError, TypeError, ValueError) as error:
                raise UsageError(f"{report!r} holds a damaged counterexample: {error}") from None
    return None


def folder_to_run_in(candidate: Target, stored_folder: Path) -> Path:
    """The folder of the stored run, unless the current one holds more of the candidate's files.

    A report that was moved, as from a CI job, no longer leads back to its project.
    """
    if candidate.target:
        names = [candidate.target, candidate.target.rpartition(":")[0]]
    else:
        names = str(candidate.command).split()

    def files_in(folder: Path) -> int:
        return sum(os.path.isfile(folder / name) for name in names)

    if stored_folder.is_dir() and files_in(stored_folder) >= files_in(Path()):
        return stored_folder
    return Path()
