"""Runs the user's simulator from the test problems of its equation."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from randem.arrays import Array
from randem.options import PROFILES, Profile
from randem.probing import Solver
from randem.simulators.problems import Point
from randem.solvers.inputs import Inputs
from randem.stats.rounding import Rounding

FEW_PATHS = 64  # paths, in a call that only looks at how the simulator behaves
# A fault as large as a test's threshold is caught half of the time. A pass states this multiple.
SURELY = 2
# Where the mirror image of an antithetic path lies: half a call further on, or in the next row.
APART = "apart"
TOGETHER = "together"
_OUTLIER = 10  # standard deviations. No normal draw is so large, so a larger step is a jump
_RARE = 0.25  # if this share of the paths seems to jump, their noise is too large instead
_CALL_VALUES = 2**22  # numbers in the states of one call, which then take 32 MiB


def tiny_share(is_single: bool) -> float:
    """A tiny step, as a share of the time scale.

    A shorter step has smaller higher terms, but more of its move is lost to rounding.
    """
    return 2.0**-14 if is_single else 2.0**-18


def effort_of(profile: Profile) -> float:
    """The profile's sample sizes, as a multiple of the standard ones."""
    return profile.draws / PROFILES["standard"].draws


@dataclass
class Simulator:
    """The user's code, with what has been learnt of how it behaves, and its test problems."""

    solver: Solver
    rng: np.random.Generator
    effort: float  # a factor on every standard sample size
    seen: int  # the code returns the first so many variables
    pairs: str | None = None  # APART or TOGETHER, if its paths come in antithetic pairs
    jumps: bool = False  # some paths are not smooth in h (branches.py). This is no jump term
    rounding: Rounding | None = None  # of its states, which then hides tiny steps
    memory: float | None = None  # a time far below its own step, which hides tiny steps too
    points: list[Point] = field(default_factory=list)

    @property
    def tiny(self) -> float:
        """A tiny step, as a share of a point's time scale."""
        return tiny_share(self.solver.single)

    def tiny_step(self, point: Point) -> float:
        """The size h of a tiny step from this point."""
        return self.tiny * point.time

    def samples(self, batched: int, per_path: int) -> int:
        """A sample size, scaled by the effort.

        The standard size is `per_path` for code that steps each path alone, and else `batched`.
        """
        traits = self.solver.traits
        standard = per_path if traits.per_path or traits.loops_over_paths else batched
        return max(FEW_PATHS, int(self.effort * standard))

    def pose(self, point: Point, n: int, h: float, paths: int) -> Inputs:
        """The inputs of n steps of the size h, with a fresh seed, and fresh noise if it takes any.

        Antithetic pairs are asked for twice as many paths, since `moves` keeps one of each pair.
        """
        sde = point.sde.in_calculus(self.solver.calculus)
        times = point.t0 + h * np.arange(n + 1)
        rows = 2 * paths if self.pairs else paths
        x0 = np.tile(point.x0, (rows, 1))
        inputs = self.solver.inputs(sde.drift, x0, times, self.rng, sde.diffusion)
        return inputs.with_areas() if self.solver.used_areas else inputs

    def blocks(self, point: Point, n: int, h: float, paths: int) -> Iterator[Inputs]:
        """The inputs of `pose`, spread over as many calls as keep each within _CALL_VALUES."""
        width = max(FEW_PATHS, _CALL_VALUES // (n * len(point.x0)))
        return (self.pose(point, n, h, min(width, paths - k)) for k in range(0, paths, width))

    def moves(self, inputs: Inputs) -> Array:
        """The states of one call less the start, (paths, states, variables seen).

        Of each antithetic pair, one path is kept.
        """
        moves = self.solver.states(inputs)[..., : self.seen] - inputs.x0[0, : self.seen]
        if self.pairs == TOGETHER:
            return moves[::2]
        if self.pairs == APART:
            return moves[: len(moves) // 2]
        return moves

    def tiny_steps(self, point: Point, n: int, paths: int) -> Array:
        """The `quiet_moves` of runs of n tiny steps."""
        calls = self.blocks(point, n, self.tiny_step(point), paths)
        return np.concatenate([self.quiet_moves(point, inputs) for inputs in calls])

    def quiet_moves(self, point: Point, inputs: Inputs) -> Array:
        """The `moves` of tiny steps, with no jump in them.

        If the equation has jumps, the rare path with one is replaced by a copy of another path.
        """
        moves = self.moves(inputs)
        if point.jump_rate:
            jumped = self.have_jumped(point, inputs, moves)
            moves[jumped] = moves[~jumped][: jumped.sum()]
        return moves

    def have_jumped(self, point: Point, inputs: Inputs, moves: Array) -> np.ndarray:
        """Whether each path of a short run has a step far too large for the diffusion, (paths,)."""
        steps = np.diff(moves, axis=1)
        duration = inputs.h * inputs.shape[1] / steps.shape[1]  # end states come as one long step
        sizes = np.abs(steps) / (point.noise[: self.seen] * duration**0.5)
        usual = np.maximum(1, np.median(sizes, axis=(0, 1)))
        jumped = (sizes > _OUTLIER * usual).any(axis=(1, 2))
        return jumped if jumped.mean() < _RARE else np.zeros_like(jumped)
