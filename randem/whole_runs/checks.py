"""The checks of whole runs, for recorded paths and for a function with `--equation` alike."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from randem.end_states import bias_wording
from randem.martingale_problem import losses, reach
from randem.martingale_problem.cells import WHOLE
from randem.martingale_problem.dependence import LAG, SHARED, STEPS_COMPARED, TWINS
from randem.martingale_problem.jumps import JUMPS
from randem.martingale_problem.martingales import (
    BOUNDED_TOTAL,
    CORRELATION,
    DRIFT,
    JITTER,
    MEMORY,
    PULL,
    TOTAL,
    VARIANCE,
)
from randem.martingale_problem.measured import MOSTLY
from randem.options import ORDER
from randem.probing import Solver
from randem.runner import Check, Finding, Session, Verdict, failed, passed, shared
from randem.whole_runs import figures, wording
from randem.whole_runs.judgement import Judgement, Output
from randem.whole_runs.recording import RecordedRun
from randem.whole_runs.repeated import RepeatedRuns
from randem.whole_runs.simulated import SimulatedRuns

# Tiny steps name a fault more sharply, so they are judged first.
TINY_STEPS = ["interface.output", "noise.independent", "order.strong", "order.weak"]
_CHECK_OF = {
    **dict.fromkeys([SHARED, TWINS, LAG, MEMORY, JITTER], "paths.independent"),
    JUMPS: "paths.continuous",
    **dict.fromkeys([VARIANCE, CORRELATION], "paths.covariance"),
    **dict.fromkeys([DRIFT, PULL, TOTAL, BOUNDED_TOTAL], "paths.drift"),
}
UNSETTLED = (
    "The samples did not show whether smaller steps mend that. Pass --profile thorough, or bind a "
    "smaller step."
)


@shared
def source(session: Session, solver: Solver) -> "RecordedRun | RepeatedRuns | SimulatedRuns":
    if recording := session.candidate.traits.recording:
        return RecordedRun(session, recording, session.level)
    if fixed_run := session.candidate.traits.fixed_run:
        return RepeatedRuns(session, fixed_run)
    return SimulatedRuns(session, solver)


def _output(session: Session, solver: Solver) -> Output:
    return source(session, solver).output()


@shared
def judgement(session: Session, solver: Solver) -> Judgement:
    found = source(session, solver).judgement()
    session.remarks |= dict.fromkeys(found.remarks())
    return found


def _check(id: str, measure: Callable[[Session, Solver], Any], *premises: str) -> Check:
    if "paths.finite" in premises:
        premises += ("paths.jumps",)
    return Check(id, [ORDER], measure, [*TINY_STEPS, *premises], stands_in="equation")


@_check("paths.finite", _output)
def finite(run: Output, level: float) -> Finding:
    if run.trouble:
        return Finding(Verdict.FAIL, f"In a run of {run.made}, it {run.trouble}")
    lost = run.loss and losses.described(run.loss, run.lost_share, run.variables)
    if run.loss and not run.is_excused:
        said = f"{lost}\nThe run has {run.made}."
        return failed(said, losses.advice(run.loss), figure=run.figure)
    if run.may_miss_a_time:
        return Finding(
            Verdict.INCONCLUSIVE,
            f"Its horizon takes too many steps, so {run.caveat}, though the equation depends on t."
            "\nRecord the paths of a whole run, and check those.",
        )
    lines = [f"{run.made}.", f"They cover {wording.covered(run.states, run.variables)}."]
    if lost:
        lines.append(f"At these values, {lost}")
    return passed("\n".join(lines), figure=run.figure, caveat=run.caveat)


def _unless_it_holds(id: str, seen: Judgement) -> Finding | None:
    """The finding of a check that does not hold. It waits if another's fault explains its own."""
    if seen.cause is None:
        doubts = [each for each in seen.unsettled if _CHECK_OF[each.quantity] == id]
        if doubts:
            said = f"{wording.in_brief(doubts[0], seen)}\n{UNSETTLED}"
            return Finding(Verdict.INCONCLUSIVE, said)
        return None
    at_fault = _CHECK_OF[seen.cause.quantity]
    if at_fault == id:
        return Finding(Verdict.FAIL, wording.fault(seen.cause, seen))
    if own := [each for each in seen.faults if _CHECK_OF[each.quantity] == id]:
        plainest = max(own, key=lambda each: each.score)
        return Finding(Verdict.FAIL, wording.in_brief(plainest, seen), follows=at_fault)
    return Finding(Verdict.INCONCLUSIVE, f"Not settled, as {at_fault} fails.", follows=at_fault)


def _if_any_step_counts(seen: Judgement, holds: str) -> Finding:
    if any(each.regular_share.any() for each in seen.samples):
        return passed(holds)
    return Finding(Verdict.SKIPPED, "No step is short enough to show that.")


