"""Keeps users' text as text. It imports nothing heavy, so it also serves a broken installation."""

import re
import unicodedata

# Controls, marks that reorder text, and code points that XML or UTF-8 cannot hold.
_UNSAFE = re.compile(
    r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: object) -> str:
    r"""The text with each unsafe character as its escape, such as \x1b. Line ends are kept."""
    return _UNSAFE.sub(lambda match: ascii(match[0]).strip("'"), str(text))


def one_line(text: object) -> str:
    """The printable text, with its line ends escaped too."""
    return printable(text).replace("\n", "\\n")


def code_of(character: str) -> str:
    """What stands for a character that no font at hand can show."""
    return f"<U+{ord(character):04X}>"


def in_a_spreadsheet(text: str) -> str:
    """The text of a cell, after an apostrophe if a spreadsheet would take it for a formula."""
    first = unicodedata.normalize("NFKC", text).lstrip()[:1]
    return f"'{text}" if first in _FORMULA_STARTS else text
