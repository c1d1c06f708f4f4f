"""`solution.law`: end states beside the built-in scheme's, where paths cannot be followed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import grids, noise
from randem.drifts.cosine import mode
from randem.equations import SDE, Problem
from randem.options import PAPER, RANDOMISED, SCHEMES
from randem.probing import Solver
from randem.replay import comparison, problems
from randem.runner import Check, Finding, Session, Skipped, judged
from randem.stats.evidence import Evidence, same_law, strongest

# A method other than the built-in one differs in law by its weak error. That is about 0.01 for
# Euler's method on this drift at 64 steps.
_WEAK_ERROR = 0.05
_SINGLE_ERROR = 1e-3  # ample for what float32 does to a distribution function in four steps
_PREMISES = ["interface.output", "step.*", "noise.*", "tau.*", "quadrature.*", "martingale.*"]


class Ends(NamedTuple):
    seen: Array  # (paths, d)
    expected: Array
    slack: float  # how far apart their distribution functions may be
    problem: Problem


def ends(session: Session, solver: Solver) -> Ends:
    if solver.noise_known and (solver.given_dW or not solver.ends_only):
        raise Skipped("Not needed: its noise is known, so it is compared path by path.")
    claim, rng, d = session.options.claim, session.rng("law"), solver.dim(2)
    n, slack = (4, _SINGLE_ERROR * solver.single) if claim in SCHEMES else (64, _WEAK_ERROR)
    axes, drift = np.eye(d), mode(np.ones(d), 5.0, 0.0, 1.0)
    for axis, following in zip(axes, np.roll(axes, 1, axis=1), strict=True):
        drift += mode(4 * axis, 1.0, 1.5 * axis + 0.5 * following, np.pi / 2)
    sde = SDE(drift, problems.diffusion(session, solver, 2, rng))
    paths = max(256, session.draws(solver) // (32 * d))
    problem = Problem(sde, paths, n, x0=(1.0,) * d, seed=session.seed("law"))
    if session.options.grid == "any":
        problem = replace(problem, spacing=grids.GRADED)
    inputs = solver.pose(solver.fitted(problem))
    dW = noise.increments(inputs.times, paths, inputs.noises, rng)
    expected = comparison.whole_run(inputs, dW, rng.random((paths, n)) * (claim == RANDOMISED))
    return Ends(solver.states(inputs)[:, -1], expected[:, -1], slack, problem)


@Check("solution.law", PAPER, ends, [*_PREMISES, "order.constant", "order.smooth"])
def law(ends: Ends, level: float) -> Finding:
    def along(name: str, direction: np.ndarray) -> Evidence:
        distance, log_p = same_law(ends.seen @ direction, ends.expected @ direction, ends.slack)
        return Evidence(log_p, f"the distribution functions of {name} differ by {distance:.3f}")

    paths, d = ends.seen.shape
    tests = [along(f"coordinate {i}", row) for i, row in enumerate(np.eye(d))]
    return judged(
        strongest([*tests, along("the sum of the coordinates", np.ones(d))]),
        level,
        f"The end states have the law of the built-in scheme's ({paths:,} paths).",
        f"The end states have the wrong law with {ends.problem.described()}",
        "Check the state at which the drift is read. Take dW to get a diagnosis step by step.",
    )
