"""Steps in which something other than the diffusion may act: a jump, or a domain's boundary.

Shapes: (d, segments, steps) for each variable, or else (segments, steps).
"""

import zlib
from typing import NamedTuple, Self

import numpy as np

from randem.arrays import Array
from randem.brownian import stream
from randem.equations import SDE


def _as_rows(x: Array) -> Array:
    return x.reshape(len(x), -1).T


def room(sde: SDE, t: Array, h: Array, x: Array, f: Array, unit: Array) -> Array:
    """How many units of noise fit between each step's start and the boundary, after its drift.

    That is known before the step. To choose steps by where they end would bias them.
    """

    def margins(t: Array, x: Array) -> Array:
        return sde.margins(t.ravel(), _as_rows(x)).T.reshape(-1, *t.shape)

    here = margins(t, x)
    left = here - np.abs(margins(t + h, x + f * h) - here)
    each = (x + unit * (np.arange(len(x)) == i)[:, None, None] for i in range(len(x)))
    reach = sum(np.abs(margins(t, moved) - here) for moved in each)
    return np.where(here > 0, left / reach, 0).min(axis=0)


class StepJumps(NamedTuple):
    """A step beyond its limit is taken for a jump. For each step one jump is also drawn from the
    equation. With its chance as a weight, that stands for the jumps which the limit lets through.
    """

    residual: Array  # as the paths have it
    seen: np.ndarray  # the step has jumped
    judged: np.ndarray  # the limit holds in this step, for each variable that can jump
    chance: Array  # the rate times h
    drawn: Array  # a step with that one jump, in units
    is_visible: np.ndarray  # it lies beyond the limit
    can_jump: np.ndarray  # (d, 1, 1)

    @classmethod
    def of(
        cls,
        sde: SDE,
        t: Array,
        h: Array,
        x: Array,
        residual: Array,
        unit: Array,
        limit: Array,
        noisy: np.ndarray,
        holds: np.ndarray,
    ) -> Self:
        """`holds` says where the limit does."""
        assert sde.jumps
        rng, when, where = (
            stream(zlib.crc32(x[:, :, -1].tobytes()), "jumps"),
            t.ravel(),
            _as_rows(x),
        )
        moves = sde.jumps.drawn(when, where, rng).T.reshape(x.shape)
        drawn = moves / unit + noisy * rng.standard_normal(x.shape)
        can_jump = np.asarray(np.nan_to_num(moves).any(axis=(1, 2), keepdims=True))
        return cls(
            residual,
            seen=np.asarray(((np.abs(residual) > limit * unit) & can_jump).any(axis=0)),
            judged=(holds | ~can_jump).all(axis=0),
            chance=sde.jumps.rate(when, where).reshape(t.shape) * h,
            drawn=drawn,
            is_visible=((np.abs(drawn) > limit) & can_jump).any(axis=0),
            can_jump=can_jump,
        )

    def hidden(self, moment: Array) -> Array:
        """What jumps within the limit add to the mean of a function of z, from that at `drawn`."""
        return np.where(self.judged & ~self.is_visible, self.chance * moment, 0)
