"""The times of the states of code that can only be run as it is.

No probe can vary the clock of such code. So the times come from those that it returns, or else from
its own step, end time and number of steps, which have to agree with the number of its states.
"""

import ast
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array
from randem.code import function, uses
from randem.code.base import Code, is_a_number
from randem.reading import own
from randem.reading.misread import LACKS_ONLY_TIMES, NEARLY_READ, RAN, Misread
from randem.reading.reading import Offered, Reading
from randem.solvers.clocks import StepNumbers

# No probe can confirm a constant, so only names that leave no doubt count. The likeliest are first.
_NAMES_OF_CONSTANTS = {
    "dt": ("(?i)(sim_?)?dt|δt|delta_?t|(time|t)_?step(_?size)?|step_?size", "h|STEP"),
    "T": (
        "(?i)t_?(end|final|max|stop|total)|(end|final|total|max|sim)_?time|horizon|duration",
        "T",
    ),
    "n": ("(?i)(n|num|total)?_?(time)?_?steps|n_?t",),
    "t0": ("(?i)t_?(0|start)",),
}
_A_COUNT = r"(float\()?(self\.)?{}( - 1)?\)?"  # the spellings of n as a divisor
_AGREE = 0.02  # two statements of a step may differ by one step in 50, as N points and N steps do
_MISCOUNT = 2  # states too many or too few: the start may be left out, and a count be off by one
# Code that saves only every k-th step returns at most about half as many states as it takes steps.
# So above this share, the lacking states are a burn-in.
_THINNED = 0.55

KnownClock = dict[str, float]  # the code's "dt", "T", "n" and "t0", as far as it states them


class TimesOfStates(NamedTuple):
    times: Array
    origin: str  # where they come from, in words


def known_clock(code: Code, reading: Reading, offered: Offered, has_time: bool) -> KnownClock:
    """The clock, from the code's arguments or else from its constants.

    A name of the equation is no part of the clock. The one exception is the T of an equation that
    `has_time`, such as a bridge's.
    """
    # A dt of None leaves the step to the code, whose object may then show it.
    given = {name: code.own(name) for name in code.parameters if code.own(name) is not None}
    values = {**code.constants, **given}
    # An object may keep a parameter as a constant. Its role counts, as for a `timestep` that is N.
    explained = {*reading.roles, *reading.constants}
    clock = _by_their_names({k: value for k, value in values.items() if k not in explained})
    if has_time and "T" in reading.constants and "dt" not in clock and "T" not in clock:
        clock["T"] = reading.constants["T"]
    for role in filter(reading.takes, _NAMES_OF_CONSTANTS):
        numbers = own.numbers(offered.get(role))
        if len(numbers) == 1:
            clock[role] = numbers[0]
    for role in filter(reading.takes, ("span", "times")):
        if grid := own.numbers(offered.get(role)):
            clock["t0"] = grid[0]
            clock["T"] = grid[-1]
    return {role: value for role, value in clock.items() if value > 0 or role == "t0"}


def _by_their_names(values: Mapping[str, Any]) -> KnownClock:
    clock = {}
    for role, patterns in _NAMES_OF_CONSTANTS.items():
        names = [name for pattern in patterns for name in values if re.fullmatch(pattern, name)]
        if names and is_a_number(values[names[0]]):
            clock[role] = float(values[names[0]])
    return clock


def without_its_end(clock: KnownClock) -> KnownClock:
    """The first time and the step alone, for paths that may stop before their last step."""
    kept: KnownClock = {role: clock[role] for role in ("t0", "dt") if role in clock}
    if "T" in clock and "n" in clock:
        kept.setdefault("dt", (clock["T"] - clock.get("t0", 0.0)) / clock["n"])
    return kept


def written_horizon(code: Code, count: str) -> float | None:
    """The number that the source may divide by its `count` of steps, as 2 in `dt = 2.0 / n`.

    None unless there is exactly one such number. A script shows it by the step that it works out.
    """
    step = _by_their_names(code.constants).get("dt")
    if step and count in code.top_level:
        return float(step * code.own(count))
    functions = [function.plain(holder) for holder in code.holders if callable(holder)]
    numerators = set()
    for tree in filter(None, map(uses.tree_of, functions)):
        for node in ast.walk(tree):
            match node:
                case ast.BinOp(ast.Constant(int() | float() as number), ast.Div(), divisor):
                    if re.fullmatch(_A_COUNT.format(re.escape(count)), ast.unparse(divisor)):
                        numerators.add(float(number))
    return numerators.pop() if len(numerators) == 1 else None


