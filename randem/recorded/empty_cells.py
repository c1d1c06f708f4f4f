"""Rows and last columns in which every cell is empty.

Spreadsheets leave them around a table. But pandas writes NaN as an empty cell, so a state that is
NaN on every path looks the same. To skip it would let paths that blew up pass, and to read it as
NaN would fail sound ones. So what could be either is refused.
"""

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.recorded import names
from randem.recorded.grids import even_grid
from randem.recorded.row_format import RowFormat
from randem.recorded.sheets import Sheet

_LEFT_OVER_ROWS = 3  # that a spreadsheet may leave below a table
_LEFT_OVER_COLUMNS = 1  # from a delimiter after every cell
_BLOWN_UP = 1e6  # last states this many times the first may well have overflowed next


def is_row_of_empty_cells(text: str, row_format: RowFormat) -> bool:
    """Whether a line without values has a cell for each column, unlike a line that is blank."""
    if row_format.width == 1:
        return text == '""'  # as pandas writes NaN in a single column
    return text.count(row_format.delimiter) >= row_format.width - 1


def skip_empty_cells(sheet: Sheet, empty_rows: list[int], empty_columns: int) -> list[str]:
    """The notes that these were skipped. Raises UsageError if they could be lost states.

    `empty_rows` are the numbers of lines below the first row, and `empty_columns` come last.
    """
    assert sheet.line_numbers is not None
    notes = []
    if empty_rows:
        has_key = bool(sheet.labels) or any(map(names.is_key, sheet.names))
        are_last = empty_rows[0] > sheet.line_numbers[-1]
        are_few = len(empty_rows) <= _LEFT_OVER_ROWS
        left_over = are_last and are_few and len(sheet.names) > 1
        empty = f"{len(empty_rows):,} row(s) of empty cells"
        if not has_key:
            _require_no_states(sheet.values, left_over, f"{empty}, from line {empty_rows[0]} on,")
        notes.append(f"ignored: {empty}")
    if empty_columns:
        empty = f"{empty_columns:,} last column(s) of empty cells"
        if not any(sheet.names):
            _require_no_states(sheet.values.T, empty_columns <= _LEFT_OVER_COLUMNS, empty)
        notes.append(f"ignored: {empty}")
    return notes


def _require_no_states(series: Array, left_over: bool, empty: str) -> None:
    """Refuse the `empty` cells after (states, paths), unless they cannot be more states.

    `empty` describes them for the message. `left_over` says that their number and their place fit
    what a spreadsheet leaves around a table.
    """
    has_index = len(series) > 2 and even_grid(series[:, 0]) is not None
    if has_index:  # lost states would still have their index, so their cells would not all be empty
        return
    first, last = np.abs(series[[0, -1]])
    are_sound = np.isfinite(last).all() and last.max() / _BLOWN_UP < max(1, first.max())
    if not (left_over and are_sound):
        raise UsageError(
            f"{empty} could be states that are NaN on every path, as after a blow-up. If they "
            "are, write NaN in them, as to_csv(..., na_rep='NaN') does. If not, remove them."
        )
