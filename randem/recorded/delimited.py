"""From a text file of paths to a sheet.

A sample of its lines shows how the rows are written. Only the lines at its top and bottom are then
looked at one by one, and the rows between them are read in bulk.
"""

from dataclasses import replace

import numpy as np

from randem.arguments import MAX_RECORDED_BYTES, UsageError
from randem.arrays import Array
from randem.recorded import names
from randem.recorded.cells import parse
from randem.recorded.empty_cells import is_row_of_empty_cells, skip_empty_cells
from randem.recorded.grids import even_grid, is_count, rises
from randem.recorded.headers import find_column_names, is_numbered_header, is_row
from randem.recorded.row_format import (
    LEADING_CELLS,
    SAMPLE_CHARACTERS,
    SAMPLE_LINES,
    RowFormat,
    cells_of,
    find_row_format,
    is_word,
    no_numbers,
)
from randem.recorded.sheets import Sheet
from randem.tables.header import is_units
from randem.tables.numerals import is_number, quoted
from randem.tables.text import (
    MAX_PREAMBLE,
    NO_VALUES,
    Line,
    filled_lines,
    read_text,
    split,
    trimmed,
)

_TOO_LARGE = "Save the paths with numpy.save: a .npy file is read in blocks."
_MOST_DAMAGED_WIDTHS = 5  # rows of more widths than this are no table with some damaged rows


def from_text(path: str, variables: tuple[str, ...]) -> Sheet | list[Array]:
    """The table in a text file, or its lines if they are paths of unequal lengths.

    The names of the `variables` help to tell a header.
    """
    lines = _Lines(read_text(path, MAX_RECORDED_BYTES, _TOO_LARGE))
    row_format = find_row_format(lines.texts)
    if paths := _paths_of_unequal_lengths(lines, row_format, variables):
        return paths
    first, header = _first_row_and_header(lines, row_format, variables)
    end = len(lines.texts)
    footnotes = []
    while end > first + 1 and _is_footnote(lines.at(end - 1, row_format)):
        end -= 1
        footnotes.append(f"ignored: line {lines.numbers[end]}, {quoted(lines.texts[end])}")

    rows = lines.texts[first:end]
    line_numbers = lines.numbers[first:end]
    values = parse(rows, line_numbers, row_format)
    if len(rows) == 1 and not any(header):
        _require_more_than_header(lines.at(first, row_format), values[0])
    labels = {column: list(codes) for column, codes in row_format.labels.items()}
    row_names = None
    if 0 in labels:
        row_names = [labels[0][int(code)] for code in values[:, 0]]
    sheet = Sheet(
        values,
        header,
        labels,
        row_names=row_names,
        line_numbers=np.array(line_numbers),
        is_text=True,
        edge_in_digits=_edge_in_digits(rows, row_format),
    )

    empty_rows = [
        number
        for number, text in lines.without_values
        if number > line_numbers[0] and is_row_of_empty_cells(text, row_format)
    ]
    skipped = skip_empty_cells(sheet, empty_rows, row_format.blank_columns)
    return replace(sheet, notes=(*skipped, *footnotes))


def _edge_in_digits(rows: list[str], row_format: RowFormat) -> tuple[bool, bool]:
    """Whether the first row, and the first column, are written in digits alone."""
    delimiter = row_format.delimiter
    first_row = split(rows[0], delimiter)[: row_format.width]
    first_column = [split(row[:SAMPLE_CHARACTERS], delimiter)[0] for row in rows[:SAMPLE_LINES]]
    return all(map(str.isdigit, first_row)), all(map(str.isdigit, first_column))


class _Lines:
    """The lines of a file, by kind. Those that may be rows are kept as plain lists, for speed."""

    def __init__(self, text: str) -> None:
        self.texts: list[str] = []  # of the lines that may be rows
        self.numbers: list[int] = []  # of those lines in the file
        self.comments: list[tuple[int, str]] = []
        self.without_values: list[tuple[int, str]] = []
        for number, line, is_comment in filled_lines(text, MAX_RECORDED_BYTES):
            if is_comment:
                if len(self.texts) < MAX_PREAMBLE:
                    self.comments.append((number, line))
            elif not line[0].isdigit() and NO_VALUES.fullmatch(line):
                self.without_values.append((number, line))
            else:
                self.texts.append(line)
                self.numbers.append(number)

    def at(self, position: int, row_format: RowFormat) -> Line:
        """The line at this position among those that may be rows, cut into its cells."""
        text = self.texts[position]
        return Line(self.numbers[position], text, False, split(text, row_format.delimiter))


