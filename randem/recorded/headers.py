"""Telling the header of a table of paths from the titles above it and the rows below."""

from randem.arguments import UsageError
from randem.recorded import names
from randem.recorded.grids import is_count, rises
from randem.recorded.row_format import LEADING_CELLS, RowFormat, is_word
from randem.recorded.sheets import header_numbers
from randem.tables.header import HEADER_REACH, WORD, is_units
from randem.tables.numerals import is_number, quoted
from randem.tables.text import Line, trimmed


def is_row(line: Line, row_format: RowFormat) -> bool:
    """Whether the line is meant as a row of the table, even if it is damaged."""
    if line.comment:
        return False
    leading = line.cells[:LEADING_CELLS]
    cells = [cell for column, cell in enumerate(leading) if column not in row_format.labels]
    numbers = [cell for cell in cells if is_number(cell)]
    words = [cell for cell in cells if is_word(cell)]
    as_header = header_numbers(numbers)
    if words:
        lists_times = as_header is not None and rises(as_header)  # as in t,0,0.1,0.2
        is_whole_row = len(line.cells) == row_format.width
        return len(numbers) > len(words) and is_whole_row and not lists_times
    if len(line.cells) < row_format.width:
        # R numbers its columns, and gives its row names no cell in the header.
        counts = as_header is not None and is_count(as_header)
        is_header_of_r = counts and len(line.cells) == row_format.width - 1
        return len(numbers) > 1 and not is_header_of_r
    return bool(numbers)


def is_numbered_header(line: Line, below: Line) -> bool:
    """Whether a line of numbers has the blank corner that pandas and R write above an index."""
    if line.cells[0] or not below.cells[0]:
        return False
    numbers = header_numbers(trimmed(line.cells)[1:])
    return numbers is not None and rises(numbers)


def find_column_names(
    above: list[Line], row_format: RowFormat, variables: tuple[str, ...]
) -> tuple[list[str], int | None]:
    """The names of the columns, from the lines `above` the first row, and the number of their line.

    The header is the nearest line that names a variable or the times, or else the nearest that has
    a name for each column. Without a header, each name is "" and the number is None.
    """
    width = row_format.width
    fallback = None
    for line in above[::-1][:HEADER_REACH]:
        cells = _as_names(line, row_format)
        is_known = bool(names.find_variables(cells, variables)) or any(map(names.is_time, cells))
        if not is_known and is_units(cells[:LEADING_CELLS]):
            continue
        lacks_one_name = len(cells) == width - 1 and len(cells) > 0 and all(cells)
        if lacks_one_name and not line.comment:
            cells = ["", *cells]  # above R's row names, or else above a trailing delimiter

        is_mostly_filled = 2 * cells.count("") <= width
        fits = len(cells) == width and is_mostly_filled
        if fits and is_known and not _is_prose(line, cells, row_format, variables):
            return cells, line.number
        if line.comment or fallback is not None:
            continue
        if fits and not _is_prose(line, cells, row_format, ()):
            fallback = (cells, line.number)
        elif is_known and not fits and row_format.delimiter != " ":
            _refuse_if_header(line, row_format)
    return fallback or ([""] * width, None)


def _as_names(line: Line, row_format: RowFormat) -> list[str]:
    """The names that the line would give as a header. A comment need not use the delimiter."""
    if row_format.delimiter == " " or (line.comment and row_format.delimiter not in line.text):
        if line.comment and "," in line.text:  # numpy.savetxt writes any header above blanks
            return [name.strip() for name in line.text.split(",")]
        return [word.strip('"') for word in WORD.findall(line.text)]
    if any(line.cells[row_format.width :]):
        return line.cells
    return line.cells[: row_format.width]


def _is_prose(
    line: Line, cells: list[str], row_format: RowFormat, variables: tuple[str, ...]
) -> bool:
    """Whether these are the words of a title, which just happen to be as many as the columns."""
    if names.find_variables(cells, variables) or names.is_time(cells[0]):
        return False
    if row_format.width == 1 and " " in cells[0]:
        return True
    if row_format.delimiter != " " and row_format.delimiter in line.text:
        return False
    is_numbered = any(character.isdigit() for character in cells[-1])  # as path_7 is
    return not is_numbered


def _refuse_if_header(line: Line, row_format: RowFormat) -> None:
    """Refuse a line of several names and no numbers, which does not fit the rows."""
    cells = trimmed(line.cells)
    if len(cells) > 1 and not any(map(is_number, cells)):
        raise UsageError(
            f"line {line.number}: the header {quoted(line.text)} has {len(cells):,} names, but "
            f"the rows have {row_format.width:,} cells. Give each column one name. With decimal "
            "commas, put semicolons between the cells."
        )
