"""`adaptive.equation`: as its tolerance falls, a solver must tend to the equation's solution.

There are two tests, each at half of the level. Where the solution on the followed path is known,
the error must fall with the calls of the drift. Where W is read off the solution, a solver of
another equation shows as a mean of W.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from randem.adaptive import bias, wording
from randem.adaptive.runs import CALL_GROWTH, Runs, Tolerance
from randem.convergence import sampling
from randem.convergence.study import Errors
from randem.equations import generic
from randem.options import ADDITIVE, CALCULI, CALCULUS_NAMES
from randem.runner import Finding, Verdict, failed, passed

# Slopes of the error against the calls. A method that converges has 1/2 or more, and one that
# stalls has 0. The two bounds overlap, so that enough paths settle any slope.
_CONVERGES_ABOVE = 0.25
_STALLS_BELOW = 0.35
_STAGES = 5  # of fresh paths, at most
_ROUNDINGS = 1e4  # an error below this many is as good as none


def judge(runs: Runs, level: float) -> Finding:
    """The finding on the equation to which the solver converges."""
    if runs.levels[-1].error is None:
        finding = passed("The means of its steps are the equation's.")
    else:
        finding = _judge_errors(runs, level / 2)
    if finding.verdict != Verdict.PASS or not runs.equation.inverted:
        return finding

    mean = bias.lasting(runs, bias.means, level / 2)
    if mean.wrong:
        evidence = f"read off its solution and in units of h, {wording.measured(mean)}"
        return _another_equation(runs, evidence)
    if mean.suspect:
        return wording.unsettled(mean.suspect)
    sensitivity = f"a drift that moves a path by {mean.leading.unseen:.0%} of its noise"
    return passed(finding.message, sensitivity=sensitivity)


def _judge_errors(runs: Runs, level: float) -> Finding:
    """The finding on the slope of the error between a loose and the tightest tolerance."""
    tight = runs.levels[-1]
    far_looser = [loose for loose in runs.levels if CALL_GROWTH * loose.calls <= tight.calls]
    loose = far_looser[-1] if far_looser else runs.levels[0]

    def converges(errors: Errors) -> bool:
        slope = errors.fit().slope
        if slope is None:  # the errors are at the level of rounding
            return True
        lowest, _ = slope.interval()
        return lowest > _CONVERGES_ABOVE

    def stalls(errors: Errors) -> bool:
        slope = errors.fit().slope
        if slope is None:
            return False
        _, highest = slope.interval(level / _STAGES)
        return highest < _STALLS_BELOW

    verdict, errors = sampling.decide(_stages(runs, [loose, tight]), converges, stalls)
    loose_error, tight_error = errors.fit().errors
    evidence = (
        f"on the path that it followed, its error is {loose_error:.2g} at the tolerance "
        f"{loose.tol:g}, and {tight_error:.2g} at {tight.tol:g}"
    )
    if verdict == Verdict.FAIL:
        return _another_equation(runs, evidence)
    if verdict == Verdict.INCONCLUSIVE:
        return Finding(verdict, f"It is unclear if it converges: {evidence}.\n{wording.TRY_MORE}")
    sensitivity = f"an error that stays at {tight_error:.1g}"
    return passed(f"It converges: {evidence}.", sensitivity=sensitivity)


def _stages(runs: Runs, levels: list[Tolerance]) -> Iterator[Errors]:
    """The errors of fresh paths at these tolerances. From the third stage on, the paths double."""
    calls = tuple(round(level.calls) for level in levels)
    rounding = np.full(len(levels), _ROUNDINGS * runs.solver.eps)
    first_paths = max(16, runs.paths(batched=256, looped=24))
    for stage in range(_STAGES):
        paths = first_paths * 2 ** max(0, stage - 1)
        by_level: Any = [runs.sample(level, paths, stage).errors for level in levels]
        yield Errors(calls, np.transpose(by_level), rounding)


def _another_equation(runs: Runs, evidence: str) -> Finding:
    """The failure. The calculus is named as a cause where the noise depends on the state."""
    advice = "Check the weight of the drift, and the time that it is given."
    if runs.solver.kind not in (*ADDITIVE, generic.IDENTITY):
        (other,) = set(CALCULI) - {runs.solver.calculus}
        advice = (
            f"If it solves {CALCULUS_NAMES[other]} equations, pass --calculus {other}. Where steps "
            "depend on the noise, the sum of dW^2 is not t, so Euler's method needs Milstein's "
            f"term.\n{advice}"
        )
    return failed(f"It converges to another equation: {evidence}.", advice)
