"""Tests of draws that need not be normal: their moments, and their independence."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from randem.arrays import Array, rms
from randem.brownian import Levy, areas, noise
from randem.draws.samples import OwnNoise, Sample
from randem.stats import hermite, independence, law
from randem.stats.evidence import Evidence, strongest
from randem.stats.independence import DrawFeatures
from randem.stats.lazy import special

_NORMAL = (1, 0, 1, 0, 3, 0)  # the moments of a standard normal
_MOST_TESTS = 2**15  # of one check: its moments, each pooled and in every step
_BY_STEP = 1000  # paths, from which each step is also tested alone
_SMALL_SAMPLE = 1000  # values, below which a square is too skewed for a t-test far in its tail
_SUMMED_ROWS = 128  # paths, from which their sums are nearly independent despite the ranking
_MOST_ROWS = 2**17
_MOST_VARIABLES = 4  # whose independence is tested; this only bounds the time taken
_SUSPECT = 0.6  # of what chance explains: a pooled deviation above this gets a second look
_VANISHES = 0.01  # of a variance; this picks words, and no verdict
_SAME = 1e-9  # on a few atoms a moment has no sampling error, and only rounding is left


@dataclass(frozen=True)
class Moment:
    """A product of draws, in units of h, whose mean should be `expected`."""

    name: str
    values: Array  # (paths, n)
    expected: float
    is_variance: bool = False


@dataclass(frozen=True)
class Wrong:
    name: str  # of the moment
    text: str
    vanishes: bool  # it is the variance of a draw that is absent
    shape: tuple[int, int]


def variables(unit: Levy, parts: tuple[str, ...]) -> list[tuple[str, Array, float]]:
    """Each draw's name, its values, and its standard deviation if all is well."""
    dW, dH, dA = unit
    m, found = dW.shape[-1], []
    if "dW" in parts:
        found += [(f"dW[{i}]", dW[..., i], 1.0) for i in range(m)]
    if "dH" in parts:
        found += [(f"dH[{i}]", dH[..., i], 12**-0.5) for i in range(m)]
    if "dA" in parts:
        found += [(f"dA[{i}, {j}]", dA[..., i, j], 0.5) for i in range(m) for j in range(i + 1, m)]
    return found


