"""The commands that measure errors and orders."""

from typing import Any

import click

from randem.cli.parts import finish, option, reports, shared

_accuracy = option("--accuracy", "ERROR", "Say how many steps this error takes.", type=float)


@click.command(short_help="Measure a strong order, with its interval.")
@shared
@option("--alpha", "A", "The drift's Hölder exponent in time, in (0, 1].", type=float)
@option("--beta", "B", "The drift's Hölder exponent in space, in (0, 1].", type=float)
@option("--drift", "TARGET", "Your own f(t, x), in place of a sharp drift.")
@option("--p", "P", "Measure the error in L^p.", type=float, default=2.0)
@option("--paths", "N", "A fixed number of paths; by default they are added as needed.", type=int)
@_accuracy
@reports("json", "html")
def order(target: str | None, **given: Any) -> None:
    """Measure the strong order of TARGET, or of the built-in scheme that the claim names."""
    from randem.api import measuring
    from randem.report import order_text

    finish(lambda: measuring.measure_order(target, **given), order_text.render)


@click.command(short_help="Fit an order to a table of errors.")
@click.argument("table")
@option("--expect", "ORDER", "Fail unless the order is this one, to within 0.1.", type=float)
@_accuracy
@reports("json", "html")
def fit(table: str, **given: Any) -> None:
    """Fit an order to TABLE: step counts or sizes, errors, and optionally standard errors."""
    from randem.api import measuring
    from randem.report import order_text

    finish(lambda: measuring.fit(table, **given), order_text.render)


COMMANDS = (order, fit)
