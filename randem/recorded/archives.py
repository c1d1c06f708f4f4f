"""NumPy's .npy and .npz files. Sizes are judged from headers, and nothing is ever unpickled."""

import lzma
import math
import os
import re
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from randem.arguments import (
    MAX_RECORDED_BYTES,
    MAX_RECORDED_ENTRIES,
    MAX_RECORDED_VALUES,
    UsageError,
)
from randem.recorded import names
from randem.recorded.entries import FEWEST_PATHS, from_array, from_entries, from_paths, from_tuple
from randem.recorded.stored import Contents, InMemory, OnDisk
from randem.recorded.time_options import as_times
from randem.tables.numerals import quoted

_ZIP_MARK = b"PK"
_BAD_HEADER = (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError)
# zipfile raises a RuntimeError for a password or an unknown compression.
_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)


def from_numpy_file(path: str, variables: tuple[str, ...]) -> Contents:
    """The contents of a .npy or .npz file. Its first bytes say which it is."""
    try:
        with open(path, "rb") as file:
            is_archive = file.read(len(_ZIP_MARK)) == _ZIP_MARK
            file.seek(0)
            if is_archive:
                return _from_archive(file, variables)
            return from_array(_on_disk(file, path), variables)
    except OSError as error:
        raise UsageError(f"it cannot be read ({error.strerror}). Check the path.") from None


def _header(file: IO[bytes], size: int, label: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the order is Fortran's, and the type, of a .npy of `size` bytes."""
    try:
        if npy.read_magic(file) == (1, 0):
            shape, is_fortran, dtype = npy.read_array_header_1_0(file)
        else:
            shape, is_fortran, dtype = npy.read_array_header_2_0(file)
        if min(shape, default=0) < 0:
            raise ValueError("a negative length")
    except _BAD_HEADER:
        raise UsageError(
            f"{label} is damaged, or not in NumPy's format. Save it again with numpy.save or "
            "numpy.savez."
        ) from None
    if dtype.hasobject:
        raise UsageError(
            f"{label} holds pickled Python objects, which are never loaded, since that can run "
            "code. Save arrays of numbers: numpy.savez('paths.npz', *paths) for paths of unequal "
            "lengths, or numpy.savez('paths.npz', t=t, X=X) in place of a dict."
        )
    values = math.prod(shape)
    if values > MAX_RECORDED_VALUES:
        raise UsageError(
            f"{label} has {values:,} values, and the limit is {MAX_RECORDED_VALUES:,}. Save fewer "
            "paths."
        )
    needed = file.tell() + values * dtype.itemsize
    if size < needed:
        raise UsageError(
            f"{label} is cut short: its shape {shape} needs {needed:,} bytes, and it has "
            f"{size:,}. Save or copy it again."
        )
    return shape, is_fortran, dtype


def _on_disk(file: IO[bytes], path: str) -> OnDisk:
    """The array of an open .npy file, of which only the header is read."""
    size = os.fstat(file.fileno()).st_size
    shape, is_fortran, dtype = _header(file, size, "it")
    strides = []
    for axis in range(len(shape)):
        faster_axes = shape[:axis] if is_fortran else shape[axis + 1 :]
        strides.append(dtype.itemsize * math.prod(faster_axes))
    end = file.tell() + math.prod(shape) * dtype.itemsize
    array = OnDisk(os.path.abspath(path), file.tell(), shape, tuple(strides), dtype)
    file.seek(end)
    if file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
        raise UsageError(
            "it holds several arrays, one after another. Save them as one array, or by name with "
            "numpy.savez."
        )
    return array


class _Entries(Mapping[str, InMemory]):
    """The arrays of a .npz, each unpacked only when it is asked for."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = {
            member.filename.removesuffix(".npy"): member for member in archive.infolist()
        }

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __getitem__(self, key: str) -> InMemory:
        member = self._members[key]
        with self._archive.open(member) as file:
            _header(file, member.file_size, f"the entry {quoted(key)}")
            file.seek(0)
            return InMemory(npy.read_array(file, allow_pickle=False))


def _from_archive(file: IO[bytes], variables: tuple[str, ...]) -> Contents:
    try:
        with zipfile.ZipFile(file) as archive:
            _require_small(archive.infolist())
            return _from_members(_Entries(archive), variables)
    except UsageError:
        raise
    except (*_BAD_ARCHIVE, ValueError):
        raise UsageError(
            "it is damaged or cut short. Save it again with numpy.savez, or copy it again."
        ) from None


def _require_small(members: list[zipfile.ZipInfo]) -> None:
    """Refuse a large archive by its declared sizes: zipfile unpacks no more than those."""
    if len(members) > MAX_RECORDED_ENTRIES:
        raise UsageError(
            f"it has over {MAX_RECORDED_ENTRIES:,} entries. Save one array for each variable, "
            "with all its paths."
        )
    unpacked = sum(member.file_size for member in members)
    if unpacked > MAX_RECORDED_BYTES:
        raise UsageError(
            f"it unpacks to {unpacked:,} bytes, and the limit is {MAX_RECORDED_BYTES:,}. Save the "
            "paths with numpy.save: a .npy file is read in blocks."
        )


def _from_members(entries: _Entries, variables: tuple[str, ...]) -> Contents:
    """The contents of a .npz, which stands for one array, a tuple or a dict."""
    keys = list(entries)
    if len(keys) == 1 and not names.find_variables(keys, variables) and not names.is_time(keys[0]):
        return from_array(entries[keys[0]], variables)
    if keys and keys == [f"arr_{k}" for k in range(len(keys))]:  # numpy.savez(file, t, S)
        return from_tuple(list(entries.values()), variables)
    time_keys = [key for key in keys if names.is_time(key)]
    path_keys = [key for key in keys if key not in time_keys]
    are_numbered = len({re.sub(r"\d+$", "#", key) for key in path_keys}) == 1  # as path_0, path_1
    are_paths = are_numbered and len(path_keys) >= FEWEST_PATHS and len(time_keys) <= 1
    if not are_paths or names.find_variables(keys, variables):
        return from_entries(entries, variables)
    contents = from_paths([entries[key] for key in path_keys], variables)
    for key in time_keys:
        if math.prod(entries[key].shape) > 1:  # a single number is an end time
            return replace(contents, times=as_times(entries[key], f"the entry {quoted(key)}"))
    return contents
