"""Whether a coefficient persists as h -> 0: the rule for tamed and truncated methods.

Extrapolation alone finds c_2 = 0 for a tamed Euler step, h f / (1 + h |f|) + g dW. But a stronger
taming, as by 1 + h x^6 at x = 200, is pre-asymptotic at every h that we try, and looks wrong. Its
estimates still change with h, and those of a step that is clipped at a fixed bound do not.

So we estimate each coefficient again under two rescalings, and compare with the first estimate:

    vanishing     it is now bounded under half of its size
    converged     both estimates are sharp, and they agree path by path
    unresolved    anything else

A vanishing coefficient never counts. Where the first estimate is suspect, only a converged one
does. Elsewhere the first estimate stands.
"""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto

from randem.arrays import rms
from randem.calling.misbehaviour import Misbehaviour
from randem.equations import Problem
from randem.local_error import problems
from randem.local_error.estimates import Estimate
from randem.local_error.stepping import ORIGINAL, Rescaling

Estimator = Callable[[Problem, Rescaling], Estimate | None]  # of one and the same coefficient

# Steps that are 4,096 times smaller weaken any taming or truncation that depends on h. The first
# estimate is suspect on a remote problem, where such a method is pre-asymptotic. A solver whose
# steps cannot be made as small as we like gets at most 8 times smaller ones: see stepping.py.
SMALLER_STEPS = Rescaling(finer=64)
_SLOWEST_CHANGE = 1e-3  # a truncation radius that grows as h^(-1/20) changes an estimate by more

# A differenced derivative or a stopping tolerance errs by a length that is fixed in the solver,
# and so by 16 times less on a stretched equation. The first estimate is suspect if it is small.
STRETCHED = Rescaling(finer=8, stretch=16)
_SMALL = 0.02  # what counts as small; on a remote problem, times its distance from the origin
_ALIKE = 0.25  # a wrong weight's estimate changes by less, also with such an error on top of it

# Thousands from the origin, a relative tolerance errs by a length of up to a few units, and an f
# that is read within a fixed box by thousands. Space magnified by this hides only the former.
_MAGNIFIED = 256.0

_SHARP = 0.4  # of the coefficient: the most that the widths of both estimates may add up to
_FADED = 5  # a milder problem shows the same fault if it keeps over one part in this many


class Limit(Enum):
    """What becomes of a coefficient under a rescaling."""

    VANISHING = auto()
    CONVERGED = auto()
    UNRESOLVED = auto()


def limit(first: Estimate, rescaled: Estimate | None, tolerance: float) -> Limit:
    """Compares two estimates of a coefficient, which may differ by their widths and by the share
    `tolerance`, and still agree."""
    if rescaled is None:
        return Limit.UNRESOLVED
    if rescaled.bounds.upper < first.least / 2:
        return Limit.VANISHING
    widths = (abs(first.width) + abs(rescaled.width)) / first.least
    change = rms(rescaled.values - first.values) / rms(first.values)
    if widths < _SHARP and change <= widths + tolerance:
        return Limit.CONVERGED
    return Limit.UNRESOLVED


def persists(estimator: Estimator, problem: Problem, first: Estimate, can_stretch: bool) -> bool:
    """Whether a coefficient that the estimate `first` found not to be zero stays so as h -> 0.

    `can_stretch` is false for a solver whose equations are all stretched already.
    """
    is_remote = problems.is_remote(problem)
    is_small = first.least < _SMALL * (problems.distance(problem) if is_remote else 1)
    onset, at_onset = _onset(estimator, problem, first)

    def limit_under(rescaling: Rescaling, tolerance: float) -> Limit:
        try:
            return limit(at_onset, estimator(onset, rescaling), tolerance)
        except Misbehaviour:  # the solver may refuse steps that small
            return Limit.UNRESOLVED

    # Is it a taming or a truncation that weakens as h falls?
    at_smaller_steps = limit_under(SMALLER_STEPS, _SLOWEST_CHANGE)
    if at_smaller_steps == Limit.VANISHING:
        return False
    if is_remote and at_smaller_steps != Limit.CONVERGED:
        return False

    # Is it a tolerance or a finite difference? Those leave only small coefficients.
    if not is_small:
        return True
    if problems.is_outermost(problem) and problem.size == 1:
        magnified = estimator(replace(problem, size=_MAGNIFIED), ORIGINAL)
        return bool(magnified and magnified.nonzero and magnified.least > _SMALL)
    if not can_stretch:
        return True
    return limit_under(STRETCHED, _ALIKE) == Limit.CONVERGED


def _onset(estimator: Estimator, problem: Problem, first: Estimate) -> tuple[Problem, Estimate]:
    """The mildest problem that still shows the coefficient, and the estimate there.

    Far beyond its threshold, a taming may be complete at every h that a float can hold. Near its
    threshold, it depends on h most.
    """
    onset = problem, first
    least_to_count = first.least / _FADED
    # All milder problems are tried, since f or g may happen to be small at one of their states.
    while (milder := problems.milder(problem)) != problem:
        estimate = estimator(milder, ORIGINAL)
        if estimate and estimate.nonzero:
            if estimate.least > least_to_count:
                onset = milder, estimate
            # An error may grow with the state, and then a fifth of it still lies far beyond its
            # threshold. So, far out, each problem is compared with the one before it instead.
            if problems.is_outermost(problem):
                least_to_count = estimate.least / _FADED
        problem = milder
    return onset
