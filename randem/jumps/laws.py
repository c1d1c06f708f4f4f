"""The tests of the visible jumps: their number, and the normal scores of their sizes.

Let a jump's size be larger than r of the k visible ones that are drawn from the equation at its
state. If the law is right, (r + U) / (k + 1) is uniform on (0, 1) for a uniform U. The jump's
*normal score* is the standard normal quantile of that.

Each variance is doubled, since antithetic paths may repeat each other's jumps. Each floor grows
with the chance of a jump in one step, since right schemes differ in what they do with two.
"""

from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.jumps.visible import VisibleJumps
from randem.stats.deviation import Deviation
from randem.stats.evidence import threshold
from randem.stats.lazy import special

RATE = "rate"
MEAN = "mean"
SPREAD = "spread"

# Smaller deviations are no fault: as a share of the rate, in the mean of the normal scores, and in
# their variance.
_RATE_FLOOR = 0.02
_MEAN_FLOOR = 0.05
_SPREAD_FLOOR = 0.1
# The sizes of fewer jumps than this are not tested.
FEWEST_RANKED = 32


class JumpSizes(NamedTuple):
    """The sizes of one variable's visible jumps, in the user's units.

    A deviation of the MEAN or the SPREAD carries them as its `point`, for the message.
    """

    found: Array  # those of the paths
    stated: Array  # those that were drawn from the equation


def deviations(visible: VisibleJumps, rng: np.random.Generator, level: float) -> list[Deviation]:
    """The deviations of the sizes, and then that of the rate. They share the level equally."""
    test_level = level / (1 + 2 * len(visible.survey.variables))
    return [*_of_the_sizes(visible, rng, test_level), _of_the_rate(visible, test_level)]


def _of_the_rate(visible: VisibleJumps, level: float) -> Deviation:
    """The rate that the count implies. The width is Bernstein's bound on a Poisson count."""
    rate = visible.expected_of_any_size / (visible.time or 1)
    expected = max(1.0, visible.expected)
    width_of_the_count = threshold(level) * np.sqrt(2 * expected) + np.log(2 / level)
    return Deviation(
        quantity=RATE,
        indices=(),
        point=None,
        found=rate * visible.count / expected,
        stated=rate * visible.expected / expected,
        width=rate * width_of_the_count / expected,
        unit=rate or 1,
        floor=_RATE_FLOOR + 2 * visible.chance,
    )


def _of_the_sizes(visible: VisibleJumps, rng: np.random.Generator, level: float) -> list[Deviation]:
    """For each variable, the deviations of the variance and of the mean of its normal scores."""
    if visible.count < FEWEST_RANKED:
        return []
    drawn = visible.drawn_at(visible.jumps, rng)
    jumps = drawn.at
    # A jump has a rank only if some of those that were drawn beside it are visible too.
    has_a_rank = drawn.is_visible.any(axis=1)
    count = int(has_a_rank.sum())
    if count < FEWEST_RANKED:
        return []
    own_z = jumps.z + drawn.blur * rng.standard_normal(jumps.z.shape)
    drawn_z = drawn.z + drawn.blur * rng.standard_normal(drawn.z.shape)
    width_of_a_mean = threshold(level) * np.sqrt(2 / count)
    # A squared score has the variance 2. The last term is Bernstein's, for a sum of squares.
    width_of_a_variance = np.sqrt(2) * width_of_a_mean + 2 * np.log(2 / level) / count

    of_the_sizes = []
    for i in range(own_z.shape[1]):
        below = ((drawn_z[..., i] < own_z[:, None, i]) & drawn.is_visible).sum(axis=1)
        # A uniform draw spreads each whole rank over its share of (0, 1).
        ranks = (below + rng.random(len(below))) / (drawn.is_visible.sum(axis=1) + 1)
        scores = special.ndtri(ranks[has_a_rank])
        sizes = JumpSizes(
            found=own_z[has_a_rank, i] * jumps.unit[has_a_rank, i],
            stated=(drawn_z[..., i] * jumps.unit[:, None, i])[drawn.is_visible],
        )
        of_the_spread = Deviation(
            quantity=SPREAD,
            indices=(i,),
            point=sizes,
            found=scores.var(),
            stated=1,
            width=width_of_a_variance,
            unit=1,
            floor=_SPREAD_FLOOR + 4 * visible.chance,
        )
        of_the_mean = Deviation(
            quantity=MEAN,
            indices=(i,),
            point=sizes,
            found=scores.mean(),
            stated=0,
            width=width_of_a_mean,
            unit=1,
            floor=_MEAN_FLOOR + 2 * visible.chance,
        )
        of_the_sizes += [of_the_spread, of_the_mean]
    return of_the_sizes
