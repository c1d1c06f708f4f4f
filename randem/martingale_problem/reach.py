"""How small a fault in the drift or the variance some paths could have shown: their *reach*.

A pass is worth only as much as its reach. Where that is poor, `remedy` says what would do.
"""

from typing import NamedTuple

import numpy as np

from randem.martingale_problem.cells import WHOLE
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.martingales import DRIFT, PULL, TOTAL, VARIANCE
from randem.martingale_problem.measured import MeasuredRun

# Where no tiny steps were judged, a pass must rule out a drift or a variance that is off by this
# share.
NEEDED = 0.1
# A fault is ruled out if it lies this many standard errors beyond what was measured.
_RULED_OUT_ERRORS = 3
# If a smaller share of the steps is regular, most of the run went untested.
LEAST_REGULAR_SHARE = 0.25
# A drift hardly changes its sign if |mean of f| reaches this share of the mean of |f|.
_ONE_SIGN = 0.9
# States that are rounded to q standard deviations of a step get the allowance K q^2 / 12 in the
# variance. At this q, that is about half of NEEDED.
_COARSE_SPACING = 0.6
# The advice is for this many times the paths that would just do, since errors are only estimated.
SPARE_PATHS = 1.25


class Reach(NamedTuple):
    """The parts of the smallest fault that would have shown, each in the defect's unit."""

    quantity: str
    variable: int
    allowance: float = 0  # what the step's own bias could explain
    width: float = 0  # what chance could explain
    not_ruled_out: float = 0  # what was measured, plus a few standard errors

    @property
    def size(self) -> float:
        """The smallest fault that would have shown."""
        return self.allowance + max(self.width, self.not_ruled_out)


def reach(measured: MeasuredRun, quantity: str, is_only_evidence: bool = True) -> Reach:
    """The reach for DRIFT or VARIANCE, in the variable in which it is poorest."""
    reaches = _of_each_test(measured, quantity, is_only_evidence)
    return max(reaches, key=lambda candidate: candidate.size)


def poorest_size(measured: MeasuredRun) -> float:
    """The smallest fault that would have shown in the drift and in the variance alike."""
    return max(reach(measured, quantity).size for quantity in (DRIFT, VARIANCE))


def largest_allowance(measured: MeasuredRun) -> float:
    """The largest fault in the drift or the variance that the step's own bias could explain."""
    return max(test.allowance for test in _of_all_tests(measured))


def needs_more_paths(measured: MeasuredRun) -> bool:
    """Whether these paths would be too few for a pass, even if they showed no error at all."""
    return any(test.allowance + test.width > NEEDED for test in _of_all_tests(measured))


def paths_needed(measured: MeasuredRun) -> float:
    """How many paths a pass would take if they showed no error. Infinite if no number would do."""
    if largest_allowance(measured) >= NEEDED:
        return np.inf
    return measured.paths * _shortfall(_of_all_tests(measured))


def _shortfall(tests: list[Reach], step_share: float = 1.0) -> float:
    """How many times as many paths these tests need, at a step that is this share of the present.

    A width falls in proportion to 1 / sqrt(paths), and an allowance to h.
    """
    return max(test.width / (NEEDED - step_share * test.allowance) for test in tests) ** 2


def _of_all_tests(measured: MeasuredRun) -> list[Reach]:
    return [*_of_each_test(measured, DRIFT), *_of_each_test(measured, VARIANCE)]


def _of_each_test(
    measured: MeasuredRun, quantity: str, is_only_evidence: bool = True
) -> list[Reach]:
    """The reach of each test of this quantity that a pass relies on.

    Paths that are the only evidence have no reach at all unless enough of their steps are regular.
    """
    reaches = [Reach(quantity, variable=0)]
    for i, is_noisy in enumerate(measured.survey.noisy.tolist()):
        if quantity == VARIANCE and not is_noisy:
            continue
        regular_share = measured.regular_share[i]
        in_regular_steps = measured.defects.get((quantity, (i,), WHOLE))
        is_mostly_untested = is_only_evidence and regular_share < LEAST_REGULAR_SHARE
        if in_regular_steps is None or is_mostly_untested:
            return [Reach(quantity, i, allowance=np.inf)]
        if quantity == VARIANCE:
            reaches.append(_reach_of(in_regular_steps))
            continue
        response = measured.responses[i]
        total = measured.defects[TOTAL, (i,), WHOLE]
        reaches.append(_reach_of(total, scale=1 / response.to_a_shift))
        # The total misses a wrong factor on a drift of either sign. The pull shows that, in the
        # regular steps, which move the variable by about the root of their share of its spread.
        pull = measured.defects[PULL, (i,), WHOLE]
        if abs(in_regular_steps.stated) < _ONE_SIGN * pull.stated:
            reaches.append(_reach_of(pull, scale=np.sqrt(regular_share) / response.to_a_factor))
    return reaches


