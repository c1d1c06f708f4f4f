"""Plain text for terminals, and the sentences that the other formats share."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from randem import shell
from randem.options import (
    ADAPTIVE,
    CALCULUS_NAMES,
    EULER,
    ORDER,
    OWN_EQUATION,
    RANDOMISED,
    RATE,
    Options,
    flag,
)
from randem.report.escaping import printable
from randem.runner import Finding, Result, Target, Verdict

Paint = Callable[[str, str], str]  # a text and its verdict

WIDTH = 100
_ID_WIDTH = 30
_ORDERS = {"strong": "strong_order", "weak": "weak_order"}
_CLAIMS = {
    RANDOMISED: "the randomised Euler-Maruyama scheme",
    EULER: "the Euler-Maruyama scheme",
    RATE: "the randomised scheme's rate on rough drifts",
    ADAPTIVE: "adaptive steps",
}
_GRIDS = {"uniform": "uniform grids", "any": "any grid", "backward": "grids that run backwards"}


def one_line(text: object) -> str:
    return printable(text).replace("\n", "\\n")


def status(finding: Finding) -> str:
    if finding.expected_failure is not None and finding.verdict in (Verdict.PASS, Verdict.FAIL):
        return "unexpected pass" if finding.blocks else "expected failure"
    return "waiting" if finding.follows and finding.verdict == Verdict.SKIPPED else finding.verdict


def message(finding: Finding) -> str:
    text = finding.message
    if finding.follows and status(finding) == Verdict.FAIL:
        text = f"This probably follows from {finding.follows}: mend that first.\n{text}"
    if status(finding) == "unexpected pass":
        text = f"It passes, so drop the expected failure ({finding.expected_failure}).\n{text}"
    if status(finding) == "expected failure":
        text = f"Expected to fail: {finding.expected_failure}.\n{text}"
    return printable(text)


def row(finding: Finding) -> str:
    """For a table of all checks. A pass stands there alone, and so in full."""
    if status(finding) == "pass":
        return message(finding)
    said = finding.message if status(finding) == "expected failure" else message(finding)
    return printable(said).partition("\n")[0]


def unjudged(result: Result) -> Iterator[str]:
    """A line for the checks that wait for each failure, and one for all that do not apply."""
    skipped = [finding for finding in result.checks if finding.verdict == Verdict.SKIPPED]
    for cause in dict.fromkeys(finding.follows for finding in skipped):
        group = [finding for finding in skipped if finding.follows == cause]
        label = f"waiting for {cause}" if cause else "skipped, as they do not apply"
        reason = f". {row(group[0])}" if len(group) == len(result.checks) else ""
        yield f"{label}: {_names(result, group)}{reason}"


def _names(result: Result, group: list[Finding]) -> str:
    """Their ids, with tau.* for several that make up a whole family."""
    families = Counter(finding.id.partition(".")[0] for finding in result.checks)
    whole = Counter(finding.id.partition(".")[0] for finding in group).items() & families.items()
    short = {family: f"{family}.*" for family, size in whole if size > 1}
    return ", ".join(dict.fromkeys(short.get(f.id.partition(".")[0], f.id) for f in group))


def caveats(result: Result) -> list[str]:
    """What nobody should miss of a run that did not fail, such as a step that is too coarse."""
    return [one_line(f.caveat) for f in result.checks if f.caveat and not result.root_cause]


def headline(result: Result) -> str:
    tally = ", ".join(f"{n} {name}" for name, n in Counter(map(status, result.checks)).items())
    cause = f", first {result.root_cause.id}" if result.root_cause else ""
    but = "".join(f". But {caveat}" for caveat in caveats(result))
    return f"{result.verdict.upper()}{cause} ({tally}){but}"


def claim(result: Result) -> str:
    """What the candidate was held to, as in "checked for weak order 1 on dX = -X dt + dW"."""
    scope = result.scope
    orders = [f"{sense} order {scope[key]:g}" for sense, key in _ORDERS.items() if key in scope]
    wanted = " and ".join(orders) or _CLAIMS.get(result.claim)
    said = f"checked for {wanted}" if wanted else "checked"
    if "equation" in scope:
        said += f" {'on' if wanted else 'against'} {_in_one_line(scope['equation'])}"
    if "calculus" in scope:
        said += f", in {CALCULUS_NAMES[scope['calculus']]}'s calculus"
    if "noise" in scope:
        said += f", with {scope['noise']} noise"
    if "grid" in scope:
        said += f", on {_GRIDS[scope['grid']]}"
    if "assume" in scope:
        said += f", assuming {' and '.join(sorted(values_of(scope['assume'])))}"
    return one_line(said)


def _in_one_line(equation: str) -> str:
    return re.sub(r"\s*[\r\n]\s*", "; ", equation.strip())


def settings(result: Result) -> str:
    return (
        f"{claim(result)} (profile {result.profile}, seed {result.seed}, "
        f"false-alarm budget {result.false_alarm:g})"
    )


def values_of(option: object) -> list[Any]:
    """An option that can be repeated has several."""
    return list(option) if isinstance(option, list | tuple) else [option]


def flags(**options: object) -> list[str]:
    """The command line's words for those that are set."""
    words = []
    for name, option in options.items():
        for value in values_of(option):
            if value is not None and value is not False:
                words += [flag(name)] if value is True else [flag(name), str(value)]
    return words


