"""Which checks a claim lists, in what order, and their shares of the false-alarm budget."""

import difflib
import pkgutil
from fnmatch import fnmatch
from importlib import import_module
from pathlib import Path

from randem.arguments import UsageError
from randem.checks.declare import DECLARED, Check
from randem.options import Options


def premises(check: Check) -> list[str]:
    return [id for pattern in check.premises for id in DECLARED if fnmatch(id, pattern)]


def catalogue() -> dict[str, Check]:
    """The checks of every file in this folder, each after its premises."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f"randem.checks.{module.name}")
    ordered: dict[str, Check] = {}

    def enter(id: str) -> None:
        if id not in ordered:
            for premise in premises(DECLARED[id]):
                enter(premise)
            ordered[id] = DECLARED[id]

    for id in sorted(DECLARED, key=lambda id: id.partition(".")[0]):
        enter(id)
    return ordered


def _listed(options: Options) -> list[str]:
    return [c.id for c in catalogue().values() if options.claim in c.claims and c.when(options)]


def selected(options: Options) -> list[str]:
    known = _listed(options)
    for id in (*options.only, *options.expect_fail):
        if id not in known:
            close = difflib.get_close_matches(id, known, 1)
            hint = f"Did you mean {close[0]}? " if close else ""
            raise UsageError(
                f"the claim {options.claim} has no check {id!r}. {hint}It has: {', '.join(known)}"
            )
    return [id for id in known if id in options.only or not options.only]


def level(options: Options) -> float:
    """Every check of the claim gets an equal share, whichever of them run, and wherever."""
    return options.false_alarm / len(_listed(options))