def _reach_of(defect: Defect, scale: float = 1.0) -> Reach:
    """The reach of the one test that gave this defect, times `scale`."""
    not_ruled_out = defect.size + _RULED_OUT_ERRORS * defect.standard_error / defect.unit
    return Reach(
        defect.quantity,
        variable=defect.indices[0],
        allowance=float(scale * defect.floor),
        width=float(scale * defect.margin),
        not_ruled_out=float(scale * not_ruled_out),
    )


def in_words(poorest: Reach) -> str:
    """The smallest fault that the run could see, as a report names it."""
    if poorest.quantity == VARIANCE:
        return f"a variance {poorest.size:.1%} off in whole runs"
    return f"a drift {poorest.size:.1%} off in whole runs, if that is as large beside the spread"


def remedy(poorest: Reach, measured: MeasuredRun) -> str:
    """Advice on the paths and the step that would bring the reach down to NEEDED."""
    name = measured.survey.variables[poorest.variable]
    if _is_rounded_coarsely(poorest.variable, measured):
        return f"The rounding of {name} is coarse beside a step. Save more digits, or fewer times."
    if not np.isfinite(poorest.allowance):
        return _remedy_for_irregular_steps(poorest.variable, measured)
    needs = _step_and_paths_needed(poorest, measured)
    if needs:
        return f"It would be settled by {' and '.join(needs)}."
    return (
        f"The paths of {name} are off by up to {poorest.not_ruled_out:.0%}, which the step's own "
        "bias or chance could still explain. "
        f"It would be settled by a step of {measured.h / 4:.1g} in place of {measured.h:.3g}, "
        f"and {4 * measured.paths:,} paths."
    )


def _step_and_paths_needed(poorest: Reach, measured: MeasuredRun) -> list[str]:
    """A phrase for the step that is needed, and one for the paths, unless the present ones will do.

    The advice is for all tests at once, since the poorest one now need not be the one that takes
    the most paths.
    """
    tests = [poorest, *(test for test in _of_all_tests(measured) if np.isfinite(test.allowance))]
    needs = []
    allowance = max(test.allowance for test in tests)
    step_share = 1.0
    if allowance > NEEDED / 2:
        step_share = NEEDED / 4 / allowance
        needs.append(f"a step of {measured.h * step_share:.1g} in place of {measured.h:.3g}")
    shortfall = _shortfall(tests, step_share)
    if shortfall > 1:
        paths = SPARE_PATHS * measured.paths * shortfall
        needs.append(f"about {_up_to_two_digits(paths):,} paths in place of {measured.paths:,}")
    return needs


def _remedy_for_irregular_steps(i: int, measured: MeasuredRun) -> str:
    if measured.steps < 2:
        return "One step shows too little. Record each path at 100 times or more."
    return (
        f"In {1 - measured.regular_share[i]:.0%} of its steps, {measured.survey.variables[i]} is "
        "near a boundary, or its drift or its noise changes too much within the step. "
        f"Try a step of {measured.h / 16:.1g} in place of {measured.h:.3g}."
    )


def _is_rounded_coarsely(i: int, measured: MeasuredRun) -> bool:
    """Whether the rounding of variable i, at its median, is large beside the noise of a step."""
    scales = measured.survey.scales
    medians = np.median(measured.survey.edges, axis=1)
    spacing = scales.rounding.at(medians[:, None, None])[i]
    return bool(scales.noisy[i] and spacing > _COARSE_SPACING * scales.noise[i] * measured.h**0.5)


def _up_to_two_digits(count: float) -> int:
    """The count rounded up to two significant digits."""
    grain = 10 ** max(0, int(np.log10(count)) - 1)
    return int(np.ceil(count / grain)) * grain
