"""A LaTeX tabular as tab-separated text, with each row on the line where it began."""

import re

from randem.arguments import MAX_TABLE_ROWS, UsageError
from randem.tables.numerals import is_number
from randem.tables.text import MAX_LINE, TOO_LONG

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"  # braces, nested three deep
_OPTION = r"(?:\[[^\]\n]{0,40}\])?"
_ENVIRONMENT = r"\{(?:tabular[*xy]?|longtable|array|tblr)\}"
_BEGIN = re.compile(rf"\\begin{_ENVIRONMENT}(?:[ \t]*{_OPTION}{_GROUP}){{1,2}}")
_END = re.compile(rf"\\end{_ENVIRONMENT}")
_ROW_END = re.compile(rf"\\\\\*?{_OPTION}|\\tabularnewline|\\cr\b")
_RULE = re.compile(
    rf"\\(?:[ch]line|hhline|hdashline|(?:top|c?mid|bottom|special)?rule|noalign|addlinespace|"
    rf"rowcolor|cellcolor|[hv]?phantom|[hv]space|caption|label|end(?:first)?head)(?![a-z])"
    rf"{_OPTION}(?:\([lr]*\))?(?:{_GROUP})*"
)
_COLUMNS = re.compile(rf"\\multicolumn\s*\{{(\d\d?)\}}\s*{_GROUP}")
_ROWS = re.compile(rf"\\multirow{_OPTION}{_GROUP}(?:\*|{_GROUP})")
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
    ends_a_row = ("&" in line and _ROW_END.search(line) for line in text.splitlines())
    return bool(_BEGIN.search(text)) or sum(map(bool, ends_a_row)) > 1


def as_tabs(text: str) -> str:
    text = re.sub(r"(?<!\\)%.*", "", re.sub(r"\r\n?", "\n", text))
    if len(begins := list(_BEGIN.finditer(text))) > 1:
        raise UsageError(f"it holds {len(begins)} LaTeX tables. Keep one in a file.")
    start = begins[0].end() if begins else 0
    end = _END.search(text, start)
    rows: list[tuple[int, list[str]]] = []
    line = text.count("\n", 0, start)
    for source in _ROW_END.split(text[start : end.start() if end else None]):
        if len(source) > MAX_LINE:
            raise UsageError(f"the row on line {line + 1} has over {MAX_LINE:,} characters.")
        if len(rows) > 2 * MAX_TABLE_ROWS:
            raise UsageError(TOO_LONG)
        row = _RULE.sub("", source)
        if len(set(cells := _cells(row))) > 1:  # not a title across all columns
            rows.append((line + row.count("\n", 0, len(row) - len(row.lstrip())), cells))
        line += source.count("\n")
    lines: list[str] = []
    for line, cells in _with_one_header(rows):
        lines += [""] * (line - len(lines))
        lines.append("\t".join(cells))
    return "\n".join(lines)


def _cells(row: str) -> list[str]:
    cells = []
    for cell in re.split(r"(?<!\\)&", row):
        span = _COLUMNS.search(cell)
        cells += [_plain(_ROWS.sub("", _COLUMNS.sub("", cell)))] * (int(span[1]) if span else 1)
    return cells


def _plain(cell: str) -> str:
    for pattern, spelling in _SPELLINGS.items():
        cell = re.sub(pattern, spelling, cell)
    cell = " ".join(cell.split())
    number = re.sub(r" ?([-+\xd7^/eE]) ?", r"\1", _ASIDE.sub("", cell))
    return number if is_number(number) else cell


def _with_one_header(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """Rows of names become one, so that "Euler" over "error" reads "Euler error"."""
    numeric = (k for k, (_, cells) in enumerate(rows) if sum(map(is_number, cells)) > 1)
    if (first := next(numeric, 0)) < 2:
        return rows
    width = max(len(cells) for _, cells in rows[:first])
    padded = [cells + [""] * (width - len(cells)) for _, cells in rows[:first]]
    names = [" ".join(dict.fromkeys(filter(None, words))) for words in zip(*padded, strict=True)]
    return [(rows[0][0], names), *rows[first:]]
