"""From a pandas DataFrame or Series to a sheet. pandas itself is never imported."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from randem.arguments import UsageError
from randem.recorded import names
from randem.recorded.sheets import Sheet
from randem.tables.numerals import quoted


def sheet_from_frame(frame: Any, variables: tuple[str, ...]) -> Sheet:
    """The frame's table. Of a header with several levels, the one that names variables is kept."""
    if frame.ndim == 1:
        frame = frame.to_frame(name="" if frame.name is None else frame.name)
    if frame.size == 0:
        raise UsageError(f"the table is empty: its shape is {frame.shape}. Record some states.")
    header = frame.columns
    if header.nlevels > 1:  # such as (variable, path)
        levels = [header.get_level_values(k) for k in range(header.nlevels)]
        named = [level for level in levels if set(level) & set(variables)]
        header = named[0] if named else levels[-1]
    column_names = [str(name) for name in header]

    index = {}
    row_names = None
    for position in range(frame.index.nlevels):
        level = frame.index.get_level_values(position)
        if level.dtype.kind in "fiu":
            index[_level_name(level)] = level.to_numpy(dtype=float, na_value=np.nan)
        elif names.is_path(_level_name(level)):
            index[_level_name(level)] = level.factorize()[0].astype(float)
        elif frame.index.nlevels == 1 and level.dtype.kind == "O":
            row_names = [str(name) for name in level]
    values, labels = _frame_values(frame, column_names)
    return Sheet(
        values,
        column_names,
        labels=labels,
        index=index,
        row_names=row_names,
        header_name=_level_name(header),
        dtypes=list(frame.dtypes),
    )


def _level_name(level: Any) -> str:
    """The name of an index. One of floats holds the times, unless its name says otherwise."""
    name = "" if level.name is None else str(level.name)
    if level.dtype.kind == "f" and not (names.is_path(name) or names.is_counter(name)):
        return name if names.is_time(name) else "t"
    return name


def _frame_values(frame: Any, header: list[str]) -> tuple[NDArray[Any], dict[int, list[str]]]:
    """The values, uncopied if they are of one NumPy type, and the labels of columns of text."""
    dtypes = set(frame.dtypes)
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in dtypes):
        if len(dtypes) == 1:
            return frame.to_numpy(), {}
        return frame.to_numpy(dtype=float), {}
    values = np.empty(frame.shape)
    labels = {}
    for position, (_, column) in enumerate(frame.items()):
        column = column.infer_objects()
        if column.dtype.kind == "c":
            raise UsageError(
                f"the column {quoted(header[position])} holds complex numbers. Give real numbers."
            )
        if column.dtype.kind in "fiu":
            values[:, position] = column.to_numpy(dtype=float, na_value=np.nan)
        else:
            codes, distinct = column.factorize()
            values[:, position] = codes
            labels[position] = [str(label) for label in distinct]
    return values, labels
