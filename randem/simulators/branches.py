"""Whether a simulator's paths are smooth in the step, which an extrapolation to h = 0 needs.

Under one seed a path *jumps* as h changes if a draw is accepted at one h and rejected at another,
or if a guard such as a floor is met. Such jumps have nothing to do with an equation's jump terms.
"""

from dataclasses import replace

import numpy as np

from randem.simulators.expansion import SHORT_RUN, MomentExpansion, within_the_domain
from randem.simulators.problems import Point
from randem.simulators.simulator import Simulator

# A path's move, divided by e = sqrt(h / T), is about as large as a standard normal draw. It is
# fitted by a polynomial in e, and the path jumps if the fit misses it by more than this.
_JUMP = 0.03
_DEGREE = 4  # of that polynomial. It has fewer coefficients than there are nodes, so a jump shows
# The factors on the time scale that are tried in turn, to keep the paths clear of a guard.
_SHORTER = (2.0**-4, 2.0**-8, 2.0**-12, 2.0**-16)


@within_the_domain
def jumps(simulator: Simulator, point: Point) -> bool:
    """Whether the move of some path, divided by e, is far from its best polynomial in e."""
    paths = simulator.samples(batched=2**12, per_path=2**8)
    run = MomentExpansion.posed(simulator, point, SHORT_RUN, paths, power=2)
    draws = run.moves[:, :, -1].reshape(len(run.nodes), -1) / run.nodes[:, None]
    powers = np.vander(run.nodes / run.nodes[0], _DEGREE + 1)
    fit = powers @ np.linalg.lstsq(powers, draws)[0]
    rounding = (run.rounding / run.nodes).max()
    return bool(np.abs(draws - fit).max() > _JUMP + rounding)


def cleared(simulator: Simulator) -> list[Point]:
    """The simulator's points, each with a time scale over which no path jumps.

    This sets `simulator.jumps` if the paths jump at any point's own time scale. If they jump
    however short the steps are, that is how the simulator moves, and later points stay as they are.
    """
    points = list(simulator.points)
    for k, point in enumerate(simulator.points):
        if not jumps(simulator, point):
            continue
        simulator.jumps = True
        shortened = _clear_of_guards(simulator, point)
        if shortened is None:
            break
        points[k] = shortened
    return points


def _clear_of_guards(simulator: Simulator, point: Point) -> Point | None:
    """The point with the longest of the _SHORTER time scales at which no path jumps, or None."""
    for share in _SHORTER:
        shortened = replace(point, longest=point.time * share)
        if not jumps(simulator, shortened):
            return shortened
    return None
