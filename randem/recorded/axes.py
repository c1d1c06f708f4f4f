"""Which axis holds the paths, which the times, and which the variables.

The axis of the variables is known by its length. Two signs tell time from the paths:

    the start    the first states are the same on every path
    memory       a state is correlated with the next one in time, and not with the next path's

memory.py measures the second. Each sign can mislead, so signs that disagree settle nothing. Only
then is an axis chosen for being as long as the known times, since as many paths as steps is a
common choice.

A *layout* is one assignment of these roles to the axes. Axes that are left over hold more paths, as
the last does in (times, particles, 3).
"""

import math
from dataclasses import dataclass

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.recorded.likeness import COMPARED_MOVES, move_alike
from randem.recorded.memory import has_memory, may_be_sorted_starts, wander_alike
from randem.recorded.stored import Stored, load, long_axes

# The signs are sought in an array's *corner*: this many first values along each axis. They are
# plain by then, and cost milliseconds.
_CORNER = 96
_FAR = 2**14  # states, for which paths are followed if their corner looks sorted
_FURTHER_ENTRIES = 4  # of each further axis in a corner: all coordinates of a point in space


@dataclass(frozen=True)
class AxisRoles:
    """The axis of each role.

    `path` is None for a single path, and `variable` is None if an array holds a single variable.
    Each entry along the `further` axes is a path too. They count faster than `path` does.
    """

    time: int
    path: int | None
    variable: int | None
    further: tuple[int, ...] = ()

    def paths(self, shape: tuple[int, ...]) -> int:
        """The number of paths in an array of this shape."""
        if self.path is None:
            return 1
        return shape[self.path] * math.prod(shape[axis] for axis in self.further)

    def __str__(self) -> str:
        roles = {self.time: "time", self.path: "path", self.variable: "variable"}
        roles |= dict.fromkeys(self.further, "path")
        axes = sorted(axis for axis in roles if axis is not None)
        return "(" + ", ".join(roles[axis] for axis in axes) + ")"


def find_layout(
    arrays: tuple[Stored, ...],
    variables: tuple[str, ...],
    time_axis: int | None,
    states: int | None,
) -> AxisRoles:
    """The layout of one array for each of `variables`, or of one array for them all.

    `time_axis`, and the number of `states` in a path, are given where they are known.
    """
    shape = arrays[0].shape
    layouts = _possible(shape, variables if len(arrays) == 1 else variables[:1])
    if time_axis is not None:
        layouts = _with_time_axis(layouts, shape, time_axis)
    if len(layouts) > 1:
        # Each step narrows the layouts, unless it would leave none.
        layouts = _shown_by_data(layouts, arrays) or layouts
        layouts = [layout for layout in layouts if shape[layout.time] == states] or layouts
    if len(layouts) > 1 and time_axis is None:
        raise ambiguous(layouts, shape)
    _require_like_entries(arrays, layouts[0], variables)
    return layouts[0]


def _possible(shape: tuple[int, ...], variables: tuple[str, ...]) -> list[AxisRoles]:
    """Every layout that the shape allows, those with the variables last coming first."""
    axes = long_axes(shape)
    variable_axes: list[int | None] = [None]
    if len(variables) > 1:
        variable_axes = [axis for axis in reversed(axes) if shape[axis] == len(variables)]
    if not variable_axes:
        raise UsageError(
            f"the equation has {len(variables)} variables, {', '.join(variables)}, but no axis of "
            f"the shape {shape} has that length. Record every variable: along one axis, or under "
            "its name."
        )
    layouts = []
    for variable in variable_axes:
        others = [axis for axis in axes if axis != variable]
        if not others:
            raise UsageError(
                f"the shape {shape} leaves one state for each path. Record at least 2 states."
            )
        for time in others:
            of_paths = [axis for axis in others if axis != time]
            path = max(of_paths, key=lambda axis: shape[axis], default=None)
            further = tuple(axis for axis in of_paths if axis != path)
            layouts.append(AxisRoles(time, path, variable, further))
    return layouts


