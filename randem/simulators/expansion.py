"""The drift and the higher terms of a run, by extrapolation to h = 0.

Under one seed, a run moves by a e + b e^2 + ..., path by path, with e = sqrt(h). Here a is g times
the draws, and the mean of b is f times the number of steps. The rest of b is a polynomial in a, so
with Hermite polynomials of a as control variates that mean is nearly exact. The same holds of the
weight of h^2 in each moment, which weak order 2 needs.

A run's first and last steps are often written apart from the others, and so are measured apart.

A sampler that rejects or branches is not smooth in e, and gets wider bounds.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.local_error import extrapolation
from randem.local_error.expansion import NODES, SPARSE
from randem.options import ADDITIVE
from randem.probing.solver import ROUNDINGS
from randem.simulators.controls import Normals
from randem.simulators.problems import FEW_VARIABLES, Point, groups
from randem.simulators.simulator import Simulator
from randem.solvers.base import Inputs
from randem.stats import hermite
from randem.stats.deviation import Deviation

DRIFT = "drift"
# Each quantity, as a moment of the move and a power of e.
MOMENTS = {
    DRIFT: (1, 2),
    "mean, in its term in h^1.5,": (1, 3),
    "mean, in its term in h^2,": (1, 4),
    "second moment, in its term in h^2,": (2, 4),
    "third moment, in its term in h^2,": (3, 4),
}
# The drift of single steps. End states show only the sum of the errors of the first and the last.
FIRST_DRIFT = "drift in the first step"
LAST_DRIFT = "drift in the last step"
END_DRIFT = "drift in the first or the last step"
END_STEPS = (FIRST_DRIFT, LAST_DRIFT, END_DRIFT)
# Guards such as sqrt(v + 1e-6) stay under the first. Second derivatives may be differences.
_FLOORS = {1: 3e-5, 2: 3e-5, 3: 1e-3, 4: 1e-3}
_LEAST = 1000  # roundings in a coefficient
_RANK = 1e-6  # a smaller eigenvalue of the correlations stands for no noise
SHORT_RUN = 4
_JUMPS_IN_A_CALL, _REDRAWS = 0.25, 12
_SHORTENINGS = 3  # each halves how far a path strays
Value = TypeVar("Value")


class Observable(NamedTuple):
    """One of the MOMENTS, of the sum of the moves of some variables."""

    name: str
    group: tuple[int, ...]

    @property
    def moment(self) -> int:
        return MOMENTS[self.name][0]

    @property
    def power(self) -> int:
        return MOMENTS[self.name][1]


@dataclass
class MomentExpansion:
    it: Simulator
    point: Point
    inputs: Inputs
    nodes: Array  # of e, in the root of the time scale

    @classmethod
    def of(cls, it: Simulator, point: Point, n: int, paths: int, power: int) -> "MomentExpansion":
        nodes = NODES[[*SPARSE, -1]] if power < 4 else NODES
        nodes = nodes[:-2] if it.solver.single else nodes
        if not point.jump_rate:
            return cls(it, point, it.pose(point, n, point.time, paths), nodes)
        # A jump would shift all later draws of its call. So the steps are so short that most calls
        # have none, and one that has is drawn again. That leaves the law of the noise as it is.
        longest = _JUMPS_IN_A_CALL / (point.jump_rate * paths * (SHORT_RUN + 1) * nodes[0] ** 2)
        point = replace(point, longest=min(point.time, longest))
        for _ in range(_REDRAWS):
            run = cls(it, point, it.pose(point, n, point.time, paths), nodes)
            if not it.have_jumped(point, inputs := run.at(nodes[0]), it.moves(inputs)).any():
                break
        return run

    def at(self, e: float) -> Inputs:
        return self.inputs.on_grid(self.point.t0 + e**2 * (self.inputs.times - self.point.t0))

    @cached_property
    def moves(self) -> Array:
        """(nodes, paths, states, variables), in the variables' spreads."""
        spread = self.point.spread[: self.it.seen]
        first = self.it.moves(self.at(self.nodes[0]))
        moves = np.empty((len(self.nodes), *first.shape))
        moves[0] = first / spread
        for k, e in enumerate(self.nodes[1:], 1):
            moves[k] = self.it.moves(self.at(e)) / spread
        return moves

    @property
    def rounding(self) -> Array:
        """Of the states, and of a variance such as 1 - exp(-h), which loses digits."""
        sizes = np.abs(self.point.x0) / self.point.spread
        return self.it.solver.eps * (ROUNDINGS * sizes.max() + 1 / self.nodes)

    @cached_property
    def leading(self) -> Array:
        """a for each step that is seen, (paths, steps, variables). Two nodes would leave an error
        in its variance that looks like a term in h^2."""
        e, steps = self.nodes[-3:], np.diff(self.moves[-3:], axis=2)
        weights = np.linalg.inv(np.vander(e / e[0]))[-1] / e
        return np.tensordot(weights, steps, 1)

    def normals(self, n: int, white: bool) -> Normals:
        """The draws of the first n steps. End states show only their sum, as one step."""
        point, seen = self.point, self.it.seen
        if self.inputs.dW is not None:
            draws = self.inputs.dW[:, :n] / point.time**0.5
            return Normals(point, draws, np.eye(draws.shape[-1]), white)
        unit = point.noise[:seen]
        g = point.series.g.value[:seen] / unit[:, None]
        sizes, axes = np.linalg.eigh(g @ g.T)
        whitening = axes[:, sizes > _RANK] / np.sqrt(sizes[sizes > _RANK])
        duration = point.time * self.inputs.shape[1] / self.leading.shape[1]
        steps = self.leading[:, :n] * (point.spread[:seen] / unit / duration**0.5)
        return Normals(point, np.tensordot(steps, whitening, 1), g.T @ whitening, white)


