"""The commands that measure errors and orders."""

from typing import Any

import click

from randem.cli.parts import finish, option, reports, running, shared

_accuracy = option("--accuracy", "ERROR", "Say how many steps this error takes.", type=float)
_PROBLEM = (
    option("--equation", "TARGET", "Your own randem.Equation, in place of a sharp drift."),
    option("--alpha", "A", "The drift's Hölder exponent in time, in (0, 1].", type=float),
    option("--beta", "B", "The drift's Hölder exponent in space, in (0, 1].", type=float),
    option("--steps", "N,N,...", "The step counts; 16 to 1024 if unset, from 32 on an equation."),
    option("--p", "P", "Measure the error in L^p.", type=float, default=2.0),
    option(
        "--paths", "N", "A fixed number of paths; by default they are added as needed.", type=int
    ),
    _accuracy,
)


def _problem(command: Any) -> Any:
    for decorate in reversed(_PROBLEM):
        command = decorate(command)
    return command


@click.command(short_help="Measure a strong order, with its interval.")
@shared
@_problem
@option("--drift", "TARGET", "Your own f(t, x), in place of a sharp drift.")
@option("--calculus", "C", "The solver's: ito or stratonovich. Its library's, or ito, if unset.")
@reports("json", "html")
def order(target: str | None, **given: Any) -> None:
    """Measure the strong order of TARGET, or of the built-in scheme that the claim names."""
    from randem.api import measuring
    from randem.report import order_text

    finish(lambda: measuring.measure_order(target, **given), order_text.render)


@click.command(short_help="Compare solvers' errors and times on one equation.")
@click.argument("targets", nargs=-1)
@_problem
@option(
    "--calculus",
    "C[,C...]",
    "ito or stratonovich: one for each TARGET, or one for all whose library declares none.",
)
@running
@reports("json", "html")
def compare(targets: tuple[str, ...], **given: Any) -> None:
    """Run TARGETS, or the paper's two schemes, on the same noise, and give each one's order,
    errors and times."""
    from randem.api import comparing
    from randem.report import compare_text

    finish(lambda: comparing.compare(targets, **given), compare_text.render)


@click.command(short_help="Fit an order to a table of errors.")
@click.argument("table")
@option("--column", "NAME", "Fit only this method's errors.")
@option("--expect", "ORDER", "Fail unless the order is this one, to within 0.1.", type=float)
@_accuracy
@reports("json", "html")
def fit(table: str, **given: Any) -> None:
    """Fit an order to TABLE: step counts or sizes, errors, and optionally standard errors."""
    from randem.api import measuring
    from randem.report import order_text

    finish(lambda: measuring.fit(table, **given), order_text.render)


COMMANDS = (order, compare, fit)
