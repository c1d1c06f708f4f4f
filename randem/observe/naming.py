"""Finds the simplest equation that shows a gap, and reads its step as a polynomial."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from randem.areas import Levy
from randem.arrays import Array
from randem.candidates.base import Misbehaviour
from randem.equations import generic
from randem.equations.series import Series
from randem.equations.simple import LADDER, Rung
from randem.observe import conditions, place
from randem.observe.conditions import MEAN, PATH, Condition, Gap, Gauge
from randem.observe.examiner import Breach, Examiner
from randem.observe.scenes import LONG, Scene
from randem.observe.stepper import PATHS, rms, scaled
from randem.stats import hermite, limits

# A monomial: its power of sqrt(h), and the exponent of each noise in it. It maps to its weight.
Polynomial = dict[tuple[int, tuple[tuple[str, int], ...]], float]

_MOST_CLIMBED = 8  # rungs, where each costs a long run


@dataclass(frozen=True)
class Shown:
    rung: Rung
    start: float
    embedded: bool  # it shows only within the larger system
    coordinate: int  # of the rung
    should: Polynomial
    gives: Polynomial
    precision: float  # of the weights
    moment: int | None = None  # None for the step itself
    remainder: float = 0.0  # the size of what is no polynomial in this step's noise


@dataclass(frozen=True)
class _Posed:
    """A rung as a scene, at these coordinates and noises."""

    rung: Rung
    scene: Scene
    rows: list[int]
    columns: list[int]

    def shown(self, row: int, should: Polynomial, gap: Polynomial, **rest: Any) -> Shown:
        gives = should | {key: should.get(key, 0) + weight for key, weight in gap.items()}
        embedded = self.scene.sde.shape != self.rung.shape
        return Shown(self.rung, self.scene.start, embedded, row, should, gives, **rest)


def _rungs(examiner: Examiner, breach: Breach) -> Iterator[_Posed]:
    """First each rung as it is, and then within a system of the failing shape."""
    stepper, (d, m) = examiner.stepper, breach.scene.sde.shape
    rungs = [rung for rung in LADDER if rung.is_of(stepper.kind)]
    plain = replace(breach.scene, spread=0.0, size=1.0, paths=max(breach.scene.paths, PATHS))

    def posed(rung: Rung, shape: tuple[int, int], last: int) -> _Posed:
        rows = [(last - k) % shape[0] for k in reversed(range(rung.shape[0]))]
        columns = list(range(shape[1] - rung.shape[1], shape[1]))
        if stepper.kind in ("diagonal", generic.IDENTITY):
            columns = rows
        sde = rung.sde(stepper.kind, shape, rows, columns, plain.start)
        return _Posed(rung, replace(plain, sde=sde, x0=(rung.start,) * shape[0]), rows, columns)

    if any_shape := not (stepper.subject.candidate.traits.dim or stepper.subject.traced):
        yield from (posed(rung, rung.shape, rung.shape[0] - 1) for rung in rungs)
    last = (place.place_of(examiner, breach).coordinates or [d - 1])[-1]
    for rung in rungs:
        if rung.shape[0] <= d and rung.shape[1] <= m and not (any_shape and rung.shape == (d, m)):
            yield posed(rung, (d, m), last)


def simplest(examiner: Examiner, breach: Breach, pathwise: bool) -> Shown | None:
    """`pathwise` says that the claim needs the step itself to be right at this power."""
    if breach.scene.n > LONG:
        return None
    condition = Condition(PATH, breach.condition.power) if pathwise else breach.condition
    read = _step if condition.of == PATH else _moment
    for posed in islice(_rungs(examiner, breach), _MOST_CLIMBED if breach.scene.n > 1 else None):
        with suppress(Misbehaviour):
            gauge = examiner.gauge(posed.scene)
            gap = gauge.gap(condition)
            if gap and gap.shown and gap.bounds.lower > breach.size * place.AFFECTED:
                return read(posed, gauge, gap, condition)
    return None


def _exact(gauge: Gauge, unit: Levy) -> Array:
    """The true step's coefficients of e to e^4, (4, paths, d)."""
    scene, roots = gauge.expansion.scene, np.arange(1.0, 5)
    series = Series(gauge.expansion.sde, scene.start, np.array([scene.x0]))
    moves = [series.step(e * e, scaled(unit, np.array([e * e])))[:, 0] for e in roots]
    return np.tensordot(np.linalg.inv(roots[:, None] ** roots), moves, 1)