def command(who: Target, **options: object) -> str | None:
    """`randem check` on this candidate, with these options."""
    if not (who.target or who.command) or options.get("equation") == OWN_EQUATION:
        return None
    if equation := options.get("equation"):
        options["equation"] = _in_one_line(str(equation))
    words = ["--command", who.command] if who.command else [str(who.target)]
    how = {"own_noise": who.own_noise, "per_path": who.per_path, "dim": who.dim}
    words += flags(**how, timeout=who.timeout, bind=who.bind, **options)
    return one_line(shell.command_line(["randem", "check", *words]))


def again(result: Result, finding: Finding) -> str | None:
    """The command that repeats one check."""
    usual = Options(ORDER if result.claim == ORDER or result.candidate.reading else RANDOMISED)
    names = ("claim", "profile", "seed", "false_alarm")
    changed = {k: getattr(result, k) for k in names if getattr(result, k) != getattr(usual, k)}
    expected = None if finding.expected_failure is None else finding.id
    options = result.scope | changed
    if result.claim == ADAPTIVE:
        options |= {"claim": None, "adaptive": True}
    return command(result.candidate, **options, expect_fail=expected, only=finding.id)


def in_full(result: Result, finding: Finding) -> str:
    repeat = again(result, finding) if finding.blocks else None
    lines = [message(finding), *costs(result, finding)]
    return "\n".join([*lines, f"Again: {repeat}"] if repeat else lines)


def costs(result: Result, cause: Finding) -> list[str]:
    """What was measured by the checks that wait for this failure."""
    waiting = [f for f in result.checks if f.follows == cause.id and status(f) == "waiting"]
    return [line for finding in waiting for line in message(finding).splitlines()[1:]]


def to_explain(result: Result) -> list[Finding]:
    """Every failure, and each reason why a check is unsettled."""
    reasons = {f.message: f for f in reversed(result.checks) if f.verdict == Verdict.INCONCLUSIVE}
    failures = [f for f in result.checks if f.blocks or f.verdict == Verdict.FAIL]
    return [*failures, *reversed(reasons.values())]


def reach(result: Result) -> list[str]:
    return list(dict.fromkeys(f.sensitivity for f in result.checks if f.sensitivity))


def _wrapped(text: str, indent: str) -> Iterator[str]:
    for line in text.split("\n"):
        if len(line) + len(indent) <= WIDTH or line.startswith(("Again:", " ")):
            yield indent + line
        else:  # by sentence, so that a phrase can be searched for
            yield from (indent + part for part in re.split(r"(?<=[a-z0-9)\]]\.) (?=[A-Z])", line))


def understood(result: Result) -> list[str]:
    lines = (
        [*result.understood["statements"], result.understood["names"]] if result.understood else []
    )
    return [f"{'Solving:' if k == 0 else '':<9}{one_line(line)}" for k, line in enumerate(lines)]


def reading(who: Target) -> list[str]:
    return [f"{'Read as:' * (not k):<9}{one_line(line)}" for k, line in enumerate(who.reading)]


def check(result: Result, paint: Paint = lambda text, _: text, interrupted_of: int = 0) -> str:
    """`interrupted_of` is the number of checks in a run of which the result holds only some."""
    lines = [
        f"{one_line(result.candidate.name)}: {settings(result)}",
        *understood(result),
        *reading(result.candidate),
        "",
    ]
    for finding in to_explain(result):
        lines.append(f"{paint(status(finding).upper(), finding.verdict)}  {finding.id}")
        lines += [*_wrapped(in_full(result, finding), "      "), ""]
    passes = [f for f in result.checks if status(f) == "pass"]
    unsettled = [f for f in result.checks if status(f) == "inconclusive"]
    if not result.root_cause:
        for finding in passes:
            said = message(finding).replace("\n", "\n" + " " * (len("pass  ") + _ID_WIDTH))
            lines.append(f"{paint('pass', 'pass')}  {finding.id:<{_ID_WIDTH}}{said}")
    elif passes:
        lines.append(f"passed: {_names(result, passes)}")
    if len(unsettled) > 1:
        lines.append(f"inconclusive: {_names(result, unsettled)}")
    lines += unjudged(result)
    if reach(result) and not result.root_cause:
        lines += ["", "The smallest faults that this run could see:"]
        lines += [f"      {fault}" for fault in reach(result)]
    lines += ["", *(f"Note: {printable(note)}" for note in result.notes)]
    ending = paint(headline(result), result.verdict)
    if interrupted_of:
        ending = f"INTERRUPTED after {len(result.checks)} of {interrupted_of} checks: no verdict"
    return "\n".join([*lines, ending])