@_check("paths.independent", judgement, "paths.finite")
def independent(seen: Judgement, level: float) -> Finding:
    holds = "Its steps are independent, but for neighbours."
    if seen.own.paths > 1 and seen.finest.steps >= STEPS_COMPARED:
        holds += " So are its paths."
    return _unless_it_holds("paths.independent", seen) or _if_any_step_counts(seen, holds)


@_check("paths.continuous", judgement, "paths.finite")
def continuous(seen: Judgement, level: float) -> Finding:
    holds = "No more steps are too large for the noise than chance allows."
    if seen.stated.has_jumps and not (seen.cause and seen.cause.quantity == JUMPS):
        return Finding(Verdict.SKIPPED, "Its equation has jumps, which paths.jumps judges.")
    return _unless_it_holds("paths.continuous", seen) or _if_any_step_counts(seen, holds)


def _within_reach(seen: Judgement, quantity: str, holds: str) -> Finding:
    """A pass, unless these paths are all the evidence and could not have shown a material fault."""
    reaches = [(reach.reach(each, quantity, seen.is_only_evidence), each) for each in seen.samples]
    best, measured = min(reaches, key=lambda pair: pair[0].size)
    if best.size <= (reach.NEEDED if seen.is_only_evidence else 1):
        return passed(holds, sensitivity=reach.in_words(best))
    if not seen.is_only_evidence:
        said = f"Its whole runs are too few or too coarse to show a wrong {quantity}."
        return Finding(Verdict.SKIPPED, said)
    name = measured.survey.variables[best.variable]
    said = f"These paths cannot rule out a {quantity} of {name} that is {reach.NEEDED:.0%} off."
    total = measured.defects.get((TOTAL, (best.variable,), WHOLE))
    if quantity == DRIFT and total and total.proved and measured.meets_a_boundary(best.variable):
        said = f"{wording.total(total, seen)}\nAt one step size, that may be the step's own bias."
    return Finding(Verdict.INCONCLUSIVE, f"{said}\n{reach.remedy(best, measured)}")


def _plotted(finding: Finding, seen: Judgement, quantity: str) -> Finding:
    is_at_fault = seen.cause and _CHECK_OF[seen.cause.quantity] == _CHECK_OF[quantity]
    measured = seen.finest if seen.cause else seen.own
    figure = figures.coefficients(measured, quantity, seen.cause if is_at_fault else None)
    return replace(finding, figure=figure)


@_check("paths.covariance", judgement, "paths.finite")
def covariance(seen: Judgement, level: float) -> Finding:
    several = seen.own.survey.noisy.sum() > 1
    holds = "The variances and correlations are" if several else "The variance is"
    holds += " the equation's, in each region and period."
    if (share := seen.own.regular_share.min()) < MOSTLY:
        holds += (
            f"\n{1 - share:.0%} of the steps are near a boundary or too coarse, and count only in "
            "the total drift."
        )
    finding = _unless_it_holds("paths.covariance", seen) or _within_reach(seen, VARIANCE, holds)
    return _plotted(finding, seen, VARIANCE)


@_check("paths.drift", judgement, "paths.finite")
def drift(seen: Judgement, level: float) -> Finding:
    holds = "The drift is the equation's, in each region and period."
    finding = _unless_it_holds("paths.drift", seen) or _within_reach(seen, DRIFT, holds)
    if finding.verdict == Verdict.PASS:
        finding = _with_parameters_and_bias(finding, seen)
    return _plotted(finding, seen, DRIFT)


def _with_parameters_and_bias(finding: Finding, seen: Judgement) -> Finding:
    """A small error in the drift can add up to a material one in these, as in a weak friction."""
    lines, caveat = [*wording.parameters(*seen.implied)], None
    far = (p for p in seen.implied[0] if abs(p.value - p.stated) > reach.NEEDED * abs(p.stated))
    is_material = any(each.differs for each in far)
    variables, end, h = seen.stated.variables, seen.own.times[-1], seen.own.h
    if seen.bias and (bias := seen.bias()):
        lines.append(f"At the step of {h:.3g}, {bias_wording.in_words(bias, variables, end)}.")
        caveat = bias_wording.too_coarse([bias], variables, end, "may be")
        if worst := bias.worst:
            is_material |= worst.size + 2 * worst.standard_error > reach.NEEDED
    elif seen.bias:
        most = max(reach.reach(seen.own, quantity).allowance for quantity in (DRIFT, VARIANCE))
        lines.append(
            f"The step of {h:.3g} biases the drift and the variance by at most {most:.1%}."
        )
    if is_material and seen.is_only_evidence:
        doubt = (
            "The paths are materially off, but no step shows a fault beyond the step's own bias."
        )
        remedy = f"It would be settled by a step of {h / 4:.1g} in place of {h:.3g}."
        return Finding(Verdict.INCONCLUSIVE, "\n".join([doubt, *lines, remedy]), caveat=caveat)
    return replace(finding, message="\n".join([finding.message, *lines]), caveat=caveat)
