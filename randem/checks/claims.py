"""Which checks a claim lists, in what order, and their shares of the false-alarm budget."""

import difflib
import fnmatch
import pkgutil
from importlib import import_module
from pathlib import Path

from randem.arguments import UsageError
from randem.candidates.base import Traits
from randem.checks.declare import DECLARED, Check
from randem.options import RATE, SCHEMES, STRATONOVICH, Options


def premises(check: Check) -> list[str]:
    return [id for pattern in check.premises for id in fnmatch.filter(DECLARED, pattern)]


def catalogue() -> dict[str, Check]:
    """The checks of every file in this folder, each after its premises."""
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], "randem.checks."):
        import_module(module.name)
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


def refuse_contradictions(options: Options, traits: Traits) -> None:
    """Between the options, and with the candidate's signature."""
    general = "diffusion" in traits.takes
    if options.noise and not general:
        raise UsageError(
            f"--noise {options.noise} needs a candidate with a parameter named diffusion. Without "
            "one it solves the equation with g = I: drop --noise"
        )
    if options.grid == "any" and not traits.any_interval:
        raise UsageError("--grid any needs a candidate with a parameter named times")
    if options.claim == RATE and options.noise == "scalar" and traits.dim != 1:
        raise UsageError("--claim rate has g = I, which is --noise scalar only with --dim 1")
    multiplicative = general and options.noise not in ("constant", "additive")
    if options.claim in SCHEMES and options.calculus == STRATONOVICH and multiplicative:
        raise UsageError(
            f"--claim {options.claim} solves Itô's equation, which is that of --calculus "
            "stratonovich only with --noise constant or additive"
        )
