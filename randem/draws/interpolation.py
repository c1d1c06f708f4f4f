"""`noise.interpolation`: the saved states are those of its own steps, and do not lie between them.

Joining a Brownian path's points by lines loses the bridges between them. Increments of the result
have a variance below h, and neighbours are positively correlated, while their sum has no more than
its true variance. A wrong scale shows only the first of these, and a reused draw only the second.
"""

from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.brownian import grids
from randem.equations import Problem
from randem.options import ORDER, PAPER
from randem.probing import PATHS, USUAL_STEP, Solver, recovery
from randem.runner import Check, Finding, Session, Skipped, failed, passed
from randem.stats.lazy import special

_STEPS, _SHARE = 16, 512  # the sample has the profile's draws over this as its paths


def increments(session: Session, solver: Solver) -> Array:
    """dW / sqrt(h) of the first noise, (paths, n), at an ordinary step size."""
    if solver.given_dW or solver.ends_only:
        raise Skipped("It is given dW, or returns end states only.")
    paths = PATHS if solver.traced else max(PATHS, session.draws(solver) // _SHARE)
    spacing = grids.GRADED if session.options.grid == "any" else grids.UNIFORM
    problem = Problem(solver.pure_noise(3, 2), paths, _STEPS, 0.0, _STEPS * USUAL_STEP, spacing)
    inputs = solver.pose(replace(problem, seed=session.seed("interpolation")))
    dW = recovery.drawn_increments(replace(solver, any_step=False), inputs)
    return dW[..., 0] / np.sqrt(inputs.steps)


@Check("noise.interpolation", (*PAPER, ORDER), increments, ["interface.output"])
def not_interpolated(z: Array, level: float) -> Finding:
    z = np.unique(z, axis=0)  # paths that share their noise count once
    by_path = np.array([z**2, z * np.roll(z, 1, axis=1), z * z.sum(axis=1, keepdims=True)])
    by_path = by_path[..., 1:].mean(axis=2)
    means, score = by_path.mean(axis=1), -special.stdtrit(len(z) - 1, level)
    (variance, neighbours, of_sum), chance = means, score * by_path.std(axis=1) / len(z) ** 0.5
    if not (variance < 1 - chance[0] and neighbours > chance[1] and of_sum < 1 + chance[2]):
        return passed("Its saved states are no smoother than a Brownian path.")
    return failed(
        f"Its saved states seem to be interpolated between steps of its own: on dX = dW their "
        f"increments have the variance {variance:.2g} h, and neighbours the correlation "
        f"{neighbours / variance:.2g}. Averaging two steps' draws would look the same.",
        "Step from each of the given times to the next. In a library, set its step to their "
        "spacing, or make it stop at each of them.",
    )
