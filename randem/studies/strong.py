"""A candidate's strong error at several step counts, path by path."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from randem import noise, solver, threads
from randem.arrays import Array
from randem.candidates.base import Problem
from randem.observe.subject import ROUNDINGS, Subject
from randem.options import EULER
from randem.stats.order import OrderFit, fit_paths
from randem.studies import reference
from randem.studies.pool import Pool

_BLOCK_VALUES = 2**19  # states in one call at the finest level
_SCHEME_RUNS = 3  # with fresh tau, so that the scheme's own scatter adds little to a comparison
_GRADING = 0.5  # the steps of a graded grid are between 1 - this and 1 + this times their mean


@dataclass(frozen=True)
class Study:
    drift: Any
    dim: int
    steps: tuple[int, ...]  # ascending, each dividing the last
    start: float = 0.0
    length: float = 1.0
    spread: float = 0.0  # of the start points
    one_by_one: bool = False  # a call for each path, where a call's paths share their draws
    graded: bool = False  # the steps grow and shrink along the interval
    beside: str | None = None  # the claim whose scheme is measured too, on the same noise

    def times(self, subject: Subject, n: int) -> Array:
        even = subject.grid(n, self.start, self.length)
        if not self.graded:
            return even
        turn = np.linspace(0, 2 * np.pi, n + 1)
        return even - _GRADING * self.length * np.sin(turn) / (2 * np.pi)


class Errors(NamedTuple):
    by_path: Array  # (paths, levels): the largest Euclidean error over the level's grid
    floor: Array  # (levels,): what rounding alone could give
    reference: float  # the reference's own error
    scheme: Array | None = None  # as `by_path`, for the scheme that the study has beside it


def gaps(X: Array, truth: Array) -> Array:
    """At the times of the states `X`, which may be fewer than those of `truth`."""
    return X - truth[:, :: (truth.shape[1] - 1) // (X.shape[1] - 1)]


def _largest(X: Array, truth: Array) -> Array:
    gap = gaps(X, truth)
    return np.sqrt(np.einsum("pnd,pnd->pn", gap, gap).max(axis=1))


def scheme_runs(
    claim: str, subject: Subject, problem: Problem, dW: Array, rng: np.random.Generator
) -> list[Array]:
    """The built-in scheme's states where the candidate shows its own, with its tau if known."""
    paths, n, _ = problem.shape
    if claim == EULER:
        taus = [np.zeros((paths, n))]
    else:
        taus = list(rng.random((_SCHEME_RUNS, paths, n))) if problem.tau is None else [problem.tau]
    runs = threads.each(partial(solver.run, problem.drift, problem.x0, problem.times, dW), taus)
    return [X[:, :: n if subject.ends_only else 1] for X in runs]


def by_step(dW: Array, times: Array, rng: np.random.Generator) -> Array:
    """Where only the sum of the increments is known, those of a Brownian bridge to it."""
    if dW.shape[1] == len(times) - 1:
        return dW
    free, shares = (
        noise.increments(times, len(dW), dW.shape[2], rng),
        np.diff(times) / np.ptp(times),
    )
    return free + shares[:, None] * (dW - free.sum(axis=1, keepdims=True))


def _scheme_error(
    claim: str,
    subject: Subject,
    problem: Problem,
    dW: Array,
    truth: Array,
    rng: np.random.Generator,
) -> Array:
    moves = by_step(dW if problem.dW is None else problem.dW, problem.times, rng)
    runs = scheme_runs(claim, subject, problem, moves, rng)
    return np.sqrt(np.mean([_largest(X, truth) ** 2 for X in runs], axis=0))


def block(subject: Subject, study: Study, paths: int, seed: int, *labels: object) -> Errors:
    """Levels share their Brownian paths if the candidate takes them. Otherwise each level has
    the noise that the candidate drew, and a reference of its own."""
    rng = noise.stream(seed, *labels)
    x0 = study.spread * rng.standard_normal((paths, study.dim))
    errors, scheme, floor, doubt = [], [], [], 0.0
    for n in reversed(study.steps):
        times = study.times(subject, n)
        finest = n == study.steps[-1]
        problem = replace(subject, given_dW=subject.given_dW and finest).problem(
            study.drift, x0, times, rng
        )
        if finest or not subject.given_dW:
            dW = subject.noise(problem)
            known = times[:: n // dW.shape[1]]
            first = finest and labels[-1] == 0
            truth, own_error = reference.solution(study.drift, x0, known, dW, rng, first)
            doubt = max(doubt, own_error)
        else:
            problem = replace(problem, dW=noise.coarsen(dW, dW.shape[1] // n))
        if study.beside:
            own = noise.stream(seed, *labels, "scheme", n)
            ours = partial(_scheme_error, study.beside, subject, problem, dW, truth, own)
            X, error = threads.both(partial(subject.states, problem), ours)
            scheme.append(error)
        else:
            X = subject.states(problem)
        errors.append(_largest(X, truth))
        size = np.linalg.norm(truth[:, [0, -1]]) / np.sqrt(paths)
        floor.append(subject.eps * (ROUNDINGS + np.sqrt(n)) * size)  # it adds up as a random walk
    beside = np.column_stack(scheme[::-1]) if scheme else None
    return Errors(np.column_stack(errors[::-1]), np.array(floor[::-1]), doubt, beside)


def sample(
    pool: Pool,
    subject: Subject,
    study: Study,
    paths: int,
    seed: int,
    *labels: object,
    block: Callable[..., Errors] = block,
) -> Errors:
    """Memory does not grow with `paths`, but for one number for each path and level."""
    size = max(1, _BLOCK_VALUES // (study.steps[-1] * study.dim))
    size = 1 if study.one_by_one else min(size, 32) if subject.candidate.traits.per_path else size
    items = (
        (study, min(size, paths - first), seed, *labels, first) for first in range(0, paths, size)
    )
    if study.beside:  # a check's own drift, so two threads may evaluate it
        return merge(pool.each(block, subject, list(items)))
    return merge(list(pool.map(block, ((subject, *item) for item in items))))


def merge(parts: Sequence[Errors]) -> Errors:
    by_path, floors, doubts, schemes = zip(*parts, strict=True)
    scheme = None if schemes[0] is None else np.concatenate(schemes)
    return Errors(np.concatenate(by_path), np.max(floors, axis=0), max(doubts), scheme)


def fit(study: Study, errors: Errors, p: float = 2.0, levels: slice = slice(None)) -> OrderFit:
    steps, by_path = study.steps[levels], errors.by_path[:, levels]
    return fit_paths(steps, by_path, p, errors.floor[levels], errors.reference)
