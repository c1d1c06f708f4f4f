"""The result of a check in words: the sentences that all formats share, and a terminal's layout.

The file goes from one finding, through the run as a whole, to `check`, which puts those together.
Whatever a user wrote comes out printable.

A finding *blocks* if it fails the run. A check *waits* if it is left unjudged until another check's
failure, which it `follows`, is mended.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from randem.options import (
    ADAPTIVE,
    CALCULUS_NAMES,
    EULER,
    RANDOMISED,
    RATE,
)
from randem.report.commands import again, values_of, with_semicolons
from randem.report.escaping import one_line, printable
from randem.runner import Finding, Result, Target, Verdict

Paint = Callable[[str, str], str]  # gives a text the colour of a verdict

# A terminal's layout, in characters.
WIDTH = 100
_ID_WIDTH = 30
_LABEL_WIDTH = 9  # of "Solving:" and "Read as:"
_INDENT = " " * len("FAIL  ")
_BETWEEN_SENTENCES = re.compile(r"(?<=[a-z0-9)\]]\.) (?=[A-Z])")

_ORDERS = {"strong": "strong_order", "weak": "weak_order"}
_CLAIMS = {
    RANDOMISED: "the randomised Euler-Maruyama scheme",
    EULER: "the Euler-Maruyama scheme",
    RATE: "the randomised scheme's rate on rough drifts",
    ADAPTIVE: "adaptive steps",
}
_GRIDS = {"uniform": "uniform grids", "any": "any grid", "backward": "grids that run backwards"}


def status(finding: Finding) -> str:
    """The finding's verdict, or else "unexpected pass", "expected failure" or "waiting"."""
    if finding.expected_failure is not None and finding.verdict in (Verdict.PASS, Verdict.FAIL):
        return "unexpected pass" if finding.blocks else "expected failure"
    if finding.follows and finding.verdict == Verdict.SKIPPED:
        return "waiting"
    return finding.verdict


def message(finding: Finding) -> str:
    """The finding's message, after a line on its status where that needs one."""
    lead = ""
    if status(finding) == Verdict.FAIL and finding.follows:
        lead = f"This probably follows from {finding.follows}: mend that first.\n"
    elif status(finding) == "unexpected pass":
        lead = f"It passes, so drop the expected failure ({finding.expected_failure}).\n"
    elif status(finding) == "expected failure":
        lead = f"Expected to fail: {finding.expected_failure}.\n"
    return printable(lead + finding.message)


def row(finding: Finding) -> str:
    """What a table of all checks says of a finding: one line, or all of a pass.

    A pass is explained nowhere else.
    """
    if status(finding) == "pass":
        return message(finding)
    if status(finding) == "expected failure":
        return printable(finding.message).partition("\n")[0]
    return message(finding).partition("\n")[0]


def costs(result: Result, cause: Finding) -> list[str]:
    """What this failure costs: the lines that the checks which wait for it have measured."""
    lines = []
    for finding in result.checks:
        if finding.follows == cause.id and status(finding) == "waiting":
            lines += message(finding).splitlines()[1:]  # the first says only that it waits
    return lines


def in_full(result: Result, finding: Finding) -> str:
    """A finding's message and costs. If it blocks the run, also the command that repeats it."""
    lines = [message(finding), *costs(result, finding)]
    repeat = again(result, finding) if finding.blocks else None
    if repeat:
        lines.append(f"Again: {repeat}")
    return "\n".join(lines)


def to_explain(result: Result) -> list[Finding]:
    """Every failure, and one inconclusive finding for each different reason."""
    failures = [f for f in result.checks if f.blocks or f.verdict == Verdict.FAIL]
    unsettled = [f for f in result.checks if f.verdict == Verdict.INCONCLUSIVE]
    # A reason stands where its last finding does, under the id of its first.
    by_reason = {finding.message: finding for finding in reversed(unsettled)}
    return [*failures, *reversed(by_reason.values())]


def unjudged(result: Result) -> Iterator[str]:
    """A line for the checks that wait for each failure, and one for all that do not apply."""
    skipped = [finding for finding in result.checks if finding.verdict == Verdict.SKIPPED]
    for cause in dict.fromkeys(finding.follows for finding in skipped):
        group = [finding for finding in skipped if finding.follows == cause]
        label = f"waiting for {cause}" if cause else "skipped, as they do not apply"
        line = f"{label}: {_ids(result, group)}"
        if len(group) == len(result.checks):  # nothing else would be said, so say why
            line += f". {row(group[0])}"
        yield line


def _ids(result: Result, group: list[Finding]) -> str:
    """The ids of these findings, with such as tau.* for several that make up a whole family."""

    def family(finding: Finding) -> str:
        return finding.id.partition(".")[0]

    in_the_run = Counter(map(family, result.checks))
    in_the_group = Counter(map(family, group))
    ids = []
    for finding in group:
        name = family(finding)
        is_whole = in_the_group[name] == in_the_run[name] > 1
        ids.append(f"{name}.*" if is_whole else finding.id)
    return ", ".join(dict.fromkeys(ids))


