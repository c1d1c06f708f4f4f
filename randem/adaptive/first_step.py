"""How a solver splits a step of its own that is far shorter than a saved interval.

A solver may start from steps of a length s, or never take longer ones, whatever its tolerance. Its
path is then right at the multiples of s, and a wrong bridge shows only between them. The area H of
a saved interval h owes only the share (s / h)^2 of its variance to those bridges. The limit is
wrong all the same. With a first step of 0.1 and a bridge of twice the variance, Var X(1) on
dX = cos(40 t) dW tends to 0.87, not 0.49.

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
from randem.adaptive.equations import RevealingEquation
from randem.adaptive.runs import TOLERANCES, Runs
from randem.calling.misbehaviour import Misbehaviour
from randem.drifts.cosine import mode

# The weights decay at these rates, in units of 1 / s, which leave some 2/3 of the variance to the
# bridge. A faster equation would cost more steps, and gain little.
_RATE_AT_START = 10
_RATE_AT_END = 6
# A variance of the solution that is this far off must be seen. A bridge whose own variance is off
# by a half does about that much, since it makes 2/3 of the solution's.
_MUST_SEE = 0.35

# A first step is short if the drift is read within this share of the interval. In a step over the
# whole interval, step doubling first reads it at 1/2, and with Rößler's method SRA1 at 3/8.
_SHORT = 1 / 3
_WITHIN = 0.9  # of a step: an interval that no rounding makes a solver take in two
_DIFFERENCE = 2e-5  # a read that is nearer to the start is taken for a difference quotient in t
_CALLS_A_STEP = 2  # the fewest that give an error estimate

_USUAL_CALLS = 64  # with which the fast equation is resolved, beside the steps that are not split
_AFFORDABLE = 4  # times those calls. A solver that needs more gets fewer paths
_FEWEST_PATHS = 256
_PLAIN_SCORE = 3  # standard errors of a variance; this picks words, and no verdict


class FirstStep(NamedTuple):
    """The step with which a solver starts, whatever its tolerance."""

    length: float  # as far as it shows: up to the first later time at which the drift is read
    interval: float  # the shortest saved interval that leaves the step that length
    calls: float  # of the drift in that interval, where no step is rejected

    @property
    def is_short(self) -> bool:
        return self.length <= _SHORT * self.interval


@dataclass(frozen=True)
class Split:
    """What an equation as fast as the first step shows of the bridge within that step."""

    time_scale: float  # of the equation
    bias: LastingBias  # of its solution, which should be a standard normal
    has_wrong_mean: bool | None = None  # for a wrong split, if that can be told from a variance


def split(runs: Runs, level: float) -> Split | None:
    """Test the bridge within the solver's first step. None if that step needs no test of its own.

    Take one equation that weighs the start of a step, and one that weighs its end. A wrong variance
    of the bridge makes the variances of both solutions too large, or both too small. A wrong mean
    makes one too large and the other too small. So the second equation tells the two faults apart.
    """
    step = _short_first_step(runs)
    if step is None:
        return None
    weighs_the_start = equations.may_weigh_the_start(runs.solver)
    fast = _weighing_the_start(runs, step) if weighs_the_start else _weighing_the_end(runs, step)
    outcome = bias.lasting(fast, partial(bias.moments_of, "dW"), level, _MUST_SEE)

    has_wrong_mean = None
    if weighs_the_start and outcome.wrong and outcome.wrong.stated:  # a variance is wrong
        excess_at_start = outcome.wrong.found - 1
        excess_at_end = _excess_at_end(runs, step)
        if excess_at_end is not None:
            has_wrong_mean = bool(excess_at_start * excess_at_end < 0)
    rate = _RATE_AT_START if weighs_the_start else _RATE_AT_END
    return Split(step.length / rate, outcome, has_wrong_mean)


def _short_first_step(runs: Runs) -> FirstStep | None:
    """The first step, unless the saved intervals show its bridge or it falls with the tolerance."""
    if runs.solver.traced and runs.solver.traits.calculus:
        return None  # a library's adapter starts it with a whole interval
    loose, tighter = TOLERANCES[:2]
    step = _unrejected_step(runs, runs.times[1] - runs.times[0], loose)
    if not step.is_short:
        return None
    if _unrejected_step(runs, step.interval, tighter).length < step.length:
        return None

    # A shorter interval is cheaper to sample. A step of a fixed length comes to fill it, while one
    # such as T / 8 shrinks with it and saves no calls.
    while step.is_short:
        shorter = _unrejected_step(runs, _WITHIN * step.length, loose)
        if shorter.calls >= step.calls:
            break
        step = shorter if shorter.is_short else shorter._replace(length=shorter.interval)
    return step


def _unrejected_step(runs: Runs, interval: float, tol: float) -> FirstStep:
    """The first step on dX = dt + dW, which every method solves exactly, and so never rejects."""
    solver = runs.solver
    d, m = runs.equation.sde.shape
    start = runs.times[0]
    inputs = solver.inputs(
        drift=mode(np.ones(d)),
        x0=np.ones((1, d)),
        times=np.array([start, start + interval]),
        rng=runs.rng,
        diffusion=solver.pure_noise(d, m).diffusion,
    )
    answer = solver.answer(replace(inputs, tol=tol, watch=not solver.traced))
    calls = answer.rows
    later_reads = [t for t in np.concatenate([[], *answer.times_read]) if t > start + _DIFFERENCE]
    # Autonomous and compiled solvers do not show their times, so equal steps are assumed of them.
    of_equal_steps = interval * _CALLS_A_STEP / max(1, calls)
    length = later_reads[0] - start if later_reads else of_equal_steps
    return FirstStep(min(float(length), interval), interval, calls)


def _weighing_the_start(runs: Runs, step: FirstStep) -> Runs:
    """Runs on a pulse of noise within the first step. Only that step is refined."""
    rate = _RATE_AT_START / step.length
    equation = equations.weighing_the_start(runs.solver, rate, runs.times[0])
    return _on_fast_equation(runs, step, equation, finer=1 + step.calls / _USUAL_CALLS)


def _weighing_the_end(runs: Runs, step: FirstStep) -> Runs:
    """Runs on a process that forgets all but the last step. All steps are refined."""
    equation = equations.weighing_the_end(runs.solver, _RATE_AT_END / step.length)
    return _on_fast_equation(runs, step, equation, finer=max(1, step.interval / step.length / 2))


def _on_fast_equation(
    runs: Runs, step: FirstStep, equation: RevealingEquation, finer: float
) -> Runs:
    """Runs over the step's interval, on an equation that takes `finer` times the usual calls."""
    start = runs.times[0]
    return replace(
        runs,
        equation=replace(equation, finer=finer),
        times=np.array([start, start + step.interval]),
        effort=runs.effort * min(1, _AFFORDABLE / finer),
    )


def _excess_at_end(runs: Runs, step: FirstStep) -> float | None:
    """The solution's variance less 1 where the end of a step counts, if that is plainly not 0.

    This only picks words, so one sample will do.
    """
    fast = _weighing_the_end(runs, step)
    paths = max(_FEWEST_PATHS, fast.paths(batched=4096, looped=_FEWEST_PATHS))
    try:
        tolerance = fast.with_calls(2 * _USUAL_CALLS * fast.equation.finer)
        z = fast.sample(tolerance, paths, stage=0).unit.dW[:, 0, 0]
    except Misbehaviour:
        return None
    excess = float(z.var() - 1)
    standard_error = np.sqrt(2 / len(z))
    return excess if abs(excess) > _PLAIN_SCORE * standard_error else None
