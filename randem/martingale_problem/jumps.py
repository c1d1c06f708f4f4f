"""Jumps that the equation lacks: steps beyond the limit of a right one, counted apart."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from randem.arrays import Array
from randem.martingale_problem.defects import Defect, of_the_whole_run
from randem.martingale_problem.steps import Steps
from randem.stats import evidence

JUMPS = "jumps"
# The limit is set for one step in 10^15. These chances, of a step beyond it and of one beyond three
# times it, leave room for a scatter of g that the probes miss.
_WILD = 3
_CHANCES = (1e-6, 1e-16)
_RARE = 0.05  # of the steps: more outliers than this are a wrong variance, and no jumps


class Largest(NamedTuple):
    """The step that lies furthest out."""

    deviations: float
    t: float
    state: float
    move: float


class Outliers(NamedTuple):
    """Sums over each variable's regular steps, in which z is the standardised residual."""

    regular: Array
    squares: Array  # of z
    beyond: Array  # the number of steps beyond the limit
    far_beyond: Array
    outlying_squares: Array
    quartic: Array  # of (z^2 h)^2 over the outliers. Only jumps keep this up as h falls
    largest: list[Largest]

    @classmethod
    def of(cls, steps: Steps) -> Self:
        squares = steps.standardised**2
        beyond = squares / np.where(steps.regular, steps.limit, 1) ** 2
        if steps.sde.margins:  # a step that could reach the boundary may end in a reset
            beyond = np.where(steps.room > steps.limit, beyond, 0)
        if steps.sde.jumps:
            beyond = np.where(steps.jumps.can_jump, 0, beyond)
        out = np.nonzero(beyond > 1)
        variable, d = out[0], len(squares)

        def by_variable(values: Array) -> Array:
            return np.bincount(variable, values, d).astype(float)

        largest = []
        for i in range(d):
            at = np.unravel_index(squares[i].argmax(), steps.h.shape)
            numbers = np.sqrt(squares[i][at]), steps.t[at], steps.x[i][at], steps.residual[i][at]
            largest.append(Largest(*map(float, numbers)))
        return cls(
            regular=steps.regular.sum(axis=(1, 2)),
            squares=squares.sum(axis=(1, 2)),
            beyond=by_variable(np.ones(len(variable))),
            far_beyond=by_variable(np.where(beyond[out] > _WILD**2, 1.0, 0.0)),
            outlying_squares=by_variable(squares[out]),
            quartic=by_variable((squares[out] * steps.h[out[1:]]) ** 2),
            largest=largest,
        )

    def joined(self, other: "Outliers | None") -> "Outliers":
        if other is None:
            return self
        sums = (np.add(a, b) for a, b in zip(self[:-1], other[:-1], strict=True))
        largest = [max(a, b) for a, b in zip(self.largest, other.largest, strict=True)]
        return Outliers._make([*sums, largest])

    def are_jumps(self, i: int) -> bool:
        """They are rare, and account for most of the excess in the variance."""
        others = self.squares[i] - self.outlying_squares[i] - self.regular[i]
        return bool(self.beyond[i] < _RARE * self.regular[i] and self.outlying_squares[i] > others)


def defects(outliers: Outliers, time: float, noisy: np.ndarray, level: float) -> Iterator[Defect]:
    """Its size is the outliers' quartic variation per unit of time, or 0 if they may be chance."""
    tests = len(_CHANCES) * len(noisy)
    for i in np.flatnonzero(outliers.regular).tolist():
        steps = int(outliers.regular[i])
        counts = np.array([outliers.beyond[i], outliers.far_beyond[i]], dtype=int)
        log_p = evidence.binomial(counts, steps, 0, np.array(_CHANCES)).min()
        too_many = log_p <= np.log(level / tests) and outliers.are_jumps(i)
        found = float(outliers.quartic[i]) / time if too_many else 0.0
        yield of_the_whole_run(JUMPS, i, found, score=outliers.largest[i].deviations)
