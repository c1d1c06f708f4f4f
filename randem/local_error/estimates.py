"""The coefficient of the local error that an order condition asks for, with bounds on its size.

A pathwise coefficient is extrapolated path by path. A mean is taken with Hermite polynomials of the
noise as control variates, which makes it exact wherever the coefficient is a polynomial.
"""

from dataclasses import dataclass

import numpy as np

from randem.arrays import Array
from randem.local_error import extrapolation
from randem.local_error.conditions import MEAN, PATHWISE, Condition
from randem.local_error.expansion import Expansion, Moves
from randem.local_error.extrapolation import Bounds
from randem.stats import hermite

FEWEST_SAMPLES = 32  # for Student's t to say anything of a mean
SAMPLES_PER_CONTROL = 2
_MOST_CONTROLS = 320  # all products up to degree 4 of three noises and their areas


@dataclass(frozen=True)
class Estimate:
    bounds: Bounds  # on its root mean square over the paths, or on its largest mean
    values: Array  # (paths, n, d), or one for each mean
    floor: float  # up to here it counts as zero
    accumulates: bool = True  # over the steps; only a long run can show otherwise
    certain: bool = True  # of that

    @property
    def nonzero(self) -> bool:
        return self.bounds.exceeds(self.floor)

    @property
    def least(self) -> float:
        return self.bounds.lower

    @property
    def most(self) -> float:
        """The largest coefficient that could have gone unseen."""
        return max(self.bounds.upper, self.floor)


def of_one_step(expansion: Expansion, condition: Condition, level: float) -> Estimate | None:
    """None if this expansion cannot show it. A bound on a mean fails with the chance `level`."""
    problem, power = expansion.problem, condition.power
    if len(expansion.nodes) < power + 3:
        return None
    if condition.kind == PATHWISE:
        return pathwise(expansion, expansion.errors, power)
    if problem.paths < FEWEST_SAMPLES or problem.extreme or expansion.whole_run:
        return None
    return mean(expansion, sample(expansion, condition), power, level)


def pathwise(expansion: Expansion, errors: Array, power: int) -> Estimate:
    bounds = extrapolation.size(expansion.nodes, errors, power, expansion.rounding)
    return Estimate(bounds, bounds.estimate(errors), expansion.floor(power))


def mean(expansion: Expansion, sample: Array, power: int, level: float) -> Estimate:
    bounds = extrapolation.mean(expansion.nodes, sample, power, expansion.rounding, level)
    return Estimate(bounds, bounds.estimate(sample).mean(axis=0), expansion.floor(power))


def sample(expansion: Expansion, condition: Condition) -> Array:
    """(nodes, paths, outputs), whose means should lack the condition's power."""
    watched, (z, degrees) = expansion.watched, expansion.normals()
    if condition.kind == MEAN:
        errors = expansion.errors_for_mean
    else:
        errors = moment_errors(expansion.single_moves, watched, condition.power)
    return controlled(errors, z[:, watched], degrees, expansion.steps[watched], condition.power)


def controlled(errors: Array, z: Array, degrees: tuple[int, ...], h: Array, power: int) -> Array:
    """Averaged over the steps, less the best fit by polynomials in their normals `z`."""
    exponents = control_exponents(degrees, power, z.shape[0] * z.shape[1])
    return hermite.controlled(errors, h[:, None] ** (power / 2) * hermite.products(z, exponents))


def control_exponents(degrees: tuple[int, ...], power: int, samples: int = 10**9) -> np.ndarray:
    return hermite.exponents(degrees, power, min(_MOST_CONTROLS, samples // SAMPLES_PER_CONTROL))


def moment_size(moment: int) -> float:
    """The size of that power of a standard normal. Errors are divided by it, so that no moment
    drowns the others."""
    return float(np.sqrt(np.prod(np.arange(1, 2 * moment, 2))))


def moment_errors(moves: Moves, steps: slice | np.ndarray, power: int) -> Array:
    """own^j - true^j, for each moment j that can have a term in e^power, side by side."""
    own, true, lacking = (part[:, :, steps] for part in moves)
    errors, a, b = [], own, true
    for moment in range(1, max(1, power) + 1):
        errors.append((a - b - (lacking if moment == 2 else 0)) / moment_size(moment))
        a, b = a * own, b * true
    return np.concatenate(errors, axis=-1)
