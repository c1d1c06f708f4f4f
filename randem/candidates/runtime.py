"""What makes a process start and run faster, and changes no result."""

import ctypes
import gc
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

# Imports make hundreds of thousands of objects that never die. At the default of 700, looking for
# cycles among them takes a fifth of the start-up.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from glibc's malloc.h
_KEPT_BYTES, _LARGEST_ON_HEAP = 2**27, 2**25
_SWITCH_SECONDS = 5e-5  # the longest that a candidate's reply waits for a thread that imports
_SPIN_LOG2_CYCLES = "16"  # OpenBLAS's idle threads otherwise spin for 2^26, on cores that we need


def tune() -> None:
    """For randem's own processes alone, the command and a host, before they import NumPy."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(_SWITCH_SECONDS)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", _SPIN_LOG2_CYCLES)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # Freed arrays are reused, by any thread, instead of being faulted in afresh page by page.
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_ON_HEAP)
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_ARENA_MAX, 1)


@contextmanager
def meanwhile(chores: Iterable[Callable[[], object]]) -> Iterator[None]:
    """Do them on a thread of their own, while this one waits for a candidate."""
    todo = iter(chores)

    def run() -> None:
        for chore in todo:
            with suppress(Exception):  # whoever needs its result will meet the error again
                chore()

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        list(todo)  # so the thread finds nothing left
        thread.join()
