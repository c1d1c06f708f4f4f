"""Turns a confirmed fault into a message: what is wrong, an example, and what to change.

The values of the fault's point are first rounded to one digit, as far as the fault still shows.
It is then measured at all other points, from which formulas.py or ignored.py may tell its cause.
"""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from randem import shell
from randem.calling.misbehaviour import Misbehaviour
from randem.local_error import terms
from randem.runner import Finding, Verdict, failed
from randem.simulators import common_factor, ignored, increments, powers, problems, two_grids
from randem.simulators.findings import (
    CENTRE_THE_DRAWS,
    COMPARE_THE_DRIFT,
    SCALE_THE_NOISE,
    StepCause,
    large_or_small,
)
from randem.simulators.increments import (
    CORRELATION,
    FIRST_STEP,
    KURTOSIS,
    MEAN,
    RESTING,
    SKEWNESS,
    VARIANCE,
)
from randem.simulators.moments import DRIFT, END_DRIFT, END_STEPS, FIRST_DRIFT, LAST_DRIFT
from randem.simulators.powers import SAME_POWER
from randem.simulators.problems import Point, listed
from randem.simulators.search import FaultSearch, StepFault
from randem.simulators.simulator import Simulator
from randem.solvers.traits import Read
from randem.stats.deviation import Deviation

# So many paths give the ratio of two variances to 5%. The bounds on a ratio of 2 are 5 times that.
_PATHS_FOR_A_LAST_STEP = 2**11
_TWO_STEPS = (1.5, 2.6)
_COMPENSATOR = (
    "A compensator is the rate times the mean move of a jump: for S exp(Y), E[exp(Y)] - 1."
)
_LOWER_THE_CLAIM = "Correct the step, or claim the order that it reaches."
_USUAL_ADVICE = {
    DRIFT: COMPARE_THE_DRIFT,
    FIRST_DRIFT: "Later steps do not have this error, so look at how a run begins. "
    "The row for time 0 must get no drift, and each later row that of one step.",
    LAST_DRIFT: "Earlier steps do not have this error, so look at how a run ends: "
    "at the bounds of its loop, and at whatever follows the loop.",
    END_DRIFT: "The steps between do not have this error, so look at how a run begins and ends: "
    "n steps must add the drift n times.\n"
    "If it returns all states, randem can tell which step it is.",
    VARIANCE: f"{SCALE_THE_NOISE} If it mixes draws, "
    "look at the weights, for a transposed root, and for a draw that is used twice.",
    CORRELATION: "Mix independent draws as z2 = rho z1 + sqrt(1 - rho^2) z.",
    MEAN: CENTRE_THE_DRAWS,
    SKEWNESS: "Draw from a symmetric law, such as the normal one.",
    KURTOSIS: "Draw normals, or three points with a normal's moments.",
    RESTING: "It jumps, however small h is. The equation has a Brownian noise in every step.",
    FIRST_STEP: "A draw that two steps share costs an order at the start.",
}


def of_order_1(search: FaultSearch, fault: StepFault) -> Finding:
    """The failure of a condition of order 1, without which the simulator does not converge."""
    return (
        _late_last_state(search.simulator, fault.deviation)
        or powers.wrong_power(search.first_steps)
        or _another_clock(search, fault.deviation)
        or _unstated_jumps(search.simulator, fault.deviation)
        or two_grids.explained(search, fault.deviation)
        or explained(search, fault)
    )


def explained(search: FaultSearch, fault: StepFault, lead: str = "") -> Finding:
    """The failure, with the data to plot. A `lead` such as "Weak order 1, not 2: " opens it."""
    simulator = search.simulator
    shown = _shrunk(simulator, fault)
    elsewhere = [_measured_again(fault, point) for point in simulator.points]
    everywhere = [shown, *filter(None, elsewhere)]

    wrong, advice = _cause(search, fault, everywhere)
    advice = advice or _USUAL_ADVICE.get(shown.quantity, _LOWER_THE_CLAIM)
    sentence = f"the {named(shown)} {wrong}."
    if shown.quantity == DRIFT and shown.point.stated.has_jumps:
        sentence = f"between jumps, {sentence}"
        advice = f"{_COMPENSATOR}\n{advice}"
    if shown.quantity != CORRELATION:
        advice = _wrong_time(simulator.solver.traits.read) or advice
    sentence = lead + sentence if lead else sentence[0].upper() + sentence[1:]
    return failed(f"{sentence}\n{_example(shown)}", advice, figure=figure(everywhere))


