"""Runs a function on test problems of its equation."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from randem.arrays import Array
from randem.probing import Solver
from randem.simulators.problems import Point
from randem.solvers.base import Inputs
from randem.stats.rounding import Rounding

FEW = 64  # paths, in a call that only looks at the function
# A fault as large as a test's threshold is caught half of the time. A pass states this multiple.
SURELY = 2
_OUTLIER, _RARE = 10, 0.25  # standard deviations of a step; a share of the paths
_CALL_VALUES = 2**22  # of states in one call


@dataclass
class Simulator:
    solver: Solver
    rng: np.random.Generator
    effort: float  # the profile's sample sizes, beside the standard ones
    seen: int  # it returns the first so many variables
    pairs: str | None = None  # where it puts antithetic paths: "apart" or "together"
    jumps: bool = False  # some of its paths are not smooth in h
    rounding: Rounding | None = None  # of its states, which then hides tiny steps
    points: list[Point] = field(default_factory=list)

    @property
    def tiny(self) -> float:
        """As a share of the time scale: a step whose higher terms and rounding are both small."""
        return 2.0**-14 if self.solver.single else 2.0**-18

    def samples(self, batched: int, per_path: int) -> int:
        return max(FEW, int(self.effort * (per_path if self.solver.traits.per_path else batched)))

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
        width = max(FEW, _CALL_VALUES // (n * len(point.x0)))
        return (self.pose(point, n, h, min(width, paths - k)) for k in range(0, paths, width))

    def tiny_steps(self, point: Point, n: int, paths: int) -> Array:
        h = self.tiny * point.time
        return np.concatenate(
            [self.quiet_moves(point, each) for each in self.blocks(point, n, h, paths)]
        )

    def have_jumped(self, point: Point, inputs: Inputs, moves: Array) -> np.ndarray:
        """Of each path of a short run. Where many seem to have, its noise is wrong instead."""
        steps, duration = np.diff(moves, axis=1), inputs.h * inputs.shape[1] / (moves.shape[1] - 1)
        sizes = np.abs(steps) / (point.noise[: self.seen] * duration**0.5)
        jumped = (sizes > _OUTLIER * np.maximum(1, np.median(sizes, axis=(0, 1)))).any(axis=(1, 2))
        return jumped & (jumped.mean() < _RARE)

    def quiet_moves(self, point: Point, inputs: Inputs) -> Array:
        """Of tiny steps. If the equation has jumps, a rare path with one repeats another path."""
        moves = self.moves(inputs)
        if point.jump_rate and (jumped := self.have_jumped(point, inputs, moves)).any():
            moves[jumped] = moves[~jumped][: jumped.sum()]
        return moves
