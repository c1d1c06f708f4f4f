"""A run through the checks. Which of them are judged, and which wait, is decided here."""

import platform
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache

from randem.arguments import UsageError
from randem.calling.misbehaviour import Misbehaviour
from randem.runner import hints, judging, waiting
from randem.runner.declare import Check, declared
from randem.runner.finding import Finding, Result, Target, Verdict
from randem.runner.session import Session
from randem.version import VERSION


@cache
def versions() -> dict[str, str]:
    """The versions of randem, of Python, and of the libraries on which findings depend."""
    from importlib.metadata import version

    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "hypothesis")}
    return {"randem": VERSION, "python": platform.python_version(), **libraries}


_ONLY_SCALAR_NOISE = (
    "it was judged only for scalar noise: every coordinate gets the same draw, and its file calls "
    "it with just one"
)


def blocking_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The findings that fail the run, and then the others, both in their given order."""
    return tuple(sorted(findings, key=lambda finding: not finding.blocks))


@dataclass
class Run:
    """The checks of one solver.

    Findings are made on demand, premises first, so they may be asked for in any order.
    """

    session: Session
    target: Target
    # The run's checks. Only these count as premises, so `--only ID` judges one on its own.
    ids: list[str]
    advise: Callable[["Run", Finding], Finding] | None = None  # adds to the run's first failure
    broken_by: str | None = None  # the check in which the candidate misbehaved
    found: dict[str, Finding] = field(default_factory=dict)  # the findings so far, by id

    def finding(self, id: str) -> Finding:
        """The finding of one check, as the report shows it."""
        if id in self.found:
            return self.found[id]
        check = declared(self.session.options)[id]
        finding = self._with_its_scope(self._decide(check), id)
        reason = self._reason_to_expect_failure(check, finding)
        # Each stage is stored at once, since advice makes further calls and may be interrupted.
        self.found[id] = replace(finding, id=id, expected_failure=reason)
        self.found[id] = self._advised(self.found[id])
        self.found[id] = self._in_users_names(self.found[id])
        return self.found[id]

    def result(self, ids: Iterable[str], kind: type[Result] = Result) -> Result:
        """The result of these checks, as an instance of `kind`."""
        findings = blocking_first(self.finding(id) for id in ids)
        options = self.session.options
        stated = self.session.stated
        understood = stated.as_understood() if stated else None
        return kind(
            claim=options.claim,
            profile=options.profile,
            seed=options.seed,
            false_alarm=options.false_alarm,
            candidate=self.target,
            checks=findings,
            notes=self.session.notes,
            versions=versions(),
            scope=options.scope,
            understood=understood,
        )

    def _decide(self, check: Check) -> Finding:
        """Judge a check, unless an earlier failure is in its way."""
        expected = self.session.options.expect_fail
        cause = self._failure_behind(check.premise_ids) or self.broken_by
        if cause and cause in expected:
            return self._despite_expected_failure(cause, check)
        if cause:
            return self._waiting_for(cause, check)

        try:
            finding = judging.worst_finding(check, self.session)
        except Misbehaviour as error:
            return self._after_misbehaviour(check, error)

        # The check may itself have found that another's failure explains what it saw.
        cause = self._failure_behind([finding.follows]) if finding.follows else None
        if cause is None:
            return finding
        if cause in expected:
            return waiting.beside_expected(cause, check.id, finding, expected)
        return waiting.waits_for(cause, finding.figure)

    def _with_its_scope(self, finding: Finding, id: str) -> Finding:
        """The finding, with a caveat if it is the run's first and the noise was narrowed."""
        read = self.session.candidate.traits.read
        is_narrowed = read and read.has_one_noise and self.session.options.noise == "scalar"
        if is_narrowed and id == self.ids[0]:
            return replace(finding, caveat=finding.caveat or _ONLY_SCALAR_NOISE)
        return finding

    def _failure_behind(self, ids: list[str]) -> str | None:
        """The id of the first of these checks to fail, or of the failure that it waits for."""
        for id in self.ids:
            if id not in ids:
                continue
            finding = self.finding(id)
            if finding.verdict == Verdict.FAIL or finding.holds_up:
                return finding.id
            if finding.follows in self.ids:
                return finding.follows
        return None

    def _judge_if_possible(self, check: Check) -> Finding | None:
        """The finding of a check whose premise has failed. None if the solver misbehaves."""
        if self.broken_by:
            return None
        try:
            return judging.worst_finding(check, self.session)
        except Misbehaviour:  # the check will report that once its premise is mended
            return None

    def _waiting_for(self, cause: str, check: Check) -> Finding:
        cost = self._judge_if_possible(check) if check.shows_cost else None
        if cost is not None and cost.verdict == Verdict.FAIL:
            return waiting.waits_with_cost(cause, cost)
        return waiting.waits_for(cause)

    def _despite_expected_failure(self, cause: str, check: Check) -> Finding:
        finding = self._judge_if_possible(check)
        if finding is None:
            return waiting.hidden_by(cause)
        return waiting.beside_expected(cause, check.id, finding, self.session.options.expect_fail)

    def _after_misbehaviour(self, check: Check, error: Misbehaviour) -> Finding:
        """The first check of the run that meets a misbehaviour reports it, and the others wait."""
        if self.target.reading and error.speaks_of_shapes:
            raise UsageError(hints.may_be_misread(error, self.target)) from None
        for earlier in self.ids[: self.ids.index(check.id)]:
            self.finding(earlier)
        if self.broken_by:
            return waiting.waits_for(self.broken_by)
        self.broken_by = check.id
        hung_or_died = not (error.raised or error.cause.startswith("returned"))
        if hung_or_died:
            self.advise = None  # each further call would cost as much again
        return hints.misbehaved(error, self.target, self.session)

    def _reason_to_expect_failure(self, check: Check, finding: Finding) -> str | None:
        """The user's reason to expect this check to fail, if there is one.

        A check that comes after an expected failure may be named with it, and is free to pass.
        """
        expected = self.session.options.expect_fail
        if check.id not in expected:
            return None
        cause = self._failure_behind(check.premise_ids)
        if finding.verdict == Verdict.PASS and cause in expected:
            return None
        return expected[check.id]

    def _advised(self, finding: Finding) -> Finding:
        """The finding with advice, if it is the run's first failure apart from a wrong clock."""
        advise = self.advise
        if advise is None or finding.verdict != Verdict.FAIL or finding.id == "interface.clock":
            return finding
        self.advise = None
        return advise(self, finding)

    def _in_users_names(self, finding: Finding) -> Finding:
        read = self.session.candidate.traits.read
        if not read or self.broken_by:
            return finding
        taken = self.session.stated.names if self.session.options.equation else ()
        return judging.in_users_names(finding, read.names, taken)
