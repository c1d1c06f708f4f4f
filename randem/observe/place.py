"""Where a gap shows: in which coordinates, steps and paths, and with which part of the noise."""

from dataclasses import dataclass, replace

import numpy as np

from randem.arrays import Array
from randem.observe import conditions
from randem.observe.conditions import MEAN, PATH
from randem.observe.examiner import Breach, Examiner
from randem.observe.stepper import rms

AFFECTED = 0.01  # of the largest gap: a step or coordinate with less counts as right
MOSTLY = 10  # what leaves less than this part of a gap accounts for it
_LARGE = 2  # standard deviations of an increment


@dataclass(frozen=True)
class Place:
    """Where a gap shows."""

    coordinates: list[int]
    steps: list[int]
    tails: bool = False  # only the paths with the largest noise have it
    carrier: str | None = None  # the part of the noise that it needs; empty if it needs none


def place_of(examiner: Examiner, breach: Breach) -> Place:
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
    if area and rms(without(area)) < rms(whole) / MOSTLY:
        return area
    return "dW" if rms(without("dW") - whole) > rms(whole) / MOSTLY else ""


def _affected(sizes: Array) -> list[int]:
    """Empty if all are."""
    hit = sizes > AFFECTED * sizes.max()
    return [] if hit.all() else np.flatnonzero(hit).tolist()
