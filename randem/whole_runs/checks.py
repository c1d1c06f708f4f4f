"""The checks `paths.*`, for recorded paths and for a function with `--equation` alike.

`paths.finite` looks at the run's output. The other four share one judgement of its paths, and each
answers for some of its quantities. Only the check of the fault that explains the others fails in
its own right, and the rest wait for that one.
"""

from dataclasses import replace

from randem.end_states import wording as bias_wording
from randem.martingale_problem import losses, reach
from randem.martingale_problem.cells import WHOLE
from randem.martingale_problem.dependence import STEPS_COMPARED
from randem.martingale_problem.martingales import CORRELATION, DRIFT, DRIFTS, TOTAL, VARIANCE
from randem.martingale_problem.measured import NEARLY_ALL_STEPS, MeasuredRun
from randem.martingale_problem.near_boundary import NEAR_BOUNDARY
from randem.martingale_problem.outliers import JUMPS
from randem.martingale_problem.reach import Reach
from randem.options import ORDER
from randem.probing import Solver
from randem.runner import Check, Finding, Session, Verdict, failed, passed, shared
from randem.whole_runs import figures, phrases, wording
from randem.whole_runs.diagnosis import diagnosis
from randem.whole_runs.judgement import Judgement, Output
from randem.whole_runs.recording import RecordedRun
from randem.whole_runs.repeated import RepeatedRuns
from randem.whole_runs.simulated import SimulatedRuns

# The checks of tiny steps name a fault more sharply, so they are premises of all these.
TINY_STEPS = ["interface.output", "noise.independent", "order.strong", "order.weak"]
# The check that answers for each quantity.
_CHECK_OF = {
    **dict.fromkeys(wording.DEPENDENCES, "paths.independent"),
    JUMPS: "paths.continuous",
    VARIANCE: "paths.covariance",
    NEAR_BOUNDARY: "paths.covariance",
    CORRELATION: "paths.covariance",
    **dict.fromkeys(DRIFTS, "paths.drift"),
}
UNSETTLED = (
    "The samples did not show whether smaller steps mend that. Pass --profile thorough, or bind a "
    "smaller step."
)


@shared
def source(session: Session, solver: Solver) -> RecordedRun | RepeatedRuns | SimulatedRuns:
    """The source of paths that suits the candidate."""
    traits = session.candidate.traits
    if traits.recording:
        return RecordedRun(session, traits.recording, session.level)
    if traits.fixed_run:
        return RepeatedRuns(session, traits.fixed_run)
    return SimulatedRuns(session, solver)


def _output(session: Session, solver: Solver) -> Output:
    return source(session, solver).output()


@shared
def judged(session: Session, solver: Solver) -> Judgement:
    """The judgement of the candidate's paths. Its remarks go into the report."""
    judgement = source(session, solver).judgement()
    session.remarks |= dict.fromkeys(judgement.remarks())
    return judgement


@Check("paths.finite", [ORDER], _output, [*TINY_STEPS], stands_in="equation")
def finite(output: Output, level: float) -> Finding:
    """The run gives paths, and none of them turns NaN or infinite, or stops before its bound."""
    if output.trouble:
        return Finding(Verdict.FAIL, f"In a run of {output.description}, it {output.trouble}")
    if output.early_stops:
        advice = (
            "Compare the bound at which the code stops with the one after `while`. If they agree, "
            "look for another end of its loop, such as a limit on its steps."
        )
        return failed(output.early_stops, advice, figure=output.figure)
    loss_in_words = None
    if output.loss:
        loss_in_words = losses.described(output.loss, output.lost_share, output.variables)
        if not output.is_loss_excused:
            message = f"{loss_in_words}\nThe run has {output.description}."
            return failed(message, losses.advice(output.loss), figure=output.figure)
    if output.doubt:
        return Finding(Verdict.INCONCLUSIVE, output.doubt)
    if output.may_miss_a_time:
        return Finding(
            Verdict.INCONCLUSIVE,
            f"Its horizon takes too many steps, so {output.caveat}, though the equation depends "
            "on t.\nRecord the paths of a whole run, and check those.",
        )
    ranges = phrases.ranges_in_words(output.states, output.variables)
    lines = [f"{output.description}.", f"They cover {ranges}."]
    if loss_in_words:
        lines.append(f"At these values, {loss_in_words}")
    return passed("\n".join(lines), figure=output.figure, caveat=output.caveat)


