"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import io
import os
import signal
import sys
import traceback
from contextlib import ExitStack, suppress
from typing import TextIO

from randem.arguments import Breakdown, UsageError
from randem.report.escaping import printable
from randem.solvers import spawning

NO_VERDICT = "The job did not finish. This is not a verdict on the solver."
_SPIN_LOG2_CYCLES = "16"  # OpenBLAS's idle threads otherwise spin for 2^26, on cores that we need


def _needs_host(words: list[str]) -> bool:
    """A guess from the bare words, which costs only a little time if it is wrong."""
    judges = words[:1] in (["check"], ["identify"])
    reads_paths = any(word.endswith((".npy", ".npz", ".csv")) for word in words)
    runs_no_python = reads_paths or any(w.startswith(("--command", "--help", "-h")) for w in words)
    return judges and not runs_no_python


def _interrupt(number: int, _: object) -> None:
    """Unwind, so that the candidate's process ends too. A second signal lets that finish."""
    if not isinstance(sys.exception(), KeyboardInterrupt):
        raise KeyboardInterrupt(number)


def _run() -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if sys.stdout is None:
        raise Breakdown("standard output is closed")
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _interrupt)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", _SPIN_LOG2_CYCLES)  # before NumPy loads
    os.environ["MPLBACKEND"] = "agg"  # a target that plots when it is imported opens no window
    with ExitStack() as stack:
        if _needs_host(sys.argv[1:]):
            with suppress(OSError):  # the command itself will say what is wrong
                stack.enter_context(spawning.spare_host())
        import click

        from randem.cli.commands import program

        try:  # `program()` would exit with 1 on an interrupt or a closed pipe
            return program.invoke(program.make_context("randem", sys.argv[1:]))
        except click.exceptions.Exit as end:
            return end.exit_code
        except click.ClickException as error:
            error.show()
            return 2


def _say(words: str, stream: TextIO) -> None:
    with suppress(OSError):
        print(printable(words), file=stream, flush=True)


def main() -> None:
    """Python exits with 1 on any exception, but here that code is for a solver that failed."""
    try:
        code = _run()
    except KeyboardInterrupt as stop:
        code = 128 + (stop.args[0] if stop.args else signal.SIGINT)
        _say("\nInterrupted.", sys.stderr)
        for settled in getattr(stop, "__notes__", ()):
            _say(settled, sys.stdout)
    except BaseException as error:
        code, foreseen = 2, isinstance(error, UsageError | Breakdown | OSError)
        cause = error if foreseen else f"randem broke down.\n{traceback.format_exc().rstrip()}"
        _say(f"Error: {cause}\n{NO_VERDICT}", sys.stderr)
    sys.stdout = sys.stderr = None  # or a broken one would turn the code into 120
    sys.exit(code)
