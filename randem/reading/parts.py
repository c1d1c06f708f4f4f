"""Takes a result apart into its arrays, and finds one of them again by its place.

Code may return its states in a tuple, a dict, an object or a DataFrame, nested in any way. A
*place* is the way to one part: (1, "S") leads to result[1]["S"], and () is the whole result. A name
leads through a list of like dicts or objects: ("S",) is [state["S"] for state in result].
"""

import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from randem import arrays
from randem.arrays import Array
from randem.code.base import Outputs
from randem.recorded import names, ragged

# A probe has at least so many paths and steps. So a shorter tuple or list holds separate parts, as
# (t, X) does, and is not one array of states.
FEWEST_STATES = 6
# These end the search in an object that is large, or that refers to itself.
_DEEPEST = 4
_MOST_KEYS = 256
_ROUNDING = 1e-12  # of the largest value: an imaginary part such as a Fourier transform leaves
_MISCOUNT = 2  # separate parts of one run, such as states and moves, may differ by so many entries


class Cut(NamedTuple):
    """A step in a place: a slice of an array along one axis."""

    axis: int
    start: int | None
    stop: int | None

    def __repr__(self) -> str:
        return ":, " * self.axis + f"{self.start or ''}:{self.stop or ''}"


class Index:
    """A step in a place: the index of a DataFrame."""

    def __repr__(self) -> str:
        return "index"


INDEX = Index()
Place = tuple[Any, ...]  # the keys, attributes and cuts that lead to a part of a result


def as_array(part: Any) -> Any:
    """A part in NumPy. It may be a list of tensors, or of states whose first is a bare number."""
    try:
        values = arrays.to_numpy(part)
    except (ValueError, RuntimeError, TypeError):
        return np.array(np.broadcast_arrays(*map(as_array, part)))
    return _with_complex_marked(values) if values.dtype.kind == "c" else values


def _with_complex_marked(values: Any) -> Any:
    """Values that begin real, with WAS_COMPLEX where they turn complex. Others stay as they are.

    A root of a negative number is complex in Python, where in NumPy it is NaN. Only the equation
    can tell whether that is the cause.
    """
    largest = np.abs(values.real).max(initial=0, where=np.isfinite(values.real))
    is_complex = np.abs(values.imag) > _ROUNDING * largest
    if is_complex.flat[:1].any():
        return values
    return np.where(is_complex, arrays.WAS_COMPLEX, values.real).astype(values.real.dtype)


def is_a_frame(value: Any) -> bool:
    """Whether the value is a DataFrame or a Series."""
    pandas = sys.modules.get("pandas")  # whoever holds a DataFrame has imported it
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def inside(result: Any, key: Any) -> Any:
    """The part that one step of a place leads to."""
    if type(key) is Cut:
        whole_axes = (slice(None),) * key.axis
        return as_array(result)[(*whole_axes, slice(key.start, key.stop))]
    if type(result) in (Outputs, tuple):  # the usual case, and a loop meets it at each step
        return result[key]
    if key is INDEX:
        return result.index
    if isinstance(result, list) and isinstance(key, str):
        return [inside(entry, key) for entry in result]
    has_items = isinstance(result, Mapping | tuple | list) or is_a_frame(result)
    return result[key] if has_items else getattr(result, key)


def at(result: Any, place: Place) -> Any:
    """The part of the result at this place."""
    return reduce(inside, place, result)


def name_of(result: Any, place: Place) -> str:
    """The last name on the way to a part. A position in a named tuple counts by its field."""
    name = ""
    for key in place:
        if isinstance(key, str):
            name = key
        elif isinstance(result, tuple) and (fields := getattr(result, "_fields", ())):
            name = fields[key]
        result = inside(result, key)
    return name


def _keys(result: Any, variables: tuple[str, ...]) -> list[Any]:
    """The steps that lead from a result to the parts directly inside it."""
    if isinstance(result, Outputs):
        return result.made()
    if isinstance(result, Mapping):
        return list(result)
    if _is_a_list_of_records(result):
        return _keys(result[-1], variables)  # the first may be a start with other entries
    if isinstance(result, tuple | list):
        return list(range(min(len(result), _MOST_KEYS)))
    if is_a_frame(result):
        columns = [name for name in getattr(result, "columns", ()) if isinstance(name, str)]
        return [INDEX, *columns] if names.find_variables(columns, variables) else [INDEX]
    if hasattr(result, "__dataclass_fields__"):
        return list(result.__dataclass_fields__)
    return list(getattr(result, "__dict__", ()))


def _is_a_list_of_records(result: Any) -> bool:
    """Whether it lists dicts or objects that are alike, one for each time or for each path."""
    if not isinstance(result, list) or len(result) < FEWEST_STATES:
        return False
    last = result[-1]
    if isinstance(last, Mapping):
        return all(isinstance(entry, Mapping) for entry in result) and all(
            isinstance(key, str) for key in last
        )
    is_an_object = hasattr(last, "__dict__") and not hasattr(last, "__len__")
    return is_an_object and all(type(entry) is type(last) for entry in result)


def _as_one_array(result: Any, keys: list[Any]) -> Array | None:
    """The result as an array of floats, unless it holds separate parts or no numbers.

    A list of paths of unequal lengths is one array, which is padded with NaN.
    """
    is_a_few = isinstance(result, tuple | list) and len(result) < FEWEST_STATES
    has_names = isinstance(result, Mapping) or (is_a_frame(result) and len(keys) > 1)
    if is_a_few or has_names:
        return None
    with suppress(Exception):
        values = as_array(result)
        if values.dtype.kind in "fiu":
            return values.astype(float)
    with suppress(Exception):
        if are_paths_of_unequal_lengths(result):
            paths = ragged.padded(result)
            if paths.lengths is not None and np.ptp(paths.lengths) > _MISCOUNT:
                return paths.array
    return None


def are_paths_of_unequal_lengths(part: Any) -> bool:
    """Whether a part lists such paths. A tuple of arrays of several sizes holds separate parts."""
    if isinstance(part, tuple) or not ragged.is_ragged(part):
        return False
    # The first of a list of states may be a single start for all paths.
    is_of_states = len(part) >= FEWEST_STATES and len({np.shape(item) for item in part[1:]}) == 1
    return not (is_of_states and np.size(part[0]) < np.size(part[1]) and len(part[0]) == 1)


def _arrays_below(
    result: Any, variables: tuple[str, ...], place: Place
) -> Iterator[tuple[Place, Array]]:
    keys = _keys(result, variables)
    values = _as_one_array(result, keys)
    if values is not None:
        yield place, values
        if not is_a_frame(result):  # which has its index too
            return
    if len(place) >= _DEEPEST:
        return
    for key in keys[:_MOST_KEYS]:
        with suppress(Exception):  # the user's objects may raise anything
            yield from _arrays_below(inside(result, key), variables, (*place, key))


def arrays_in(result: Any, variables: tuple[str, ...] = ()) -> dict[Place, Array]:
    """Each array of numbers in a result, by its place.

    A DataFrame is one array, unless its columns have the names of `variables`.
    """
    return dict(_arrays_below(result, variables, ()))


def size_of(result: Any) -> int:
    """How many numbers the arrays in a result hold."""
    return sum(values.size for _, values in _arrays_below(result, (), ()))


def is_rising(values: Array) -> bool:
    """Whether an array could be times: it has one axis, along which it rises."""
    return values.ndim == 1 and len(values) > 1 and bool((np.diff(values) > 0).all())