def least_fault(it: Simulator, power: int) -> float:
    """In the weight of e to this power, and in the variable's spread."""
    return max(_FLOORS[power], _LEAST * it.solver.eps)


def within_the_domain(measure: Callable[..., Value]) -> Callable[..., Value]:
    """Repeats it on shorter steps if a path leaves the domain, as Euler's do near a boundary."""

    @wraps(measure)
    def repeated(it: Simulator, point: Point, *given: Any) -> Value:
        for _ in range(_SHORTENINGS):
            try:
                return measure(it, point, *given)
            except Misbehaviour as trouble:
                if not trouble.may_be_refusal:
                    raise
            point = replace(point, longest=point.time / 4)
        return measure(it, point, *given)

    return repeated


def _along(point: Point, group: tuple[int, ...]) -> Array:
    return np.isin(np.arange(len(point.x0)), group) / point.spread


def _errors(
    run: MomentExpansion, n: int, outputs: list[Observable], white: bool
) -> Iterator[Array]:
    """Of each output after n steps, less its fit to the controls: (nodes, paths).

    The outputs share one set of controls. But many variables have too many pairs for that, and so
    each of their higher moments gets a few controls of its own, and is made when it is asked for.
    """
    point = run.point
    state = -1 if run.it.solver.ends_only else n
    by_variable = np.moveaxis(run.moves[:, :, state], -1, 0).copy()
    t = n * point.time * run.nodes[:, None] ** 2
    normals = run.normals(n, white)

    def error(output: Observable) -> Array:
        first, second = point.series.moments(_along(point, output.group))[output.moment]
        move = sum(by_variable[i] for i in output.group)
        # Products are many times faster than NumPy's third power.
        return math.prod([move] * output.moment) - (first * t + second * t**2)

    def controlled(errors: list[Array], controls: Array) -> Array:
        values = np.stack(errors, axis=-1)[:, :, None]
        return np.moveaxis(hermite.controlled(values, controls[:, None]), -1, 0)

    degree = max(output.power for output in outputs)
    sharing = [each for each in outputs if each.moment == 1 or run.it.seen <= FEW_VARIABLES]
    shared = {}
    if sharing:
        fitted = controlled(list(map(error, sharing)), normals.products(degree))
        shared = dict(zip(sharing, fitted, strict=True))
    for output in outputs:
        if output in shared:
            yield shared[output]
        else:
            yield controlled([error(output)], normals.along(_along(point, output.group), degree))[0]