def _late_last_state(simulator: Simulator, deviation: Deviation) -> Finding | None:
    """The failure of a simulator whose last row is two steps from the one before it, or None."""
    point = deviation.point
    i = deviation.indices[0]
    if simulator.solver.ends_only or not point.noisy[i]:
        return None
    try:
        moves = simulator.tiny_steps(point, 4, _PATHS_FOR_A_LAST_STEP)[..., i]
    except Misbehaviour:
        return None
    *earlier, last = np.diff(moves, axis=1).var(axis=0)
    least, most = _TWO_STEPS
    if not least * max(earlier) < last < most * min(earlier):
        return None
    return failed(
        "Its last state is a step late: the last interval holds two steps.\n"
        f"There {point.stated.variables[i]} has {last / np.mean(earlier):.2g} times the variance "
        "of an earlier step.",
        "Look for a store after the loop, which overwrites the last row with the next state.",
    )


def _unstated_jumps(simulator: Simulator, deviation: Deviation) -> Finding | None:
    """The failure of a simulator with jumps that the equation lacks, or None."""
    if deviation.quantity == RESTING:  # it has no noise between its jumps
        return None
    try:
        i = increments.jumps_unstated(simulator, simulator.points[0])
    except Misbehaviour:
        return None
    if i is None:
        return None
    name = deviation.point.stated.variables[i]
    return failed(
        f"{name} jumps, and the equation has no jump term. Between its jumps, the "
        f"{named(deviation)} is not the equation's.",
        f"If it is meant to jump, state that, as in: d{name} = ... "
        "+ Y dN; dN ~ Poisson(lam dt); Y ~ Normal(a, b).",
    )


def _another_clock(search: FaultSearch, deviation: Deviation) -> Finding | None:
    """The finding where one factor is on all of the drift and the variance, or else None."""
    factor = common_factor.behind(search, deviation)
    if factor is None:
        return None
    wrong = f"The {named(deviation)} is {factor.in_words}, as is all of the drift and the variance."
    if not factor.is_a_change_of_unit:
        return failed(
            f"{wrong}\n{_example(deviation)}",
            "So its steps cover another time than they should. Look at how it works out its step.",
            figure=figure([deviation]),
        )
    message = (
        f"{wrong}\nSo it solves the equation in another unit of time, which may be meant. "
        f"If it is, state that unit:\n    --equation {shell.command_line([factor.equation])}\n"
        "If it is not, take that factor out of its step."
    )
    return Finding(Verdict.INCONCLUSIVE, message, holds_up=True)


def _measured_again(fault: StepFault, point: Point) -> Deviation | None:
    """The faulty quantity at another point, or None if it cannot be measured there."""
    with suppress(Misbehaviour):
        if point.smooth:
            for deviation in fault.measure(point, 1):
                if deviation.key == fault.deviation.key:
                    return deviation
    return None


def _shrunk(simulator: Simulator, fault: StepFault) -> Deviation:
    """The same fault, at values with as few digits as still show it."""
    simplest = fault.deviation
    stated = simplest.point.stated
    built_in = simulator.solver.traits.built_in
    if built_in and len(built_in.settable) < len(stated.variables):
        return simplest  # a start of its own may follow the parameters
    names = [*(built_in.settable if built_in else stated.variables), *stated.parameters]
    in_the_message = simplest.point.names_for(simplest.indices)
    one_by_one = [[name] for name in names if name in in_the_message]
    for to_round in (names, *one_by_one):
        point = problems.rounded(simplest.point, to_round)
        if point.values == simplest.point.values:
            continue
        there = _measured_again(fault, point)
        if there and there.proved:
            simplest = there
    return simplest


def _cause(search: FaultSearch, fault: StepFault, everywhere: list[Deviation]) -> StepCause:
    """What is wrong, as closely as the deviations at all points tell.

    The first of them is the one that the message gives as its example.
    """
    shown = everywhere[0]
    if shown.quantity == MEAN:
        # A mean that grows as sqrt(h) is that of the draws.
        is_of_the_draws = abs(search.growth(shown) - 1 / 2) < SAME_POWER
        return StepCause("is not 0" if is_of_the_draws else "does not shrink with h")
    if shown.quantity == VARIANCE:
        return _cause_of_a_variance(search, fault, everywhere)
    if shown.quantity in (DRIFT, *END_STEPS, CORRELATION):
        return _as_a_formula(everywhere) or _plainly(shown)
    return _plainly(shown)


