"""One check, measured and judged for each way of calling the solver."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from randem.probing import Solver
from randem.runner.declare import Check
from randem.runner.finding import Finding, Verdict
from randem.runner.session import Inconclusive, Session, Skipped

_WORST_FIRST = [Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.PASS, Verdict.SKIPPED]
# h, x0, times[ and dW as whole words, except in an option such as --dW or after an equals sign.
_OUR_NAMES = re.compile(r"(?<![\w=])(?<!--)(h|x0|times(?=\[)|dW)\b")


@np.errstate(all="ignore")  # a faulty candidate's numbers may be wild
def worst_finding(check: Check, session: Session) -> Finding:
    """The worst of a check's findings over the ways of calling the solver.

    The ways that could be measured share the check's level equally. By the union bound, the
    p-value is then that of the worst finding times their number.
    """
    findings = []
    measurements = []
    for solver in session.probed():
        try:
            measurements.append((solver, check.measure(session, solver)))
        except Skipped as skipped:
            findings.append(Finding(Verdict.SKIPPED, skipped.reason, follows=skipped.follows))
        except Inconclusive as inconclusive:
            findings.append(Finding(Verdict.INCONCLUSIVE, str(inconclusive)))
    ways = len(measurements)
    for solver, measurement in measurements:
        finding = check.judge(measurement, session.level / ways)
        findings.append(_with_its_way(finding, solver))
    worst = min(findings, key=lambda finding: _WORST_FIRST.index(finding.verdict))
    if not worst.p_value:
        return worst
    return replace(worst, p_value=min(1.0, worst.p_value * ways))


def _with_its_way(finding: Finding, solver: Solver) -> Finding:
    """The finding, with a line more if it is a failure in a call that left a parameter out."""
    read = solver.traits.read
    if finding.verdict != Verdict.FAIL or not read or not read.without:
        return finding
    if f"without {read.without}" in finding.message:
        return finding
    message = f"{finding.message}\nThis was seen in a call without {read.without}."
    return replace(finding, message=message)


def in_users_names(finding: Finding, names: dict[str, str], taken: Iterable[str]) -> Finding:
    """The finding, with the function's own names for its step, start, grid and increments.

    Args:
        finding: Its message speaks of h, x0, times and dW.
        names: The function's parameter for each role.
        taken: The names in the user's equation. Those mean something else, and so stay.
    """
    roles = {"h": "dt", "x0": "x0", "times": "times", "dW": "dW"}
    for name in taken:
        roles.pop(name, None)

    def users_name(match: re.Match[str]) -> str:
        ours = match[0]
        if ours not in roles:
            return ours
        return names.get(roles[ours]) or ours

    return replace(finding, message=_OUR_NAMES.sub(users_name, finding.message))
