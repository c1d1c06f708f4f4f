"""A clock that adds up its steps in float32.

Each t += h rounds by up to half a unit in the last place of t, and on equal steps always the same
way. So after n steps of [0, 1] the clock is off by a time that grows as n, or by a number of steps
that grows as n^2: a whole step in 8,000, 1% of the interval in a million, and far sooner on a grid
that starts late. The replay's grids are exact in binary, or too short to tell that from the
rounding of a single time.

Over whole periods of f = cos(w t) on [0, 1], the sum of h f vanishes wherever in its steps a method
reads f. If the clock is ahead by e(t), then to first order in e, and by parts, that sum is

    integral of -w sin(w t) e(t) dt  =  e(1) - integral of cos(w t) e'(t) dt.

The last integral is small, since e' is constant on [1/2, 1], where most is gained. So the solver's
state moves by the time that its clock has gained.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem.drifts.cosine import mode
from randem.equations import Problem
from randem.probing import Solver, recovery
from randem.runner import Session

# The steps of [0, 1]. Past t = 1/2, each is 2053.51 units in the last place: the worst case.
_STEPS = 8170
_PERIODS = 2  # so that the cosine has no mean in the second half, where the clock gains most
_LOUD = 2.0**20  # a drift of this size drowns a standard Brownian motion, to 1% of a step
# The share by which a gain may differ from that of repeated addition. A random tau moves it by
# 0.04, and rounded states by less.
_AGREEMENT = 0.25


class ClockGain(NamedTuple):
    """How far a solver's clock is ahead at the end of a run."""

    steps_ahead: float
    steps_taken: int


def gained(session: Session, solver: Solver) -> ClockGain | None:
    """The gain of the solver's clock, if it is just that of repeated addition in float32."""
    if not solver.single or solver.autonomous or session.profile.longest < _STEPS:
        return None
    sde = solver.pure_noise(1, 1)
    inputs = solver.pose(Problem(sde, paths=1, n=_STEPS))

    # The noise is switched off where that is possible, and else drowned.
    amplitude = 1.0
    if inputs.dW is not None:
        inputs = replace(inputs, dW=0 * inputs.dW)
    elif inputs.diffusion is not None:
        inputs = replace(inputs, diffusion=recovery.FAINT * inputs.diffusion)
    else:
        amplitude = _LOUD

    cosine = mode(np.full(sde.shape[0], amplitude), omega=2 * np.pi * _PERIODS)
    X = solver.states(replace(inputs, drift=cosine))
    steps_ahead = float(X[0, -1, 0] - X[0, 0, 0]) / amplitude * _STEPS
    if abs(steps_ahead / _gain_of_repeated_addition() - 1) < _AGREEMENT:
        return ClockGain(steps_ahead, _STEPS)
    return None


def _gain_of_repeated_addition() -> float:
    """The steps by which t += h in float32 is ahead at the end of [0, 1]."""
    steps = np.full(_STEPS, 1 / _STEPS, np.float32)
    end = float(np.cumsum(steps, dtype=np.float32)[-1])
    return (end - 1) * _STEPS


def described(gain: ClockGain) -> str:
    """The fault and its mend, for a message."""
    return (
        f"Its clock adds up its steps in float32, and is {gain.steps_ahead:.1f} steps ahead after "
        f"{gain.steps_taken:,} steps of [0, 1]. That grows to 1% of the interval in a million "
        "steps, and far sooner if the times start late.\n"
        "Take the time of step j as times[0] + j * h, or keep the clock in float64."
    )
