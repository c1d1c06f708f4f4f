"""The options of the commands. Each has the name of its argument in Python."""

from collections.abc import Callable, Iterable
from typing import Any

import click

from randem import options

Decorator = Callable[[Any], Any]


def option(name: str, metavar: str | None, help: str, **more: Any) -> Decorator:
    """A click option whose help shows its default, if it has one."""
    return click.option(name, metavar=metavar, help=help, show_default="default" in more, **more)


def choice(
    name: str, metavar: str | None, help: str, values: Iterable[str], **more: Any
) -> Decorator:
    """An option that takes one of these values."""
    return option(name, metavar, help, type=click.Choice(list(values)), **more)


def group(*decorators: Decorator) -> Decorator:
    """Several options as one decorator. The help lists them in this order."""

    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def reports(*kinds: str) -> Decorator:
    """An option for the file of each of these formats, such as --json."""
    help = "Also write the report in this format."
    return group(*(option(f"--{kind}", "FILE", help) for kind in kinds))


accuracy = option("--accuracy", "ERROR", "Say how many steps this error takes.", type=float)
for_a_paper = group(
    option("--figure", "FILE", "Also write a figure for a paper: .pdf, .svg or .png."),
    option("--table", "FILE", "Also write the errors as a table: .tex or .csv."),
)
equation = option(
    "--equation",
    "TEXT|TARGET",
    'Your own equation, such as "dS = mu S dt + sigma S dW", or a randem.Equation.',
)
# How to run a solver, in every command that does.
running = group(
    choice("--profile", None, "The sample sizes.", options.PROFILES, default="standard"),
    option(
        "--seed",
        "N|random",
        "The same seed gives the same result.",
        default=str(options.DEFAULT_SEED),
    ),
    option(
        "--bind",
        "NAME=ROLE",
        "Give a parameter a role, a literal, a range LOW:HIGH or file.py:name. Can be repeated.",
        multiple=True,
    ),
    option("--per-path", None, "The function solves one path a call.", is_flag=True),
    option("--dim", "D", "Try only this dimension of X.", type=int),
    option(
        "--timeout",
        "SECONDS",
        "The limit on its import and on each call; 120 if unset.",
        type=float,
    ),
    option("--workers", "N", "Share the work among local processes.", type=int, default=1),
    option("--scheduler", "ADDRESS", "Share the work on a Dask cluster."),
)
# For `check` and `identify`.
judging = group(
    click.argument("target", required=False),
    choice("--noise", "KIND", f"One of {', '.join(options.NOISES)}.", options.NOISES),
    choice(
        "--assume",
        "A",
        f"Narrow the equations: {', '.join(options.ASSUMPTIONS)}. Can be repeated.",
        options.ASSUMPTIONS,
        multiple=True,
    ),
    option("--command", "CMD", "Run this program, through the process protocol."),
    option("--own-noise", None, "A program or library draws its own noise.", is_flag=True),
    running,
)
# What `check` holds a solver to.
claiming = group(
    choice("--claim", "C", "randomised-euler (the default), euler or rate.", options.CLAIMS),
    option("--strong-order", "Q", "Claim this strong order instead: 0.5, 1 or 1.5.", type=float),
    option("--weak-order", "Q", "Claim this weak order instead: 1 or 2.", type=float),
    option("--adaptive", None, "Claim instead that it adapts its steps rightly.", is_flag=True),
    choice("--calculus", None, "The equation that it solves; ito if unset.", options.CALCULI),
    equation,
    choice("--grid", None, "Equal steps, any sizes, or decreasing times.", options.SCOPE["grid"]),
)
# For `order` and `compare`.
measuring = group(
    equation,
    option("--alpha", "A", "The drift's Hölder exponent in time, in (0, 1].", type=float),
    option("--beta", "B", "The drift's Hölder exponent in space, in (0, 1].", type=float),
    option("--noise", "KIND", "With those two, multiplicative noise: scalar, diagonal or general."),
    option(
        "--steps",
        "N,N,...",
        "The step counts; 16 to 1024 if unset, from 32 on an equation, to 256 with --noise.",
    ),
    option("--p", "P", "Measure the error in L^p.", type=float, default=2.0),
    option("--paths", "N", "A fixed number of paths; by default, as many as needed.", type=int),
    accuracy,
    running,
    reports("json", "html"),
    for_a_paper,
)
