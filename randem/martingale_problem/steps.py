"""Each step's residual X_{k+1} - X_k - f h, and the standardised residual z that is made of it.

A step is *regular* if the allowances hold for it, and no jump or boundary acts in it. Only regular
steps are tested by region and period.

Shapes: (d, segments, steps), unless said otherwise.
"""

from functools import cached_property

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem.allowances import Allowances, AllowancesBesideAScheme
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
        law: The f and g of the equation, or those that the scheme's steps have.
        allowances: The bounds on a right step's bias.
        residual: The move less f h. It is NaN near the boundary of a domain and in a step that
            jumps. In the other steps, the mean of the hidden jumps is taken off too.
        room: The units of noise up to that boundary (segments, steps), if the equation has one.
        jumps: The steps that jump, if the equation has a jump term.
    """

    def __init__(
        self, sde: SDE, segments: Segments, scales: Scales, scheme: Scheme | None = None
    ) -> None:
        starts = StepStarts(
            sde,
            scales,
            t=np.ascontiguousarray(segments.times[:, :-1]),
            h=np.diff(segments.times),
            x=np.ascontiguousarray(segments.states[..., :-1]),
        )
        move = segments.states[..., 1:] - starts.x
        residual = move - starts.stated.f * starts.h
        self.law = starts.stated
        if scheme and scheme != EULER:
            self.law = scheme.law(sde, starts.t, starts.h, starts.x)
            # The residual is scaled to the variance a h, so that it keeps its unit.
            has_noise = (starts.stated.a > 0) & (self.law.a > 0)
            to_stated = np.where(has_noise, np.sqrt(starts.stated.a / self.law.a), 1)
            residual = (move - self.law.f * starts.h) * to_stated
        rests = (move == 0) & scales.noisy

        self.room: Array | None = None
        if sde.margins:
            self.room = room_to_the_boundary(starts)
            residual = np.where(_is_well_inside(self.room, rests), residual, np.nan)

        self.starts = starts
        bounds = AllowancesBesideAScheme if scheme else Allowances
        self.allowances = bounds(starts, rests, has_a_residual=np.isfinite(residual))

        self.jumps: StepJumps | None = None
        if sde.jumps:
            self.jumps = StepJumps.find(starts, self.allowances, residual)
            residual = _between_jumps(self.jumps, starts.unit)
        self.residual = residual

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
