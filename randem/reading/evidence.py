"""Further probes of a simulator, for a reading that its shapes alone leave in doubt.

None of them looks at the equation, so none can favour the reading under which the code passes.
They use only what holds for every diffusion over a short time: a state follows its start one for
one, and its mean square distance from the start grows with the number of steps.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.code.base import is_a_number
from randem.reading import model, names, own
from randem.reading.caller import Caller
from randem.reading.misread import FOUND_STATES, NEARLY_READ, NO_STEP, NO_STEP_REMEDY, Misread
from randem.reading.probes import FEWER_STEPS, MORE_STEPS, tiny_run

# The ratio of two independent mean squares of 32 normal moves has the law F(32, 32). It exceeds
# CHANCE about once in 10^6 times.
SAMPLE = 32
CHANCE = 6.0
# The steps in two runs. From one to the other, a diffusion's mean square distance from its start
# grows by 72 / 2 = CHANCE^2. So CHANCE is the geometric mean of that growth and of none.
SHORT_RUN = 2
LONG_RUN = 72
_STEADY = 1.25  # a payoff's distance from the start changes by a smaller factor between those two

_NUDGE = 1 / 8  # the share by which a start or a parameter is changed, to see what follows it
_MOST_NUDGED = 16  # coordinates, since each costs a call
_FOLLOWS = 0.05  # the slope of a result by its start counts as 0 or as 1 if it is this close

# A path has noise if more than this share of its moves reverse the direction of the one before.
# Half of a Brownian path's do, and hardly any of a smooth path's.
_ROUGH = 1 / 8
_BRIDGE_STEPS = 128
# Paths are pinned if Var X(T) < _MET_AGAIN Var X(T / 2). For free paths that ratio is 2. For
# Euler's scheme on a Brownian bridge it is about h / (T / 4) = 1 / 32. This is the geometric mean.
_MET_AGAIN = 1 / 4

# Two step sizes, in units of the tiny step. They are 2^-64 and 2^-80 of the time scale, so the
# noise over them is about 2e-10 and 1e-12 of that over the time scale.
_INSTANT = 2.0**-48
_SHORTER_INSTANT = 2.0**-64
_START_DIGITS = 11  # the significant digits of a start that the shorter step leaves as they were
# A start is fixed if the states after an instant lie within this share of a tiny step's move. An
# instant moves them by 2^-24 of that, and a random start scatters them by far more.
_FIXED_START = 1e-3


def _sample(caller: Caller, n: int) -> Array:
    """The states of at least SAMPLE runs of n tiny steps, (paths, times, variables)."""
    runs = [tiny_run(caller, n)]
    while len(runs) * runs[0].paths < SAMPLE:
        runs.append(tiny_run(caller, n, seed=len(runs)))
    return np.concatenate([run.states for run in runs])


def _at_values(caller: Caller, changes: dict[str, float]) -> Caller:
    """A caller whose trial has these values of some parameters or starts."""
    trial = caller.reading.trial
    assert trial
    return caller.changed(trial=trial._replace(values=trial.values | changes))


def _slopes(caller: Caller) -> Array:
    """For each start that the code takes, the difference quotient of the first state by that start.

    That is 1 for a state, 0 for a move, and anything else for a logarithm or another unit.
    """
    reading = caller.reading
    assert reading.trial
    before = tiny_run(caller, FEWER_STEPS).states[:, 0]
    slopes = []
    for i, name in enumerate(reading.variables[: min(reading.returned_variables, _MOST_NUDGED)]):
        if reading.takes_start_of(i):
            start = reading.trial.values[name]
            nudge = -_NUDGE * start if start else _NUDGE
            nudged = _at_values(caller, {name: start + nudge})
            after = tiny_run(nudged, FEWER_STEPS).states[:, 0]
            slopes.append(np.median((after - before)[:, i]) / nudge)
    return np.array(slopes)


def growth(caller: Caller) -> float:
    """The factor by which a long run's mean square distance from the start exceeds a short one's.

    It is the largest over the variables.
    """
    x0 = tiny_run(caller, SHORT_RUN).x0[: caller.reading.returned_variables]

    def mean_square(n: int) -> Array:
        return np.mean((_sample(caller, n)[:, -1] - x0) ** 2, axis=0)

    short = mean_square(SHORT_RUN)
    long = mean_square(LONG_RUN)
    return float(np.nanmax([0, *(long / short)]))


# What it returns.


def is_scattered_at_first(caller: Caller) -> bool:
    """Whether the paths' first states differ by far more than a step explains, in any variable."""
    X = _sample(caller, MORE_STEPS)
    variance_of_a_step = np.diff(X, axis=1).var(axis=0).max(axis=0)
    return bool((X[:, 0].var(axis=0) > CHANCE * variance_of_a_step).any())


