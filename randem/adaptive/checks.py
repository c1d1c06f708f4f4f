"""The checks of `--adaptive`. Each waits for the one above it."""

from randem.adaptive import brownian_path, limit, refinement
from randem.adaptive.runs import Runs, runs_of, within_intervals
from randem.options import ADAPTIVE
from randem.runner import Check, Finding, passed


@Check("interface.output", [ADAPTIVE], runs_of, stands_in=ADAPTIVE)
def returns_states(runs: Runs, level: float) -> Finding:
    """A solver that gives no usable answer never gets here: `runner/run.py` fails it."""
    states = "end states" if runs.solver.ends_only else "states"
    precision = "single" if runs.solver.single else "double"
    return passed(f"It returns {states}, in {precision} precision.")


@Check("adaptive.tolerance", [ADAPTIVE], runs_of, premises=["interface.output"])
def refines(runs: Runs, level: float) -> Finding:
    """The solver must work harder as its tolerance falls. Nothing here is statistical."""
    return refinement.judge(runs)


@Check("adaptive.increments", [ADAPTIVE], runs_of, premises=["adaptive.tolerance"])
def increments(runs: Runs, level: float) -> Finding:
    """Between the saved times, the followed path must have a Brownian motion's increments."""
    return brownian_path.judge_increments(runs, level)


@Check("adaptive.equation", [ADAPTIVE], runs_of, premises=["adaptive.increments"])
def converges(runs: Runs, level: float) -> Finding:
    """The states must tend to the equation's solution on that path."""
    return limit.judge(runs, level)


@Check("adaptive.bridge", [ADAPTIVE], within_intervals, premises=["adaptive.equation"])
def bridge(runs: Runs, level: float) -> Finding:
    """Within the saved intervals, that path must be a Brownian bridge."""
    return brownian_path.judge_bridge(runs, level)
