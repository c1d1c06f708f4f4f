"""What the commands share: options, progress, colour and exit codes."""

import os
import signal
import sys
from collections.abc import Callable
from typing import Any

import click

from randem import options
from randem.arguments import UsageError

EXIT_CODES = {"pass": 0, "fail": 1, "inconclusive": 3}
_COLOURS = {"pass": "blue", "fail": "red", "inconclusive": "yellow"}
Decorator = Callable[[Any], Any]


def option(name: str, metavar: str | None, help: str, **more: Any) -> Decorator:
    return click.option(name, metavar=metavar, help=help, show_default="default" in more, **more)


def shared(command: Any) -> Any:
    """The options of both `check` and `order`."""
    claims, help = click.Choice(options.CLAIMS), "randomised-euler, euler or rate."
    claim = option("--claim", "C", help, type=claims, default=options.RANDOMISED)
    return click.argument("target", required=False)(claim(running(command)))


def running(command: Any) -> Any:
    """The options of every command that runs a solver."""
    profiles = click.Choice(list(options.PROFILES))
    for decorate in reversed(
        [
            option("--profile", None, "The sample sizes.", type=profiles, default="standard"),
            option("--seed", "N|random", "It fixes the result.", default=str(options.DEFAULT_SEED)),
            option("--per-path", None, "The function solves one path a call.", is_flag=True),
            option("--dim", "D", "Keep to this dimension.", type=int),
            option(
                "--timeout",
                "SECONDS",
                "The limit on one call of the candidate; 120 if unset.",
                type=float,
            ),
            option("--workers", "N", "Share the work among local processes.", type=int, default=1),
            option("--scheduler", "ADDRESS", "Share the work on a Dask cluster."),
        ]
    ):
        command = decorate(command)
    return command


def reports(*kinds: str) -> Decorator:
    def decorate(command: Any) -> Any:
        for kind in reversed(kinds):
            command = option(f"--{kind}", "FILE", "Also write the report in this format.")(command)
        return command

    return decorate


def _progress(words: str) -> None:
    if sys.stderr.isatty():
        click.echo(f"\r{words:<50}\r", nl=False, err=True)


def paint(words: str, verdict: str) -> str:
    """Click itself drops colour when the output is piped."""
    return words if os.environ.get("NO_COLOR") else click.style(words, _COLOURS[verdict], bold=True)


def finish(job: Callable[[], Any], render: Callable[[Any], str]) -> None:
    """Run the job, print its result, and exit with the code of its verdict."""
    from randem.api import progress
    from randem.candidates.base import Misbehaviour
    from randem.report import text
    from randem.studies.order import Unmeasurable

    progress.listeners[:] = [_progress]
    try:
        result = job()
    except (UsageError, Misbehaviour, Unmeasurable) as error:
        lead, code = {
            Misbehaviour: ("FAIL: the candidate", 1),
            Unmeasurable: ("INCONCLUSIVE:", 3),
        }.get(type(error), ("Error:", 2))
        _progress("")
        click.echo(f"{lead} {text.printable(error)}", err=True)
        sys.exit(code)
    except KeyboardInterrupt:
        click.echo("\nInterrupted.", err=True)
        sys.exit(128 + signal.SIGINT)
    _progress("")
    if result is not None:
        click.echo(render(result))
        sys.exit(EXIT_CODES[result.verdict])
