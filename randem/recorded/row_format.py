"""How the rows of a text file are written, by the vote of a sample of its lines."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from randem.arguments import UsageError
from randem.tables.numerals import count_numbers, decimal_marks, is_missing, is_number, quoted
from randem.tables.text import find_delimiter, split, trimmed

SAMPLE_LINES = 25  # spread over the file, since its last rows may be all NaN
SAMPLE_CHARACTERS = 400  # of a line, which hold enough cells to show the delimiter
LEADING_CELLS = 50  # of a line, which are enough to tell what kind of line it is
_DECIMAL_COMMA = re.compile(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*")
_WINDOWS_NAN = re.compile(r"(?i)-?nan\(\w*\)|-?1\.#(ind|qnan)0*")  # as its C library prints NaN


@dataclass(frozen=True)
class RowFormat:
    """How the rows of one table are written."""

    delimiter: str
    width: int  # the number of columns
    decimal_mark: str  # "" if the table uses both
    labels: dict[int, dict[str, int]]  # for each column of text, the code of each label so far
    blank_columns: int  # after the last one that holds anything

    def code(self, column: int, cell: str) -> int:
        """The number that stands for a cell in a column of text. A new label gets the next."""
        codes = self.labels[column]
        return codes.setdefault(cell.strip(), len(codes))


def find_row_format(lines: list[str]) -> RowFormat:
    """The format of these lines, of which most are rows. Raises UsageError if none has numbers."""
    if not lines:
        raise no_numbers()
    positions = np.unique(np.linspace(0, len(lines) - 1, SAMPLE_LINES).astype(int))
    sample = [lines[k] for k in positions]
    delimiter = find_delimiter([line[:SAMPLE_CHARACTERS] for line in sample])
    if delimiter == "," and _has_one_column(sample):
        delimiter = ";"  # which leaves each line whole

    rows = [cells_of(line, delimiter) for line in sample]
    rows = [row for row in rows if any(map(is_number, row[:LEADING_CELLS]))]
    if not rows:
        raise no_numbers()
    # In a tie the last rows win, since titles stand at the top.
    [(cell_count, _)] = Counter(len(row) for row in reversed(rows)).most_common(1)
    rows = [row for row in rows if len(row) == cell_count]
    width = _used_columns(rows, lines, delimiter)

    # A table may have a column for each of many paths, but its labels stand near an edge.
    columns = range(width)
    outermost = sorted({*columns[:LEADING_CELLS], *columns[-LEADING_CELLS:]})
    labels: dict[int, dict[str, int]] = {}
    numbers: list[str] = []
    for column in outermost:
        cells = [row[column] for row in rows]
        if _is_text(cells):
            labels[column] = {}
        else:
            numbers += cells
    decimal_mark = _decimal_mark(numbers, delimiter)
    return RowFormat(delimiter, width, decimal_mark, labels, blank_columns=cell_count - width)


def cells_of(line: str, delimiter: str) -> list[str]:
    """The cells of a row, without a remark after them."""
    return split(line.partition(" # ")[0], delimiter)


@lru_cache(maxsize=1024)
def is_gap(cell: str) -> bool:
    """Whether the cell is empty, or what some program writes for NaN."""
    return is_missing(cell) or bool(_WINDOWS_NAN.fullmatch(cell))


def is_word(cell: str) -> bool:
    return not is_number(cell) and not is_gap(cell)


def _has_one_column(sample: list[str]) -> bool:
    """Whether lines such as 100,25 are single numbers with a decimal comma. Raises if in doubt."""
    rows = [line for line in sample if re.match(r"\s*[-+]?\d", line)]
    if not rows or not all(map(_DECIMAL_COMMA.fullmatch, rows)):
        return False
    has_a_header = sample[0] not in rows
    if has_a_header:
        return "," not in sample[0]
    if not all("," in row for row in rows):
        return True
    raise UsageError(
        f"{quoted(rows[-1])} could be one number with a decimal comma, or two whole numbers. Add "
        "a header with one name for each column."
    )


def _used_columns(rows: list[list[str]], lines: list[str], delimiter: str) -> int:
    """How many columns are left of the sampled `rows` without last ones that are always blank.

    Those come from trailing delimiters. But a cell that is blank in the sample may be filled
    elsewhere, so all `lines` of the file have a say.
    """
    cell_count = len(rows[0])
    in_the_sample = max(len(trimmed(row)) for row in rows)
    if in_the_sample == cell_count:
        return cell_count
    in_the_file = max(line.rstrip(delimiter + ' "').count(delimiter) + 1 for line in lines)
    return min(cell_count, max(in_the_sample, in_the_file))


def _is_text(cells: list[str]) -> bool:
    """Whether a column holds labels. Its first cell may be the header's."""
    below = cells[1:] or cells
    return sum(map(is_word, below)) > count_numbers(below)


def _decimal_mark(cells: list[str], delimiter: str) -> str:
    """The mark that `cells` show, or "" if they show both."""
    # In 1.234,5 only the last mark can be the decimal one, so all up to the other is cut off.
    marks = decimal_marks([cell[min(cell.rfind("."), cell.rfind(",")) + 1 :] for cell in cells])
    if len(marks) > 1:
        return ""
    if marks:
        return marks.pop()
    if delimiter == ";" and any("," in cell for cell in cells):
        return ","  # semicolons between cells are there to leave the comma free
    return "."


def no_numbers() -> UsageError:
    return UsageError(
        "it has no rows of numbers. Save the states as a table, with a path in each column or in "
        "each row."
    )
