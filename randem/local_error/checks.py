"""`order.strong`, `order.weak` and `order.restart`: orders read off the expansion of a step."""

from functools import partial

from randem.local_error import terms
from randem.local_error.conditions import PATHWISE, STRONG, WEAK
from randem.local_error.diagnosis import RESTARTED_STEPS, Diagnosis, Restarted, diagnose, restarted
from randem.local_error.problems import described, milder
from randem.local_error.violations import Reached, Violation
from randem.options import ORDER
from randem.runner import Check, Finding, Verdict, failed, passed

# A step's error that stops falling above this leaves a claim in doubt. Below, it may come from a
# stopping tolerance, or from float32.
_LEVELS_OFF = 1e-5
# An error up to this over a whole run passes: a stopping tolerance can add up to it over the steps.
TOLERATED_ERROR = 2e-4
# A slope may fall short of its order by this much. A missing term costs at least 1/2.
SLOPE_SLACK = 0.25
# A term of a late step is named as wrong if its weight is off by more than this. A smaller
# difference may come from a higher power of h.
_WRONG_WEIGHT = 0.01
_PREMISES = ["interface.output", "noise.*"]


@Check(
    "order.weak",
    [ORDER],
    measure=partial(diagnose, WEAK),
    premises=[*_PREMISES, "order.strong"],
    when=lambda options: options.weak_order is not None,
)
@Check(
    "order.strong",
    [ORDER],
    measure=partial(diagnose, STRONG),
    premises=_PREMISES,
    when=lambda options: options.strong_order is not None,
)
def conditions_hold(diagnosis: Diagnosis, level: float) -> Finding:
    """The solver's steps meet the order conditions of the claim."""
    reached = diagnosis.reached
    claim = f"{diagnosis.sense} order {diagnosis.claimed:g}"
    if reached.violation:
        return _failure(diagnosis, reached.violation)
    if diagnosis.lacks_triples:
        return _without_triples(diagnosis)
    if doubt := _doubt(reached, claim):
        return Finding(Verdict.INCONCLUSIVE, doubt)

    message = f"Its steps meet the conditions of {claim}, on {diagnosis.problems} equations."
    unseen = max(reached.unseen.values(), default=0)
    sensitivity = f"an error of {unseen:.0e} in a coefficient of {claim}"
    if reached.telescopes:
        message += " Some single steps fall short, but their errors telescope."
        sensitivity += (
            ". Beside an error that telescopes, one of up to half that size can go unseen"
        )
    if reached.pre_asymptotic:
        message += " For large values its steps are still pre-asymptotic, as a tamed method's are."
    return passed(message, sensitivity=sensitivity)


def _doubt(reached: Reached, claim: str) -> str | None:
    """Why a claim that has no violation still cannot pass, or None if it can."""
    if reached.too_vague:
        condition = reached.too_vague[0]
        doubt = (
            f"The terms of the size {terms.size(condition.power)} are known only to within "
            f"{reached.unseen[condition]:.2g}, which cannot settle {claim}.\n"
        )
        if condition.kind != PATHWISE:
            doubt += "Their mean is sampled, which a larger --profile or --dim 1 makes sharper. "
        doubt += "Float32, a stopping tolerance, and draws from anything but rng or seed blur them."
        return doubt
    if reached.undecided:
        return (
            f"Single steps' moments are wrong at the size {terms.size(reached.undecided.power)}, "
            "and the sample cannot tell whether the next step makes up for that.\n"
            "Try --profile thorough."
        )
    if reached.plateau > _LEVELS_OFF:
        return (
            f"Its larger steps have {claim}, but their error levels off at {reached.plateau:.1g} "
            "as h falls.\nTighten any stopping tolerance, and remove any lower limit on h."
        )
    return None


def _without_triples(diagnosis: Diagnosis) -> Finding:
    """The finding on a claim of strong order 1.5 for general noise, which can never pass."""
    reason = "general noise needs the triple integrals g'g'g I_ijk, which dW, dH and dA leave open"
    if diagnosis.may_draw_triples:
        return Finding(
            Verdict.INCONCLUSIVE,
            f"It has strong order 1. Order 1.5 for {reason}, and its own cannot be recovered.\n"
            "It has order 1.5 with --noise commutative.",
        )
    return failed(f"Strong order 1, not 1.5: {reason}.", "Claim --strong-order 1.")


