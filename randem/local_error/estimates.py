"""The coefficient of the local error that an order condition asks for, with bounds on its size.

A pathwise coefficient is extrapolated path by path. A mean is taken with Hermite polynomials of the
noise as control variates, which makes it exact wherever the coefficient is a polynomial. Up to the
degrees used, those have mean zero for any draws with the right moments, which `noise.*` tests.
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
SAMPLES_PER_CONTROL = 2  # so that the fit leaves half of the degrees of freedom for the scatter
_MOST_CONTROLS = 320  # all products up to degree 4 of three noises and their areas
# An estimate needs this many more nodes than its power. A fit of e to e^power takes `power` nodes,
# its error takes one more, and the rest allow for higher powers.
_SPARE_NODES = 3


@dataclass(frozen=True)
class Estimate:
    """One coefficient of the local error, on one problem.

    Its size is its root mean square over the paths for a pathwise condition, and otherwise the
    largest of its absolute means.
    """

    bounds: Bounds  # on its size
    values: Array  # (paths, n, d), or one for each mean
    floor: float  # up to here it counts as zero
    accumulates: bool = True  # over the steps; only a long run can show otherwise
    certain: bool = True  # whether the sample was large enough to settle `accumulates`

    @property
    def nonzero(self) -> bool:
        return self.bounds.exceeds(self.floor)

    @property
    def least(self) -> float:
        """A lower bound on the coefficient's size."""
        return self.bounds.lower

    @property
    def most(self) -> float:
        """The largest coefficient that could have gone unseen."""
        return max(self.bounds.upper, self.floor)

    @property
    def width(self) -> float:
        """The upper bound less the lower one. It is negative where the windows disagree."""
        return self.bounds.upper - self.bounds.lower


def of_one_step(expansion: Expansion, condition: Condition, level: float) -> Estimate | None:
    """The condition's coefficient in single steps, or None if this expansion cannot show it.

    A bound on a mean fails with the chance `level`.
    """
    if len(expansion.nodes) < condition.power + _SPARE_NODES:
        return None
    if condition.kind == PATHWISE:
        return pathwise(expansion, expansion.errors, condition.power)
    problem = expansion.problem
    if problem.paths < FEWEST_SAMPLES or problem.extreme or expansion.whole_run:
        return None  # a mean needs many single steps whose noise has its true law
    return mean(expansion, sample(expansion, condition), condition.power, level)


def pathwise(expansion: Expansion, errors: Array, power: int) -> Estimate:
    """The coefficient of e^power in each of the `errors`, (nodes, paths, steps, d)."""
    bounds = extrapolation.size(expansion.nodes, errors, power, expansion.rounding)
    return Estimate(bounds, bounds.estimate(errors), expansion.floor(power))


def mean(expansion: Expansion, sample: Array, power: int, level: float) -> Estimate:
    """The mean coefficient of e^power in each output of `sample`, (nodes, paths, outputs)."""
    bounds = extrapolation.mean(expansion.nodes, sample, power, expansion.rounding, level)
    return Estimate(bounds, bounds.estimate(sample).mean(axis=0), expansion.floor(power))


def sample(expansion: Expansion, condition: Condition) -> Array:
    """Errors (nodes, paths, outputs), whose means should lack the condition's power of e.

    The outputs are the coordinates for a MEAN, and each moment along each direction for MOMENTS.
    """
    watched = expansion.watched
    normals, degrees = expansion.normals()
    if condition.kind == MEAN:
        errors = expansion.errors_for_mean
    else:
        errors = moment_errors(expansion.single_moves, watched, condition.power)
    step_sizes = expansion.step_sizes[watched]
    return controlled(errors, normals[:, watched], degrees, step_sizes, condition.power)


def controlled(
    errors: Array, normals: Array, degrees: tuple[int, ...], step_sizes: Array, power: int
) -> Array:
    """Errors (nodes, paths, steps, outputs) less their best fit by Hermite polynomials in each
    step's normals, and averaged over the steps."""
    paths, steps, _ = normals.shape
    exponents = control_exponents(degrees, power, paths * steps)
    # A term in e^power grows with its step's size to half of that power.
    controls = step_sizes[:, None] ** (power / 2) * hermite.products(normals, exponents)
    return hermite.controlled(errors, controls)


def control_exponents(degrees: tuple[int, ...], power: int, samples: int = 10**9) -> np.ndarray:
    """The exponents of the Hermite products up to e^power, or of as many as `samples` can fit."""
    return hermite.exponents(degrees, power, min(_MOST_CONTROLS, samples // SAMPLES_PER_CONTROL))


def moment_size(moment: int) -> float:
    """The root mean square of Z^moment for a standard normal Z, sqrt((2 moment - 1)!!).

    The error of each moment is divided by it, so that no moment drowns the others.
    """
    return float(np.sqrt(np.prod(np.arange(1, 2 * moment, 2))))


def moment_errors(moves: Moves, steps: slice | np.ndarray, power: int) -> Array:
    """own^j - true^j in these steps, for each moment j that can have a term in e^power.

    The moments stand side by side: the result is (nodes, paths, steps, moments * directions).
    """
    own = moves.own[:, :, steps]
    true = moves.true[:, :, steps]
    own_power, true_power = own, true
    errors = []
    for moment in range(1, max(1, power) + 1):
        error = own_power - true_power
        if moment == 2:
            error = error - moves.lacking_variance[:, :, steps]
        errors.append(error / moment_size(moment))
        own_power = own_power * own
        true_power = true_power * true
    return np.concatenate(errors, axis=-1)
