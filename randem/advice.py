"""What a solver that fails would pass: the same checks, run briefly under other options."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from randem import claims
from randem.arrays import rms
from randem.brownian import stream
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import Problem
from randem.local_error import terms
from randem.options import (
    ADDITIVE,
    AUTONOMOUS,
    CALCULI,
    CALCULUS_NAMES,
    DIAGONAL,
    ITO,
    ORDER,
    POSITIVE,
    RANDOMISED,
    RATE,
    SCOPE,
    SQUARE,
    Assumed,
    Options,
    in_order,
)
from randem.probing import PATHS, Solver
from randem.runner import Finding, Session, Verdict
from randem.runner.run import Run

# The checks of single steps and of a smooth drift, which soonest reject a claim that is too wide.
_DECISIVE = (
    "step.replay",
    "tau.law",
    "order.strong",
    "order.weak",
    "order.milstein",
    "order.smooth",
)
_OF_THE_NOISE = ("noise.scale", "noise.moments", "order.strong", "order.weak")
_SMALL_STEP = 2.0**-16
_SAME_POWER = 0.2  # several standard errors, even where the two runs draw apart
_NARROWER = {
    "general": ("commutative", "diagonal", "scalar", "additive", "constant"),
    "commutative": ("diagonal", "scalar", "additive", "constant"),
    "diagonal": ("additive", "constant"),
    "scalar": ("additive", "constant"),
    "additive": ("constant",),
}
# Each assumption in words, and what a solver that needs it may be doing.
_MEANINGS = {
    AUTONOMOUS: ("f and g do not depend on t", "ignores t"),
    SQUARE: ("m = d", "takes d for the number of noises"),
    DIAGONAL: ("g is a diagonal matrix", "reads only the diagonal of g"),
    POSITIVE: ("g is positive", "uses |g| or g^2"),
}


def under(run: Run, **changes: Any) -> Run:
    """A fresh run of the same candidate, with these options changed."""
    old = run.session
    options = replace(old.options, only=(), expect_fail={}, **changes)
    session = Session(old.candidate, options, claims.level(options), old.pool)
    return Run(session, run.target, claims.selected(options))


def obstacle(run: Run, *groups: Sequence[str]) -> Finding | None:
    """The first of these checks that stands against the claim. None waits for another group's."""
    for ids in groups:
        run.ids = list(ids)
        for finding in map(run.finding, ids):
            if finding.verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE):
                return finding
    return None


def open_assumptions(run: Run, kind: str) -> Assumed:
    """Those that the run has not made, and that would narrow its equations of this kind."""
    options, found = run.session.options, {AUTONOMOUS}
    if options.claim == RANDOMISED:
        found = set()
    if options.claim != RATE and "diffusion" in run.session.candidate.traits.takes:
        found |= {POSITIVE} if kind in ("scalar", "diagonal") else {SQUARE, DIAGONAL, POSITIVE}
    return in_order(found - {*(options.assume or ()), *run.session.candidate.traits.assumed})


def fewest(assumed: Assumed, holds: Callable[[Assumed], bool]) -> Assumed:
    """Of assumptions that are enough, those that are needed. The strongest are dropped first."""
    if not assumed or holds(()):
        return ()
    for name in reversed(assumed):
        others = tuple(other for other in assumed if other != name)
        # Few equations do not show whether it also takes a positive g of one column.
        if others and not (name == DIAGONAL and POSITIVE in assumed) and holds(others):
            assumed = others
    return assumed


def advised(run: Run, failure: Finding) -> Finding:
    """With a line for each other claim that the solver meets."""
    lines = []
    if run.broken_by or (failure.id in _DECISIVE and failure.id != "tau.law"):
        lines += list(_narrower_claims(run, failure.id))
    if failure.id in _OF_THE_NOISE and not run.broken_by:
        growth = _noise_in_h(run.session.solvers[0])
        if growth and failure.id == "noise.moments":  # that is its cause, and not the law drawn
            return replace(failure, message="\n".join([*growth, failure.message.splitlines()[0]]))
        lines += growth
    if not (run.session.options.claimed or run.session.options.read or run.broken_by):
        lines.append(_instead_of_the_default(run, failure.id))
    return replace(failure, message="\n".join([failure.message, *lines]))


