"""A run through the checks. All skipping and waiting is decided here."""

import platform
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from randem.arguments import UsageError
from randem.calling.misbehaviour import Misbehaviour
from randem.probing import Solver
from randem.runner.declare import Check, declared
from randem.runner.finding import Finding, Result, Target, Verdict
from randem.runner.session import Inconclusive, Session, Skipped
from randem.version import VERSION

_WORST_FIRST = [Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.PASS, Verdict.SKIPPED]


@cache
def versions() -> dict[str, str]:
    from importlib.metadata import version

    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "hypothesis")}
    return {"randem": VERSION, "python": platform.python_version(), **libraries}


@dataclass
class Run:
    """Findings are made on demand, premises first, so they may be asked for in any order."""

    session: Session
    target: Target
    ids: list[str]  # a check waits for these alone, so `--only ID` judges one on its own
    advise: Callable[["Run", Finding], Finding] | None = None  # adds to its first failure
    broken_by: str | None = None  # the check in which the candidate misbehaved
    found: dict[str, Finding] = field(default_factory=dict)

    def finding(self, id: str) -> Finding:
        if id not in self.found:
            options = self.session.options
            finding = self._decide(declared(options)[id])
            self.found[id] = replace(finding, id=id, expected_failure=self._expected(id, finding))
            if self.advise and self.found[id].verdict == Verdict.FAIL and id != "interface.clock":
                advise, self.advise = self.advise, None
                self.found[id] = advise(self, self.found[id])
            if (read := self.session.candidate.traits.read) and not self.broken_by:
                taken = self.session.stated.names if options.equation else ()
                self.found[id] = _in_its_own_words(self.found[id], read.names, taken)
        return self.found[id]

    def result(self, ids: Iterable[str], kind: type[Result] = Result) -> Result:
        o, findings = self.session.options, blocking_first(map(self.finding, ids))
        settings = (o.claim, o.profile, o.seed, o.false_alarm)
        understood = self.session.stated.as_understood() if self.session.stated else None
        return kind(
            *settings, self.target, findings, self.session.notes, versions(), o.scope, understood
        )

    def _expected(self, id: str, finding: Finding) -> str | None:
        """The user's reason to expect this check to fail.

        A check that comes after an expected failure may be named with it, and is free to pass.
        """
        expected = self.session.options.expect_fail
        if id not in expected:
            return None
        cause = self._cause(declared(self.session.options)[id].premise_ids)
        if finding.verdict == Verdict.PASS and cause in expected:
            return None
        return expected[id]

    def _decide(self, check: Check) -> Finding:
        expected = self.session.options.expect_fail
        if cause := self._cause(check.premise_ids) or self.broken_by:
            if cause in expected:
                return self._despite(cause, check)
            if check.shows_cost and not self.broken_by:
                with suppress(Misbehaviour):  # the check will report that once it is judged
                    if (cost := self._judge(check)).verdict == Verdict.FAIL:
                        measured = cost.message.splitlines()[0]
                        return _waiting(cause, cost.figure, f"Measured with that fault: {measured}")
            return _waiting(cause)
        try:
            finding = self._judge(check)
        except Misbehaviour as error:
            if self.target.reading and error.speaks_of_shapes:
                raise UsageError(_in_doubt(error, self.target)) from None
            for earlier in self.ids[: self.ids.index(check.id)]:
                self.finding(earlier)  # the first check that meets it reports it
            if self.broken_by:
                return _waiting(self.broken_by)
            self.broken_by = check.id
            if not (error.raised or error.cause.startswith("returned")):
                self.advise = None  # it hung or died, and further calls would only cost as much
            return _misbehaved(error, self.target, self.session)
        cause = self._cause([finding.follows]) if finding.follows else None
        if cause is None:
            return finding
        if cause in expected:
            return self._beside(cause, check, finding)
        return _waiting(cause, finding.figure)

    def _despite(self, cause: str, check: Check) -> Finding:
        """Judge a check although its premise has failed, as the user expected it to.

        Nobody is about to mend that failure, so to wait for it would leave the check out for good.
        """
        if not self.broken_by:
            with suppress(Misbehaviour):
                return self._beside(cause, check, self._judge(check))
        return _hidden_by(cause)

    def _beside(self, cause: str, check: Check, finding: Finding) -> Finding:
        """What a check's own finding means, given the expected failure `cause`."""
        if finding.verdict == Verdict.SKIPPED and finding.follows:
            return _hidden_by(cause)
        if finding.verdict != Verdict.FAIL:
            return finding
        if check.id in self.session.options.expect_fail:
            return replace(finding, follows=cause)
        if finding.follows == cause:  # the check has itself traced its failure to that one
            return _waiting(cause, finding.figure)
        seen = finding.message.partition("\n")[0]
        said = (
            f"It fails too, through the expected failure of {cause} or a second fault: {seen}\n"
            f"Mend {cause}, or accept this as well with --expect-fail {check.id}"
        )
        return Finding(Verdict.INCONCLUSIVE, said, follows=cause, figure=finding.figure)

    def _cause(self, ids: list[str]) -> str | None:
        """The failure that keeps one of these checks from holding."""
        for finding in (self.finding(id) for id in self.ids if id in ids):
            if finding.verdict == Verdict.FAIL:
                return finding.id
            if finding.follows in self.ids:
                return finding.follows
        return None

    @np.errstate(all="ignore")  # a faulty candidate's numbers may be wild
    def _judge(self, check: Check) -> Finding:
        seen, findings = [], []
        for solver in self.session.probed():
            try:
                seen.append((solver, check.measure(self.session, solver)))
            except Skipped as why:
                findings.append(Finding(Verdict.SKIPPED, why.reason, follows=why.follows))
            except Inconclusive as why:
                findings.append(Finding(Verdict.INCONCLUSIVE, str(why)))
        for solver, data in seen:
            findings.append(
                _with_its_way(check.judge(data, self.session.level / len(seen)), solver)
            )
        worst = min(findings, key=lambda finding: _WORST_FIRST.index(finding.verdict))
        return replace(worst, p_value=worst.p_value and min(1.0, worst.p_value * len(seen)))


