"""`noise.interpolation`: the saved states are those of its own steps, and do not lie between them.

Joining a Brownian path's points by lines loses the bridges between them. That leaves three signs:

1. The increments have a variance below h.
2. Neighbouring increments are positively correlated.
3. Their sum has no more than its true variance.

All three are asked for, since too small a scale lacks the second, and a reused draw the first.

A solver may start to interpolate only where it is asked for more states than it takes steps. So the
longest grid that any check uses is tried too.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import grids
from randem.calling.misbehaviour import Misbehaviour
from randem.draws import plan
from randem.equations import Problem
from randem.options import ORDER, PAPER
from randem.probing import PATHS, USUAL_STEP, Solver, recovery
from randem.replay import problems
from randem.runner import Check, Finding, Session, Skipped, failed, passed
from randem.stats.lazy import special

_STEPS = 16  # of the short grid, and of each row into which the long one is cut
_SHARE = 512  # the short grid gets one path for so many of the profile's draws
_DECIMALS = 6  # to which equal draws agree, once they are read off different states
_FEWEST_ROWS = 8  # fewer are left only where draws are reused


class SavedIncrements(NamedTuple):
    """The increments between a solver's saved states, on dX = dW."""

    z: Array  # dW / sqrt(h) of the first noise, in independent rows of successive steps
    n: int  # the steps of the grid


def increments(session: Session, solver: Solver) -> list[SavedIncrements]:
    """The saved increments of many paths on a short grid, and of one path on the longest grid."""
    if solver.given_dW or solver.ends_only:
        raise Skipped("It is given dW, or returns end states only.")
    short = Problem(
        solver.pure_noise(3, 2),
        paths=PATHS if solver.traced else max(PATHS, session.draws(solver) // _SHARE),
        n=_STEPS,
        length=_STEPS * USUAL_STEP,
        spacing=grids.GRADED if session.options.grid == "any" else grids.UNIFORM,
        seed=session.seed("interpolation"),
    )
    by_grid = [_saved_increments(solver, short)]

    if session.options.claim == ORDER:
        n = plan.longest(session, solver)
    else:
        n = problems.longest(session, solver)
    long = replace(short, paths=1, n=n, length=problems.binary_length(n), spacing=grids.UNIFORM)
    with suppress(Misbehaviour):  # which is for the checks of the steps to report
        by_grid.append(_saved_increments(solver, long))
    return by_grid


def _saved_increments(solver: Solver, problem: Problem) -> SavedIncrements:
    inputs = solver.pose(problem)
    at_its_own_step = replace(solver, any_step=False)
    z = recovery.drawn_increments(at_its_own_step, inputs)[..., 0] / np.sqrt(inputs.steps)
    rows = z[:, problem.n % _STEPS :].reshape(-1, _STEPS)
    distinct_rows = np.unique(rows.round(_DECIMALS), axis=0)  # shared noise counts once
    return SavedIncrements(distinct_rows, problem.n)


def _looks_interpolated(z: Array, level: float) -> bool:
    """Whether the increments show all three signs of interpolation.

    By Student's t over the rows, the first two must be significant, and the third not refuted.
    """
    rows = len(z)
    if rows < _FEWEST_ROWS:
        return False
    score = -special.stdtrit(rows - 1, level)

    def margin(by_row: Array) -> float:
        return score * by_row.std() / rows**0.5

    variances = (z**2).mean(axis=1)
    correlations = _neighbour_products(z) / (variances + np.finfo(float).tiny)
    variances_of_sum = z.sum(axis=1) ** 2 / _STEPS
    return bool(
        variances.mean() < 1 - margin(variances)
        and correlations.mean() > margin(correlations)
        and variances_of_sum.mean() < 1 + margin(variances_of_sum)
    )


def _neighbour_products(z: Array) -> Array:
    """In each row, the mean product of an increment and the next."""
    return (z[:, 1:] * z[:, :-1]).mean(axis=1)


@Check("noise.interpolation", (*PAPER, ORDER), increments, premises=["interface.output"])
def not_interpolated(by_grid: list[SavedIncrements], level: float) -> Finding:
    """The saved states must be as rough as a Brownian path, on each grid."""
    for saved in by_grid:
        if _looks_interpolated(saved.z, level / len(by_grid)):
            return _interpolated(saved)
    return passed("Its saved states are no smoother than a Brownian path.")


def _interpolated(saved: SavedIncrements) -> Finding:
    variance = (saved.z**2).mean(axis=1).mean()
    correlation = _neighbour_products(saved.z).mean() / variance
    wrong = (
        f"Its saved states seem to be interpolated between steps of its own: on dX = dW their "
        f"increments have the variance {variance:.2g} h, and neighbours the correlation "
        f"{correlation:.2g}. Averaging two steps' draws would look the same."
    )
    if saved.n > _STEPS:
        wrong += (
            f" That is so with {saved.n:,} steps and not with {_STEPS}: is their number capped?"
        )
    return failed(
        wrong,
        "Step from each of the given times to the next. In a library, set its step to their "
        "spacing, or make it stop at each of them.",
    )
