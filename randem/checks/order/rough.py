"""Strong orders on rough drifts: against the claimed scheme's, or else against the theorem."""

from dataclasses import replace
from functools import partial

import numpy as np

from randem.checks.declare import Check
from randem.checks.finding import Finding, Verdict, failed, passed
from randem.observe import errors, shapes, worst_case
from randem.observe.errors import STAGES, Staged
from randem.options import PAPER, RATE
from randem.scheme import strong_order
from randem.stats.order import OrderFit, Slope, fit_paths, fit_table
from randem.stats.paired import slope_gap
from randem.studies import strong
from randem.studies.order import EPSILON, figure

STALL = 0.3  # the tolerance at the finest levels, where a stall shows first but slopes are noisy
_FINE = slice(-3, None)
_FLAT = 0.1  # an error with a lower slope hardly falls at all
_PASS_LEVEL = 0.05  # a pass needs the 95% interval, over all stages together
_SOUND = ["interface.*", "step.*", "noise.*", "tau.*", "quadrature.*", "martingale.*"]
_CONVERGES = [*_SOUND, "order.constant", "order.smooth", "solution.law"]
_ON_THE_UNIT_INTERVAL = ["order.time", "order.space"]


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
        said = _describe(seen, so_far, fit)
        finding = passed(said, figure={**figure(fit, theory), "title": seen.on})
        if len(parts) > 1 and all(_rejects(seen, each, level / STAGES) for each in parts[-2:]):
            return failed(said, _advice(seen, so_far, fine), figure=finding.figure)
        if _accepts(seen, so_far, fit, fine):
            return finding
    more_paths = "Try --profile thorough, or `randem order` with more --paths."
    return replace(finding, verdict=Verdict.INCONCLUSIVE, message=f"{said}\n{more_paths}")


def _gap(seen: Staged, part: strong.Errors) -> Slope:
    assert part.scheme is not None
    return slope_gap(seen.study.steps, part.by_path, part.scheme)


def _accepts(seen: Staged, so_far: strong.Errors, fit: OrderFit, fine: OrderFit) -> bool:
    level = _PASS_LEVEL / STAGES
    if fit.slope is None or fine.slope is None:
        return seen.tolerance is None and fit.errors[-1] <= so_far.floor[-1]
    if seen.tolerance is not None:
        return max(map(abs, _gap(seen, so_far).interval(level))) <= seen.tolerance
    steady = fine.slope.value > seen.theory - STALL
    return steady and fit.slope.interval(level)[0] >= seen.theory - EPSILON


def _rejects(seen: Staged, part: strong.Errors, level: float) -> bool:
    whole, fine = (strong.fit(seen.study, part, levels=k).slope for k in (slice(None), _FINE))
    if whole is None or fine is None:
        return seen.tolerance is not None
    if seen.tolerance is not None:
        low, high = _gap(seen, part).interval(level)
        return high < -seen.tolerance or low > seen.tolerance
    slow = whole.interval(level)[1] < seen.theory - EPSILON
    return slow or fine.interval(level)[1] < seen.theory - STALL


@Check("order.shapes", [RATE], shapes.screen, [*_CONVERGES, *_ON_THE_UNIT_INTERVAL])
def holds_at_every_shape(seen: shapes.Screened, level: float) -> Finding:
    """A large error alone is no fault, since the claim is about the order."""
    findings = []
    for suspect in seen.suspects:
        findings.append(finding := reaches_theory(suspect, level / len(seen.suspects)))
        if finding.verdict == Verdict.FAIL:
            hint = (
                "It keeps its order on simpler problems. Look for what depends on the dimension, "
                "the grid or the number of steps, or treats t and x apart."
            )
            return replace(finding, message=f"{finding.message.splitlines()[0]}\n{hint}")
    said = (
        f"On {seen.tried} its error is at most {seen.ratio:.2g} times the randomised scheme's, on "
        "drifts rough in time, in space and in their product."
    )
    if not findings:
        return passed(said)
    worst = next((each for each in findings if each.verdict != Verdict.PASS), findings[0])
    return replace(worst, message=f"{said} {worst.message}")


@Check("order.worst-case", [RATE], worst_case.errors, [*_CONVERGES, "order.time", "order.shapes"])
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


def _describe(seen: Staged, so_far: strong.Errors, fit: OrderFit) -> str:
    if fit.slope is None:
        return f"On {seen.on}, its error is at rounding level."
    said = (
        f"Order {fit.slope.value:z.2f} [{fit.low:z.2f}, {fit.high:z.2f}] on {seen.on}, with "
        f"n = {fit.steps[0]:g} to {fit.steps[-1]:g} and {len(so_far.by_path):,} paths."
    )
    if so_far.scheme is not None:
        name = "randomised" if seen.tolerance is None else "claimed"
        slope = fit_paths(fit.steps, so_far.scheme).estimate
        said += f" The {name} scheme measures {slope:z.2f} there, and tends to {seen.theory:g}."
    if seen.tolerance is None:
        said += f" The claim needs {seen.theory:g}, with a tolerance of {EPSILON:g}."
    else:
        gap = _gap(seen, so_far)
        low, high = gap.interval()
        said += f" They differ by {gap.value:z.3f} [{low:z.3f}, {high:z.3f}], "
        said += f"with a tolerance of {seen.tolerance:g}."
    return f"{said} {fit.problem or ''}".strip()


def _advice(seen: Staged, so_far: strong.Errors, fine: OrderFit) -> str:
    if fine.estimate is None or (seen.tolerance is not None and _gap(seen, so_far).value > 0):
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