def _require_like_entries(
    arrays: tuple[Stored, ...], layout: AxisRoles, variables: tuple[str, ...]
) -> None:
    """Refuse further axes that seem to hold other quantities, such as a velocity beside x."""
    if not layout.further:
        return
    assert layout.path is not None
    shape = arrays[0].shape
    times = COMPARED_MOVES // min(_CORNER, shape[layout.path])
    for array in arrays:
        corner = _corner_of(array, layout, times)
        front = np.moveaxis(
            corner, (layout.path, layout.time, *layout.further), range(2 + len(layout.further))
        )
        entries = math.prod(corner.shape[axis] for axis in layout.further)
        by_variable = np.moveaxis(front.reshape(*front.shape[:2], entries, -1), -1, 0)
        if not all(map(move_alike, by_variable)):
            first_entry = ", ".join("0" if k in layout.further else ":" for k in range(len(shape)))
            raise UsageError(
                f"the shape {shape} has more axes than paths and times of {', '.join(variables)} "
                "need, and its entries do not move alike, as more paths would. Give just the "
                f"entry that the equation is for, such as [{first_entry}], or give the equation "
                "a variable for each entry."
            )


def _with_time_axis(
    layouts: list[AxisRoles], shape: tuple[int, ...], time_axis: int
) -> list[AxisRoles]:
    """Those of the layouts that have time along this axis, which may count from the end."""
    kept = [layout for layout in layouts if time_axis in (layout.time, layout.time - len(shape))]
    if not kept:
        axes = sorted({layout.time for layout in layouts})
        options = " or ".join(f"--bind time_axis={axis}" for axis in axes)
        raise UsageError(
            f"axis {time_axis} of the shape {shape} cannot hold the times. Record at least 2 "
            f"states of each path, or use {options}"
        )
    return kept


def _corner_of(array: Stored, layout: AxisRoles, times: int) -> Array:
    """The first values along each axis of one array."""
    lengths = {layout.time: times} | dict.fromkeys(layout.further, _FURTHER_ENTRIES)
    corner = tuple(slice(lengths.get(axis, _CORNER)) for axis in range(len(array.shape)))
    return load(array.part(corner))


def _corner(arrays: tuple[Stored, ...], layout: AxisRoles, times: int = _CORNER) -> Array:
    """The first states of the first paths, as (paths, times, variables) in this layout."""
    assert layout.path is not None
    corners = np.stack([_corner_of(array, layout, times) for array in arrays], axis=-1)
    states = np.moveaxis(corners, (layout.path, layout.time), (0, 1))
    return states.reshape(*states.shape[:2], -1)


def _shown_by_data(layouts: list[AxisRoles], arrays: tuple[Stored, ...]) -> list[AxisRoles]:
    """The layouts that the signs speak for."""
    with_common_start = []
    time_axes = set()  # memory cannot tell two paths from two variables
    for layout in layouts:
        if layout.path is None:
            continue
        states = _corner(arrays, layout)
        if (states[:, 0] == states[0, 0]).all():
            with_common_start.append(layout)
        if not has_memory(states):
            continue
        if not may_be_sorted_starts(states) or wander_alike(_corner(arrays, layout, _FAR)):
            time_axes.add(layout.time)
    if not time_axes:
        return with_common_start
    return [layout for layout in with_common_start or layouts if layout.time in time_axes]


def ambiguous(layouts: list[AxisRoles], shape: tuple[int, ...]) -> UsageError:
    """The refusal to choose among `layouts`, with the option that chooses each."""
    by_time_axis: dict[int, AxisRoles] = {}
    for layout in layouts:
        by_time_axis.setdefault(layout.time, layout)
    options = ", or ".join(
        f"--bind time_axis={axis} for {layout.paths(shape):,} path(s) of {shape[axis]:,} states, "
        f"by {layout}"
        for axis, layout in sorted(by_time_axis.items())
    )
    message = f"the values do not show which axis of the shape {shape} is which. Add {options}."
    if len(by_time_axis) < len(layouts):
        message += " For another order, give each variable under its name, in a dict or a .npz."
    return UsageError(message)
