"""Jumps that the equation lacks: steps beyond `Allowances.limit`, the largest that is right.

The martingales cut such steps off, so they are counted here. Their number is set beside the
binomial law.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from randem.arrays import Array
from randem.martingale_problem.defects import Defect, of_the_whole_run
from randem.martingale_problem.steps import Steps
from randem.stats import evidence

JUMPS = "jumps"

# A step is *far* beyond its limit at this many times the limit.
_FAR = 3
# The chances that a right step lies beyond the limit, and far beyond it. The limit is set for one
# step in 10^15, so these leave room for a scatter of g that the probes miss.
_CHANCE_BEYOND = 1e-6
_CHANCE_FAR_BEYOND = 1e-16
# Outliers in more than this share of the steps are a wrong variance, and no jumps.
_LARGEST_SHARE = 0.05


class LargestStep(NamedTuple):
    """The step of one variable that lies furthest out."""

    standard_deviations: float
    t: float
    state: float
    residual: float


class Outliers(NamedTuple):
    """Sums over each variable's regular steps, as (d,). z is the standardised residual."""

    regular: Array  # the number of regular steps
    squares: Array  # the sum of z^2
    beyond: Array  # the number of steps beyond the limit, which are the outliers
    far_beyond: Array  # the number of those that are far beyond it
    outlying_squares: Array  # the sum of z^2 over the outliers
    # The sum of (z^2 h)^2 over the outliers: their quartic variation, in the unit g^4. As h falls,
    # that of a diffusion goes to 0, and that of jumps stays.
    quartic: Array
    largest: list[LargestStep]

    @classmethod
    def among(cls, steps: Steps) -> Self:
        """Counts the outliers in a block of steps."""
        squares = steps.standardised**2
        d = len(squares)
        excess = _squared_share_of_the_limit(steps, squares)
        outlying = np.nonzero(excess > 1)
        variable, segment, step = outlying

        def by_variable(values: Array) -> Array:
            return np.bincount(variable, weights=values, minlength=d).astype(float)

        return cls(
            regular=steps.regular.sum(axis=(1, 2)),
            squares=squares.sum(axis=(1, 2)),
            beyond=by_variable(np.ones(len(variable))),
            far_beyond=by_variable(np.where(excess[outlying] > _FAR**2, 1.0, 0.0)),
            outlying_squares=by_variable(squares[outlying]),
            quartic=by_variable((squares[outlying] * steps.starts.h[segment, step]) ** 2),
            largest=[_largest_step(steps, i, squares[i]) for i in range(d)],
        )

    def joined(self, other: "Outliers | None") -> "Outliers":
        """The sums over both sets of steps."""
        if other is None:
            return self
        return Outliers(
            regular=self.regular + other.regular,
            squares=self.squares + other.squares,
            beyond=self.beyond + other.beyond,
            far_beyond=self.far_beyond + other.far_beyond,
            outlying_squares=self.outlying_squares + other.outlying_squares,
            quartic=self.quartic + other.quartic,
            largest=[max(pair) for pair in zip(self.largest, other.largest, strict=True)],
        )

    def are_jumps(self, i: int) -> bool:
        """Whether the outliers of variable i are rare, and make most of its variance's excess."""
        are_rare = self.beyond[i] < _LARGEST_SHARE * self.regular[i]
        excess_of_the_rest = self.squares[i] - self.outlying_squares[i] - self.regular[i]
        return bool(are_rare and self.outlying_squares[i] > excess_of_the_rest)


def _squared_share_of_the_limit(steps: Steps, squares: Array) -> Array:
    """(z / limit)^2, or 0 where the equation itself allows a step of any size."""
    limit = steps.allowances.limit
    share = squares / np.where(steps.regular, limit, 1) ** 2
    if steps.room is not None:
        # A step that could reach the boundary may end in a reset.
        share = np.where(steps.room > limit, share, 0)
    if steps.jumps:
        share = np.where(steps.jumps.can_jump, 0, share)
    return share


def _largest_step(steps: Steps, i: int, squares: Array) -> LargestStep:
    """The step in which variable i has the largest z^2, given those squares."""
    at = np.unravel_index(squares.argmax(), squares.shape)
    return LargestStep(
        standard_deviations=float(np.sqrt(squares[at])),
        t=float(steps.starts.t[at]),
        state=float(steps.starts.x[i][at]),
        residual=float(steps.residual[i][at]),
    )


def defects(outliers: Outliers, sum_of_h: float, level: float) -> Iterator[Defect]:
    """One defect for each variable that has regular steps.

    Its size is the outliers' quartic variation per unit of time, or 0 if they may be chance.
    """
    chances = np.array([_CHANCE_BEYOND, _CHANCE_FAR_BEYOND])
    tests = len(chances) * len(outliers.regular)
    for i in np.flatnonzero(outliers.regular).tolist():
        counts = np.array([outliers.beyond[i], outliers.far_beyond[i]], dtype=int)
        log_p = evidence.binomial(counts, int(outliers.regular[i]), 0, chances).min()
        size = 0.0
        if log_p <= np.log(level / tests) and outliers.are_jumps(i):
            size = float(outliers.quartic[i]) / sum_of_h
        yield of_the_whole_run(JUMPS, i, size, score=outliers.largest[i].standard_deviations)
