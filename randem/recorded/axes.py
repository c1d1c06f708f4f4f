"""Which axis holds the paths, which the times, and which the variables.

The axis of the variables is known by its length. Two signs tell time from the paths:

    the start    the first states are the same on every path
    memory       a state is correlated with the next one in time, and not with the next path's

Memory is measured on what is left after each path's own level and the paths' common trend are taken
out. Those two prove nothing: a few paths that rise together look just like a few states of paths
from sorted starts. Each sign can still mislead, so signs that disagree settle nothing. Only then is
an axis chosen for being as long as the known times, since as many paths as steps is a common
choice.

A *layout* is one assignment of these roles to the axes. Axes that are left over hold more paths, as
the last does in (times, particles, 3).
"""

import math
from dataclasses import dataclass

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.recorded.likeness import COMPARED_MOVES, move_alike
from randem.recorded.stored import Stored, load, long_axes

# The signs are sought in an array's *corner*: this many first values along each axis. They are
# plain by then, and cost milliseconds.
_CORNER = 96
_LEAST_CORRELATION = 0.15  # less can come from how the noise was drawn, as with Sobol points
_STANDARD_ERRORS = 4.0  # which chance exceeds once in 30,000 arrays
_SORTED = 0.95  # a rank correlation, which allows for starts that are repeated
_NEARLY_SORTED = 0.8  # what a step or two leave of that order
_FIRST_PATHS = 3  # one random walk is often nearly sorted, and so many seldom are
_ENOUGH_TO_LACK_MEMORY = 12  # values along an axis. Among fewer, a random walk may show none.
_FAR = 2**14  # states, for which paths are followed if their corner looks sorted
_LEAST_SHARE_OF_TURNS = 0.05  # a grid that repeats after each corner turns at 2% of its points
_ENOUGH_TO_ROUGHEN = 4  # times. The noise of the fourth is at least twice that of the first
_ROUGHER = 1.5  # safely under that factor of 2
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
        if not _may_be_sorted_starts(states) or _wander_alike(_corner(arrays, layout, _FAR)):
            time_axes.add(layout.time)
    if not time_axes:
        return with_common_start
    return [layout for layout in with_common_start or layouts if layout.time in time_axes]


def _may_be_sorted_starts(states: Array) -> bool:
    """Whether the memory of (paths, times, variables) could come from having the two axes swapped.

    If they are swapped and the starts are sorted, the first "path" is those starts, and the next
    ones are nearly sorted too. Paths from neighbouring starts stay alike, which mimics memory. But
    the other axis, the true time, then shows memory as well, unless it is too short for that.
    """
    inside = states[:_FIRST_PATHS, 1:-1]  # an index or the times may stand at either end
    first_is_sorted = _sortedness(inside[0]) > _SORTED
    all_are_nearly_sorted = min(map(_sortedness, inside)) > _NEARLY_SORTED
    if not (first_is_sorted or all_are_nearly_sorted):
        return False
    return len(states) < _ENOUGH_TO_LACK_MEMORY or has_memory(states.swapaxes(0, 1))


def _wander_alike(states: Array) -> bool:
    """Whether (paths, times, variables), followed far beyond the corner, rule out sorted starts.

    A strong drift can sort the first states of true paths, but they go on to turn often, and all
    are equally rough. Starts on a grid or a curve seldom turn, and each later time is rougher.
    """
    if len(states) < _ENOUGH_TO_ROUGHEN or not np.isfinite(states).all():
        return False
    first, last = states[0], states[-1]
    moves = np.diff(first, axis=0)
    turns_often = np.mean(moves[1:] * moves[:-1] < 0) > _LEAST_SHARE_OF_TURNS
    roughness = [np.abs(np.diff(path, n=2, axis=0)).mean(axis=0) for path in (first, last)]
    is_as_rough = (roughness[1] <= _ROUGHER * roughness[0]).all()
    return bool(turns_often and is_as_rough and _sortedness(first) < _NEARLY_SORTED)


def _sortedness(path: Array) -> float:
    """Spearman's |correlation| of (times, variables) with time, for the least sorted variable."""
    positions = np.arange(len(path))
    ranks_by_variable = _ranks(path[None])[0].T
    varying = [ranks for ranks in ranks_by_variable if ranks.any()]
    correlations = [abs(np.corrcoef(positions, ranks)[0, 1]) for ranks in varying]
    return min(correlations, default=1.0)


def has_memory(states: Array) -> bool:
    """Whether (paths, times, variables) is correlated from one time to the next beyond chance.

    Without memory, Fisher's artanh of the serial correlation has a standard error of about
    1 / sqrt(degrees of freedom). Paths that are correlated by r count as fewer, by the factor
    (1 - r) / (1 + r) of an autoregression's effective sample size.
    """
    residuals = _ranks(states)
    residuals -= residuals.mean(axis=0, keepdims=True)
    residuals -= residuals.mean(axis=1, keepdims=True)
    if np.allclose(residuals, 0):
        return False
    paths, times, _ = states.shape
    across = max(0, _serial_correlation(residuals, axis=0))
    independent_paths = max(1, (paths - 1) * (1 - across) / (1 + across))
    by_chance = np.tanh(_STANDARD_ERRORS / np.sqrt(independent_paths * (times - 1)))
    return bool(_serial_correlation(residuals, axis=1) > max(_LEAST_CORRELATION, by_chance))


def _serial_correlation(values: Array, axis: int) -> float:
    """The correlation r of neighbours along an axis, by von Neumann's ratio.

    Their differences have a mean square of 2 (1 - r) times the variance.
    """
    mean_square = np.mean(np.diff(values, axis=axis) ** 2)
    return float(1 - mean_square / (2 * values.var(axis=axis, ddof=1).mean()))


def _ranks(states: Array) -> Array:
    """The rank of each state among all those of its variable. Equal states share a rank.

    Ranks put every variable on one scale, tame heavy tails, and give NaN a value.
    """
    ranks = np.empty(states.shape)
    for variable in range(states.shape[2]):
        _, inverse = np.unique(states[..., variable], return_inverse=True)
        ranks[..., variable] = inverse.reshape(states.shape[:2])
    return ranks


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
