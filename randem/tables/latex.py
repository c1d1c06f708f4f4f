"""A LaTeX tabular as tab-separated text, with each row on the line where it began."""

import re
from itertools import zip_longest

from randem.arguments import MAX_TABLE_ROWS, UsageError
from randem.tables.numerals import count_numbers, is_number
from randem.tables.text import MAX_LINE, TOO_LONG

# A row: the line of the file on which it begins, counted from 0, and its cells.
_Row = tuple[int, list[str]]

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"  # braces, nested three deep
_OPTION = r"(?:\[[^\]\n]{0,40}\])?"  # in square brackets, if there is one
_ENVIRONMENT = r"\{(?:tabular[*xy]?|longtable|array|tblr)\}"
_BEGIN = re.compile(rf"\\begin{_ENVIRONMENT}(?:[ \t]*{_OPTION}{_GROUP}){{1,2}}")
_END = re.compile(rf"\\end{_ENVIRONMENT}")
_ROW_END = re.compile(rf"\\\\\*?{_OPTION}|\\tabularnewline|\\cr\b")
_LAYOUT = re.compile(  # commands that hold no cell, with their arguments
    rf"\\(?:[ch]line|hhline|hdashline|(?:top|c?mid|bottom|special)?rule|noalign|addlinespace|"
    rf"rowcolor|cellcolor|[hv]?phantom|[hv]space|caption|label|end(?:first)?head)(?![a-z])"
    rf"{_OPTION}(?:\([lr]*\))?(?:{_GROUP})*"
)
_MULTICOLUMN = re.compile(rf"\\multicolumn\s*\{{(\d\d?)\}}\s*{_GROUP}")
_MULTIROW = re.compile(rf"\\multirow{_OPTION}{_GROUP}(?:\*|{_GROUP})")
# Each pattern with its plain spelling, in this order. The last drops all other commands and braces.
_SPELLINGS = {
    r"\\[dt]?frac\s*\{([^{}]*)\}\s*(\{(?:[^{}]|\{[^{}]*\})*\})": r"\1/\2",
    r"\\(times|cdot)": "\xd7",
    r"\\(var)?[dD]elta\s*": "Δ",
    r"\\pm": "±",
    r"\\(tau|log|ln|alpha|beta)(?![a-z])": r"\1 ",
    r"\\infty": "inf",
    r"\\[,;:! ]|~": " ",
    r"\\([%_&#])": r"\1",
    r"\\[a-zA-Z]+\*?|\\.|[${}]": "",
}
# After a number: its uncertainty, whose meaning the cell does not say, or its observed order.
_ASIDE = re.compile(r"\s*(±.*|\(\s*(-?\d+\.\d+|-+)\s*\))$")


def is_tabular(text: str) -> bool:
    """Whether the text has a tabular environment, or two lines that look like rows of one."""
    if _BEGIN.search(text):
        return True
    rows = [line for line in text.splitlines() if "&" in line and _ROW_END.search(line)]
    return len(rows) > 1


def as_tabs(text: str) -> str:
    """The table's cells in plain spelling, with tabs between them and a header of one line."""
    text = re.sub(r"\r\n?", "\n", text)
    text = re.sub(r"(?<!\\)%.*", "", text)
    lines: list[str] = []
    for line, cells in _with_one_header(_rows(text)):
        lines += [""] * (line - len(lines))  # so that a message names the line of the user's file
        lines.append("\t".join(cells))
    return "\n".join(lines)


def _rows(text: str) -> list[_Row]:
    """The rows of the one tabular in a text without comments, or of the whole text."""
    begins = list(_BEGIN.finditer(text))
    if len(begins) > 1:
        raise UsageError(f"it holds {len(begins)} LaTeX tables. Keep one in a file.")
    start = begins[0].end() if begins else 0
    end = _END.search(text, start)
    body = text[start : end.start()] if end else text[start:]

    rows: list[_Row] = []
    line = text.count("\n", 0, start)
    for source in _ROW_END.split(body):
        if len(source) > MAX_LINE:
            raise UsageError(f"the row on line {line + 1} has over {MAX_LINE:,} characters.")
        if len(rows) > 2 * MAX_TABLE_ROWS:  # only to bound the work: `arrange` has the exact limit
            raise UsageError(TOO_LONG)
        row = _LAYOUT.sub("", source)
        cells = _cells(row)
        is_a_title = len(set(cells)) <= 1  # one text across all columns, or none
        if not is_a_title:
            leading_blanks = row[: len(row) - len(row.lstrip())]
            rows.append((line + leading_blanks.count("\n"), cells))
        line += source.count("\n")
    return rows


def _cells(row: str) -> list[str]:
    """The cells of a row. One that spans several columns is repeated in each."""
    cells = []
    for source in re.split(r"(?<!\\)&", row):
        multicolumn = _MULTICOLUMN.search(source)
        columns = int(multicolumn[1]) if multicolumn else 1
        content = _MULTIROW.sub("", _MULTICOLUMN.sub("", source))
        cells += [_plain(content)] * columns
    return cells


def _plain(cell: str) -> str:
    """The cell without LaTeX. A number also loses its inner blanks and what stands after it."""
    for pattern, spelling in _SPELLINGS.items():
        cell = re.sub(pattern, spelling, cell)
    cell = " ".join(cell.split())
    number = re.sub(r" ?([-+\xd7^/eE]) ?", r"\1", _ASIDE.sub("", cell))
    return number if is_number(number) else cell


def _with_one_header(rows: list[_Row]) -> list[_Row]:
    """Rows of names become one, so that "Euler" over "error" reads "Euler error"."""
    first = next((k for k, (_, cells) in enumerate(rows) if count_numbers(cells) > 1), 0)
    if first < 2:
        return rows
    names = []
    for column in zip_longest(*(cells for _, cells in rows[:first]), fillvalue=""):
        distinct_words = dict.fromkeys(word for word in column if word)
        names.append(" ".join(distinct_words))
    first_line, _ = rows[0]
    return [(first_line, names), *rows[first:]]
