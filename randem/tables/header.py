"""Which of the lines above a table's rows is its header, and what its names are.

A title or a comment may stand there too, and the header may be a comment itself, as numpy.savetxt
writes it. A header is known by its names, and by having one for each column.
"""

import re
from dataclasses import dataclass, replace

from randem.tables.columns import ERROR, SE, STEP_ROLES, UNIT, count_unknown, join_words, role
from randem.tables.numerals import count_numbers, is_number
from randem.tables.text import Line, split, trimmed

# One word of a header: something in quotes, in dollars, or with its unit in brackets after it.
WORD = re.compile(r'"[^"]*"|\$[^$]*\$|[^\s(\[]+(?:\s*[(\[][^()\[\]]*[)\]])*')
HEADER_REACH = 20  # lines above the first row, among which the header is sought
_BARE_UNITS = ("", "-", "s", "ms", "m")
_WIDE_GAP = r"\s{2,}"


@dataclass(frozen=True)
class TableHeader:
    """A line, read as the names of the columns."""

    line: Line
    names: list[str]


def find_header(above: list[Line], delimiter: str, widths: tuple[int, ...]) -> TableHeader | None:
    """The nearest line that names steps and errors, or else one that was meant as a header.

    `above` are the lines above the first row, and `widths` the numbers of names to expect.
    """
    nearest_first = above[::-1][:HEADER_REACH]
    # Comments are tried last, except in a table with blanks, whose header is often a comment.
    if delimiter != " ":
        nearest_first.sort(key=lambda line: line.comment)
    readings = [TableHeader(line, _names(line, delimiter, widths)) for line in nearest_first]
    readings = [header for header in readings if not is_units(header.names)]
    readings.sort(key=lambda header: len(header.names) not in widths)

    for header in readings:
        if _names_steps_and_errors(header, widths):
            return header
    for header in readings:
        if _is_meant_as_header(header, delimiter, widths):
            return header
    return None


def _names_steps_and_errors(header: TableHeader, widths: tuple[int, ...]) -> bool:
    names = header.names
    is_mostly_unknown = 2 * count_unknown(names) > len(names)
    if header.line.comment and len(names) not in widths and is_mostly_unknown:
        return False  # prose, such as "# the error against n for the first run"
    roles = {role(name) for name in names}
    return ERROR in roles and not roles.isdisjoint(STEP_ROLES)


def _is_meant_as_header(header: TableHeader, delimiter: str, widths: tuple[int, ...]) -> bool:
    """Whether the line looks like a header, so that its faults should be named and not skipped."""
    if any(map(is_number, header.names)):
        return False
    has_a_known_name = any(role(name, exact=True) for name in header.names)
    fits = len(header.names) in widths
    if header.line.comment:
        return has_a_known_name and fits
    shows_the_delimiter = delimiter != " " and delimiter in header.line.text
    return fits or (has_a_known_name and shows_the_delimiter)


def _names(line: Line, delimiter: str, widths: tuple[int, ...]) -> list[str]:
    """The names that the line would give as a header, which need not use the rows' delimiter."""
    if delimiter != " " and (delimiter in line.text or not line.comment):
        return trimmed(line.cells)
    text = line.text.strip()
    if role(text, exact=True) in STEP_ROLES:  # above a pandas series
        return [text]
    for gap in (r"[,;\t]", _WIDE_GAP):
        names = [name.strip(' "') for name in re.split(gap, text)]
        if len(names) in widths and len(names) > 1 and role(names[0], exact=True):
            return names
    words = [word.strip('"') for word in WORD.findall(line.text)]
    readings = [join_words(words, width) for width in widths]
    return min(filter(None, readings), key=count_unknown, default=words)


def with_index_name(lines: list[Line]) -> list[Line]:
    """The lines of a table with blanks, in which a header of two lines has become one.

    pandas prints the name of an index on a line of its own, below those of the columns:

                euler  milstein
        dt
        0.25    0.5    0.2
    """
    first_row = next((k for k, line in enumerate(lines) if count_numbers(line.cells) > 1), 0)
    if first_row < 2:
        return lines
    columns = lines[first_row - 2]
    index = lines[first_row - 1]
    if columns.comment or index.comment or index.number != columns.number + 1:
        return lines
    index_name = index.text.strip()
    parts = re.split(_WIDE_GAP, index_name)
    names_errors = any(role(part) in (ERROR, SE) for part in parts)
    if names_errors or len(parts) >= len(lines[first_row].cells):
        return lines  # the second line is the whole header, under a title

    if columns.text.startswith(" "):
        column_names = columns.text
    elif role(index_name, exact=True) in STEP_ROLES:
        column_names = columns.text.partition("  ")[2]  # after a name for all the columns
    else:
        return lines
    text = f"{index_name}  {column_names}"
    header = replace(columns, text=text, cells=split(text, " "))
    return [*lines[: first_row - 2], header, *lines[first_row:]]


def is_units(cells: list[str]) -> bool:
    """Whether a line holds only units, such as "-, [m]". A scale, such as (%), is no unit."""
    are_units = all(cell in _BARE_UNITS or UNIT.fullmatch(cell) for cell in cells)
    return are_units and not re.search(r"[\d%]", "".join(cells))
