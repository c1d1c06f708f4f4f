"""The checks of strong orders on the paper's equation.

A slope is held either to the claimed scheme's own, within the plan's tolerance on both sides, or
to the theorem's order, from below. To pass, its interval must lie inside what is allowed. To fail,
its interval at the check's level must lie outside. Anything between asks for more paths.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from randem.convergence import rough, sampling, shapes, worst_case
from randem.convergence.measurement import EPSILON, figure_data
from randem.convergence.rough import STAGES, PlannedStudy
from randem.convergence.study import Errors
from randem.options import PAPER, RATE
from randem.runner import Check, Finding, Verdict, failed, passed
from randem.scheme import strong_order
from randem.stats.order import Slope, fit_paths, slope_difference
from randem.stats.table_fits import fit_table

_FINEST_LEVELS = slice(-3, None)
# The slope over the finest levels may fall short of theory by this much. An error that stalls shows
# there first, but a slope over so few levels is noisy.
STALL = 0.3
_FLAT = 0.1  # an error with a lower slope hardly falls at all
_PASS_LEVEL = 0.05  # a pass needs the 95% interval, over all stages together

# Premises: a slope says nothing new of a solver that has failed one of these.
_SOUND = ["interface.output", "step.*", "noise.*", "tau.*", "quadrature.*", "martingale.*"]
_CONVERGES = [*_SOUND, "order.constant", "order.smooth", "solution.law"]


@Check("order.space", PAPER, partial(rough.rough, 1.0, 0.5), _CONVERGES)
@Check("order.time", PAPER, partial(rough.rough, 0.25, 1.0), _CONVERGES, shows_cost=True)
@Check("order.smooth", [RATE], rough.smooth, [*_SOUND, "order.constant"])
@Check("order.constant", [RATE], rough.constant, _SOUND)
def reaches_theory(plan: PlannedStudy, level: float) -> Finding:
    """Samples a planned study until its slope is settled."""
    accepts = partial(_accepts, plan)
    rejects = partial(_rejects, plan, level=level / STAGES)
    verdict, errors = sampling.decide(plan.stages, accepts, rejects)
    if _is_exact(plan, errors):
        return passed(f"On {plan.on}, its error is at rounding level.")
    message = _describe(plan, errors)
    if verdict == Verdict.FAIL:
        message += f"\n{_advice(plan, errors)}"
    elif verdict == Verdict.INCONCLUSIVE:
        message += "\nTry --profile thorough, or `randem order` with more --paths."
    figure = {**figure_data(errors.fit(), plan.theory), "title": plan.on}
    return Finding(verdict, message, figure=figure)


@Check("order.shapes", [RATE], shapes.screen, [*_CONVERGES, "order.time", "order.space"])
def holds_at_every_shape(screened: shapes.Screened, level: float) -> Finding:
    """Measures the order at each shape where the error stands out.

    A large error alone is no fault, since the claim is about the order.
    """
    findings = []
    for suspect in screened.suspects:
        finding = reaches_theory(suspect, level / len(screened.suspects))
        if finding.verdict == Verdict.FAIL:
            hint = (
                "It keeps its order on simpler problems. Look for what depends on the dimension, "
                "the grid or the number of steps, or treats t and x apart."
            )
            return replace(finding, message=f"{finding.message.splitlines()[0]}\n{hint}")
        findings.append(finding)
    summary = (
        f"On {screened.tried} its error is at most {screened.ratio:.2g} times the randomised "
        "scheme's, on drifts rough in time, in space and in their product."
    )
    if not findings:
        return passed(summary)
    unsettled = [finding for finding in findings if finding.verdict != Verdict.PASS]
    worst = (unsettled or findings)[0]
    return replace(worst, message=f"{summary} {worst.message}")


@Check("order.worst-case", [RATE], worst_case.search, [*_CONVERGES, "order.time", "order.shapes"])
def keeps_its_order(case: worst_case.WorstCase, level: float) -> Finding:
    """Holds the errors on drifts that are built against the solver to the theorem's order."""
    if not case.errors:
        return passed("No drift built against evaluation times that repeat across seeds harms it.")
    fit = fit_table(np.array(case.steps, float), np.array(case.errors))
    order = fit.estimate or 0
    theory = strong_order(worst_case.ALPHA, 1)
    figure = {**figure_data(fit, theory), "title": case.on}
    message = f"Order {order:.2f} on {case.on}, against {theory:g}."
    if order >= theory - EPSILON:
        return passed(message, figure=figure)
    fix = "Its evaluation times repeat under different seeds. Draw them afresh from rng or seed."
    return failed(message, fix, figure=figure)


