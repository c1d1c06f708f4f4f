"""`paths.jumps`: the rate and the sizes of the jumps, on a recording or on fresh runs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from randem.arrays import Array
from randem.jumps import laws, several, slips, wording
from randem.jumps.laws import RATE
from randem.jumps.visible import VisibleJumps
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.survey import Survey
from randem.options import ORDER
from randem.own_run.choice import completed_run
from randem.own_run.runs import OwnRun
from randem.probing import Solver
from randem.runner import Check, Finding, Session, Skipped, Verdict, failed, passed
from randem.stats import deviation
from randem.stats.deviation import Deviation
from randem.whole_runs.checks import TINY_STEPS, source
from randem.whole_runs.recording import RecordedRun
from randem.whole_runs.simulated import SimulatedRuns

# A function's step is shortened until it has at most this chance of a jump, so that few have two.
_LARGEST_CHANCE = 0.01
# The step is then quartered while under this share of the jumps is visible, up to so many times.
# Each quartering halves the noise that hides them.
_LEAST_VISIBLE_SHARE = 0.4
_MOST_QUARTERINGS = 3
# The most steps of one path.
_MOST_PATH_STEPS = 512
# The steps, over all paths, of a pilot sample and of a full one. Code that makes its paths one by
# one gets fewer, and fewer still if each step takes a call of its own.
_PILOT_STEPS = 2**14
_STEPS_AT_ONCE = 2**21
_STEPS_ONE_BY_ONE = 2**19
_SINGLE_STEPS_ONE_BY_ONE = 2**16
# Paths that are the only evidence must rule out a rate that is off by this share.
_NEEDED = 0.25


@dataclass
class JumpEvidence:
    """All that the verdict of `paths.jumps` rests on."""

    visible: VisibleJumps
    rate: Deviation
    fault: Deviation | None  # in the rate or in the sizes
    slip: str | None = None  # names the fault's cause
    excess_of_several: Deviation | None = None  # in the variance of a step with several jumps
    is_only_evidence: bool = False  # no tiny steps were judged


def _measure(session: Session, solver: Solver) -> JumpEvidence:
    paths = source(session, solver)
    # Half of the check's level is for steps with several jumps.
    level = session.level / len(session.solvers) / 2
    if isinstance(paths, SimulatedRuns):
        evidence = _of_a_function(session, solver, level)
    else:
        evidence = _of_a_recording(session, paths.recorded(), level)
    if evidence.fault is None:
        return evidence

    visible = evidence.visible
    if visible.has_another_noise and visible.count < visible.steps / 2:
        raise Skipped("Its noise is so far off that its jumps cannot be told from it.")
    evidence.slip = slips.explanation(visible, session.rng("slips"), level)
    # Jumps of other sizes also show more or less often, so wrong sizes explain a wrong rate.
    *of_the_sizes, _ = laws.deviations(visible, session.rng("sizes"), level)
    if not of_the_sizes:  # too few jumps have a rank
        return evidence
    sizes_are_suspect = evidence.slip or any(size.suspect for size in of_the_sizes)
    if evidence.fault.quantity == RATE and sizes_are_suspect:
        evidence.fault = max(of_the_sizes, key=lambda size: size.size / size.width)
    return evidence


def _of_a_recording(session: Session, recorded: RecordedRun, level: float) -> JumpEvidence:
    """The evidence of recorded paths. With no fresh draws, any proved deviation is a fault."""
    visible = VisibleJumps.collect(recorded.sde, recorded.survey, recorded.stretches())
    deviations = laws.deviations(visible, session.rng("jumps"), level)
    fault = next((candidate for candidate in deviations if candidate.proved), None)
    return JumpEvidence(visible, rate=deviations[-1], fault=fault, is_only_evidence=True)


def _of_a_function(session: Session, solver: Solver, level: float) -> JumpEvidence:
    """The evidence of a function's runs. A deviation is a fault once fresh runs confirm it."""
    run = completed_run(session, solver)
    simulator = run.simulator
    rng = session.rng("jumps", solver.way)
    h = _revealing_step(run)
    one_by_one = _STEPS_ONE_BY_ONE if run.shows_paths else _SINGLE_STEPS_ONE_BY_ONE
    samples: list[VisibleJumps] = []

    def measure(factor: int) -> list[Deviation]:
        steps = factor * simulator.samples(_STEPS_AT_ONCE, one_by_one)
        samples.append(_sampled(run, h, steps))
        deviations = laws.deviations(samples[-1], rng, level / deviation.STAGES)
        # A variable that the function does not return shows nothing.
        return [
            candidate
            for candidate in deviations
            if max(candidate.indices, default=0) < simulator.seen
        ]

    fault, deviations = deviation.settled(measure)
    evidence = JumpEvidence(samples[-1], rate=deviations[-1], fault=fault)
    if fault is None:
        evidence.excess_of_several = several.excess_variance(simulator, run.plan.point, h, level)
    return evidence


