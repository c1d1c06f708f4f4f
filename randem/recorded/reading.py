"""From whatever holds recorded paths to their recording."""

import os
import sys
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from randem.arguments import MAX_RECORDED_STATES, UsageError
from randem.recorded import names, ragged, repeats, unnamed_keys
from randem.recorded.archives import from_numpy_file
from randem.recorded.axes import AxisRoles, find_layout
from randem.recorded.delimited import from_text
from randem.recorded.entries import from_array, from_entries, from_paths, from_tuple
from randem.recorded.frames import sheet_from_frame
from randem.recorded.named import from_named_columns, has_named_columns
from randem.recorded.recording import ENTRIES_AS_PATHS, Recording, gather
from randem.recorded.sheets import Sheet
from randem.recorded.stacked import without_margins
from randem.recorded.stored import Contents, Stored, Times
from randem.recorded.time_options import TimeOptions, validate
from randem.recorded.times import require_start, settle
from randem.recorded.wide import from_wide

_NUMPY_FILES = (".npy", ".npz")
_TEXT_FILES = (".csv", ".tsv", ".txt")
_PATHS_FOR_SPREAD = 1000  # give the spread of the first states to within a few percent


def holds_paths(source: object) -> bool:
    """Whether `source` is of a kind that `read` takes. No file is opened."""
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source).lower().endswith(_NUMPY_FILES + _TEXT_FILES)
    if callable(source):
        return False
    return isinstance(source, list | tuple | Mapping) or hasattr(type(source), "__array__")


def read(
    source: object,
    variables: tuple[str, ...],
    given: Mapping[str, object],
    start: float = 0.0,
    *,
    may_stop: bool = False,
) -> Recording:
    """The paths of `variables` that `source` holds.

    `given` has the values that are bound to names in OPTIONS. The first state is at time `start`,
    unless the times or t0 say otherwise. The paths may differ in length if they `may_stop`, as at
    the boundary of a domain. Raises UsageError if the source is unusable or in doubt.
    """
    options = validate(given, start)
    is_file = isinstance(source, str | os.PathLike)
    try:
        contents, layout = _laid_out(_contents(source, variables, options), variables, options)
        contents, layout = repeats.undone(contents, layout)
        contents = repeats.without_second_start(
            contents, layout, options, refuse_if_in_doubt=is_file
        )
        if contents.lengths is not None:
            ragged.require_a_bound(contents.lengths, may_stop=may_stop)
            times, options = ragged.up_to_the_longest(contents.lengths, contents.times, options)
            contents = replace(contents, times=times)
        return _recording(contents, layout, variables, options)
    except UsageError as error:
        where = "The recorded paths"
        if isinstance(source, str | os.PathLike):
            where = repr(os.fsdecode(source))
        raise UsageError(f"{where}: {error}") from None


def _contents(source: object, variables: tuple[str, ...], options: TimeOptions) -> Contents:
    """The arrays and the times that a source of any kind holds."""
    pandas = sys.modules.get("pandas")  # whoever holds a DataFrame has imported it
    if pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series):
        return _from_sheet(sheet_from_frame(source, variables), variables, options)
    if isinstance(source, str | os.PathLike):
        path = os.fsdecode(source)
        _require_file(path)
        if path.lower().endswith(_NUMPY_FILES):
            contents = from_numpy_file(path, variables)
        elif isinstance(table := from_text(path, variables), Sheet):
            return _from_sheet(table, variables, options)
        else:
            contents = from_paths(table, variables)
    elif isinstance(source, Mapping):
        contents = from_entries({str(key): entry for key, entry in source.items()}, variables)
    elif isinstance(source, tuple):
        fields = getattr(source, "_fields", ())
        if names.find_variables(fields, variables):
            contents = from_entries(dict(zip(fields, source, strict=True)), variables)
        else:
            contents = from_tuple(source, variables)
    else:
        contents = from_array(source, variables)
    if contents.lengths is not None:
        return replace(contents, time_axis=1)
    if sheet := unnamed_keys.as_table(contents, variables):
        return _from_sheet(sheet, variables, options)
    return without_margins(contents, variables, options)


