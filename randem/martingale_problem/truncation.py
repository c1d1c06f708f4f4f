"""States that are cut off to whole numbers, as in an array of integers, at a coarse step.

Each step then loses 1/2 on average, towards 0. At a fine step that lies beyond the allowances. At a
coarse one it does not, but it is told from a right scheme's bias by its size. The paths are at
fault if both of these hold:

    1. They follow a known scheme once each step gets that 1/2 back.
    2. Each known scheme is proved wrong, whether its states were rounded for the record or cut off
       for the record. Neither of those is a fault, since the next step starts from the true state.

By 2, the paths of a known scheme fail with no more than the chance that a proof has. Those of any
other right scheme would need a bias of just 1/2 a step, in each region and period.
"""

from dataclasses import replace

from randem.arrays import Array
from randem.martingale_problem import following
from randem.martingale_problem.martingales import DRIFT, PULL, VARIANCE
from randem.martingale_problem.measured import KINDS_OF_TEST, MeasuredRun
from randem.martingale_problem.schemes import Scheme
from randem.martingale_problem.steps import cut_off

# The values in the sample. They show a loss that is 1% of a step's standard deviation.
_SAMPLE_VALUES = 2**19
# The quantities that can prove a scheme wrong. They share the level of the total drift, which
# proves no fault in a recording.
_PROVING = (DRIFT, PULL, VARIANCE)


def scheme_that_is_cut_off(measured: MeasuredRun) -> Scheme | None:
    """The scheme that the paths would follow but for that fault. None if they do not show it."""
    scales = measured.survey.scales
    if not (scales.rounding.absolute == 1).any():
        return None
    schemes = list(following.schemes_for(measured))
    states, times = measured.sample(_SAMPLE_VALUES)
    restored = states + cut_off(states.T, scales).T
    level = measured.level / KINDS_OF_TEST / len(_PROVING)

    def is_followed_if_cut_off(scheme: Scheme) -> bool:
        faulty = replace(scheme, stores_integers=True)
        if not following.is_plausible(faulty, measured):
            return False
        return not following.tried(faulty, measured, states, times, measured.level).refutes

    def is_proved_wrong(scheme: Scheme, paths: Array) -> bool:
        defects = following.tried(scheme, measured, paths, times, level).defects
        return any(defect.proved and defect.quantity in _PROVING for defect in defects)

    followed = next(filter(is_followed_if_cut_off, schemes), None)
    if followed is None:
        return None
    if all(is_proved_wrong(scheme, paths) for scheme in schemes for paths in (states, restored)):
        return followed
    return None
