"""The `randem` process from its start to its exit code.

It imports nothing heavy, so that even a broken installation ends with a message and the right code.
"""

import atexit
import io
import os
import signal
import sys
import traceback
from contextlib import ExitStack, suppress
from typing import TextIO

from randem.arguments import Breakdown, UsageError
from randem.cli import exit_codes
from randem.report.escaping import printable
from randem.solvers import spawning

_SPIN_LOG2_CYCLES = "16"  # OpenBLAS's idle threads otherwise spin for 2^26, on cores that we need


def main() -> None:
    """Runs the command line, and exits.

    Python exits with 1 on any exception, but here that code is for a solver that failed. So every
    exception is caught.
    """
    code = exit_codes.NO_VERDICT
    # Exit handlers run last to first, so this one comes after all that clean up. It spares the user
    # the wait while Python frees each object of Numba and SymPy, a tenth of a short check.
    atexit.register(lambda: os._exit(code))
    try:
        code = _run()
    except KeyboardInterrupt as interrupt:
        signal_number = interrupt.args[0] if interrupt.args else signal.SIGINT
        code = exit_codes.BEFORE_SIGNALS + signal_number
        _say("\nInterrupted.", sys.stderr)
        for settled_so_far in getattr(interrupt, "__notes__", ()):
            _say(settled_so_far, sys.stdout)
    except BaseException as error:
        if isinstance(error, UsageError | Breakdown | OSError):
            cause = str(error)
        else:
            cause = f"randem broke down.\n{traceback.format_exc().rstrip()}"
        _say(f"Error: {cause}\n{exit_codes.NO_VERDICT_NOTICE}", sys.stderr)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError, ValueError):  # a closed stream must not change the exit code
            stream.flush()
    sys.exit(code)


def _run() -> int:
    """Runs the command that the process's arguments name. Returns its exit code."""
    _prepare_streams()
    _unwind_on_signals()
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", _SPIN_LOG2_CYCLES)  # before NumPy loads
    os.environ["MPLBACKEND"] = "agg"  # a target that plots when it is imported opens no window
    words = sys.argv[1:]
    with ExitStack() as stack:
        # The process for the user's code starts first, so that it loads while we do.
        if _will_run_python_code(words):
            with suppress(OSError):  # the command itself will say what is wrong
                stack.enter_context(spawning.spare_host())
        import click

        from randem.cli.commands import program

        try:  # `program()` would exit with 1 on an interrupt or a closed pipe
            return program.invoke(program.make_context("randem", words))
        except click.exceptions.Exit as end:
            return end.exit_code
        except click.ClickException as error:
            error.show()
            return exit_codes.NO_VERDICT


def _prepare_streams() -> None:
    """Makes sure that a result can be printed, whatever characters the terminal lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if sys.stdout is None:
        raise Breakdown("standard output is closed")


def _unwind_on_signals() -> None:
    """Turns each signal to stop into KeyboardInterrupt, unless our parent had us ignore it."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)  # Windows has no SIGHUP
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)


def _interrupt(number: int, _: object) -> None:
    """Raises KeyboardInterrupt, so that the clean-up ends the candidate's process too.

    A second signal during that clean-up is ignored.
    """
    if not isinstance(sys.exception(), KeyboardInterrupt):
        raise KeyboardInterrupt(number)


def _will_run_python_code(words: list[str]) -> bool:
    """Whether the command will run the user's Python code, as guessed before it is parsed.

    A wrong guess costs only a little time.
    """
    if not words or words[0] not in ("check", "identify"):
        return False
    reads_paths = any(word.endswith((".npy", ".npz", ".csv")) for word in words)
    runs_a_program_or_nothing = any(w.startswith(("--command", "--help", "-h")) for w in words)
    return not (reads_paths or runs_a_program_or_nothing)


def _say(words: str, stream: TextIO) -> None:
    """Prints if the stream still works. The exit code must not depend on that."""
    with suppress(OSError):
        print(printable(words), file=stream, flush=True)
