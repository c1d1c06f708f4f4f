"""Commands and paths as the user's own system takes them."""

import os
import re
import shlex
from collections.abc import Iterable

_IS_WINDOWS = os.name == "nt"
_PLAIN_ON_WINDOWS = re.compile(r"[\w.:/\\=+-]+")  # no character that cmd or PowerShell acts on
# PowerShell expands $ and ` between double quotes, cmd expands %, and both end at the next quote.
_LIVE_IN_DOUBLE_QUOTES = re.compile('[$`%"\u201c\u201d\u201e]')
_SINGLE_QUOTE = re.compile("['\u2018\u2019\u201a\u201b]")  # PowerShell takes curly ones too


def command_line(words: Iterable[str]) -> str:
    """The words as one line that can be pasted into a shell, each staying one word of plain text.

    >>> command_line(["randem", "check", "solver.py:solve"])
    'randem check solver.py:solve'
    """
    quote = _quoted_for_windows if _IS_WINDOWS else shlex.quote
    return " ".join(quote(word) for word in words)


def _quoted_for_windows(word: str) -> str:
    """In double quotes, which both cmd and PowerShell take, wherever they keep the word as it is.

    Other words get PowerShell's single quotes, since cmd has no way to quote them.
    """
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    if _LIVE_IN_DOUBLE_QUOTES.search(word):
        return "'" + _SINGLE_QUOTE.sub(r"\g<0>\g<0>", word) + "'"
    # A program's start-up code would take a last backslash to escape the closing quote.
    last_backslashes = len(word) - len(word.rstrip("\\"))
    return '"' + word + "\\" * last_backslashes + '"'


def relative(path: str | os.PathLike[str], start: str | os.PathLike[str] = os.curdir) -> str:
    """The way from `start` to `path`, or the whole path if it is on another of Windows's drives."""
    try:
        return os.path.relpath(path, start)
    except ValueError:
        return os.path.abspath(path)