def of_states(
    states: int, paths: int, clock: KnownClock, returned: Array | None, other_numbers: list[float]
) -> TimesOfStates:
    """The time of each of so many states. Raises Misread if those times are in doubt.

    `returned` are the times that the code returns, and `other_numbers` its numbers with no role.
    """
    first = clock.get("t0", 0.0)
    step = clock.get("dt")
    steps = clock.get("n")
    if "T" in clock and step:
        steps = steps or (clock["T"] - first) / step
    elif "T" in clock and steps:
        counts_points = states == steps and returned is not None
        step = (clock["T"] - first) / (steps - 1 if counts_points else steps)

    if returned is not None:
        return TimesOfStates(_on_its_steps(returned, step), "the times that it returns")
    if not step and "T" in clock:
        return TimesOfStates(np.linspace(first, clock["T"], states), "its end time")
    if not step:
        raise Misread(
            f"returns {states:,} states of each path, but nothing says when they are.",
            LACKS_ONLY_TIMES,
            advice="State its step with --bind dt=VALUE, or its end time with --bind T=VALUE.",
        )

    indices = np.arange(states)
    lacking = 0 if steps is None else round(steps) + 1 - states
    if abs(lacking) <= _MISCOUNT:
        return TimesOfStates(first + step * indices, "its step")
    if lacking < 0 or paths == steps:  # in the second case its axes were mistaken for each other
        raise Misread(f"returns {states:,} states for {steps:,.0f} steps.", RAN)
    every = _thinning(states, states + lacking - 1, other_numbers)
    is_a_burn_in = _is_a_burn_in(lacking, states, step, other_numbers)
    if is_a_burn_in and not every:
        return TimesOfStates(first + step * (lacking + indices), "its step, after a burn-in")
    if every and not is_a_burn_in:
        origin = f"its step, of which it saves one in {every}"
        return TimesOfStates(first + every * step * indices, origin)
    raise Misread(
        f"returns {states:,} states for {steps:,.0f} steps, after a burn-in or thinned.",
        NEARLY_READ,
        advice="Have it return its times too.",
    )


def beside_step_numbers(times: TimesOfStates, numbers: StepNumbers | None) -> TimesOfStates:
    """The times, for code that may also return 0, 1, 2 and so on. Raises Misread if in doubt."""
    if numbers is None or numbers.are_times is False or np.allclose(np.diff(times.times), 1):
        return times
    if numbers.are_times:
        return TimesOfStates(np.arange(len(times.times), dtype=float), "the times that it returns")
    raise Misread(
        "returns 0, 1, 2 and so on beside its states, though those are not 1 apart in time.",
        LACKS_ONLY_TIMES,
        advice="If they are times, multiply them by the step. If not, name the array `steps`.",
    )


def _on_its_steps(returned: Array, step: float | None) -> Array:
    """Evenly spaced times, moved onto multiples of the step that the code really takes."""
    spacing = (returned[-1] - returned[0]) / (len(returned) - 1)
    is_uneven = np.ptp(np.diff(returned)) > _AGREE * spacing
    if not step or is_uneven:
        return returned
    every = round(spacing / step)
    if not every or abs(spacing / (every * step) - 1) > _AGREE:
        raise Misread(
            f"returns times that are {spacing:.4g} apart, though its step is {step:.4g}.",
            NEARLY_READ,
            advice=f"If those times are in the equation's unit, pass --bind dt={spacing:.6g}. "
            "Otherwise return them in that unit.",
        )
    return returned[0] + every * step * np.arange(len(returned))


def _thinning(states: int, steps: int, numbers: list[float]) -> int | None:
    """The first of these numbers such that saving every so many steps gives so many states."""
    for number in numbers:
        if number > 1 and number.is_integer() and abs(steps / int(number) - states) <= 1:
            return int(number)
    return None


def _is_a_burn_in(lacking: int, states: int, step: float, numbers: list[float]) -> bool:
    """Whether the lacking states may be the first ones, which the code has dropped."""
    steps = lacking + states - 1
    if states > _THINNED * steps:
        return True
    for number in numbers:
        # The number may give the burn-in as a count, as a time or as a share of the run.
        for dropped in (number, number / step, number * steps):
            if abs(dropped - lacking) <= _MISCOUNT:
                return True
    return False
