"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import atexit
import gc
import io
import signal
import sys
from contextlib import ExitStack, suppress

import click

from randem.candidates import runtime, spawning
from randem.cli import checking, measuring
from randem.version import VERSION


@click.group(
    commands=[*checking.COMMANDS, *measuring.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, prog_name="randem")
def randem() -> None:
    """Tells you whether your SDE solver is right.

    Exit codes: 0 pass, 1 fail, 2 the job could not start, 3 inconclusive.
    """


def _needs_host(words: list[str]) -> bool:
    """A guess from the bare words, which costs only a little time if it is wrong."""
    judges = words[:1] in (["check"], ["identify"])
    return judges and not any(word.startswith(("--command", "--help", "-h")) for word in words)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for name in ("SIGTERM", "SIGHUP"):  # unwind, so that the candidate's process ends too
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    runtime.tune()
    atexit.register(gc.freeze)  # the last search for cycles would visit every object
    with ExitStack() as stack:
        if _needs_host(sys.argv[1:]):
            with suppress(OSError):  # the command itself will say what is wrong
                stack.enter_context(spawning.spare_host())
        randem(prog_name="randem")
