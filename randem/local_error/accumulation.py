"""Whether a local error adds up over the steps: the rule for multistep methods.

Milstein's theorem is for one-step methods. In a multistep method, one step's error may be taken
back by the next, as a telescoping sum a[j + 1] - a[j] is. So on a long run we measure what further
steps add to a run of k steps, and the method's start and errors that telescope drop out:

    in the mean      k = 0: means simply add up, over the watched steps
    in a moment      k = 1: with D the error of that moment, a second step adds
                     D(both) - D(first) = D(second) + cross terms,
                     as in Var(U + V) - Var(U) = Var(V) + 2 Cov(U, V), for neighbours U and V
    pathwise         k = 4: the sum of 32 errors is at least sqrt(8) times that of 4 if they
                     accumulate, and no larger if they telescope
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.local_error import estimates
from randem.local_error.conditions import MOMENTS, PATHWISE, Condition
from randem.local_error.estimates import Estimate
from randem.local_error.expansion import Expansion

_LONGER = 8
_GROWTH = _LONGER**0.25  # halfway between 1 and sqrt(8), in the logarithm
_FEW_STEPS = 2  # an error in no more steps than this belongs to special steps


def estimate(expansion: Expansion, condition: Condition, level: float) -> Estimate | None:
    """The condition's coefficient, with whether it accumulates if the expansion can show that."""
    local = estimates.of_one_step(expansion, condition, level)
    if local and expansion.whole_run:  # its end alone shows no growth
        return replace(local, accumulates=False)
    if local is None or expansion.problem.n == 1:
        return local
    if condition.kind == PATHWISE and local.nonzero:
        return replace(local, accumulates=_sums_grow(expansion, local, condition.power))
    if condition.kind == MOMENTS and condition.power > 1:
        return _added_to_moments(expansion, local, condition, level)
    return local


def _sums_grow(expansion: Expansion, local: Estimate, power: int) -> bool:
    watched = expansion.watched
    by_step = np.sqrt(np.mean(local.values[:, watched] ** 2, axis=(0, 2)))
    sums = np.cumulative_sum(expansion.errors[:, :, watched], axis=2, include_initial=True)
    long = 2 * len(by_step) // 3
    starts = len(by_step) - long
    short_run, long_run = (
        estimates.pathwise(expansion, sums[:, :, k : k + starts] - sums[:, :, :starts], power)
        for k in (long // _LONGER, long)
    )
    many = (by_step > local.least / 2).sum() > _FEW_STEPS
    return bool(many and long_run.least > _GROWTH * short_run.bounds.upper)


def _cross_terms(expansion: Expansion, power: int) -> Array:
    """D(both) - D(first) - D(second), as a sample like that of single steps."""
    first, (z, degrees) = expansion.pairs, expansion.normals()
    cross = estimates.moment_errors(expansion.paired_moves, slice(None), power)
    for steps in (first, first + 1):
        cross -= estimates.moment_errors(expansion.single_moves, steps, power)
    cross[..., : expansion.directions.shape[1]] = 0  # the first moment has none
    both = np.concatenate([z[:, first], z[:, first + 1]], axis=-1)
    return estimates.controlled(cross, both, 2 * degrees, expansion.steps[first], power)


def _added_to_moments(
    expansion: Expansion, local: Estimate, condition: Condition, level: float
) -> Estimate:
    """That of the lowest moment to which further steps add an error, or else the `local` one."""
    power = condition.power
    sample = estimates.sample(expansion, condition) + _cross_terms(expansion, power)
    added = local.bounds.estimate(sample).mean(axis=0)
    for moment in np.split(sample, power, axis=-1):
        if (found := estimates.mean(expansion, moment, power, level / power)).nonzero:
            return replace(found, values=found.bounds.estimate(sample).mean(axis=0))
    worst = np.abs(local.values).argmax()  # the other moments may be far noisier
    if estimates.mean(expansion, sample[..., [worst]], power, level).most < local.least / 2:
        return replace(local, accumulates=False)
    share = abs(added[worst] / local.values[worst])
    return replace(local, accumulates=share > 1 / 2, certain=False)
