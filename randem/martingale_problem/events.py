"""Steps in which something other than the diffusion may act: a jump, or a domain's boundary.

Shapes: (d, segments, steps) for what each variable has, or else (segments, steps).
"""

import zlib
from typing import NamedTuple, Self

import numpy as np

from randem.arrays import Array
from randem.brownian import stream
from randem.martingale_problem.allowances import Allowances
from randem.martingale_problem.coefficients import as_rows
from randem.martingale_problem.starts import StepStarts


def room_to_the_boundary(starts: StepStarts) -> Array:
    """How many units of noise fit between each step's start and the boundary, after its drift.

    That is known before the step. To choose steps by where they end would bias them. The first axis
    runs over the domain's inequalities.
    """
    t, h, x = starts.t, starts.h, starts.x

    def margins(times: Array, states: Array) -> Array:
        """For each inequality of the domain, by how much it holds."""
        return starts.sde.margins(times.ravel(), as_rows(states)).T.reshape(-1, *times.shape)

    at_the_start = margins(t, x)
    taken_by_the_drift = np.abs(margins(t + h, x + starts.stated.f * h) - at_the_start)
    taken_by_one_unit = np.zeros_like(at_the_start)
    for direction in np.eye(len(x)):
        # Either way, since a margin such as L - |x| may be the same after one of the two moves.
        offset = starts.unit * direction[:, None, None]
        changes = [np.abs(margins(t, moved) - at_the_start) for moved in (x + offset, x - offset)]
        taken_by_one_unit = taken_by_one_unit + np.fmax(*changes)
    room = (at_the_start - taken_by_the_drift) / taken_by_one_unit
    return np.where(at_the_start > 0, room, 0)


class StepJumps(NamedTuple):
    """The jumps in a block of steps, where the equation has a jump term.

    A step beyond `Allowances.limit`, the largest residual of a right diffusion step, is taken for a
    jump. Smaller jumps stay *hidden* in the noise. To stand for those, one jump is drawn from the
    equation for each step, and is weighted by the chance of a jump.
    """

    residual: Array  # as the paths have it, with the jumps in it
    has_jumped: np.ndarray  # the paths' step lies beyond the limit
    is_judged: np.ndarray  # the limit holds in this step, for each variable that can jump
    chance: Array  # of a jump in the step: the rate times h
    drawn: Array  # the residual of a step with the drawn jump, in units
    drawn_is_visible: np.ndarray  # that residual lies beyond the limit
    can_jump: np.ndarray  # (d, 1, 1)

    @classmethod
    def find(cls, starts: StepStarts, allowances: Allowances, residual: Array) -> Self:
        """Finds the steps that jump, and draws a jump for each step."""
        jumps = starts.sde.jumps
        assert jumps
        # The seed comes from the block's own states, so it is the same in any worker.
        rng = stream(zlib.crc32(starts.x[:, :, -1].tobytes()), "jumps")
        times = starts.t.ravel()
        states = as_rows(starts.x)
        moves = jumps.drawn(times, states, rng).T.reshape(starts.x.shape)
        noise = np.where(starts.scales.noisy, rng.standard_normal(starts.x.shape), 0)
        drawn = moves / starts.unit + noise
        can_jump = np.asarray(np.nan_to_num(moves).any(axis=(1, 2), keepdims=True))
        is_beyond_the_limit = np.abs(residual) > allowances.limit * starts.unit
        drawn_is_beyond = np.abs(drawn) > allowances.limit
        return cls(
            residual=residual,
            has_jumped=np.asarray((is_beyond_the_limit & can_jump).any(axis=0)),
            is_judged=(allowances.hold | ~can_jump).all(axis=0),
            chance=jumps.rate(times, states).reshape(starts.t.shape) * starts.h,
            drawn=drawn,
            drawn_is_visible=np.asarray((drawn_is_beyond & can_jump).any(axis=0)),
            can_jump=can_jump,
        )

    def hidden(self, at_drawn: Array) -> Array:
        """What hidden jumps add to the mean of a function of z, given its values at `drawn`."""
        return np.where(self.is_judged & ~self.drawn_is_visible, self.chance * at_drawn, 0)

    @property
    def hidden_mean(self) -> Array:
        """What hidden jumps add to the mean of z."""
        return self.hidden(self.drawn)