def _failure(diagnosis: Diagnosis, violation: Violation) -> Finding:
    """What is wrong, the smallest case, and what to change."""
    problem = violation.problem
    if diagnosis.wrong_start:
        return failed(
            f"The first state is not x0.\nSmallest case: {described(problem)}.",
            "Return x0 first, and store copies: x += ... also changes the states already stored.",
            counterexample=problem.to_data(),
        )
    if diagnosis.lost_step:
        costs_the_order = diagnosis.sense == STRONG and diagnosis.claimed > 0.5
        lead = f"Strong order 0.5, not {diagnosis.claimed:g}: the" if costs_the_order else "The"
        return failed(
            f"{lead} term g dW is missing in the {diagnosis.lost_step} step of a run, "
            "and in no other.",
            "A run over n increments takes n steps: check the bounds of the loop.",
            counterexample=problem.to_data(),
        )

    lines = [_headline(diagnosis, violation), *_smallest_case(diagnosis, violation)]
    if remedy := _remedy(diagnosis, violation):
        lines.append(remedy)
    return Finding(Verdict.FAIL, "\n".join(lines), counterexample=problem.to_data())


def _headline(diagnosis: Diagnosis, violation: Violation) -> str:
    """The order that is left, and the wrong term."""
    power = violation.condition.power
    if diagnosis.reads_ahead:
        size = terms.size(power)
        cause = f"a step reads later noise, and its errors of the size {size} accumulate"
    elif diagnosis.example and not diagnosis.example.remainder:
        cause = terms.wrong_terms(diagnosis.example, power)
    else:
        cause = terms.unnamed(violation, diagnosis.location)
    orders = f"{diagnosis.sense.capitalize()} order {violation.order:g}, not {diagnosis.claimed:g}"
    full_stop = "" if cause.endswith("?") else "."
    return f"{orders}: {cause}{full_stop}"


def _smallest_case(diagnosis: Diagnosis, violation: Violation) -> list[str]:
    """Lines with the example, and with the test problem where the example does not say all."""
    problem = violation.problem
    example = diagnosis.example
    is_later_step = problem.n > 1
    lines = []
    if problem.start and not is_later_step:
        lines.append("It shows only where times[0] is not 0: does the clock start there?")
    if example:
        lines.append(terms.in_words(example, violation.condition.power, is_later_step))
    if is_later_step or not example or example.needs_larger_system or not violation.ordinary:
        lines.append(f"{terms.where(diagnosis.location)}Smallest case: {described(problem)}.")
    return lines


def _remedy(diagnosis: Diagnosis, violation: Violation) -> str | None:
    if diagnosis.reads_ahead:
        return "Each step must use its own dW[:, j] alone, and no state be interpolated."
    if milder(violation.problem) != violation.problem:
        return "It shows only where X, f or g is large, at every h: look for a fixed bound."
    if violation.problem.n > 1:
        return "It was found in later steps, so look at what it carries from step to step."
    if violation.order:
        return "Correct the step, or claim the order that it reaches."
    return None


@Check("order.restart", [ORDER], restarted, premises=[*_PREMISES, "order.strong", "order.weak"])
def later_steps_follow(comparison: Restarted, level: float) -> Finding:
    """The solver's first step has the order. So its runs must tend to that step, repeated, at that
    order. A Jacobian that is computed once and kept fails here."""
    if comparison.problem is None:
        return passed(
            f"In {comparison.runs} runs of up to {comparison.longest:,} steps, later steps equal "
            "fresh calls from the same state."
        )
    coarse, fine = comparison.mismatches
    few_steps, many_steps = RESTARTED_STEPS
    amounts = f"by {coarse:.2g} over {few_steps} steps, and by {fine:.2g} over {many_steps}"
    allowed = coarse * (few_steps / many_steps) ** (comparison.order - SLOPE_SLACK)
    if fine <= max(TOLERATED_ERROR, allowed):
        return passed(f"Its runs tend to their own first step, repeated: they differ {amounts}.")

    message = (
        "Later steps are not those of its first: a run differs from the same steps in fresh calls "
        f"{amounts}, which is no order {comparison.order:g}."
    )
    stale = [term for term, error in comparison.stale_terms.items() if error > _WRONG_WEIGHT]
    if stale:
        message += f" In a late step, the term {stale[0]} is wrong."
    return failed(
        f"{message}\nSeen with {described(comparison.problem)}.",
        "Look for a value that is computed once and kept, a clock that is not times[j], or a value "
        "taken from another path.",
    )
