"""`order.simulated` with `--equation`: the bias of the end state falls with the step, as claimed.

It is all that whole runs show of a function that returns end states only, or hides a variable.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from randem.arrays import Array
from randem.end_states import bias_wording
from randem.end_states.bias import StepBias
from randem.end_states.end_states import MEAN, SPREAD
from randem.martingale_problem import losses, reach
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.dependence import SHARED
from randem.martingale_problem.martingales import DRIFT
from randem.options import ORDER
from randem.own_run import plan
from randem.own_run.own_ends import OwnEnds
from randem.own_run.own_run import OwnRun
from randem.probing import Solver
from randem.runner import Check, Finding, Inconclusive, Session, Skipped, Verdict, failed, passed
from randem.simulators import checks as tiny_steps
from randem.simulators.problems import listed
from randem.simulators.simulator import SURELY
from randem.whole_runs import checks, figures, simulated, wording
from randem.whole_runs.checks import TINY_STEPS, UNSETTLED

# Shares of the horizon. At its end a periodic forcing may be back where it began.
_EARLIER = (0.37, 0.71)
_SHORT_STEPS = 1024  # of a run that stands in for one that is too long


@dataclass
class EndStates:
    compared: list[OwnEnds]  # the own run first, unless no reference is good enough for it
    own: OwnRun
    bias: StepBias | None = None  # at the user's own step
    slope: Finding | None = None  # of the strong error, if an order is claimed
    is_vague: bool = False  # tiny steps could not show the terms in h^2 that weak order 2 needs
    is_covered: bool = True  # this or the tests of its steps could show a fault up to the horizon


def _further_runs(session: Session, own: OwnRun) -> Iterator[OwnRun]:
    """Those that must make up for what other checks could not see."""
    simulator, others = own.simulator, []
    if not own.shows_paths and own.plan.depends_on_t:
        others += [own.plan.shortened(share) for share in _EARLIER]
    # Tiny steps show such a function's drift only vaguely, and a default of 1 may hide a factor.
    if simulator.jumps and (defaults := simulator.solver.traits.own.defaults):
        nearby = plan.near(simulator, session.stated, dict(defaults))
        if nearby and nearby.is_clear:
            others.append(nearby)
    runs = (OwnRun(simulator, each, session.pool) for each in others)
    yield from (run for run in runs if run.gets_through)


def _steps_show_a_drift(session: Session, solver: Solver, own: OwnRun) -> bool:
    samples = checks.judgement(session, solver).samples if own.shows_paths else []
    return any(reach.reach(each, DRIFT, is_only_evidence=False).size <= 1 for each in samples)


def _measured(session: Session, solver: Solver) -> EndStates:
    if session.stated.has_jumps or session.stated.has_a_domain:
        why = "No reference solves an equation with jumps or a domain."
        run = simulated.completed_run(session, solver)
        if not run.shows_paths and run.plan.depends_on_t:
            raise Inconclusive(
                f"{why} So nothing shows whether it follows the equation's change with t.\n"
                "Return every variable at every step."
            )
        raise Skipped(why)
    own = simulated.completed_run(session, solver)
    further = list(_further_runs(session, own))
    order = session.options.weak_order or 1
    # Half of the check's level is for the strong slope.
    level = simulated.level_of_a_sample(session) / 2 / (1 + len(further))
    first, is_covered = OwnEnds.of(own, order, level), True
    if first is None:
        # A run that lasts for thousands of time scales is compared over its first few.
        share = _SHORT_STEPS / max(own.plan.resolving_steps, own.plan.steps)
        short = OwnRun(own.simulator, own.plan.shortened(min(1 / 4, share)), session.pool)
        first = OwnEnds.of(short, order, level) if short.gets_through else None
        is_alike_later = first is not None and first.has_the_law_of(own)
        is_covered = is_alike_later or _steps_show_a_drift(session, solver, own)
    seen = EndStates([first] if first else [], own, is_covered=is_covered)
    for run in further if first else ():
        if not seen.compared[-1].outcome.lasting and (found := OwnEnds.of(run, order, level)):
            seen.compared.append(found)
    if not any(each.outcome.lasting for each in seen.compared):
        seen.bias = first.bias_at_its_own_step() if first else None
        seen.slope = tiny_steps.strong_slope(session, solver)
        seen.is_vague = tiny_steps.is_vague_in_h2(session, solver)
    return seen


@Check(
    "order.simulated",
    [ORDER],
    _measured,
    [*TINY_STEPS, "paths.*"],
    lambda options: not options.recorded,
    stands_in="equation",
)
def falls(seen: EndStates, level: float) -> Finding:
    if (batch := seen.own.lossy) and (loss := batch.loss):
        said = losses.described(loss, batch.lost_share, seen.own.plan.point.stated.variables)
        return failed(f"In a larger sample at its own values, {said}", losses.advice(loss))
    for each in seen.compared:
        if each.outcome.lasting:
            return _another_law(each)
    if seen.slope and seen.slope.verdict != Verdict.PASS:
        return seen.slope
    for each in seen.compared:
        if each.outcome.unsettled:
            wrong, numbers = _wrong(each, each.outcome.unsettled)
            return Finding(Verdict.INCONCLUSIVE, f"{wrong}.\n{numbers}\n{UNSETTLED}")
    unknown = (
        f"Its law at t = {seen.own.plan.end:.4g} could not be set beside the solution's: the run "
        "is too long, or no reference converges on it within the steps that a check can take."
    )
    if not seen.is_covered:
        return Finding(Verdict.INCONCLUSIVE, f"{unknown}\nBind an earlier end time.")
    if not seen.compared:
        return Finding(Verdict.SKIPPED, unknown)
    return _its_biases(seen.compared[0], seen)


def _its_biases(own: OwnEnds, seen: EndStates) -> Finding:
    end, variables = own.run.plan.end, own.run.plan.point.stated.variables
    h, biases = own.run.plan.length / own.run.plan.steps, own.biases()
    if seen.bias and seen.bias.h == h:
        biases = dict(sorted((biases | {own.run.plan.steps: seen.bias}).items()))
    sizes = listed([str(bias) for bias in biases.values()])
    said = f"In units of its spread, its law at t = {end:.4g} has a bias of {sizes}."
    if seen.is_vague and any(each.proved for each in own.outcome.rungs[0].defects.values()):
        why = "Its paths are not smooth enough in h to show if that bias falls as h^2."
        return Finding(Verdict.INCONCLUSIVE, f"{said}\n{why} Claim --weak-order 1.")
    unseen = min(
        max(each.margin + each.floor for each in rung.defects.values() if each.quantity == MEAN)
        for rung in own.outcome.rungs
    )
    is_only_evidence = own.run.simulator.rounding and not own.run.shows_paths
    if is_only_evidence and unseen > reach.NEEDED:
        why = f"Its end states cannot rule out a mean that is {reach.NEEDED:.0%} of its spread off."
        return Finding(Verdict.INCONCLUSIVE, f"{why}\nPass --profile thorough, or do not round.")
    caveats = []
    if bias := seen.bias:
        larger = "" if bias.h == h else f", as already at one of {bias.h:.3g}"
        worst = bias_wording.in_words(bias, variables, end)
        said = f"At its own step of {h:.3g}{larger}, {worst}.\n{said}"
        finer = [each for each in biases.values() if each.h < h]
        caveats.append(bias_wording.too_coarse([bias, *finer], variables, end, "is"))
    if end < seen.own.plan.end:
        caveats.append(f"its law was compared at t = {end:.3g}, not {seen.own.plan.end:.3g}")
    returned = variables[: own.run.simulator.seen]
    of_whom = f" of {listed(list(returned))}" if returned != variables else ""
    return passed(
        said,
        sensitivity=f"a mean{of_whom} at t = {end:.4g} that is "
        f"{SURELY * unseen:.1%} of its spread off",
        figure=figures.biases(list(biases.values()), h if own.run.plan.is_own_step else None),
        caveat=". Also, ".join(filter(None, caveats)) or None,
    )


def _wrong(compared: OwnEnds, defects: list[Defect]) -> tuple[str, str]:
    """What is wrong with the law, and its numbers at each step.

    A mean or a spread is named wherever it shows the fault too, since those are plainest to check.
    """
    chosen, finest = compared.run.plan, compared.outcome.rungs[-1].defects
    plainest = max(defects, key=lambda each: each.size / each.margin)
    moments = (finest[name, plainest.indices[:1], plainest.point] for name in (MEAN, SPREAD))
    shown = next((each for each in moments if each.stands_out), plainest)

    def value(ends: Array) -> str:
        x = ends[~losses.lost(ends).any(axis=1)][:, shown.indices]
        if shown.indices[1:]:
            return f"{np.corrcoef(x.T).flat[1]:.3g}"
        if shown.quantity == SPREAD:
            return f"{x.std():.4g}"
        return f"{x.mean() if shown.quantity == MEAN else np.median(x):.4g}"

    counts = [rung.steps for rung in compared.outcome.rungs[-3:]]
    own = listed([f"{value(compared.batches[n].ends)} with {n:,} steps" for n in counts])
    numbers = f"is {own}, where the equation gives {value(compared.solution.fine)}."
    names = listed([chosen.point.stated.variables[i] for i in shown.indices])
    subject = f"{names} at t = {chosen.end:.4g}"
    if shown.quantity in (MEAN, SPREAD) or shown.indices[1:]:
        size = "large" if shown.error > 0 else "small"
        return f"The {shown.quantity} of {subject} is too {size}", f"It {numbers}"
    return f"The law of {subject} has the wrong shape", f"Its median {numbers}"


def _another_law(compared: OwnEnds) -> Finding:
    run = compared.run
    if shared := [each for each in compared.outcome.lasting if each.quantity == SHARED]:
        name = run.plan.point.stated.variables[shared[0].indices[0]]
        return failed(
            f"Its paths share their noise: the law of {name} at t = {run.plan.end:.4g} differs "
            "from call to call by far more than chance.",
            "Draw a new normal for each path, also in a variable that is not returned.",
        )
    wrong, numbers = _wrong(compared, compared.outcome.lasting)
    advice = wording.integers(run.own.ends, run.simulator.solver.traits.own.integer_starts)
    plainest = max(compared.outcome.lasting, key=lambda each: each.size / each.margin)
    if not advice and (slip := compared.explaining(plainest)):
        advice = slip.said
    if not advice and (hidden := run.plan.point.stated.variables[run.simulator.seen :]):
        advice = (
            f"The fault may be in {listed(list(hidden))}, which it does not return. "
            "Return every variable, and randem can name the term."
        )
    advice = advice or (
        "Look at the drift and the noise for a time or a coefficient that is not updated, a branch "
        "that is taken only near a boundary, or a bound that the equation lacks."
    )
    return failed(
        f"{wrong}, and smaller steps do not mend it.\n{numbers}\n"
        f"The run is at {run.plan.values_in_words}.",
        advice,
        figure=figures.biases(list(compared.biases().values()), None),
    )
