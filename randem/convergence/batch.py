"""`order.batch`: a path's error does not grow with the number of paths that are solved with it.

A norm that lacks `axis=1`, as in a taming h f / (1 + h |f|), keeps the order for any one batch. But
over N paths it is sqrt(N) times too large. So the same start is solved in small batches and in a
large one, on dX = -X dt + g dW with a small g. In each batch the last path starts sqrt(N) times as
far out. That makes a maximum over the batch grow as a norm does, and leaves a mean square bounded.
A stopping tolerance that the batch shares only gets tighter.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from randem.arguments import MAX_SEED
from randem.arrays import Array
from randem.brownian import Levy
from randem.drifts.cosine import CosineDrift
from randem.equations import SDE, Problem, Series
from randem.local_error.checks import TOLERATED_ERROR
from randem.options import ORDER, RATE
from randem.probing import USUAL_STEP, Solver, recovery
from randem.runner import Check, Finding, Session, Skipped, judged, require_noise
from randem.stats.evidence import Evidence, binomial

# The paths of a call, with the far one. A norm over the large batch is sqrt(8193 / 9) = 30 times
# that over a small one.
_SMALL = 9
_LARGE = 8193
_SMALL_CALLS = 12  # which give 96 errors to count
_STEPS = 3  # so that a multistep method is past its start
_LINEAR = 1024.0  # -X is taken as a sine of this size, which the far path stays well within
_QUIET = 1 / 8  # times a usual g, so that errors of the noise terms hide little
# The median error may grow by this factor from a small batch to the large one, far below that 30.
_GROWTH = 2
# If it grows by no more, an error of a small batch lies below the large batch's median / _GROWTH
# with a chance of at most 1/2. This bound adds room for the sampling error of a median of 8,192.
_BY_CHANCE = 0.55
_PREMISES = ["interface.output", "noise.*", "order.strong", "order.weak", "order.smooth"]


class Batches(NamedTuple):
    """The norm of each path's local errors, (paths,), in the small batches and in the large one."""

    small: Array
    large: Array


def _local_errors(solver: Solver, problem: Problem) -> Array:
    """How far each path's steps lie from the Itô-Taylor series, without the far path."""
    inputs = solver.pose(problem)
    inputs.x0[-1] *= np.sqrt(problem.paths)
    X = solver.states(inputs)[:-1]
    dW = recovery.increments(solver, inputs)[:-1]
    without_areas = Levy(dW, dH=0 * dW, dA=np.zeros((*dW.shape, dW.shape[-1])))
    series = Series(solver.ito_form(problem.sde), inputs.times[:-1], X[:, :-1])
    local_errors = np.diff(X, axis=1) - series.step(inputs.steps, without_areas)
    return np.linalg.norm(local_errors, axis=(1, 2))


def _minus_x(d: int) -> CosineDrift:
    """f(x) = -L sin(x / L) in each coordinate, which is about -x and yet a sum of cosines."""
    return CosineDrift(
        amplitude=_LINEAR * np.eye(d),
        omega=np.zeros(d),
        xi=np.eye(d) / _LINEAR,
        phase=np.full(d, np.pi / 2),
    )


def batches(session: Session, solver: Solver) -> Batches:
    if solver.with_independent_paths().budget.per_path:
        raise Skipped("Each path has a call of its own.")
    if solver.recovered and session.refines:
        raise Skipped("It refines its steps, so the noise of a large batch cannot be recovered.")
    require_noise(solver)
    rng = session.rng("batch")
    n = 1 if solver.ends_only else _STEPS
    d = solver.dim(3)
    g = solver.equation(3, 2, rng).diffusion
    sde = SDE(_minus_x(d), _QUIET * g if g else None)
    length = n * USUAL_STEP
    problem = solver.fitted(Problem(sde, n=n, length=length))
    # A solver that knows only [0, 1] gets the same problem there, by Brownian scaling.
    stretch = np.sqrt(problem.length / length)
    problem = replace(problem, sde=problem.sde.stretched(stretch), x0=(stretch,) * d)

    def errors_among(paths: int) -> Array:
        call = replace(problem, paths=paths, seed=int(rng.integers(MAX_SEED)))
        return _local_errors(solver, call) / stretch

    small = np.concatenate([errors_among(_SMALL) for _ in range(_SMALL_CALLS)])
    return Batches(small, errors_among(_LARGE))


@Check("order.batch", [ORDER, RATE], batches, _PREMISES)
def error_stays(errors: Batches, level: float) -> Finding:
    """A sign test: too many errors of the small batches lie far below the large batch's median."""
    small = np.median(errors.small)
    large = np.median(errors.large)
    # A difference within TOLERATED_ERROR may be a stopping tolerance, and does not count.
    far_below = np.sum(errors.small < large / _GROWTH - TOLERATED_ERROR)
    evidence = Evidence(
        float(binomial(far_below, len(errors.small), 0, _BY_CHANCE)),
        f"its typical error is {small:.2g} among {_SMALL} paths, {large:.2g} among {_LARGE:,}",
    )
    return judged(
        evidence,
        level,
        f"A path is about as accurate among {_LARGE:,} paths as among {_SMALL}.",
        "A path depends on the other paths of its call, and its error grows with their number",
        "Look for a norm, sum or maximum that lacks an axis: take it over one path's coordinates.",
    )
