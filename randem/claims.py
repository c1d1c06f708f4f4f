"""Which checks a claim lists, in what order, and their shares of the false-alarm budget."""

import difflib
from collections.abc import Iterable
from dataclasses import replace
from importlib import import_module
from typing import Any

from randem.arguments import UsageError
from randem.equations import assumptions
from randem.options import (
    ADAPTIVE,
    ADDITIVE,
    AUTONOMOUS,
    ORDER,
    RANDOMISED,
    RATE,
    SCHEMES,
    STRATONOVICH,
    Options,
)
from randem.runner import Finding
from randem.runner.declare import DECLARED, STAND_INS, Check, declared
from randem.runner.run import blocking_first
from randem.solvers.base import Traits

# Importing a module declares its checks.
MODULES = (
    "runner.clock",
    "replay.checks",
    "draws.interpolation",
    "draws.noise_checks",
    "draws.tau_checks",
    "draws.quadrature_checks",
    "convergence.end_law",
    "convergence.rough_checks",
    "local_error.checks",
    "local_error.milstein",
    "local_error.resolution",
    "convergence.batch",
    "convergence.backstop",
    "adaptive.checks",
)
EQUATION_MODULES = (
    "simulators.checks",
    "local_error.milstein",
    "whole_runs.checks",
    "jumps.checks",
    "whole_runs.end_check",
)


def catalogue(equation: bool = False) -> dict[str, Check]:
    """All checks, or all those of `--equation`, each after its premises."""
    for module in EQUATION_MODULES if equation else MODULES:
        import_module(f"randem.{module}")
    known = STAND_INS["equation"] if equation else DECLARED
    ordered: dict[str, Check] = {}

    def enter(id: str) -> None:
        if id not in ordered:
            for premise in known[id].premise_ids:
                enter(premise)
            ordered[id] = known[id]

    for id in sorted(known, key=lambda id: id.partition(".")[0]):
        enter(id)
    return ordered


def ordered(findings: Iterable[Finding], equation: bool) -> tuple[Finding, ...]:
    """Each once: those that fail the run, and then the others, with causes before effects."""
    by_id = {finding.id: finding for finding in findings}
    return blocking_first(by_id[id] for id in catalogue(equation) if id in by_id)


def _listed(options: Options) -> list[str]:
    if options.large:
        import_module("randem.large_arrays.checks")
    ids = catalogue(bool(options.equation))
    checks = (declared(options)[id] for id in ids if id in declared(options))
    return [check.id for check in checks if options.claim in check.claims and check.when(options)]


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
    """Every check of the claim gets an equal share, whichever of them run, and wherever.

    `order.milstein` is not counted, since the command that repeats another check does not list it.
    """
    return options.false_alarm / len(_listed(replace(options, milstein=False)))


def fitted(options: Options, traits: Traits, stated: Any = None) -> Options:
    """With the defaults of a function that was read: weak order 1, strong order 0.5 if it is given
    its noise, Milstein's weight if it takes g', and the widest noise that its shapes admit."""
    if stated:
        options = replace(
            options, jumps=stated.has_jumps, large=stated.is_large and bool(traits.built_in)
        )
    if traits.recording or traits.fixed_run:
        return replace(options, recorded=True)
    if (read := traits.read) is None and not options.equation:
        return options
    if not options.claimed:
        strong = 0.5 if True in traits.dW and not (options.jumps or options.large) else None
        options = replace(options, claim=ORDER, strong_order=strong, weak_order=1)
    if read and read.widest and "ddiffusion" in read.names:
        # A report spells out the default orders, so its replay is a claim that names this check.
        is_asked_for = not options.claimed or "order.milstein" in options.only
        options = replace(options, milstein=is_asked_for)
    if options.equation or read is None:
        return replace(options, read=read is not None)
    noise = options.noise or (read.widest if options.claim != RATE else None)
    if read.widest is None and (noise in ADDITIVE or traits.dim == 1):
        noise = None  # its constant noise is of that kind
    return replace(options, noise=noise, read=True)


def refuse_contradictions(options: Options, traits: Traits) -> None:
    """Between the options, and with the candidate's signature."""
    general = "diffusion" in traits.takes
    if traits.fixed_run and (options.strong_order or (options.weak_order or 1) > 1):
        raise UsageError(f"an order needs code whose step and start can be set. {traits.notes[0]}")
    if options.equation and options.strong_order and True not in traits.dW:
        raise UsageError(
            "with --equation, a strong order needs a function that is given its noise, as dW or "
            "normals. Claim --weak-order instead"
        )
    if options.noise and not general:
        raise UsageError(
            f"--noise {options.noise} needs a solver with a parameter named diffusion. Without "
            "one it solves the equation with g = I: drop --noise"
        )
    read = traits.read
    if read and read.widest == "additive" and options.noise not in (*ADDITIVE, None):
        raise UsageError(f"it calls g without x, so its noise is additive, not {options.noise}")
    if options.grid == "any" and read and not (read.one_step or "times" in read.names):
        raise UsageError("--grid any needs a function that takes a grid, or one step")
    if options.grid in ("any", "backward") and not traits.any_interval:
        raise UsageError(f"--grid {options.grid} needs a solver with a parameter named times")
    if options.claim == ADAPTIVE and not (traits.any_interval and False in traits.dW):
        raise UsageError("--adaptive needs a solver that takes the times, and draws its own noise")
    if options.claim == RATE and options.noise == "scalar" and traits.dim != 1:
        raise UsageError("--claim rate has g = I, which is --noise scalar only with --dim 1")
    assumed = (*(options.assume or ()), *traits.assumed)
    if options.claim == RANDOMISED and AUTONOMOUS in assumed:
        raise UsageError(
            "on autonomous equations the randomised scheme is Euler's, so name another claim, "
            "such as --claim euler or --strong-order 0.5"
        )
    if options.noise == "scalar" and assumptions.is_square(assumed) and (traits.dim or 1) > 1:
        raise UsageError(f"--noise scalar has m = 1, so g is not square with --dim {traits.dim}")
    multiplicative = general and options.noise not in ADDITIVE
    if options.claim in SCHEMES and options.calculus == STRATONOVICH and multiplicative:
        raise UsageError(
            f"--claim {options.claim} solves Itô's equation, which is that of --calculus "
            "stratonovich only with --noise constant or additive"
        )
