"""Reduces a failing test problem to a simpler one that still fails.

The search is greedy. It tries one simplification after another, and keeps each with which the
problem still fails: first its special features go, then paths and steps, and then coordinates,
noises and terms.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from randem.drifts.cosine import CosineDrift
from randem.equations import assumptions, generic
from randem.equations.diffusion import CosineDiffusion
from randem.equations.problem import Problem
from randem.options import Assumed

# Fields of a problem whose defaults are their simplest values.
_FEATURES = ("spacing", "extreme", "size", "start", "length", "spread", "x0")
_COUNTED_UP = 3  # sizes up to this are tried one by one, and larger ones by bisection


def shrink(
    problem: Problem,
    fails: Callable[[Problem], bool],
    tries: int,
    free: Collection[str],
    assumed: Assumed = (),
) -> Problem:
    """The simplest failing problem that at most `tries` calls of `fails` find.

    `free` names those of "paths", "n", "d" and "m" that may be lowered. Only problems that meet the
    solver's assumptions are tried.
    """
    search = _Shrinker(problem, fails, tries, free, assumed)
    search.drop_features()
    search.lower("paths", search.problem.paths, lambda paths: replace(search.problem, paths=paths))
    search.lower("n", search.problem.n, lambda n: replace(search.problem, n=n))

    before = None
    while search.problem != before:  # with fewer terms, a smaller shape may fail too
        before = search.problem
        search.lower_shape()
        search.drop_terms("drift")
        search.drop_terms("diffusion")
    return search.problem


@dataclass
class _Shrinker:
    """The state of a search."""

    problem: Problem  # the simplest so far that fails
    fails: Callable[[Problem], bool]
    tries_left: int
    free: Collection[str]
    assumed: Assumed

    @property
    def d(self) -> int:
        return self.problem.sde.shape[0]

    @property
    def m(self) -> int:
        return self.problem.sde.shape[1]

    def attempt(self, simpler: Problem) -> bool:
        """Go on from `simpler` if it is seen to fail, and say whether it was."""
        if simpler == self.problem:
            return True
        if self.tries_left <= 0 or not assumptions.hold(simpler.sde, self.assumed):
            return False
        self.tries_left -= 1
        if not self.fails(simpler):
            return False
        self.problem = simpler
        return True

    def drop_features(self) -> None:
        """Try each feature at its default. Then try the spread and x0 scaled down to at most 1."""
        for name in _FEATURES:
            self.attempt(replace(self.problem, **{name: getattr(Problem, name)}))
        self.attempt(replace(self.problem, spread=min(self.problem.spread, 1.0)))
        farthest = max(1.0, np.abs(self.problem.centre).max())
        self.attempt(replace(self.problem, x0=tuple(float(x / farthest) for x in self.problem.x0)))

    def lower(self, name: str, size: int, resized: Callable[[int], Problem]) -> None:
        """Seek the smallest value of the size `name` at which `resized` gives a failing problem."""
        if name not in self.free:
            return
        passing = 0
        failing = size
        while failing - passing > 1:
            guess = passing + 1 if passing < _COUNTED_UP else (passing + failing) // 2
            if self.attempt(resized(guess)):
                failing = guess
            else:
                passing = guess

    def lower_shape(self) -> None:
        """Lower d and m together if they are equal, and then each alone."""
        if self.d == self.m:
            self.lower("d", self.d, lambda d: _cut(self.problem, d, d))
        self.lower("m", self.m, lambda m: _cut(self.problem, self.d, m))
        self.lower("d", self.d, lambda d: _cut(self.problem, d, self.m))

    def drop_terms(self, name: str) -> None:
        """Try the "drift" or the "diffusion" without each of its cosines. One always stays."""
        coefficient = getattr(self.problem.sde, name)
        if not hasattr(coefficient, "omega"):  # it is absent, or no sum of cosines
            return
        for k in reversed(range(len(coefficient.omega))):
            coefficient = getattr(self.problem.sde, name)
            terms = len(coefficient.omega)
            if terms > 1:
                shorter = coefficient.terms(np.arange(terms) != k)
                self.attempt(_with_coefficients(self.problem, **{name: shorter}))


def _with_coefficients(problem: Problem, **coefficients: Any) -> Problem:
    return replace(problem, sde=replace(problem.sde, **coefficients))


def _cut(problem: Problem, d: int, m: int) -> Problem:
    """The problem in its first d coordinates and m noises, as far as its kind of noise allows."""
    f = problem.sde.drift
    if isinstance(f, CosineDrift):
        f = replace(f, amplitude=f.amplitude[:, :d], xi=f.xi[:, :d])
    else:
        f = replace(f, dim=d)
    g = problem.sde.diffusion
    if g is not None:
        g = _cut_diffusion(g, d, m)
    return replace(_with_coefficients(problem, drift=f, diffusion=g), x0=problem.x0[:d])


def _cut_diffusion(g: CosineDiffusion, d: int, m: int) -> CosineDiffusion:
    m = generic.noises_for(g.noise, d, m)
    xi = g.xi[:, :d]
    if g.noise == "commutative" and d < g.dim and m > 1:
        xi = 0 * xi  # cut short, its columns would no longer commute
    g = replace(g, amplitude=g.amplitude[:, :d, :m], xi=xi)
    is_kept = np.any(g.amplitude, axis=(1, 2))
    return g.terms(is_kept | (np.arange(len(g.omega)) == 0))  # the first stays, even if it is 0
