"""The strong errors of several solvers on one equation and the same noise, path by path."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from randem import areas, noise
from randem.areas import Levy
from randem.arrays import Array
from randem.candidates.base import Misbehaviour
from randem.equations.model import Model
from randem.observe.subject import Subject
from randem.studies import own_noise, truth
from randem.studies.entrants import Entrant, Team

BLOCK_VALUES = 2**22  # of states and noise in one call at the finest level
BLOCK_PATHS = 1024  # enough to hide the cost of a Python loop's step
BLOWN_UP = 1e60  # higher powers of larger errors would overflow
# Levels share their paths while one grid holds them all in at most this many times the steps
# of the finest.
_COMMON_GRID = 4


@dataclass(frozen=True)
class Contest:
    model: Model
    steps: tuple[int, ...]  # ascending
    seed: int
    ends_only: bool = False  # errors are taken at the last time alone

    @property
    def families(self) -> list[list[int]]:
        """The levels, in groups that share their Brownian paths. The first holds the finest."""
        groups: list[list[int]] = []
        for n in reversed(self.steps):
            fitting = (g for g in groups if math.lcm(n, *g) <= _COMMON_GRID * self.steps[-1])
            if (group := next(fitting, None)) is None:
                groups.append([n])
            else:
                group.append(n)
        return groups

    @property
    def values_per_path(self) -> int:
        d, m = self.model.dim, self.model.noises
        return max(math.lcm(*family) for family in self.families) * (d + 2 * m + m * m)

    @property
    def block_paths(self) -> int:
        d, m = self.model.dim, self.model.noises
        supports = 4 * (m + 1) * d * m  # values of g in one step of the reference
        return max(1, min(BLOCK_PATHS, BLOCK_VALUES // max(self.values_per_path, supports)))


class Loss(NamedTuple):
    """Paths that blew up or left the equation's domain: how many, and the first of them."""

    paths: int
    first: int
    time: float
    steps: int


@dataclass
class Tally:
    """One solver's results on some paths."""

    errors: Array  # (paths, levels); NaN where the solver or the reference lost the path
    own_losses: list[Loss] = field(default_factory=list)  # one for each block with any
    reference_losses: list[Loss] = field(default_factory=list)
    doubt: float = 0.0  # the reference's own error
    size: float = 0.0  # of the states, which sets their rounding
    trouble: Misbehaviour | None = None

    def add(self, later: "Tally") -> None:
        """All but the errors, which are joined only once."""
        self.own_losses += later.own_losses
        self.reference_losses += later.reference_losses
        self.doubt, self.size = max(self.doubt, later.doubt), max(self.size, later.size)
        self.trouble = self.trouble or later.trouble


@np.errstate(all="ignore")
def block(team: Subject, contest: Contest, rows: dict[int, int], first: int) -> dict[int, Tally]:
    """Runs entrant k on the first rows[k] paths of the block that starts at path `first`."""
    entrants = {k: cast(Team, team.candidate).entrants[k] for k in rows}
    sheets = {k: _Sheet(contest, rows[k]) for k in rows}
    sharing = {k: entrant for k, entrant in entrants.items() if entrant.given_dW}
    paths = max((rows[k] for k in sharing), default=0)
    for n, solved, levy in _shared_levels(contest, paths, first) if sharing else ():
        for k, entrant in sharing.items():
            sheets[k].on_given_noise(entrant, n, solved, levy, first)
    for k in entrants.keys() - sharing.keys():
        for n in contest.steps:
            sheets[k].on_own_noise(entrants[k], n, first)
    return {k: sheet.closed(first) for k, sheet in sheets.items()}


