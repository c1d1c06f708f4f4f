"""Sets end states beside the solution's law: one defect for each function of law.py.

With n paths, the standard error s of the difference, and the largest distance b of a function's
value from its mean, the width at the level p is

    z_p s + b log(2 / p) / (3 n).

Here z_p is the normal quantile. The second term is Bernstein's, for the skewness of a mean of
bounded values.
"""

from collections.abc import Iterator

import numpy as np

from randem.arrays import Array
from randem.end_states.law import COSINE, SINE, ReferenceLaw
from randem.martingale_problem.cells import WHOLE
from randem.martingale_problem.defects import Defect, Defects, by_key, of_the_whole_run
from randem.martingale_problem.dependence import SHARED
from randem.martingale_problem.losses import lost
from randem.stats.evidence import threshold
from randem.stats.lazy import special

# Fewer paths show no law.
FEWEST_PATHS = 200
# A difference under this share of the spread is no fault.
FLOOR = 0.002
# The mean of one call may have this many times the variance that it has with independent paths.
# For quasi-random points the factor can reach e = 2.72, Owen's bound for scrambled (0, m, s)-nets.
_UNEVEN_CALLS = 3


def compared(
    law: ReferenceLaw, ends: Array, level: float, is_even: bool = False, calls: int = 1
) -> Defects:
    """The defects of the end states (paths, variables), or none if too few of those are finite.

    The states come from so many independent `calls` of equal size. If they are `is_even`, they may
    come in antithetic pairs, each of which counts as one path.
    """
    is_lost = lost(ends).any(axis=1)
    kept = ends[~is_lost]
    if len(kept) < FEWEST_PATHS:
        return {}
    paths = len(kept) / 2 if is_even else len(kept)
    # Each function has a test, and so has each variable's scatter between calls.
    test_level = level / (len(law.names) + law.variables)

    moments = law.moments
    values = law.functions(kept)
    means = values.mean(axis=0)
    variances = np.maximum(values.var(axis=0), moments.variance)
    standard_errors = np.sqrt(variances / paths + moments.variance / len(law.fine))
    largest = np.abs(values - means).max(axis=0)
    for_skewness = largest * np.log(2 / test_level) / (3 * paths)
    widths = threshold(test_level) * standard_errors + for_skewness
    # To leave a share of the paths out moves the mean of a bounded function by about that share.
    floors = FLOOR + moments.error + is_lost.mean()
    # A report shows the plain mean and standard deviation, with no tail cut off.
    to_show = np.concatenate([kept.mean(axis=0), kept.std(axis=0), means[2 * law.variables :]])

    defects = [
        Defect(
            quantity=quantity,
            indices=indices,
            point=WHOLE,
            found=float(means[k]),
            stated=float(moments.mean[k]),
            width=float(widths[k]),
            unit=1,
            floor=float(floors[k]),
            standard_error=float(standard_errors[k]),
            measured=float(to_show[k]),
        )
        for k, (quantity, indices) in enumerate(law.names)
    ]
    if calls > 1 and not is_lost.any():
        defects += _between_calls(law, values.reshape(calls, -1, len(law.names)), test_level)
    return by_key(defects)


def _between_calls(law: ReferenceLaw, values: Array, level: float) -> Iterator[Defect]:
    """For each variable, how far the mean of its sine or its cosine scatters from call to call.

    If a call's paths share a noise, as that of a hidden variable, more paths do not reduce the
    scatter. `values` is (calls, paths, functions), and the test is by chi-squared.
    """
    calls, paths, _ = values.shape
    scatter = values.mean(axis=1).std(axis=0, ddof=1)
    largest_ratio = special.chdtri(calls - 1, level / 2) / (calls - 1)
    by_chance = np.sqrt(_UNEVEN_CALLS * largest_ratio * values.var(axis=(0, 1)) / paths)
    for i in range(law.variables):
        columns = [law.names.index((quantity, (i,))) for quantity in (SINE, COSINE)]
        worst = max(columns, key=lambda k: scatter[k] - by_chance[k])
        yield of_the_whole_run(SHARED, i, float(scatter[worst]), float(by_chance[worst]), FLOOR)
