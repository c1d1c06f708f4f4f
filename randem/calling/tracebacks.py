"""An exception from a user's code, cut down to what helps its author."""

import os
import textwrap
from traceback import FrameSummary, StackSummary, TracebackException, extract_tb

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_ADAPTERS = os.path.join(_PACKAGE, "solvers", "adapters", "")

# These keep a failure to about one screen.
_SUMMARY_CHARACTERS = 300  # of one line of a message
_END_FRAMES = 5  # shown at each end of a deep stack
_MESSAGE_LINES = 12
_CHAINED = 3  # exceptions that led to one another


def summary(error: BaseException) -> str:
    """The error in one line, which completes the sentence "The solver ..."."""
    if isinstance(error, SystemExit):
        return f"exited with code {error.code!r} instead of returning."
    message = textwrap.shorten(str(error), _SUMMARY_CHARACTERS, placeholder=" ...")
    return f"raised {type(error).__name__}: {message}"


def trace(error: BaseException) -> str:
    """The traceback, with each frame once and without randem's own."""
    parts: list[str] = []
    link: TracebackException | None = TracebackException.from_exception(error)
    while link is not None and len(parts) < _CHAINED:
        parts.insert(0, "\n".join(_stack(link.stack) + _message(link)))
        link = _predecessor(link)
    return "\nThat led to:\n".join(parts)


def _predecessor(error: TracebackException) -> TracebackException | None:
    """The exception that led to this one, as Python itself would show it."""
    if error.__cause__ is not None:
        return error.__cause__
    return None if error.__suppress_context__ else error.__context__


def is_from_adapter(error: BaseException) -> bool:
    """Whether the innermost of randem's frames is an adapter's, so that the fault is randem's."""
    ours = [frame for frame in extract_tb(error.__traceback__) if _is_ours(frame)]
    return ours[-1].filename.startswith(_ADAPTERS)


def _is_ours(frame: FrameSummary) -> bool:
    return frame.filename.startswith((_PACKAGE, "<frozen importlib"))


def _stack(stack: StackSummary) -> list[str]:
    """The lines that show the user's frames. Of a deep stack they show only the two ends."""
    theirs = [frame for frame in stack if not _is_ours(frame)]
    if not theirs:
        return []
    distinct = {(frame.filename, frame.lineno): frame for frame in theirs}
    lines = [stack.format_frame_summary(frame).rstrip() for frame in distinct.values()]
    in_the_middle = len(lines) - 2 * _END_FRAMES
    if in_the_middle > 0:
        lines[_END_FRAMES:-_END_FRAMES] = [f"  [{in_the_middle} more frames]"]
    repeats = len(theirs) - len(distinct)
    if repeats:
        lines.append(f"  [{repeats} more frames repeat these]")
    return ["Traceback (most recent call last):", *lines]


def _message(error: TracebackException) -> list[str]:
    """The first lines of an exception's message, up to one that is too long to show."""
    lines = "".join(error.format_exception_only()).splitlines()
    for count, line in enumerate(lines):
        if count == _MESSAGE_LINES or len(line) > _SUMMARY_CHARACTERS:
            return [*lines[:count], "[the rest of its message is left out]"]
    return lines
