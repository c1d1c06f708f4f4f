"""Where paths were stopped at the boundary of the equation's domain.

A martingale that is stopped at a stopping time is still one (Doob's optional stopping), so the
steps up to a stop are judged like any others. Code fills the rest of a stopped path with NaN, with
its last state, or with zeros. Such a *filling* shows a stop only if it begins at the boundary.
Anywhere else, NaN is a blow-up. Whether the stops together fit the boundary is for barriers.py.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem.allowances import OUTLIER
from randem.martingale_problem.coefficients import as_rows
from randem.martingale_problem.events import room_to_the_boundary
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.starts import Scales, StepStarts

# Rounded states may repeat by chance, but not this often. So only a longer filling proves a stop.
_CHANCE_REPEATS = 16


class Stops(NamedTuple):
    """Where some paths end."""

    lengths: np.ndarray  # the number of states of each path, up to its stop
    inside: int  # how many paths were recorded short, though they end far from the boundary
    in_doubt: int  # how many turn NaN just where the equation has no value
    # (inequalities, paths): the lesser room to the boundary of a path's last two states, as either
    # may begin the step that stopped it. It is 0 unless the path has surely stopped.
    room: Array

    @property
    def caveat(self) -> str | None:
        """What a pass must mention."""
        if not self.inside:
            return None
        return f"{self.inside:,} of the paths stop far from the domain's boundary"

    @property
    def doubt(self) -> str | None:
        """Why the paths cannot pass, if an unguarded step would give the same NaN as a stop."""
        if not self.in_doubt:
            return None
        return (
            f"{self.in_doubt:,} paths turn NaN after a state at which the equation has no value. "
            "That may be a stop, or a root or a logarithm without a guard.\n"
            "If they are meant to stop, fill them with their last state in place of NaN."
        )


class LastStates(NamedTuple):
    """The last state of each path that is neither NaN nor a copy of the one before."""

    position: np.ndarray  # (paths,)
    state: Array  # (paths, d)
    before: Array  # (paths, d): the state one step earlier
    turns_nan: np.ndarray  # (paths,): the path's filling is NaN

    @classmethod
    def of(cls, blocks: Iterable[tuple[slice, Array, Grid]], paths: int, d: int) -> Self:
        """The ends, from blocks of states (paths, times, d) that come in the order of time."""
        position = np.zeros(paths, np.intp)
        state, before = np.empty((2, paths, d))
        turns_nan = np.zeros(paths, bool)
        for chosen, states, grid in blocks:
            if grid.first_step == 0:
                state[chosen] = before[chosen] = states[:, 0]
            is_nan = np.asarray(np.isnan(states[:, 1:]).all(axis=2))
            is_new = (states[:, 1:] != states[:, :-1]).any(axis=2) & ~is_nan
            rows = np.flatnonzero(is_new.any(axis=1))
            k = is_new.shape[1] - is_new[rows, ::-1].argmax(axis=1)
            position[chosen.start + rows] = grid.first_step + k
            state[chosen.start + rows] = states[rows, k]
            before[chosen.start + rows] = states[rows, k - 1]
            turns_nan[chosen] = is_nan[:, -1]
        return cls(position, state, before, turns_nan)

    @np.errstate(all="ignore")
    def stops(self, sde: SDE, scales: Scales, times: Array, recorded: np.ndarray | None) -> Stops:
        """Which of these ends are stops. `recorded` are the paths' lengths, if those differ."""
        lengths = np.full(len(self.position), len(times)) if recorded is None else recorded
        t = times[self.position, None]
        h = np.diff(times, append=times[-1])[self.position, None]
        last, before = (
            StepStarts(sde, scales, t, h, x.T[..., None]) for x in (self.state, self.before)
        )
        # A filling of zeros begins with one more new state, so the one before it counts too.
        is_stop = _is_at_the_boundary(last) | (_is_at_the_boundary(before) & ~self.turns_nan)
        has_no_value = np.isnan(last.stated.f + last.stated.a).any(axis=(0, 2))
        is_filled_with_nan = self.turns_nan & (self.position + 1 < lengths)
        is_filled = is_filled_with_nan | (self.position + _CHANCE_REPEATS < lengths)
        has_stopped = (is_stop & is_filled) | (lengths < len(times))
        room = np.minimum(room_to_the_boundary(last), room_to_the_boundary(before))[..., 0]
        return Stops(
            lengths=np.where(is_stop, np.minimum(self.position + 1, lengths), lengths),
            inside=int(np.sum(~is_stop & (lengths < len(times)))),
            in_doubt=int(np.sum(is_stop & is_filled_with_nan & has_no_value)),
            room=np.where(has_stopped, room, 0),
        )


def _is_at_the_boundary(starts: StepStarts) -> np.ndarray:
    """Whether each state is outside the domain, or a right step could take it there.

    The second is needed since code may stop without saving the state that has crossed.
    """

    def is_outside(t: Array, x: Array) -> np.ndarray:
        return np.asarray((starts.sde.margins(t.ravel(), as_rows(x)) <= 0).any(axis=1))

    drifted = starts.x + starts.stated.f * starts.h
    could_leave = is_outside(starts.t, starts.x)
    for direction in np.eye(len(drifted)):
        offset = OUTLIER * starts.unit * direction[:, None, None]
        for end in (drifted + offset, drifted - offset):
            could_leave |= is_outside(starts.t + starts.h, end)
    return could_leave