def _is_exact(plan: PlannedStudy, errors: Errors) -> bool:
    """Whether the plan allows for an exact solver, and the finest error is only rounding."""
    allowed = plan.exact_within * errors.floor[-1]
    return allowed > 0 and errors.fit().errors[-1] <= allowed


def _beside_the_scheme(errors: Errors) -> Slope:
    """The solver's slope less the claimed scheme's, on the same paths."""
    return slope_difference(errors.steps, errors.by_path, errors.baseline)


def _accepts(plan: PlannedStudy, errors: Errors) -> bool:
    if _is_exact(plan, errors):
        return True
    level = _PASS_LEVEL / STAGES
    fit = errors.fit()
    finest = errors.fit(levels=_FINEST_LEVELS)
    if fit.slope is None or finest.slope is None:
        # Errors at rounding level meet any rate, but are not those of the claimed scheme.
        return plan.tolerance is None and fit.errors[-1] <= errors.floor[-1]
    if plan.tolerance is not None:
        low, high = _beside_the_scheme(errors).interval(level)
        return max(abs(low), abs(high)) <= plan.tolerance
    lowest_order, _ = fit.slope.interval(level)
    keeps_falling = finest.slope.value > plan.theory - STALL
    return keeps_falling and lowest_order >= plan.theory - EPSILON


def _rejects(plan: PlannedStudy, errors: Errors, level: float) -> bool:
    slope = errors.fit().slope
    finest_slope = errors.fit(levels=_FINEST_LEVELS).slope
    if slope is None or finest_slope is None:
        return plan.tolerance is not None
    if plan.tolerance is not None:
        low, high = _beside_the_scheme(errors).interval(level)
        return high < -plan.tolerance or low > plan.tolerance
    _, highest_order = slope.interval(level)
    _, highest_at_the_finest = finest_slope.interval(level)
    return highest_order < plan.theory - EPSILON or highest_at_the_finest < plan.theory - STALL


def _describe(plan: PlannedStudy, errors: Errors) -> str:
    """The measured order, and what it was held to."""
    fit = errors.fit()
    if fit.slope is None:
        return f"On {plan.on}, its error is at rounding level."
    sentences = [
        f"Order {fit.slope.value:z.2f} [{fit.low:z.2f}, {fit.high:z.2f}] on {plan.on}, with "
        f"n = {fit.steps[0]:g} to {fit.steps[-1]:g} and {len(errors.by_path):,} paths."
    ]
    if errors.baseline is not None:
        scheme = "randomised" if plan.tolerance is None else "claimed"
        schemes_order = fit_paths(fit.steps, errors.baseline).estimate
        sentences.append(
            f"The {scheme} scheme measures {schemes_order:z.2f} there, and tends to "
            f"{plan.theory:g}."
        )
    if plan.tolerance is None:
        sentences.append(f"The claim needs {plan.theory:g}, with a tolerance of {EPSILON:g}.")
    else:
        difference = _beside_the_scheme(errors)
        low, high = difference.interval()
        sentences.append(
            f"They differ by {difference.value:z.3f} [{low:z.3f}, {high:z.3f}], "
            f"with a tolerance of {plan.tolerance:g}."
        )
    if fit.problem:
        sentences.append(fit.problem)
    return " ".join(sentences)


def _advice(plan: PlannedStudy, errors: Errors) -> str:
    """What to change in a solver whose slope has failed."""
    finest = errors.fit(levels=_FINEST_LEVELS)
    too_fast = "It converges faster than the claimed scheme can. Try --claim rate."
    if finest.estimate is None:
        return too_fast
    if plan.tolerance is not None and _beside_the_scheme(errors).value > 0:
        return too_fast
    if finest.estimate < _FLAT:
        return (
            f"The error stalls near {finest.errors[-1]:.2g}, so it does not converge to the true "
            "solution. Check x0, the step size, the drift's value and the noise."
        )
    return (
        "It converges too slowly. On a drift rough in time, only evaluation times drawn afresh "
        "for each step beat order alpha; in space, each step must read the current state."
    )
