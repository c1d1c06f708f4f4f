"""Finds the states in a simulator's result.

A few tiny steps leave each variable near its start, which simulator_starts.py finds. That tells the
variables apart, and sets a state apart from a move.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from randem.arrays import Array, rms, was_complex
from randem.code.base import Code, Outputs, is_a_number
from randem.reading import layout_search, parts, simulator_starts
from randem.reading.caller import Caller
from randem.reading.layout import Layout, places_in_words, variable_at
from randem.reading.misread import FOUND_STATES, NEARLY_READ, RAN, Misread, Undecidable
from randem.reading.probes import MORE_STEPS, STEP_COUNTS, TINY, Probe, tiny_run
from randem.reading.reading import Reading

_NEAR = 0.25  # a state is near its start within this share of it, which is ample for 11 tiny steps
_A_MOVE = 0.01  # a single step's result is its move if it is below this share of the start
_HUGE_RESULT = 2**13  # values for each variable, where a probe's states are under a hundred
_NAME_OF_A_MEAN = re.compile(
    "(?i)mean|av(era)?ge?|expect|determ|(?<![a-z])(det|ode)(?![a-z])|theor"
)
_THINNED = "If it saves only every so many steps, switch that off: --bind NAME=1."


class LocatedStates(NamedTuple):
    reading: Reading  # with the layout of the result
    are_near_the_start: bool


def locate(
    code: Code, reading: Reading, is_guessed: bool, stated_starts: Collection[str] = ()
) -> LocatedStates:
    """Finds where a simulator's result holds its states, and whether they begin near its start.

    Raises Misread if it holds nothing like states. If the variables are only guessed, the result
    has to hold all of them. `stated_starts` are the variables whose start the user has bound. That
    is believed only of those that the code neither takes nor returns.
    """
    probes = [tiny_run(Caller(code, reading), n) for n in STEP_COUNTS]
    result = probes[0].result
    _require_its_constants(reading, result)
    x0 = simulator_starts.known_start(reading, probes[0].x0)
    layout, returned = _layout(probes, x0, is_guessed)
    layout = _with_noise(probes[0], layout)
    reading = replace(reading, layout=layout, returned_variables=returned)
    reading = simulator_starts.with_its_hidden_starts(reading, stated_starts)
    x0 = simulator_starts.known_start(reading, probes[0].x0)

    caller = Caller(code, reading)
    X = tiny_run(caller, MORE_STEPS, seed=0).states
    Y = tiny_run(caller, MORE_STEPS, seed=1).states
    if was_complex(X).any():
        raise Misread("returns complex states.", FOUND_STATES)
    if not np.isfinite(X).all():
        raise Misread("returns NaN or infinity.", FOUND_STATES)
    shows_its_start = False
    if layout.has_time_axis:
        _require_time_along_its_axis(caller, X)
        reading = simulator_starts.with_its_rows(caller, X, Y, x0[:returned])
        shows_its_start = reading.layout.has_start and (X[:, 0] == Y[0, 0]).all()
    else:
        _require_more_than_the_start(caller, X, Y, x0[:returned])

    if np.isnan(x0).any() and not shows_its_start:
        reading = simulator_starts.with_its_own_start(Caller(code, reading), result)
        assert reading.trial
        x0 = np.array([reading.trial.values[name] for name in reading.variables])
    scales = _scales(reading, x0)[:returned]
    is_near = not (np.abs(X[0, 0] - x0[:returned]) > _NEAR * scales).any()
    if reading.one_step and not is_near and (np.abs(X) < _A_MOVE * scales).all():
        as_a_move = replace(reading, layout=replace(layout, is_move=True))
        return LocatedStates(as_a_move, are_near_the_start=True)
    return LocatedStates(reading, is_near)


def _scales(reading: Reading, x0: Array) -> Array:
    """The size of each variable, against which a distance from its start is measured."""
    scales = np.where(x0 == 0, 1, np.abs(x0))
    if reading.symbols:  # some coordinates of an array may lie near 0
        return np.maximum(scales, rms(x0))
    return scales


def _layout(probes: list[Probe], x0: Array, is_guessed: bool) -> tuple[Layout, int]:
    """The layout, and how many of the first variables it holds.

    Code may return only those, such as the price of Heston's model, or positions without an angle.
    """
    caller = probes[0].caller
    reading = caller.reading
    variables = () if reading.symbols else reading.variables
    needs_all = reading.one_step or is_guessed or reading.symbols
    counts = [len(x0)] if needs_all else range(len(x0), 0, -1)
    for returned in counts:
        layout = layout_search.find(probes, x0[:returned], _NEAR, variables[:returned])
        if layout is None or (reading.one_step and layout.has_time_axis):
            continue
        if returned == len(x0) or _holds_the_first(probes[0], layout, x0, returned):
            return layout, returned
    is_huge = parts.size_of(probes[0].result) > _HUGE_RESULT * len(x0)
    raise Misread(
        "returns no array with the shape of its states.",
        RAN,
        of_the_roles=is_huge and not reading.many_starts,
        advice=_THINNED if _may_thin(caller, steps=1) else "",
    )


def _with_noise(probe: Probe, layout: Layout) -> Layout:
    """The layout, moved to an array with noise if its own has none, and the equation has some.

    An array that no seed changes may be the times or the mean, however near the start it begins.
    A name of a variable is believed, since faulty states may lack their noise. For that reason
    too, this raises Undecidable if it moves off the start as states do, and has no name of a mean.
    """
    reading = probe.caller.reading
    arrays = parts.arrays_in(probe.result, reading.variables)
    place, *further_places = layout.places
    if further_places or not reading.noises or len(arrays) < 2 or place not in arrays:
        return layout
    if variable_at(probe.result, place, reading.variables, layout.has_time_axis):
        return layout
    again = parts.arrays_in(tiny_run(probe.caller, probe.n, seed=1).result, reading.variables)
    with_noise = [
        other
        for other, values in arrays.items()
        if not np.array_equal(values, again.get(other, values), equal_nan=True)
    ]
    if place in with_noise or not with_noise:
        return layout
    shape = arrays[place].squeeze().shape
    alike = [other for other in with_noise if arrays[other].squeeze().shape == shape]
    if len(alike) != 1:
        raise Misread("returns its noise in no single array with the shape of its states.", RAN)
    if _may_be_states(probe, layout):
        quiet, noisy = (places_in_words((each,), layout.in_outputs) for each in (place, alike[0]))
        raise Undecidable(
            f"randem cannot tell which array holds the states. {quiet} sets out from the start "
            f"without any noise, and {noisy} has some.\nIf {quiet} is the simulation, it lacks its "
            "noise. Otherwise name the variable that holds the states in the target, as in "
            "file.py:simulate.X, or return that first."
        )
    return replace(layout, places=(alike[0],))


def _may_be_states(probe: Probe, layout: Layout) -> bool:
    """Whether an array without noise begins near the start, and is neither times nor a mean."""
    if _NAME_OF_A_MEAN.search(parts.name_of(probe.result, layout.places[0])):
        return False
    values = layout.select(probe.result)[0]
    firsts = values.ravel()[:1]
    is_near = (np.abs(firsts - probe.x0) <= _NEAR * np.abs(probe.x0)).any()
    is_the_start = np.isin(values, probe.x0).all() and not layout.has_time_axis
    return bool(is_near) and not is_the_start and not np.isin(values, probe.times).all()


def _holds_the_first(probe: Probe, layout: Layout, x0: Array, returned: int) -> bool:
    """Whether a layout for only so many variables holds the first, and not others or a payoff."""
    hidden = probe.caller.reading.variables[returned:]
    over_time = layout.has_time_axis
    if any(variable_at(probe.result, place, hidden, over_time) for place in layout.places):
        return False
    first = layout.states(probe.result, probe.paths, returned)[0, 0]
    starts = x0[:returned]
    is_far = np.abs(first - starts) > _NEAR * np.where(starts == 0, 1, np.abs(starts))
    distances = np.abs(first[np.isnan(starts), None] - x0[returned:])
    is_a_hidden_one = distances < _A_MOVE * np.abs(x0[returned:])
    # The first may be far from its start and still be the states of faulty code.
    return not (is_far[1:].any() or is_a_hidden_one.any())


def _may_thin(caller: Caller, steps: int) -> bool:
    """Whether some parameter with no role could be a count of more than so many steps."""
    values = caller.values_without_a_role.values()
    return any(isinstance(value, int) and value > steps for value in values)


def _require_its_constants(reading: Reading, result: Any) -> None:
    """Raises Misread if an attribute that was taken for a constant now has another value.

    The constructor then works it out from its arguments.
    """
    if not isinstance(result, Outputs):
        return
    for name, value in reading.constants.items():
        as_built = result.before.get(name)
        if name not in reading.variables and is_a_number(as_built) and as_built != value:
            raise Misread(
                f"changes its {name} along with other values.",
                NEARLY_READ,
                obstacle=f"Its {name} is worked out from other values",
                remedy="state the equation in the names of its parameters",
            )


def _require_more_than_the_start(caller: Caller, X: Array, Y: Array, x0: Array) -> None:
    """Raises Misread if the "end state" is just the start, and the run may be too short.

    Code that saves only some steps has then saved no other row. Code whose N counts the steps in a
    unit of time has taken none, and shows that by moving in a long run.
    """
    # In float32, since some readings pass the start so.
    is_the_start = (X == Y).all() and (X.astype("float32") == x0.astype("float32")).all()
    if is_the_start and _may_thin(caller, MORE_STEPS):
        raise Misread("returns only its start from a short run.", NEARLY_READ, advice=_THINNED)
    reading = caller.reading
    if is_the_start and reading.takes("n") and reading.takes_an_end:
        long_run = tiny_run(caller, MORE_STEPS, 1 / TINY)
        if not all(np.isin(part, X).all() for part in reading.layout.select(long_run.result)):
            raise Misread(
                "takes no step in a short run.",
                NEARLY_READ,
                of_the_roles=True,
                advice="Have it take its step, or the number of steps of the whole run.",
            )


def _require_time_along_its_axis(caller: Caller, X: Array) -> None:
    """Raises Misread if the axis that grows with N is no time.

    Neighbours in time are one step apart, and so are closer than two paths are.
    """
    reading = caller.reading
    # Paths that all begin at one state show which axis is the time's, however far their steps go.
    begin_alike = len(X) > 1 and (X[:, 0] == X[0, 0]).all()
    if len(X) > 1 and not begin_alike:
        in_time = np.abs(np.diff(X, axis=1)).mean(axis=(0, 1))
        across_paths = np.abs(np.diff(X, axis=0)).mean(axis=(0, 1))
        if across_paths.any() and ((in_time > across_paths).all() or not in_time.any()):
            raise Misread("seems to take the steps for the paths.", RAN)
    # Code for a single step would broadcast over the rows of dW, and no row would affect the next.
    may_broadcast = reading.noise_role and not reading.takes("n") and X.shape[1] == MORE_STEPS
    if may_broadcast:
        with_another_first_increment = tiny_run(caller, MORE_STEPS, first_gain=2).states
        if (with_another_first_increment[:, -1] == X[:, -1]).all():
            raise Misread("takes each increment for a single step from the start.", RAN)
