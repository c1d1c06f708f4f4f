"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import io
import signal
import sys

import click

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


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for name in ("SIGTERM", "SIGHUP"):  # unwind, so that the candidate's process ends too
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    randem(prog_name="randem")
