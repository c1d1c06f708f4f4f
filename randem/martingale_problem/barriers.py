"""Do the paths stop at the stated boundary, or at a barrier before it?

Code may stop a path without saving a state beyond the boundary. So one stop inside the domain
proves nothing, but their number does. Take the steps that start with more than some room to the
boundary. If N of them stop, and their chances of crossing sum to A, then

    r^N exp(-(r - 1) A),        for any ratio r > 1,

is a supermartingale. By Ville's inequality it ever reaches 1 / level with at most the chance level.
"""

from collections.abc import Iterable

import numpy as np
from scipy import special

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem.coefficients import as_rows
from randem.martingale_problem.events import room_to_the_boundary
from randem.martingale_problem.segments import Grid, as_segments
from randem.martingale_problem.starts import StepStarts
from randem.martingale_problem.stops import Stops
from randem.martingale_problem.survey import Survey

# Right code may stop as if the boundary were this many standard deviations of a step nearer. That
# covers Gobet's shift of 0.58, and the bridge correction, as 2 Phi(-z) < Phi(1 - z) for z >= 1.
_SHIFT = 1
# The rooms that are tried, in the same unit, and the ratios: small ones suit many stops.
_ROOMS = np.array([1, 2, 3, 5])
_RATIOS = np.array([1.2, 2, 10, 1000])


@np.errstate(all="ignore")
def early_stops(
    stops: Stops,
    blocks: Iterable[tuple[slice, Array, Grid]],
    sde: SDE,
    survey: Survey,
    level: float,
) -> str | None:
    """In words, that more paths stop inside the domain than can have crossed. None if they do not.

    The blocks of states (paths, times, d) are NaN after each stop.
    """
    room = stops.room.min(axis=0)
    counts = (room > _ROOMS[:, None]).sum(axis=1)
    needed = np.log(_ROOMS.size * _RATIOS.size / level)
    if counts[0] * np.log(_RATIOS[-1]) < needed:
        return None
    is_early = room > _ROOMS[0]
    nearest = stops.room.argmin(axis=0)
    inequality = np.bincount(nearest[is_early]).argmax()
    is_early &= nearest == inequality

    chances = np.zeros(len(_ROOMS))
    barrier = None
    least_margin = np.inf
    for paths, states, grid in blocks:
        x, t, _ = as_segments(states, grid.times)
        starts = StepStarts(sde, survey.scales, t[:, :-1], np.diff(t), x[..., :-1])
        chances += _chances_of_crossing(starts)
        # The barrier is as far as the early paths got, before the two states that may lie beyond.
        index = grid.first_step + np.arange(len(grid.times))
        goes_on = is_early[paths, None] & (index < stops.lengths[paths, None] - 2)
        if goes_on.any():
            reached = states[goes_on]
            margins = sde.margins(t[goes_on], reached)[:, inequality]
            if margins.min() < least_margin:
                least_margin = margins.min()
                barrier = reached[margins.argmin()]

    evidence = np.outer(counts, np.log(_RATIOS)) - np.outer(chances, _RATIOS - 1)
    if evidence.max() < needed:
        return None
    k = evidence.max(axis=1).argmax()
    words = (
        f"{counts[k]:,} paths stop well inside the domain, where at most about "
        f"{np.ceil(chances[k]):,.0f} would cross its boundary in one step."
    )
    if barrier is None:
        return words
    values = zip(survey.variables, barrier, strict=True)
    state = ", ".join(f"{name} = {value:.3g}" for name, value in values)
    return f"{words}\nThe paths imply a barrier at about {state}."


def _chances_of_crossing(starts: StepStarts) -> Array:
    """For each of _ROOMS, a bound on how many steps with more room are expected to cross."""
    room = room_to_the_boundary(starts)
    # A step with the skew s is at worst lognormal, and covers the room with a draw of this size.
    skew = np.nan_to_num(starts.skew).max(axis=0)
    draw = np.where(skew > 0, np.log1p(skew * room) / skew, room)
    chance = special.ndtr(_SHIFT - draw).sum(axis=0)
    if jumps := starts.sde.jumps:
        chance += jumps.rate(starts.t.ravel(), as_rows(starts.x)).reshape(chance.shape) * starts.h
    least_room = room.min(axis=0)
    return np.array([chance[least_room > least].sum() for least in _ROOMS])
