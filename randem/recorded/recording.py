"""Recorded paths, whatever held them."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from randem.arrays import Array
from randem.recorded.axes import AxisRoles
from randem.recorded.stored import InMemory, Lengths, Stored, along

# For the reader of a report, whose particles or coordinates may not be independent.
ENTRIES_AS_PATHS = (
    "each entry is taken for an independent path; if they are coupled, the equation must say how"
)


@dataclass(frozen=True, eq=False)
class Recording:
    """Paths at common times. It can be pickled. A .npy file's states stay on disk until needed."""

    times: Array  # (n + 1,), strictly increasing, perhaps uneven
    paths: int
    precision: float  # machine epsilon of the stored type; float64's for integers and text
    lines: tuple[str, ...]  # how it was read, for its author to confirm
    _arrays: tuple[Stored, ...] = field(repr=False)
    _layout: AxisRoles = field(repr=False)
    lengths: Lengths | None = field(default=None, repr=False)  # of each path, if some end early

    @classmethod
    def from_states(cls, states: Array, times: Array, precision: float) -> Self:
        """The recording of states that are laid out as (paths, times, variables)."""
        layout = AxisRoles(path=0, time=1, variable=2)
        return cls(times, len(states), precision, (), (InMemory(states),), layout)

    @property
    def time_axis(self) -> int:
        """The axis along which time runs in the user's own array or table."""
        return self._layout.time

    @property
    def has_further_axes(self) -> bool:
        """Whether the paths lie along more than one axis, as in (times, particles, 3)."""
        return bool(self._layout.further)

    def alike(self, source: object) -> Self | None:
        """The recording of an array or a dict of arrays, if those have the shapes of this one's."""
        arrays: list[Any] = list(source.values()) if isinstance(source, dict) else [source]
        shapes = [array.shape if isinstance(array, np.ndarray) else None for array in arrays]
        if shapes != [array.shape for array in self._arrays]:
            return None
        return replace(self, _arrays=tuple(map(InMemory, arrays)), lengths=None)

    def states(self, paths: slice, times: slice) -> Array:
        """A new float64 array (paths, times, variables). NaN and infinity pass through.

        A path that has ended is NaN.
        """
        times = slice(*times.indices(len(self.times)))  # the arrays may go on beyond the times
        states = gather(self._arrays, self._layout, paths, times)
        if self.lengths is not None:
            states[self.has_ended(paths, times)] = np.nan
        return states

    def has_ended(self, paths: slice, times: slice) -> np.ndarray:
        """Whether each of these paths has no state at each of these times, as (paths, times)."""
        chosen = range(len(self.times))[times]
        if self.lengths is None:
            return np.zeros((len(range(self.paths)[paths]), len(chosen)), bool)
        return np.arange(chosen.start, chosen.stop, chosen.step) >= self.lengths[paths, None]


def gather(arrays: tuple[Stored, ...], layout: AxisRoles, paths: slice, times: slice) -> Array:
    """The chosen states as (paths, times, variables), from arrays that are laid out alike."""
    shape = arrays[0].shape
    slices = {layout.time: times}
    if layout.path is not None:
        slices[layout.path] = paths
    variables = len(arrays) if layout.variable is None else shape[layout.variable]
    path_count = len(range(layout.paths(shape))[paths])
    time_count = len(range(shape[layout.time])[times])
    states = np.empty((path_count, time_count, variables))
    if states.size == 0:
        return states
    if layout.further:
        _fill_by_entry(states, arrays, layout, range(layout.paths(shape))[paths], times)
        return states

    for position, array in enumerate(arrays):
        target = states if len(arrays) == 1 else states[:, :, position : position + 1]
        block = array.part(along(len(shape), slices))
        block.copy_to(_as_laid_out(target, layout, len(shape)))
    return states


def _fill_by_entry(
    states: Array, arrays: tuple[Stored, ...], layout: AxisRoles, chosen: range, times: slice
) -> None:
    """Fills in the states of the chosen paths, for one entry of the further axes at a time.

    With K such entries, path p is entry p % K of row p // K.
    """
    shape = arrays[0].shape
    lengths = [shape[axis] for axis in layout.further]
    entries = math.prod(lengths)
    period = entries // math.gcd(entries, chosen.step)  # so many chosen paths on, an entry recurs
    for first in range(min(period, len(chosen))):
        of_the_entry = chosen[first::period]
        row, entry = divmod(of_the_entry[0], entries)
        rows = slice(row, of_the_entry[-1] // entries + 1, of_the_entry.step // entries)
        indices = map(int, np.unravel_index(entry, lengths))
        slices = {axis: slice(k, k + 1) for axis, k in zip(layout.further, indices, strict=True)}
        blocks = tuple(array.part(along(len(shape), slices)) for array in arrays)
        states[first::period] = gather(blocks, replace(layout, further=()), rows, times)


def _as_laid_out(states: Array, layout: AxisRoles, ndim: int) -> Array:
    """A view of (paths, times, variables) with the `ndim` axes of the stored array."""
    roles = (layout.path, layout.time, layout.variable)
    absent = tuple(position for position, axis in enumerate(roles) if axis is None)
    present = [axis for axis in roles if axis is not None]
    unused = tuple(axis for axis in range(ndim) if axis not in present)
    return np.expand_dims(states.squeeze(absent).transpose(np.argsort(present)), unused)
