"""Where the states and the times lie in a function's result, and how their axes are ordered."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from itertools import islice, permutations
from typing import Any, NamedTuple

import numpy as np

from randem import arrays
from randem.arrays import Array
from randem.solvers.base import Misbehaviour

AXES = {"p": "path", "n": "time", "d": "coordinate", "m": "noise"}
_FEWEST_STATES = 6  # a shorter tuple or list is one of parts, since a probe has more paths
_DEEPEST, _MOST_ORDERS = 3, 24


class Cut(NamedTuple):
    """A slice of an array along one axis."""

    axis: int
    start: int | None
    stop: int | None

    def __repr__(self) -> str:
        return ":, " * self.axis + f"{self.start or ''}:{self.stop or ''}"


Place = tuple[int | str | Cut, ...]  # the keys, attributes and slices that lead to part of a result


def as_array(part: Any) -> Any:
    """Also of a list of tensors, or of states of which the first is a bare number."""
    try:
        return arrays.to_numpy(part)
    except (ValueError, RuntimeError, TypeError):
        return np.array(np.broadcast_arrays(*map(as_array, part)))


def _at(result: Any, key: Any) -> Any:
    if isinstance(key, Cut):
        return as_array(result)[(*[np.s_[:]] * key.axis, slice(key.start, key.stop))]
    return result[key] if isinstance(result, Mapping | tuple | list) else getattr(result, key)


def _parts(result: Any, place: Place = ()) -> Iterator[tuple[Place, Array]]:
    keys: Any = getattr(result, "__dataclass_fields__", getattr(result, "__dict__", ()))
    if isinstance(result, Mapping | tuple | list):
        keys = list(result) if isinstance(result, Mapping) else range(len(result))
    if not isinstance(result, Mapping | tuple | list) or len(keys) >= _FEWEST_STATES:
        with suppress(Exception):
            if (values := as_array(result)).dtype.kind in "fiu":
                yield place, values.astype(float)
                return
    for key in keys if len(place) < _DEEPEST else ():
        yield from _parts(_at(result, key), (*place, key))


def _cuts(values: Array, x0: Array, end: float) -> Iterator[tuple[Cut, Cut | None]]:
    """The states and their times, where one array holds both. Or else the end state, where an
    array holds only that and the start."""
    for axis, size in enumerate(values.shape):
        ways = [((1, None), (None, 1)), ((None, -1), (-1, None))] * (1 < size <= len(x0) + 1)
        for states, times in ([Cut(axis, *ends) for ends in way] for way in ways):
            edge = np.unique(_at(values, times))
            if len(edge) >= _FEWEST_STATES and len(edge) in values.shape and _is_a_grid(edge, end):
                yield states, times
            elif size == 2 and states.start and np.array_equal(edge, np.unique(x0)):
                yield states, None


@dataclass(frozen=True)
class Layout:
    places: tuple[Place, ...]  # of the states, or of each variable in turn
    axes: str  # of each of those, by the letters of AXES
    times: Place | None = None
    has_start: bool = True
    is_move: bool = False  # a single step returns what is to be added to the state

    def select(self, result: Any, convert: Callable[[Any], Any] = as_array) -> list[Any]:
        return [convert(reduce(_at, place, result)) for place in self.places]

    def times_of(self, result: Any) -> Array | None:
        """In the order in which they are returned, and once, even if each path has a copy."""
        if self.times is None:
            return None
        times = as_array(reduce(_at, self.times, result)).ravel()
        return times[np.sort(np.unique(times, return_index=True)[1])]

    def arranged(self, parts: list[Any], paths: int, d: int) -> Array:
        """(paths, times, d). Axes of length 1 may come and go."""
        axes = self.axes + "".join(axis for axis in "pnd" if axis not in self.axes)
        sizes = {"p": paths, "n": -1 if "n" in self.axes else 1, "d": d // len(parts)}
        found = []
        for part in parts:
            with suppress(ValueError):
                shaped = part.reshape([sizes[axis] for axis in axes])
                if shaped.squeeze().shape == part.squeeze().shape and part.dtype.kind in "fiu":
                    found.append(shaped.transpose([axes.index(axis) for axis in "pnd"]))
                    continue
            raise Misbehaviour(
                f"returned {part.dtype} values of the shape {part.shape} for {paths} paths and "
                f"d = {d}, though it was read to return {self}.",
                raised="ValueError",
            )
        return found[0] if len(found) == 1 else np.concatenate(found, axis=2)

    def __str__(self) -> str:
        def named(place: Place) -> str:
            return "result" + "".join(f"[{key!r}]" for key in place)

        what = "the states" if "n" in self.axes else "its move" if self.is_move else "the end state"
        axes = f" by ({', '.join(AXES[axis] for axis in self.axes)})" if self.axes else ""
        start = " without the start" if "n" in self.axes and not self.has_start else ""
        where = f" in {', '.join(map(named, self.places))}" if any(self.places) else ""
        times = "" if self.times is None else f", and their times in {named(self.times)}"
        return f"{what}{axes}{start}{where}{times}"


def found_in(
    results: list[Any],
    steps: tuple[int, int],
    paths: int,
    x0: Array,
    end: float,
    one_step: bool,
    near: float = 1 / 2,
) -> Layout | None:
    """From two runs, of these numbers of steps and `paths` paths, of which the first goes up to
    the time `end`. They start within the share `near` of x0, where that is not NaN."""
    first, second = (dict(_parts(result)) for result in results)
    letters, fitting, times = {paths: "p", len(x0): "d", 1: ""}, {}, None
    first = {k: v for k, v in first.items() if k in second and second[k].ndim == v.ndim}
    for place, values in [] if one_step else list(first.items()):
        for states, column in _cuts(values, x0, end):
            times = (*place, column) if column else times
            for parts in (first, second):
                parts[(*place, states)] = _at(parts[place], states)
    for place, values in first.items():
        sizes = zip(values.shape, second[place].shape, strict=True)
        grown = {(steps[0] + more, steps[1] + more): "n" for more in (-1, 0, 1, 2)}
        axes = "".join(letters.get(a, "?") if a == b else grown.get((a, b), "?") for a, b in sizes)
        if axes == "n" and _is_a_grid(values.ravel(), end):
            times = place if times is None else times
        elif len({*axes} - {"?"}) == len(axes) and ("p" in axes) == (paths > 1):
            fitting[place] = axes
    layouts = [Layout((place,), axes, times) for place, axes in fitting.items()]
    if len(x0) > 1:  # or else a tuple of variables
        layouts = [layout for layout in layouts if "d" in layout.axes]
        for axes in dict.fromkeys(axes for axes in fitting.values() if "d" not in axes):
            orders = permutations([place for place in fitting if fitting[place] == axes], len(x0))
            layouts += [Layout(places, axes, times) for places in islice(orders, _MOST_ORDERS)]

    def unlikeliness(layout: Layout) -> tuple[bool, bool]:
        """It may also return its noise, or its end state beside all states."""
        X = layout.arranged(layout.select(results[0]), paths, len(x0))
        return bool((np.abs(X[0, 0] - x0) > near * np.abs(x0)).any()), "n" not in layout.axes

    return min(layouts, key=unlikeliness, default=None)


def _is_a_grid(values: Array, end: float) -> bool:
    steps = np.diff(values)
    return bool(0 < steps.max() < 2 * steps.min() and abs(values[-1] - end) <= abs(end) / 2)