def returns_states(caller: Caller) -> bool:
    """Whether a result that does not begin near the start is the states of faulty code.

    Otherwise it is something else, such as a payoff or a logarithm.
    """
    reading = caller.reading
    slopes = _slopes(caller)
    if reading.layout.has_time_axis and reading.layout.has_start:
        # The first row is meant for the start. Faulty code may have lost that, or added to it.
        has_lost_it = np.isclose(slopes, 0)
        if has_lost_it.any() and _takes_its_start_elsewhere(caller):
            return False
        has_shifted_it = np.isclose(slopes, 1, atol=_FOLLOWS)
        return bool((has_lost_it | has_shifted_it).all())
    if not (np.abs(slopes) > _FOLLOWS).all():
        return False
    if reading.one_step or reading.layout.has_time_axis:
        return True
    # An end state gets further from the start in a longer run, and a payoff stays about as far.
    return not 1 / _STEADY < growth(caller) < _STEADY


def _takes_its_start_elsewhere(caller: Caller) -> bool:
    """Whether a number with no role moves the first state, as a volatility does a variance."""
    first = tiny_run(caller, FEWER_STEPS).states[:, 0]
    for name, value in caller.values_without_a_role.items():
        if is_a_number(value):
            nudged = {**caller.reading.bound_values, name: value * (1 - _NUDGE) or _NUDGE}
            with suppress(Misread):
                moved = tiny_run(caller.changed(bound_values=nudged), FEWER_STEPS).states[:, 0]
                if not np.array_equal(first, moved):
                    return True
    return False


def fixed_start(caller: Caller) -> Array | None:
    """The start that the code has built in, or None if that is random or follows the parameters."""
    reading = caller.reading
    assert reading.trial
    start = _limit_of_the_first_state(caller)
    if start is None:
        return None
    values = reading.trial.values
    nudged = {name: values[name] * (1 - _NUDGE) for name in reading.taken_parameters.values()}
    elsewhere = _limit_of_the_first_state(_at_values(caller, nudged))
    if elsewhere is None or not np.array_equal(start, elsewhere):  # as a start at the mean does
        return None
    return start


def _limit_of_the_first_state(caller: Caller) -> Array | None:
    """The first state's limit as the step falls to 0, or None if that differs from path to path."""
    soon = tiny_run(caller, FEWER_STEPS, _INSTANT, seed=0).states
    sooner = tiny_run(caller, FEWER_STEPS, _SHORTER_INSTANT, seed=1).states
    start = sooner[0, 0]
    # A start at 0 has no digits to keep. It shows by a state that is smaller for the shorter step.
    shrinks_with_the_step = np.abs(start) < np.abs(soon).max(axis=(0, 1)) / 2
    start = np.where(shrinks_with_the_step, 0, start)
    usual_move = np.abs(_sample(caller, FEWER_STEPS)[:, 0] - start).max(axis=0)
    if (np.abs(soon[:, 0] - start) > _FIXED_START * usual_move).any():
        return None
    return np.array([float(f"{value:.{_START_DIGITS}g}") for value in start])


# What its arguments do.


