"""The commands that judge a solver."""

from typing import Any

import click

from randem import options
from randem.cli.parts import finish, option, paint, reports, shared


def _render(result: Any) -> str:
    from randem.report import text

    return text.check(result, paint)


@click.command(short_help="Give a verdict on a solver.")
@shared
@option("--command", "CMD", "Check this program, through the process protocol.")
@option("--own-noise", None, "The program draws its own noise.", is_flag=True)
@option(
    "--false-alarm",
    "P",
    "The chance of failing a correct solver.",
    type=float,
    default=options.FALSE_ALARM,
)
@option("--only", "ID", "Run just this check. Can be repeated.", multiple=True)
@option("--expect-fail", "ID[=REASON]", "This check must fail. Can be repeated.", multiple=True)
@reports(*options.FORMATS)
def check(target: str | None, **given: Any) -> None:
    """Give a verdict on the solver TARGET: path/to/file.py:name or package.module:name.

    This runs the solver's code with your rights.
    """
    from randem.api import checking

    finish(lambda: checking.check(target, **given), _render)


@click.command(short_help="Rerun the failures of a stored report.")
@click.argument("report")
def replay(report: str) -> None:
    """Rerun the failures in REPORT, a JSON file from `randem check`.

    This runs the target or command that the report names, with your rights.
    """
    from randem.api import checking
    from randem.report.text import one_line

    finish(lambda: checking.replay(report, lambda words: click.echo(one_line(words))), _render)


COMMANDS = (check, replay)
