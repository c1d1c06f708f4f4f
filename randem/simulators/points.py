"""Selects the test problems, or *points*, at which a simulator's tiny steps are judged.

Parameters are drawn, so that a default of 1 hides no missing factor. But a state that the solution
cannot reach is not the simulator's business. So the starts are its own if it has any, or states to
which its paths lead at its own values, and a point beyond one of its clips is set aside.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from randem.calling.misbehaviour import Misbehaviour
from randem.options import ITO
from randem.probing import Solver
from randem.probing.solver import SINGLE
from randem.runner import Session
from randem.runner.session import Inconclusive, shared
from randem.simulators import habits
from randem.simulators.problems import Point, in_points, listed
from randem.simulators.refusals import MayRefuse
from randem.simulators.simulator import FEW_PATHS, Simulator, effort_of
from randem.simulators.stated import StatedEquation
from randem.solvers.traits import Traits

_TRIES = 4  # so many sets of values are drawn for each point, since the simulator may refuse most
_FEWEST_POINTS = 3  # formulas.py fits no formula to fewer
_MOST_POINTS = 12  # each further point costs as much, and seldom shows anything new
_COSTLY = 4  # the samples of code whose calls are costly are so many times smaller

Refusals = list[tuple[Point, Misbehaviour]]


@shared
def simulator_of(session: Session, solver: Solver) -> Simulator:
    """The simulator that all checks of a session share, with its points."""
    return prepared(session, solver, notes_its_values=True)


def prepared(session: Session, solver: Solver, *, notes_its_values: bool) -> Simulator:
    """A simulator with its points and its habits, on which the session gets remarks.

    `notes_its_values` adds a remark on the values that were tried. Raises Misbehaviour if the
    simulator refuses every value.
    """
    stated, traits = session.stated, solver.traits
    solver = replace(solver, calculus=session.options.calculus or traits.calculus or ITO)
    effort = effort_of(session.profile)
    count = min(_MOST_POINTS, _FEWEST_POINTS + session.profile.drawn_cases // 8)
    if traits.has_costly_calls:
        effort /= _COSTLY
        count = max(_FEWEST_POINTS, count // 2)
    seen = traits.built_in.seen if traits.built_in else len(stated.variables)
    simulator = Simulator(solver, session.rng("simulator", solver.way), effort, seen)

    refusals, clipped = _select(simulator, _candidates(simulator, stated, _TRIES * count), count)
    if not (solver.given_dW or simulator.rounding):
        simulator.pairs = habits.antithetic_pairs(simulator)
    session.remarks |= dict.fromkeys(_remarks(simulator, refusals, clipped, notes_its_values))
    return simulator


def beside(simulator: Simulator, stated: StatedEquation, longest: float) -> Simulator:
    """The same simulator with as many points of another equation, of time scales up to `longest`.

    Its old points may not serve: their paths have run at steps that suit the old equation.
    """
    other = replace(simulator, points=[], jumps=False)
    count = len(simulator.points)
    candidates = _candidates(other, stated, _TRIES * count)
    _select(other, [replace(point, longest=longest) for point in candidates], count)
    return other


def _candidates(simulator: Simulator, stated: StatedEquation, count: int) -> list[Point]:
    """The points to try: at its own values, then from its own start, then from drawn starts."""
    traits = simulator.solver.traits
    candidates = stated.drawn(simulator.rng, count)
    if traits.built_in:
        first, *others = candidates
        own = dict(traits.own.defaults)
        own_start = {name: value for name, value in own.items() if name in stated.variables}
        candidates = [first | own]
        candidates += [values | own_start for values in others]
        if own_start:
            candidates += others
        candidates.append(traits.built_in.accepted.values)  # it took these while it was read
    return [Point(stated, values, stated.start) for values in candidates]


def _select(
    simulator: Simulator, candidates: list[Point], count: int
) -> tuple[Refusals, list[Point]]:
    """Give the simulator up to `count` points. Returns those that it refused and that it clips."""
    refusals: Refusals = []
    clipped: list[Point] = []
    for k, point in enumerate(_accepted(simulator, candidates, refusals)):
        if k == 0:
            simulator.rounding = habits.rounding(simulator, point)
        if simulator.rounding or not habits.is_clipped(simulator, point):
            simulator.points.append(point)
        else:
            clipped.append(point)
        if len(simulator.points) == count:
            break

    if simulator.points:
        return refusals, clipped
    if clipped:  # what shows at every point is no clip, but how the simulator moves
        simulator.points = clipped[:count]
        return refusals, []
    if refusals:
        _, first_refusal = refusals[0]
        raise first_refusal
    raise Inconclusive("The equation is not smooth at any start tried. Give another with --bind.")


def _accepted(simulator: Simulator, candidates: list[Point], refusals: Refusals) -> Iterator[Point]:
    """The candidates at which the equation is smooth and the simulator runs.

    Every second one is moved on to where a path has led, and so is one that repeats another or is
    not smooth. Those that the simulator refuses are added to `refusals`.
    """
    tried = set()
    for k, point in enumerate(candidates):
        with MayRefuse() as attempt:
            is_a_repeat = str(point) in tried
            point = started(simulator, point)
            tried.add(str(point))
            is_due_to_move = k % 2 == 1 and bool(simulator.points)
            if is_a_repeat or not point.smooth or is_due_to_move:
                point = _moved_on(simulator, point) or point
            is_still_a_repeat = is_a_repeat and str(point) in tried
            if point.smooth and not is_still_a_repeat:
                try_out(simulator, point, point.time)
                yield point
        if attempt.refusal:
            refusals.append((point, attempt.refusal))


def try_out(simulator: Simulator, point: Point, time_scale: float) -> None:
    """Make a short run from the point, which raises Misbehaviour if the simulator refuses it."""
    simulator.moves(simulator.pose(point, 4, time_scale / 64, FEW_PATHS))


def started(simulator: Simulator, point: Point) -> Point:
    """The point with the simulator's own start for each variable whose start cannot be set.

    The call that shows this also tells the simulator its precision, and whether it returns end
    states only.
    """
    h = simulator.tiny * point.time_or_longest
    answer = simulator.solver.answer(simulator.pose(point, 2, h, 8))
    simulator.solver = replace(simulator.solver, ends_only=answer.states.ndim == 2)
    if answer.single:
        simulator.solver = replace(simulator.solver, eps=SINGLE)

    traits = simulator.solver.traits
    values = dict(point.values)
    if traits.built_in:
        known = {*traits.built_in.settable, *dict(traits.own.fixed)}
        for i, name in enumerate(point.stated.variables):
            if name not in known:
                values[name] = float(answer.states[0, 0, i])
    return replace(point, values=values)


def _moved_on(simulator: Simulator, point: Point) -> Point | None:
    """The point with a start to which one of the simulator's paths leads. None if none will do.

    A reference's path might leave the simulator's domain. The path is one at its own parameters,
    since drawn ones may lead past a guard that its user never meets.
    """
    traits = simulator.solver.traits
    variables = point.stated.variables
    time = point.time_or_longest
    built_in = traits.built_in
    if built_in and min(len(built_in.settable), built_in.seen) < len(variables):
        return None  # some variable cannot be set, or cannot be seen
    t0 = point.t0 + time if _takes_a_first_time(traits) else point.t0
    has_noise = np.diag(point.covariance) > 0

    own_parameters = {name: value for name, value in traits.own.defaults if name not in variables}
    own = replace(point, values=point.values | own_parameters)
    spreads = own.spread if own.smooth else np.full(len(variables), np.inf)
    with suppress(Misbehaviour):
        inputs = simulator.pose(own, 16, own.time_or_longest / 16, 8)
        for state in point.x0 + simulator.moves(inputs)[:, -1]:
            start = dict(zip(variables, map(_with_few_digits, state, spreads), strict=True))
            moved = Point(point.stated, point.values | start, t0)
            # Near an edge of the domain the time scale is far shorter. Beyond it the noise ends.
            keeps_its_noise = (np.diag(moved.covariance)[has_noise] > 0).all()
            if moved.smooth and moved.time >= time / 4 and keeps_its_noise:
                return moved
    return None


def _takes_a_first_time(traits: Traits) -> bool:
    """Whether a run can begin later, as with a general solver or a single step that takes t."""
    if not traits.built_in:
        return True
    return bool(traits.read and traits.read.one_step and "t0" in traits.read.names)


def _with_few_digits(value: float, spread: float) -> float:
    """The value in three digits, or in as many as keep it within a tenth of its spread."""
    digits = np.ceil(np.log10(max(1, abs(value) / spread))) + 2
    return float(f"{value:.{int(np.clip(digits, 3, 17))}g}")


def _remarks(
    simulator: Simulator, refusals: Refusals, clipped: list[Point], notes_its_values: bool
) -> Iterator[str]:
    """The notes of a report on where the simulator was judged, and where it was not."""
    variables = simulator.points[0].stated.variables
    returned = list(variables[: simulator.seen])
    hidden = list(variables[simulator.seen :])
    if hidden:
        yield (
            f"It does not return {listed(hidden)}, which is judged only by its effect on the "
            f"law of {listed(returned)}. So even a large fault "
            "there can pass. Return every variable for a sharp check."
        )
    if simulator.rounding:
        yield f"Its states are rounded to {simulator.rounding}, so only whole runs were judged."
        return
    if notes_its_values:
        yield _values_tried(simulator.points)
    if refusals:
        point, refusal = refusals[0]
        yield f"It refused {len(refusals)} more, which is no fault. At {point} it {refusal.cause}"
    if clipped:
        yield f"At {len(clipped)} more it clips the start, as at {clipped[0]}. They were left out."
    if simulator.pairs:
        yield "Its paths come in antithetic pairs."


def _values_tried(points: list[Point]) -> str:
    ranges = []
    for name in points[0].stated.names:
        values = [point.values[name] for point in points]
        low = f"{min(values):.3g}"
        high = f"{max(values):.3g}"
        ranges.append(f"{name} = {low}" if low == high else f"{name} from {low} to {high}")
    return f"Its tiny steps were tried at {in_points(len(points))}, with {listed(ranges)}."