def _with_its_way(finding: Finding, solver: Solver) -> Finding:
    """A failure says so if it was seen with an optional parameter of the clock left out."""
    without = solver.traits.read.without if solver.traits.read else ""
    if finding.verdict != Verdict.FAIL or not without or f"without {without}" in finding.message:
        return finding
    return replace(
        finding, message=f"{finding.message}\nThis was seen in a call without {without}."
    )


def _in_doubt(error: Misbehaviour, target: Target) -> str:
    """Code that is read has promised no shapes, so one that it cannot take is randem's mistake."""
    lines = ["randem may have misread the code. It was read so:"]
    lines += [f"    {line}" for line in target.reading]
    lines.append(f"In a later call it {error}")
    lines.append("If a role is wrong, pass --bind NAME=ROLE.")
    if not target.per_path:
        lines.append("If it takes one path a call, pass --per-path.")
    if target.dim is None:
        lines.append("If it knows one dimension only, pass --dim.")
    return "\n".join(lines)


def _misbehaved(error: Misbehaviour, target: Target, session: Session) -> Finding:
    """On a solver that gives no usable answer, with hints if it may want other shapes."""
    said = f"The solver {error}"
    first_line = said.split("\n")[0]
    if (
        (session.solvers and not session.has_own_probe)
        or target.reading
        or not error.may_be_of_shapes
    ):
        return Finding(Verdict.FAIL, said)
    lines, traits, kind = [said], session.candidate.traits, session.options.noise or "general"
    general = "diffusion" in traits.takes
    refuses_noise = general and "noise" in first_line
    # A library that declares its calculus has an adapter, which gives it the shapes that it wants.
    shapes = error.speaks_of_shapes and not (refuses_noise or traits.calculus)
    if general and shapes:
        lines.append(f"diffusion returns the shape ({'' if traits.per_path else 'paths, '}d, m).")
    if refuses_noise or (general and shapes):
        lines.append(f"The noise is {kind}. If it is for another kind, pass --noise.")
    if shapes and not target.per_path:
        lines.append("It is given x0 of shape (paths, d). For one path a call, pass --per-path.")
    if shapes and target.dim is None:
        lines.append("If it knows one dimension only, pass --dim.")
    return Finding(Verdict.FAIL, "\n".join(lines))


def _in_its_own_words(finding: Finding, names: dict[str, str], taken: Iterable[str]) -> Finding:
    """With the function's names for its step, its start, its grid and its increments, unless the
    user's equation has `taken` ours."""
    words = {"h": names.get("dt"), **{role: names.get(role) for role in ("x0", "times", "dW")}}
    words |= dict.fromkeys(taken)
    pattern = r"(?<![\w=])(?<!--)(h|x0|times(?=\[)|dW)\b"
    said = re.sub(pattern, lambda word: words[word[0]] or word[0], finding.message)
    return replace(finding, message=said)


def _waiting(cause: str, figure: dict[str, Any] | None = None, *costs: str) -> Finding:
    said = "\n".join([f"Not judged: it waits for {cause}.", *costs])
    return Finding(Verdict.SKIPPED, said, follows=cause, figure=figure)


def _hidden_by(cause: str) -> Finding:
    said = (
        f"It cannot be judged while {cause} fails.\n"
        f"Mend {cause}, or choose the checks that matter to you with --only."
    )
    return Finding(Verdict.INCONCLUSIVE, said, follows=cause)


def blocking_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(findings, key=lambda finding: not finding.blocks))
