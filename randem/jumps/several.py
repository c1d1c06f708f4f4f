"""Tests a step that has several jumps: are their sizes drawn one by one?

Code often draws a Poisson count k and one size, and adds k times that size. Those k jumps have k
times the variance of k independent ones. At the usual rates few steps show that, so the rate is
raised until a step has one jump on average.

A right scheme may add its jumps up, apply one after another, or stop at one. None of those has a
larger variance than the first two, so only a larger one is a fault.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.simulators.problems import Point
from randem.simulators.simulator import Simulator
from randem.stats import deviation
from randem.stats.deviation import Deviation
from randem.stats.evidence import threshold

# A smaller excess is no fault, as a share of the step's variance. Right schemes differ in whether
# they apply the drift and the noise before the jumps or after.
_FLOOR = 0.1
# The paths of a sample, for code that steps all at once and for code that makes them one by one.
_PATHS_AT_ONCE = 2**16
_PATHS_ONE_BY_ONE = 2**13


@np.errstate(all="ignore")
def excess_variance(simulator: Simulator, point: Point, h: float, level: float) -> Deviation | None:
    """The confirmed excess in the variance of a step of h with several jumps, or None.

    There is none either if the function has no parameter that sets the rate, or refuses that rate.
    """
    at_a_high_rate = _with_one_jump_a_step(simulator, point, h)
    if at_a_high_rate is None or not at_a_high_rate.sde.jumps:
        return None
    with suppress(Misbehaviour):
        fault, _ = deviation.settled(partial(_variances, simulator, at_a_high_rate, h, level))
        return fault
    return None


def _with_one_jump_a_step(simulator: Simulator, point: Point, h: float) -> Point | None:
    """The point with one jump a step on average, if the code takes a parameter that sets that."""
    read = simulator.solver.traits.read
    if not (read and point.jump_rate):
        return None
    for name in point.stated.parameters:
        raised_value = point.values[name] / (point.jump_rate * h)
        raised = replace(point, values=point.values | {name: raised_value})
        if f"={name}" in read.names and np.isclose(raised.jump_rate * h, 1):
            return raised
    return None


def _right_ends(point: Point, paths: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The states (paths, d) after Poisson(1) jumps: added up, and applied in turn."""
    jumps = point.sde.jumps
    assert jumps
    start = np.tile(point.x0, (paths, 1))
    counts = rng.poisson(1, (paths, 1))
    added_up = start.copy()
    in_turn = start.copy()
    for k in range(counts.max()):
        has_another = counts > k
        added_up += has_another * jumps.drawn(point.t0, start, rng)
        in_turn += has_another * jumps.drawn(point.t0, in_turn, rng)
    return added_up, in_turn


def _variances(
    simulator: Simulator, point: Point, h: float, level: float, factor: int
) -> list[Deviation]:
    """For each variable that jumps, the step's variance beside the largest that is right.

    The sample is `factor` times the usual one.
    """
    returned = simulator.seen
    paths = factor * simulator.samples(_PATHS_AT_ONCE, _PATHS_ONE_BY_ONE)
    moves = simulator.moves(simulator.pose(point, 1, h, paths))[:, -1]
    added_up, in_turn = _right_ends(point, len(moves), simulator.rng)

    def squares(states: Array) -> Array:
        return (states - states.mean(axis=0))[:, :returned] ** 2

    of_the_code = squares(moves)
    if_added_up = squares(added_up)
    if_in_turn = squares(in_turn)
    found = of_the_code.mean(axis=0)
    from_jumps = np.maximum(if_added_up.mean(axis=0), if_in_turn.mean(axis=0))
    stated = from_jumps + h * np.diag(point.covariance)[:returned]
    scatter = of_the_code.var(axis=0) + if_added_up.var(axis=0) + if_in_turn.var(axis=0)
    width = threshold(level / returned / deviation.STAGES) * np.sqrt(scatter / len(moves))
    # The drift may act on a jump within the step, which changes the variance by about 2 h |f'|.
    steepest = np.abs(point.sde.drift.jacobian(point.t0, point.x0)).max()
    return [
        Deviation(
            quantity="variance",
            indices=(i,),
            point=point,
            found=max(found[i], stated[i]),  # a smaller variance is no fault
            stated=stated[i],
            width=width[i],
            unit=stated[i],
            floor=_FLOOR + 3 * h * steepest,
        )
        for i in np.flatnonzero(from_jumps).tolist()
    ]
