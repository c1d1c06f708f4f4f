"""Finds the layout of a result, from two probes that differ in their number of steps.

Each array in the result gets a letter for each axis, by that axis' length in the two probes. An
array all of whose axes have different letters may hold the states. Of those, the likeliest begins
near the start.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, permutations

import numpy as np

from randem.arrays import Array
from randem.code.base import Outputs
from randem.reading import parts
from randem.reading.layout import Layout, variable_at
from randem.reading.parts import FEWEST_STATES, INDEX, Cut, Place
from randem.reading.probes import Probe

_MOST_ORDERS = 120  # of unnamed variables in a tuple: all that five allow
_EXTRA_ROWS = (-1, 0, 1, 2)  # beyond N: with or without the start, and a step too few or too many

Names = dict[Place, str | None]  # the variable that each part is named after


def find(
    probes: list[Probe], x0: Array, near: float = 1 / 2, variables: tuple[str, ...] = ()
) -> Layout | None:
    """The likeliest layout, or None if no part of the result has the shape of states.

    The first state should lie within the share `near` of x0, where that is not NaN. A part that is
    named after one of the `variables` is never taken for another.
    """
    result = probes[0].result
    in_outputs = isinstance(result, Outputs)
    axes_by_place, times = _possible_states(probes, x0, variables)
    names = {
        place: variable_at(result, place, variables, over_time="n" in axes)
        for place, axes in axes_by_place.items()
    }

    def unlikeliness(layout: Layout) -> tuple[int, ...]:
        X = layout.states(result, probes[0].paths, len(x0))
        is_far = (np.abs(X[0, 0] - x0) > near * np.abs(x0)).any()
        unmoved = (x0 == X).all(axis=(0, 1)).sum() if in_outputs else 0
        return (
            is_far,  # the code may also return its noise
            unmoved,  # an object may also keep its start
            not layout.has_time_axis,  # the end state may stand beside all states
            sum(names[place] is None for place in layout.places),
        )

    def is_borne_out(layout: Layout) -> bool:
        """Whether a name or a known start shows each variable, and none begins far from that."""
        X = layout.states(result, probes[0].paths, len(x0))
        is_far = (np.abs(X[0, 0] - x0) > near * np.where(x0 == 0, 1, np.abs(x0))).any()
        is_unnamed = np.array([names[place] is None for place in layout.places])
        in_doubt = (is_unnamed & np.isnan(x0)).sum() if len(layout.places) > 1 else 0
        return not is_far and in_doubt <= 1

    layouts = list(_layouts(axes_by_place, names, len(x0), variables))
    if in_outputs and result.is_guessed:
        layouts = [layout for layout in layouts if is_borne_out(layout)]
    if not layouts:
        return None
    return replace(min(layouts, key=unlikeliness), times=times, in_outputs=in_outputs)


def _possible_states(
    probes: list[Probe], x0: Array, variables: tuple[str, ...]
) -> tuple[dict[Place, str], Place | None]:
    """The parts that have the shape of states, each with its axes, and the part with the times."""
    probe = probes[0]
    end = probe.times[-1]
    shorter, longer = (parts.arrays_in(run.result, variables) for run in probes)
    shorter = {
        place: values
        for place, values in shorter.items()
        if place in longer and longer[place].ndim == values.ndim
    }

    times: Place | None = None
    if not probe.caller.reading.one_step:
        for place, values in list(shorter.items()):
            for states, column in _cuts(values, x0, end, probe.paths):
                shorter[(*place, states)] = parts.inside(values, states)
                longer[(*place, states)] = parts.inside(longer[place], states)
                if column is not None:
                    times = (*place, column)

    axes_by_place = {}
    for place, values in shorter.items():
        axes = _axes(values.shape, longer[place].shape, probes, len(x0))
        is_an_index = place[-1:] == (INDEX,)
        if axes == "n" and _are_times(values, is_an_index, end):
            if times is None:
                times = place
        elif axes == "n" and _are_only_starts(values, x0):
            continue
        elif not is_an_index and _may_hold_states(axes, probe.paths):
            axes_by_place[place] = axes
    return axes_by_place, times


def _axes(shorter: tuple[int, ...], longer: tuple[int, ...], probes: list[Probe], d: int) -> str:
    """A letter for each axis of an array with these two shapes, or "?". A length of 1 gets none."""
    letters = {(probes[0].n + rows, probes[1].n + rows): "n" for rows in _EXTRA_ROWS}
    letters[probes[0].paths, probes[0].paths] = "p"
    letters[d, d] = "d"
    letters[1, 1] = ""
    return "".join(letters.get(lengths, "?") for lengths in zip(shorter, longer, strict=True))


def _may_hold_states(axes: str, paths: int) -> bool:
    is_each_known_once = "?" not in axes and len(set(axes)) == len(axes)
    return is_each_known_once and ("p" in axes) == (paths > 1)


def _are_only_starts(values: Array, x0: Array) -> bool:
    """Whether an array may be by (path, time), from a run that is too short for its fixed step."""
    return values.ndim == 2 and bool((values == x0[0]).all())


def _are_times(values: Array, is_an_index: bool, end: float) -> bool:
    if is_an_index:  # a DataFrame's index of whole numbers only counts the rows
        return not (values == values.round()).all()
    return _is_a_grid(values.ravel(), end)


def _is_a_grid(values: Array, end: float) -> bool:
    """Whether the values rise about evenly to about `end`.

    The bounds are loose, so that the times of a faulty clock are still found, and can be judged.
    """
    steps = np.diff(values)
    return bool(0 < steps.max() < 2 * steps.min() and abs(values[-1] - end) <= abs(end) / 2)


def _cuts(values: Array, x0: Array, end: float, paths: int) -> Iterator[tuple[Cut, Cut | None]]:
    """The ways to cut the states out of an array that holds more, each with the cut for the times.

    The first or the last column may be the times, beside the coordinates or beside the paths. Or
    the array holds the start and the end state.
    """
    for axis, size in enumerate(values.shape):
        if not (1 < size <= len(x0) + 1 or size == paths + 1):
            continue
        all_but_the_first = Cut(axis, 1, None)
        all_but_the_last = Cut(axis, None, -1)
        for states, edge in (
            (all_but_the_first, Cut(axis, None, 1)),
            (all_but_the_last, Cut(axis, -1, None)),
        ):
            entries = np.unique(parts.inside(values, edge))
            fills_an_axis = len(entries) >= FEWEST_STATES and len(entries) in values.shape
            is_the_first_of_two = size == 2 and states is all_but_the_first
            if fills_an_axis and _is_a_grid(entries, end):
                yield states, edge
            elif is_the_first_of_two and np.array_equal(entries, np.unique(x0)):
                yield states, None


def _layouts(
    axes_by_place: dict[Place, str], names: Names, d: int, variables: tuple[str, ...]
) -> Iterator[Layout]:
    """Each way to find all d coordinates: in one array, or in an array for each."""
    if d == 1:
        for place, axes in axes_by_place.items():
            if names[place] in (None, *variables[:1]):
                yield Layout((place,), axes)
        return
    of_one_coordinate: dict[str, list[Place]] = {}
    for place, axes in axes_by_place.items():
        if "d" in axes:
            yield Layout((place,), axes)
        else:
            of_one_coordinate.setdefault(axes, []).append(place)
    for axes, places in of_one_coordinate.items():
        for order in _orders(places, names, variables or (None,) * d):
            yield Layout(order, axes)


def _orders(
    places: list[Place], names: Names, variables: tuple[str | None, ...]
) -> Iterator[tuple[Place, ...]]:
    """The ways to give each variable one of the places."""
    named = {names[place]: place for place in reversed(places) if names[place]}  # the first counts
    unnamed = [place for place in places if not names[place]]
    lacking = [variable for variable in variables if variable not in named]
    for order in islice(permutations(unnamed, len(lacking)), _MOST_ORDERS):
        remaining = iter(order)
        yield tuple(named.get(variable) or next(remaining) for variable in variables)
    if named:  # a part with a variable's name may hold something else, such as its start
        yield from islice(permutations(unnamed, len(variables)), _MOST_ORDERS)