def _check_of_steps(id: str) -> Check:
    """Declares one of the four checks that share the judgement."""
    premises = [*TINY_STEPS, "paths.finite", "paths.jumps"]
    return Check(id, [ORDER], judged, premises, stands_in="equation")


@_check_of_steps("paths.independent")
def independent(judgement: Judgement, level: float) -> Finding:
    """No draw is shared between paths, or between steps that are not neighbours."""
    claim = "Its steps are independent, but for neighbours."
    if judgement.own.paths > 1 and judgement.finest.steps >= STEPS_COMPARED:
        claim += " So are its paths."
    return _objection("paths.independent", judgement) or _pass_if_any_step_counts(judgement, claim)


@_check_of_steps("paths.continuous")
def continuous(judgement: Judgement, level: float) -> Finding:
    """No variable jumps unless the equation says so."""
    has_unstated_jumps = judgement.cause and judgement.cause.quantity == JUMPS
    if judgement.stated.has_jumps and not has_unstated_jumps:
        return Finding(Verdict.SKIPPED, "Its equation has jumps, which paths.jumps judges.")
    claim = "No more steps are too large for the noise than chance allows."
    return _objection("paths.continuous", judgement) or _pass_if_any_step_counts(judgement, claim)


@_check_of_steps("paths.covariance")
def covariance(judgement: Judgement, level: float) -> Finding:
    """The steps have the covariance g g^T h, in each region and period."""
    if judgement.own.survey.noisy.sum() > 1:
        claim = _claim("The variances and correlations are", judgement)
    else:
        claim = _claim("The variance is", judgement)
    regular_share = judgement.own.regular_share.min()
    if regular_share < NEARLY_ALL_STEPS:
        claim += (
            f"\n{1 - regular_share:.0%} of the steps are near a boundary or too coarse, and count "
            "only in the total drift."
        )
    finding = _objection("paths.covariance", judgement)
    if finding is None:
        finding = _pass_if_within_reach(judgement, VARIANCE, claim)
    return _with_its_figure(finding, judgement, VARIANCE)


@_check_of_steps("paths.drift")
def drift(judgement: Judgement, level: float) -> Finding:
    """The steps have the mean f h, in each region and period."""
    finding = _objection("paths.drift", judgement)
    if finding is None:
        finding = _pass_if_within_reach(judgement, DRIFT, _claim("The drift is", judgement))
    if finding.verdict == Verdict.PASS:
        finding = _with_parameters_and_bias(finding, judgement)
    return _with_its_figure(finding, judgement, DRIFT)


def _claim(opening: str, judgement: Judgement) -> str:
    """What a pass says of a coefficient, after an opening such as "The drift is"."""
    scheme = judgement.own.survey.scheme
    if scheme:
        return f"{opening} as in {scheme.name} for the equation, in each region and period."
    return f"{opening} the equation's, in each region and period."


def _objection(id: str, judgement: Judgement) -> Finding | None:
    """The finding of the check `id` if any fault, or a doubt of its own, keeps it from passing."""
    cause = judgement.cause
    if cause is None:
        for doubt in judgement.unsettled:
            if _CHECK_OF[doubt.quantity] == id:
                message = f"{wording.in_brief(doubt, judgement)}\n{UNSETTLED}"
                return Finding(Verdict.INCONCLUSIVE, message)
        return None
    at_fault = _CHECK_OF[cause.quantity]
    if at_fault == id:
        return Finding(Verdict.FAIL, diagnosis(cause, judgement))
    own_faults = [fault for fault in judgement.faults if _CHECK_OF[fault.quantity] == id]
    if own_faults:
        plainest = max(own_faults, key=lambda fault: fault.score)
        return Finding(Verdict.FAIL, wording.in_brief(plainest, judgement), follows=at_fault)
    return Finding(Verdict.INCONCLUSIVE, f"Not settled, as {at_fault} fails.", follows=at_fault)


