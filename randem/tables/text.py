"""From a file to numbered lines of cells. The delimiter is the one that sets numbers apart."""

import csv
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass

from randem.arguments import MAX_TABLE_BYTES, MAX_TABLE_ROWS, UsageError
from randem.tables.numerals import count_numbers, is_number

TOO_LONG = f"it has over {MAX_TABLE_ROWS:,} rows. Keep one row for each step count."
MAX_LINE = 10_000  # characters
MAX_PREAMBLE = 1000  # lines of titles and comments
_SAMPLE_LINES = 50  # the last ones, which show the delimiter
# A table has too few letters to tell code pages apart, and its digits are the same in all of them.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # the first bytes of xlsx or ods, and of xls
_NUMPY_MARK = b"\x93NUMPY"
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")  # a byte order mark, a space of no width, DOS's end
_DOS_END_MARK = b"\x1a"  # which Windows's `copy` appends to the files that it joins
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")  # characters that no text holds
_DELIMITER_HINT = re.compile(r'(?i)"?sep=.')  # a first line that tells Excel the delimiter
# A ruled line, as Markdown and printed tables have them, or a fence around a block of code.
_RULE = re.compile(r"(?=\D*[-=─━═]{2})[-=:+|\s─-╿]+|\|[-:| ]+|```\w*")
NO_VALUES = re.compile(r'[\s,;|"]*')  # a line that is empty, or has only empty cells
# The mark that begins a comment. Excel's #N/A and #DIV/0! are values.
_COMMENT = re.compile(r'\s*"?(#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//)[#%]*')


@dataclass(frozen=True)
class Line:
    """A line of a file that holds anything."""

    number: int  # from 1
    text: str  # without its comment mark
    comment: bool
    cells: list[str]


def read_text(
    path: str | os.PathLike[str],
    max_bytes: int = MAX_TABLE_BYTES,
    if_too_large: str = "Keep only steps and errors.",
) -> str:
    """The text of a file. One of over `max_bytes` is refused, with the advice `if_too_large`."""
    data = _read_bytes(path, max_bytes, if_too_large)
    if data.startswith(_WORKBOOK_MARKS):
        raise UsageError("it is a workbook (xlsx, xls, ods) or an archive. Save the table as CSV.")
    if data.startswith(_NUMPY_MARK):
        raise UsageError("it is a binary file of NumPy's. Write the table with numpy.savetxt.")
    import chardet  # only here, since every check loads this module

    data = data.removesuffix(_DOS_END_MARK)
    encoding = chardet.detect(data, include_encodings=_ENCODINGS)["encoding"]
    text = None if encoding is None else data.decode(encoding, "replace")
    if text is None or _CONTROL.search(text):
        raise UsageError("it is a binary file. Save the table as CSV.")
    return _INVISIBLE.sub("", text)


def _read_bytes(path: str | os.PathLike[str], max_bytes: int, if_too_large: str) -> bytes:
    if os.path.isdir(path):
        raise UsageError("it is a directory. Name the table's file.")
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            data = b"" if size > max_bytes else file.read(size or max_bytes + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise UsageError(f"it cannot be read ({reason}). Check the path.") from None
    if max(size, len(data)) > max_bytes:
        raise UsageError(f"it has over {max_bytes:,} bytes. {if_too_large}")
    return data


def split(text: str, delimiter: str) -> list[str]:
    """The cells of one line, trimmed. A delimiter of " " stands for any run of blanks."""
    text = " ".join(text.split()) if delimiter == " " else text
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # a cell too long for the csv module, which is no number anyway
        return [text]
    return [cell.strip().strip("'`*").strip() for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    """The cells up to the last one that holds anything."""
    end = len(cells)
    while end > 0 and not cells[end - 1]:
        end -= 1
    return cells[:end]


def filled_lines(text: str, max_line: int = MAX_LINE) -> Iterator[tuple[int, str, bool]]:
    """Each line but empty ones and rules: its number, its text, and whether it is a comment."""
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > max_line:
            raise UsageError(f"line {number} has over {max_line:,} characters. Shorten it.")
        if line[:1].isdigit():  # the commonest line of a large table needs no pattern
            yield number, line, False
        elif mark := _COMMENT.match(line):
            yield number, line[mark.end() :], True
        elif line and not _RULE.fullmatch(line) and not _DELIMITER_HINT.match(line):
            yield number, line, False


def split_lines(text: str) -> tuple[list[Line], str]:
    """The lines that hold anything, and their delimiter."""
    kept = []
    for number, line, comment in filled_lines(text):
        if comment or not NO_VALUES.fullmatch(line):
            kept.append((number, line, comment))
        if len(kept) > MAX_TABLE_ROWS + MAX_PREAMBLE:
            raise UsageError(TOO_LONG)
    sample = [line for _, line, comment in kept if not comment][-_SAMPLE_LINES:]
    if not sample:
        raise UsageError("it is empty. Write one row for each step count, with its error.")
    delimiter = _delimiter_beside_lone_numbers(sample) or find_delimiter(sample)
    lines = [Line(number, line, comment, split(line, delimiter)) for number, line, comment in kept]
    return lines, delimiter


def find_delimiter(sample: list[str]) -> str:
    """The delimiter of a sample of lines.

    A tab, a semicolon or a bar is taken if it sets two numbers apart in most lines. Blanks and
    commas occur inside cells too, so failing that, the one that gives the most numbers wins.
    """
    for delimiter in "\t;|":
        rows = [line for line in sample if count_numbers(split(line, delimiter)) > 1]
        if 2 * len(rows) > len(sample):
            return delimiter

    def score(delimiter: str) -> float:
        return sum(_share_of_numbers(split(line, delimiter)) for line in sample)

    return max("\t;| ,", key=score)


def _share_of_numbers(cells: list[str]) -> float:
    """The share among the filled cells. A line that was not cut at all counts as 0."""
    filled = [cell for cell in cells if cell]
    return count_numbers(filled) / len(filled) if len(filled) > 1 else 0


def _delimiter_beside_lone_numbers(sample: list[str]) -> str | None:
    """The delimiter, if the rows hold one number each, as when the column of errors is empty."""
    rows = [line for line in sample if any(map(is_number, re.split(r"[\s,;|]", line)))]
    if not rows:
        return None
    for delimiter in "\t;|, ":
        lone_numbers = sum(_holds_one_number(line, delimiter) for line in sample)
        cuts_a_line = any(len(split(line, delimiter)) > 1 for line in sample)
        if lone_numbers >= len(rows) and cuts_a_line:
            return delimiter
    return None


def _holds_one_number(line: str, delimiter: str) -> bool:
    if "," in line and delimiter not in line.strip(" "):
        return False  # 16,1e-2 is two numbers, unless another delimiter shows
    filled = [cell for cell in split(line, delimiter) if cell]
    return len(filled) == 1 and is_number(filled[0])
