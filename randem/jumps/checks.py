"""`paths.jumps`: the rate and the sizes of the jumps, on a recording or on fresh runs."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.jumps import jump_laws
from randem.jumps.jump_laws import RATE, Seen
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.survey import Survey
from randem.options import ORDER
from randem.probing import Solver
from randem.runner import Check, Finding, Session, Skipped, Verdict, failed, passed
from randem.simulators.problems import Point
from randem.simulators.simulator import Simulator
from randem.stats import deviation
from randem.stats.deviation import Deviation
from randem.stats.evidence import threshold
from randem.whole_runs import checks, simulated
from randem.whole_runs.simulated import SimulatedRuns

_CHANCE = 0.01  # of a jump in one step, at most
_MOSTLY_VISIBLE, _SHORTENINGS = 0.4, 3  # of the jumps; times that a step is quartered to reach it
_LONGEST_RUN, _PILOT = 512, 2**14  # steps
_VAGUE = 0.25  # of the rate: paths that are the only evidence must rule out a fault of this size
_SAME_VARIANCE = 0.1  # of a step with several jumps: what the order of its parts may change


@dataclass
class Jumped:
    seen: Seen
    rate: Deviation
    fault: Deviation | None
    slip: str | None = None
    repeats_a_draw: Deviation | None = None
    is_only_evidence: bool = False


def _runs(
    simulator: Simulator, point: Point, n: int, h: float, steps: int
) -> Iterator[tuple[Array, Grid]]:
    for inputs in simulator.blocks(point, n, h, max(1, steps // n)):
        yield simulator.solver.states(replace(inputs, may_blow_up=True)), Grid.whole(inputs.times)


def _of_a_simulator(session: Session, solver: Solver, level: float) -> Jumped:
    """Its own steps are shortened if two jumps would share one, or the noise would hide them."""
    run = simulated.completed_run(session, solver)
    simulator, point, rng = run.simulator, run.plan.point, session.rng("jumps", solver.way)
    h = min(
        run.plan.length / run.plan.steps, _CHANCE / (point.jump_rate or _CHANCE / run.plan.length)
    )

    def seen(steps: int) -> Seen:
        n = int(np.clip(run.plan.length / h, 1, _LONGEST_RUN)) if run.shows_paths else 1
        states, grid = next(_runs(simulator, point, n, h, _PILOT))
        survey = Survey.of(
            run.sde, point.stated.variables, states, grid.times, simulator.solver.eps, False
        )
        return Seen.of(run.sde, survey, _runs(simulator, point, n, h, steps))

    for _ in range(_SHORTENINGS):
        if seen(_PILOT).visible_share < _MOSTLY_VISIBLE:
            h /= 4
    samples: list[Seen] = []

    def measured(factor: int) -> list[Deviation]:
        samples[:] = [seen(factor * simulator.samples(2**21, 2**19 if run.shows_paths else 2**16))]
        found = samples[0].deviations(rng, level / deviation.STAGES)
        return [each for each in found if max(each.indices, default=0) < simulator.seen]

    fault, found = deviation.settled(measured)
    several = None if fault else _several_in_a_step(simulator, point, h, level)
    return Jumped(samples[0], found[-1], fault, repeats_a_draw=several)


def _at_a_high_rate(simulator: Simulator, point: Point, h: float) -> Point | None:
    """With one jump in each step of h on average, if it takes a parameter that sets the rate."""
    read = simulator.solver.traits.read
    for name in point.stated.parameters if read and point.jump_rate else ():
        raised = replace(
            point, values=point.values | {name: point.values[name] / (point.jump_rate * h)}
        )
        if read and f"={name}" in read.names and np.isclose(raised.jump_rate * h, 1):
            return raised
    return None


@np.errstate(all="ignore")
def _several_in_a_step(
    simulator: Simulator, point: Point, h: float, level: float
) -> Deviation | None:
    """k jumps of one size have k times the variance of k independent ones.

    A right scheme may add its jumps up, apply one after another, or stop at one. None of those has
    a larger variance than the first two.
    """
    if (raised := _at_a_high_rate(simulator, point, h)) is None or not (jumps := raised.sde.jumps):
        return None
    rng, seen = simulator.rng, simulator.seen

    def measured(factor: int) -> list[Deviation]:
        paths = factor * simulator.samples(2**16, 2**13)
        moves = simulator.moves(simulator.pose(raised, 1, h, paths))[:, -1]
        start = np.tile(raised.x0, (len(moves), 1))
        counts, added, in_turn = rng.poisson(1, (len(moves), 1)), start.copy(), start.copy()
        for k in range(counts.max()):
            added += (counts > k) * jumps.drawn(raised.t0, start, rng)
            in_turn += (counts > k) * jumps.drawn(raised.t0, in_turn, rng)
        squares = [(each - each.mean(axis=0))[:, :seen] ** 2 for each in (moves, added, in_turn)]
        own, *right = (each.mean(axis=0) for each in squares)
        stated = np.maximum(*right) + h * np.diag(raised.covariance)[:seen]
        width = threshold(level / seen / deviation.STAGES) * np.sqrt(
            sum(each.var(axis=0) for each in squares) / len(moves)
        )
        floor = (
            _SAME_VARIANCE + 3 * h * np.abs(raised.sde.drift.jacobian(raised.t0, raised.x0)).max()
        )
        jumping = np.flatnonzero(np.maximum(*right)).tolist()
        return [
            Deviation(
                "variance",
                (i,),
                raised,
                max(own[i], stated[i]),
                stated[i],
                width[i],
                stated[i],
                floor,
            )
            for i in jumping
        ]

    with suppress(Misbehaviour):  # it may refuse such a rate
        return deviation.settled(measured)[0]
    return None


def _measured(session: Session, solver: Solver) -> Jumped:
    source, level = checks.source(session, solver), session.level / len(session.solvers) / 2
    if isinstance(source, SimulatedRuns):
        jumped = _of_a_simulator(session, solver, level)
    else:
        recorded = source.recorded()
        seen = Seen.of(recorded.sde, recorded.survey, recorded.runs())
        found = seen.deviations(session.rng("jumps"), level)
        fault = next((each for each in found if each.proved), None)
        jumped = Jumped(seen, found[-1], fault, is_only_evidence=True)
    if jumped.fault and jumped.seen.has_another_noise and jumped.seen.count < jumped.seen.steps / 2:
        raise Skipped("Its noise is so far off that its jumps cannot be told from it.")
    if jumped.fault:  # jumps of other sizes also show more or less often
        jumped.slip = jumped.seen.slip(session.rng("slips"), level)
        sizes = jumped.seen.deviations(session.rng("sizes"), level)[:-1]
        if jumped.fault.quantity == RATE and (jumped.slip or any(each.suspect for each in sizes)):
            jumped.fault = max(sizes, key=lambda each: each.size / each.width)
    return jumped


@Check(
    "paths.jumps",
    [ORDER],
    _measured,
    [*checks.TINY_STEPS, "paths.finite"],
    lambda options: options.jumps,
    stands_in="equation",
)
def as_stated(jumped: Jumped, level: float) -> Finding:
    seen = jumped.seen
    if jumped.fault:
        return Finding(Verdict.FAIL, jump_laws.in_words(jumped.fault, seen, jumped.slip))
    if several := jumped.repeats_a_draw:
        name = seen.survey.variables[several.indices[0]]
        return failed(
            f"The sizes of the jumps of {name} are wrong where a step has several: "
            "they are too alike.\n"
            f"At {several.point}, such a step has {several.found / several.stated:.2g} times the "
            "variance that it should.",
            "k jumps are not k times one draw. Draw a size for each, "
            "or give their sum sqrt(k) times the deviation.",
        )
    unseen = jumped.rate.width / jumped.rate.unit + jumped.rate.floor
    if unseen > (_VAGUE if jumped.is_only_evidence else 1):
        return Finding(
            Verdict.INCONCLUSIVE,
            f"Only about {seen.expected:,.0f} jumps would stand out from the noise in these "
            "paths, which "
            f"is {seen.visible_share:.0%} of them. That cannot show a wrong rate or wrong sizes.\n"
            "It would be settled by some thousands: take more paths, "
            "a smaller step or a higher rate.",
        )
    return passed(
        f"{seen.count:,} steps show a jump, where the equation gives {seen.expected:,.0f}. "
        "Their sizes have its law.",
        sensitivity=f"a rate of jumps that is {unseen:.0%} off",
    )