def _noise_in_h(solver: Solver) -> list[str]:
    """Where the noise of a step does not grow as sqrt(h), how it does."""
    sde, sizes = solver.equation(3, 2, stream(0, "growth")), []
    n = 2 if solver.ends_only else 1  # a loop that is one step short would seem to add no noise
    for h in (_SMALL_STEP, 4 * _SMALL_STEP) if solver.traits.any_interval else ():
        with suppress(Misbehaviour):
            inputs = solver.pose(Problem(replace(sde, drift=0 * sde.drift), PATHS, n, length=n * h))
            sizes.append(rms(solver.states(inputs)[:, -1] - inputs.x0))
    if sizes and not max(sizes):
        return ["It adds no noise: without a drift, its states stay where they are."]
    power = np.log2(sizes[1] / sizes[0]) / 2 if len(sizes) == 2 and min(sizes) > 0 else 1 / 2
    if abs(power - 1 / 2) < _SAME_POWER:
        return []
    lines = [f"The noise of a step {terms.growth(power)}: draw sqrt(h) times a standard normal."]
    role, other, holds = ("dW", "normals", "standard normal draws")
    if power < 1 / 2:
        role, other, holds = ("normals", "dW", "Brownian increments")
    if name := solver.traits.read and solver.traits.read.names.get(role):
        lines.append(f"If {name} is meant to hold {holds}, pass --bind {name}={other}.")
    return lines


def _holds(
    run: Run,
    more: Assumed = (),
    whole: bool = False,
    checks: Sequence[str] = _DECISIVE,
    **changes: Any,
) -> bool:
    """Of its first step: on a few equations, or on the `whole` set, with `more` assumptions."""
    assumed = in_order([*(run.session.options.assume or ()), *more]) or None
    other = under(run, brief=not whole, later=False, profile="quick", assume=assumed, **changes)
    return not obstacle(other, [id for id in checks if id in other.ids])


def _narrower_claims(run: Run, failed: str) -> Iterator[str]:
    session, options = run.session, run.session.options
    general = "diffusion" in session.candidate.traits.takes and options.claim != RATE
    traced = any(solver.traced for solver in session.solvers)
    # Its orders hold, so no other calculus can be meant, and no narrower claim can fail them.
    of_weight = failed == "order.milstein"
    holds = partial(_holds, run, checks=[failed] if of_weight else _DECISIVE)
    has = _has(options, failed)

    def confirmed(more: Assumed = (), **changes: Any) -> bool:
        return traced or of_weight or holds(more, whole=True, **changes)

    calculi_differ = general and options.claim == ORDER and session.noise not in ADDITIVE
    if calculi_differ and not (run.broken_by or of_weight):
        (other,) = set(CALCULI) - {session.solvers[0].calculus}
        if holds(calculus=other) and confirmed(calculus=other):
            name = CALCULUS_NAMES[other]
            yield f"{has} for the {name} equation. If that is meant, pass --calculus {other}."
            return
    offered = False
    narrower = _NARROWER.get(session.noise, ()) if general else ()
    if of_weight:  # nobody writes that term for noise on which it vanishes
        narrower = tuple(kind for kind in narrower if kind not in ADDITIVE)
    for kind in (session.noise, *narrower):
        more, same = (
            () if offered or of_weight else open_assumptions(run, kind),
            kind == session.noise,
        )
        if (same and not more) or not holds(more, noise=kind):
            continue
        more = fewest(more, partial(holds, noise=kind))
        if same and not more:
            return  # few equations do not show this failure, so they say nothing of other claims
        if confirmed(more, noise=kind):
            yield _only_for(has, None if same else kind, more)
            if not more:
                return
            offered = True


def _has(options: Options, failed: str) -> str:
    order = {"order.strong": options.strong_order, "order.weak": options.weak_order}.get(failed)
    return f"Its step has {failed.partition('.')[2]} order {order:g}" if order else "It is right"


def _only_for(has: str, kind: str | None, assumed: Assumed) -> str:
    flags = [f"--noise {kind}"] * bool(kind) + [f"--assume {name}" for name in assumed]
    said = f"{has} for {kind} noise" if kind else has
    if assumed:
        meanings, habits = zip(*map(_MEANINGS.__getitem__, assumed), strict=True)
        said += f" where {' and '.join(meanings)}, as when a solver {' and '.join(habits)}"
    return f"{said}. If that is all that it is for, pass {' '.join(flags)}."


def _instead_of_the_default(run: Run, failed: str) -> str:
    said = "It was held to the default claim, the paper's randomised Euler scheme."
    calculus = run.session.options.calculus or run.session.candidate.traits.calculus or ITO
    met = None
    for order in SCOPE["strong_order"] if failed == "step.replay" else ():
        if not _holds(run, claim=ORDER, strong_order=order, calculus=calculus):
            break
        met = order
    if met:
        said += f" Its step has strong order {met:g}: to check that, pass --strong-order {met:g}."
    return f"{said} If it is another method, `randem identify` finds the claims that it meets."
