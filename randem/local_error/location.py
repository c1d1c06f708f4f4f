"""Where a local error shows: in which coordinates, steps and paths, and with which noise."""

from dataclasses import dataclass, field

import numpy as np

from randem.arrays import Array, rms
from randem.local_error import estimates
from randem.local_error.conditions import MEAN, MOMENTS, PATHWISE
from randem.local_error.search import Search
from randem.local_error.stepping import ORIGINAL, expand
from randem.local_error.violations import Violation

AFFECTED = 0.01  # of the largest error: a step, coordinate or problem with less counts as right
MOSTLY = 10  # a cause accounts for an error if less than 1 / MOSTLY of it is left without it
_LARGE = 2  # standard deviations, from which on an increment is in the tails
_AREA_AT_POWER = {2: "dA", 3: "dH"}  # the area that first enters the series at each power of e


@dataclass(frozen=True)
class Location:
    """Where an error shows. The defaults say nothing of that."""

    coordinates: list[int] = field(default_factory=list)  # empty if it shows in all
    steps: list[int] = field(default_factory=list)  # empty if it shows in all
    only_in_tails: bool = False  # only the paths with the largest noise have it
    needed_noise: str | None = None  # see the function of that name


def locate(search: Search, violation: Violation) -> Location:
    """The coordinates, steps and paths that have the violation's error."""
    condition = violation.condition
    expansion = search.expansion(violation.problem)
    estimate = search.estimate(violation.problem, condition)
    if condition.kind == MOMENTS or expansion is None or estimate is None:
        return Location()
    if condition.kind == MEAN:
        return Location(coordinates=_affected(np.abs(estimate.values)))

    squares = estimate.values**2  # (paths, n, d)
    by_coordinate = np.sqrt(squares.mean(axis=(0, 1)))
    by_step = np.sqrt(squares.mean(axis=(0, 2)))
    return Location(
        coordinates=_affected(by_coordinate),
        steps=_affected(by_step) if condition.power else [],
        only_in_tails=_is_only_in_tails(np.sqrt(squares.sum(axis=2)), expansion.unit_noise.dW),
    )


def needed_noise(search: Search, violation: Violation) -> str | None:
    """The part of the noise on which a pathwise error depends, found by setting parts to zero.

    It is "dA" or "dH" if the error fades without that area, or else "dW" if it changes without the
    increment. It is "" if neither is so, and None if this cannot be tried.
    """
    condition = violation.condition
    if condition.kind != PATHWISE or search.solver.recovered:
        return None

    def error(muted: str | None = None) -> Array:
        expansion = expand(search.solver, violation.problem, ORIGINAL, muted)
        estimate = expansion and estimates.of_one_step(expansion, condition, search.level)
        return estimate.values if estimate else np.zeros(1)

    whole = error()
    negligible = rms(whole) / MOSTLY
    area = _AREA_AT_POWER.get(condition.power)
    if area and rms(error(muted=area)) < negligible:
        return area
    if rms(error(muted="dW") - whole) > negligible:
        return "dW"
    return ""


def _is_only_in_tails(errors: Array, W: Array) -> bool:
    """Whether each step with an error, (paths, n), has a large increment in W, (paths, n, m)."""
    wrong = _affected(errors.ravel())
    if not wrong:
        return False
    increments = np.abs(W).max(axis=2).ravel()
    usual = np.median(np.delete(increments, wrong))
    return bool(increments[wrong].min() > max(_LARGE, usual))


def _affected(errors: Array) -> list[int]:
    """The indices of the errors that count, or an empty list if all of them do."""
    counts = errors > AFFECTED * errors.max()
    return [] if counts.all() else np.flatnonzero(counts).tolist()
