"""The `randem check` commands that a report offers its reader to paste."""

import re
from typing import Any

from randem import shell
from randem.options import (
    ADAPTIVE,
    ORDER,
    OWN_EQUATION,
    RANDOMISED,
    Options,
    flag,
)
from randem.report.escaping import one_line
from randem.runner import Finding, Result, Target


def with_semicolons(equation: str) -> str:
    """An equation of several lines as the same equation in one."""
    return re.sub(r"\s*[\r\n]\s*", "; ", equation.strip())


def values_of(option: object) -> list[Any]:
    """An option's values as a list. One that can be repeated has several."""
    return list(option) if isinstance(option, list | tuple) else [option]


def flags(**options: object) -> list[str]:
    """The command line's words for those of these options that are set."""
    words = []
    for name, option in options.items():
        for value in values_of(option):
            if value is True:
                words.append(flag(name))
            elif value is not None and value is not False:
                words += [flag(name), str(value)]
    return words


def command(candidate: Target, **options: object) -> str | None:
    """`randem check` on this candidate with these options, or None if no shell could name them."""
    if not (candidate.target or candidate.command) or options.get("equation") == OWN_EQUATION:
        return None
    if options.get("equation"):
        options["equation"] = with_semicolons(str(options["equation"]))
    words = ["--command", candidate.command] if candidate.command else [str(candidate.target)]
    words += flags(
        own_noise=candidate.own_noise,
        per_path=candidate.per_path,
        dim=candidate.dim,
        timeout=candidate.timeout,
        bind=candidate.bind,
        **options,
    )
    return one_line(shell.command_line(["randem", "check", *words]))


def again(result: Result, finding: Finding) -> str | None:
    """The command that repeats one check. It leaves out the options that had their defaults."""
    claim_is_implied = result.claim == ORDER or result.candidate.reading
    defaults = Options(ORDER if claim_is_implied else RANDOMISED)
    options = dict(result.scope)
    for name in ("claim", "profile", "seed", "false_alarm"):
        if getattr(result, name) != getattr(defaults, name):
            options[name] = getattr(result, name)
    if result.claim == ADAPTIVE:
        options |= {"claim": None, "adaptive": True}
    expect_fail = None if finding.expected_failure is None else finding.id
    return command(result.candidate, **options, expect_fail=expect_fail, only=finding.id)
