"""Each step's residual X_{k+1} - X_k - f h, and the standardised residual z that is made of it.

A step is *regular* if the allowances hold for it, and no jump or boundary acts in it. Only regular
steps are tested by region and period.

Shapes: (d, segments, steps), unless said otherwise.
"""

from functools import cached_property

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem.allowances import allowances_beside
from randem.martingale_problem.coefficients import CoefficientValues
from randem.martingale_problem.events import StepJumps, room_to_the_boundary
from randem.martingale_problem.schemes import EULER, Scheme
from randem.martingale_problem.segments import Segments, earlier
from randem.martingale_problem.starts import Scales, StepStarts

# A step counts if it starts this many standard deviations inside the equation's domain. One step
# in 30,000 from there crosses the boundary.
_LEAST_ROOM = 4


class Steps:
    """The steps of some segments, beside an equation in Itô's form.

    With a `scheme`, they are set beside that scheme's steps, and the step's size excuses nothing.

    Attributes:
        starts: What is known before each step.
        allowances: The bounds on a right step's bias.
        law: That of the scheme's steps. None for Euler's, which is the equation's own f and g.
        residual: The move less f h. It is NaN near the boundary of a domain and in a step that
            jumps. In the other steps, the mean of the hidden jumps is taken off too.
        residual_anywhere: The move less f h, also in those steps.
        rooms: The units of noise up to that boundary (inequalities, segments, steps), if any.
        jumps: The steps that jump, if the equation has a jump term.
    """

    def __init__(
        self, sde: SDE, segments: Segments, scales: Scales, scheme: Scheme | None = None
    ) -> None:
        self.scheme = scheme
        starts = StepStarts(
            sde,
            scales,
            t=np.ascontiguousarray(segments.times[:, :-1]),
            h=np.diff(segments.times),
            x=np.ascontiguousarray(segments.states[..., :-1]),
        )
        self.law: CoefficientValues | None = None
        if scheme and scheme.move is not EULER.move:
            self.law = scheme.law(sde, starts.t, starts.h, starts.x)
            if scheme.is_exact:
                starts.take_the_noise_of(self.law)

        move = segments.states[..., 1:] - starts.x
        residual = move - starts.stated.f * starts.h
        if scheme and scheme.stores_integers:
            residual = residual + cut_off(segments.states[..., 1:], scales)
        rests = (move == 0) & scales.noisy

        self.residual_anywhere = residual
        self.rooms = room_to_the_boundary(starts) if sde.margins else None
        if self.room is not None:
            residual = np.where(_is_well_inside(self.room, rests), residual, np.nan)

        has_a_residual = np.isfinite(residual)
        if self.law and scheme and scheme.is_exact:
            has_a_residual &= np.isfinite(self.law.f + self.law.a)
        self.starts = starts
        self.allowances = allowances_beside(scheme)(starts, rests, has_a_residual)

        if self.law:
            residual = self._beside(self.law, residual)

        self.jumps: StepJumps | None = None
        if sde.jumps:
            self.jumps = StepJumps.find(starts, self.allowances, residual)
            residual = _between_jumps(self.jumps, starts.unit)
        self.residual = residual

    def _beside(self, law: CoefficientValues, residual: Array) -> Array:
        """The residual from a scheme's mean, scaled so that its variance is 1 in units.

        Near a boundary the scheme's law may have no value, or mimic the gain of a floor. Those
        steps keep their residual, and so still count in the total drift.
        """
        starts = self.starts
        to_units = np.where(starts.scales.noisy, starts.unit / np.sqrt(law.a * starts.h), 1)
        from_the_law = (residual - (law.f - starts.stated.f) * starts.h) * to_units
        return np.where(self.allowances.hold & np.isfinite(from_the_law), from_the_law, residual)

    def known_before(self, values: Array) -> Array:
        """For each step, the latest of these values at the starts that holds none of its draw.

        That is the value one step earlier, as Verlet-like schemes need. But a long exact step has
        nearly forgotten that one, and its own start will do.
        """
        return values if self.scheme and self.scheme.is_long else earlier(values)

    def correlations(self) -> Array:
        """The correlation that each pair of residuals should have, as (pairs, segments, steps)."""
        stated = self.starts.stated.correlations()
        if self.law is None:
            return stated
        of_the_scheme = self.law.correlations()
        return np.where(np.isfinite(of_the_scheme), of_the_scheme, stated)

    @cached_property
    def room(self) -> Array | None:
        """The least of the `rooms`, as (segments, steps)."""
        return None if self.rooms is None else self.rooms.min(axis=0)

    @cached_property
    def regular(self) -> np.ndarray:
        """Whether a step counts in the tests by region and period."""
        return self.allowances.hold & np.isfinite(self.residual)

    def only_regular(self, values: Array) -> Array:
        """The values of the regular steps, with 0 for the others."""
        return np.where(self.regular, values, 0)

    @cached_property
    def standardised(self) -> Array:
        """z: the residual in units, or 0 in a step that is not regular."""
        return self.only_regular(self.residual / self.starts.unit)

    @cached_property
    def clipped(self) -> Array:
        """z, cut off at the limit of a right step, so that no tail is heavy."""
        limit = self.only_regular(self.allowances.limit)
        return np.clip(self.standardised, -limit, limit)


def cut_off(states: Array, scales: Scales) -> Array:
    """What the variables in whole numbers have lost on average, if they were cut off towards 0."""
    return np.where(scales.rounding.absolute == 1, np.sign(states) / 2, 0)


def _is_well_inside(room: Array, rests: np.ndarray) -> np.ndarray:
    """Whether both this step and the one before start far from the boundary of the domain.

    After a visit to the boundary the code may hold a state still, as in a neuron's refractory
    period. So a step that follows one of rest does not count either.
    """
    is_inside = room > _LEAST_ROOM
    moves_freely = is_inside & ~rests.any(axis=0)
    return is_inside & earlier(moves_freely)


def _between_jumps(jumps: StepJumps, unit: Array) -> Array:
    """The residual less the mean of the hidden jumps. It is NaN where a step may have jumped."""
    is_quiet = ~jumps.has_jumped & (jumps.is_judged | ~jumps.can_jump)
    return np.where(is_quiet, jumps.residual - jumps.hidden_mean * unit, np.nan)
