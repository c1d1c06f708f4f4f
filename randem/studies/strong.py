"""A candidate's strong error at several step counts, path by path."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from randem import noise
from randem.arrays import Array
from randem.observe.subject import ROUNDINGS, Subject
from randem.stats.order import OrderFit, fit_paths
from randem.studies import reference
from randem.studies.pool import Pool

_BLOCK_VALUES = 2**19  # states in one call at the finest level


@dataclass(frozen=True)
class Study:
    drift: Any
    dim: int
    steps: tuple[int, ...]  # ascending, each dividing the last
    start: float = 0.0
    length: float = 1.0
    spread: float = 0.0  # of the start points
    one_by_one: bool = False  # a call for each path, where a call's paths share their draws


class Errors(NamedTuple):
    by_path: Array  # (paths, levels): the largest Euclidean error over the level's grid
    floor: Array  # (levels,): what rounding alone could give
    reference: float  # the reference's own error


def block(subject: Subject, study: Study, paths: int, seed: int, *labels: object) -> Errors:
    """Levels share their Brownian paths if the candidate takes them. Otherwise each level has
    the noise that the candidate drew, and a reference of its own."""
    rng = noise.stream(seed, *labels)
    x0 = study.spread * rng.standard_normal((paths, study.dim))
    errors, floor, doubt = [], [], 0.0
    for n in reversed(study.steps):
        times = subject.grid(n, study.start, study.length)
        finest = n == study.steps[-1]
        problem = replace(subject, given_dW=subject.given_dW and finest).problem(
            study.drift, x0, times, rng
        )
        if finest or not subject.given_dW:
            dW = subject.noise(problem)
            known = np.linspace(times[0], times[-1], dW.shape[1] + 1)
            first = finest and labels[-1] == 0
            truth, own_error = reference.solution(study.drift, x0, known, dW, rng, first)
            doubt = max(doubt, own_error)
        else:
            problem = replace(problem, dW=noise.coarsen(dW, dW.shape[1] // n))
        X = subject.states(problem)
        gaps = X - truth[:, :: (truth.shape[1] - 1) // (X.shape[1] - 1)]
        errors.append(np.sqrt(np.einsum("pnd,pnd->pn", gaps, gaps).max(axis=1)))
        size = np.linalg.norm(truth[:, [0, -1]]) / np.sqrt(paths)
        floor.append(subject.eps * (ROUNDINGS + np.sqrt(n)) * size)  # it adds up as a random walk
    return Errors(np.column_stack(errors[::-1]), np.array(floor[::-1]), doubt)


def sample(
    pool: Pool, subject: Subject, study: Study, paths: int, seed: int, *labels: object
) -> Errors:
    """Memory does not grow with `paths`, but for one number for each path and level."""
    size = max(1, _BLOCK_VALUES // (study.steps[-1] * study.dim))
    size = 1 if study.one_by_one else min(size, 32) if subject.candidate.traits.per_path else size
    items = (
        (subject, study, min(size, paths - first), seed, *labels, first)
        for first in range(0, paths, size)
    )
    return merge(list(pool.map(block, items)))


def merge(parts: Sequence[Errors]) -> Errors:
    by_path, floors, doubts = zip(*parts, strict=True)
    return Errors(np.concatenate(by_path), np.max(floors, axis=0), max(doubts))


def fit(study: Study, errors: Errors, p: float = 2.0, levels: slice = slice(None)) -> OrderFit:
    steps, by_path = study.steps[levels], errors.by_path[:, levels]
    return fit_paths(steps, by_path, p, errors.floor[levels], errors.reference)
