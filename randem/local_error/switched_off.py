"""Finds a term that is switched off at small steps, as by a division by sqrt(h + 1e-7).

An order condition that holds at usual steps is tested again at h = 1e-9 and below, in two ways:

    a term is lost to                    on the same equation    on that equation, sped up to match
    a stopping tolerance                 yes                     no
    a taming                             no                      perhaps
    a threshold on h, or on the noise    yes                     yes, the same term

Only the last is a fault. A stopping tolerance and a differenced derivative pass, although each
costs half an order in the limit. On a test equation with 16 to 16,384 steps, an iteration that
stops at 1e-6 moved X(1) by at most 4e-5, and a forward difference over 1e-3 by at most 7e-6.
"""

from dataclasses import replace
from typing import NamedTuple

from randem.arrays import rms
from randem.local_error import conditions, naming, rescaling
from randem.local_error.conditions import STRONG
from randem.local_error.estimates import FEWEST_SAMPLES
from randem.local_error.examples import Example
from randem.local_error.expansion import NODES
from randem.local_error.search import Search
from randem.local_error.stepping import Rescaling
from randem.local_error.violations import Violation
from randem.probing import PATHS

_TINY_STEPS = Rescaling(finer=2.0**12)
LARGEST_STEP = (NODES[0] / _TINY_STEPS.finer) ** 2  # about 1e-9
_ALIKE = 0.05  # share by which the two estimates of a term that is switched off may differ


class SwitchedOff(NamedTuple):
    """A condition of the claimed strong order that fails only at tiny steps."""

    claimed: float
    violation: Violation
    example: Example | None


def find(search: Search, order: float) -> SwitchedOff | None:
    """The first condition of this strong order to fail at tiny steps, if a threshold is why."""
    paths = search.solver.budget.samples(PATHS, FEWEST_SAMPLES)
    problem = replace(search.problems[0], paths=paths)
    expansion = search.expansion(problem, _TINY_STEPS)
    if expansion is None:
        return None
    for condition in conditions.of_claim(STRONG, order):
        at_tiny_steps = search.estimate(problem, condition, _TINY_STEPS)
        if at_tiny_steps and at_tiny_steps.nonzero:
            break
    else:
        return None

    if condition.power < 2:
        return None  # the solver takes no such step, as a loop `while t < T - 1e-9` does not
    at_usual_steps = search.estimate(problem, condition)
    if at_usual_steps is None or at_usual_steps.bounds.upper > at_tiny_steps.least / 2:
        return None  # the term is not clearly right at usual steps

    sped_up = replace(search, faster=_TINY_STEPS.finer)
    limit = rescaling.limit(at_tiny_steps, sped_up.estimate(problem, condition), _ALIKE)
    if limit != rescaling.Limit.CONVERGED:
        return None  # a stopping tolerance
    at_largest_step = rms(expansion.errors[0]) / expansion.nodes[0] ** condition.power
    if at_largest_step < at_tiny_steps.least / 2:
        return None  # a harmless guard, such as h + 1e-12, shows only below the LARGEST_STEP

    violation = Violation(condition, problem, at_tiny_steps.least)
    example = naming.simplest(sped_up, violation, pathwise=condition.power <= 2 * order)
    return SwitchedOff(order, violation, example)
