"""From the rows of a text file to an array of numbers."""

import math
import re
from collections.abc import Callable
from functools import partial

import numpy as np

from randem.arguments import UsageError
from randem.arrays import Array
from randem.recorded.row_format import RowFormat, cells_of, is_gap
from randem.tables.numerals import TWO_WAYS, quoted, value
from randem.tables.text import trimmed

_BATCH_CELLS = 50_000  # few enough that an odd cell sends little of a table the slow way
# With decimal commas a point is suspect, so it is made into something that NumPy refuses.
_FROM_DECIMAL_COMMAS = str.maketrans(",.", ".?")


def parse(rows: list[str], line_numbers: list[int], row_format: RowFormat) -> Array:
    """The values as (rows, columns). NumPy reads plain rows, and the rest are read cell by cell."""
    batch = max(1, _BATCH_CELLS // row_format.width)
    blocks = []
    for first in range(0, len(rows), batch):
        texts = rows[first : first + batch]
        block = _parse_plain(texts, row_format)
        if block is None:
            numbered = zip(texts, line_numbers[first : first + batch], strict=True)
            block = np.array([_parse_row(text, number, row_format) for text, number in numbered])
        blocks.append(block)
    return np.concatenate(blocks)


def _parse_plain(rows: list[str], row_format: RowFormat) -> Array | None:
    """The rows as NumPy reads them, or None if any needs to be read cell by cell."""
    if row_format.decimal_mark == "":
        return None
    rows = [row.rstrip(row_format.delimiter) for row in rows]
    if not all(rows):
        return None
    if row_format.decimal_mark == ",":
        if row_format.delimiter == ",":
            return None
        rows = [row.translate(_FROM_DECIMAL_COMMAS) for row in rows]
    converters: dict[int | str, Callable[[str], float]] = {
        column: partial(_plain_code, row_format, column) for column in row_format.labels
    }
    delimiter = None if row_format.delimiter == " " else row_format.delimiter
    try:
        block = np.loadtxt(
            rows, delimiter=delimiter, comments=None, quotechar='"', converters=converters, ndmin=2
        )
    except ValueError:
        return None
    return block if block.shape == (len(rows), row_format.width) else None


def _plain_code(row_format: RowFormat, column: int, cell: str) -> int:
    """The code of a label, for `loadtxt`.

    Raises ValueError if `split` would strip the label, or `_FROM_DECIMAL_COMMAS` may have changed
    it. The rows are then read cell by cell, so that one label never gets two codes.
    """
    if cell != cell.strip("'`*\" ") or (row_format.decimal_mark == "," and re.search("[.?]", cell)):
        raise ValueError("the label needs the slow way")
    return row_format.code(column, cell)


def _parse_row(text: str, line: int, row_format: RowFormat) -> list[float]:
    """The values of the row on this `line`, with a code for each label. Raises UsageError."""
    cells = cells_of(text, row_format.delimiter)
    if len(cells) < row_format.width or any(cells[row_format.width :]):
        raise UsageError(
            f"line {line}: {quoted(text)} has {len(trimmed(cells)):,} cell(s), but the table has "
            f"{row_format.width:,}. Give each row one cell for each column, with NaN for a missing "
            "value, and start a remark with '#'."
        )
    numbers: list[float] = []
    for column, cell in enumerate(cells[: row_format.width]):
        if column in row_format.labels:
            numbers.append(row_format.code(column, cell))
            continue
        try:
            numbers.append(_number(cell, row_format.decimal_mark))
        except UsageError as error:
            raise UsageError(f"line {line}, column {column + 1}: {error}") from None
    return numbers


def _number(cell: str, decimal_mark: str) -> float:
    """The cell's value, or NaN for a gap. Raises UsageError for text, and for 1,024 in doubt."""
    if not cell:  # most cells, in a table of paths that have stopped
        return math.nan
    match = TWO_WAYS.fullmatch(cell.lstrip("-"))
    if match and match["mark"] != decimal_mark:
        without_mark = cell.replace(match["mark"], "")
        raise UsageError(
            f"{quoted(cell)} could be {without_mark} or {cell.replace(',', '.')}. "
            "Write it without a thousands separator, and use one decimal mark throughout."
        )
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        number = math.nan if is_gap(cell) else value(cell)
    if number is None:
        raise UsageError(
            f"{quoted(cell)} is not a number. Correct it, write NaN if the value is missing, or "
            "remove the row."
        )
    return number
