"""Where a local error shows: in which coordinates, steps and paths, and with which noise."""

from dataclasses import dataclass, field

import numpy as np

from randem.arrays import Array, rms
from randem.local_error import estimates
from randem.local_error.conditions import MEAN, MOMENTS, PATHWISE
from randem.local_error.expansion import expand
from randem.local_error.rescaling import ORIGINAL
from randem.local_error.search import Search, Violation

AFFECTED = 0.01  # of the largest error: a step, coordinate or problem with less counts as right
MOSTLY = 10  # what leaves less than one part in this many of an error accounts for it
_LARGE = 2  # standard deviations of an increment


@dataclass(frozen=True)
class Location:
    coordinates: list[int] = field(default_factory=list)  # empty if it shows in all, as `steps` is
    steps: list[int] = field(default_factory=list)
    tails: bool = False  # only the paths with the largest noise have it
    needs: str | None = None  # the part of the noise without which it fades; empty if there is none


def locate(search: Search, violation: Violation) -> Location:
    problem, condition = violation.problem, violation.condition
    expansion, found = search.expansion(problem), search.estimate(problem, condition)
    if condition.kind == MOMENTS or not (expansion and found):
        return Location()
    if condition.kind == MEAN:
        return Location(_affected(np.abs(found.values)))
    squares = found.values**2
    by_coordinate, by_step = (np.sqrt(squares.mean(axis=axes)) for axes in ((0, 1), (0, 2)))
    sizes = np.abs(expansion.unit.dW).max(axis=2).ravel()
    hit = _affected(np.sqrt(squares.sum(axis=2)).ravel())
    tails = bool(hit) and sizes[hit].min() > max(_LARGE, np.median(np.delete(sizes, hit)))
    return Location(_affected(by_coordinate), _affected(by_step) if condition.power else [], tails)


def needed_noise(search: Search, violation: Violation) -> str | None:
    """The part of the noise without which a pathwise error fades, or else changes."""
    solver, condition = search.solver, violation.condition
    if condition.kind != PATHWISE or solver.recovered:
        return None

    def without(part: str | None) -> Array:
        expansion = expand(solver, violation.problem, ORIGINAL, muted=part)
        found = expansion and estimates.of_one_step(expansion, condition, search.level)
        return found.values if found else np.zeros(1)

    whole, area = without(None), {2: "dA", 3: "dH"}.get(condition.power)
    if area and rms(without(area)) < rms(whole) / MOSTLY:
        return area
    return "dW" if rms(without("dW") - whole) > rms(whole) / MOSTLY else ""


def _affected(sizes: Array) -> list[int]:
    """Empty if all are."""
    hit = sizes > AFFECTED * sizes.max()
    return [] if hit.all() else np.flatnonzero(hit).tolist()
