"""`adaptive.increments` and `adaptive.bridge`: the path that a solver follows must be Brownian.

The increments dW between the saved times show whether rejections bias the noise. The areas dH
within those intervals show whether steps are split by the right bridge. Each check has two tests,
which share its level.
"""

from dataclasses import replace
from functools import partial

from randem.adaptive import bias, equations, first_step, wording
from randem.adaptive.bias import LastingBias
from randem.adaptive.first_step import Split
from randem.adaptive.runs import Runs
from randem.arrays import rms
from randem.runner import Finding, Verdict, failed, passed
from randem.stats.deviation import Deviation

_KEEP_REJECTED_NOISE = (
    "Large increments are the ones that get rejected, so a fresh draw after a rejection biases "
    "them. Keep a rejected increment, split it by a Brownian bridge, and use the rest too. "
    "Advance t by the step that was taken."
)
_TRUE_BRIDGE = (
    "Given dW over a step h, the increment over its first r h has the mean r dW and the variance "
    "r (1 - r) h. Draw that afresh for each split, path and coordinate."
)
_WRONG_BRIDGE = "Its Brownian bridge is wrong: a step is split with"


def judge_increments(runs: Runs, level: float) -> Finding:
    """The finding on the moments of dW, in a large batch and then in batches of one path."""
    # Where W is read off the solution, its mean is for `adaptive.equation` to judge.
    moments = partial(bias.moments_of, "dW", with_means=not runs.equation.inverted)
    outcome = bias.lasting(runs, moments, level / 2)
    batch = ""
    # Steps that a large batch shares hardly depend on any one path's noise.
    if not (outcome.suspect or runs.looped or runs.solver.traced):
        alone = bias.lasting(runs.one_by_one(), moments, level / 2)
        if alone.suspect:
            outcome = alone
            batch = " in a batch of one path"
    return _judged(
        outcome,
        "dW",
        holds="Between the saved times, its path has a Brownian motion's increments.",
        opening=f"Its increments are biased{batch}: its noise has",
        fix=_KEEP_REJECTED_NOISE,
    )


def judge_bridge(runs: Runs, level: float) -> Finding:
    """The finding on the moments of dH, and then on the bridge within a short first step."""
    moments = partial(bias.moments_of, "dH", with_dW=equations.has_room(runs.solver))
    outcome = bias.lasting(runs, moments, level / 2)
    holds = "Within the saved intervals, its path is a Brownian bridge."
    in_intervals = _judged(outcome, "dH", holds, opening=_WRONG_BRIDGE, fix=_TRUE_BRIDGE)
    if outcome.wrong:
        return in_intervals

    split = first_step.split(runs, level / 2)
    if split is None:
        return in_intervals
    if split.bias.wrong:
        return _wrong_split(split)
    if in_intervals.verdict != Verdict.PASS:
        return in_intervals
    if split.bias.suspect:
        return _unclear_split(split.bias.suspect, split.time_scale)
    within = f"So it is within its own steps, on the time scale {split.time_scale:.1g}."
    return replace(in_intervals, message=f"{holds} {within}")


def _judged(outcome: LastingBias, part: str, holds: str, opening: str, fix: str) -> Finding:
    """The finding on "dW" or "dH". A failure has the `opening`, and then the kind of fault."""
    moment = outcome.wrong
    if moment is None:
        if outcome.suspect:
            return wording.unsettled(outcome.suspect)
        share = outcome.leading.unseen + outcome.leading.floor
        return passed(holds, sensitivity=f"a variance of {part} that is {share:.0%} off")

    # These bounds pick words, and no verdict.
    draws = getattr(outcome.unit, part)
    hardly_differs_by_path = draws.std(axis=0).max() < rms(draws) / 2
    if hardly_differs_by_path and moment.found < moment.stated / 10:
        fault = "the same draws on all paths"
        fix = "Give each draw the shape (paths, m)."
    elif "dH" in moment.quantity and "dW" in moment.quantity:
        fault = "the wrong mean, given dW"
    elif moment.stated:
        fault = wording.large_or_small(moment)
    elif bias.is_product_of_two(moment.quantity):
        fault = "draws that are correlated"
    else:
        fault = "a mean that is not 0"
    return failed(f"{opening} {fault}.\nIn units of h, {wording.measured(outcome)}.", fix)


def _wrong_split(split: Split) -> Finding:
    """The failure for a bridge that is wrong within a short first step."""
    moment = split.bias.wrong
    assert moment and split.bias.suspect
    fix = _TRUE_BRIDGE
    if not moment.stated:
        fault = "draws that are correlated"
    elif split.has_wrong_mean:
        fault = "the wrong mean"
    else:
        fault = wording.large_or_small(moment)
        if split.has_wrong_mean is None:
            fix = f"A wrong mean could also do that. {fix}"
    return failed(
        f"{_WRONG_BRIDGE} {fault}.\n"
        f"Its first step is short, which hides that on slow equations. On one with the time scale "
        f"{split.time_scale:.1g}, the solution's {_variance_or_covariance(moment)} is "
        f"{wording.value(split.bias.suspect)} and {wording.value(moment)}, where it should be "
        f"{moment.stated:.3g}.",
        fix,
    )


def _unclear_split(suspect: Deviation, time_scale: float) -> Finding:
    return Finding(
        Verdict.INCONCLUSIVE,
        f"It is unclear if a step is split rightly. On an equation with the time scale "
        f"{time_scale:.1g}, the solution's {_variance_or_covariance(suspect)} is still "
        f"{wording.value(suspect)}, not {suspect.stated:.3g}.\n"
        f"If its steps have a floor, put that far below its first step. {wording.TRY_MORE}",
    )


def _variance_or_covariance(moment: Deviation) -> str:
    return "variance" if moment.stated else "covariance"
