"""Verdicts, findings and the result of a run. Every report is a function of a `Result`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from randem.stats.evidence import Evidence


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    SKIPPED = "skipped"


@dataclass(frozen=True)
class Finding:
    """What one check found."""

    verdict: Verdict
    message: str  # what was seen; for a failure, further lines say what to change
    id: str = ""
    p_value: float | None = None
    sensitivity: str | None = None  # how small a fault the check could see
    follows: str | None = None  # the failure that it waits for, or that probably explains this one
    expected_failure: str | None = None  # the user's reason for expecting one
    caveat: str | None = None  # of a pass, for the verdict's own line: it follows "But"
    # Whether later checks wait for it, as they do for a failure. No report keeps this.
    holds_up: bool = field(default=False, repr=False, compare=False)
    counterexample: dict[str, Any] | None = field(default=None, repr=False)
    figure: dict[str, Any] | None = field(default=None, repr=False)  # data to plot

    @property
    def blocks(self) -> bool:
        """Whether this fails the run: a failure, or a pass where a failure was expected."""
        if self.expected_failure is None:
            return self.verdict == Verdict.FAIL
        return self.verdict == Verdict.PASS


def passed(message: str, **fields: Any) -> Finding:
    """A pass, whose message says what holds. `fields` are further fields of the finding."""
    return Finding(Verdict.PASS, message, **fields)


def failed(wrong: str, fix: str, **fields: Any) -> Finding:
    """A failure, whose message says what is wrong and then what to change."""
    return Finding(Verdict.FAIL, f"{wrong}\n{fix}", **fields)


def judged(
    evidence: Evidence,
    level: float,
    holds: str,
    wrong: str,
    fix: str,
    reach: str | None = None,
    **fields: Any,
) -> Finding:
    """The finding of a statistical test.

    Args:
        evidence: The test's p-value, and what it saw.
        level: The test fails at a p-value of this or less.
        holds: The message of a pass.
        wrong: How the message of a failure begins. What the test saw follows.
        fix: What to change after a failure.
        reach: The smallest fault that a pass rules out, in words.
        fields: Further fields of the finding.
    """
    if evidence.rejects(level):
        return failed(f"{wrong}: {evidence.text}.", fix, p_value=evidence.p, **fields)
    return passed(holds, p_value=evidence.p, sensitivity=reach, **fields)


@dataclass(frozen=True)
class Target:
    """The solver's name in a report, and the options that find and call it again."""

    name: str
    target: str | None = None
    command: str | None = None
    own_noise: bool = False
    per_path: bool = False
    dim: int | None = None
    timeout: float | None = None
    bind: Sequence[str] = ()  # each as NAME=TEXT
    reading: Sequence[str] = ()  # of a function that was read, in lines


@dataclass(frozen=True)
class Result:
    """The findings of one run, with the settings that repeat it. It is true only for a pass.

    `checks` begins with the root cause, if there is one.
    """

    claim: str
    profile: str
    seed: int
    false_alarm: float
    candidate: Target
    checks: tuple[Finding, ...]
    notes: tuple[str, ...] = ()
    versions: dict[str, str] = field(default_factory=dict, repr=False)
    scope: dict[str, Any] = field(default_factory=dict)  # the options that qualify the claim
    # An equation in text as it was understood: its "statements", and its "names" in words.
    understood: dict[str, Any] | None = field(default=None, repr=False)

    def __bool__(self) -> bool:
        return self.verdict == Verdict.PASS

    @property
    def root_cause(self) -> Finding | None:
        """The first finding that fails the run."""
        return next((finding for finding in self.checks if finding.blocks), None)

    @property
    def verdict(self) -> Verdict:
        if self.root_cause:
            return Verdict.FAIL
        verdicts = {finding.verdict for finding in self.checks}
        all_are_skipped = verdicts <= {Verdict.SKIPPED}
        if Verdict.INCONCLUSIVE in verdicts or all_are_skipped:
            return Verdict.INCONCLUSIVE
        return Verdict.PASS
