"""`order.strong`, `order.weak` and `order.restart`: orders read off the expansion of a step."""

from functools import partial

from randem.checks import terms
from randem.checks.declare import Check
from randem.checks.finding import Finding, Verdict, failed, passed
from randem.observe import general
from randem.observe.general import RESTARTED, STRONG, WEAK, Reading, Restarted
from randem.observe.place import Place
from randem.options import ORDER

# A lower floor under the error of a step may be a stopping tolerance, or float32.
_LEVELS_OFF = 1e-5
# A smaller error over a whole run may be a stopping tolerance, added up over its steps.
TOLERATED = 2e-4
SLACK = 0.25  # on a slope: half of the least that a missing term costs
_STALE = 0.01  # a term that differs by less may do so at a higher power of h
_SOUND = ["interface.*", "noise.scale", "noise.law", "noise.independent*", "noise.moments"]
_CALCULI = {"ito": "Itô", "stratonovich": "Stratonovich"}


@Check(
    "order.weak",
    [ORDER],
    partial(general.reading, WEAK),
    [*_SOUND, "noise.areas", "order.strong"],
    when=lambda options: options.weak_order is not None,
)
@Check(
    "order.strong",
    [ORDER],
    partial(general.reading, STRONG),
    [*_SOUND, "noise.areas"],
    when=lambda options: options.strong_order is not None,
)
def conditions_hold(seen: Reading, level: float) -> Finding:
    reached, claim = seen.reached, f"{seen.sense} order {seen.claimed:g}"
    if reached.breach:
        return _breached(seen)
    if seen.lacks_triples:
        return _lacks_triples(seen)
    if unresolved := reached.unresolved:
        return Finding(
            Verdict.INCONCLUSIVE,
            f"The terms of the size {terms.size(unresolved[0].power)} are known only to within "
            f"{reached.unseen[unresolved[0]]:.2g}, which cannot settle {claim}.\n"
            "Use float64, tighten any stopping tolerance, draw from rng or seed alone, or try "
            "--profile thorough.",
        )
    if reached.undecided:
        return Finding(
            Verdict.INCONCLUSIVE,
            f"Single steps' moments are wrong at the size {terms.size(reached.undecided.power)}, "
            "and the sample cannot tell whether the next step makes up for that.\n"
            "Try --profile thorough.",
        )
    if reached.floor > _LEVELS_OFF:
        return Finding(
            Verdict.INCONCLUSIVE,
            f"Its larger steps have {claim}, but a step's error levels off at "
            f"{reached.floor:.1g} as h falls.\nTighten any stopping tolerance, and remove "
            "any lower limit on h.",
        )
    said = f"Its steps meet the conditions of {claim}, on {seen.scenes} equations."
    reach = f"an error of {max(reached.unseen.values(), default=0):.0e} in a coefficient"
    if reached.cancelled:
        said += " Some single steps fall short, but their errors do not build up."
        reach += ", or about half of a gap that cancels"
    return passed(said, sensitivity=f"{reach} that {claim} needs")


def _breached(seen: Reading) -> Finding:
    breach = seen.reached.breach
    assert breach
    if seen.wrong_start:
        return failed(
            f"The first state is not x0.\nSmallest case: {breach.scene}.",
            "Return x0 first, and store copies: x += ... also changes the states already stored.",
            counterexample=breach.scene.to_data(),
        )
    power, later = breach.condition.power, breach.scene.n > 1
    place, named = seen.place or Place([], []), seen.shown and not seen.shown.remainder
    wrong = terms.unnamed(breach, place)
    if seen.shown and named:
        wrong = terms.wrong_terms(seen.shown, power)
    if seen.reads_ahead:
        wrong = f"a step reads later noise, and its errors of the size {terms.size(power)} build up"
    lead = f"{seen.sense.capitalize()} order {breach.order:g}, not {seen.claimed:g}: {wrong}"
    lines = [lead if lead.endswith("?") else f"{lead}."]
    if breach.scene.start and not later:
        lines.append("It shows only where times[0] is not 0: does the clock start there?")
    if seen.shown:
        lines.append(terms.example(seen.shown, power, later))
    if later or not seen.shown or seen.shown.embedded or not breach.ordinary:
        lines.append(f"{terms.where(place)}Smallest case: {breach.scene}.")
    lower = ", or claim the order that it reaches" if breach.order else ""
    fix = _other_claim(seen) or f"Mend that term{lower}."
    if seen.reads_ahead:
        fix = "Each step must use its own dW[:, j] alone."
    elif later:
        fix = "It was found in later steps, so look at what it carries from step to step."
    return failed("\n".join(lines), fix, counterexample=breach.scene.to_data())


def _other_claim(seen: Reading) -> str:
    if calculus := seen.would_hold.get("calculus"):
        return (
            f"Its step has {seen.sense} order {seen.claimed:g} for the {_CALCULI[calculus]} "
            f"equation. If that is meant, pass --calculus {calculus}."
        )
    if kind := seen.would_hold.get("noise"):
        return (
            f"Its step has {seen.sense} order {seen.claimed:g} for {kind} noise. If that is all "
            f"that it is for, pass --noise {kind}."
        )
    return ""


def _lacks_triples(seen: Reading) -> Finding:
    why = (
        "general noise needs the triple integrals g'g'g I_ijk, which dW, dH and dA do not determine"
    )
    fix = _other_claim(seen) or "Claim --strong-order 1, or name a narrower --noise."
    if seen.draws and seen.would_hold.get("noise") == "commutative":
        said = f"It has strong order 1. Order 1.5 for {why}, and its own cannot be recovered."
        return Finding(Verdict.INCONCLUSIVE, f"{said}\n{fix}")
    return failed(f"Strong order 1, not 1.5: {why}.", fix)


@Check("order.restart", [ORDER], general.restarted, [*_SOUND, "order.strong", "order.weak"])
def later_steps_follow(seen: Restarted, level: float) -> Finding:
    """Its first step has the order. So its runs must tend to that step, repeated, at that order."""
    if seen.scene is None:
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
        + f"\nSeen with {seen.scene}.",
        "Look for a value that is computed once and kept, a clock that is not times[j], or a value "
        "taken from another path.",
    )
