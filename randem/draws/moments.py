"""Tests the moments of draws that need not be normal.

All is in units of h, that is in steps of size 1. There dW has the variance 1, dH has 1/12, and dA
has 1/4. A moment is the mean of a product of draws, such as dW[0]^2 dH[1]. It is tested by its
sample mean, over all steps together and in each step alone. A mean that is far off is only a
*suspect*. Its *proof* is a fresh sample at smaller steps, in which it is off again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from randem.arrays import Array, rms
from randem.brownian import Levy, areas
from randem.draws.own_noise import OwnNoise
from randem.draws.samples import Sample
from randem.stats import hermite
from randem.stats.confirmation import confirm
from randem.stats.lazy import special

_NORMAL_MOMENTS = (1, 0, 1, 0, 3, 0)  # E z^k of a standard normal, for k = 0 to 5
_MOST_VALUES = 2**17  # of one product; this only bounds the time taken
_MOST_TESTS = 2**15  # that share one check's level: its moments, each pooled and in every step
_BY_STEP_PATHS = 1000  # from so many paths on, each step is also tested alone
_SMALL_SAMPLE = 1000  # values, below which a square is too skewed for a t-test far in its tail
_SUSPECT_SHARE = 0.6  # of its margin: a pooled deviation above this gets a second look
_LASTING_SHARE = 1 / 2  # of its size, that a deviation must keep at smaller steps
_VANISHES = 0.01  # a variance below this share of the true one is called absent. No verdict uses it
_ROUNDING = 1e-9  # all the margin that is left where a product is constant, as dW^2 for dW = +-1


class NamedDraw(NamedTuple):
    """One component of the noise, such as dH[0]."""

    name: str
    values: Array  # (paths, n)
    spread: float  # its standard deviation, if all is well


@dataclass(frozen=True)
class Moment:
    """A product of draws, in units of h, whose mean should be `expected`."""

    name: str
    values: Array  # (paths, n)
    expected: float
    is_variance: bool = False


@dataclass(frozen=True)
class WrongMoment:
    """A moment that was wrong in one sample, and again in a fresh one."""

    name: str
    text: str  # its value and where that was seen, for a message
    vanishes: bool  # it is the variance of a draw that is absent
    shape: tuple[int, int]  # d and m of the sample


def variables(unit: Levy, parts: tuple[str, ...]) -> list[NamedDraw]:
    """The components of these parts of the noise. Of dA, those above the diagonal."""
    m = unit.dW.shape[-1]
    draws = []
    if "dW" in parts:
        draws += [NamedDraw(f"dW[{i}]", unit.dW[..., i], 1.0) for i in range(m)]
    if "dH" in parts:
        draws += [NamedDraw(f"dH[{i}]", unit.dH[..., i], 12**-0.5) for i in range(m)]
    if "dA" in parts:
        pairs = [(i, j) for i in range(m) for j in range(i + 1, m)]
        draws += [NamedDraw(f"dA[{i}, {j}]", unit.dA[..., i, j], 0.5) for i, j in pairs]
    return draws


def products(unit: Levy, parts: tuple[str, ...], degree: int) -> Iterator[Moment]:
    """The products of these parts' components up to `degree`, lowest first. dA has the degree 2.

    Up to degree 5 they have the moments of independent normals, as long as dH and dA do not come
    together.
    """
    draws = variables(unit, parts)
    paths = max(1, _MOST_VALUES // draws[0].values.shape[1])
    degrees = tuple(2 if draw.name.startswith("dA") else 1 for draw in draws)

    def by_degree_then_pure_powers(powers: list[int]) -> tuple[int, int]:
        return np.dot(powers, degrees), -max(powers)

    exponents = hermite.exponents(degrees, degree).tolist()
    for powers in sorted(exponents, key=by_degree_then_pure_powers):
        factors = [(draw, power) for draw, power in zip(draws, powers, strict=True) if power]
        yield _product(factors, paths)


def _product(factors: list[tuple[NamedDraw, int]], paths: int) -> Moment:
    """The product of these draws to these powers, on the first so many paths."""
    names = []
    arrays = []
    expected = 1.0
    for draw, power in factors:
        names.append(f"{draw.name}^{power}" if power > 1 else draw.name)
        arrays += [draw.values[:paths]] * power
        expected *= _NORMAL_MOMENTS[power] * draw.spread**power
    is_variance = [power for _, power in factors] == [2]
    return Moment(" ".join(names), np.prod(arrays, axis=0), expected, is_variance)


def couplings(sample: Sample, parts: tuple[str, ...]) -> Iterator[Moment]:
    """Moments of how a true dA depends on the rest.

    Given dW, dA[0, 1] has the variance (1 + dW[0]^2 + dW[1]^2) / 12. Given dH too, it has the mean
    c = dH[0] dW[1] - dW[0] dH[1]. So the two moments here are Var(dW[0]^2) / 12 and E c^2, and both
    are 2 / 12.
    """
    dW, dH, dA = sample.unit
    yield Moment("dA[0, 1]^2 (dW[0]^2 - 1)", dA[..., 0, 1] ** 2 * (dW[..., 0] ** 2 - 1), 1 / 6)
    if "dH" in parts:
        name = "dA[0, 1] (dH[0] dW[1] - dW[0] dH[1])"
        yield Moment(name, (dA * areas.wedge(dH, dW))[..., 0, 1], 1 / 6)


class _Gap(NamedTuple):
    """A sample mean less its true value."""

    size: float  # with its sign
    margin: float  # how much of it chance and the error of recovery can explain
    step: int | None = None  # None for the mean over all steps

    @property
    def is_suspect(self) -> bool:
        share = _SUSPECT_SHARE if self.step is None else 1
        return abs(self.size) > self.margin * share

    def confirms(self, suspect: "_Gap") -> bool:
        return self.size / suspect.size > _LASTING_SHARE and abs(self.size) > self.margin


class _TestedMoment(NamedTuple):
    name: str
    expected: float
    is_variance: bool
    gaps: list[_Gap]  # over all steps, and then in the worst step if there are paths enough


def _tested(moment: Moment, error: float, score: float, as_proof: bool) -> _TestedMoment:
    """The gaps of one moment, with margins of `score` standard errors.

    `error` bounds that of each recovered draw. `as_proof` says that the sample is the fresh one.
    """
    deviations = moment.values - moment.expected
    paths, steps = deviations.shape
    slack = _ROUNDING + error * (1 + np.abs(moment.values).mean())
    # A few squares may all be small, and then scatter little about their own mean. So a proof
    # takes their scatter about the true mean.
    is_small_proof = as_proof and deviations.size < _SMALL_SAMPLE
    scatter = rms(deviations) if is_small_proof else deviations.std()
    gaps = [_Gap(deviations.mean(), slack + score * scatter / np.sqrt(deviations.size))]
    if paths >= _BY_STEP_PATHS and steps > 1:
        means = deviations.mean(axis=0)
        margins = slack + score * deviations.std(axis=0) / paths**0.5
        worst = int((np.abs(means) - margins).argmax())
        gaps.append(_Gap(means[worst], margins[worst], worst))
    return _TestedMoment(moment.name, moment.expected, moment.is_variance, gaps)


def first_wrong(
    noise: OwnNoise,
    samples: list[Sample],
    moments_of: Callable[[Sample], Iterator[Moment]],
    level: float,
) -> tuple[WrongMoment | None, float]:
    """The first moment of these samples that is wrong, and the sensitivity if none is.

    The sensitivity is the smallest share by which each variance of the first sample could be seen
    to be off.

    Student's t is an approximation for such skewed values. So a deviation must be proved on fresh
    draws, and keep half its size at smaller steps, as that of a truncated series would not.
    """
    score = -special.ndtri(level / _MOST_TESTS)
    sensitivity = 0.0
    for sample in samples:
        wrong, tested = _confirmed(noise, sample, moments_of, score)
        if wrong:
            return wrong, 0.0
        if sample is samples[0]:
            variances = [moment for moment in tested if moment.is_variance]
            shares = [variance.gaps[0].margin / variance.expected for variance in variances]
            sensitivity = max(shares, default=0.0)
    return None, sensitivity


def _confirmed(
    noise: OwnNoise, sample: Sample, moments_of: Callable[[Sample], Iterator[Moment]], score: float
) -> tuple[WrongMoment | None, list[_TestedMoment]]:
    """The first suspect moment of a sample that fresh draws confirm, and all of its moments."""

    def look_at(draws: Sample, as_proof: bool) -> list[_TestedMoment]:
        return [_tested(moment, sample.error, score, as_proof) for moment in moments_of(draws)]

    def repeated(
        earlier: list[list[_TestedMoment]], fresh: list[_TestedMoment]
    ) -> WrongMoment | None:
        for moment, again in zip(earlier[0], fresh, strict=True):
            for gap in moment.gaps:
                if gap.is_suspect and any(fresh_gap.confirms(gap) for fresh_gap in again.gaps):
                    return _wrong_moment(moment, gap, sample)
        return None

    def clears(looks: list[list[_TestedMoment]]) -> bool:
        return not any(gap.is_suspect for moment in looks[-1] for gap in moment.gaps)

    outcome = confirm(
        [look_at(sample, as_proof=False)],
        draw=lambda _: look_at(noise.fresh(sample), as_proof=True),
        repeated=repeated,
        clears=clears,
        most_draws=1,
    )
    return outcome.fault, outcome.samples[0]


def _wrong_moment(moment: _TestedMoment, gap: _Gap, sample: Sample) -> WrongMoment:
    place = "" if gap.step is None else f" in step {gap.step}"
    text = (
        f"in units of h, {moment.name} has mean {gap.size + moment.expected:z.4g}{place}, "
        f"expected {moment.expected:.4g}; seen with {sample.where}"
    )
    vanishes = moment.is_variance and abs(gap.size / moment.expected + 1) < _VANISHES
    return WrongMoment(moment.name, text, vanishes, sample.problem.sde.shape)
