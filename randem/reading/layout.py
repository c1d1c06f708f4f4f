"""Where the states and the times lie in a result, and how their axes are ordered."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from randem.arrays import Array
from randem.calling.misbehaviour import Misbehaviour
from randem.code import named
from randem.code.base import RETURNED
from randem.reading import parts
from randem.reading.parts import INDEX, Place, as_array

# An order of axes is spelt in these letters: "np" has a row for each time, a column for each path.
AXES = {"p": "path", "n": "time", "d": "coordinate", "m": "noise"}
_OUR_AXES = "pnd"


@dataclass(frozen=True)
class Layout:
    """How to get the states and their times out of a result."""

    places: tuple[Place, ...] = ((),)  # of the states, or of each variable in turn
    axes: str = ""  # of the array at each of those places, by the letters of AXES
    times: Place | None = None
    has_start: bool = True  # the first state along the time axis is the start
    is_move: bool = False  # a single step returns what is to be added to the state
    in_outputs: bool = False  # each place begins with the name of an attribute or a variable

    @property
    def has_time_axis(self) -> bool:
        """Whether the result holds the state after each step, and not the end state alone."""
        return "n" in self.axes

    @property
    def start_rows(self) -> int:
        """How many states along the time axis come before that of the first step."""
        return 1 if self.has_start else 0

    def select(self, result: Any, convert: Callable[[Any], Any] = as_array) -> list[Any]:
        """The parts of a result that hold the states."""
        return [convert(parts.at(result, place)) for place in self.places]

    def arranged(self, selected: list[Any], paths: int, d: int) -> Array:
        """The selected parts as one array (paths, times, d). Axes of length 1 may come and go."""
        axes = self.axes + "".join(axis for axis in _OUR_AXES if axis not in self.axes)
        sizes = {"p": paths, "n": -1 if self.has_time_axis else 1, "d": d // len(selected)}
        shape = [sizes[axis] for axis in axes]
        our_order = [axes.index(axis) for axis in _OUR_AXES]
        columns = []
        for part in selected:
            reshaped = _with_shape(part, shape)
            if reshaped is None:
                raise Misbehaviour(
                    f"returned {part.dtype} values of the shape {part.shape} for {paths} paths and "
                    f"d = {d}, though it was read to return {self}.",
                    raised="ValueError",
                )
            columns.append(reshaped.transpose(our_order))
        return columns[0] if len(columns) == 1 else np.concatenate(columns, axis=2)

    def states(self, result: Any, paths: int, d: int) -> Array:
        """The states in a result, (paths, times, d)."""
        return self.arranged(self.select(result), paths, d)

    def times_of(self, result: Any) -> Array | None:
        """The times in a result, in their order, and once, even if each path has a copy."""
        if self.times is None:
            return None
        times = as_array(parts.at(result, self.times)).ravel()
        _, first_indices = np.unique(times, return_index=True)
        return times[np.sort(first_indices)]

    def __str__(self) -> str:
        """Such as "the states by (time, path) in result[1], and their times in result[0]"."""
        if self.has_time_axis:
            text = "the states"
        elif self.is_move:
            text = "its move"
        else:
            text = "the end state"
        if self.axes:
            text += f" by ({axes_in_words(self.axes)})"
        if self.has_time_axis and not self.has_start:
            text += " without the start"
        is_the_whole_result = self.places in (((),), ((RETURNED,),))
        if not is_the_whole_result:
            text += f" in {places_in_words(self.places, self.in_outputs)}"
        if self.times is not None:
            text += f", and their times in {_place_in_words(self.times, self.in_outputs)}"
        return text


def _with_shape(part: Any, shape: list[int]) -> Array | None:
    """The part in this shape, if it holds real numbers and differs only in axes of length 1."""
    with suppress(ValueError):
        reshaped = part.reshape(shape)
        if reshaped.squeeze().shape == part.squeeze().shape and part.dtype.kind in "fiu":
            return reshaped
    return None


def axes_in_words(axes: str) -> str:
    return ", ".join(AXES[axis] for axis in axes)


def places_in_words(places: tuple[Place, ...], in_outputs: bool) -> str:
    """The places as Python would spell them, such as "result[1]['S'], result[1]['v']"."""
    return ", ".join(_place_in_words(place, in_outputs) for place in places)


def _place_in_words(place: Place, in_outputs: bool) -> str:
    name, *keys = place if in_outputs else (RETURNED, *place)
    return str(name) + "".join(".index" if key is INDEX else f"[{key!r}]" for key in keys)


def variable_at(
    result: Any, place: Place, variables: tuple[str, ...], over_time: bool = False
) -> str | None:
    """The variable that a part of the result is named after, if there is one.

    A part that holds states `over_time` may also have a name such as x_history.
    """
    name = parts.name_of(result, place).rpartition(".")[2]  # theta, for sim.theta
    return named.variable_of(name, variables, over_time)
