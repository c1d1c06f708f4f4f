"""`randem identify`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from randem.api import checking, progress
from randem.checks.identity import Identity, Survey
from randem.options import FALSE_ALARM, NOISES, Options
from randem.report import files, identity
from randem.report.files import File


class Identified(Identity):
    """It prints as in a terminal."""

    def __repr__(self) -> str:
        return identity.as_text(self)


def identify(
    candidate: Callable[..., Any] | str | None = None,
    *,
    noise: str | None = None,
    profile: str = "standard",
    seed: int | str | None = None,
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
) -> Identity:
    """A solver's `calculus`, and its `orders` for each kind of noise, or for the one given.

    Each has a `strong` and a `weak` order, or is None where the solver refuses that noise.
    """
    options = Options.validated(None, profile, seed, FALSE_ALARM, strong_order=1, noise=noise)
    how = checking.calling(command, own_noise, per_path, dim, timeout)
    reports = {identity.as_json: json, identity.as_html: html, identity.as_markdown: markdown}
    files.refuse_unwritable(reports.values(), [candidate, *str(command).split()])
    with checking.running(candidate, options, how, workers=workers, scheduler=scheduler) as run:
        brief = replace(options, strong_order=None, brief=True)
        survey = Survey(run.session.candidate, run.target, brief, run.session.pool, progress.tell)
        found = survey.identity([noise] if noise else NOISES, Identified)
    for render, path in reports.items():
        if path is not None:
            files.write_atomically(Path(path), render(found))
    return found
