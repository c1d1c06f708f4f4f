"""Runs a command's job while it shows progress, and then prints the result and exits."""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any, NoReturn

import click
from click.exceptions import Exit

from randem.arguments import Breakdown, UsageError
from randem.cli import exit_codes
from randem.report.escaping import printable

_COLOURS = {"pass": "blue", "fail": "red", "inconclusive": "yellow"}
# Whole lines of progress show that a long job is alive, and must not swamp the log of a short one.
QUIET_SECONDS = 10.0  # before the first line
LINE_SECONDS = 30.0  # between two


class _Progress:
    """Shows on standard error how far a job is.

    A terminal gets each step, written over the last. A long job also gets whole lines, from a
    thread of their own, so that they keep coming while the job waits for a solver.
    """

    def __init__(self) -> None:
        self._step = "starting"
        self._done = 0.0  # the finished share of the current part of the job
        self._began = time.monotonic()
        self._part_began = self._began
        self._ended = threading.Event()
        threading.Thread(target=self._write_lines, daemon=True).start()

    def tell(self, step: str, done: float = 0.0) -> None:
        self._step = step
        self._done = done
        if not done:
            self._part_began = time.monotonic()
        if sys.stderr and sys.stderr.isatty():
            click.echo(f"\r{step:<50}\r", nl=False, err=True)

    def close(self) -> None:
        self._ended.set()
        self.tell("")

    def _write_lines(self) -> None:
        pause = QUIET_SECONDS
        while not self._ended.wait(pause):
            elapsed = time.monotonic() - self._began
            with suppress(OSError):
                click.echo(f"After {elapsed:.0f} s: {self._step}. {self._outlook()}", err=True)
            pause = LINE_SECONDS

    def _outlook(self) -> str:
        """A sentence on the time that the current part of the job will still take."""
        done = self._done  # read once, since the job's thread changes it
        if not done:
            return "It is too early to guess the time left."
        seconds_left = (time.monotonic() - self._part_began) * (1 - done) / done
        minutes = round(seconds_left / 60) or "under 1"
        return f"A rough guess from its pace so far: {minutes} min more for this part."


def finish(job: Callable[[], Any], built_in: bool = False) -> None:
    """Runs the job, prints its result, and raises click's Exit with the code of its verdict.

    `built_in` says that the job runs randem's own scheme, so that no solver could fail.
    """
    import logging

    from randem import progress
    from randem.calling.misbehaviour import Misbehaviour
    from randem.convergence.measurable import Unmeasurable

    logging.getLogger("distributed.client").disabled = True  # a lost scheduler gets one line
    try:
        with closing(_Progress()) as display:
            progress.listeners[:] = [display.tell]
            result = job()
    except Misbehaviour as trouble:
        if built_in:
            raise Breakdown(f"the built-in scheme {trouble}") from None
        _stop(f"FAIL: the solver {trouble}", exit_codes.OF_VERDICT["fail"])
    except Unmeasurable as error:
        _stop(f"INCONCLUSIVE: {error}", exit_codes.OF_VERDICT["inconclusive"])
    except UsageError as error:
        _stop(f"Error: {error}\n{exit_codes.NO_VERDICT_NOTICE}", exit_codes.NO_VERDICT)
    if result is None:  # a replay with nothing to run
        raise Exit(exit_codes.OF_VERDICT["pass"])
    click.echo(_in_words(result))
    raise Exit(exit_codes.OF_VERDICT[result.verdict])


def _stop(message: str, code: int) -> NoReturn:
    click.echo(printable(message), err=True)
    raise Exit(code) from None


def _in_words(result: Any) -> str:
    from randem.report import order_text, text
    from randem.report.order_data import Measured
    from randem.runner import Result

    if isinstance(result, Result):
        return text.check(result, _paint)
    if isinstance(result, Measured):
        return order_text.render(result)
    return str(result)  # those of `identify` print themselves


def _paint(words: str, verdict: str) -> str:
    """The words in the verdict's colour. Click itself drops that when the output is piped."""
    if os.environ.get("NO_COLOR"):
        return words
    return click.style(words, _COLOURS[verdict], bold=True)
