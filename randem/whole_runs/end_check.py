"""`order.simulated` with `--equation`: the bias of the end state falls with the step, as claimed.

It is all that whole runs show of a function that returns end states only, or hides a variable.
"""

from randem.end_states import wording as bias_wording
from randem.end_states.bias import StepBias
from randem.end_states.law import MEAN
from randem.martingale_problem import losses, reach
from randem.martingale_problem.dependence import SHARED
from randem.options import ORDER
from randem.own_run.ends import OwnEnds
from randem.own_run.refinement import Rung
from randem.runner import Check, Finding, Verdict, failed, passed
from randem.simulators.problems import listed
from randem.simulators.simulator import SURELY
from randem.whole_runs import end_evidence, end_wording, figures
from randem.whole_runs.checks import TINY_STEPS, UNSETTLED
from randem.whole_runs.end_evidence import EndEvidence


@Check(
    "order.simulated",
    [ORDER],
    end_evidence.measure,
    premises=[*TINY_STEPS, "paths.*"],
    when=lambda options: not options.recorded,
    stands_in="equation",
)
def falls(evidence: EndEvidence, level: float) -> Finding:
    """The verdict: a fault comes before a doubt, and a doubt before a pass."""
    plan = evidence.own_run.plan
    lossy = evidence.own_run.lossy_batch
    if lossy and lossy.loss:
        losses.require_no_complex_model(lossy.loss, plan.point.sde)
        loss = losses.described(lossy.loss, lossy.lost_share, plan.variables)
        return failed(f"In a larger sample at its own values, {loss}", losses.advice(lossy.loss))
    for comparison in evidence.comparisons:
        if comparison.outcome.lasting:
            return _another_law(comparison)
    if evidence.slope and evidence.slope.verdict != Verdict.PASS:
        return evidence.slope

    for comparison in evidence.comparisons:
        if comparison.outcome.unsettled:
            wrong, numbers = end_wording.wrong_law(comparison, comparison.outcome.unsettled)
            return Finding(Verdict.INCONCLUSIVE, f"{wrong}.\n{numbers}\n{UNSETTLED}")
    not_compared = (
        f"Its law at t = {plan.end:.4g} could not be set beside the solution's: the run "
        "is too long, or no reference converges on it within the steps that a check can take."
    )
    if not evidence.is_covered:
        return Finding(Verdict.INCONCLUSIVE, f"{not_compared}\nBind an earlier end time.")
    if not evidence.comparisons:
        return Finding(Verdict.SKIPPED, not_compared)
    return _pass_if_sharp_enough(evidence)


def _another_law(comparison: OwnEnds) -> Finding:
    """The failure for defects of the end states that stay as the step falls."""
    plan = comparison.run.plan
    for fault in comparison.outcome.lasting:
        if fault.quantity == SHARED:
            name = plan.variables[fault.indices[0]]
            return failed(
                f"Its paths share their noise: the law of {name} at t = {plan.end:.4g} differs "
                "from call to call by far more than chance.",
                "Draw a new normal for each path, also in a variable that is not returned.",
            )
    wrong, numbers = end_wording.wrong_law(comparison, comparison.outcome.lasting)
    return failed(
        f"{wrong}, and smaller steps do not mend it.\n{numbers}\n"
        f"The run is at {plan.values_in_words}.",
        end_wording.advice(comparison),
        figure=figures.bias_against_the_step(list(comparison.biases().values()), own_step=None),
    )


def _pass_if_sharp_enough(evidence: EndEvidence) -> Finding:
    """A pass that gives the bias at each step, unless the end states show too little for one."""
    comparison = evidence.comparisons[0]
    run = comparison.run
    plan = run.plan
    biases = _biases(comparison, evidence.bias)
    sizes = listed([bias_wording.size_and_step(bias) for bias in _telling(biases)])
    message = f"In units of its spread, its law at t = {plan.end:.4g} has a bias of {sizes}."

    coarsest = comparison.outcome.rungs[0]
    if evidence.is_vague_in_h2 and any(defect.proved for defect in coarsest.defects.values()):
        why = "Its paths are not smooth enough in h to show if that bias falls as h^2."
        return Finding(Verdict.INCONCLUSIVE, f"{message}\n{why} Claim --weak-order 1.")
    unseen = min(_largest_unseen_mean(rung) for rung in comparison.outcome.rungs)
    is_only_evidence = run.simulator.rounding and not run.shows_paths
    if is_only_evidence and unseen > reach.NEEDED:
        why = f"Its end states cannot rule out a mean that is {reach.NEEDED:.0%} of its spread off."
        return Finding(Verdict.INCONCLUSIVE, f"{why}\nPass --profile thorough, or do not round.")

    if evidence.bias:
        message = f"{_own_bias_in_words(comparison, evidence.bias)}\n{message}"
    return passed(
        message,
        sensitivity=_sensitivity(comparison, unseen),
        figure=figures.bias_against_the_step(biases, plan.h if plan.is_own_step else None),
        caveat=_caveat(evidence, biases),
    )


def _biases(comparison: OwnEnds, own_bias: StepBias | None) -> list[StepBias]:
    """The bias at each step, the coarsest first, with the sharpest measure at the user's own."""
    plan = comparison.run.plan
    by_steps = comparison.biases()
    if own_bias and own_bias.h == plan.h:
        by_steps[plan.steps] = own_bias
    return [by_steps[steps] for steps in sorted(by_steps)]


def _telling(biases: list[StepBias]) -> list[StepBias]:
    """The biases, coarsest first, without any mere bound that exceeds the figure before it.

    A finer step has fewer paths, so such a bound is sampling error and says nothing of the step.
    """
    telling = biases[:1]
    for bias in biases[1:]:
        if bias.worst or bias.size < telling[-1].size:
            telling.append(bias)
    return telling


def _largest_unseen_mean(rung: Rung) -> float:
    """The largest error in a mean, as a share of its spread, that this sample would not prove."""
    means = [defect for defect in rung.defects.values() if defect.quantity == MEAN]
    return max(defect.margin + defect.floor for defect in means)


def _own_bias_in_words(comparison: OwnEnds, bias: StepBias) -> str:
    """The sentence on the bias at the user's step. A bound may come from a larger step."""
    plan = comparison.run.plan
    opening = f"At its own step of {plan.h:.3g}"
    if bias.h != plan.h:
        opening += f", as already at one of {bias.h:.3g}"
    return f"{opening}, {bias_wording.bias_in_words(bias, plan.variables, plan.end)}."


def _sensitivity(comparison: OwnEnds, unseen: float) -> str:
    """The smallest fault that the end states are sure to show, in the variables that they hold."""
    plan = comparison.run.plan
    returned = plan.variables[: comparison.run.simulator.seen]
    subject = "a mean" if returned == plan.variables else f"a mean of {listed(list(returned))}"
    return f"{subject} at t = {plan.end:.4g} that is {SURELY * unseen:.1%} of its spread off"


def _caveat(evidence: EndEvidence, biases: list[StepBias]) -> str | None:
    """What the verdict's line must add: a step that is too coarse, or a run that was cut short."""
    plan = evidence.comparisons[0].run.plan
    caveats = []
    if evidence.bias:
        finer = [bias for bias in biases if bias.h < plan.h]
        warning = bias_wording.too_coarse([evidence.bias, *finer], plan.variables, plan.end, "is")
        if warning:
            caveats.append(warning)
    own_end = evidence.own_run.plan.end
    if plan.end < own_end:
        caveats.append(f"its law was compared at t = {plan.end:.3g}, not {own_end:.3g}")
    return ". Also, ".join(caveats) or None
