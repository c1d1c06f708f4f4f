"""A sample of a function's paths on one grid: its calls, and what is kept of each.

Paths are large, and a worker may make them. So each call is reduced at once to its end states and
its tally, and only the first call's paths are kept.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.equations import SDE
from randem.martingale_problem import losses
from randem.martingale_problem.losses import Loss
from randem.martingale_problem.segments import Grid
from randem.martingale_problem.survey import Survey
from randem.martingale_problem.tally import Tally, tallied
from randem.probing import Solver
from randem.solvers.inputs import Inputs


class Reduction(NamedTuple):
    """What to work out from the states of a call."""

    variables: int  # the first so many are kept
    sde: SDE
    survey: Survey | None  # the martingales are tallied only if there is one


class ReducedCall(NamedTuple):
    """What is kept of one call."""

    ends: Array  # (paths, variables)
    lost_paths: int
    loss: Loss | None  # the first
    tally: Tally | None
    states: Array | None  # (paths, times, variables)


@dataclass
class Batch:
    """All calls of one sample, which share a grid."""

    times: Array
    calls: list[ReducedCall]
    factor: float  # on the usual size of a sample

    @property
    def steps(self) -> int:
        return len(self.times) - 1

    @cached_property
    def ends(self) -> Array:
        """The end states of all paths, as (paths, variables)."""
        return np.concatenate([call.ends for call in self.calls])

    @property
    def loss(self) -> Loss | None:
        """The earliest state that is not finite, if any."""
        return losses.earliest([call.loss for call in self.calls])

    @property
    def lost_share(self) -> float:
        """The share of the paths that have such a state."""
        return sum(call.lost_paths for call in self.calls) / len(self.ends)

    @property
    def states(self) -> Array:
        """The paths of the first call, as (paths, times, variables)."""
        assert self.calls[0].states is not None
        return self.calls[0].states

    def tally(self) -> Tally:
        """The sum of the calls' tallies."""
        total = Tally()
        for call in self.calls:
            assert call.tally
            total += call.tally
        return total


def call_and_reduce(
    solver: Solver, inputs: Inputs, reduction: Reduction, keeps_states: bool
) -> ReducedCall:
    """Calls the function once. A worker may run this, and sends the paths back only if asked."""
    states = solver.states(inputs)[..., : reduction.variables]
    call = reduced(states, inputs.times, reduction)
    return call if keeps_states else call._replace(states=None)


def reduced(states: Array, times: Array, reduction: Reduction) -> ReducedCall:
    """Reduces the states (paths, times, variables), which may hold only the start and the end."""
    has_ends_only = states.shape[1] < len(times)
    loss = losses.first_loss(states, times[[0, -1]] if has_ends_only else times)
    lost_paths = 0
    if loss:
        lost_paths = int(losses.lost(states).any(axis=(1, 2)).sum())
        if has_ends_only:
            loss = loss._replace(path=loss.path[:0])  # the state before the end is the start
    tally = None
    if reduction.survey:
        tally = tallied(reduction.sde, reduction.survey, states, Grid.whole(times))
    return ReducedCall(
        ends=states[:, -1].copy(), lost_paths=lost_paths, loss=loss, tally=tally, states=states
    )