def _fit(noises: dict[str, Array], values: Array, power: int) -> tuple[Polynomial, float, float]:
    """The monomials of this size that best give the values, the rest, and their error."""
    degrees = tuple(2 if name.startswith("dA") else 1 for name in noises)
    powers = np.vstack([np.zeros(len(degrees), int), hermite.exponents(degrees, power)])
    design = np.prod(np.column_stack(list(noises.values()))[:, None] ** powers, axis=2)
    inverse, found = np.linalg.pinv(design), {}
    for row, weight in zip(powers.tolist(), inverse @ values, strict=True):
        factors = tuple((name, k) for name, k in zip(noises, row, strict=True) if k)
        found[power - int(np.dot(row, degrees)), factors] = float(weight)
    rest = rms(values - design @ (inverse @ values))
    return found, rest, float(rest * np.linalg.norm(inverse, axis=1).max())


def _step(posed: _Posed, gauge: Gauge, gap: Gap, condition: Condition) -> Shown:
    """The worst step of the worst coordinate."""
    power, columns = condition.power, posed.columns
    gaps = gap.estimate[..., posed.rows] / gauge.expansion.scene.steps()[:, None] ** (power / 2)
    step, row = map(int, np.unravel_index(np.mean(gaps**2, axis=0).argmax(), gaps.shape[1:]))
    unit = Levy(*(part[:, step : step + 1] for part in gauge.expansion.unit))
    numbered = dict(zip(("1", "2") if len(columns) == 2 else ("",), columns, strict=True))
    noises = {f"dW{k}": unit.dW[:, 0, j] for k, j in numbered.items()}
    noises |= {f"dH{k}": unit.dH[:, 0, j] for k, j in numbered.items()}
    if len(columns) == 2:
        noises["dA12"] = unit.dA[:, 0, columns[0], columns[1]]
    should: Polynomial = {(0, ()): posed.rung.start}
    for k, values in enumerate(_exact(gauge, unit)[:power, :, posed.rows[row]], 1):
        should |= _fit(noises, values, k)[0]
    wrong, rest, error = _fit(noises, gaps[:, step, row], power)
    unsure = max(gap.floor, gap.bounds.upper - gap.bounds.lower)
    remainder = rest if rest > max(unsure, gap.bounds.lower / place.MOSTLY) else 0.0
    precision = max(unsure, limits.DOUBT * error)
    return posed.shown(row, should, wrong, precision=precision, remainder=remainder)


def _moment(posed: _Posed, gauge: Gauge, gap: Gap, condition: Condition) -> Shown | None:
    """The lowest moment of one coordinate's move that is wrong."""
    scene, rows, power = posed.scene, posed.rows, condition.power
    along = replace(gauge.expansion, directions=np.eye(scene.sde.shape[0])[:, rows])
    sample = replace(gauge, expansion=along).sample(condition)
    if condition.of == MEAN:
        sample = sample[..., rows]
    series = Series(gauge.expansion.sde, scene.start, np.array(scene.x0))
    step = np.mean(scene.steps()[gauge.watched] ** (power / 2))
    for output in range(sample.shape[-1]):
        bounds = gauge.mean(sample[..., output : output + 1], power)
        if bounds.exceeds(gap.floor):
            moment, row = output // len(rows) + 1, output % len(rows)
            off = bounds.estimate(sample[..., output]).mean() * conditions.moment_size(moment)
            exact = zip((2, 4), series.moments(rows[row]).get(moment, (0.0, 0.0)), strict=True)
            should: Polynomial = {(k, ()): weight for k, weight in exact if k <= power}
            precision = max(gap.floor, (bounds.upper - bounds.lower) / 2)
            wrong: Polynomial = {(power, ()): float(off / step)}
            return posed.shown(row, should, wrong, precision=precision, moment=moment)
    return None
