"""From a file to numbered lines of cells."""

import codecs
import csv
import os
import re
from dataclasses import dataclass

from randem.arguments import MAX_TABLE_BYTES, MAX_TABLE_ROWS, UsageError
from randem.tables.numerals import is_number

TOO_LONG = f"it has over {MAX_TABLE_ROWS:,} rows. Keep one row for each step count."
MAX_LINE = 10_000  # characters
MAX_PREAMBLE = 1000  # lines of titles and comments
_SAMPLE_LINES = 50  # the last ones, which show the delimiter
_MOSTLY_ASCII = 0.8  # the share of zero high bytes that marks UTF-16 without a byte-order mark
RULE = re.compile(r"(?=.*[-=─━═]{2})[-=:+|\s─-╿]+|\|[-:| ]+|```\w*|[\s,;|\"]*")
COMMENT = re.compile(r'\s*"?(#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//)[#%]*')  # Excel's #N/A is a value


@dataclass(frozen=True)
class Line:
    number: int
    text: str  # without its comment mark
    comment: bool
    cells: list[str]


def read_text(path: str | os.PathLike[str]) -> str:
    if os.path.isdir(path):
        raise UsageError("it is a directory. Name the table's file.")
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_TABLE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise UsageError(f"it cannot be read ({reason}). Check the path.") from None
    if len(data) > MAX_TABLE_BYTES:
        raise UsageError(f"it has over {MAX_TABLE_BYTES:,} bytes. Keep only steps and errors.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UsageError("it is a workbook (xlsx, xls, ods) or an archive. Save the table as CSV.")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")  # digits are the same in every code page
    if re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise UsageError("it is a binary file. Save the table as CSV.")
    return re.sub("[\ufeff\u200b\x1a]", "", text)


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for encoding, high_bytes in (("utf-16-le", data[1::2]), ("utf-16-be", data[::2])):
        if high_bytes.count(0) > _MOSTLY_ASCII * len(high_bytes):
            return encoding
    return "utf-8"


def split(text: str, delimiter: str) -> list[str]:
    """The cells of one line, trimmed. A delimiter of " " stands for any run of blanks."""
    text = " ".join(text.split()) if delimiter == " " else text
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip().strip("'`*").strip() for cell in cells]


def split_lines(text: str) -> tuple[list[Line], str]:
    """The lines that hold anything, and their delimiter."""
    kept = []
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        if len(line) > MAX_LINE:
            raise UsageError(f"line {number} has over {MAX_LINE:,} characters. Shorten it.")
        if not line or RULE.fullmatch(line) or re.match(r'(?i)"?sep=.', line):
            continue
        mark = COMMENT.match(line)
        kept.append((number, line[mark.end() :] if mark else line, bool(mark)))
        if len(kept) > MAX_TABLE_ROWS + MAX_PREAMBLE:
            raise UsageError(TOO_LONG)
    sample = [line for _, line, comment in kept if not comment][-_SAMPLE_LINES:]
    if not sample:
        raise UsageError("it is empty. Write one row for each step count, with its error.")
    delimiter = _delimiter(sample)
    return [Line(n, s, comment, split(s, delimiter)) for n, s, comment in kept], delimiter


def _delimiter(sample: list[str]) -> str:
    """Blanks and commas occur inside cells too, so they come last, by the numbers they find."""
    for delimiter in "\t;|":
        if 2 * sum(sum(map(is_number, split(s, delimiter))) > 1 for s in sample) > len(sample):
            return delimiter
    return max("\t;| ,", key=lambda d: sum(_numeric_share(split(s, d)) for s in sample))


def _numeric_share(cells: list[str]) -> float:
    filled = [cell for cell in cells if cell]
    return sum(map(is_number, filled)) / len(filled) if len(filled) > 1 else 0