def _cause_of_a_variance(
    search: FaultSearch, fault: StepFault, everywhere: list[Deviation]
) -> StepCause:
    shown = everywhere[0]
    (i,) = shown.indices
    power = search.growth(shown)
    if abs(power - 1 / 2) > SAME_POWER and shown.point.noisy[i]:
        return StepCause(f"is wrong: its noise {terms.growth(power)}")
    # A fixed temperature can look like a wrong factor at the first time, so t comes first.
    cause = (
        ignored.time(search.simulator, shown)
        or _as_a_formula(everywhere)
        or ignored.name(search.simulator, shown, partial(_measured_again, fault))
        or _plainly(shown)
    )
    advice = cause.advice or powers.uniform_draws(search.first_steps, slice(i, i + 1))
    return StepCause(cause.wrong, advice or "")


def _as_a_formula(everywhere: list[Deviation]) -> StepCause | None:
    from randem.simulators import formulas  # it needs SymPy, which is slow to import

    return formulas.explained(everywhere)


def _plainly(shown: Deviation) -> StepCause:
    """All that one point can tell: which way the quantity is off."""
    is_opposite = abs(shown.found + shown.stated) < shown.width < abs(shown.stated)
    if shown.quantity == CORRELATION and is_opposite:
        return StepCause("has the wrong sign")
    return StepCause(f"is too {large_or_small(shown.found, shown.stated)}")


def _wrong_time(read: Read | None) -> str | None:
    """Advice if the simulator passes a function of the equation something for t that is no time."""
    if read is None:
        return None
    fix = "In step j, pass it the first time plus j h."
    for name, times, h in read.function_times:
        counts_steps = len(times) > 2 and times[0] in (0, 1) and set(np.diff(times)) == {1}
        if counts_steps and h != 1:
            return f"{name} gets the step's index for t. {fix}"
        if len(times) == 1:
            return f"{name} gets t = {times[0]:.3g} in every step. {fix}"
    return None


def named(deviation: Deviation) -> str:
    """The quantity with its variables, such as "drift of S" or "skewness of a step of S"."""
    names = [deviation.point.stated.variables[i] for i in deviation.indices]
    if deviation.quantity in END_STEPS:
        return deviation.quantity.replace(DRIFT, f"{DRIFT} of {names[0]}")
    quantity, comma, term = deviation.quantity.partition(",")
    owner = listed(names)
    if quantity not in (DRIFT, VARIANCE, CORRELATION, FIRST_STEP, RESTING):
        owner = f"a step of {owner}"
    return f"{quantity} of {owner}{comma}{term}"


def _example(deviation: Deviation) -> str:
    """The sentence that gives the point, the measured value and the equation's."""
    point = deviation.point
    measured = deviation.found
    stated = deviation.stated
    width = deviation.width / 2  # some three standard errors
    if deviation.quantity == CORRELATION:  # it was measured as a covariance
        measured /= deviation.unit
        stated /= deviation.unit
        width /= deviation.unit
    if deviation.quantity == FIRST_STEP:  # it was measured as a share of the variance, less 1
        variance = point.noise[deviation.indices[0]] ** 2
        measured = (measured + 1) * variance
        stated = (stated + 1) * variance
        width *= variance
    # A value that is negligible beside its error is shown as 0, as for a term that is missing.
    if abs(measured) <= deviation.floor * abs(measured - stated):
        measured = 0.0

    # Enough digits to show about three of the difference.
    difference = abs(measured - stated)
    digits = int(np.clip(2 + np.log10(max(abs(measured), abs(stated)) / difference), 2, 9)) + 1
    value = f"{measured:.{digits}g}"
    if width > difference / 100:
        value += f" ± {width:.1g}"
    place = point.described(point.names_for(deviation.indices))
    return f"At {place} it is {value}, where the equation has {stated:.{digits}g}."


def figure(deviations: list[Deviation]) -> dict[str, Any]:
    """The data of a report's plot of one quantity, measured against stated, at each point."""
    return {
        "kind": "stated",
        "title": named(deviations[0]).replace(CORRELATION, "covariance").rstrip(","),
        "stated": [float(deviation.stated) for deviation in deviations],
        "found": [float(deviation.found) for deviation in deviations],
        "width": [float(deviation.width) for deviation in deviations],
    }
