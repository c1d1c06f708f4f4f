"""`noise.interpolation`: the saved states are those of its own steps, and do not lie between them.

Joining a Brownian path's points by lines loses the bridges between them. Increments of the result
have a variance below h, and neighbours are positively correlated, while their sum has no more than
its true variance. A wrong scale shows only the first of these, and a reused draw only the second.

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
from randem.draws import samples
from randem.equations import Problem
from randem.options import ORDER, PAPER
from randem.probing import PATHS, USUAL_STEP, Solver, recovery
from randem.replay import problems
from randem.runner import Check, Finding, Session, Skipped, failed, passed
from randem.stats.lazy import special

_STEPS, _SHARE = 16, 512  # the sample has the profile's draws over this as its paths
_DECIMALS = 6  # to which equal draws agree, once they are read off different states
_FEWEST_ROWS = 8  # fewer are left only where draws are reused


class Increments(NamedTuple):
    z: Array  # dW / sqrt(h) of the first noise, in independent rows of successive steps
    n: int  # the steps of the grid


def _on(solver: Solver, problem: Problem) -> Increments:
    inputs = solver.pose(problem)
    dW = recovery.drawn_increments(replace(solver, any_step=False), inputs)
    z = (dW[..., 0] / np.sqrt(inputs.steps))[:, problem.n % _STEPS :].reshape(-1, _STEPS)
    return Increments(np.unique(z.round(_DECIMALS), axis=0), problem.n)  # shared noise counts once


def increments(session: Session, solver: Solver) -> list[Increments]:
    """On a short grid with an ordinary step, and on the longest."""
    if solver.given_dW or solver.ends_only:
        raise Skipped("It is given dW, or returns end states only.")
    paths = PATHS if solver.traced else max(PATHS, session.draws(solver) // _SHARE)
    spacing = grids.GRADED if session.options.grid == "any" else grids.UNIFORM
    short = Problem(solver.pure_noise(3, 2), paths, _STEPS, 0.0, _STEPS * USUAL_STEP, spacing)
    short = replace(short, seed=session.seed("interpolation"))
    found = [_on(solver, short)]
    if session.options.claim == ORDER:
        n = samples.longest(session, solver)
    else:
        n = problems.longest(session, solver)
    long = replace(short, paths=1, n=n, length=n / 2 ** n.bit_length(), spacing=grids.UNIFORM)
    with suppress(Misbehaviour):  # which is for the checks of its steps to report
        found.append(_on(solver, long))
    return found


def _smoother(z: Array, level: float) -> tuple[float, float] | None:
    """The variance and the correlation of neighbours, if they are those of an interpolation."""
    if len(z) < _FEWEST_ROWS:
        return None
    squares = (z**2).mean(axis=1)
    neighbours = (z[:, 1:] * z[:, :-1]).mean(axis=1)
    with_sum = z.sum(axis=1) ** 2 / _STEPS
    by_row = np.array([squares, neighbours / (squares + np.finfo(float).tiny), with_sum])
    chance = -special.stdtrit(len(z) - 1, level) * by_row.std(axis=1) / len(z) ** 0.5
    variance, correlation, of_sum = by_row.mean(axis=1)
    if variance < 1 - chance[0] and correlation > chance[1] and of_sum < 1 + chance[2]:
        return variance, neighbours.mean() / variance
    return None


@Check("noise.interpolation", (*PAPER, ORDER), increments, ["interface.output"])
def not_interpolated(seen: list[Increments], level: float) -> Finding:
    for z, n in seen:
        if not (found := _smoother(z, level / len(seen))):
            continue
        variance, correlation = found
        wrong = (
            f"Its saved states seem to be interpolated between steps of its own: on dX = dW their "
            f"increments have the variance {variance:.2g} h, and neighbours the correlation "
            f"{correlation:.2g}. Averaging two steps' draws would look the same."
        )
        if n > _STEPS:
            wrong += f" That is so with {n:,} steps and not with {_STEPS}: is their number capped?"
        return failed(
            wrong,
            "Step from each of the given times to the next. In a library, set its step to their "
            "spacing, or make it stop at each of them.",
        )
    return passed("Its saved states are no smoother than a Brownian path.")
