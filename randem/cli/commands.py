"""The commands. Each calls the Python function of its job, which loads only then."""

from typing import Any

import click

import randem
from randem.cli import options
from randem.cli.options import choice, option
from randem.cli.output import finish
from randem.options import CLAIMS, FALSE_ALARM, FORMATS, RANDOMISED


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(randem.__version__, prog_name="randem")
def program() -> None:
    """Tells you whether your SDE solver is right.

    Exit codes: 0 pass, 1 the solver failed, 2 no verdict as the job could not start or broke
    down, 3 inconclusive, 128 + N interrupted by signal N.
    """


@program.command(short_help="Give a verdict on a solver, a simulator or recorded paths.")
@options.claiming
@options.judging
@option(
    "--false-alarm", "P", "The chance of failing a correct solver.", type=float, default=FALSE_ALARM
)
@option("--only", "ID", "Run just this check. Can be repeated.", multiple=True)
@option("--expect-fail", "ID[=REASON]", "This check must fail. Can be repeated.", multiple=True)
@options.reports(*FORMATS)
def check(target: str | None, **arguments: Any) -> None:
    """Give a verdict on the solver TARGET: path/to/file.py:name, package.module:name, or a
    library's, such as diffrax:ShARK. The name may be Class.method or object.method. With
    --equation, TARGET may also be a simulator, a script, a notebook, or a file of recorded paths:
    .npy, .npz or .csv. A bare file without --equation lists what could be checked.

    This runs the solver's code with your rights.
    """
    finish(lambda: randem.check(target, **arguments))


@program.command(short_help="Find a solver's calculus and orders.")
@options.judging
@options.reports("json", "html", "markdown")
def identify(target: str | None, **arguments: Any) -> None:
    """Find the calculus of the solver TARGET, and its orders for each kind of noise.

    This runs the solver's code with your rights.
    """
    finish(lambda: randem.identify(target, **arguments))


@program.command(short_help="Rerun the failures of a stored report.")
@click.argument("report")
def replay(report: str) -> None:
    """Rerun the failures in REPORT, a JSON file from `randem check`.

    This runs the target or command that the report names, with your rights.
    """
    from randem.api import checking
    from randem.report.escaping import one_line

    def announce(words: str) -> None:
        click.echo(one_line(words))

    finish(lambda: checking.replay(report, announce))


@program.command(short_help="Measure a strong order, with its interval.")
@click.argument("target", required=False)
@choice("--claim", "C", "randomised-euler, euler or rate.", CLAIMS, default=RANDOMISED)
@option("--drift", "TARGET", "Your own f(t, x), in place of a sharp drift.")
@option("--calculus", "C", "The solver's: ito or stratonovich. Its library's, or ito, if unset.")
@options.measuring
def order(target: str | None, **arguments: Any) -> None:
    """Measure the strong order of TARGET, or of the built-in scheme that the claim names."""
    finish(lambda: randem.measure_order(target, **arguments), built_in=target is None)


@program.command(short_help="Compare solvers' errors and times on one equation.")
@click.argument("targets", nargs=-1)
@option(
    "--calculus", "C[,C...]", "ito or stratonovich: for each TARGET, or for all that declare none."
)
@options.measuring
def compare(targets: tuple[str, ...], **arguments: Any) -> None:
    """Run TARGETS, or the paper's two schemes, on the same noise, and give each one's order,
    errors and times."""
    finish(lambda: randem.compare(targets, **arguments))


@program.command(short_help="Fit an order to a table of errors.")
@click.argument("source", metavar="TABLE")
@option("--column", "NAME", "Fit only this method's errors.")
@option("--expect", "ORDER", "Fail unless the order is this one, to within 0.1.", type=float)
@options.accuracy
@options.reports("json", "html")
@options.for_a_paper
def fit(source: str, **arguments: Any) -> None:
    """Fit an order to TABLE: step counts or sizes, errors, and optionally standard errors."""
    from randem.api import fitting

    finish(lambda: fitting.fit_table(source, **arguments))