def _revealing_step(run: OwnRun) -> float:
    """The function's own step, shortened if two jumps would share one or the noise hide them."""
    plan = run.plan
    # Where nothing jumps at the start, the step may be as long as the run.
    rate = plan.point.jump_rate or _LARGEST_CHANCE / plan.length
    h = min(plan.h, _LARGEST_CHANCE / rate)
    for _ in range(_MOST_QUARTERINGS):
        if _sampled(run, h, _PILOT_STEPS).visible_share < _LEAST_VISIBLE_SHARE:
            h /= 4
    return h


def _sampled(run: OwnRun, h: float, steps: int) -> VisibleJumps:
    """The visible jumps in fresh paths with the step h, and about so many steps in all."""
    simulator = run.simulator
    path_steps = 1
    if run.shows_paths:
        path_steps = int(np.clip(run.plan.length / h, 1, _MOST_PATH_STEPS))

    def stretches(total_steps: int) -> Iterator[tuple[Array, Grid]]:
        paths = max(1, total_steps // path_steps)
        for inputs in simulator.blocks(run.plan.point, path_steps, h, paths):
            states = simulator.solver.states(replace(inputs, may_blow_up=True))
            yield states, Grid.whole(inputs.times)

    pilot_states, grid = next(stretches(_PILOT_STEPS))
    survey = Survey.from_states(
        run.sde,
        run.plan.variables,
        pilot_states,
        grid.times,
        precision=simulator.solver.eps,
        may_be_rounded=False,
    )
    return VisibleJumps.collect(run.sde, survey, stretches(steps))


@Check(
    "paths.jumps",
    [ORDER],
    _measure,
    premises=[*TINY_STEPS, "paths.finite"],
    when=lambda options: options.jumps,
    stands_in="equation",
)
def as_stated(evidence: JumpEvidence, level: float) -> Finding:
    """The paths jump as often and as far as the equation says."""
    visible = evidence.visible
    fault = evidence.fault
    if fault and fault.quantity == RATE:
        return Finding(Verdict.FAIL, wording.wrong_rate(fault, visible, evidence.slip))
    if fault:
        return Finding(Verdict.FAIL, wording.wrong_sizes(fault, visible, evidence.slip))

    excess = evidence.excess_of_several
    if excess:
        name = visible.survey.variables[excess.indices[0]]
        return failed(
            f"The sizes of the jumps of {name} are wrong where a step has several: "
            "they are too alike.\n"
            f"At {excess.point}, such a step has {excess.found / excess.stated:.2g} times the "
            "variance that it should.",
            "k jumps are not k times one draw. Draw a size for each, "
            "or give their sum sqrt(k) times the deviation.",
        )

    if not visible.expected_of_any_size:
        return _where_none_is_expected(visible)
    unseen = evidence.rate.width / evidence.rate.unit + evidence.rate.floor
    needed = _NEEDED if evidence.is_only_evidence else 1
    if unseen > needed:
        return Finding(
            Verdict.INCONCLUSIVE,
            f"Only about {visible.expected:,.0f} jumps would stand out from the noise in these "
            f"paths, which is {visible.visible_share:.0%} of them. That cannot show a wrong rate "
            "or wrong sizes.\nIt would be settled by some thousands: take more paths, "
            "a smaller step or a higher rate.",
        )
    return passed(
        f"{wording.counts(visible)}. Their sizes have its law.",
        sensitivity=f"a rate of jumps that is {unseen:.0%} off",
    )


def _where_none_is_expected(visible: VisibleJumps) -> Finding:
    """The finding if no step could be judged, or if the equation's rate is 0 in all that could."""
    if not visible.steps:
        return Finding(
            Verdict.INCONCLUSIVE,
            "No step is short enough to tell a jump from the noise.\n"
            "It would be settled by a smaller step.",
        )
    if visible.count:
        return Finding(
            Verdict.INCONCLUSIVE,
            f"{wording.counts(visible)}, since its rate is 0 there.\n"
            "Check the value of the rate, and where the code takes it from.",
        )
    return passed("The equation's rate of jumps is 0 on these paths, and no step shows a jump.")
