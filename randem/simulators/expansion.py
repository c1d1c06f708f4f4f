"""The drift and the higher terms of a run, by extrapolation to h = 0.

Under one seed, a run moves by a e + b e^2 + ..., path by path, with e = sqrt(h). Here a is g times
the draws, and the mean of b is f times the number of steps. The rest of b is a polynomial in a, so
with Hermite polynomials of a as control variates that mean is nearly exact. The same holds of the
weight of h^2 in each moment, which weak order 2 needs.

A sampler that rejects or branches is not smooth in e, and gets wider bounds.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from randem.arrays import Array
from randem.brownian import Levy, stream
from randem.convergence.reference import series_scheme
from randem.local_error import estimates, extrapolation
from randem.local_error.expansion import NODES, SPARSE
from randem.options import ADDITIVE
from randem.probing.solver import ROUNDINGS
from randem.simulators.problems import Point, groups
from randem.simulators.simulator import Simulator
from randem.solvers.base import Inputs, Misbehaviour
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
# Guards such as sqrt(v + 1e-6) stay under the first. Second derivatives may be differences.
_FLOORS = {1: 3e-5, 2: 3e-5, 3: 1e-3, 4: 1e-3}
_LEAST = 1000  # roundings in a coefficient
_JUMP = 0.03  # of a draw: a smooth path lies far nearer to a polynomial
_RANK = 1e-6  # a smaller eigenvalue of the correlations stands for no noise
_SAMPLES_PER_CONTROL = 8
_SHORT_RUN, _LONG_RUN = 4, 32
_SHORTENINGS = 3  # each halves how far a path strays
_GROWTH = (_LONG_RUN / _SHORT_RUN) ** 0.25  # halfway to a random walk's, in the logarithm
Value = TypeVar("Value")


@dataclass
class Expansion:
    it: Simulator
    point: Point
    inputs: Inputs
    nodes: Array  # of e, in the root of the time scale

    @classmethod
    def of(cls, it: Simulator, point: Point, n: int, paths: int, power: int) -> "Expansion":
        nodes = NODES[[*SPARSE, -1]] if power < 4 else NODES
        nodes = nodes[:-2] if it.solver.single else nodes
        return cls(it, point, it.pose(point, n, point.time, paths).with_areas(), nodes)

    def at(self, e: float) -> Inputs:
        return self.inputs.on_grid(self.point.t0 + e**2 * (self.inputs.times - self.point.t0))

    @cached_property
    def moves(self) -> Array:
        """(nodes, paths, states, variables), in the variables' spreads."""
        spread = self.point.spread[: self.it.seen]
        return np.array([self.it.moves(self.at(e)) for e in self.nodes]) / spread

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

    def normals(self, covariance: Array) -> Array:
        """The draws of each step, (paths, steps, draws), at variance 1."""
        point, seen = self.point, self.it.seen
        if self.inputs.dW is not None:
            return self.inputs.dW / point.time**0.5
        unit, steps = point.noise[:seen], self.inputs.shape[1] / self.leading.shape[1]
        sizes, axes = np.linalg.eigh(covariance[:seen, :seen] / np.outer(unit, unit))
        root = axes[:, sizes > _RANK] / np.sqrt(sizes[sizes > _RANK] * steps * point.time)
        return self.leading * (point.spread[:seen] / unit) @ root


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


@within_the_domain
def jumps(it: Simulator, point: Point) -> bool:
    """Whether some path is not smooth in e, as when a draw is accepted or a branch is taken."""
    run = Expansion.of(it, point, _SHORT_RUN, it.samples(2**12, 2**8), 2)
    draws = run.moves[:, :, -1].reshape(len(run.nodes), -1) / run.nodes[:, None]
    powers = np.vander(run.nodes / run.nodes[0], 5)
    misfit = np.abs(draws - powers @ np.linalg.lstsq(powers, draws)[0]).max()
    return bool(misfit > _JUMP + (run.rounding / run.nodes).max())


def _along(point: Point, group: tuple[int, ...]) -> Array:
    return np.isin(np.arange(len(point.x0)), group) / point.spread


def _errors(
    run: Expansion, n: int, outputs: list[tuple[str, tuple[int, ...]]], white: bool
) -> Array:
    """Of the moments after n steps, less their fit to the controls: (nodes, paths, outputs)."""
    point, moves = run.point, run.moves[:, :, min(n, run.moves.shape[2] - 1)]
    t, columns = n * point.time * run.nodes[:, None] ** 2, []
    for name, group in outputs:
        moment = MOMENTS[name][0]
        first, second = point.series.moments(_along(point, group))[moment]
        columns.append(moves[..., group].sum(axis=-1) ** moment - first * t - second * t**2)
    z = run.normals(point.covariance)[:, :n]
    # Products of the draws have mean zero only where each step has its own.
    degree = max(MOMENTS[name][1] for name, _ in outputs) if white else 1
    z = z.reshape(len(z), 1, -1)
    most = estimates.SAMPLES_PER_CONTROL * len(z) // _SAMPLES_PER_CONTROL
    controls = hermite.products(z, estimates.control_exponents((1,) * z.shape[-1], degree, most))
    return hermite.controlled(np.stack(columns, axis=-1)[:, :, None], controls)