def _shared_levels(
    contest: Contest, paths: int, first: int
) -> Iterator[tuple[int, truth.Truth, Levy]]:
    """Each level, with the solution and the noise on its grid."""
    model = contest.model
    for family in contest.families:
        rng, common = noise.stream(contest.seed, "noise", first, family[0]), math.lcm(*family)
        x0 = model.starts(paths, rng)
        dW = noise.increments(model.grid(common), paths, model.noises, rng)
        factor = truth.refinement(model, common, contest.steps[-1])
        doubt = first == 0 and contest.steps[-1] in family
        solved = truth.solution(model, x0, dW, factor, rng, doubt)
        levy = solved.levy
        for n in family:
            finer = levy if levy.dW.shape[1] % n == 0 else solved.levy
            levy = areas.coarsen(finer, finer.dW.shape[1] // n) if n < common else finer
            yield n, solved, levy


class _Sheet:
    """Notes one entrant's errors and lost paths in one block, until it misbehaves."""

    def __init__(self, contest: Contest, paths: int) -> None:
        self._contest, self._paths = contest, paths
        shape = (paths, len(contest.steps))
        self._tally = Tally(np.full(shape, np.nan))
        self._own_lost_at, self._reference_lost_at = np.full(shape, np.inf), np.full(shape, np.inf)

    def on_given_noise(
        self, entrant: Entrant, n: int, solved: truth.Truth, levy: Levy, first: int
    ) -> None:
        if self._tally.trouble:
            return
        rng = noise.stream(self._contest.seed, "solver", first, n)
        right, levy = solved.states[: self._paths], truth.first_paths(levy, self._paths)
        try:
            X = entrant.states(entrant.problem(self._contest.model, right[:, 0], levy, rng))
        except Misbehaviour as trouble:
            self._tally.trouble = trouble
        else:
            self._note(n, X, right, solved.doubt)

    def on_own_noise(self, entrant: Entrant, n: int, first: int) -> None:
        if self._tally.trouble:
            return
        model, finest = self._contest.model, self._contest.steps[-1]
        rng = noise.stream(self._contest.seed, "solver", first, n)
        problem = entrant.fresh_problem(model, self._paths, n, rng)
        try:
            X, dW = entrant.states(problem), own_noise.increments(entrant, problem)
        except Misbehaviour as trouble:
            self._tally.trouble = trouble
        else:
            factor, doubt = truth.refinement(model, n, finest), first == 0 and n == finest
            solved = truth.solution(model, problem.x0, dW, factor, rng, doubt)
            self._note(n, X, solved.states, solved.doubt)

    def _note(self, n: int, X: Array, right: Array, doubt: float) -> None:
        level, tally = self._contest.steps.index(n), self._tally
        self._own_lost_at[:, level] = own = self._lost_at(X)
        self._reference_lost_at[:, level] = theirs = self._lost_at(right)
        gaps = X - right[:, :: (right.shape[1] - 1) // (X.shape[1] - 1)]
        if self._contest.ends_only:
            gaps = gaps[:, -1:]
        largest = np.sqrt(np.einsum("pnd,pnd->pn", gaps, gaps).max(axis=1))
        tally.errors[:, level] = np.where(np.minimum(own, theirs) < np.inf, np.nan, largest)
        size = np.linalg.norm(right[:, [0, -1]]) / np.sqrt(len(right))
        tally.doubt, tally.size = max(tally.doubt, doubt), max(tally.size, float(size))

    def _lost_at(self, X: Array) -> Array:
        """The first time at which each path is NaN or huge, and infinity if it never is."""
        lost = ~(np.abs(X).max(axis=2) < BLOWN_UP)
        times = self._contest.model.grid(X.shape[1] - 1)
        return np.where(lost.any(axis=1), times[lost.argmax(axis=1)], np.inf)

    def closed(self, first: int) -> Tally:
        self._tally.own_losses = self._losses(self._own_lost_at, first)
        self._tally.reference_losses = self._losses(self._reference_lost_at, first)
        return self._tally

    def _losses(self, lost_at: Array, first: int) -> list[Loss]:
        lost = lost_at < np.inf
        if not lost.any():
            return []
        row, level = np.argwhere(lost)[0]
        count, time = int(lost.any(axis=1).sum()), float(lost_at[row, level])
        return [Loss(count, first + int(row), time, self._contest.steps[level])]
