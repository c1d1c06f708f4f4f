"""Whether a run equals its own steps taken one by one, each in a fresh call.

If so, what holds of the first step holds of all. A multistep method differs, and is not wrong for
that. The fresh calls get the paths in another order, so that no path can lean on its neighbours.
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array, rms
from randem.brownian import grids
from randem.equations import Problem
from randem.local_error.problems import LONG
from randem.probing import Solver
from randem.solvers.base import Inputs

LONGEST = 1091  # steps, past both 1,000 and 1,024
_LENGTH = 0.6  # of the interval: inexact in binary, and short enough for rounding not to grow
_SHORT = 2.0**-8  # times that: here a tolerance on times or step sizes joins different ones
_FEW_PATHS = 4
_PIECE = 64  # steps of each fresh call for the longest run
_FEW_STEPS = 16
_ROUNDINGS = 64  # that a step may differ by


def possible(solver: Solver) -> bool:
    obstacles = solver.random, solver.given_tau, solver.traits.one_start
    return solver.given_dW and solver.any_step and not any(obstacles)


def runs(solver: Solver, problems: list[Problem], spacing: str) -> list[Problem]:
    """Runs on these problems, from the main one to the longest."""

    def run(problem: Problem, n: int) -> Problem:
        return replace(problem, n=n, paths=solver.budget.samples(problem.paths, _FEW_PATHS))

    even = replace(run(problems[0], LONG), start=-0.25)
    main = replace(even, spacing=spacing)
    shapes = [run(problem, max(3, len(problem.x0))) for problem in problems[1:]]
    return solver.budget.shapes(
        [*dict.fromkeys([main, even]), replace(main, start=0.0, length=_SHORT)],
        [*shapes, replace(even, n=LONGEST, paths=_FEW_PATHS)],
    )


def _inputs(solver: Solver, problem: Problem) -> Inputs:
    # Few steps stay as small as those of a longer run, which any implicit method can take.
    length = _LENGTH * problem.length * min(1, problem.n / _FEW_STEPS)
    return solver.pose(replace(problem, length=length)).with_areas()


def _fresh(solver: Solver, inputs: Inputs, x: Array, first: int, count: int = 1) -> Array:
    """The states after these steps, in a call of their own."""
    noise = inputs.noise.part(np.s_[:, first : first + count])
    piece = replace(inputs, x0=x, times=inputs.times[first : first + count + 1], **noise._asdict())
    return solver.states(piece.rows(np.s_[::-1]))[::-1, -1]


def mismatch(solver: Solver, problem: Problem) -> float:
    """The root mean square of the largest difference between the two ways."""
    inputs, piece = _inputs(solver, problem), _PIECE if problem.n == LONGEST else 1
    whole, states, firsts = solver.states(inputs), [inputs.x0], range(0, problem.n, piece)
    for first in firsts:
        states.append(_fresh(solver, inputs, states[-1], first, piece))
    fresh = np.stack(states, axis=1)
    differences = whole - fresh[:, [0, -1]] if solver.ends_only else whole[:, [*firsts, -1]] - fresh
    return rms(np.abs(differences).max(axis=(1, 2))) / problem.size


def differs(solver: Solver, problem: Problem) -> bool:
    inputs = _inputs(solver, problem)
    # A rounded step size is off by eps |t|, and its root by that over sqrt(h).
    in_time = np.abs(inputs.times).max() / grids.sizes(inputs.times).min() ** 0.5
    rounding = solver.eps * (1 + np.abs(inputs.x0).max() / problem.size + in_time)
    return bool(mismatch(solver, problem) > _ROUNDINGS * rounding * problem.n**0.5)


def _with_dW(inputs: Inputs, first: int, factor: float) -> Inputs:
    """The increments from this step on are multiplied by the factor."""
    factors = np.where(np.arange(inputs.shape[1]) < first, 1, factor)[:, None]
    return replace(inputs, dW=inputs.noise.dW * factors)


def stale_terms(solver: Solver, problem: Problem) -> dict[str, float]:
    """By how much each leading term of a run's last step differs from a fresh step's."""
    inputs, last, differences = _inputs(solver, problem), problem.n - 1, []
    for sign in (-1, 0, 1):
        X = solver.states(changed := _with_dW(inputs, last, sign))
        differences.append((X[:, -1] - _fresh(solver, changed, X[:, -2], last)) / problem.size)
    (down, still, up), h = differences, inputs.steps[-1]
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
    return {0: "first", _FEW_STEPS - 1: "last"}.get(lost[0]) if len(lost) == 1 else None


def reads_ahead(solver: Solver, problem: Problem) -> bool:
    """A state depends on the dW of a later step."""
    if not solver.given_dW or solver.ends_only or not solver.repeats:
        return False
    inputs, half = _inputs(solver, problem), problem.n // 2
    X, Y = solver.states(inputs), solver.states(_with_dW(inputs, half, -1))
    return rms(X[:, half] - Y[:, half]) > _ROUNDINGS * solver.eps * (1 + rms(X))
