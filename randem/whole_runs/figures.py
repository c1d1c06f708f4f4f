"""The data that a report plots of whole runs."""

from typing import Any

import numpy as np

from randem.arrays import Array
from randem.end_states.bias import COARSE, StepBias
from randem.martingale_problem import cells
from randem.martingale_problem.cells import TIME, Cell
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.martingales import CORRELATION, DRIFT, VARIANCE
from randem.martingale_problem.measured import MeasuredRun
from randem.martingale_problem.survey import BINS

PATHS, _POINTS, _VARIABLES = 12, 250, 3  # that are shown
_ERRORS = 3  # standard errors in an error bar
_DIGITS = 5  # which keep a stored report small


def _plain(values: Any) -> list[Any]:
    return [float(f"{value:.{_DIGITS}g}") for value in values]


def every(times: Array) -> slice:
    """The times that are shown."""
    return slice(None, None, -(-len(times) // _POINTS))


def paths(states: Array, times: Array, variables: tuple[str, ...]) -> dict[str, Any]:
    """Of a few paths (paths, times, d), at the times that are shown."""
    shown = [
        {"name": name, "paths": [path.tolist() for path in states[:PATHS, :, i]]}
        for i, name in enumerate(variables[: min(_VARIABLES, states.shape[2])])
    ]
    return {"kind": "paths", "times": times.tolist(), "variables": shown}


def coefficients(
    measured: MeasuredRun, quantity: str, fault: Defect | None = None
) -> dict[str, Any]:
    """The DRIFT or the VARIANCE beside the equation's, over the state and over the time."""
    survey = measured.survey
    wanted = range(len(survey.variables)) if quantity == DRIFT else np.flatnonzero(survey.noisy)
    shown: list[Any] = [(quantity, (int(i),), int(i)) for i in wanted[:_VARIABLES]]
    if fault:
        axis = fault.indices[0] if fault.point.axis == TIME else fault.point.axis
        shown = [(CORRELATION if fault.indices[1:] else quantity, fault.indices, axis)]
    panels = [_panel(measured, name, of, axis) for name, of, own in shown for axis in (own, TIME)]
    kind = "drift" if quantity == DRIFT else VARIANCE
    return {"kind": kind, "panels": [panel for panel in panels if panel["x"]]}


def _panel(measured: MeasuredRun, quantity: str, of: tuple[int, ...], axis: int) -> dict[str, Any]:
    survey = measured.survey
    # The outermost bins have no middle, and few steps.
    inner = range(1, BINS - 1)
    found = {k: measured.defects.get((quantity, of, Cell(axis, k, k))) for k in inner}
    defects = {k: defect for k, defect in found.items() if defect}
    if axis == TIME:
        periods = cells.period_of(np.arange(measured.steps), measured.steps)
        x = [measured.times[:-1][periods == k].mean() for k in defects]
    else:
        x = [survey.edges[axis][k - 1 : k + 1].mean() for k in defects]
    return {
        "title": f"{quantity} of {' and '.join(survey.variables[i] for i in of)}",
        "over": "t" if axis == TIME else survey.variables[axis],
        "x": [float(value) for value in x],
        "found": _plain(defect.measured for defect in defects.values()),
        "stated": _plain(defect.stated for defect in defects.values()),
        "width": _plain(_ERRORS * defect.standard_error for defect in defects.values()),
    }


def biases(found: list[StepBias], own: float | None) -> dict[str, Any]:
    """`own` is the user's own step."""
    return {
        "kind": "bias",
        "steps": [each.h for each in found],
        "sizes": _plain(each.size for each in found),
        "seen": [each.worst is not None for each in found],
        "own": own,
        "coarse": COARSE,
    }
