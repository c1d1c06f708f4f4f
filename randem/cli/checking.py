"""The commands that judge a solver."""

from typing import Any

import click

from randem import options
from randem.cli.parts import finish, option, paint, reports, running

_command = option("--command", "CMD", "Run this program, through the process protocol.")
_own_noise = option("--own-noise", None, "A program or library draws its own noise.", is_flag=True)
_noise = option(
    "--noise", "KIND", f"One of {', '.join(options.NOISES)}.", type=click.Choice(options.NOISES)
)


def _render(result: Any) -> str:
    from randem.report import text

    return text.check(result, paint)


@click.command(short_help="Give a verdict on a solver.")
@click.argument("target", required=False)
@option(
    "--claim",
    "C",
    "randomised-euler (the default), euler or rate.",
    type=click.Choice(options.CLAIMS),
)
@option("--strong-order", "Q", "Claim this strong order instead: 0.5, 1 or 1.5.", type=float)
@option("--weak-order", "Q", "Claim this weak order instead: 1 or 2.", type=float)
@_noise
@option(
    "--calculus",
    None,
    "The equation that it solves; ito if unset.",
    type=click.Choice(options.CALCULI),
)
@option(
    "--grid", None, "With any, steps may differ in size.", type=click.Choice(options.SCOPE["grid"])
)
@_command
@_own_noise
@running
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
    """Give a verdict on the solver TARGET: path/to/file.py:name, package.module:name, or a
    library's, such as diffrax:ShARK.

    This runs the solver's code with your rights.
    """
    from randem.api import checking

    finish(lambda: checking.check(target, **given), _render)


@click.command(short_help="Find a solver's calculus and orders.")
@click.argument("target", required=False)
@_noise
@_command
@_own_noise
@running
@reports("json", "html", "markdown")
def identify(target: str | None, **given: Any) -> None:
    """Find the calculus of the solver TARGET, and its orders for each kind of noise.

    This runs the solver's code with your rights.
    """
    from randem.api import identifying

    finish(lambda: identifying.identify(target, **given), str)


@click.command(short_help="Rerun the failures of a stored report.")
@click.argument("report")
def replay(report: str) -> None:
    """Rerun the failures in REPORT, a JSON file from `randem check`.

    This runs the target or command that the report names, with your rights.
    """
    from randem.api import checking
    from randem.report.text import one_line

    finish(lambda: checking.replay(report, lambda words: click.echo(one_line(words))), _render)


COMMANDS = (check, identify, replay)
