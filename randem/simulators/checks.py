"""The checks of a simulator's tiny steps.

Under `--equation`, each takes the place of the check of general solvers that has the same id.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from randem.calling.misbehaviour import Misbehaviour
from randem.convergence import backstop
from randem.local_error import terms
from randem.options import ORDER, Options
from randem.probing import Solver
from randem.runner import Check, Finding, Session, Skipped, Verdict, clock, failed, passed
from randem.runner.session import Inconclusive, shared
from randem.simulators import (
    diagnosis,
    findings,
    first_step,
    independence,
    moments,
    powers,
    strong_errors,
)
from randem.simulators.increments import CORRELATION, VARIANCE
from randem.simulators.moments import DRIFT
from randem.simulators.points import simulator_of
from randem.simulators.problems import in_points, listed
from randem.simulators.refusals import MayRefuse
from randem.simulators.search import FaultSearch
from randem.simulators.simulator import SURELY, Simulator
from randem.simulators.strong_errors import PathwiseError
from randem.stats.deviation import Deviation

_SOUND = ["interface.output", "noise.independent"]  # the premises of a check of the order
# Two bounds on the error that could have gone unseen, as the share of the spread by which it moves
# a variable in the time scale. A pass states how well it knows the drift only under the first. A
# term in h^2 that is known no better than the second settles nothing.
_SHARP = 0.01
_VAGUE = 0.25
# The level of `order.simulated` is divided by this for each stage of the strong slope. The end
# states take half of that level, and the slope's four stages share the other half.
_SHARES_OF_A_SLOPE = 8
_ADVICE_BY_POWER = {  # by the lowest power of sqrt(h) in the strong error of a step
    1: "g dW is wrong. Column j of dW is the increment of the equation's noise j.",
    2: "Look at Milstein's term g'g (dW^2 - h) / 2, and at dA if the noises do not commute.",
    3: "Look at the terms in h dW, h dH and dW^3.",
}


class ClaimedSearch(NamedTuple):
    """The search for faults, with the options that hold the claimed orders."""

    search: FaultSearch
    options: Options


def _check(
    id: str, measure: Any, *premises: str, when: Callable[[Options], Any] = lambda options: True
) -> Check:
    """Declare a check of code under `--equation`. Recorded paths have no tiny steps."""

    def applies(options: Options) -> bool:
        return bool(when(options)) and not options.recorded

    return Check(id, [ORDER], measure, premises, applies, stands_in="equation")


def _unrounded(session: Session, solver: Solver) -> Simulator:
    simulator = simulator_of(session, solver)
    if simulator.rounding:
        raise Skipped(f"Its states are rounded to {simulator.rounding}, which hides tiny steps.")
    return simulator


def _with_its_own_draws(session: Session, solver: Solver) -> Simulator:
    if solver.given_dW:
        raise Skipped("It is given its noise.")
    return _unrounded(session, solver)


@shared
def _claimed_search(session: Session, solver: Solver) -> ClaimedSearch:
    simulator = _unrounded(session, solver)
    if simulator.memory:
        raise Skipped(f"Its memory over a time of about {simulator.memory:.0e} hides tiny steps.")
    draws_one_path = solver.traits.per_path and not solver.given_dW
    with suppress(Misbehaviour):  # the search meets that again, and can explain it
        if draws_one_path and independence.ignores_the_seed(simulator):
            raise Inconclusive("Each call gives the same path, and one path shows no law.")
    search = FaultSearch(simulator, session.level / len(session.solvers))
    return ClaimedSearch(search, session.options)


@_check("interface.output", _unrounded)
def returns_states(simulator: Simulator, level: float) -> Finding:
    """The first state must be nearer to the start than a tiny step would take it."""
    point = simulator.points[0]
    moves = simulator.tiny_steps(point, 2, 8)
    has_moved = np.abs(moves[:, 0] / point.spread[: simulator.seen]).max() > simulator.tiny**0.5
    return findings.first_state(is_the_start=not has_moved, is_single=simulator.solver.single)


_check("interface.clock", clock.measured, "interface.output", when=lambda options: options.read)(
    clock.keeps_time
)


@_check("noise.independent", _with_its_own_draws, "interface.output")
def independent(simulator: Simulator, level: float) -> Finding:
    """The draws must be independent across seeds, paths and steps.

    A step that does not shrink with h makes the steps of a path depend on each other, or blow up,
    whatever its draws are. That is left for the check of the order to name.
    """
    with MayRefuse() as attempt:
        finding = independence.judged(simulator, level)
    looks_dependent = attempt.refusal or finding.verdict == Verdict.FAIL
    if looks_dependent and powers.not_shrinking(first_step.expansions(simulator)):
        return Finding(
            Verdict.INCONCLUSIVE,
            "Its steps do not shrink with h, which hides whether its draws are independent.",
        )
    if attempt.refusal:
        raise attempt.refusal
    return finding


@_check("order.strong", _claimed_search, *_SOUND, when=lambda options: options.strong_order)
def strong(claimed: ClaimedSearch, level: float) -> Finding:
    """A step must have the right law to order 1, and no low term in its error on any path."""
    search = claimed.search
    order = claimed.options.strong_order or 0
    if failure := _failure_of_order_1(search):
        return failure
    for point in search.simulator.points:
        if error := strong_errors.pathwise(search.simulator, point, order):
            return _strong_failure(error, order)
    if order > 1 and (fault := search.order_2_in_the_mean()):
        return diagnosis.explained(search, fault, lead=f"Strong order 1, not {order:g}: ")
    return _holds(search, f"strong order {order:g}")


@_check(
    "order.weak", _claimed_search, *_SOUND, "order.strong", when=lambda options: options.weak_order
)
def weak(claimed: ClaimedSearch, level: float) -> Finding:
    """The moments of a step must be those of the solution, up to h to the claimed order."""
    search = claimed.search
    order = claimed.options.weak_order
    if failure := _failure_of_order_1(search):
        return failure
    if order == 2 and (fault := search.order_2()):
        return diagnosis.explained(search, fault, lead="Weak order 1, not 2: ")
    return _holds(search, f"weak order {order:g}")


def _failure_of_order_1(search: FaultSearch) -> Finding | None:
    """The failure of a step's covariance, shape or drift, or None if all are right."""
    with MayRefuse() as attempt:
        fault = search.order_1
    if attempt.refusal:
        return powers.cause_of(attempt.refusal, search.first_steps)
    return diagnosis.of_order_1(search, fault) if fault else None


