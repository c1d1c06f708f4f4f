"""Finds the simplest equation that shows a gap, and reads its step as a polynomial."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from randem.areas import Levy
from randem.arrays import Array
from randem.candidates.base import Misbehaviour
from randem.equations import generic
from randem.equations.series import Series
from randem.equations.simple import LADDER, Rung
from randem.observe import conditions
from randem.observe.conditions import MEAN, PATH, Condition, Gap, Gauge
from randem.observe.examiner import Breach, Examiner
from randem.observe.scenes import LONG, Scene
from randem.observe.stepper import PATHS, rms, scaled
from randem.stats import hermite, limits

# A monomial: its power of sqrt(h), and the exponent of each noise in it. It maps to its weight.
Polynomial = dict[tuple[int, tuple[tuple[str, int], ...]], float]

_AFFECTED = 0.01  # of the largest gap: a step or coordinate with less counts as right
_MOSTLY = 10  # a polynomial that leaves less than this part of a gap describes it
_LARGE = 2  # standard deviations
_MOST_CLIMBED = 8  # rungs, where each costs a long run


@dataclass(frozen=True)
class Shown:
    rung: Rung
    start: float
    coordinate: int  # of the rung
    moment: int | None  # None for the step itself
    should: Polynomial
    gives: Polynomial
    precision: float  # of the weights
    remainder: float  # the size of what is no polynomial in this step's noise
    embedded: bool  # it shows only within the larger system


@dataclass(frozen=True)
class Place:
    """Where a gap shows."""

    coordinates: list[int]
    steps: list[int]
    tails: bool = False  # only the paths with the largest noise have it
    carrier: str | None = None  # the part of the noise that it needs; empty if it needs none


def place(examiner: Examiner, breach: Breach) -> Place:
    gauge, condition = examiner.gauge(breach.scene), breach.condition
    if condition.of == conditions.MOMENTS or not (gap := gauge.gap(condition)):
        return Place([], [])
    if condition.of == MEAN:
        return Place(_affected(np.abs(gap.estimate)), [])
    squares = gap.estimate**2
    by_coordinate, by_step = (np.sqrt(squares.mean(axis=axes)) for axes in ((0, 1), (0, 2)))
    sizes = np.abs(gauge.expansion.unit.dW).max(axis=2).ravel()
    hit = _affected(np.sqrt(squares.sum(axis=2)).ravel())
    tails = bool(hit) and sizes[hit].min() > max(_LARGE, np.median(np.delete(sizes, hit)))
    return Place(_affected(by_coordinate), _affected(by_step) if condition.power else [], tails)


def carrier(examiner: Examiner, breach: Breach) -> str | None:
    """The part of the noise without which a gap in the paths fades, or else changes."""
    stepper, condition = examiner.stepper, breach.condition
    if condition.of != PATH or not stepper.subject.given_dW or stepper.drawn_areas:
        return None

    def without(part: str) -> Array:
        gap = examiner.gauge(replace(breach.scene, muted=part)).gap(condition)
        return gap.estimate if gap else np.zeros(1)

    whole, area = without(""), {2: "dA", 3: "dH"}.get(condition.power)
    if area and rms(without(area)) < rms(whole) / _MOSTLY:
        return area
    return "dW" if rms(without("dW") - whole) > rms(whole) / _MOSTLY else ""


def _affected(sizes: Array) -> list[int]:
    """Empty if all are."""
    hit = sizes > _AFFECTED * sizes.max()
    return [] if hit.all() else np.flatnonzero(hit).tolist()


def _rungs(
    examiner: Examiner, breach: Breach
) -> Iterator[tuple[Rung, Scene, list[int], list[int]]]:
    """First each rung as it is, and then within a system of the failing shape."""
    stepper, (d, m) = examiner.stepper, breach.scene.sde.shape
    last = (place(examiner, breach).coordinates or [d - 1])[-1]
    square = stepper.kind in ("diagonal", generic.IDENTITY)
    alone = not (stepper.subject.candidate.traits.dim or stepper.subject.traced)
    for embedded in (False, True) if alone else (True,):
        for rung in (rung for rung in LADDER if rung.is_of(stepper.kind)):
            shape = (d, m) if embedded else rung.shape
            own_d, own_m = rung.shape
            if own_d > shape[0] or own_m > shape[1] or (embedded and alone and shape == rung.shape):
                continue
            rows = [(last + 1 - own_d + k) % d if embedded else k for k in range(own_d)]
            columns = rows if square else list(range(shape[1] - own_m, shape[1]))
            sde = rung.sde(stepper.kind, shape, rows, columns, breach.scene.start)
            scene = replace(
                breach.scene, sde=sde, x0=(rung.start,) * shape[0], spread=0.0, size=1.0
            )
            if scene.paths < PATHS and scene.n == 1:
                scene = replace(scene, paths=PATHS)
            yield rung, scene, rows, columns


def simplest(examiner: Examiner, breach: Breach, pathwise: bool) -> Shown | None:
    """`pathwise` says that the claim needs the step itself to be right at this power."""
    condition = Condition(PATH, breach.condition.power) if pathwise else breach.condition
    for count, (rung, scene, rows, columns) in enumerate(_rungs(examiner, breach)):
        if scene.n > LONG or (scene.n > 1 and count == _MOST_CLIMBED):
            break
        with suppress(Misbehaviour):
            gauge = examiner.gauge(scene)
            if (
                (gap := gauge.gap(condition))
                and gap.shown
                and gap.bounds.lower > breach.size * _AFFECTED
            ):
                read = _step if condition.of == PATH else _moment
                return read(gauge, gap, condition, rung, rows, columns)
    return None


def _exact(gauge: Gauge, power: int, unit: Levy) -> Array:
    """The true step's coefficients up to `power`, (power, paths, d), for steps of size 1."""
    scene, roots = gauge.expansion.scene, np.arange(1.0, 5)
    series = Series(gauge.expansion.sde, scene.start, np.array([scene.x0]))
    moves = [series.step(e * e, scaled(unit, np.array([e * e])))[:, 0] for e in roots]
    return np.tensordot(np.linalg.inv(roots[:, None] ** roots), moves, 1)[:power]


