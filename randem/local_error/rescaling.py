"""Whether a coefficient persists as h -> 0: the rule for tamed and truncated methods.

Extrapolation alone finds c_2 = 0 for a tamed Euler step, h f / (1 + h |f|) + g dW. But a stronger
taming, as by 1 + h x^6 at x = 200, is pre-asymptotic at every h that we try, and looks wrong. Its
estimates still change with h, and those of a step that is clipped at a fixed bound do not.

So we estimate each coefficient again under two rescalings, and compare:

    vanishing     it is now bounded under half of its size
    converged     both estimates are sharp, and they agree path by path
    unresolved    anything else

A vanishing coefficient never counts. Where the first estimate is suspect, only a converged one
does. Elsewhere the first estimate stands.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto

from randem.arrays import rms
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import Problem
from randem.local_error import problems
from randem.local_error.estimates import Estimate
from randem.local_error.expansion import Rescaling

Estimator = Callable[[Problem, Rescaling], Estimate | None]

ORIGINAL = Rescaling()
# Steps that are 4,096 times smaller weaken any taming or truncation that depends on h. The first
# estimate is suspect on a remote problem, where such a method is pre-asymptotic.
SMALLER_STEPS = Rescaling(finer=64)
_SLOWEST_CHANGE = 1e-3  # a truncation radius that grows as h^(-1/20) changes an estimate by more
# A differenced derivative or a stopping tolerance errs by a length that is fixed in the solver,
# and so by 16 times less on a stretched equation. The first estimate is suspect if it is small.
STRETCHED = Rescaling(finer=8, stretch=16)
_SMALL = 0.02
_ALIKE = 0.25  # a wrong weight's estimate changes by less, also with such an error on top of it
_SHARP = 0.4  # of the coefficient: the most that the widths of both bounds may add up to
# Thousands from the origin, a relative tolerance errs by a length of up to a few units, and an f
# that is read within a fixed box by thousands. Space magnified by this hides only the former.
_MAGNIFIED = 256.0
_FADED = 5  # a milder problem shows the same fault if it keeps over one part in this many


class Limit(Enum):
    VANISHING = auto()
    CONVERGED = auto()
    UNRESOLVED = auto()


def limit(first: Estimate, rescaled: Estimate | None, tolerance: float) -> Limit:
    """`tolerance` is the share by which two estimates of one coefficient may differ."""
    if rescaled is None:
        return Limit.UNRESOLVED
    if rescaled.bounds.upper < first.least / 2:
        return Limit.VANISHING
    widths = sum(abs(each.bounds.upper - each.least) for each in (first, rescaled)) / first.least
    change = rms(rescaled.values - first.values) / rms(first.values)
    agree = widths < _SHARP and change <= widths + tolerance
    return Limit.CONVERGED if agree else Limit.UNRESOLVED


def persists(estimate: Estimator, problem: Problem, first: Estimate, stretch: bool) -> bool:
    """Of a coefficient that `first` found not to be zero. Without `stretch`, the solver is one
    whose equations are all stretched already."""
    remote = problems.is_remote(problem)
    small = first.least < _SMALL * (problems.distance(problem) if remote else 1)
    outermost = problem
    problem, first = _at_onset(estimate, problem, first)

    def under(rescaling: Rescaling, tolerance: float) -> Limit:
        with suppress(Misbehaviour):  # it may refuse steps that small
            return limit(first, estimate(problem, rescaling), tolerance)
        return Limit.UNRESOLVED

    found = under(SMALLER_STEPS, _SLOWEST_CHANGE)
    if found == Limit.VANISHING or (remote and found != Limit.CONVERGED):
        return False
    if small and problems.is_outermost(outermost) and outermost.size == 1:
        magnified = estimate(replace(outermost, size=_MAGNIFIED), ORIGINAL)
        return bool(magnified and magnified.nonzero and magnified.least > _SMALL)
    return not (small and stretch) or under(STRETCHED, _ALIKE) == Limit.CONVERGED


def _at_onset(estimate: Estimator, problem: Problem, first: Estimate) -> tuple[Problem, Estimate]:
    """The mildest problem that still shows the coefficient. Far beyond its threshold, a taming may
    be complete at every h that a float can hold. Near its threshold, it depends on h most."""
    least, onset = first.least / _FADED, (problem, first)
    # All are tried, since f or g may happen to be small at one of these states.
    while (milder := problems.milder(problem)) != problem:
        there = estimate(milder, ORIGINAL)
        if there and there.nonzero:
            if there.least > least:
                onset = milder, there
            # An error may grow with the state, and then a fifth of it is still far from its edge.
            if problems.is_outermost(problem):
                least = there.least / _FADED
        problem = milder
    return onset
