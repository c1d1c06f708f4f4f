"""Searches the test problems for a violated condition, and explains it at simple values."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from randem.local_error import terms
from randem.simulators import expansion, increments, problems
from randem.simulators.expansion import DRIFT, MOMENTS
from randem.simulators.increments import (
    CORRELATION,
    FIRST_STEP,
    KURTOSIS,
    MEAN,
    RESTING,
    SKEWNESS,
    VARIANCE,
)
from randem.simulators.problems import Point, listed
from randem.simulators.simulator import Simulator
from randem.solvers.base import Misbehaviour
from randem.stats import deviation
from randem.stats.deviation import Deviation

Measure = Callable[[Point, int], list[Deviation]]  # at a point, with a factor on its sample size

_SMALLEST_VARIANCE = 0.03  # that a standard run must see, at its first point
_FIRST_POINT = 8  # times the sample of each other point
_SAME_POWER = 0.15
_FIXES = {
    DRIFT: "Compare each term of its step with the equation's drift.",
    VARIANCE: "A step's noise must be g sqrt(h) times a draw of variance 1. If it mixes draws, "
    "look at the weights, for a transposed root, and for a draw that is used twice.",
    CORRELATION: "Mix independent draws as z2 = rho z1 + sqrt(1 - rho^2) z.",
    SKEWNESS: "Draw from a symmetric law, such as the normal one.",
    KURTOSIS: "Draw normals, or three points with a normal's moments.",
    RESTING: "It jumps, however small h is. The equation has a Brownian noise in every step.",
    FIRST_STEP: "A draw that two steps share costs an order at the start.",
}


@dataclass
class Search:
    it: Simulator
    level: float  # of the whole check

    def __post_init__(self) -> None:
        self.seen: dict[Any, list[Deviation]] = {}  # the last measured, by quantity and variables
        self.it.jumps = any(expansion.jumps(self.it, point) for point in self.it.points)
        outputs = len(problems.groups(self.it.seen)) * 2 * len(MOMENTS)
        self.each = self.level / (len(self.it.points) * deviation.STAGES * outputs)

    @cached_property
    def white(self) -> bool:
        return self.it.solver.given_dW or increments.is_white(self.it, self.it.points[0])

    def _of_increments(self, names: list[str], point: Point, factor: int) -> list[Deviation]:
        factor *= _FIRST_POINT if point is self.it.points[0] else 1
        found = increments.deviations(self.it, point, factor, self.each)
        return [each for each in found if each.quantity in names]

    def _of_expansion(self, names: list[str], point: Point, factor: int) -> list[Deviation]:
        return expansion.deviations(self.it, point, names, self.white, factor, self.each)

    def _first(self, measure: Measure, wanted: float = np.inf) -> tuple[Deviation, Measure] | None:
        for k, point in enumerate(self.it.points):
            confirmed, found = deviation.settled(partial(measure, point), np.inf if k else wanted)
            if confirmed:
                return confirmed, measure
            for each in found:
                self.seen.setdefault(each.key, []).append(each)
        return None

    @cached_property
    def order_1(self) -> tuple[Deviation, Measure] | None:
        """The first fault in the covariance, the drift or the shape of a step."""
        second = partial(self._of_increments, [VARIANCE, CORRELATION, RESTING])
        shape = partial(self._of_increments, [MEAN, SKEWNESS])
        drift = partial(self._of_expansion, [name for name in MOMENTS if MOMENTS[name][1] < 4])
        wanted, first = _SMALLEST_VARIANCE / self.it.effort**0.5, self.it.points[0]
        if found := self._first(second, wanted):
            return found
        # A wrong drift moves a tiny step too, but only in proportion to h.
        skewed = deviation.settled(partial(shape, first))[0]
        if skewed and not (skewed.quantity == MEAN and abs(self._growth(skewed) - 1) < _SAME_POWER):
            return skewed, shape
        return self._first(drift)

    def order_2(self, in_the_mean: bool = False) -> tuple[Deviation, Measure] | None:
        """Strong order 1.5 needs it only `in_the_mean`."""
        names = [
            k
            for k, (moment, power) in MOMENTS.items()
            if power == 4 and (moment == 1 or not in_the_mean)
        ]
        shape = partial(self._of_increments, [KURTOSIS, FIRST_STEP])
        if not in_the_mean and (found := deviation.settled(partial(shape, self.it.points[0]))[0]):
            return found, shape
        return self._first(partial(self._of_expansion, names))

    def _growth(self, found: Deviation) -> float:
        return increments.growth(self.it, found.point, found.of[0], found.quantity == MEAN)

    def _again(self, found: Deviation, measure: Measure, point: Point) -> Deviation | None:
        with suppress(Misbehaviour):
            if point.smooth:
                return next((each for each in measure(point, 1) if each.key == found.key), None)
        return None

    def shrunk(self, found: Deviation, measure: Measure) -> Deviation:
        """The same fault, at values with as few digits as still show it."""
        built_in, stated = self.it.solver.traits.built_in, found.point.stated
        names = [*(built_in.settable if built_in else stated.variables), *stated.parameters]
        if built_in and len(built_in.settable) < len(stated.variables):
            return found  # a start of its own may follow the parameters
        for some in (names, *([name] for name in names)):
            point = problems.rounded(found.point, some)
            if point.values != found.point.values:
                there = self._again(found, measure, point)
                found = there if there and there.proved else found
        return found

    def explained(self, found: Deviation, measure: Measure) -> tuple[list[str], dict[str, Any]]:
        """What is wrong, where, and what to change, with the data to plot."""
        shown = self.shrunk(found, measure)
        others = (self._again(found, measure, point) for point in self.it.points)
        everywhere = [shown, *filter(None, others)]
        wrong = f"is too {'large' if shown.found > shown.stated else 'small'}"
        advice = _FIXES.get(shown.quantity, "Correct the step, or claim the order that it reaches.")
        power = self._growth(shown) if shown.quantity in (VARIANCE, MEAN) else 1 / 2
        if shown.quantity == MEAN:
            wrong = "is not 0" if abs(power - 1 / 2) < _SAME_POWER else "does not shrink with h"
            advice = "Draws must have mean 0, and the drift must be multiplied by h."
        elif abs(power - 1 / 2) > _SAME_POWER and shown.point.noisy[shown.of[0]]:
            wrong = f"is wrong: its noise {terms.growth(power)}"
        elif shown.quantity in (DRIFT, VARIANCE, CORRELATION):
            from randem.simulators import formulas

            wrong, own = formulas.explained(everywhere) or (wrong, "")
            advice = own or advice
        return [f"The {named(shown)} {wrong}.", _where(shown), advice], figure(everywhere)


def named(found: Deviation) -> str:
    names = [found.point.stated.variables[i] for i in found.of]
    quantity, comma, rest = found.quantity.partition(",")
    of_a_step = "a step of " * (quantity not in (DRIFT, VARIANCE, CORRELATION, FIRST_STEP, RESTING))
    return f"{quantity} of {of_a_step}{listed(names)}{comma}{rest}"


def _where(found: Deviation) -> str:
    numbers = np.array([found.found, found.stated, found.width / 2])  # three standard errors
    if found.quantity == CORRELATION:
        numbers /= found.unit
    if found.quantity == FIRST_STEP:
        numbers = (numbers + [1, 1, 0]) * found.point.noise[found.of[0]] ** 2  # noqa: RUF005
    own, stated, width = numbers
    own *= abs(own) > found.floor * abs(own - stated)
    digits = int(np.clip(2 + np.log10(max(abs(own), abs(stated)) / abs(own - stated)), 2, 9)) + 1
    value = f"{own:.{digits}g}" + f" ± {width:.1g}" * bool(width > abs(own - stated) / 100)
    return f"At {found.point} it is {value}, where the equation has {stated:.{digits}g}."


def figure(found: list[Deviation]) -> dict[str, Any]:
    columns = {k: [float(getattr(each, k)) for each in found] for k in ("stated", "found", "width")}
    title = named(found[0]).replace(CORRELATION, "covariance").rstrip(",")
    return {"kind": "stated", "title": title, **columns}
