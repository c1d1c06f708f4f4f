"""The checks of tiny steps under `--equation`, with the ids of those that they stand in for."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from randem.calling.misbehaviour import Misbehaviour
from randem.convergence import backstop
from randem.local_error import terms
from randem.options import ORDER, Options
from randem.probing import Solver
from randem.runner import Check, Finding, Session, Skipped, Verdict, clock, failed, passed
from randem.runner.session import Inconclusive, shared
from randem.simulators import diagnosis, increments, powers, strong_errors
from randem.simulators.diagnosis import FaultSearch, Measure
from randem.simulators.expansion import DRIFT
from randem.simulators.increments import CORRELATION, VARIANCE
from randem.simulators.points import simulator_of
from randem.simulators.problems import in_points, listed
from randem.simulators.simulator import SURELY, Simulator
from randem.stats import deviation
from randem.stats.deviation import Deviation

_SOUND = ["interface.output", "noise.independent"]
_SHARP = 0.01  # of the spread: a drift that is known this well has been extrapolated
_VAGUE = 0.25  # of the spread: a term in h^2 that is known no better settles nothing
_SHARES_OF_A_SLOPE = 8  # of its check's level: half is for the law, and it has four stages
_TERMS = {
    "1": "g dW is wrong. Column j of dW is the increment of the equation's noise j.",
    "2": "Look at Milstein's term g'g (dW^2 - h) / 2, and at dA if the noises do not commute.",
    "3": "Look at the terms in h dW, h dH and dW^3.",
}


def _check(id: str, measure: Any, *premises: str, when: Callable[[Options], Any] = bool) -> Check:
    def applies(options: Options) -> bool:
        return bool(when(options)) and not options.recorded

    return Check(id, [ORDER], measure, premises, applies, stands_in="equation")


def _unrounded(session: Session, solver: Solver) -> Simulator:
    it = simulator_of(session, solver)
    if it.rounding:
        raise Skipped(f"Its states are rounded to {it.rounding}, which hides tiny steps.")
    return it


@shared
def search_of(session: Session, solver: Solver) -> tuple[FaultSearch, Options]:
    it = _unrounded(session, solver)
    with suppress(Misbehaviour):  # the search meets that again, and can explain it
        if solver.traits.per_path and not solver.given_dW and increments.ignores_the_seed(it):
            raise Inconclusive("Each call gives the same path, and one path shows no law.")
    return FaultSearch(it, session.level / len(session.solvers)), session.options


@_check("interface.output", _unrounded)
def returns_states(it: Simulator, level: float) -> Finding:
    point = it.points[0]
    moves = it.tiny_steps(point, 2, 8)
    if np.abs(moves[:, 0] / point.spread[: it.seen]).max() > it.tiny**0.5:
        return failed(
            "The first state is not the start.", "Return the start first, and store copies."
        )
    precision = "single" if it.solver.single else "double"
    return passed(f"Its first state is the start, and it computes in {precision} precision.")


_clock = _check("interface.clock", clock.measured, "interface.output", when=lambda o: o.read)
_clock(clock.keeps_time)


def _own_draws(session: Session, solver: Solver) -> Simulator:
    if solver.given_dW:
        raise Skipped("It is given its noise.")
    return _unrounded(session, solver)


@_check("noise.independent", _own_draws, "interface.output")
def independent(it: Simulator, level: float) -> Finding:
    """A step that does not shrink with h makes the steps of a path depend on each other, or blow
    up, whatever its draws are. The check of the order names that."""
    unknown = Finding(
        Verdict.INCONCLUSIVE,
        "Its steps do not shrink with h, which hides whether its draws are independent.",
    )
    try:
        finding = _independence(it, level)
    except Misbehaviour as trouble:
        if trouble.may_be_refusal and powers.not_shrinking(powers.first_steps(it)):
            return unknown
        raise
    if finding.verdict == Verdict.FAIL and powers.not_shrinking(powers.first_steps(it)):
        return unknown
    return finding


def _independence(it: Simulator, level: float) -> Finding:
    if increments.ignores_the_seed(it):
        read = it.solver.traits.read
        if not read or read.names.keys() & {"rng", "seed", "key", "generator"}:
            return failed(
                "Every seed gives the same paths.", "Draw from the seed that it is given."
            )
        said = "It sets its own seed, so each call repeats the same draws, and no sample is fresh."
        return Finding(Verdict.INCONCLUSIVE, f"{said}\nTake the seed as a parameter.")
    each = level / (deviation.STAGES * 7 * it.seen)

    def measured(_: int) -> list[Deviation]:
        draws = increments.draws(it)
        found = list(increments.dependences(draws, each))
        # Copies make the other tests too sure, so only that of common noise comes before them.
        if found and not any(one.proved for one in found if one.quantity == increments.PATHS):
            found.insert(0, increments.repeated_paths(draws, each))
        return found

    found, _ = deviation.settled(measured)
    if not found:
        return passed(
            "Its draws are independent across paths, seeds and steps that are not neighbours."
        )
    name = found.point.stated.variables[found.indices[0]]
    if found.quantity == increments.COPIES:
        return failed(
            f"Its paths share their noise: {found.found:.0%} of them repeat another.",
            "Give each batch of paths a seed of its own, or draw all from one generator.",
        )
    if found.quantity == increments.PATHS:
        wrong = (
            f"Its paths share their noise: a step of {name} has the correlation {found.found:.2g}"
        )
        return failed(f"{wrong} between paths.", "Draw a new normal for each path, in each step.")
    wrong = f"Its steps share their noise: in {name}, {found.quantity} have the correlation"
    return failed(f"{wrong} {found.found:.2g}.", "Draw afresh for each step, and add the steps up.")


def _violated(search: FaultSearch, found: tuple[Deviation, Measure], lead: str = "") -> Finding:
    with suppress(Misbehaviour):
        if (
            not lead
            and found[0].quantity != increments.RESTING  # it has no noise between its jumps
            and (i := increments.jumps_unstated(search.it, search.it.points[0])) is not None
        ):
            name = found[0].point.stated.variables[i]
            return failed(
                f"{name} jumps, and the equation has no jump term. Between its jumps, the "
                f"{diagnosis.named(found[0])} is not the equation's.",
                f"If it is meant to jump, state that, as in: d{name} = ... "
                "+ Y dN; dN ~ Poisson(lam dt); Y ~ Normal(a, b).",
            )
    (wrong, *rest), figure = search.explained(*found)
    wrong = lead + wrong[0].lower() + wrong[1:] if lead else wrong
    return Finding(Verdict.FAIL, "\n".join([wrong, *rest]), figure=figure)


def _unless_of_order_1(search: FaultSearch) -> Finding | None:
    """The failure of a step's covariance, drift or shape. A wrong power of h is said first."""
    try:
        if not (fault := search.order_1):
            return None
    except Misbehaviour as trouble:
        if trouble.may_be_refusal and (lines := powers.not_shrinking(search.first_steps)):
            return Finding(Verdict.FAIL, "\n".join(lines))
        raise
    if lines := powers.wrong_power(search.first_steps):
        return Finding(Verdict.FAIL, "\n".join(lines))
    return _violated(search, fault)