def _paths_of_unequal_lengths(
    lines: _Lines, row_format: RowFormat, variables: tuple[str, ...]
) -> list[Array] | None:
    """The lines below any titles, if each is a path and their lengths differ. Else None.

    A table with a damaged row or two is told from those by rows that do not begin alike.
    """
    delimiter = row_format.delimiter
    top = range(min(len(lines.texts), MAX_PREAMBLE))
    first = next((k for k in top if is_number(lines.at(k, row_format).cells[0])), 0)
    above = [cell for k in range(first) for cell in lines.at(k, row_format).cells]
    if names.find_variables(above, variables) or any(map(names.is_key, above)):
        return None
    texts = lines.texts[first:]
    # This count is quick, and a last line that differs alone may have been cut off.
    counts = {
        len(text.split()) if delimiter == " " else text.count(delimiter) for text in texts[:-1]
    }
    if len(counts) < 2:
        return None

    rows = [trimmed(cells_of(text, delimiter)) for text in texts]
    widths = [len(row) for row in rows]
    first_cells = [row[0] for row in rows if row]
    are_numbered = all(map(str.isdigit, first_cells)) and is_count(np.array(first_cells, float))
    skipped = 1 if are_numbered else 0
    begin_alike = len({tuple(row[skipped : skipped + 1]) for row in rows}) == 1
    # Rows that only get shorter may be times, at which ever fewer paths are left.
    vary_freely = len(set(widths)) > _MOST_DAMAGED_WIDTHS and (np.diff(widths) > 0).any()
    if len(set(widths)) < 2 or min(widths) <= skipped or not (begin_alike or vary_freely):
        return None
    return [
        parse([text], [number], replace(row_format, width=width, labels={}))[0, skipped:]
        for text, number, width in zip(texts, lines.numbers[first:], widths, strict=True)
    ]


def _first_row_and_header(
    lines: _Lines, row_format: RowFormat, variables: tuple[str, ...]
) -> tuple[int, list[str]]:
    """The position of the first row among `lines`, and the names of the columns."""
    top = range(min(len(lines.texts), MAX_PREAMBLE))
    first = next((k for k in top if is_row(lines.at(k, row_format), row_format)), None)
    if first is None:
        raise no_numbers()
    is_last = first + 1 == len(lines.texts)
    if not is_last and is_numbered_header(
        lines.at(first, row_format), lines.at(first + 1, row_format)
    ):
        first += 1

    above = [lines.at(k, row_format) for k in range(first)]
    above += [
        Line(number, comment, True, split(comment, row_format.delimiter))
        for number, comment in lines.comments
        if number < lines.numbers[first]
    ]
    above.sort(key=lambda line: line.number)
    header, header_line = find_column_names(above, row_format, variables)

    # A line between the header and the first sound row is a damaged row, unless it has units.
    while header_line and first > 0 and lines.numbers[first - 1] > header_line:
        cells = lines.at(first - 1, row_format).cells
        if is_units(cells) or not any(map(is_number, cells)):
            break
        first -= 1
    return first, header


def _require_more_than_header(line: Line, row: Array) -> None:
    """Refuse a table whose only row counts paths or lists times, perhaps after a corner."""
    numbers = row if is_number(line.cells[0]) else row[1:]
    is_even = len(numbers) > 2 and even_grid(numbers) is not None
    rises_after_a_blank = not line.cells[0] and rises(numbers)
    if is_even or is_count(numbers) or rises_after_a_blank:
        raise UsageError(
            f"it has only a header, {quoted(line.text)} on line {line.number}, and no rows of "
            "states below it. Save the paths again."
        )


def _is_footnote(line: Line) -> bool:
    """Whether a last line is words alone. One word could be a damaged value."""
    cells = trimmed(line.cells[:LEADING_CELLS])
    if not all(map(is_word, cells)):
        return False
    return len(line.cells) > 1 or " " in line.text.strip()
