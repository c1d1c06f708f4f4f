"""Whether a function's paths are smooth in the step, which an extrapolation to h = 0 needs."""

from dataclasses import replace

import numpy as np

from randem.simulators.expansion import SHORT_RUN, MomentExpansion, within_the_domain
from randem.simulators.problems import Point
from randem.simulators.simulator import Simulator

_JUMP = 0.03  # of a draw: a smooth path lies far nearer to a polynomial
_SHORTER = (2.0**-4, 2.0**-8, 2.0**-12, 2.0**-16)  # of the time scale, to keep clear of a guard


@within_the_domain
def jumps(simulator: Simulator, point: Point) -> bool:
    """Whether some path is not smooth in e, as when a draw is accepted or a branch is taken."""
    run = MomentExpansion.of(simulator, point, SHORT_RUN, simulator.samples(2**12, 2**8), 2)
    draws = run.moves[:, :, -1].reshape(len(run.nodes), -1) / run.nodes[:, None]
    powers = np.vander(run.nodes / run.nodes[0], 5)
    misfit = np.abs(draws - powers @ np.linalg.lstsq(powers, draws)[0]).max()
    return bool(misfit > _JUMP + (run.rounding / run.nodes).max())


def cleared(simulator: Simulator) -> list[Point]:
    """Its points, each with a time scale over which no path takes a branch.

    It sets `simulator.jumps` if any needed a shorter one.
    A guard near the start, such as a floor, would spoil the extrapolation. If it jumps at some
    point however short the steps are, that is how it moves, and the other points stay as they are.
    """
    points = list(simulator.points)
    for k, point in enumerate(simulator.points):
        if not jumps(simulator, point):
            continue
        simulator.jumps = True
        shorter = (replace(point, longest=point.time * share) for share in _SHORTER)
        if (clear := next((each for each in shorter if not jumps(simulator, each)), None)) is None:
            break
        points[k] = clear
    return points
