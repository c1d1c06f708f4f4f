"""How a solver splits a step of its own that is far shorter than a saved interval.

A solver may start from steps of a length s, or never take longer ones, whatever its tolerance. Its
path is then right at the multiples of s, and a wrong bridge shows only between them. The area H of
a saved interval h owes only the share (s / h)^2 of its variance to those bridges.

So s is measured, and the solver is given an equation as fast as that. Its solution is the integral
of w(t) dW, for a weight w that has the norm 1 and lies within the first step, or the last.
That is a standard normal. The step's own increment makes only the share (integral of w)^2 / s of
its variance, and the bridge within the step makes the rest.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from randem.adaptive import bias, equations
from randem.adaptive.bias import LastingBias
from randem.adaptive.runs import TOLERANCES, Runs
from randem.calling.misbehaviour import Misbehaviour
from randem.drifts.cosine import mode

# The weights decay at these rates, in units of 1 / s, which leave some 2/3 of the variance to the
# bridge. A faster equation would cost more steps, and gain little.
_RATE_AT_START, _RATE_AT_END = 10, 6
_WANTED = 0.35  # a variance that is this far off must be seen: that of a bridge, by a half
_SHORT = 1 / 3  # of an interval. Step doubling reads the drift at 1/2 of a step, and SRA1's at 3/8
_WITHIN = 0.9  # of a step: an interval that no rounding makes it take in two
_DIFFERENCE = 2e-5  # a read that is nearer to the start is taken for a difference quotient in t
_CALLS_A_STEP = 2  # the fewest that give an error estimate
_USUAL_CALLS = 64  # with which the fast equation is resolved, beside the steps that are not split
_AFFORDABLE = 4  # times those. A solver that needs more gets fewer paths
_FEWEST, _PLAIN = 256, 3  # paths; and standard errors of their variance


class FirstStep(NamedTuple):
    length: float
    interval: float  # the shortest saved interval that leaves it that length
    calls: float  # of the drift in that interval, where no step is rejected


@dataclass(frozen=True)
class Split:
    time_scale: float  # of the equation
    found: LastingBias
    has_wrong_mean: bool | None = None  # for a wrong split, if that can be told from a variance


def _unrejected(runs: Runs, interval: float, tol: float) -> FirstStep:
    """On dX = dt + dW, which every method solves exactly."""
    solver, d = runs.solver, runs.equation.sde.shape[0]
    sde = replace(solver.pure_noise(*runs.equation.sde.shape), drift=mode(np.ones(d)))
    start = runs.times[0]
    x0, times = np.ones((1, d)), np.array([start, start + interval])
    inputs = solver.inputs(sde.drift, x0, times, runs.rng, sde.diffusion)
    answer = solver.answer(replace(inputs, tol=tol, watch=not solver.traced))
    later = [t for t in np.concatenate([[], *answer.times_read]) if t > start + _DIFFERENCE]
    # Autonomous and compiled solvers do not show their times, so equal steps are assumed.
    length = later[0] - start if later else interval * _CALLS_A_STEP / max(1, answer.rows)
    return FirstStep(min(float(length), interval), interval, answer.rows)


def measured(runs: Runs) -> FirstStep | None:
    """None if the saved intervals show its bridge, or if the step falls with the tolerance."""
    if runs.solver.traced and runs.solver.traits.calculus:
        return None  # a library's adapter starts it with a whole interval
    loose, tighter = TOLERANCES[:2]
    step = _unrejected(runs, runs.times[1] - runs.times[0], loose)
    if step.length > _SHORT * step.interval:
        return None
    if _unrejected(runs, step.interval, tighter).length < step.length:
        return None
    # A step of a fixed length fills a shorter interval. One such as T / 8 shrinks with it.
    while step.length <= _SHORT * step.interval:
        shorter = _unrejected(runs, _WITHIN * step.length, loose)
        if shorter.calls >= step.calls:
            break
        is_one_step = shorter.length > _SHORT * shorter.interval
        step = shorter._replace(length=shorter.interval) if is_one_step else shorter
    return step


def _fast_runs(runs: Runs, step: FirstStep, at_start: bool) -> Runs:
    start = runs.times[0]
    if at_start:  # only its first step is refined
        equation = equations.weighing_the_start(runs.solver, _RATE_AT_START / step.length, start)
        finer = 1 + step.calls / _USUAL_CALLS
    else:  # all are
        equation = equations.weighing_the_end(runs.solver, _RATE_AT_END / step.length)
        finer = max(1, step.interval / step.length / 2)
    return replace(
        runs,
        equation=replace(equation, finer=finer),
        times=np.array([start, start + step.interval]),
        effort=runs.effort * min(1, _AFFORDABLE / finer),
    )


def _excess_at_end(runs: Runs, step: FirstStep) -> float | None:
    """The variance less 1 where the end of a step counts, if it is plainly not 0.

    That only picks words, so one sample will do.
    """
    late = _fast_runs(runs, step, at_start=False)
    try:
        level = late.with_calls(2 * _USUAL_CALLS * late.equation.finer)
        z = late.sample(level, max(_FEWEST, late.paths(4096, _FEWEST)), 0).unit.dW[:, 0, 0]
    except Misbehaviour:
        return None
    excess = float(z.var() - 1)
    return excess if abs(excess) > _PLAIN * np.sqrt(2 / len(z)) else None


def split(runs: Runs, chance: float) -> Split | None:
    """A wrong variance moves the variance at both ends of a step in one direction. A wrong mean
    moves it from one end to the other."""
    if (step := measured(runs)) is None:
        return None
    at_start = equations.may_weigh_the_start(runs.solver)
    moments = partial(bias.of_part, "dW", ("dW",), False)
    found = bias.lasting(_fast_runs(runs, step, at_start), moments, chance, _WANTED)
    wrong, time_scale = found.wrong, step.length / _RATE_AT_END
    if not (wrong and wrong.stated and at_start) or not (excess := _excess_at_end(runs, step)):
        return Split(time_scale, found)
    return Split(time_scale, found, bool(excess * (wrong.found - 1) < 0))
