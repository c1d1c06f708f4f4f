"""The data that a report plots of whole runs. The keys are those of the stored report's format."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.end_states.bias import COARSE, StepBias
from randem.martingale_problem import cells
from randem.martingale_problem.cells import LAST_BIN, TIME, Cell
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.martingales import CORRELATION, DRIFT
from randem.martingale_problem.measured import MeasuredRun

# The most that a figure shows, and the digits of its numbers. They keep a stored report small.
SHOWN_PATHS = 12
_SHOWN_TIMES = 250
_SHOWN_VARIABLES = 3
_DIGITS = 5
# The half-width of an error bar, in standard errors.
_BAR_ERRORS = 3


def _rounded(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.{_DIGITS}g}") for value in values]


def shown_times(times: Array) -> slice:
    """Which of a run's times the figure of its paths shows."""
    return slice(None, None, math.ceil(len(times) / _SHOWN_TIMES))


def paths(states: Array, times: Array, variables: tuple[str, ...]) -> dict[str, Any]:
    """The figure of a few paths (paths, times, d), which are given at the shown times."""
    names = variables[: min(_SHOWN_VARIABLES, states.shape[2])]
    return {
        "kind": "paths",
        "times": times.tolist(),
        "variables": [
            {"name": name, "paths": states[:SHOWN_PATHS, :, i].tolist()}
            for i, name in enumerate(names)
        ],
    }


def coefficients(
    measured: MeasuredRun, quantity: str, fault: Defect | None = None
) -> dict[str, Any]:
    """The figure of the DRIFT or the VARIANCE beside the equation's, over the state and the time.

    It shows the fault's variables if there is a fault, and otherwise the first few.
    """
    panels = []
    if fault:
        shown = CORRELATION if len(fault.indices) > 1 else quantity
        state_axis = fault.indices[0] if fault.point.axis == TIME else fault.point.axis
        panels += [_panel(measured, shown, fault.indices, axis) for axis in (state_axis, TIME)]
    else:
        is_noisy = measured.survey.noisy
        variables = [i for i in range(len(is_noisy)) if quantity == DRIFT or is_noisy[i]]
        for i in variables[:_SHOWN_VARIABLES]:
            panels += [_panel(measured, quantity, (i,), axis) for axis in (i, TIME)]
    return {"kind": quantity, "panels": [panel for panel in panels if panel["x"]]}


def _panel(
    measured: MeasuredRun, quantity: str, indices: tuple[int, ...], axis: int
) -> dict[str, Any]:
    """One quantity of these variables, bin by bin along one axis."""
    survey = measured.survey
    bins = []
    defects = []
    # The outermost bins have no middle, and few steps.
    for k in range(1, LAST_BIN):
        defect = measured.defects.get((quantity, indices, Cell(axis, k, k)))
        if defect:
            bins.append(k)
            defects.append(defect)
    if axis == TIME:
        periods = cells.period_of(np.arange(measured.steps), measured.steps)
        middles = [measured.times[:-1][periods == k].mean() for k in bins]
    else:
        middles = [survey.edges[axis][k - 1 : k + 1].mean() for k in bins]
    names = " and ".join(survey.variables[i] for i in indices)
    return {
        "title": f"{quantity} of {names}",
        "over": "t" if axis == TIME else survey.variables[axis],
        "x": [float(middle) for middle in middles],
        "found": _rounded(defect.measured for defect in defects),
        "stated": _rounded(defect.stated for defect in defects),
        "width": _rounded(_BAR_ERRORS * defect.standard_error for defect in defects),
    }


def bias_against_the_step(biases: list[StepBias], own_step: float | None) -> dict[str, Any]:
    """The figure of the biases, in which the user's own step is marked if there is one."""
    return {
        "kind": "bias",
        "steps": [bias.h for bias in biases],
        "sizes": _rounded(bias.size for bias in biases),
        "seen": [bias.worst is not None for bias in biases],
        "own": own_step,
        "coarse": COARSE,
    }
