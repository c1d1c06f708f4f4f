"""Strong orders on rough drifts, against the theorem, with its epsilon stated."""

from dataclasses import replace
from functools import partial

import numpy as np

from randem.checks.declare import Check
from randem.checks.finding import Finding, Verdict, failed, passed
from randem.observe import errors, worst_case
from randem.observe.errors import STAGES, Staged
from randem.options import PAPER, RATE
from randem.scheme import strong_order
from randem.stats.order import OrderFit, fit_table
from randem.studies import strong
from randem.studies.order import EPSILON, figure

STALL = 0.3  # the tolerance at the finest levels, where a stall shows first but slopes are noisy
_FINE = slice(-3, None)
_FLAT = 0.1  # an error with a lower slope hardly falls at all
_PASS_LEVEL = 0.05  # a pass needs the 95% interval, over all stages together
_SOUND = ["interface.*", "step.*", "noise.*", "tau.*", "quadrature.*", "martingale.*"]
_CONVERGES = [*_SOUND, "order.constant", "order.smooth", "solution.law"]


@Check("order.space", PAPER, partial(errors.rough, 1.0, 0.5), _CONVERGES)
@Check("order.time", PAPER, partial(errors.rough, 0.25, 1.0), _CONVERGES, shows_cost=True)
@Check("order.smooth", [RATE], errors.smooth, [*_SOUND, "order.constant"])
@Check("order.constant", [RATE], errors.constant, _SOUND)
def reaches_theory(seen: Staged, level: float) -> Finding:
    """Passing is an equivalence test on all paths so far. Failing takes two stages in a row that
    each reject on their own fresh paths, at the check's level."""
    theory, parts = seen.theory, []
    for part in seen.stages:
        parts.append(part)
        so_far = strong.merge(parts)
        fit, fine = strong.fit(seen.study, so_far), strong.fit(seen.study, so_far, levels=_FINE)
        if seen.exact_within and fit.errors[-1] <= seen.exact_within * so_far.floor[-1]:
            return passed(f"On {seen.on}, its error is at rounding level.")
        said = _describe(fit, theory, seen.on, len(so_far.by_path))
        finding = passed(said, figure={**figure(fit, theory), "title": seen.on})
        if len(parts) > 1 and all(_rejects(seen, each, level / STAGES) for each in parts[-2:]):
            return failed(said, _advice(fine, theory), figure=finding.figure)
        if fit.slope is None or fine.slope is None:
            if seen.or_better and fit.errors[-1] <= so_far.floor[-1]:
                return finding
            continue
        low, high = fit.slope.interval(_PASS_LEVEL / STAGES)
        steady = fine.slope.value > theory - STALL if seen.or_better else high <= theory + EPSILON
        if low >= theory - EPSILON and steady:
            return finding
    more_paths = "Try --profile thorough, or `randem order` with more --paths."
    return replace(finding, verdict=Verdict.INCONCLUSIVE, message=f"{said}\n{more_paths}")


def _rejects(seen: Staged, part: strong.Errors, level: float) -> bool:
    whole, fine = (strong.fit(seen.study, part, levels=k).slope for k in (slice(None), _FINE))
    if whole is None or fine is None:
        return not seen.or_better
    low, high = whole.interval(level)
    if seen.or_better:
        return high < seen.theory - EPSILON or fine.interval(level)[1] < seen.theory - STALL
    return high < seen.theory - EPSILON or low > seen.theory + EPSILON


@Check("order.worst-case", [RATE], worst_case.errors, [*_CONVERGES, "order.time"])
def keeps_its_order(seen: worst_case.Attacked, level: float) -> Finding:
    if not seen.errors:
        return passed("No drift built against evaluation times that repeat across seeds harms it.")
    fit, theory = (
        fit_table(np.array(seen.steps, float), np.array(seen.errors)),
        strong_order(worst_case.ALPHA, 1),
    )
    plot = {**figure(fit, theory), "title": seen.on}
    said = f"Order {fit.estimate or 0:.2f} on {seen.on}, against {theory:g}."
    if (fit.estimate or 0) >= theory - EPSILON:
        return passed(said, figure=plot)
    fix = "Its evaluation times repeat under different seeds. Draw them afresh from rng or seed."
    return failed(said, fix, figure=plot)


def _describe(fit: OrderFit, theory: float, on: str, paths: int) -> str:
    if fit.slope is None:
        return f"On {on}, its error is at rounding level."
    low, high = fit.slope.interval()
    return (
        f"Order {fit.slope.value:z.2f} [{low:z.2f}, {high:z.2f}] on {on}, against {theory:g} with "
        f"a tolerance of {EPSILON:g} (n = {fit.steps[0]:g} to {fit.steps[-1]:g}, {paths:,} paths). "
        f"{fit.problem or ''}"
    ).strip()


def _advice(fine: OrderFit, theory: float) -> str:
    if fine.estimate is None or fine.estimate > theory:
        return "It converges faster than the claimed scheme can. Try --claim rate."
    if fine.estimate < _FLAT:
        return (
            f"The error stalls near {fine.errors[-1]:.2g}, so it does not converge to the true "
            "solution. Check x0, the step size, the drift's value and the noise."
        )
    return (
        "It converges too slowly. On a drift rough in time, only evaluation times drawn afresh "
        "for each step beat order alpha; in space, each step must read the current state."
    )
