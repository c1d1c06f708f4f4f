"""Searches the test problems for a violated condition, and explains it at simple values."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from randem.calling.misbehaviour import Misbehaviour
from randem.local_error import terms
from randem.simulators import branches, expansion, ignored, increments, powers, problems
from randem.simulators.expansion import (
    DRIFT,
    END_DRIFT,
    END_STEPS,
    FIRST_DRIFT,
    LAST_DRIFT,
    MOMENTS,
)
from randem.simulators.increments import (
    CORRELATION,
    FIRST_STEP,
    KURTOSIS,
    MEAN,
    RESTING,
    SKEWNESS,
    VARIANCE,
)
from randem.simulators.problems import FEW_VARIABLES, Point, listed
from randem.simulators.simulator import Simulator
from randem.solvers.base import Read
from randem.stats import deviation
from randem.stats.deviation import Deviation

Measure = Callable[[Point, int], list[Deviation]]  # at a point, with a factor on its sample size

_SMALLEST_VARIANCE = 0.03  # that a standard run must see, at its first point
_FIRST_POINT = 8  # times the sample of each other point
_SAME_POWER = 0.15
# A factor on the sample of an expansion, times the variables. An expansion holds all of its states,
# and this keeps them to the 160 MB that four variables need at the last stage.
_MOST_GROWTH = 64
_COMPENSATOR = (
    "A compensator is the rate times the mean move of a jump: for S exp(Y), E[exp(Y)] - 1."
)
_FIXES = {
    DRIFT: "Compare each term of its step with the equation's drift.",
    FIRST_DRIFT: "Later steps do not have this error, so look at how a run begins. "
    "The row for time 0 must get no drift, and each later row that of one step.",
    LAST_DRIFT: "Earlier steps do not have this error, so look at how a run ends: "
    "at the bounds of its loop, and at whatever follows the loop.",
    END_DRIFT: "The steps between do not have this error, so look at how a run begins and ends: "
    "n steps must add the drift n times.\n"
    "If it returns all states, randem can tell which step it is.",
    VARIANCE: "A step's noise must be g sqrt(h) times a draw of variance 1. If it mixes draws, "
    "look at the weights, for a transposed root, and for a draw that is used twice.",
    CORRELATION: "Mix independent draws as z2 = rho z1 + sqrt(1 - rho^2) z.",
    SKEWNESS: "Draw from a symmetric law, such as the normal one.",
    KURTOSIS: "Draw normals, or three points with a normal's moments.",
    RESTING: "It jumps, however small h is. The equation has a Brownian noise in every step.",
    FIRST_STEP: "A draw that two steps share costs an order at the start.",
}


@dataclass
class FaultSearch:
    it: Simulator
    level: float  # of the whole check

    def __post_init__(self) -> None:
        self.seen: dict[Any, list[Deviation]] = {}  # the last measured, by quantity and variables
        self.expanded = branches.cleared(self.it)  # the points, for expansions
        outputs = len(problems.groups(self.it.seen)) * 2 * len(MOMENTS)
        outputs += 2 * self.it.seen  # for the first and the last step
        self.each = self.level / (len(self.it.points) * deviation.STAGES * outputs)

    @cached_property
    def white(self) -> bool:
        return self.it.solver.given_dW or increments.is_white(self.it, self.it.points[0])

    @cached_property
    def first_steps(self) -> list[powers.FirstStepExpansion]:
        return powers.first_steps(self.it)

    def _of_increments(
        self, kind: Callable[..., list[Deviation]], names: list[str], point: Point, factor: int
    ) -> list[Deviation]:
        factor *= _FIRST_POINT if point is self.it.points[0] else 1
        return [each for each in kind(self.it, point, factor, self.each) if each.quantity in names]

    def _of_expansion(
        self, names: list[str], among: list[tuple[int, ...]] | None, point: Point, factor: int
    ) -> list[Deviation]:
        factor = min(factor, max(1, _MOST_GROWTH // self.it.seen))
        return expansion.deviations(self.it, point, names, self.white, factor, self.each, among)

    def _in_stages(self, names: list[str], point: Point) -> Callable[[int], list[Deviation]]:
        """The stages of an expansion. Of many variables, only suspects are measured again."""
        latest: dict[Any, Deviation] = {}

        def stage(factor: int) -> list[Deviation]:
            among = None
            if latest and self.it.seen > FEW_VARIABLES:
                among = list(
                    dict.fromkeys(each.indices for each in latest.values() if each.suspect)
                )
            for each in self._of_expansion(names, among, point, factor):
                latest[each.key] = each
            return list(latest.values())

        return stage

    def _confirmed(
        self, stage: Callable[[int], list[Deviation]], wanted: float = np.inf
    ) -> Deviation | None:
        """A fault at one point. If there is none, what was measured is kept for the report."""
        confirmed, found = deviation.settled(stage, wanted)
        if not confirmed:
            for each in found:
                self.seen.setdefault(each.key, []).append(each)
        return confirmed

    def _fault_in_sizes(self) -> tuple[Deviation, Measure] | None:
        measure = partial(self._of_increments, increments.sizes, [VARIANCE, CORRELATION, RESTING])
        for point in self.it.points:
            wanted = np.inf
            if point is self.it.points[0]:
                wanted = _SMALLEST_VARIANCE / self.it.effort**0.5
            if fault := self._confirmed(partial(measure, point), wanted):
                return fault, measure
        return None

    def _fault_in_expansion(self, names: list[str]) -> tuple[Deviation, Measure] | None:
        """The first, with a measure of the variables that have it."""
        for point in self.expanded:
            if fault := self._confirmed(self._in_stages(names, point)):
                measure = partial(self._of_expansion, names, [fault.indices])
                return self._in_an_end_step(fault, measure) or fault, measure
        return None

    def _in_an_end_step(self, fault: Deviation, measure: Measure) -> Deviation | None:
        """The same fault at another point, if that shows it to be in an end step alone.

        Where its error is small, the first step cannot be told from the others, and stands for all.
        """
        if fault.quantity != DRIFT:
            return None
        for point in self.expanded:
            with suppress(Misbehaviour):
                found = {each.quantity: each for each in measure(point, 1)}
                if found.keys().isdisjoint(END_STEPS):
                    return None
                if not found[DRIFT].suspect:
                    for name in END_STEPS:
                        if name in found and found[name].proved:
                            return found[name]
        return None

    @cached_property
    def order_1(self) -> tuple[Deviation, Measure] | None:
        """The first fault in the covariance, the drift or the shape of a step."""
        if found := self._fault_in_sizes():
            return found
        shape = partial(self._of_increments, increments.shapes, [MEAN, SKEWNESS])
        # A wrong drift moves a tiny step too, but only in proportion to h.
        skewed = deviation.settled(partial(shape, self.it.points[0]))[0]
        if skewed and not (skewed.quantity == MEAN and abs(self._growth(skewed) - 1) < _SAME_POWER):
            return skewed, shape
        names = [name for name, (_, power) in MOMENTS.items() if power < 4]
        return self._fault_in_expansion([*names, *END_STEPS])

    def order_2(self, in_the_mean: bool = False) -> tuple[Deviation, Measure] | None:
        """Strong order 1.5 needs it only `in_the_mean`."""
        names = [
            k
            for k, (moment, power) in MOMENTS.items()
            if power == 4 and (moment == 1 or not in_the_mean)
        ]
        shape = partial(self._of_increments, increments.shapes, [KURTOSIS, FIRST_STEP])
        if not in_the_mean and (found := deviation.settled(partial(shape, self.it.points[0]))[0]):
            return found, shape
        return self._fault_in_expansion(names)

    def _growth(self, found: Deviation) -> float:
        return increments.growth(self.it, found.point, found.indices[0], found.quantity == MEAN)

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
        shown = found.point.names_for(found.indices)
        for some in (names, *([name] for name in names if name in shown)):
            point = problems.rounded(found.point, some)
            if point.values != found.point.values:
                there = self._again(found, measure, point)
                found = there if there and there.proved else found
        return found

    def _wrong_variance(self, found: list[Deviation], measure: Measure) -> tuple[str, str] | None:
        """A fixed temperature can look like a wrong factor at the first time, so t comes first."""
        from randem.simulators import formulas

        return (
            ignored.time(self.it, found[0])
            or formulas.explained(found)
            or ignored.name(self.it, found[0], partial(self._again, found[0], measure))
        )

    def explained(self, found: Deviation, measure: Measure) -> tuple[list[str], dict[str, Any]]:
        """What is wrong, where, and what to change, with the data to plot."""
        shown = self.shrunk(found, measure)
        others = (self._again(found, measure, point) for point in self.it.points)
        everywhere = [shown, *filter(None, others)]
        wrong = f"is too {'large' if shown.found > shown.stated else 'small'}"
        is_opposite = abs(shown.found + shown.stated) < shown.width < abs(shown.stated)
        if shown.quantity == CORRELATION and is_opposite:
            wrong = "has the wrong sign"
        advice = _FIXES.get(shown.quantity, "Correct the step, or claim the order that it reaches.")
        power = self._growth(shown) if shown.quantity in (VARIANCE, MEAN) else 1 / 2
        if shown.quantity == MEAN:
            wrong = "is not 0" if abs(power - 1 / 2) < _SAME_POWER else "does not shrink with h"
            advice = "Draws must have mean 0, and the drift must be multiplied by h."
        elif abs(power - 1 / 2) > _SAME_POWER and shown.point.noisy[shown.indices[0]]:
            wrong = f"is wrong: its noise {terms.growth(power)}"
        elif shown.quantity == VARIANCE:
            wrong, own = self._wrong_variance(everywhere, measure) or (wrong, "")
            (i,) = shown.indices
            advice = own or powers.uniform_draws(self.first_steps, slice(i, i + 1)) or advice
        elif shown.quantity in (DRIFT, *END_STEPS, CORRELATION):
            from randem.simulators import formulas

            wrong, own = formulas.explained(everywhere) or (wrong, "")
            advice = own or advice
        subject = "The"
        if shown.quantity == DRIFT and shown.point.stated.has_jumps:
            subject, advice = "Between jumps, the", f"{_COMPENSATOR}\n{advice}"
        if shown.quantity != CORRELATION:
            advice = _wrong_time(self.it.solver.traits.read) or advice
        return [f"{subject} {named(shown)} {wrong}.", _where(shown), advice], figure(everywhere)


def _wrong_time(read: Read | None) -> str | None:
    """What a function of the equation gets for t, if that is plainly no time."""
    for name, times, h in read.function_times if read else ():
        if len(times) > 2 and times[0] in (0, 1) and set(np.diff(times)) == {1} and h != 1:
            return (
                f"{name} gets the step's index for t. In step j, pass it the first time plus j h."
            )
        if len(times) == 1:
            return (
                f"{name} gets t = {times[0]:.3g} in every step. "
                "In step j, pass it the first time plus j h."
            )
    return None


def named(found: Deviation) -> str:
    names = [found.point.stated.variables[i] for i in found.indices]
    if found.quantity in END_STEPS:
        return found.quantity.replace(DRIFT, f"{DRIFT} of {names[0]}")
    quantity, comma, rest = found.quantity.partition(",")
    of_a_step = "a step of " * (quantity not in (DRIFT, VARIANCE, CORRELATION, FIRST_STEP, RESTING))
    return f"{quantity} of {of_a_step}{listed(names)}{comma}{rest}"


def _where(found: Deviation) -> str:
    numbers = np.array([found.found, found.stated, found.width / 2])  # three standard errors
    if found.quantity == CORRELATION:
        numbers /= found.unit
    if found.quantity == FIRST_STEP:
        numbers = (numbers + [1, 1, 0]) * found.point.noise[found.indices[0]] ** 2  # noqa: RUF005
    own, stated, width = numbers
    if abs(own) <= found.floor * abs(own - stated):
        own = 0.0
    digits = int(np.clip(2 + np.log10(max(abs(own), abs(stated)) / abs(own - stated)), 2, 9)) + 1
    value = f"{own:.{digits}g}" + f" ± {width:.1g}" * bool(width > abs(own - stated) / 100)
    place = found.point.described(found.point.names_for(found.indices))
    return f"At {place} it is {value}, where the equation has {stated:.{digits}g}."


def figure(found: list[Deviation]) -> dict[str, Any]:
    columns = {k: [float(getattr(each, k)) for each in found] for k in ("stated", "found", "width")}
    title = named(found[0]).replace(CORRELATION, "covariance").rstrip(",")
    return {"kind": "stated", "title": title, **columns}
