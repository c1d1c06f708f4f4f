"""One array of a zoo simulator's paths, as its user would record it."""

from dataclasses import replace

import numpy as np

from randem.api import runs
from randem.calling.misbehaviour import Misbehaviour
from randem.options import Options
from randem.own_run import choice

VALUES, VALUES_ONE_BY_ONE = 2_500_000, 300_000  # 10,000 paths of 250 steps; about a second's work
CALLING = {"command": None, "own_noise": False, "per_path": False, "dim": None, "timeout": None}


def recorded(entry, seed):
    """The states (paths, times, d) and the options to judge them. None if it shows no paths."""
    options = Options.from_arguments({"equation": entry.equation, "seed": seed, **entry.options})
    how = CALLING | {"bind": entry.options.get("bind")}
    with runs.running(entry.solve, options, how, entry.equation) as run:
        own = choice.own_run(run.session, run.session.probed()[0])
        if own.trouble or not own.shows_paths:
            return None
        plan = own.plan
        states, times = _run(own, plan)
        # A user who gave no values would not keep a run that leaves the equation's domain.
        while plan.drawn and not np.isfinite(states).all():
            plan = plan.shortened(1 / 2)
            states, times = _run(own, plan)
    bind = {name: plan.point.values[name] for name in plan.point.stated.parameters}
    options = {"equation": entry.equation, "calculus": entry.options.get("calculus")}
    return states, options | {"bind": bind | {"times": times}}


def _run(own, plan):
    solver = own.simulator.solver
    values = VALUES_ONE_BY_ONE if solver.traits.per_path or solver.traits.own.per_path else VALUES
    pairs = max(1, min(5000, values // (2 * plan.steps * len(plan.point.x0))))
    paths = pairs if own.simulator.pairs else 2 * pairs
    inputs = own.simulator.pose(plan.point, plan.steps, plan.length / plan.steps, paths)
    try:
        states = solver.states(replace(inputs, as_own=True, may_blow_up=True))
    except Misbehaviour:
        return np.nan, inputs.times
    return states.astype("float32" if solver.single else float), inputs.times
