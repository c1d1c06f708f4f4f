"""Which parts of a whole run's result hold its paths, and which its times.

The paths are the parts that have the variables' names. Failing that, they are the largest arrays
that change with the seed and go on from one entry to the next. `results` are those of two seeds.
"""

from typing import Any

import numpy as np

from randem.arrays import Array
from randem.code.base import RETURNED, Outputs
from randem.reading import layout, parts
from randem.reading.misread import NEARLY_READ, Misread
from randem.reading.parts import INDEX, Place

_SHORTEST = 8  # entries along an axis: with fewer, a path cannot be told from independent draws
# A corner of a large array shows as much as the whole.
_LONGEST = 4096  # entries along the axis that is tried for the time
_MOST_ROWS = 64  # along each other axis
# Von Neumann's ratio is the mean square of successive differences, over the variance. For N
# independent values it is 2, with the standard error 2 / sqrt(N). For a Brownian path of n states
# it is of the order 6 / n. Values are a path if it is below 2 by both of these margins.
_INDEPENDENT = 2.0
_STANDARD_ERRORS = 2.0
_LEAST_MARGIN = 0.5
_MOST_LISTED = 6  # places in a message


def has_memory(values: Array) -> bool:
    """Whether each value stays near the one before, along some axis. Mere draws do not."""
    for axis, length in enumerate(values.shape):
        if length < _SHORTEST:
            continue
        corner = (slice(_MOST_ROWS),) * (values.ndim - 1) + (slice(_LONGEST),)
        rows = np.nan_to_num(np.moveaxis(values, axis, -1)[corner])
        rows = rows.reshape(-1, rows.shape[-1])
        rows = rows[np.ptp(rows, axis=1) > 0]
        if not rows.size:
            continue
        ratios = np.mean(np.diff(rows) ** 2, axis=1) / rows.var(axis=1, ddof=1)
        by_chance = _STANDARD_ERRORS * 2 / np.sqrt(rows.size)
        if ratios.mean() < _INDEPENDENT - max(_LEAST_MARGIN, by_chance):
            return True
    return False


def places(results: list[Any], variables: tuple[str, ...], over_time: bool) -> tuple[Place, ...]:
    """Where the result holds its paths: one place for all variables, or one for each.

    Without `over_time`, the states after a single step are looked for instead. There is no place
    if no part fits. Raises Misread if too many do.
    """
    result = results[0]
    arrays = parts.arrays_in(result, variables)
    other_seed = parts.arrays_in(results[1], variables)
    arrays = {place: values for place, values in arrays.items() if INDEX not in place}
    fitting = list(arrays)
    if over_time:
        fitting = [place for place in fitting if has_memory(arrays[place])]
        # A DataFrame with the variables as its columns goes whole to the reader of recordings.
        frames = [place[:-1] for place in other_seed if INDEX in place and place[:-1] not in arrays]
        if frames:
            return (frames[0],)

    names = {place: layout.variable_at(result, place, variables, over_time) for place in fitting}
    named = {names[place]: place for place in reversed(fitting)}
    if all(variable in named for variable in variables):
        return tuple(named[variable] for variable in variables)

    likely = [place for place in fitting if not _is_the_same(arrays[place], other_seed.get(place))]
    if not likely:  # no seed changes it, so only its times can be ruled out
        likely = [place for place in fitting if not parts.is_rising(arrays[place])]
    in_outputs = isinstance(result, Outputs)
    is_guessed = in_outputs and result.is_guessed
    if is_guessed:  # without a name, only a start can show that they are the states
        likely = [
            place
            for place in likely
            if names[place] or _begin_alike(arrays[place], other_seed.get(place))
        ]
    if in_outputs:  # what a method returns comes before what its object keeps
        likely = [place for place in likely if place[0] == RETURNED] or likely
    largest = max((arrays[place].size for place in likely), default=0)
    chosen = tuple(place for place in likely if arrays[place].size == largest)
    if not chosen:
        return ()
    # A part that is named after one variable is never another's. It may hold all, as x does (x, y).
    named = {variable: place for variable, place in named.items() if variable}
    unnamed = [place for place in chosen if place not in named.values()]
    others = [place for place in named.values() if place not in chosen]
    if len(chosen) == 1 and all(arrays[place].size < largest for place in others):
        return chosen
    lacking = [variable for variable in variables if variable not in named]
    are_picked = in_outputs and result.are_picked
    if named and not (is_guessed or are_picked):  # beside a part S, a part M is not meant for V
        unnamed = [place for place in unnamed if parts.name_of(result, place) in ("", RETURNED)]
    if len(unnamed) == len(lacking) and not (is_guessed and len(lacking) > 1):
        named |= zip(lacking, unnamed, strict=True)
        return tuple(named[variable] for variable in variables)
    if named:
        raise Misread(
            f"returns no part that is named {' or '.join(lacking)}, which whole runs need.",
            NEARLY_READ,
            of_the_roles=True,
            advice="Name the equation's variables after the parts, or return each of them.",
        )
    listed = layout.places_in_words(chosen[:_MOST_LISTED], in_outputs)
    raise Misread(
        f"leaves several arrays that could be its paths: {listed}.",
        NEARLY_READ,
        of_the_roles=True,
        advice="Name the equation's variables after those that are, or return them in a dict.",
    )