def _strong_failure(error: PathwiseError, claimed: float) -> Finding:
    """The failure of a strong claim, with the order that this error of a step leaves.

    Errors of the size h^(k/2) and of mean zero add up over 1 / h steps to h^((k - 1)/2).
    """
    name = error.point.stated.variables[error.variable]
    return failed(
        f"Strong order {(error.power - 1) / 2:g}, not {claimed:g}: a step of {name} has an error "
        f"of the size {terms.size(error.power)}.\n"
        f"At {error.point} it is about {error.size:.2g} times that.",
        _ADVICE_BY_POWER[error.power],
    )


def _unseen(at_points: list[Deviation]) -> float:
    """The largest error of one quantity that could have gone unseen at all of its points."""
    return min(deviation.unseen for deviation in at_points)


def _holds(search: FaultSearch, claim: str) -> Finding:
    """The pass, with the smallest faults that it could have seen."""
    simulator = search.simulator
    drifts = search.cleared_of(DRIFT)
    unseen_drift = max(map(_unseen, drifts))
    unseen_variance = max(map(_unseen, search.cleared_of(VARIANCE, CORRELATION)))

    variance = "a variance"
    moved = "a variable"
    variables = simulator.points[0].stated.variables
    if simulator.seen < len(variables):  # tiny steps show nothing of those that it does not return
        moved = listed(list(variables[: simulator.seen]))
        variance += f" of {moved}"

    points = in_points(len(simulator.points))
    message = f"Its first steps meet the conditions of {claim}, at {points}."
    sensitivity = f"{variance} {unseen_variance:.1%} off"
    if unseen_drift < _SHARP:
        sensitivity += (
            f", and a drift that moves {moved} by {SURELY * unseen_drift:.0e} of its spread"
        )
    elif simulator.jumps:
        message += " Its paths jump as h changes, so its drift is left to whole runs."
    else:
        message += " They show its drift only vaguely, so that is left to whole runs."
    return passed(message, sensitivity=sensitivity, figure=diagnosis.figure(drifts[0]))


def is_vague_in_h2(session: Session, solver: Solver) -> bool:
    """Whether weak order 2 is claimed, and tiny steps were too noisy to show the terms in h^2."""
    if session.options.weak_order != 2:
        return False
    simulator = simulator_of(session, solver)
    if simulator.rounding or simulator.memory:
        return True
    terms_in_h2 = _claimed_search(session, solver).search.cleared_of(*moments.OF_ORDER_2)
    return any(_unseen(at_points) > _VAGUE for at_points in terms_in_h2)


def strong_slope(session: Session, solver: Solver) -> Finding | None:
    """The finding on the slope of the global strong error against h, on logarithmic scales.

    It is a second test of a strong claim, at finite steps. None if no strong order is claimed, or
    if the states are rounded.
    """
    simulator = simulator_of(session, solver)
    order = session.options.strong_order
    if not order or simulator.rounding:
        return None
    stages = partial(strong_errors.stages, simulator, simulator.points[0])
    level = session.level / len(session.solvers) / _SHARES_OF_A_SLOPE
    return backstop.strong_slope("your equation", order, stages, level)
