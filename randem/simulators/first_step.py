"""The first step of each path as a polynomial in sqrt(h), from which powers.py explains a failure.

Under one seed the first step moves by

    a_0 + a_1 h^0.5 + a_2 h + a_3 h^1.5 + a_4 h^2 + ...

In a right step a_0 = 0, a_1 is g times a draw of mean 0, and a_2 has the mean f. Unlike moments.py,
this takes none of that for granted, and is far less sharp. Here the a_k are in the user's units.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.simulators.expansion import MomentExpansion
from randem.simulators.problems import Point
from randem.simulators.simulator import Simulator

_NODES = 2.0 ** -np.arange(4, 11)  # the values of sqrt(h / T), for the time scale T
_TERMS = 5  # a_0 to a_4
_POINTS = 4  # at which the first step is expanded
# Fewer paths than these cannot tell uniform draws from others.
_PATHS_IN_A_BATCH = 2**13
_PATHS_ONE_BY_ONE = 2**8
STANDARD_ERRORS = 6  # by which a mean must stand out, also among thousands of coordinates
MATERIAL = 0.02  # of the spread: a smaller term is left to the sharper tests
SURE = 10  # a term so many times its scatter or its error is neither noise nor a poor fit


def nodes(is_single: bool) -> Array:
    """The values of sqrt(h / T). Those for float32 are larger, to stand out of its rounding."""
    return _NODES * (4 if is_single else 1)


class Term(NamedTuple):
    """One of the a_k. All but the sample have the shape (d,)."""

    sample: Array  # (paths, d)
    mean: Array
    scatter: Array  # the standard deviation over the paths
    error: Array  # the usual error of the fit on one path, with that of rounding
    least: Array  # the smallest value that matters

    @property
    def width(self) -> Array:
        """How far the mean may be off, by the fit and by sampling."""
        return self.error + STANDARD_ERRORS * self.scatter / np.sqrt(len(self.sample))

    @property
    def has_a_mean(self) -> Any:
        """Whether the mean of each coordinate is plainly not 0."""
        return np.abs(self.mean) > self.width + self.least + SURE * self.error


@dataclass
class FirstStepExpansion:
    """The first step at one test problem, of a small equation or of large arrays."""

    problem: Any  # a Point or a Site: it has `stated`, `values`, `x0`, `time` and `spread`
    t0: float
    drift: Array  # (d,): the equation's
    noise: Array  # (d,): the root of the equation's variance
    nodes: Array
    moves: Array  # (nodes, paths, variables seen)
    eps: float  # of the type in which the simulator computes
    place: Callable[[int], str]  # the problem in words, for a fault in this coordinate

    @cached_property
    def terms(self) -> list[Term]:
        """The a_k, by the polynomial through all nodes but the largest.

        The polynomial through all nodes but the smallest gives their error, which is large where
        paths are not smooth in h.
        """
        problem = self.problem
        seen = self.moves.shape[-1]
        fine_weights = np.linalg.inv(np.vander(self.nodes[1:], increasing=True))
        coarse_weights = np.linalg.inv(np.vander(self.nodes[:-1], increasing=True))
        largest_states = np.abs(problem.x0[:seen]) + np.abs(self.moves).max(axis=(0, 1))
        terms = []
        for k in range(_TERMS):
            unit = problem.time ** (k / 2)
            fine = np.tensordot(fine_weights[k], self.moves[1:], 1) / unit
            coarse = np.tensordot(coarse_weights[k], self.moves[:-1], 1) / unit
            rounding = self.eps * largest_states * np.abs(fine_weights[k]).sum() / unit
            terms.append(
                Term(
                    sample=fine,
                    mean=fine.mean(axis=0),
                    scatter=fine.std(axis=0),
                    error=np.abs(fine - coarse).mean(axis=0) + rounding,
                    least=MATERIAL * problem.spread[:seen] / unit,
                )
            )
        return terms

    @cached_property
    @np.errstate(all="ignore")
    def power_of_the_noise(self) -> Array:
        """The power of h with which the smallest moves scatter, (d,). NaN if rounding hides it."""
        larger = self.moves[-3].std(axis=0)
        smaller = self.moves[-1].std(axis=0)
        rounding = self.eps * np.abs(self.problem.x0[: len(smaller)])
        power = np.log(larger / smaller) / np.log(self.nodes[-3] / self.nodes[-1]) / 2
        return np.where(smaller > SURE * rounding, power, np.nan)

    def draws(self, part: slice) -> Array:
        """The draws a_1 / g of these coordinates, in one row. They should have variance 1."""
        noise = self.noise[part]
        has_noise = noise > 0
        return (self.terms[1].sample[:, part][:, has_noise] / noise[has_noise]).ravel()


def expansions(simulator: Simulator) -> list[FirstStepExpansion]:
    """The first step at each of the first few points, apart from those where it gives no answer."""
    expanded = []
    for point in simulator.points[:_POINTS]:
        with suppress(Misbehaviour):
            expanded.append(_expansion(simulator, point))
    return expanded


def _expansion(simulator: Simulator, point: Point) -> FirstStepExpansion:
    paths = _PATHS_ONE_BY_ONE if simulator.solver.traits.per_path else _PATHS_IN_A_BATCH
    run = MomentExpansion.posed(simulator, point, 1, paths, power=2)
    run = replace(run, nodes=nodes(simulator.solver.single))
    seen = simulator.seen
    return FirstStepExpansion(
        problem=run.point,
        t0=point.t0,
        drift=point.drift[:seen],
        noise=np.where(point.noisy, point.noise, 0.0)[:seen],
        nodes=run.nodes,
        moves=run.moves[:, :, -1] * run.point.spread[:seen],
        eps=simulator.solver.eps,
        place=lambda i: point.described(point.names_for((i,))),
    )