def _is_the_same(values: Array, of_another_seed: Array | None) -> bool:
    """Whether the two are equal as far as both go, as are the times of two stopped paths."""
    if of_another_seed is None or values.ndim != of_another_seed.ndim:
        return False
    shared = tuple(map(slice, map(min, values.shape, of_another_seed.shape)))
    is_known = ~np.isnan(values[shared] + of_another_seed[shared])
    return bool(is_known.any() and (values[shared] == of_another_seed[shared])[is_known].all())


def _begin_alike(values: Array, of_another_seed: Array | None) -> bool:
    """Whether the two have the same first entries along some axis."""
    if of_another_seed is None or values.ndim != of_another_seed.ndim or not of_another_seed.size:
        return False
    return any(
        np.array_equal(values.take(0, axis), of_another_seed.take(0, axis))
        for axis in range(values.ndim)
    )


def by_variable(arrays: list[Any], variables: tuple[str, ...]) -> Any:
    """A single array as it is, and several in a dict, as the reader of recordings takes them."""
    return arrays[0] if len(arrays) == 1 else dict(zip(variables, arrays, strict=True))


def paths_at(result: Any, places: tuple[Place, ...], variables: tuple[str, ...]) -> Any:
    """The paths at these places. A DataFrame stays one, and an index of fractions is its times.

    Paths of unequal lengths stay a list.
    """
    holders = [parts.at(result, place) for place in places]
    if len(holders) > 1 or not parts.is_a_frame(holders[0]):
        arrays = [
            list(holder) if parts.are_paths_of_unequal_lengths(holder) else parts.as_array(holder)
            for holder in holders
        ]
        return by_variable(arrays, variables)
    frame = holders[0]
    index = frame.index
    if index.dtype.kind == "f" and index.nlevels == 1 and index.name is None:
        return frame.rename_axis("t")
    return frame


def times(results: list[Any], states: int) -> Array | None:
    """The times of so many states: a part that rises alike under each seed, and is no count."""
    other_seed = parts.arrays_in(results[1])
    for place, values in parts.arrays_in(results[0]).items():
        if values.shape != (states,) or not parts.is_rising(values):
            continue
        is_a_count = (np.diff(values) == 1).all()
        if is_a_count or not _is_the_same(values, other_seed.get(place)):
            continue
        name = parts.name_of(results[0], place).lower()
        if name in ("", RETURNED) or name.startswith(("t", "_t")):
            return values
    return None
