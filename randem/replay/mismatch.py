"""From a trial that failed to the simplest equation, and the smallest shape, that show the fault.

Equations of rising complexity are tried, and the first to fail says which part of a step is wrong:

    "start"       the first state, on any equation
    "increment"   f = 0 and g = I            "g"         f = 0, and g is constant
    "drift"       f is constant              "g-time"    g depends on t alone
    "time"        f depends on t alone       "g-state"   g depends on x alone
    "state"       f depends on x alone       "g-mixed"   g depends on both
    "mixed"       f depends on both          "g-drift"   there is a drift too
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from randem.brownian import grids
from randem.drifts.cosine import CosineDrift, mode, zero
from randem.equations import SDE, Problem
from randem.equations.shrink import shrink
from randem.probing import Solver, tau
from randem.replay.comparison import ReplayedCall
from randem.replay.trial import examine

DIFFUSION_PARTS = ("g", "g-time", "g-state", "g-mixed", "g-drift")
_SHRINK_TRIES = 64  # more would give a smaller counterexample at times, and a later verdict


class Mismatch(NamedTuple):
    """A fault in a solver's steps."""

    part: str  # of a step, that is wrong: see the table above
    trial: ReplayedCall  # on the simplest equation that shows the fault
    smallest: Problem
    taus: list[tau.RecoveredTau]  # for a wrong time: that of the first and of the last coordinate
    randomised: bool  # the steps were compared with the randomised scheme, not with Euler's
    way: str  # of calling the solver, in words


def simplified(solver: Solver, problem: Problem, trial: ReplayedCall, randomised: bool) -> Mismatch:
    """The fault that this problem's failed trial shows, in its simplest form."""

    def attempt(simpler: Problem) -> ReplayedCall:
        return examine(solver, solver.fitted(simpler), randomised)

    part, problem, trial = _wrong_part(problem, trial, attempt)

    free_sizes = ["paths", "n", "m"] if solver.only_dim else ["paths", "n", "m", "d"]
    smallest = shrink(
        solver.fitted(problem),
        lambda smaller: attempt(smaller).failed,
        solver.budget.compilations(_SHRINK_TRIES),
        free_sizes,
        solver.assumed,
    )
    if solver.ends_only and smallest.n == 1:
        one_step = attempt(smallest)
        if one_step.failed:
            trial = one_step  # which shows more than the end of many steps

    if trial.wrong_start:
        part = "start"
    taus = _outer_taus(solver, trial) if part == "time" and trial.stepwise else []
    return Mismatch(part, trial, smallest, taus, randomised=randomised, way=solver.way)


def _wrong_part(
    problem: Problem, trial: ReplayedCall, attempt: Callable[[Problem], ReplayedCall]
) -> tuple[str, Problem, ReplayedCall]:
    """The part of a step that is wrong, with the simplest problem that shows it, and its trial."""
    # An uneven grid and a diffusion stay only if the fault needs them.
    simplifications: list[dict[str, Any]] = [
        {"spacing": grids.UNIFORM},
        {"sde": SDE(problem.sde.drift)},
    ]
    for simplification in simplifications:
        simpler = replace(problem, **simplification)
        if simpler == problem:
            continue
        simpler_trial = attempt(simpler)
        if simpler_trial.failed:
            problem, trial = simpler, simpler_trial

    g = problem.sde.diffusion
    equations = _simpler_drifts(trial) if g is None else _simpler_diffusions(g)
    for part, sde in equations:
        simpler = replace(problem, sde=sde)
        simpler_trial = attempt(simpler)
        if simpler_trial.failed:
            return part, simpler, simpler_trial
    return ("mixed" if g is None else "g-drift"), problem, trial


def _simpler_drifts(trial: ReplayedCall) -> Iterator[tuple[str, SDE]]:
    """Equations with g = I, simplest first, each with the part of a step that it tests."""
    drift = trial.inputs.drift
    d = trial.inputs.shape[2]
    # The values alternate in sign and differ in size, so that a coordinate's source can be named.
    i = np.arange(d)
    values = np.cos(np.pi * i) * np.sqrt(i % 7 + 2) / (2 + i // 7)
    large = 2 * drift.sup.max()  # a fault may show only at the size of the drift that failed

    yield "increment", SDE(zero(d))
    for scale in dict.fromkeys([1, -1, large, -large]):
        yield "drift", SDE(mode(scale * values))
    yield "time", SDE(mode(values, omega=1 / trial.inputs.h, phase=1.0))
    yield "state", SDE(mode(values, xi=values[::-1] + 0.25, phase=1.0))
    if isinstance(drift, CosineDrift):
        yield "time", SDE(replace(drift, xi=0 * drift.xi))
        yield "state", SDE(replace(drift, omega=0 * drift.omega))


def _simpler_diffusions(g: Any) -> Iterator[tuple[str, SDE]]:
    """Equations made from this g, simplest first, each with the part of a step that it tests."""
    no_drift = zero(g.dim)
    yield "g", SDE(no_drift, g.frozen())
    if g.omega.any():
        yield "g-time", SDE(no_drift, replace(g, xi=0 * g.xi))
    if g.xi.any():
        yield "g-state", SDE(no_drift, replace(g, omega=0 * g.omega))
        yield "g-mixed", SDE(no_drift, g)
    yield "g-drift", SDE(mode(np.ones(g.dim)), g)


def _outer_taus(solver: Solver, trial: ReplayedCall) -> list[tau.RecoveredTau]:
    """The tau that the first and the last coordinate use in the trial's call."""
    rising = tau.rising_drift(solver, trial.inputs)
    X = solver.states(replace(trial.inputs, drift=rising))
    return [
        tau.inverted(solver, trial.inputs, rising, X, trial.dW, coordinate)
        for coordinate in (0, -1)
    ]
