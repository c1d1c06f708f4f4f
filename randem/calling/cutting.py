"""Cuts a long run of the user's code short."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_TICK = 0.002  # seconds between two looks at whether the run is in the user's file


class CutShort(BaseException):
    """Ends a run. It is no `Exception`, which the user's code might catch."""


@contextmanager
def after(seconds: float, filename: str) -> Iterator[None]:
    """Raises CutShort in here once the processor has worked for so many seconds.

    It is raised only in a line of that file, since a library that is interrupted may stay broken.
    Signals reach only the main thread, and Windows has no such timer. There the run is not cut.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and hasattr(signal, "setitimer")):
        yield
        return

    def cut(number: int, frame: FrameType | None) -> None:
        if frame and frame.f_code.co_filename == filename:
            raise CutShort

    handler = signal.signal(signal.SIGVTALRM, cut)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, _TICK)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)
