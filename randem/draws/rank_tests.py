"""Tests the independence of draws whose law is not known, across steps, paths and seeds.

The ranks of independent draws, with ties broken at random, are uniform whatever their law. So the
tests for uniform draws serve for two-point increments and for Lévy areas too.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.brownian import stream
from randem.draws import moments
from randem.draws.own_noise import OwnNoise
from randem.draws.samples import Sample
from randem.stats import independence, law
from randem.stats.evidence import Evidence, strongest
from randem.stats.independence import DrawFeatures
from randem.stats.lazy import special

_MOST_VARIABLES = 4  # of a sample, whose independence is tested; this only bounds the time taken
_FEWEST_SUMS = 128  # paths, from which their sums are nearly independent despite the ranking


def dependence(noise: OwnNoise, parts: tuple[str, ...]) -> Evidence:
    """The evidence that these parts of the noise, of "dW", "dH" and "dA", are not independent.

    Areas are tested in the main sample alone, and dW in all samples and pairs of twins.
    """
    main, *others = noise.samples.large
    tests = list(_within(main, parts, label=0))
    if "dW" in parts:
        for number, sample in enumerate(others, start=1):
            tests += _within(sample, ("dW",), label=number)
        for number, (first, second) in enumerate(noise.samples.twins):
            tests += _between_seeds(first, second, label=number)
    return strongest(tests)


def _within(sample: Sample, parts: tuple[str, ...], label: int) -> Iterator[Evidence]:
    """Tests across the steps and across the paths of one sample."""
    for name, ranks in _ranks(sample, parts, label).items():
        for unit, rows in (("steps", ranks), ("paths", ranks.T)):
            series = DrawFeatures(rows, 0.0)
            yield _of_variable(name, independence.lagged(series, series, unit))
    if "dW" in parts and len(sample.unit.dW) >= _FEWEST_SUMS:
        yield from _sums(sample, label)


def _between_seeds(first: Sample, second: Sample, label: int) -> Iterator[Evidence]:
    """Tests of the dW of each path under one seed against that of any path under the other."""
    first_ranks = _ranks(first, ("dW",), (label, 0))
    second_ranks = _ranks(second, ("dW",), (label, 1))
    for name in first_ranks:
        one = DrawFeatures(first_ranks[name].T, 0.0)
        other = DrawFeatures(second_ranks[name].T, 0.0)
        yield _of_variable(name, independence.lagged(one, other, "the paths of two seeds"))


def _sums(sample: Sample, label: int) -> Iterator[Evidence]:
    """Tests of each path's sum, for a faint dependence at all lags.

    Draws that are centred or rescaled along a path have that.
    """
    dW = sample.unit.dW[..., 0]
    rng = stream(0, "sums", label)
    for name, values in (("dW[0]", dW), ("|dW[0]|", np.abs(dW))):
        scores = special.ndtri(law.ranks(values, sample.error, rng))
        # Ranking fixes the total over all paths, which takes 1 / paths off the variance of a sum.
        evidence = independence.sums(scores, "steps", slack=1 / len(dW))
        yield replace(evidence, text=f"for {name}, {evidence.text}")


def _ranks(sample: Sample, parts: tuple[str, ...], label: object) -> dict[str, Array]:
    """By name, the ranks of some components, (paths, n). `label` seeds the breaking of ties."""
    rng = stream(0, "ties", label)
    draws = moments.variables(sample.unit, parts)[-_MOST_VARIABLES:]
    return {draw.name: law.ranks(draw.values, sample.error, rng) for draw in draws}


def _of_variable(name: str, evidence: Evidence) -> Evidence:
    return replace(evidence, text=f"in {name}, {evidence.text}")
