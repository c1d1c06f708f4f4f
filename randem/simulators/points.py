"""Finds the test problems at which a function's tiny steps are judged.

Parameters are drawn, so that a default of 1 hides no missing factor. But a state that the solution
cannot reach is not the function's business. So the starts are its own if it has any, or states to
which its paths lead at its own values, and a point beyond one of its clips is set aside.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from randem.calling.misbehaviour import Misbehaviour
from randem.options import ITO, PROFILES
from randem.probing import Solver
from randem.probing.solver import SINGLE
from randem.runner import Session
from randem.runner.session import Inconclusive, shared
from randem.simulators import habits
from randem.simulators.problems import Point, in_points, listed
from randem.simulators.simulator import FEW, Simulator
from randem.simulators.stated import Values

_TRIES = 4  # times as many values as are wanted, since it may refuse most
_MOST_POINTS = 12
_COSTLY = 4  # times smaller are the samples of code whose calls are costly

Refusals = list[tuple[Point, Misbehaviour]]


@shared
def simulator_of(session: Session, solver: Solver) -> Simulator:
    """Raises Misbehaviour if it refuses every value."""
    stated, traits = session.stated, solver.traits
    solver = replace(solver, calculus=session.options.calculus or traits.calculus or ITO)
    effort = session.profile.draws / PROFILES["standard"].draws
    count = min(_MOST_POINTS, 3 + session.profile.drawn_cases // 8)
    if traits.has_costly_calls:
        effort, count = effort / _COSTLY, max(3, count // 2)
    seen = traits.built_in.seen if traits.built_in else len(stated.variables)
    simulator = Simulator(solver, session.rng("simulator", solver.way), effort, seen)
    drawn = _with_its_own_values(
        simulator, stated.drawn(simulator.rng, _TRIES * count), stated.variables
    )
    refusals = Refusals()
    accepted = _accepted(
        simulator, [Point(stated, values, stated.start) for values in drawn], refusals
    )
    clipped = list[Point]()
    for point in accepted:
        if not (simulator.points or clipped):
            simulator.rounding = habits.rounding(simulator, point)
        if simulator.rounding or not habits.is_clipped(simulator, point):
            simulator.points.append(point)
        else:
            clipped.append(point)
        if len(simulator.points) == count:
            break
    if not simulator.points:  # then it is no clip, but how the function moves
        simulator.points, clipped = clipped[:count], []
    if not simulator.points and refusals:
        raise refusals[0][1]
    if not simulator.points:
        raise Inconclusive(
            "The equation is not smooth at any start tried. Give another with --bind."
        )
    if not (solver.given_dW or simulator.rounding):
        simulator.pairs = habits.antithetic_pairs(simulator)
    session.remarks |= dict.fromkeys(_remarks(simulator, refusals, clipped))
    return simulator


def _with_its_own_values(
    simulator: Simulator, drawn: list[Values], variables: tuple[str, ...]
) -> list[Values]:
    """Its own values come first, and starts that are drawn last."""
    built_in, own = simulator.solver.traits.built_in, dict(simulator.solver.traits.own.defaults)
    if not built_in:
        return drawn
    starts = {name: value for name, value in own.items() if name in variables}
    from_its_start = [values | starts for values in drawn[1:]]
    from_elsewhere = drawn[1:] if starts else []
    return [drawn[0] | own, *from_its_start, *from_elsewhere, built_in.accepted.values]


def _accepted(simulator: Simulator, points: list[Point], refusals: Refusals) -> Iterator[Point]:
    """Every second one starts where a path of its own has led, as does any repeated one."""
    known = set()
    for k, point in enumerate(points):
        try:
            point, again = started(simulator, point), str(point) in known
            known.add(str(point))
            if again or not point.smooth or (k % 2 and simulator.points):
                point = _moved_on(simulator, point) or point
            if point.smooth and not (again and str(point) in known):
                try_out(simulator, point, point.time)
                yield point
        except Misbehaviour as trouble:
            if not trouble.may_be_refusal:
                raise
            refusals.append((point, trouble))


def try_out(simulator: Simulator, point: Point, time_scale: float) -> None:
    """Make a short run from the point, which raises Misbehaviour if the simulator refuses it."""
    simulator.moves(simulator.pose(point, 4, time_scale / 64, FEW))


def started(simulator: Simulator, point: Point) -> Point:
    """With its own start for each variable whose start it does not take."""
    h = simulator.tiny * point.time_or_longest
    answer = simulator.solver.answer(simulator.pose(point, 2, h, 8))
    simulator.solver = replace(simulator.solver, ends_only=answer.states.ndim == 2)
    simulator.solver = replace(simulator.solver, eps=SINGLE) if answer.single else simulator.solver
    traits = simulator.solver.traits
    built_in, values = traits.built_in, dict(point.values)
    for i, name in enumerate(point.stated.variables):
        if built_in and name not in (*built_in.settable, *dict(traits.own.fixed)):
            values[name] = float(answer.states[0, 0, i])
    return replace(point, values=values)


def _moved_on(simulator: Simulator, point: Point) -> Point | None:
    """A state to which one of its own paths leads, since a reference's may leave its domain.

    The path is one at its own parameters, since drawn ones may lead past a guard that its user
    never meets. The state must not be too near the edge, where the time scale is far shorter. Nor
    may it lie beyond, where the noise has ended, since the solution never gets there.
    """
    traits, names = simulator.solver.traits, point.stated.variables
    time = point.time_or_longest
    built_in = traits.built_in
    if built_in and min(len(built_in.settable), built_in.seen) < len(names):
        return None
    later = not built_in or (traits.read and traits.read.one_step and "t0" in traits.read.names)
    has_noise = np.diag(point.covariance) > 0
    parameters = {name: value for name, value in traits.own.defaults if name not in names}
    own = replace(point, values=point.values | parameters)
    spreads = own.spread if own.smooth else np.full(len(names), np.inf)
    step = own.time_or_longest / 16
    with suppress(Misbehaviour):
        for x in point.x0 + simulator.moves(simulator.pose(own, 16, step, 8))[:, -1]:
            start = dict(zip(names, map(_short, x, spreads), strict=True))
            there = Point(point.stated, point.values | start, point.t0 + time * bool(later))
            keeps_its_noise = (np.diag(there.covariance)[has_noise] > 0).all()
            if there.smooth and there.time >= time / 4 and keeps_its_noise:
                return there
    return None


def _short(value: float, spread: float) -> float:
    """In three digits, or in as many as keep it within a tenth of its spread."""
    digits = np.ceil(np.log10(max(1, abs(value) / spread))) + 2
    return float(f"{value:.{int(np.clip(digits, 3, 17))}g}")


def _remarks(simulator: Simulator, refusals: Refusals, clipped: list[Point]) -> Iterator[str]:
    stated = simulator.points[0].stated
    if hidden := stated.variables[simulator.seen :]:
        yield (
            f"It does not return {listed(list(hidden))}, which is judged only by its effect on the "
            f"law of {listed(list(stated.variables[: simulator.seen]))}. So even a large fault "
            "there can pass. Return every variable for a sharp check."
        )
    if simulator.rounding:
        yield f"Its states are rounded to {simulator.rounding}, so only whole runs were judged."
        return
    ranges = []
    for name in stated.names:
        values = [point.values[name] for point in simulator.points]
        low, high = f"{min(values):.3g}", f"{max(values):.3g}"
        ranges.append(f"{name} = {low}" if low == high else f"{name} from {low} to {high}")
    yield f"Its tiny steps were tried at {in_points(len(simulator.points))}, with {listed(ranges)}."
    if refusals:
        point, trouble = refusals[0]
        yield f"It refused {len(refusals)} more, which is no fault. At {point} it {trouble.cause}"
    if clipped:
        yield f"At {len(clipped)} more it clips the start, as at {clipped[0]}. They were left out."
    if simulator.pairs:
        yield "Its paths come in antithetic pairs."
