"""How small a fault in the drift or the variance some paths could have shown."""

from typing import NamedTuple

import numpy as np

from randem.martingale_problem.cells import WHOLE
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.martingales import PULL, TOTAL, VARIANCE
from randem.martingale_problem.measured import MeasuredRun

NEEDED = 0.1  # where whole runs are the only evidence, a pass must rule out a fault of this size
_ERRORS = 3  # a fault is ruled out if it lies this many standard errors beyond what was found
_FEWEST_REGULAR = 0.25  # of the steps: with fewer, most of the run went untested
_ONE_SIGN = 0.9  # of the drift's mean size: a mean that is as large hardly changes its sign
_COARSE_ROUNDING = 0.6  # of a step's standard deviation: its allowance is then half of NEEDED
_SPARE = 1.25  # times the sample that would just do, since its errors are only estimated


class Reach(NamedTuple):
    """A fault of the size allowance + max(width, seen) would have shown, in its defect's unit."""

    quantity: str
    variable: int
    allowance: float  # what the step's own bias could explain
    width: float  # what chance could
    seen: float  # what the paths do not rule out

    @property
    def size(self) -> float:
        return self.allowance + max(self.width, self.seen)


def reach(measured: MeasuredRun, quantity: str, is_only_evidence: bool = True) -> Reach:
    """For DRIFT or VARIANCE, in the variable in which it is poorest."""
    found = [Reach(quantity, 0, 0, 0, 0)]
    for i, is_noisy in enumerate(measured.survey.noisy.tolist()):
        if quantity == VARIANCE and not is_noisy:
            continue
        share = measured.regular_share[i]
        conditional = measured.defects.get((quantity, (i,), WHOLE))
        if conditional is None or (is_only_evidence and share < _FEWEST_REGULAR):
            return Reach(quantity, i, np.inf, 0, 0)
        if quantity == VARIANCE:
            found.append(_of(conditional))
            continue
        total, pull = (measured.defects[name, (i,), WHOLE] for name in (TOTAL, PULL))
        found.append(_of(total))
        # The total misses a wrong factor on a drift of either sign. The pull shows that, in the
        # regular steps, which move the variable by about the root of their share of its spread.
        if abs(conditional.stated) < _ONE_SIGN * pull.stated:
            found.append(_of(pull, np.sqrt(share)))
    return max(found, key=lambda each: each.size)


def _of(defect: Defect, factor: float = 1.0) -> Reach:
    seen = defect.size + _ERRORS * defect.standard_error / defect.unit
    sizes = (float(factor * size) for size in (defect.floor, defect.margin, seen))
    return Reach(defect.quantity, defect.indices[0], *sizes)


def in_words(found: Reach) -> str:
    """As the smallest fault that a run could see."""
    if found.quantity == VARIANCE:
        return f"a variance {found.size:.1%} off in whole runs"
    return f"a drift {found.size:.1%} off in whole runs, if that is as large beside the spread"


def remedy(found: Reach, measured: MeasuredRun) -> str:
    """The paths and the step that would bring the reach down to what is needed."""
    name = measured.survey.variables[found.variable]
    if _is_rounded_coarsely(found.variable, measured):
        return f"The rounding of {name} is coarse beside a step. Save more digits, or fewer times."
    if not np.isfinite(found.allowance):
        return _for_irregular_steps(found, measured)
    needs = []
    allowance = found.allowance
    if allowance > NEEDED / 2:
        allowance = NEEDED / 4
        step = measured.h * allowance / found.allowance
        needs.append(f"a step of {step:.1g} in place of {measured.h:.3g}")
    if found.width > NEEDED - allowance:
        paths = _SPARE * measured.paths * (found.width / (NEEDED - allowance)) ** 2
        needs.append(f"about {_rounded_up(paths):,} paths in place of {measured.paths:,}")
    if needs:
        return f"It would be settled by {' and '.join(needs)}."
    return (
        f"The paths of {name} are off by up to {found.seen:.0%}, which the step's own bias or "
        f"chance could still explain. It would be settled by a step of {measured.h / 4:.1g} in "
        f"place of {measured.h:.3g}, and {4 * measured.paths:,} paths."
    )


def _for_irregular_steps(found: Reach, measured: MeasuredRun) -> str:
    name = measured.survey.variables[found.variable]
    if measured.steps < 2:
        return "One step shows too little. Record each path at 100 times or more."
    return (
        f"In {1 - measured.regular_share[found.variable]:.0%} of its steps, {name} is near a "
        "boundary, or its drift or its noise changes too much within the step. "
        f"Try a step of {measured.h / 16:.1g} in place of {measured.h:.3g}."
    )


def _is_rounded_coarsely(i: int, measured: MeasuredRun) -> bool:
    scales, edges = measured.survey.scales, measured.survey.edges
    spacing = scales.rounding.at(np.median(edges, axis=1)[:, None, None])[i]
    return bool(scales.noisy[i] and spacing > _COARSE_ROUNDING * scales.noise[i] * measured.h**0.5)


def _rounded_up(count: float) -> int:
    """To two digits."""
    grain = 10 ** max(0, int(np.log10(count)) - 1)
    return int(np.ceil(count / grain)) * grain