def products(unit: Levy, parts: tuple[str, ...], degree: int) -> Iterator[Moment]:
    """Those up to `degree`, lowest first, with dA counting twice. Up to degree 5 they have the
    moments of independent normals, as long as dH and dA do not come together."""
    names, values, sizes = zip(*variables(unit, parts), strict=True)
    rows = slice(max(1, _MOST_ROWS // values[0].shape[1]))
    degrees = tuple(2 if name.startswith("dA") else 1 for name in names)
    exponents = hermite.exponents(degrees, degree).tolist()
    for powers in sorted(exponents, key=lambda p: (np.dot(p, degrees), -max(p))):
        used = [k for k, power in enumerate(powers) if power]
        factors = [k for k in used for _ in range(powers[k])]
        yield Moment(
            " ".join(names[k] + (f"^{powers[k]}" if powers[k] > 1 else "") for k in used),
            np.prod([values[k][rows] for k in factors], axis=0),
            float(np.prod([_NORMAL[powers[k]] * sizes[k] ** powers[k] for k in used])),
            len(factors) == 2 and len(used) == 1,
        )


def couplings(sample: Sample, parts: tuple[str, ...]) -> Iterator[Moment]:
    """How a true dA depends on the rest: its variance grows with dW, and its mean is dH ^ dW."""
    dW, dH, dA = sample.unit
    yield Moment("dA[0, 1]^2 (dW[0]^2 - 1)", dA[..., 0, 1] ** 2 * (dW[..., 0] ** 2 - 1), 1 / 6)
    if "dH" in parts:
        name = "dA[0, 1] (dH[0] dW[1] - dW[0] dH[1])"
        yield Moment(name, (dA * areas.wedge(dH, dW))[..., 0, 1], 1 / 6)


def _deviations(
    moment: Moment, error: float, score: float, as_proof: bool = False
) -> Iterator[tuple[str, float, float]]:
    """Pooled, and in the worst step: where, the deviation, and how much of it chance explains."""
    values = moment.values - moment.expected
    slack = _SAME + error * (1 + np.abs(moment.values).mean())
    # A few squares may all be small, and then scatter little about their own mean.
    scatter = rms(values) if as_proof and values.size < _SMALL_SAMPLE else values.std()
    yield "", values.mean(), slack + score * scatter / np.sqrt(values.size)
    if len(values) >= _BY_STEP and values.shape[1] > 1:
        means, reach = values.mean(axis=0), slack + score * values.std(axis=0) / len(values) ** 0.5
        step = (np.abs(means) - reach).argmax()
        yield f" in step {step}", means[step], reach[step]


def first_wrong(
    seen: OwnNoise,
    samples: list[Sample],
    moments: Callable[[Sample], Iterator[Moment]],
    level: float,
) -> tuple[Wrong | None, float]:
    """The first moment that is wrong, and the smallest share by which a variance of the
    first sample could be seen to be off.

    Student's t is an approximation for such skewed values. So a deviation must be proved on fresh
    draws, and keep half its size at smaller steps, as that of a truncated series would not.
    """
    score, reach = -special.ndtri(level / _MOST_TESTS), 0.0
    for sample in samples:
        again: list[Moment] = []
        for k, moment in enumerate(moments(sample)):
            found = list(_deviations(moment, sample.error, score))
            if moment.is_variance and sample is samples[0]:
                reach = max(reach, found[0][2] / moment.expected)
            for place, off, chance in found:
                if abs(off) <= chance * (1 if place else _SUSPECT):
                    continue
                again = again or list(moments(seen.again(sample)))
                repeats = _deviations(again[k], sample.error, score, as_proof=True)
                if any(other / off > 1 / 2 and abs(other) > most for _, other, most in repeats):
                    mean = f"{off + moment.expected:z.4g}{place}, expected {moment.expected:.4g}"
                    said = f"in units of h, {moment.name} has mean {mean}"
                    said += f"; seen with {sample.where}"
                    zero = moment.is_variance and abs(off / moment.expected + 1) < _VANISHES
                    return Wrong(moment.name, said, zero, sample.problem.sde.shape), 0
    return None, reach


def _ranked(sample: Sample, parts: tuple[str, ...], label: object) -> dict[str, Array]:
    rng = noise.stream(0, "ties", label)
    found = variables(sample.unit, parts)[-_MOST_VARIABLES:]
    return {name: law.ranks(values, sample.error, rng) for name, values, _ in found}


def _sums(sample: Sample, label: object) -> Iterator[Evidence]:
    """Draws that are centred or rescaled along a path depend on each other at all lags, faintly."""
    dW, rng = sample.unit.dW[..., 0], noise.stream(0, "sums", label)
    for name, values in (("dW[0]", dW), ("|dW[0]|", np.abs(dW))):
        scores = special.ndtri(law.ranks(values, sample.error, rng))
        found = independence.sums(scores, "steps", slack=1 / len(dW))  # ranks fix the grand total
        yield replace(found, text=f"for {name}, {found.text}")


def dependence(seen: OwnNoise, parts: tuple[str, ...]) -> Evidence:
    """Across steps, paths and seeds. Ranks with ties broken at random are uniform for any law."""

    def across(name: str, a: Array, b: Array | None, unit: str) -> Evidence:
        first = DrawFeatures(a, 0.0)
        found = independence.lagged(first, first if b is None else DrawFeatures(b, 0.0), unit)
        return Evidence(found.log_p, f"in {name}, {found.text}", found.correlation)

    tests = []
    for k, sample in enumerate(seen.samples.large[: None if "dW" in parts else 1]):
        for name, u in _ranked(sample, parts if k == 0 else ("dW",), k).items():
            tests += [across(name, u, None, "steps"), across(name, u.T, None, "paths")]
        if "dW" in parts and len(sample.unit.dW) >= _SUMMED_ROWS:
            tests += _sums(sample, k)
    for k, pair in enumerate(seen.samples.twins if "dW" in parts else []):
        a, b = (_ranked(sample, ("dW",), (k, side)) for side, sample in enumerate(pair))
        tests += [across(name, a[name].T, b[name].T, "the paths of two seeds") for name in a]
    return strongest(tests)