def _require_file(path: str) -> None:
    if os.path.isdir(path):
        raise UsageError("it is a folder. Name the file that holds the paths.")
    if not os.path.exists(path):
        raise UsageError("there is no such file. Check the path.")
    if os.path.isfile(path) and os.path.getsize(path) == 0:
        raise UsageError("it is empty. Save the paths again.")


def _from_sheet(sheet: Sheet, variables: tuple[str, ...], options: TimeOptions) -> Contents:
    sheet = unnamed_keys.named(sheet.upright(variables), variables)
    if has_named_columns(sheet, variables):
        return from_named_columns(sheet, variables, options)
    return from_wide(sheet, variables, options)


def _laid_out(
    contents: Contents, variables: tuple[str, ...], options: TimeOptions
) -> tuple[Contents, AxisRoles]:
    """The contents, and the role of each axis of their arrays."""
    arrays = contents.arrays
    time_axis = options.time_axis if contents.time_axis is None else contents.time_axis
    layout = find_layout(arrays, variables, time_axis, options.expected_states(contents.times))
    if time_axis is None:
        _require_times_along(layout, arrays[0].shape, contents.times or options.times)
    if contents.lengths is not None and layout.paths(arrays[0].shape) != len(contents.lengths):
        raise UsageError(
            f"the paths have more values at each time than {', '.join(variables)}. Give just the "
            "variables of the equation."
        )
    return contents, layout


def _recording(
    contents: Contents, layout: AxisRoles, variables: tuple[str, ...], options: TimeOptions
) -> Recording:
    """The recording, once the times of the states are settled."""
    arrays = contents.arrays
    shape = arrays[0].shape
    states = shape[layout.time]
    if states > MAX_RECORDED_STATES:
        raise UsageError(
            f"each path has {states:,} states, and the limit is {MAX_RECORDED_STATES:,}. Record "
            "a shorter run."
        )
    times, origin = settle(states, contents.times, options)
    if contents.times is None:
        first_states = gather(arrays, layout, paths=slice(_PATHS_FOR_SPREAD), times=slice(2))
        require_start(first_states, times, options)

    paths = layout.paths(shape)
    counted = "1 recorded path" if paths == 1 else f"{paths:,} recorded paths"
    length = f"{states:,} states" if paths == 1 else f"{states:,} states each"
    if contents.lengths is not None:
        length = f"{contents.lengths.min():,} to {length}"
    lines = (
        f"{counted} of {', '.join(variables)}, by {layout}",
        f"{length}, from t = {times[0]:g} to {times[-1]:g}",
        f"times from {origin}",
        *([ENTRIES_AS_PATHS] if layout.further else []),
        *contents.notes,
    )
    precision = max(map(_precision, arrays))
    return Recording(times, paths, precision, lines, arrays, layout, contents.lengths)


def _require_times_along(layout: AxisRoles, shape: tuple[int, ...], times: Times | None) -> None:
    """Refuse times that are as many as what look like the paths, since either may be at fault."""
    if times is None or layout.path is None or len(times.values) == shape[layout.time]:
        return
    if len(times.values) == shape[layout.path]:
        raise UsageError(
            f"{times.origin} has {len(times.values):,} times, but the values look like that many "
            f"paths of {shape[layout.time]:,} states. Give one time for each state. If time does "
            f"run along axis {layout.path}, add --bind time_axis={layout.path}"
        )


def _precision(array: Stored) -> float:
    """The machine epsilon of the array's type, or of float64, in which all states are judged."""
    double = float(np.finfo(np.float64).eps)
    if array.dtype.kind != "f":
        return double
    return max(double, float(np.finfo(array.dtype).eps))
