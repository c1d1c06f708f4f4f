"""The message of each failure of a simulator with large arrays."""

import numpy as np

from randem.arrays import Array, rms
from randem.large_arrays.own_run import PERIODS, WHOLE_RUN, LargeRun
from randem.large_arrays.quantities import (
    COPIES,
    DIRECTION,
    LAG,
    NEIGHBOURS,
    ONE_DRIFT,
    ONE_VARIANCE,
    PAIRED,
    PATHS,
)
from randem.martingale_problem.martingales import PULL
from randem.runner import Finding, failed
from randem.simulators import powers
from randem.simulators.findings import (
    COMPARE_THE_DRIFT,
    SCALE_THE_NOISE,
    SEED_EACH_BATCH,
    large_or_small,
)
from randem.stats.deviation import Deviation

_SHARED = 0.5  # a correlation so much above the equation's is a draw that is used twice
_HAS_NOISE = 0.5  # between the stated variance of a residual with noise, 1, and without, 0
# A wrong drift is a multiple of the equation's if the best factor leaves under this share of its
# error. It is missing if that factor is under this too.
_SAME_FORM = 0.05
_AXES = ("rows", "columns")
_DRAW_AFRESH = "Draw a new normal for each entry of each path, in each step."
_MIXING = "Look at how it mixes its draws, for a transposed root, and for a draw used twice."


def wrong_correlation(fault: Deviation) -> Finding:
    """The failure of any correlation: between paths, steps, variables or coordinates."""
    stated = fault.point.stated
    variables = stated.parsed.variables
    if fault.quantity == COPIES:
        return failed(
            f"Its paths share their noise: {fault.found:.0%} of them repeat an earlier one.",
            SEED_EACH_BATCH,
        )
    if fault.quantity in (PATHS, LAG):
        return failed(
            f"Its {'paths' if fault.quantity == PATHS else 'steps'} share their noise.\n"
            f"In {variables[fault.indices[0]]}, {fault.quantity} have the correlation "
            f"{fault.found:.2g}.",
            _DRAW_AFRESH,
        )
    if fault.quantity == NEIGHBOURS:
        return _wrong_neighbours(fault)
    if fault.quantity == DIRECTION:
        along = "their sum" if fault.indices[0] == 0 else "a random sum of them"
        wrong = f"The correlations of its coordinates are wrong: the variance of {along}"
        return failed(f"{wrong} {_is_off(fault)}", _MIXING)
    names = variables if fault.quantity == PAIRED else stated.variables
    pair = " and ".join(names[k] for k in fault.indices)
    return failed(f"The correlation of {pair} {_is_off(fault)}", _MIXING)


def _is_off(fault: Deviation) -> str:
    """The end of a sentence on a wrong quantity, and a line with both of its values."""
    return (
        f"is too {large_or_small(fault.found, fault.stated)}.\n"
        f"At {fault.point} it is {fault.found:.3g}, where the equation has {fault.stated:z.2f}."
    )


def _wrong_neighbours(fault: Deviation) -> Finding:
    stated = fault.point.stated
    k, axis = fault.indices
    lines = _AXES[axis] if len(stated.shapes[0]) == 2 else "entries"
    neighbours = f"{lines} of {stated.parsed.variables[k]}"
    should_be_independent = abs(fault.stated) < _SHARED / 2
    if should_be_independent and fault.found > fault.stated + _SHARED:
        return failed(
            f"The {neighbours} share their noise.\n"
            f"The correlation of neighbours is {min(1, fault.found):.2g}.",
            _DRAW_AFRESH,
        )
    return failed(
        f"The correlation of neighbouring {neighbours} {_is_off(fault)}",
        "Look at how it mixes its draws, and for a transposed root.",
    )


def wrong_variance(fault: Deviation, first_steps: powers.FirstSteps) -> Finding:
    """The failure of the variance of a whole variable, or of one coordinate."""
    site = fault.point
    (index,) = fault.indices
    advice = None
    if fault.quantity == ONE_VARIANCE:
        name = site.stated.variables[index]
    else:
        name, part = list(site.blocks())[index]
        advice = powers.uniform_draws(first_steps, part)
    wrong = f"is too {large_or_small(fault.found, fault.stated)}"
    if fault.stated > _HAS_NOISE and fault.found > 0:
        factor = max(fault.found / fault.stated, fault.stated / fault.found)
        wrong += f" by a factor of {factor:.3g}"
    return failed(f"The variance of {name} {wrong}.\nThat is at {site}.", advice or SCALE_THE_NOISE)


def wrong_drift(fault: Deviation, measured: Array) -> Finding:
    """The failure of a drift, where `measured` (d,) is the simulator's at the fault's site."""
    site = fault.point
    blocks = list(site.blocks())
    if fault.quantity == ONE_DRIFT:
        i = fault.indices[0]
        name, part = blocks[i * len(blocks) // len(measured)]
    else:
        name, part = blocks[fault.indices[0]]
        i = part.start + int(np.abs(measured[part] - site.f[part]).argmax())
    return failed(
        f"The drift of {name} {_form_of_the_error(measured[part], site.f[part])}.\n"
        f"At {site}, that of {site.stated.variables[i]} is {measured[i]:.4g}, "
        f"where the equation has {site.f[i]:.4g}.",
        COMPARE_THE_DRIFT,
    )


def _form_of_the_error(measured: Array, stated: Array) -> str:
    """How a variable's drift is wrong, by the factor of least squares if that explains it."""
    factor = float(measured @ stated / (stated @ stated or np.inf))
    is_a_multiple = rms(measured - factor * stated) < _SAME_FORM * rms(measured - stated)
    if not is_a_multiple:
        return "is wrong"
    if abs(factor) < _SAME_FORM:
        return "is missing"
    if factor < 0:
        return "has the wrong sign"
    return f"is too {large_or_small(factor, 1)} by a factor of {max(factor, 1 / factor):.3g}"


def wrong_in_its_own_run(fault: Deviation, run: LargeRun, coefficient: str) -> Finding:
    """The failure of a martingale, which shows the "drift" or the "variance" to be wrong."""
    k, period = fault.indices
    if period == WHOLE_RUN:
        when = "In its own run"
    else:
        edges = np.linspace(run.times[0], run.times[-1], PERIODS + 1)
        when = f"From t = {edges[period]:.3g} to {edges[period + 1]:.3g}"
    if fault.quantity == PULL:
        size = "weak" if fault.found < 0 else "strong"
    else:
        size = large_or_small(fault.found, 0)
    return failed(
        f"{when} the {coefficient} of {run.site.stated.parsed.variables[k]} is too "
        f"{size}, by {abs(fault.found):.0%} on average.",
        "Tiny steps near the start do not show that. Look for a cut-off, "
        "a cached value or a clock.",
    )
