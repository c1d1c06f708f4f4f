"""Whether a local error adds up over the steps: the rule for multistep methods.

Milstein's theorem is for one-step methods. In a multistep method, one step's error may be taken
back by the next, as in a telescoping sum of a[j + 1] - a[j]. So on a long run we measure what
further steps add to a run of k steps. The method's start and errors that telescope then drop out.
Only the *watched* steps count: those after a warm-up, and before the last few.

    in the mean      k = 0: means simply add up, over the watched steps
    in a moment      k = 1: with D the error of that moment, a second step adds
                     D(both) - D(first) = D(second) + cross terms,
                     as in Var(U + V) - Var(U) = Var(V) + 2 Cov(U, V), for neighbours U and V
    pathwise         k = 4: the sum of 32 errors is at least sqrt(8) times that of 4 if they
                     accumulate, and no larger if they telescope

The rule for moments assumes that only neighbouring steps share noise.
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.local_error import estimates
from randem.local_error.conditions import MOMENTS, PATHWISE, Condition
from randem.local_error.estimates import Estimate
from randem.local_error.expansion import Expansion

_LONGER = 8  # the long sum has this many times the steps of the short one
_GROWTH = _LONGER**0.25  # halfway between 1 and sqrt(8), in the logarithm
_FEW_STEPS = 2  # an error in no more steps than this belongs to special steps


def estimate(expansion: Expansion, condition: Condition, level: float) -> Estimate | None:
    """The condition's coefficient, with whether it accumulates if the expansion can show that."""
    local = estimates.of_one_step(expansion, condition, level)
    if local is None:
        return None
    if expansion.whole_run:  # the end of a run alone shows no growth
        return replace(local, accumulates=False)
    if expansion.problem.n == 1:
        return local
    if condition.kind == PATHWISE and local.nonzero:
        return replace(local, accumulates=_sums_grow(expansion, local, condition.power))
    if condition.kind == MOMENTS and condition.power > 1:
        return _added_to_moments(expansion, local, condition, level)
    return local


def _sums_grow(expansion: Expansion, local: Estimate, power: int) -> bool:
    """Whether many steps have the pathwise error, and long sums of it exceed short ones.

    Of 48 watched steps, a long sum takes 32 and a short one 4.
    """
    watched = expansion.watched
    size_by_step = np.sqrt(np.mean(local.values[:, watched] ** 2, axis=(0, 2)))
    partial_sums = np.cumulative_sum(expansion.errors[:, :, watched], axis=2, include_initial=True)
    long_length = 2 * len(size_by_step) // 3
    starts = len(size_by_step) - long_length  # a sum begins at each step of the first third

    def summed_over(length: int) -> Estimate:
        sums = partial_sums[:, :, length : length + starts] - partial_sums[:, :, :starts]
        return estimates.pathwise(expansion, sums, power)

    short_sums = summed_over(long_length // _LONGER)
    long_sums = summed_over(long_length)
    wrong_steps = (size_by_step > local.least / 2).sum()
    return bool(wrong_steps > _FEW_STEPS and long_sums.least > _GROWTH * short_sums.bounds.upper)


def _added_to_moments(
    expansion: Expansion, local: Estimate, condition: Condition, level: float
) -> Estimate:
    """The error that a further step adds to the lowest moment to which it adds any.

    If none can be shown, this is the `local` estimate, with whether that accumulates.
    """
    power = condition.power
    added = estimates.sample(expansion, condition) + _cross_terms(expansion, power)
    for added_to_moment in np.split(added, power, axis=-1):
        error = estimates.mean(expansion, added_to_moment, power, level / power)
        if error.nonzero:
            return replace(error, values=error.bounds.estimate(added).mean(axis=0))

    # Is most of the local error taken back? Only its worst output is asked, since the other
    # moments may be far noisier.
    worst = np.abs(local.values).argmax()
    if estimates.mean(expansion, added[..., [worst]], power, level).most < local.least / 2:
        return replace(local, accumulates=False)

    # The bounds cannot tell, so the best estimate decides.
    mean_added = local.bounds.estimate(added).mean(axis=0)
    share_left = abs(mean_added[worst] / local.values[worst])
    return replace(local, accumulates=share_left > 1 / 2, certain=False)


def _cross_terms(expansion: Expansion, power: int) -> Array:
    """D(both) - D(first) - D(second) for pairs of steps, in the shape of `estimates.sample`."""
    first = expansion.pairs
    second = first + 1
    cross = estimates.moment_errors(expansion.paired_moves, slice(None), power)
    cross -= estimates.moment_errors(expansion.single_moves, first, power)
    cross -= estimates.moment_errors(expansion.single_moves, second, power)
    directions = expansion.directions.shape[1]
    cross[..., :directions] = 0  # the first moment has no cross terms

    normals, degrees = expansion.normals()
    of_both = np.concatenate([normals[:, first], normals[:, second]], axis=-1)
    return estimates.controlled(
        cross, of_both, degrees + degrees, expansion.step_sizes[first], power
    )
