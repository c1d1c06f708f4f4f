"""Telling the header and the rows from the titles and comments around them."""

import re
from collections import Counter
from dataclasses import replace
from itertools import dropwhile, zip_longest

from randem.arguments import MAX_TABLE_ROWS, UsageError
from randem.tables.columns import ERROR, SE, STEP_ROLES, UNIT, join_words, role
from randem.tables.numerals import is_number, quoted
from randem.tables.text import TOO_LONG, Line, split

WORD = re.compile(r'"[^"]*"|\$[^$]*\$|[^\s(\[]+(?:\s*[(\[][^()\[\]]*[)\]])*')
SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|summe|mean|average):?")
Rows = dict[int, list[str]]  # cells by line number
FEWEST_ROWS = 3  # for a slope and its scatter
_HEADER_REACH = 20  # lines above the first row among which the header is sought
_LEADING_CELLS = 100  # are enough to tell a row of numbers


def turned(lines: list[Line]) -> tuple[list[str], Rows] | None:
    """As `arrange`, for a table whose steps run along its first row of numbers."""
    rows = [line.cells for line in lines if not line.comment]
    rows = [trimmed(row[1:] if row[:1] == [""] else row) for row in rows]
    rows = list(dropwhile(lambda row: sum(map(is_number, row)) < FEWEST_ROWS, rows))
    if len(rows) < 2 or role(rows[0][0], exact=True) not in STEP_ROLES:
        return None
    if not all(row and not is_number(row[0]) and len(row) <= len(rows[0]) for row in rows):
        return None
    names, *body = zip_longest(*rows, fillvalue="")
    return list(names), {number: list(cells) for number, cells in enumerate(body, 2)}


def arrange(lines: list[Line], delimiter: str) -> tuple[list[str] | None, Rows]:
    """The names of the columns (None without a header), and rows of just that many cells."""
    if delimiter == " ":
        lines = _with_index_name(lines)
    data = [line for line in lines if not line.comment]
    cells = {line.number: split(re.sub(r"\s#\s.*", "", line.text), delimiter) for line in data}
    width = Counter(len(trimmed(row)) for row in cells.values()).most_common(1)[0][0]
    numeric = (n for n, row in cells.items() if _is_data(row, width, run=min(2, width)))
    start = next(numeric, data[-1].number + 1)
    rows = {n: row for n, row in cells.items() if n >= start}
    above = [line for line in lines if line.number < start][::-1][:_HEADER_REACH]  # nearest first
    above.sort(key=lambda line: line.comment and delimiter != " ")
    widths = _header_widths(data, rows, width)
    header, names = _header(above, delimiter, widths)
    if header:
        rows = {n: row for n, row in cells.items() if n > header.number and not is_units(row)}
        if len(names or ()) == width - 1 and width - 1 in widths:
            names = ["", *(names or ())]
        width = len(names or ())
    else:  # so that a damaged first row does not pass for a title
        rows = {n: row for n, row in cells.items() if n >= start or _is_data(row, width, run=1)}
    if len(rows) > MAX_TABLE_ROWS:
        raise UsageError(TOO_LONG)
    last = names[-1] if names else ""
    left_off = role(last) in (SE, ERROR) and all(len(row) == width - 1 for row in rows.values())
    for position, (number, row) in enumerate(rows.items()):
        no_order = position == 0 and re.search("(?i)order|rate|eoc|ratio|slope", last)
        if len(row) == width - 1 and (no_order or left_off):
            row.append("")
        if any(SUMMARY.fullmatch(cell) for cell in row):
            raise UsageError(f"line {number} is a total or an average of other rows. Remove it.")
        if len(row) < width or any(row[width:]):
            raise UsageError(
                f"line {number}: {quoted(delimiter.join(row))} has {len(trimmed(row))} cell(s), "
                f"but {f'the header on line {header.number}' if header else 'the table'} has "
                f"{width}. Give each row one cell for each column, quote a cell that holds "
                f"{delimiter!r}, and start a remark with '#'."
            )
    if len(rows) < FEWEST_ROWS:
        raise UsageError(
            f"it has {len(rows)} row(s) of numbers. Give at least {FEWEST_ROWS}, one a line."
        )
    return names, {number: row[:width] for number, row in rows.items()}