def _pass_if_any_step_counts(judgement: Judgement, claim: str) -> Finding:
    if any(sample.regular_share.any() for sample in judgement.samples):
        return passed(claim)
    return Finding(Verdict.SKIPPED, "No step is short enough to show that.")


def _pass_if_within_reach(judgement: Judgement, quantity: str, claim: str) -> Finding:
    """A pass, unless no sample could have shown a fault in this quantity that matters.

    If tiny steps were judged too, it is enough that a fault of 100% would have shown.
    """

    def reach_of(sample: MeasuredRun) -> Reach:
        return reach.reach(sample, quantity, judgement.is_only_evidence)

    sharpest = min(judgement.samples, key=lambda sample: reach_of(sample).size)
    best = reach_of(sharpest)
    needed = reach.NEEDED if judgement.is_only_evidence else 1
    if best.size <= needed:
        return passed(claim, sensitivity=reach.in_words(best))
    if not judgement.is_only_evidence:
        why = f"Its whole runs are too few or too coarse to show a wrong {quantity}."
        return Finding(Verdict.SKIPPED, why)

    i = best.variable
    total = sharpest.defects.get((TOTAL, (i,), WHOLE))
    if quantity == DRIFT and total and total.proved and sharpest.meets_a_boundary(i):
        doubt = wording.total_drift(total, judgement)
        doubt += "\nAt one step size, that may be the step's own bias."
    else:
        name = sharpest.survey.variables[i]
        doubt = f"These paths cannot rule out a {quantity} of {name} that is {needed:.0%} off."
    if sharpest.survey.scheme:
        doubt += f"\nThey fit {sharpest.survey.scheme.name}, and the advice assumes that more will."
    lines = [doubt, reach.remedy(best, sharpest)]
    if judgement.how_to_get_paths and best.allowance < reach.NEEDED:
        lines.append(judgement.how_to_get_paths)
    return Finding(Verdict.INCONCLUSIVE, "\n".join(lines))


def _with_its_figure(finding: Finding, judgement: Judgement, quantity: str) -> Finding:
    """Adds the quantity's figure: at the finest step if there is a fault, or else at the user's."""
    cause = judgement.cause
    if cause is None:
        figure = figures.coefficients(judgement.own, quantity)
    elif _CHECK_OF[cause.quantity] == _CHECK_OF[quantity]:
        figure = figures.coefficients(judgement.finest, quantity, cause)
    else:
        figure = figures.coefficients(judgement.finest, quantity)
    return replace(finding, figure=figure)


def _with_parameters_and_bias(finding: Finding, judgement: Judgement) -> Finding:
    """Adds the implied parameters and the step's bias to a pass of `paths.drift`.

    If those are materially off, and the paths are the only evidence, that takes the pass away.
    """
    own = judgement.own
    fit = judgement.fit
    lines = [phrases.fit_in_words(fit)] if fit.implied else []
    caveat = None

    bias = judgement.bias
    if bias:
        variables = judgement.stated.variables
        end = own.times[-1]
        in_words = bias_wording.bias_in_words(bias, variables, end)
        lines.append(f"At the step of {own.h:.3g}, {in_words}.")
        verb = "is" if own.survey.scheme else "may be"
        caveat = bias_wording.too_coarse([bias], variables, end, verb)
    elif judgement.measure_bias and not own.survey.scheme:
        bound = max(reach.reach(own, quantity).allowance for quantity in (DRIFT, VARIANCE))
        lines.append(
            f"The step of {own.h:.3g} biases the drift and the variance by at most {bound:.1%}."
        )

    if judgement.is_only_evidence and judgement.is_materially_off:
        lines = [
            "The paths are materially off, but no step shows a fault beyond the step's own bias.",
            *lines,
            f"It would be settled by a step of {own.h / 4:.1g} in place of {own.h:.3g}.",
        ]
        return Finding(Verdict.INCONCLUSIVE, "\n".join(lines), caveat=caveat)
    caveat = caveat or wording.bias_of_the_scheme(own)
    return replace(finding, message="\n".join([finding.message, *lines]), caveat=caveat)
