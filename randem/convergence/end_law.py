"""`solution.law`: the law of the end states beside the built-in scheme's.

A solver whose noise cannot be recovered has no strong error that could be measured. Its end states
must still have the right law. They are set beside the scheme's on independent noise, by the largest
distance between the two distribution functions, along each coordinate and along their sum.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem.arrays import Array
from randem.brownian import grids, noise
from randem.drifts.cosine import CosineDrift, mode
from randem.equations import SDE, Problem
from randem.options import PAPER, RANDOMISED, SCHEMES
from randem.probing import Solver
from randem.replay import comparison, problems
from randem.runner import Check, Finding, Session, Skipped, judged
from randem.stats.evidence import Evidence, same_law, strongest

# A solver that claims to be a scheme has that scheme's law on any grid, and a coarse grid shows a
# difference best. Only rounding is allowed for.
_SCHEME_STEPS = 4
_SINGLE_ERROR = 1e-3  # ample for what float32 does to a distribution function in four steps
# Any other method differs in law by its weak error. That is about 0.01 for Euler's method on this
# drift at 64 steps.
_RATE_STEPS = 64
_WEAK_ERROR = 0.05

_DRAWS_PER_PATH = 32  # the paths are the session's draws over this, and over the dimension
_FEWEST_PATHS = 256
_PREMISES = [
    "interface.output",
    "step.*",
    "noise.*",
    "tau.*",
    "quadrature.*",
    "martingale.*",
    "order.constant",
    "order.smooth",
]


class Ends(NamedTuple):
    """The end states (paths, d) of a solver and of the built-in scheme, on independent noise."""

    of_solver: Array
    of_scheme: Array
    slack: float  # how far apart their distribution functions may be
    problem: Problem


def _drift(d: int) -> CosineDrift:
    """A drift that swings in time, and has a sine of each coordinate and the next."""
    axes = np.eye(d)
    drift = mode(np.ones(d), omega=5.0, phase=1.0)
    for axis, next_axis in zip(axes, np.roll(axes, 1, axis=1), strict=True):
        drift += mode(4 * axis, omega=1.0, xi=1.5 * axis + 0.5 * next_axis, phase=np.pi / 2)
    return drift


def end_states(session: Session, solver: Solver) -> Ends:
    if solver.noise_known and (solver.given_dW or not solver.ends_only):
        raise Skipped("Not needed: its noise is known, so it is compared path by path.")
    claim = session.options.claim
    if claim in SCHEMES:
        n = _SCHEME_STEPS
        slack = _SINGLE_ERROR if solver.single else 0.0
    else:
        n = _RATE_STEPS
        slack = _WEAK_ERROR

    rng = session.rng("law")
    d = solver.dim(2)
    sde = SDE(_drift(d), problems.diffusion(session, solver, 2, rng))
    paths = max(_FEWEST_PATHS, session.draws(solver) // (_DRAWS_PER_PATH * d))
    problem = Problem(sde, paths, n, x0=(1.0,) * d, seed=session.seed("law"))
    if session.options.grid == "any":
        problem = replace(problem, spacing=grids.GRADED)
    inputs = solver.pose(solver.fitted(problem))

    dW = noise.increments(inputs.times, paths, inputs.noises, rng)
    tau = rng.random((paths, n)) if claim == RANDOMISED else np.zeros((paths, n))
    of_scheme = comparison.whole_run(inputs, dW, tau)
    return Ends(solver.states(inputs)[:, -1], of_scheme[:, -1], slack, problem)


@Check("solution.law", PAPER, end_states, _PREMISES)
def has_the_schemes_law(ends: Ends, level: float) -> Finding:
    def along(name: str, direction: Array) -> Evidence:
        of_solver = ends.of_solver @ direction
        of_scheme = ends.of_scheme @ direction
        distance, log_p = same_law(of_solver, of_scheme, ends.slack)
        return Evidence(log_p, f"the distribution functions of {name} differ by {distance:.3f}")

    paths, d = ends.of_solver.shape
    tests = [along(f"coordinate {i}", axis) for i, axis in enumerate(np.eye(d))]
    tests.append(along("the sum of the coordinates", np.ones(d)))
    return judged(
        strongest(tests),
        level,
        f"The end states have the law of the built-in scheme's ({paths:,} paths).",
        f"The end states have the wrong law with {ends.problem.described()}",
        "Check the state at which the drift is read. Take dW to get a diagnosis step by step.",
    )