def reach(result: Result) -> list[str]:
    """The smallest faults that the run's checks could have seen."""
    faults = (finding.sensitivity for finding in result.checks if finding.sensitivity)
    return list(dict.fromkeys(faults))


def caveats(result: Result) -> list[str]:
    """What nobody should miss of a run that did not fail, such as a step that is too coarse."""
    if result.root_cause:
        return []
    return [one_line(finding.caveat) for finding in result.checks if finding.caveat]


def headline(result: Result) -> str:
    """The verdict in one line, such as "FAIL, first tau.law (1 fail, 9 pass)"."""
    counts = Counter(map(status, result.checks))
    tally = ", ".join(f"{count} {name}" for name, count in counts.items())
    cause = f", first {result.root_cause.id}" if result.root_cause else ""
    but = "".join(f". But {caveat}" for caveat in caveats(result))
    return f"{result.verdict.upper()}{cause} ({tally}){but}"


def claim(result: Result) -> str:
    """What the candidate was held to, as in "checked for weak order 1 on dX = -X dt + dW"."""
    scope = result.scope
    orders = [f"{sense} order {scope[key]:g}" for sense, key in _ORDERS.items() if key in scope]
    held_to = " and ".join(orders) or _CLAIMS.get(result.claim)
    words = f"checked for {held_to}" if held_to else "checked"
    if "equation" in scope:
        words += f" {'on' if held_to else 'against'} {with_semicolons(scope['equation'])}"
    if "calculus" in scope:
        words += f", in {CALCULUS_NAMES[scope['calculus']]}'s calculus"
    if "noise" in scope:
        words += f", with {scope['noise']} noise"
    if "grid" in scope:
        words += f", on {_GRIDS[scope['grid']]}"
    if "assume" in scope:
        words += f", assuming {' and '.join(sorted(values_of(scope['assume'])))}"
    return one_line(words)


def settings(result: Result) -> str:
    return (
        f"{claim(result)} (profile {result.profile}, seed {result.seed}, "
        f"false-alarm budget {result.false_alarm:g})"
    )


def understood(result: Result) -> list[str]:
    """The lines that show the user's equation as randem understood it."""
    if not result.understood:
        return []
    return _labelled("Solving:", [*result.understood["statements"], result.understood["names"]])


def reading(candidate: Target) -> list[str]:
    """The lines that show which role each parameter of the user's code was given."""
    return _labelled("Read as:", candidate.reading)


def _labelled(label: str, lines: Sequence[str]) -> list[str]:
    """The lines in a column, with the label before the first."""
    labelled = []
    for line in lines:
        labelled.append(label.ljust(_LABEL_WIDTH) + one_line(line))
        label = ""
    return labelled


def check(result: Result, paint: Paint = lambda text, _: text, interrupted_of: int = 0) -> str:
    """The whole report for a terminal: what went wrong first, and the verdict on the last line.

    `interrupted_of` is the number of checks in a run of which the result holds only some.
    """
    lines = [
        f"{one_line(result.candidate.name)}: {settings(result)}",
        *understood(result),
        *reading(result.candidate),
        "",
    ]
    for finding in to_explain(result):
        lines.append(f"{paint(status(finding).upper(), finding.verdict)}  {finding.id}")
        lines += _indented(in_full(result, finding))
        lines.append("")
    lines += _passes(result, paint)
    unsettled = [finding for finding in result.checks if status(finding) == "inconclusive"]
    if len(unsettled) > 1:
        lines.append(f"inconclusive: {_ids(result, unsettled)}")
    lines += unjudged(result)
    if reach(result) and not result.root_cause:
        lines += ["", "The smallest faults that this run could see:"]
        lines += [_INDENT + fault for fault in reach(result)]
    lines.append("")
    lines += [f"Note: {printable(note)}" for note in result.notes]
    if interrupted_of:
        done = len(result.checks)
        lines.append(f"INTERRUPTED after {done} of {interrupted_of} checks: no verdict")
    else:
        lines.append(paint(headline(result), result.verdict))
    return "\n".join(lines)


def _passes(result: Result, paint: Paint) -> list[str]:
    """Each pass with its message. Beside a failure, which must stand out, they share a line."""
    passes = [finding for finding in result.checks if status(finding) == "pass"]
    if passes and result.root_cause:
        return [f"passed: {_ids(result, passes)}"]
    lines = []
    for finding in passes:
        in_its_column = message(finding).replace("\n", "\n" + _INDENT + " " * _ID_WIDTH)
        lines.append(f"{paint('pass', 'pass')}  {finding.id:<{_ID_WIDTH}}{in_its_column}")
    return lines


def _indented(text: str) -> Iterator[str]:
    """A message's lines. A long one breaks between sentences, so that a phrase can be searched for.

    Commands and lines that are indented already stay whole, to be copied.
    """
    for line in text.split("\n"):
        if len(_INDENT + line) <= WIDTH or line.startswith(("Again:", " ")):
            yield _INDENT + line
        else:
            yield from (_INDENT + sentence for sentence in _BETWEEN_SENTENCES.split(line))
