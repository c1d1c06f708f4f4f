"""The checks of `--equation`. Their ids are those of the checks that they stand in for."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from randem.convergence import backstop
from randem.local_error import terms
from randem.options import ORDER, Options
from randem.probing import Solver
from randem.runner import Check, Finding, Session, Skipped, Verdict, clock, failed, passed
from randem.runner.session import Inconclusive, shared
from randem.simulators import diagnosis, expansion, increments, law
from randem.simulators.diagnosis import Measure, Search
from randem.simulators.expansion import DRIFT
from randem.simulators.increments import CORRELATION, VARIANCE
from randem.simulators.problems import Point, listed
from randem.simulators.simulator import Simulator, simulator_of
from randem.solvers.base import Misbehaviour
from randem.stats import deviation
from randem.stats.deviation import Deviation

_SOUND = ["interface.output", "noise.independent"]
_SHARP = 0.01  # of the spread: a drift that is known this well has been extrapolated
_VAGUE = 0.25  # of the spread: a term in h^2 that is known no better settles nothing
_LAW_SHARES = (1, 1 / 4, 1 / 4)  # of the sample, at the first points
_TERMS = {
    "1": "g dW is wrong. Column j of dW is the increment of the equation's noise j.",
    "2": "Look at Milstein's term g'g (dW^2 - h) / 2, and at dA if the noises do not commute.",
    "3": "Look at the terms in h dW, h dH and dW^3.",
}


def _check(id: str, measure: Any, *premises: str, when: Callable[[Options], Any] = bool) -> Check:
    return Check(id, [ORDER], measure, premises, when, stands_in="equation")


@shared
def search_of(session: Session, solver: Solver) -> tuple[Search, Options]:
    it = simulator_of(session, solver)
    if solver.traits.per_path and not solver.given_dW and increments.ignores_the_seed(it):
        raise Inconclusive("Each call gives the same path, and one path shows no law.")
    return Search(it, session.level / len(session.solvers)), session.options


@_check("interface.output", simulator_of)
def returns_states(it: Simulator, level: float) -> Finding:
    point = it.points[0]
    moves = it.tiny_steps(point, 2, 8)
    if np.abs(moves[:, 0] / point.spread[: it.seen]).max() > it.tiny**0.5:
        return failed(
            "The first state is not the start.", "Return the start first, and store copies."
        )
    return passed(
        f"It returns finite states, in {'single' if it.solver.single else 'double'} precision."
    )


_check("interface.clock", clock.fault, "interface.output", when=lambda o: o.read)(clock.keeps_time)


def _own_draws(session: Session, solver: Solver) -> Simulator:
    if solver.given_dW:
        raise Skipped("It is given its noise.")
    return simulator_of(session, solver)


@_check("noise.independent", _own_draws, "interface.output")
def independent(it: Simulator, level: float) -> Finding:
    if increments.ignores_the_seed(it):
        read = it.solver.traits.read
        if not read or read.names.keys() & {"rng", "seed", "key", "generator"}:
            return failed(
                "Every seed gives the same paths.", "Draw from the seed that it is given."
            )
        said = "It sets its own seed, so each call repeats the same draws, and no sample is fresh."
        return Finding(Verdict.INCONCLUSIVE, f"{said}\nTake the seed as a parameter.")
    each = level / (deviation.STAGES * 6 * it.seen)
    found, _ = deviation.settled(lambda _: list(increments.dependences(increments.draws(it), each)))
    if not found:
        return passed(
            "Its draws are independent across paths, seeds and steps that are not neighbours."
        )
    name = found.point.stated.variables[found.of[0]]
    if found.quantity == increments.PATHS:
        wrong = (
            f"Its paths share their noise: a step of {name} has the correlation {found.found:.2g}"
        )
        return failed(f"{wrong} between paths.", "Draw a new normal for each path, in each step.")
    wrong = f"Its steps share their noise: in {name}, {found.quantity} have the correlation"
    return failed(f"{wrong} {found.found:.2g}.", "Draw afresh for each step, and add the steps up.")


def _violated(search: Search, found: tuple[Deviation, Measure], lead: str = "") -> Finding:
    (wrong, *rest), figure = search.explained(*found)
    wrong = lead + wrong[0].lower() + wrong[1:] if lead else wrong
    return Finding(Verdict.FAIL, "\n".join([wrong, *rest]), figure=figure)


def _holds(search: Search, claim: str) -> Finding:
    drifts, variances = (
        [found for key, found in search.seen.items() if key[0] in names]
        for names in ([DRIFT], [VARIANCE, CORRELATION])
    )
    drift, variance = (
        max(min(d.unseen for d in found) for found in each) for each in (drifts, variances)
    )
    said = f"Its first steps meet the conditions of {claim}, at {len(search.it.points)} points."
    reach = f"a variance {variance:.1%} off"
    if drift < _SHARP:
        reach += f", and a drift that moves a variable by {drift:.0e} of its spread"
    else:
        said += " Its paths jump as h changes, so its drift is left to order.simulated."
    return passed(said, sensitivity=reach, figure=diagnosis.figure(drifts[0]))


@_check("order.strong", search_of, *_SOUND, when=lambda options: options.strong_order)
def strong(seen: tuple[Search, Options], level: float) -> Finding:
    search, order = seen[0], seen[1].strong_order or 0
    if search.order_1:
        return _violated(search, search.order_1)
    for start in search.it.points:
        if found := expansion.pathwise(search.it, start, order):
            point = found.point
            power, name = int(found.quantity), point.stated.variables[found.of[0]]
            size = found.found * point.spread[found.of[0]] / point.time ** (power / 2)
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
def weak(seen: tuple[Search, Options], level: float) -> Finding:
    search, order = seen[0], seen[1].weak_order
    if search.order_1:
        return _violated(search, search.order_1)
    if order == 2 and (fault := search.order_2()):
        return _violated(search, fault, "Weak order 1, not 2: ")
    return _holds(search, f"weak order {order:g}")


def _horizons(session: Session, solver: Solver) -> tuple[Search, Options, dict[Point, float]]:
    search, options = search_of(session, solver)
    times = {p: law.horizon(search.it, p) for p in search.it.points[: len(_LAW_SHARES)]}
    if not any(times.values()):
        raise Inconclusive(
            "Paths leave the equation's domain at once, or it refuses a run of finite steps.\n"
            "Move the start away from the boundary with --bind."
        )
    return search, options, {point: time for point, time in times.items() if time}


@_check("order.simulated", _horizons, *_SOUND, "order.strong", "order.weak")
def same_law(seen: tuple[Search, Options, dict[Point, float]], level: float) -> Finding:
    (search, options, times), levels = seen, []
    it, each = search.it, search.each / len(law.STEPS)
    for (point, time), share in zip(times.items(), _LAW_SHARES, strict=False):
        try:
            found, last = law.settled(it, point, time, share, each)
        except Misbehaviour as trouble:
            if not trouble.raised:
                raise
            continue  # as when one path in thousands takes the root of a negative number
        if found:
            return _another_law(found, last)
        levels.append(last)
    if not levels:
        return Finding(
            Verdict.INCONCLUSIVE,
            "It raises on some paths of each long run.\nKeep them in its domain.",
        )
    point, time = levels[0].deviations[0].point, levels[0].reference.time
    if order := options.strong_order:
        stages = partial(law.strong_errors, it, point, time)
        slope = backstop.strong_slope("your equation", order, stages, level / 8)
        if slope.verdict != Verdict.PASS:
            return slope
    for n in law.COARSE_STEPS[::-1]:
        with suppress(Misbehaviour):
            levels.insert(
                0, law.compared(it, point, levels[0].reference, n, len(levels[0].moves), each)
            )
    return _biases(
        [found for found in levels if found.deviations[0].point is point], search, options
    )


def _biases(levels: list[law.Level], search: Search, options: Options) -> Finding:
    def bias(found: law.Level) -> str:
        worst = max(found.deviations, key=lambda each: each.size)
        seen = any(each.suspect for each in found.deviations)
        size = f"{worst.size:.1%}" if seen else f"under {worst.size + worst.unseen / 2:.1%}"
        return f"{size} with h = {found.reference.time / found.n:.3g}"

    time, point = levels[0].reference.time, levels[0].deviations[0].point
    said = (
        f"In units of its spread, its law at t = {point.t0 + time:.3g} has a bias of "
        f"{listed(list(map(bias, levels)))}."
    )
    if not any(each.suspect for found in levels for each in found.deviations):
        said = f"No bias was detected. {said}"
    higher = [found for key, found in search.seen.items() if key[0].endswith("h^2,")]
    vague = any(min(each.unseen for each in found) > _VAGUE for found in higher)
    if options.weak_order == 2 and vague and any(each.proved for each in levels[0].deviations):
        why = "Its paths are not smooth enough in h to show if that bias falls as h^2."
        return Finding(Verdict.INCONCLUSIVE, f"{said}\n{why} Claim --weak-order 1.")
    unseen = max(each.unseen + each.floor for each in levels[-1].deviations)
    return passed(
        said,
        sensitivity=f"a law at t = {point.t0 + time:.3g} that is {unseen:.1%} of its spread off",
    )


def _another_law(found: Deviation, level: law.Level) -> Finding:
    point, true = found.point, level.reference.fine[:, found.of]
    own = level.moves[:, found.of][np.isfinite(level.moves).all(axis=1)]
    names = listed([point.stated.variables[i] for i in found.of])
    if found.of[1:]:
        what, numbers = "correlation", [np.corrcoef(x.T).flat[1] for x in (own, true)]
    elif found.quantity == law.MEAN:
        what, numbers = "mean", [point.x0[found.of[0]] + x.mean() for x in (own, true)]
    else:
        what, numbers = "standard deviation", [x.std() for x in (own, true)]
    lost = f" {1 - len(own) / len(level.moves):.0%} of its paths are NaN." * (
        len(own) < len(level.moves)
    )
    return failed(
        f"The law of {names} is wrong at t = {point.t0 + level.reference.time:.3g}, and smaller "
        f"steps do not mend it.\nFrom {point}, in {level.n} steps, its {what} is "
        f"{numbers[0]:.4g}, where the equation gives {numbers[1]:.4g}.{lost}",
        f"The variance of its first steps is right. So look at the drift of {names}, and for a "
        "time or a coefficient that is not updated, or a bound that the equation lacks.",
    )