def _step(
    gauge: Gauge, gap: Gap, condition: Condition, rung: Rung, rows: list[int], columns: list[int]
) -> Shown:
    expansion, power = gauge.expansion, condition.power
    gaps = gap.estimate[..., rows] / expansion.scene.steps()[:, None] ** (power / 2)
    step, row = np.unravel_index(np.mean(gaps**2, axis=0).argmax(), gaps.shape[1:])
    unit = Levy(*(part[:, step : step + 1] for part in expansion.unit))
    numbers = [""] if len(columns) == 1 else [str(k + 1) for k in range(len(columns))]
    noises = {f"dW{k}": unit.dW[:, 0, j] for k, j in zip(numbers, columns, strict=True)}
    noises |= {f"dH{k}": unit.dH[:, 0, j] for k, j in zip(numbers, columns, strict=True)}
    if len(columns) == 2:
        noises["dA12"] = unit.dA[:, 0, columns[0], columns[1]]

    def fit(values: Array, power: int) -> tuple[Polynomial, float, float]:
        degrees = tuple(2 if name == "dA12" else 1 for name in noises)
        powers = np.vstack([np.zeros(len(degrees), int), hermite.exponents(degrees, power)])
        design = np.prod(np.column_stack(list(noises.values()))[:, None] ** powers, axis=2)
        weights = np.linalg.lstsq(design, values)[0]
        keys = [
            (
                power - int(row @ degrees),
                tuple((n, int(k)) for n, k in zip(noises, row, strict=True) if k),
            )
            for row in powers
        ]
        rest = rms(values - design @ weights)
        error = rest * np.linalg.norm(np.linalg.pinv(design), axis=1).max()
        return dict(zip(keys, weights.tolist(), strict=True)), rest, float(error)

    should: Polynomial = {(0, ()): rung.start}
    for k, values in enumerate(_exact(gauge, power, unit)[..., rows[row]], 1):
        should |= fit(values, k)[0]
    wrong, rest, error = fit(gaps[:, step, row], power)
    gives = should | {key: should.get(key, 0) + weight for key, weight in wrong.items()}
    unsure = max(gap.floor, gap.bounds.upper - gap.bounds.lower)
    precision = max(unsure, limits.DOUBT * error)
    embedded = expansion.sde.shape != rung.shape
    remainder = rest if rest > max(unsure, gap.bounds.lower / _MOSTLY) else 0.0
    start = expansion.scene.start
    return Shown(rung, start, int(row), None, should, gives, precision, remainder, embedded)


def _moment(
    gauge: Gauge, gap: Gap, condition: Condition, rung: Rung, rows: list[int], _: list[int]
) -> Shown | None:
    """The lowest moment of one coordinate's move that is wrong."""
    power, axes = condition.power, np.eye(gauge.expansion.sde.shape[0])[:, rows]
    moments = 1 if condition.of == MEAN else max(1, power)
    along = replace(gauge, expansion=replace(gauge.expansion, directions=axes))
    sample = gauge.sample(condition)[..., rows] if condition.of == MEAN else along.sample(condition)
    step = np.mean(gauge.expansion.scene.steps()[gauge.watched] ** (power / 2))
    for output in range(moments * len(rows)):
        bounds = gauge.mean(sample[..., output : output + 1], power)
        if bounds.exceeds(gap.floor):
            moment, row = output // len(rows) + 1, output % len(rows)
            wrong = (
                bounds.estimate(sample[..., output]).mean() * conditions.moment_size(moment) / step
            )
            scene = gauge.expansion.scene
            series = Series(gauge.expansion.sde, scene.start, np.array(scene.x0))
            exact = series.moments(rows[row]).get(moment, (0.0, 0.0))
            should: Polynomial = {
                (k, ()): c for k, c in zip((2, 4), exact, strict=True) if k <= power
            }
            gives = should | {(power, ()): should.get((power, ()), 0) + float(wrong)}
            precision = max(gap.floor, (bounds.upper - bounds.lower) / 2)
            start, embedded = gauge.expansion.scene.start, axes.shape[0] != rung.shape[0]
            return Shown(rung, start, row, moment, should, gives, precision, 0.0, embedded)
    return None