def _holds(search: FaultSearch, claim: str) -> Finding:
    drifts, variances = (
        [found for key, found in search.seen.items() if key[0] in names]
        for names in ([DRIFT], [VARIANCE, CORRELATION])
    )
    drift, variance = (
        max(min(d.unseen for d in found) for found in each) for each in (drifts, variances)
    )
    said = f"Its first steps meet the conditions of {claim}, at {in_points(len(search.it.points))}."
    variables = search.it.points[0].stated.variables
    of_whom, whom = "", "a variable"
    if variables[search.it.seen :]:  # tiny steps show nothing of those that it does not return
        whom = listed(list(variables[: search.it.seen]))
        of_whom = f" of {whom}"
    reach = f"a variance{of_whom} {variance:.1%} off"
    if drift < _SHARP:
        reach += f", and a drift that moves {whom} by {SURELY * drift:.0e} of its spread"
    else:
        said += " Its paths jump as h changes, so its drift is left to whole runs."
    return passed(said, sensitivity=reach, figure=diagnosis.figure(drifts[0]))


@_check("order.strong", search_of, *_SOUND, when=lambda options: options.strong_order)
def strong(seen: tuple[FaultSearch, Options], level: float) -> Finding:
    search, order = seen[0], seen[1].strong_order or 0
    if failure := _unless_of_order_1(search):
        return failure
    for start in search.it.points:
        if found := strong_errors.pathwise(search.it, start, order):
            point = found.point
            power, name = int(found.quantity), point.stated.variables[found.indices[0]]
            size = found.found * point.spread[found.indices[0]] / point.time ** (power / 2)
            return failed(
                f"Strong order {(power - 1) / 2:g}, not {order:g}: a step of {name} has an error "
                f"of the size {terms.size(power)}.\nAt {point} it is about "
                f"{size:.2g} times that.",
                _TERMS[found.quantity],
            )
    if order > 1 and (fault := search.order_2(in_the_mean=True)):
        return _violated(search, fault, f"Strong order 1, not {order:g}: ")
    return _holds(search, f"strong order {order:g}")


@_check("order.weak", search_of, *_SOUND, "order.strong", when=lambda options: options.weak_order)
def weak(seen: tuple[FaultSearch, Options], level: float) -> Finding:
    search, order = seen[0], seen[1].weak_order
    if failure := _unless_of_order_1(search):
        return failure
    if order == 2 and (fault := search.order_2()):
        return _violated(search, fault, "Weak order 1, not 2: ")
    return _holds(search, f"weak order {order:g}")


def is_vague_in_h2(session: Session, solver: Solver) -> bool:
    """Under a claim of weak order 2: tiny steps were too noisy to show the terms in h^2."""
    if session.options.weak_order != 2:
        return False
    if simulator_of(session, solver).rounding:
        return True
    seen = search_of(session, solver)[0].seen
    higher = [found for key, found in seen.items() if key[0].endswith("h^2,")]
    return any(min(each.unseen for each in found) > _VAGUE for found in higher)


def strong_slope(session: Session, solver: Solver) -> Finding | None:
    """The backstop of a strong claim: the slope of its error, on the same noise as the solution."""
    it, order = simulator_of(session, solver), session.options.strong_order
    if not order or it.rounding:
        return None
    stages = partial(strong_errors.stages, it, it.points[0])
    level = session.level / len(session.solvers) / _SHARES_OF_A_SLOPE
    return backstop.strong_slope("your equation", order, stages, level)