def _deviation(run: MomentExpansion, output: Observable, sample: Array, level: float) -> Deviation:
    """From a sample of the output's error in one step, (nodes, paths)."""
    name, group = output
    point, (moment, power) = run.point, MOMENTS[name]
    # The last node is for the controls. With their help, it would always agree with the others.
    nodes, sample = run.nodes[:-1], sample[:-1]
    # Jumps too rare for the sample could still carry a part of the moment.
    unseen = run.it.jumps * nodes**moment * -np.log(level) / sample.shape[1]
    if moment > 1 or point.sde.noise not in ADDITIVE:  # the controls' variance is rounded too
        unseen += run.it.solver.eps * (nodes / run.nodes[-1]) ** 2
    # The draws are read off the last nodes. Under weak noise, all paths round alike there.
    size = np.abs(point.x0 / point.spread).max()
    unseen += 2 * run.it.solver.eps * size / run.nodes[-1] * nodes**moment
    bounds = extrapolation.mean(nodes, sample[..., None], power, run.rounding[:-1] + unseen, level)
    error = float(bounds.estimate(sample).mean())
    floor = least_fault(run.it, power)
    unit = (point.spread[group[0]] ** moment if not group[1:] else 1) / point.time ** (power / 2)
    stated = 0.0
    if power % 2 == 0:
        weight = point.series.moments(_along(point, group))[moment][power // 2 - 1]
        stated = weight * point.time ** (power / 2) * unit
    width = abs(error) - bounds.lower if bounds.exceeds(floor) else bounds.upper - abs(error)
    numbers = stated + error * unit, stated, abs(width) * unit, unit, floor
    return Deviation(name, group, point, *numbers, bounds.exceeds(floor))


def _alike(one: Deviation, other: Deviation) -> bool:
    return abs(one.found - other.found) <= one.width + other.width


def _sharper(wanted: Deviation, proxy: Deviation) -> Deviation:
    """The proxy stands in if it is known more sharply, unless the two are seen to differ."""
    return proxy if proxy.width < wanted.width and _alike(wanted, proxy) else wanted


def _gain_from_sharing(point: Point, i: int) -> float:
    """A bound on the drift that a step gains from a draw that it shares with the step before.

    It is the Itô correction, sum_j L_j g_ij / 2. The first step of a run must do without it.
    """
    return float(abs(np.trace(np.array(point.series.L_g)[:, i])) / 2)


def _of_an_end_step(name: str, step: Deviation, drift: Deviation, allowed: float) -> Deviation:
    """The drift of one step, which may be off by `allowed`.

    It is a fault of that step only if it also differs from the `drift` within the run.
    """
    floor = step.floor + allowed / step.unit
    certain = step.certain and not _alike(step, drift)
    return replace(step, quantity=name, floor=floor, certain=certain)


@within_the_domain
def deviations(
    it: Simulator,
    point: Point,
    names: list[str],
    white: bool,
    factor: int,
    level: float,
    among: list[tuple[int, ...]] | None = None,
) -> list[Deviation]:
    """The named MOMENTS of a step within a run, and then the named END_STEPS, which need DRIFT.

    They are measured for each variable and pair, or for those `among` them.

    A step within a run is half of what steps 3 and 4 add to steps 1 and 2, so that a method's start
    and end drop out. The first step alone is known far more sharply, above all from end states. It
    stands in their place, unless they show that its error does not accumulate.
    """
    outputs = [
        Observable(name, group)
        for name in names
        for group in among or groups(it.seen)
        if name in MOMENTS and MOMENTS[name][0] >= len(group)
    ]
    power = max(output.power for output in outputs)
    paths = factor * max(256, it.samples(2**12, 2**9))
    read = it.solver.traits.read
    one_step = bool(read and read.one_step)
    ends_only = it.solver.ends_only
    # Where all states are seen, a fifth step keeps the fourth from being the last.
    longest = MomentExpansion.of(it, point, 4 if ends_only or one_step else 5, paths, power)

    def errors(n: int, wanted: list[Observable]) -> Iterator[Array]:
        run = MomentExpansion.of(it, point, n, paths, power) if ends_only and n < 4 else longest
        yield from _errors(run, n, wanted, white)

    def measured(output: Observable, sample: Array) -> Deviation:
        return _deviation(longest, output, sample, level)

    # A multistep method may begin with a step of lower order, whose term in h^2 says nothing.
    after_one = errors(1, [output for output in outputs if one_step or output.power < 4])
    after_five = errors(5, [output for output in outputs if output.name == DRIFT])
    within, at_the_ends = [], []
    for output, two, four in zip(outputs, errors(2, outputs), errors(4, outputs), strict=True):
        added = measured(output, (four - two) / 2)
        if output.power == 4 and not one_step:
            within.append(added)
            continue
        first = measured(output, next(after_one))
        if one_step:  # randem makes its runs, and so all steps are of one kind
            within.append(first if first.width < added.width else added)
            continue
        allowed = 0.0
        if output.name == DRIFT and not white:
            allowed = _gain_from_sharing(point, output.group[0])
        within.append(_sharper(added, replace(first, width=first.width + allowed)))
        if output.name != DRIFT or set(names).isdisjoint(END_STEPS):
            continue
        if ends_only:
            # Two runs of two steps have a first and a last step more than one run of four.
            steps = {END_DRIFT: _sharper(measured(output, 2 * two - four), first)}
        else:
            steps = {FIRST_DRIFT: first, LAST_DRIFT: measured(output, next(after_five) - four)}
        for name, step in steps.items():
            at_the_ends.append(_of_an_end_step(name, step, within[-1], allowed))
    return within + at_the_ends
