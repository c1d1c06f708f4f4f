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
from randem.local_error.checks import TOLERATED
from randem.options import ORDER, RATE
from randem.probing import USUAL_STEP, Solver, recovery
from randem.runner import Check, Finding, Session, Skipped, judged, require_noise
from randem.stats.evidence import Evidence, binomial

_SMALL, _LARGE = 9, 8193  # paths of a call, with the far one
_SMALL_CALLS = 12
_STEPS = 3  # so that a multistep method is past its start
_LINEAR = 1024.0  # -X is taken as a sine of this size, which the far path stays well within
_QUIET = 1 / 8  # times a usual g, so that errors of the noise terms hide little
_GROWTH = 2  # of the median error. A sum over the batch grows 30 times.
# A small batch's errors fall below half of the large one's median at most this often, if both have
# one law: 1/2, and room for the error of a median of 8,192.
_BY_CHANCE = 0.55
_PREMISES = ["interface.output", "noise.*", "order.strong", "order.weak", "order.smooth"]


class Batches(NamedTuple):
    """The size of each path's local errors."""

    small: Array
    large: Array


def _errors(solver: Solver, problem: Problem) -> Array:
    inputs = solver.pose(problem)
    inputs.x0[-1] *= np.sqrt(problem.paths)
    X, dW = solver.states(inputs)[:-1], recovery.increments(solver, inputs)[:-1]
    without_areas = Levy(dW, 0 * dW, np.zeros((*dW.shape, dW.shape[-1])))
    series = Series(solver.ito_form(problem.sde), inputs.times[:-1], X[:, :-1])
    return np.linalg.norm(
        np.diff(X, axis=1) - series.step(inputs.steps, without_areas), axis=(1, 2)
    )


def batches(session: Session, solver: Solver) -> Batches:
    if solver.with_independent_paths().budget.per_path:
        raise Skipped("Each path has a call of its own.")
    if solver.recovered and session.refines:
        raise Skipped("It refines its steps, so the noise of a large batch cannot be recovered.")
    require_noise(solver)
    rng, n = session.rng("batch"), 1 if solver.ends_only else _STEPS
    g, d = solver.equation(3, 2, rng).diffusion, solver.dim(3)
    f = CosineDrift(_LINEAR * np.eye(d), np.zeros(d), np.eye(d) / _LINEAR, np.full(d, np.pi / 2))
    problem = solver.fitted(Problem(SDE(f, g and _QUIET * g), n=n, length=n * USUAL_STEP))
    stretch = np.sqrt(problem.length / (n * USUAL_STEP))  # for one that knows only [0, 1]
    problem = replace(problem, sde=problem.sde.stretched(stretch), x0=(stretch,) * d)

    def errors(paths: int) -> Array:
        call = replace(problem, paths=paths, seed=int(rng.integers(MAX_SEED)))
        return _errors(solver, call) / stretch

    return Batches(np.concatenate([errors(_SMALL) for _ in range(_SMALL_CALLS)]), errors(_LARGE))


@Check("order.batch", [ORDER, RATE], batches, _PREMISES)
def error_stays(seen: Batches, level: float) -> Finding:
    small, large = map(np.median, seen)
    smaller = np.sum(seen.small < large / _GROWTH - TOLERATED)
    return judged(
        Evidence(
            float(binomial(smaller, len(seen.small), 0, _BY_CHANCE)),
            f"its typical error is {small:.2g} among {_SMALL} paths, {large:.2g} among {_LARGE:,}",
        ),
        level,
        f"A path is about as accurate among {_LARGE:,} paths as among {_SMALL}.",
        "A path depends on the other paths of its call, and its error grows with their number",
        "Look for a norm, sum or maximum that lacks an axis: take it over one path's coordinates.",
    )
