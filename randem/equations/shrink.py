"""Reduces a failing test problem to a simpler one that still fails."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from randem.drifts.cosine import CosineDrift
from randem.equations import assumptions, generic
from randem.equations.problem import Problem
from randem.options import Assumed

_FEATURES = ("spacing", "extreme", "size", "start", "length", "spread", "x0")
_COUNTED_UP = 3  # sizes up to this are tried one by one, and larger ones by bisection


def shrink(
    problem: Problem,
    fails: Callable[[Problem], bool],
    tries: int,
    free: Collection[str],
    assumed: Assumed = (),
) -> Problem:
    """Greedily, in at most `tries` calls of `fails`. `free` names those of "paths", "n", "d" and
    "m" that may be lowered."""

    def take(simpler: Problem) -> bool:
        nonlocal problem, tries
        if simpler == problem or tries <= 0 or not assumptions.hold(simpler.sde, assumed):
            return simpler == problem
        tries -= 1
        if failed := fails(simpler):
            problem = simpler
        return failed

    def lower(name: str, size: int, resized: Callable[[int], Problem]) -> None:
        passes = 0
        while name in free and size - passes > 1:
            guess = passes + 1 if passes < _COUNTED_UP else (passes + size) // 2
            passes, size = (passes, guess) if take(resized(guess)) else (guess, size)

    for name in _FEATURES:
        take(replace(problem, **{name: getattr(Problem, name)}))
    take(replace(problem, spread=min(problem.spread, 1.0)))
    farthest = max(1.0, np.abs(problem.centre).max())
    take(replace(problem, x0=tuple(float(x / farthest) for x in problem.x0)))
    lower("paths", problem.paths, lambda paths: replace(problem, paths=paths))
    lower("n", problem.n, lambda n: replace(problem, n=n))

    before = None
    while problem != before:  # with fewer terms, a smaller shape may fail too
        before, (d, m) = problem, problem.sde.shape
        if d == m:
            lower("d", d, lambda d: _cut(problem, d, d))
        lower("m", problem.sde.shape[1], lambda m: _cut(problem, problem.sde.shape[0], m))
        lower("d", problem.sde.shape[0], lambda d: _cut(problem, d, problem.sde.shape[1]))
        for name in ("drift", "diffusion"):
            for k in reversed(range(len(getattr(getattr(problem.sde, name), "omega", ())))):
                if (terms := len((waves := getattr(problem.sde, name)).omega)) > 1:
                    take(_with(problem, **{name: waves.terms(np.arange(terms) != k)}))
    return problem


def _with(problem: Problem, **coefficients: Any) -> Problem:
    return replace(problem, sde=replace(problem.sde, **coefficients))


def _cut(problem: Problem, d: int, m: int) -> Problem:
    """Its first d coordinates and m noises, as far as the kind of noise allows."""
    f, g = problem.sde.drift, problem.sde.diffusion
    if g is not None:
        m = generic.noises_for(g.noise, d, m)
        g = replace(g, amplitude=g.amplitude[:, :d, :m], xi=g.xi[:, :d])
        if g.noise == "commutative" and d < f.dim and m > 1:
            g = replace(g, xi=0 * g.xi)  # cut short, its columns would no longer commute
        g = g.terms(g.amplitude.any(axis=(1, 2)) | (np.arange(len(g.omega)) == 0))
    if isinstance(f, CosineDrift):
        f = replace(f, amplitude=f.amplitude[:, :d], xi=f.xi[:, :d])
    else:
        f = replace(f, dim=d)
    return replace(_with(problem, drift=f, diffusion=g), x0=problem.x0[:d])
