"""Arrays that are read a block at a time, and what a source was found to hold."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from randem.arguments import UsageError
from randem.arrays import Array, to_numpy
from randem.tables.numerals import quoted

# Pages that a map has touched stay resident until it is closed. So one map serves only this many
# bytes of the file, which is still enough for the cost of opening it not to show.
_MAPPED_SPAN = 2**24
_NOT_REAL = {  # by NumPy's letter for a kind of type
    "b": "truth values",
    "c": "complex numbers",
    "m": "durations",
    "M": "dates",
    "O": "Python objects",
    "S": "text",
    "T": "text",
    "U": "text",
}

Lengths = NDArray[np.intp]  # the number of states of each path


@dataclass(frozen=True, eq=False)
class InMemory:
    """An array that is neither copied nor changed."""

    array: NDArray[Any]
    lengths: Lengths | None = None  # if it holds paths that were padded with NaN to one length

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.array.dtype

    def part(self, index: tuple[slice, ...]) -> "InMemory":
        """The block that one slice for each axis selects."""
        return InMemory(self.array[index])

    def field(self, name: str) -> "InMemory":
        """One field of a structured array."""
        return InMemory(self.array[name])

    def copy_to(self, target: Array) -> None:
        target[...] = self.array


@dataclass(frozen=True)
class OnDisk:
    """An array in a file, with the methods of `InMemory`. Only `copy_to` reads the file."""

    path: str
    offset: int  # of the first value, in bytes
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    dtype: np.dtype[Any]

    def part(self, index: tuple[slice, ...]) -> "OnDisk":
        offset = self.offset
        shape = []
        strides = []
        for selection, length, stride in zip(index, self.shape, self.strides, strict=True):
            kept = range(length)[selection]
            offset += kept.start * stride
            shape.append(len(kept))
            strides.append(kept.step * stride)
        return replace(self, offset=offset, shape=tuple(shape), strides=tuple(strides))

    def field(self, name: str) -> "OnDisk":
        assert self.dtype.fields is not None
        dtype, offset = self.dtype.fields[name][:2]
        one_record = np.empty((), dtype)  # a field may be an array itself
        shape = self.shape + one_record.shape
        strides = self.strides + one_record.strides
        return OnDisk(self.path, self.offset + offset, shape, strides, dtype.base)

    def copy_to(self, target: Array) -> None:
        """A block that spans much of the file is read in halves, along its slowest axis."""
        if target.size == 0:
            return
        spans = (np.array(self.shape) - 1) * np.abs(self.strides)
        if spans.sum() <= _MAPPED_SPAN:
            target[...] = self._mapped()
            return
        strides_of_long_axes = np.where(spans > 0, np.abs(self.strides), 0)
        axis = int(np.argmax(strides_of_long_axes))
        middle = self.shape[axis] // 2
        for half in (slice(middle), slice(middle, None)):
            index = along(len(self.shape), {axis: half})
            self.part(index).copy_to(target[index])

    def _mapped(self) -> NDArray[Any]:
        try:
            file = np.memmap(self.path, np.uint8, mode="r")
            return np.ndarray(self.shape, self.dtype, file, self.offset, self.strides)
        except (OSError, ValueError, TypeError):
            raise UsageError(
                f"{self.path!r} was changed or removed while it was read. Try again."
            ) from None


Stored = InMemory | OnDisk


@dataclass(frozen=True, eq=False)
class Times:
    """Times as a source or an option holds them, not yet validated."""

    values: NDArray[Any]
    origin: str  # for messages, such as "the column 't'"
    line_numbers: NDArray[np.int64] | None = None  # of each time, if they run down a text file


@dataclass(frozen=True)
class Contents:
    """What a source holds: one array for each variable, all of one shape, or one for them all."""

    arrays: tuple[Stored, ...]
    times: Times | None = None
    time_axis: int | None = None  # if the source's own form settles it
    notes: tuple[str, ...] = ()

    @property
    def lengths(self) -> Lengths | None:
        """The number of states of each path, if those differ."""
        first = self.arrays[0]
        if not isinstance(first, InMemory) or first.lengths is None:
            return None
        return first.lengths if np.ptp(first.lengths) else None


def along(ndim: int, slices: dict[int, slice]) -> tuple[slice, ...]:
    """An index that applies `slices` to their axes, and keeps the other axes whole."""
    return tuple(slices.get(axis, slice(None)) for axis in range(ndim))


def load(stored: Stored) -> Array:
    """All the values, in a new array."""
    values = np.empty(stored.shape)
    stored.copy_to(values)
    return values


def long_axes(shape: tuple[int, ...]) -> list[int]:
    """The axes that matter: one of length 1 can be read as anything."""
    return [axis for axis, length in enumerate(shape) if length > 1]


def as_stored(values: object, label: str) -> Stored:
    """The user's array of any library, or nested lists. `label` names it in messages."""
    if isinstance(values, InMemory | OnDisk):
        return values
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        values = np.where(values.mask, np.nan, values.data)
    try:
        return InMemory(to_numpy(values))
    except (ValueError, TypeError, RuntimeError) as error:
        raise UsageError(
            f"{label} is not an array of numbers ({quoted(str(error))}). Give every path the "
            "same number of states, and give times with them as a tuple: (t, paths)."
        ) from None


def as_numbers(values: object, label: str) -> Stored:
    """The user's array, which must hold real numbers, and at least one. `label` names it."""
    stored = as_stored(values, label)
    if stored.dtype.kind not in "fiu":
        held = _NOT_REAL.get(stored.dtype.kind, f"values of type {quoted(str(stored.dtype))}")
        raise UsageError(f"{label} holds {held}. Give real numbers, as float64 or float32.")
    if math.prod(stored.shape) == 0:
        raise UsageError(f"{label} is empty: its shape is {stored.shape}. Record some states.")
    return stored
