"""Plain text for terminals, and the sentences that the other formats share."""

import re
import shlex
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator

from randem.checks.finding import Finding, Result, Verdict
from randem.options import FALSE_ALARM, Options

Paint = Callable[[str, str], str]  # a text and its verdict

WIDTH = 100
# Controls, marks that reorder text, and code points that XML or UTF-8 cannot hold.
_UNSAFE = re.compile(
    r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: object) -> str:
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def one_line(text: object) -> str:
    return printable(text).replace("\n", "\\n")


def status(finding: Finding) -> str:
    if finding.expected_failure is not None and finding.verdict in (Verdict.PASS, Verdict.FAIL):
        return "unexpected pass" if finding.blocks else "expected failure"
    return finding.verdict


def message(finding: Finding) -> str:
    text = finding.message
    if finding.follows:
        text = f"This probably follows from {finding.follows}: mend that first.\n{text}"
    if status(finding) == "unexpected pass":
        text = f"It passes, so drop the expected failure ({finding.expected_failure}).\n{text}"
    if status(finding) == "expected failure":
        text = f"Expected to fail: {finding.expected_failure}.\n{text}"
    return printable(text)


def brief(finding: Finding) -> str:
    said = finding.message if finding.verdict == Verdict.FAIL else message(finding)
    return printable(said).partition("\n")[0]


def row(finding: Finding) -> str:
    """For a table of all checks, where a consequence must not pass for a second fault."""
    return f"(Probably from {finding.follows}.) " * bool(finding.follows) + brief(finding)


def headline(result: Result) -> str:
    tally = ", ".join(f"{n} {name}" for name, n in Counter(map(status, result.checks)).items())
    cause = f", first {result.root_cause.id}" if result.root_cause else ""
    return f"{result.verdict.upper()}{cause} ({tally})"


def settings(result: Result) -> str:
    return (
        f"claim {result.claim}, profile {result.profile}, seed {result.seed}, "
        f"false-alarm budget {result.false_alarm:g}"
    )


def again(result: Result, finding: Finding) -> str | None:
    """The command that repeats one check."""
    who, usual = result.candidate, Options()
    if not (who.target or who.command):
        return None
    words = ["--command", who.command] if who.command else [str(who.target)]
    words += ["--own-noise"] * who.own_noise + ["--per-path"] * who.per_path
    for flag, value, default in (
        ("dim", who.dim, None),
        ("timeout", who.timeout, None),
        ("claim", result.claim, usual.claim),
        ("profile", result.profile, usual.profile),
        ("seed", result.seed, usual.seed),
        ("false-alarm", result.false_alarm, FALSE_ALARM),
    ):
        words += [f"--{flag}", str(value)] * (value != default)
    words += ["--expect-fail", finding.id] * (finding.expected_failure is not None)
    return one_line(shlex.join(["randem", "check", *words, "--only", finding.id]))


def in_full(result: Result, finding: Finding) -> str:
    command = again(result, finding) if finding.blocks else None
    return message(finding) + (f"\nAgain: {command}" if command else "")


def to_explain(result: Result) -> list[Finding]:
    """The root cause and expected failures; without a root cause, also whatever is unsettled."""
    if result.root_cause:
        return [result.root_cause]
    reasons = {f.message: f for f in reversed(result.checks) if f.verdict == Verdict.INCONCLUSIVE}
    return [*(f for f in result.checks if f.verdict == Verdict.FAIL), *reversed(reasons.values())]


def reach(result: Result) -> list[str]:
    return [finding.sensitivity for finding in result.checks if finding.sensitivity]


def _wrapped(text: str, indent: str) -> Iterator[str]:
    for line in text.split("\n"):
        if len(line) + len(indent) <= WIDTH or line.startswith(("Again:", " ")):
            yield indent + line
        else:  # by sentence, so that a phrase can be searched for
            yield from (indent + part for part in re.split(r"(?<=[a-z0-9)\]]\.) (?=[A-Z])", line))


def check(result: Result, paint: Paint = lambda text, _: text) -> str:
    lines = [f"{one_line(result.candidate.name)}: {settings(result)}", ""]
    explained = to_explain(result)
    for finding in explained:
        lines.append(f"{paint(status(finding).upper(), finding.verdict)}  {finding.id}")
        lines += [*_wrapped(in_full(result, finding), "      "), ""]
    rest = [finding for finding in result.checks if finding not in explained]
    for finding in rest:
        if finding.verdict == Verdict.PASS and not (result.root_cause or finding.blocks):
            lines.append(f"{paint('pass', 'pass')}  {finding.id:<30}{message(finding)}")
    groups: dict[tuple[str, str], list[str]] = {}
    for finding in rest:
        kind, reason = status(finding), brief(finding)
        if finding.id.startswith("order.") and kind == "fail":
            groups["also failed", reason] = [finding.id]
        elif kind != "pass" or result.root_cause:
            label = {"fail": "also failed", "pass": "passed"}.get(kind, kind)
            groups.setdefault((label, "" if label != kind else reason), []).append(finding.id)
    for (label, reason), ids in sorted(groups.items(), key=lambda item: item[0][0]):
        listed = f"{label}: {', '.join(ids)}"
        lines += textwrap.wrap(listed, WIDTH, subsequent_indent="      ", break_on_hyphens=False)
        lines += ["      " + reason] * bool(reason)
    if reach(result) and not result.root_cause:
        lines += ["", "The smallest faults that this run could see:"]
        lines += [f"      {fault}" for fault in reach(result)]
    lines += ["", *(f"Note: {printable(note)}" for note in result.notes)]
    return "\n".join([*lines, paint(headline(result), result.verdict)])
