"""Runs a function on test problems of its equation, and finds those that it accepts."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from randem.arrays import Array, rms
from randem.options import ITO, PROFILES
from randem.probing import Solver
from randem.probing.solver import SINGLE
from randem.runner import Session
from randem.runner.session import Inconclusive, shared
from randem.simulators.problems import Point, listed
from randem.solvers.base import Inputs, Misbehaviour

_CALL_VALUES = 2**22  # of states in one call
_FEW = 64  # paths, in a call that only looks at the function
_MIRRORED = 0.1  # of the moves: what may be left of them, once each is added to its mirror image
_TRIES = 4  # times as many values as are wanted, since it may refuse most
_MOST_POINTS = 12


@dataclass
class Simulator:
    solver: Solver
    rng: np.random.Generator
    effort: float  # the profile's sample sizes, beside the standard ones
    seen: int  # it returns the first so many variables
    pairs: str | None = None  # where it puts antithetic paths: "apart" or "together"
    jumps: bool = False  # some of its paths are not smooth in h
    points: list[Point] = field(default_factory=list)

    @property
    def tiny(self) -> float:
        """As a share of the time scale: a step whose higher terms and rounding are both small."""
        return 2.0**-14 if self.solver.single else 2.0**-18

    def samples(self, batched: int, per_path: int) -> int:
        return max(_FEW, int(self.effort * (per_path if self.solver.traits.per_path else batched)))

    def pose(self, point: Point, n: int, h: float, paths: int) -> Inputs:
        """With a fresh seed, and fresh noise if it takes that."""
        sde, times = point.sde.in_calculus(self.solver.calculus), point.t0 + h * np.arange(n + 1)
        x0 = np.tile(point.x0, (paths * (2 if self.pairs else 1), 1))
        inputs = self.solver.inputs(sde.drift, x0, times, self.rng, sde.diffusion)
        return inputs.with_areas() if self.solver.used_areas else inputs

    def moves(self, inputs: Inputs) -> Array:
        """From the start, (paths, states, variables seen). Of an antithetic pair, one path."""
        X = self.solver.states(inputs)[..., : self.seen] - inputs.x0[0, : self.seen]
        return X[::2] if self.pairs == "together" else X[: len(X) // 2] if self.pairs else X

    def blocks(self, point: Point, n: int, h: float, paths: int) -> Iterator[Inputs]:
        width = max(_FEW, _CALL_VALUES // (n * len(point.x0)))
        return (self.pose(point, n, h, min(width, paths - k)) for k in range(0, paths, width))

    def tiny_steps(self, point: Point, n: int, paths: int) -> Array:
        h = self.tiny * point.time
        return np.concatenate([self.moves(each) for each in self.blocks(point, n, h, paths)])


@shared
def simulator_of(session: Session, solver: Solver) -> Simulator:
    """Raises Misbehaviour if it refuses every value."""
    stated, traits, rng = session.stated, solver.traits, session.rng("simulator", solver.way)
    built_in, count = traits.built_in, min(_MOST_POINTS, 3 + session.profile.drawn_cases // 8)
    solver = replace(solver, calculus=session.options.calculus or traits.calculus or ITO)
    effort = session.profile.draws / PROFILES["standard"].draws
    it = Simulator(solver, rng, effort, built_in.seen if built_in else len(stated.variables))
    drawn, refusals = stated.drawn(rng, _TRIES * count), list[tuple[Point, Misbehaviour]]()
    if built_in:
        drawn = [drawn[0] | built_in.defaults, *drawn[1:], built_in.accepted.values]
    for point in islice(
        _accepted(it, [Point(stated, v, stated.start) for v in drawn], refusals), count
    ):
        it.points.append(point)
    if not it.points and refusals:
        raise refusals[0][1]
    if not it.points:
        raise Inconclusive(
            "The equation is not smooth at any start tried. Give another with --bind."
        )
    it.pairs = None if solver.given_dW else _pairs(it)
    session.remarks |= dict.fromkeys(_remarks(it, refusals))
    return it


def _accepted(
    it: Simulator, points: list[Point], refusals: list[tuple[Point, Misbehaviour]]
) -> Iterator[Point]:
    """Every second one starts where a path of its own has led, as does any repeated one."""
    known = set()
    for k, point in enumerate(points):
        try:
            point, again = _started(it, point), str(point) in known
            known.add(str(point))
            if again or not point.smooth or (k % 2 and it.points):
                point = _moved_on(it, point) or point
            if point.smooth and not (again and str(point) in known):
                it.moves(it.pose(point, 4, point.time / 64, _FEW))
                yield point
        except Misbehaviour as trouble:
            if not trouble.may_be_refusal:
                raise
            refusals.append((point, trouble))


def _started(it: Simulator, point: Point) -> Point:
    """With its own start for each variable whose start it does not take."""
    h = it.tiny * (point.time if point.smooth else 1)
    answer = it.solver.answer(it.pose(point, 2, h, 8))
    it.solver = replace(it.solver, ends_only=answer.states.ndim == 2)
    it.solver = replace(it.solver, eps=SINGLE) if answer.single else it.solver
    built_in, values = it.solver.traits.built_in, dict(point.values)
    for i, name in enumerate(point.stated.variables):
        if built_in and name not in built_in.settable:
            values[name] = float(answer.states[0, 0, i])
    return replace(point, values=values)


def _moved_on(it: Simulator, point: Point) -> Point | None:
    """A reference's paths may leave its domain. Its own may come too near the edge, where the time
    scale is far shorter."""
    traits, names = it.solver.traits, point.stated.variables
    time, built_in = point.time if point.smooth else 1.0, traits.built_in
    if built_in and len(built_in.settable) + built_in.seen < 2 * len(names):
        return None
    later = not built_in or (traits.read and traits.read.one_step and "t0" in traits.read.names)
    with suppress(Misbehaviour):
        for x in point.x0 + it.moves(it.pose(point, 16, time / 16, 8))[:, -1]:
            start = {name: float(f"{value:.3g}") for name, value in zip(names, x, strict=True)}
            there = Point(point.stated, point.values | start, point.t0 + time * bool(later))
            if there.smooth and there.time >= time / 4:
                return there
    return None


def _pairs(it: Simulator) -> str | None:
    point = it.points[0]
    z = it.tiny_steps(point, 2, _FEW)[:, -1] / point.noise[: it.seen]
    z -= z.mean(axis=0)
    sums = {"apart": z[: _FEW // 2] + z[_FEW // 2 :], "together": z[::2] + z[1::2]}
    return next((name for name, total in sums.items() if rms(total) < _MIRRORED * rms(z)), None)


def _remarks(it: Simulator, refusals: list[tuple[Point, Misbehaviour]]) -> Iterator[str]:
    stated, ranges = it.points[0].stated, []
    for name in stated.names:
        low, high = (f"{end([p.values[name] for p in it.points]):.3g}" for end in (min, max))
        ranges.append(f"{name} = {low}" if low == high else f"{name} from {low} to {high}")
    yield f"It was tried at {len(it.points)} points, with {listed(ranges)}."
    if refusals:
        point, trouble = refusals[0]
        yield f"It refused {len(refusals)} more, which is no fault. At {point} it {trouble.cause}"
    if it.pairs:
        yield "Its paths come in antithetic pairs, so one of each pair was used."
    if hidden := stated.variables[it.seen :]:
        yield f"It does not return {listed(list(hidden))}, which is judged only by its effect."
