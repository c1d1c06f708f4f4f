"""The whole message for a fault: what is wrong, the evidence, and what to change.

The advice is the most specific that the paths support. That is a usual slip whose equation they
solve, or else other values of the parameters under which they do, or else a general hint.
"""

import numpy as np

from randem.martingale_problem import places, slips
from randem.martingale_problem.defects import Defect
from randem.martingale_problem.dependence import LAG, SHARED, TWINS
from randem.martingale_problem.implied import Implied
from randem.martingale_problem.martingales import (
    COEFFICIENTS,
    CORRELATION,
    DRIFTS,
    JITTER,
    MEMORY,
    TOTALS,
    VARIANCE,
)
from randem.martingale_problem.near_boundary import NEAR_BOUNDARY
from randem.martingale_problem.outliers import JUMPS
from randem.martingale_problem.slips import Slip, WrongClock
from randem.simulators.problems import listed
from randem.whole_runs import phrases, wording
from randem.whole_runs.judgement import Judgement

# The values that are looked at to see whether a variable's states are all whole numbers.
_INTEGER_SAMPLE_VALUES = 2**12

_GENERAL_ADVICE = {
    **dict.fromkeys(DRIFTS, "Compare each term of its step with the equation's drift."),
    VARIANCE: "A step's noise must be g sqrt(h) times a draw of variance 1.",
    CORRELATION: "Mix independent draws as z2 = rho z1 + sqrt(1 - rho^2) z.",
    SHARED: "Draw a new normal for each path, in each step.",
    TWINS: "Give each batch of paths a seed of its own, or draw all from one generator.",
    LAG: "Draw afresh for each step, and save states without interpolating them.",
    MEMORY: "Draw afresh for each step, and do not centre or scale the draws along a path.",
    JITTER: (
        "Add the noise to the state that the next step starts from, and not only to the copy "
        "that is saved."
    ),
    JUMPS: (
        "Look for a reset, a jump term or a glitch in the record. If a periodic wall or a reset is "
        "meant, state the domain in the equation, as in: while 0 < x < L."
    ),
    NEAR_BOUNDARY: "Compare the size of its noise, and each term of its step, with the equation's.",
}
_FOR_A_GAIN_AT_A_BOUNDARY = (
    "A floor or a reflection of the state adds drift at each touch. Keep the state as it is, and "
    "cut it off only inside the coefficients, as full truncation does."
)
_FOR_A_LOSS_AT_A_BOUNDARY = (
    "Look for paths that stop at the boundary, where the equation's drift would carry them on."
)
_FOR_STATES_THAT_ARE_CUT_OFF = (
    "Each step is cut off to a whole number, and so loses 0.5 on average. An array that is made "
    "from an integer does that to each state that is stored in it. Make it with dtype=float."
)
_FOR_A_LOCAL_FAULT = "Look for a cap, a floor, a branch or a table that ends there."
_FOR_A_CLOCK = "Check the step, and the number of steps between two saved states."


def diagnosis(fault: Defect, judgement: Judgement) -> str:
    """The message for the fault that explains the others. Its last line is the advice."""
    if judgement.is_cut_off:
        return f"{wording.in_brief(fault, judgement)}\n{_FOR_STATES_THAT_ARE_CUT_OFF}"
    states, _ = judgement.own.sample(_INTEGER_SAMPLE_VALUES)
    advice = advice_on_integers(states, judgement.integer_starts)
    if advice is None and fault.quantity in COEFFICIENTS:
        return _of_a_coefficient(fault, judgement)
    return f"{wording.in_brief(fault, judgement)}\n{advice or _advice_by_kind(fault, judgement)}"


def advice_on_integers(states: np.ndarray, integer_starts: tuple[str, ...]) -> str | None:
    """Advice if an integer start may have made some of the states (..., variables) integers."""
    is_whole = (states == np.rint(states)).all(axis=tuple(range(states.ndim - 1)))
    if not (integer_starts and is_whole.any()):
        return None
    return (
        f"With {listed(list(integer_starts))} its states are integers: an array that is made from "
        "an integer cuts off each state that is stored in it. Make that array with dtype=float."
    )


def _advice_by_kind(fault: Defect, judgement: Judgement) -> str:
    if fault.quantity in TOTALS and judgement.finest.meets_a_boundary(fault.indices[0]):
        return _FOR_A_GAIN_AT_A_BOUNDARY if fault.error > 0 else _FOR_A_LOSS_AT_A_BOUNDARY
    return _GENERAL_ADVICE[fault.quantity]


def _of_a_coefficient(fault: Defect, judgement: Judgement) -> str:
    """The message for a wrong drift, variance or correlation, after a search for its cause."""
    measured = judgement.finest
    usual_slip = slips.explaining(fault, measured, slips.usual_slips(fault, measured))
    differing = [parameter for parameter in judgement.fit.implied if parameter.differs]
    clock = None if usual_slip else slips.wrong_clock(fault, measured)
    other_values = _slip_in_the_parameters(fault, judgement, differing)
    where, also_where = places.place(fault, measured)

    lines = [wording.headline(fault, measured, where), wording.numbers(fault, judgement, where)]
    if also_where and not other_values:
        lines.append(f"It shows {phrases.cell_in_words(also_where, measured)}.")
    if len(judgement.samples) > 1:
        errors = wording.errors_by_step(wording.measured_in(where, fault, measured), judgement)
        lines.append(f"Smaller steps do not mend it: {errors}.")
    # Parameters that are fitted to a fault in one place, or of another kind, would mislead.
    has_another_cause = usual_slip or (clock and clock.is_shown)
    fit_misleads = has_another_cause or (where and not other_values)
    if differing and not fit_misleads:
        lines.append(_differing_values(differing))

    if clock and clock.is_shown:
        lines.append(f"The drift is off alike, so {_clock_in_words(clock)}. {_FOR_A_CLOCK}")
    elif usual_slip:
        lines.append(usual_slip.advice)
    elif other_values:
        opening = "That is one of two likely causes." if clock else "That accounts for it."
        lines.append(f"{opening} {other_values.advice}")
    elif where:
        lines.append(_FOR_A_LOCAL_FAULT)
    else:
        lines.append(_GENERAL_ADVICE[fault.quantity])
    if clock and not clock.is_shown:
        lines.append(f"Or else {_clock_in_words(clock)}. {_FOR_A_CLOCK}")
    return "\n".join(lines)


def _clock_in_words(clock: WrongClock) -> str:
    """A clause such as "the clock runs fast: a step covers 1.04 times the stated time"."""
    pace = "fast" if clock.rate > 1 else "slow"
    return f"the clock runs {pace}: a step covers {clock.rate:.3g} times the stated time"


def _differing_values(differing: list[Implied]) -> str:
    """A sentence such as "The paths imply k = 1.30 ± 0.05, not 1."."""
    clauses = [
        f"{phrases.estimate(parameter)}, not {parameter.stated:g}"
        for parameter in differing[: phrases.MOST_NAMED]
    ]
    return f"The paths imply {', and '.join(clauses)}."


def _slip_in_the_parameters(
    fault: Defect, judgement: Judgement, differing: list[Implied]
) -> Slip | None:
    """The equation at the values that differ, if there are any and the paths solve it."""
    if not differing:
        return None
    values = {parameter.name: parameter.value for parameter in differing}
    names = listed([parameter.name for parameter in differing[: phrases.MOST_NAMED]])
    slip = Slip(
        judgement.equation_at(values),
        f"Look at each place where the code uses {names}, and at its units.",
    )
    return slips.explaining(fault, judgement.finest, [slip])
