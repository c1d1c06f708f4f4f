"""The same checks of the same solver under other options, to find out which claims it does meet."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from randem import claims
from randem.options import (
    AUTONOMOUS,
    DIAGONAL,
    POSITIVE,
    RANDOMISED,
    RATE,
    SQUARE,
    Assumed,
    in_order,
)
from randem.runner import Finding, Session, Verdict
from randem.runner.run import Run


def rerun(run: Run, **changes: Any) -> Run:
    """A fresh run of the same candidate, with these options changed and all their checks."""
    options = replace(run.session.options, only=(), expect_fail={}, **changes)
    session = Session(run.session.candidate, options, claims.level(options), run.session.pool)
    return Run(session, run.target, claims.selected(options))


def first_obstacle(run: Run, *groups: Sequence[str]) -> Finding | None:
    """The first finding of these checks that fails or is inconclusive, or None if there is none.

    Each group of ids is run on its own, so that no check waits for one of another group.
    """
    for ids in groups:
        run.ids = list(ids)
        for id in ids:
            finding = run.finding(id)
            if finding.verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE):
                return finding
    return None


def with_further(run: Run, assumptions: Assumed) -> Assumed | None:
    """The run's option `assume`, with these assumptions added."""
    made = run.session.options.assume or ()
    return in_order([*made, *assumptions]) or None


def open_assumptions(run: Run, noise: str) -> Assumed:
    """The assumptions that the run has not made, and that would narrow equations of this noise."""
    options = run.session.options
    traits = run.session.candidate.traits
    possible = set()
    if options.claim != RANDOMISED:  # on autonomous equations that scheme is Euler's
        possible.add(AUTONOMOUS)
    if options.claim != RATE and "diffusion" in traits.takes:
        possible.add(POSITIVE)
        if noise not in ("scalar", "diagonal"):  # those fix the shape of g already
            possible |= {SQUARE, DIAGONAL}
    made = {*(options.assume or ()), *traits.assumed}
    return in_order(possible - made)


def needed_assumptions(enough: Assumed, holds: Callable[[Assumed], bool]) -> Assumed:
    """Those of the assumptions `enough` without which the claim no longer `holds`.

    They are dropped one at a time, from the last to the first.
    """
    if not enough or holds(()):
        return ()
    kept = enough
    for name in reversed(enough):
        if name == DIAGONAL and POSITIVE in kept:
            continue  # a few equations do not show whether it takes a positive g of one column
        others = tuple(other for other in kept if other != name)
        if others and holds(others):
            kept = others
    return kept
