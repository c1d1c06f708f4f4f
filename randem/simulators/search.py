"""Searches a simulator's points for a violated condition of weak order 1 or 2.

The quantities are taken in the order in which one upsets the next: the covariance of a step, the
shape of its draws, and then the extrapolated moments, whose control variates rest on both. Each is
measured at one point after another, until fresh draws confirm a deviation (`deviation.settled`).
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from randem.calling.misbehaviour import Misbehaviour
from randem.simulators import branches, first_step, increments, moments
from randem.simulators.first_step import FirstStepExpansion
from randem.simulators.increments import (
    CORRELATION,
    FIRST_STEP,
    KURTOSIS,
    MEAN,
    RESTING,
    SKEWNESS,
    VARIANCE,
)
from randem.simulators.moments import DRIFT, END_STEPS, MOMENTS
from randem.simulators.powers import SAME_POWER
from randem.simulators.problems import FEW_VARIABLES, Point, groups
from randem.simulators.simulator import Simulator
from randem.stats.deviation import STAGES, Deviation, settled

Measure = Callable[[Point, int], list[Deviation]]  # at a point, with a factor on its sample size

# In the standard profile, the first point's sample grows while a variance may be off by this share.
_SMALLEST_VARIANCE = 0.03
_FIRST_POINT = 8  # the first point has so many times the sample of each other point
# The factor on an expansion's sample is at most this, divided by the number of variables. An
# expansion holds all of its states, and this keeps them to the 160 MB that four variables need at
# the largest factor, 16.
_MOST_GROWTH = 64


class StepFault(NamedTuple):
    """A confirmed deviation, with the way to measure it again at other points."""

    deviation: Deviation
    measure: Measure


class FaultSearch:
    """The search of one simulator, which the checks of its strong and its weak order share."""

    def __init__(self, simulator: Simulator, level: float) -> None:
        """`level` is the probability of a false alarm that the whole search may have."""
        self.simulator = simulator
        self.level = level
        # The measurements that showed no fault, one for each point, by quantity and variables.
        self.cleared: dict[Any, list[Deviation]] = {}
        self._smooth_points = branches.cleared(simulator)

        # Bonferroni's bound, over each quantity at each point and stage. The quantities of
        # increments.py are counted as a second set of MOMENTS.
        quantities = len(groups(simulator.seen)) * 2 * len(MOMENTS)
        quantities += 2 * simulator.seen  # for the first and the last step
        self._level_of_a_test = level / (len(simulator.points) * STAGES * quantities)

    @cached_property
    def first_steps(self) -> list[FirstStepExpansion]:
        return first_step.expansions(self.simulator)

    @cached_property
    def order_1(self) -> StepFault | None:
        """The first fault in the covariance, the shape or the drift of a step."""
        return (
            self._fault_in_the_covariance()
            or self._fault_in_the_odd_moments()
            or self._fault_in_an_expansion([*moments.OF_ORDER_1, *END_STEPS])
        )

    def order_2(self) -> StepFault | None:
        """The first fault in the terms in h^2 of a step's moments, which weak order 2 needs."""
        of_the_draws = self._fault_in_the_shape([KURTOSIS, FIRST_STEP])
        return of_the_draws or self._fault_in_an_expansion(moments.OF_ORDER_2)

    def order_2_in_the_mean(self) -> StepFault | None:
        """A fault in the term in h^2 of a step's mean, which strong order 1.5 needs."""
        return self._fault_in_an_expansion(moments.MEAN_OF_ORDER_2)

    def cleared_of(self, *quantities: str) -> list[list[Deviation]]:
        """The measurements that showed no fault: for each variable or pair, one at each point."""
        return [at_points for (name, _), at_points in self.cleared.items() if name in quantities]

    def growth(self, deviation: Deviation) -> float:
        """The power of h with which a faulty mean grows, or else the scatter of its variable."""
        i = deviation.indices[0]
        of_mean = deviation.quantity == MEAN
        return increments.growth(self.simulator, deviation.point, i, of_mean=of_mean)

    def drifts(self) -> list[Deviation]:
        """The drift of each variable, at the first point where the equation has any."""
        for point in self._smooth_points:
            if point.drift[: self.simulator.seen].any():
                return self._extrapolated([DRIFT], None, point, 1)
        return []

    def drift_in_a_longer_run(self, fault: Deviation, more_steps: int) -> Deviation:
        """The drift of the same variable at the same point, in a run that goes on for longer."""
        (drift,) = self._extrapolated([DRIFT], [fault.indices], fault.point, 1, more_steps)
        return drift

    def _confirmed(
        self, stage: Callable[[int], list[Deviation]], wanted: float = np.inf
    ) -> Deviation | None:
        """A fault at one point. If there is none, what was measured is kept for the report."""
        confirmed, deviations = settled(stage, wanted)
        if not confirmed:
            for deviation in deviations:
                self.cleared.setdefault(deviation.key, []).append(deviation)
        return confirmed

    def _fault_in_the_covariance(self) -> StepFault | None:
        measure = partial(self._sampled, increments.sizes, [VARIANCE, CORRELATION, RESTING])
        for point in self.simulator.points:
            must_be_seen = np.inf
            if point is self.simulator.points[0]:
                must_be_seen = _SMALLEST_VARIANCE / self.simulator.effort**0.5
            confirmed = self._confirmed(partial(measure, point), must_be_seen)
            if confirmed:
                return StepFault(confirmed, measure)
        return None

    def _fault_in_the_odd_moments(self) -> StepFault | None:
        """The fault of draws whose mean or skewness is not 0, or None."""
        fault = self._fault_in_the_shape([MEAN, SKEWNESS])
        if fault is None or fault.deviation.quantity != MEAN:
            return fault
        # A wrong drift moves a tiny step too, but in proportion to h. An expansion will name that.
        is_a_drift = abs(self.growth(fault.deviation) - 1) < SAME_POWER
        return None if is_a_drift else fault

    def _fault_in_the_shape(self, quantities: list[str]) -> StepFault | None:
        """The first fault in these quantities of the draws' law, or None.

        That law is taken to be the same everywhere, so one point will do.
        """
        measure = partial(self._sampled, increments.shapes, quantities)
        confirmed, _ = settled(partial(measure, self.simulator.points[0]))
        return StepFault(confirmed, measure) if confirmed else None

    def _sampled(
        self,
        sample: Callable[..., list[Deviation]],
        quantities: list[str],
        point: Point,
        factor: int,
    ) -> list[Deviation]:
        """The deviations of these quantities, by a function of increments.py."""
        if point is self.simulator.points[0]:
            factor *= _FIRST_POINT
        deviations = sample(self.simulator, point, factor, self._level_of_a_test)
        return [deviation for deviation in deviations if deviation.quantity in quantities]

    def _fault_in_an_expansion(self, quantities: list[str]) -> StepFault | None:
        for point in self._smooth_points:
            confirmed = self._confirmed(self._stages_of_an_expansion(quantities, point))
            if confirmed:
                measure = partial(self._extrapolated, quantities, [confirmed.indices])
                return StepFault(self._in_an_end_step(confirmed, measure) or confirmed, measure)
        return None

    def _stages_of_an_expansion(
        self, quantities: list[str], point: Point
    ) -> Callable[[int], list[Deviation]]:
        """The function with which `settled` measures this point, given a factor on the sample.

        Of many variables, only those with a suspect deviation are measured again.
        """
        latest: dict[Any, Deviation] = {}

        def stage(factor: int) -> list[Deviation]:
            among = None
            if latest and self.simulator.seen > FEW_VARIABLES:
                suspects = [earlier.indices for earlier in latest.values() if earlier.suspect]
                among = list(dict.fromkeys(suspects))
            for deviation in self._extrapolated(quantities, among, point, factor):
                latest[deviation.key] = deviation
            return list(latest.values())

        return stage

    def _extrapolated(
        self,
        quantities: list[str],
        among: list[tuple[int, ...]] | None,
        point: Point,
        factor: int,
        more_steps: int = 0,
    ) -> list[Deviation]:
        """The deviations of these quantities, by moments.py."""
        return moments.deviations(
            self.simulator,
            point,
            quantities,
            white=self._is_white,
            factor=min(factor, max(1, _MOST_GROWTH // self.simulator.seen)),
            level=self._level_of_a_test,
            among=among,
            more_steps=more_steps,
        )

    @cached_property
    def _is_white(self) -> bool:
        """Whether each step has draws of its own."""
        simulator = self.simulator
        return simulator.solver.given_dW or increments.is_white(simulator, simulator.points[0])

    def _in_an_end_step(self, fault: Deviation, measure: Measure) -> Deviation | None:
        """The same fault at another point, if that point shows it to be in an end step alone.

        Where its error is small, the first step cannot be told from the others, and stands for all.
        """
        if fault.quantity != DRIFT:
            return None
        for point in self._smooth_points:
            with suppress(Misbehaviour):
                by_quantity = {deviation.quantity: deviation for deviation in measure(point, 1)}
                end_steps = [by_quantity[name] for name in END_STEPS if name in by_quantity]
                if not end_steps:
                    return None
                proved = [step for step in end_steps if step.proved]
                if proved and not by_quantity[DRIFT].suspect:
                    return proved[0]
        return None
