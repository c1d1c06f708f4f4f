"""Telling the rows of a table from the header, the titles and the comments around them."""

import re
from collections import Counter
from itertools import dropwhile, zip_longest

from randem.arguments import MAX_TABLE_ROWS, UsageError
from randem.stats.order import FEWEST_ROWS
from randem.tables.columns import ERROR, SE, STEP_ROLES, role
from randem.tables.header import TableHeader, find_header, is_units, with_index_name
from randem.tables.numerals import count_numbers, is_number, quoted
from randem.tables.text import TOO_LONG, Line, split, trimmed

Rows = dict[int, list[str]]  # the cells of each row, by the number of its line

SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|summe|mean|average):?")
_LEADING_CELLS = 100  # are enough to tell a row of numbers
_REMARK = re.compile(r"\s#\s.*")  # at the end of a row
_OBSERVED_ORDER = re.compile("(?i)order|rate|eoc|ratio|slope")


def turned(lines: list[Line]) -> tuple[list[str], Rows] | None:
    """The names and the rows of a table that lies on its side, or None if this one does not.

    Its first row of numbers is named as the steps, and each row after it begins with a name too.
    """
    rows = [line.cells for line in lines if not line.comment]
    rows = [trimmed(row[1:] if row[:1] == [""] else row) for row in rows]  # Markdown's first |
    rows = list(dropwhile(lambda row: count_numbers(row) < FEWEST_ROWS, rows))
    if len(rows) < 2 or role(rows[0][0], exact=True) not in STEP_ROLES:
        return None
    for row in rows:
        if not row or is_number(row[0]) or len(row) > len(rows[0]):
            return None
    names, *columns = zip_longest(*rows, fillvalue="")
    return list(names), {number: list(cells) for number, cells in enumerate(columns, start=2)}


def arrange(lines: list[Line], delimiter: str) -> tuple[list[str] | None, Rows]:
    """The names of the columns, or None without a header, and rows with a cell for each column."""
    if delimiter == " ":
        lines = with_index_name(lines)
    header, rows, width = _header_and_rows(lines, delimiter)
    if len(rows) > MAX_TABLE_ROWS:
        raise UsageError(TOO_LONG)
    if header:
        _fill_last_column(rows, header.names)

    for number, row in rows.items():
        if any(SUMMARY.fullmatch(cell) for cell in row):
            raise UsageError(f"line {number} is a total or an average of other rows. Remove it.")
        if len(row) < width or any(row[width:]):
            standard = f"the header on line {header.line.number}" if header else "the table"
            raise UsageError(
                f"line {number}: {quoted(delimiter.join(row))} has {len(trimmed(row))} cell(s), "
                f"but {standard} has {width}. Give each row one cell for each column, quote a "
                f"cell that holds {delimiter!r}, and start a remark with '#'."
            )
    if len(rows) < FEWEST_ROWS:
        raise UsageError(
            f"it has {len(rows)} row(s) of numbers. Give at least {FEWEST_ROWS}, one a line."
        )
    names = header.names if header else None
    return names, {number: row[:width] for number, row in rows.items()}


def _header_and_rows(lines: list[Line], delimiter: str) -> tuple[TableHeader | None, Rows, int]:
    """The header, every line that is meant as a row, and the number of columns."""
    uncommented = [line for line in lines if not line.comment]
    cells = {line.number: split(_REMARK.sub("", line.text), delimiter) for line in uncommented}
    [(width, _)] = Counter(len(trimmed(row)) for row in cells.values()).most_common(1)

    # The first sound row has two numbers side by side, which a title seldom has.
    sound = (number for number, row in cells.items() if _is_a_row(row, width, min(2, width)))
    first_sound = next(sound, uncommented[-1].number + 1)
    from_there = [row for number, row in cells.items() if number >= first_sound]
    widths = _header_widths(uncommented, from_there, width)
    header = find_header([line for line in lines if line.number < first_sound], delimiter, widths)

    if header is None:
        # One number is enough here, so that a damaged first row does not pass for a title.
        rows = {
            number: row
            for number, row in cells.items()
            if number >= first_sound or _is_a_row(row, width, 1)
        }
        return None, rows, width

    if len(header.names) == width - 1 and width - 1 in widths:
        header = TableHeader(header.line, ["", *header.names])  # the row labels have no name
    rows = {
        number: row
        for number, row in cells.items()
        if number > header.line.number and not is_units(row)
    }
    return header, rows, len(header.names)


def _is_a_row(cells: list[str], width: int, run: int) -> bool:
    """Whether the line has `run` numbers side by side, and looks like a row.

    For that it must start with a number, or have the table's `width` in cells, or one cell fewer.
    """
    filled = [cell for cell in cells[:_LEADING_CELLS] if cell.strip("-")]
    kinds = "".join("9" if is_number(cell) else "a" for cell in filled)  # "a99" for euler, 16, 0.5
    if "9" * run not in kinds:
        return False
    return kinds[0] == "9" or len(trimmed(cells)) in (width - 1, width)


def _header_widths(lines: list[Line], rows: list[list[str]], width: int) -> tuple[int, ...]:
    """How many names to expect, likeliest first: R and pandas leave their row labels unnamed.

    `rows` are the cells of the last of the `lines`, and most of them have `width` cells.
    """
    labels = [row[0] if row else "" for row in rows]
    may_be_labels = all(re.fullmatch("[0-9]{1,9}", label) for label in labels)
    if not 0 < len(rows) < len(lines) or not may_be_labels:
        return (width,)

    first_row = lines[-len(rows)].text
    line_above = lines[-len(rows) - 1].text
    # pandas prints its row labels flush left, with two blanks after them, and only blanks above.
    indent = " " * (max(map(len, labels)) + 2)
    if first_row[0].isdigit() and line_above.startswith(indent):
        return (width - 1, width)

    numbers = sorted(map(int, labels))
    are_consecutive = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    is_quoted_alone = re.fullmatch(r'"\d+"[^"]*', first_row)  # as R writes a label
    if are_consecutive or is_quoted_alone:
        return (width, width - 1)
    return (width,)


def _fill_last_column(rows: Rows, names: list[str]) -> None:
    """Add an empty last cell to rows that may lack one.

    The first row has no observed order. And if every row lacks its error or its standard error,
    the column counts as empty, which gives a better message or no fault at all.
    """
    if not rows or not names:
        return
    short_rows = [row for row in rows.values() if len(row) == len(names) - 1]
    first_row = next(iter(rows.values()))
    if role(names[-1]) in (SE, ERROR) and len(short_rows) == len(rows):
        for row in short_rows:
            row.append("")
    elif _OBSERVED_ORDER.search(names[-1]) and len(first_row) == len(names) - 1:
        first_row.append("")
