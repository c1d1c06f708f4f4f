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
from randem.solvers.traits import Traits

# The modules that declare checks when they are imported: those of a run without --equation,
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
# and those of a run with it.
EQUATION_MODULES = (
    "simulators.checks",
    "local_error.milstein",
    "whole_runs.checks",
    "jumps.checks",
    "whole_runs.end_check",
)


def catalogue(equation: bool = False) -> dict[str, Check]:
    """By id, the checks of a run with `--equation`, or of one without, each after its premises."""
    for module in EQUATION_MODULES if equation else MODULES:
        import_module(f"randem.{module}")
    known = STAND_INS["equation"] if equation else DECLARED
    in_order: dict[str, Check] = {}

    def enter(id: str) -> None:
        if id not in in_order:
            for premise in known[id].premise_ids:
                enter(premise)
            in_order[id] = known[id]

    for id in sorted(known, key=lambda id: _place(known[id])):
        enter(id)
    return in_order


def _place(check: Check) -> tuple[str, int]:
    """Sorts by family, such as "tau", and then by module, whichever was imported first."""
    family = check.id.partition(".")[0]
    modules = [f"randem.{name}" for name in (*MODULES, *EQUATION_MODULES)]
    module = check.judge.__module__
    return family, modules.index(module) if module in modules else len(modules)


def ordered(findings: Iterable[Finding], equation: bool) -> tuple[Finding, ...]:
    """One finding for each id: first those that fail the run, and causes before their effects."""
    by_id = {finding.id: finding for finding in findings}
    return blocking_first(by_id[id] for id in catalogue(equation) if id in by_id)


def _listed(options: Options) -> list[str]:
    """The ids of all checks that the claim lists under these options, in their order."""
    if options.large:
        import_module("randem.large_arrays.checks")
    ids = catalogue(bool(options.equation))
    checks = declared(options)
    return [
        id
        for id in ids
        if id in checks and options.claim in checks[id].claims and checks[id].when(options)
    ]


def selected(options: Options) -> list[str]:
    """The ids of the checks to run. Raises UsageError if an option names one that is not listed."""
    listed = _listed(options)
    for id in (*options.only, *options.expect_fail):
        if id not in listed:
            close = difflib.get_close_matches(id, listed, 1)
            hint = f"Did you mean {close[0]}? " if close else ""
            raise UsageError(
                f"the claim {options.claim} has no check {id!r}. {hint}It has: {', '.join(listed)}"
            )
    return [id for id in listed if id in options.only or not options.only]


def level(options: Options) -> float:
    """The chance of a false alarm that each check may have: an equal share of the run's.

    It is the same whichever checks run, and in whatever process. `order.milstein` is not counted:
    the command with which a report repeats another check spells out the orders, which drops that
    one from the list, and must still get the same level.
    """
    return options.false_alarm / len(_listed(replace(options, milstein=False)))


def fitted(options: Options, traits: Traits, stated: Any = None) -> Options:
    """The options, completed by what is known of the candidate and of its `stated` equation.

    Code that was read has its own default claim: weak order 1, strong order 0.5 if it is given its
    noise, and the widest noise that its shapes admit. If it takes g', any term in dW^2 of its step
    must also be Milstein's.
    """
    if stated:
        is_large = stated.is_large and bool(traits.built_in)
        options = replace(options, jumps=stated.has_jumps, large=is_large)
    if traits.recording or traits.fixed_run:
        return replace(options, recorded=True)
    read = traits.read
    if read is None and not options.equation:
        return options
    if not options.claimed:
        can_follow_a_path = True in traits.dW and not (options.jumps or options.large)
        strong_order = 0.5 if can_follow_a_path else None
        options = replace(options, claim=ORDER, strong_order=strong_order, weak_order=1)
    if read and read.widest and "ddiffusion" in read.names:
        # The command that repeats this check spells out the orders, and names it with --only.
        is_asked_for = not options.claimed or "order.milstein" in options.only
        options = replace(options, milstein=is_asked_for)
    if options.equation or read is None:
        return replace(options, read=read is not None)
    noise = options.noise
    if noise is None and options.claim != RATE:
        noise = read.widest
    if read.widest is None and (noise in ADDITIVE or traits.dim == 1):
        noise = None  # it takes no diffusion, and its constant noise is of the kind claimed
    return replace(options, noise=noise, read=True)


def refuse_contradictions(options: Options, traits: Traits) -> None:
    """Raises UsageError if the options contradict each other, or what the candidate can take."""
    _require_a_measurable_order(options, traits)
    _require_a_possible_noise(options, traits)
    _require_settable_times(options, traits)
    _require_equations_that_fit(options, traits)


def _require_a_measurable_order(options: Options, traits: Traits) -> None:
    if traits.fixed_run and (options.strong_order or (options.weak_order or 1) > 1):
        raise UsageError(f"an order needs code whose step and start can be set. {traits.notes[0]}")
    if options.equation and options.strong_order and True not in traits.dW:
        raise UsageError(
            "with --equation, a strong order needs a function that is given its noise, as dW or "
            "normals. Claim --weak-order instead"
        )


def _require_a_possible_noise(options: Options, traits: Traits) -> None:
    if options.noise and "diffusion" not in traits.takes:
        raise UsageError(
            f"--noise {options.noise} needs a solver with a parameter named diffusion. Without "
            "one it solves the equation with g = I: drop --noise"
        )
    if traits.read and traits.read.widest == "additive" and options.noise not in (*ADDITIVE, None):
        raise UsageError(f"it calls g without x, so its noise is additive, not {options.noise}")


def _require_settable_times(options: Options, traits: Traits) -> None:
    read = traits.read
    if options.grid == "any" and read and not (read.one_step or "times" in read.names):
        raise UsageError("--grid any needs a function that takes a grid, or one step")
    if options.grid in ("any", "backward") and not traits.any_interval:
        raise UsageError(f"--grid {options.grid} needs a solver with a parameter named times")
    if options.claim == ADAPTIVE and not (traits.any_interval and False in traits.dW):
        raise UsageError("--adaptive needs a solver that takes the times, and draws its own noise")


def _require_equations_that_fit(options: Options, traits: Traits) -> None:
    """The claim, the noise, the calculus and the assumptions must leave some equation to try."""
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
    is_multiplicative = "diffusion" in traits.takes and options.noise not in ADDITIVE
    if options.claim in SCHEMES and options.calculus == STRATONOVICH and is_multiplicative:
        raise UsageError(
            f"--claim {options.claim} solves Itô's equation, which is that of --calculus "
            "stratonovich only with --noise constant or additive"
        )