def _deviation(
    run: Expansion, name: str, group: tuple[int, ...], sample: Array, level: float
) -> Deviation:
    point, (moment, power) = run.point, MOMENTS[name]
    # The last node is for the controls. With their help, it would always agree with the others.
    nodes, sample = run.nodes[:-1], sample[:-1]
    # Jumps too rare for the sample could still carry a part of the moment.
    unseen = run.it.jumps * nodes**moment * -np.log(level) / sample.shape[1]
    if moment > 1 or point.sde.noise not in ADDITIVE:  # the controls' variance is rounded too
        unseen += run.it.solver.eps * (nodes / run.nodes[-1]) ** 2
    bounds = extrapolation.mean(nodes, sample[..., None], power, run.rounding[:-1] + unseen, level)
    error = float(bounds.estimate(sample).mean())
    floor = max(_FLOORS[power], _LEAST * run.it.solver.eps)
    unit = (point.spread[group[0]] ** moment if not group[1:] else 1) / point.time ** (power / 2)
    stated = 0.0
    if power % 2 == 0:
        weight = point.series.moments(_along(point, group))[moment][power // 2 - 1]
        stated = weight * point.time ** (power / 2) * unit
    width = abs(error) - bounds.lower if bounds.exceeds(floor) else bounds.upper - abs(error)
    numbers = stated + error * unit, stated, abs(width) * unit, unit, floor
    return Deviation(name, group, point, *numbers, bounds.exceeds(floor))


@within_the_domain
def deviations(
    it: Simulator, point: Point, names: list[str], white: bool, factor: int, level: float
) -> list[Deviation]:
    """What steps 3 and 4 add to steps 1 and 2, so that a method's start drops out.

    The first step alone is known far more sharply, above all from end states. It stands in their
    place, unless they show that its error does not accumulate.
    """
    outputs = [(name, g) for name in names for g in groups(it.seen) if MOMENTS[name][0] >= len(g)]
    power, paths = (
        max(MOMENTS[name][1] for name in names),
        factor * max(256, it.samples(2**12, 2**9)),
    )
    longest = Expansion.of(it, point, 4, paths, power)
    runs = {
        n: Expansion.of(it, point, n, paths, power) if it.solver.ends_only else longest
        for n in (1, 2)
    }
    one, two, four = (_errors(run, n, outputs, white) for n, run in (runs | {4: longest}).items())
    found, read = [], it.solver.traits.read
    for k, (name, group) in enumerate(outputs):
        first = _deviation(longest, name, group, one[..., k], level)
        added = _deviation(longest, name, group, (four - two)[..., k] / 2, level)
        alike = abs(first.found - added.found) <= first.width + added.width
        # A multistep method may begin with a step of lower order.
        stands = (read and read.one_step) or (alike and MOMENTS[name][1] < 4)
        found.append(first if stands and first.width < added.width else added)
    return found


def driving(it: Simulator, point: Point, inputs: Inputs) -> Levy:
    """The noise of the equation itself. Where it correlates two noises, the function may mix its
    independent ones by any root, which we find by orthogonal Procrustes analysis."""
    noise = inputs.with_areas().noise
    if not (point.stated.correlated and it.solver.traits.built_in):
        return noise
    trial = it.pose(point, 1, it.tiny**1.5 * point.time, 64)
    moves = it.moves(trial)[:, -1] - point.drift[: it.seen] * trial.h
    own = np.linalg.lstsq(trial.noise.dW[:, 0], moves)[0].T
    left, _, right = np.linalg.svd(
        (point.series.g.value[: it.seen].T / point.noise[: it.seen] ** 2) @ own
    )
    Q = left @ right
    return Levy(noise.dW @ Q.T, noise.dH @ Q.T, Q @ noise.dA @ Q.T)


@within_the_domain
def pathwise(it: Simulator, point: Point, order: float) -> Deviation | None:
    """The first coefficient of the error that the strong order rules out, and that accumulates."""

    def errors(n: int) -> tuple[Expansion, Array]:
        run = Expansion.of(it, point, n, 64, 4)
        run = replace(run, nodes=run.nodes / (n // _SHORT_RUN) ** (1 / 3))
        noise, true = driving(it, point, run.inputs), []
        for e in run.nodes:
            at, scaled = run.at(e), noise.scaled(np.full(n, e**2))
            true.append(series_scheme(point.sde, at.x0, at.times, scaled, stream(0), False).states)
        true_moves = (np.array(true)[:, :, -1] - point.x0) / point.spread
        return run, run.moves[:, :, -1] - true_moves[..., : it.seen]

    short = errors(_SHORT_RUN)
    for power, i in np.ndindex(round(2 * order), it.seen):

        def size(
            run: Expansion, values: Array, power: int = power + 1, i: int = i
        ) -> extrapolation.Bounds:
            return extrapolation.size(run.nodes, values[..., i], power, run.rounding)

        few, floor = size(*short), max(_FLOORS[3], _LEAST * it.solver.eps)
        if few.exceeds(floor) and size(*errors(_LONG_RUN)).lower > _GROWTH * few.lower:
            found = few.lower / _SHORT_RUN**0.5
            return Deviation(str(power + 1), (i,), point, found, 0, 0, 1, floor / 2, True)
    return None
