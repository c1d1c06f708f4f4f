"""Strong orders on rough drifts: against the claimed scheme's, or else against the theorem."""

from dataclasses import replace
from functools import partial

import numpy as np

from randem.convergence import rough, sampling, shapes, worst_case
from randem.convergence.measurement import EPSILON, figure
from randem.convergence.rough import STAGES, Planned
from randem.convergence.study import Errors
from randem.options import PAPER, RATE
from randem.runner import Check, Finding, Verdict, failed, passed
from randem.scheme import strong_order
from randem.stats.order import Slope, fit_paths, fit_table, slope_difference

STALL = 0.3  # the tolerance at the finest levels, where a stall shows first but slopes are noisy
_FINE = slice(-3, None)
_FLAT = 0.1  # an error with a lower slope hardly falls at all
_PASS_LEVEL = 0.05  # a pass needs the 95% interval, over all stages together
_SOUND = ["interface.output", "step.*", "noise.*", "tau.*", "quadrature.*", "martingale.*"]
_CONVERGES = [*_SOUND, "order.constant", "order.smooth", "solution.law"]
_ON_THE_UNIT_INTERVAL = ["order.time", "order.space"]


@Check("order.space", PAPER, partial(rough.rough, 1.0, 0.5), _CONVERGES)
@Check("order.time", PAPER, partial(rough.rough, 0.25, 1.0), _CONVERGES, shows_cost=True)
@Check("order.smooth", [RATE], rough.smooth, [*_SOUND, "order.constant"])
@Check("order.constant", [RATE], rough.constant, _SOUND)
def reaches_theory(seen: Planned, level: float) -> Finding:
    """Passing is an equivalence test, and failing a rejection at the check's level."""
    accepts, rejects = partial(_accepts, seen), partial(_rejects, seen, level=level / STAGES)
    verdict, errors = sampling.decide(seen.stages, accepts, rejects)
    if _is_exact(seen, errors):
        return passed(f"On {seen.on}, its error is at rounding level.")
    advice = {
        Verdict.PASS: "",
        Verdict.FAIL: f"\n{_advice(seen, errors)}",
        Verdict.INCONCLUSIVE: "\nTry --profile thorough, or `randem order` with more --paths.",
    }
    plot = {**figure(errors.fit(), seen.theory), "title": seen.on}
    return Finding(verdict, _describe(seen, errors) + advice[verdict], figure=plot)


def _is_exact(seen: Planned, errors: Errors) -> bool:
    return 0 < seen.exact_within * errors.floor[-1] >= errors.fit().errors[-1]


def _beside_the_scheme(errors: Errors) -> Slope:
    return slope_difference(errors.steps, errors.by_path, errors.baseline)


def _accepts(seen: Planned, errors: Errors) -> bool:
    fit, fine, level = errors.fit(), errors.fit(levels=_FINE), _PASS_LEVEL / STAGES
    if _is_exact(seen, errors):
        return True
    if fit.slope is None or fine.slope is None:
        return seen.tolerance is None and fit.errors[-1] <= errors.floor[-1]
    if seen.tolerance is not None:
        return max(map(abs, _beside_the_scheme(errors).interval(level))) <= seen.tolerance
    steady = fine.slope.value > seen.theory - STALL
    return steady and fit.slope.interval(level)[0] >= seen.theory - EPSILON


def _rejects(seen: Planned, errors: Errors, level: float) -> bool:
    whole, fine = errors.fit().slope, errors.fit(levels=_FINE).slope
    if whole is None or fine is None:
        return seen.tolerance is not None
    if seen.tolerance is not None:
        low, high = _beside_the_scheme(errors).interval(level)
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
def keeps_its_order(seen: worst_case.WorstCase, level: float) -> Finding:
    if not seen.errors:
        return passed("No drift built against evaluation times that repeat across seeds harms it.")
    fit = fit_table(np.array(seen.steps, float), np.array(seen.errors))
    theory = strong_order(worst_case.ALPHA, 1)
    plot = {**figure(fit, theory), "title": seen.on}
    said = f"Order {fit.estimate or 0:.2f} on {seen.on}, against {theory:g}."
    if (fit.estimate or 0) >= theory - EPSILON:
        return passed(said, figure=plot)
    fix = "Its evaluation times repeat under different seeds. Draw them afresh from rng or seed."
    return failed(said, fix, figure=plot)


def _describe(seen: Planned, errors: Errors) -> str:
    if (fit := errors.fit()).slope is None:
        return f"On {seen.on}, its error is at rounding level."
    said = (
        f"Order {fit.slope.value:z.2f} [{fit.low:z.2f}, {fit.high:z.2f}] on {seen.on}, with "
        f"n = {fit.steps[0]:g} to {fit.steps[-1]:g} and {len(errors.by_path):,} paths."
    )
    if errors.baseline is not None:
        name = "randomised" if seen.tolerance is None else "claimed"
        slope = fit_paths(fit.steps, errors.baseline).estimate
        said += f" The {name} scheme measures {slope:z.2f} there, and tends to {seen.theory:g}."
    if seen.tolerance is None:
        said += f" The claim needs {seen.theory:g}, with a tolerance of {EPSILON:g}."
    else:
        difference = _beside_the_scheme(errors)
        low, high = difference.interval()
        said += f" They differ by {difference.value:z.3f} [{low:z.3f}, {high:z.3f}], "
        said += f"with a tolerance of {seen.tolerance:g}."
    return f"{said} {fit.problem or ''}".strip()


def _advice(seen: Planned, errors: Errors) -> str:
    fine = errors.fit(levels=_FINE)
    if fine.estimate is None or (
        seen.tolerance is not None and _beside_the_scheme(errors).value > 0
    ):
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
