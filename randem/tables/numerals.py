"""Numbers as people spell them: 0.25, 0,25, 2.5D-1, 1/4, 2^-2 and 1 024.

Only a cell such as 1,024 or 1.024 has two readings. The other cells of its table must settle it.
"""

import math
import re
import unicodedata

from randem.arguments import UsageError

_BEFORE_SUPERSCRIPT = re.compile("(?<=[0-9])(?=[⁻⁰¹²³⁴-⁹])")  # where 2⁻⁶ needs a ^
_DECIMAL = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_PLAIN = re.compile(rf"{_DECIMAL}(?:[ed][-+]?\d+)?")  # d is Fortran's exponent
_POWER = re.compile(  # as 1/64, 2^-6 and 4 x 10^-2
    rf"(?:(?P<factor>{_DECIMAL}) ?(?P<operator>[/*x\xd7·]) ?)?"
    r"(?P<base>\d+)(?:(?:\^|\*\*)[({]?(?P<exponent>[-+]?\d+)[)}]?)?"
)
_GROUPED = re.compile(  # as 1 024 and 1.234.567,5
    r"[1-9]\d{0,2}(?P<separator>[,. '_\u2019])\d{3}(?:(?P=separator)\d{3})*"
    r"(?:(?!(?P=separator))[.,]\d+)?"
)
_MISSING = re.compile(r"-*|\u2014|nan|\+?inf|na|#?n/a|none|null|<na>")
# Its one mark may part the thousands, or be the decimal mark.
TWO_WAYS = re.compile(r"\+?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
_SHOWN = 40  # characters of a cell in a message


def quoted(text: str) -> str:
    """The user's text as a message shows it: in quotes, escaped and cut short."""
    return repr(text if len(text) <= _SHOWN else text[:_SHOWN] + "...")


def _plain(cell: str) -> str:
    """The cell in lower case, with plain digits, minus signs and powers."""
    if cell.startswith("$") and cell.endswith("$"):  # mathematics in Markdown
        cell = re.sub(r"\\times|\\cdot", "*", cell.strip("$ "))
    text = unicodedata.normalize("NFKC", _BEFORE_SUPERSCRIPT.sub("^", cell))
    return text.lower().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")


def value(cell: str) -> float | None:
    """The number in `cell`, with a lone point or comma as the decimal mark.

    It is NaN for "nan" and also for "inf", and None for any other text.
    """
    text = _plain(cell)
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", ".").replace("d", "e"))
    if match := _GROUPED.fullmatch(text):
        return float(text.replace(match["separator"], "").replace(",", "."))
    if match := _POWER.fullmatch(text):
        return _value_of_power(match)
    return math.nan if text.lstrip("+-") in ("nan", "inf") else None


def _value_of_power(match: re.Match[str]) -> float:
    factor = float((match["factor"] or "1").replace(",", "."))
    try:
        power = float(match["base"]) ** float(match["exponent"] or 1)
        return factor / power if match["operator"] == "/" else factor * power
    except ArithmeticError:
        return math.nan


def is_number(cell: str) -> bool:
    return value(cell) is not None


def count_numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or has what a program or a paper writes for no value."""
    return bool(_MISSING.fullmatch(_plain(cell)))


def decimal_marks(cells: list[str]) -> set[str]:
    """Those of "." and "," that some cell can only be using as a decimal mark."""
    marks: set[str] = set()
    for cell in map(_plain, cells):
        if is_number(cell) and not TWO_WAYS.fullmatch(cell):
            marks.update(mark for mark in ".," if cell.count(mark) == 1)
    return marks


def read_column(cells: dict[int, str], label: str, marks: set[str], *, counts: bool) -> list[float]:
    """The finite numbers >= 0 in a column's cells, which are keyed by line. Raises UsageError.

    `label` names the column in messages, and `marks` are the table's `decimal_marks`. `counts` says
    that the column may hold step counts, in which 1,024 can mean 1024.
    """
    has_bare_counts = counts and any(cell.isdigit() for cell in cells.values())
    numbers = []
    for line, cell in cells.items():
        place = f"line {line}, {label}"
        number = _finite_size(cell, place)
        if match := TWO_WAYS.fullmatch(_plain(cell)):
            mark = match["mark"]
            without_mark = match[0].replace(mark, "")
            is_the_only_decimal_mark = (marks or {"."}) == {mark}
            if counts and marks and mark not in marks:
                number = float(without_mark)
            elif has_bare_counts or not is_the_only_decimal_mark:
                raise UsageError(
                    f"{place}: {quoted(cell)} could be {without_mark} or {number:g}. Write it "
                    "without a thousands separator, and use one decimal mark throughout."
                )
        numbers.append(number)
    return numbers


def _finite_size(cell: str, place: str) -> float:
    """The cell's value, which must be finite and not negative."""
    if not cell:
        raise UsageError(f"{place}: the value is missing. Fill it in or remove the row.")
    number = value(cell)
    if number is None:
        raise UsageError(f"{place}: {quoted(cell)} is not a number. Correct it or remove the row.")
    if number < 0:
        raise UsageError(
            f"{place}: {quoted(cell)} is negative. Give its absolute value, or remove the row."
        )
    if not math.isfinite(number):
        raise UsageError(f"{place}: {quoted(cell)} is not finite. Correct it or remove the row.")
    return number
