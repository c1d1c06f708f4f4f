"""A noise that is far too large, in the steps that start too near the boundary to be regular.

At the boundary of the domain the code may do anything, and to any variable: a wall turns a
velocity round, and a spike raises a recovery current. But it does so only in steps that touch the
boundary, and a step with `room` r does that with a chance p of about 2 Phi(-r). So of these steps,
right code takes only a few beyond `Allowances.limit`. For the number N that it does,

    exp(c N - (e^c - 1) sum of p)

is a supermartingale, and exceeds 1 / level with a chance under `level`, by Ville's inequality.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from randem.arrays import Array
from randem.martingale_problem.defects import Defect, of_the_whole_run
from randem.martingale_problem.segments import earlier
from randem.martingale_problem.steps import Steps
from randem.stats.lazy import special

NEAR_BOUNDARY = "variance near the boundary"

# Steps count from this room on. By Cantelli's inequality, under a third of those cross a wall,
# whatever the law of their draws.
_LEAST_ROOM = 1.5
# The constant c. With it, N must be over three times the sum of the chances.
_TILT = 2
# A fault also needs more than this share of the steps beyond the limit, since p is only estimated.
_LARGEST_SHARE = 0.5


class NearSteps(NamedTuple):
    """Sums over each variable's steps near the boundary, as (d,)."""

    steps: Array
    chances: Array  # of touching the boundary
    beyond: Array  # the number of steps beyond the limit

    @classmethod
    def among(cls, steps: Steps) -> Self | None:
        """The sums for a block. None if the equation has no domain, or has jumps."""
        if steps.rooms is None or steps.jumps:
            return None
        starts = steps.starts
        room = steps.rooms.min(axis=0)
        is_near = (room > _LEAST_ROOM) & ~steps.regular.any(axis=0)
        # The code may still be busy with a crossing in the step before, or hold a state still.
        is_free = (earlier(room) > 0) & ~steps.allowances.rests.any(axis=0)
        is_short = steps.allowances.hold_but_for_the_domain.all(axis=0)
        counted = is_near & is_free & is_short & starts.scales.noisy
        chances = 2 * special.ndtr(-steps.rooms).sum(axis=0)
        is_beyond = np.abs(steps.residual_anywhere) > steps.allowances.limit * starts.unit
        return cls(
            steps=counted.sum(axis=(1, 2)),
            chances=np.where(counted, chances, 0).sum(axis=(1, 2)),
            beyond=(counted & is_beyond).sum(axis=(1, 2)),
        )

    def joined(self, other: "NearSteps | None") -> "NearSteps":
        """The sums over both sets of steps."""
        return NearSteps(*np.add(self, other)) if other else self


def defects(near: NearSteps | None, level: float) -> Iterator[Defect]:
    """For each variable with such steps, the share of them that lie beyond the limit."""
    if near is None:
        return
    for i in np.flatnonzero(near.steps).tolist():
        log_odds = np.log(len(near.steps) / level)
        most_by_chance = (log_odds + np.expm1(_TILT) * near.chances[i]) / _TILT
        share = float(near.beyond[i] / near.steps[i])
        width = max(_LARGEST_SHARE, float(most_by_chance / near.steps[i]))
        yield of_the_whole_run(NEAR_BOUNDARY, i, share, width, measured=share, score=near.beyond[i])
