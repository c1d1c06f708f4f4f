"""One run of a simulator at several step sizes, under one seed.

The seed fixes the draws, and so each path's move is a function of e = sqrt(h) alone:

    a e + b e^2 + c e^3 + ...

Here a is g times the sum of the draws, and the mean of b is f times the number of steps. From the
values at some *nodes* e, moments.py and strong_errors.py extrapolate such coefficients.

In the code e has no dimension: the step at a node is h = e^2 T, for the point's time scale T. Each
move is divided by its variable's spread. problems.py defines both scales. A sampler that rejects
or branches is not smooth in e: see branches.py.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, Self, TypeVar

import numpy as np

from randem.arrays import Array
from randem.local_error.expansion import NODES, SPARSE
from randem.probing.solver import ROUNDINGS
from randem.simulators.controls import Normals
from randem.simulators.problems import Point
from randem.simulators.refusals import MayRefuse
from randem.simulators.simulator import Simulator
from randem.solvers.inputs import Inputs

SHORT_RUN = 4  # steps: two in which a method may start, and two that are like all later ones
# For each power of e, the smallest error in its coefficient that is a fault, as a share of the
# spread. The effect of a guard such as sqrt(v + 1e-6) stays under the first two. The others allow
# for the error in the series, whose derivatives may be finite differences.
_FLOORS = {1: 3e-5, 2: 3e-5, 3: 1e-3, 4: 1e-3}
_ROUNDINGS_IN_A_COEFFICIENT = 1000  # extrapolation magnifies the rounding of the states
_RANK = 1e-6  # a smaller eigenvalue of the noise's correlation matrix counts as 0
_JUMPS_IN_A_CALL = 0.25  # expected, so that exp(-0.25), or 78%, of the calls have none
_REDRAWS = 12  # all of which have a jump with the probability 0.22^12, or 1e-8
_SHORTENINGS = 3  # each quarters the time, and so halves how far a path strays

Value = TypeVar("Value")


@dataclass
class MomentExpansion:
    """The inputs of one call, to be run at each node."""

    simulator: Simulator
    point: Point
    inputs: Inputs  # at e = 1
    nodes: Array  # the values of e, the largest first

    @classmethod
    def posed(cls, simulator: Simulator, point: Point, n: int, paths: int, power: int) -> Self:
        """Runs of n steps, at enough nodes to find the coefficient of e to this power."""
        nodes = NODES[[*SPARSE, -1]] if power < 4 else NODES
        if simulator.solver.single:
            nodes = nodes[:-2]  # rounding would hide the smallest steps
        if not point.jump_rate:
            return cls(simulator, point, simulator.pose(point, n, point.time, paths), nodes)

        # A jump would shift all later draws of its call. So the steps are so short that most calls
        # have none, and one that has is drawn again. That leaves the law of the noise as it is.
        jumps_per_time = point.jump_rate * paths * (SHORT_RUN + 1) * nodes[0] ** 2
        point = replace(point, longest=min(point.time, _JUMPS_IN_A_CALL / jumps_per_time))
        for _ in range(_REDRAWS):
            run = cls(simulator, point, simulator.pose(point, n, point.time, paths), nodes)
            longest = run.at(nodes[0])
            if not simulator.have_jumped(point, longest, simulator.moves(longest)).any():
                break
        return run

    def at(self, e: float) -> Inputs:
        """The inputs at the node e: the same seed and draws, on steps that are e^2 as long."""
        t0 = self.point.t0
        return self.inputs.on_grid(t0 + e**2 * (self.inputs.times - t0))

    @cached_property
    def moves(self) -> Array:
        """The moves from the start, (nodes, paths, states, variables), in the spreads."""
        spread = self.point.spread[: self.simulator.seen]
        first = self.simulator.moves(self.at(self.nodes[0]))
        moves = np.empty((len(self.nodes), *first.shape))
        moves[0] = first / spread
        for k, e in enumerate(self.nodes[1:], 1):
            moves[k] = self.simulator.moves(self.at(e)) / spread
        return moves

    @property
    def rounding(self) -> Array:
        """A bound on the rounding error of a move at each node, in the spread.

        The states are rounded. And a variance such as 1 - exp(-h) is off by eps / e^2 of itself,
        which changes a move of the size e by eps / e.
        """
        sizes = np.abs(self.point.x0) / self.point.spread
        return self.simulator.solver.eps * (ROUNDINGS * sizes.max() + 1 / self.nodes)

    @cached_property
    def leading(self) -> Array:
        """The coefficient of e in the move between each two states, (paths, steps, variables).

        It comes from the three smallest nodes. Two would leave an error in its variance that looks
        like a term in h^2.
        """
        e = self.nodes[-3:]
        steps = np.diff(self.moves[-3:], axis=2)
        weights = np.linalg.inv(np.vander(e / e[0]))[-1] / e  # take steps / e to e = 0
        return np.tensordot(weights, steps, 1)

    def normals(self, n: int, white: bool) -> Normals:
        """The draws of the first n steps. End states show only their sum, as one step.

        A simulator's own draws are recovered from `leading`, up to a rotation. `white` says that
        each step has draws of its own.
        """
        point = self.point
        if self.inputs.dW is not None:
            draws = self.inputs.dW[:, :n] / point.time**0.5
            return Normals(point, draws, np.eye(draws.shape[-1]), white)

        seen = self.simulator.seen
        unit = point.noise[:seen]
        g = point.series.g.value[:seen] / unit[:, None]
        variances, axes = np.linalg.eigh(g @ g.T)
        has_noise = variances > _RANK
        whitening = axes[:, has_noise] / np.sqrt(variances[has_noise])
        duration = point.time * self.inputs.shape[1] / self.leading.shape[1]
        steps = self.leading[:, :n] * (point.spread[:seen] / unit / duration**0.5)
        return Normals(point, np.tensordot(steps, whitening, 1), g.T @ whitening, white)


def least_fault(simulator: Simulator, power: int) -> float:
    """The smallest error in the coefficient of e^power that counts as a fault, in the spread."""
    return max(_FLOORS[power], _ROUNDINGS_IN_A_COEFFICIENT * simulator.solver.eps)


def within_the_domain(measure: Callable[..., Value]) -> Callable[..., Value]:
    """Make `measure(simulator, point, ...)` try shorter steps if the simulator refuses a run.

    Near a boundary, the paths of a right method such as Euler's may leave the domain.
    """

    @wraps(measure)
    def repeated(simulator: Simulator, point: Point, *arguments: Any, **options: Any) -> Value:
        for _ in range(_SHORTENINGS):
            with MayRefuse():
                return measure(simulator, point, *arguments, **options)
            point = replace(point, longest=point.time / 4)
        return measure(simulator, point, *arguments, **options)

    return repeated
