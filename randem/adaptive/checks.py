"""The checks of `--adaptive`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from randem.adaptive import bias, equations, first_step
from randem.adaptive.bias import LastingBias
from randem.adaptive.runs import ENOUGH, GROWTH, Runs, Tolerance, runs_of, within_intervals
from randem.arrays import rms
from randem.calling.misbehaviour import Misbehaviour
from randem.convergence import sampling
from randem.convergence.study import Errors
from randem.options import ADAPTIVE, ADDITIVE, CALCULI, CALCULUS_NAMES
from randem.runner import Check, Finding, Verdict, failed, passed
from randem.stats.deviation import Deviation

# Over five levels the tolerance falls 100 times, so even a method of order 5 doubles its calls.
_LEVEL, _PLATEAU = 1.5, 5
# A solver must reach so many calls in so short a time. A least step of 1e-4 allows that at one call
# a step. One of 1e-3, at which an explicit method is unstable for a rate of 2,000, does not at 8.
_BRIEF, _BRIEF_CALLS = 1 / 16, 512
_REFINED = 4  # times the calls: the least that shows what refinement does
# Slopes of the error against the calls. A method that converges has 1/2 or more.
_CONVERGES, _STALLS = 0.25, 0.35
_STAGES = 5
_ROUNDINGS = 1e4  # an error below this many is as good as none
_MORE = "Try --profile thorough."
_FLOOR = (
    "Look for a floor under the tolerance or the step, and for an error estimate that is always 0 "
    "or that leaves out the drift."
)
_REDRAWN = (
    "Large increments are the ones that get rejected, so a fresh draw after a rejection biases "
    "them. Keep a rejected increment, split it by a Brownian bridge, and use the rest too. "
    "Advance t by the step that was taken."
)
_BRIDGE = (
    "Given dW over a step h, the increment over its first r h has the mean r dW and the variance "
    "r (1 - r) h. Draw that afresh for each split, path and coordinate."
)


@Check("interface.output", [ADAPTIVE], runs_of, stands_in=ADAPTIVE)
def returns_states(runs: Runs, level: float) -> Finding:
    what = "end states" if runs.solver.ends_only else "states"
    return passed(
        f"It returns {what}, in {'single' if runs.solver.single else 'double'} precision."
    )


def _standing(levels: list[Tolerance]) -> list[Tolerance]:
    """Those at which it does nearly as much work as at the last."""
    return [each for each in levels if each.calls * _LEVEL >= levels[-1].calls]


def _low_floor(runs: Runs) -> str | None:
    """A floor that allows enough calls in the whole interval. A brief one reaches it cheaply."""
    start, last = runs.times[0], runs.levels[-1]
    if last.calls / (runs.times[-1] - start) >= _BRIEF_CALLS / _BRIEF:
        return None
    tighter = [tol for tol in runs.tolerances if tol <= last.tol]
    brief = replace(runs, times=np.linspace(start, start + _BRIEF, len(runs.times)))
    try:
        levels = replace(brief, tolerances=tighter).up_to(_BRIEF_CALLS)
    except Misbehaviour as trouble:
        if trouble.raised:  # to refuse a tolerance is not to ignore it
            return None
        raise
    standing = _standing(levels)
    if levels[-1].calls >= _BRIEF_CALLS or len(standing) < _PLATEAU:
        return None
    return (
        f"It ignores its tolerance below {standing[0].tol:g}: at {levels[-1].tol:g} it still calls "
        f"the drift only {levels[-1].calls:.0f} times a path in an interval of {_BRIEF:g}."
    )


@Check("adaptive.tolerance", [ADAPTIVE], runs_of, ["interface.output"])
def refines(runs: Runs, level: float) -> Finding:
    levels = runs.levels
    first, last = levels[0], levels[-1]
    figure = {"kind": "tolerance", "levels": [list(each) for each in levels]}
    standing = _standing(levels)
    refined = last.calls >= _REFINED * first.calls
    if len(standing) >= _PLATEAU and not (refined and last.calls >= ENOUGH):
        error = "" if last.error is None else f", and its error stays at {last.error:.2g}"
        below = "" if first in standing else f" below {standing[0].tol:g}"
        return failed(
            f"It ignores its tolerance{below}: at {last.tol:g} it still calls the drift only "
            f"{last.calls:.0f} times a path{error}.",
            _FLOOR,
            figure=figure,
        )
    said = (
        f"As the tolerance falls from {first.tol:g} to {last.tol:g}, it calls the drift "
        f"{first.calls:.0f} to {last.calls:,.0f} times a path."
    )
    if not refined:
        return Finding(
            Verdict.INCONCLUSIVE, f"{said}\nThat is too little refinement to judge.", figure=figure
        )
    if floor := _low_floor(runs):
        fix = f"{_FLOOR} Allow steps of 1e-4 or less, or raise an error where the floor is reached."
        return failed(floor, fix, figure=figure)
    return passed(said, figure=figure)


def _errors(runs: Runs, levels: list[Tolerance]) -> Iterator[Errors]:
    floor = np.full(len(levels), _ROUNDINGS * runs.solver.eps)
    for stage in range(_STAGES):
        paths = max(16, runs.paths(256, 24)) * 2 ** max(0, stage - 1)
        by_path: Any = [runs.sample(level, paths, stage).errors for level in levels]
        yield Errors(tuple(round(level.calls) for level in levels), np.transpose(by_path), floor)


def _another_equation(runs: Runs, seen: str) -> Finding:
    calculus, advice = (
        runs.solver.calculus,
        ["Check the weight of the drift, and the time that it is given."],
    )
    if runs.solver.kind not in (*ADDITIVE, "identity"):
        (other,) = set(CALCULI) - {calculus}
        advice.insert(
            0,
            f"If it solves {CALCULUS_NAMES[other]} equations, pass --calculus {other}. Where steps "
            "depend on the noise, the sum of dW^2 is not t, so Euler's method needs Milstein's "
            "term.",
        )
    return failed(f"It converges to another equation: {seen}.", "\n".join(advice))


@Check("adaptive.equation", [ADAPTIVE], runs_of, ["adaptive.increments"])
def converges(runs: Runs, level: float) -> Finding:
    said, reach = "The means of its steps are the equation's.", None
    if (last := runs.levels[-1]).error is not None:
        coarser = [each for each in runs.levels if GROWTH * each.calls <= last.calls]
        first = coarser[-1] if coarser else runs.levels[0]

        def holds(errors: Errors) -> bool:
            return (slope := errors.fit().slope) is None or slope.interval()[0] > _CONVERGES

        def stalls(errors: Errors) -> bool:
            slope = errors.fit().slope
            return bool(slope and slope.interval(level / 2 / _STAGES)[1] < _STALLS)

        verdict, errors = sampling.decide(_errors(runs, [first, last]), holds, stalls)
        loose, tight = errors.fit().errors
        seen = (
            f"on the path that it followed, its error is {loose:.2g} at the tolerance "
            f"{first.tol:g}, and {tight:.2g} at {last.tol:g}"
        )
        if verdict == Verdict.FAIL:
            return _another_equation(runs, seen)
        said, reach = f"It converges: {seen}.", f"an error that stays at {tight:.1g}"
        if verdict == Verdict.INCONCLUSIVE:
            return Finding(verdict, f"It is unclear if it converges: {seen}.\n{_MORE}")
    if runs.equation.inverted:
        found = bias.lasting(runs, bias.means, level / 2)
        if found.wrong:
            return _another_equation(
                runs, f"read off its solution and in units of h, {_measured(found)}"
            )
        if found.looser:
            return _unsettled(found.looser)
        reach = f"a drift that moves a path by {found.last[0].unseen:.0%} of its noise"
    return passed(said, sensitivity=reach)


def _named(found: Deviation) -> str:
    name = found.quantity
    return f"the variance of {name[:-2]}" if name.endswith("^2") else f"the mean of {name}"


def _value(found: Deviation) -> str:
    return f"{found.found:z.3g} at the tolerance {found.point.tol:g}"


def _measured(found: LastingBias) -> str:
    wrong, looser = found.wrong, found.looser
    assert wrong and looser
    where = f" in saved interval {wrong.indices[0]}" if wrong.indices else ""
    return (
        f"{_named(wrong)} is {_value(looser)} and {_value(wrong)}{where}, where a "
        f"Brownian motion has {wrong.stated:.3g}"
    )


def _unsettled(found: Deviation) -> Finding:
    said = f"{_named(found)} is still {_value(found)}, not {found.stated:.3g}."
    return Finding(Verdict.INCONCLUSIVE, f"In units of h, {said}\nThat may yet fall. {_MORE}")


def _judged(found: LastingBias, part: str, wrong: str, fix: str, holds: str) -> Finding:
    """`wrong` has a place for what is wrong with the noise."""
    if not found.wrong:
        if found.looser:
            return _unsettled(found.looser)
        off = found.last[0].unseen + found.last[0].floor
        return passed(holds, sensitivity=f"a variance of {part} that is {off:.0%} off")
    z, moment = getattr(found.unit, part), found.wrong
    what = f"too {'large' if moment.found > moment.stated else 'small'} a variance"
    if z.std(axis=0).max() < rms(z) / 2 and moment.found < moment.stated / 10:
        what, fix = "the same draws on all paths", "Give each draw the shape (paths, m)."
    elif "dH" in moment.quantity and "dW" in moment.quantity:
        what = "the wrong mean, given dW"
    elif not moment.stated:
        what = "draws that are correlated" if " " in moment.quantity else "a mean that is not 0"
    return failed(f"{wrong.format(what)}.\nIn units of h, {_measured(found)}.", fix)


@Check("adaptive.increments", [ADAPTIVE], runs_of, ["adaptive.tolerance"])
def increments(runs: Runs, level: float) -> Finding:
    moments = partial(bias.of_part, "dW", ("dW",), not runs.equation.inverted)
    found, when = bias.lasting(runs, moments, level / 2), ""
    # Steps that a large batch shares hardly depend on any one path's noise.
    if not (found.looser or runs.looped or runs.solver.traced):
        alone = bias.lasting(runs.one_by_one(), moments, level / 2)
        found, when = (alone, " in a batch of one path") if alone.looser else (found, "")
    holds = "Between the saved times, its path has a Brownian motion's increments."
    wrong = f"Its increments are biased{when}: its noise has {{}}"
    return _judged(found, "dW", wrong, _REDRAWN, holds)


def _quantity(moment: Deviation) -> str:
    return "variance" if moment.stated else "covariance"


def _wrong_split(split: first_step.Split) -> Finding:
    found = split.found
    assert found.wrong and found.looser
    moment, fix = found.wrong, _BRIDGE
    what = f"too {'large' if moment.found > moment.stated else 'small'} a variance"
    if not moment.stated:
        what = "draws that are correlated"
    elif split.has_wrong_mean:
        what = "the wrong mean"
    elif split.has_wrong_mean is None:
        fix = f"A wrong mean could also do that. {fix}"
    return failed(
        f"Its Brownian bridge is wrong: a step is split with {what}.\n"
        f"Its first step is short, which hides that on slow equations. On one with the time scale "
        f"{split.time_scale:.1g}, the solution's {_quantity(moment)} is {_value(found.looser)} and "
        f"{_value(moment)}, where it should be {moment.stated:.3g}.",
        fix,
    )


@Check("adaptive.bridge", [ADAPTIVE], within_intervals, ["adaptive.equation"])
def bridge(runs: Runs, level: float) -> Finding:
    parts = ("dW", "dH") if equations.has_room(runs.solver) else ("dH",)
    found = bias.lasting(runs, partial(bias.of_part, "dH", parts, False), level / 2)
    holds = "Within the saved intervals, its path is a Brownian bridge."
    wrong = "Its Brownian bridge is wrong: a step is split with {}"
    in_intervals = _judged(found, "dH", wrong, _BRIDGE, holds)
    if found.wrong or not (split := first_step.split(runs, level / 2)):
        return in_intervals
    if split.found.wrong:
        return _wrong_split(split)
    if in_intervals.verdict != Verdict.PASS:
        return in_intervals
    if suspect := split.found.looser:
        return Finding(
            Verdict.INCONCLUSIVE,
            f"It is unclear if a step is split rightly. On an equation with the time scale "
            f"{split.time_scale:.1g}, the solution's {_quantity(suspect)} is still "
            f"{_value(suspect)}, not {suspect.stated:.3g}.\n"
            f"If its steps have a floor, put that far below its first step. {_MORE}",
        )
    within = f"So it is within its own steps, on the time scale {split.time_scale:.1g}."
    return replace(in_intervals, message=f"{holds} {within}")
