"""`order.strong`, `order.weak` and `order.restart`: orders read off the expansion of a step."""

from functools import partial

from randem.equations import Problem
from randem.local_error import diagnosis, terms
from randem.local_error.conditions import PATHWISE, STRONG, WEAK
from randem.local_error.diagnosis import RESTARTED, Diagnosis, Restarted
from randem.local_error.problems import milder
from randem.local_error.search import Reached
from randem.options import ORDER, Options
from randem.runner import Check, Finding, Verdict, failed, passed

# A lower floor under the error of a step may be a stopping tolerance, or float32.
_LEVELS_OFF = 1e-5
# A smaller error over a whole run may be a stopping tolerance, added up over its steps.
TOLERATED = 2e-4
SLACK = 0.25  # on a slope: half of the least that a missing term costs
_STALE = 0.01  # a term that differs by less may do so at a higher power of h
_SOUND = ["interface.output", "noise.*"]


def _check(sense: str, *premises: str) -> Check:
    def claimed(options: Options) -> bool:
        return getattr(options, f"{sense}_order") is not None

    measure = partial(diagnosis.diagnose, sense)
    return Check(f"order.{sense}", [ORDER], measure, [*_SOUND, *premises], claimed)


@_check(WEAK, "order.strong")
@_check(STRONG)
def conditions_hold(seen: Diagnosis, level: float) -> Finding:
    reached, claim = seen.reached, f"{seen.sense} order {seen.claimed:g}"
    if reached.violation:
        return _violated(seen)
    if seen.lacks_triples:
        return _lacks_triples(seen)
    if why := _unsettled(reached, claim):
        return Finding(Verdict.INCONCLUSIVE, why)
    said = f"Its steps meet the conditions of {claim}, on {seen.problems} equations."
    reach = f"an error of {max(reached.unseen.values(), default=0):.0e} in a coefficient of {claim}"
    if reached.telescopes:
        said += " Some single steps fall short, but their errors telescope."
        reach += ". Beside an error that telescopes, one of up to half that size can go unseen"
    if reached.pre_asymptotic:
        said += " For large values its steps are still pre-asymptotic, as a tamed method's are."
    return passed(said, sensitivity=reach)


def _unsettled(reached: Reached, claim: str) -> str | None:
    if vague := reached.too_vague:
        sampled = "Their mean is sampled, which a larger --profile or --dim 1 makes sharper. "
        return (
            f"The terms of the size {terms.size(vague[0].power)} are known only to within "
            f"{reached.unseen[vague[0]]:.2g}, which cannot settle {claim}.\n"
            + sampled * (vague[0].kind != PATHWISE)
            + "Float32, a stopping tolerance, and draws from anything but rng or seed blur them."
        )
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


def _violated(seen: Diagnosis) -> Finding:
    violation = seen.reached.violation
    assert violation
    if seen.wrong_start:
        return failed(
            f"The first state is not x0.\nSmallest case: {_step(violation.problem)}.",
            "Return x0 first, and store copies: x += ... also changes the states already stored.",
            counterexample=violation.problem.to_data(),
        )
    if seen.lost_step:
        costs_the_order = seen.sense == STRONG and seen.claimed > 0.5
        lead = f"Strong order 0.5, not {seen.claimed:g}: the" if costs_the_order else "The"
        return failed(
            f"{lead} term g dW is missing in the {seen.lost_step} step of a run, and in no other.",
            "A run over n increments takes n steps: check the bounds of the loop.",
            counterexample=violation.problem.to_data(),
        )
    power, later = violation.condition.power, violation.problem.n > 1
    location, named = seen.location, seen.example and not seen.example.remainder
    wrong = terms.unnamed(violation, location)
    if seen.example and named:
        wrong = terms.wrong_terms(seen.example, power)
    if seen.reads_ahead:
        wrong = (
            f"a step reads later noise, and its errors of the size {terms.size(power)} accumulate"
        )
    lead = f"{seen.sense.capitalize()} order {violation.order:g}, not {seen.claimed:g}: {wrong}"
    lines = [lead if lead.endswith("?") else f"{lead}."]
    if violation.problem.start and not later:
        lines.append("It shows only where times[0] is not 0: does the clock start there?")
    if seen.example:
        lines.append(terms.in_words(seen.example, power, later))
    if later or not seen.example or seen.example.embedded or not violation.ordinary:
        lines.append(f"{terms.where(location)}Smallest case: {_step(violation.problem)}.")
    if seen.reads_ahead:
        lines.append("Each step must use its own dW[:, j] alone, and no state be interpolated.")
    elif milder(violation.problem) != violation.problem:
        lines.append("It shows only where X, f or g is large, at every h: look for a fixed bound.")
    elif later:
        lines.append("It was found in later steps, so look at what it carries from step to step.")
    elif violation.order:
        lines.append("Correct the step, or claim the order that it reaches.")
    return Finding(Verdict.FAIL, "\n".join(lines), counterexample=violation.problem.to_data())


def _step(problem: Problem) -> str:
    return problem.described(f"from t={problem.start:g}")


def _lacks_triples(seen: Diagnosis) -> Finding:
    why = "general noise needs the triple integrals g'g'g I_ijk, which dW, dH and dA leave open"
    if seen.may_draw_triples:
        said = f"It has strong order 1. Order 1.5 for {why}, and its own cannot be recovered."
        return Finding(Verdict.INCONCLUSIVE, f"{said}\nIt has order 1.5 with --noise commutative.")
    return failed(f"Strong order 1, not 1.5: {why}.", "Claim --strong-order 1.")


@Check("order.restart", [ORDER], diagnosis.restarted, [*_SOUND, "order.strong", "order.weak"])
def later_steps_follow(seen: Restarted, level: float) -> Finding:
    """Its first step has the order. So its runs must tend to that step, repeated, at that order."""
    if seen.problem is None:
        return passed(
            f"In {seen.runs} runs of up to {seen.longest:,} steps, later steps equal fresh calls "
            "from the same state."
        )
    (coarse, fine), (few, many) = seen.mismatches, RESTARTED
    said = f"by {coarse:.2g} over {few} steps, and by {fine:.2g} over {many}"
    if fine <= max(TOLERATED, coarse * (few / many) ** (seen.order - SLACK)):
        return passed(f"Its runs tend to their own first step, repeated: they differ {said}.")
    stale = [term for term, size in seen.terms.items() if size > _STALE]
    return failed(
        f"Later steps are not those of its first: a run differs from the same steps in fresh calls "
        f"{said}, which is no order {seen.order:g}."
        + (f" In a late step, the term {stale[0]} is wrong." if stale else "")
        + f"\nSeen with {_step(seen.problem)}.",
        "Look for a value that is computed once and kept, a clock that is not times[j], or a value "
        "taken from another path.",
    )
