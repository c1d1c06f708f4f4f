"""`randem identify`."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from randem import variants
from randem.api import runs
from randem.identity import EITHER, ClaimSurvey, Identity
from randem.options import NOISES, Options
from randem.reading.bindings import Bind
from randem.report import coefficients, files, identity
from randem.report.files import File
from randem.runner.run import Run
from randem.simulators.identity import FittedCoefficients, measured
from randem.solvers.how_to_call import Model


class Identified(Identity):
    """A solver's calculus and orders, which print as in a terminal."""

    def __repr__(self) -> str:
        return identity.as_text(identity.table(self))


class CoefficientsReport(FittedCoefficients):
    """A simulator's drift and covariance, which print as in a terminal."""

    def __repr__(self) -> str:
        return identity.as_text(coefficients.table(self))


def identify(
    candidate: Callable[..., Any] | str | None = None,
    *,
    noise: str | None = None,
    assume: str | Iterable[str] | None = None,
    profile: str = "standard",
    seed: int | str | None = None,
    bind: Bind = None,
    per_path: bool = False,
    dim: int | None = None,
    command: str | None = None,
    own_noise: bool = False,
    timeout: float | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    json: File = None,
    html: File = None,
    markdown: File = None,
) -> Any:
    """Find a solver's calculus and its orders, or else a simulator's drift and covariance.

    Args:
        noise: The one kind of noise to try. By default all are tried.
        candidate, profile, seed, per_path, dim, command, own_noise, timeout: As in `check`.
        assume, bind, workers, scheduler, json, html, markdown: As in `check`.

    Returns:
        The `calculus`, "ito", "stratonovich", "either" or "neither", and the `orders` by kind of
        noise. Each has a `strong` and a `weak` order, or is None where the solver refuses it.
        If an assumption raises an order, `assuming` is the result under it, with its `assumed`.
        For a simulator, whose model is built in: the `drift` and the `covariance` at its `start`.

    >>> identify(randem.solve).orders["constant"]
    Orders(strong=1, weak=1)
    """
    arguments = dict(locals())
    # Any order opens the candidate as a solver of general equations. The survey sets its own.
    options = Options.from_arguments({**arguments, "strong_order": 1})
    reports = {"json": json, "html": html, "markdown": markdown}
    files.refuse_unwritable(reports.values(), [candidate, *str(command).split()])
    with runs.running(
        candidate,
        options,
        runs.calling(arguments),
        model=Model(guessed=True),
        workers=workers,
        scheduler=scheduler,
    ) as run:
        if run.session.candidate.traits.built_in:
            fitted = measured(run.session, run.target, CoefficientsReport)
            files.write(fitted, reports, coefficients.RENDERERS)
            return fitted
        result = _surveyed(run, [noise] if noise else NOISES)
    files.write(result, reports, identity.RENDERERS)
    return result


def _surveyed(run: Run, kinds: Sequence[str]) -> Identity:
    """A solver's calculus, and its orders for these kinds of noise."""
    survey = ClaimSurvey(variants.rerun(run, strong_order=None, brief=True))
    try:
        return survey.with_assumptions(survey.identity(kinds, Identified))
    except KeyboardInterrupt as interrupt:
        so_far = Identity(run.target, EITHER, survey.settled, tuple(survey.notes))
        interrupt.add_note(identity.as_text(identity.table(so_far), interrupted=True))
        raise
