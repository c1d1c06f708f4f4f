"""Numbers as people spell them."""

import math
import re
import unicodedata

from randem.arguments import UsageError

SUPERSCRIPT = re.compile("(?<=[0-9])(?=[⁻⁰¹²³⁴-⁹])")
DECIMAL = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)"
PLAIN = re.compile(rf"{DECIMAL}(?:[ed][-+]?\d+)?")
POWER = re.compile(rf"(?:({DECIMAL}) ?([/*x\xd7·]) ?)?(\d+)(?:(?:\^|\*\*)[({{]?([-+]?\d+)[)}}]?)?")
GROUPED = re.compile(r"[1-9]\d{0,2}([,. '_\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
MISSING = re.compile(r"-*|\u2014|nan|\+?inf|na|#?n/a|none|null|<na>")
_SHOWN = 40  # characters of a cell
TWO_WAYS = re.compile(r"\+?[1-9]\d{0,2}([.,])\d{3}")


def quoted(text: str) -> str:
    return repr(text if len(text) <= _SHOWN else text[:_SHOWN] + "...")


def _plain(cell: str) -> str:
    if cell.startswith("$") and cell.endswith("$"):  # mathematics in Markdown
        cell = re.sub(r"\\times|\\cdot", "*", cell.strip("$ "))
    text = unicodedata.normalize("NFKC", SUPERSCRIPT.sub("^", cell))
    return text.lower().replace("\u2212", "-").replace("\u2013", "-")


def value(cell: str) -> float | None:
    """The number in `cell`, with a lone point or comma as the decimal mark; None for text."""
    text = _plain(cell)
    if PLAIN.fullmatch(text):
        return float(text.replace(",", ".").replace("d", "e"))
    if match := GROUPED.fullmatch(text):
        return float(text.replace(match[1], "").replace(",", "."))
    if match := POWER.fullmatch(text):
        factor = float((match[1] or "1").replace(",", "."))
        try:
            power = float(match[3]) ** float(match[4] or 1)
            return factor / power if match[2] == "/" else factor * power
        except ArithmeticError:
            return math.nan
    return math.nan if text.lstrip("+-") in ("nan", "inf") else None


def is_number(cell: str) -> bool:
    return value(cell) is not None


def is_missing(cell: str) -> bool:
    """Empty, or what a program or a paper writes where it has no value."""
    return bool(MISSING.fullmatch(_plain(cell)))


def decimal_marks(cells: list[str]) -> set[str]:
    """Those of "." and "," that some cell can only be using as a decimal mark."""
    sure = [cell for cell in map(_plain, cells) if not TWO_WAYS.fullmatch(cell) and is_number(cell)]
    return {mark for mark in ".," for cell in sure if cell.count(mark) == 1}


def read_column(cells: dict[int, str], label: str, marks: set[str], *, counts: bool) -> list[float]:
    """Finite numbers >= 0 from cells keyed by line. `marks` settles what 1,024 and 1.024 mean."""
    bare_counts = counts and any(cell.isdigit() for cell in cells.values())
    result = []
    for line, cell in cells.items():
        where, number = f"line {line}, {label}", value(cell)
        if not cell:
            raise UsageError(f"{where}: the value is missing. Fill it in or remove the row.")
        if number is None or not 0 <= number < math.inf:
            fault = "not a number" if number is None else "negative" if number < 0 else "not finite"
            fix = "Give its absolute value," if fault == "negative" else "Correct it"
            raise UsageError(f"{where}: {quoted(cell)} is {fault}. {fix} or remove the row.")
        if match := TWO_WAYS.fullmatch(_plain(cell)):
            whole = match[0].replace(match[1], "")
            if counts and marks and match[1] not in marks:
                number = float(whole)
            elif bare_counts or (marks or {"."}) != {match[1]}:
                raise UsageError(
                    f"{where}: {quoted(cell)} could be {whole} or {number:g}. Write it without "
                    "a thousands separator, and use one decimal mark throughout."
                )
        result.append(number)
    return result