def _with_index_name(lines: list[Line]) -> list[Line]:
    """pandas prints the name of an index on a line of its own, below those of the columns."""
    first = next((k for k, line in enumerate(lines) if sum(map(is_number, line.cells)) > 1), 0)
    if first < 2:
        return lines
    columns, index = lines[first - 2], lines[first - 1]
    name, parts = index.text.strip(), re.split(r"\s{2,}", index.text.strip())
    if columns.comment or index.comment or any(role(part) in (ERROR, SE) for part in parts):
        return lines
    if len(parts) >= len(lines[first].cells) or index.number != columns.number + 1:
        return lines
    if columns.text.startswith(" "):
        text = f"{name}  {columns.text}"
    elif role(name, exact=True) in STEP_ROLES:  # the columns have a name too, above the index's
        text = f"{name}  {columns.text.partition('  ')[2]}"
    else:
        return lines
    header = replace(columns, text=text, cells=split(text, " "))
    return [*lines[: first - 2], header, *lines[first:]]


def _header(
    above: list[Line], delimiter: str, widths: tuple[int, ...]
) -> tuple[Line | None, list[str] | None]:
    """The nearest line that names steps and errors, or else one that was meant to."""
    readings = [(line, _names(line, delimiter, widths)) for line in above]
    readings = [(line, names) for line, names in readings if not is_units(names)]
    readings.sort(key=lambda reading: len(reading[1]) not in widths)
    for line, names in readings:
        roles = [role(name) for name in names]
        prose = line.comment and len(names) not in widths and 2 * roles.count(None) > len(roles)
        if ERROR in roles and set(roles) & set(STEP_ROLES) and not prose:
            return line, names
    for line, names in readings:
        known = any(role(name, exact=True) for name in names)
        if line.comment:
            meant = known and len(names) in widths
        else:
            meant = len(names) in widths or (known and delimiter in line.text.replace(" ", ""))
        if meant and not any(map(is_number, names)):
            return line, names
    return None, None


def _names(line: Line, delimiter: str, widths: tuple[int, ...]) -> list[str]:
    if delimiter != " " and (delimiter in line.text or not line.comment):
        return trimmed(line.cells)
    if role(line.text.strip(), exact=True) in STEP_ROLES:  # above a pandas series
        return [line.text.strip()]
    for gap in (r"[,;\t]", r"\s{2,}"):
        names = [name.strip(' "') for name in re.split(gap, line.text.strip())]
        if len(names) in widths and len(names) > 1 and role(names[0], exact=True):
            return names
    words = [word.strip('"') for word in WORD.findall(line.text)]
    joined = [found for width in widths if (found := join_words(words, width))]
    return min(joined, key=lambda names: [role(n) for n in names].count(None), default=words)


def _header_widths(data: list[Line], rows: Rows, width: int) -> tuple[int, ...]:
    """How many names to expect, likeliest first: R and pandas leave their row labels unnamed."""
    labels = [row[0] if row else "" for row in rows.values()]
    if not 0 < len(rows) < len(data) or not all(re.fullmatch("[0-9]{1,9}", x) for x in labels):
        return (width,)
    above, first = data[-len(rows) - 1].text, data[-len(rows)].text
    if first[0].isdigit() and above.startswith(" " * (max(map(len, labels)) + 2)):
        return (width - 1, width)
    numbers = sorted(map(int, labels))
    consecutive = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return (width, width - 1) if consecutive or re.fullmatch(r'"\d+"[^"]*', first) else (width,)


def _is_data(row: list[str], width: int, run: int = 2) -> bool:
    """Whether `run` numbers stand side by side, in a line that starts or is shaped like a row."""
    cells = [cell for cell in row[:_LEADING_CELLS] if cell.strip("-")]
    shape = "".join("9" if is_number(cell) else "a" for cell in cells)
    return "9" * run in shape and (shape[0] == "9" or width - 1 <= len(trimmed(row)) <= width)


def is_units(row: list[str]) -> bool:
    units = all(cell in ("", "-", "s", "ms", "m") or UNIT.fullmatch(cell) for cell in row)
    return units and not re.search(r"[\d%]", "".join(row))


def trimmed(row: list[str]) -> list[str]:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]
