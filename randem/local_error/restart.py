"""Whether a run equals its own steps taken one by one, each in a fresh call.

If so, the solver is a one-step method, and what holds of its first step holds of all. A multistep
method differs, and is not wrong for that. The fresh calls get the paths in reverse order, so that
no path can lean on its neighbours.

Three more experiments on such runs explain a failure: `stale_terms`, `lost_step` and `reads_ahead`.
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array, rms
from randem.brownian import grids
from randem.equations import Problem
from randem.local_error.problems import LONG
from randem.probing import Solver
from randem.solvers.inputs import Inputs

LONGEST = 1091  # steps of the longest run, past both 1,000 and 1,024
_PIECE = 64  # steps of each fresh call for the longest run, which would otherwise cost 1,091 calls
_LENGTH = 0.6  # of the interval: inexact in binary, and short enough for rounding not to grow
# One run is this many times as long, so that a test such as isclose would take different times or
# step sizes for the same.
_SHORT = 2.0**-8
_FEW_PATHS = 4  # any one path shows a difference, so no sample is needed
_FEW_STEPS = 16  # a shorter run takes steps of this run's size, which any implicit method can take
_ROUNDINGS = 64  # by which two computations of one step may differ


def possible(solver: Solver) -> bool:
    """Whether a fresh call can continue a run, at the same times and with the same noise."""
    if solver.random or solver.given_tau or solver.traits.one_start:
        return False
    return solver.given_dW and solver.any_step


def runs(solver: Solver, problems: list[Problem], spacing: str) -> list[Problem]:
    """The runs to try on these problems.

    The first has LONG steps on the first problem. The last has LONGEST steps, unless the solver is
    traced: it is spared new shapes, since each costs it a compilation.
    """

    def run(problem: Problem, n: int) -> Problem:
        return replace(problem, n=n, paths=solver.budget.samples(problem.paths, _FEW_PATHS))

    uniform = replace(run(problems[0], LONG), start=-0.25)
    main = replace(uniform, spacing=spacing)
    always = [main]
    if uniform != main:
        always.append(uniform)
    always.append(replace(main, start=0.0, length=_SHORT))

    # As many steps as coordinates, so that those two axes can be confused.
    further = [run(problem, max(3, len(problem.x0))) for problem in problems[1:]]
    further.append(replace(uniform, n=LONGEST, paths=_FEW_PATHS))
    return solver.budget.shapes(always, further)


def mismatch(solver: Solver, problem: Problem) -> float:
    """The largest difference between a run and a chain of fresh calls, as a root mean square over
    the paths, in units of the problem's size."""
    inputs = _inputs(solver, problem)
    run = solver.states(inputs)

    steps_in_call = _PIECE if problem.n == LONGEST else 1
    first_steps = range(0, problem.n, steps_in_call)
    states = [inputs.x0]
    for first in first_steps:
        states.append(_fresh_call(solver, inputs, states[-1], first, steps_in_call))
    chain = np.stack(states, axis=1)

    if solver.ends_only:
        chain = chain[:, [0, -1]]
    else:
        run = run[:, [*first_steps, -1]]
    return rms(np.abs(run - chain).max(axis=(1, 2))) / problem.size


def differs(solver: Solver, problem: Problem) -> bool:
    """Whether the `mismatch` exceeds rounding, which adds up over the steps as a random walk."""
    inputs = _inputs(solver, problem)
    of_states = 1 + np.abs(inputs.x0).max() / problem.size
    # A rounded step size is off by eps |t|, and its root by that over sqrt(h).
    of_times = np.abs(inputs.times).max() / grids.sizes(inputs.times).min() ** 0.5
    rounding = solver.eps * (of_states + of_times)
    return bool(mismatch(solver, problem) > _ROUNDINGS * rounding * problem.n**0.5)


def stale_terms(solver: Solver, problem: Problem) -> dict[str, float]:
    """By how much the weight of each leading term in a run's last step differs from a fresh step's.

    That step is taken with -dW, 0 and dW. Central differences then separate the terms.
    """
    inputs = _inputs(solver, problem)
    last = problem.n - 1

    def difference(factor: int) -> Array:
        changed = _with_scaled_dW(inputs, last, factor)
        X = solver.states(changed)
        return (X[:, -1] - _fresh_call(solver, changed, X[:, -2], last)) / problem.size

    down = difference(-1)
    still = difference(0)
    up = difference(1)
    h = inputs.steps[-1]
    return {
        "g dW": rms(up - down) / 2 / h**0.5,
        "g'g dW^2": rms(up + down - 2 * still) / 2 / h,
        "f h": rms(still) / h,
    }


def lost_step(solver: Solver, problem: Problem) -> str | None:
    """The word "first" or "last", if that is the one increment which the end state ignores."""
    if not (solver.given_dW and solver.repeats):
        return None
    inputs = _inputs(solver, replace(problem, n=_FEW_STEPS))
    ends = solver.states(inputs)[:, -1]

    def is_used(step: int) -> bool:
        dW = inputs.noise.dW.copy()
        dW[:, step] *= -1
        change = solver.states(replace(inputs, dW=dW))[:, -1] - ends
        return rms(change) > _ROUNDINGS * solver.eps * (1 + rms(ends))

    lost = [step for step in range(_FEW_STEPS) if not is_used(step)]
    if lost == [0]:
        return "first"
    if lost == [_FEW_STEPS - 1]:
        return "last"
    return None


def reads_ahead(solver: Solver, problem: Problem) -> bool:
    """Whether the state halfway through a run depends on the dW of a later step."""
    if not solver.given_dW or solver.ends_only or not solver.repeats:
        return False
    inputs = _inputs(solver, problem)
    half = problem.n // 2
    X = solver.states(inputs)
    reflected = solver.states(_with_scaled_dW(inputs, half, -1))
    return rms(X[:, half] - reflected[:, half]) > _ROUNDINGS * solver.eps * (1 + rms(X))


def _inputs(solver: Solver, problem: Problem) -> Inputs:
    length = _LENGTH * problem.length * min(1, problem.n / _FEW_STEPS)
    return solver.pose(replace(problem, length=length)).with_areas()


def _fresh_call(solver: Solver, inputs: Inputs, x: Array, first: int, count: int = 1) -> Array:
    """The states (paths, d) after `count` steps from x, from the step `first` on, in a new call."""
    noise = inputs.noise.part(np.s_[:, first : first + count])
    times = inputs.times[first : first + count + 1]
    piece = replace(inputs, x0=x, times=times, dW=noise.dW, dH=noise.dH, dA=noise.dA)
    return solver.states(piece.rows(np.s_[::-1]))[::-1, -1]


def _with_scaled_dW(inputs: Inputs, first: int, factor: float) -> Inputs:
    """The inputs with each increment from the step `first` on multiplied by `factor`."""
    factors = np.where(np.arange(inputs.shape[1]) < first, 1, factor)[:, None]
    return replace(inputs, dW=inputs.noise.dW * factors)