def require_effects(caller: Caller) -> None:
    """Raises Misread unless the step, the seed and each doubtful name do as they were read to."""
    reading = caller.reading
    states = tiny_run(caller, MORE_STEPS).states
    with_longer_steps = tiny_run(caller, MORE_STEPS, h=4).states
    if np.array_equal(states, with_longer_steps) and not _is_repeated(caller, states):
        raise Misread(
            "returns the same states whatever its step is.",
            NEARLY_READ,
            of_the_roles=True,
            obstacle=NO_STEP,
            remedy=NO_STEP_REMEDY,
        )

    def wrong_roles(cause: str) -> Misread:
        return Misread(cause, FOUND_STATES, of_the_roles=True)

    # A top-level name may have nothing to do with this code.
    top_level = {role for name, role in reading.roles.items() if name in caller.code.top_level}
    if not top_level.isdisjoint(reading.start_roles) and (np.abs(_slopes(caller)) < _FOLLOWS).any():
        raise wrong_roles("does not begin at the start that it is given.")
    if "n" in top_level and not reading.layout.has_time_axis and not _gets_further(caller):
        raise wrong_roles("gets no further in many steps than in a few.")
    if _end_may_be_the_time(caller) and not _gets_further(caller):
        raise wrong_roles("gets no further by a later end time.")
    if not (reading.takes_a_seed or reading.noise_role):
        _require_fresh_draws(caller, states)


def _is_repeated(caller: Caller, states: Array) -> bool:
    """Whether another seed gives the same states."""
    return np.array_equal(states, tiny_run(caller, MORE_STEPS, seed=1).states)


def _gets_further(caller: Caller) -> bool:
    return growth(caller) > CHANCE


def _end_may_be_the_time(caller: Caller) -> bool:
    """Whether the parameter that is read as the end time may be the current time instead.

    The t of step(x, t, dt) may be the end of a run, or the time at which one step begins.
    """
    reading = caller.reading
    if not (reading.takes("T") and reading.takes("dt")):
        return False
    if reading.takes("t0", "n", "times") or reading.layout.has_time_axis:
        return False
    return "t0" in names.all_proposed([reading.names["T"]])


def _require_fresh_draws(caller: Caller, states: Array) -> None:
    """Raises Misread if the paths have noise, and yet are the same under another seed.

    Compiled code may set a seed that cannot be replaced. One run is then all that there is.
    """
    directions = np.sign(np.diff(states, axis=1))
    is_rough = directions.size and (directions[:, 1:] != directions[:, :-1]).mean() > _ROUGH
    if is_rough and _is_repeated(caller, states):
        raise Misread(
            "gives the same paths in each call.",
            NEARLY_READ,
            of_the_roles=True,
            obstacle="It sets a seed that cannot be replaced",
            remedy="take the seed as a parameter",
        )


def require_a_free_end(caller: Caller) -> None:
    """Raises Misread for a bridge that is pinned at whatever end time it is given.

    A short run is then no piece of the user's bridge, but the whole of another one.
    """
    if not caller.reading.layout.has_time_axis:
        return
    variances = _sample(caller, _BRIDGE_STEPS).var(axis=0)
    if (variances[-1] < _MET_AGAIN * variances[_BRIDGE_STEPS // 2]).any():
        raise Misread(
            "pins its paths at the end of each run.",
            NEARLY_READ,
            of_the_roles=True,
            obstacle="Its paths are pinned at its end time",
            remedy="take the time of the pin and the end of the run as two parameters",
        )


def function_times(
    caller: Caller, position_of_t: Mapping[str, int]
) -> Iterator[tuple[str, tuple[float, ...], float]]:
    """For each function of t that the code is given: its name, the first few t, and the step.

    `position_of_t` says which argument is t, for each such function of the equation.
    """
    bound_values = caller.reading.bound_values
    for name, function in bound_values.items():
        in_the_equation = model.parameter_of(name, tuple(position_of_t))
        if not (in_the_equation and callable(function)):
            continue
        times: list[float] = []
        spy = _recording(function, position_of_t[in_the_equation], times)
        with suppress(Misread):
            probe = tiny_run(caller.changed(bound_values={**bound_values, name: spy}), FEWER_STEPS)
            yield name, tuple(sorted(set(times))[:MORE_STEPS]), probe.h


def _recording(function: Any, position: int, record: list[float]) -> Callable[..., Any]:
    """The function, which now adds the numbers in one of its arguments to the record."""

    def spy(*arguments: Any) -> Any:
        record.extend(own.numbers(arguments[position]))
        return function(*arguments)

    return spy
