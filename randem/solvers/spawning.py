"""Starts child processes.

A *host* is the process in which a Python candidate runs. This module imports nothing heavy, so the
command line can start a host first, and both processes then load NumPy and the rest side by side.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

Process = subprocess.Popen[bytes]

_HOST = (sys.executable, "-P", "-m", "randem.opening.host")
_PIPE_BYTES = 2**20  # the most that Linux allows by default; a sample then needs few wake-ups
_INTERRUPTS = ("SIGINT", "SIGTERM", "SIGHUP")
_spare: dict[str, Process] = {}  # a host that was started ahead, by its working folder


def start(argv: Sequence[str], cwd: str) -> Process:
    """Start a program with pipes to its three streams.

    It leads its own process group, so that whatever it starts can be ended with it.
    """
    pipe = subprocess.PIPE
    process = subprocess.Popen(
        argv, stdin=pipe, stdout=pipe, stderr=pipe, cwd=cwd, start_new_session=True, bufsize=0
    )
    if sys.platform == "linux":
        import fcntl

        for end in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                fcntl.fcntl(end, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return process


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold interrupts back, so that none comes between starting a process and keeping it."""
    handlers = _interrupt_handlers()
    held: list[int] = []
    try:
        for number in handlers:
            signal.signal(number, lambda caught, _: held.append(caught))
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])


def _interrupt_handlers() -> dict[int, Any]:
    """The handlers in Python by signal. Only the main thread runs them, or may replace them."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    numbers = [getattr(signal, name) for name in _INTERRUPTS if hasattr(signal, name)]
    handlers = {number: signal.getsignal(number) for number in numbers}
    return {number: handler for number, handler in handlers.items() if callable(handler)}


def host(cwd: str) -> Process:
    """A process that waits to be told which Python candidate to load."""
    return _spare.pop(cwd, None) or start(_HOST, cwd)


@contextmanager
def spare_host() -> Iterator[None]:
    """Start the next `host` now, and end it afterwards if nobody has asked for it."""
    cwd = os.getcwd()
    _spare[cwd] = host(cwd)
    try:
        yield
    finally:
        if unused := _spare.pop(cwd, None):
            with unused:
                unused.kill()
